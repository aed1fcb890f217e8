//! Which values of a feature an element can hold or inherit, by the rules of protoc and its generators.

use super::model::is_ignored;
use super::table::*;
use super::{FeatureId, FieldType, Model, Value, strict_forbids_export};
use crate::engine::schema::TypeRole;
use crate::engine::syntax::{ElementId, Field, Kind, Scalar, Shape, Visibility};

impl FieldType {
    /// Returns the types that a field of this type may really have: several for `Unknown`, and otherwise just `self`.
    fn possibilities(&self) -> &[Self] {
        match self {
            Self::Unknown => &[Self::Message, Self::OpenEnum, Self::ClosedEnum],
            known => std::slice::from_ref(known),
        }
    }
}

impl Model<'_> {
    /// The features whose resolved value can make protoc reject an element; see [`rejection`](Self::rejection).
    pub const CONSTRAINED: [FeatureId; 8] = [
        field_presence::ID,
        message_encoding::ID,
        enum_type::ID,
        java_large_enum::ID,
        default_symbol_visibility::ID,
        json_format::ID,
        enforce_naming_style::ID,
        enforce_proto_limits::ID,
    ];

    /// Returns the reason why protoc forbids writing `feature = value` on the element `id`. If the field's type is in a
    /// missing import, there is a reason only if every possible type has one.
    pub fn misplacement(&self, id: ElementId, feature: FeatureId, value: Value) -> Option<&'static str> {
        let field_type = self.field_type(id);
        let mut reasons =
            field_type.possibilities().iter().map(|&as_type| self.misplacement_as(id, as_type, feature, value));
        let first: &str = reasons.next()??;
        if reasons.all(|reason| reason.is_some()) { Some(first) } else { None }
    }

    /// Returns the reason why protolift must not write `feature = value` on the element `id`: protoc forbids the
    /// setting, or its C++ generator does. A setting that only the generator rejects may stay if the file has it
    /// already.
    pub fn objection(&self, id: ElementId, feature: FeatureId, value: Value) -> Option<&'static str> {
        let is_extension = self.outline[id].field().is_some_and(|field| field.extend.is_some());
        let is_new = self.setting(id, feature).is_none_or(|setting| setting.value != value);
        if is_extension && is_new && (feature, value) == (cpp_string_type::ID, cpp_string_type::CORD) {
            return Some("protoc's C++ generator rejects `CORD` on an extension");
        }
        self.misplacement(id, feature, value)
    }

    /// Whether a pass may write `feature = value` on the element `id`, whatever type a missing import turns out to
    /// declare.
    pub fn can_hold(&self, id: ElementId, feature: FeatureId, value: Value) -> bool {
        if self.objection(id, feature, value).is_some() || is_ignored(id, feature, value) {
            return false;
        }
        let fits = |&as_type: &FieldType| self.misplacement_as(id, as_type, feature, value).is_none();
        self.field_type(id).possibilities().iter().all(fits)
            || self
                .setting(id, feature)
                .is_some_and(|setting| setting.value == value && self.field_type(id) == FieldType::Unknown)
    }

    /// Returns the reason why protoc forbids writing `feature = value` on the element `id`, assuming that its type is
    /// `field_type`.
    fn misplacement_as(
        &self,
        id: ElementId,
        field_type: FieldType,
        feature: FeatureId,
        value: Value,
    ) -> Option<&'static str> {
        let element = &self.outline[id];
        if !self.catalog[feature].targets.contains(&element.kind()) {
            return Some("the feature does not target this kind of element");
        }
        let Some(field) = element.field() else {
            return match (feature, value) {
                (field_presence::ID, field_presence::LEGACY_REQUIRED) => {
                    Some("`LEGACY_REQUIRED` cannot be a file's default")
                }
                (java_nest_in_file_class::ID, _) if !self.outline.is_top_level(id) => {
                    Some("it is only for top-level types")
                }
                _ => None,
            };
        };
        let is_message = field_type == FieldType::Message;
        let is_map = field.map_key.is_some();
        Some(match feature {
            field_presence::ID if self.outline.in_oneof(id) => "a member of a oneof always has presence",
            field_presence::ID if field.is_repeated() => "a repeated field has no presence",
            field_presence::ID if field.extend.is_some() => "an extension always has presence",
            field_presence::ID if is_message && value == field_presence::IMPLICIT => {
                "a message field always has presence"
            }
            repeated_field_encoding::ID if !field.is_repeated() => "it is only for repeated fields",
            repeated_field_encoding::ID
                if value == repeated_field_encoding::PACKED && (is_map || !field_type.is_packable()) =>
            {
                "only repeated numbers, bools and enums can be packed"
            }
            utf8_validation::ID if !field.has_string() => "it is only for strings",
            message_encoding::ID if is_map || !is_message => "it is only for message fields",
            cpp_string_type::ID
                if is_map || !matches!(field_type, FieldType::Scalar(Scalar::String | Scalar::Bytes)) =>
            {
                "it is only for string and bytes fields"
            }
            cpp_legacy_closed_enum::ID if !matches!(field_type, FieldType::OpenEnum | FieldType::ClosedEnum) => {
                "it is only for enum fields"
            }
            _ => return None,
        })
    }

    /// Returns the reason why protoc rejects the element `id` if `feature` resolves to `value` there, whether the value
    /// is set on the element, inherited or the default.
    pub fn rejection(&self, id: ElementId, feature: FeatureId, value: Value) -> Option<&'static str> {
        let element = &self.outline[id];
        match (&element.shape, feature, value) {
            (Shape::Field(field), field_presence::ID | message_encoding::ID, _) => {
                self.field_rejection(id, field, feature, value)
            }
            (Shape::Enum(_), enum_type::ID, enum_type::OPEN) => {
                let first = self.outline.first_child(id)?;
                (!matches!(first.shape, Shape::EnumValue(0))).then_some("the first value of an open enum must be zero")
            }
            (Shape::Enum(_), java_large_enum::ID, java_large_enum::TRUE) => (self.resolved(id, enum_type::ID)
                == enum_type::CLOSED)
                .then_some("a closed enum cannot be a `large_enum`"),
            (_, default_symbol_visibility::ID, default_symbol_visibility::STRICT) => {
                let is_export = |id: ElementId| self.outline[id].visibility() == Some(Visibility::Export);
                (is_export(id) && strict_forbids_export(self.outline, id, is_export(element.parent)))
                    .then_some("under `STRICT` a nested type cannot be exported")
            }
            (_, json_format::ID | enforce_naming_style::ID | enforce_proto_limits::ID, _) => {
                self.failed_lint(id, feature, value)
            }
            _ => None,
        }
    }

    /// Whether the element `id` could be rejected if `feature` resolved to `value` there. Unlike
    /// [`rejection`](Self::rejection), this assumes the worst of a type from a missing import, and includes upb's
    /// checks.
    pub fn might_reject(&self, id: ElementId, feature: FeatureId, value: Value) -> bool {
        if feature == json_format::ID && self.fails_to_load(id, value) {
            return true;
        }
        let maybe_closed = self.outline[id].kind() == Kind::Field && self.field_type(id) == FieldType::Unknown;
        let is_implicit = (feature, value) == (field_presence::ID, field_presence::IMPLICIT);
        self.rejection(id, feature, value).is_some() || (maybe_closed && is_implicit && self.could_be_implicit(id))
    }

    /// Whether `field_presence = IMPLICIT` would take presence away from the field `id`, or from the values of a map
    /// field.
    fn could_be_implicit(&self, id: ElementId) -> bool {
        self.outline[id].is_map()
            || self.effect(id, field_presence::ID, field_presence::IMPLICIT) == Some(field_presence::IMPLICIT)
    }

    fn field_rejection(&self, id: ElementId, field: &Field, feature: FeatureId, value: Value) -> Option<&'static str> {
        let element = &self.outline[id];
        match (feature, value) {
            (field_presence::ID, field_presence::LEGACY_REQUIRED) => {
                field.extend.map(|_| "an extension cannot be required")
            }
            (field_presence::ID, field_presence::IMPLICIT) if self.could_be_implicit(id) => {
                let acts_closed = |feature: FeatureId| self.resolved(id, feature) == cpp_legacy_closed_enum::TRUE;
                match self.field_type(id) {
                    _ if element.option("default").is_some() => Some("a field without presence cannot have a default"),
                    FieldType::ClosedEnum => Some("a field without presence needs an open enum"),
                    FieldType::OpenEnum
                        if acts_closed(cpp_legacy_closed_enum::ID) || acts_closed(java_legacy_closed_enum::ID) =>
                    {
                        Some("a field without presence cannot have `legacy_closed_enum`")
                    }
                    _ => None,
                }
            }
            (message_encoding::ID, message_encoding::DELIMITED) if field.map_key.is_none() => {
                let extendee = self.links.target(id, TypeRole::Extendee);
                if element.option_is_true("lazy") || element.option_is_true("unverified_lazy") {
                    Some("a lazy field cannot be delimited")
                } else {
                    let in_set = extendee.is_some_and(|target| target.extendable().is_some_and(|it| it.is_message_set));
                    in_set.then_some("an extension of a MessageSet cannot be delimited")
                }
            }
            _ => None,
        }
    }
}
