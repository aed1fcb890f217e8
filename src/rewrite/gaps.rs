//! Takes statements out of, and puts them into, the whitespace and comments between others,
//! so that every comment documents what it did.

use super::style::{blanks_before, ends_line, line_end_after, space_before};
use crate::span::Span;
use crate::syntax::comments::{Gap, skip_blanks};

/// The text between two tokens.
pub struct Between {
    /// The last byte before it; none at the start of the file.
    pub before: Option<u8>,
    pub text: Vec<u8>,
    /// The first byte after it; none at the end of the file.
    pub after: Option<u8>,
    pub line_end: &'static [u8],
}

#[derive(Default)]
pub struct Insertion {
    pub paragraphs: Vec<Paragraph>,
    /// The indentation of the closing brace, if an empty body is to be opened up.
    pub closing: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Paragraph {
    pub statements: Vec<Vec<u8>>,
    pub indent: Vec<u8>,
    pub blank_before: bool,
    pub blank_after: bool,
    /// Whether it must start a line, as a statement with a comment above it must.
    pub needs_own_line: bool,
}

impl Between {
    fn read(&self) -> Gap {
        Gap::read_as(&[self.text.as_slice(), self.after.as_slice()].concat(), 0, self.before.is_none())
    }

    fn slice(&self, span: Option<Span>) -> Option<&[u8]> {
        span.map(|span| span.of(&self.text))
    }

    fn ends_scope(&self) -> bool {
        matches!(self.after, None | Some(b'}'))
    }

    /// The gap that is left when the statement between `self` and `next` goes and leaves `comments`.
    pub fn join(&self, comments: &[Vec<u8>], next: &Self, indent: &[u8]) -> Self {
        let (left, right) = (self.read(), next.read());
        let with = |text: Vec<u8>| Self { text, after: next.after, ..*self };
        if comments.is_empty() && left.leading.is_none() && right.trailing.is_none() {
            let closed = with(self.close_up(&left, next, &right));
            let joined = closed.read();
            if closed.slice(joined.trailing) == self.slice(left.trailing)
                && closed.slice(joined.leading) == next.slice(right.leading)
            {
                return closed;
            }
        }

        // Blank lines keep the orphaned comments from attaching to a neighbour.
        let stretch = |gap: &'_ Gap, attached: Option<Span>| {
            let mut loose = gap.blocks.iter().filter(|&&block| Some(block) != attached);
            loose.next().map(|&first| first.to(loose.next_back().copied().unwrap_or(first)))
        };
        let own = comments.join([self.line_end, indent].concat().as_slice());
        let orphans = [
            self.slice(stretch(&left, left.trailing)),
            Some(own.as_slice()),
            next.slice(stretch(&right, right.leading)),
        ];
        let mut text = self.text[..left.trailing.map_or(0, Span::end)].to_vec();
        let blank_line = [self.line_end, self.line_end].concat();
        for orphan in orphans.into_iter().flatten().filter(|orphan| !orphan.is_empty()) {
            let is_first_in_file = self.before.is_none() && text.is_empty();
            text.extend([if is_first_in_file { &[] } else { blank_line.as_slice() }, indent, orphan].concat());
        }
        let resume = right.leading.map_or(next.text.len(), Span::start);
        text.extend(
            [
                if next.ends_scope() { self.line_end } else { &blank_line },
                &next.text[blanks_before(&next.text, resume)..],
            ]
            .concat(),
        );
        with(text)
    }

