//! One proof, from its plan to its outcome.

use rayon::prelude::*;

use super::batch;
use super::compilers::Compilers;
use super::layout::Layout;
use super::plan::Plan;
use super::report::Proof;
use super::request::{Observer, Request};
use super::runner::Trial;
use super::snapshot::{Schema, Subject, When};
use crate::engine::finding::Finding;
use crate::system::disk::scratch::{Disposal, Scratch};

/// The same schemas of one project always get the same generators, in the same order.
pub fn prove_schemas(
    subject: &Subject,
    schemas: &[Schema],
    request: &Request,
    observer: &dyn Observer,
) -> Result<Proof, Finding> {
    let mut compilers = Compilers::new(request)?;
    if schemas.is_empty() {
        return Ok(Proof::default());
    }
    let plan = Plan::new(subject, schemas, request, &mut compilers)?;
    let started: Vec<String> = plan.descriptions();
    started.iter().for_each(|description| observer.will_start(description));

    let scratch = Scratch::new(request.disposal)?;
    let batches = batch::form(subject, &plan, schemas);
    let layout = Layout::new(subject, &batches, &scratch)?;
    let trial = Trial::new(&plan, &layout, observer);
    observer.start(batches.iter().map(|batch| batch.schemas.len()).sum());
    // A bridge hands the batches out in their order, which puts the largest first.
    batches.iter().par_bridge().try_for_each(|batch| trial.run(batch))?;
    let named = request.accepted.iter().chain(&request.skipped).chain(request.options.iter().map(|(name, _)| name));
    let unknown_names = named.filter(|name| !plan.generators.iter().any(|generator| generator.answers_to(name)));
    let settings = subject.tree(When::After).side.workspace.project.setup.settings.iter();
    let accepted = request.accepted.iter().chain(settings.flat_map(|it| &it.accept_generators));
    Ok(Proof {
        unknown_names: unknown_names.cloned().collect(),
        files: schemas.len(),
        started,
        compilers: compilers.titles(),
        generators: trial.outcomes(&accepted.cloned().collect::<Vec<String>>()),
        without_generator: plan.unserved.iter().map(|schema| schema.name.clone()).collect(),
        scratch: (request.disposal == Disposal::Keep).then(|| scratch.root().display().to_string()),
    })
}
