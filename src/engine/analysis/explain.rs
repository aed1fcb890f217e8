//! The command `explain`: each feature's value on each element of a schema, and the setting or default that gives it.

use serde::Serialize;

use crate::engine::features::{FeatureId, Languages, LegacyOption, Model, Spelling, Value, table};
use crate::engine::finding::Locator;
use crate::engine::passes::Pattern;
use crate::engine::syntax::{Edition, ElementId};
use crate::engine::words::Word;

/// What `explain` reports for one schema. The field names here and in the nested types are keys of the JSON output.
#[derive(Serialize)]
pub struct ExplainedFile {
    pub path: String,
    pub edition: &'static str,
    pub elements: Vec<ExplainedElement>,
}

#[derive(Serialize)]
pub struct ExplainedElement {
    pub name: String,
    pub kind: &'static str,
    pub line: usize,
    pub features: Vec<ExplainedFeature>,
}

#[derive(Serialize)]
pub struct ExplainedFeature {
    pub name: String,
    pub value: String,
    /// The value that the element behaves as having, if that differs from the resolved `value`. For example, a message
    /// field acts as `EXPLICIT` where `field_presence` resolves to `IMPLICIT`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acts_as: Option<String>,
    #[serde(flatten)]
    pub origin: FeatureOrigin,
}

/// Where an element gets a feature's value from.
#[derive(Serialize)]
#[serde(tag = "origin", rename_all = "snake_case")]
pub enum FeatureOrigin {
    EditionDefault,
    /// The feature is set at `line`, on the enclosing element whose full name is `scope`.
    Inherited {
        scope: String,
        scope_kind: &'static str,
        line: usize,
    },
    /// The feature is set at `line`, on the element itself.
    Element {
        line: usize,
    },
    /// The value follows from the label, group or older option at `line`, such as `required` or `packed`.
    LegacySyntax {
        syntax: &'static str,
        line: usize,
    },
}

/// Which features `explain` lists for each element. The features of languages that are not generated are never listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FeatureSelection {
    /// Only the features that are set on the element, and the features of the file's edition that affect the element.
    Relevant,
    All,
}

pub fn explain(
    model: &Model,
    locator: &Locator,
    patterns: &[Pattern],
    languages: &Languages,
    selection: FeatureSelection,
) -> ExplainedFile {
    let outline = model.outline;
    let element = |id: ElementId| {
        let is_shown = |&feature: &FeatureId| {
            let definition = &model.catalog[feature];
            // A feature that a later edition introduces has a fixed value until then, so it says nothing about this
            // file. proto2 and proto3 count as having the features of edition 2023.
            let is_known = definition
                .lifetime
                .introduced
                .is_none_or(|first| first <= model.edition().number().max(Edition::E2023.number()));
            let is_relevant =
                model.setting(id, feature).is_some() || (is_known && model.behaviour(id, feature).is_some());
            (selection == FeatureSelection::All || is_relevant) && definition.matters_to(languages)
        };
        ExplainedElement {
            name: outline.full_name(id),
            kind: outline[id].kind().word(),
            line: locator.line(outline[id].name_span.start()),
            features: model.catalog.ids().filter(is_shown).map(|it| feature(model, locator, id, it)).collect(),
        }
    };
    let elements = Pattern::select(patterns, outline, |_| true).into_iter().map(element).collect();
    ExplainedFile { path: model.links.scope.own().name.clone(), edition: model.edition().word(), elements }
}

fn feature(model: &Model, locator: &Locator, id: ElementId, feature: FeatureId) -> ExplainedFeature {
    let (definition, value) = (&model.catalog[feature], model.resolved(id, feature));
    let name = |value: Value| definition.value_name(value).to_owned();
    let multiple_files = LegacyOption::JavaMultipleFiles;
    let origin = match model.origin(id, feature).map(|setting| (setting, locator.line(setting.span.start()))) {
        None => match multiple_files.on(model.outline.file()) {
            Some(option) if feature == table::java_nest_in_file_class::ID => FeatureOrigin::LegacySyntax {
                syntax: multiple_files.word(),
                line: locator.line(option.name_span.start()),
            },
            _ => FeatureOrigin::EditionDefault,
        },
        Some((setting, line)) => match setting.spelling {
            Spelling::Legacy(syntax) => FeatureOrigin::LegacySyntax { syntax, line },
            Spelling::Feature if setting.element == id => FeatureOrigin::Element { line },
            Spelling::Feature => FeatureOrigin::Inherited {
                scope: model.outline.full_name(setting.element),
                scope_kind: model.outline[setting.element].kind().word(),
                line,
            },
        },
    };
    let acts_as = model.behaviour(id, feature).filter(|&behaviour| behaviour != value).map(name);
    ExplainedFeature { name: definition.full_name(), value: name(value), acts_as, origin }
}
