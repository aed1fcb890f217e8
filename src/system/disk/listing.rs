//! Listing a repository for the files that say how it is built, and reading those within limits.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use ignore::{DirEntry, WalkBuilder, WalkState};

use super::as_utf8;
use super::folders::FolderKind;

pub fn is_repository(folder: &Path) -> bool {
    folder.join(".git").exists()
}

/// `folder` and those above it, up to the top of its repository.
pub fn within_repository(folder: &Path) -> impl Iterator<Item = &Path> {
    let depth: Option<usize> = folder.ancestors().position(is_repository);
    folder.ancestors().take(depth.map_or(usize::MAX, |depth| depth + 1))
}

#[derive(Default)]
pub struct Listing {
    /// In no order.
    pub files: Vec<PathBuf>,
    /// The folders that could not be searched, each with the reason.
    pub closed: Vec<(PathBuf, io::ErrorKind)>,
}

/// The files below the absolute path `top`. It leaves out what git ignores, installed packages, build products and
/// other repositories, and follows no link to a folder.
pub fn list(top: &Path) -> Listing {
    let in_repository = top.ancestors().any(is_repository);
    let mut builder = WalkBuilder::new(top);
    builder.hidden(false).ignore(false).require_git(in_repository).parents(in_repository);
    builder.threads(rayon::current_num_threads()).filter_entry(move |entry| !is_left_out(entry, in_repository));
    let (sender, receiver) = mpsc::channel::<Result<PathBuf, ignore::Error>>();
    builder.build_parallel().run(|| {
        Box::new(|entry| {
            if entry.as_ref().map_or(true, is_file) {
                sender.send(entry.map(DirEntry::into_path)).ok();
            }
            WalkState::Continue
        })
    });
    let mut listing = Listing::default();
    for found in receiver.try_iter() {
        match found {
            Ok(path) => listing.files.push(path),
            Err(error) => listing.closed.extend(unsearched(&error, top)),
        }
    }
    listing
}

/// The folder that `error` is about. Any other error is a bad line in a .gitignore, which git passes over too.
pub(super) fn unsearched(error: &ignore::Error, top: &Path) -> Option<(PathBuf, io::ErrorKind)> {
    let path = if let ignore::Error::WithPath { path, .. } = error { path } else { top };
    Some((path.to_owned(), error.io_error()?.kind()))
}

fn is_file(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_file() || (kind.is_symlink() && entry.path().is_file()))
}

fn is_left_out(entry: &DirEntry, in_repository: bool) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_dir())
        && (matches!(FolderKind::of(entry.path()), Some(FolderKind::Installed | FolderKind::Built))
            || (in_repository && is_repository(entry.path())))
}

/// The text of the regular file at `path`, unless it is longer than `limit` bytes.
pub fn read_within(path: &Path, limit: u64) -> io::Result<String> {
    let size = regular_size(path)?;
    if size > limit {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("it is larger than {} MiB", limit >> 20)));
    }
    read_start(path, size)
}

/// The text of the first `limit` bytes of the regular file at `path`.
pub fn read_head(path: &Path, limit: u64) -> io::Result<String> {
    read_start(path, regular_size(path)?.min(limit))
}

/// Opening anything else, such as a pipe, could wait for ever.
fn regular_size(path: &Path) -> io::Result<u64> {
    let metadata = path.metadata()?;
    if metadata.is_file() { Ok(metadata.len()) } else { Err(io::ErrorKind::NotFound.into()) }
}

fn read_start(path: &Path, size: u64) -> io::Result<String> {
    let mut bytes: Vec<u8> = Vec::with_capacity(size as usize);
    File::open(path)?.take(size).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&as_utf8(&bytes)).into_owned())
}
