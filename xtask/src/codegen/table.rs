//! Generates the table of built-in features and options from protoc's own descriptors.

use anyhow::{Context, Result};

use crate::descriptor::{EnumType, FeatureSupport, Field, FileSet, MessageType};

/// Each kind of element and its options message, in the order of `OptionTargetType`.
const KINDS: [(&str, &str); 9] = [
    ("File", "FileOptions"),
    ("ExtensionRange", "ExtensionRangeOptions"),
    ("Message", "MessageOptions"),
    ("Field", "FieldOptions"),
    ("Oneof", "OneofOptions"),
    ("Enum", "EnumOptions"),
    ("EnumValue", "EnumValueOptions"),
    ("Service", "ServiceOptions"),
    ("Method", "MethodOptions"),
];

const FEATURE_SET: &str = ".google.protobuf.FeatureSet";

struct Choice<'a> {
    name: &'a str,
    number: i32,
    support: Option<&'a FeatureSupport>,
}

pub fn editions(set: &FileSet) -> Result<Vec<(&str, i32)>> {
    let values = &enumeration(set, ".google.protobuf.Edition").context("no Edition enum")?.values;
    Ok(values.iter().map(|value| (value.name.as_str(), value.number)).collect())
}

pub fn generate(set: &FileSet) -> Result<String> {
    let mut groups = vec![(String::new(), "None".to_owned(), FEATURE_SET)];
    for file in &set.files {
        for field in file.extensions.iter().filter(|field| field.extendee == FEATURE_SET) {
            let name = format!("{}.{}", file.package, field.name);
            let extension = format!("Some(Extension {{ name: B({name:?}), file: B({:?}) }})", file.name);
            groups.push((format!("{}_", field.name), extension, &field.type_name));
        }
    }

    let (mut names, mut definitions, mut count) = (String::new(), String::new(), 0);
    for (prefix, extension, type_name) in groups {
        for field in &message(set, type_name).context("no feature message")?.fields {
            // `*_UNKNOWN` is a placeholder that no file may use.
            let mut choices = choices(set, field);
            choices.retain(|choice| !choice.name.ends_with("_UNKNOWN"));
            names += &format!("pub mod {prefix}{} {{\n    use super::*;\n", field.name);
            names += &format!("    pub const ID: FeatureId = FeatureId({count});\n");
            for (index, choice) in choices.iter().enumerate() {
                names += &format!("    pub const {}: Value = Value({index});\n", choice.name.to_uppercase());
            }
            names += "}\n";
            definitions += &definition(field, &extension, &choices)?;
            count += 1;
        }
    }
    Ok(format!(
        "#![allow(dead_code)]\n\nuse std::borrow::Cow::Borrowed as B;\n\n\
         use super::definition::{{Choice, Definition, Extension, FeatureId, Lifetime, StandardOption, Value}};\n\
         use crate::engine::syntax::Kind;\n\n{names}\n\
         pub static FEATURES: [Definition; {count}] = [\n{definitions}];\n\n\
         pub static OPTIONS: &[StandardOption] = &[\n{}];\n",
        options(set)?
    ))
}

fn definition(field: &Field, extension: &str, choices: &[Choice]) -> Result<String> {
    let options = field.options.as_ref().context("a feature without options")?;
    let targets: Vec<String> = options.targets.iter().map(|&n| format!("Kind::{}", KINDS[n as usize - 1].0)).collect();
    let mut defaults: Vec<String> = Vec::new();
    for default in &options.edition_defaults {
        let index = choices.iter().position(|choice| choice.name == default.value).context("an unknown default")?;
        defaults.push(format!("({}, Value({index}))", default.edition));
    }
    let mut text = format!("    Definition {{\n        extension: {extension},\n        name: B({:?}),\n", field.name);
    text += &format!("        targets: B(&[{}]),\n", targets.join(", "));
    text += &format!("        defaults: B(&[{}]),\n", defaults.join(", "));
    text += &format!("        lifetime: {},\n        choices: B(&[\n", lifetime(options.feature_support.as_ref()));
    for Choice { name, number, support } in choices {
        let lifetime = lifetime(*support);
        text += &format!("            Choice {{ name: B({name:?}), number: {number}, lifetime: {lifetime} }},\n");
    }
    Ok(text + "        ]),\n    },\n")
}

fn options(set: &FileSet) -> Result<String> {
    let mut text = String::new();
    for (kind, name) in KINDS {
        let fields = &message(set, &format!(".google.protobuf.{name}")).context("no options message")?.fields;
        for field in fields.iter().filter(|field| field.name != "uninterpreted_option") {
            let words: Vec<&str> = choices(set, field).iter().map(|choice| choice.name).collect();
            text += &format!(
                "    StandardOption {{ kind: Kind::{kind}, name: {:?}, repeated: {}, text: {}, words: &{words:?}, lifetime: {} }},\n",
                field.name,
                field.label == 3,
                field.type_text() == "string",
                lifetime(field.options.as_ref().and_then(|options| options.feature_support.as_ref())),
            );
        }
    }
    Ok(text)
}

fn lifetime(support: Option<&FeatureSupport>) -> String {
    match support {
        Some(FeatureSupport { introduced, removed }) => {
            format!("Lifetime {{ introduced: {introduced:?}, removed: {removed:?} }}")
        }
        None => "Lifetime::ALWAYS".to_owned(),
    }
}

/// The values of a bool or enum field; none for any other type.
fn choices<'a>(set: &'a FileSet, field: &Field) -> Vec<Choice<'a>> {
    if field.type_text() == "bool" {
        return (0..).zip(["false", "true"]).map(|(number, name)| Choice { name, number, support: None }).collect();
    }
    let values = enumeration(set, &field.type_name).into_iter().flat_map(|found| &found.values);
    values
        .map(|value| Choice {
            name: &value.name,
            number: value.number,
            support: value.options.as_ref().and_then(|options| options.feature_support.as_ref()),
        })
        .collect()
}

/// The messages and enums declared directly in the package or message `scope`.
fn members<'a>(set: &'a FileSet, scope: &str) -> Vec<(&'a [MessageType], &'a [EnumType])> {
    let files = set.files.iter().filter(|file| scope.strip_prefix('.') == Some(&file.package));
    let in_files = files.map(|file| (file.messages.as_slice(), file.enums.as_slice()));
    in_files.chain(message(set, scope).map(|found| (found.messages.as_slice(), found.enums.as_slice()))).collect()
}

fn message<'a>(set: &'a FileSet, full_name: &str) -> Option<&'a MessageType> {
    let (scope, name) = full_name.rsplit_once('.')?;
    members(set, scope).into_iter().flat_map(|(messages, _)| messages).find(|found| found.name == name)
}

fn enumeration<'a>(set: &'a FileSet, full_name: &str) -> Option<&'a EnumType> {
    let (scope, name) = full_name.rsplit_once('.')?;
    members(set, scope).into_iter().flat_map(|(_, enums)| enums).find(|found| found.name == name)
}
