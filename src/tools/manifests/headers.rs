//! Reads the header comments of checked-in generated code, which name the schema and the generator under any build
//! system.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::{Basis, Location, Manifest, Mention, RepositoryFiles, RepositorySchemas, Role, ToolScope, VersionSpec};
use crate::tools::table::{Ecosystem, Tool, ToolId, VersionRange, plugin_name};

/// How much of a generated file is read: enough for a licence and the header after it.
const HEAD_BYTES: u64 = 4 << 10;

/// The extensions of the files that may be generated code.
const EXTENSIONS: &[&str] = &[
    "go", "py", "pyi", "ts", "js", "mjs", "cjs", "java", "kt", "scala", "cs", "rb", "php", "swift", "dart", "h", "cc",
    "c", "m", "rs", "ex",
];

/// What generators append to a schema's name to name their output, in lower case and without separators. A suffix comes
/// before any shorter suffix that it ends with.
const GENERATED_SUFFIXES: &[&str] = &[
    "outerclass",
    "connectquery",
    "services",
    "vtproto",
    "connect",
    "protos",
    "proto",
    "twirp",
    "grpc",
    "json",
    "web",
    "pb2",
    "pb",
    "kt",
];

/// Finds the tools named in the headers of generated code. Only files that are named after a schema are opened.
pub struct HeaderReader<'a> {
    repository: &'a RepositoryFiles,
    /// The schemas by their file name without extensions, normalized by [`normalize_name`].
    by_stem: FxHashMap<String, Vec<&'a PathBuf>>,
    /// The schemas by the name of their folder, normalized by [`normalize_name`].
    by_folder: FxHashMap<String, Vec<&'a PathBuf>>,
}

/// Reduces a name to its letters and digits in lower case, so that `foo_bar` and `FooBar` are equal.
fn normalize_name(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

fn file_name(path: Option<&Path>) -> &str {
    path.and_then(Path::file_name).and_then(|name| name.to_str()).unwrap_or_default()
}

impl<'a> HeaderReader<'a> {
    pub fn new(repository: &'a RepositoryFiles) -> Self {
        let mut headers = Self { repository, by_stem: FxHashMap::default(), by_folder: FxHashMap::default() };
        for schema in repository.schemas.all() {
            let stem = file_name(Some(schema)).split('.').next().unwrap_or_default();
            headers.by_stem.entry(normalize_name(stem)).or_default().push(schema);
            headers.by_folder.entry(normalize_name(file_name(schema.parent()))).or_default().push(schema);
        }
        headers
    }

    /// Returns the schemas that the file at `path` is named after, such as `foo.proto` for `foo_pb2.py`.
    fn schemas_named_like(&self, path: &Path) -> Option<&[&'a PathBuf]> {
        let (stem, extension) = file_name(Some(path)).rsplit_once('.').filter(|(_, it)| EXTENSIONS.contains(it))?;
        let mut name: String = normalize_name(stem.split('.').next()?);
        loop {
            if let Some(schemas) = self.by_stem.get(&name) {
                return Some(schemas);
            }
            let Some(suffix) = GENERATED_SUFFIXES.iter().find(|suffix| name.ends_with(*suffix)) else { break };
            name.truncate(name.len() - suffix.len());
        }
        // Some generators write one file for a whole package.
        let package: String = match (stem, extension) {
            ("__init__", "py") => normalize_name(file_name(path.parent())),
            (_, "rs") if stem.contains('.') => normalize_name(stem.rsplit('.').next()?),
            _ => return None,
        };
        self.by_stem.get(&package).or_else(|| self.by_folder.get(&package)).map(Vec::as_slice)
    }

    /// Returns the tools that the header of the file at `path` names, if the file was generated from a schema in this
    /// repository.
    pub fn read(&self, path: &Path) -> Vec<Mention> {
        let Some(namesakes) = self.schemas_named_like(path) else { return Vec::new() };
        let Ok(head) = self.repository.open_head(path, HEAD_BYTES) else { return Vec::new() };
        let tools = tools_in_header(&head);
        if tools.is_empty() {
            return Vec::new();
        }
        let schemas = &self.repository.schemas;
        let sources: Vec<&str> = comments(&head).flat_map(|(_, line)| sources_in(line)).collect();
        let scope = ToolScope::from_paths(if sources.is_empty() {
            closest(namesakes.iter().copied(), path, schemas)
        } else {
            sources.iter().flat_map(|source| closest(resolve_import(source, path, schemas), path, schemas)).collect()
        });
        if scope.is_empty() {
            return Vec::new();
        }
        tools.into_iter().map(|mention| Mention { scope: Some(scope.clone()), ..mention }).collect()
    }
}

/// Returns the numbered lines of `head` that are comments in any common language, without their comment markers.
fn comments(head: &Manifest) -> impl Iterator<Item = (usize, &str)> {
    let marked = head.numbered_lines().map(|(number, line)| (number, line.trim_start()));
    let comments = marked.filter(|(_, line)| ["//", "#", "/*", "*"].iter().any(|mark| line.starts_with(mark)));
    comments.map(|(number, line)| (number, line.trim_start_matches(['/', '#', '*', '-', ' ', '\t'])))
}

/// Returns the import paths in a header comment such as `source: a.proto`.
fn sources_in(comment: &str) -> impl Iterator<Item = &str> {
    let starts = ["source", "generated from", "@generated from"];
    let names_source =
        starts.iter().any(|start| comment.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start)));
    let words = if names_source { comment } else { "" }.split([' ', ',', '"', '\t']);
    words.filter(|word| word.ends_with(".proto"))
}

