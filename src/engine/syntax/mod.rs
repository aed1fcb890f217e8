//! Parses the bytes of a schema into a typed outline with spans. Names and features are not resolved here.
//!
//! `scan` reduces the text to placeholder code, `pieces` has tree-sitter parse that code, and `build` turns the nodes
//! into an [`Outline`].

mod build;
pub mod comments;
mod edition;
mod full_names;
mod literal;
mod options;
mod outline;
mod parser;
mod pieces;
mod scan;
mod size;
#[cfg(test)]
mod tests;
mod tree;

pub use edition::Edition;
pub use literal::{is_identifier, parse_i64, parse_integer};
pub use options::{Constant, Literal, NamePart, OptionNode};
pub use outline::*;
pub use scan::leading_package;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;
use scan::Scan;

/// The size of the largest schema that protolift reads.
pub const MAX_FILE_BYTES: usize = 64 << 20;
/// The most messages, fields, enum values and other statements that a file may have, not counting options and imports.
pub const MAX_DECLARATIONS: usize = 500_000;
/// How many words, strings and punctuation marks a file may have.
pub const MAX_TOKENS: usize = 5_000_000;
/// How deep messages may nest, as in protoc.
pub const MAX_MESSAGE_DEPTH: usize = 31;
/// How deep the message literal of an option may nest.
pub const MAX_LITERAL_DEPTH: usize = 100;

/// A parsed `.proto` file: its bytes, and the outline of its declarations.
#[derive(Debug)]
pub struct Document {
    pub text: Vec<u8>,
    pub outline: Outline,
    scan: Scan,
}

/// A parse failure. Hands the file's text back, so that the caller can show where the error is.
#[derive(Debug)]
pub struct Unparsed {
    pub text: Vec<u8>,
    pub error: Diagnostic,
}

/// The position of a statement in the file's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// The offset at which the whitespace and comments before the statement start.
    pub gap: usize,
    pub span: Span,
}

/// The position of one entry of a comma-separated list, such as `packed = true` in a field's brackets.
#[derive(Clone, Copy, Debug)]
pub struct ListItem {
    pub span: Span,
    /// The comma that follows the entry.
    pub comma: Option<Span>,
}

impl Document {
    pub fn parse(text: Vec<u8>) -> Result<Self, Unparsed> {
        match read(&text) {
            Ok((outline, scan)) => Ok(Self { text, outline, scan }),
            Err(error) => Err(Unparsed { text, error }),
        }
    }

    /// Returns the offset of the first token at or after `offset`, skipping whitespace and comments.
    pub fn next_token(&self, offset: usize) -> Option<usize> {
        self.scan.origin(self.scan.code_before(offset))
    }
}

fn read(text: &[u8]) -> Result<(Outline, Scan), Diagnostic> {
    if text.len() > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let (scan, comments) = scan::scan(text)?;
    size::check(&scan)?;
    let nodes = match pieces::parse(&scan.code) {
        Some(nodes) => nodes,
        None => tree::flatten(&parser::parse(text, &scan)?),
    };
    Ok((Outline { comments, ..build::outline(text, &scan, &nodes)? }, scan))
}

/// Returns the error for a file that is larger than [`MAX_FILE_BYTES`].
pub fn too_large() -> Diagnostic {
    let message = format!("the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20);
    Diagnostic::error(Code::Limit, message, "split it, or leave it out with `--exclude`")
}

fn syntax_error(message: impl Into<String>, span: Span) -> Diagnostic {
    let remedy = "fix the syntax; if the file is a template, or not meant to compile, leave it out with `--exclude`";
    Diagnostic::error(Code::Syntax, message, remedy).at(span)
}
