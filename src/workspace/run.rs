//! Takes every target through the steps of a run, and checks the files against each other.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::library::Library;
use super::{Progress, Workspace, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::engine::{Job, process};
use crate::features::{FeatureQuery, Hazard, Model};
use crate::finding::Finding;
use crate::passes::Migration;
use crate::rewrite::Patch;
use crate::schema::{FileId, Found, Imports, Interface, Scope};
use crate::spec::ChangeFile;
use crate::step::Step;
use crate::syntax::{Document, Edition};
use crate::validate;

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub allowed: BTreeSet<Hazard>,
    pub keep_going: bool,
    /// Whether to describe the changes for a spec.
    pub records: bool,
    /// Whether to refuse a file that a symbolic link puts outside the paths given.
    pub confined: bool,
}

/// What a run has decided. Nothing is written yet.
#[derive(Default)]
pub struct Run {
    /// One for each target.
    pub files: Vec<FileResult>,
    /// What is not about one target.
    pub findings: Vec<Finding>,
}

#[derive(Clone, Default)]
pub struct FileResult {
    /// From the file as it was read.
    pub patch: Patch,
    pub findings: Vec<Finding>,
    /// The changes of each step that made any, with the step's place in the run.
    pub records: Vec<(usize, ChangeFile)>,
    pub added_imports: Vec<String>,
    pub edition: Option<Edition>,
    /// The interface that the current step gives the file, if that could matter to others.
    interface: Option<Arc<Interface>>,
}

fn has_error(findings: &[Finding]) -> bool {
    findings.iter().any(|finding| finding.diagnostic.is_error())
}

impl FileResult {
    pub fn is_refused(&self) -> bool {
        has_error(&self.findings)
    }

    pub fn changes(&self) -> bool {
        !self.patch.is_empty() && !self.is_refused()
    }
}

impl Run {
    pub fn has_errors(&self) -> bool {
        has_error(&self.findings) || self.files.iter().any(FileResult::is_refused)
    }

    /// The files that change and were not refused.
    pub fn changed(&self) -> impl Iterator<Item = (FileId, &FileResult)> {
        self.files.iter().enumerate().filter(|(_, file)| file.changes()).map(|(index, file)| (FileId(index), file))
    }
}

/// The library as it will be once some files have new interfaces.
struct After<'a> {
    library: &'a Library,
    interfaces: BTreeMap<FileId, Arc<Interface>>,
}

impl Imports for After<'_> {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.library.find(from, path) {
            Found::File(file) => Found::File(self.interfaces.get(&file.id).cloned().unwrap_or(file)),
            other => other,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        self.library.document(file)
    }
}

/// One step over the workspace.
struct Round<'a> {
    workspace: &'a Workspace,
    step: &'a Step,
    number: usize,
    policy: &'a Policy,
    progress: &'a dyn Progress,
    /// Each target after the steps before this one.
    before: &'a [FileResult],
}

impl Workspace {
    pub fn run(&self, steps: &[Step], policy: &Policy, progress: &dyn Progress) -> Run {
        let mut run = Run { files: vec![FileResult::default(); self.targets.len()], findings: Vec::new() };
        for (number, step) in steps.iter().enumerate() {
            let round = Round { workspace: self, step, number, policy, progress, before: &run.files };
            let ids = round.files(&mut run.findings);
            let mut results: BTreeMap<FileId, FileResult> = round.process(&ids, &self.library).collect();
            if let Some(error) = self.misnamed(step, &results) {
                return Run { files: vec![FileResult::default(); self.targets.len()], findings: vec![error.into()] };
            }
            let added = |id: FileId| results.get(&id).map_or([].as_slice(), |file| &file.added_imports);
            for (id, error) in self.cycles(&ids, added) {
                results.entry(id).or_insert_with(|| run.files[id.0].clone()).findings.push(error);
            }
            round.check_importers(&mut results);
            for (id, result) in results {
                if number + 1 < steps.len() && result.changes() && result.patch != run.files[id.0].patch {
                    self.library.revise(id, result.patch.clone());
                }
                run.files[id.0] = FileResult { interface: None, ..result };
            }
            if let Step::Upgrade(migration) | Step::Downgrade(migration) = step {
                run.findings.extend(self.generator_findings(&run, migration));
            }
            if run.has_errors() && !policy.keep_going {
                break;
            }
        }
        if policy.confined {
            self.confine(&mut run);
        }
        run
    }

