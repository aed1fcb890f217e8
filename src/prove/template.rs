//! The generators that a project's buf templates (`buf.gen.yaml`) run on a schema.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use serde_json::Value;

use super::generator::{Caveat, Generator, Launch, Obstacle, is_protoc_built_in};
use super::programs::ProgramFinder;
use super::request::CompilerKind;
use crate::engine::finding::Finding;
use crate::system::disk::paths;
use crate::tools::manifests::{PluginKind, Template, TemplateInput, TemplatePlugin, UnreadCause};
use crate::tools::table::plugin_program;
use crate::tools::yaml::bad_configuration;
use crate::workspace::project::Toolset;

/// The keys of a `plugins` entry that say which program buf starts, in any version of `buf.gen.yaml`.
const LAUNCH_KEYS: [&str; 8] =
    ["remote", "revision", "local", "protoc_builtin", "protoc_path", "plugin", "name", "path"];

/// A buf template together with one of its `inputs`. The proof runs buf separately for each such pair.
#[derive(Clone)]
pub struct TemplateJob {
    pub template: Arc<Template>,
    /// An index into `Template::inputs`. One past the end stands for an input that the template does not list.
    input_index: usize,
    /// The folder that buf treats as the module when there is no `buf.yaml`, if that folder is known.
    pub implicit_module: Option<PathBuf>,
}

impl PartialEq for TemplateJob {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.template, &other.template)
            && (self.input_index, &self.implicit_module) == (other.input_index, &other.implicit_module)
    }
}

impl TemplateJob {
    /// Returns the template's input for this job, or an input without any filter if the template does not list it.
    pub fn input(&self) -> &TemplateInput {
        static EVERYTHING: LazyLock<TemplateInput> = LazyLock::new(TemplateInput::default);
        self.template.inputs.get(self.input_index).unwrap_or(&EVERYTHING)
    }

    /// Whether the template or its input restricts generation to certain protobuf types.
    pub fn filters_types(&self) -> bool {
        self.template.filters_types(self.input())
    }

    /// Returns a generator for each plugin of the template, to be run by buf.
    pub fn generators_for_buf(&self, finder: &ProgramFinder) -> Vec<Generator> {
        let mut generators: Vec<Generator> = Vec::new();
        for plugin in &self.template.plugins {
            let mut generator = plugin_generator(&self.template, plugin, finder);
            generator.launch = launch_through_buf(&self.template, plugin, &generator);
            let earlier = self.template.plugins.iter().zip(&generators);
            let with_same_out = earlier.filter(|(other, it)| it.obstacle().is_none() && other.out == plugin.out);
            generator.predecessors =
                with_same_out.map(|(_, it)| Generator { predecessors: Vec::new(), ..it.clone() }).collect();
            generators.push(generator);
        }
        generators
    }

    /// Returns a generator for each plugin of the template, to be run by protoc because buf is missing.
    pub fn generators_for_protoc(&self, finder: &ProgramFinder) -> Vec<Generator> {
        let for_protoc = |plugin: &TemplatePlugin| {
            let mut generator = plugin_generator(&self.template, plugin, finder);
            if self.template.managed.is_some() || self.filters_types() {
                generator.caveat = Some(Caveat::WithoutBuf);
            }
            if let Launch::TemplateEntry { command, .. } = &generator.launch {
                generator.launch = match (&plugin.kind, command.as_slice()) {
                    (PluginKind::BuiltIn(_), [protoc]) => Launch::BuiltIn(protoc.into()),
                    (_, [program]) => Launch::Program(program.into()),
                    _ => Launch::Blocked(Obstacle::NeedsBuf),
                };
            }
            generator
        };
        self.template.plugins.iter().map(for_protoc).collect()
    }
}

/// Fails if one of the buf templates that apply to a schema could not be parsed.
pub fn check_templates(toolset: &Toolset) -> Result<(), Finding> {
    for fault in toolset.templates.iter().filter_map(|template| template.error.as_ref()) {
        if let UnreadCause::Unreadable(cause) = &fault.cause {
            return Err(Finding::on_line(paths::display(&fault.at.path), fault.at.line, bad_configuration(cause)));
        }
    }
    Ok(())
}

/// Returns every pair of a buf template and an input by which the project generates code for the file `schema`.
pub fn template_jobs(toolset: &Toolset, schema: &Path) -> Vec<TemplateJob> {
    toolset.templates.iter().flat_map(|template| jobs_of_template(template, toolset, schema)).collect()
}

