//! Collects the edits of one file. The other modules here each add one kind.

use std::collections::{BTreeMap, BTreeSet};

use super::gaps::{Between, Insertion, Paragraph};
use super::patch::{Edit, Patch};
use super::style::{Style, indent_of};
use crate::diagnostic::Diagnostic;
use crate::span::Span;
use crate::syntax::comments::{Gap, is_line_comment};
use crate::syntax::{Document, Outline, Statement, text_start};

pub struct Editor<'a> {
    pub text: &'a [u8],
    pub outline: &'a Outline,
    pub style: Style<'a>,
    edits: Vec<Edit>,
    /// Whole statements to take out, with the comments to leave in their place, by the start of the gap before them.
    removals: BTreeMap<usize, (Span, Vec<Vec<u8>>)>,
    /// Whole statements to put in, by the start of the gap that they go into.
    insertions: BTreeMap<usize, Insertion>,
}

impl<'a> Editor<'a> {
    pub fn new(document: &'a Document) -> Self {
        let (text, outline, style) = (document.text.as_slice(), &document.outline, Style::of(document));
        Self { text, outline, style, edits: Vec::new(), removals: BTreeMap::new(), insertions: BTreeMap::new() }
    }

    pub fn replace(&mut self, span: Span, text: impl AsRef<[u8]>) {
        self.edits.push(Edit { span, text: text.as_ref().into() });
    }

    pub fn insert(&mut self, at: usize, text: impl AsRef<[u8]>) {
        self.replace(Span::empty(at), text);
    }

    /// Replaces tokens, and puts any comments that were among them after the new text.
    pub fn replace_tokens(&mut self, span: Span, text: impl AsRef<[u8]>) {
        self.replace(span, [text.as_ref(), &self.inline_comments(span)].concat());
    }

    /// The comments in `span`, written so that they can follow a token and be followed by one.
    pub fn inline_comments(&self, span: Span) -> Vec<u8> {
        let mut out: Vec<u8> = Vec::new();
        for comment in self.outline.comments_in(span).iter().map(|comment| comment.of(self.text)) {
            out.extend([b" ", comment].concat());
            if is_line_comment(comment) {
                out.extend([self.style.line_end, self.style.indent, self.style.indent].concat());
            }
        }
        out
    }

    pub fn comments_in(&self, span: Span) -> Vec<Vec<u8>> {
        self.outline.comments_in(span).iter().map(|comment| comment.of(self.text).to_vec()).collect()
    }

    pub fn indent_of(&self, at: usize) -> &'a [u8] {
        indent_of(self.text, at).unwrap_or_default()
    }

    /// Removes a statement. Its comments stay.
    pub fn remove_statement(&mut self, statement: Statement) {
        self.replace_statement_by_comments(statement, self.comments_in(statement.span));
    }

    /// Removes a statement, comments inside it included, and leaves `comments`.
    pub fn replace_statement_by_comments(&mut self, statement: Statement, comments: Vec<Vec<u8>>) {
        self.removals.insert(statement.gap, (statement.span, comments));
    }

    pub fn is_removed(&self, statement: Statement) -> bool {
        self.removals.contains_key(&statement.gap)
    }

    /// Adds statements after the `;`, `{` or `}` that ends at `after`, or at the start of the file.
    /// `closing` indents the brace that may follow; `None` keeps a one-line body on its line.
    pub fn insert_statements(&mut self, after: usize, closing: Option<&[u8]>, paragraph: Paragraph) {
        let insertion = self.insertions.entry(after).or_default();
        insertion.closing = closing.map(<[u8]>::to_vec).or(insertion.closing.take());
        insertion.paragraphs.push(paragraph);
    }

    pub fn finish(mut self) -> Result<Patch, Diagnostic> {
        // Where both insert at the start of a statement, the gap's text has to come before the statement's own.
        let inside_statements = std::mem::take(&mut self.edits);
        let starts: BTreeSet<usize> = self.removals.keys().chain(self.insertions.keys()).copied().collect();
        for start in starts {
            if self.removals.contains_key(&start) || self.insertions.contains_key(&start) {
                self.rebuild_gap(start);
            }
        }
        self.edits.extend(inside_statements);
        Patch::new(self.edits).map_err(|span| Diagnostic::bug("two edits overlap").at(span))
    }

    /// Rewrites the text from one statement that stays to the next.
    fn rebuild_gap(&mut self, start: usize) {
        let (text, line_end) = (self.text, self.style.line_end);
        let between = |from: usize, removals: &BTreeMap<usize, (Span, Vec<Vec<u8>>)>| {
            let (end, after) = match removals.get(&from) {
                Some((span, _)) => (span.start(), Some(b';')),
                None => {
                    let end = Gap::read(text, from).end;
                    (end, text.get(end).copied())
                }
            };
            (
                Between {
                    before: text[text_start(text)..from].last().copied(),
                    text: text[from..end].to_vec(),
                    after,
                    line_end,
                },
                end,
            )
        };
        let mut cursor = start;
        let (mut gap, mut end) = between(start, &self.removals);
        let mut insertion = self.insertions.remove(&start).unwrap_or_default();
        while let Some((span, comments)) = self.removals.remove(&cursor) {
            cursor = span.end();
            let (next, next_end) = between(cursor, &self.removals);
            (gap, end) = (gap.join(&comments, &next, self.indent_of(span.start())), next_end);
            insertion.paragraphs.extend(self.insertions.remove(&cursor).into_iter().flat_map(|more| more.paragraphs));
        }
        let new = if insertion.paragraphs.is_empty() { gap.text } else { gap.insert(&insertion) };

        let old = &text[start..end];
        let prefix = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
        let suffix = old[prefix..].iter().rev().zip(new[prefix..].iter().rev()).take_while(|(a, b)| a == b).count();
        self.replace(Span::new(start + prefix, end - suffix), &new[prefix..new.len() - suffix]);
    }
}
