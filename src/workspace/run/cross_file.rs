//! Refuses the rewrites of a step that are valid alone, but do not fit the schemas around them.
//!
//! There are two checks. The engine's check of the import graph finds cycles, clashing names and outdated copies of
//! protoc's files. Then, where a rewrite changes what importers rely on, such as whether an enum is open, every direct
//! or indirect importer in the import roots is validated again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::importers::possible_importers;
use super::step_run::{StepRun, TargetResult};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{self, Model};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::pipeline::way_around;
use crate::engine::rewrite::Patch;
use crate::engine::schema::{FileId, ImportLookup, ImportScope, Imports, Interface, ReexportCache};
use crate::engine::syntax::{Document, leading_package};
use crate::engine::validate::cross_file::{self, CrossFileError, ImportGraph, Revision, clashing_name, may_clash};
use crate::engine::validate::{self, ValidationDepth};
use crate::workspace::project::Project;

/// Adds an error to each result of `step_run` that conflicts with another schema. `targets` are the step's targets.
pub fn check(step_run: &mut StepRun, targets: &[FileId]) {
    let mut graph = check_import_graph(step_run, targets);
    let if_all_succeed = ImportsAfterStep::new(step_run, |_| true);
    if if_all_succeed.new_interfaces.is_empty() {
        return;
    }
    step_run.add_to_graph(&mut graph, possible_importers(step_run.project, step_run.sources));
    let importers = Vec::from_iter(graph.importers_of(if_all_succeed.new_interfaces.keys().copied()));

    // A target may have been refused only because it was checked against its old imports, so it gets another try.
    let refused: Vec<FileId> =
        importers.iter().copied().filter(|id| step_run.results.get(id).is_some_and(TargetResult::is_refused)).collect();
    let mut recovered = step_run.rewrite(&refused, &if_all_succeed);
    recovered.retain(|_, result| !result.is_refused());
    if !recovered.is_empty() {
        step_run.results.extend(recovered);
        check_import_graph(step_run, targets);
    }
    // If the other rewrites are to be written anyway, each refusal may break a target that relied on the rewrite.
    while refuse_breaking_rewrites(step_run, &graph, &importers) && step_run.policy.keep_going {}
}

/// Builds the import graph as it will be after the step, and refuses the targets that cause a fault in that graph.
fn check_import_graph(step_run: &mut StepRun, targets: &[FileId]) -> ImportGraph {
    let mut graph = ImportGraph::default();
    step_run.add_to_graph(&mut graph, targets.iter().copied());
    let others = files_to_check_for_clashes(step_run, targets, &graph);
    step_run.add_to_graph(&mut graph, others);
    for CrossFileError { file, place, error } in cross_file::faults(&graph, step_run) {
        let finding = step_run.sources.finding_in(file, error, |outline| place.span(outline));
        let result = step_run.results.entry(file).or_insert_with(|| step_run.before[file.0].clone());
        if !result.findings.contains(&finding) {
            result.findings.push(finding);
        }
    }
    graph
}

/// Returns every schema in the import roots if any of them has a name that a newly imported file has too, and
/// otherwise no schema. Such a schema need not be a target: importing a target is enough for the names to clash.
/// Few packages can hold such a name, so few files are parsed to find out.
fn files_to_check_for_clashes(step_run: &StepRun, targets: &[FileId], graph: &ImportGraph) -> BTreeSet<FileId> {
    let (sources, newly_imported) = (step_run.sources, graph.brought());
    if newly_imported.is_empty() || targets_cover_import_roots(step_run.project, targets) {
        return BTreeSet::new();
    }
    let package_may_clash = |id: FileId| {
        let text = sources.original_text(id).unwrap_or_default();
        leading_package(&text).is_none_or(|package| newly_imported.iter().any(|file| may_clash(package, file)))
    };
    let has_clashing_name = |id: FileId| {
        sources.interface(id).is_ok_and(|own| newly_imported.iter().any(|file| clashing_name(&own, file).is_some()))
    };
    let clashes = |&id: &FileId| {
        let is_newly_imported = newly_imported.iter().any(|file| file.id == id);
        !is_newly_imported && (graph.contains(id) || package_may_clash(id)) && has_clashing_name(id)
    };
    let files = possible_importers(step_run.project, sources);
    if parallel_map(&files, clashes).contains(&true) { files } else { BTreeSet::new() }
}

/// Whether every schema that could import one of `targets` is itself in `targets`.
fn targets_cover_import_roots(project: &Project, targets: &[FileId]) -> bool {
    let given: Vec<PathBuf> = project.setup.absolute_paths();
    let mut folders = project.targets.chunk_by(|a, b| a.folder() == b.folder()).map(|files| files[0].folder());
    let is_given = |root: &PathBuf| given.iter().any(|path| root.starts_with(path));
    targets.len() == project.targets.len()
        && !project.setup.has_excludes()
        && folders.all(|folder| project.roots.folders_with_importers(folder, "").iter().all(is_given))
}