/// Returns a job for each input of `template` that may hold `schema`, since buf generates code for every input.
fn jobs_of_template(template: &Arc<Template>, toolset: &Toolset, schema: &Path) -> Vec<TemplateJob> {
    let job = |input_index: usize, module: Option<&Path>| TemplateJob {
        template: Arc::clone(template),
        input_index,
        implicit_module: module.map(Path::to_owned),
    };
    let covering = template.inputs.iter().enumerate().filter(|(_, input)| input.may_cover(schema));
    let jobs: Vec<TemplateJob> = covering.map(|(index, input)| job(index, input.implicit_module())).collect();
    if !jobs.is_empty() {
        return jobs;
    }
    // The template may still apply: it may list no inputs, or a script may pass another input to `buf generate`.
    let is_this_template = |other: &Arc<Template>| Arc::ptr_eq(other, template);
    let uses = toolset.tools.iter().filter(|it| it.invocation.template.as_ref().is_some_and(is_this_template));
    let inputs = uses.flat_map(|it| &it.scope.inputs).filter(|input| input.covers(schema));
    let given: Vec<&PathBuf> = inputs.flat_map(|input| &input.paths).filter(|it| schema.starts_with(it)).collect();
    if !template.inputs.is_empty() && given.is_empty() {
        return Vec::new();
    }
    let reads_working_folder = template.inputs.is_empty() && given.iter().all(|it| **it == template.working_folder);
    vec![job(template.inputs.len(), if reads_working_folder { Some(&template.working_folder) } else { None })]
}

/// Turns a template's plugin into a generator. `--plugin NAME` replaces a plugin that cannot be run, and `--plugin
/// NAME=PATH` replaces any plugin of that name.
fn plugin_generator(template: &Template, plugin: &TemplatePlugin, finder: &ProgramFinder) -> Generator {
    let mut generator = Generator::new(&plugin.name, plugin_launch(template, plugin, finder));
    generator.template = Some(template.path.to_path_buf());
    generator.options.clone_from(&plugin.options);
    if let PluginKind::Remote { reference, .. } = &plugin.kind {
        generator.name.clone_from(reference);
    }
    if let Some(flag) = finder.plugin_flag_for(&generator)
        && (flag.path.is_some() || generator.obstacle().is_some())
    {
        generator.name = generator.plugin_name().to_owned();
        generator.launch = finder.launch_from_flag(flag);
    }
    finder.apply_request(&mut generator);
    generator
}

/// Returns how to start a template's plugin as the template says. `--protoc` replaces any protoc that it names.
fn plugin_launch(template: &Template, plugin: &TemplatePlugin, finder: &ProgramFinder) -> Launch {
    let find = |program: &str| finder.search.find(program, &template.working_folder);
    let mut command: Vec<String> = match &plugin.kind {
        PluginKind::Remote { .. } => return Launch::Blocked(Obstacle::Remote),
        PluginKind::Local(command) => command.clone(),
        PluginKind::BuiltIn(protoc) if !protoc.is_empty() && finder.request.protoc.is_none() => protoc.clone(),
        PluginKind::Named if !is_protoc_built_in(&plugin.name) || find(&plugin_program(&plugin.name)).is_some() => {
            vec![plugin_program(&plugin.name)]
        }
        PluginKind::BuiltIn(_) | PluginKind::Named => {
            return finder.compiler(CompilerKind::Protoc).map_or_else(Launch::Blocked, |it| Launch::BuiltIn(it.path));
        }
    };
    match find(&command[0]) {
        Some(path) => command[0] = path.to_string_lossy().into_owned(),
        None if command[0].contains(std::path::is_separator) => {
            return Launch::Blocked(Obstacle::NoProgramAt(command[0].clone()));
        }
        None => return Launch::Blocked(Obstacle::NotInstalled(command[0].clone())),
    }
    Launch::TemplateEntry { entry: plugin.entry.clone(), command }
}

/// Returns the template entry of `plugin`, edited so that buf starts the program that was chosen for `generator`.
fn launch_through_buf(template: &Template, plugin: &TemplatePlugin, generator: &Generator) -> Launch {
    let version: Option<&str> = template.settings.get("version").and_then(Value::as_str);
    let text = |path: &PathBuf| path.to_string_lossy().into_owned();
    let name = || generator.name.clone();
    let (program, keys): (&PathBuf, Vec<(&str, String)>) = match (&generator.launch, version) {
        (Launch::BuiltIn(protoc), Some("v2")) => {
            (protoc, vec![("protoc_builtin", name()), ("protoc_path", text(protoc))])
        }
        (Launch::BuiltIn(protoc), Some("v1")) => (protoc, vec![("name", name()), ("protoc_path", text(protoc))]),
        // A `v1beta1` template has no key for the path of protoc.
        (Launch::BuiltIn(protoc), _) => (protoc, vec![("name", name())]),
        (Launch::Program(path), Some("v2")) => (path, vec![("local", text(path))]),
        (Launch::Program(path), _) => (path, vec![("name", name()), ("path", text(path))]),
        (launch, _) => return launch.clone(),
    };
    let mut entry = plugin.entry.clone();
    entry.retain(|key, _| !LAUNCH_KEYS.contains(&key.as_str()));
    entry.extend(keys.into_iter().map(|(key, value)| (key.to_owned(), value.into())));
    Launch::TemplateEntry { entry, command: vec![text(program)] }
}
