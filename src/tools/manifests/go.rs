//! go.mod, and the Go files that list tools or have `go:generate` lines.

use super::evidence::Evidence;
use super::go_module::{self, Directive, Module};
use super::manifest::{Manifest, Unread};
use super::mention::{Mention, Role};
use super::packages;
use super::repository::Repository;
use super::scripts::Script;
use crate::tools::table::{Ecosystem, Tool, plugin_name};

pub fn read_module(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let module = Module::of(manifest, repository);
    let mention = |role: Role, directive: &Directive| {
        let mention = Mention::of_package(role, Ecosystem::Go, &directive.words[0], directive.at.clone())?;
        Some(mention.with_version(go_module::version_in(manifest, &directive.words[0], repository)))
    };
    // A module that is named like a plugin is as often required for the options that it defines.
    let role = |it: &Directive| {
        if Tool::known_as(Ecosystem::Go, &it.words[0]).is_empty() { Role::Version } else { Role::Dependency }
    };
    let tools = module.all("tool").filter_map(|it| mention(Role::Install, it));
    let required = module.all("require").filter(|it| !it.is_indirect).filter_map(|it| mention(role(it), it));
    Ok(tools.chain(required).collect())
}

pub fn read_source(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let mut script = Script::new(manifest, repository);
    let mut tools: Vec<Mention> = Vec::new();
    for (number, line) in manifest.lines() {
        if let Some(command) = line.strip_prefix("//go:generate ") {
            script.run(command, number);
        } else if let Some(import) = line.trim_start().trim_start_matches("import ").strip_prefix("_ \"") {
            let (name, at) = (import.split('"').next().unwrap_or_default(), manifest.at_line(number));
            if name.contains("/cmd/") || plugin_name(name).is_some() {
                tools.extend(packages::go(name, at.clone(), at, repository));
            }
        }
    }
    Ok(script.finish().merge(tools.into_iter().collect()))
}

#[cfg(test)]
mod tests;
