//! Diagnostics together with their file, line and source excerpt, so that they can be printed after the file's text is
//! gone.

use std::cell::OnceCell;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::lines::LineEnds;
use crate::engine::span::Span;

/// How many bytes of a long line the source excerpt keeps on either side of a diagnostic's start.
const CONTEXT: usize = 100;

/// A diagnostic with its file and line, where it has them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub diagnostic: Diagnostic,
    pub path: Option<String>,
    pub place: Option<Box<SourceLocation>>,
}

/// Where in its file a finding is, with the excerpt of source to print.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceLocation {
    /// The line number, counted from 1.
    pub line: usize,
    /// The column in bytes, counted from 1.
    pub column: usize,
    /// The text of the line, cut down to the part around the column if the line is long.
    pub source: String,
    /// The bytes of `source` to underline.
    pub highlight: Span,
}

impl Finding {
    pub fn in_file(path: impl Into<String>, diagnostic: Diagnostic) -> Self {
        Self { diagnostic, path: Some(path.into()), place: None }
    }

    /// Creates a finding with a line number but no source excerpt, for a file whose text is not available.
    pub fn on_line(path: impl Into<String>, line: usize, diagnostic: Diagnostic) -> Self {
        Self {
            place: Some(Box::new(SourceLocation { line, column: 1, ..SourceLocation::default() })),
            ..Self::in_file(path, diagnostic)
        }
    }

    /// Returns `path:line:column`, or only the path if the line is unknown, or `None` if there is no path.
    pub fn location(&self) -> Option<String> {
        let path = self.path.as_ref()?;
        Some(
            self.place.as_ref().map_or_else(|| path.clone(), |place| format!("{path}:{}:{}", place.line, place.column)),
        )
    }
}

impl std::fmt::Display for Finding {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.location().map_or(Ok(()), |location| write!(formatter, "{location}: "))?;
        formatter.write_str(&self.diagnostic.message)
    }
}

impl From<Diagnostic> for Finding {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, path: None, place: None }
    }
}

/// Turns byte offsets in one file into line numbers, and its diagnostics into findings.
pub struct Locator<'a> {
    path: &'a str,
    text: &'a [u8],
    line_ends: OnceCell<LineEnds>,
}

impl<'a> Locator<'a> {
    pub fn new(path: &'a str, text: &'a [u8]) -> Self {
        Self { path, text, line_ends: OnceCell::new() }
    }

    fn line_ends(&self) -> &LineEnds {
        self.line_ends.get_or_init(|| LineEnds::of(self.text))
    }

    /// Returns the line that contains `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_ends().line(offset)
    }

    pub fn locate(&self, diagnostic: Diagnostic) -> Finding {
        Finding {
            place: diagnostic.span.map(|span| Box::new(self.place(span))),
            ..Finding::in_file(self.path, diagnostic)
        }
    }

    pub fn locate_all(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Vec<Finding> {
        diagnostics.into_iter().map(|diagnostic| self.locate(diagnostic)).collect()
    }

    fn place(&self, span: Span) -> SourceLocation {
        let start = span.start().min(self.text.len());
        let line = self.line(start);
        let line_start = self.line_ends().start_of(line).unwrap_or_default();
        let from = line_start.max(start.saturating_sub(CONTEXT));
        let limit = self.text.len().min(start + CONTEXT);
        let to = (start..limit).find(|&at| matches!(self.text[at], b'\n' | b'\r')).unwrap_or(limit);
        let end = span.end().clamp(start, to);
        let [before, inside, after] =
            [from..start, start..end, end..to].map(|r| String::from_utf8_lossy(&self.text[r]));
        let before = before.trim_start_matches('\u{feff}');
        SourceLocation {
            line,
            column: start - line_start + 1,
            highlight: Span::new(before.len(), before.len() + inside.len()),
            source: format!("{before}{inside}{after}"),
        }
    }
}

pub fn has_error(findings: &[Finding]) -> bool {
    findings.iter().any(|finding| finding.diagnostic.is_error())
}
