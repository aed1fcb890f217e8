//! The generators that a compiler is given directly, because no buf template lists them: those in scripts and other
//! build files, those that `--plugin` names, and the usual ones for the languages in use.

use std::collections::BTreeSet;

use super::generator::{Caveat, Generator, GeneratorRole, Launch, Obstacle, is_protoc_built_in};
use super::programs::{CompilerPath, ProgramFinder, has_variable};
use crate::engine::features::Language;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::table::{Ecosystem, Tool, ToolId, ToolKind};
use crate::workspace::project::Toolset;

/// A generator that no buf template lists, before its compiler and its default options have been chosen.
struct DirectGenerator {
    generator: Generator,
    /// The tool whose bundled protoc the project runs the generator with, such as grpcio-tools.
    host: Option<&'static Tool>,
}

/// Collects the generators of one schema that no buf template lists.
struct DirectCollector<'a> {
    toolset: &'a Toolset,
    finder: &'a ProgramFinder<'a>,
    /// The generators that the schema's buf templates list, which must not be added again.
    from_templates: Vec<&'a Generator>,
    /// Whether buf runs a template on the schema. If so, the templates are taken to list all that the project runs.
    buf_runs_template: bool,
    collected: Vec<DirectGenerator>,
}

/// Returns the generators of a schema that are not among `from_templates`, listed under the compiler that runs them.
pub fn direct_generators(
    toolset: &Toolset,
    finder: &ProgramFinder,
    from_templates: Vec<&Generator>,
    buf_runs_template: bool,
) -> Vec<(Result<CompilerPath, Obstacle>, Vec<Generator>)> {
    let mut collector = DirectCollector { toolset, finder, from_templates, buf_runs_template, collected: Vec::new() };
    collector.add_tool_uses();
    collector.add_plugin_flags();
    collector.add_language_defaults();
    let mut by_compiler: Vec<(Result<CompilerPath, Obstacle>, Vec<Generator>)> = Vec::new();
    for direct in std::mem::take(&mut collector.collected) {
        let (compiler, generator) = collector.choose_compiler_and_options(direct);
        match by_compiler.iter_mut().find(|(known, _)| *known == compiler) {
            Some((_, generators)) if generators.contains(&generator) => {}
            Some((_, generators)) => generators.push(generator),
            None => by_compiler.push((compiler, vec![generator])),
        }
    }
    by_compiler
}

