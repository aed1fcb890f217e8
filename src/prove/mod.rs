//! Compiles and generates before and after with the project's own tools, and compares.
//!
//! `subject` says which schemas are affected, `plan` which generators each has, and `batches` which can be compiled
//! together. `trial` takes a batch through `layout`, `generate` and `outputs`, and `outcome` is what comes of it.

mod batches;
mod compilers;
mod complaint;
mod direct;
mod generate;
mod generator;
mod layout;
mod masks;
mod outcome;
mod outputs;
mod plan;
mod rewriting;
mod subject;
mod template;
mod trial;

use std::path::PathBuf;
use std::time::Duration;

use rayon::prelude::*;

pub use generator::NamedPlugin;
pub use outcome::{Difference, Excuse, GeneratorOutcome, GeneratorResult, Proof};
pub use rewriting::prove_run;
pub use subject::{Side, Subject};

use crate::disk::scratch::{Disposal, Scratch};
use crate::finding::Finding;
use crate::sources::Progress;
use compilers::Compilers;
use layout::Layout;
use plan::Plan;
use trial::Trial;

/// What the command line says about a proof.
#[derive(Clone)]
pub struct Request {
    pub protoc: Option<PathBuf>,
    pub buf: Option<PathBuf>,
    pub plugins: Vec<NamedPlugin>,
    /// A generator's name, and options to add to its own.
    pub options: Vec<(String, String)>,
    /// The generators whose differences do not count.
    pub accepted: Vec<String>,
    pub skipped: Vec<String>,
    /// For each start of a compiler.
    pub time_limit: Duration,
    pub disposal: Disposal,
}

/// Is told what a proof is about to start, and how far it has come.
pub trait Observer: Progress {
    fn will_start(&self, description: &str);
}

/// Fails if the proof cannot be attempted.
pub fn prove(subject: &Subject, request: &Request, observer: &dyn Observer) -> Result<Proof, Finding> {
    let compilers = Compilers::new(request)?;
    let schemas = subject.affected();
    if schemas.is_empty() {
        return Ok(Proof::default());
    }
    let plan = Plan::new(subject, &schemas, request, &compilers)?;
    let started: Vec<String> = plan.descriptions();
    started.iter().for_each(|description| observer.will_start(description));

    let scratch = Scratch::new(request.disposal)?;
    let batches = batches::form(subject, &plan, &schemas);
    let layout = Layout::new(subject, &batches, &scratch)?;
    let trial = Trial::new(&plan, &layout, observer);
    observer.start(batches.iter().map(|batch| batch.schemas.len()).sum());
    // A bridge hands the batches out in their order, which puts the largest first.
    batches.iter().par_bridge().try_for_each(|batch| trial.run(batch))?;
    let named = request.accepted.iter().chain(&request.skipped).chain(request.options.iter().map(|(name, _)| name));
    let unknown_names = named.filter(|name| !plan.generators.iter().any(|generator| generator.answers_to(name)));
    Ok(Proof {
        unknown_names: unknown_names.cloned().collect(),
        files: schemas.len(),
        started,
        compilers: compilers.titles(),
        generators: trial.outcomes(request),
        without_generator: plan.unserved.iter().map(|schema| schema.name.clone()).collect(),
        scratch: (request.disposal == Disposal::Keep).then(|| scratch.root().display().to_string()),
    })
}