    /// Joins two gaps as a person would after deleting a statement that had no comments.
    fn close_up(&self, left: &Gap, next: &Self, right: &Gap) -> Vec<u8> {
        let is_first = matches!(self.before, None | Some(b'{')) && left.blocks.is_empty();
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
                    Some(blank_below) if blank_above || is_first => [head, &tail[blank_below.end()..]].concat(),
                    None if is_last => [&head[..first_line], tail].concat(),
                    _ => [head, tail].concat(),
                }
            }
        }
    }

    /// The gap with statements in it: after the comment that trails the previous token, before all others.
    pub fn insert(mut self, insertion: &Insertion) -> Vec<u8> {
        let is_empty_body = (self.before, self.after) == (Some(b'{'), Some(b'}')) && self.text.trim_ascii().is_empty();
        if let Some(closing) = insertion.closing.as_ref().filter(|_| is_empty_body && !self.text.contains(&b'\n')) {
            self.text = [self.line_end, closing].concat();
        }
        let gap = self.read();
        let stays_on_line =
            self.after.is_some() && !self.text.contains(&b'\n') && gap.trailing.is_none() && gap.leading.is_none();
        if self.before.is_none() {
            self.insert_first(insertion, &gap)
        } else if stays_on_line && !insertion.paragraphs.iter().any(|paragraph| paragraph.needs_own_line) {
            self.insert_inline(insertion)
        } else {
            self.insert_lines(insertion, &gap)
        }
    }

    fn lines(&self, paragraphs: &[Paragraph], line_end: &[u8]) -> Vec<u8> {
        let mut out: Vec<u8> = Vec::new();
        for (index, paragraph) in paragraphs.iter().enumerate() {
            if index > 0 && (paragraph.blank_before || paragraphs[index - 1].blank_after) {
                out.extend(line_end);
            }
            paragraph
                .statements
                .iter()
                .for_each(|statement| out.extend([line_end, &paragraph.indent, statement].concat()));
        }
        out
    }

    /// Below a licence header, above the comment of the first statement.
    fn insert_first(&self, insertion: &Insertion, gap: &Gap) -> Vec<u8> {
        let point = blanks_before(&self.text, gap.leading.map_or(self.text.len(), Span::start));
        let (head, tail) = self.text.split_at(point);
        let feeds = head[space_before(head, point)..].iter().filter(|&&byte| byte == b'\n').count();
        let missing = if head.trim_ascii().is_empty() { 0 } else { 2usize.saturating_sub(feeds) };
        let lines = self.lines(&insertion.paragraphs, self.line_end);
        let closing = self.line_end.repeat(if self.after.is_some() { 2 } else { 1 });
        [head, &self.line_end.repeat(missing), &lines[self.line_end.len()..], &closing, tail].concat()
    }

    fn insert_inline(&self, insertion: &Insertion) -> Vec<u8> {
        let space: &[u8] = if self.text.is_empty() { b"" } else { b" " };
        let statements = insertion.paragraphs.iter().flat_map(|paragraph| &paragraph.statements);
        statements.flat_map(|statement| [space, statement].concat()).chain(self.text.iter().copied()).collect()
    }

    fn insert_lines(&self, insertion: &Insertion, gap: &Gap) -> Vec<u8> {
        let (first, last) = (&insertion.paragraphs[0], &insertion.paragraphs[insertion.paragraphs.len() - 1]);
        let after_comment = gap.trailing.map_or(0, Span::end);
        let own_end = line_end_after(&self.text, after_comment);
        let line_end = own_end.map_or(self.line_end, |span| span.of(&self.text));
        let mut out = self.text[..own_end.map_or(after_comment, Span::start)].to_vec();
        // A comment on the lines below a statement trails it only while a blank line follows.
        if first.blank_before || gap.trailing.is_some_and(|comment| self.text[..comment.start()].contains(&b'\n')) {
            out.extend(line_end);
        }
        out.extend(self.lines(&insertion.paragraphs, line_end));

        let rest = &self.text[own_end.map_or(skip_blanks(&self.text, after_comment), Span::end)..];
        let nothing_follows = self.ends_scope() && rest.trim_ascii().is_empty();
        if own_end.is_some() || !rest.is_empty() || self.after.is_some() {
            out.extend(line_end);
        }
        if last.blank_after && !nothing_follows && !ends_line(rest, 0) {
            out.extend(line_end);
        }
        if own_end.is_none() {
            out.extend(if nothing_follows { insertion.closing.as_deref().unwrap_or_default() } else { &last.indent });
        }
        [&out, rest].concat()
    }
}
