//! One pass over the bytes before parsing.
//!
//! The parser is shown only what the grammar depends on: no comments, no spare whitespace, empty strings, and a
//! placeholder for each name and decimal number. That is plain ASCII whatever the file's encoding, and makes most
//! statements alike. Positions are mapped back, and all values are read from the file itself.

use super::comments::{comment_end, is_space};
use super::{MAX_LITERAL_DEPTH, MAX_MESSAGE_DEPTH, syntax_error, text_start};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;

/// The most brackets and braces that may be open at once. A file within the nesting limits needs no more: a level of
/// messages takes two in a oneof, and a level of literals two in a list.
const MAX_BRACKETS: usize = 2 * (MAX_MESSAGE_DEPTH + MAX_LITERAL_DEPTH) + 4;

/// A file reduced to the code that the parser is shown, with the way back to positions in the file.
#[derive(Debug)]
pub struct Scan {
    /// The file's tokens, with every string replaced by `""`, most names by `__` and most numbers by `0` or `00`.
    pub code: Vec<u8>,
    /// For each byte of `code`, its offset in the file; sorted. The two bytes of a placeholder such as `__` map to the
    /// first and the last byte of the original token.
    origins: Vec<u32>,
}

impl Scan {
    /// Converts the non-empty range `start..end` of the scanned code to a span in the original file.
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.origins[start] as usize, self.origins[end - 1] as usize + 1)
    }

    pub fn origin(&self, at: usize) -> Option<usize> {
        self.origins.get(at).map(|&origin| origin as usize)
    }

    /// Returns how many bytes of the scanned code come from before `offset` in the original file.
    pub fn code_before(&self, offset: usize) -> usize {
        self.origins.partition_point(|&origin| (origin as usize) < offset)
    }

    fn push(&mut self, byte: u8, origin: usize) {
        self.code.push(byte);
        self.origins.push(origin as u32);
    }

    /// Appends the word or number at `start` in `text`, or its placeholder, and returns where it ends in `text`.
    fn push_word(&mut self, text: &[u8], start: usize) -> usize {
        let word_end = |from: usize| from + text[from..].iter().take_while(|&&byte| is_word_byte(byte)).count();
        let mut end = word_end(start);
        let (is_name, after_dot) = (!text[start].is_ascii_digit(), self.code.last() == Some(&b'.'));
        while is_name && after_dot && matches!(text[end..], [b'.', b'A'..=b'Z' | b'a'..=b'z' | b'_', ..]) {
            end = word_end(end + 1);
        }
        let word = &text[start..end];
        if is_name && word.len() > 2 && (after_dot || !is_keyword(word)) {
            self.push(b'_', start);
            self.push(b'_', end - 1);
        } else if word.iter().all(u8::is_ascii_digit) {
            self.push(b'0', start);
            if word.len() > 1 {
                self.push(b'0', end - 1);
            }
        } else {
            self.code.extend_from_slice(word);
            self.origins.extend(start as u32..end as u32);
        }
        end
    }
}

/// Whether `word` is a keyword of the tree-sitter grammar. A test checks this list against the grammar.
#[rustfmt::skip]
fn is_keyword(word: &[u8]) -> bool {
    matches!(
        word,
        b"edition" | b"enum" | b"export" | b"extend" | b"extensions" | b"group" | b"import" | b"local" | b"map" | b"max"
            | b"message" | b"oneof" | b"option" | b"optional" | b"package" | b"public" | b"repeated" | b"required"
            | b"reserved" | b"returns" | b"rpc" | b"service" | b"stream" | b"syntax" | b"to" | b"weak"
    )
}

/// Whether each byte is a letter, a digit or `_`. A look-up is quicker than four comparisons, and most of a file's code
/// is words.
static WORD_BYTES: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

pub fn is_word_byte(byte: u8) -> bool {
    WORD_BYTES[usize::from(byte)]
}

/// Whether `byte` is punctuation or a quote that never merges with a neighbouring token, and so needs no space.
fn separates(byte: u8) -> bool {
    matches!(byte, b';' | b'=' | b'{' | b'}' | b'(' | b')' | b'[' | b']' | b'<' | b'>' | b',' | b':' | b'"' | b'\'')
}

