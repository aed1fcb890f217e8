//! Reads third-party feature definitions from source.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::definition::{Choice, Extension};
use super::table::FEATURES;
use super::{Definition, FeatureCatalog, Lifetime, ValueSet};
use crate::engine::memo::locked;
use crate::engine::schema::{
    EDITIONS, FileId, ImportScope, Imports, Interface, Links, ResolvedSymbol, SymbolKind, TypeRole,
};
use crate::engine::syntax::{Constant, Element, Kind, OptionNode, Scalar, Shape};

/// The custom feature definitions found during a run. Each defining file is read once.
#[derive(Default)]
pub struct FeatureRegistry {
    read: Mutex<FxHashMap<FileId, Arc<DefinedFeatures>>>,
    /// The features declared with `--features`, which apply to every file whether or not it imports them.
    declared: Vec<Arc<Definition>>,
}

/// The custom features that one file defines.
#[derive(Default)]
struct DefinedFeatures {
    features: Vec<Arc<Definition>>,
    /// The extension's name and the field's name for each field that is not a usable feature definition.
    unreadable: Vec<(String, String)>,
}

impl FeatureRegistry {
    /// Makes the features that `file` defines apply to every schema. `path` is the import path of `file`. Returns
    /// whether the file defines any features.
    pub fn declare(&mut self, file: &Arc<Interface>, path: &str, imports: &dyn Imports) -> bool {
        let features = read_file(file, path, imports).unwrap_or_default().features;
        self.declared.extend_from_slice(&features);
        !features.is_empty()
    }

    /// Returns the features that the file of `scope` can use.
    pub fn catalog(&self, scope: &ImportScope, imports: &dyn Imports) -> FeatureCatalog {
        let mut catalog = FeatureCatalog::default();
        let is_builtin = |file: &Interface| {
            FEATURES.iter().filter_map(Definition::extension_name).any(|name| file.symbol(name).is_some())
        };
        for file in scope.feature_files().filter(|file| !is_builtin(file)) {
            let defined = self.defined(file, imports);
            if file.id == scope.own().id {
                catalog.own.clone_from(&defined.features);
                continue;
            }
            defined.features.iter().for_each(|definition| catalog.add(definition));
            catalog.unreadable.extend_from_slice(&defined.unreadable);
        }
        self.declared.iter().for_each(|definition| catalog.add(definition));
        catalog
    }

    /// Returns a catalog of the built-in features and every custom feature found so far.
    pub fn everything(&self) -> FeatureCatalog {
        let read = locked(&self.read);
        let mut features: Vec<&Arc<Definition>> =
            read.values().flat_map(|defined| &defined.features).chain(&self.declared).collect();
        features.sort_by_key(|definition| definition.full_name());
        let mut catalog = FeatureCatalog::default();
        features.into_iter().for_each(|definition| catalog.add(definition));
        catalog
    }

    fn defined(&self, file: &Arc<Interface>, imports: &dyn Imports) -> Arc<DefinedFeatures> {
        let mut read = locked(&self.read);
        Arc::clone(
            read.entry(file.id).or_insert_with(|| Arc::new(read_file(file, &file.name, imports).unwrap_or_default())),
        )
    }
}

fn read_file(file: &Arc<Interface>, path: &str, imports: &dyn Imports) -> Option<DefinedFeatures> {
    let (document, scope) = (imports.document(file.id)?, ImportScope::new(Arc::clone(file), imports));
    let links = Links::new(&document.outline, &scope);
    let mut defined = DefinedFeatures::default();
    for (id, _) in document.outline.fields() {
        if links.target(id, TypeRole::Extendee).is_some_and(|target| target.full_name() == "google.protobuf.FeatureSet")
            && let Some(message) = links.target(id, TypeRole::Type)
        {
            let extension = Extension { name: document.outline.full_name(id).into(), file: path.to_owned().into() };
            read_message(message, &extension, imports, &mut defined)?;
        }
    }
    Some(defined)
}

