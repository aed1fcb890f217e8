//! Compares reserved and extension ranges by the numbers that they hold, however those are grouped.

use super::options::options;
use super::{Comparison, Version};
use crate::engine::features::Model;
use crate::engine::syntax::{Element, ElementId, Kind, NumberRange, Shape};
use crate::engine::words::join;

/// The first and last number of a reserved or extension range, and a label such as the text of its options.
type Run = (i64, i64, String);

impl Comparison<'_> {
    /// Compares each message's extension ranges by the numbers that they hold, however those are split into statements.
    pub(super) fn extension_ranges(&mut self) {
        let has_ranges = |model: &Model| model.outline.elements.iter().any(|it| it.kind() == Kind::ExtensionRange);
        if !has_ranges(self.old) && !has_ranges(self.new) {
            return;
        }
        for index in 0..self.pairs.len() {
            let (pair, [old, new]) = (self.pairs[index], self.versions());
            // Statements that are grouped alike have been paired, and are compared like any element.
            let name_of = |model: Version, id: ElementId| model.outline[id].name.clone();
            if extension_runs(old, pair.0, name_of) != extension_runs(new, pair.1, name_of) {
                let [before, after] = [extension_runs(old, pair.0, settings), extension_runs(new, pair.1, settings)];
                self.compare_part(pair, "extension ranges", describe(before), describe(after));
            }
        }
    }
}

pub fn reserved_numbers(owner: &Element) -> String {
    let ranges = owner.reserved().iter().flat_map(|reserved| &reserved.ranges);
    describe(ranges.map(|range| run(owner, range, String::new())).collect())
}

fn run(owner: &Element, range: &NumberRange, label: String) -> Run {
    (range.first, range.last.unwrap_or_else(|| owner.max_number()), label)
}

fn extension_runs(model: Version, message: ElementId, label: impl Fn(Version, ElementId) -> String) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for &id in model.members(message) {
        if let Shape::ExtensionRange(ranges) = &model.outline[id].shape {
            let label = label(model, id);
            runs.extend(ranges.iter().map(|range| run(&model.outline[message], range, label.clone())));
        }
    }
    runs
}

/// Describes the options of an `extensions` statement, and the features that it does not merely inherit.
fn settings(model: Version, id: ElementId) -> String {
    let features = model.catalog.iter().filter_map(|(feature, definition)| {
        let inherited = model.resolved(model.outline[id].parent, feature);
        let value = model.behaviour(id, feature).filter(|&value| value != inherited)?;
        Some(format!("features.{} = {}", definition.full_name(), definition.value_name(value)))
    });
    join([options(model, id)].into_iter().chain(features).filter(|text| !text.is_empty()))
}

/// Formats ranges as `1 to 5, 9 [label]`. They are sorted, and adjacent ranges with the same label are merged.
fn describe(mut runs: Vec<Run>) -> String {
    runs.sort();
    runs.dedup_by(|next, previous| {
        let continues = next.0 <= previous.1.saturating_add(1) && next.2 == previous.2;
        if continues {
            previous.1 = previous.1.max(next.1);
        }
        continues
    });
    join(runs.into_iter().map(|(first, last, label)| {
        let numbers = if first == last { first.to_string() } else { format!("{first} to {last}") };
        if label.is_empty() { numbers } else { format!("{numbers} [{label}]") }
    }))
}
