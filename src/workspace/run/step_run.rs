//! Takes files through the engine for one step.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::file_result::{FileResult, Results};
use super::footprint::Footprint;
use super::quirks;
use crate::engine::features::{Hazard, table};
use crate::engine::finding::Locator;
use crate::engine::pipeline::{CompilationUnit, Job, Outcome, process};
use crate::engine::rewrite::Rewritten;
use crate::engine::schema::{FileId, Imports};
use crate::engine::step::Step;
use crate::workspace::project::{Project, Toolset};
use crate::workspace::sources::{Progress, Sources};

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub allowed: BTreeSet<Hazard>,
    pub keep_going: bool,
    /// Whether to describe the changes for a spec.
    pub records: bool,
    /// Whether to refuse a file that a symbolic link puts outside the paths given.
    pub confined: bool,
}

pub struct StepRunner<'a> {
    pub project: &'a Project,
    pub sources: &'a Sources,
    pub step: &'a Step,
    /// The step's place in the run.
    pub number: usize,
    pub policy: &'a Policy,
    pub progress: &'a dyn Progress,
    /// Each target after the steps before this one.
    pub before: &'a [FileResult],
}

impl StepRunner<'_> {
    pub fn process(&self, ids: &[FileId], imports_after: &dyn Imports) -> impl Iterator<Item = (FileId, FileResult)> {
        let results =
            self.sources.each(ids, self.progress, |unit, locator| Ok(self.process_one(unit, locator, imports_after)));
        let unreadable = |findings| FileResult { findings, ..FileResult::default() };
        ids.iter().copied().zip(results.into_iter().map(move |result| result.unwrap_or_else(unreadable)))
    }

    /// What [`process`](Self::process) gives for each of `runners`, which have the same files.
    pub fn process_together(runners: &[Self], ids: &[FileId]) -> Vec<Results> {
        let Some(Self { sources, progress, .. }) = runners.first() else { return Vec::new() };
        let by_file = sources.each(ids, *progress, |unit, locator| {
            Ok(Vec::from_iter(runners.iter().map(|runner| runner.process_one(unit, locator, *sources))))
        });
        let mut all: Vec<Results> = runners.iter().map(|_| Results::default()).collect();
        for (&id, results) in ids.iter().zip(by_file) {
            let unreadable = |findings| vec![FileResult { findings, ..FileResult::default() }; runners.len()];
            for (own, result) in all.iter_mut().zip(results.unwrap_or_else(unreadable)) {
                own.insert(id, result);
            }
        }
        all
    }

    fn process_one(&self, unit: &CompilationUnit, locator: &Locator, imports_after: &dyn Imports) -> FileResult {
        let (id, old) = (unit.scope.own().id, unit.document);
        let toolset = self.toolset(unit);
        let edition = match self.step {
            Step::Upgrade(migration) | Step::Downgrade(migration) => migration.to,
            _ => old.outline.edition,
        };
        let is_for_spec = self.policy.records || matches!(self.step, Step::Replay(_));
        let spec_path = if is_for_spec { self.project.targets[id.0].spec_path() } else { String::new() };
        let job = Job {
            step: self.step,
            codegen: &toolset.codegen(edition),
            allowed: &self.policy.allowed,
            spec_path: &spec_path,
            imports_after,
            records: self.policy.records,
            watched: &toolset.watched,
            house: self.project.house_style(id),
        };
        let Outcome { mut diagnostics, rewritten, record, added_imports, effects, interface } = process(unit, &job);
        diagnostics.extend(quirks::refusals(&toolset, &effects.respelt, &old.outline, edition, &self.policy.allowed));

        let mut result = FileResult { interface, ..self.before[id.0].clone() };
        result.findings.extend(locator.locate_all(diagnostics));
        if let Some(Rewritten { patch, document: new }) = rewritten {
            result.edition = Some(new.outline.edition);
            result.added_imports.retain(|path| new.outline.imports.iter().any(|import| import.path == *path));
            result.added_imports.extend(added_imports);
            result.patch = if result.patch.is_empty() { patch } else { result.patch.then(&patch, &new.text) };
            result.records.extend(record.map(|record| (self.number, record)));
            let footprint = result
                .footprint
                .get_or_insert_with(|| Box::new(Footprint::of(toolset, &old.outline, effects.features[0].clone())));
            footprint.advance(&old.outline, locator, &new.outline, effects);
        }
        result
    }

    /// Reading the manifests takes longer than tidying a file, and tools bear on that only through the encoding of lists.
    fn toolset(&self, unit: &CompilationUnit) -> Arc<Toolset> {
        let (id, outline) = (unit.scope.own().id, &unit.document.outline);
        let needs_tools = match self.step {
            Step::Janitor => {
                // Looking for the name spares most files a second model.
                memchr::memmem::find(&unit.document.text, b"repeated_field_encoding").is_some()
                    && !unit.model().written_values(table::repeated_field_encoding::ID).is_empty()
            }
            Step::Tighten(_) => false,
            _ => true,
        };
        if needs_tools { self.project.toolset_for(id, outline) } else { Arc::clone(&self.project.named_toolset) }
    }
}
