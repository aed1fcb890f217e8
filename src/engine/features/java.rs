//! The name of a file's outer class in Java. Edition 2024 changes the default name.

use super::table::{FEATURES, java_use_old_outer_classname_default};
use super::{LegacyOption, Model};
use crate::engine::schema::map_entry_name;
use crate::engine::syntax::{Edition, Kind};

/// Returns the name of the file's outer class: `java_outer_classname`, or else the default. buf's managed mode is not
/// taken into account.
pub fn outer_class(model: &Model) -> String {
    match LegacyOption::JavaOuterClassname.on(model.outline.file()).and_then(|option| option.value.text()) {
        Some(name) => String::from_utf8_lossy(name).into_owned(),
        None => default_outer_class(model, model.edition()),
    }
}

/// Returns the name that the outer class has in `edition` without `java_outer_classname`. For `my_shop.proto` that is
/// `MyShop` or `MyShopOuterClass`, and from edition 2024 on `MyShopProto`.
pub fn default_outer_class(model: &Model, edition: Edition) -> String {
    let file = model.links.scope.own().name.rsplit('/').next().unwrap_or_default();
    let stem = file.strip_suffix(".protodevel").or(file.strip_suffix(".proto")).unwrap_or(file);
    let mut name = String::with_capacity(stem.len());
    let mut capitalise = true;
    for letter in stem.chars() {
        if letter.is_ascii_alphanumeric() {
            name.push(if capitalise { letter.to_ascii_uppercase() } else { letter });
        }
        capitalise = !letter.is_ascii_alphabetic();
    }
    if stem.ends_with('#') {
        name.push('_');
    }
    if FEATURES[java_use_old_outer_classname_default::ID.0].default(edition)
        == java_use_old_outer_classname_default::FALSE
    {
        return name + "Proto";
    }
    if is_type_name(model, &name) { name + "OuterClass" } else { name }
}

/// Whether a message, enum or service of the file, at any depth, is called `name`.
pub fn is_type_name(model: &Model, name: &str) -> bool {
    model.outline.elements.iter().any(|element| match element.field() {
        Some(field) => field.map_key.is_some() && map_entry_name(&element.name) == name,
        None => matches!(element.kind(), Kind::Message | Kind::Enum | Kind::Service) && element.name == name,
    })
}

/// Whether `java_outer_classname` keeps the default name of proto2, proto3 and 2023, in an edition with another default.
pub fn has_outer_class_pin(model: &Model) -> bool {
    model.edition() >= Edition::E2024 && outer_class(model) != unpinned_outer_class(model)
}

/// Returns the name that the outer class has from edition 2024 on, unless a pin keeps the old default.
pub fn unpinned_outer_class(model: &Model) -> String {
    let name = outer_class(model);
    if name == default_outer_class(model, Edition::E2023) { default_outer_class(model, Edition::E2024) } else { name }
}

/// Returns the Java package of the file's classes: `java_package`, or else the file's package.
pub fn package(model: &Model) -> String {
    let option = model.outline.file().option("java_package").and_then(|option| option.value.text());
    option.map_or_else(|| model.outline.package_name().to_owned(), |name| String::from_utf8_lossy(name).into_owned())
}
