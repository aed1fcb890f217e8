//! The faults that show only between files: import cycles, names that clash, and outdated copies of protoc's files.
//!
//! One walk builds the import graph, and each check reads that.

mod clashes;
mod copies;
mod graph;

pub use clashes::{clashing_name, may_clash};
pub use copies::Definitions;
pub use graph::ImportGraph;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::schema::{FileId, Imports, Interface};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, ElementId, Outline};

/// Some files, and what is about to be done to them.
pub trait Revision: Sync {
    /// The files as they are.
    fn imports(&self) -> &dyn Imports;

    /// Whether the file was asked for, so that it can be refused.
    fn is_target(&self, file: FileId) -> bool;

    fn changes(&self, file: FileId) -> bool;

    /// The imports that the file gains, if it changes.
    fn added_imports(&self, file: FileId) -> &[String];

    /// The new version of a file that changes.
    fn result(&self, file: FileId) -> Option<Document>;

    /// Whether the file is protolift's own knowledge of one that ships with protoc.
    fn is_built_in(&self, file: FileId) -> bool;

    /// Whether protoc is known to find `import` where protolift did, and that place is no guess.
    fn is_on_import_path(&self, from: &Interface, import: &str) -> bool;
}

/// Why a file is refused.
pub struct Fault {
    pub file: FileId,
    pub place: Place,
    pub error: Diagnostic,
}

#[derive(Clone, Copy)]
pub enum Place {
    Header,
    Package,
    Import(usize),
    Element(ElementId),
}

impl Place {
    /// `outline` is of the file before it changes, which lacks the imports that it gains.
    pub fn span(self, outline: &Outline) -> Option<Span> {
        match self {
            Self::Header => Some(outline.header_span()),
            Self::Package => outline.package.map(|statement| statement.span),
            Self::Import(index) => outline.imports.get(index).map(|import| import.statement.span),
            Self::Element(id) => Some(outline[id].name_span),
        }
    }
}

/// The faults among the files of `graph`.
pub fn faults(graph: &ImportGraph, revision: &dyn Revision) -> Vec<Fault> {
    let mut faults = graph::cycle_faults(graph);
    faults.extend(clashes::faults(graph));
    faults.extend(copies::faults(graph, revision));
    faults
}
