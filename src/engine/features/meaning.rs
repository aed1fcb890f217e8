//! What a value of a feature does on an element.
//!
//! Upgrade, janitor, downgrade and the verifier all ask here, so they cannot disagree about what a file means.

use super::table::*;
use super::{FeatureId, FieldType, LegacyOption, Model, Value, ValueSet, exported_by};
use crate::engine::syntax::{ElementId, Field, Kind, Scalar, Shape};

impl Model<'_> {
    /// Returns the effective value of `feature` on the element `id`, or `None` if the feature does not affect the
    /// element. For example, a message field is `EXPLICIT` even where `field_presence` resolves to `IMPLICIT`.
    pub fn behaviour(&self, id: ElementId, feature: FeatureId) -> Option<Value> {
        self.effect(id, feature, self.resolved(id, feature))
    }

    /// Returns the effective value of `feature` on the field `id`, assuming that its type is `field_type`. This serves
    /// a field whose type is in a missing import but is known from another version of the file.
    pub fn behaviour_as(&self, id: ElementId, feature: FeatureId, field_type: FieldType) -> Option<Value> {
        self.effect_as(id, feature, self.resolved(id, feature), || field_type)
    }

    /// Returns the values that `feature` could resolve to on the element `id` without changing its behaviour or making
    /// it invalid.
    pub fn keeps(&self, id: ElementId, feature: FeatureId) -> ValueSet {
        let behaviour = self.behaviour(id, feature);
        if behaviour.is_none() && !self.outline[id].is_map() {
            return ValueSet::ANY;
        }
        let current = self.resolved(id, feature);
        let same =
            |value: Value| self.effect(id, feature, value) == behaviour && !self.might_reject(id, feature, value);
        self.catalog[feature].values().filter(|&value| value == current || same(value)).collect()
    }

    /// Returns the values of `default_symbol_visibility` under which every type stays valid and as visible as it is
    /// now.
    pub fn keeps_visibility(&self) -> ValueSet {
        let same = |default: Value| {
            self.outline.types().all(|(id, element)| {
                exported_by(default, element.visibility(), self.outline.is_top_level(id)) == self.is_exported(id)
                    && self.rejection(id, default_symbol_visibility::ID, default).is_none()
            })
        };
        self.catalog[default_symbol_visibility::ID].values().filter(|&default| same(default)).collect()
    }

    /// Returns the effective value that `feature` would have on the element `id` if it resolved to `value` there, or
    /// `None` if the feature does not affect the element. Values that act alike give the same result.
    pub fn effect(&self, id: ElementId, feature: FeatureId, value: Value) -> Option<Value> {
        self.effect_as(id, feature, value, || self.field_type(id))
    }

    fn effect_as(
        &self,
        id: ElementId,
        feature: FeatureId,
        value: Value,
        field_type: impl Fn() -> FieldType,
    ) -> Option<Value> {
        let element = &self.outline[id];
        let kind = element.kind();
        let bears = match feature {
            field_presence::ID
            | repeated_field_encoding::ID
            | utf8_validation::ID
            | message_encoding::ID
            | cpp_legacy_closed_enum::ID
            | java_legacy_closed_enum::ID
            | java_utf8_validation::ID => {
                return self.effect_on_field(id, element.field()?, field_type(), feature, value);
            }
            cpp_string_type::ID => return string_type_of(element.field()?, value),
            enum_type::ID
            | cpp_enum_name_uses_string_view::ID
            | go_legacy_unmarshal_json_enum::ID
            | java_large_enum::ID => kind == Kind::Enum,
            json_format::ID if kind == Kind::Message && LegacyOption::JsonConflicts.is_true_on(element) => {
                return Some(json_format::LEGACY_BEST_EFFORT);
            }
            json_format::ID => matches!(kind, Kind::Message | Kind::Enum),
            enforce_naming_style::ID => kind != Kind::ExtensionRange && !element.name.is_empty(),
            enforce_proto_limits::ID => matches!(kind, Kind::Message | Kind::Oneof | Kind::Enum),
            default_symbol_visibility::ID => kind == Kind::File,
            // The outer class name is compared as a name, see `java::outer_class`.
            java_use_old_outer_classname_default::ID => false,
            java_nest_in_file_class::ID => {
                let has_class = match element.shape {
                    Shape::Service => self.outline.file().option_is_true("java_generic_services"),
                    _ => element.type_decl().is_some() && self.outline.is_top_level(id),
                };
                return has_class.then_some(if value == java_nest_in_file_class::LEGACY {
                    self.java_nesting
                } else {
                    value
                });
            }
            go_api_level::ID => return self.go_level(id, value),
            // The C# generator reads the feature at each of these levels.
            csharp_nullable_reference_types::ID => matches!(kind, Kind::File | Kind::Message | Kind::Field),
            _ => self.catalog[feature].targets.contains(&kind) && !self.only_passes_on(id, feature),
        };
        bears.then_some(value)
    }

    fn effect_on_field(
        &self,
        id: ElementId,
        field: &Field,
        field_type: FieldType,
        feature: FeatureId,
        value: Value,
    ) -> Option<Value> {
        let is_map = field.map_key.is_some();
        let bears = match feature {
            field_presence::ID if field.is_repeated() => false,
            field_presence::ID if value == field_presence::IMPLICIT => {
                let always = field_type == FieldType::Message || field.extend.is_some() || self.outline.in_oneof(id);
                return Some(if always { field_presence::EXPLICIT } else { value });
            }
            field_presence::ID => true,
            repeated_field_encoding::ID => field.is_repeated() && !is_map && field_type.is_packable(),
            message_encoding::ID => !is_map && matches!(field_type, FieldType::Message | FieldType::Unknown),
            utf8_validation::ID => field.has_string(),
            java_utf8_validation::ID if self.resolved(id, utf8_validation::ID) == utf8_validation::VERIFY => {
                return field.has_string().then_some(java_utf8_validation::VERIFY);
            }
            java_utf8_validation::ID => field.has_string(),
            // `legacy_closed_enum`, whose values are the same for C++ and Java.
            _ if field_type == FieldType::ClosedEnum => return Some(cpp_legacy_closed_enum::TRUE),
            _ => matches!(field_type, FieldType::OpenEnum | FieldType::Unknown),
        };
        bears.then_some(value)
    }

    /// Whether the element `id` has the custom `feature` only to pass it on to members that the feature also targets. A
    /// definition does not say what its feature acts on, so the innermost targets are assumed.
    fn only_passes_on(&self, id: ElementId, feature: FeatureId) -> bool {
        let targets = &self.catalog[feature].targets;
        let inner: &[Kind] = match self.outline[id].kind() {
            Kind::File => return targets.iter().any(|&kind| kind != Kind::File),
            Kind::Message => &[Kind::Field, Kind::Oneof],
            Kind::Oneof => return targets.contains(&Kind::Field),
            Kind::Enum => &[Kind::EnumValue],
            Kind::Service => &[Kind::Method],
            _ => &[],
        };
        let mut member_kinds = self.members(id).iter().map(|&member| self.outline[member].kind());
        member_kinds.any(|kind| inner.contains(&kind) && targets.contains(&kind))
    }
}

/// Returns the effective value of C++'s `string_type = value` on `field`, or `None` if the feature does not affect the
/// field.
fn string_type_of(field: &Field, value: Value) -> Option<Value> {
    use cpp_string_type::{CORD, STRING};
    match field.type_ref.scalar()? {
        // A map's entry inherits the feature, but only `CORD` on a bytes value changes the generated parser's tables.
        Scalar::Bytes if field.map_key.is_some() => Some(if value == CORD { CORD } else { STRING }),
        _ if field.map_key.is_some() => None,
        Scalar::String | Scalar::Bytes => Some(value),
        _ => None,
    }
}
