//! Finds the fields whose spelling changes in a way that some tool notices, although their meaning stays the same.

use rustc_hash::FxHashMap;

use super::path_parameters::path_parameters;
use crate::engine::features::table::{cpp_string_type, field_presence, repeated_field_encoding};
use crate::engine::features::{FeatureId, FieldType, Model, Value};
use crate::engine::schema::{Imports, TypeRole};
use crate::engine::syntax::{Constant, Edition, Element, ElementId, Field, Label, Outline, Shape};
use crate::engine::words::words;

/// The names of the messages in `google/protobuf/wrappers.proto`.
const WRAPPER_TYPES: [&str; 9] = [
    "BoolValue",
    "BytesValue",
    "DoubleValue",
    "FloatValue",
    "Int32Value",
    "Int64Value",
    "StringValue",
    "UInt32Value",
    "UInt64Value",
];

words! {
    /// A way of writing a field that some tool depends on, so that the tool behaves differently once it is respelled.
    pub enum Construct {
        /// A proto3 field with the label `optional` whose type is not a message.
        Proto3Optional = "proto3-optional",
        /// A proto3 message field with the label `optional`.
        Proto3OptionalMessage = "proto3-optional-message",
        /// Any proto3 field with the label `optional`. In a descriptor it is the only member of a synthetic oneof.
        SyntheticOneof = "synthetic-oneof",
        /// A proto2 field with the label `optional`.
        Proto2Optional = "proto2-optional",
        /// A proto2 field with the label `optional` whose type is not a message.
        Proto2OptionalScalar = "proto2-optional-scalar",
        /// A field with the label `required` whose type is not a message.
        RequiredScalar = "required-scalar",
        /// A message field with the label `required`.
        RequiredMessage = "required-message",
        /// A proto2 field whose `default` is not zero, false or empty.
        Default = "default",
        /// A field that is written as a `group`.
        Group = "group",
        /// A group with a capital after its first letter, such as `group SearchResult`, whose field is `searchresult`.
        CamelCaseGroup = "camel-case-group",
        /// A singular proto3 field that has no presence.
        ImplicitPresence = "implicit-presence",
        /// A map in proto3, whose key and value have no presence.
        Proto3Map = "proto3-map",
        /// A packed field in proto2 or proto3.
        Packed = "packed",
        /// A repeated field whose encoding changes for a tool that does not resolve features.
        InheritedEncoding = "inherited-encoding",
        /// A proto2 field that could be packed and has no option, and that needs an option to stay unpacked.
        Proto2Expanded = "proto2-expanded",
        /// A message, repeated or map field that inherits `IMPLICIT` presence from its file, where it has no effect.
        InheritedImplicit = "inherited-implicit",
        /// A repeated or map field in an edition that inherits `EXPLICIT` presence, which has no effect on the field.
        InheritedExplicit = "inherited-explicit",
        /// A map whose key and value gain or lose presence. They inherit `field_presence` from the file.
        MapPresence = "map-presence",
        /// A proto3 field whose type, or whose map's value type, is a wrapper such as `google.protobuf.Int32Value`.
        Proto3Wrapper = "proto3-wrapper",
        /// A string or bytes field whose C++ type changes, because C++ is not among the languages to preserve.
        CppStringType = "cpp-string-type",
        /// An `optional` or `required` field that `google.api.http` binds to the URL path, in a file that moves to an
        /// edition.
        PathParameter = "path-parameter",
    }
}

/// A field in either the old or the new version of its file, with that version's model.
#[derive(Clone, Copy)]
struct FieldVersion<'a> {
    model: &'a Model<'a>,
    id: ElementId,
    field: &'a Field,
}

impl<'a> FieldVersion<'a> {
    fn new(model: &'a Model<'a>, id: ElementId) -> Option<Self> {
        model.outline[id].field().map(|field| Self { model, id, field })
    }

