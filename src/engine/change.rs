//! The changes that a pass can ask for. Every command is expressed in them, and they never refer to byte offsets.

use std::borrow::Cow;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::features::{
    FeatureCatalog, FeatureId, FeatureQuery, GeneratorConfig, Hazard, Languages, LegacyOption, Value, hazards,
};
use crate::engine::syntax::{Edition, ElementId, ImportKind, Label, Visibility};
use crate::engine::words::words;

/// One change to one element of a schema.
#[derive(Clone, Debug)]
pub struct ElementChange {
    pub element: ElementId,
    pub action: Action,
    /// Why the change is made, in words for whoever reviews it.
    pub reason: Cow<'static, str>,
}

/// What a change does to its element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    SetEdition(Edition),
    SetFeature(FeatureId, Value),
    RemoveFeature(FeatureId),
    /// Sets a built-in option such as `packed`. The value is an identifier, or a string's content without quotes.
    SetOption(LegacyOption, String),
    RemoveOption(LegacyOption),
    SetLabel(Option<Label>),
    SetVisibility(Option<Visibility>),
    /// Adds an import of this path, or changes the kind of the existing import.
    SetImport(String, ImportKind),
    RemoveImport(String),
    Respell(Respelling),
}

words! {
    /// A change to how a declaration is written that keeps its meaning.
    pub enum Respelling {
        /// Splits a `group` into a message and a field of that type.
        MessageAndField = "message_and_field",
        /// Merges a field and its message type into a `group`.
        Group = "group",
        /// Writes `reserved "a";` as `reserved a;`, as editions require.
        ReservedIdentifiers = "reserved_identifiers",
        /// Writes `reserved a;` as `reserved "a";`, as proto2 and proto3 require.
        ReservedStrings = "reserved_strings",
        /// Writes a field's type as its full name, with a leading dot.
        QualifiedType = "qualified_type",
    }
}

/// What a plan claims to leave unchanged, and the exceptions. The verifier checks the rewritten file against it.
#[derive(Clone, Debug, Default)]
pub struct Promise {
    /// The languages whose generated code stays the same.
    pub languages: Languages,
    /// The generator settings under which the generated code stays the same.
    pub generation: GeneratorConfig,
    /// The features whose behaviour is allowed to change, as with `--accept` or `set`.
    pub accepted: Vec<FeatureQuery>,
    /// The features that an exported copy drops, because no generator that reads the copy uses them.
    pub forgone: Vec<FeatureId>,
}

/// The changes that a pass wants made to one file, with its promise of what they preserve.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub changes: Vec<ElementChange>,
    pub promise: Promise,
    /// Notes and warnings to show the user along with the changes.
    pub remarks: Vec<Diagnostic>,
    /// The pins that the file has after `--accept all` or `unset all`. Empty for any other request.
    pub kept_pins: Vec<KeptPins>,
}

/// The settings of one feature that still keep an older edition's default after `--accept all` or `unset all`.
#[derive(Clone, Debug)]
pub struct KeptPins {
    /// The feature's name as `--except` takes it.
    pub feature: String,
    pub reason: PinReason,
    /// The number of settings. For visibility, an `export` keyword counts as a setting.
    pub count: usize,
    /// The full name of an element that the reason applies to, unless it applies to whole files.
    pub example: Option<String>,
}

/// Why `--accept all` or `unset all` keeps an older default of a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PinReason {
    /// The new default changes a data format whose `--allow-unsafe-*` flag was not passed.
    ChangesData,
    /// `--except` names the feature, or the search of `--test` has turned its new default down.
    Excepted,
    /// The feature is a custom one, whose effect protolift cannot know.
    CustomFeature,
    /// Some element cannot have the new default. The text says why, such as "another file may use the type".
    Obstacle(&'static str),
}

impl KeptPins {
    /// Says why the pins stay, as a clause: "the new default changes data, which `--allow-unsafe-json` allows".
    pub fn explanation(&self) -> String {
        let catalog = FeatureCatalog::default();
        let formats = catalog.unique(&FeatureQuery(self.feature.clone())).map_or(&[][..], hazards);
        let flags: Vec<String> = formats.iter().map(Hazard::flag).collect();
        let example = self.example.as_ref().map_or(String::new(), |name| format!(", as with `{name}`"));
        match self.reason {
            PinReason::ChangesData => format!("the new default changes data, which `{}` allows", flags.join(" ")),
            PinReason::Excepted => "`--except` or `--test` has ruled out the new default".to_owned(),
            PinReason::CustomFeature => "`all` takes no custom feature; `--accept` takes it by name".to_owned(),
            PinReason::Obstacle(reason) => format!("{reason}{example}"),
        }
    }
}

impl Plan {
    pub fn add(&mut self, element: ElementId, action: Action, reason: impl Into<Cow<'static, str>>) {
        self.changes.push(ElementChange { element, action, reason: reason.into() });
    }
}
