//! The generated Python of a result loads wherever that of the original does. upb, its runtime, has checks of its own.
//!
//! This needs a Python with the protobuf runtime: `PYTHON=python3 cargo test agreement::python -- --ignored`.

use std::collections::BTreeMap;
use std::process::Command;

use protolift::Edition::{E2023, E2024, E2026, Proto2, Proto3};

use super::batch::{Batch, Tree, owner};
use super::steps::Step;
use super::trial::Trial;
use super::{EDITIONS, generate};
use crate::support::Ran;
use crate::support::oracle::protoc;
use crate::support::schemas::{COMMON, Dice, Variety};

/// Prints each path among its arguments whose module does not load, with the reason.
const LOADER: &str = "
import importlib, sys
from google.protobuf.internal import api_implementation
assert api_implementation.Type() == 'upb'
for path in sys.argv[1:]:
    try:
        importlib.import_module(path.removesuffix('.proto').replace('/', '.') + '_pb2')
    except Exception as error:
        print(path, repr(error))
";

/// Why each schema that does not load does not.
fn failures(batch: &Batch) -> BTreeMap<String, String> {
    let tree = Tree::new(batch.values().map(|schema| &schema.files));
    let paths: Vec<&String> = batch.values().flat_map(|schema| schema.files.keys()).collect();
    let generated =
        Ran::of(protoc(tree.0.root()).arg("--python_out=.").args(COMMON.map(|(path, _)| path)).args(&paths));
    assert_eq!(generated.status, 0, "{}", generated.stderr);
    let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
    let loaded = Ran::of(Command::new(python).current_dir(tree.0.root()).args(["-B", "-c", LOADER]).args(paths));
    assert_eq!(loaded.status, 0, "{}", loaded.stderr);
    loaded.stdout.lines().map(|line| (owner(line).unwrap().to_owned(), line.to_owned())).collect()
}

/// Runs the step on schemas that load, and returns those that still do.
fn apply(trial: &Trial, step: &Step, before: &Batch) -> Batch {
    let mut after = trial.apply(step, before);
    for (name, failure) in failures(&after) {
        let new = after.remove(&name).unwrap();
        trial.fault(
            format!("{name}: {}: Python does not load {failure}", step.arguments),
            &[&before[&name].files, &new.files],
        );
    }
    after.iter().filter(|(name, new)| new.files != before[*name].files).for_each(|_| trial.count("results that load"));
    after
}

#[test]
#[ignore = "needs Python with the protobuf runtime"]
fn generated_python_loads_wherever_it_did() {
    let trial = Trial::run(400, |trial, number, seeds| {
        let (edition, mut dice) = (EDITIONS[number as usize % EDITIONS.len()], Dice::new(number));
        let mut originals = generate(trial, seeds, edition, Variety::Sociable);
        originals.retain(|_, schema| schema.verdict.is_ok());
        let unloadable = failures(&originals);
        originals.retain(|name, _| !unloadable.contains_key(name));

        // From 2024 the features of other languages must do Python no harm.
        let to = dice.pick(&[E2023, E2024, E2026]).max(edition);
        let languages = if to == E2023 { "python" } else { "cpp,java,go,python" };
        let upgraded = apply(trial, &Step::upgrade(to, languages), &originals);
        apply(trial, &Step::janitor(languages), &originals);
        apply(trial, &Step::downgrade(dice.pick(&[Proto2, Proto3, E2023]), "python"), &upgraded);
        let set = Step::set(&mut dice);
        apply(trial, &Step { arguments: format!("{} --lang {languages}", set.arguments), ..set }, &upgraded);
    });
    trial.conclude();
    assert!(trial.counted("results that load") > trial.counted("schemas") / 2);
}
