//! Takes every target through the steps of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Progress, Workspace, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::engine::{Job, process};
use crate::features::{FeatureQuery, Hazard};
use crate::finding::Finding;
use crate::rewrite::Patch;
use crate::schema::{FileId, Imports, Interface};
use crate::spec::ChangeFile;
use crate::step::Step;
use crate::syntax::Edition;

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
    pub(super) interface: Option<Arc<Interface>>,
}

/// What one step has decided for the targets that it is about.
pub(super) type Results = BTreeMap<FileId, FileResult>;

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

/// One step over the workspace.
pub(super) struct Round<'a> {
    pub workspace: &'a Workspace,
    pub step: &'a Step,
    number: usize,
    pub policy: &'a Policy,
    pub progress: &'a dyn Progress,
    /// Each target after the steps before this one.
    pub before: &'a [FileResult],
}

impl Workspace {
    pub fn run(&self, steps: &[Step], policy: &Policy, progress: &dyn Progress) -> Run {
        let mut run = Run {
            files: vec![FileResult::default(); self.targets.len()],
            findings: self.left_out.iter().cloned().collect(),
        };
        for (number, step) in steps.iter().enumerate() {
            let round = Round { workspace: self, step, number, policy, progress, before: &run.files };
            let ids = round.files(&mut run.findings);
            let mut results: Results = round.process(&ids, &self.library).collect();
            if let Some(error) = self.misnamed(step, &results) {
                return Run { files: vec![FileResult::default(); self.targets.len()], findings: vec![error.into()] };
            }
            round.check_import_graph(&ids, &mut results);
            round.check_importers(&mut results);
            for (id, result) in results {
                if number + 1 < steps.len() && result.changes() && result.patch != run.files[id.0].patch {
                    self.library.revise(id, result.patch.clone());
                }
                run.files[id.0] = FileResult { interface: None, ..result };
            }
            if let Step::Upgrade(migration) | Step::Downgrade(migration) = step {
                run.findings.extend(self.generator_findings(run.changed().map(|(id, _)| id), migration.to));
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
    fn misnamed(&self, step: &Step, results: &Results) -> Option<Diagnostic> {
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

    fn confine(&self, run: &mut Run) {
        let given: Vec<PathBuf> = self.setup.paths.iter().map(|path| paths::real(&paths::absolute(path))).collect();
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
            let (message, remedy) = match Path::new(path).is_file() {
                true => (
                    "the spec changes this file, which is not among the files in the paths given, or is ignored or excluded",
                    "name it as a path; `--keep-going` applies the rest",
                ),
                false => (
                    "the spec changes this file, which does not exist",
                    "run from the folder that the spec was made in; `--keep-going` applies the rest",
                ),
            };
            findings.push(Finding::in_file(path, Diagnostic::error(Code::Spec, message, remedy)));
        }
        files
            .keys()
            .filter_map(|path| by_path.get(path).copied())
            .filter(|id| !self.before[id.0].is_refused())
            .collect()
    }

    pub fn process(&self, ids: &[FileId], imports_after: &dyn Imports) -> impl Iterator<Item = (FileId, FileResult)> {
        let Policy { allowed, records, .. } = self.policy;
        let results = self.workspace.each(ids, self.progress, |unit, locator| {
            let id = unit.scope.own().id;
            let (project, spec_path) = (self.workspace.project(id), self.workspace.targets[id.0].spec_path());
            let job = Job {
                step: self.step,
                codegen: &project,
                allowed,
                spec_path: &spec_path,
                imports_after,
                records: *records,
            };
            let outcome = process(unit, &job);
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
}
