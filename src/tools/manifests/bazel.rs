//! Reads Bazel's MODULE, WORKSPACE, BUILD and .bzl files. They are programs, so only the common forms are understood.

use std::sync::LazyLock;

use globset::{GlobBuilder, GlobSet};
use regex_lite::Regex;
use rustc_hash::FxHashSet;

use super::starlark::{self, Call, Token, TokenKind};
use super::{
    BazelProjectFile, BuildFacts, Manifest, Mention, RepositoryFiles, Role, Supplier, UnreadLocation, VersionSpec, go,
};
use crate::engine::words::pattern;
use crate::tools::table::{AliasKind, Ecosystem, Tool, ToolSign, plugin_name};

/// The arguments of a Bazel dependency that may show its version, the most reliable first.
const VERSION_KEYS: [&str; 5] = ["version", "tag", "strip_prefix", "urls", "url"];

/// Captures the version number in a tag, a prefix or a URL, such as `protobuf-27.1`.
static VERSION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?:^|[-/])v?(\d+(?:\.\d+)+)"));

/// A tokenized MODULE, WORKSPACE, BUILD or .bzl file.
struct BazelFile<'a> {
    manifest: &'a Manifest,
    tokens: &'a [Token<'a>],
}

/// Returns the tools that a Bazel file runs or gives a version, and what the file declares about its Bazel project.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let tokens = starlark::tokenize(&manifest.text);
    let file = BazelFile { manifest, tokens: &tokens };
    let folder = || manifest.folder().to_owned();
    let is_module = manifest.file_name().ends_with("MODULE.bazel");
    let stem = if is_module { "MODULE" } else { manifest.file_name().split('.').next().unwrap_or_default() };
    let mentions = match stem {
        "MODULE" => [file.versions(), file.go_versions(repository)].concat(),
        "WORKSPACE" => file.versions(),
        "BUILD" => file.runs(),
        _ => [file.versions(), file.runs()].concat(),
    };
    let bazel = match stem {
        "MODULE" => vec![BazelProjectFile::Module(folder(), file.protobuf_repository_name())],
        "WORKSPACE" => vec![BazelProjectFile::Workspace(folder(), file.protobuf_repository_name())],
        "BUILD" if !mentions.is_empty() => vec![BazelProjectFile::Rules(folder())],
        _ => Vec::new(),
    };
    // A BUILD file in any folder may load the rules of a .bzl file.
    let schemas = &repository.schemas;
    let scope = if manifest.file_name().ends_with(".bzl") {
        schemas.widest_scope(manifest.folder())
    } else {
        schemas.scope_of_manifest(manifest.folder(), &[])
    };
    Ok(BuildFacts { bazel, ..BuildFacts::of_build(mentions, Supplier::Bazel, &scope) })
}

impl<'a> BazelFile<'a> {
    /// Returns the name and the declaring call of each external dependency that is a known tool. A dependency is a
    /// module, a repository, or an entry such as `name = dict(version = ..)`.
    fn dependencies(&self) -> impl Iterator<Item = (&'a str, Call<'a>)> {
        let tokens = self.tokens;
        starlark::calls(tokens).filter_map(move |call| {
            let key = || {
                let index = tokens.partition_point(|it| it.offset < call.function.offset).checked_sub(2)?;
                (call.function.text == "dict").then_some(tokens[index].text)
            };
            let name = call.string_argument("module_name").or(call.string_argument("name")).or_else(key)?;
            let is_tool = call.function.text != "module" && !Tool::known_as(Ecosystem::Bazel, name).is_empty();
            if is_tool { Some((name, call)) } else { None }
        })
    }

    /// Returns a mention for each tool whose version this file sets. An override replaces the earlier version.
    fn versions(&self) -> Vec<Mention> {
        let is_override = |call: &Call| call.function.text.ends_with("_override");
        let mut versions: Vec<Mention> = Vec::new();
        for (name, call) in self.dependencies() {
            let version = VERSION_KEYS.into_iter().find_map(|key| self.version_in(call.keyword_argument(key)?));
            // An override that only adds patches leaves the version alone.
            if is_override(&call) && (version.is_some() || call.function.text != "single_version_override") {
                versions.retain(|it| it.name != name);
            }
            if version.is_some() {
                let at = self.manifest.at(call.function.offset);
                versions.push(Mention::new(Role::Version, Ecosystem::Bazel, name, at).with_version(version));
            }
        }
        versions
    }

