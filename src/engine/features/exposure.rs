//! The two things that features decide for importers: which types they see, and which enums are closed.

use super::table::{FEATURES, default_symbol_visibility, enum_type};
use super::{FeatureId, Value};
use crate::engine::schema::{Exposure, FileId, Interface};
use crate::engine::syntax::{Element, ElementId, Kind, NumberRange, Outline, Visibility};

/// Builds the [`Interface`] that a file shows to its importers. Only global features affect an interface, so the file's
/// imports are not needed.
pub fn interface(id: FileId, name: String, outline: &Outline) -> Interface {
    let at_file =
        |feature: FeatureId| own_value(outline.file(), feature).unwrap_or(FEATURES[feature.0].default(outline.edition));
    let (visibility, openness) = (at_file(default_symbol_visibility::ID), at_file(enum_type::ID));
    Interface::new(id, name, outline, |id| Exposure {
        exported: outline[id].type_decl().is_none()
            || exported_by(visibility, outline[id].visibility(), outline.is_top_level(id)),
        closed: outline[id].kind() == Kind::Enum
            && own_value(&outline[id], enum_type::ID).unwrap_or(openness) == enum_type::CLOSED,
    })
}

/// Returns the value of the global `feature` that is set directly on `element`, ignoring inheritance.
fn own_value(element: &Element, feature: FeatureId) -> Option<Value> {
    let definition = &FEATURES[feature.0];
    let options = element.options.iter().filter(|option| option.is_feature());
    options
        .flat_map(|option| if option.name.len() == 1 { option.value.entries() } else { std::slice::from_ref(option) })
        .find(|node| matches!(node.name.as_slice(), [name] | [_, name] if name.is(&definition.name)))
        .and_then(|node| definition.value_in_text_format(node.value.word()?))
}

/// Whether a message or enum is exported, given the file's `default_symbol_visibility` and the type's own `export` or
/// `local` keyword.
pub fn exported_by(default: Value, keyword: Option<Visibility>, top_level: bool) -> bool {
    match (keyword, default) {
        (Some(keyword), _) => keyword == Visibility::Export,
        (None, default_symbol_visibility::EXPORT_ALL) => true,
        (None, default_symbol_visibility::EXPORT_TOP_LEVEL) => top_level,
        (None, _) => false,
    }
}

/// Whether `id` is a top-level message with `reserved 1 to max`, which protoc treats as a mere namespace for enums.
pub fn is_enum_namespace(outline: &Outline, id: ElementId) -> bool {
    let ranges: Vec<&NumberRange> = outline[id].reserved().iter().flat_map(|reserved| &reserved.ranges).collect();
    let last = |range: &NumberRange| range.last.unwrap_or_else(|| outline[id].max_number());
    let is_everything = matches!(ranges[..], [only] if (only.first, last(only)) == (1, Outline::MAX_FIELD_NUMBER));
    outline[id].kind() == Kind::Message && outline.is_top_level(id) && is_everything
}

/// Whether `default_symbol_visibility = STRICT` forbids `export` on the type `id`. It does for every nested type,
/// except an enum in a local top-level message with `reserved 1 to max`.
pub fn strict_forbids_export(outline: &Outline, id: ElementId, parent_is_exported: bool) -> bool {
    let exception =
        outline[id].kind() == Kind::Enum && !parent_is_exported && is_enum_namespace(outline, outline[id].parent);
    !outline.is_top_level(id) && !exception
}
