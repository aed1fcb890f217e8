//! Checks that a file uses only the labels, keywords and spellings that its syntax or edition allows.

use rustc_hash::FxHashSet;

use super::{Validator, remedies};
use crate::engine::features::{FieldType, LegacyOption, Model, default_json_name};
use crate::engine::schema::TypeRole;
use crate::engine::syntax::{
    Edition, ElementId, Field, ImportKind, Kind, Label, Outline, Scalar, Shape, is_identifier,
};
use crate::engine::words::Word;

/// Whether protoc would read the field's type name as a keyword if the field had no label, as with a type called
/// `option`.
pub fn reads_as_keyword(outline: &Outline, id: ElementId, field: &Field, edition: Edition) -> bool {
    let in_message_body = field.extend.is_none() && !outline.in_oneof(id);
    field.map_key.is_none()
        && match field.type_ref.written().split('.').next().unwrap_or_default() {
            "optional" | "required" | "repeated" => true,
            "message" | "enum" | "oneof" | "option" | "reserved" | "extend" | "extensions" => in_message_body,
            "export" | "local" => in_message_body && edition >= Edition::E2024,
            _ => false,
        }
}

/// Returns the reason why the element `id` cannot be written in proto3, such as a default value. Features are not
/// considered.
pub fn proto3_lacks(model: &Model, id: ElementId) -> Option<&'static str> {
    let element = &model.outline[id];
    // protoc also allows the package that descriptor.proto has inside Google.
    let is_options = |name: String| {
        let message = name.strip_prefix("google.protobuf.").or_else(|| name.strip_prefix("proto2."));
        Kind::ALL.iter().any(|kind| message == Some(kind.options_message()))
    };
    match element.kind() {
        Kind::ExtensionRange => Some("proto3 has no extension ranges"),
        Kind::Message if element.option_is_true("message_set_wire_format") => Some("proto3 has no MessageSet"),
        Kind::Field if element.option("default").is_some() => Some("proto3 has no default values"),
        Kind::Field
            if model.links.target(id, TypeRole::Extendee).is_some_and(|target| !is_options(target.full_name())) =>
        {
            Some("proto3 can extend options only")
        }
        _ => None,
    }
}

