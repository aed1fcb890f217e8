//! Refuses a feature that the target cannot express, with advice that fits the command.

use std::cmp::Ordering;

use super::planner::Planner;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureId, Value, hazards};
use crate::engine::syntax::ElementId;

impl Planner<'_> {
    /// Records the error that the target cannot express the value of `feature` on the element `id`. `detail` is
    /// appended to the message.
    pub fn refuse(&mut self, id: ElementId, feature: FeatureId, detail: &str) {
        let (model, definition) = (self.model, &self.model.catalog[feature]);
        let value = model.behaviour(id, feature).unwrap_or(model.resolved(id, feature));
        let (element, name, word) = (model.outline.describe(id), definition.full_name(), definition.value_name(value));
        let (message, remedy) = if self.edition == model.edition() {
            (
                format!("{element} would have `{name} = {word}`, which it can neither set nor inherit here"),
                "leave the file as it is with `--exclude`".to_owned(),
            )
        } else {
            let message =
                format!("{element} has `{name} = {word}`, which {} cannot express{detail}", self.edition.title());
            match model.rejection(id, feature, definition.default(self.edition)) {
                Some(reason) if id != ElementId::FILE && model.outline[id].field().is_none() => {
                    (format!("{message}, and {reason}"), self.other_targets().to_owned())
                }
                _ => (message, self.how_to_accept(feature, value)),
            }
        };
        self.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(model.outline[id].name_span));
    }

    /// Returns the remedy for something that the target cannot express whatever the flags: choose another target, or
    /// exclude the file.
    pub fn other_targets(&self) -> &'static str {
        match self.edition.cmp(&self.model.edition()) {
            Ordering::Less if self.is_copy => {
                "no flag lets this through: it needs proto2 or an edition, so change it or leave the file out with `--exclude`"
            }
            Ordering::Less => "no flag lets this through: use `--to proto2` or `--to 2023`",
            _ => "no flag lets this through: leave the file as it is with `--exclude`, or move it to an edition",
        }
    }

    /// Returns the remedy that names the flags with which `feature` may change.
    fn how_to_accept(&self, feature: FeatureId, value: Value) -> String {
        let (catalog, definition) = (self.model.catalog, &self.model.catalog[feature]);
        let argument = catalog.shortest_name(feature);
        // An upgrade can also come from a spec, and `apply` has no `--accept`.
        let command = if self.edition > self.model.edition() { "upgrade " } else { "" };
        let flags: String = hazards(feature).iter().map(|hazard| format!(" {}", hazard.flag())).collect();
        let condition = if flags.is_empty() { "" } else { "if every reader and writer can take that, " };
        let remedy = format!("{condition}`{command}--accept {argument}{flags}` lets it change");
        match definition.language() {
            Some(language) => {
                let others = if definition.is_cord(value) { " or rust" } else { "" };
                format!("{remedy}; if you generate no {language}{others}, name your languages with `--lang`")
            }
            None => remedy,
        }
    }
}
