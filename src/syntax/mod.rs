//! Bytes to a typed outline with spans. Knows no semantics.

mod build;
pub mod comments;
mod edition;
mod full_names;
mod literal;
mod options;
mod outline;
mod parser;
mod scan;
mod size;
#[cfg(test)]
mod tests;
mod tree;

pub use edition::Edition;
pub use literal::{is_identifier, signed_integer};
pub use options::{Constant, Literal, NamePart, OptionNode};
pub use outline::*;
pub use scan::leading_package;

use tree_sitter::Tree;

use crate::diagnostic::{Code, Diagnostic};
use crate::span::Span;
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
    tree: Tree,
}

/// The text that could not be parsed, and why.
#[derive(Debug)]
pub struct Unparsed {
    pub text: Vec<u8>,
    pub error: Diagnostic,
}

impl Document {
    pub fn parse(text: Vec<u8>) -> Result<Self, Unparsed> {
        Self::parse_reusing(text, |_| None)
    }

    /// Parses an edited version of this file, reusing the syntax of the statements that are the same.
    /// `regions` gives each edit's range in the old text and in the new.
    pub fn reparse(&self, text: Vec<u8>, regions: impl Iterator<Item = (Span, Span)>) -> Result<Self, Unparsed> {
        Self::parse_reusing(text, |scan| parser::line_up(&self.tree, &self.scan, scan, regions))
    }

    /// Where the first token from `offset` on starts.
    pub fn next_token(&self, offset: usize) -> Option<usize> {
        self.scan.origin(self.scan.code_before(offset))
    }

    fn parse_reusing(text: Vec<u8>, old_tree: impl FnOnce(&Scan) -> Option<Tree>) -> Result<Self, Unparsed> {
        let parts = || {
            if text.len() > MAX_FILE_BYTES {
                return Err(too_large());
            }
            let (scan, comments) = scan::scan(&text)?;
            size::check(&scan)?;
            let tree = parser::parse(&text, &scan, old_tree(&scan).as_ref())?;
            Ok((Outline { comments, ..build::outline(&text, &scan, &tree)? }, scan, tree))
        };
        match parts() {
            Ok((outline, scan, tree)) => Ok(Self { text, outline, scan, tree }),
            Err(error) => Err(Unparsed { text, error }),
        }
    }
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
