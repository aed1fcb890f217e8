//! The proof of a run, in which some differences may have been asked for.

use std::collections::BTreeMap;

use super::outcome::{Difference, Excuse, Proof};
use super::subject::{Side, Subject};
use super::{Observer, Request, prove};
use crate::disk::scratch::Disposal;
use crate::features::Hazard;
use crate::finding::Finding;
use crate::passes::Migration;
use crate::rewrite::Patch;
use crate::run::compare::Pair;
use crate::run::{Policy, Run, Workspace, execute};
use crate::schema::FileId;
use crate::step::Step;
use crate::words::Word;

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
    let against_originals = |run: &Run, request: &Request| {
        // The files have been left as the last step found them.
        if steps.len() > 1 {
            workspace.project.ids().for_each(|id| workspace.sources.revise(id, Patch::default()));
        }
        prove(
            &Subject::new(Side { workspace, run: None }, Side { workspace, run: Some(run) }, &pairs),
            request,
            observer,
        )
    };
    let mut proof = against_originals(run, request)?;
    if !steps.iter().any(asks_for_a_change) || proof.generators.iter().all(|it| it.unexcused().next().is_none()) {
        return Ok(proof);
    }
    // What still differs when nothing is asked for was not asked for.
    let plain_steps: Vec<Step> = steps.iter().filter_map(without_requests).collect();
    let policy = Policy { allowed: Hazard::ALL.iter().copied().collect(), keep_going: true, ..Policy::default() };
    let plain_run = execute(workspace, &plain_steps, &policy, observer);
    let plain = against_originals(&plain_run, &Request { disposal: Disposal::Remove, ..request.clone() })?;
    excuse_requests(&mut proof, plain);
    Ok(proof)
}

/// Excuses each difference of `proof` that `plain` does not have, and shows the others as `plain` has them.
fn excuse_requests(proof: &mut Proof, mut plain: Proof) {
    for generator in &mut proof.generators {
        let same = plain.generators.iter_mut().filter(|it| it.title() == generator.title());
        let mut unasked: BTreeMap<String, Difference> =
            same.flat_map(|it| it.differences.drain(..)).map(|it| (it.output.clone(), it)).collect();
        for difference in generator.differences.iter_mut().filter(|it| it.excuse.is_none()) {
            match unasked.remove(&difference.output) {
                Some(unasked) => *difference = unasked,
                None => difference.excuse = Some(Excuse::Requested),
            }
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

/// What is left of `step` without the changes that it asks for.
fn without_requests(step: &Step) -> Option<Step> {
    let plain = |migration: &Migration| Migration { accept: Vec::new(), ..migration.clone() };
    match step {
        Step::Upgrade(migration) => Some(Step::Upgrade(plain(migration))),
        Step::Downgrade(migration) => Some(Step::Downgrade(plain(migration))),
        Step::Janitor => Some(Step::Janitor),
        Step::Modify(_) | Step::Tighten(_) => None,
        Step::Replay(files) => {
            let plain = files.iter().filter(|(_, file)| file.accept.is_empty());
            Some(Step::Replay(plain.map(|(path, file)| (path.clone(), file.clone())).collect()))
        }
    }
}
