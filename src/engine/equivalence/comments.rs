//! Checks that every comment is still there, and documents what it did and nothing else.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Aspect, Comparison, ElementPair};
use crate::engine::span::Span;
use crate::engine::syntax::comments::{CommentGap, same_words, words};
use crate::engine::syntax::{Document, ElementId, NamePart, Reserved, Statement, is_identifier};

/// The offsets of the two gaps in which protoc looks for a statement's comments: the gap above the statement, and the
/// one after its `;` or `{`.
#[derive(Clone, Copy, Default)]
struct CommentGaps([Option<usize>; 2]);

impl CommentGaps {
    fn of(statement: Statement) -> Self {
        Self([Some(statement.gap), Some(statement.span.end())])
    }

    fn of_block(statement: Statement, body_start: usize) -> Self {
        Self([Some(statement.gap), Some(body_start)])
    }

    /// Returns the gaps that hold an element's comments. A file's comments are those of its `package` statement. A
    /// group's belong to its message, so its field has none.
    fn of_element(document: &Document, id: ElementId) -> Self {
        let element = &document.outline[id];
        match (element.field(), element.body()) {
            _ if id == ElementId::FILE => document.outline.package.map(Self::of).unwrap_or_default(),
            (Some(field), _) if field.group.is_some() => Self::default(),
            (_, Some(body)) => Self::of_block(element.statement, body.start()),
            (_, None) => Self::of(element.statement),
        }
    }

    /// Returns the gaps that hold the comments of an `extend` block, if the element `id` is that block's first field.
    fn of_extend(document: &Document, id: ElementId) -> Self {
        let element = &document.outline[id];
        let gaps = || {
            let extend = &document.outline.extends[element.field()?.extend?];
            let body_start = document.next_token(extend.extendee.span.end())? + 1;
            (body_start == element.statement.gap).then(|| Self::of_block(extend.statement, body_start))
        };
        gaps().unwrap_or_default()
    }
}

/// Identifies a statement that is not an element, such as an import or an option, within the element that contains it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum StatementKey<'a> {
    Header,
    Import(&'a str),
    Option(&'a [NamePart]),
    ReservedName(&'a [u8]),
    ReservedNumber(i64),
}

impl Comparison<'_> {
    pub(super) fn comments(&mut self) {
        let (old, new) = (self.old.document, self.new.document);
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            self.documentation(pair, CommentGaps::of_element(old, pair.0), CommentGaps::of_element(new, pair.1));
            self.non_element_statements(pair);
            self.documentation(pair, CommentGaps::of_extend(old, pair.0), CommentGaps::of_extend(new, pair.1));
        }

        if all_comments(old).eq(all_comments(new)) {
            return;
        }
        let mut left: FxHashMap<Vec<&[u8]>, usize> = FxHashMap::default();
        all_comments(new).for_each(|comment| *left.entry(words(comment).collect()).or_default() += 1);
        for comment in all_comments(old) {
            match left.get_mut(&words(comment).collect::<Vec<&[u8]>>()) {
                Some(count @ 1..) => *count -= 1,
                _ => self.add_difference(self.pairs[0], Aspect::Comment, show(Some(comment)), "gone"),
            }
        }
    }

    /// Compares one statement's leading and trailing comments in the two files, and reports any difference on the
    /// element `pair`.
    fn documentation(&mut self, pair: ElementPair, old_gaps: CommentGaps, new_gaps: CommentGaps) {
        let (old, new) = (self.old.document, self.new.document);
        let sides: [fn(CommentGap) -> Option<Span>; 2] = [|gap| gap.leading, |gap| gap.trailing];
        for (side, (old_gap, new_gap)) in sides.into_iter().zip(old_gaps.0.into_iter().zip(new_gaps.0)) {
            if old_gap.zip(new_gap).is_some_and(|(a, b)| is_same_gap((old, a), (new, b))) {
                continue;
            }
            let [before, after] = [(old, old_gap), (new, new_gap)]
                .map(|(document, gap)| Some(side(CommentGap::read(&document.text, gap?))?.of(&document.text)));
            // Some versions of memcmp are very slow on an empty slice that points nowhere.
            if before.or(after).is_some() && !same_words(before.unwrap_or_default(), after.unwrap_or_default()) {
                self.add_difference(pair, Aspect::Comment, show(before), show(after));
            }
        }
    }

    /// Compares the comments of the options, imports and other non-element statements inside `pair`. A new statement
    /// must have no comments. A removed one is not checked, since its comments become detached.
    fn non_element_statements(&mut self, pair: ElementPair) {
        let (old, new) = (self.old.document, self.new.document);
        let (old_element, new_element) = (&old.outline[pair.0], &new.outline[pair.1]);
        if new_element.body().is_none()
            || old_element.body().map(|it| it.of(&old.text)) == new_element.body().map(|it| it.of(&new.text))
        {
            return;
        }
        let mut unpaired: BTreeMap<StatementKey, Vec<CommentGaps>> = BTreeMap::new();
        for (key, gaps) in statements_in(old, pair.0).into_iter().rev() {
            unpaired.entry(key).or_default().push(gaps);
        }
        for (key, gaps) in statements_in(new, pair.1) {
            self.documentation(pair, unpaired.get_mut(&key).and_then(Vec::pop).unwrap_or_default(), gaps);
        }
    }
}

/// Returns the non-element statements inside `id`, such as options and `reserved`. Those with the same key are in
/// source order.
fn statements_in(document: &Document, id: ElementId) -> Vec<(StatementKey<'_>, CommentGaps)> {
    let (outline, element) = (&document.outline, &document.outline[id]);
    let options = element
        .options
        .iter()
        .filter_map(|it| Some((StatementKey::Option(&it.name), CommentGaps::of(it.statement()?))));
    let reserved = element.reserved().iter().filter_map(|it| Some((reserved_key(it)?, CommentGaps::of(it.statement))));
    let mut statements: Vec<(StatementKey, CommentGaps)> = options.chain(reserved).collect();
    if id == ElementId::FILE {
        statements
            .extend(outline.header.iter().map(|header| (StatementKey::Header, CommentGaps::of(header.statement))));
        statements
            .extend(outline.imports.iter().map(|it| (StatementKey::Import(&it.path), CommentGaps::of(it.statement))));
    }
    statements
}

/// Identifies a `reserved` statement by its first valid name, or else its first number. Names that are not identifiers
/// do not survive an upgrade, so they are skipped.
fn reserved_key(reserved: &Reserved) -> Option<StatementKey<'_>> {
    let name = reserved.names.iter().find(|name| is_identifier(&name.name));
    name.map(|it| StatementKey::ReservedName(&it.name))
        .or(reserved.ranges.first().map(|it| StatementKey::ReservedNumber(it.first)))
}

fn all_comments(document: &Document) -> impl Iterator<Item = &[u8]> {
    document.outline.comments.iter().map(|comment| comment.of(&document.text))
}

fn show(comment: Option<&[u8]>) -> String {
    comment.map_or("none".to_owned(), |text| format!("{:.60?}", String::from_utf8_lossy(&text[..text.len().min(60)])))
}

/// Whether two gaps between statements, and the byte on either side, are identical, so that their comments are too.
fn is_same_gap((old, old_start): (&Document, usize), (new, new_start): (&Document, usize)) -> bool {
    let Some(length) = old.next_token(old_start).map(|token| token - old_start + 2) else { return false };
    matches!((old_start.checked_sub(1), new_start.checked_sub(1)), (Some(a), Some(b)) if new.text[b..].starts_with(&old.text[a..a + length]))
}
