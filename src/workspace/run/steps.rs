//! Takes every target through the steps of a run.

use std::collections::BTreeMap;
use std::path::Path;

use super::cross_file;
use super::file_result::{FileResult, Results};
use super::results::Run;
use super::step_run::{Policy, StepRunner};
use super::workspace::Workspace;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureQuery, Registry};
use crate::engine::finding::Finding;
use crate::engine::passes::Pattern;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::system::disk::{self, paths};
use crate::workspace::project::Project;
use crate::workspace::sources::Progress;

pub fn execute(workspace: &Workspace, steps: &[Step], policy: &Policy, progress: &dyn Progress) -> Run {
    let Workspace { project, sources } = workspace;
    let mut run = untouched(project);
    for (number, step) in steps.iter().enumerate() {
        let ids = files_of(step, project, &run.files, &mut run.findings);
        let runner = StepRunner { project, sources, step, number, policy, progress, before: &run.files };
        let mut results: Results = runner.process(&ids, sources).collect();
        if let Some(error) = misnamed(&sources.registry, step, &results) {
            return Run { findings: vec![error.into()], ..untouched(project) };
        }
        cross_file::check(&runner, &ids, &mut results);
        for (id, result) in results {
            if number + 1 < steps.len() && result.changes() && result.patch != run.files[id.0].patch {
                sources.revise(id, result.patch.clone());
            }
            run.files[id.0] = FileResult { interface: None, ..result };
        }
        if run.has_errors() && !policy.keep_going {
            break;
        }
    }
    finished(project, policy, run)
}

/// A run for each of `trials`, as if it were the only one. Each file is parsed once for them all.
pub fn execute_each(workspace: &Workspace, trials: &[(Step, Policy)], progress: &dyn Progress) -> Vec<Run> {
    let Workspace { project, sources } = workspace;
    let (ids, before): (Vec<FileId>, Run) = (project.ids().collect(), untouched(project));
    let runners: Vec<StepRunner> = trials
        .iter()
        .map(|(step, policy)| StepRunner { project, sources, step, number: 0, policy, progress, before: &before.files })
        .collect();
    let run = |(runner, mut results): (&StepRunner, Results)| {
        cross_file::check(runner, &ids, &mut results);
        let mut run = untouched(project);
        results.into_iter().for_each(|(id, result)| run.files[id.0] = FileResult { interface: None, ..result });
        finished(project, runner.policy, run)
    };
    runners.iter().zip(StepRunner::process_together(&runners, &ids)).map(run).collect()
}

fn untouched(project: &Project) -> Run {
    Run { files: vec![FileResult::default(); project.targets.len()], findings: project.findings.clone() }
}

/// With what is said of the run as a whole.
fn finished(project: &Project, policy: &Policy, mut run: Run) -> Run {
    if policy.confined {
        confine(project, &mut run);
    }
    if run.files.iter().any(|file| file.changes() || file.is_refused()) {
        run.findings.extend(project.roots.guesses.findings(&project.targets));
    }
    run
}

/// The targets that the step is about. A file that a spec names and that is no target is an error.
fn files_of(step: &Step, project: &Project, before: &[FileResult], findings: &mut Vec<Finding>) -> Vec<FileId> {
    let sound = project.ids().filter(|id| !before[id.0].is_refused());
    let Step::Replay(files) = step else { return sound.collect() };
    let by_path: BTreeMap<String, FileId> = project.ids().map(|id| (project.targets[id.0].spec_path(), id)).collect();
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
        findings.push(Finding::in_file(path, Diagnostic::error(Code::Spec, message, remedy)));
    }
    files.keys().filter_map(|path| by_path.get(path).copied()).filter(|id| !before[id.0].is_refused()).collect()
}

/// The error for a feature or pattern that the user named and that fits no file at all.
fn misnamed(registry: &Registry, step: &Step, results: &Results) -> Option<Diagnostic> {
    let catalog = registry.everything();
    let unknown = |query: &FeatureQuery| catalog.matching(query).is_empty().then(|| catalog.unknown(query));
    // A pattern may have been meant for a file that could not be read.
    let unused = |patterns: &[Pattern], wanted: &str| {
        if results.values().any(FileResult::is_refused) {
            return None;
        }
        patterns.iter().find_map(|pattern| pattern.unused(wanted))
    };
    match step {
        Step::Upgrade(migration) | Step::Downgrade(migration) => migration.accept.iter().find_map(unknown),
        Step::Modify(request) => request.resolve(&catalog).err().or_else(|| {
            let wanted = format!(
                "can hold `{}`{}",
                request.feature.0,
                if request.value.is_some() { " with that value" } else { "" }
            );
            unused(&request.patterns, &wanted)
        }),
        Step::Tighten(request) => unused(&request.keep, "is a message or an enum"),
        Step::Janitor | Step::Replay(_) => None,
    }
}

/// Refuses the files that a symbolic link puts outside the paths given.
fn confine(project: &Project, run: &mut Run) {
    let given = project.setup.real_paths();
    for (target, file) in project.targets.iter().zip(&mut run.files) {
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
