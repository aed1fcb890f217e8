//! What `buf format` makes of a file, as far as a rewrite has to know.

use super::style::Style;
use super::whitespace::{blanks_before, ends_line, indent_of, is_one_line, line_end_after, space_before};
use crate::engine::span::Span;
use crate::engine::syntax::comments::is_line_comment;
use crate::engine::syntax::{Document, Element, ElementId, Holder, ImportKind, NamePart, OptionNode, Outline, Shape};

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
pub fn could_have_formatted(style: &Style) -> bool {
    let Document { text, outline, .. } = style.document;
    (style.line_end, style.indent, style.equals) == (b"\n", b"  ", " = ")
        && has_imports_in_order(outline)
        && has_options_in_order(outline)
        && outline.iter().all(|(id, element)| id == ElementId::FILE || is_formatted(style.document, element))
        && outline.elements.iter().flat_map(|it| &it.options).all(|option| has_formatted_value(style.document, option))
        && !outline.comments.iter().any(|&comment| is_set_off(text, comment))
}

fn is_formatted(document: &Document, element: &Element) -> bool {
    let (text, statement) = (document.text.as_slice(), element.statement.span);
    let head_end = match element.holder {
        Holder::Body(span) | Holder::List(span) => span.start(),
        Holder::NoList(end) => end,
        Holder::NoBody => statement.end(),
    };
    let head = Span::new(statement.start(), head_end);
    // Comments among the tokens are laid out in too many ways to tell.
    let has_plain_head = || is_one_line(head.of(text)) && !head.of(text).windows(2).any(|pair| pair == b"  ");
    let has_head = matches!(element.shape, Shape::Field(_) | Shape::EnumValue(_) | Shape::Method(_));
    (!has_head || has_plain_head() || !document.outline.comments_in(head).is_empty())
        && element.body().is_none_or(|body| is_formatted_body(text, body))
}

/// Whether a body is laid out as by `buf format`: either `{}`, or with the closing brace on its own line and no blank
/// line first or last.
fn is_formatted_body(text: &[u8], body: Span) -> bool {
    let opens_blank = line_end_after(text, body.start()).is_some_and(|first| ends_line(text, first.end()));
    let closing = &text[space_before(text, body.end())..body.end()];
    body.range().is_empty() || (!opens_blank && closing.iter().filter(|&&byte| byte == b'\n').count() == 1)
}

/// Whether an option's value is laid out as by `buf format`. A word stays on the line of its `=`. A literal takes one
/// line only if it has one entry, and then has no space inside its braces.
fn has_formatted_value(document: &Document, option: &OptionNode) -> bool {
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
