//! Reads single files, as bytes or as text in the encodings that editors and shells save: UTF-8 and UTF-16.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::paths;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::syntax::{MAX_FILE_BYTES, too_large};

/// Reports an I/O error on `path` as "cannot ACTION: ERROR", with a remedy. `action` is a phrase such as `"read it"`.
pub fn io_error(path: &Path, action: &str, error: &io::Error) -> Finding {
    let remedy = match error.kind() {
        _ if is_held_open(error) => "close it in the program that has it open, then run again",
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "free some space, then run again"
        }
        _ => "check the file, its folder and their permissions, then run again",
    };
    Finding::in_file(paths::display(path), Diagnostic::error(Code::Io, format!("cannot {action}: {error}"), remedy))
}

/// Whether `error` is Windows' sharing violation: another program has the file open and keeps others out.
pub(super) fn is_held_open(error: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION)
}

pub fn read(path: &Path) -> Result<Vec<u8>, Finding> {
    fs::read(path).map_err(|error| io_error(path, "read it", &error))
}

/// Reads a `.proto` file. Fails if the file is larger than the parser accepts.
pub fn read_schema(path: &Path) -> Result<Vec<u8>, Finding> {
    let failed = |error: io::Error| io_error(path, "read it", &error);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > MAX_FILE_BYTES as u64 {
        return Err(Finding::in_file(paths::display(path), too_large()));
    }
    read_bounded(file, size as usize).map_err(failed)
}

/// Reads a schema from standard input, stopping one byte after the size limit for schemas.
pub fn read_standard_input() -> io::Result<Vec<u8>> {
    read_bounded(io::stdin().lock(), 0)
}

/// Reads at most one byte more than a schema may have, which is enough for the parser to refuse an oversized schema.
fn read_bounded(reader: impl Read, expected_size: usize) -> io::Result<Vec<u8>> {
    let mut text: Vec<u8> = Vec::with_capacity(expected_size + 1);
    reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut text)?;
    Ok(text)
}

/// Reads a whole UTF-8 or UTF-16 text file, such as the settings. Invalid bytes become replacement characters.
pub fn read_text(path: &Path) -> Result<String, Finding> {
    Ok(decode_text(&read(path)?))
}

/// Reads the regular file at `path` as text. Fails if the file is longer than `limit` bytes.
pub fn read_text_within(path: &Path, limit: u64) -> io::Result<String> {
    let size = regular_file_size(path)?;
    if size > limit {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("it is larger than {} MiB", limit >> 20)));
    }
    read_first_bytes(path, size)
}

/// Reads the first `limit` bytes of the regular file at `path` as text.
pub fn read_text_head(path: &Path, limit: u64) -> io::Result<String> {
    read_first_bytes(path, regular_file_size(path)?.min(limit))
}

/// Returns the size of the file at `path`. Fails for anything but a regular file, since opening a pipe could block.
fn regular_file_size(path: &Path) -> io::Result<u64> {
    let metadata = path.metadata()?;
    if metadata.is_file() { Ok(metadata.len()) } else { Err(io::ErrorKind::NotFound.into()) }
}

fn read_first_bytes(path: &Path, count: u64) -> io::Result<String> {
    let mut bytes: Vec<u8> = Vec::with_capacity(count as usize);
    File::open(path)?.take(count).read_to_end(&mut bytes)?;
    Ok(decode_text(&bytes))
}

fn decode_text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&as_utf8(bytes)).into_owned()
}

/// Removes any byte-order mark from `bytes`, and converts UTF-16 to UTF-8. Other encodings pass through unchanged.
pub fn as_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (encoding, mark_length) = detect_encoding(bytes);
    if encoding == UTF_8 {
        return bytes[mark_length..].into();
    }
    encoding.decode_without_bom_handling(&bytes[mark_length..]).0.into_owned().into_bytes().into()
}

/// Returns the text encoding of `bytes`, and the length of their byte-order mark.
fn detect_encoding(bytes: &[u8]) -> (&'static Encoding, usize) {
    // Without a mark, UTF-16 is recognised by the zero byte in each of the first characters, which are ASCII.
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=0x7F, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=0x7F, 0, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// A view of a UTF-8 or UTF-16 file with one ASCII character for each code unit. Offsets in the view map directly to
/// offsets in the file, so ASCII text can be edited without re-encoding the rest.
pub struct AsciiView {
    /// The file's text, with a space in place of each code unit that is not ASCII.
    pub text: String,
    encoding: &'static Encoding,
}

impl AsciiView {
    pub fn new(bytes: &[u8]) -> Self {
        let (encoding, _) = detect_encoding(bytes);
        let letter = |unit: &[u8]| match *unit {
            [low] if low.is_ascii() => char::from(low),
            [low, 0] if low.is_ascii() && encoding == UTF_16LE => char::from(low),
            [0, low] if low.is_ascii() && encoding == UTF_16BE => char::from(low),
            _ => ' ',
        };
        Self { text: bytes.chunks(if encoding == UTF_8 { 1 } else { 2 }).map(letter).collect(), encoding }
    }

    /// Translates an edit of the ASCII view into an edit of the file. Returns the file's byte range for `range`, and
    /// the ASCII `replacement` in the file's encoding.
    pub fn encode_edit(&self, range: Range<usize>, replacement: &str) -> (Range<usize>, Vec<u8>) {
        if self.encoding == UTF_8 {
            return (range, replacement.into());
        }
        let unit = |byte: u8| if self.encoding == UTF_16LE { [byte, 0] } else { [0, byte] };
        (2 * range.start..2 * range.end, replacement.bytes().flat_map(unit).collect())
    }
}
