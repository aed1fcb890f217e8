//! Which lines of a generated file are comments. That depends on the kind of file, and one of no known kind has none.

use rustc_hash::FxHashSet;
use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::syntax::Document;

/// How one kind of file writes comments.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Syntax {
    /// Of its name.
    pub endings: Vec<String>,
    /// What starts a comment that ends with its line.
    marks: Vec<String>,
    /// Whether it has `/* */`.
    #[serde(default)]
    blocks: bool,
    /// What starts and ends a string that may hold several lines.
    #[serde(default)]
    long_strings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineKind {
    /// It may have a comment as well.
    Code,
    /// It has nothing but a comment, or nothing at all.
    Comment,
    /// It starts inside a string, or is in a file of no known kind.
    Text,
}

#[derive(Clone, Copy)]
enum Inside<'a> {
    Code,
    Block,
    /// With what ends it.
    LongString(&'a str),
}

/// Tells the kind of each line of a file, in their order.
pub struct Classifier<'a> {
    syntax: Option<&'a Syntax>,
    inside: Inside<'a>,
}

impl<'a> Classifier<'a> {
    pub fn new(syntax: Option<&'a Syntax>) -> Self {
        Self { syntax, inside: Inside::Code }
    }

    pub fn kind(&mut self, line: &str) -> LineKind {
        let Some(syntax) = self.syntax else { return LineKind::Text };
        let mut kind = if matches!(self.inside, Inside::LongString(_)) { LineKind::Text } else { LineKind::Comment };
        let mut rest: &str = line;
        loop {
            let end: &str = match self.inside {
                Inside::Block => "*/",
                Inside::LongString(end) => end,
                Inside::Code => "",
            };
            let Some((_, after)) = rest.split_once(end) else { return kind };
            (rest, self.inside) = (after.trim_start(), Inside::Code);
            if rest.is_empty() || syntax.marks.iter().any(|mark| rest.starts_with(mark)) {
                return kind;
            }
            if syntax.blocks && rest.starts_with("/*") {
                (rest, self.inside) = (&rest[2..], Inside::Block);
                continue;
            }
            if kind == LineKind::Comment {
                kind = LineKind::Code;
            }
            if let Some(start) = syntax.long_strings.iter().find(|start| rest.starts_with(*start)) {
                (rest, self.inside) = (&rest[start.len()..], Inside::LongString(start));
            } else if let Some(length) = string_length(rest) {
                rest = &rest[length..];
            } else {
                let next = rest.bytes().skip(1).position(|byte| matches!(byte, b'"' | b'\'' | b'`' | b'/' | b'#'));
                rest = next.map_or("", |place| &rest[place + 1..]);
            }
        }
    }
}

/// The length of the quoted string that `text` starts with, if it has one that ends.
pub fn string_length(text: &str) -> Option<usize> {
    let bytes: &[u8] = text.as_bytes();
    let quote @ (b'"' | b'\'') = *bytes.first()? else { return None };
    let mut place: usize = 1;
    loop {
        place += memchr::memchr2(quote, b'\\', bytes.get(place..)?)?;
        if bytes[place] == quote {
            return Some(place + 1);
        }
        place += 2;
    }
}

/// Text that is read a character a byte, so that no two bytes look alike.
pub fn as_latin1(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| char::from(byte)).collect()
}

/// A line of a comment without its marks.
pub fn bare(line: &str) -> &str {
    line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '/' | '*' | '#'))
}

/// The lines of the comments in some schemas.
pub struct Echoes(FxHashSet<u64>);

impl Echoes {
    pub fn of(schemas: impl Iterator<Item = Vec<u8>>) -> Self {
        let mut lines: FxHashSet<u64> = FxHashSet::default();
        for document in schemas.filter_map(|text| Document::parse(text).ok()) {
            for bytes in document.outline.comments.iter().map(|span| &document.text[span.range()]) {
                let comment: String = str::from_utf8(bytes).map_or_else(|_| as_latin1(bytes), str::to_owned);
                lines.extend(comment.lines().map(|line| xxh3_64(bare(line).as_bytes())));
            }
        }
        Self(lines)
    }

    pub fn has(&self, text: &str) -> bool {
        self.0.contains(&xxh3_64(text.as_bytes()))
    }
}
