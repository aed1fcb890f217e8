//! Bazel's MODULE, WORKSPACE, BUILD and .bzl files. They are programs, so only the common forms are read.

mod rules;
mod starlark;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use regex_lite::Regex;
use rustc_hash::FxHashSet;

pub use rules::{Rule, rules};

use super::evidence::{Declaration, Evidence};
use super::go;
use super::manifest::{Manifest, Unread};
use super::mention::{Mention, Role, Supplier};
use super::repository::Repository;
use super::requirement::Requirement;
use crate::engine::words::pattern;
use crate::tools::table::{Ecosystem, Naming, Sign, Tool, plugin_name};
use starlark::{Call, Kind, Token};

/// The arguments of a dependency that may show its version, the most telling first.
const VERSION_KEYS: [&str; 5] = ["version", "tag", "strip_prefix", "urls", "url"];

static VERSION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?:^|[-/])v?(\d+(?:\.\d+)+)"));

struct File<'a> {
    manifest: &'a Manifest,
    tokens: &'a [Token<'a>],
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let tokens = starlark::tokens(&manifest.text);
    let file = File { manifest, tokens: &tokens };
    let folder = || manifest.folder().to_owned();
    let kind =
        if manifest.name().ends_with("MODULE.bazel") { Some("MODULE") } else { manifest.name().split('.').next() };
    let (mentions, declaration) = match kind {
        Some("MODULE") => (
            [file.versions(), file.go_versions(repository)].concat(),
            Some(Declaration::Module(folder(), file.protobuf_name())),
        ),
        Some("WORKSPACE") => (file.versions(), Some(Declaration::Workspace(folder(), file.protobuf_name()))),
        Some("BUILD") => {
            let runs = file.runs();
            let declaration = if runs.is_empty() { None } else { Some(Declaration::Rules(folder())) };
            (runs, declaration)
        }
        _ => ([file.versions(), file.runs()].concat(), None),
    };
    // Any folder may use a library of rules.
    let schemas = &repository.schemas;
    let scope = if manifest.name().ends_with(".bzl") {
        schemas.any(manifest.folder())
    } else {
        schemas.around(manifest.folder(), &[])
    };
    Ok(Evidence { bazel: declaration.into_iter().collect(), ..Evidence::of_build(mentions, Supplier::Bazel, &scope) })
}

impl<'a> File<'a> {
    /// Each external dependency by its name: a module, a repository, or an entry such as `name = dict(version = ..)`.
    fn dependencies(&self) -> impl Iterator<Item = (&'a str, Call<'a>)> {
        let tokens = self.tokens;
        starlark::calls(tokens).filter_map(move |call| {
            let key = || {
                let index = tokens.partition_point(|it| it.offset < call.function.offset).checked_sub(2)?;
                (call.function.text == "dict").then_some(tokens[index].text)
            };
            let name = call.string("module_name").or(call.string("name")).or_else(key)?;
            let is_tool = call.function.text != "module" && !Tool::known_as(Ecosystem::Bazel, name).is_empty();
            if is_tool { Some((name, call)) } else { None }
        })
    }

    fn versions(&self) -> Vec<Mention> {
        let is_override = |call: &Call| call.function.text.ends_with("_override");
        let mut versions: Vec<Mention> = Vec::new();
        for (name, call) in self.dependencies() {
            let version = VERSION_KEYS.into_iter().find_map(|key| self.version_in(call.keyword(key)?));
            // An override that only adds patches leaves the version alone.
            if is_override(&call) && (version.is_some() || call.function.text != "single_version_override") {
                versions.retain(|it| it.name != name);
            }
            let at = self.manifest.at(call.function.offset);
            versions.extend(
                version.map(|it| Mention::new(Role::Version, Ecosystem::Bazel, name, at).with_version(Some(it))),
            );
        }
        versions
    }

    /// The first version in the strings of `expression`, or in those that its names stand for.
    fn version_in(&self, expression: &[Token]) -> Option<Requirement> {
        let value = |token: &Token| starlark::assigned(token.text, self.tokens, &self.manifest.text);
        let named = expression.iter().filter(|it| it.kind == Kind::Name).filter_map(value).flatten();
        expression
            .iter()
            .chain(named)
            .filter(|it| it.kind == Kind::String)
            .find_map(|string| Requirement::plain(&VERSION.captures(string.text)?[1], self.manifest.at(string.offset)))
    }

