//! Prints an element's options in a canonical form for comparison: two spellings of one value give the same text, and
//! two different values never do.

use std::collections::BTreeMap;

use super::ComparedFile;
use crate::engine::features::{LegacyOption, Model};
use crate::engine::schema::qualify;
use crate::engine::syntax::{Constant, Element, ElementId, Literal, NamePart, OptionNode, Scalar, parse_integer};
use crate::engine::words::join;

/// Returns the options of the element `id` that are compared as text: all but the known features and the legacy
/// options, such as `packed`, which are compared by their meaning.
pub fn other_options<'a>(model: &'a Model, id: ElementId) -> impl Iterator<Item = &'a OptionNode> {
    let is_foreign = move |option: &OptionNode| model.foreign_settings().contains(&(id, option.item.span));
    let options = model.outline[id].options.iter();
    options
        .filter(move |option| if option.is_feature() { is_foreign(option) } else { LegacyOption::of(option).is_none() })
}

/// Returns the options of the element `id` as a sorted list in canonical form: `(a.b) = 16, deprecated = true`.
pub fn options(model: ComparedFile, id: ElementId) -> String {
    let full_name = |part: &NamePart| {
        if !part.is_extension {
            return part.clone();
        }
        let inside = model.links.option_scope(id);
        let target = model
            .links
            .scope
            .find_option(inside, &part.text)
            .or_else(|| model.fallback_scope()?.find_option(inside, &part.text));
        NamePart { text: target.map_or_else(|| part.text.clone(), |it| it.full_name()), ..*part }
    };
    let default = numeric_default(&model.outline[id]);
    let is_compared = |option: &&OptionNode| match option.plain_name() {
        Some("json_name") => false,
        Some("default") => default.is_none(),
        Some(_) => !has_default_value(option),
        None => true,
    };
    let compared = other_options(&model, id).filter(is_compared);
    let mut lines = assignments("", compared.map(|it| (it.name.iter().map(full_name).collect(), &it.value)).collect());
    lines.extend(default.map(|number| format!("default = {number}")));
    lines.sort();
    join(lines)
}

/// Whether a standard option has the value that it has when it is left out.
fn has_default_value(option: &OptionNode) -> bool {
    matches!(option.value.word(), Some("false" | "SPEED" | "JS_NORMAL" | "IDEMPOTENCY_UNKNOWN" | "RETENTION_UNKNOWN"))
}

/// Returns the `default` of a numeric field in canonical form, converted to the field's type: `16` for `0x10`.
fn numeric_default(element: &Element) -> Option<String> {
    let word = element.option_word("default")?;
    match element.field()?.type_ref.scalar()? {
        Scalar::Double => Some(parse_float(word)?.to_string()),
        Scalar::Float => Some((parse_float(word)? as f32).to_string()),
        _ => Some(parse_integer(word)?.to_string()),
    }
}

/// Parses a float, or an integer in any radix as a float. `-0` keeps its sign.
fn parse_float(word: &str) -> Option<f64> {
    let sign = if word.starts_with('-') { -1.0 } else { 1.0 };
    parse_integer(word).map(|whole| (whole as f64).copysign(sign)).or_else(|| word.parse().ok())
}

/// Returns the canonical spelling of an unquoted option value whose type is unknown: `16` for `0x10`. Zero keeps its
/// sign, since it may be a float, and `inf` stays as written, since it may name an enum value.
fn normal_form(word: &str) -> String {
    let is_number = word.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit() || first == '.');
    match parse_integer(word) {
        Some(whole) if whole != 0 => whole.to_string(),
        _ if is_number => parse_float(word).map_or_else(|| word.to_owned(), |number| number.to_string()),
        _ => word.to_owned(),
    }
}

/// Flattens options, or the fields of a message literal, into sorted lines such as `prefix.a.b[0] = 1`.
fn assignments(prefix: &str, entries: Vec<(Vec<NamePart>, &Constant)>) -> Vec<String> {
    let mut values: BTreeMap<String, Vec<&Constant>> = BTreeMap::new();
    for (name, value) in entries {
        let items =
            if let Literal::List(items) = &value.literal { items.as_slice() } else { std::slice::from_ref(value) };
        values.entry(qualify(prefix, &NamePart::join(&name))).or_default().extend(items);
    }
    let mut lines: Vec<String> = Vec::new();
    for (name, values) in &values {
        for (index, value) in values.iter().enumerate() {
            let name = if values.len() == 1 { name.clone() } else { format!("{name}[{index}]") };
            match &value.literal {
                Literal::Word(word) => lines.push(format!("{name} = {}", normal_form(word))),
                Literal::Text(text) => lines.push(format!("{name} = \"{}\"", text.escape_ascii())),
                _ if value.entries().is_empty() => lines.push(format!("{name} = {{}}")),
                _ => lines.extend(assignments(
                    &name,
                    value.entries().iter().map(|it| (it.name.clone(), &it.value)).collect(),
                )),
            }
        }
    }
    lines.sort();
    lines
}
