//! Which features can change how messages are written or read.

use std::collections::BTreeSet;

use super::FeatureId;
use super::table::*;
use crate::engine::words::{Word, words};

words! {
    /// A data format whose writing or parsing a change of features can alter.
    pub enum Hazard {
        Wire = "wire",
        Text = "text",
        Json = "json",
    }
}

impl Hazard {
    /// Returns the hazards that the user accepts, given the `--allow-unsafe-*` flags in the order wire, text, JSON.
    pub fn chosen(flags: [bool; 3]) -> BTreeSet<Self> {
        Self::ALL.iter().zip(flags).filter_map(|(&hazard, is_set)| is_set.then_some(hazard)).collect()
    }

    /// The flag that accepts a change to this format.
    pub fn flag(&self) -> String {
        format!("--allow-unsafe-{self}")
    }
}

/// The formats that a change to `feature` alters. docs/features.md gives the reasons.
pub fn hazards(feature: FeatureId) -> &'static [Hazard] {
    match feature {
        field_presence::ID | enum_type::ID | cpp_legacy_closed_enum::ID | java_legacy_closed_enum::ID => {
            &[Hazard::Wire, Hazard::Text, Hazard::Json]
        }
        message_encoding::ID => &[Hazard::Wire, Hazard::Text, Hazard::Json],
        utf8_validation::ID => &[Hazard::Wire, Hazard::Text],
        repeated_field_encoding::ID | java_utf8_validation::ID => &[Hazard::Wire],
        go_legacy_unmarshal_json_enum::ID => &[Hazard::Json],
        _ => &[],
    }
}

/// The formats that a change spec has to allow for a change to `feature`. Specs of format version 1 exist that were
/// written without the other [`hazards`], so a spec that lacks only those gets a warning and still applies.
pub fn hazards_required_of_specs(feature: FeatureId) -> &'static [Hazard] {
    match feature {
        message_encoding::ID => &[Hazard::Wire, Hazard::Text],
        utf8_validation::ID => &[Hazard::Wire],
        go_legacy_unmarshal_json_enum::ID => &[],
        _ => hazards(feature),
    }
}
