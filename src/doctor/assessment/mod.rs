//! Whether a project's tools are ready for rewritten schemas: what has to change in the build, and what is not known.

mod actions;
pub mod bazel;
mod compatibility;
mod exports;
mod feature_files;
mod gaps;
mod schemas;
mod version_bumps;
mod warnings;

pub use actions::{BuildAction, ExportFolder, MissingDefinition, Urgency};
pub use compatibility::ToolCompatibility;
pub use gaps::{EvidenceGap, ToolDoubt};
pub use schemas::{AssessedSchema, changed_schemas};
pub use version_bumps::{BumpReason, VersionBump};
pub use warnings::tool_warnings;

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::engine::features::{Hazard, Language};
use crate::engine::step::Step;
use crate::engine::words::words;
use crate::tools::table::required_protoc;
use crate::workspace::run::{Run, Workspace};
use schemas::{SchemaDemands, group_by_toolset};

words! {
    /// Whether a project can be upgraded to an edition. The variants are ordered from worst to best.
    pub enum Verdict {
        /// A schema would be refused, or the project is known not to build after the upgrade.
        Blocked = "blocked",
        /// Nothing is known to block the upgrade, but some evidence about the build is missing.
        Unknown = "unknown",
        /// A known tool reads each schema, and every tool is known to accept the edition.
        Ready = "ready",
    }
}

/// Which command an assessment of the tools is for. This decides how thorough the assessment is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AssessmentPurpose {
    /// A rewriting command assesses the schemas that it changes, from the manifests that it has read anyway.
    Rewrite,
    /// `doctor` also assesses the unchanged schemas, and searches the imports and every file for missing evidence.
    Diagnosis,
}

/// How ready a project's tools are for a set of rewritten schemas.
#[derive(Default)]
pub struct Assessment {
    /// One entry for each distinct use of a tool on the schemas.
    pub tools: Vec<ToolCompatibility>,
    /// What the user has to change in the build, with the most urgent change first.
    pub actions: Vec<BuildAction>,
    pub gaps: Vec<EvidenceGap>,
    /// The oldest major version of protoc that compiles the schemas and generates their languages.
    pub protoc: Option<u64>,
    /// A language that only file options hint at, with the protoc that it needs, if that is later than `protoc`.
    pub protoc_for_hinted_language: Option<(Language, u64)>,
}

impl Assessment {
    pub fn new(workspace: &Workspace, schemas: &[AssessedSchema], purpose: AssessmentPurpose) -> Self {
        let project = &workspace.project;
        let tools = compatibility::check_tools(workspace, schemas);
        let mut actions: Vec<BuildAction> = Vec::new();
        actions.extend(version_bumps::required_bumps(&tools).into_iter().map(BuildAction::BumpVersion));
        actions.extend(actions::replace_rejecting_tools(&tools));
        actions.extend(warnings::avoid_build_breaking_quirks(schemas));
        actions.extend(actions::update_protoc_file_copies(workspace, schemas));
        actions.extend(feature_files::supply_missing_files(schemas));
        actions.extend(actions::drop_fatal_warnings(schemas));
        actions.extend(actions::remove_utf8_overrides(schemas));
        actions.extend(bazel::add_labels(project, schemas));
        actions.extend(exports::offer_export(project, schemas, &tools));
        actions.extend(exports::point_at_exports(schemas));
        actions.extend(exports::renew_exports(project, schemas, purpose));
        actions.sort_by_key(BuildAction::urgency);
        let mut gaps = gaps::find_gaps(workspace, schemas, &tools, purpose);
        gaps.extend(feature_files::ungenerated_files(workspace, schemas));
        Self { tools, actions, gaps, ..Self::with_only_protoc_versions(schemas) }
    }

    /// Assesses the schemas that a rewriting command has changed in `run`, and adds warnings about their tools to the
    /// run's findings.
    pub fn for_rewrite(workspace: &Workspace, steps: &[Step], allowed: &BTreeSet<Hazard>, run: &mut Run) -> Self {
        let schemas = changed_schemas(&workspace.project, &run.files);
        if !steps.iter().any(Step::affects_tools) {
            return Self::with_only_protoc_versions(&schemas);
        }
        let warnings = tool_warnings(workspace, steps, allowed, run);
        run.findings.extend(warnings);
        Self::new(workspace, &schemas, AssessmentPurpose::Rewrite)
    }

    /// Returns an assessment that says which protoc `schemas` need, and nothing about the project's tools.
    fn with_only_protoc_versions(schemas: &[AssessedSchema]) -> Self {
        let mut protoc: Option<u64> = None;
        let mut hinted: Vec<(Language, u64)> = Vec::new();
        for (toolset, group) in group_by_toolset(schemas) {
            let demands = SchemaDemands::of(&group);
            let needed_for = |languages: &[Language]| required_protoc(demands.edition, languages, &demands.imports());
            protoc = protoc.max(needed_for(&Vec::from_iter(toolset.languages.confirmed())));
            hinted.extend(toolset.languages.hinted().into_iter().filter_map(|it| Some((it, needed_for(&[it])?))));
        }
        hinted.retain(|(_, needs)| Some(*needs) > protoc);
        let protoc_for_hinted_language = hinted.into_iter().max_by_key(|(_, needs)| *needs);
        Self { protoc, protoc_for_hinted_language, ..Self::default() }
    }

    /// Whether the project is known not to build with the rewritten schemas.
    pub fn is_blocked(&self) -> bool {
        self.actions.iter().any(|action| action.urgency() == Urgency::Blocking)
    }

    pub fn version_bumps(&self) -> impl Iterator<Item = &VersionBump> {
        self.actions.iter().filter_map(|it| if let BuildAction::BumpVersion(bump) = it { Some(bump) } else { None })
    }
}

/// Groups the `items` that have the same `key`. The groups are in the order of their first item, and none is empty.
fn group_in_order<T, K: Eq + Hash>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut groups: Vec<Vec<T>> = Vec::new();
    let mut indexes: FxHashMap<K, usize> = FxHashMap::default();
    for item in items {
        let index = *indexes.entry(key(&item)).or_insert(groups.len());
        match groups.get_mut(index) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups
}
