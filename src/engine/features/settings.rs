//! Finds the features that a file sets, however they are spelled.

use super::table::*;
use super::{FeatureCatalog, FeatureId, FeatureQuery, Value};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::Links;
use crate::engine::span::Span;
use crate::engine::syntax::{Edition, Element, ElementId, Label, Literal, NamePart, OptionNode, Outline};
use crate::engine::words::{Word, join, words};

/// One place in a file that gives a feature a value on an element.
#[derive(Clone, Copy, Debug)]
pub struct FeatureSetting {
    pub feature: FeatureId,
    pub element: ElementId,
    pub value: Value,
    /// The position of the option, the entry in a `features` literal, or the keyword that sets the feature.
    pub span: Span,
    pub spelling: Spelling,
}

/// The way in which a file sets a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// A `features.` option.
    Feature,
    /// A proto2 or proto3 construct that stands for a feature, with its name, such as `required`, `group` or `packed`.
    Legacy(&'static str),
}

words! {
    /// The standard options that some edition removes, or replaces with a feature.
    pub enum LegacyOption {
        Packed = "packed",
        Ctype = "ctype",
        JavaMultipleFiles = "java_multiple_files",
        JavaOuterClassname = "java_outer_classname",
        JavaStringCheckUtf8 = "java_string_check_utf8",
        CcEnableArenas = "cc_enable_arenas",
        JsonConflicts = "deprecated_legacy_json_field_conflicts",
    }
}

impl LegacyOption {
    /// Returns this option if `element` has it.
    pub fn on(self, element: &Element) -> Option<&OptionNode> {
        element.option(self.word())
    }

    pub fn is_true_on(self, element: &Element) -> bool {
        element.option_is_true(self.word())
    }

    pub fn of(option: &OptionNode) -> Option<Self> {
        Self::from_word(option.plain_name()?)
    }
}

/// Returns the value of `(pb.java).nest_in_file_class` that a value of `java_multiple_files` stands for.
pub fn java_nesting_for(multiple_files: bool) -> Value {
    if multiple_files { java_nest_in_file_class::NO } else { java_nest_in_file_class::YES }
}

/// Returns the value of `(pb.java).utf8_validation` that a value of `java_string_check_utf8` stands for.
pub fn java_utf8_validation_for(checks: bool) -> Value {
    if checks { java_utf8_validation::VERIFY } else { java_utf8_validation::DEFAULT }
}

/// All the feature settings that are found in one file.
#[derive(Default)]
pub struct FileFeatureSettings {
    /// The settings of features whose definitions are known, sorted by feature and then by element.
    pub known: Vec<FeatureSetting>,
    /// The positions of the options that set a custom feature whose definition is missing or unreadable.
    pub foreign: Vec<(ElementId, Span)>,
    /// An error for each feature setting that protoc would reject as unknown or repeated.
    pub errors: Vec<Diagnostic>,
}

pub fn read(outline: &Outline, links: &Links, catalog: &FeatureCatalog) -> FileFeatureSettings {
    let mut reader = SettingsReader { links, catalog, settings: FileFeatureSettings::default() };
    for (id, element) in outline.iter() {
        for option in element.options.iter().filter(|option| option.is_feature()) {
            let parts = option.name[1..].iter().map(|part| (part, links.option_scope(id))).collect();
            reader.visit(id, option, parts);
        }
        add_legacy_settings(outline.edition, id, element, &mut reader.settings.known);
    }
    let FileFeatureSettings { known, errors, .. } = &mut reader.settings;
    known.sort_by_key(|setting| (setting.feature, setting.element));
    known.dedup_by(|later, first| {
        let repeated = (later.feature, later.element) == (first.feature, first.element);
        if repeated && later.spelling == Spelling::Feature {
            let message = format!("`features.{}` is set twice", catalog[later.feature].full_name());
            errors.push(Diagnostic::error(Code::Invalid, message, "remove one of the two").at(later.span));
        }
        repeated
    });
    reader.settings
}

