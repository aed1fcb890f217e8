//! Detects how a file is laid out, and whether `buf format` wrote it, so that new text looks like the old.

use super::whitespace::indent_of;
use crate::engine::lines::has_crlf;
use crate::engine::span::Span;
use crate::engine::syntax::comments::Gap;
use crate::engine::syntax::{Document, Element};

/// A project's formatting convention. It applies where a file shows no style of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HouseStyle {
    #[default]
    Plain,
    BufFormat,
}

/// How much layout work a rewrite does: all that a house style asks for, or none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    House(HouseStyle),
    /// Nothing is sorted, wrapped or aligned. Needed to reproduce the results that specs from release 0.1 recorded.
    Bare,
}

impl Manner {
    pub const ALL: [Self; 3] = [Self::House(HouseStyle::Plain), Self::House(HouseStyle::BufFormat), Self::Bare];
}

/// The formatting conventions detected in one file.
pub struct Style<'a> {
    pub line_end: &'static [u8],
    /// One level of indentation.
    pub indent: &'a [u8],
    pub quote: char,
    /// The `=` of an `option` or `edition` statement, with any spaces around it.
    pub equals: &'static str,
    pub manner: Manner,
    pub document: &'a Document,
}

impl<'a> Style<'a> {
    pub fn of(document: &'a Document, manner: Manner) -> Self {
        let (text, outline) = (document.text.as_slice(), &document.outline);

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
            line_end: if has_crlf(text) { b"\r\n" } else { b"\n" },
            indent: indent.unwrap_or(b"  "),
            quote: first_string.map_or('"', |string| text[string.start()].into()),
            equals: if tightness > 0 { "=" } else { " = " },
            manner,
            document,
        }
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
    let first: usize = Gap::read(text, body.start()).end;
    if first < body.end() { indent_of(text, first) } else { None }
}
