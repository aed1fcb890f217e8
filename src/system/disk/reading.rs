//! Reading single files, with errors that name them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::paths;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::syntax::{MAX_FILE_BYTES, too_large};

pub fn io_error(path: &Path, doing: &str, error: &io::Error) -> Finding {
    let remedy = match error.kind() {
        _ if is_held_open(error) => "close it in the program that has it open, then run again",
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "free some space, then run again"
        }
        _ => "check the file, its folder and their permissions, then run again",
    };
    Finding::in_file(paths::shown(path), Diagnostic::error(Code::Io, format!("cannot {doing}: {error}"), remedy))
}

/// Windows lets a program keep others from a file that it has open.
pub(super) fn is_held_open(error: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION)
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
fn read_bounded(reader: impl Read, expected: usize) -> io::Result<Vec<u8>> {
    let mut text: Vec<u8> = Vec::with_capacity(expected + 1);
    reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut text)?;
    Ok(text)
}

pub fn read_standard_input() -> io::Result<Vec<u8>> {
    read_bounded(io::stdin().lock(), 0)
}
