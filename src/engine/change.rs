//! The vocabulary of changes. Every command speaks it; none of it mentions bytes.

use std::borrow::Cow;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::features::{FeatureId, FeatureQuery, Generation, Languages, LegacyOption, Value};
use crate::engine::syntax::{Edition, ElementId, ImportKind, Label, Visibility};
use crate::engine::words::words;

#[derive(Clone, Debug)]
pub struct ElementChange {
    pub element: ElementId,
    pub action: Action,
    /// Why, for a reviewer.
    pub reason: Cow<'static, str>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    SetEdition(Edition),
    SetFeature(FeatureId, Value),
    RemoveFeature(FeatureId),
    /// The value is an identifier, or the content of a string.
    SetOption(LegacyOption, String),
    RemoveOption(LegacyOption),
    SetLabel(Option<Label>),
    SetVisibility(Option<Visibility>),
    /// Adds the import, or changes its kind.
    SetImport(String, ImportKind),
    RemoveImport(String),
    Respell(Respelling),
}

words! {
    /// Another way to write the same thing.
    pub enum Respelling {
        /// A group as a message beside a field.
        MessageAndField = "message_and_field",
        /// A field and its message as a group.
        Group = "group",
        ReservedIdentifiers = "reserved_identifiers",
        ReservedStrings = "reserved_strings",
        /// A field's type by its full name, with a leading dot.
        QualifiedType = "qualified_type",
    }
}

/// What a list of changes claims to leave alone. The verifier holds it to that.
#[derive(Clone, Debug, Default)]
pub struct Promise {
    /// The languages whose generated code stays the same.
    pub languages: Languages,
    pub generation: Generation,
    /// The features that are meant to change.
    pub accepted: Vec<FeatureQuery>,
    /// The features that a copy goes without, since none of its readers heeds them.
    pub forgone: Vec<FeatureId>,
}

/// What a pass wants done to one file.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub changes: Vec<ElementChange>,
    pub promise: Promise,
    /// Notes and warnings.
    pub remarks: Vec<Diagnostic>,
}

impl Plan {
    pub fn add(&mut self, element: ElementId, action: Action, reason: impl Into<Cow<'static, str>>) {
        self.changes.push(ElementChange { element, action, reason: reason.into() });
    }
}
