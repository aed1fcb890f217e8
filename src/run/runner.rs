//! Takes files through the engine for one step.

use std::collections::BTreeSet;

use super::results::FileResult;
use crate::engine::{Job, process};
use crate::features::Hazard;
use crate::project::Project;
use crate::schema::{FileId, Imports};
use crate::sources::{Progress, Sources};
use crate::step::Step;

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
        let Policy { allowed, records, .. } = self.policy;
        let results = self.sources.each(ids, self.progress, |unit, locator| {
            let id = unit.scope.own().id;
            let (codegen, spec_path) = (self.project.codegen(id), self.project.targets[id.0].spec_path());
            let job = Job {
                step: self.step,
                codegen: &codegen,
                allowed,
                spec_path: &spec_path,
                imports_after,
                records: *records,
                watched: &[],
            };
            let outcome = process(unit, &job);
            let mut result = FileResult { interface: outcome.interface, ..self.before[id.0].clone() };
            result.findings.extend(locator.locate_all(outcome.diagnostics));
            if let Some(rewritten) = outcome.rewritten {
                let outline = &rewritten.document.outline;
                result.edition = Some(outline.edition);
                result.added_imports.retain(|path| outline.imports.iter().any(|import| import.path == *path));
                result.patch = if result.patch.is_empty() {
                    rewritten.patch
                } else {
                    result.patch.then(&rewritten.patch, &rewritten.document.text)
                };
                result.records.extend(outcome.record.map(|record| (self.number, record)));
                result.added_imports.extend(outcome.added_imports);
            }
            Ok(result)
        });
        ids.iter().copied().zip(
            results
                .into_iter()
                .map(|result| result.unwrap_or_else(|findings| FileResult { findings, ..FileResult::default() })),
        )
    }
}
