//! What protoc makes of a tree. Shares no code and no table with protolift.

mod comments;
mod facts;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};
use serde_json::Value;

use super::{Ran, protoc_path, read_tree};
use comments::Comments;
use facts::{list, overlay};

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
    let mut command = Command::new(protoc_path());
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
    generated_for(root, languages, &sources(root))
}

pub fn generated_for(root: &Path, languages: &[&str], files: &[String]) -> Result<Code, String> {
    let out = tempfile::tempdir().unwrap();
    let flags = languages
        .iter()
        .map(|it| format!("--{it}_out=experimental_strip_nonfunctional_codegen:{}", out.path().display()));
    first_error(Ran::of(protoc(root).args(flags).args(files)))?;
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

    /// The facts of every file in `root`, or protoc's first error.
    pub fn facts(&self, root: &Path) -> Result<Facts, String> {
        let own = sources(root);
        product(root, "--descriptor_set_out", &[], &own)?;
        Ok(self.facts_by_file(root, &own)?.into_values().flatten().collect())
    }

    pub fn facts_by_file(&self, root: &Path, files: &[String]) -> Result<BTreeMap<String, Facts>, String> {
        let set = product(root, "--descriptor_set_out", &["--include_source_info", "--retain_options"], files)?;
        let facts = |(descriptor, comments): (Vec<u8>, Comments)| {
            let file = self.json("FileDescriptorProto", &descriptor);
            let syntax = if file["syntax"] == "proto3" { "EDITION_PROTO3" } else { "EDITION_PROTO2" };
            let defaults = self.defaults(file["edition"].as_str().unwrap_or(syntax));
            (file["name"].as_str().unwrap().to_owned(), facts::of_file(&file, &defaults, &comments))
        };
        Ok(comments::split(&set).map(facts).collect())
    }
}

/// Each fact that differs. That includes a comment which has come to document something.
pub fn differences(before: &Facts, after: &Facts) -> Vec<String> {
    let keys: BTreeSet<&String> = before.keys().chain(after.keys()).collect();
    let show = |facts: &Facts, key: &String| facts.get(key).cloned().unwrap_or("nothing".into());
    keys.into_iter()
        .filter(|key| before.get(*key) != after.get(*key))
        .map(|key| format!("{key}: {} -> {}", show(before, key), show(after, key)))
        .collect()
}
