//! The proof of a run, in which some differences may have been asked for.
//!
//! A difference is excused only if a repeat of the proof without the requests is complete and does not have it.

use std::collections::{BTreeMap, BTreeSet};

use super::copies::{prove_with_copies, rehearse};
use super::report::{Difference, Excuse, GeneratorOutcome, Proof, Untraceable};
use super::request::{Observer, Request};
use super::snapshot::{Schema, Side, Subject};
use crate::engine::finding::Finding;
use crate::engine::passes::Migration;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::review::Pair;
use crate::system::disk::scratch::Disposal;
use crate::workspace::run::{Run, Workspace};

/// Proves what `run`, the result of `steps`, would write.
pub fn prove_run(
    workspace: &Workspace,
    steps: &[Step],
    run: &Run,
    request: &Request,
    observer: &dyn Observer,
) -> Result<Proof, Finding> {
    let unchanged = |id: FileId| Pair { before: id, after: id, renamed_from: None };
    let pairs: Vec<Pair> = workspace.project.ids().map(unchanged).collect();
    let originals = Side { workspace, run: None };
    workspace.restore_after(steps);
    let subject = Subject::new(originals, Side { workspace, run: Some(run) }, &pairs);
    let schemas: Vec<Schema> = subject.affected();
    let mut proof = prove_with_copies(&subject, steps, &schemas, request, observer)?;
    if !steps.iter().any(asks_for_a_change) || proof.generators.iter().all(|it| it.unexcused().next().is_none()) {
        return Ok(proof);
    }

    let plain_steps: Vec<Step> = steps.iter().flat_map(|step| without_requests(step, run)).collect();
    let plain_run = rehearse(workspace, &plain_steps, observer);
    if let Some(id) = unrepeated(run, &plain_run) {
        let doubt = Untraceable::NotRewritten(workspace.project.targets[id.0].name.clone());
        proof.generators.iter_mut().for_each(|generator| generator.doubt = Some(doubt.clone()));
        return Ok(proof);
    }
    let subject = Subject::new(originals, Side { workspace, run: Some(&plain_run) }, &pairs);
    let plain = prove_with_copies(
        &subject,
        &plain_steps,
        &schemas,
        &Request { disposal: Disposal::Remove, ..request.clone() },
        observer,
    )?;
    proof.generators.iter_mut().zip(&plain.generators).for_each(|(generator, plain)| excuse_requests(generator, plain));
    Ok(proof)
}

/// The edition that `run` moves a file to, if it moves it.
fn new_edition(run: &Run, id: FileId) -> Option<Edition> {
    let file = run.files.get(id.0).filter(|file| file.changes())?;
    if file.edition == file.footprint.as_ref().map(|it| it.from) { None } else { file.edition }
}

/// A file that `run` changes, and that `plain` refuses or leaves in another edition.
fn unrepeated(run: &Run, plain: &Run) -> Option<FileId> {
    let is_refused = |id: FileId| plain.files.get(id.0).is_some_and(|file| file.is_refused());
    run.changed().map(|(id, _)| id).find(|&id| is_refused(id) || new_edition(run, id) != new_edition(plain, id))
}

/// Excuses each difference of `generator` that `plain` does not have, and shows the others as `plain` has them.
fn excuse_requests(generator: &mut GeneratorOutcome, plain: &GeneratorOutcome) {
    if let Some(failure) = plain.failures.first() {
        generator.doubt = Some(Untraceable::Fails(failure.reason.clone()));
        return;
    }
    let skipped = |it: &GeneratorOutcome| -> BTreeSet<String> {
        it.left_out.iter().flat_map(|group| group.schemas.iter().cloned()).collect()
    };
    if let Some(schema) = skipped(plain).difference(&skipped(generator)).next() {
        generator.doubt = Some(Untraceable::LeftOut(schema.clone()));
        return;
    }
    let unasked: BTreeMap<&str, &Difference> = plain.differences.iter().map(|it| (it.output.as_str(), it)).collect();
    for difference in generator.differences.iter_mut().filter(|it| it.excuse.is_none()) {
        match unasked.get(difference.output.as_str()) {
            Some(&unasked) => *difference = unasked.clone(),
            None => difference.excuse = Some(Excuse::Requested),
        }
    }
}

fn asks_for_a_change(step: &Step) -> bool {
    match step {
        Step::Upgrade(migration) | Step::Downgrade(migration) => !migration.accept.is_empty(),
        Step::Modify(_) => true,
        Step::Replay(files) => files.values().any(|file| !file.accept.is_empty()),
        Step::Janitor | Step::Tighten(_) => false,
    }
}

/// What is left of `step`, one of those of `run`, without the changes that it asks for.
fn without_requests(step: &Step, run: &Run) -> Vec<Step> {
    let plain = |to: Edition| Migration::new(to, Vec::new());
    match step {
        Step::Upgrade(migration) => vec![Step::Upgrade(plain(migration.to))],
        Step::Downgrade(migration) => vec![Step::Downgrade(plain(migration.to))],
        Step::Janitor => vec![Step::Janitor],
        Step::Modify(_) | Step::Tighten(_) => Vec::new(),
        Step::Replay(files) if !asks_for_a_change(step) => vec![Step::Replay(files.clone())],
        // The recorded changes cannot be told apart, so the files are migrated afresh.
        Step::Replay(files) => {
            let others = files.iter().filter(|(_, file)| file.accept.is_empty());
            let replay = Step::Replay(others.map(|(path, file)| (path.clone(), file.clone())).collect());
            let migration = run.changed().find_map(|(id, file)| {
                let (from, to) = (file.footprint.as_ref()?.from, new_edition(run, id)?);
                Some(if to > from && !to.is_legacy() { Step::Upgrade(plain(to)) } else { Step::Downgrade(plain(to)) })
            });
            [replay].into_iter().chain(migration).collect()
        }
    }
}