impl DirectCollector<'_> {
    /// Returns the generators that the schema has so far, including those of its buf templates.
    fn generators(&self) -> impl Iterator<Item = &Generator> {
        self.from_templates.iter().copied().chain(self.collected.iter().map(|it| &it.generator))
    }

    /// Adds the generators that the project's build files name. Every command that runs a generator adds one, since its
    /// options may differ. Weaker evidence, such as an installed package, adds only a generator that is still missing.
    fn add_tool_uses(&mut self) {
        // A template that reads an export covers no source schema, so its plugins are run without the template.
        let is_for_copy = |it: &ToolUse| {
            let is_among_templated = self.from_templates.iter().any(|other| other.answers_to(it.tool.title()));
            self.toolset.export_read_by(it).is_some() && !is_among_templated
        };
        let is_direct =
            |it: &&ToolUse| (it.invocation.template.is_none() || is_for_copy(it)) && !it.reason.is_implied();
        let mut uses: Vec<&ToolUse> = self.toolset.tools.iter().filter(is_direct).collect();
        uses.sort_by_key(|it| (it.reason != UseReason::Run, it.reason));
        for tool_use in uses {
            let Some(direct) = self.generator_of(tool_use) else { continue };
            let is_same = |it: &Generator| {
                it.plugin_name() == direct.generator.name
                    || it.tools.iter().any(|it| direct.generator.tools.contains(it))
            };
            if tool_use.reason == UseReason::Run || !self.generators().any(is_same) {
                self.collected.push(direct);
            }
        }
    }

    /// Returns the generator that `tool_use` runs, or `None` if the tool is not a generator.
    fn generator_of(&self, tool_use: &ToolUse) -> Option<DirectGenerator> {
        let (invocation, bundler) = (&tool_use.invocation, tool_use.tool.known().filter(|it| it.bundles.is_some()));
        let is_bundled = bundler.is_some() && invocation.plugin.is_some();
        if tool_use.tool.kind() != ToolKind::Generator && !is_bundled {
            return None;
        }
        let tool: ToolId = tool_use.generator().map_or_else(|| tool_use.tool.clone(), ToolId::Known);
        let tools: Vec<&Tool> = Vec::from_iter(tool.known());
        let name: Option<&str> = invocation.plugin.as_deref().or(tool.plugin_names().first().copied());
        let launch = match (name, invocation.program.as_ref().zip(tool_use.at.as_ref())) {
            (None, _) => Launch::Blocked(Obstacle::NotAPlugin),
            (Some(name), Some((written, at))) => {
                self.finder.launch_from_script(written, at.folder(), self.finder.launch_by_name(name, &tools))
            }
            (Some(name), None) => self.finder.launch_by_name(name, &tools),
        };
        let mut generator = Generator { tools, ..Generator::new(name.unwrap_or(tool.title()), launch) };
        for option in invocation.each_option() {
            if has_variable(option) {
                generator.caveat = Some(Caveat::UnknownOption(option.to_owned()));
            } else {
                generator.options.push(option.to_owned());
            }
        }
        if tool_use.reason > UseReason::Nearby && self.toolset.export_read_by(tool_use).is_none() {
            self.block_beside_template(&mut generator);
        }
        Some(DirectGenerator { generator, host: bundler.or(invocation.compiler.filter(|it| it.bundles.is_some())) })
    }

    /// Blocks a generator that no command is seen to run, if buf runs a template on the schema. It is still reported.
    fn block_beside_template(&self, generator: &mut Generator) {
        if self.buf_runs_template {
            (generator.role, generator.launch) = (GeneratorRole::Extra, Launch::Blocked(Obstacle::NotShownToRun));
        }
    }

    /// Applies each `--plugin` flag to the collected generators of that name, or adds a generator if there is none.
    fn add_plugin_flags(&mut self) {
        let finder = self.finder;
        for plugin in &finder.request.plugins {
            let is_named = |generator: &Generator| finder.plugin_flag_for(generator) == Some(plugin);
            for DirectGenerator { generator, .. } in self.collected.iter_mut().filter(|it| is_named(&it.generator)) {
                generator.role = GeneratorRole::Own;
                if plugin.path.is_some() || generator.obstacle().is_some() {
                    generator.launch = finder.launch_from_flag(plugin);
                }
            }
            if !self.generators().any(is_named) {
                let generator = Generator::new(&plugin.name, finder.launch_from_flag(plugin));
                self.collected.push(DirectGenerator { generator, host: None });
            }
        }
    }

    /// Adds the usual generator of each language in use, and stub generators such as `pyi` for those whose own code
    /// does not show an API.
    fn add_language_defaults(&mut self) {
        let evidence = &self.toolset.languages;
        let has_own = self.generators().any(|it| it.role == GeneratorRole::Own);
        let role = if has_own { GeneratorRole::Extra } else { GeneratorRole::StandIn };
        let generators = || Tool::all().iter().filter(|tool| tool.kind == ToolKind::Generator);
        let implied = self.toolset.tools.iter().filter(|it| it.reason.is_implied()).filter_map(|it| it.tool.known());
        let knows_nothing = !has_own && evidence.confirmed().is_empty();
        let stand_ins = generators().filter(|it| it.stands_in && knows_nothing);
        for tool in stand_ins.chain(implied.filter(|it| it.kind == ToolKind::Generator)) {
            self.add_tool(tool, role);
        }
        for language in evidence.likely() {
            if self.covered_languages().contains(&language) {
                continue;
            }
            let mut serving = generators().filter(|tool| tool.languages.contains(&language));
            match serving.find(|tool| tool.implied || tool.is_built_in()) {
                Some(tool) => self.add_tool(tool, role),
                None => {
                    let named = Generator::new(&language.to_string(), Launch::Blocked(Obstacle::NoKnownGenerator));
                    let generator = Generator { tools: Vec::new(), role, ..named };
                    self.collected.push(DirectGenerator { generator, host: None });
                }
            }
        }
        if self.buf_runs_template {
            return;
        }
        let tools = self.collected.iter().flat_map(|it| &it.generator.tools);
        let stubs: Vec<&Tool> = tools.filter_map(|tool| Tool::named(tool.stubs.as_ref()?)).collect();
        stubs.into_iter().for_each(|tool| self.add_tool(tool, role));
    }

    /// Returns the languages for which the schema already has a generator.
    fn covered_languages(&self) -> BTreeSet<Language> {
        let known = self.generators().flat_map(|it| &it.tools).flat_map(|tool| tool.languages.clone());
        let unknown = self.toolset.tools.iter().filter(|it| it.tool.known().is_none());
        known.chain(unknown.flat_map(ToolUse::languages)).collect()
    }

    /// Adds the code generator of `tool` to those that `--prove` runs on the schema, unless it is among them already or
    /// `--ignore-tool` names the tool.
    fn add_tool(&mut self, tool: &'static Tool, role: GeneratorRole) {
        let Some(name) = tool.names_in(Ecosystem::Plugin).next() else { return };
        let is_ignored = self.finder.setup.ignored_tools.iter().any(|it| ToolId::Known(tool).matches_name(it));
        if is_ignored || self.generators().any(|it| it.tools.contains(&tool)) {
            return;
        }
        let mut generator = Generator { role, ..Generator::new(name, self.finder.launch_by_name(name, &[tool])) };
        self.block_beside_template(&mut generator);
        let mut used_tools = self.toolset.tools.iter().filter_map(|it| it.tool.known());
        let host = used_tools.find(|it| it.bundles(name) && it.languages == tool.languages);
        self.collected.push(DirectGenerator { generator, host });
    }

    /// Chooses the compiler that runs a generator, and adds the user's and the default options to the generator.
    fn choose_compiler_and_options(
        &self,
        DirectGenerator { mut generator, host }: DirectGenerator,
    ) -> (Result<CompilerPath, Obstacle>, Generator) {
        let request = self.finder.request;
        let may_choose_compiler = request.protoc.is_none() && request.buf.is_none();
        let bundled: Option<CompilerPath> =
            if may_choose_compiler { host.and_then(|it| self.finder.bundled_compiler(it)) } else { None };
        let may_be_bundled = matches!(
            generator.launch,
            Launch::BuiltIn(_) | Launch::Blocked(Obstacle::NotInstalled(_) | Obstacle::NoCompiler(_))
        );
        if let Some(host) = host.filter(|host| may_be_bundled && host.bundles(&generator.name)) {
            if let Some(compiler) = &bundled {
                generator.launch = Launch::BuiltIn(compiler.path.clone());
            } else if !is_protoc_built_in(&generator.name) {
                generator.launch = Launch::Blocked(Obstacle::BundledWith(host));
            }
        }
        let has_own_options = !generator.options.is_empty();
        self.finder.apply_request(&mut generator);
        let defaults = generator.default_options();
        if !has_own_options {
            defaults.options.iter().for_each(|option| generator.add_default_option(option));
        }
        if let Some(option) = defaults.api_levels.get(&self.toolset.codegen(Edition::E2024).go_api) {
            generator.add_default_option(option);
        }
        (bundled.map_or_else(|| self.finder.default_compiler(), Ok), generator)
    }
}
