//! The folders that hold an export: telling one, and looking at what is in it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{io_error, paths, read};
use crate::engine::finding::Finding;
use crate::engine::memo::PathMemo;

/// The file that lists what an export wrote, and so marks its folder as a copy.
pub const RECORD: &str = ".protolift-export";

pub fn is_copy(folder: &Path) -> bool {
    folder.join(RECORD).is_file()
}

/// Tells which folders are in a copy, and asks the disk once about each.
#[derive(Clone, Default)]
pub struct Copies(Arc<PathMemo<bool>>);

impl Copies {
    /// Whether the absolute path `folder` is a copy, or is in one.
    pub fn hold(&self, folder: &Path) -> bool {
        self.0.get_or(folder, || is_copy(folder) || folder.parent().is_some_and(|parent| self.hold(parent)))
    }
}

/// What is at a path, without following a link.
pub enum Occupant {
    Nothing,
    File(Vec<u8>),
    /// A link, a folder or a device.
    Other,
}

pub fn occupant(path: &Path) -> Result<Occupant, Finding> {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_file() => read(path).map(Occupant::File),
        Ok(_) => Ok(Occupant::Other),
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            Ok(Occupant::Nothing)
        }
        Err(error) => Err(io_error(path, "read it", &error)),
    }
}

/// The link or file that stands where `folder` needs a folder, on the way from `top`, which counts too.
pub fn obstacle<'a>(top: &Path, folder: &'a Path) -> Option<&'a Path> {
    let mut way = folder.ancestors().take_while(|it| it.starts_with(top));
    way.find(|it| it.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()))
}

/// The one name of the absolute path `folder`, of which only the start need exist.
pub fn real_folder(folder: &Path) -> PathBuf {
    let resolved = |start: &Path| Some(paths::existing(start)?.join(folder.strip_prefix(start).ok()?));
    folder.ancestors().find_map(resolved).map_or_else(|| folder.to_owned(), |path| path.components().collect())
}

/// Deletes `file`, and the folders below `top` that this leaves empty.
pub fn remove(top: &Path, file: &Path) -> Result<(), Finding> {
    std::fs::remove_file(file).map_err(|error| io_error(file, "delete it", &error))?;
    for folder in file.ancestors().skip(1).take_while(|it| *it != top) {
        if std::fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}