    /// Returns the first version in the string literals of `expression`, or else in those of the variables that it
    /// uses.
    fn version_in(&self, expression: &[Token]) -> Option<VersionSpec> {
        let value = |token: &Token| starlark::top_level_value(token.text, self.tokens, &self.manifest.text);
        let named = expression.iter().filter(|it| it.kind == TokenKind::Name).filter_map(value).flatten();
        expression
            .iter()
            .chain(named)
            .filter(|it| it.kind == TokenKind::String)
            .find_map(|string| VersionSpec::plain(&VERSION.captures(string.text)?[1], self.manifest.at(string.offset)))
    }

    /// Returns the name under which this file imports protobuf's repository, such as `com_google_protobuf`.
    fn protobuf_repository_name(&self) -> Option<String> {
        let (name, call) =
            self.dependencies().find(|(name, _)| Tool::known_as(Ecosystem::Bazel, name) == [Tool::protoc()])?;
        Some(call.string_argument("repo_name").unwrap_or(name).to_owned())
    }

    /// Returns the tools that this file runs, judging by the rules that it calls and by the repositories that it takes
    /// rules or plugins from.
    fn runs(&self) -> Vec<Mention> {
        let mut seen: FxHashSet<(Ecosystem, &str)> = FxHashSet::default();
        let mut runs: Vec<Mention> = Vec::new();
        let mut first_rule: Option<usize> = None;
        let mut add = |ecosystem: Ecosystem, name: &'a str, offset: usize| {
            let is_run = |tool: &&Tool| tool.alias_kind(ecosystem, name) != Some(AliasKind::Library);
            if seen.insert((ecosystem, name)) && Tool::known_as(ecosystem, name).iter().any(is_run) {
                runs.push(Mention::new(Role::Run, ecosystem, name, self.manifest.at(offset)));
            }
        };
        for call in starlark::calls(self.tokens) {
            let Token { text: function, offset, .. } = call.function;
            // Private aliases start with an underscore.
            add(Ecosystem::Bazel, function.trim_start_matches('_'), offset);
            if function.ends_with("proto_library") {
                first_rule.get_or_insert(offset);
            }
            if function == "load" {
                let file = call.argument_tokens().first().filter(|label| is_rule_file(label.text));
                file.and_then(repository_of).into_iter().for_each(|name| add(Ecosystem::Bazel, name, offset));
            }
        }
        for label in self.plugin_labels() {
            let target = label.text.rsplit([':', '/']).next();
            repository_of(label).into_iter().chain(target).for_each(|name| add(Ecosystem::Bazel, name, label.offset));
            target.and_then(plugin_name).into_iter().for_each(|name| add(Ecosystem::Plugin, name, label.offset));
        }
        if let Some(offset) = first_rule {
            runs.extend(Mention::of_sign(ToolSign::BazelRule, &self.manifest.at(offset)));
        }
        runs
    }

    /// Returns the labels that are passed to a rule as `compilers` or as `plugin`.
    fn plugin_labels(&self) -> impl Iterator<Item = &'a Token<'a>> {
        let tokens = self.tokens;
        let is_start = move |&index: &usize| {
            matches!(tokens[index - 2].text, "compilers" | "plugin") && tokens[index - 1].is_punctuation("=")
        };
        let value = move |index: usize| {
            if tokens[index].is_punctuation("[") {
                tokens[index..].split(|it| it.is_punctuation("]")).next().unwrap_or_default()
            } else {
                &tokens[index..=index]
            }
        };
        (2..tokens.len()).filter(is_start).flat_map(value).filter(|it| it.kind == TokenKind::String)
    }

    /// Returns the versions of the Go tools that a MODULE.bazel asks for. Each is only a lower bound, since other Bazel
    /// modules may ask for later versions.
    fn go_versions(&self, repository: &RepositoryFiles) -> Vec<Mention> {
        let mut versions: Vec<Mention> = Vec::new();
        for call in starlark::calls(self.tokens) {
            if call.function.text == "module"
                && let Some(path) = call.string_argument("path")
            {
                let module = Mention::new(Role::Version, Ecosystem::Go, path, self.manifest.at(call.function.offset));
                versions.push(module.with_version(call.keyword_argument("version").and_then(|it| self.version_in(it))));
            } else if let Some(label) = call.string_argument("go_mod").and_then(|it| it.strip_prefix("//")) {
                let path = self.manifest.folder().join(label.trim_start_matches(':').replace(':', "/"));
                let module = repository.cached_file(&path).and_then(|go_mod| go::read_module(&go_mod, repository).ok());
                versions.extend(module.unwrap_or_default().mentions);
            }
        }
        let as_floor =
            |it: Mention| Mention { role: Role::Version, version: it.version.map(VersionSpec::or_later), ..it };
        versions.into_iter().filter(|it| Mention::is_tool(Ecosystem::Go, &it.name)).map(as_floor).collect()
    }
}