fn read_message(
    message: ResolvedSymbol,
    extension: &Extension,
    imports: &dyn Imports,
    defined: &mut DefinedFeatures,
) -> Option<()> {
    let (document, scope) = (imports.document(message.file.id)?, ImportScope::new(Arc::clone(message.file), imports));
    let (outline, links) = (&document.outline, Links::new(&document.outline, &scope));
    for (id, field) in outline.fields().filter(|&(id, _)| outline.scope(id) == message.symbol.element) {
        let choices = match links.target(id, TypeRole::Type) {
            _ if field.is_repeated() => None,
            Some(target) if target.symbol.kind == SymbolKind::Enum => enum_choices(target, imports),
            _ => (field.type_ref.scalar() == Some(Scalar::Bool)).then(bool_choices),
        };
        match choices.and_then(|choices| definition(&outline[id], extension, choices)) {
            Some(definition) => defined.features.push(Arc::new(definition)),
            None => defined.unreadable.push((extension.name.to_string(), outline[id].name.clone())),
        }
    }
    Some(())
}

fn bool_choices() -> Vec<Choice> {
    (0..)
        .zip(["false", "true"])
        .map(|(number, name)| Choice { name: name.into(), number, lifetime: Lifetime::ALWAYS })
        .collect()
}

fn enum_choices(target: ResolvedSymbol, imports: &dyn Imports) -> Option<Vec<Choice>> {
    let document = imports.document(target.file.id)?;
    let values = document.outline.elements.iter().filter(|element| element.parent == target.symbol.element);
    let choices: Vec<Choice> = values
        .filter_map(|value| match value.shape {
            Shape::EnumValue(number) => {
                Some(Choice { name: value.name.clone().into(), number, lifetime: declared_lifetime(value) })
            }
            _ => None,
        })
        .collect();
    (choices.len() <= ValueSet::CAPACITY).then_some(choices)
}

fn definition(field: &Element, extension: &Extension, choices: Vec<Choice>) -> Option<Definition> {
    let named = |name: &'static str| field.options.iter().filter(move |option| option.plain_name() == Some(name));
    let targets: Vec<Kind> = named("targets").filter_map(|option| target_kind(option.value.word()?)).collect();
    let mut definition = Definition {
        extension: Some(extension.clone()),
        name: field.name.clone().into(),
        targets: targets.into(),
        defaults: Vec::new().into(),
        lifetime: declared_lifetime(field),
        choices: choices.into(),
    };
    for option in named("edition_defaults") {
        let value = definition.value_in_text_format(str::from_utf8(entry(option, "value")?.text()?).ok()?.trim())?;
        definition.defaults.to_mut().push((edition_number(entry(option, "edition")?)?, value));
    }
    if definition.defaults.is_empty() || definition.targets.is_empty() { None } else { Some(definition) }
}

/// Returns the range of editions that the option `feature_support` gives a field or an enum value.
pub fn declared_lifetime(element: &Element) -> Lifetime {
    let bound = |name: &str| {
        let mut support = element.options.iter().filter(|option| option.name[0].is("feature_support"));
        support.find_map(|option| match option.name.get(1) {
            Some(part) if part.is(name) => edition_number(&option.value),
            Some(_) => None,
            None => edition_number(entry(option, name)?),
        })
    };
    Lifetime { introduced: bound("edition_introduced"), removed: bound("edition_removed") }
}

fn entry<'a>(option: &'a OptionNode, name: &str) -> Option<&'a Constant> {
    option.value.entries().iter().find(|entry| entry.plain_name() == Some(name)).map(|entry| &entry.value)
}

fn edition_number(constant: &Constant) -> Option<i32> {
    let named = EDITIONS.iter().find(|(name, _)| constant.word() == Some(name)).map(|(_, number)| *number);
    named.or_else(|| constant.integer()?.try_into().ok())
}

fn target_kind(word: &str) -> Option<Kind> {
    Some(match word.strip_prefix("TARGET_TYPE_")? {
        "FILE" => Kind::File,
        "EXTENSION_RANGE" => Kind::ExtensionRange,
        "MESSAGE" => Kind::Message,
        "FIELD" => Kind::Field,
        "ONEOF" => Kind::Oneof,
        "ENUM" => Kind::Enum,
        "ENUM_ENTRY" => Kind::EnumValue,
        "SERVICE" => Kind::Service,
        "METHOD" => Kind::Method,
        _ => return None,
    })
}
