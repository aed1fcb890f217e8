//! Puts statements into the gap between others. They take none of its comments.

use super::gaps::{Between, Parts};
use super::whitespace::{ends_line, is_one_line, line_end_after, space_before};
use crate::engine::span::Span;
use crate::engine::syntax::comments::skip_blanks;

/// All the statements to insert into one gap between existing statements.
#[derive(Default)]
pub struct Insertion {
    pub paragraphs: Vec<Paragraph>,
    /// The indentation of the closing brace, if an empty body is to be spread over several lines.
    pub closing: Option<Vec<u8>>,
    /// The offset within the gap at which the previous statement's trailing comment ends, if it continues on lines that
    /// protoc treats as detached.
    pub run_on: Option<usize>,
}

/// Statements to insert on consecutive lines, with their indentation and spacing.
#[derive(Default)]
pub struct Paragraph {
    pub statements: Vec<Vec<u8>>,
    pub indent: Vec<u8>,
    pub blank_before: bool,
    pub blank_after: bool,
    /// Whether the inserted text must start a line, as a statement with a comment above it must.
    pub needs_own_line: bool,
    /// Whether to insert just above the next statement and its comment, rather than just below the previous statement.
    pub joins_next: bool,
    /// With `joins_next`, whether a blank line above the next statement's comment stays directly above that comment.
    pub spares_heading: bool,
}

impl Between {
    /// Returns the text of this gap with the statements of `insertion` inserted.
    pub fn insert(mut self, insertion: Insertion) -> Vec<u8> {
        let Insertion { paragraphs, closing, run_on } = insertion;
        if paragraphs.is_empty() {
            return self.text;
        }
        // Statements at the start of a file go below its licence comment.
        if self.before.is_none() {
            return self.insert_at_end(&paragraphs);
        }
        let is_empty_body = (self.before, self.after) == (Some(b'{'), Some(b'}')) && self.text.trim_ascii().is_empty();
        if is_empty_body
            && is_one_line(&self.text)
            && let Some(closing) = &closing
        {
            self.text = [self.line_end, closing].concat();
        }
        let parts = self.parts();
        let documents_nothing = parts.head.is_empty() && parts.tail.trim_ascii().is_empty();
        let stays_on_line = self.after.is_some() && is_one_line(&self.text) && documents_nothing;
        if stays_on_line && !paragraphs.iter().any(|paragraph| paragraph.needs_own_line) {
            return self.insert_inline(&paragraphs);
        }
        let next_starts_line = self.text[..self.text.len() - parts.tail.len()].ends_with(b"\n");
        let (last, first): (Vec<Paragraph>, Vec<Paragraph>) =
            paragraphs.into_iter().partition(|paragraph| paragraph.joins_next && next_starts_line);
        let (start, rest) = if first.is_empty() {
            (Vec::new(), self)
        } else {
            self.insert_at_start(&first, closing.as_deref(), run_on)
        };
        [start, if last.is_empty() { rest.text } else { rest.insert_at_end(&last) }].concat()
    }

    fn insert_inline(&self, paragraphs: &[Paragraph]) -> Vec<u8> {
        let space: &[u8] = if self.text.is_empty() { b"" } else { b" " };
        let statements = paragraphs.iter().flat_map(|paragraph| &paragraph.statements);
        statements.flat_map(|statement| [space, statement].concat()).chain(self.text.iter().copied()).collect()
    }

    /// Returns the gap's text with `paragraphs` inserted above the next statement's leading comment, and below all
    /// other comments.
    fn insert_at_end(&self, paragraphs: &[Paragraph]) -> Vec<u8> {
        let (parts, last) = (self.parts(), &paragraphs[paragraphs.len() - 1]);
        let above = Self { text: self.text[..self.text.len() - parts.tail.len()].to_vec(), after: Some(b';'), ..*self };
        let above = above.keeping(&Parts { tail: b"", ..parts.clone() }, &last.indent);
        let lines = lines(paragraphs, self.line_end);
        let sets_off = last.blank_after || (last.spares_heading && self.has_heading());
        let closing = self.line_end.repeat(if sets_off && self.after.is_some() { 2 } else { 1 });
        [&above.text, &lines[self.line_end.len()..], &closing, parts.tail].concat()
    }

    /// Whether the next statement has a comment with a blank line above it.
    fn has_heading(&self) -> bool {
        let tail = self.parts().tail;
        let above = &self.text[..self.text.len() - tail.len()];
        let line_ends = above[space_before(above, above.len())..].iter().filter(|&&byte| byte == b'\n').count();
        !tail.trim_ascii().is_empty() && line_ends > 1
    }

    /// Inserts `paragraphs` after the previous statement's trailing comment, and above all other comments. Returns the
    /// text up to the end of the new statements, and the gap that follows them.
    fn insert_at_start(
        &self,
        paragraphs: &[Paragraph],
        closing: Option<&[u8]>,
        run_on: Option<usize>,
    ) -> (Vec<u8>, Self) {
        let (parts, first, last) = (self.parts(), &paragraphs[0], &paragraphs[paragraphs.len() - 1]);
        let after_comment = run_on.unwrap_or(parts.head.len());
        let own_end = line_end_after(&self.text, after_comment);
        let line_end = own_end.map_or(self.line_end, |span| span.of(&self.text));
        let mut start = self.text[..own_end.map_or(after_comment, Span::start)].to_vec();
        // A comment on the lines below a statement trails it only while a blank line follows. Without the blank line,
        // the comment's later lines would come to document the new statement.
        let has_lines_below = after_comment > parts.head.len() || (after_comment > 0 && ends_line(parts.head, 0));
        if first.blank_before || has_lines_below {
            start.extend(line_end);
        }
        start.extend(lines(paragraphs, line_end));

        let rest = &self.text[own_end.map_or(skip_blanks(&self.text, after_comment), Span::end)..];
        let nothing_follows = self.ends_scope() && rest.trim_ascii().is_empty();
        let mut text: Vec<u8> = Vec::new();
        if own_end.is_some() || !rest.is_empty() || self.after.is_some() {
            text.extend(line_end);
        }
        if last.blank_after && !nothing_follows && !ends_line(rest, 0) {
            text.extend(line_end);
        }
        if own_end.is_none() {
            text.extend(if nothing_follows { closing.unwrap_or_default() } else { &last.indent });
        }
        text.extend(rest);
        let below = Self { before: Some(b';'), text, ..*self };
        let loose = self.text[after_comment..self.text.len() - parts.tail.len()].trim_ascii();
        let loose: Vec<&[u8]> = if loose.is_empty() || parts.loose.is_empty() { Vec::new() } else { vec![loose] };
        (start, below.keeping(&Parts { head: b"", loose, ..parts }, &last.indent))
    }
}

/// Returns the statements of `paragraphs` as text, each preceded by a line end and its indentation.
fn lines(paragraphs: &[Paragraph], line_end: &[u8]) -> Vec<u8> {
    let mut out: Vec<u8> = Vec::new();
    for (index, paragraph) in paragraphs.iter().enumerate() {
        if index > 0 && (paragraph.blank_before || paragraphs[index - 1].blank_after) {
            out.extend(line_end);
        }
        paragraph.statements.iter().for_each(|statement| out.extend([line_end, &paragraph.indent, statement].concat()));
    }
    out
}
