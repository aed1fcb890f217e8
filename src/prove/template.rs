//! The generators of a buf template, each ready to be run into a folder of the proof's choosing.

use std::path::Path;

use super::compilers::Compilers;
use super::generator::{Generator, Launch, is_part_of_protoc};
use crate::external::find_program;
use crate::project::manifests::{Plugin, PluginKind, Template};
use crate::toolchain::{Ecosystem, Tool, plugin_program};

/// `names_protoc` is whether the user has named a protoc, which replaces any that the template names.
pub fn generators(template: &Template, compilers: &Compilers, names_protoc: bool) -> Vec<Generator> {
    let generator = |plugin: &Plugin| {
        let mut generator = Generator::new(&plugin.name, launch(template, plugin, compilers, names_protoc));
        if let PluginKind::Remote { reference, .. } = &plugin.kind {
            generator.name.clone_from(reference);
        }
        Generator { template: Some(template.path.to_path_buf()), options: plugin.options.clone(), ..generator }
    };
    let alone: Vec<(&Plugin, Generator)> = template.plugins.iter().map(|plugin| (plugin, generator(plugin))).collect();
    let with_forerunners = |(place, (plugin, generator)): (usize, &(&Plugin, Generator))| {
        let is_forerunner = |(other, it): &&(&Plugin, Generator)| {
            it.obstacle().is_none() && other.out.is_some() && other.out == plugin.out
        };
        let forerunners = alone[..place].iter().filter(is_forerunner).map(|(_, it)| it.clone());
        Generator { forerunners: forerunners.collect(), ..generator.clone() }
    };
    alone.iter().enumerate().map(with_forerunners).collect()
}

fn launch(template: &Template, plugin: &Plugin, compilers: &Compilers, names_protoc: bool) -> Launch {
    let find = |program: &str| find_program(Path::new(program), &template.working_folder);
    let is_built_in = || {
        is_part_of_protoc(&Tool::known_as(Ecosystem::Plugin, &plugin.name))
            && find(&plugin_program(&plugin.name)).is_none()
    };
    let mut entry = plugin.entry.clone();
    let command: Vec<String> = match &plugin.kind {
        PluginKind::Remote { .. } => {
            return Launch::Never("it is a remote plugin, and a proof sends nothing anywhere".to_owned());
        }
        PluginKind::Local(command) => command.clone(),
        PluginKind::BuiltIn(protoc) if !protoc.is_empty() && !names_protoc => protoc.clone(),
        PluginKind::Named if !is_built_in() => vec![plugin_program(&plugin.name)],
        PluginKind::BuiltIn(_) | PluginKind::Named => {
            let protoc: String = match compilers.protoc() {
                Ok(protoc) => protoc.path.display().to_string(),
                Err(reason) => return Launch::Never(reason),
            };
            // The oldest format has no such key.
            if template.settings.get("version").is_some_and(|version| version != "v1beta1") {
                entry.insert("protoc_path".to_owned(), protoc.clone().into());
            }
            vec![protoc]
        }
    };
    match find(&command[0]) {
        Some(_) => Launch::Entry { entry, command: command.join(" ") },
        None => Launch::Never(format!("{} is not installed", command[0])),
    }
}