    /// The error for a feature or pattern that the user named and that fits no file at all.
    fn misnamed(&self, step: &Step, results: &BTreeMap<FileId, FileResult>) -> Option<Diagnostic> {
        let catalog = self.registry.everything();
        let unknown = |query: &FeatureQuery| catalog.matching(query).is_empty().then(|| catalog.unknown(query));
        // A pattern may have been meant for a file that could not be read.
        let all_read = !results.values().any(FileResult::is_refused);
        match step {
            Step::Upgrade(migration) | Step::Downgrade(migration) => migration.accept.iter().find_map(unknown),
            Step::Modify(request) => request.resolve(&catalog).err().or_else(|| {
                let wanted = format!(
                    "can hold `{}`{}",
                    request.feature.0,
                    if request.value.is_some() { " with that value" } else { "" }
                );
                request.patterns.iter().filter(|_| all_read).find_map(|pattern| pattern.unused(&wanted))
            }),
            Step::Tighten(request) => {
                request.keep.iter().filter(|_| all_read).find_map(|pattern| pattern.unused("is a message or an enum"))
            }
            Step::Janitor | Step::Replay(_) => None,
        }
    }

    /// Which languages were assumed for the files that change, and what their generators will make of the edition.
    fn generator_findings(&self, run: &Run, migration: &Migration) -> Vec<Finding> {
        let mut configs: Vec<_> = run.changed().map(|(id, _)| self.generators(id)).collect();
        configs.dedup_by_key(|config| config.as_ref().map(Arc::as_ptr));
        let mut findings: Vec<Finding> = Vec::new();
        for config in configs {
            let default = "assuming that any language may be generated; `--lang` names fewer, for fewer features";
            let assumed = config
                .as_ref()
                .and_then(|it| it.assumption())
                .unwrap_or_else(|| Diagnostic::note(Code::Assumed, default));
            let warnings = config.into_iter().flat_map(|it| it.warnings(migration.to));
            for finding in self.setup.languages.0.is_none().then(|| assumed.into()).into_iter().chain(warnings) {
                if !findings.contains(&finding) {
                    findings.push(finding);
                }
            }
        }
        findings
    }

    fn confine(&self, run: &mut Run) {
        let given: Vec<_> = self.setup.paths.iter().map(|path| paths::real(&paths::absolute(path))).collect();
        for (target, file) in self.targets.iter().zip(&mut run.files) {
            if file.changes() && target.piped.is_none() && !given.iter().any(|path| target.real.starts_with(path)) {
                let message = format!(
                    "this is a link to {}, and a spec never writes outside the paths given",
                    paths::shown(&target.real)
                );
                file.findings.push(Finding::in_file(
                    &target.name,
                    Diagnostic::error(Code::Spec, message, "add that file to the paths"),
                ));
            }
        }
    }
}

