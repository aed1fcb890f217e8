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
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            for (side, (old_gap, new_gap)) in
                [Side::Above, Side::After].into_iter().zip(gaps(old, pair.0).into_iter().zip(gaps(new, pair.1)))
            {
                let Some(old_gap) =
                    old_gap.filter(|&gap| !new_gap.is_some_and(|other| is_same_gap((old, gap), (new, other))))
                else {
                    continue;
                };
                let (before, after) = (side.comment(old, old_gap), new_gap.and_then(|gap| side.comment(new, gap)));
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

#[derive(Clone, Copy)]
enum Side {
    Above,
    After,
}

impl Side {
    /// The comment in the gap at `start` that documents an element on this side of it.
    fn comment(self, document: &Document, start: usize) -> Option<&[u8]> {
        let gap = Gap::read(&document.text, start);
        if matches!(self, Self::Above) { gap.leading } else { gap.trailing }.map(|span| span.of(&document.text))
    }
}

/// Where the gaps above and after the element start. A file's comments are those of its package, and a
/// group's those of its message.
fn gaps(document: &Document, id: ElementId) -> [Option<usize>; 2] {
    let element = &document.outline[id];
    let (statement, body): (Option<Statement>, Option<Span>) = match element.field() {
        _ if id == ElementId::FILE => (document.outline.package, None),
        Some(field) if field.group.is_some() => (None, None),
        _ => (Some(element.statement), element.body()),
    };
    [statement.map(|it| it.gap), statement.map(|it| body.map_or(it.span.end(), Span::start))]
}

/// Whether two gaps have the same bytes and the same byte on either side, and so need not be read.
fn is_same_gap((old, old_start): (&Document, usize), (new, new_start): (&Document, usize)) -> bool {
    let Some(length) = old.next_token(old_start).map(|token| token - old_start + 2) else { return false };
    matches!((old_start.checked_sub(1), new_start.checked_sub(1)), (Some(a), Some(b)) if new.text[b..].starts_with(&old.text[a..a + length]))
}
