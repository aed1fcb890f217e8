//! Applies one step of a run to each target schema on its own, in parallel.
//!
//! Memory follows symbols and edits: once a target is done, its text and syntax tree are dropped, and only a
//! [`TargetResult`] is kept.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::footprint::{ToolFootprint, quirk_errors};
use crate::engine::change::KeptPins;
use crate::engine::consequences::Consequence;
use crate::engine::features::{Hazard, table};
use crate::engine::finding::{Finding, Locator, has_error};
use crate::engine::pipeline::{CompilationUnit, Job, StepOutcome, process};
use crate::engine::rewrite::{Patch, Rewritten};
use crate::engine::schema::{FileId, Imports, Interface};
use crate::engine::spec::ChangeFile;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::workspace::project::{Project, Toolset};
use crate::workspace::sources::{Progress, Sources};

/// The options that apply to every step of a run.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    /// The kinds of unsafe change, such as to the wire format, that the user has allowed with a flag.
    pub allowed: BTreeSet<Hazard>,
    /// Whether to carry on with the other schemas after one is refused (`--keep-going`).
    pub keep_going: bool,
    /// Whether to record each schema's changes in the form of a change spec (`--emit-spec`).
    pub record_changes: bool,
    /// Whether the steps come from a change spec. A spec never writes through a link to a file outside the given paths.
    pub is_from_spec: bool,
    /// The targets that no step may rewrite, because the search of `--test` leaves their package out.
    pub held_back: BTreeSet<FileId>,
}

/// The edits and findings that the steps of a run have produced so far for one target schema.
#[derive(Clone, Default)]
pub struct TargetResult {
    /// The edits of all steps so far, relative to the schema's original text.
    pub patch: Patch,
    pub findings: Vec<Finding>,
    /// Whether the schema is among [`RunOptions::held_back`].
    pub is_held_back: bool,
    /// The change spec entry of each step that changed the schema, with the step's index in the run. Empty unless
    /// [`RunOptions::record_changes`] is set.
    pub recorded_changes: Vec<(usize, ChangeFile)>,
    /// The import paths that the schema gains, such as `google/protobuf/java_features.proto`.
    pub added_imports: Vec<String>,
    /// The edition of the rewritten schema, or `None` if no step has rewritten the schema.
    pub edition: Option<Edition>,
    /// What the rewritten schema demands of the tools that read it, or `None` if no step has rewritten the schema.
    pub footprint: Option<Box<ToolFootprint>>,
    /// The pins that the schema has after the last step, if that step is `--accept all` or `unset all`.
    pub kept_pins: Vec<KeptPins>,
    /// What the features that the steps were asked to change do to generated code, to data and to importers.
    pub consequences: Vec<Consequence>,
    /// Whether the current step changes which literals are valid in the options of importers, as opening an enum does.
    pub(super) bears_on_literals: bool,
    /// What importers will see of the schema after the current step, if the difference could break an importer.
    pub(super) new_interface: Option<Arc<Interface>>,
}

impl TargetResult {
    fn unreadable(findings: Vec<Finding>) -> Self {
        Self { findings, ..Self::default() }
    }

    /// Whether an error keeps the schema from being written.
    pub fn is_refused(&self) -> bool {
        has_error(&self.findings)
    }

    /// Whether the schema has edits, and no error that keeps them from being written.
    pub fn will_change(&self) -> bool {
        !self.patch.is_empty() && !self.is_refused()
    }
}

/// One step of a run while it is being applied: its inputs, and its results so far.
pub struct StepRun<'a> {
    pub project: &'a Project,
    pub sources: &'a Sources,
    pub step: &'a Step,
    /// The position of `step` among the steps of the run, from 0.
    pub index: usize,
    pub policy: &'a RunOptions,
    pub progress: &'a dyn Progress,
    /// The result of the earlier steps for every target, indexed by `FileId`.
    pub before: &'a [TargetResult],
    /// The result after this step, for just the targets that the step has processed or refused.
    pub results: BTreeMap<FileId, TargetResult>,
}

