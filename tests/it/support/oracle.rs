//! What protoc makes of a tree. Shares no code and no table with protolift.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};
use serde_json::{Map, Value, json};

use super::{Ran, Sandbox, read_tree};

/// From `element aspect` to its value.
pub type Facts = BTreeMap<String, String>;

/// The lines of each generated file.
pub type Code = BTreeMap<String, Vec<String>>;

type Features = BTreeMap<String, Value>;

const FEATURE_FILES: [&str; 4] = [
    "google/protobuf/descriptor.proto",
    "google/protobuf/cpp_features.proto",
    "google/protobuf/java_features.proto",
    "google/protobuf/go_features.proto",
];

pub fn protoc(root: &Path) -> Command {
    let mut command = Command::new(protoc_bin_vendored::protoc_bin_path().unwrap());
    command.current_dir(root).arg("-I.").arg("-I").arg(protoc_bin_vendored::include_path().unwrap());
    command
}

fn sources(root: &Path) -> Vec<String> {
    read_tree(root).into_keys().filter(|name| name.ends_with(".proto") && !name.starts_with("google/")).collect()
}

fn first_error(ran: Ran) -> Result<(), String> {
    let error = ran.stderr.lines().find(|line| !line.contains("warning") && !line.starts_with(['W', 'I']));
    if ran.status == 0 { Ok(()) } else { Err(error.unwrap_or_default().to_owned()) }
}

/// What protoc writes to the file that `flag` names.
pub fn product(root: &Path, flag: &str, arguments: &[&str], files: &[String]) -> Result<Vec<u8>, String> {
    let out = tempfile::NamedTempFile::new().unwrap();
    first_error(Ran::of(protoc(root).arg(format!("{flag}={}", out.path().display())).args(arguments).args(files)))?;
    Ok(std::fs::read(out.path()).unwrap())
}

/// The code of every file in `languages`, line by line, without comments, the embedded descriptor and feature imports.
pub fn generated(root: &Path, languages: &[&str]) -> Result<Code, String> {
    let out = tempfile::tempdir().unwrap();
    let flags = languages
        .iter()
        .map(|it| format!("--{it}_out=experimental_strip_nonfunctional_codegen:{}", out.path().display()));
    first_error(Ran::of(protoc(root).args(flags).args(sources(root))))?;
    let code = |bytes: Vec<u8>| {
        let mut text = String::from_utf8_lossy(&bytes).into_owned();
        // C++ counts and lists the imports of a file, and before 2024 a feature file is one.
        for (from, to) in [("static const ::_pbi::DescriptorTable*", "};"), ("_once,\n", "schemas,")] {
            if let Some((start, length)) =
                text.find(from).and_then(|start| Some((start, text[start..].find(to)? + to.len())))
            {
                text.replace_range(start..start + length, "");
            }
        }
        let is_code = |line: &&str| {
            !line.is_empty() && !line.starts_with(['/', '*']) && !line.to_lowercase().contains("features")
        };
        text.lines().map(str::trim).filter(is_code).map(str::to_owned).collect()
    };
    Ok(read_tree(out.path()).into_iter().map(|(name, bytes)| (name, code(bytes))).collect())
}

/// Reads descriptors with every feature known, those of the tree's `*_features.proto` included.
pub struct Decoder {
    pool: DescriptorPool,
    defaults: Vec<Value>,
}

impl Decoder {
    pub fn new(root: &Path) -> Result<Self, String> {
        let custom = sources(root).into_iter().filter(|name| name.ends_with("_features.proto"));
        let files: Vec<String> = FEATURE_FILES.map(String::from).into_iter().chain(custom).collect();
        let pool =
            DescriptorPool::decode(product(root, "--descriptor_set_out", &["--include_imports"], &files)?.as_slice())
                .unwrap();
        let range = ["--edition_defaults_minimum=PROTO2", "--edition_defaults_maximum=2026"];
        let mut decoder = Self { pool, defaults: Vec::new() };
        let defaults = decoder.json("FeatureSetDefaults", &product(root, "--edition_defaults_out", &range, &files)?);
        decoder.defaults = list(&defaults, "defaults").to_vec();
        Ok(decoder)
    }

    fn json(&self, message: &str, bytes: &[u8]) -> Value {
        let message = DynamicMessage::decode(
            self.pool.get_message_by_name(&format!("google.protobuf.{message}")).unwrap(),
            bytes,
        );
        let options = SerializeOptions::new().use_proto_field_name(true);
        message.unwrap().serialize_with_options(serde_json::value::Serializer, &options).unwrap()
    }

