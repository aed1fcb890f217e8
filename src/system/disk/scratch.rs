//! A temporary folder for the files of one run, which is deleted when the run ends or is interrupted.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::interrupt::{CleanupGuard, on_interrupt, uninterrupted};
use super::{io_error, paths};
use crate::engine::finding::Finding;

/// Whether a scratch folder is deleted at the end of the run, or kept for the user to inspect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScratchDisposal {
    Remove,
    Keep,
}

/// A temporary folder that is deleted on drop, unless it is to be kept. Its methods take absolute paths, and refuse to
/// write outside the folder.
pub struct ScratchFolder {
    root: PathBuf,
    /// Deletes the folder on an interrupt. `None` if the folder is to be kept.
    cleanup: Option<CleanupGuard>,
}

impl ScratchFolder {
    pub fn new(disposal: ScratchDisposal) -> Result<Self, Finding> {
        uninterrupted(|| {
            let made = tempfile::Builder::new().prefix("protolift-").tempdir();
            let folder =
                made.map_err(|error| io_error(&std::env::temp_dir(), "make a scratch folder in it", &error))?;
            let root = paths::absolute_canonical(&folder.keep());
            let to_remove = (disposal == ScratchDisposal::Remove).then(|| root.clone());
            let cleanup = to_remove.map(|root| on_interrupt(move || drop(fs::remove_dir_all(root))));
            Ok(Self { root, cleanup })
        })
    }

    /// Returns the scratch folder's absolute path, which contains no symbolic links.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Creates the folder `path` and any missing parent folders.
    pub fn make_folder(&self, path: &Path) -> Result<(), Finding> {
        self.change_inside(path, || self.refuse_links(path).and_then(|()| fs::create_dir_all(path)))
    }

    /// Writes a file, creating its folder if needed. This does not check for symbolic links, so write all files before
    /// calling [`link`](Self::link).
    pub fn write(&self, path: &Path, content: &[u8]) -> Result<(), Finding> {
        self.change_inside(path, || with_parent_folder(path, || fs::write(path, content)))
    }

    /// Creates a symbolic link at `path` that points to `target`.
    pub fn link(&self, path: &Path, target: &Path) -> Result<(), Finding> {
        self.change_inside(path, || {
            self.refuse_links(path).and_then(|()| with_parent_folder(path, || symbolic_link(target, path)))
        })
    }

    /// Deletes `folder` early to free its space, unless the scratch folder is to be kept.
    pub fn discard(&self, folder: &Path) {
        if self.cleanup.is_some() {
            self.change_inside(folder, || fs::remove_dir_all(folder)).ok();
        }
    }

    /// Lists the files below `folder` recursively, as paths relative to `folder`.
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

    /// Fails if `path` is or goes through a symbolic link, which could lead out of the scratch folder.
    fn refuse_links(&self, path: &Path) -> io::Result<()> {
        let has_link = path.ancestors().take_while(|folder| *folder != self.root).any(Path::is_symlink);
        if has_link { Err(io::Error::other("it is behind a link")) } else { Ok(()) }
    }

    /// Runs `change`, which writes to `path`. Fails instead if `path` is outside the scratch folder.
    fn change_inside(&self, path: &Path, change: impl FnOnce() -> io::Result<()>) -> Result<(), Finding> {
        let result = if path.strip_prefix(&self.root).is_ok_and(stays_below) {
            // Otherwise `change` could recreate the scratch folder after an interrupt has removed it.
            uninterrupted(change)
        } else {
            Err(io::Error::other("it is outside the scratch folder"))
        };
        result.map_err(|error| io_error(path, "write it", &error))
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        self.discard(&self.root);
    }
}

/// Whether `path` is relative and has no `..` or leading `.`, so that joining it to a folder stays in that folder.
pub fn stays_below(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_)))
}

/// Calls `make` to create `path`. If the parent folder is missing, creates that folder and calls `make` again.
pub(super) fn with_parent_folder<T>(path: &Path, make: impl Fn() -> io::Result<T>) -> io::Result<T> {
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
