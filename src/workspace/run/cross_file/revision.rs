//! The results of a step, as the checks between files see them.

use crate::engine::rewrite::Patch;
use crate::engine::schema::{FileId, Imports, Interface};
use crate::engine::syntax::Document;
use crate::engine::validate::cross_file::{ImportGraph, Revision};
use crate::workspace::run::file_result::{FileResult, Results};
use crate::workspace::run::step_run::StepRunner;

#[derive(Clone, Copy)]
pub struct Proposed<'a> {
    pub runner: &'a StepRunner<'a>,
    pub results: &'a Results,
}

impl Proposed<'_> {
    fn changed(&self, file: FileId) -> Option<&FileResult> {
        self.results.get(&file).filter(|result| result.changes())
    }

    pub fn patch(&self, file: FileId) -> Option<&Patch> {
        self.changed(file).map(|result| &result.patch)
    }

    /// Adds those of `files` that can be read, and all that they import.
    pub fn add_to(&self, graph: &mut ImportGraph, files: impl IntoIterator<Item = FileId>) {
        for file in files.into_iter().filter_map(|id| self.runner.sources.interface(id).ok()) {
            graph.add(file, self);
        }
    }
}

impl Revision for Proposed<'_> {
    fn imports(&self) -> &dyn Imports {
        self.runner.sources
    }

    fn is_target(&self, file: FileId) -> bool {
        self.runner.project.is_target(file)
    }

    fn changes(&self, file: FileId) -> bool {
        self.changed(file).is_some()
    }

    fn added_imports(&self, file: FileId) -> &[String] {
        self.changed(file).map_or(&[], |result| &result.added_imports)
    }

    fn result(&self, file: FileId) -> Option<Document> {
        Document::parse(self.patch(file)?.apply(&self.runner.sources.original(file).ok()?)).ok()
    }

    fn is_built_in(&self, file: FileId) -> bool {
        self.runner.sources.file(file).piped.is_some()
    }

    fn is_on_import_path(&self, from: &Interface, import: &str) -> bool {
        self.runner.sources.is_on_import_path(from, import)
    }
}