    fn element(self) -> &'a Element {
        &self.model.outline[self.id]
    }

    fn is_message(self) -> bool {
        self.model.field_type(self.id) == FieldType::Message
    }

    /// Whether the field has `label` and its file is in `edition`. Extensions never count: they have presence whatever
    /// their label, and no known tool treats their labels differently.
    fn has_label(self, edition: Edition, label: Label) -> bool {
        self.model.edition() == edition && self.field.label() == Some(label) && self.field.extend.is_none()
    }

    /// Whether this is a proto2 field with a non-zero `default`. Members of a oneof do not count, since an unset member
    /// reads as absent whatever its default.
    fn has_proto2_default(self) -> bool {
        self.model.edition() == Edition::Proto2
            && self.element().is_own_field()
            && !self.model.outline.in_oneof(self.id)
            && self.element().option("default").is_some_and(|option| !self.is_zero(&option.value))
    }

    /// Whether the default `value` is zero, false, empty or an enum's value number 0. The numbers of an imported enum
    /// are not available, so none of its values counts as zero.
    fn is_zero(self, value: &Constant) -> bool {
        let Some(word) = value.word() else { return value.text().is_some_and(<[u8]>::is_empty) };
        let Some(target) = self.model.links.target(self.id, TypeRole::Type) else {
            return word == "false" || value.integer() == Some(0) || word.parse::<f64>() == Ok(0.0);
        };
        let following = self.model.outline.elements.iter().skip(target.symbol.element.index() + 1);
        let mut values = following.take_while(|it| it.parent == target.symbol.element);
        self.model.links.is_own(target) && values.any(|it| matches!(it.shape, Shape::EnumValue(0)) && it.name == word)
    }

    /// Whether the field's type, or its map's value type, is a wrapper such as `google.protobuf.Int32Value`.
    fn has_wrapper_type(self) -> bool {
        let target = self.model.links.target(self.id, TypeRole::Type);
        target.is_some_and(|it| it.file.package == "google.protobuf" && WRAPPER_TYPES.contains(&it.name))
    }

    /// Whether `field_presence` resolves to `IMPLICIT` on the field, whether or not that has an effect there.
    fn resolves_to_implicit(self) -> bool {
        self.model.resolved(self.id, field_presence::ID) == field_presence::IMPLICIT
    }

    fn group_name(self) -> Option<&'a str> {
        self.field.group.map(|group| self.model.outline[group].name.as_str())
    }

    fn behaviour(self, feature: FeatureId) -> Option<Value> {
        self.model.behaviour(self.id, feature)
    }

    /// Whether the field has an option other than `json_name`, which a descriptor does not store among the options.
    fn has_options(self) -> bool {
        self.element().options.iter().any(|option| option.plain_name() != Some("json_name"))
    }

    /// Whether the field appears packed to a tool that ignores features. Such a tool reads only the option `packed`,
    /// and takes it as false on a field that has other options but not that one.
    fn looks_packed(self) -> bool {
        let is_packed = if self.has_options() {
            self.element().option_is_true("packed")
        } else {
            self.model.edition() != Edition::Proto2
        };
        self.field.is_repeated() && is_packed && self.behaviour(repeated_field_encoding::ID).is_some()
    }
}

