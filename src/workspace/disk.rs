//! Reading and writing single files, with errors that name them.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use tempfile::TempPath;

use super::paths;
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;
use crate::syntax::{MAX_FILE_BYTES, too_large};

const STAGED_PREFIX: &str = ".protolift-";
const STAGED_SUFFIX: &str = ".staged";

pub fn io_error(path: &Path, doing: &str, error: &io::Error) -> Finding {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "free some space, then run again"
        }
        _ => "check the file, its folder and their permissions, then run again",
    };
    Finding::in_file(paths::shown(path), Diagnostic::error(Code::Io, format!("cannot {doing}: {error}"), remedy))
}

pub fn read(path: &Path) -> Result<Vec<u8>, Finding> {
    fs::read(path).map_err(|error| io_error(path, "read it", &error))
}

/// Reads a `.proto` file, unless it is over the limit.
pub fn read_source(path: &Path) -> Result<Vec<u8>, Finding> {
    let failed = |error: io::Error| io_error(path, "read it", &error);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > MAX_FILE_BYTES as u64 {
        return Err(Finding::in_file(paths::shown(path), too_large()));
    }
    read_bounded(file, size as usize).map_err(failed)
}

/// Reads at most one byte more than a file may have, which is enough to refuse it.
pub fn read_bounded(reader: impl Read, expected: usize) -> io::Result<Vec<u8>> {
    let mut text: Vec<u8> = Vec::with_capacity(expected + 1);
    reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut text)?;
    Ok(text)
}

/// Writes `content` beside `destination`, with the permissions and owner of `like`. The staged file
/// is deleted unless it is persisted.
pub fn stage(destination: &Path, content: &[u8], like: Option<&fs::Metadata>) -> io::Result<TempPath> {
    let create = |path: &Path| File::create_new(path);
    let staged = tempfile::Builder::new()
        .prefix(STAGED_PREFIX)
        .suffix(STAGED_SUFFIX)
        .make_in(destination.with_file_name(""), create)?;
    if let Some(metadata) = like {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root can give a file away; anyone else keeps the group if they are in it.
            if fchown(staged.as_file(), Some(metadata.uid()), Some(metadata.gid())).is_err() {
                fchown(staged.as_file(), None, Some(metadata.gid())).ok();
            }
        }
        staged.as_file().set_permissions(metadata.permissions())?;
    }
    staged.as_file().write_all(content)?;
    Ok(staged.into_temp_path())
}

/// Creates or replaces one file, wholly or not at all.
pub fn write(path: &Path, content: &[u8]) -> Result<(), Finding> {
    let destination = paths::real(&paths::absolute(path));
    let written = match fs::metadata(&destination).ok() {
        // A device or a pipe cannot be replaced.
        Some(existing) if !existing.is_file() => fs::write(&destination, content),
        Some(existing) if existing.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        existing => {
            stage(&destination, content, existing.as_ref()).and_then(|staged| Ok(staged.persist(&destination)?))
        }
    };
    written.map_err(|error| io_error(path, "write it", &error))
}

/// Deletes what a killed run had staged in `folder`.
pub fn clear_staged(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(STAGED_PREFIX) && name.ends_with(STAGED_SUFFIX))
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}
