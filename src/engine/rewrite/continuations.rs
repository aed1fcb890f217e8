//! Keeps the later lines of a multi-line comment under its first line, when that follows code whose length has changed.

use std::cell::LazyCell;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::patch::{Edit, Patch};
use super::whitespace::{TAB_WIDTH, blanks_before, column_of, ends_line, indent_of, line_end_after, width};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;
use crate::engine::syntax::comments::{comment_end, is_line_comment, skip_blanks, words};
use crate::engine::syntax::{Document, text_start};

/// A comment that starts after code on the same line and continues on the lines below.
pub struct RunOnComment {
    /// The whole comment, from the start of its first line to the end of its last.
    pub span: Span,
    /// The indentation of each non-blank line of the comment after the first.
    indents: Vec<Span>,
}

impl RunOnComment {
    /// Returns the multi-line comment that starts with the comment `first`. `None` if no code precedes `first` on its
    /// line, or if it does not continue below.
    pub fn at(text: &[u8], first: Span) -> Option<Self> {
        if indent_of(text, first.start()).is_some() {
            return None;
        }
        let (mut span, column) = (first, LazyCell::new(|| column_of(text, first.start())));
        // A comment on the next statement is indented like that statement, and so starts further left.
        let is_under_first = |next: &Span| column_of(text, next.start()) >= *column;
        while let Some(next) = comment_below(text, span.end()).filter(is_under_first) {
            span = span.to(next);
        }
        let indents = later_indents(text, span);
        if indents.is_empty() { None } else { Some(Self { span, indents }) }
    }
}

/// Returns the comment that is alone on the line below the offset `end`, if only blanks follow `end` on its own line.
fn comment_below(text: &[u8], end: usize) -> Option<Span> {
    let start = skip_blanks(text, line_end_after(text, end)?.end());
    let comment = Span::new(start, comment_end(text, start)?);
    if is_line_comment(comment.of(text)) || ends_line(text, comment.end()) { Some(comment) } else { None }
}

/// The indentation of each line that starts within `span` and is not blank.
fn later_indents(text: &[u8], span: Span) -> Vec<Span> {
    let starts = memchr::memchr_iter(b'\n', span.of(text)).map(|feed| span.start() + feed + 1);
    starts.filter(|&start| !ends_line(text, start)).map(|start| Span::new(start, skip_blanks(text, start))).collect()
}

/// How one of the later lines of a multi-line comment was indented in the old text.
struct ContinuationLine {
    /// How many columns to the right of the comment's first line this line starts.
    offset: isize,
    indent: Vec<u8>,
}

/// The text and layout of a multi-line comment before the rewrite.
struct CommentLayout {
    column: usize,
    text: Vec<u8>,
    lines: Vec<ContinuationLine>,
}

/// The layouts of a file's multi-line comments that follow code, keyed by their first two lines. Comments with the same
/// key are in source order.
pub struct Continuations(FxHashMap<Vec<u8>, VecDeque<CommentLayout>>);

impl Continuations {
    pub fn of(document: &Document) -> Self {
        let text = document.text.as_slice();
        let mut shapes: FxHashMap<Vec<u8>, VecDeque<CommentLayout>> = FxHashMap::default();
        for run in document.outline.comments.iter().filter_map(|&comment| RunOnComment::at(text, comment)) {
            let column = column_of(text, run.span.start());
            let line = |indent: &Span| ContinuationLine {
                offset: width(indent.of(text)) as isize - column as isize,
                indent: indent.of(text).to_vec(),
            };
            let lines: Vec<ContinuationLine> = run.indents.iter().map(line).collect();
            // If the later lines start left of the first, they were not aligned with it and need not follow it.
            if lines.iter().all(|line| line.offset >= 0) {
                let shape = CommentLayout { column, text: run.span.of(text).to_vec(), lines };
                shapes.entry(opening(&shape.text)).or_default().push_back(shape);
            }
        }
        Self(shapes)
    }

    /// Returns the edits to `new`, a later version of the file, that put each comment's later lines back under its
    /// first.
    pub fn realign(mut self, new: &Document) -> Result<Patch, Diagnostic> {
        let (text, mut edits, mut done) = (new.text.as_slice(), Vec::<Edit>::new(), 0);
        if self.0.is_empty() {
            return Ok(Patch::default());
        }
        for &comment in &new.outline.comments {
            if comment.start() < done {
                continue;
            }
            let two_or_more = comment_below(text, comment.end()).map_or(comment, |next| comment.to(next));
            let shapes = self.0.get_mut(&opening(two_or_more.of(text)));
            let Some((shape, span)) = shapes.and_then(|shapes| take_match(shapes, text, comment)) else { continue };
            done = span.end();
            let column = column_of(text, comment.start());
            if column == shape.column {
                continue;
            }
            for (indent, line) in later_indents(text, span).into_iter().zip(&shape.lines) {
                let blanks =
                    indentation(margin(text, comment), &line.indent, column.saturating_add_signed(line.offset));
                if blanks != indent.of(text) {
                    edits.push(Edit { span: indent, text: blanks.into() });
                }
            }
        }
        Patch::new(edits).map_err(|_| Diagnostic::bug("two comments overlap"))
    }
}

/// Finds the first of `shapes` whose words match the comments in `text` from `first` on. Removes it from `shapes`, and
/// returns it with the span of the match.
fn take_match(shapes: &mut VecDeque<CommentLayout>, text: &[u8], first: Span) -> Option<(CommentLayout, Span)> {
    let repetition = |shape: &CommentLayout| {
        let (mut span, mut lines) = (first, later_indents(text, first).len());
        while lines < shape.lines.len() {
            let next = comment_below(text, span.end())?;
            (span, lines) = (span.to(next), lines + 1 + later_indents(text, next).len());
        }
        if words(span.of(text)).eq(words(&shape.text)) { Some(span) } else { None }
    };
    let (index, span) = shapes.iter().enumerate().find_map(|(index, shape)| Some((index, repetition(shape)?)))?;
    Some((shapes.remove(index)?, span))
}

/// Returns the first two lines of `comment`, trimmed and joined. This key identifies the comment whatever its
/// indentation.
fn opening(comment: &[u8]) -> Vec<u8> {
    comment.split(|&byte| byte == b'\n').take(2).flat_map(<[u8]>::trim_ascii).copied().collect()
}

/// The indentation of the line that `comment` starts on.
fn margin(text: &[u8], comment: Span) -> &[u8] {
    let before = &text[..blanks_before(text, comment.start())];
    let start = memchr::memrchr(b'\n', before).map_or(text_start(text), |feed| feed + 1);
    &text[start..skip_blanks(text, start)]
}

/// Returns indentation that reaches `column`, with tabs used as in the `old` indentation: none, only those of the
/// statement's `margin`, or as many as fit.
fn indentation(margin: &[u8], old: &[u8], column: usize) -> Vec<u8> {
    let tabs = |blanks: &[u8]| blanks.iter().filter(|&&blank| blank == b'\t').count();
    let mut blanks = match tabs(old) {
        0 => Vec::new(),
        count if count > tabs(margin) => b"\t".repeat(column / TAB_WIDTH),
        _ => margin.to_vec(),
    };
    blanks.extend(b" ".repeat(column.saturating_sub(width(&blanks))));
    blanks
}
