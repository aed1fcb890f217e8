//! The features that the files set, and what removing each would change.

use std::collections::BTreeMap;

use serde::Serialize;

use super::scan::Census;
use crate::engine::features::{FeatureId, FeatureQuery, Hazard, hazards, strictness};
use crate::engine::passes::Pattern;
use crate::engine::passes::modify::Modification;
use crate::engine::step::Step;
use crate::engine::words::Word;
use crate::workspace::run::{Policy, Workspace, execute_each};
use crate::workspace::sources::Progress;

#[derive(Serialize)]
pub struct Pin {
    pub feature: String,
    /// How often it is set, and in how many files.
    pub settings: usize,
    pub files: usize,
    /// Of `wire`, `text`, `json` and `api`. None for a check, which is only turned on.
    pub changes: Vec<&'static str>,
    /// The arguments of the command that removes it.
    #[serde(skip)]
    pub arguments: Vec<String>,
    /// Why that command would be refused, if it would.
    pub obstacle: Option<String>,
}

/// Those that are cheapest to remove come first.
pub fn left(workspace: &Workspace, census: &Census, progress: &dyn Progress) -> Vec<Pin> {
    let catalog = workspace.sources.registry.everything();
    let mut counts: BTreeMap<&String, (usize, usize)> = BTreeMap::new();
    for (feature, settings) in census.rewritable().flat_map(|file| &file.settings) {
        let count = counts.entry(feature).or_default();
        *count = (count.0 + settings, count.1 + 1);
    }
    let pin = |(feature, (settings, files)): (&String, (usize, usize))| {
        let id = catalog.unique(&FeatureQuery(feature.clone())).ok()?;
        let flags = hazards(id).iter().map(Hazard::flag);
        let arguments = ["unset".to_owned(), catalog.shortest_name(id)].into_iter().chain(flags).collect();
        let pin = Pin { feature: feature.clone(), settings, files, changes: changes(id), arguments, obstacle: None };
        Some((pin, removal(feature, id)))
    };
    let (mut pins, removals): (Vec<Pin>, Vec<(Step, Policy)>) = counts.into_iter().filter_map(pin).unzip();
    for (pin, run) in pins.iter_mut().zip(execute_each(workspace, &removals, progress)) {
        let mut findings = run.findings.iter().chain(run.files.iter().flat_map(|file| &file.findings));
        pin.obstacle = findings.find(|it| it.diagnostic.is_error()).map(ToString::to_string);
    }
    pins.sort_by_key(|pin| (pin.obstacle.is_some(), pin.arguments.len(), pin.changes.len()));
    pins
}

/// What the command that removes the feature `name` does.
fn removal(name: &str, feature: FeatureId) -> (Step, Policy) {
    let request = Modification {
        feature: FeatureQuery(name.to_owned()),
        value: None,
        patterns: Pattern::or_everything(Vec::new()),
    };
    let policy = Policy { allowed: hazards(feature).iter().copied().collect(), ..Policy::default() };
    (Step::Modify(request), policy)
}

fn changes(feature: FeatureId) -> Vec<&'static str> {
    match hazards(feature) {
        [] if strictness(feature).is_empty() => vec!["api"],
        formats => formats.iter().map(|format| format.word()).collect(),
    }
}
