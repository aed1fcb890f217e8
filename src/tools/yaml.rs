//! Parses YAML as buf does, and keeps the line of each value for callers that need it.

use std::fmt;
use std::path::Path;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, Locator};
use crate::engine::lines::LineEnds;
use crate::engine::span::Span;
use crate::system::disk::{self, paths};

#[derive(Debug)]
pub struct YamlError {
    pub cause: String,
    pub line: Option<usize>,
}

/// Reads and parses a configuration file of buf, such as buf.yaml. An error becomes a finding in that file.
pub fn read_buf_config<T: DeserializeOwned + Default>(path: &Path) -> Result<T, Finding> {
    let text = disk::read_text(path)?;
    parse_yaml(&text).map_err(|YamlError { cause, line }| {
        let line_start = |line: usize| LineEnds::of(text.as_bytes()).start_of(line).unwrap_or(text.len());
        let error = Diagnostic { span: line.map(|line| Span::empty(line_start(line))), ..bad_configuration(&cause) };
        Locator::new(&paths::display(path), text.as_bytes()).locate(error)
    })
}

/// Returns the error for a buf configuration that cannot be parsed.
pub fn bad_configuration(cause: &str) -> Diagnostic {
    let remedy = "correct it so that buf accepts it, or `--exclude` its folder";
    Diagnostic::error(Code::Config, format!("cannot read this buf configuration: {cause}"), remedy)
}

/// Parses the first YAML document in `text`. An empty document gives the default value.
pub fn parse_yaml<T: DeserializeOwned + Default>(text: &str) -> Result<T, YamlError> {
    // Keep `no` and `on` as strings. Where buf expects a boolean it accepts them too, and so does `boolean`.
    let options = serde_saphyr::options! { strict_booleans: true };
    let parsed: Result<Option<T>, serde_saphyr::Error> =
        serde_saphyr::from_str_with_options(first_document(text), options);
    parsed.map(Option::unwrap_or_default).map_err(|error| YamlError {
        cause: error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned(),
        line: error.location().map(|place| place.line() as usize),
    })
}

/// Interprets `value` as buf does where it expects a boolean, which includes strings such as `yes` and `off`.
pub fn boolean(value: &Value) -> Option<bool> {
    match value.as_str() {
        Some("y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON") => Some(true),
        Some("n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF") => Some(false),
        _ => value.as_bool(),
    }
}

/// Parses a YAML mapping. A number that would not print as it is written, such as `1.10`, becomes a string, as in buf.
pub fn parse_map(text: &str) -> Result<Map<String, Value>, YamlError> {
    let mut map: Map<String, Value> = parse_yaml(text)?;
    keep_spellings(&mut map, &parse_yaml(text)?, text);
    Ok(map)
}

/// Applies [`keep_spelling`] to each value of `map`. `node` is the same mapping, parsed with positions in `text`.
fn keep_spellings(map: &mut Map<String, Value>, node: &YamlNode, text: &str) {
    for (key, value) in map {
        if let Some(node) = node.get(key) {
            keep_spelling(value, node, text);
        }
    }
}

/// Replaces each number in `value` by its spelling in `text`, if the number would print differently.
fn keep_spelling(value: &mut Value, node: &Spanned<YamlNode>, text: &str) {
    match (&mut *value, &node.value) {
        (Value::Object(map), _) => keep_spellings(map, &node.value, text),
        (Value::Array(values), YamlNode::List(nodes)) => {
            values.iter_mut().zip(nodes).for_each(|(value, node)| keep_spelling(value, node, text));
        }
        (Value::Number(number), _) => {
            let span = node.defined.span();
            let written: String = text.chars().skip(span.offset() as usize).take(span.len() as usize).collect();
            if written != number.to_string() {
                *value = written.into();
            }
        }
        _ => {}
    }
}

/// Returns the first YAML document in `text`, since buf reads no further.
fn first_document(text: &str) -> &str {
    let (mut end, mut has_begun) = (0, false);
    for line in text.split_inclusive('\n') {
        let is_marker =
            line.strip_prefix("---").is_some_and(|rest| rest.chars().next().is_none_or(char::is_whitespace));
        if is_marker && has_begun {
            break;
        }
        has_begun |= !line.trim().is_empty() && !line.trim_start().starts_with(['#', '%']);
        end += line.len();
    }
    &text[..end]
}

/// A YAML value whose children carry their positions in the file.
#[derive(Default)]
pub enum YamlNode {
    /// A null or a boolean.
    #[default]
    Other,
    /// A number. Its digits have to be read from the file, since the version `3.20` is not `3.2`.
    Number,
    Text(String),
    List(Vec<Spanned<YamlNode>>),
    Map(Vec<(String, Spanned<YamlNode>)>),
}

impl YamlNode {
    pub fn entries(&self) -> &[(String, Spanned<YamlNode>)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    pub fn get(&self, wanted: &str) -> Option<&Spanned<YamlNode>> {
        self.entries().iter().find(|(key, _)| key == wanted).map(|(_, value)| value)
    }

    /// Returns the entries of the mapping under `key`, or nothing if there is no such mapping.
    pub fn entries_of(&self, key: &str) -> &[(String, Spanned<YamlNode>)] {
        self.get(key).map_or(&[], |it| it.value.entries())
    }
}

struct YamlNodeVisitor;

impl<'de> Visitor<'de> for YamlNodeVisitor {
    type Value = YamlNode;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<YamlNode, E> {
        Ok(YamlNode::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<YamlNode, E> {
        Ok(YamlNode::Other)
    }

    fn visit_i64<E>(self, _: i64) -> Result<YamlNode, E> {
        Ok(YamlNode::Number)
    }

    fn visit_u64<E>(self, _: u64) -> Result<YamlNode, E> {
        Ok(YamlNode::Number)
    }

    fn visit_f64<E>(self, _: f64) -> Result<YamlNode, E> {
        Ok(YamlNode::Number)
    }

    fn visit_str<E>(self, text: &str) -> Result<YamlNode, E> {
        Ok(YamlNode::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<YamlNode, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(YamlNode::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<YamlNode, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(YamlNode::Map)
    }
}

impl<'de> Deserialize<'de> for YamlNode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(YamlNodeVisitor)
    }
}
