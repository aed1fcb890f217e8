//! Finds the errors that involve several files: import cycles, names that clash, and outdated copies of protoc's files.
//!
//! One walk builds the [`ImportGraph`], and each check reads it.

mod clashes;
mod copies;
mod graph;

pub use clashes::{clashing_name, may_clash};
pub use copies::OptionDeclarations;
pub use graph::ImportGraph;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::schema::{FileId, Imports, Interface};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, ElementId, Outline};

/// A set of schemas together with the rewrites that are proposed for them and not yet written.
pub trait Revision: Sync {
    /// Returns the source of the files as they are before the rewrite.
    fn imports(&self) -> &dyn Imports;

    /// Whether the user asked to process `file`. Only such a file can be refused.
    fn is_target(&self, file: FileId) -> bool;

    /// Whether the revision rewrites `file`.
    fn changes(&self, file: FileId) -> bool;

    /// Returns the import paths that the rewrite adds to `file`.
    fn added_imports(&self, file: FileId) -> &[String];

    /// Returns the rewritten version of `file`, or `None` if the file does not change.
    fn result(&self, file: FileId) -> Option<Document>;

    /// Whether `file` is protolift's embedded version of a file that ships with protoc, as opposed to a file of the
    /// project.
    fn is_built_in(&self, file: FileId) -> bool;

    /// Whether protolift resolved `import`, in the file `from`, through an import root that protoc is known to use, and
    /// not through a guessed root.
    fn is_on_import_path(&self, from: &Interface, import: &str) -> bool;
}

/// An error that involves several files, with the file that is refused because of it.
pub struct CrossFileError {
    pub file: FileId,
    pub place: ErrorLocation,
    pub error: Diagnostic,
}

/// The statement of a file at which a cross-file error is reported.
#[derive(Clone, Copy)]
pub enum ErrorLocation {
    Header,
    Package,
    /// The `import` statement with this index in `Outline::imports`.
    Import(usize),
    Element(ElementId),
}

impl ErrorLocation {
    /// Returns the span of this location. `outline` is the file before the rewrite, so an added import has no span.
    pub fn span(self, outline: &Outline) -> Option<Span> {
        match self {
            Self::Header => Some(outline.header_span()),
            Self::Package => outline.package.map(|statement| statement.span),
            Self::Import(index) => outline.imports.get(index).map(|import| import.statement.span),
            Self::Element(id) => Some(outline[id].name_span),
        }
    }
}

/// Returns the import cycles, name clashes and uses of outdated copies of protoc's files that `graph` has.
pub fn faults(graph: &ImportGraph, revision: &dyn Revision) -> Vec<CrossFileError> {
    let mut faults = graph::cycle_faults(graph);
    faults.extend(clashes::faults(graph));
    faults.extend(copies::faults(graph, revision));
    faults
}
