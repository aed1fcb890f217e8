//! Text as people's editors and shells save it.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::read;
use crate::engine::finding::Finding;

/// Reads a settings file, a manifest or a list of arguments.
pub fn read_text(path: &Path) -> Result<String, Finding> {
    Ok(String::from_utf8_lossy(&as_utf8(&read(path)?)).into_owned())
}

/// `bytes` without a byte-order mark, and converted if they are UTF-16. Any others stay as they are.
pub fn as_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (encoding, mark) = encoding_of(bytes);
    if encoding == UTF_8 {
        return bytes[mark..].into();
    }
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes().into()
}

/// With the length of its byte-order mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    // Without a mark, UTF-16 shows by the zero byte in each of the first characters, which are ASCII.
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=0x7F, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=0x7F, 0, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// A text with one byte for each unit of its encoding, so that its ASCII can be edited and all else stays as it is.
pub struct Narrow {
    /// What is not ASCII is a space.
    pub text: String,
    encoding: &'static Encoding,
}

impl Narrow {
    pub fn of(bytes: &[u8]) -> Self {
        let (encoding, _) = encoding_of(bytes);
        let letter = |unit: &[u8]| match *unit {
            [low] if low.is_ascii() => char::from(low),
            [low, 0] if low.is_ascii() && encoding == UTF_16LE => char::from(low),
            [0, low] if low.is_ascii() && encoding == UTF_16BE => char::from(low),
            _ => ' ',
        };
        Self { text: bytes.chunks(if encoding == UTF_8 { 1 } else { 2 }).map(letter).collect(), encoding }
    }

    /// The bytes of the file that `place` in the text stands for, and the ASCII text `new` in the file's encoding.
    pub fn widen(&self, place: Range<usize>, new: &str) -> (Range<usize>, Vec<u8>) {
        if self.encoding == UTF_8 {
            return (place, new.into());
        }
        let unit = |byte: u8| if self.encoding == UTF_16LE { [byte, 0] } else { [0, byte] };
        (2 * place.start..2 * place.end, new.bytes().flat_map(unit).collect())
    }
}
