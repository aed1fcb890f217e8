//! A run takes every target schema through a list of steps, such as an upgrade, in memory.
//!
//! For each step, `step_run` rewrites the targets one by one and `cross_file` checks that they still fit the schemas
//! around them. The result is a [`Run`], with a patch for each target. Only [`commit`] writes anything.

mod commit;
mod cross_file;
pub mod footprint;
mod importers;
mod step_run;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub use commit::{clear_staged_files, commit};
pub use footprint::ToolFootprint;
pub use importers::symbol_graph;
pub use step_run::{RunOptions, TargetResult};

use crate::engine::consequences::Consequence;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, has_error};
use crate::engine::passes::Pattern;
use crate::engine::passes::tighten::TypeUsage;
use crate::engine::rewrite::Patch;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::system::disk::{self, paths};
use crate::workspace::project::{Project, Setup};
use crate::workspace::sources::{Progress, Sources};
use step_run::StepRun;

/// What a command works on: a project's targets and configuration, and the cache through which schemas are read.
pub struct Workspace {
    pub project: Project,
    pub sources: Sources,
}

impl Workspace {
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        Self::from_project(Project::open(setup)?)
    }

    /// Opens the same repositories with other flags and settings, without reading their build files again.
    pub fn reopen(&self, setup: Setup) -> Result<Self, Finding> {
        Self::from_project(self.project.reopen(setup)?)
    }

    pub fn from_project(project: Project) -> Result<Self, Finding> {
        Ok(Self { sources: Sources::new(&project)?, project })
    }

    /// Makes `sources` show the original targets again. A run of several `steps` leaves the results of all but its
    /// last step in that cache.
    pub fn reset_sources_after(&self, steps: &[Step]) {
        if steps.len() > 1 {
            self.project.target_ids().for_each(|id| self.sources.set_patch(id, Patch::default()));
        }
    }
}

/// The patches and findings that a list of steps produced for all target schemas. Nothing is written yet.
pub struct Run {
    /// The result for each target schema, indexed by its `FileId`.
    pub files: Vec<TargetResult>,
    /// The findings about the run as a whole. Findings about one target are in `files`.
    pub findings: Vec<Finding>,
}

impl Run {
    fn unchanged(project: &Project) -> Self {
        Self { files: vec![TargetResult::default(); project.targets.len()], findings: project.findings.clone() }
    }

    pub fn has_errors(&self) -> bool {
        has_error(&self.findings) || self.files.iter().any(TargetResult::is_refused)
    }

    /// Returns the targets that have edits and no errors, which are the files to write.
    pub fn changed(&self) -> impl Iterator<Item = (FileId, &TargetResult)> {
        self.files.iter().enumerate().filter(|(_, file)| file.will_change()).map(|(index, file)| (FileId(index), file))
    }

    /// Returns what the features that the run was asked to change do to generated code, to data and to importers.
    pub fn consequences(&self) -> Vec<Consequence> {
        Consequence::total(self.changed().flat_map(|(_, file)| &file.consequences))
    }

    /// Keeps what a finished step made of a target, except for the interface, which only that step needed.
    fn store(&mut self, id: FileId, result: TargetResult) {
        self.files[id.0] = TargetResult { new_interface: None, ..result };
    }

    /// Ends the run. If it comes from a spec, refuses each changed file that is a symbolic link to a file outside the
    /// given paths. If any file changes or is refused, also reports the import roots that were guessed.
    fn finish(mut self, project: &Project, policy: &RunOptions) -> Self {
        if policy.is_from_spec {
            self.refuse_outside_links(project);
        }
        if self.files.iter().any(|file| file.will_change() || file.is_refused()) {
            self.findings.extend(project.roots.guesses.findings(&project.targets));
        }
        self
    }

    /// Refuses each changed target that is a symbolic link to a file outside the paths on the command line.
    fn refuse_outside_links(&mut self, project: &Project) {
        let given = project.setup.real_paths();
        for (target, file) in project.targets.iter().zip(&mut self.files) {
            if file.will_change()
                && target.in_memory_text.is_none()
                && !given.iter().any(|path| target.canonical_path.starts_with(path))
            {
                let real = paths::display(&target.canonical_path);
                let message = format!("this is a link to {real}, and a spec never writes outside the paths given");
                let error = Diagnostic::error(Code::Spec, message, "add that file to the paths");
                file.findings.push(Finding::in_file(&target.name, error));
            }
        }
    }
}

/// Takes the target schemas through `steps` in order, each step starting from the result of the step before.
pub fn run_steps(workspace: &Workspace, steps: &[Step], policy: &RunOptions, progress: &dyn Progress) -> Run {
    let Workspace { project, sources } = workspace;
    let mut run = Run::unchanged(project);
    policy.held_back.iter().for_each(|id| run.files[id.0].is_held_back = true);
    for (index, step) in steps.iter().enumerate() {
        let step: &Step = &with_type_usage(step, workspace, &OnceCell::new(), progress);
        let targets = targets_of_step(step, project, &mut run);
        let (before, results) = (&run.files, BTreeMap::new());
        let mut step_run = StepRun { project, sources, step, index, policy, progress, before, results };
        step_run.results = step_run.rewrite(&targets, sources);
        if let Some(error) = unmatched_argument(&step_run) {
            return Run { findings: vec![error.into()], ..Run::unchanged(project) };
        }
        cross_file::check(&mut step_run, &targets);
        for (id, result) in step_run.results {
            if index + 1 < steps.len() && result.will_change() && result.patch != run.files[id.0].patch {
                sources.set_patch(id, result.patch.clone());
            }
            run.store(id, result);
        }
        if run.has_errors() && !policy.keep_going {
            break;
        }
    }
    run.finish(project, policy)
}

