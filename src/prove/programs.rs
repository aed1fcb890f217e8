//! Finds the compilers and plugins of a project on this machine, and checks that the compilers work.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::generator::{Generator, Launch, Obstacle, is_protoc_built_in};
use super::request::{CompilerKind, NamedPlugin, ProofRequest};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::words::Word;
use crate::system::disk::ancestors_in_repository;
use crate::system::disk::paths;
use crate::system::external::SearchPath;
use crate::system::external::compilers::Buf;
use crate::system::external::compilers::Protoc;
use crate::tools::table::{Ecosystem, Tool, plugin_program};
use crate::workspace::project::Setup;

/// How long one compiler process may run unless `--time-limit` says otherwise. The help text repeats the number.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(300);

/// The location of a protoc or buf program, which has not necessarily been checked to work.
#[derive(Clone, Debug, PartialEq)]
pub struct CompilerPath {
    pub kind: CompilerKind,
    pub path: PathBuf,
}

/// Finds the program that a flag such as `--protoc` names: on `PATH`, or else relative to the current folder.
pub fn find_flag_program(path: &Path) -> Option<PathBuf> {
    let search = SearchPath::default();
    search.find(path, paths::current_folder()).or_else(|| search.find(paths::absolute(path), paths::current_folder()))
}

/// Locates compilers and plugins on one search path, obeying the user's flags. It starts no program.
pub struct ProgramFinder<'a> {
    pub request: &'a ProofRequest,
    pub setup: &'a Setup,
    pub search: SearchPath,
    /// Whether the schema that the programs are for belongs to a buf module.
    pub is_in_buf_module: bool,
}

impl ProgramFinder<'_> {
    fn find(&self, name: &str) -> Option<PathBuf> {
        self.search.find(name, paths::current_folder())
    }

    /// Finds buf or protoc: the program that its flag names, or else the first on the search path.
    pub fn compiler(&self, kind: CompilerKind) -> Result<CompilerPath, Obstacle> {
        let path = match self.request.compiler_path(kind) {
            Some(given) => find_flag_program(given),
            None => self.find(kind.word()),
        };
        path.map(|path| CompilerPath { kind, path }).ok_or(Obstacle::NoCompiler(kind))
    }

    /// Finds the compiler for generators outside a buf template: the one that a flag names, or else buf if it is
    /// installed and the schema is in a buf module, or else protoc.
    pub fn default_compiler(&self) -> Result<CompilerPath, Obstacle> {
        let (request, buf) = (self.request, self.compiler(CompilerKind::Buf));
        if request.buf.is_some() || (self.is_in_buf_module && request.protoc.is_none() && buf.is_ok()) {
            buf
        } else {
            self.compiler(CompilerKind::Protoc)
        }
    }

    /// Finds the protoc that ships inside the tool `host`, such as grpcio-tools.
    pub fn bundled_compiler(&self, host: &Tool) -> Option<CompilerPath> {
        let path = host.names_in(Ecosystem::Program).find_map(|name| self.find(name))?;
        Some(CompilerPath { kind: CompilerKind::Protoc, path })
    }

    /// Returns the `--plugin` flag that names `generator`, if the user passed one.
    pub fn plugin_flag_for(&self, generator: &Generator) -> Option<&NamedPlugin> {
        // Names are compared, and not tools, because one tool may have several plugins.
        let has_same_name = |name: &str| name.replace('_', "-") == generator.plugin_name().replace('_', "-");
        self.request.plugins.iter().find(|plugin| has_same_name(&plugin.name))
    }

    /// Returns how to start the generator that a `--plugin` flag names.
    pub fn launch_from_flag(&self, plugin: &NamedPlugin) -> Launch {
        match &plugin.path {
            Some(path) => {
                find_flag_program(path).map_or_else(|| no_program_at(&path.to_string_lossy()), Launch::Program)
            }
            None => self.launch_by_name(&plugin.name, &Tool::known_as(Ecosystem::Plugin, &plugin.name)),
        }
    }

    /// Returns how to start the generator behind `--NAME_out`: as a built-in of protoc, as `protoc-gen-NAME`, or as
    /// another program that the table lists for one of `tools`.
    pub fn launch_by_name(&self, name: &str, tools: &[&Tool]) -> Launch {
        if is_protoc_built_in(name) {
            return self.compiler(CompilerKind::Protoc).map_or_else(Launch::Blocked, |it| Launch::BuiltIn(it.path));
        }
        let aliases = tools.iter().flat_map(|tool| tool.names_in(Ecosystem::Plugin));
        let spellings = aliases.filter(|alias| alias.replace('_', "-") == name.replace('_', "-"));
        // A plugin such as `grpc_cpp_plugin` is not named `protoc-gen-*`, so protoc has to be given its path.
        let others =
            tools.iter().flat_map(|tool| tool.names_in(Ecosystem::Program)).filter(|it| it.ends_with("_plugin"));
        let mut programs = [name].into_iter().chain(spellings).map(plugin_program).chain(others.map(str::to_owned));
        let found: Option<PathBuf> = programs.find_map(|program| self.find(&program));
        found.map_or_else(|| Launch::Blocked(Obstacle::NotInstalled(plugin_program(name))), Launch::Program)
    }

    /// Returns how to start a plugin whose path a script in `folder` spells as `written`. The path may be relative to
    /// any parent folder, since the script may be run from there. `fallback` is used if even the plugin's file name is
    /// a variable.
    pub fn launch_from_script(&self, written: &str, folder: &Path, fallback: Launch) -> Launch {
        let below =
            |path: &str| ancestors_in_repository(folder).find_map(|base| self.search.find(base.join(path), base));
        if !has_variable(written) {
            return below(written).map_or_else(|| no_program_at(written), Launch::Program);
        }
        // Keep the literal end of the path: `tools/NAME` of `$ROOT/tools/NAME`, or `NAME` of `$(which NAME)`.
        let last_word = written.trim_end_matches([')', '`', '}']).rsplit(' ').next().unwrap_or(written);
        let mut literal_parts: Vec<&str> = last_word.rsplit('/').take_while(|part| !has_variable(part)).collect();
        let Some(&name) = literal_parts.first() else {
            return if matches!(fallback, Launch::Program(_)) { fallback } else { no_program_at(written) };
        };
        literal_parts.reverse();
        let found = below(&literal_parts.join("/")).or_else(|| self.find(name));
        found.map_or_else(|| no_program_at(written), Launch::Program)
    }

    /// Adds the options of `--plugin-opt` to `generator`, and blocks the generator if the user skips or ignores it.
    pub fn apply_request(&self, generator: &mut Generator) {
        let options = self.request.plugin_options.iter().filter(|(name, _)| generator.answers_to(name));
        let options: Vec<String> = options.map(|(_, options)| options.clone()).collect();
        generator.options.extend(options);
        let is_named = self.plugin_flag_for(generator).is_some();
        if generator.is_among(&self.request.skipped_generators) {
            generator.launch = Launch::Blocked(Obstacle::SkippedByFlag);
        } else if !is_named && self.setup.settings.as_ref().is_some_and(|it| generator.is_among(&it.skip_generators)) {
            generator.launch = Launch::Blocked(Obstacle::SkippedBySettings);
        } else if !is_named && generator.is_among(&self.setup.ignored_tools) {
            generator.launch = Launch::Blocked(Obstacle::Ignored);
        }
    }
}

