//! protolift accepts and writes what protoc accepts.
//!
//! `SEEDS=20000 cargo test agreement::mutated -- --nocapture` tries more than the usual few, and prints what it met.

pub mod batch;
mod cross_file;
mod python;
pub mod steps;
pub mod trial;

use std::ops::Range;

use protolift::Edition::{self, E2023, E2024, E2026, Proto2, Proto3};

use crate::support::schemas::{Dice, Variety, schema};
use batch::{Batch, Tree, by_schema};
use steps::{Step, languages};
use trial::Trial;

/// The schemas of a batch are in one of these, in turn.
pub const EDITIONS: [Edition; 5] = [Proto2, Proto3, E2023, E2024, Proto2];

pub fn generate(trial: &Trial, seeds: Range<u64>, edition: Edition, variety: Variety) -> Batch {
    let schemas = by_schema(seeds.flat_map(|seed| schema(seed, edition, variety)).collect());
    let batch = Tree::new(schemas.values()).compile(schemas);
    for schema in batch.values() {
        trial.count("schemas");
        trial.count(if schema.verdict.is_ok() { "schemas that protoc accepts" } else { "schemas that protoc rejects" });
    }
    batch
}

#[test]
fn mutated_schemas_are_refused_and_written_as_protoc_would_have_it() {
    let trial = Trial::run(320, |trial, number, seeds| {
        let (edition, mut dice) = (EDITIONS[number as usize % EDITIONS.len()], Dice::new(number));
        let mutants = generate(trial, seeds, edition, Variety::Mutated);
        let to = dice.pick(&[E2023, E2024, E2026]).max(edition);
        let unsampled = |step: Step| Step { generators: &[], ..step };
        trial.apply(&unsampled(Step::upgrade(to, languages(to, &mut dice))), &mutants);
        if edition >= E2023 {
            trial.apply(&unsampled(Step::janitor(languages(edition, &mut dice))), &mutants);
            let to = dice.pick(&[Proto2, Proto3, E2023]);
            trial.apply(&unsampled(Step::downgrade(to, languages(to, &mut dice))), &mutants);
        }
    });
    trial.conclude();
    let accepted = trial.counted("schemas that protoc accepts") as f64 / trial.counted("schemas") as f64;
    assert!((0.15..0.85).contains(&accepted), "{accepted} of the mutants are valid, which tests one side too little");
}
