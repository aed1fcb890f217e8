//! The flags and rules of a build that stop fitting once the files change.

use std::collections::{BTreeMap, BTreeSet};

use super::ChangedFile;
use super::verdicts::place;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::features::table::*;
use crate::features::{Catalog, FeatureId};
use crate::finding::Finding;
use crate::project::inventory::Location;
use crate::syntax::Edition;
use crate::words::join;

/// The features that protoc warns about, and from which edition.
const DEPRECATED: [(FeatureId, Edition); 4] = [
    (cpp_legacy_closed_enum::ID, Edition::E2023),
    (java_legacy_closed_enum::ID, Edition::E2023),
    (java_utf8_validation::ID, Edition::E2024),
    (go_legacy_unmarshal_json_enum::ID, Edition::E2023),
];

fn step(at: &Location, message: String, remedy: &str) -> Finding {
    Finding::on_line(paths::shown(&at.path), at.line, Diagnostic::warning(Code::Toolchain, message, remedy))
}

pub fn blockers(changed: &[ChangedFile]) -> Vec<Finding> {
    [fatal_warnings(changed), managed_utf8(changed)].concat()
}

fn fatal_warnings(changed: &[ChangedFile]) -> Vec<Finding> {
    let mut pins: BTreeMap<&Location, BTreeSet<String>> = BTreeMap::new();
    for file in changed {
        let Some(at) = &file.footprint.toolset.fatal_warnings else { continue };
        let is_set =
            |(feature, from): &(FeatureId, Edition)| file.edition >= *from && file.footprint.features.contains(feature);
        for (feature, _) in DEPRECATED.into_iter().filter(is_set) {
            pins.entry(at).or_default().insert(format!("`{}`", Catalog::default()[feature].full_name()));
        }
    }
    let steps = pins.into_iter().map(|(at, pins)| {
        let message =
            format!("drop `--fatal_warnings` in {}, since protoc warns about the deprecated {}", place(at), join(pins));
        step(at, message, "the flag can come back once those pins are paid down")
    });
    steps.collect()
}

/// buf fails on an edition file for which managed mode sets `java_string_check_utf8`.
fn managed_utf8(changed: &[ChangedFile]) -> Vec<Finding> {
    let leaving_legacy = changed.iter().filter(|file| file.footprint.from.is_legacy() && !file.edition.is_legacy());
    let managed = leaving_legacy.flat_map(|file| &file.footprint.toolset.managed_javas);
    let places: BTreeSet<&Location> =
        managed.filter(|(java, _)| java.string_check_utf8 == Some(true)).map(|(_, at)| at).collect();
    let steps = places.into_iter().map(|at| {
        let message = format!(
            "remove the override of `java_string_check_utf8` from the managed mode of {}",
            paths::shown(&at.path)
        );
        step(
            at,
            message,
            "editions reject that option; first migrate every file that it covers, so that a feature says the same",
        )
    });
    steps.collect()
}
