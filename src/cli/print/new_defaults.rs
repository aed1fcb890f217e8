//! The two lists about new defaults: the pins that a run keeps, and what the defaults that it takes do.

use std::collections::BTreeMap;

use serde::Serialize;

use super::printable;
use crate::engine::change::KeptPins;
use crate::engine::consequences::{Audience, Consequence, RULES};
use crate::engine::features::FeatureCatalog;
use crate::engine::words::Word;
use crate::workspace::run::Run;

/// The pins of one feature that stay for one reason, as an entry of `pins` in the JSON output of a rewriting command.
#[derive(Serialize)]
pub struct KeptPinsReport {
    feature: String,
    count: usize,
    reason: String,
}

/// One effect of a new default, as an entry of `api_changes` in the JSON output.
#[derive(Serialize)]
pub struct ApiChangeReport {
    /// The language whose generated API changes, or else `schemas` or `data`.
    affects: &'static str,
    feature: String,
    count: usize,
    /// The kind of element that `count` counts, such as `field`.
    kind: &'static str,
    effect: &'static str,
    /// The full name of one affected element, for which `before` and `after` show the change.
    element: String,
    before: Option<String>,
    after: Option<String>,
    update: &'static str,
    /// The first line of the entry in the text output.
    #[serde(skip)]
    pub headline: String,
    /// The sentence of the text output that gives `element`, `before` and `after`.
    #[serde(skip)]
    example: String,
}

/// Adds up the pins that `--accept all` or `unset all` leaves in the files of `run`, by feature and reason.
pub fn kept_pins(run: &Run) -> Vec<KeptPinsReport> {
    let mut totals: BTreeMap<_, KeptPins> = BTreeMap::new();
    for pins in run.files.iter().filter(|file| !file.is_refused()).flat_map(|file| &file.kept_pins) {
        totals.entry((pins.reason, &pins.feature)).or_insert_with(|| KeptPins { count: 0, ..pins.clone() }).count +=
            pins.count;
    }
    let report =
        |pins: KeptPins| KeptPinsReport { reason: pins.explanation(), feature: pins.feature, count: pins.count };
    totals.into_values().map(report).collect()
}

impl ApiChangeReport {
    pub fn new(consequence: &Consequence) -> Self {
        let (rule, example) = (&RULES[consequence.rule], consequence.example.clone());
        let affects = match rule.audience {
            Audience::Code(language) => language.word(),
            Audience::Importers => "schemas",
            Audience::Data => "data",
        };
        Self {
            affects,
            feature: FeatureCatalog::default().shortest_name(rule.feature),
            count: consequence.count,
            kind: rule.noun,
            effect: rule.effect,
            example: example.to_string(),
            element: example.element,
            before: example.before,
            after: example.after,
            update: rule.update,
            headline: consequence.headline(),
        }
    }
}

/// Formats both lists for a terminal. A list that is empty is left out.
pub fn to_text(pins: &[KeptPinsReport], changes: &[ApiChangeReport]) -> String {
    let mut text = String::new();
    if !pins.is_empty() {
        text += "\nPins kept:\n";
    }
    for KeptPinsReport { feature, count, reason } in pins {
        text += &format!("  - {}\n", printable(&format!("{count} of {feature}: {reason}")));
    }
    if !changes.is_empty() {
        text += "\nWhat changes for the code that uses the schemas:\n";
    }
    for change in changes {
        text +=
            &format!("  - {}.\n    {}\n    To do: {}.\n", change.headline, printable(&change.example), change.update);
    }
    text
}