impl StepRun<'_> {
    /// Applies the step to each of `targets`. The imports of each rewritten schema are looked up in `imports_after`.
    pub fn rewrite(&self, targets: &[FileId], imports_after: &dyn Imports) -> BTreeMap<FileId, TargetResult> {
        let results = self.sources.visit_in_parallel(targets, self.progress, |unit, locator| {
            Ok(self.rewrite_one(unit, locator, imports_after))
        });
        targets.iter().zip(results).map(|(&id, result)| (id, result.unwrap_or_else(TargetResult::unreadable))).collect()
    }

    /// Fills in the results of several steps over the same sources, parsing each of `targets` only once.
    pub fn rewrite_together(step_runs: &mut [Self], targets: &[FileId]) {
        let Some(&Self { sources, progress, .. }) = step_runs.first() else { return };
        let by_target = sources.visit_in_parallel(targets, progress, |unit, locator| {
            Ok(Vec::from_iter(step_runs.iter().map(|step_run| step_run.rewrite_one(unit, locator, sources))))
        });
        for (&id, results) in targets.iter().zip(by_target) {
            let results = results.unwrap_or_else(|findings| vec![TargetResult::unreadable(findings); step_runs.len()]);
            for (step_run, result) in step_runs.iter_mut().zip(results) {
                step_run.results.insert(id, result);
            }
        }
    }

    /// Takes one schema through the engine, and adds the outcome to the result of the earlier steps.
    fn rewrite_one(&self, unit: &CompilationUnit, locator: &Locator, imports_after: &dyn Imports) -> TargetResult {
        let (id, old) = (unit.scope.own().id, unit.document);
        let toolset = self.toolset(unit);
        let edition = match self.step {
            Step::Upgrade(migration) | Step::Downgrade(migration) => migration.to,
            _ => old.outline.edition,
        };
        let is_for_spec = self.policy.record_changes || matches!(self.step, Step::Replay(_));
        let spec_path = if is_for_spec { self.project.targets[id.0].spec_path() } else { String::new() };
        let job = Job {
            step: self.step,
            codegen: &toolset.codegen(edition),
            allowed: &self.policy.allowed,
            is_from_spec: self.policy.is_from_spec,
            spec_path: &spec_path,
            imports_after,
            records: self.policy.record_changes,
            watched: &toolset.quirky_constructs,
            house: self.project.house_style(id),
        };
        let StepOutcome {
            mut diagnostics,
            rewritten,
            record,
            added_imports,
            effects,
            kept_pins,
            consequences,
            bears_on_literals,
            interface,
        } = process(unit, &job);
        diagnostics.extend(quirk_errors(&toolset, &effects.respelt, &old.outline, edition, &self.policy.allowed));

        let mut result =
            TargetResult { new_interface: interface, kept_pins, bears_on_literals, ..self.before[id.0].clone() };
        result.consequences.extend(consequences);
        result.findings.extend(locator.locate_all(diagnostics));
        if let Some(Rewritten { patch, document: new }) = rewritten {
            result.edition = Some(new.outline.edition);
            result.added_imports.retain(|path| new.outline.imports.iter().any(|import| import.path == *path));
            result.added_imports.extend(added_imports);
            result.patch = if result.patch.is_empty() { patch } else { result.patch.then(&patch, &new.text) };
            result.recorded_changes.extend(record.map(|record| (self.index, record)));
            let footprint = result.footprint.get_or_insert_with(|| {
                Box::new(ToolFootprint::unchanged(toolset, &old.outline, effects.features[0].clone()))
            });
            footprint.record_step(&old.outline, locator, &new.outline, effects);
        }
        result
    }

    /// Returns the tools that read the schema, or only what flags and settings name if tools cannot affect the step.
    /// Finding the tools means reading the build files, which takes longer than tidying a schema.
    fn toolset(&self, unit: &CompilationUnit) -> Arc<Toolset> {
        let (id, outline) = (unit.scope.own().id, &unit.document.outline);
        let needs_tools = match self.step {
            // Tools affect the janitor in two ways: PHP reads packing from the field alone, and Python gives a map's
            // entries the presence of their file. The text searches spare most files a second model.
            Step::Janitor => {
                let mentions = |word: &str| memchr::memmem::find(&unit.document.text, word.as_bytes()).is_some();
                let sets_packing = mentions("repeated_field_encoding")
                    && !unit.model().written_values(table::repeated_field_encoding::ID).is_empty();
                let has_map = || outline.iter().any(|(_, element)| element.is_map());
                sets_packing || (mentions("field_presence") && has_map())
            }
            Step::Tighten(_) => false,
            _ => true,
        };
        if needs_tools {
            self.project.toolset_with_outline(id, outline)
        } else {
            Arc::clone(&self.project.named_toolset)
        }
    }
}
