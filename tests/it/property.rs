//! Random schemas, taken through every rewriting command and judged by protoc.
//!
//! `SEEDS=20000 cargo test property -- --nocapture` tries more than the usual few, and prints what it met.

use protolift::Edition::{self, E2023, E2024, E2026, Proto2, Proto3};

use crate::agreement::batch::{Batch, Schema};
use crate::agreement::steps::{Step, languages};
use crate::agreement::trial::Trial;
use crate::agreement::{EDITIONS, generate};
use crate::support::oracle::differences;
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

/// Whether the author of `schema` spelled out an older default, which `--accept all` keeps and `unset all` cannot tell
/// from a pin.
fn spells_an_old_default(schema: &Schema, difference: &str) -> bool {
    let has = |word: &str| schema.files.values().any(|text| String::from_utf8_lossy(text).contains(word));
    (has("edition") && has("features")) || (difference.ends_with(" packed: false -> true") && has("packed"))
}

#[test]
fn all_changes_no_format_without_its_flag_and_equals_an_upgrade_with_unset_all() {
    let trial = Trial::run(128, |trial, number, seeds| {
        let (edition, mut dice) = ([Proto2, Proto3, Proto2, E2023, E2024][number as usize % 5], Dice::new(number));
        let to = dice.pick(&Vec::from_iter([E2023, E2024, E2024, E2026].into_iter().filter(|&it| it > edition)));
        let languages = languages(if edition == E2023 { E2023 } else { to }, &mut dice);
        // Eight batches in a row have the eight sets of flags.
        let is_chosen = |&(bit, _): &(usize, &str)| !number >> bit & 1 == 1;
        let formats = Vec::from_iter(["wire", "text", "json"].into_iter().enumerate().filter(is_chosen).map(|it| it.1));
        let originals = generate(trial, seeds, edition, Variety::Sociable);

        let plain = trial.apply(&Step::upgrade(to, languages), &originals);
        let all = Step::taking_all("all", &format!("upgrade --to {to} --accept all"), languages, &formats);
        let direct = trial.apply(&all, &originals);
        trial.apply(&all.again(), &direct);
        let unset = Step::taking_all("unset all", "unset all", languages, &formats);
        let in_two_steps = trial.apply(&unset, &plain);
        trial.apply(&unset.again(), &in_two_steps);

        for name in plain.keys() {
            let Some((direct, in_two_steps)) = direct.get(name).zip(in_two_steps.get(name)) else {
                trial.fault(format!("{name}: `all` refuses what a plain upgrade takes"), &[&originals[name].files]);
                continue;
            };
            let mut found = differences(direct.verdict.as_ref().unwrap(), in_two_steps.verdict.as_ref().unwrap());
            trial.count(if found.is_empty() { "the same both ways" } else { "the author spelled out an old default" });
            found.retain(|difference| !spells_an_old_default(&originals[name], difference));
            if let Some(difference) = found.first() {
                trial.fault(format!("{name}: {}: {difference}", all.arguments), &[&direct.files, &in_two_steps.files]);
            }
        }
    });
    trial.conclude();
    let schemas = trial.counted("schemas");
    assert!(trial.counted("unset all: changed") > schemas / 4 && trial.counted("the same both ways") > schemas / 3);
}