/// Returns the schemas that the import path `source`, from the header of the file `generated`, may refer to. In Go,
/// such a path often starts with the address of the repository.
fn resolve_import<'a>(
    source: &'a str,
    generated: &'a Path,
    schemas: &'a RepositorySchemas,
) -> impl Iterator<Item = &'a PathBuf> {
    let source = Path::new(source);
    schemas.with_file_name_of(source).filter(move |schema| {
        let own: &Path = schemas.relative_path(schema);
        schema.ends_with(source)
            || schema.parent() == generated.parent()
            || (own.iter().count() > 1 && source.ends_with(own))
    })
}

/// Returns the `candidates` whose paths share the most leading folders with `generated`. A generated file in vendored
/// code or test data only matches schemas in that same folder.
fn closest<'a>(
    candidates: impl Iterator<Item = &'a PathBuf>,
    generated: &Path,
    schemas: &RepositorySchemas,
) -> Vec<PathBuf> {
    let aside = schemas.isolated_folder(generated);
    let shared = |schema: &Path| schema.iter().zip(generated).take_while(|(a, b)| a == b).count();
    let scored: Vec<(usize, &PathBuf)> =
        candidates.filter(|it| aside.is_none_or(|aside| it.starts_with(aside))).map(|it| (shared(it), it)).collect();
    let most = scored.iter().map(|(shared, _)| *shared).max();
    scored.into_iter().filter(|(shared, _)| Some(*shared) == most).map(|(_, schema)| schema.clone()).collect()
}

/// Returns one mention for each tool that the start of a generated file names, preferring a mention with a version.
fn tools_in_header(head: &Manifest) -> Vec<Mention> {
    if !head.text.contains("enerated") && !head.text.contains("_gen_") && !head.text.contains("GENERATED") {
        return Vec::new();
    }
    let mut mentions: Vec<Mention> = Vec::new();
    let named = comments(head).filter_map(|(line, comment)| tool_in_comment(comment, head.at_line(line)));
    for mention in named.chain(tools_by_known_header(head)) {
        match mentions.iter_mut().find(|known| known.tool == mention.tool) {
            Some(known) if known.version.is_none() && mention.version.is_some() => *known = mention,
            Some(_) => {}
            None => mentions.push(mention),
        }
    }
    mentions
}

/// Returns the tool in a comment such as `Code generated by protoc-gen-NAME v1.2`, or just `protoc-gen-NAME v1.2`.
fn tool_in_comment(comment: &str, at: Location) -> Option<Mention> {
    let credited = comment.split_once("enerated by ").map(|(_, rest)| rest);
    let mut words = credited.unwrap_or(comment).split_whitespace().map(|word| word.trim_end_matches(['.', ',']));
    let (name, version) = (words.next()?, words.find(|word| *word != "version:").unwrap_or_default());
    let mention = match plugin_name(name) {
        Some(plugin) => Mention { role: Role::Header, ..Mention::of_plugin(plugin, at) },
        None if name == Tool::protoc().name => Mention::of_tool(Role::Header, Tool::protoc(), at),
        None => return None,
    };
    let mention = with_header_version(mention, version);
    let is_evidence = mention.version.is_some() || (credited.is_some() && !mention.tool.is(Tool::protoc()));
    if is_evidence { Some(mention) } else { None }
}

/// Returns the tools whose `header` entry in tools.toml matches the name and the text of `head`.
fn tools_by_known_header(head: &Manifest) -> impl Iterator<Item = Mention> {
    Tool::all().iter().filter_map(|tool| {
        let is_output = |ending: &String| head.file_name().ends_with(ending);
        let header = tool.header.as_ref().filter(|header| header.endings.iter().any(is_output))?;
        let said = head.text.find(&header.says)?;
        let version = header.version_after.as_ref().and_then(|words| Some(head.text.find(words)? + words.len()));
        let written = version.and_then(|offset| head.text[offset..].split_whitespace().next()).unwrap_or_default();
        let mention = Mention::of_tool(Role::Header, tool, head.at(version.unwrap_or(said)));
        Some(with_header_version(mention, written.trim_matches(['"', '\'', ','])))
    })
}

