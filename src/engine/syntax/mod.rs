//! Bytes to a typed outline with spans. Knows no semantics.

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

/// The largest file that is read.
pub const MAX_FILE_BYTES: usize = 64 << 20;
/// How many messages, fields, enum values and other statements a file may have, options and imports aside.
pub const MAX_DECLARATIONS: usize = 500_000;
/// How many words, strings and punctuation marks a file may have.
pub const MAX_TOKENS: usize = 5_000_000;
/// How deep messages may nest, as in protoc.
pub const MAX_MESSAGE_DEPTH: usize = 31;
/// How deep the message literal of an option may nest.
pub const MAX_LITERAL_DEPTH: usize = 100;

/// A file's bytes and its outline.
#[derive(Debug)]
pub struct Document {
    pub text: Vec<u8>,
    pub outline: Outline,
    scan: Scan,
}

/// The text that could not be parsed, and why.
#[derive(Debug)]
pub struct Unparsed {
    pub text: Vec<u8>,
    pub error: Diagnostic,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// Where the whitespace and comments before the statement start.
    pub gap: usize,
    pub span: Span,
}

/// One entry of a comma-separated list.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub span: Span,
    pub comma: Option<Span>,
}

impl Document {
    pub fn parse(text: Vec<u8>) -> Result<Self, Unparsed> {
        match read(&text) {
            Ok((outline, scan)) => Ok(Self { text, outline, scan }),
            Err(error) => Err(Unparsed { text, error }),
        }
    }

    /// Where the first token from `offset` on starts.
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

/// The refusal of a file over [`MAX_FILE_BYTES`].
pub fn too_large() -> Diagnostic {
    let message = format!("the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20);
    Diagnostic::error(Code::Limit, message, "split it, or leave it out with `--exclude`")
}

fn syntax_error(message: impl Into<String>, span: Span) -> Diagnostic {
    let remedy = "fix the syntax; if the file is a template, or not meant to compile, leave it out with `--exclude`";
    Diagnostic::error(Code::Syntax, message, remedy).at(span)
}
