//! Takes a step through the checks between files: those of [`cross_file`], and those on importers.

mod importers;
mod outsiders;
mod revision;

use super::step_run::StepRunner;
use crate::engine::schema::FileId;
use crate::engine::validate::cross_file::{self, Fault, ImportGraph};
use crate::workspace::run::file_result::Results;
use revision::Proposed;

/// Refuses those of `results` that do not fit the files around them. `ids` are the targets of the step.
pub fn check(runner: &StepRunner, ids: &[FileId], results: &mut Results) {
    let graph = check_graph(runner, ids, results);
    importers::check(runner, graph, results, |results| _ = check_graph(runner, ids, results));
}

fn check_graph(runner: &StepRunner, ids: &[FileId], results: &mut Results) -> ImportGraph {
    let proposed = Proposed { runner, results };
    let mut graph = ImportGraph::default();
    proposed.add_to(&mut graph, ids.iter().copied());
    let outsiders = outsiders::that_matter(runner, ids, &graph);
    proposed.add_to(&mut graph, outsiders);
    for Fault { file, place, error } in cross_file::faults(&graph, &proposed) {
        let finding = runner.sources.finding_in(file, error, |outline| place.span(outline));
        let findings = &mut results.entry(file).or_insert_with(|| runner.before[file.0].clone()).findings;
        if !findings.contains(&finding) {
            findings.push(finding);
        }
    }
    graph
}
