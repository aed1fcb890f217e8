//! How a file is laid out, so that new text looks like the old.

use std::cell::OnceCell;

use super::wrapping::Wrapping;
use crate::span::Span;
use crate::syntax::comments::{Gap, is_space, skip_blanks};
use crate::syntax::{Document, Element, text_start};

/// How a project lays out its files. It decides where a file itself does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HouseStyle {
    #[default]
    Plain,
    BufFormat,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    House(HouseStyle),
    /// Nothing is sorted, wrapped or aligned. The specs of release 0.1 record such results.
    Bare,
}

impl Manner {
    pub const ALL: [Self; 3] = [Self::House(HouseStyle::Plain), Self::House(HouseStyle::BufFormat), Self::Bare];
}

pub struct Style<'a> {
    pub line_end: &'static [u8],
    /// One level of indentation.
    pub indent: &'a [u8],
    pub quote: char,
    /// What stands between the name and the value of a statement.
    pub equals: &'static str,
    pub manner: Manner,
    pub document: &'a Document,
    /// Most changes touch no bracketed list, and so need not look at the others.
    wrapping: OnceCell<Wrapping>,
}

impl<'a> Style<'a> {
    pub fn of(document: &'a Document, manner: Manner) -> Self {
        let (text, outline) = (document.text.as_slice(), &document.outline);
        let (mut feeds, mut returns) = (0, 0);
        for feed in memchr::memchr_iter(b'\n', text).take(1000) {
            feeds += 1;
            returns += usize::from(text[..feed].ends_with(b"\r"));
        }
        let indent = outline.elements.iter().skip(1).find_map(|element| {
            let inner = member_indent(text, element.body()?)?;
            inner.strip_prefix(indent_of(text, element.statement.span.start())?).filter(|step| !step.is_empty())
        });
        let first_string =
            outline.header.as_ref().map(|header| header.value).or(outline.imports.first().map(|it| it.path_span));
        let all_options = outline.elements.iter().flat_map(|element| &element.options);
        let options = all_options.filter(|option| option.statement().is_some() || manner == Manner::Bare);
        let header = outline.header.as_ref().map(|header| (header.keyword, header.value));
        let assignments = options.map(|option| (option.name_span, option.value.span)).chain(header);
        let tightness: isize =
            assignments.map(|(name, value)| if name.end() + 1 == value.start() { 1 } else { -1 }).sum();
        Self {
            line_end: if 2 * returns > feeds { b"\r\n" } else { b"\n" },
            indent: indent.unwrap_or(b"  "),
            quote: first_string.map_or('"', |string| text[string.start()].into()),
            equals: if tightness > 0 { "=" } else { " = " },
            manner,
            document,
            wrapping: OnceCell::new(),
        }
    }

    pub fn wrapping(&self) -> &Wrapping {
        self.wrapping.get_or_init(|| Wrapping::of(self))
    }

    pub fn quoted(&self, content: &str) -> String {
        let escaped = content.replace('\\', "\\\\").replace(self.quote, &format!("\\{}", self.quote));
        format!("{0}{escaped}{0}", self.quote)
    }

    /// The indentation of the statements in the element's body.
    pub fn inside(&self, text: &[u8], element: &Element) -> Vec<u8> {
        let existing = element.body().and_then(|body| member_indent(text, body)).map(<[u8]>::to_vec);
        existing.unwrap_or_else(|| {
            [indent_of(text, element.statement.span.start()).unwrap_or_default(), self.indent].concat()
        })
    }
}

fn member_indent(text: &[u8], body: Span) -> Option<&[u8]> {
    indent_of(text, Some(Gap::read(text, body.start()).end).filter(|&first| first < body.end())?)
}

/// Where the spaces and tabs before `at` start.
pub fn blanks_before(text: &[u8], at: usize) -> usize {
    at - text[..at].iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// Where the whitespace before `at` starts, line ends included.
pub fn space_before(text: &[u8], at: usize) -> usize {
    at - text[..at].iter().rev().take_while(|&&byte| is_space(byte)).count()
}

/// Where the whitespace from `at` on ends, line ends included.
pub fn space_after(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|&&byte| is_space(byte)).count()
}

/// The indentation before `at`, if nothing else is before it on its line.
pub fn indent_of(text: &[u8], at: usize) -> Option<&[u8]> {
    let start = blanks_before(text, at);
    (start <= text_start(text) || text[start - 1] == b'\n').then(|| &text[start..at])
}

/// The line end that follows `at`, if only blanks do before it.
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

pub const TAB_WIDTH: usize = 8;

/// How many columns a line, or the start of one, takes up.
pub fn width(line: &[u8]) -> usize {
    line.iter().fold(0, |column, byte| match byte {
        b'\t' => (column + 1).next_multiple_of(TAB_WIDTH),
        0x80..0xC0 => column,
        _ => column + 1,
    })
}

/// The column of `at`, counted from 0. It takes as long as the line is.
pub fn column_of(text: &[u8], at: usize) -> usize {
    width(&text[memchr::memrchr(b'\n', &text[..at]).map_or(text_start(text), |feed| feed + 1)..at])
}

pub fn is_one_line(text: &[u8]) -> bool {
    memchr::memchr(b'\n', text).is_none()
}