/// Appends to `known` the settings that the element's label, `group` keyword and legacy options stand for.
fn add_legacy_settings(edition: Edition, id: ElementId, element: &Element, known: &mut Vec<FeatureSetting>) {
    let mut add = |feature: FeatureId, value: Value, name: &'static str, span: Span| {
        known.push(FeatureSetting { feature, element: id, value, span, spelling: Spelling::Legacy(name) });
    };
    if let Some(field) = element.field() {
        match field.label {
            Some((Label::Required, span)) => add(field_presence::ID, field_presence::LEGACY_REQUIRED, "required", span),
            Some((Label::Optional, span)) if edition == Edition::Proto3 => {
                add(field_presence::ID, field_presence::EXPLICIT, "optional", span);
            }
            _ => {}
        }
        if field.group.is_some() {
            add(message_encoding::ID, message_encoding::DELIMITED, "group", element.name_span);
        }
    }
    for option in &element.options {
        let Some(name) = LegacyOption::of(option) else { continue };
        let (feature, value) = match (name, option.value.word()) {
            (LegacyOption::Packed, Some("true")) => (repeated_field_encoding::ID, repeated_field_encoding::PACKED),
            (LegacyOption::Packed, _) => (repeated_field_encoding::ID, repeated_field_encoding::EXPANDED),
            // Unlike `string_type`, `ctype` is not inherited by the entry of a map.
            (LegacyOption::Ctype, Some("CORD")) if !element.is_map() => (cpp_string_type::ID, cpp_string_type::CORD),
            (LegacyOption::JavaStringCheckUtf8, Some("true")) => {
                (java_utf8_validation::ID, java_utf8_validation::VERIFY)
            }
            _ => continue,
        };
        add(feature, value, name.word(), option.item.span);
    }
}

struct SettingsReader<'a> {
    links: &'a Links<'a>,
    catalog: &'a FeatureCatalog,
    settings: FileFeatureSettings,
}

/// The parts of an option's name after `features`, each with the scope in which it is looked up.
type FeaturePath<'a> = Vec<(&'a NamePart, &'a str)>;

impl SettingsReader<'_> {
    fn visit<'a>(&mut self, id: ElementId, node: &'a OptionNode, path: FeaturePath<'a>) {
        let is_message = matches!(path.as_slice(), [] | [(NamePart { is_extension: true, .. }, _)]);
        if is_message && let Literal::Message(entries) = &node.value.literal {
            for entry in entries {
                self.visit(id, entry, [path.as_slice(), &[(&entry.name[0], "google.protobuf")]].concat());
            }
        } else if let Err(error) = self.leaf(id, node, &path) {
            self.settings.errors.push(Diagnostic { code: Code::Invalid, ..error.at(node.item.span) });
        }
    }

    fn leaf(&mut self, element: ElementId, node: &OptionNode, path: &FeaturePath) -> Result<(), Diagnostic> {
        let span = node.item.span;
        let written =
            || FeatureQuery(NamePart::join(&path.iter().map(|&(part, _)| part.clone()).collect::<Vec<NamePart>>()));
        let (extension, name) = match path.as_slice() {
            [(name, _)] if !name.is_extension => (None, &name.text),
            [(extension, scope), (name, _), ..] if extension.is_extension => {
                let found = self.links.scope.find_option(scope, &extension.text).map(|target| target.full_name());
                let is_complete = self.links.scope.is_complete();
                let found = if is_complete {
                    found
                } else {
                    found.or_else(|| self.catalog.shared_extension(scope, &extension.text))
                };
                let unreadable = |found: &String| self.catalog.unreadable.contains(&(found.clone(), name.text.clone()));
                let is_builtin =
                    FEATURES.iter().any(|known| known.extension_name() == Some(extension.text.trim_start_matches('.')));
                if found.as_ref().map_or(!is_complete && !is_builtin, unreadable) {
                    self.settings.foreign.push((element, span));
                    return Ok(());
                }
                let remedy = "import the file that defines it; where a nearer name hides it, add a leading dot";
                let message = format!("the feature extension `({})` is not defined here", extension.text);
                (Some(found.ok_or_else(|| Diagnostic::error(Code::Invalid, message, remedy))?), &name.text)
            }
            _ => return Err(self.catalog.unknown(&written())),
        };
        let feature = if path.len() <= 2 { self.catalog.find(extension.as_deref(), name) } else { None };
        let feature = feature.ok_or_else(|| self.catalog.unknown(&written()))?;
        let definition = &self.catalog[feature];
        let read = |word: &str| {
            if node.is_feature() { definition.value_named(word) } else { definition.value_in_text_format(word) }
        };
        let value = node.value.word().and_then(read).ok_or_else(|| {
            let message = format!(
                "unknown value {}for `features.{}`",
                node.value.word().map_or(String::new(), |word| format!("`{word}` ")),
                definition.full_name()
            );
            let values = join(definition.values().map(|value| definition.value_name(value)));
            Diagnostic::error(Code::Invalid, message, format!("use one of {values}"))
        })?;
        self.settings.known.push(FeatureSetting { feature, element, value, span, spelling: Spelling::Feature });
        Ok(())
    }
}
