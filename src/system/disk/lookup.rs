//! What is at a path. Links are followed, except by the functions that ask about them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

pub enum PathKind {
    File,
    Folder,
    /// A pipe or a device.
    Other,
}

pub fn kind_of(path: &Path) -> io::Result<PathKind> {
    let metadata = path.metadata()?;
    Ok(if metadata.is_file() {
        PathKind::File
    } else if metadata.is_dir() {
        PathKind::Folder
    } else {
        PathKind::Other
    })
}

pub fn exists(path: &Path) -> bool {
    path.exists()
}

pub fn is_file(path: &Path) -> bool {
    path.is_file()
}

pub fn is_folder(path: &Path) -> bool {
    path.is_dir()
}

/// As it is written. `None` unless `path` is a symbolic link.
pub fn link_target(path: &Path) -> Option<PathBuf> {
    path.read_link().ok()
}

/// The names in `folder` that are text; none if it cannot be read.
pub fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok())
}

/// The program `name`: a path from `folder`, or else a name in the list of folders `search`.
pub fn program(name: &OsStr, search: &OsStr, folder: &Path) -> Option<PathBuf> {
    which::which_in(name, Some(search), folder).ok()
}
