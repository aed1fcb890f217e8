//! Errors, warnings and notes, each with a cause, a span and a remedy.

use crate::engine::span::Span;
use crate::engine::words::words;

words! {
    pub enum Severity {
        Error = "error",
        Warning = "warning",
        Note = "note",
    }
}

words! {
    /// The kind of a diagnostic. These words are part of the JSON output.
    pub enum Code {
        Syntax = "syntax",
        Encoding = "encoding",
        Limit = "limit",
        Invalid = "invalid",
        ImportCycle = "import-cycle",
        BrokenImport = "broken-import",
        NoEquivalent = "no-equivalent",
        Unsafe = "unsafe",
        WouldBreak = "would-break",
        Spec = "spec",
        Config = "config",
        Usage = "usage",
        Io = "io",
        Bug = "bug",
        Pending = "pending",
        Difference = "difference",
        MissingImport = "missing-import",
        AmbiguousImport = "ambiguous-import",
        RuntimeImport = "runtime-import",
        Generator = "generator",
        Validation = "validation",
        HardLink = "hard-link",
        Blocked = "blocked",
        Dropped = "dropped",
        Skipped = "skipped",
        Assumed = "assumed",
        Toolchain = "toolchain",
        Proof = "proof",
    }
}

/// An error, a warning or a note. It has a byte span but no path: `Finding` adds the file and the line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    /// What the user can do about the problem. Every error has a remedy.
    pub remedy: Option<String>,
    pub span: Option<Span>,
    /// The name that the diagnostic is about, such as a missing import's path. Used to list similar diagnostics in one
    /// line.
    pub subject: Option<Box<str>>,
}

impl Diagnostic {
    pub fn error(code: Code, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Error, ..Self::note(code, message).with_remedy(remedy) }
    }

    pub fn warning(code: Code, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message, remedy) }
    }

    pub fn note(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Note, code, message: message.into(), remedy: None, span: None, subject: None }
    }

    /// Creates the error for a bug in protolift, such as a result that fails verification.
    pub fn bug(message: impl Into<String>) -> Self {
        Self::error(Code::Bug, message, "please report it with this file; `--exclude` skips the file meanwhile")
    }

    pub fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    pub fn about(self, subject: &str) -> Self {
        Self { subject: Some(subject.into()), ..self }
    }

    pub fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// Returns `Ok(value)` if `errors` is empty, and otherwise `Err(errors)`.
pub fn unless<T>(errors: Vec<Diagnostic>, value: T) -> Result<T, Vec<Diagnostic>> {
    if errors.is_empty() { Ok(value) } else { Err(errors) }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}
