//! Checks the values of custom options, as far as an edition or a feature can make them invalid.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::engine::features::table::{enum_type, field_presence, message_encoding, utf8_validation};
use crate::engine::features::{FeatureCatalog, FieldType, Lifetime, Model, declared_lifetime};
use crate::engine::schema::{FileId, ImportScope, Imports, Interface, ResolvedSymbol, SymbolKind, TypeRole};
use crate::engine::syntax::{Constant, ElementId, Literal, NamePart, Scalar, Shape};

/// The facts about a field, message, enum or enum value that are needed to check an option's value against it.
struct ElementFacts {
    name: String,
    lifetime: Lifetime,
    /// The fields of a message, or the values of an enum.
    members: Vec<ElementId>,
    /// For a field of message or enum type, the file and the element that declare the type.
    field_type: Option<(Arc<Interface>, ElementId)>,
    /// Whether the field is a group or is `DELIMITED`. Only then does text format accept the message's name as the
    /// field's name.
    is_delimited: bool,
    /// Whether the field is a string, or a map with a string as key or value, that has to be UTF-8.
    verifies_utf8: bool,
    /// Whether the field's type, or its map's value type, is `string`.
    has_string_value: bool,
    is_required: bool,
    is_closed: bool,
    number: i64,
}

/// Checks the values of one file's custom options against the options' definitions.
pub struct OptionValueChecker<'a> {
    model: &'a Model<'a>,
    imports: &'a dyn Imports,
    /// The facts about each file read so far, indexed by element.
    files: FxHashMap<FileId, Rc<[ElementFacts]>>,
}

fn element_facts(model: &Model) -> Rc<[ElementFacts]> {
    let outline = model.outline;
    let member = |(id, mut members): (ElementId, Vec<ElementId>)| {
        members.retain(|&it| matches!(&outline[it].shape, Shape::EnumValue(_)) || outline[it].is_own_field());
        ElementFacts {
            name: outline[id].name.clone(),
            lifetime: declared_lifetime(&outline[id]),
            members,
            field_type: model
                .links
                .target(id, TypeRole::Type)
                .filter(|it| !outline[id].is_map() && it.symbol.kind != SymbolKind::MapEntry)
                .map(|it| (Arc::clone(it.file), it.symbol.element)),
            is_delimited: model.behaviour(id, message_encoding::ID) == Some(message_encoding::DELIMITED),
            verifies_utf8: model.behaviour(id, utf8_validation::ID) == Some(utf8_validation::VERIFY),
            has_string_value: model.field_type(id) == FieldType::Scalar(Scalar::String),
            is_required: model.behaviour(id, field_presence::ID) == Some(field_presence::LEGACY_REQUIRED),
            is_closed: model.behaviour(id, enum_type::ID) == Some(enum_type::CLOSED),
            number: if let Shape::EnumValue(number) = outline[id].shape { number } else { 0 },
        }
    };
    outline.ids().zip(outline.members()).map(member).collect()
}

impl<'a> OptionValueChecker<'a> {
    pub fn new(model: &'a Model<'a>, imports: &'a dyn Imports) -> Self {
        Self { model, imports, files: FxHashMap::default() }
    }

    /// Returns the reason why `value` is invalid for the custom option `extension`, or `None` if no fault is found.
    /// `path` is the rest of the option's name: `b.c` in `(a).b.c = value`.
    pub fn fault(&mut self, extension: ResolvedSymbol, path: &[NamePart], value: &Constant) -> Option<String> {
        let file = self.file(extension.file)?;
        self.field_fault(file.get(extension.symbol.element.index())?, path, value)
    }

    fn file(&mut self, file: &Arc<Interface>) -> Option<Rc<[ElementFacts]>> {
        if !self.files.contains_key(&file.id) {
            let read = if file.id == self.model.links.scope.own().id {
                element_facts(self.model)
            } else {
                element_facts(&Model::new(
                    &self.imports.document(file.id)?,
                    &ImportScope::new(Arc::clone(file), self.imports),
                    &FeatureCatalog::default(),
                ))
            };
            self.files.insert(file.id, read);
        }
        self.files.get(&file.id).cloned()
    }

    fn lifetime_fault(&self, member: &ElementFacts) -> Option<String> {
        let edition = self.model.edition();
        (!member.lifetime.includes(edition))
            .then(|| format!("`feature_support` rules out `{}` in {}", member.name, edition.title()))
    }

    fn field_fault(&mut self, field: &ElementFacts, path: &[NamePart], value: &Constant) -> Option<String> {
        if let fault @ Some(_) = self.lifetime_fault(field) {
            return fault;
        }
        let has_bad_key = || value.all_entries().iter().any(|it| it.name[0].is("key") && it.value.has_non_utf8());
        if field.verifies_utf8 && value.has_non_utf8() && (field.has_string_value || has_bad_key()) {
            return Some(format!("`{}` verifies UTF-8, and its value is not UTF-8", field.name));
        }
        let (file, id) = field.field_type.as_ref()?;
        let file = self.file(file)?;
        let kind = file.get(id.index())?;
        let members = || kind.members.iter().map(|id| &file[id.index()]);
        let named = |name: &str| members().find(|member| member.name == name);
        match (path, &value.literal) {
            ([next, rest @ ..], _) => self.field_fault(named(&next.text)?, rest, value),
            (_, Literal::Word(word)) => match value.integer() {
                Some(number) => (kind.is_closed && !members().any(|it| it.number == number))
                    .then(|| format!("the closed enum `{}` has no value {number}", kind.name)),
                None => self.lifetime_fault(named(word)?),
            },
            (_, Literal::List(items)) => items.iter().find_map(|item| self.field_fault(field, &[], item)),
            (_, Literal::Text(_)) => None,
            (_, Literal::Message(entries)) => {
                let is_given = |member: &ElementFacts| {
                    entries.iter().any(|entry| entry.name[0].text.eq_ignore_ascii_case(&member.name))
                };
                if let Some(missing) = members().find(|member| member.is_required && !is_given(member)) {
                    return Some(format!("the required field `{}` is missing", missing.name));
                }
                entries.iter().filter(|entry| !entry.name[0].is_extension).find_map(|entry| {
                    let name = &entry.name[0].text;
                    match named(name).or_else(|| named(&name.to_ascii_lowercase()).filter(|member| member.is_delimited))
                    {
                        Some(member) => self.field_fault(member, &[], &entry.value),
                        None => named(&name.to_ascii_lowercase())
                            .map(|_| format!("`{name}` names a field only while that is delimited")),
                    }
                })
            }
        }
    }
}
