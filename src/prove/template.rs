//! The generators of a buf template, each ready to be run into a folder of the proof's choosing.

use std::path::PathBuf;

use serde_json::Value;

use super::generator::{Caveat, Generator, Launch, is_part_of_protoc};
use super::lineup::{Lineup, TemplateJob};
use super::obstacle::{CompilerKind, Obstacle};
use super::programs::Finder;
use crate::tools::manifests::{Plugin, PluginKind, Template};
use crate::tools::table::plugin_program;

/// The keys by which an entry says what to start, in any version.
const LAUNCH_KEYS: [&str; 8] =
    ["remote", "revision", "local", "protoc_builtin", "protoc_path", "plugin", "name", "path"];

/// With `--protoc` and no buf, protoc runs the plugins that it can.
pub fn lineup(job: TemplateJob, finder: &Finder) -> Lineup {
    let (template, buf) = (&job.template, finder.compiler(CompilerKind::Buf));
    let is_for_protoc = buf.is_err() && finder.request.protoc.is_some();
    let mut generators: Vec<Generator> = Vec::new();
    for plugin in &template.plugins {
        let mut generator = generator(template, plugin, finder);
        if is_for_protoc {
            if template.managed.is_some() || template.filters_types(job.input()) {
                generator.caveat = Some(Caveat::WithoutBuf);
            }
        } else {
            generator.launch = as_entry(template, plugin, &generator);
            let earlier = template.plugins.iter().zip(&generators);
            let sharing = earlier.filter(|(other, it)| it.obstacle().is_none() && other.out == plugin.out);
            generator.forerunners =
                sharing.map(|(_, it)| Generator { forerunners: Vec::new(), ..it.clone() }).collect();
        }
        if is_for_protoc && let Launch::Entry { command, .. } = &generator.launch {
            generator.launch = match (&plugin.kind, command.as_slice()) {
                (PluginKind::BuiltIn(_), [protoc]) => Launch::BuiltIn(protoc.into()),
                (_, [program]) => Launch::Program(program.into()),
                _ => Launch::Never(Obstacle::NeedsBuf),
            };
        }
        generators.push(generator);
    }
    if is_for_protoc {
        Lineup::new(finder.compiler(CompilerKind::Protoc), finder.search.clone(), None, generators)
    } else {
        Lineup::new(buf, finder.search.clone(), Some(job), generators)
    }
}

/// `--plugin` replaces a plugin that cannot be run, and with a path any plugin of that name.
fn generator(template: &Template, plugin: &Plugin, finder: &Finder) -> Generator {
    let mut generator = Generator::new(&plugin.name, launch(template, plugin, finder));
    generator.template = Some(template.path.to_path_buf());
    generator.options.clone_from(&plugin.options);
    if let PluginKind::Remote { reference, .. } = &plugin.kind {
        generator.name.clone_from(reference);
    }
    if let Some(named) = finder.named(&generator)
        && (named.path.is_some() || generator.obstacle().is_some())
    {
        generator.name = generator.plugin_name().to_owned();
        generator.launch = finder.named_launch(named);
    }
    finder.apply_request(&mut generator);
    generator
}

/// `--protoc` replaces any protoc that the template names.
fn launch(template: &Template, plugin: &Plugin, finder: &Finder) -> Launch {
    let find = |program: &str| finder.search.find(program, &template.working_folder);
    let mut command: Vec<String> = match &plugin.kind {
        PluginKind::Remote { .. } => return Launch::Never(Obstacle::Remote),
        PluginKind::Local(command) => command.clone(),
        PluginKind::BuiltIn(protoc) if !protoc.is_empty() && finder.request.protoc.is_none() => protoc.clone(),
        PluginKind::Named if !is_part_of_protoc(&plugin.name) || find(&plugin_program(&plugin.name)).is_some() => {
            vec![plugin_program(&plugin.name)]
        }
        PluginKind::BuiltIn(_) | PluginKind::Named => {
            return finder.compiler(CompilerKind::Protoc).map_or_else(Launch::Never, |it| Launch::BuiltIn(it.path));
        }
    };
    match find(&command[0]) {
        Some(path) => command[0] = path.to_string_lossy().into_owned(),
        None if command[0].contains(std::path::is_separator) => {
            return Launch::Never(Obstacle::NotAt(command[0].clone()));
        }
        None => return Launch::Never(Obstacle::NotInstalled(command[0].clone())),
    }
    Launch::Entry { entry: plugin.entry.clone(), command }
}

/// The entry of `plugin`, changed so that it starts what `generator` does.
fn as_entry(template: &Template, plugin: &Plugin, generator: &Generator) -> Launch {
    let version: Option<&str> = template.settings.get("version").and_then(Value::as_str);
    let text = |path: &PathBuf| path.to_string_lossy().into_owned();
    let name = || generator.name.clone();
    let (program, keys): (&PathBuf, Vec<(&str, String)>) = match (&generator.launch, version) {
        (Launch::BuiltIn(protoc), Some("v2")) => {
            (protoc, vec![("protoc_builtin", name()), ("protoc_path", text(protoc))])
        }
        (Launch::BuiltIn(protoc), Some("v1")) => (protoc, vec![("name", name()), ("protoc_path", text(protoc))]),
        // The oldest format cannot name a protoc.
        (Launch::BuiltIn(protoc), _) => (protoc, vec![("name", name())]),
        (Launch::Program(path), Some("v2")) => (path, vec![("local", text(path))]),
        (Launch::Program(path), _) => (path, vec![("name", name()), ("path", text(path))]),
        (launch, _) => return launch.clone(),
    };
    let mut entry = plugin.entry.clone();
    entry.retain(|key, _| !LAUNCH_KEYS.contains(&key.as_str()));
    entry.extend(keys.into_iter().map(|(key, value)| (key.to_owned(), value.into())));
    Launch::Entry { entry, command: vec![text(program)] }
}
