//! What each element of a compiled file does, whatever way that is spelled.

use serde_json::{Map, Value, json};

use super::comments::Comments;
use super::{Facts, Features};

/// The facts of `file`, a descriptor as JSON. `defaults` are the features of its edition.
pub fn of_file(file: &Value, defaults: &Features, comments: &Comments) -> Facts {
    let name = file["package"].as_str().map_or(String::new(), |package| format!(".{package}"));
    let features = overlay(defaults, &file["options"]["features"]);
    let mut nodes: Vec<Node> = Vec::new();
    Node { kind: "file", name, path: Vec::new(), value: file, parent: file, features }.collect(&mut nodes);
    let map_entries: Vec<&str> =
        nodes.iter().filter(|node| node.value["options"]["map_entry"] == true).map(|node| node.name.as_str()).collect();
    let mut facts = Facts::new();
    for node in &nodes {
        let subject = if node.kind == "file" { file["name"].as_str().unwrap() } else { &node.name[1..] };
        let own = node.facts(&map_entries, comments).into_iter();
        facts.extend(own.map(|(aspect, value)| (format!("{subject} {aspect}"), value.to_string())));
    }
    facts
}

pub fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().map_or(&[], Vec::as_slice)
}

pub fn overlay(base: &Features, set: &Value) -> Features {
    let mut features = base.clone();
    for (key, value) in set.as_object().into_iter().flatten() {
        match value.as_object() {
            Some(inner) => features.extend(
                inner.iter().map(|(name, it)| (format!("({}).{name}", key.trim_matches(['[', ']'])), it.clone())),
            ),
            None => features.extend([(key.clone(), value.clone())]),
        }
    }
    features
}

struct Node<'a> {
    kind: &'static str,
    name: String,
    /// As in source code info.
    path: Vec<usize>,
    value: &'a Value,
    parent: &'a Value,
    features: Features,
}

/// For each kind of node, its children: their list, its field number, and their kind.
const CHILDREN: [(&str, &str, usize, &str); 11] = [
    ("file", "message_type", 4, "message"),
    ("file", "enum_type", 5, "enum"),
    ("file", "service", 6, "service"),
    ("file", "extension", 7, "field"),
    ("message", "field", 2, "field"),
    ("message", "nested_type", 3, "message"),
    ("message", "enum_type", 4, "enum"),
    ("message", "extension", 6, "field"),
    ("message", "oneof_decl", 8, "oneof"),
    ("enum", "value", 2, "value"),
    ("service", "method", 2, "method"),
];

impl<'a> Node<'a> {
    fn is_type(&self) -> bool {
        matches!(self.kind, "message" | "enum")
    }

    fn collect(self, nodes: &mut Vec<Self>) {
        for (_, key, number, kind) in CHILDREN.into_iter().filter(|(parent, ..)| *parent == self.kind) {
            for (index, value) in list(self.value, key).iter().enumerate() {
                let is_synthetic = |field: &Value| field["oneof_index"] == index && field["proto3_optional"] == true;
                if kind == "oneof" && list(self.value, "field").iter().any(is_synthetic) {
                    continue;
                }
                let oneof = value["oneof_index"]
                    .as_u64()
                    .map_or(&Value::Null, |index| &self.value["oneof_decl"][index as usize]);
                let features =
                    overlay(&overlay(&self.features, &oneof["options"]["features"]), &value["options"]["features"]);
                let (name, path) = (
                    format!("{}.{}", self.name, value["name"].as_str().unwrap()),
                    [&self.path[..], &[number, index]].concat(),
                );
                Node { kind, name, path, value, parent: self.value, features }.collect(nodes);
            }
        }
        nodes.push(self);
    }

