//! Blanks, line ends and columns in the text of a file.

use crate::engine::span::Span;
use crate::engine::syntax::comments::{is_space, skip_blanks};
use crate::engine::syntax::text_start;

pub const TAB_WIDTH: usize = 8;

/// Returns the offset at which the spaces and tabs before `at` start.
pub fn blanks_before(text: &[u8], at: usize) -> usize {
    at - text[..at].iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// Returns the offset at which the whitespace before `at` starts, line ends included.
pub fn space_before(text: &[u8], at: usize) -> usize {
    at - text[..at].iter().rev().take_while(|&&byte| is_space(byte)).count()
}

/// Returns the offset at which the whitespace from `at` on ends, line ends included.
pub fn space_after(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|&&byte| is_space(byte)).count()
}

/// The indentation before `at`, if nothing else is before it on its line.
pub fn indent_of(text: &[u8], at: usize) -> Option<&[u8]> {
    let start = blanks_before(text, at);
    (start <= text_start(text) || text[start - 1] == b'\n').then(|| &text[start..at])
}

/// Returns the span of the LF or CRLF that ends the line, if only blanks lie between it and `at`.
pub fn line_end_after(text: &[u8], at: usize) -> Option<Span> {
    let feed = skip_blanks(text, at);
    (text.get(feed) == Some(&b'\n'))
        .then(|| Span::new(feed - usize::from(feed > at && text[feed - 1] == b'\r'), feed + 1))
}

pub fn ends_line(text: &[u8], at: usize) -> bool {
    line_end_after(text, at).is_some()
}

/// `text` with the indentation `new` in place of `old` on every line but the first.
pub fn reindented(text: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let lines = text.split_inclusive(|&byte| byte == b'\n').enumerate();
    let moved = lines.flat_map(|(index, line)| match line.strip_prefix(old) {
        Some(rest) if index > 0 && !matches!(rest, b"\n" | b"\r\n") => [new, rest],
        _ => [&[], line],
    });
    let last_line = if old.is_empty() && text.ends_with(b"\n") { new } else { &[] };
    moved.chain([last_line]).flatten().copied().collect()
}

/// How many columns a line, or the start of one, takes up.
pub fn width(line: &[u8]) -> usize {
    line.iter().fold(0, |column, byte| match byte {
        b'\t' => (column + 1).next_multiple_of(TAB_WIDTH),
        0x80..0xC0 => column,
        _ => column + 1,
    })
}

/// Returns the column of the offset `at`, counted from 0. Takes time in proportion to the line's length.
pub fn column_of(text: &[u8], at: usize) -> usize {
    width(&text[memchr::memrchr(b'\n', &text[..at]).map_or(text_start(text), |feed| feed + 1)..at])
}

pub fn is_one_line(text: &[u8]) -> bool {
    memchr::memchr(b'\n', text).is_none()
}
