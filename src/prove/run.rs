//! Takes a proof from the old and the new schemas to its result.
//!
//! The user may have asked for some differences, with `set`, `unset` or `--accept`. A difference is excused only if the
//! baseline, a repeat of the proof without those requests, is complete and does not have it.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::batch::form_batches;
use super::plan::{GeneratorGroup, all_generators, plan_groups};
use super::programs::CompilerCache;
use super::report::{Excuse, GeneratorReport, OutputDifference, Proof};
use super::request::{ProofObserver, ProofRequest};
use super::runner::BatchRunner;
use super::snapshot::{AffectedSchema, Side, SnapshotPair};
use crate::engine::features::Hazard;
use crate::engine::finding::Finding;
use crate::engine::passes::Migration;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::engine::words::Word;
use crate::review::FilePair;
use crate::system::disk::scratch::{ScratchDisposal, ScratchFolder};
use crate::workspace::export;
use crate::workspace::run::{Run, RunOptions, Workspace, run_steps};

/// Compares the code generated from two trees of schemas on disk, the old and the new, whose files `pairs` matches up.
/// Fails if the proof cannot be attempted.
pub fn prove_workspaces(
    workspaces: [&Workspace; 2],
    pairs: &[FilePair],
    request: &ProofRequest,
    observer: &dyn ProofObserver,
) -> Result<Proof, Finding> {
    let snapshots = SnapshotPair::new(workspaces, [None, None], pairs);
    prove_with_exports(&snapshots, &[], &snapshots.affected_schemas(), request, observer)
}

/// Compares the code generated from the schemas on disk with the code from what `run`, the result of `steps`, would
/// write. Fails if the proof cannot be attempted.
pub fn prove_run(
    workspace: &Workspace,
    steps: &[Step],
    run: &Run,
    request: &ProofRequest,
    observer: &dyn ProofObserver,
) -> Result<Proof, Finding> {
    let with_itself = |id: FileId| FilePair { before: id, after: id, renamed_from: None };
    let pairs: Vec<FilePair> = workspace.project.target_ids().map(with_itself).collect();
    workspace.reset_sources_after(steps);
    let snapshots = SnapshotPair::new([workspace; 2], [None, Some(run)], &pairs);
    let schemas: Vec<AffectedSchema> = snapshots.affected_schemas();
    let mut proof = prove_with_exports(&snapshots, steps, &schemas, request, observer)?;
    if !steps.iter().any(asks_for_a_change) || proof.generators.iter().all(|it| it.unexcused().next().is_none()) {
        return Ok(proof);
    }

    let baseline_steps: Vec<Step> = steps.iter().flat_map(|step| without_requests(step, run)).collect();
    let baseline_run = dry_run(workspace, &baseline_steps, observer);
    if let Some(id) = first_not_migrated(run, &baseline_run) {
        let cause = format!("{} is not migrated", workspace.project.targets[id.0].name);
        proof.generators.iter_mut().for_each(|generator| generator.untraceable = Some(cause.clone()));
        return Ok(proof);
    }
    let snapshots = SnapshotPair::new([workspace; 2], [None, Some(&baseline_run)], &pairs);
    let request = ProofRequest { keeps_scratch: false, ..request.clone() };
    let baseline = prove_with_exports(&snapshots, &baseline_steps, &schemas, &request, observer)?;
    // The same schemas of one project always get the same generators, in the same order.
    for (generator, baseline) in proof.generators.iter_mut().zip(&baseline.generators) {
        excuse_requests(generator, baseline);
    }
    Ok(proof)
}

