//! Text as people's editors and shells save it.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::read;
use crate::finding::Finding;

/// Reads a settings file, a manifest or a list of arguments.
pub fn read_text(path: &Path) -> Result<String, Finding> {
    Ok(String::from_utf8_lossy(&as_utf8(&read(path)?)).into_owned())
}

/// `bytes` without a byte-order mark, and converted if they are UTF-16. Any others stay as they are.
pub fn as_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    // Without a mark, UTF-16 shows by the zero byte in each of the first characters, which are ASCII.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=0x7F, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=0x7F, 0, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    if encoding == UTF_8 {
        return bytes[mark..].into();
    }
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes().into()
}
