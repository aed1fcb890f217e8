//! Checks that every comment is still there, and still documents what it did.

use rustc_hash::FxHashMap;

use super::{Aspect, Comparison};
use crate::span::Span;
use crate::syntax::comments::{Gap, same_words, words};
use crate::syntax::{Document, ElementId, Statement};

impl Comparison<'_> {
    pub(super) fn comments(&mut self) {
        let (old, new) = (self.old.document, self.new.document);
        let show = |comment: Option<&[u8]>| {
            comment.map_or("none".to_owned(), |text| {
                format!("{:.60?}", String::from_utf8_lossy(&text[..text.len().min(60)]))
            })
        };
        let (mut old_gaps, mut new_gaps) = (Gaps::new(old), Gaps::new(new));
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            for (before, after) in old_gaps.attached(pair.0).into_iter().zip(new_gaps.attached(pair.1)) {
                if before.is_some_and(|before| !after.is_some_and(|after| same_words(before, after))) {
                    self.differ(pair, Aspect::Comment, show(before), show(after));
                }
            }
        }

        if all_comments(old).eq(all_comments(new)) {
            return;
        }
        let mut left: FxHashMap<Vec<&[u8]>, usize> = FxHashMap::default();
        all_comments(new).for_each(|comment| *left.entry(words(comment).collect()).or_default() += 1);
        for comment in all_comments(old) {
            match left.get_mut(&words(comment).collect::<Vec<&[u8]>>()) {
                Some(count @ 1..) => *count -= 1,
                _ => self.differ(self.pairs[0], Aspect::Comment, show(Some(comment)), "gone"),
            }
        }
    }
}

fn all_comments(document: &Document) -> impl Iterator<Item = &[u8]> {
    document.outline.comments.iter().map(|comment| comment.of(&document.text))
}

/// Reads gaps. The one after an element is usually the one before the next, so the last is kept.
struct Gaps<'a> {
    document: &'a Document,
    last: Option<(usize, [Option<Span>; 2])>,
}

impl<'a> Gaps<'a> {
    fn new(document: &'a Document) -> Self {
        Self { document, last: None }
    }

    /// The trailing and the leading comment in the gap at `start`.
    fn read(&mut self, start: usize) -> [Option<&'a [u8]>; 2] {
        let text = &self.document.text;
        let last = self.last.filter(|(read, _)| *read == start).unwrap_or_else(|| {
            let gap = Gap::read(text, start);
            (start, [gap.trailing, gap.leading])
        });
        self.last = Some(last);
        last.1.map(|comment| comment.map(|span| span.of(text)))
    }

    /// The comments above and after the element. A file's are those of its package, and a group's its message's.
    fn attached(&mut self, id: ElementId) -> [Option<&'a [u8]>; 2] {
        let (outline, element) = (&self.document.outline, &self.document.outline[id]);
        let (statement, body): (Option<Statement>, Option<Span>) = match element.field() {
            _ if id == ElementId::FILE => (outline.package, None),
            Some(field) if field.group.is_some() => (None, None),
            _ => (Some(element.statement), element.body()),
        };
        statement
            .map_or([None, None], |it| [self.read(it.gap)[1], self.read(body.map_or(it.span.end(), Span::start))[0]])
    }
}