/// Runs each generator on what the project gives it: the schemas themselves, or an export of them in an older syntax.
/// `steps` turn the files in the new side's workspace into the new schemas.
fn prove_with_exports(
    snapshots: &SnapshotPair,
    steps: &[Step],
    schemas: &[AffectedSchema],
    request: &ProofRequest,
    observer: &dyn ProofObserver,
) -> Result<Proof, Finding> {
    let mut proof = prove_snapshots(snapshots, schemas, request, observer)?;
    let [before, after] = Side::BOTH.map(|side| snapshots.at(side).workspace);
    let exports = after.project.named_toolset.exports.iter();
    for export in exports.filter(|it| !it.tools.is_empty() && !schemas.is_empty()) {
        let export_step = [export::ExportOptions::default().downgrade_step(export)];
        let old = dry_run(before, &export_step, observer);
        let new = dry_run(after, &[steps, &export_step].concat(), observer);
        // A schema that the export refuses keeps its text, which would be mistaken for the exported text.
        let findings = schemas.iter().flat_map(|schema| &new.files[schema.at(Side::After).id.0].findings);
        if let Some(error) = findings.chain(&new.findings).find(|it| it.diagnostic.is_error()) {
            return Err(error.clone());
        }
        proof.merge(prove_snapshots(&snapshots.of_export(export, [&old, &new]), schemas, request, observer)?);
    }
    Ok(proof)
}

/// Plans and runs the generators that read `snapshots`, and compares their code for the old and the new `schemas`.
fn prove_snapshots(
    snapshots: &SnapshotPair,
    schemas: &[AffectedSchema],
    request: &ProofRequest,
    observer: &dyn ProofObserver,
) -> Result<Proof, Finding> {
    let mut compilers = CompilerCache::new(request)?;
    if schemas.is_empty() {
        return Ok(Proof::default());
    }
    let groups = plan_groups(snapshots, schemas, request, &mut compilers)?;
    let mut started: Vec<String> = Vec::new();
    for description in groups.iter().filter_map(|group| group.description(&compilers)) {
        if !started.contains(&description) {
            observer.will_start(&description);
            started.push(description);
        }
    }

    let scratch =
        ScratchFolder::new(if request.keeps_scratch { ScratchDisposal::Keep } else { ScratchDisposal::Remove })?;
    let batches = form_batches(snapshots, &groups, schemas, &scratch)?;
    let runner = BatchRunner::new(&groups, &compilers);
    observer.start(batches.iter().map(|batch| batch.schemas.len()).sum());
    // Unlike `par_iter`, `par_bridge` hands the batches out in order, so the largest start first.
    batches
        .iter()
        .par_bridge()
        .try_for_each(|batch| runner.run(batch).map(|()| batch.schemas.iter().for_each(|_| observer.advance())))?;

    let settings = snapshots.at(Side::After).workspace.project.setup.settings.iter();
    let accepted = request.accepted_generators.iter().chain(settings.flat_map(|it| &it.accept_generators));
    let has_generator = |index| groups.iter().any(|it| !it.generators.is_empty() && it.schemas.contains(&index));
    let without_generator = schemas.iter().enumerate().filter(|&(index, _)| !has_generator(index));
    Ok(Proof {
        files: schemas.len(),
        compilers: compilers.titles(),
        started,
        generators: runner.into_reports(&accepted.cloned().collect::<Vec<String>>()),
        without_generator: without_generator.map(|(_, schema)| schema.name.clone()).collect(),
        scratch: request.keeps_scratch.then(|| scratch.root().display().to_string()),
        unknown_names: unknown_names(request, &groups),
    })
}

/// Returns the names in `--accept-generator`, `--skip-generator` and `--plugin-opt` that match no generator.
fn unknown_names(request: &ProofRequest, groups: &[GeneratorGroup]) -> Vec<String> {
    let with_options = request.plugin_options.iter().map(|(name, _)| name);
    let names = request.accepted_generators.iter().chain(&request.skipped_generators).chain(with_options);
    names.filter(|name| !all_generators(groups).any(|generator| generator.answers_to(name))).cloned().collect()
}

/// Runs `steps` in memory, allowing every hazard and going on after a refused file. Leaves `workspace` as it was.
fn dry_run(workspace: &Workspace, steps: &[Step], observer: &dyn ProofObserver) -> Run {
    let policy =
        RunOptions { allowed: Hazard::ALL.iter().copied().collect(), keep_going: true, ..RunOptions::default() };
    let run = run_steps(workspace, steps, &policy, observer);
    workspace.reset_sources_after(steps);
    run
}

