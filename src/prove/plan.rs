//! Which generators each schema is taken through, and by which compiler.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Request;
use super::compilers::{Compiler, Compilers};
use super::generator::{Generator, Launch, NamedPlugin, short_name};
use super::subject::{Schema, Subject, When};
use super::template::{Input, Template};
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::external::{find_plugin, find_program};
use crate::features::{GoApi, Language};
use crate::finding::Finding;
use crate::project::inventory::ToolName;
use crate::project::{Project, ToolOrigin, UsedTool};
use crate::toolchain::{Ecosystem, Tool};
use crate::words::join;

/// The generators of protoc that stand in when nothing says which languages are in use.
const STAND_INS: [&str; 5] = ["cpp", "java", "csharp", "python", "pyi"];

pub struct Plan<'a> {
    pub generators: Vec<Generator>,
    pub suites: Vec<Suite<'a>>,
    /// The schemas that no generator is run on.
    pub unserved: Vec<&'a Schema>,
}

/// Generators that one start of a compiler can run, and the schemas that they are for.
pub struct Suite<'a> {
    /// None if there is none, and so no generator can run.
    pub compiler: Option<Compiler<'a>>,
    /// With the place of the input among the template's.
    template: Option<(Arc<Template>, usize)>,
    /// Indexes into [`Plan::generators`].
    pub generators: Vec<usize>,
    pub schemas: Vec<&'a Schema>,
}

impl Suite<'_> {
    pub fn template(&self) -> Option<(&Template, &Input)> {
        self.template.as_ref().map(|(template, input)| (&**template, &template.inputs[*input]))
    }

    /// Whether its schemas may be generated a few at a time.
    pub fn is_divisible(&self) -> bool {
        self.template().is_none_or(|(template, input)| !template.filters_types(input))
    }
}

/// What decides the generators of schemas outside a template.
#[derive(PartialEq)]
struct Wish {
    /// For each generator, the names that it may go by.
    plugins: Vec<Vec<String>>,
    /// The languages in use that none of those is for.
    uncovered: Vec<Language>,
    go_api: GoApi,
    is_in_buf_module: bool,
}

enum Key {
    Input(PathBuf, usize),
    Wish(Wish),
}

impl<'a> Plan<'a> {
    pub fn new(
        subject: &Subject,
        schemas: &'a [Schema],
        request: &'a Request,
        compilers: &'a Compilers,
    ) -> Result<Self, Finding> {
        let project = &subject.tree(When::After).side.workspace.project;
        let plan = Self { generators: Vec::new(), suites: Vec::new(), unserved: Vec::new() };
        let mut planner = Planner { plan, keys: Vec::new(), templates: BTreeMap::new(), project, request, compilers };
        schemas.iter().try_for_each(|schema| planner.add(schema))?;
        Ok(planner.plan)
    }

    /// What will be started, a line for each suite.
    pub fn descriptions(&self) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for suite in &self.suites {
            let generators = suite.generators.iter().map(|&index| &self.generators[index]);
            let runnable = join(generators.filter(|it| it.obstacle().is_none()).map(Generator::description));
            let Some(compiler) = suite.compiler.filter(|_| !runnable.is_empty()) else { continue };
            let template = suite.template().map(|(template, _)| format!(" for {}", paths::shown(&template.path)));
            let (title, path) = (compiler.title(), compiler.path().display());
            let line = format!("{title} ({path}){} with {runnable}", template.unwrap_or_default());
            lines.extend((!lines.contains(&line)).then_some(line));
        }
        lines
    }
}

struct Planner<'a, 'p> {
    plan: Plan<'a>,
    /// One for each suite.
    keys: Vec<Key>,
    templates: BTreeMap<PathBuf, Arc<Template>>,
    project: &'p Project,
    request: &'a Request,
    compilers: &'a Compilers,
}

