//! The spaces in and before a file's bracketed lists.

use super::style::{Manner, Style};
use super::whitespace::{ends_line, indent_of};
use crate::engine::span::Span;
use crate::engine::syntax::{Element, Holder};

/// The spaces that a file puts in and before its bracketed option lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Spacing {
    /// The space between a field's number and its `[`. `None` if the file has no list that shows it.
    pub before: Option<&'static str>,
    /// The space after `[` and before `]`.
    pub padding: &'static str,
    /// The separator between two options on one line, with or without a space after the comma.
    pub comma: &'static str,
    /// The `=` between an option's name and its value, with any spaces around it.
    pub equals: &'static str,
}

impl Spacing {
    /// Detects the spacing that most of the file's bracketed lists use. A tie gives the usual `[a = 1, b = 2]`.
    pub fn of(style: &Style) -> Self {
        let text = style.document.text.as_slice();
        let list_of = |element: &Element| if let Holder::List(list) = element.holder { Some(list) } else { None };
        let telling: &[Element] = if style.manner == Manner::Bare { &[] } else { &style.document.outline.elements };
        let lists = || telling.iter().filter_map(list_of);
        let entries =
            || telling.iter().filter(|element| list_of(element).is_some()).flat_map(|element| &element.options);
        let is_blank = |at: usize| matches!(text[at], b' ' | b'\t');
        // Nothing can be told from the end of a line, or from a comment.
        let spaces_after = |mark: Span| match text[mark.end()..].trim_ascii_start() {
            [b'/', ..] => None,
            _ if ends_line(text, mark.end()) => None,
            _ => Some(is_blank(mark.end())),
        };

        let after_number = lists().filter(|list| indent_of(text, list.start()).is_none());
        let is_attached = mostly(after_number.map(|list| !is_blank(list.start() - 1)));
        let is_padded = mostly(lists().filter_map(|list| spaces_after(Span::empty(list.start() + 1))));
        let has_tight_commas = mostly(entries().filter_map(|entry| Some(!spaces_after(entry.item.comma?)?)));
        let has_tight_equals = mostly(entries().map(|entry| entry.name_span.end() + 1 == entry.value.span.start()));
        Self {
            before: is_attached.map(|is_attached| if is_attached { "" } else { " " }),
            padding: if is_padded == Some(true) { " " } else { "" },
            comma: if has_tight_commas == Some(true) { "," } else { ", " },
            equals: has_tight_equals.map_or(style.equals, |is_tight| if is_tight { "=" } else { " = " }),
        }
    }

    pub fn is_like_buf(self) -> bool {
        self.before != Some("") && self.padding.is_empty() && self.comma == ", "
    }
}

/// Whether more than half of the `answers` are true. `None` if there are no answers.
fn mostly(answers: impl Iterator<Item = bool>) -> Option<bool> {
    let lead = answers.map(|yes| if yes { 1 } else { -1 }).reduce(|sum: isize, vote| sum + vote)?;
    Some(lead > 0)
}