/// Refuses each rewrite that would make protoc reject one of `importers`. Returns whether any target is newly refused.
fn refuse_breaking_rewrites(step_run: &mut StepRun, graph: &ImportGraph, importers: &[FileId]) -> bool {
    let after = ImportsAfterStep::new(step_run, |result| !result.is_refused());
    let errors_by_importer = new_errors(step_run, importers, &after);
    let new_interfaces = after.new_interfaces;
    let mut refused_more = false;
    for (&importer, errors) in importers.iter().zip(errors_by_importer).filter(|(_, errors)| !errors.is_empty()) {
        let culprits: Vec<FileId> =
            graph.imports_of([importer]).into_iter().filter(|id| new_interfaces.contains_key(id)).collect();
        // If none of its imports changes, the importer's own rewrite relied on a rewrite that has been refused.
        for culprit in if culprits.is_empty() { vec![importer] } else { culprits } {
            if let Some(result) = step_run.results.get_mut(&culprit) {
                refused_more |= !result.is_refused();
                result.findings.extend(errors.iter().cloned());
            }
        }
    }
    refused_more
}

/// Returns, for each of `importers`, the errors that protoc would report after the step but does not report now.
fn new_errors(step_run: &StepRun, importers: &[FileId], after: &ImportsAfterStep) -> Vec<Vec<Finding>> {
    // The values of options are slow to check, and a change of visibility has no bearing on them.
    let depth = if step_run.results.values().any(|it| it.bears_on_literals) {
        ValidationDepth::OptionValues
    } else {
        ValidationDepth::Usual
    };
    let results = step_run.sources.visit_in_parallel(importers, step_run.progress, |unit, locator| {
        let own = unit.scope.own();
        let rewritten = step_run.result(own.id);
        let document = rewritten.as_ref().unwrap_or(unit.document);
        let scope = ImportScope::new(Arc::new(features::interface(own.id, own.name.clone(), &document.outline)), after);
        let mut errors = validate::errors(&Model::new(document, &scope, &unit.catalog), after, depth);
        if !errors.is_empty() {
            let existing = validate::errors(&unit.model(), step_run.sources, depth);
            let existing: BTreeSet<String> = existing.into_iter().map(|error| error.message).collect();
            errors.retain(|error| !existing.contains(&error.message));
        }
        Ok(locator.locate_all(errors.into_iter().map(|error| {
            let message =
                format!("a change to a file that it imports would make protoc reject this one: {}", error.message);
            let span = error.span.map(|span| step_run.patch(own.id).map_or(span, |patch| patch.old_span(span)));
            let remedy = format!("change this file first, or {}", way_around(step_run.step));
            Diagnostic { span, ..Diagnostic::error(Code::WouldBreak, message, remedy) }
        })))
    });
    results.into_iter().map(Result::unwrap_or_default).collect()
}

impl StepRun<'_> {
    fn result_if_changed(&self, file: FileId) -> Option<&TargetResult> {
        self.results.get(&file).filter(|result| result.will_change())
    }

    fn patch(&self, file: FileId) -> Option<&Patch> {
        self.result_if_changed(file).map(|result| &result.patch)
    }

    /// Adds each readable schema of `files` to `graph`, with everything that the schema imports after this step.
    fn add_to_graph(&self, graph: &mut ImportGraph, files: impl IntoIterator<Item = FileId>) {
        for file in files.into_iter().filter_map(|id| self.sources.interface(id).ok()) {
            graph.add(file, self);
        }
    }
}

impl Revision for StepRun<'_> {
    fn imports(&self) -> &dyn Imports {
        self.sources
    }

    fn is_target(&self, file: FileId) -> bool {
        self.project.is_target(file)
    }

    fn changes(&self, file: FileId) -> bool {
        self.result_if_changed(file).is_some()
    }

    fn added_imports(&self, file: FileId) -> &[String] {
        self.result_if_changed(file).map_or(&[], |result| &result.added_imports)
    }

    fn result(&self, file: FileId) -> Option<Document> {
        Document::parse(self.patch(file)?.apply(&self.sources.original_text(file).ok()?)).ok()
    }

    fn is_built_in(&self, file: FileId) -> bool {
        self.sources.file(file).in_memory_text.is_some()
    }

    fn is_on_import_path(&self, from: &Interface, import: &str) -> bool {
        self.sources.is_in_named_root(from, import)
    }
}

/// Resolves imports to the schemas as they will be once a step's rewrites are written.
struct ImportsAfterStep<'a> {
    step_run: &'a StepRun<'a>,
    /// The interfaces of the rewritten schemas whose changes could break an importer.
    new_interfaces: BTreeMap<FileId, Arc<Interface>>,
    reexports: ReexportCache,
}

impl<'a> ImportsAfterStep<'a> {
    /// Assumes that a target is rewritten if its result passes `is_written`, and otherwise stays as it is.
    fn new(step_run: &'a StepRun, is_written: impl Fn(&TargetResult) -> bool) -> Self {
        let written = step_run.results.iter().filter(|(_, result)| is_written(result));
        let new_interfaces = written.filter_map(|(&id, result)| Some((id, result.new_interface.clone()?))).collect();
        Self { step_run, new_interfaces, reexports: ReexportCache::default() }
    }
}

impl Imports for ImportsAfterStep<'_> {
    fn find(&self, from: &Interface, path: &str) -> ImportLookup {
        match self.step_run.sources.find(from, path) {
            ImportLookup::File(file) => ImportLookup::File(self.new_interfaces.get(&file.id).cloned().unwrap_or(file)),
            other => other,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        let rewritten = self.new_interfaces.get(&file).and_then(|_| self.step_run.result(file));
        rewritten.or_else(|| self.step_run.sources.document(file))
    }

    fn reexport_cache(&self) -> Option<&ReexportCache> {
        Some(&self.reexports)
    }
}
