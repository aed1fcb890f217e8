//! The comments of an entry that leaves a list or a literal. They go below the statement, since inside it they
//! would read as comments on another entry.

use super::continuations::RunOn;
use super::editor::Editor;
use super::style::Manner;
use super::whitespace::{column_of, indent_of, is_one_line, reindented};
use crate::engine::span::Span;
use crate::engine::syntax::{Item, Statement};

impl Editor<'_> {
    /// Marks as displaced the comments of each item whose flag is true, so that [`erase`](Self::erase) removes them
    /// too. `whole` is the span of the list.
    ///
    /// The comments end up below the statement, since inside it they would read as comments on another entry.
    pub fn displace_comments(&mut self, whole: Span, items: &[(Item, bool)]) {
        if self.style.manner == Manner::Bare {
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
    fn end_of_opening_comments(&self, whole: Span, first: Item) -> usize {
        let above = Span::new(whole.start(), first.span.start());
        if is_one_line(above.of(self.text)) { whole.start() } else { self.end_of_trailing_comments(above) }
    }

    /// Returns the end of the comments that follow `item` and belong to it. `next` is the start of the next item.
    fn end_of_comments_after(&self, item: Item, next: Option<usize>, whole: Span) -> usize {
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
            Some(&last) => RunOn::at(self.text, last).map_or(last, |run| run.span).end().min(gap.end()),
            None => gap.start(),
        }
    }

    /// Returns the displaced comments in `whole` that lie between `items`. Those inside an item are removed with the
    /// item.
    pub fn displaced_between(&self, whole: Span, items: &[(Item, bool)]) -> Vec<Span> {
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