/// Reduces a file's `text` to the code that the parser is shown. Also returns the spans of the comments.
pub fn scan(text: &[u8]) -> Result<(Scan, Vec<Span>), Diagnostic> {
    check_encoding(text)?;
    let room = text.len() / 6;
    let mut scan = Scan { code: Vec::with_capacity(room), origins: Vec::with_capacity(room) };
    let mut comments: Vec<Span> = Vec::new();
    let (mut at, mut depth, mut spaced) = (text_start(text), 0usize, false);
    while let Some(&byte) = text.get(at) {
        let mut next = at + 1;
        match byte {
            _ if is_space(byte) => {
                next += text[next..].iter().take_while(|&&byte| is_space(byte)).count();
                spaced = true;
            }
            b'/' if matches!(text.get(next), Some(b'/' | b'*')) => {
                next = comment(text, at)?;
                comments.push(Span::new(at, next));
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
                // protoc ignores a minus sign before an option's message literal.
                if byte == b'{' && scan.code.ends_with(b"=-") {
                    scan.code.pop();
                    scan.origins.pop();
                }
                if spaced && !separates(byte) && scan.code.last().is_some_and(|&last| !separates(last)) {
                    scan.push(b' ', at);
                }
                if is_word_byte(byte) {
                    next = scan.push_word(text, at);
                } else {
                    scan.push(byte, at);
                }
                spaced = false;
            }
            _ => return Err(stray_byte(text, at)),
        }
        at = next;
    }
    Ok((scan, comments))
}

/// Finds a file's package without parsing the file. Returns `None` unless the `package` statement comes before the
/// first `{` and has no spaces in its name, as in nearly all files.
pub fn leading_package(text: &[u8]) -> Option<&str> {
    let mut at = text_start(text);
    let mut token = || -> Option<&[u8]> {
        while let Some(end) = comment_end(text, at).or(text.get(at).filter(|&&it| is_space(it)).map(|_| at + 1)) {
            at = end;
        }
        let (start, rest) = (at, text.get(at..)?);
        at = match rest.first()? {
            b'"' | b'\'' => string_end(text, start).ok()?,
            _ => start + rest.iter().take_while(|&&byte| is_word_byte(byte) || byte == b'.').count().max(1),
        };
        Some(&text[start..at])
    };
    let mut starts_statement = true;
    loop {
        match token()? {
            b"package" if starts_statement => break,
            b"{" => return None,
            other => starts_statement = other == b";",
        }
    }
    let name = token()?;
    if token()? == b";" { str::from_utf8(name).ok() } else { None }
}

fn check_encoding(text: &[u8]) -> Result<(), Diagnostic> {
    let encoding = match text {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => "UTF-32",
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=0xFF, 0, _, 0, ..] | [0, 1..=0xFF, 0, ..] => "UTF-16",
        _ => return memchr::memchr(0, text).map_or(Ok(()), |at| Err(stray_byte(text, at))),
    };
    let message = format!("the file is saved as {encoding}, which protoc rejects");
    let remedy = format!("save it as UTF-8, for example with `iconv -f {encoding} -t UTF-8`");
    Err(Diagnostic::error(Code::Encoding, message, remedy).at(Span::empty(0)))
}

fn comment(text: &[u8], start: usize) -> Result<usize, Diagnostic> {
    let end = comment_end(text, start)
        .ok_or_else(|| syntax_error("this comment is never closed", Span::new(start, start + 2)))?;
    // protoc would take the rest of such a file for a comment, which is not what its author sees.
    if end + 1 >= text.len() && text[start + 1] == b'/' && text[start..end].contains(&b'\r') && !text.contains(&b'\n') {
        let message = "the file's lines end in a lone carriage return, so for protoc this comment never ends";
        return Err(Diagnostic::error(Code::Encoding, message, "save it with LF or CRLF line ends")
            .at(Span::new(start, start + 2)));
    }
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
    Diagnostic::error(Code::Limit, message, "flatten the nesting, or leave the file out with `--exclude`")
        .at(Span::new(at, at + 1))
}

fn stray_byte(text: &[u8], at: usize) -> Diagnostic {
    let (byte, continuation) =
        (text[at], text[at + 1..].iter().take(3).take_while(|&&next| next & 0xC0 == 0x80).count());
    let remedy =
        "outside comments and strings only ASCII is allowed: look for a typographic quote or space, and retype it";
    Diagnostic::error(Code::Encoding, format!("unexpected byte 0x{byte:02X}, which protoc rejects"), remedy)
        .at(Span::new(at, at + 1 + continuation))
}
