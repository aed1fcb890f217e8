//! Collects the text edits of one file. Most other modules in this folder add methods to [`Editor`] for one kind of
//! change.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::continuations::RunOnComment;
use super::gaps::{CommentChanges, GapText, Insertion, Paragraph};
use super::patch::{Edit, Patch};
use super::style::{LayoutMode, Style};
use super::whitespace::indent_of;
use super::wrapping::Wrapping;
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;
use crate::engine::syntax::comments::{CommentGap, is_line_comment};
use crate::engine::syntax::{Document, Outline, Statement, text_start};

/// Collects the edits to one file's text, and turns them into a [`Patch`].
pub struct Editor<'a> {
    pub text: &'a [u8],
    pub outline: &'a Outline,
    pub style: &'a Style<'a>,
    /// The comments whose entry is being removed from a list or literal. They move below the statement.
    pub displaced: BTreeSet<Span>,
    /// How the file lays out bracketed lists. Computed on first use, since most changes touch no list.
    wrapping: OnceCell<Wrapping>,
    edits: Vec<Edit>,
    /// The statements to remove, each with the comments to leave in its place. Keyed by the offset of the gap
    /// (whitespace and comments) before the statement.
    removals: BTreeMap<usize, (Span, Vec<Vec<u8>>)>,
    /// The statements to insert, keyed by the offset of the gap between statements that they go into.
    insertions: BTreeMap<usize, Insertion>,
    /// The changes to the comments between statements, keyed by the offset of their gap.
    amendments: BTreeMap<usize, CommentChanges>,
}

impl<'a> Editor<'a> {
    pub fn new(document: &'a Document, style: &'a Style<'a>) -> Self {
        Self {
            text: &document.text,
            outline: &document.outline,
            style,
            displaced: BTreeSet::new(),
            wrapping: OnceCell::new(),
            edits: Vec::new(),
            removals: BTreeMap::new(),
            insertions: BTreeMap::new(),
            amendments: BTreeMap::new(),
        }
    }

    pub fn wrapping(&self) -> &Wrapping {
        self.wrapping.get_or_init(|| Wrapping::of(self.style))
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

    /// Returns the text of `part` with its pending edits applied. Only the most recent edits are searched, back to the
    /// first that lies outside `whole`.
    pub fn edited(&self, part: Span, whole: Span) -> Vec<u8> {
        let latest = self.edits.iter().rev().take_while(|edit| whole.contains(edit.span));
        let mut edits: Vec<&Edit> = latest.filter(|edit| part.contains(edit.span)).collect();
        edits.sort_by_key(|edit| edit.span);
        let (mut text, mut done) = (Vec::new(), part.start());
        for edit in edits {
            text.extend([&self.text[done.min(edit.span.start())..edit.span.start()], &edit.text].concat());
            done = edit.span.end();
        }
        [&text, &self.text[done..part.end()]].concat()
    }

    /// Replaces `span`, and discards the most recent pending edits for as long as they lie inside it.
    pub fn overwrite(&mut self, span: Span, text: impl AsRef<[u8]>) {
        while self.edits.pop_if(|edit| span.contains(edit.span)).is_some() {}
        self.replace(span, text);
    }

    /// Returns the comments that stay in `span`, spaced so that they can stand between two tokens.
    pub fn inline_comments(&self, span: Span) -> Vec<u8> {
        let mut out: Vec<u8> = Vec::new();
        for comment in self.staying_comments(span).iter().map(|comment| comment.of(self.text)) {
            out.extend([b" ", comment].concat());
            if is_line_comment(comment) {
                out.extend([self.style.line_end, self.style.indent, self.style.indent].concat());
            }
        }
        out
    }

    /// Returns the comments in `span`, except those that move out along with a removed list entry.
    pub fn staying_comments(&self, span: Span) -> Vec<Span> {
        self.outline.comments_in(span).iter().copied().filter(|comment| !self.displaced.contains(comment)).collect()
    }

    pub fn comments_in(&self, span: Span) -> Vec<Vec<u8>> {
        self.staying_comments(span).iter().map(|comment| comment.of(self.text).to_vec()).collect()
    }

    pub fn indent_of(&self, at: usize) -> &'a [u8] {
        indent_of(self.text, at).unwrap_or_default()
    }

    /// Removes a statement. Its comments stay.
    pub fn remove_statement(&mut self, statement: Statement) {
        self.replace_statement_by_comments(statement, self.comments_in(statement.span));
    }

    /// Removes a statement together with the comments inside it, and writes `comments` in its place.
    pub fn replace_statement_by_comments(&mut self, statement: Statement, comments: Vec<Vec<u8>>) {
        self.removals.insert(statement.gap, (statement.span, comments));
    }

    pub fn is_removed(&self, statement: Statement) -> bool {
        self.removals.contains_key(&statement.gap)
    }