impl<'a> Planner<'a, '_> {
    fn add(&mut self, schema: &'a Schema) -> Result<(), Finding> {
        let id = schema.at(When::After).id;
        let file = &self.project.targets[id.0];
        let mut suites: Vec<usize> = Vec::new();
        for path in &self.project.toolset(id).templates {
            let template = self.template(path)?;
            let input = template.inputs.iter().position(|input| input.covers(&file.path));
            suites.extend(input.map(|input| self.template_suite(&template, input)));
        }
        // With `--protoc` and no buf, the languages of the templates are the next best thing.
        let has_template = !suites.is_empty() && (self.compilers.buf().is_ok() || self.request.protoc.is_none());
        let wish = self.wish(schema, has_template, &suites);
        if !wish.plugins.is_empty() || !wish.uncovered.is_empty() {
            suites.push(self.wished_suite(wish, file.folder())?);
        }
        if suites.iter().all(|&suite| self.plan.suites[suite].generators.is_empty()) {
            self.plan.unserved.push(schema);
        }
        suites.into_iter().for_each(|suite| self.plan.suites[suite].schemas.push(schema));
        Ok(())
    }

    fn template(&mut self, path: &Path) -> Result<Arc<Template>, Finding> {
        if !self.templates.contains_key(path) {
            let config = self.project.roots.configs.at(path.parent().unwrap_or(path))?;
            self.templates.insert(path.to_owned(), Arc::new(Template::read(path, config.repository.as_deref())?));
        }
        Ok(Arc::clone(&self.templates[path]))
    }

    fn template_suite(&mut self, template: &Arc<Template>, input: usize) -> usize {
        let is_it = |key: &Key| matches!(key, Key::Input(path, place) if (path, *place) == (&template.path, input));
        self.keys.iter().position(is_it).unwrap_or_else(|| {
            let mut generators = template.generators(self.compilers, self.request.protoc.is_some());
            generators.iter_mut().for_each(|generator| self.add_options(generator));
            let (key, compiler) = (Key::Input(template.path.clone(), input), self.compilers.buf().map(Compiler::Buf));
            self.new_suite(key, compiler, Some((Arc::clone(template), input)), generators)
        })
    }

    /// The generators of a schema other than those of `suites`, its templates.
    fn wish(&self, schema: &Schema, has_template: bool, suites: &[usize]) -> Wish {
        let id = schema.at(When::After).id;
        let toolset = self.project.toolset(id);
        let in_templates = suites.iter().flat_map(|&suite| &self.plan.suites[suite].generators);
        let is_extra = |tool: &UsedTool| {
            tool.origin == ToolOrigin::Declared
                && !in_templates.clone().any(|&it| is_tool(&self.plan.generators[it], &tool.name))
        };
        let tools = toolset.tools.iter().filter(|tool| !has_template || is_extra(tool));
        let mut wanted: Vec<Vec<String>> = tools.filter_map(|tool| plugin_names(&tool.name)).collect();
        let languages = if has_template { BTreeSet::new() } else { toolset.likely_languages() };
        let is_uncovered = |language: &Language| {
            let names = wanted.iter().flatten().chain(self.request.plugins.iter().map(|plugin| &plugin.name));
            let mut known = names.flat_map(|name| Tool::known_as(Ecosystem::Plugin, name));
            !known.any(|tool| tool.languages.contains(language))
        };
        let mut uncovered: Vec<Language> = languages.iter().copied().filter(is_uncovered).collect();

        let mut built_in: Vec<&str> = Vec::new();
        if !has_template && languages.is_empty() {
            built_in.extend(STAND_INS);
        }
        // All of Python's code is in the descriptor, and only its stubs spell the API out.
        if wanted.iter().flatten().any(|name| name == "python") {
            built_in.push("pyi");
        }
        // Rust does not imply protoc's generator, since most use another.
        if uncovered.contains(&Language::Rust) && !toolset.tool_languages.contains(&Language::Rust) {
            uncovered.retain(|language| *language != Language::Rust);
            built_in.push("rust");
        }
        wanted.extend(built_in.into_iter().map(|name| vec![name.to_owned()]));
        let mut plugins: Vec<Vec<String>> = Vec::new();
        for names in self.request.plugins.iter().map(|plugin| vec![plugin.name.clone()]).chain(wanted) {
            if !plugins.iter().flatten().any(|name| names.contains(name)) {
                plugins.push(names);
            }
        }
        let go_api = self.project.codegen(id).go_api;
        Wish { plugins, uncovered, go_api, is_in_buf_module: schema.buf_workspaces.is_some() }
    }

    fn wished_suite(&mut self, wish: Wish, folder: &Path) -> Result<usize, Finding> {
        if let Some(known) = self.keys.iter().position(|key| matches!(key, Key::Wish(known) if *known == wish)) {
            return Ok(known);
        }
        let Request { protoc, buf, .. } = self.request;
        let is_for_buf = buf.is_some() || (wish.is_in_buf_module && protoc.is_none() && self.compilers.buf().is_ok());
        let compiler = if is_for_buf {
            self.compilers.buf().map(Compiler::Buf)
        } else {
            self.compilers.protoc().map(Compiler::Protoc)
        };
        let mut generators: Vec<Generator> = Vec::new();
        for names in &wish.plugins {
            let mut generator = self.find(names, folder)?;
            self.add_options(&mut generator);
            let habits = generator.habits();
            let api_option = habits.api_levels.get(&wish.go_api);
            habits.options.iter().chain(api_option).for_each(|option| generator.default_to(option));
            generators.push(generator);
        }
        generators.extend(wish.uncovered.iter().map(|language| Generator {
            tools: Vec::new(),
            ..Generator::new(
                &language.to_string(),
                Launch::Never("no plugin for this language was found or named".into()),
            )
        }));
        Ok(self.new_suite(Key::Wish(wish), compiler, None, generators))
    }

    /// The generator that goes by one of `names`. It is an error if `--plugin` names a program that is not there.
    fn find(&self, names: &[String], folder: &Path) -> Result<Generator, Diagnostic> {
        let generator = |launch: Launch| Generator::new(&names[0], launch);
        let named = self.request.plugins.iter().find(|plugin| plugin.name == names[0]);
        let not_found = |what: String| {
            Diagnostic::error(Code::Proof, format!("cannot find the plugin {what}"), "write `--plugin NAME=PATH`")
        };
        if let Some(NamedPlugin { path: Some(path), .. }) = named {
            let found = find_program(path, paths::current()).or_else(|| find_program(&paths::absolute(path), folder));
            return Ok(generator(Launch::Program(found.ok_or_else(|| not_found(path.display().to_string()))?)));
        }
        let protoc = self.compilers.protoc();
        if let Some(protoc) = protoc.as_ref().ok().filter(|protoc| protoc.has_built_in(&names[0])) {
            return Ok(generator(Launch::BuiltIn(protoc.path.clone())));
        }
        let absent = generator(Launch::Never(format!("protoc-gen-{} is not installed", names[0])));
        let commands = absent.tools.iter().filter_map(|tool| tool.names.get(&Ecosystem::Program)).flatten();
        let plugins = names.iter().map(|name| format!("protoc-gen-{name}"));
        let mut programs = plugins.chain(commands.filter(|name| name.ends_with("_plugin")).cloned());
        Ok(match (programs.find_map(|program| find_plugin(&program, folder)), protoc) {
            (Some(path), _) => generator(Launch::Program(path)),
            (None, Err(reason)) if absent.is_part_of_protoc() => generator(Launch::Never(reason)),
            (None, _) if named.is_some() => return Err(not_found(format!("protoc-gen-{}", names[0]))),
            (None, _) if absent.is_part_of_protoc() => generator(Launch::Never("this protoc does not have it".into())),
            (None, _) => absent,
        })
    }

    fn add_options(&self, generator: &mut Generator) {
        let added = self.request.options.iter().filter(|(name, _)| generator.answers_to(name));
        let added: Vec<String> = added.map(|(_, options)| options.clone()).collect();
        generator.options.extend(added);
    }

    fn new_suite(
        &mut self,
        key: Key,
        compiler: Result<Compiler<'a>, String>,
        template: Option<(Arc<Template>, usize)>,
        generators: Vec<Generator>,
    ) -> usize {
        let mut indexes: Vec<usize> = Vec::new();
        for mut generator in generators {
            let is_among = |names: &[String]| names.iter().any(|name| generator.answers_to(name));
            if is_among(&self.request.skipped) {
                generator.launch = Launch::Never("`--skip-generator` names it".to_owned());
            } else if generator.template.is_some() && is_among(&self.project.setup.ignored_tools) {
                generator.launch = Launch::Never("it is among the tools to ignore".to_owned());
            } else if let (Err(reason), None) = (&compiler, generator.obstacle()) {
                generator.launch = Launch::Never(reason.clone());
            }
            let all = &mut self.plan.generators;
            let index = all.iter().position(|known| *known == generator).unwrap_or(all.len());
            all.extend((index == all.len()).then_some(generator));
            indexes.extend((!indexes.contains(&index)).then_some(index));
        }
        self.keys.push(key);
        self.plan.suites.push(Suite { compiler: compiler.ok(), template, generators: indexes, schemas: Vec::new() });
        self.plan.suites.len() - 1
    }
}

fn is_tool(generator: &Generator, tool: &ToolName) -> bool {
    match tool {
        ToolName::Known(tool) => generator.tools.contains(tool),
        ToolName::Unknown(written) => generator.answers_to(written),
    }
}

/// The names that `tool` has as a plugin, unless it is none.
fn plugin_names(tool: &ToolName) -> Option<Vec<String>> {
    match tool {
        ToolName::Known(tool) => tool.names.get(&Ecosystem::Plugin).cloned(),
        ToolName::Unknown(written) => Some(vec![short_name(written)]),
    }
}
