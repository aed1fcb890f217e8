//! A difference between two trees, as it is reported.

use serde::Serialize;

use super::FileStatus;
use crate::engine::equivalence::Difference;
use crate::engine::features::{FeatureId, Hazard, Languages, Model, hazards};
use crate::engine::finding::Locator;
use crate::engine::syntax::{ElementId, Kind};
use crate::engine::words::{Word, join};

/// Its field names are the JSON output.
#[derive(Serialize)]
pub struct Divergence {
    /// In the second tree, unless the element is only in the first.
    pub path: String,
    pub line: Option<usize>,
    element: String,
    kind: &'static str,
    aspect: String,
    before: String,
    after: String,
    /// Which of the wire, text and JSON formats a feature alters.
    affects: Vec<&'static str>,
    /// What has happened to a whole file since a revision.
    #[serde(skip)]
    event: Option<FileStatus>,
    /// For a field that is gone, the features that it would not get back if its old line were pasted in.
    #[serde(skip)]
    lost_features: Vec<String>,
}

impl Divergence {
    pub(super) fn new(difference: Difference, model: &Model, id: ElementId, locator: &Locator, path: &str) -> Self {
        Self {
            path: path.to_owned(),
            line: Some(locator.line(model.outline[id].name_span.start())),
            element: model.outline.name_in_file(id),
            kind: model.outline[id].kind().word(),
            aspect: difference.aspect.name(model),
            affects: difference
                .aspect
                .feature()
                .map_or([].as_slice(), hazards)
                .iter()
                .copied()
                .map(Hazard::word)
                .collect(),
            before: difference.before,
            after: difference.after,
            event: None,
            lost_features: Vec::new(),
        }
    }

    pub(super) fn of_file(path: &str, [aspect, before, after]: [&str; 3]) -> Self {
        let [path, aspect, before, after] = [path, aspect, before, after].map(str::to_owned);
        let (element, affects) = (String::new(), Vec::new());
        Self {
            path,
            line: None,
            element,
            kind: "file",
            aspect,
            before,
            after,
            affects,
            event: None,
            lost_features: Vec::new(),
        }
    }

    /// The element `id` of `old` is not in `new`.
    pub(super) fn lacking(self, id: ElementId, old: &Model, new: &Model) -> Self {
        if old.outline[id].kind() != Kind::Field || old.edition() == new.edition() {
            return self;
        }
        let lost = |feature: FeatureId| {
            let value = old.behaviour(id, feature).filter(|&value| value != new.resolved(ElementId::FILE, feature))?;
            Some(format!("{} = {}", old.catalog[feature].full_name(), old.catalog[feature].value_name(value)))
        };
        let no_language = Languages(Some(Default::default()));
        let of_fields =
            old.catalog.iter().filter(|(_, it)| it.targets.contains(&Kind::Field) && it.matters_to(&no_language));
        let features = of_fields.map(|(feature, _)| feature).filter(|&feature| !hazards(feature).is_empty());

        Self { lost_features: features.filter_map(lost).collect(), ..self }
    }

    pub(super) fn on_line(self, line: Option<usize>) -> Self {
        Self { line, ..self }
    }

    pub(super) fn through(self, event: Option<FileStatus>) -> Self {
        Self { event, ..self }
    }

    pub fn message(&self) -> String {
        match self.event {
            Some(FileStatus::Renamed) => return format!("the file was renamed from {}", self.before),
            Some(event) => return format!("the file was {event}"),
            None => {}
        }
        let element =
            if self.element.is_empty() { String::new() } else { format!("{} `{}`: ", self.kind, self.element) };
        let affects = if self.affects.is_empty() { String::new() } else { format!(" ({})", join(&self.affects)) };
        let lost = if self.lost_features.is_empty() {
            String::new()
        } else {
            format!("; it had {}", join(&self.lost_features))
        };
        format!("{element}{} was {}, is {}{affects}{lost}", self.aspect, self.before, self.after)
    }
}
