//! The edit engine: replacements of byte ranges that never overlap.

use crate::engine::span::Span;

/// The replacement of one range of bytes with new text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub text: Box<[u8]>,
}

/// A set of edits to one text, sorted by position and never overlapping.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Patch(Box<[Edit]>);

impl Patch {
    /// Sorts `edits` into a patch. Insertions at one offset keep their order. If two edits overlap, fails with the span
    /// of the second.
    pub fn new(mut edits: Vec<Edit>) -> Result<Self, Span> {
        edits.sort_by_key(|edit| edit.span);
        match edits.windows(2).find(|pair| pair[0].span.end() > pair[1].span.start()) {
            Some(pair) => Err(pair[1].span),
            None => Ok(Self(edits.into())),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(&self, old: &[u8]) -> Vec<u8> {
        let mut new: Vec<u8> = Vec::with_capacity(old.len() + self.0.iter().map(|edit| edit.text.len()).sum::<usize>());
        let mut done = 0;
        for edit in &self.0 {
            new.extend_from_slice(&old[done..edit.span.start()]);
            new.extend_from_slice(&edit.text);
            done = edit.span.end();
        }
        new.extend_from_slice(&old[done..]);
        new
    }

    /// Returns each edit's range in the old text and in the new.
    pub fn regions(&self) -> impl Iterator<Item = (Span, Span)> {
        self.0.iter().scan((0, 0), |(old_end, new_end), edit| {
            let start = *new_end + edit.span.start() - *old_end;
            (*old_end, *new_end) = (edit.span.end(), start + edit.text.len());
            Some((edit.span, Span::new(start, *new_end)))
        })
    }

    /// Maps a span of the patched text back to the old text. Offsets in inserted text map to the start of their edit.
    pub fn old_span(&self, span: Span) -> Span {
        self.old_spans()(span)
    }

    /// Returns a function that does what [`old_span`](Self::old_span) does, but faster for many spans.
    pub fn old_spans(&self) -> impl Fn(Span) -> Span + use<> {
        let regions: Vec<(Span, Span)> = self.regions().collect();
        let back = move |at: usize| match regions[..regions.partition_point(|(_, new)| new.start() <= at)].last() {
            Some((old, new)) if at < new.end() => old.start(),
            Some((old, new)) => old.end() + at - new.end(),
            None => at,
        };
        move |span| Span::new(back(span.start()), back(span.end()))
    }

    /// Composes this patch and `next` into one patch of the original text. `result` is the text after both.
    pub fn then(&self, next: &Self, result: &[u8]) -> Self {
        // Every edit as a range of the intermediate text, with its length in the original text and in the final one.
        let first = self.regions().map(|(old, middle)| (middle, old.range().len(), middle.range().len()));
        let second = next.regions().map(|(middle, new)| (middle, middle.range().len(), new.range().len()));
        let mut touched: Vec<(Span, usize, usize)> = first.chain(second).collect();
        touched.sort_by_key(|(middle, ..)| *middle);

        let mut edits: Vec<Edit> = Vec::new();
        let (mut to_old, mut to_new) = (0isize, 0isize);
        let mut touched = touched.into_iter().peekable();
        while let Some(&(head, ..)) = touched.peek() {
            let (start, mut end) = (head.start(), head.end());
            let (old_start, new_start) = (start.saturating_add_signed(to_old), start.saturating_add_signed(to_new));
            while let Some((middle, old_length, new_length)) = touched.next_if(|(middle, ..)| middle.start() <= end) {
                end = end.max(middle.end());
                to_old += old_length as isize - middle.range().len() as isize;
                to_new += new_length as isize - middle.range().len() as isize;
            }
            let text = result[new_start..end.saturating_add_signed(to_new)].into();
            edits.push(Edit { span: Span::new(old_start, end.saturating_add_signed(to_old)), text });
        }
        Self(edits.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    type EditStep = (usize, usize, Vec<u8>);

    /// Builds a patch of `text` from steps of (bytes to keep, bytes to drop, bytes to insert). Also returns the text
    /// that it should produce.
    fn patch(text: &[u8], steps: &[EditStep]) -> (Patch, Vec<u8>) {
        let (mut edits, mut expected, mut at) = (Vec::new(), Vec::new(), 0);
        for (keep, drop, insert) in steps {
            let start = text.len().min(at + keep);
            let end = text.len().min(start + drop);
            expected.extend([&text[at..start], insert].concat());
            edits.push(Edit { span: Span::new(start, end), text: insert.as_slice().into() });
            at = end;
        }
        expected.extend(&text[at..]);
        (Patch::new(edits).unwrap(), expected)
    }

    fn steps() -> impl Strategy<Value = Vec<EditStep>> {
        vec((0..6usize, 0..4usize, vec(any::<u8>(), 0..4)), 0..8)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn patches_apply_and_compose_on_any_bytes(old in vec(any::<u8>(), 0..60), first in steps(), second in steps()) {
            let (first, middle) = patch(&old, &first);
            let (second, new) = patch(&middle, &second);
            prop_assert_eq!(first.apply(&old), middle);
            prop_assert_eq!(first.then(&second, &new).apply(&old), new);
        }
    }

    #[test]
    fn overlapping_edits_are_refused() {
        let edit = |start, end| Edit { span: Span::new(start, end), text: Box::default() };
        assert_eq!(Patch::new(vec![edit(3, 6), edit(0, 4)]), Err(Span::new(3, 6)));
    }
}
