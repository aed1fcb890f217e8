//! The generators that no template gives: those of scripts and manifests, those that are named, and the usual ones
//! for the languages in use.

use std::collections::BTreeSet;

use super::generator::{Caveat, Generator, Launch, Standing, is_part_of_protoc};
use super::lineup::Lineup;
use super::obstacle::{CompilerKind, Obstacle};
use super::programs::{CompilerPath, Finder, has_variable};
use crate::engine::features::Language;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{Origin, ToolUse};
use crate::tools::table::{Ecosystem, Tool, ToolId, ToolKind};
use crate::workspace::project::Toolset;

/// A generator, and the compiler with protoc inside it that the project runs it with.
struct Entry {
    generator: Generator,
    host: Option<&'static Tool>,
}

pub struct Direct<'a> {
    pub toolset: &'a Toolset,
    pub finder: &'a Finder<'a>,
    /// Those of the templates that cover the schema.
    pub templated: &'a [&'a Generator],
    /// Whether buf runs those, so that they are all that `buf generate` would make.
    pub has_job: bool,
    pub is_in_buf_module: bool,
}

impl Direct<'_> {
    /// One for each compiler that is needed.
    pub fn lineups(&self) -> Vec<Lineup> {
        let mut entries: Vec<Entry> = Vec::new();
        self.add_uses(&mut entries);
        self.add_named(&mut entries);
        self.add_usual(&mut entries);
        let mut groups: Vec<(Result<CompilerPath, Obstacle>, Vec<Generator>)> = Vec::new();
        for entry in entries {
            let (compiler, generator) = self.complete(entry);
            match groups.iter_mut().find(|(known, _)| *known == compiler) {
                Some((_, generators)) if generators.contains(&generator) => {}
                Some((_, generators)) => generators.push(generator),
                None => groups.push((compiler, vec![generator])),
            }
        }
        let lineup = |(compiler, generators)| Lineup::new(compiler, self.finder.search.clone(), None, generators);
        groups.into_iter().map(lineup).collect()
    }

    fn all<'e>(&'e self, entries: &'e [Entry]) -> impl Iterator<Item = &'e Generator> {
        self.templated.iter().copied().chain(entries.iter().map(|entry| &entry.generator))
    }

    /// Each run counts by itself. Any weaker sign of a tool adds it only if it is not there yet.
    fn add_uses(&self, entries: &mut Vec<Entry>) {
        // A template that is given a copy covers no source, so its plugins are run without it.
        let is_for_copy = |it: &ToolUse| {
            let is_among_templated = self.templated.iter().any(|other| other.answers_to(it.tool.title()));
            self.toolset.copy_read_by(it).is_some() && !is_among_templated
        };
        let is_direct =
            |it: &&ToolUse| (it.invocation.template.is_none() || is_for_copy(it)) && !it.origin.is_implied();
        let mut uses: Vec<&ToolUse> = self.toolset.tools.iter().filter(is_direct).collect();
        uses.sort_by_key(|it| (it.origin != Origin::Run, it.origin));
        for tool_use in uses {
            let Some(entry) = self.entry(tool_use) else { continue };
            let is_same = |it: &Generator| {
                it.plugin_name() == entry.generator.name || it.tools.iter().any(|it| entry.generator.tools.contains(it))
            };
            if tool_use.origin == Origin::Run || !self.all(entries).any(is_same) {
                entries.push(entry);
            }
        }
    }

    /// None unless `tool_use` is that of a generator.
    fn entry(&self, tool_use: &ToolUse) -> Option<Entry> {
        let (invocation, inside) = (&tool_use.invocation, tool_use.tool.known().filter(|it| it.bundles.is_some()));
        let is_bundled = inside.is_some() && invocation.plugin.is_some();
        if tool_use.tool.kind() != ToolKind::Generator && !is_bundled {
            return None;
        }
        let tool: ToolId = tool_use.generator().map_or_else(|| tool_use.tool.clone(), ToolId::Known);
        let tools: Vec<&Tool> = Vec::from_iter(tool.known());
        let name: Option<&str> = invocation.plugin.as_deref().or(tool.plugin_names().first().copied());
        let launch = match (name, invocation.program.as_ref().zip(tool_use.at.as_ref())) {
            (None, _) => Launch::Never(Obstacle::NoPlugin),
            (Some(name), Some((written, at))) => {
                self.finder.script_launch(written, at.folder(), self.finder.launch(name, &tools))
            }
            (Some(name), None) => self.finder.launch(name, &tools),
        };
        let mut generator = Generator { tools, ..Generator::new(name.unwrap_or(tool.title()), launch) };
        for option in invocation.each_option() {
            if has_variable(option) {
                generator.caveat = Some(Caveat::UnknownOption(option.to_owned()));
            } else {
                generator.options.push(option.to_owned());
            }
        }
        if tool_use.origin > Origin::Nearby && self.toolset.copy_read_by(tool_use).is_none() {
            self.set_aside(&mut generator);
        }
        Some(Entry { generator, host: inside.or(invocation.compiler.filter(|it| it.bundles.is_some())) })
    }

    /// Beside a template, a generator that nothing is seen to run is only accounted for.
    fn set_aside(&self, generator: &mut Generator) {
        if self.has_job {
            (generator.standing, generator.launch) = (Standing::Extra, Launch::Never(Obstacle::NotShownToRun));
        }
    }

    fn add_named(&self, entries: &mut Vec<Entry>) {
        for plugin in &self.finder.request.plugins {
            let is_it = |generator: &Generator| self.finder.named(generator) == Some(plugin);
            for Entry { generator, .. } in entries.iter_mut().filter(|it| is_it(&it.generator)) {
                generator.standing = Standing::Own;
                if plugin.path.is_some() || generator.obstacle().is_some() {
                    generator.launch = self.finder.named_launch(plugin);
                }
            }
            if !self.all(entries).any(is_it) {
                let generator = Generator::new(&plugin.name, self.finder.named_launch(plugin));
                entries.push(Entry { generator, host: None });
            }
        }
    }

    /// Adds the generators that come with the languages, and the stubs of those whose code shows no API.
    fn add_usual(&self, entries: &mut Vec<Entry>) {
        let evidence = &self.toolset.languages;
        let has_own = self.all(entries).any(|it| it.standing == Standing::Own);
        let standing = if has_own { Standing::Extra } else { Standing::StandIn };
        let generators = || Tool::all().iter().filter(|tool| tool.kind == ToolKind::Generator);
        let implied = self.toolset.tools.iter().filter(|it| it.origin.is_implied()).filter_map(|it| it.tool.known());
        let knows_nothing = !has_own && evidence.shown().is_empty();
        let stand_ins = generators().filter(|it| it.stands_in && knows_nothing);
        for tool in stand_ins.chain(implied.filter(|it| it.kind == ToolKind::Generator)) {
            self.add_tool(tool, standing, entries);
        }
        for language in evidence.likely() {
            if self.covered(entries).contains(&language) {
                continue;
            }
            let mut serving = generators().filter(|tool| tool.languages.contains(&language));
            match serving.find(|tool| tool.implied || tool.is_built_in()) {
                Some(tool) => self.add_tool(tool, standing, entries),
                None => {
                    let generator = Generator::new(&language.to_string(), Launch::Never(Obstacle::OnlyLanguage));
                    entries
                        .push(Entry { generator: Generator { tools: Vec::new(), standing, ..generator }, host: None });
                }
            }
        }
        if self.has_job {
            return;
        }
        let tools = entries.iter().flat_map(|it| &it.generator.tools);
        let stubs: Vec<&Tool> = tools.filter_map(|tool| Tool::named(tool.stubs.as_ref()?)).collect();
        stubs.into_iter().for_each(|tool| self.add_tool(tool, standing, entries));
    }

    fn covered(&self, entries: &[Entry]) -> BTreeSet<Language> {
        let of_table = self.all(entries).flat_map(|it| &it.tools).flat_map(|tool| tool.languages.clone());
        let unknown = self.toolset.tools.iter().filter(|it| it.tool.known().is_none());
        of_table.chain(unknown.flat_map(ToolUse::languages)).collect()
    }

    fn add_tool(&self, tool: &'static Tool, standing: Standing, entries: &mut Vec<Entry>) {
        let Some(name) = tool.names_in(Ecosystem::Plugin).next() else { return };
        let is_ignored = self.finder.setup.ignored_tools.iter().any(|it| ToolId::Known(tool).answers_to(it));
        if is_ignored || self.all(entries).any(|it| it.tools.contains(&tool)) {
            return;
        }
        let mut generator = Generator { standing, ..Generator::new(name, self.finder.launch(name, &[tool])) };
        self.set_aside(&mut generator);
        let mut found = self.toolset.tools.iter().filter_map(|it| it.tool.known());
        let host = found.find(|it| it.bundles(name) && it.languages == tool.languages);
        entries.push(Entry { generator, host });
    }

    /// Settles the compiler and the options.
    fn complete(&self, Entry { mut generator, host }: Entry) -> (Result<CompilerPath, Obstacle>, Generator) {
        let request = self.finder.request;
        let is_free = request.protoc.is_none() && request.buf.is_none();
        let bundled: Option<CompilerPath> =
            if is_free { host.and_then(|it| self.finder.bundled_compiler(it)) } else { None };
        let is_sought = matches!(
            generator.launch,
            Launch::BuiltIn(_) | Launch::Never(Obstacle::NotInstalled(_) | Obstacle::NoCompiler(_))
        );
        if let Some(host) = host.filter(|host| is_sought && host.bundles(&generator.name)) {
            if let Some(compiler) = &bundled {
                generator.launch = Launch::BuiltIn(compiler.path.clone());
            } else if !is_part_of_protoc(&generator.name) {
                generator.launch = Launch::Never(Obstacle::Inside(host));
            }
        }
        let has_own_options = !generator.options.is_empty();
        self.finder.apply_request(&mut generator);
        let usual = generator.proof_options();
        if !has_own_options {
            usual.options.iter().for_each(|option| generator.default_to(option));
        }
        if let Some(option) = usual.api_levels.get(&self.toolset.codegen(Edition::E2024).go_api) {
            generator.default_to(option);
        }
        (bundled.map_or_else(|| self.compiler(), Ok), generator)
    }

    /// The one that is named, or else the project's kind.
    fn compiler(&self) -> Result<CompilerPath, Obstacle> {
        let (request, buf) = (self.finder.request, self.finder.compiler(CompilerKind::Buf));
        if request.buf.is_some() || (self.is_in_buf_module && request.protoc.is_none() && buf.is_ok()) {
            buf
        } else {
            self.finder.compiler(CompilerKind::Protoc)
        }
    }
}