    /// Inserts statements after the `;`, `{` or `}` that ends at `after`, or at the start of the file. If they open up
    /// an empty body, `closing` is the indentation of its closing brace; `None` keeps a one-line body on its line.
    pub fn insert_statements(&mut self, after: usize, closing: Option<&[u8]>, paragraph: Paragraph) {
        let insertion = self.insertions.entry(after).or_default();
        insertion.closing = closing.map(<[u8]>::to_vec).or(insertion.closing.take());
        insertion.paragraphs.push(paragraph);
    }

    /// Returns the pending changes to the comments in the gap at offset `start`, for the caller to add to. New comments
    /// there are indented like `statement`.
    pub fn amend(&mut self, start: usize, statement: Statement) -> &mut CommentChanges {
        let indent = self.indent_of(statement.span.start()).to_vec();
        self.amendments.entry(start).or_insert_with(|| CommentChanges { indent, ..CommentChanges::default() })
    }

    /// Writes `comments` below the statement, set off so that protoc attaches them to no declaration.
    pub fn leave_comments(&mut self, statement: Statement, comments: &[Vec<u8>]) {
        let separator = [self.style.line_end, self.indent_of(statement.span.start())].concat();
        self.amend(statement.span.end(), statement).loose.push(comments.join(separator.as_slice()));
    }

    /// Removes and returns the leading and trailing comments of a statement that is being moved. Each includes the
    /// whitespace between it and the statement.
    pub fn take_comments(&mut self, statement: Statement) -> (&'a [u8], &'a [u8]) {
        let (text, span) = (self.text, statement.span);
        let start = CommentGap::read(text, statement.gap).leading.unwrap_or(span).start();
        let end = CommentGap::read(text, span.end()).trailing.unwrap_or(span).end();
        self.amend(statement.gap, statement).leading = Some(Vec::new());
        self.amend(span.end(), statement).trailing = Some(Vec::new());
        (&text[start..span.start()], &text[span.end()..end])
    }

    pub fn finish(mut self) -> Result<Patch, Diagnostic> {
        // If a gap and the statement after it both insert at one offset, the gap's text has to come first.
        let inside_statements = std::mem::take(&mut self.edits);
        let starts: BTreeSet<usize> =
            self.removals.keys().chain(self.insertions.keys()).chain(self.amendments.keys()).copied().collect();
        let mut next_free = 0;
        for start in starts {
            if start >= next_free {
                next_free = self.rebuild_gap(start) + 1;
            }
        }
        self.edits.extend(inside_statements);
        Patch::new(self.edits).map_err(|span| Diagnostic::bug("two edits overlap").at(span))
    }

    /// Returns the gap between statements that begins at `start`, with its pending comment changes applied, and its end
    /// offset.
    fn gap_at(&self, start: usize) -> (GapText, usize) {
        let (text, end) = (self.text, CommentGap::read(self.text, start).end);
        let before = text[text_start(text)..start].last().copied();
        let gap = GapText {
            before,
            text: text[start..end].to_vec(),
            after: text.get(end).copied(),
            line_end: self.style.line_end,
        };
        (self.amendments.get(&start).map(|amendment| gap.amended(amendment)).unwrap_or(gap), end)
    }

    /// Returns the text from `start` to the end of the trailing comment there, if that comment continues on lines that
    /// protoc attaches to no declaration.
    fn lines_run_on(&self, start: usize) -> Option<&'a [u8]> {
        let gap = CommentGap::read(self.text, start);
        let end = RunOnComment::at(self.text, gap.trailing?)?.span.end();
        let is_loose = gap.leading.is_none_or(|leading| leading.start() > end);
        if is_loose && self.style.mode != LayoutMode::Bare { Some(&self.text[start..end]) } else { None }
    }

    /// Applies the removals, insertions and comment changes from the gap at `start` up to the next statement that
    /// stays. Returns the offset of that statement.
    fn rebuild_gap(&mut self, start: usize) -> usize {
        let (text, mut cursor) = (self.text, start);
        let (mut gap, mut end) = self.gap_at(start);
        let mut insertion = self.insertions.remove(&start).unwrap_or_default();
        while let Some((span, comments)) = self.removals.remove(&cursor) {
            cursor = span.end();
            let (next, next_end) = self.gap_at(cursor);
            (gap, end) = (gap.join(&comments, &next, self.indent_of(span.start())), next_end);
            insertion.paragraphs.extend(self.insertions.remove(&cursor).into_iter().flat_map(|more| more.paragraphs));
        }
        insertion.run_on = self.lines_run_on(start).filter(|lines| gap.text.starts_with(lines)).map(<[u8]>::len);
        let new = gap.insert(insertion);

        let old = &text[start..end];
        let prefix = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
        let suffix = old[prefix..].iter().rev().zip(new[prefix..].iter().rev()).take_while(|(a, b)| a == b).count();
        self.replace(Span::new(start + prefix, end - suffix), &new[prefix..new.len() - suffix]);
        end
    }
}
