//! Whether the project's tools are ready for the files that a run changes: a verdict, actions and gaps.

mod actions;
pub mod bazel;
mod build;
mod compatibility;
mod exports;
mod gaps;
mod quirks;
mod schemas;
mod shipped_copies;
mod version_bumps;
mod warnings;

pub use actions::{Action, Lack, Urgency};
pub use compatibility::Judgement;
pub use exports::{CopyAction, OfferedFolder};
pub use gaps::{Doubt, Gap, Search};
pub use schemas::{ChangedFile, changed_files};
pub use version_bumps::{Raise, RaiseReason};

use std::collections::BTreeSet;

use crate::engine::features::Hazard;
use crate::engine::features::Language;
use crate::engine::finding::Finding;
use crate::engine::step::Step;
use crate::engine::words::words;
use crate::tools::table::required_protoc;
use crate::workspace::run::{Run, Workspace};
use schemas::{Demand, by_toolset};

words! {
    /// From worst to best.
    pub enum Verdict {
        /// A file would be refused, or the project is known not to build afterwards.
        Blocked = "blocked",
        /// Nothing is known to be in the way, but there is a gap.
        Unknown = "unknown",
        /// Each schema has a known reader, and every tool is known to accept the edition.
        Ready = "ready",
    }
}

#[derive(Default)]
pub struct Assessment {
    pub judgements: Vec<Judgement>,
    /// The most urgent first.
    pub actions: Vec<Action>,
    pub gaps: Vec<Gap>,
    /// The oldest protoc that compiles the changed files and generates their languages.
    pub protoc: Option<u64>,
    /// A later one that a language needs which only file options hint at.
    pub protoc_for_hint: Option<(Language, u64)>,
}

impl Assessment {
    pub fn of(workspace: &Workspace, changed: &[ChangedFile], search: Search) -> Self {
        let judgements = compatibility::of_tools(workspace, changed);
        let mut actions: Vec<Action> = Vec::new();
        actions.extend(version_bumps::of_versions(&judgements).into_iter().map(Action::Raise));
        actions.extend(actions::replacements(&judgements));
        actions.extend(quirks::that_break_the_build(changed).into_iter().map(Action::AvoidQuirk));
        actions.extend(shipped_copies::outdated(workspace, changed));
        actions.extend(build::actions(changed));
        actions.extend(bazel::edits(&workspace.project, changed));
        actions
            .extend(exports::actions(&workspace.project, changed, &judgements, search).into_iter().map(Action::Copy));
        actions.sort_by_key(Action::urgency);
        let gaps = gaps::all(workspace, changed, &judgements, search);
        Self { judgements, actions, gaps, ..Self::of_compiler(changed) }
    }

    /// Assesses the files that a run of `steps` changes, and appends the warnings about its tools to the run's findings.
    pub fn of_run(workspace: &Workspace, steps: &[Step], allowed: &BTreeSet<Hazard>, run: &mut Run) -> Self {
        let changed = changed_files(&workspace.project, &run.files);
        if !steps.iter().any(Step::affects_tools) {
            return Self::of_compiler(&changed);
        }
        let warnings = tool_warnings(workspace, steps, allowed, run);
        run.findings.extend(warnings);
        Self::of(workspace, &changed, Search::Manifests)
    }

    /// Only which protoc the files need.
    fn of_compiler(changed: &[ChangedFile]) -> Self {
        let mut protoc: Option<u64> = None;
        let mut hints: Vec<(Language, u64)> = Vec::new();
        for (toolset, files) in by_toolset(changed) {
            let demand = Demand::of(&files);
            let needed_for = |languages: &[Language]| required_protoc(demand.edition, languages, &demand.imports());
            protoc = protoc.max(needed_for(&Vec::from_iter(toolset.languages.shown())));
            hints.extend(toolset.languages.hinted().into_iter().filter_map(|it| Some((it, needed_for(&[it])?))));
        }
        let protoc_for_hint =
            hints.into_iter().filter(|(_, needs)| Some(*needs) > protoc).max_by_key(|(_, needs)| *needs);
        Self { protoc, protoc_for_hint, ..Self::default() }
    }

    /// Whether the project is known not to build with the changed files.
    pub fn is_blocked(&self) -> bool {
        self.actions.iter().any(|action| action.urgency() == Urgency::Blocking)
    }

    pub fn raises(&self) -> Vec<&Raise> {
        self.actions
            .iter()
            .filter_map(|action| if let Action::Raise(raise) = action { Some(raise) } else { None })
            .collect()
    }

    /// `refused` is how many files the run refuses.
    pub fn verdict(&self, refused: usize) -> Verdict {
        if refused > 0 || self.is_blocked() {
            Verdict::Blocked
        } else if self.gaps.is_empty() {
            Verdict::Ready
        } else {
            Verdict::Unknown
        }
    }
}

/// What a run of `steps` assumed about the generated code, and the quirks of tools that its files meet.
pub fn tool_warnings(workspace: &Workspace, steps: &[Step], allowed: &BTreeSet<Hazard>, run: &Run) -> Vec<Finding> {
    let changed = changed_files(&workspace.project, &run.files);
    let changes_edition = steps.iter().any(|step| matches!(step, Step::Upgrade(_) | Step::Downgrade(_)));
    let mut warnings: Vec<Finding> = Vec::new();
    if changes_edition && run.changed().next().is_some() {
        warnings.extend(warnings::assumptions(workspace, &changed));
    }
    warnings.extend(quirks::warnings(&changed, allowed));
    warnings
}