    /// The defaults of `EDITION_2024`, say, by names such as `(pb.cpp).string_type`.
    pub fn defaults(&self, edition: &str) -> Features {
        let editions = self.pool.get_enum_by_name("google.protobuf.Edition").unwrap();
        let number = |name: &str| editions.get_value_by_name(name).unwrap().number();
        let entry =
            self.defaults.iter().rfind(|entry| number(entry["edition"].as_str().unwrap()) <= number(edition)).unwrap();
        overlay(&overlay(&Features::new(), &entry["fixed_features"]), &entry["overridable_features"])
    }

    pub fn facts(&self, root: &Path) -> Result<Facts, String> {
        let own = sources(root);
        let flags = ["--include_imports", "--include_source_info", "--retain_options"];
        product(root, "--descriptor_set_out", &[], &own)?;
        // protoc passes comments through in any encoding, but the decoder wants UTF-8.
        let readable = Sandbox::of(
            &read_tree(root)
                .into_iter()
                .map(|(name, bytes)| (name, String::from_utf8_lossy(&bytes).as_bytes().to_vec()))
                .collect(),
        );
        let set = self.json("FileDescriptorSet", &product(readable.root(), "--descriptor_set_out", &flags, &own)?);
        let mut nodes: Vec<Node> = Vec::new();
        for file in list(&set, "file") {
            let edition = file["edition"].as_str().unwrap_or(if file["syntax"] == "proto3" {
                "EDITION_PROTO3"
            } else {
                "EDITION_PROTO2"
            });
            let name = file["package"].as_str().map_or(String::new(), |package| format!(".{package}"));
            let features = overlay(&self.defaults(edition), &file["options"]["features"]);
            Node { kind: "file", name, path: Vec::new(), value: file, parent: file, file, features }
                .collect(&mut nodes);
        }
        let types: BTreeMap<&str, &Node> =
            nodes.iter().filter(|node| node.is_type()).map(|node| (node.name.as_str(), node)).collect();
        let mut facts = Facts::new();
        for node in nodes.iter().filter(|node| own.iter().any(|name| node.file["name"] == *name)) {
            let subject = if node.kind == "file" { node.file["name"].as_str().unwrap() } else { &node.name[1..] };
            facts.extend(
                node.facts(&types)
                    .into_iter()
                    .map(|(aspect, value)| (format!("{subject} {aspect}"), value.to_string())),
            );
        }
        Ok(facts)
    }
}

/// Each fact that differs. A comment that an element gains is no difference.
pub fn differences(before: &Facts, after: &Facts) -> Vec<String> {
    let keys: BTreeSet<&String> = before
        .keys()
        .chain(after.keys())
        .filter(|key| !key.ends_with("_comments") || before.contains_key(*key))
        .collect();
    let show = |facts: &Facts, key: &String| facts.get(key).cloned().unwrap_or("nothing".into());
    keys.into_iter()
        .filter(|key| before.get(*key) != after.get(*key))
        .map(|key| format!("{key}: {} -> {}", show(before, key), show(after, key)))
        .collect()
}

fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().map_or(&[], Vec::as_slice)
}

fn overlay(base: &Features, set: &Value) -> Features {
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
    file: &'a Value,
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
                Node { kind, name, path, value, parent: self.value, file: self.file, features }.collect(nodes);
            }
        }
        nodes.push(self);
    }

    fn facts(&self, types: &BTreeMap<&str, &Node>) -> Map<String, Value> {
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
        let path = if self.kind == "file" { json!([2]) } else { json!(self.path) };
        if let Some(location) =
            list(&self.file["source_code_info"], "location").iter().find(|location| location["path"] == path)
        {
            ["leading_comments", "trailing_comments"].into_iter().for_each(|key| note(key, location[key].clone()));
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
            "field" => self.field_facts(types, &mut note),
            _ => {}
        }
        facts
    }

    fn field_facts(&self, types: &BTreeMap<&str, &Node>, note: &mut dyn FnMut(&str, Value)) {
        let (field, is) = (self.value, |name: &str, value: &str| self.features[name] == value);
        let (kind, target) = (field["type"].as_str().unwrap(), field["type_name"].as_str().map(|name| types[name]));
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
        if is_message && !in_map && target.is_some_and(|it| it.value["options"]["map_entry"] != true) {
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