impl Validator<'_> {
    pub(super) fn constructs(&mut self) {
        let (outline, edition) = (self.model.outline, self.model.edition());
        self.imports();
        for (id, element) in outline.iter() {
            if let Shape::Field(field) = &element.shape
                && let Some((problem, remedy)) = self.label_fault(id, field).or_else(|| self.type_fault(id, field))
            {
                self.report_on(id, problem, remedy);
            }
            if edition == Edition::Proto3
                && let Some(problem) = proto3_lacks(self.model, id)
            {
                self.report_on(id, problem, remedies::FOR_PROTO3);
            }
            if let Some((problem, remedy)) = self.option_fault(id) {
                self.report_on(id, problem, remedy);
            }
            if element.visibility().is_some() && edition < Edition::E2024 {
                self.report_on(
                    id,
                    "`export` and `local` need edition 2024",
                    "take the keyword out until the file is upgraded",
                );
            }
            for name in element.reserved().iter().flat_map(|reserved| &reserved.names) {
                if name.quoted != edition.is_legacy() {
                    let (form, remedy) = match name.quoted {
                        true if is_identifier(&name.name) => ("identifiers", "remove the quotes"),
                        true => ("identifiers", "no declaration can have this name, so keep it as a comment"),
                        false => ("strings", "add quotes"),
                    };
                    self.report(name.item.span, format!("reserved names are {form} in {}", edition.title()), remedy);
                }
            }
        }
    }

    fn imports(&mut self) {
        let (edition, scope) = (self.model.edition(), self.model.links.scope);
        let mut seen: FxHashSet<&str> = FxHashSet::default();
        let mut after_option = false;
        for import in &self.model.outline.imports {
            let is_option = import.kind == ImportKind::Option;
            let needs_lite =
                || !is_option && !scope.own().is_lite && scope.imported(&import.path).is_some_and(|file| file.is_lite);
            let fault = match import.kind {
                _ if !seen.insert(&import.path) => Some(("this file is imported twice", "remove one of the imports")),
                ImportKind::Option if edition < Edition::E2024 => {
                    Some(("`import option` needs edition 2024", "use a plain import"))
                }
                ImportKind::Weak if edition >= Edition::E2024 => {
                    Some(("edition 2024 has no `import weak`", "use a plain import"))
                }
                _ if after_option && !is_option => {
                    Some(("`import option` must follow all other imports", "reorder the imports"))
                }
                _ if needs_lite() => Some((
                    "only a `LITE_RUNTIME` file can import another",
                    "drop the import, or give both the same `optimize_for`, which changes generated code",
                )),
                _ => None,
            };
            after_option |= is_option;
            if let Some((problem, remedy)) = fault {
                self.report(import.statement.span, problem, remedy);
            }
        }
    }

    /// Returns the problem and its remedy if the element `id` has a standard option that does not fit it, such as
    /// `lazy` on a string field.
    fn option_fault(&self, id: ElementId) -> Option<(&'static str, &'static str)> {
        const REMOVE: &str = "remove the option, which does nothing here";
        let (element, scope) = (&self.model.outline[id], &self.model.outline[self.model.outline.scope(id)]);
        let Some(field) = element.field() else {
            let option = element.option("map_entry")?;
            return match option.value.word() {
                Some("true") => {
                    Some(("only protoc may set `map_entry`", "declare the field that uses it as a `map<K, V>`"))
                }
                _ => option.written_in_full.is_none().then_some(("only protoc may set `map_entry`", REMOVE)),
            };
        };
        let is_message =
            field.map_key.is_some() || matches!(self.model.field_type(id), FieldType::Message | FieldType::Unknown);
        let is_64_bit = field.map_key.is_none() && field.type_ref.scalar().is_some_and(|it| it.word().ends_with("64"));
        let json_name = element.option("json_name").and_then(|option| option.value.text());
        let is_unverified = element.option_is_true("unverified_lazy");
        Some(if (element.option_is_true("lazy") || is_unverified) && !is_message {
            ("only a message field can be `lazy`", REMOVE)
        } else if is_unverified && field.extend.is_some() {
            ("an extension cannot be `unverified_lazy`", "use `lazy`")
        } else if element.option_word("jstype").is_some_and(|word| word != "JS_NORMAL") && !is_64_bit {
            ("only a 64-bit integer can have a `jstype`", REMOVE)
        } else if field.extend.is_some()
            && json_name.is_some_and(|name| name != default_json_name(&element.name).as_bytes())
        {
            ("an extension cannot have a `json_name`", REMOVE)
        } else if field.extend.is_none() && scope.option_is_true("message_set_wire_format") {
            (
                "a message with `message_set_wire_format` has no fields",
                "move the field into a message that extends the set",
            )
        } else {
            return None;
        })
    }

    fn label_fault(&self, id: ElementId, field: &Field) -> Option<(&'static str, &'static str)> {
        let (outline, edition) = (self.model.outline, self.model.edition());
        let unlabelled = outline.in_oneof(id) || field.map_key.is_some();
        Some(match (field.label(), edition) {
            (Some(Label::Repeated), _) if unlabelled => {
                ("a member of a oneof takes no label", "move it out of the oneof, or into a message of its own")
            }
            (Some(_), _) if unlabelled => ("a member of a oneof takes no label", "remove the label"),
            (None, Edition::Proto2) if !unlabelled => {
                ("proto2 needs `optional`, `required` or `repeated`", remedies::for_missing_label(outline))
            }
            (None, _) if reads_as_keyword(outline, id, field, edition) => {
                ("its type reads as a keyword", "qualify it with a leading dot")
            }
            (Some(Label::Required), Edition::Proto3) => ("proto3 has no `required` fields", remedies::FOR_PROTO3),
            (Some(label @ (Label::Required | Label::Optional)), _) if !edition.is_legacy() => {
                ("editions have no `optional` or `required` label", remedies::for_label(label, field))
            }
            _ => return None,
        })
    }

    /// Whether the field's type is an enum of this file whose first value is not zero.
    fn own_enum_lacks_zero(&self, id: ElementId) -> bool {
        let links = &self.model.links;
        let own = links.target(id, TypeRole::Type).filter(|&target| links.is_own(target));
        let first = own.and_then(|target| self.model.outline.first_child(target.symbol.element));
        first.is_some_and(|value| !matches!(value.shape, Shape::EnumValue(0)))
    }

    fn type_fault(&self, id: ElementId, field: &Field) -> Option<(&'static str, &'static str)> {
        let (element, edition, field_type) = (&self.model.outline[id], self.model.edition(), self.model.field_type(id));
        let bad_key = |key: Option<Scalar>| matches!(key, None | Some(Scalar::Bytes | Scalar::Float | Scalar::Double));
        let written = field.type_ref.written();
        let is_packable = field.label() == Some(Label::Repeated) && field_type.is_packable();
        let extendee = self.model.links.target(id, TypeRole::Extendee);
        let extends_set = extendee.is_some_and(|it| it.extendable().is_some_and(|message| message.is_message_set));
        Some(if field.group.is_some() && edition != Edition::Proto2 {
            ("only proto2 has groups", if edition.is_legacy() { remedies::FOR_PROTO3 } else { remedies::FOR_GROUP })
        } else if field.group.is_some() && !written.starts_with(|first: char| first.is_ascii_uppercase()) {
            (
                "a group's name starts with a capital letter",
                "capitalise it; the field keeps its name, which is the group's in lower case",
            )
        } else if field.map_key.as_ref().is_some_and(|key| bad_key(key.scalar())) {
            ("a map's key is an integer, a bool or a string", "change the key type")
        } else if written.split_once('.').is_some_and(|(first, _)| Scalar::from_word(first).is_some()) {
            ("its type reads as a scalar type", "qualify it with a leading dot")
        } else if field.map_key.is_some() && field_type == FieldType::ClosedEnum && self.own_enum_lacks_zero(id) {
            ("the enum of a map's values has to start with zero", "use another enum, or wrap this one in a message")
        } else if field_type == FieldType::ClosedEnum && edition == Edition::Proto3 {
            (
                "proto3 cannot use a closed enum",
                "use an open enum here, or take the field out until the file is upgraded to an edition",
            )
        } else if LegacyOption::Packed.is_true_on(element) && !is_packable {
            ("only repeated numbers, bools and enums can be packed", "remove `packed`, which does nothing here")
        } else if element.option("default").is_some() && (field.is_repeated() || field_type == FieldType::Message) {
            ("a repeated or message field cannot have a default", "remove `default`")
        } else if extends_set && (field.is_repeated() || !matches!(field_type, FieldType::Message | FieldType::Unknown))
        {
            ("an extension of a MessageSet is a single message", "wrap the value in a message")
        } else {
            return None;
        })
    }
}
