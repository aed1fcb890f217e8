//! A temporary folder that goes when the run ends.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::interrupt::{Cleanup, on_interrupt, uninterrupted};
use super::{io_error, paths};
use crate::engine::finding::Finding;

/// What becomes of a scratch folder at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposal {
    Remove,
    Keep,
}

pub struct Scratch {
    root: PathBuf,
    disposal: Disposal,
    _cleanup: Option<Cleanup>,
}

impl Scratch {
    pub fn new(disposal: Disposal) -> Result<Self, Finding> {
        uninterrupted(|| {
            let made = tempfile::Builder::new().prefix("protolift-").tempdir();
            let folder =
                made.map_err(|error| io_error(&std::env::temp_dir(), "make a scratch folder in it", &error))?;
            let root = paths::resolved(&folder.keep());
            let doomed = (disposal == Disposal::Remove).then(|| root.clone());
            let cleanup = doomed.map(|root| on_interrupt(move || drop(fs::remove_dir_all(root))));
            Ok(Self { root, disposal, _cleanup: cleanup })
        })
    }

    /// Absolute, and without symbolic links.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Makes a folder, and those above it.
    pub fn make_folder(&self, path: &Path) -> Result<(), Finding> {
        self.inside(path, || self.without_links(path).and_then(|()| fs::create_dir_all(path)))
    }

    /// Writes a file, making its folder if need be. Files have to be written before any link is made.
    pub fn write(&self, path: &Path, content: &[u8]) -> Result<(), Finding> {
        self.inside(path, || in_its_folder(path, || fs::write(path, content)))
    }

    pub fn link(&self, path: &Path, target: &Path) -> Result<(), Finding> {
        self.inside(path, || {
            self.without_links(path).and_then(|()| in_its_folder(path, || symbolic_link(target, path)))
        })
    }

    /// Frees the space of a folder that has served, unless everything is to be kept.
    pub fn discard(&self, folder: &Path) {
        if self.disposal == Disposal::Remove {
            self.inside(folder, || fs::remove_dir_all(folder)).ok();
        }
    }

    /// The files below `folder`, by their paths from there.
    pub fn files_below(&self, folder: &Path) -> Result<Vec<PathBuf>, Finding> {
        let (mut files, mut pending) = (Vec::<PathBuf>::new(), vec![PathBuf::new()]);
        while let Some(below) = pending.pop() {
            let failed = |error: io::Error| io_error(&folder.join(&below), "search it", &error);
            for entry in fs::read_dir(folder.join(&below)).map_err(failed)? {
                let entry = entry.map_err(failed)?;
                let list = if entry.file_type().map_err(failed)?.is_dir() { &mut pending } else { &mut files };
                list.push(below.join(entry.file_name()));
            }
        }
        Ok(files)
    }

    /// Fails if a link is on the way to `path`, since it may lead out of the scratch folder.
    fn without_links(&self, path: &Path) -> io::Result<()> {
        let has_link = path.ancestors().take_while(|folder| *folder != self.root).any(Path::is_symlink);
        if has_link { Err(io::Error::other("it is behind a link")) } else { Ok(()) }
    }

    fn inside(&self, path: &Path, change: impl FnOnce() -> io::Result<()>) -> Result<(), Finding> {
        let result = if path.strip_prefix(&self.root).is_ok_and(stays_below) {
            // Nothing may be made again once an interrupt has removed the folder.
            uninterrupted(change)
        } else {
            Err(io::Error::other("it is outside the scratch folder"))
        };
        result.map_err(|error| io_error(path, "write it", &error))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.discard(&self.root);
    }
}

/// Whether joining `path` to a folder gives a path in that folder.
pub fn stays_below(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_)))
}

/// Calls `make`, and again if the folder of `path` has to be made first.
pub(super) fn in_its_folder<T>(path: &Path, make: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match (make(), path.parent()) {
        (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
            fs::create_dir_all(folder).and_then(|()| make())
        }
        (result, _) => result,
    }
}

#[cfg(unix)]
fn symbolic_link(target: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

#[cfg(windows)]
fn symbolic_link(target: &Path, path: &Path) -> io::Result<()> {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    if path.with_file_name(target).is_dir() { symlink_dir(target, path) } else { symlink_file(target, path) }
}