fn no_program_at(path: &str) -> Launch {
    Launch::Blocked(Obstacle::NoProgramAt(path.to_owned()))
}

/// Whether `text`, a word of a script, holds a shell variable or a command substitution.
pub fn has_variable(text: &str) -> bool {
    text.contains(['$', '`'])
}

/// A working protoc or buf, which has reported its version.
pub enum Compiler {
    Protoc(Protoc),
    Buf(Buf),
}

impl Compiler {
    /// Returns the compiler's name and version, such as `protoc 36.2`.
    pub fn title(&self) -> String {
        match self {
            Self::Protoc(protoc) => format!("protoc {}", protoc.version),
            Self::Buf(buf) => format!("buf {}", buf.version),
        }
    }

    pub fn kind(&self) -> CompilerKind {
        match self {
            Self::Protoc(_) => CompilerKind::Protoc,
            Self::Buf(_) => CompilerKind::Buf,
        }
    }

    /// Whether this is a protoc whose `--help` lists the flag `--NAME_out`.
    pub fn has_built_in(&self, name: &str) -> bool {
        matches!(self, Self::Protoc(protoc) if protoc.has_built_in(name))
    }
}

/// The compilers that a proof has probed, so that each program is asked for its version only once.
pub struct CompilerCache {
    /// Each program that was probed, with the working compiler or the error message.
    probed: Vec<(CompilerPath, Result<Compiler, String>)>,
    time_limit: Duration,
}

impl CompilerCache {
    /// Probes the compilers that `--buf` and `--protoc` name, and fails if either does not work.
    pub fn new(request: &ProofRequest) -> Result<Self, Diagnostic> {
        let mut compilers = Self { probed: Vec::new(), time_limit: request.time_limit.unwrap_or(DEFAULT_TIME_LIMIT) };
        for &kind in CompilerKind::ALL {
            let Some(given) = request.compiler_path(kind) else { continue };
            let path = find_flag_program(given).unwrap_or_else(|| paths::absolute(given));
            if let Err(cause) = compilers.probe_once(&CompilerPath { kind, path }) {
                let message = format!("cannot run {} as {kind}: {cause}", given.display());
                let remedy = format!("give `--{kind}` the path of a working {kind}");
                return Err(Diagnostic::error(Code::Proof, message, remedy));
            }
        }
        Ok(compilers)
    }

    /// Returns the compiler at `wanted`. The first call for a path starts the program to ask for its version.
    pub fn probe(&mut self, wanted: &CompilerPath) -> Result<&Compiler, Obstacle> {
        let broken = |cause| Obstacle::BrokenCompiler(wanted.kind, format!("{}: {cause}", wanted.path.display()));
        self.probe_once(wanted).as_ref().map_err(broken)
    }

    /// Returns the compiler at `wanted` if it has been probed and works. Starts no program.
    pub fn get(&self, wanted: &CompilerPath) -> Option<&Compiler> {
        self.probed.iter().find(|(path, _)| path == wanted)?.1.as_ref().ok()
    }

    /// Returns the name and version of each working compiler, such as `protoc 36.2`, sorted and without repeats.
    pub fn titles(&self) -> BTreeSet<String> {
        self.probed.iter().filter_map(|(_, compiler)| compiler.as_ref().ok()).map(Compiler::title).collect()
    }

    fn probe_once(&mut self, wanted: &CompilerPath) -> &Result<Compiler, String> {
        if let Some(index) = self.probed.iter().position(|(path, _)| path == wanted) {
            return &self.probed[index].1;
        }
        let compiler = match wanted.kind {
            CompilerKind::Protoc => Protoc::probe(wanted.path.clone(), self.time_limit).map(Compiler::Protoc),
            CompilerKind::Buf => Buf::probe(wanted.path.clone(), self.time_limit).map(Compiler::Buf),
        };
        self.probed.push((wanted.clone(), compiler.map_err(|failure| failure.to_string())));
        &self.probed[self.probed.len() - 1].1
    }
}
