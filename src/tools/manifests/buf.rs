//! buf's files: the plugins of its templates, and the modules that it compiles.

use std::sync::Arc;

use super::evidence::Evidence;
use super::manifest::{Location, Manifest, Unread};
use super::mention::{Invocation, Mention, Role};
use super::packages;
use super::repository::Repository;
use super::requirement::Requirement;
use super::template::{Plugin, PluginKind, Template};
use crate::tools::table::{Ecosystem, Sign, plugin_name};

/// Reads a file that may be anything. It is a template if it has the name or the shape of one.
pub fn read_if_template(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let is_named = Template::is_named_so(manifest.name());
    if is_named || ["plugins", "version", "out"].iter().all(|key| manifest.text.contains(key)) {
        let template = Template::read(manifest, repository);
        if is_named || template.has_its_shape() {
            return Ok(of_template(template, manifest.at_line(1), repository));
        }
    }
    Ok(Evidence::default())
}

/// Reads a file that a script gives as a template, whatever its name.
pub fn read_template(manifest: &Manifest, repository: &Repository) -> Evidence {
    of_template(Template::read(manifest, repository), manifest.at_line(1), repository)
}

/// Reads the template that a script gives `at` a place in place of a file's name.
pub fn read_inline(text: &str, at: &Location, repository: &Repository) -> Evidence {
    let in_place = Manifest::new(&at.path, "\n".repeat(at.line - 1) + text);
    of_template(Template::read(&in_place, repository), at.clone(), repository)
}

/// A module is there to be compiled, if only by `buf lint`.
pub fn read_module(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let scope = repository.schemas.just_below(manifest.folder());
    let at = manifest.at_line(1);
    Ok(Mention::of_sign(Sign::BufFile, &at).map(|it| Mention { scope: Some(scope.clone()), ..it }).collect())
}

fn of_template(template: Template, at: Location, repository: &Repository) -> Evidence {
    let template = Arc::new(template);
    let invocation = Invocation { template: Some(Arc::clone(&template)), ..Invocation::default() };
    let of_plugin = |plugin: &Plugin| Mention {
        role: Role::Run,
        output: plugin.out.clone(),
        invocation: Invocation {
            plugin: Some(plugin.name.clone()),
            options: plugin.options.clone(),
            ..invocation.clone()
        },
        ..mention(plugin, repository)
    };
    let buf = Mention::of_sign(Sign::BufFile, &at).map(|it| Mention { invocation: invocation.clone(), ..it });
    Evidence {
        mentions: template.plugins.iter().map(of_plugin).chain(buf).collect(),
        unread: template.fault.iter().cloned().collect(),
        templates: vec![Arc::clone(&template)],
        ..Evidence::default()
    }
}

fn mention(plugin: &Plugin, repository: &Repository) -> Mention {
    let at = || plugin.at.clone();
    match &plugin.kind {
        PluginKind::Remote { reference, version } => {
            let version = version.as_ref().map_or(Some(Requirement::latest(at())), |it| Requirement::plain(it, at()));
            Mention::new(Role::Run, Ecosystem::Remote, &plugin.name, at()).titled(reference).with_version(version)
        }
        PluginKind::Local(command) => {
            let package = command.iter().skip(1).find_map(|word| match command[0].as_str() {
                "go" => packages::go(word, at(), at(), repository),
                _ => packages::npm(word, at(), at()),
            });
            let written = command.iter().find(|word| plugin_name(word).is_some());
            let written = written.or(command.iter().rfind(|word| word.contains(&plugin.name)));
            let named = Mention::of_plugin(&plugin.name, at());
            match (package, written) {
                (Some(package), _) if package.version.is_some() || package.tool.known().is_some() => package,
                (_, Some(written)) => named.titled(written),
                (_, None) => named,
            }
        }
        PluginKind::BuiltIn(_) | PluginKind::Named => Mention::of_plugin(&plugin.name, at()),
    }
}

#[cfg(test)]
mod tests;