impl Round<'_> {
    /// The targets that the step is about. A file that a spec names and that is no target is an error.
    fn files(&self, findings: &mut Vec<Finding>) -> Vec<FileId> {
        let sound = self.workspace.ids().filter(|id| !self.before[id.0].is_refused());
        let Step::Replay(files) = self.step else { return sound.collect() };
        let by_path: BTreeMap<String, FileId> =
            self.workspace.ids().map(|id| (self.workspace.targets[id.0].spec_path(), id)).collect();
        for path in files.keys().filter(|path| !by_path.contains_key(*path)) {
            let message = "the spec changes this file, which is not among the files in the paths given";
            let remedy = "run from the folder that the spec was made in, with paths that include the file; `--keep-going` applies the rest";
            findings.push(Finding::in_file(path, Diagnostic::error(Code::Spec, message, remedy)));
        }
        files
            .keys()
            .filter_map(|path| by_path.get(path).copied())
            .filter(|id| !self.before[id.0].is_refused())
            .collect()
    }

    fn process(&self, ids: &[FileId], imports_after: &dyn Imports) -> impl Iterator<Item = (FileId, FileResult)> {
        let Policy { allowed, records, .. } = self.policy;
        let results = self.workspace.each(ids, self.progress, |subject, locator| {
            let id = subject.scope.own().id;
            let (project, spec_path) = (self.workspace.project(id), self.workspace.targets[id.0].spec_path());
            let job = Job {
                step: self.step,
                project: &project,
                allowed,
                spec_path: &spec_path,
                imports_after,
                records: *records,
            };
            let outcome = process(subject, &job);
            let mut result = FileResult { interface: outcome.interface, ..self.before[id.0].clone() };
            result.findings.extend(locator.locate_all(outcome.diagnostics));
            if let Some(rewritten) = outcome.rewritten {
                let outline = &rewritten.document.outline;
                result.edition = Some(outline.edition);
                result.added_imports.retain(|path| outline.imports.iter().any(|import| import.path == *path));
                result.patch = if result.patch.is_empty() {
                    rewritten.patch
                } else {
                    result.patch.then(&rewritten.patch, &rewritten.document.text)
                };
                result.records.extend(outcome.record.map(|record| (self.number, record)));
                result.added_imports.extend(outcome.added_imports);
            }
            Ok(result)
        });
        ids.iter().copied().zip(
            results
                .into_iter()
                .map(|result| result.unwrap_or_else(|findings| FileResult { findings, ..FileResult::default() })),
        )
    }

    /// Where the step closes, opens or hides a type, checks the files that can see it, in every root.
    fn check_importers(&self, results: &mut BTreeMap<FileId, FileResult>) {
        let (workspace, library) = (self.workspace, &self.workspace.library);
        let proposed = |results: &BTreeMap<FileId, FileResult>, sound_only: bool| -> BTreeMap<FileId, Arc<Interface>> {
            let kept = results.iter().filter(|(_, result)| !sound_only || !result.is_refused());
            kept.filter_map(|(&id, result)| Some((id, result.interface.clone()?))).collect()
        };
        let mut after = After { library, interfaces: proposed(results, false) };
        if after.interfaces.is_empty() {
            return;
        }
        let sees = |id: FileId| -> Vec<FileId> {
            let scope = library.interface(id).map(|interface| Scope::new(interface, library));
            scope
                .iter()
                .flat_map(|scope| scope.files().skip(1))
                .map(|file| file.id)
                .filter(|id| after.interfaces.contains_key(id))
                .collect()
        };
        let importers: BTreeMap<FileId, Vec<FileId>> = workspace
            .possible_importers()
            .into_iter()
            .map(|id| (id, sees(id)))
            .filter(|(_, seen)| !seen.is_empty())
            .collect();

        // A file that was refused only for what its imports still were gets another try.
        let retried: Vec<FileId> =
            importers.keys().copied().filter(|id| results.get(id).is_some_and(FileResult::is_refused)).collect();
        results.extend(self.process(&retried, &after).filter(|(_, result)| !result.is_refused()));
        let ids: Vec<FileId> = importers.keys().copied().collect();
        loop {
            after.interfaces = proposed(results, true);
            let broken = self.breakages(&ids, results, &after);
            let mut refused_more = false;
            for (id, errors) in ids.iter().zip(broken).filter(|(_, errors)| !errors.is_empty()) {
                // With nothing to blame among its imports, the file relied on one that has been refused.
                let culprits: Vec<FileId> =
                    importers[id].iter().copied().filter(|seen| after.interfaces.contains_key(seen)).collect();
                for culprit in if culprits.is_empty() { vec![*id] } else { culprits } {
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
    fn breakages(&self, ids: &[FileId], results: &BTreeMap<FileId, FileResult>, after: &After) -> Vec<Vec<Finding>> {
        let broken = self.workspace.each(ids, self.progress, |subject, locator| {
            let own = subject.scope.own();
            let patch = results.get(&own.id).filter(|result| result.changes()).map(|result| &result.patch);
            let revised =
                patch.and_then(|patch| Document::parse(patch.apply(&self.workspace.original(own.id).ok()?)).ok());
            let document = revised.as_ref().unwrap_or(subject.document);
            let scope =
                Scope::new(Arc::new(crate::features::interface(own.id, own.name.clone(), &document.outline)), after);
            let mut errors = validate::errors(&Model::new(document, &scope, &subject.catalog), after);
            if !errors.is_empty() {
                let existing: BTreeSet<String> =
                    subject.valid_model().err().into_iter().flatten().map(|error| error.message).collect();
                errors.retain(|error| !existing.contains(&error.message));
            }
            Ok(locator.locate_all(errors.into_iter().map(|error| {
                let message =
                    format!("a change to a file that it imports would make protoc reject this one: {}", error.message);
                let span = error.span.map(|span| patch.map_or(span, |patch| patch.old_span(span)));
                Diagnostic {
                    span,
                    ..Diagnostic::error(
                        Code::WouldBreak,
                        message,
                        "change this file first, or leave that type out with `--match`",
                    )
                }
            })))
        });
        broken.into_iter().map(Result::unwrap_or_default).collect()
    }
}
