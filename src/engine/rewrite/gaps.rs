//! Edits the gaps between statements, which hold whitespace and comments: moves comments, joins two gaps where a
//! statement is removed, and inserts statements.
//!
//! However a gap is changed, protoc has to attach each of its comments to the same declaration as before, or to none if
//! it was detached. An inserted statement takes none of them.

use super::whitespace::{blanks_before, ends_line, is_one_line, line_end_after, space_before};
use crate::engine::span::Span;
use crate::engine::syntax::comments::{CommentGap, skip_blanks};

/// An editable copy of a gap: the whitespace and comments between two statements.
pub struct GapText {
    /// The last byte before the gap, such as `;` or `{`. `None` at the start of the file.
    pub before: Option<u8>,
    pub text: Vec<u8>,
    /// The first byte after the gap. `None` at the end of the file.
    pub after: Option<u8>,
    pub line_end: &'static [u8],
}

/// The comments between two statements, split by which declaration protoc attaches them to.
#[derive(Clone, Default)]
struct GapComments<'a> {
    /// The trailing comment of the previous statement or brace, with the whitespace before it.
    head: &'a [u8],
    /// The runs of detached comments, which document neither statement.
    loose: Vec<&'a [u8]>,
    /// The leading comment of the next statement, from its indentation up to that statement.
    tail: &'a [u8],
}

/// Pending changes to the comments in one gap between statements.
#[derive(Default)]
pub struct CommentChanges {
    /// The text to replace the previous statement's trailing comment and the whitespace before it.
    pub trailing: Option<Vec<u8>>,
    /// Comments to add as detached comments, which document no declaration.
    pub loose: Vec<Vec<u8>>,
    /// The text to replace the next statement's leading comment and the whitespace after it.
    pub leading: Option<Vec<u8>>,
    pub indent: Vec<u8>,
}

impl GapText {
    fn read(&self) -> CommentGap {
        CommentGap::read_as(&[self.text.as_slice(), self.after.as_slice()].concat(), 0, self.before.is_none())
    }

    fn ends_scope(&self) -> bool {
        matches!(self.after, None | Some(b'}'))
    }

