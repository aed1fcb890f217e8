//! The flags and rules of a build that stop fitting once the files change.

use std::collections::{BTreeMap, BTreeSet};

use super::actions::Action;
use super::schemas::ChangedFile;
use crate::engine::features::table::*;
use crate::engine::features::{Catalog, FeatureId};
use crate::engine::syntax::Edition;
use crate::tools::manifests::Location;

/// The features that protoc warns about, and from which edition.
const DEPRECATED: [(FeatureId, Edition); 4] = [
    (cpp_legacy_closed_enum::ID, Edition::E2023),
    (java_legacy_closed_enum::ID, Edition::E2023),
    (java_utf8_validation::ID, Edition::E2024),
    (go_legacy_unmarshal_json_enum::ID, Edition::E2023),
];

pub fn actions(changed: &[ChangedFile]) -> Vec<Action> {
    fatal_warnings(changed).into_iter().chain(managed_utf8(changed)).collect()
}

fn fatal_warnings(changed: &[ChangedFile]) -> Vec<Action> {
    let mut pins: BTreeMap<&Location, BTreeSet<String>> = BTreeMap::new();
    for file in changed {
        let Some(at) = &file.footprint.toolset.fatal_warnings else { continue };
        let is_set = |(feature, from): &(FeatureId, Edition)| file.edition >= *from && file.footprint.sets(*feature);
        for (feature, _) in DEPRECATED.into_iter().filter(is_set) {
            pins.entry(at).or_default().insert(Catalog::default()[feature].full_name());
        }
    }
    pins.into_iter().map(|(at, features)| Action::DropFatalWarnings { at: at.clone(), features }).collect()
}

/// buf fails on an edition file for which managed mode sets `java_string_check_utf8`.
fn managed_utf8(changed: &[ChangedFile]) -> Vec<Action> {
    let leaving_legacy = changed.iter().filter(|file| file.footprint.from.is_legacy() && !file.edition.is_legacy());
    let managed = leaving_legacy.flat_map(|file| &file.footprint.toolset.managed_javas);
    let places: BTreeSet<&Location> =
        managed.filter(|(java, _)| java.string_check_utf8 == Some(true)).map(|(_, at)| at).collect();
    places.into_iter().map(|at| Action::RemoveUtf8Override { at: at.clone() }).collect()
}
