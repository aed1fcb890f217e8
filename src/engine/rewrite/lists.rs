//! Removes entries from comma-separated lists and literals, moving their comments out, and appends entries in a list's
//! own layout.

use super::continuations::RunOnComment;
use super::editor::Editor;
use super::style::LayoutMode;
use super::whitespace::{
    blanks_before, column_of, indent_of, is_one_line, line_end_after, reindented, space_after, space_before,
};
use crate::engine::span::Span;
use crate::engine::syntax::comments::{is_line_comment, skip_blanks};
use crate::engine::syntax::{ListItem, Statement};

impl Editor<'_> {
    /// Removes from the list `whole` each item whose flag is true, with a comma for each and the displaced comments. At
    /// least one item must stay.
    pub fn remove_items(&mut self, whole: Span, items: &[(ListItem, bool)]) {
        let last_kept = items.iter().rposition(|(_, removed)| !removed).unwrap_or_default();
        let mut spans: Vec<Span> = self.displaced_between(whole, items);
        for (index, (item, removed)) in items.iter().enumerate() {
            if *removed {
                spans.push(item.span);
            }
            if *removed || index == last_kept {
                spans.extend(item.comma);
            }
        }
        self.erase(spans);
    }

    /// Removes the tokens in `spans`, and the whitespace that this leaves over. Comments stay, unless displaced.
    pub fn erase(&mut self, mut spans: Vec<Span>) {
        spans.sort();
        let text = self.text;
        let mut pieces: Vec<Span> = Vec::new();
        for span in spans {
            let comments = self.staying_comments(span);
            let starts =
                [span.start()].into_iter().chain(comments.iter().map(|comment| space_after(text, comment.end())));
            let ends = comments.iter().map(|comment| space_before(text, comment.start())).chain([span.end()]);
            for (start, end) in starts.zip(ends).filter(|(start, end)| start < end) {
                match pieces.last_mut() {
                    Some(last) if space_after(text, last.end()) == start => *last = Span::new(last.start(), end),
                    _ => pieces.push(Span::new(start, end)),
                }
            }
        }
        for piece in pieces {
            self.replace(self.with_spare_space(piece), "");
        }
    }

    /// Returns the start of the whitespace before `at`. `None` if that whitespace ends a line comment, and so cannot be
    /// removed.
    pub fn back_to_token(&self, at: usize) -> Option<usize> {
        let start = space_before(self.text, at);
        let comments = &self.outline.comments;
        let previous = comments[..comments.partition_point(|comment| comment.start() < start)].last();
        previous.is_none_or(|comment| comment.end() < start || !is_line_comment(comment.of(self.text))).then_some(start)
    }

    /// Extends `piece`, which is about to be removed, over the whitespace that would be left over.
    fn with_spare_space(&self, piece: Span) -> Span {
        let (text, start, end) = (self.text, piece.start(), piece.end());
        let (left, right) = (blanks_before(text, start), skip_blanks(text, end));
        let is_word =
            |at: usize| text.get(at).is_some_and(|byte| byte.is_ascii_alphanumeric() || b"_\"'".contains(byte));
        let closes = matches!(text.get(right), Some(b']' | b'}' | b'>' | b';'));
        match (indent_of(text, start), line_end_after(text, end)) {
            (Some(_), Some(line_end)) => Span::new(left, line_end.end()),
            (Some(_), None) if closes => {
                self.back_to_token(start).map_or(Span::new(start, right), |from| Span::new(from, end))
            }
            (Some(_), None) => Span::new(start, right),
            _ if matches!(text[start - 1], b'[' | b'{' | b'<') => Span::new(start, space_after(text, end)),
            _ if is_word(left - 1) && is_word(end) => piece,
            _ => Span::new(left, end),
        }
    }

    /// Returns the text to append for `options`, each preceded by a comma. They get lines of their own if the entry
    /// `previous` has one.
    fn following(&self, previous: Span, options: &[String]) -> Vec<u8> {
        let separator = indent_of(self.text, previous.start())
            .map_or(self.wrapping().spacing.comma.into(), |it| [b",", self.style.line_end, it].concat());
        options.iter().flat_map(|option| [&separator, option.as_bytes()].concat()).collect()
    }

    /// Adds `options` after `last`, the final entry of `list`, in the same layout.
    pub fn append_items(&mut self, list: Span, last: Span, options: &[String]) {
        let text = self.following(last, options);
        // A comment after the last entry stays on that entry's line.
        let on_its_line = |comment: &&Span| !self.text[last.end()..comment.start()].contains(&b'\n');
        let comments = self.staying_comments(Span::new(last.end(), list.end()));
        let with_later_lines = |&comment: &Span| match RunOnComment::at(self.text, comment) {
            Some(run) if self.style.mode != LayoutMode::Bare => run.span,
            _ => comment,
        };
        let comment = comments.iter().take_while(on_its_line).last().map(with_later_lines);
        match comment {
            Some(comment) if indent_of(self.text, last.start()).is_some() && !text.is_empty() => {
                self.insert(last.end(), ",");
                self.insert(comment.end(), &text[1..]);
            }
            _ => self.insert(last.end(), text),
        }
    }

    /// Marks as displaced the comments of each item whose flag is true, so that [`erase`](Self::erase) removes them
    /// too. `whole` is the span of the list.
    ///
    /// The comments end up below the statement, since inside it they would read as comments on another entry.
    pub fn displace_comments(&mut self, whole: Span, items: &[(ListItem, bool)]) {
        if self.style.mode == LayoutMode::Bare {
            return;
        }
        let mut start = whole.start();
        for (index, &(item, goes)) in items.iter().enumerate() {
            let next = items.get(index + 1).map(|(next, _)| next.span.start());
            let end = self.end_of_comments_after(item, next, whole);
            if index == 0 {
                start = self.end_of_opening_comments(whole, item);
            }
            if goes {
                self.displaced.extend(self.outline.comments_in(Span::new(start, end)));
            }
            start = end;
        }
    }

    /// Returns the end of the comments on the line where a list opens. They are about the list, not about its `first`
    /// item.
    fn end_of_opening_comments(&self, whole: Span, first: ListItem) -> usize {
        let above = Span::new(whole.start(), first.span.start());
        if is_one_line(above.of(self.text)) { whole.start() } else { self.end_of_trailing_comments(above) }
    }

    /// Returns the end of the comments that follow `item` and belong to it. `next` is the start of the next item.
    fn end_of_comments_after(&self, item: ListItem, next: Option<usize>, whole: Span) -> usize {
        let own_end = item.comma.unwrap_or(item.span).end();
        let is_on_its_line = |at: usize| is_one_line(&self.text[item.span.end()..at]);
        match next {
            Some(next) if is_on_its_line(next) && item.comma.is_some() => own_end,
            _ => self.end_of_trailing_comments(Span::new(item.span.end(), next.unwrap_or(whole.end()))),
        }
    }

    /// Returns the end of the comments that start on the first line of `gap`, including the lines on which they
    /// continue.
    fn end_of_trailing_comments(&self, gap: Span) -> usize {
        let on_first_line = |comment: &&Span| is_one_line(&self.text[gap.start()..comment.start()]);
        match self.outline.comments_in(gap).iter().take_while(on_first_line).last() {
            Some(&last) => RunOnComment::at(self.text, last).map_or(last, |run| run.span).end().min(gap.end()),
            None => gap.start(),
        }
    }

    /// Returns the displaced comments in `whole` that lie between `items`. Those inside an item are removed with the
    /// item.
    pub fn displaced_between(&self, whole: Span, items: &[(ListItem, bool)]) -> Vec<Span> {
        let is_inside = |comment: Span| {
            let earlier = &items[..items.partition_point(|(item, _)| item.span.start() <= comment.start())];
            earlier.last().is_some_and(|(item, _)| item.span.contains(comment))
        };
        let comments = self.outline.comments_in(whole).iter().copied();
        comments.filter(|comment| self.displaced.contains(comment) && !is_inside(*comment)).collect()
    }

    /// Writes the displaced comments found in `part`, a span within `statement`, below the statement.
    pub fn leave_displaced_comments(&mut self, statement: Statement, part: Span) {
        let (text, indent) = (self.text, self.indent_of(statement.span.start()));
        let moved = |comment: &Span| {
            let under_first = || b" ".repeat(column_of(text, comment.start()));
            let old = indent_of(text, comment.start()).map_or_else(under_first, <[u8]>::to_vec);
            reindented(comment.of(text), &old, indent)
        };
        let displaced = self.outline.comments_in(part).iter().filter(|comment| self.displaced.contains(comment));
        let comments: Vec<Vec<u8>> = displaced.map(moved).collect();
        if !comments.is_empty() {
            self.leave_comments(statement, &comments);
        }
    }
}
