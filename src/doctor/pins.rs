//! The features that the files set, and what removing each would change.

use std::collections::BTreeMap;

use serde::Serialize;

use super::census::Census;
use crate::features::{Catalog, FeatureId, FeatureQuery, Hazard, hazards, strictness};
use crate::words::Word;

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
    /// That command, for a shell.
    pub command: String,
}

/// Those that are cheapest to remove come first.
pub fn left(census: &Census, catalog: &Catalog) -> Vec<Pin> {
    let mut counts: BTreeMap<&String, (usize, usize)> = BTreeMap::new();
    for (feature, settings) in census.rewritable().flat_map(|file| &file.settings) {
        let count = counts.entry(feature).or_default();
        *count = (count.0 + settings, count.1 + 1);
    }
    let pin = |(feature, (settings, files)): (&String, (usize, usize))| {
        let id = catalog.unique(&FeatureQuery(feature.clone())).ok()?;
        let flags = hazards(id).iter().map(Hazard::flag);
        let arguments = ["unset".to_owned(), catalog.shortest_name(id)].into_iter().chain(flags).collect();
        Some(Pin { feature: feature.clone(), settings, files, changes: changes(id), arguments, command: String::new() })
    };
    let mut pins: Vec<Pin> = counts.into_iter().filter_map(pin).collect();
    pins.sort_by_key(|pin| (pin.arguments.len(), pin.changes.len()));
    pins
}

fn changes(feature: FeatureId) -> Vec<&'static str> {
    match hazards(feature) {
        [] if strictness(feature).is_empty() => vec!["api"],
        formats => formats.iter().map(|format| format.word()).collect(),
    }
}
