//! go.mod, and the Go files that list tools or have `go:generate` lines.

use std::path::Path;

use super::scripts::Script;
use super::{Evidence, Location, Manifest, Mention, PinnedVersion, Repository, Role, Unreadable};
use crate::toolchain::{Ecosystem, Tool};

/// A line of go.mod, with the verb of its block.
struct Directive<'a> {
    verb: &'a str,
    words: Vec<&'a str>,
    is_indirect: bool,
    line: usize,
}

struct Module<'a> {
    manifest: &'a Manifest,
    directives: Vec<Directive<'a>>,
}

impl<'a> Module<'a> {
    fn parse(manifest: &'a Manifest) -> Self {
        let mut directives: Vec<Directive> = Vec::new();
        let mut block: Option<&str> = None;
        for (line, text) in manifest.lines() {
            let (code, comment) = text.split_once("//").unwrap_or((text, ""));
            let mut words = code.split([' ', '\t', '(', '"']).filter(|word| !word.is_empty());
            if code.trim_end().ends_with(['(', ')']) {
                block = words.next().filter(|_| code.trim_end().ends_with('('));
            } else if let Some(verb) = block.or_else(|| words.next()) {
                let is_indirect = comment.trim_start().starts_with("indirect");
                directives.push(Directive { verb, words: words.collect(), is_indirect, line });
            }
        }
        directives.retain(|directive| !directive.words.is_empty());
        Self { manifest, directives }
    }

    fn all(&self, verb: &'a str) -> impl Iterator<Item = &Directive<'a>> {
        self.directives.iter().filter(move |directive| directive.verb == verb)
    }

    /// The version of the module that provides `package`, after replacements. A folder or a fork has none to go by.
    fn version_of(&self, package: &str) -> Option<PinnedVersion> {
        let providers = self.all("require").filter(|it| Path::new(package).starts_with(it.words[0]));
        let required = providers.max_by_key(|it| it.words[0].len())?;
        let [module, version] = required.words[..] else { return None };
        let applies =
            |it: &&Directive| it.words[0] == module && it.words.get(1).is_some_and(|&it| it == "=>" || it == version);
        let (version, line) = match self.all("replace").find(applies) {
            None => (version, required.line),
            Some(replace) => match replace.words[..] {
                [.., "=>", other, version] if other == module => (version, replace.line),
                _ => return None,
            },
        };
        PinnedVersion::exact(version, self.manifest.at_line(line))
    }
}

pub fn read_module(manifest: &Manifest, _: &Repository) -> Result<Evidence, Unreadable> {
    let module = Module::parse(manifest);
    let mention = |role: Role, directive: &Directive| {
        let (name, at) = (directive.words[0], manifest.at_line(directive.line));
        Mention::new(role, Ecosystem::Go, name, at).with_version(module.version_of(name))
    };
    let tools = module.all("tool").filter(|it| Mention::is_tool(Ecosystem::Go, it.words[0]));
    let required = module.all("require").filter(|it| !it.is_indirect && Mention::is_tool(Ecosystem::Go, it.words[0]));
    // A module that is named like a plugin is as often required for the options that it defines.
    let role = |it: &Directive| {
        if Tool::known_as(Ecosystem::Go, it.words[0]).is_empty() { Role::Pin } else { Role::Dependency }
    };
    Ok(tools.map(|it| mention(Role::Install, it)).chain(required.map(|it| mention(role(it), it))).collect())
}

/// The tool that `go install` or `go run` means by `package`, at the version after its `@` or else in the nearest go.mod.
pub fn package(written: &str, at: Location, version_at: Location, repository: &Repository) -> Option<Mention> {
    let (name, version) = written.split_once('@').map_or((written, None), |(name, version)| (name, Some(version)));
    let name = Some(name.trim_end_matches("/...")).filter(|name| Mention::is_tool(Ecosystem::Go, name))?;
    let in_module = || {
        let mut modules = repository.above(at.path.parent()?, &["go.mod"]);
        modules.find_map(|manifest| Module::parse(&manifest).version_of(name))
    };
    let version = version.map_or_else(in_module, |version| PinnedVersion::exact(version, version_at));
    // Without an `@`, another go.mod may still give the version.
    let role = if version.is_none() && !written.contains('@') { Role::Run } else { Role::Install };
    Some(Mention::new(role, Ecosystem::Go, name, at).with_version(version))
}

/// Whether a Go file with this stem is one of those that by custom hold tools or `go:generate` lines.
pub fn may_name_tools(stem: &str) -> bool {
    !stem.contains('.') && ["tool", "gen", "proto", "doc", "dep"].iter().any(|start| stem.starts_with(start))
}

pub fn read_source(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    let mut tools: Vec<Mention> = Vec::new();
    for (number, line) in manifest.lines() {
        if let Some(command) = line.strip_prefix("//go:generate ") {
            script.run(command, number);
        } else if let Some(import) = line.trim_start().trim_start_matches("import ").strip_prefix("_ \"") {
            let name = import.split('"').next().filter(|it| it.contains("/cmd/") || Mention::plugin_in(it).is_some());
            let at = || manifest.at_line(number);
            tools.extend(name.and_then(|name| package(name, at(), at(), repository)));
        }
    }
    Ok(script.finish().merge(tools.into_iter().collect()))
}