/// Returns the external repository of a label: `protobuf` for `@protobuf//bazel:defs.bzl`.
fn repository_of<'a>(label: &Token<'a>) -> Option<&'a str> {
    label.text.strip_prefix('@')?.split("//").next()
}

/// Whether the label in a `load` names a file of rules, and not one of macros that fetch dependencies.
fn is_rule_file(label: &str) -> bool {
    let file = label.rsplit([':', '/']).next().unwrap_or(label);
    !["repositor", "deps", "dependencies", "workspace", "extension"].iter().any(|word| file.contains(word))
}

/// A rule in a BUILD file that compiles schemas, with its `srcs`.
#[derive(Debug)]
pub struct BazelRule {
    pub name: String,
    /// Whether the rule is a `proto_library` itself, as opposed to a macro with `proto` in its name.
    pub is_native: bool,
    /// The schemas that `srcs` lists by name, relative to the Bazel package.
    files: Vec<String>,
    globs: Vec<SourceGlob>,
}

/// A `glob(include, exclude)` call in the `srcs` of a rule.
#[derive(Debug)]
struct SourceGlob {
    included: GlobSet,
    excluded: GlobSet,
}

impl BazelRule {
    /// Whether the rule's `srcs` include the file at `path`, which is relative to the rule's package.
    pub fn has_source(&self, path: &str) -> bool {
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|glob| glob.included.is_match(path) && !glob.excluded.is_match(path))
    }
}

/// Compiles Bazel's glob patterns, in which only `*` and `**` are special.
fn glob_set<'a>(patterns: impl Iterator<Item = &'a str>) -> GlobSet {
    let glob = |pattern: &str| {
        let escaped: Vec<String> = pattern.split('*').map(globset::escape).collect();
        GlobBuilder::new(&escaped.join("*")).literal_separator(true).build().ok()
    };
    GlobSet::new(patterns.filter_map(glob)).unwrap_or_default()
}

/// Returns the rules of a BUILD file that have `proto` in their function's name, a literal `name`, and `srcs`.
pub fn proto_rules(build: &Manifest) -> Vec<BazelRule> {
    let tokens = starlark::tokenize(&build.text);
    let file = BazelFile { manifest: build, tokens: &tokens };
    let rules = starlark::calls(&tokens).filter(|call| call.function.text.contains("proto")).filter_map(|call| {
        let (name, is_native) = (call.string_argument("name")?.to_owned(), call.function.text == "proto_library");
        let mut rule = BazelRule { name, is_native, files: Vec::new(), globs: Vec::new() };
        file.add_sources(&mut rule, call.keyword_argument("srcs")?, &mut Vec::new());
        Some(rule)
    });
    rules.collect()
}