    fn facts(&self, map_entries: &[&str], comments: &Comments) -> Map<String, Value> {
        let mut facts = Map::new();
        let mut note =
            |aspect: &str, value: Value| facts.extend((!value.is_null()).then(|| (aspect.to_owned(), value)));
        let plain = [
            "package",
            "number",
            "json_name",
            "type_name",
            "extendee",
            "default_value",
            "reserved_range",
            "input_type",
            "output_type",
            "client_streaming",
            "server_streaming",
        ];
        plain.into_iter().for_each(|key| note(key, self.value[key].clone()));
        for (_, key, ..) in
            CHILDREN.into_iter().filter(|(parent, key, ..)| *parent == self.kind && *key != "oneof_decl")
        {
            note(key, list(self.value, key).iter().map(|child| child["name"].clone()).collect());
        }
        let respelled = ["features", "packed", "ctype", "java_", "cc_enable_arenas", "deprecated_legacy_json"];
        for (name, value) in self.value["options"].as_object().into_iter().flatten() {
            note(
                &format!("option {name}"),
                if respelled.iter().any(|it| name.starts_with(it)) { Value::Null } else { value.clone() },
            );
        }
        // A file is documented by the comments of its package.
        if let Some([leading, trailing]) =
            comments.get(if self.kind == "file" { [2].as_slice() } else { self.path.as_slice() })
        {
            note("leading_comments", leading.clone().into());
            note("trailing_comments", trailing.clone().into());
        }

        let feature = |name: &str| self.features[name].clone();
        if self.is_type() && self.value["options"]["map_entry"] != true {
            let by_default = feature("default_symbol_visibility") == "EXPORT_ALL"
                || (feature("default_symbol_visibility") == "EXPORT_TOP_LEVEL" && self.path.len() == 2);
            note(
                "exported",
                self.value["visibility"].as_str().map_or(by_default, |it| it == "VISIBILITY_EXPORT").into(),
            );
            let is_word = |name: &&Value| {
                name.as_str().is_some_and(|it| {
                    it.starts_with(|c: char| !c.is_ascii_digit())
                        && it.chars().all(|c| c == '_' || c.is_ascii_alphanumeric())
                })
            };
            note("reserved", list(self.value, "reserved_name").iter().filter(is_word).cloned().collect());
            note(
                "ranges",
                list(self.value, "extension_range").iter().map(|it| json!([it["start"], it["end"]])).collect(),
            );
        }
        match self.kind {
            "message" => note(
                "go api",
                feature("(pb.go).api_level").as_str().unwrap().replace("LEVEL_UNSPECIFIED", "OPEN").into(),
            ),
            "enum" => {
                note("enum_type", feature("enum_type"));
                note("go UnmarshalJSON", feature("(pb.go).legacy_unmarshal_json_enum"));
            }
            "field" => self.field_facts(map_entries, &mut note),
            _ => {}
        }
        facts
    }

    fn field_facts(&self, map_entries: &[&str], note: &mut dyn FnMut(&str, Value)) {
        let (field, is) = (self.value, |name: &str, value: &str| self.features[name] == value);
        let kind = field["type"].as_str().unwrap();
        let is_map = field["type_name"].as_str().is_some_and(|name| map_entries.contains(&name));
        let (is_message, in_map) =
            (matches!(kind, "TYPE_MESSAGE" | "TYPE_GROUP"), self.parent["options"]["map_entry"] == true);
        note("type", if is_message { Value::Null } else { kind.into() });
        let oneof = field["oneof_index"].as_u64().filter(|_| field["proto3_optional"] != true);
        note("oneof", oneof.map(|index| self.parent["oneof_decl"][index as usize]["name"].clone()).into());
        let presence = match field["label"].as_str().unwrap() {
            "LABEL_REPEATED" => "repeated",
            label if label == "LABEL_REQUIRED" || is("field_presence", "LEGACY_REQUIRED") => "required",
            _ if in_map || is_message || !field["oneof_index"].is_null() || !field["extendee"].is_null() => "explicit",
            _ => {
                if is("field_presence", "IMPLICIT") {
                    "implicit"
                } else {
                    "explicit"
                }
            }
        };
        note("presence", presence.into());
        if presence == "repeated" && !is_message && !matches!(kind, "TYPE_STRING" | "TYPE_BYTES") {
            note(
                "packed",
                field["options"]["packed"].as_bool().unwrap_or(is("repeated_field_encoding", "PACKED")).into(),
            );
        }
        if is_message && !in_map && !is_map {
            note("delimited", (kind == "TYPE_GROUP" || is("message_encoding", "DELIMITED")).into());
        }
        if kind == "TYPE_STRING" {
            note("utf8", self.features["utf8_validation"].clone());
        }
        for (name, value) in
            self.features.iter().filter(|(name, _)| name.starts_with('(') && !name.starts_with("(pb.") && !in_map)
        {
            note(name, value.clone());
        }
    }
}
