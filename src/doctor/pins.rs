//! The features that the schemas set, and what it would take to remove each feature's settings ("pins").

use std::collections::BTreeMap;

use serde::Serialize;

use super::scan::ScannedWorkspace;
use crate::engine::features::{FeatureId, FeatureQuery, Hazard, hazards, strictness};
use crate::engine::passes::Pattern;
use crate::engine::passes::modify::Modification;
use crate::engine::step::Step;
use crate::engine::words::Word;
use crate::workspace::run::{RunOptions, run_trials};
use crate::workspace::sources::Progress;

/// A feature that the schemas set explicitly, and what `protolift unset` would do to it. Serialized in the JSON output.
#[derive(Serialize)]
pub struct PinnedFeature {
    /// The feature's full name.
    pub feature: String,
    /// How many times the schemas set the feature.
    pub settings: usize,
    /// How many schemas set the feature.
    pub files: usize,
    /// What removing the settings changes: some of `wire`, `text`, `json` and `api`. Empty for a feature that only
    /// controls a check in protoc, such as the naming style.
    pub changes: Vec<&'static str>,
    /// The arguments of the protolift command that removes the settings: `unset`, the feature and any flags it needs.
    #[serde(skip)]
    pub unset_arguments: Vec<String>,
    /// The first error of a dry run of `protolift unset` for the feature, if there is an error.
    pub obstacle: Option<String>,
}

/// Lists the features that the schemas set, with the cheapest to remove first.
pub fn pinned_features(scan: &ScannedWorkspace, progress: &dyn Progress) -> Vec<PinnedFeature> {
    let catalog = scan.workspace.sources.registry.everything();
    let mut counts_by_feature: BTreeMap<&String, Vec<usize>> = BTreeMap::new();
    for (feature, count) in scan.rewritable().flat_map(|schema| &schema.feature_counts) {
        counts_by_feature.entry(feature).or_default().push(*count);
    }
    let (mut pins, mut removals) = (Vec::<PinnedFeature>::new(), Vec::<(Step, RunOptions)>::new());
    for (feature, counts) in counts_by_feature {
        let Ok(id) = catalog.unique(&FeatureQuery(feature.clone())) else { continue };
        let flags = hazards(id).iter().map(Hazard::flag);
        pins.push(PinnedFeature {
            feature: feature.clone(),
            settings: counts.iter().sum(),
            files: counts.len(),
            changes: changed_by_removal(id),
            unset_arguments: ["unset".to_owned(), catalog.shortest_name(id)].into_iter().chain(flags).collect(),
            obstacle: None,
        });
        removals.push(unset_step(feature, id));
    }
    for (pin, run) in pins.iter_mut().zip(run_trials(scan.workspace, &removals, progress)) {
        let mut findings = run.findings.iter().chain(run.files.iter().flat_map(|file| &file.findings));
        pin.obstacle = findings.find(|it| it.diagnostic.is_error()).map(ToString::to_string);
    }
    pins.sort_by_key(|pin| (pin.obstacle.is_some(), pin.unset_arguments.len(), pin.changes.len()));
    pins
}

/// Returns the step and the policy of `protolift unset NAME`, with every hazard of the feature allowed.
fn unset_step(name: &str, feature: FeatureId) -> (Step, RunOptions) {
    let request = Modification {
        feature: FeatureQuery(name.to_owned()),
        value: None,
        patterns: Pattern::or_everything(Vec::new()),
    };
    let policy = RunOptions { allowed: hazards(feature).iter().copied().collect(), ..RunOptions::default() };
    (Step::Modify(request), policy)
}

fn changed_by_removal(feature: FeatureId) -> Vec<&'static str> {
    match hazards(feature) {
        [] if strictness(feature).is_empty() => vec!["api"],
        formats => formats.iter().map(|format| format.word()).collect(),
    }
}
