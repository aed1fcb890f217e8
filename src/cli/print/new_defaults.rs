//! The two lists about an edition's new defaults: the pins (settings that keep an older default) that a run leaves in
//! place, and what the feature changes that it makes do to calling code, importing schemas and data.

use std::collections::BTreeMap;

use serde::Serialize;

use super::printable;
use crate::engine::change::KeptPins;
use crate::engine::consequences::{Audience, Consequence, RULES};
use crate::engine::features::FeatureCatalog;
use crate::engine::words::Word;
use crate::workspace::run::Run;

/// The settings that keep one feature at an older default for one reason, as an entry of `pins` in the JSON output of a
/// rewriting command.
#[derive(Serialize)]
pub struct KeptPinsReport {
    feature: String,
    count: usize,
    reason: String,
}

/// One effect of a changed feature on calling code, importing schemas or data, as an entry of `api_changes` in the JSON
/// output.
#[derive(Serialize)]
pub struct ApiChangeReport {
    /// What the change affects: the name of the language whose generated API changes, or else `schemas` or `data`.
    affects: &'static str,
    feature: String,
    count: usize,
    /// The kind of element that `count` counts, such as `field`.
    kind: &'static str,
    effect: &'static str,
    /// The full name of one affected element, or the name of an affected file. `before` and `after` show its change.
    element: String,
    before: Option<String>,
    after: Option<String>,
    update: &'static str,
    /// The first line of this entry in the text output, such as "Java, 3 types (nest_in_file_class): the class ...".
    #[serde(skip)]
    pub headline: String,
    /// The example sentence in the text output, such as "For shop.Money.cents, `x.Cents` becomes `x.GetCents()`."
    #[serde(skip)]
    example: String,
}

/// Adds up, by feature and reason, the settings with an older default that `--accept all` or `unset all` leaves in the
/// files of `run`. Refused files do not count.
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

/// Formats the lists "Pins kept" and "What changes for the code that uses the schemas" for a terminal. An empty list is
/// left out, with its heading.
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
