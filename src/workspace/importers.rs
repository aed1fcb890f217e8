//! Checks that a change to one file breaks none of the files that import it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Workspace;
use super::import_graph::ImportGraph;
use super::run::{FileResult, Results, Round};
use crate::diagnostic::{Code, Diagnostic};
use crate::features::{self, Model};
use crate::finding::Finding;
use crate::rewrite::Patch;
use crate::schema::{FileId, Found, Imports, Interface, Scope};
use crate::step::Step;
use crate::syntax::Document;
use crate::validate::{self, Depth};

/// The workspace as it will be once the step is carried out.
struct After<'a> {
    workspace: &'a Workspace,
    /// The new interfaces that could matter to other files.
    interfaces: BTreeMap<FileId, Arc<Interface>>,
    results: &'a Results,
}

impl<'a> After<'a> {
    fn new(workspace: &'a Workspace, results: &'a Results, counts: impl Fn(&FileResult) -> bool) -> Self {
        let counted = results.iter().filter(|(_, result)| counts(result));
        Self {
            workspace,
            interfaces: counted.filter_map(|(&id, result)| Some((id, result.interface.clone()?))).collect(),
            results,
        }
    }

    fn patch(&self, id: FileId) -> Option<&Patch> {
        self.results.get(&id).filter(|result| result.changes()).map(|result| &result.patch)
    }

    fn revised(&self, id: FileId) -> Option<Document> {
        Document::parse(self.patch(id)?.apply(&self.workspace.original(id).ok()?)).ok()
    }
}

impl Imports for After<'_> {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.workspace.library.find(from, path) {
            Found::File(file) => Found::File(self.interfaces.get(&file.id).cloned().unwrap_or(file)),
            other => other,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        self.interfaces.get(&file).and_then(|_| self.revised(file)).or_else(|| self.workspace.library.document(file))
    }
}

impl Round<'_> {
    /// Where the step changes what others rely on, checks the files that import it, in every root.
    pub fn check_importers(&self, results: &mut Results) {
        let (workspace, library) = (self.workspace, &self.workspace.library);
        let proposed = After::new(workspace, results, |_| true);
        if proposed.interfaces.is_empty() {
            return;
        }
        let files = workspace.possible_importers().into_iter().filter_map(|id| library.interface(id).ok());
        let graph = ImportGraph::new(library, files);
        let affected: Vec<FileId> = graph.importers_of(proposed.interfaces.keys().copied()).into_iter().collect();

        // A file that was refused only for what its imports still were gets another try.
        let retried: Vec<FileId> =
            affected.iter().copied().filter(|id| results.get(id).is_some_and(FileResult::is_refused)).collect();
        let mended: Results = self.process(&retried, &proposed).filter(|(_, result)| !result.is_refused()).collect();
        results.extend(mended);
        self.check_import_graph(&retried, results);
        loop {
            let after = After::new(workspace, results, |result| !result.is_refused());
            let (broken, changed) = (self.breakages(&affected, &after), after.interfaces);
            let mut refused_more = false;
            for (&id, errors) in affected.iter().zip(broken).filter(|(_, errors)| !errors.is_empty()) {
                // With nothing to blame among its imports, the file relied on one that has been refused.
                let culprits: Vec<FileId> =
                    graph.imports_of([id]).into_iter().filter(|it| changed.contains_key(it)).collect();
                for culprit in if culprits.is_empty() { vec![id] } else { culprits } {
                    if let Some(result) = results.get_mut(&culprit) {
                        refused_more |= !result.is_refused();
                        result.findings.extend(errors.iter().cloned());
                    }
                }
            }
            if !refused_more || !self.policy.keep_going {
                return;
            }
        }
    }

    /// For each of `ids`, what protoc would reject in it after the step and does not now.
    fn breakages(&self, ids: &[FileId], after: &After) -> Vec<Vec<Finding>> {
        // Visibility has no bearing on the values of options, which are slow to check.
        let depth = if matches!(self.step, Step::Tighten(_)) { Depth::Usual } else { Depth::OptionValues };
        let broken = self.workspace.each(ids, self.progress, |unit, locator| {
            let own = unit.scope.own();
            let revised = after.revised(own.id);
            let document = revised.as_ref().unwrap_or(unit.document);
            let scope = Scope::new(Arc::new(features::interface(own.id, own.name.clone(), &document.outline)), after);
            let mut errors = validate::errors(&Model::new(document, &scope, &unit.catalog), after, depth);
            if !errors.is_empty() {
                let existing = validate::errors(&unit.model(), &self.workspace.library, depth);
                let existing: BTreeSet<String> = existing.into_iter().map(|error| error.message).collect();
                errors.retain(|error| !existing.contains(&error.message));
            }
            Ok(locator.locate_all(errors.into_iter().map(|error| {
                let message =
                    format!("a change to a file that it imports would make protoc reject this one: {}", error.message);
                let span = error.span.map(|span| after.patch(own.id).map_or(span, |patch| patch.old_span(span)));
                let remedy = "change this file first, or leave that type out with `--match`";
                Diagnostic { span, ..Diagnostic::error(Code::WouldBreak, message, remedy) }
            })))
        });
        broken.into_iter().map(Result::unwrap_or_default).collect()
    }
}