/// Returns the edition that `run` moves the file `id` to, or `None` if the file keeps its edition.
fn new_edition(run: &Run, id: FileId) -> Option<Edition> {
    let file = run.files.get(id.0).filter(|file| file.will_change())?;
    if file.edition == file.footprint.as_ref().map(|it| it.original_edition) { None } else { file.edition }
}

/// Returns a file that `run` changes, but that the `baseline` run refuses or leaves in another edition.
fn first_not_migrated(run: &Run, baseline: &Run) -> Option<FileId> {
    let is_refused = |id: FileId| baseline.files.get(id.0).is_some_and(|file| file.is_refused());
    run.changed().map(|(id, _)| id).find(|&id| is_refused(id) || new_edition(run, id) != new_edition(baseline, id))
}

/// Excuses each difference of `generator` that is absent from `baseline`, its report from the proof without the
/// requested changes. Any other difference is shown as `baseline` has it. An incomplete baseline excuses nothing.
fn excuse_requests(generator: &mut GeneratorReport, baseline: &GeneratorReport) {
    if let Some(failure) = baseline.failures.first() {
        generator.untraceable = Some(format!("the generator fails: {}", failure.reason));
        return;
    }
    let left_out = |it: &GeneratorReport| -> BTreeSet<String> {
        it.left_out.iter().flat_map(|group| group.schemas.iter().cloned()).collect()
    };
    if let Some(schema) = left_out(baseline).difference(&left_out(generator)).next() {
        generator.untraceable = Some(format!("{schema} is left out"));
        return;
    }
    let unrequested: BTreeMap<&str, &OutputDifference> =
        baseline.differences.iter().map(|it| (it.output.as_str(), it)).collect();
    for difference in generator.differences.iter_mut().filter(|it| it.excuse.is_none()) {
        match unrequested.get(difference.output.as_str()) {
            Some(&unrequested) => *difference = unrequested.clone(),
            None => difference.excuse = Some(Excuse::Requested),
        }
    }
}

/// Whether `step` changes behaviour on purpose, as `set`, `unset` and `--accept` do.
fn asks_for_a_change(step: &Step) -> bool {
    match step {
        Step::Upgrade(migration) | Step::Downgrade(migration) => {
            !migration.accept.is_empty() || migration.all.is_some()
        }
        Step::Modify(_) | Step::UnsetAll(_) => true,
        Step::Replay(files) => files.values().any(|file| !file.accept.is_empty()),
        Step::Janitor | Step::Tighten(_) => false,
    }
}

/// Returns the steps that do what `step` did in `run`, but without the changes of behaviour that the user asked for.
fn without_requests(step: &Step, run: &Run) -> Vec<Step> {
    let plain = |to: Edition| Migration::new(to, Vec::new());
    match step {
        Step::Upgrade(migration) => vec![Step::Upgrade(plain(migration.to))],
        Step::Downgrade(migration) => vec![Step::Downgrade(plain(migration.to))],
        Step::Janitor => vec![Step::Janitor],
        Step::Modify(_) | Step::UnsetAll(_) | Step::Tighten(_) => Vec::new(),
        Step::Replay(files) if !asks_for_a_change(step) => vec![Step::Replay(files.clone())],
        // A spec does not say which of its changes were requested, so such files are migrated afresh.
        Step::Replay(files) => {
            let others = files.iter().filter(|(_, file)| file.accept.is_empty());
            let replay = Step::Replay(others.map(|(path, file)| (path.clone(), file.clone())).collect());
            let migration = run.changed().find_map(|(id, file)| {
                let (from, to) = (file.footprint.as_ref()?.original_edition, new_edition(run, id)?);
                Some(if to > from && !to.is_legacy() { Step::Upgrade(plain(to)) } else { Step::Downgrade(plain(to)) })
            });
            [replay].into_iter().chain(migration).collect()
        }
    }
}