impl Construct {
    /// Returns the noun that messages use for an element with this construct, such as "packed field".
    pub fn noun(self) -> &'static str {
        match self {
            Self::Proto3Optional | Self::SyntheticOneof | Self::Proto2Optional | Self::Proto2OptionalScalar => {
                "`optional` field"
            }
            Self::Proto3OptionalMessage => "`optional` message field",
            Self::RequiredScalar | Self::RequiredMessage => "`required` field",
            Self::Default => "default value",
            Self::Group | Self::CamelCaseGroup => "group",
            Self::ImplicitPresence => "implicit field",
            Self::Proto3Map | Self::MapPresence => "map",
            Self::Proto3Wrapper => "wrapper field",
            Self::Packed => "packed field",
            Self::InheritedEncoding | Self::Proto2Expanded | Self::InheritedExplicit => "repeated field",
            Self::InheritedImplicit | Self::CppStringType => "field",
            Self::PathParameter => "path parameter",
        }
    }

    /// Returns whichever of proto2 and proto3 lacks this construct. Tools treat an edition as they treat that syntax.
    pub fn syntax_without(self) -> Edition {
        match self {
            Self::Proto3Optional
            | Self::Proto3OptionalMessage
            | Self::SyntheticOneof
            | Self::ImplicitPresence
            | Self::Proto3Map
            | Self::MapPresence
            | Self::Proto3Wrapper => Edition::Proto2,
            _ => Edition::Proto3,
        }
    }

    /// Whether a tool that relies on this construct sees a difference between the `old` and `new` versions of a field.
    fn differs(self, old: FieldVersion, new: FieldVersion) -> bool {
        let comes_or_goes = |is_spelled: fn(FieldVersion) -> bool| is_spelled(old) != is_spelled(new);
        let label_differs =
            |edition: Edition, label: Label| old.has_label(edition, label) != new.has_label(edition, label);
        // Between proto2 and proto3 the label stays, which is all that some tools look at.
        let keeps_label = old.field.label() == new.field.label();
        match self {
            Self::Proto3OptionalMessage | Self::Proto2Optional if keeps_label => false,
            Self::SyntheticOneof => label_differs(Edition::Proto3, Label::Optional),
            Self::Proto3Optional => Self::SyntheticOneof.differs(old, new) && !old.is_message(),
            Self::Proto3OptionalMessage => Self::SyntheticOneof.differs(old, new) && old.is_message(),
            Self::Proto2Optional => label_differs(Edition::Proto2, Label::Optional),
            Self::Proto2OptionalScalar => Self::Proto2Optional.differs(old, new) && !old.is_message(),
            Self::RequiredScalar => label_differs(Edition::Proto2, Label::Required) && !old.is_message(),
            Self::RequiredMessage => label_differs(Edition::Proto2, Label::Required) && old.is_message(),
            Self::Default => comes_or_goes(|it| it.has_proto2_default()),
            Self::Group => comes_or_goes(|it| it.field.group.is_some()),
            Self::CamelCaseGroup => comes_or_goes(|it| {
                it.group_name().is_some_and(|name| name.chars().skip(1).any(|letter| letter.is_ascii_uppercase()))
            }),
            Self::ImplicitPresence => comes_or_goes(|it| {
                it.model.edition() == Edition::Proto3
                    && it.behaviour(field_presence::ID) == Some(field_presence::IMPLICIT)
            }),
            Self::Proto3Map => comes_or_goes(|it| it.model.edition() == Edition::Proto3 && it.element().is_map()),
            Self::Packed => comes_or_goes(|it| {
                it.model.edition().is_legacy()
                    && it.behaviour(repeated_field_encoding::ID) == Some(repeated_field_encoding::PACKED)
            }),
            Self::InheritedEncoding => {
                let is_packed = new.behaviour(repeated_field_encoding::ID) == Some(repeated_field_encoding::PACKED);
                let was_asked_for = old.behaviour(repeated_field_encoding::ID)
                    != new.behaviour(repeated_field_encoding::ID)
                    && new.looks_packed() == is_packed;
                comes_or_goes(|it| it.looks_packed()) && !was_asked_for
            }
            Self::Proto2Expanded => {
                let can_be_packed = old.behaviour(repeated_field_encoding::ID).is_some();
                let (in_proto2, other) = if old.model.edition() == Edition::Proto2 { (old, new) } else { (new, old) };
                comes_or_goes(|it| it.model.edition() == Edition::Proto2)
                    && can_be_packed
                    && !in_proto2.has_options()
                    && !other.looks_packed()
            }
            Self::InheritedImplicit => comes_or_goes(|it| {
                !it.model.edition().is_legacy()
                    && (it.is_message() || it.field.is_repeated())
                    && it.resolves_to_implicit()
            }),
            Self::InheritedExplicit => comes_or_goes(|it| {
                !it.model.edition().is_legacy()
                    && it.field.is_repeated()
                    && it.field.extend.is_none()
                    && !it.resolves_to_implicit()
            }),
            Self::MapPresence => old.element().is_map() && comes_or_goes(|it| it.resolves_to_implicit()),
            Self::Proto3Wrapper => {
                comes_or_goes(|it| it.model.edition() == Edition::Proto3)
                    && old.field.extend.is_none()
                    && old.has_wrapper_type()
            }
            Self::CppStringType => {
                let crosses_2024 = comes_or_goes(|it| it.model.edition() < Edition::E2024);
                crosses_2024 && old.behaviour(cpp_string_type::ID) != new.behaviour(cpp_string_type::ID)
            }
            // Path parameters are found from the methods, by `path_parameters`.
            Self::PathParameter => false,
        }
    }
}

/// For each `wanted` construct, returns the elements of `old` that have it in only one of the two versions of the file.
/// The test is symmetric, so a downgrade finds the same fields as the upgrade. Constructs without such elements are
/// left out.
pub fn respelt(
    old: &Model,
    new: &Model,
    wanted: &[Construct],
    imports: &dyn Imports,
) -> Vec<(Construct, Vec<ElementId>)> {
    if wanted.is_empty() {
        return Vec::new();
    }
    let partners = partners(old.outline, new.outline);
    let spelled =
        |&(before, after): &(ElementId, ElementId)| FieldVersion::new(old, before).zip(FieldVersion::new(new, after));
    let elements = |construct: Construct| {
        if construct == Construct::PathParameter && old.edition().is_legacy() && !new.edition().is_legacy() {
            return (construct, path_parameters(old, imports));
        }
        let differing = partners.iter().filter_map(spelled).filter(|&(old, new)| construct.differs(old, new));
        (construct, differing.map(|(old, _)| old.id).collect::<Vec<ElementId>>())
    };
    wanted.iter().copied().map(elements).filter(|(_, elements)| !elements.is_empty()).collect()
}

/// Pairs each field of `old` with the same field in `new`. Their ids differ only if a group was split or formed.
fn partners(old: &Outline, new: &Outline) -> Vec<(ElementId, ElementId)> {
    let is_same = |(a, b): (&Element, &Element)| a.parent == b.parent && a.name == b.name;
    if old.elements.len() == new.elements.len() && old.elements.iter().zip(&new.elements).all(is_same) {
        return old.fields().map(|(id, _)| (id, id)).collect();
    }
    let by_name: FxHashMap<String, ElementId> = new.fields().map(|(id, _)| (new.full_name(id), id)).collect();
    old.fields().filter_map(|(id, _)| Some((id, *by_name.get(&old.full_name(id))?))).collect()
}
