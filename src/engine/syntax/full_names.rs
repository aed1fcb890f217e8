//! Standard options and features that are written by their full name, such as `(google.protobuf.FieldOptions.packed)`.
//!
//! The parser replaces each full name with the short name, here `packed`, so that other code meets only one spelling.

use super::{Kind, Literal, NamePart, OptionNode, Outline};

const PACKAGE: &str = "google.protobuf";

impl Kind {
    /// The message of descriptor.proto that holds the options of this kind of element.
    pub fn options_message(self) -> &'static str {
        match self {
            Self::File => "FileOptions",
            Self::ExtensionRange => "ExtensionRangeOptions",
            Self::Message => "MessageOptions",
            Self::Field => "FieldOptions",
            Self::Oneof => "OneofOptions",
            Self::Enum => "EnumOptions",
            Self::EnumValue => "EnumValueOptions",
            Self::Service => "ServiceOptions",
            Self::Method => "MethodOptions",
        }
    }
}

/// Replaces the full name of each standard option and feature in `outline` with its short name.
pub fn shorten(outline: &mut Outline) {
    let package = outline.package_name().to_owned();
    for element in &mut outline.elements {
        let message = element.kind().options_message();
        for option in &mut element.options {
            // `default` and `json_name` look like options, but no options message has them.
            let short = field_name(&option.name[0], message, &package);
            if let Some(short) = short.filter(|short| !short.is("default") && !short.is("json_name")) {
                option.written_in_full = Some(std::mem::replace(&mut option.name[0], short).text.into());
            }
            if option.is_feature() {
                shorten_features(&mut option.name[1..], &mut option.value.literal, 0, &package);
            }
        }
    }
}

/// Shortens the names inside a `features` option: first the dotted `parts`, then the entries of the literal `value`.
/// `depth` is the number of names between `features` and the first of `parts`.
fn shorten_features(parts: &mut [NamePart], value: &mut Literal, depth: usize, package: &str) {
    for (depth, part) in (depth..).zip(parts.iter_mut()) {
        // The message of a feature extension cannot be extended, so whatever is named inside it is a field.
        let short =
            if depth == 0 { field_name(part, "FeatureSet", package) } else { split(part).map(|it| plain(it.1)) };
        if let Some(short) = short {
            *part = short;
        }
    }
    if let Literal::Message(entries) = value {
        for OptionNode { name, value, .. } in entries {
            shorten_features(name, &mut value.literal, depth + parts.len(), PACKAGE);
        }
    }
}

/// Returns the short name for `part` if `part`, written in `package`, names a field of `google.protobuf.<message>`.
fn field_name(part: &NamePart, message: &str, package: &str) -> Option<NamePart> {
    let (owner, field) = split(part)?;
    let is_inside = |outer: &str| package.strip_prefix(outer).is_some_and(|it| it.is_empty() || it.starts_with('.'));
    let reaches = match owner.strip_suffix(message)? {
        "google.protobuf." | ".google.protobuf." => true,
        "protobuf." => is_inside("google"),
        "" => is_inside(PACKAGE),
        _ => false,
    };
    reaches.then(|| plain(field))
}

/// Splits a parenthesised name at its last dot: `(a.B.c)` gives `a.B` and `c`.
fn split(part: &NamePart) -> Option<(&str, &str)> {
    if part.is_extension { part.text.rsplit_once('.') } else { None }
}

fn plain(name: &str) -> NamePart {
    NamePart { text: name.to_owned(), is_extension: false }
}
