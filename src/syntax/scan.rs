//! One pass over the bytes before parsing.
//!
//! Most of a real file is comments, whitespace and the insides of strings. The parser is shown
//! the rest, which is plain ASCII whatever the file's encoding, and positions are mapped back.

use super::comments::{comment_end, is_space};
use super::{MAX_LITERAL_DEPTH, MAX_MESSAGE_DEPTH, syntax_error, text_start};
use crate::diagnostic::{Code, Diagnostic};
use crate::span::Span;

/// No file within the limits opens more brackets at once: a message level takes two in a
/// oneof, and a literal level two in a list.
const MAX_BRACKETS: usize = 2 * (MAX_MESSAGE_DEPTH + MAX_LITERAL_DEPTH) + 4;

pub struct Scan {
    /// The tokens, with every string emptied to `""`.
    pub code: String,
    /// The offset in the file of each byte of `code`.
    origins: Vec<u32>,
    pub comments: Vec<Span>,
}

impl Scan {
    /// Where a non-empty range of `code` came from.
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.origins[start] as usize, self.origins[end - 1] as usize + 1)
    }

    fn push(&mut self, byte: u8, origin: usize) {
        self.code.push(char::from(byte));
        self.origins.push(origin as u32);
    }
}

/// Whether a token ends at this byte whatever stands next to it.
fn separates(byte: u8) -> bool {
    matches!(byte, b';' | b'=' | b'{' | b'}' | b'(' | b')' | b'[' | b']' | b'<' | b'>' | b',' | b':' | b'"' | b'\'')
}

pub fn scan(text: &[u8]) -> Result<Scan, Diagnostic> {
    check_encoding(text)?;
    let room = text.len() / 2;
    let mut scan = Scan { code: String::with_capacity(room), origins: Vec::with_capacity(room), comments: Vec::new() };
    let (mut at, mut depth, mut spaced) = (text_start(text), 0usize, false);
    while let Some(&byte) = text.get(at) {
        let mut next = at + 1;
        match byte {
            _ if is_space(byte) => spaced = true,
            b'/' if matches!(text.get(next), Some(b'/' | b'*')) => {
                next = comment(text, at)?;
                scan.comments.push(Span::new(at, next));
                spaced = true;
            }
            b'"' | b'\'' => {
                next = string_end(text, at)?;
                scan.push(b'"', at);
                scan.push(b'"', next - 1);
            }
            b'!'..=b'~' => {
                match byte {
                    b'<' if text[at..].starts_with(b"<<<<<<<") => return Err(merge_conflict(at)),
                    b'{' | b'[' | b'<' if depth == MAX_BRACKETS => return Err(too_deep(at)),
                    b'{' | b'[' | b'<' => depth += 1,
                    b'}' | b']' | b'>' => depth = depth.saturating_sub(1),
                    _ => {}
                }
                if spaced && !separates(byte) && scan.code.as_bytes().last().is_some_and(|&last| !separates(last)) {
                    scan.push(b' ', at);
                }
                scan.push(byte, at);
                spaced = false;
            }
            _ => return Err(stray_byte(byte, at)),
        }
        at = next;
    }
    Ok(scan)
}

fn check_encoding(text: &[u8]) -> Result<(), Diagnostic> {
    let encoding = match text {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => "UTF-32",
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=0xFF, 0, _, 0, ..] | [0, 1..=0xFF, 0, ..] => "UTF-16",
        _ => return memchr::memchr(0, text).map_or(Ok(()), |at| Err(stray_byte(0, at))),
    };
    let message = format!("the file is saved as {encoding}, which protoc rejects");
    let remedy = format!("save it as UTF-8, for example with `iconv -f {encoding} -t UTF-8`");
    Err(Diagnostic::error(Code::Encoding, message, remedy).at(Span::empty(0)))
}

fn comment(text: &[u8], start: usize) -> Result<usize, Diagnostic> {
    let end = comment_end(text, start)
        .ok_or_else(|| syntax_error("this comment is never closed", Span::new(start, start + 2)))?;
    if text[start + 1] == b'*'
        && let Some(inner) = memchr::memmem::find(&text[start + 2..end], b"/*")
    {
        let at = start + 2 + inner;
        return Err(syntax_error("`/*` inside a block comment; comments do not nest", Span::new(at, at + 2)));
    }
    Ok(end)
}

fn string_end(text: &[u8], start: usize) -> Result<usize, Diagnostic> {
    let mut at = start + 1;
    while let Some(found) = text.get(at..).and_then(|rest| memchr::memchr3(text[start], b'\\', b'\n', rest)) {
        at += found;
        match text[at] {
            b'\n' => break,
            b'\\' => at += 2,
            _ => return Ok(at + 1),
        }
    }
    Err(syntax_error("this string is not closed on its line", Span::new(start, start + 1)))
}

fn merge_conflict(at: usize) -> Diagnostic {
    Diagnostic::error(Code::Syntax, "the file has an unresolved merge conflict", "resolve the conflict, then run again")
        .at(Span::new(at, at + 7))
}

fn too_deep(at: usize) -> Diagnostic {
    let message = format!(
        "nested too deeply: the limits are {MAX_MESSAGE_DEPTH} levels of messages and {MAX_LITERAL_DEPTH} in an option literal"
    );
    Diagnostic::error(Code::Limit, message, "flatten the nesting").at(Span::new(at, at + 1))
}

fn stray_byte(byte: u8, at: usize) -> Diagnostic {
    let remedy =
        "remove it; outside comments and strings only ASCII is allowed, so look for a typographic quote or space";
    Diagnostic::error(Code::Encoding, format!("unexpected byte 0x{byte:02X}, which protoc rejects"), remedy)
        .at(Span::new(at, at + 1))
}
