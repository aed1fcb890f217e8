//! Moves a comment that starts after code and runs over several lines as a whole.

use std::cell::LazyCell;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::patch::{Edit, Patch};
use super::whitespace::{TAB_WIDTH, blanks_before, column_of, ends_line, indent_of, line_end_after, width};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;
use crate::engine::syntax::comments::{comment_end, is_line_comment, skip_blanks, words};
use crate::engine::syntax::{Document, text_start};

/// A comment after code, with the lines on which it goes on.
pub struct RunOn {
    /// From the start of its first line to the end of its last.
    pub span: Span,
    /// The indentation of each later line.
    indents: Vec<Span>,
}

impl RunOn {
    /// The one that starts with `first`, if that follows code and takes more lines.
    pub fn at(text: &[u8], first: Span) -> Option<Self> {
        if indent_of(text, first.start()).is_some() {
            return None;
        }
        let (mut span, column) = (first, LazyCell::new(|| column_of(text, first.start())));
        // A comment of the next statement is indented like that statement, which is less.
        let is_under_first = |next: &Span| column_of(text, next.start()) >= *column;
        while let Some(next) = comment_below(text, span.end()).filter(is_under_first) {
            span = span.to(next);
        }
        let indents = later_indents(text, span);
        if indents.is_empty() { None } else { Some(Self { span, indents }) }
    }
}

/// The comment that has the line below `end` to itself.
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

/// A later line of a comment, as it was.
struct Line {
    /// How far to the right of the comment's start it starts.
    offset: isize,
    indent: Vec<u8>,
}

/// How a comment of several lines was laid out.
struct Shape {
    column: usize,
    text: Vec<u8>,
    lines: Vec<Line>,
}

/// The comments of a file that run on, by their first two lines. Those that start alike are in the file's order.
pub struct Continuations(FxHashMap<Vec<u8>, VecDeque<Shape>>);

impl Continuations {
    pub fn of(document: &Document) -> Self {
        let text = document.text.as_slice();
        let mut shapes: FxHashMap<Vec<u8>, VecDeque<Shape>> = FxHashMap::default();
        for run in document.outline.comments.iter().filter_map(|&comment| RunOn::at(text, comment)) {
            let column = column_of(text, run.span.start());
            let line = |indent: &Span| Line {
                offset: width(indent.of(text)) as isize - column as isize,
                indent: indent.of(text).to_vec(),
            };
            let lines: Vec<Line> = run.indents.iter().map(line).collect();
            // A block comment whose later lines are not under its first does not depend on where that is.
            if lines.iter().all(|line| line.offset >= 0) {
                let shape = Shape { column, text: run.span.of(text).to_vec(), lines };
                shapes.entry(opening(&shape.text)).or_default().push_back(shape);
            }
        }
        Self(shapes)
    }

    /// The edits to `new`, a later version of the file, that bring each later line back under its first.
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

/// Takes out the first of `shapes` that the text repeats from the comment `first` on, and says where it does.
fn take_match(shapes: &mut VecDeque<Shape>, text: &[u8], first: Span) -> Option<(Shape, Span)> {
    let repetition = |shape: &Shape| {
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

/// The first two lines, without the space around them.
fn opening(comment: &[u8]) -> Vec<u8> {
    comment.split(|&byte| byte == b'\n').take(2).flat_map(<[u8]>::trim_ascii).copied().collect()
}

/// The indentation of the line that `comment` starts on.
fn margin(text: &[u8], comment: Span) -> &[u8] {
    let before = &text[..blanks_before(text, comment.start())];
    let start = memchr::memrchr(b'\n', before).map_or(text_start(text), |feed| feed + 1);
    &text[start..skip_blanks(text, start)]
}

/// Blanks up to `column`: the `margin`, and then tabs if the `old` ones had more of those, or else spaces.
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
