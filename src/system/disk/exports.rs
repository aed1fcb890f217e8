//! Recognises, inspects and cleans the output folders of `export`, which hold generated copies of the schemas.
//!
//! An export must never write or delete through a symbolic link, so the functions that inspect a folder follow none.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::{io_error, paths, read};
use crate::engine::finding::Finding;
use crate::engine::memo::PathMemo;

/// The name of the file in which `export` lists what it wrote. Its presence marks a folder as an export's output.
pub const EXPORT_RECORD_FILE: &str = ".protolift-export";

/// Whether `folder` is the top of an output folder of `export`.
pub fn is_export_folder(folder: &Path) -> bool {
    folder.join(EXPORT_RECORD_FILE).is_file()
}

/// Remembers which folders are inside an output folder of `export`, so that the disk is asked once for each folder.
#[derive(Clone, Default)]
pub struct ExportFolderCache(Arc<PathMemo<bool>>);

impl ExportFolderCache {
    /// Whether the absolute path `folder`, or one of its ancestors, is an output folder of `export`.
    pub fn is_in_export(&self, folder: &Path) -> bool {
        is_in_export_folder(folder, &self.0)
    }
}

fn is_in_export_folder(folder: &Path, cache: &PathMemo<bool>) -> bool {
    cache.get_or(folder, || {
        is_export_folder(folder) || folder.parent().is_some_and(|parent| is_in_export_folder(parent, cache))
    })
}

/// What is currently at a path that an export is going to write, without following a symbolic link.
pub enum PathContent {
    Nothing,
    /// A regular file, with its bytes.
    File(Vec<u8>),
    /// A symbolic link, a folder or a device.
    Other,
}

pub fn content_at(path: &Path) -> Result<PathContent, Finding> {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_file() => read(path).map(PathContent::File),
        Ok(_) => Ok(PathContent::Other),
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            Ok(PathContent::Nothing)
        }
        Err(error) => Err(io_error(path, "read it", &error)),
    }
}

/// Finds a file or symbolic link that is in the way of creating `folder`. Looks at `folder` and at its ancestors up to
/// and including `top`.
pub fn non_folder_ancestor<'a>(top: &Path, folder: &'a Path) -> Option<&'a Path> {
    let mut ancestors = folder.ancestors().take_while(|path| path.starts_with(top));
    ancestors.find(|path| path.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()))
}

/// Resolves the symbolic links in the absolute path `folder`, whose last components need not exist yet.
pub fn canonical_folder(folder: &Path) -> PathBuf {
    let resolve = |start: &Path| Some(paths::try_canonical(start)?.join(folder.strip_prefix(start).ok()?));
    folder.ancestors().find_map(resolve).map_or_else(|| folder.to_owned(), |path| path.components().collect())
}

/// Deletes `file`, and then each folder below `top` that the deletion has left empty.
pub fn remove_with_empty_folders(top: &Path, file: &Path) -> Result<(), Finding> {
    fs::remove_file(file).map_err(|error| io_error(file, "delete it", &error))?;
    for folder in file.ancestors().skip(1).take_while(|folder| *folder != top) {
        if fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}
