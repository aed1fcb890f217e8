//! Reads YAML as buf does, and with the line of each value where that is wanted.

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

/// Reads one of buf's own files.
pub fn read_yaml<T: DeserializeOwned + Default>(path: &Path) -> Result<T, Finding> {
    let text = disk::read_text(path)?;
    parse_yaml(&text).map_err(|YamlError { cause, line }| {
        let line_start = |line: usize| LineEnds::of(text.as_bytes()).start_of(line).unwrap_or(text.len());
        let error = Diagnostic { span: line.map(|line| Span::empty(line_start(line))), ..bad_configuration(&cause) };
        Locator::new(&paths::shown(path), text.as_bytes()).locate(error)
    })
}

pub fn bad_configuration(cause: &str) -> Diagnostic {
    let remedy = "correct it so that buf accepts it, or `--exclude` its folder";
    Diagnostic::error(Code::Config, format!("cannot read this buf configuration: {cause}"), remedy)
}

pub fn parse_yaml<T: DeserializeOwned + Default>(text: &str) -> Result<T, YamlError> {
    // `no` and `on` are words. Where buf wants a boolean it takes them too, as `boolean` does.
    let options = serde_saphyr::options! { strict_booleans: true };
    let parsed: Result<Option<T>, serde_saphyr::Error> =
        serde_saphyr::from_str_with_options(first_document(text), options);
    parsed.map(Option::unwrap_or_default).map_err(|error| YamlError {
        cause: error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned(),
        line: error.location().map(|place| place.line() as usize),
    })
}

/// What buf makes of `value` where it wants a boolean.
pub fn boolean(value: &Value) -> Option<bool> {
    match value.as_str() {
        Some("y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON") => Some(true),
        Some("n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF") => Some(false),
        _ => value.as_bool(),
    }
}

/// The map in `text`. A number that would be written back otherwise, such as `1.10`, is the text that buf takes it for.
pub fn parse_map(text: &str) -> Result<Map<String, Value>, YamlError> {
    let mut map: Map<String, Value> = parse_yaml(text)?;
    keep_spellings(&mut map, &parse_yaml(text)?, text);
    Ok(map)
}

fn keep_spellings(map: &mut Map<String, Value>, node: &Node, text: &str) {
    for (key, value) in map {
        if let Some(node) = node.get(key) {
            keep_spelling(value, node, text);
        }
    }
}

fn keep_spelling(value: &mut Value, node: &Spanned<Node>, text: &str) {
    match (&mut *value, &node.value) {
        (Value::Object(map), _) => keep_spellings(map, &node.value, text),
        (Value::Array(values), Node::List(nodes)) => {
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

/// buf reads no further than the first document.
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

/// YAML in which every value knows its line.
#[derive(Default)]
pub enum Node {
    #[default]
    Other,
    /// A number's digits have to be read from the file, since `3.20` is not `3.2`.
    Number,
    Text(String),
    List(Vec<Spanned<Node>>),
    Map(Vec<(String, Spanned<Node>)>),
}

impl Node {
    pub fn entries(&self) -> &[(String, Spanned<Node>)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    pub fn get(&self, wanted: &str) -> Option<&Spanned<Node>> {
        self.entries().iter().find(|(key, _)| key == wanted).map(|(_, value)| value)
    }

    /// The entries of the map at `key`; none if there is no map.
    pub fn entries_of(&self, key: &str) -> &[(String, Spanned<Node>)] {
        self.get(key).map_or(&[], |it| it.value.entries())
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Node, E> {
        Ok(Node::Other)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Node::Map)
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}
