//! The generators that no template gives: protoc's own for the languages in use, and plugins that are found or named.

use std::collections::BTreeSet;
use std::path::Path;

use super::Request;
use super::compilers::{Compiler, Compilers};
use super::generator::{Generator, Launch, is_part_of_protoc};
use super::subject::{Schema, When};
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::external::{find_plugin, find_program};
use crate::features::{GoApi, Language};
use crate::project::Project;
use crate::project::inventory::{Origin, ToolUse};
use crate::toolchain::{Ecosystem, Tool, ToolId, plugin_program};

/// The generators of protoc that stand in when nothing says which languages are in use.
const STAND_INS: [&str; 4] = ["cpp", "java", "csharp", "python"];

/// The names that one generator may go by, the usual one first.
type Names = Vec<String>;

/// The generators that a compiler is given directly. Schemas for which this is the same have the same generators.
#[derive(PartialEq)]
pub struct Direct {
    plugins: Vec<Names>,
    /// The languages in use that none of those is for.
    uncovered: Vec<Language>,
    go_api: GoApi,
    is_in_buf_module: bool,
}

impl Direct {
    /// A schema with templates, whose generators are `templated`, gets only the others that the user has named.
    pub fn new(project: &Project, schema: &Schema, templated: Option<&[&Generator]>, request: &Request) -> Self {
        let id = schema.at(When::After).id;
        let (toolset, go_api) = (project.toolset(id), project.codegen(id).go_api);
        let is_in_buf_module = schema.buf_workspaces.is_some();
        let mut direct = Self { plugins: Vec::new(), uncovered: Vec::new(), go_api, is_in_buf_module };
        request.plugins.iter().for_each(|plugin| direct.add(vec![plugin.name.clone()]));
        let is_wanted = |tool: &&ToolUse| {
            templated.is_none_or(|generators| {
                tool.origin == Origin::Declared && !generators.iter().any(|generator| is_tool(generator, &tool.tool))
            })
        };
        toolset.tools.iter().filter(is_wanted).filter_map(plugin_names).for_each(|it| direct.add(it));
        if templated.is_none() {
            direct.cover(&toolset.languages.likely(), &toolset.languages.of_tools);
        }
        direct
    }

    pub fn is_empty(&self) -> bool {
        self.plugins.is_empty() && self.uncovered.is_empty()
    }

    fn add(&mut self, names: Names) {
        if !names.iter().any(|name| self.has(name)) {
            self.plugins.push(names);
        }
    }

    fn has(&self, name: &str) -> bool {
        self.plugins.iter().flatten().any(|known| known == name)
    }

    /// Adds what no tool has brought in for `languages`. `found` are those that some tool is in use for.
    fn cover(&mut self, languages: &BTreeSet<Language>, found: &BTreeSet<Language>) {
        if languages.is_empty() {
            STAND_INS.into_iter().for_each(|name| self.add(vec![name.to_owned()]));
        }
        // All of Python's code is in the descriptor, and only its stubs spell the API out.
        if self.has("python") {
            self.add(vec!["pyi".to_owned()]);
        }
        // Rust does not imply protoc's generator, since most projects use another.
        if languages.contains(&Language::Rust) && !found.contains(&Language::Rust) {
            self.add(vec!["rust".to_owned()]);
        }
        let tools = self.plugins.iter().flatten().flat_map(|name| Tool::known_as(Ecosystem::Plugin, name));
        let covered: BTreeSet<Language> = tools.flat_map(|tool| tool.languages.iter().copied()).collect();
        self.uncovered = languages.difference(&covered).copied().collect();
    }

    /// The one that is named, or else the project's kind.
    pub fn compiler<'a>(&self, request: &Request, compilers: &'a Compilers) -> Result<Compiler<'a>, String> {
        let prefers_buf = self.is_in_buf_module && request.protoc.is_none();
        match request.buf.is_some() || (prefers_buf && compilers.buf().is_ok()) {
            true => compilers.buf().map(Compiler::Buf),
            false => compilers.protoc().map(Compiler::Protoc),
        }
    }

    /// `folder` is that of the schemas, near which a plugin may be installed.
    pub fn generators(
        &self,
        request: &Request,
        compilers: &Compilers,
        folder: &Path,
    ) -> Result<Vec<Generator>, Diagnostic> {
        let mut generators: Vec<Generator> = Vec::new();
        for names in &self.plugins {
            let mut generator = Generator::new(&names[0], launch(names, request, compilers, folder)?);
            generator.add_options(&request.options);
            let proof_options = generator.proof_options();
            proof_options
                .options
                .iter()
                .chain(proof_options.api_levels.get(&self.go_api))
                .for_each(|it| generator.default_to(it));
            generators.push(generator);
        }
        for language in &self.uncovered {
            let launch = Launch::Never("no plugin for this language was found or named".to_owned());
            generators.push(Generator { tools: Vec::new(), ..Generator::new(&language.to_string(), launch) });
        }
        Ok(generators)
    }
}

/// How to start the generator with `names`. It is an error if `--plugin` names one that is not there.
fn launch(names: &Names, request: &Request, compilers: &Compilers, folder: &Path) -> Result<Launch, Diagnostic> {
    let named = request.plugins.iter().find(|plugin| plugin.name == names[0]);
    let not_found = |what: &str| {
        Diagnostic::error(Code::Proof, format!("cannot find the plugin {what}"), "write `--plugin NAME=PATH`")
    };
    if let Some(path) = named.and_then(|plugin| plugin.path.as_ref()) {
        let found = find_program(path, paths::current()).or_else(|| find_program(&paths::absolute(path), folder));
        return found.map(Launch::Program).ok_or_else(|| not_found(&path.to_string_lossy()));
    }
    let protoc = compilers.protoc();
    if let Some(protoc) = protoc.as_ref().ok().filter(|protoc| protoc.has_built_in(&names[0])) {
        return Ok(Launch::BuiltIn(protoc.path.clone()));
    }
    let tools = Tool::known_as(Ecosystem::Plugin, &names[0]);
    let mut programs: Vec<String> = names.iter().map(|name| plugin_program(name)).collect();
    // grpc's plugins are not named in the usual way.
    let commands = tools.iter().filter_map(|tool| tool.names.get(&Ecosystem::Program)).flatten();
    programs.extend(commands.filter(|name| name.ends_with("_plugin")).cloned());
    match programs.iter().find_map(|program| find_plugin(program, folder)) {
        Some(path) => Ok(Launch::Program(path)),
        None if is_part_of_protoc(&tools) => {
            Ok(Launch::Never(protoc.err().unwrap_or_else(|| "this protoc does not have it".to_owned())))
        }
        None if named.is_some() => Err(not_found(&programs[0])),
        None => Ok(Launch::Never(format!("{} is not installed", programs[0]))),
    }
}

fn is_tool(generator: &Generator, tool: &ToolId) -> bool {
    tool.known().map_or_else(|| generator.answers_to(tool.title()), |tool| generator.tools.contains(&tool))
}

/// The names that the tool of `tool_use` has as a plugin, unless it is none.
fn plugin_names(tool_use: &ToolUse) -> Option<Names> {
    let tool = tool_use.generator().map_or_else(|| tool_use.tool.clone(), ToolId::Known);
    let names: Names = tool.plugin_names().into_iter().map(str::to_owned).collect();
    if names.is_empty() { None } else { Some(names) }
}