/// Gives `mention` the version `written` in a header. A header numbers protobuf's releases as its language does, so the
/// version is converted to the numbering of tools.toml.
fn with_header_version(mention: Mention, written: &str) -> Mention {
    if !written.contains('.') {
        return mention;
    }
    let Some(mut version) = VersionSpec::plain(written, mention.at.clone()) else {
        return mention;
    };
    if let (ToolId::Known(tool), Some(lowest)) = (&mention.tool, version.range.lowest())
        && let Some(release) = tool.unprefixed_release(lowest)
    {
        version.range = VersionRange::exactly(release);
    }
    Mention { ecosystem: Ecosystem::Program, ..mention }
        .with_version(Some(VersionSpec { source: Basis::Header, ..version }))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::{assert_finds, found};

    const GO: &str = "// Code generated by protoc-gen-go. DO NOT EDIT.\n// versions:\n// \tprotoc-gen-go v1.31.0\n// \tprotoc        v4.25.1\n// source: SOURCE\n";

    #[test]
    fn a_header_names_its_generator_and_the_versions_that_were_used() {
        let built_in = "Generated by the protocol buffer compiler.  DO NOT EDIT!";
        for (name, text, expected) in [
        ("gen/loom.pb.go", GO.replace("SOURCE", "loom.proto"), vec!["protoc-gen-go 1.31.0 FILE:3", "protoc 25.1 FILE:4"]),
        ("loom_grpc.pb.go", "// Code generated by protoc-gen-go-grpc.\n// - protoc-gen-go-grpc v1.3.0\n// - protoc (unknown)".to_owned(), vec!["protoc-gen-go-grpc 1.3.0 FILE:2"]),
        ("loom.twirp.go", "// Code generated by protoc-gen-twirp v8.1.3, DO NOT EDIT.".to_owned(), vec!["twirp 8.1.3 FILE:1"]),
        ("loom.pb.yarn.go", "// Code generated by protoc-gen-yarn. DO NOT EDIT.".to_owned(), vec!["protoc-gen-yarn ? FILE:1"]),
        ("web/loom_pb.ts", "// @generated by protoc-gen-es v2.2.0 with parameter \"target=ts\"\n// @generated from file loom.proto (syntax proto3)".to_owned(), vec!["protoc-gen-es 2.2.0 FILE:1"]),
        ("loom_pb2.py", format!("# {built_in}\n# source: loom.proto\n# Protobuf Python Version: 5.27.2"), vec!["protoc --python_out 27.2 FILE:3"]),
        ("LoomOuterClass.java", format!("// {built_in}\n// source: proto/loom.proto"), vec!["protoc --java_out ? FILE:1"]),
        ("loom.pb-c.h", format!("/* {built_in} */\n/* Generated from: loom.proto */"), vec!["protobuf-c ? FILE:1"]),
        ("loom.pb.h", "/* Generated by nanopb-0.4.8 */".to_owned(), vec!["nanopb 0.4.8 FILE:1"]),
        ("src/weave.loom.rs", "// This file is @generated by prost-build.".to_owned(), vec!["prost ? FILE:1"]),
    ] {
        let expected: Vec<String> = expected.iter().map(|it| it.replace("FILE", name)).collect();
        assert_finds(&[(name, &text)], &expected.iter().map(String::as_str).collect::<Vec<&str>>());
    }
    }

    #[test]
    fn only_code_from_a_schema_here_counts() {
        for (source, is_own) in [
            ("proto/loom.proto", true),
            ("weave.test/mill/proto/loom.proto", true),
            ("elsewhere.test/cloth/loom.proto", false),
            ("spindle.proto", false),
        ] {
            assert_eq!(!found(&[("gen/loom.pb.go", &GO.replace("SOURCE", source))]).is_empty(), is_own, "{source}");
        }
        assert_finds(&[("third_party/mill/loom.pb.go", &GO.replace("SOURCE", "loom.proto"))], &[]);
        assert_finds(
            &[("loom.go", "// Loom wraps what protoc-gen-go has generated.\n// protoc-gen-go knows nothing of it.")],
            &[],
        );
    }

    #[test]
    fn a_manifest_s_version_outranks_a_header_s() {
        assert_finds(
            &[
                ("loom.pb.go", &GO.replace("SOURCE", "loom.proto")),
                ("go.mod", "require google.golang.org/protobuf v1.36.11"),
            ],
            &["protoc-gen-go 1.36.11 go.mod:1", "protoc 25.1 loom.pb.go:4"],
        );
    }
}
