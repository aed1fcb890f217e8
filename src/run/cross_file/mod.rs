//! The checks between files: import cycles, names that clash, and importers that a change would break.

mod clashes;
mod cycles;
mod graph;
mod importers;

use super::results::Results;
use super::runner::StepRunner;
use crate::schema::FileId;

/// Refuses those of `results` that do not fit the files around them. `ids` are the targets of the step.
pub fn check(runner: &StepRunner, ids: &[FileId], results: &mut Results) {
    check_import_graph(runner, ids, results);
    importers::check(runner, results, |retried, results| check_import_graph(runner, retried, results));
}

/// Refuses the targets that `ids` lead to on an import cycle, and those that cannot gain their feature import.
fn check_import_graph(runner: &StepRunner, ids: &[FileId], results: &mut Results) {
    let added = |id: FileId| results.get(&id).map_or([].as_slice(), |file| &file.added_imports);
    // Following the cycles first loads every indirect import.
    let mut errors = cycles::cycles(runner.project, runner.sources, ids, added);
    errors.extend(clashes::root_clashes(runner.sources, results));
    for (id, error) in errors {
        let findings = &mut results.entry(id).or_insert_with(|| runner.before[id.0].clone()).findings;
        if !findings.contains(&error) {
            findings.push(error);
        }
    }
}
