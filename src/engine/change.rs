//! The changes that a pass can ask for. Every command is expressed in them, and they never refer to byte offsets.

use std::borrow::Cow;

use crate::engine::diagnostic::Diagnostic;
use crate::engine::features::{FeatureId, FeatureQuery, GeneratorConfig, Languages, LegacyOption, Value};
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
}

impl Plan {
    pub fn add(&mut self, element: ElementId, action: Action, reason: impl Into<Cow<'static, str>>) {
        self.changes.push(ElementChange { element, action, reason: reason.into() });
    }
}
