//! Detects how a file is laid out, and whether `buf format` wrote it, so that new text looks like the old.

use super::whitespace::{blanks_before, ends_line, indent_of, is_one_line, line_end_after, space_before};
use crate::engine::lines::has_crlf;
use crate::engine::span::Span;
use crate::engine::syntax::comments::{CommentGap, is_line_comment};
use crate::engine::syntax::{
    Document, Element, ElementId, ImportKind, NamePart, OptionNode, OptionsLocation, Outline, Shape,
};

/// A project's formatting convention. It applies where a file shows no style of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HouseStyle {
    #[default]
    Plain,
    BufFormat,
}

/// How much layout work a rewrite does: all that a house style asks for, or none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LayoutMode {
    House(HouseStyle),
    /// Nothing is sorted, wrapped or aligned. Needed to reproduce the results that specs from release 0.1 recorded.
    Bare,
}

impl LayoutMode {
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
    pub mode: LayoutMode,
    pub document: &'a Document,
}

impl<'a> Style<'a> {
    pub fn of(document: &'a Document, mode: LayoutMode) -> Self {
        let (text, outline) = (document.text.as_slice(), &document.outline);

        let indent = outline.elements.iter().skip(1).find_map(|element| {
            let inner = member_indent(text, element.body()?)?;
            inner.strip_prefix(indent_of(text, element.statement.span.start())?).filter(|step| !step.is_empty())
        });
        let first_string =
            outline.header.as_ref().map(|header| header.value).or(outline.imports.first().map(|it| it.path_span));
        let all_options = outline.elements.iter().flat_map(|element| &element.options);
        let options = all_options.filter(|option| option.statement().is_some() || mode == LayoutMode::Bare);
        let header = outline.header.as_ref().map(|header| (header.keyword, header.value));
        let assignments = options.map(|option| (option.name_span, option.value.span)).chain(header);
        let tightness: isize =
            assignments.map(|(name, value)| if name.end() + 1 == value.start() { 1 } else { -1 }).sum();
        Self {
            line_end: if has_crlf(text) { b"\r\n" } else { b"\n" },
            indent: indent.unwrap_or(b"  "),
            quote: first_string.map_or('"', |string| text[string.start()].into()),
            equals: if tightness > 0 { "=" } else { " = " },
            mode,
            document,
        }
    }

    pub fn quoted(&self, content: &str) -> String {
        let escaped = content.replace('\\', "\\\\").replace(self.quote, &format!("\\{}", self.quote));
        format!("{0}{escaped}{0}", self.quote)
    }

    /// The indentation of the statements in the element's body.
    pub fn body_indent(&self, text: &[u8], element: &Element) -> Vec<u8> {
        let existing = element.body().and_then(|body| member_indent(text, body)).map(<[u8]>::to_vec);
        existing.unwrap_or_else(|| {
            [indent_of(text, element.statement.span.start()).unwrap_or_default(), self.indent].concat()
        })
    }
}

fn member_indent(text: &[u8], body: Span) -> Option<&[u8]> {
    let first: usize = CommentGap::read(text, body.start()).end;
    if first < body.end() { indent_of(text, first) } else { None }
}

/// Returns the key by which `buf format` sorts imports: by path, with every `import option` last.
pub fn import_rank(kind: ImportKind, path: &str) -> (bool, &str) {
    (kind == ImportKind::Option, path)
}

/// Returns the key by which `buf format` sorts file options: by name, with custom options last.
pub fn option_rank(option: &OptionNode) -> (bool, String) {
    (option.name[0].is_extension, NamePart::join(&option.name))
}

pub fn has_imports_in_order(outline: &Outline) -> bool {
    outline.imports.iter().map(|import| import_rank(import.kind, &import.path)).is_sorted()
}

pub fn has_options_in_order(outline: &Outline) -> bool {
    outline.file().options.iter().map(option_rank).is_sorted()
}

/// Whether `buf format` could have written the file, apart from its bracketed lists. This looks only for common signs
/// of other styles, so it may wrongly say yes, but never wrongly says no.
pub fn could_be_buf_formatted(style: &Style) -> bool {
    let Document { text, outline, .. } = style.document;
    (style.line_end, style.indent, style.equals) == (b"\n", b"  ", " = ")
        && has_imports_in_order(outline)
        && has_options_in_order(outline)
        && outline.iter().all(|(id, element)| id == ElementId::FILE || is_buf_formatted(style.document, element))
        && outline
            .elements
            .iter()
            .flat_map(|it| &it.options)
            .all(|option| has_buf_formatted_value(style.document, option))
        && !outline.comments.iter().any(|&comment| is_set_off(text, comment))
}

fn is_buf_formatted(document: &Document, element: &Element) -> bool {
    let (text, statement) = (document.text.as_slice(), element.statement.span);
    let head_end = match element.options_location {
        OptionsLocation::Body(span) | OptionsLocation::List(span) => span.start(),
        OptionsLocation::NoList(end) => end,
        OptionsLocation::NoBody => statement.end(),
    };
    let head = Span::new(statement.start(), head_end);
    // Comments among the tokens are laid out in too many ways to tell.
    let has_plain_head = || is_one_line(head.of(text)) && !head.of(text).windows(2).any(|pair| pair == b"  ");
    let has_head = matches!(element.shape, Shape::Field(_) | Shape::EnumValue(_) | Shape::Method(_));
    (!has_head || has_plain_head() || !document.outline.comments_in(head).is_empty())
        && element.body().is_none_or(|body| is_buf_formatted_body(text, body))
}

/// Whether a body is laid out as by `buf format`: either `{}`, or with the closing brace on its own line and no blank
/// line first or last.
fn is_buf_formatted_body(text: &[u8], body: Span) -> bool {
    let opens_blank = line_end_after(text, body.start()).is_some_and(|first| ends_line(text, first.end()));
    let closing = &text[space_before(text, body.end())..body.end()];
    body.range().is_empty() || (!opens_blank && closing.iter().filter(|&&byte| byte == b'\n').count() == 1)
}

/// Whether an option's value is laid out as by `buf format`. A word stays on the line of its `=`. A literal takes one
/// line only if it has one entry, and then has no space inside its braces.
fn has_buf_formatted_value(document: &Document, option: &OptionNode) -> bool {
    let (text, value) = (document.text.as_slice(), &option.value);
    let is_plain = match value.entries() {
        [] => value.word().is_none() || indent_of(text, value.span.start()).is_none(),
        [only] => only.item.span.start() == value.span.start() + 1 || !is_one_line(value.span.of(text)),
        _ => !is_one_line(value.span.of(text)),
    };
    is_plain || !document.outline.comments_in(option.item.span).is_empty()
}

/// Whether `comment` is a line comment with more than one space between it and the `;` before it.
fn is_set_off(text: &[u8], comment: Span) -> bool {
    let token_end = blanks_before(text, comment.start());
    text[..token_end].ends_with(b";") && token_end + 1 < comment.start() && is_line_comment(comment.of(text))
}