impl<'a> BazelFile<'a> {
    /// Adds the schemas and globs in `expression` to `rule`, following variables and filegroups. `followed` names those
    /// that were already visited, so that each is visited once.
    fn add_sources(&self, rule: &mut BazelRule, mut expression: &'a [Token<'a>], followed: &mut Vec<&'a str>) {
        while let [token, rest @ ..] = expression {
            if token.text == "glob"
                && let Some(glob) = starlark::calls(expression).next()
            {
                rule.globs.push(self.glob(glob));
                expression = rest.get(glob.argument_tokens().len() + 1..).unwrap_or_default();
                continue;
            }
            let name = token.text.trim_start_matches(':');
            if token.kind == TokenKind::String && name.ends_with(".proto") {
                rule.files.push(name.to_owned());
            } else if !followed.contains(&name)
                && let Some(value) = self.resolve_reference(token)
            {
                followed.push(name);
                self.add_sources(rule, value, followed);
            }
            expression = rest;
        }
    }

    /// Returns the value of the variable that `token` names, or the `srcs` of the filegroup that it labels.
    fn resolve_reference(&self, token: &Token) -> Option<&'a [Token<'a>]> {
        let name = token.text.trim_start_matches(':');
        let is_group = |call: &Call| call.function.text == "filegroup" && call.string_argument("name") == Some(name);
        match token.kind {
            TokenKind::Name => starlark::top_level_value(token.text, self.tokens, &self.manifest.text),
            TokenKind::String => starlark::calls(self.tokens).find(is_group)?.keyword_argument("srcs"),
            TokenKind::Punctuation => None,
        }
    }

    fn glob(&self, call: Call<'a>) -> SourceGlob {
        let is_positional = |argument: &&[Token]| !argument.get(1).is_some_and(|token| token.is_punctuation("="));
        let strings = |keyword: &str, position: usize| {
            let positional = call.arguments().nth(position).filter(is_positional);
            let argument = call.keyword_argument(keyword).or(positional).unwrap_or_default();
            let variables = argument.iter().filter(|token| token.kind == TokenKind::Name);
            let values = variables.filter_map(|variable| self.resolve_reference(variable)).flatten();
            glob_set(argument.iter().chain(values).filter(|it| it.kind == TokenKind::String).map(|it| it.text))
        };
        SourceGlob { included: strings("include", 0), excluded: strings("exclude", 1) }
    }
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    const BUILD: &str = r#"proto_library(name = "loom", srcs = ["loom.proto"])"#;

    #[test]
    fn a_module_gives_versions_and_its_rules_give_tools() {
        let module = r#"bazel_dep(name = "protobuf", version = "27.1", repo_name = "pb")
single_version_override(module_name = "protobuf", version = "29.3")
bazel_dep(name = "protoc-gen-validate", version = "1.0.4.bcr.2")
bazel_dep(name = "nanopb", version = "0.4.9")
go_deps.from_file(go_mod = "//tools:go.mod")
"#;
        let macros = "def all_of(name):\n    native.cc_proto_library(name = name)\n    go_proto_library(compilers = ['@protoc-gen-validate//go:plugin'])\n";
        assert_finds(
            &[
                ("MODULE.bazel", module),
                (".bazelversion", "7.4.1\n"),
                ("proto/BUILD", BUILD),
                ("bazel/defs.bzl", macros),
                ("tools/go.mod", "require google.golang.org/protobuf v1.35.0\n"),
            ],
            &[
                "Bazel 7.4.1 .bazelversion:1",
                "protoc 29.3 MODULE.bazel:2",
                "protoc --cpp_out 29.3 MODULE.bazel:2",
                "protoc-gen-go 1.35.0+ tools/go.mod:1",
                "protoc-gen-validate 1.0.4 MODULE.bazel:3",
            ],
        );
    }

    #[test]
    fn a_workspace_gives_versions_in_its_archives() {
        let archive =
            "PB = '21.7'\nmaybe(http_archive, name = 'com_google_protobuf', strip_prefix = 'protobuf-%s' % PB)\n";
        for name in ["WORKSPACE", "third_party/deps.bzl"] {
            assert_finds(
                &[(name, archive), ("proto/BUILD", BUILD)],
                &["Bazel ? proto/BUILD:1", &format!("protoc 21.7 {name}:1")],
            );
        }
        let commit = "http_archive(name = 'com_google_protobuf', strip_prefix = 'protobuf-90b73ac3f0b1')";
        assert_finds(
            &[("WORKSPACE", commit), ("proto/BUILD", BUILD)],
            &["Bazel ? proto/BUILD:1", "protoc ? proto/BUILD:1"],
        );
    }

    #[test]
    fn a_plugin_has_the_version_of_the_module_that_builds_it() {
        let files = [
            ("MODULE.bazel", "bazel_dep(name = 'grpc', version = '1.70.1')"),
            ("proto/BUILD", "cc_grpc_library(name = 'loom')"),
        ];
        assert_finds(&files, &["grpc_cpp_plugin 1.70.1 MODULE.bazel:1"]);
    }
}
