//! Random schemas, taken through every rewriting command and judged by protoc.
//!
//! `SEEDS=20000 cargo test property -- --nocapture` tries more than the usual few, and prints what it met.

use protolift::Edition::{self, E2023, E2024, E2026, Proto2, Proto3};

use crate::agreement::batch::Batch;
use crate::agreement::steps::{Step, languages};
use crate::agreement::trial::Trial;
use crate::agreement::{EDITIONS, generate};
use crate::support::schemas::{Dice, Variety};

fn exercise(trial: &Trial, originals: &Batch, edition: Edition, dice: &mut Dice) {
    let later: Vec<Edition> = [E2023, E2024, E2026].into_iter().filter(|&it| it > edition).collect();
    let to = dice.pick(&later);
    // The way back may pass through 2023.
    let preserved = languages(if edition == E2023 { E2023 } else { to }, dice);
    let upgrade = Step::upgrade(to, preserved);
    // A solitary schema may clash with a feature file that it has always imported, which nothing looks for.
    let upgraded = trial.apply(&Step { refuses_invalid: originals.len() > 1, ..upgrade.clone() }, originals);
    trial.apply(&upgrade.again(), &upgraded);

    // A schema with two files may have had one in another edition, to which there is no way back.
    let mut single = upgraded.clone();
    single.retain(|_, schema| schema.files.len() == 1);
    if edition < E2023 {
        trial.apply(&Step::janitor(preserved).again(), &single);
    }
    trial.apply(&Step::undo(edition, preserved), &single);

    if edition == Proto2 {
        trial.apply(
            &Step { name: "upgrade to proto3", is_demanding: true, ..Step::upgrade(Proto3, "cpp,java") },
            originals,
        );
    }
    let elsewhere = dice.pick(&[Proto2, Proto3, Proto3, E2023]);
    trial.apply(&Step::downgrade(elsewhere, languages(elsewhere, dice)), &upgraded);
    trial.apply(&Step::set(dice), &upgraded);
    if edition >= E2023 {
        let janitor = Step::janitor(preserved);
        trial.apply(&janitor.again(), &trial.apply(&janitor, originals));
    }
    if to >= E2024 {
        trial.apply(&Step::tighten(dice), &upgraded);
    }
}

#[test]
fn every_command_keeps_the_meaning_of_generated_schemas() {
    let trial = Trial::run(160, |trial, number, seeds| {
        let (edition, mut dice) = (EDITIONS[number as usize % EDITIONS.len()], Dice::new(number));
        let (solitary, sociable) = (seeds.start..seeds.start + 1, seeds.start + 1..seeds.end);
        exercise(trial, &generate(trial, sociable, edition, Variety::Sociable), edition, &mut dice);
        exercise(trial, &generate(trial, solitary, edition, Variety::Solitary), edition, &mut dice);
    });
    trial.conclude();
    let schemas = trial.counted("schemas");
    assert!(trial.counted("schemas that protoc rejects") > 0 && trial.counted("upgrade: changed") > schemas / 2);
    for step in ["downgrade", "downgrade back", "janitor", "set", "tighten"] {
        assert!(trial.counted(&format!("{step}: changed")) > schemas / 20, "`{step}` changed too few schemas");
    }
}