    fn protobuf_name(&self) -> Option<String> {
        let (name, call) =
            self.dependencies().find(|(name, _)| Tool::known_as(Ecosystem::Bazel, name) == [Tool::protoc()])?;
        Some(call.string("repo_name").unwrap_or(name).to_owned())
    }

    /// The tools of the rules that it calls, and of the repositories that it takes rules or plugins from.
    fn runs(&self) -> Vec<Mention> {
        let mut seen: FxHashSet<(Ecosystem, &str)> = FxHashSet::default();
        let mut runs: Vec<Mention> = Vec::new();
        let mut first_rule: Option<usize> = None;
        let mut add = |ecosystem: Ecosystem, name: &'a str, offset: usize| {
            let is_run = |tool: &&Tool| tool.naming(ecosystem, name) != Some(Naming::Library);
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
                let file = call.inside().first().filter(|label| is_rule_file(label.text));
                file.and_then(repository_of).into_iter().for_each(|name| add(Ecosystem::Bazel, name, offset));
            }
        }
        for label in self.plugin_labels() {
            let target = label.text.rsplit([':', '/']).next();
            repository_of(label).into_iter().chain(target).for_each(|name| add(Ecosystem::Bazel, name, label.offset));
            target.and_then(plugin_name).into_iter().for_each(|name| add(Ecosystem::Plugin, name, label.offset));
        }
        if let Some(offset) = first_rule {
            runs.extend(Mention::of_sign(Sign::BazelRule, &self.manifest.at(offset)));
        }
        runs
    }

    /// The labels that are given as `compilers` or as a `plugin`.
    fn plugin_labels(&self) -> impl Iterator<Item = &'a Token<'a>> {
        let tokens = self.tokens;
        let is_start = move |&index: &usize| {
            matches!(tokens[index - 2].text, "compilers" | "plugin") && tokens[index - 1].is_mark("=")
        };
        let value = move |index: usize| {
            if tokens[index].is_mark("[") {
                tokens[index..].split(|it| it.is_mark("]")).next().unwrap_or_default()
            } else {
                &tokens[index..=index]
            }
        };
        (2..tokens.len()).filter(is_start).flat_map(value).filter(|it| it.kind == Kind::String)
    }

    /// The Go modules that a MODULE.bazel asks for. Other Bazel modules may ask for later versions.
    fn go_versions(&self, repository: &Repository) -> Vec<Mention> {
        let mut versions: Vec<Mention> = Vec::new();
        for call in starlark::calls(self.tokens) {
            if call.function.text == "module"
                && let Some(path) = call.string("path")
            {
                let module = Mention::new(Role::Version, Ecosystem::Go, path, self.manifest.at(call.function.offset));
                versions.push(module.with_version(call.keyword("version").and_then(|it| self.version_in(it))));
            } else if let Some(label) = call.string("go_mod").and_then(|it| it.strip_prefix("//")) {
                let file =
                    repository.file(&self.manifest.folder().join(label.trim_start_matches(':').replace(':', "/")));
                versions.extend(
                    file.and_then(|it| go::read_module(&it, repository).ok()).into_iter().flat_map(|it| it.mentions),
                );
            }
        }
        let as_floor =
            |it: Mention| Mention { role: Role::Version, version: it.version.map(Requirement::or_later), ..it };
        versions.into_iter().filter(|it| Mention::is_tool(Ecosystem::Go, &it.name)).map(as_floor).collect()
    }
}

fn repository_of<'a>(label: &Token<'a>) -> Option<&'a str> {
    label.text.strip_prefix('@')?.split("//").next()
}

/// Whether a loaded file has rules, and not just the macros that fetch a repository's dependencies.
fn is_rule_file(label: &str) -> bool {
    let file = label.rsplit([':', '/']).next().unwrap_or(label);
    !["repositor", "deps", "dependencies", "workspace", "extension"].iter().any(|word| file.contains(word))
}