    fn parts(&self) -> GapComments<'_> {
        let (text, gap) = (self.text.as_slice(), self.read());
        let head_end = gap.trailing.map_or(0, Span::end);
        let last_loose = gap.blocks.iter().rfind(|&&block| Some(block) != gap.trailing && Some(block) != gap.leading);
        // The blanks that end a file may be part of its last comment.
        let comments_end = last_loose.map_or(head_end, |block| block.end());
        let tail_start = blanks_before(text, gap.leading.map_or(text.len(), Span::start)).max(comments_end);
        let loose = if last_loose.is_some() { vec![text[head_end..tail_start].trim_ascii()] } else { Vec::new() };
        GapComments { head: &text[..head_end], loose, tail: &text[tail_start..] }
    }

    /// Returns this gap if protoc would attach its comments as `parts` says, and otherwise a gap rebuilt from `parts`.
    fn keeping(self, parts: &GapComments, indent: &[u8]) -> Self {
        let gap = self.read();
        let is = |comment: Option<Span>, wanted: &[u8]| {
            let found = comment.and_then(|span| self.text.get(span.range()));
            found.unwrap_or_default().trim_ascii() == wanted.trim_ascii()
        };
        // A line comment that has lost its line end runs on into the next token.
        let is_kept = gap.end == self.text.len() && is(gap.trailing, parts.head) && is(gap.leading, parts.tail);
        if is_kept { self } else { self.spaced(parts, indent) }
    }

    /// Builds a gap from `parts` with blank lines between them, so that no comment attaches to the wrong declaration.
    fn spaced(&self, parts: &GapComments, indent: &[u8]) -> Self {
        let mut text = parts.head.to_vec();
        let feed = |text: &mut Vec<u8>, lines: usize| {
            if self.before.is_some() || !text.is_empty() {
                text.extend(self.line_end.repeat(lines));
            }
        };
        for comments in &parts.loose {
            feed(&mut text, 2);
            text.extend([indent, comments].concat());
        }
        feed(&mut text, if self.ends_scope() { 1 } else { 2 });
        text.extend(parts.tail);
        Self { text, ..*self }
    }

    /// Returns this gap with the comment changes of `amendment` applied.
    pub fn amended(&self, amendment: &CommentChanges) -> Self {
        let (old, gap) = (self.parts(), self.read());
        let leading_start = gap.leading.map_or(self.text.len(), Span::start);
        let leading = amendment.leading.as_deref().unwrap_or(&self.text[leading_start..]);
        let (above, blanks) = self.text[..leading_start].split_at(self.text.len() - old.tail.len());
        // A comment that leaves may have been indented further than its statement.
        let blanks = match memchr::memrchr(b'\n', old.tail) {
            Some(feed) if amendment.leading.is_some() && above.ends_with(b"\n") => {
                &old.tail[feed + 1..skip_blanks(old.tail, feed + 1)]
            }
            _ => blanks,
        };
        // A comment that began on the line before, or a new one, leaves the statement a line of its own.
        let spans_lines = !is_one_line(old.tail) || !is_one_line(leading);
        let starts_line = above.ends_with(b"\n") || self.before.is_none();
        let breaks_line = amendment.leading.is_some() && spans_lines && !starts_line;
        let (line_end, blanks) = if breaks_line { (self.line_end, &*amendment.indent) } else { (&[][..], blanks) };
        let tail = [blanks, leading].concat();
        let head = amendment.trailing.as_deref().unwrap_or(old.head);
        let loose = amendment.loose.iter().map(Vec::as_slice).chain(old.loose).collect();
        let parts = GapComments { head, loose, tail: &tail };
        if !amendment.loose.is_empty() {
            return self.spaced(&parts, &amendment.indent);
        }
        let text = [head, &above[old.head.len()..], line_end, &tail].concat();
        Self { text, ..*self }.keeping(&parts, &amendment.indent)
    }

    /// Returns the gap that remains when the statement between the gaps `self` and `next` is removed. The statement's
    /// own comments, and the `comments` left in its place, become detached.
    pub fn join(&self, comments: &[Vec<u8>], next: &Self, indent: &[u8]) -> Self {
        let (left, right) = (self.parts(), next.parts());
        let own = comments.join([self.line_end, indent].concat().as_slice());
        let above = &self.text[left.head.len()..];
        let below = &next.text[..next.text.len() - right.tail.len()];
        let loose = [above, &own, below].into_iter().map(<[u8]>::trim_ascii).filter(|it| !it.is_empty()).collect();
        let parts = GapComments { head: left.head, loose, tail: right.tail };
        let with = |text: Vec<u8>| Self { text, after: next.after, ..*self };
        if comments.is_empty() && left.tail.trim_ascii().is_empty() && right.head.is_empty() {
            with(self.close_up(&self.read(), next, &next.read())).keeping(&parts, indent)
        } else {
            with(Vec::new()).spaced(&parts, indent)
        }
    }

    /// Returns the text of this gap joined with `next`, spaced as a person would after deleting an uncommented
    /// statement between them.
    fn close_up(&self, left: &CommentGap, next: &Self, right: &CommentGap) -> Vec<u8> {
        let is_first = matches!(self.before, None | Some(b'{')) && left.blocks.is_empty();
        let opens_body = self.before == Some(b'{') && left.blocks.len() == usize::from(left.trailing.is_some());
        let is_last = next.ends_scope() && right.blocks.is_empty();
        let head = &self.text[..blanks_before(&self.text, self.text.len())];
        let starts_line = head.ends_with(b"\n") || (head.is_empty() && self.before.is_none());
        let content_end = space_before(head, head.len());
        match line_end_after(&next.text, 0) {
            _ if is_first && is_last => Vec::new(),
            _ if !starts_line => [head, &next.text].concat(),
            None if is_last && next.after.is_none() => head[..content_end].to_vec(),
            None => [&self.text, &next.text[skip_blanks(&next.text, 0)..]].concat(),
            Some(line_end) => {
                let tail = &next.text[line_end.end()..];
                let first_line = line_end_after(head, content_end).map_or(head.len(), Span::end);
                let blank_above = first_line < head.len();
                match line_end_after(tail, 0) {
                    Some(blank_below) if blank_above || is_first || opens_body => {
                        [head, &tail[blank_below.end()..]].concat()
                    }
                    None if is_last => [&head[..first_line], tail].concat(),
                    _ => [head, tail].concat(),
                }
            }
        }
    }
}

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
    /// Whether the new statements go directly above the schema's next statement and its comment. Otherwise they go
    /// directly below the previous statement.
    pub joins_next: bool,
    /// With `joins_next`, whether a blank line above the next statement's comment stays directly above that comment.
    pub spares_heading: bool,
}

impl GapText {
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
        let above = above.keeping(&GapComments { tail: b"", ..parts.clone() }, &last.indent);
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
        (start, below.keeping(&GapComments { head: b"", loose, ..parts }, &last.indent))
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