/// Returns an independent one-step run for each of `trials`. Each target schema is parsed once for all the runs.
pub fn run_trials(workspace: &Workspace, trials: &[(Step, RunOptions)], progress: &dyn Progress) -> Vec<Run> {
    let Workspace { project, sources } = workspace;
    let targets: Vec<FileId> = project.target_ids().collect();
    let before = &Run::unchanged(project).files;
    let mut step_runs: Vec<StepRun> = Vec::new();
    let usage = OnceCell::new();
    let steps: Vec<Cow<Step>> =
        trials.iter().map(|(step, _)| with_type_usage(step, workspace, &usage, progress)).collect();
    for (step, (_, policy)) in steps.iter().zip(trials) {
        step_runs.push(StepRun {
            project,
            sources,
            step,
            index: 0,
            policy,
            progress,
            before,
            results: BTreeMap::new(),
        });
    }
    StepRun::rewrite_together(&mut step_runs, &targets);
    let into_run = |mut step_run: StepRun| {
        cross_file::check(&mut step_run, &targets);
        let mut run = Run::unchanged(project);
        step_run.results.into_iter().for_each(|(id, result)| run.store(id, result));
        run.finish(project, step_run.policy)
    };
    step_runs.into_iter().map(into_run).collect()
}

/// Returns `step`, completed with what the other schemas use if the step takes `all` defaults. Finding that out reads
/// every schema in the import roots, so `usage` keeps the answer for further steps on the same sources.
fn with_type_usage<'a>(
    step: &'a Step,
    Workspace { project, sources }: &Workspace,
    usage: &OnceCell<Arc<TypeUsage>>,
    progress: &dyn Progress,
) -> Cow<'a, Step> {
    let mut completed = match step {
        Step::Upgrade(migration) if migration.all.is_some() => step.clone(),
        Step::UnsetAll(_) => step.clone(),
        _ => return Cow::Borrowed(step),
    };
    if let Some(all) = completed.all_defaults() {
        all.usage = Some(Arc::clone(usage.get_or_init(|| Arc::new(importers::type_usage(project, sources, progress)))));
    }
    Cow::Owned(completed)
}

/// Returns the targets that `step` applies to, without those that are held back or refused. Adds an error to `run` for
/// each file that a change spec names but that is not a target.
fn targets_of_step(step: &Step, project: &Project, run: &mut Run) -> Vec<FileId> {
    let is_open = |id: &FileId| !run.files[id.0].is_refused() && !run.files[id.0].is_held_back;
    let Step::Replay(files) = step else { return project.target_ids().filter(is_open).collect() };
    let by_path: BTreeMap<String, FileId> =
        project.target_ids().map(|id| (project.targets[id.0].spec_path(), id)).collect();
    for path in files.keys().filter(|path| !by_path.contains_key(*path)) {
        let (message, remedy) = if disk::is_file(Path::new(path)) {
            (
                "the spec changes this file, which is not among the files in the paths given, or is ignored or excluded",
                "name it as a path; `--keep-going` applies the rest",
            )
        } else {
            (
                "the spec changes this file, which does not exist",
                "run from the folder that the spec was made in; `--keep-going` applies the rest",
            )
        };
        run.findings.push(Finding::in_file(path, Diagnostic::error(Code::Spec, message, remedy)));
    }
    files.keys().filter_map(|path| by_path.get(path).copied()).filter(is_open).collect()
}

/// Returns an error if the user gave the step a feature name or an element pattern that matched nothing in any schema.
fn unmatched_argument(step_run: &StepRun) -> Option<Diagnostic> {
    let catalog = step_run.sources.registry.everything();
    let unused = |patterns: &[Pattern], wanted: &str| {
        // A pattern may have been meant for a file that could not be read.
        if step_run.results.values().any(TargetResult::is_refused) {
            return None;
        }
        patterns.iter().find_map(|pattern| pattern.unused(wanted))
    };
    match step_run.step {
        Step::Upgrade(_) | Step::Downgrade(_) => step_run.step.unknown_feature(&catalog),
        Step::UnsetAll(request) => {
            step_run.step.unknown_feature(&catalog).or_else(|| unused(&request.patterns, "is an element"))
        }
        Step::Modify(request) => request.resolve(&catalog).err().or_else(|| {
            let with_value = if request.value.is_some() { " with that value" } else { "" };
            unused(&request.patterns, &format!("can hold `{}`{with_value}", request.feature.0))
        }),
        Step::Tighten(request) => unused(&request.keep, "is a message or an enum"),
        Step::Janitor | Step::Replay(_) => None,
    }
}
