//! Checks that a change to one file breaks none of the files that import it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::revision::Proposed;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{self, Model};
use crate::engine::finding::Finding;
use crate::engine::pipeline::way_around;
use crate::engine::schema::{FileId, Found, Imports, Interface, ReexportCache, Scope};
use crate::engine::step::Step;
use crate::engine::syntax::Document;
use crate::engine::validate::cross_file::{ImportGraph, Revision};
use crate::engine::validate::{self, Depth};
use crate::workspace::run::file_result::{FileResult, Results};
use crate::workspace::run::importers::possible_importers;
use crate::workspace::run::step_run::StepRunner;

/// The files as they will be once the step is carried out.
struct After<'a> {
    proposed: Proposed<'a>,
    /// The new interfaces that could matter to other files.
    interfaces: BTreeMap<FileId, Arc<Interface>>,
    reexports: ReexportCache,
}

impl<'a> After<'a> {
    fn new(runner: &'a StepRunner, results: &'a Results, counts: impl Fn(&FileResult) -> bool) -> Self {
        let counted = results.iter().filter(|(_, result)| counts(result));
        Self {
            proposed: Proposed { runner, results },
            interfaces: counted.filter_map(|(&id, result)| Some((id, result.interface.clone()?))).collect(),
            reexports: ReexportCache::default(),
        }
    }
}

impl Imports for After<'_> {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.proposed.imports().find(from, path) {
            Found::File(file) => Found::File(self.interfaces.get(&file.id).cloned().unwrap_or(file)),
            other => other,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        let revised = self.interfaces.get(&file).and_then(|_| self.proposed.result(file));
        revised.or_else(|| self.proposed.imports().document(file))
    }

    fn reexport_cache(&self) -> Option<&ReexportCache> {
        Some(&self.reexports)
    }
}

/// Where the step changes what others rely on, checks the files that import it, in every root.
/// `graph` has the targets, and `recheck` is called if any of them is planned again.
pub fn check(runner: &StepRunner, mut graph: ImportGraph, results: &mut Results, recheck: impl Fn(&mut Results)) {
    let hoped = After::new(runner, results, |_| true);
    if hoped.interfaces.is_empty() {
        return;
    }
    hoped.proposed.add_to(&mut graph, possible_importers(runner.project, runner.sources));
    let affected: Vec<FileId> = graph.importers_of(hoped.interfaces.keys().copied()).into_iter().collect();

    // A file that was refused only for what its imports still were gets another try.
    let retried: Vec<FileId> =
        affected.iter().copied().filter(|id| results.get(id).is_some_and(FileResult::is_refused)).collect();
    let mended: Results = runner.process(&retried, &hoped).filter(|(_, result)| !result.is_refused()).collect();
    if !mended.is_empty() {
        results.extend(mended);
        recheck(results);
    }
    loop {
        let after = After::new(runner, results, |result| !result.is_refused());
        let (broken, changed) = (breakages(runner, &affected, &after), after.interfaces);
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
        if !refused_more || !runner.policy.keep_going {
            return;
        }
    }
}

/// For each of `ids`, what protoc would reject in it after the step and does not now.
fn breakages(runner: &StepRunner, ids: &[FileId], after: &After) -> Vec<Vec<Finding>> {
    // Visibility has no bearing on the values of options, which are slow to check.
    let depth = if matches!(runner.step, Step::Tighten(_)) { Depth::Usual } else { Depth::OptionValues };
    let broken = runner.sources.each(ids, runner.progress, |unit, locator| {
        let own = unit.scope.own();
        let revised = after.proposed.result(own.id);
        let document = revised.as_ref().unwrap_or(unit.document);
        let scope = Scope::new(Arc::new(features::interface(own.id, own.name.clone(), &document.outline)), after);
        let mut errors = validate::errors(&Model::new(document, &scope, &unit.catalog), after, depth);
        if !errors.is_empty() {
            let existing = validate::errors(&unit.model(), runner.sources, depth);
            let existing: BTreeSet<String> = existing.into_iter().map(|error| error.message).collect();
            errors.retain(|error| !existing.contains(&error.message));
        }
        Ok(locator.locate_all(errors.into_iter().map(|error| {
            let message =
                format!("a change to a file that it imports would make protoc reject this one: {}", error.message);
            let span = error.span.map(|span| after.proposed.patch(own.id).map_or(span, |patch| patch.old_span(span)));
            let remedy = format!("change this file first, or {}", way_around(runner.step));
            Diagnostic { span, ..Diagnostic::error(Code::WouldBreak, message, remedy) }
        })))
    });
    broken.into_iter().map(Result::unwrap_or_default).collect()
}
