//! A code generator in a proof: its name and role, how it is started, and what can keep it from running.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::masks::GeneratorDefaults;
use super::request::CompilerKind;
use crate::engine::words::words;
use crate::system::shell::{self, flag};
use crate::tools::table::{Ecosystem, Tool, ToolId, plugin_short_name};
use crate::workspace::project::ExportConfig;

/// Whether the table of tools lists `--NAME_out` as built into protoc, as `cpp` and `java` are.
pub fn is_protoc_built_in(name: &str) -> bool {
    Tool::known_as(Ecosystem::Plugin, name).iter().any(|tool| tool.is_built_in())
}

words! {
    /// Why a generator takes part in a proof, which decides whether comparing its code is enough to prove anything.
    pub enum GeneratorRole {
        /// The project uses the generator, or the user has named it.
        Own = "own",
        /// The usual generator for a language, run because no generator of the project is known.
        StandIn = "stand-in",
        /// A generator that the project is not known to run, beside some that it does. A difference in its code fails
        /// the proof, but equal code proves nothing.
        Extra = "extra",
    }
}

impl GeneratorRole {
    /// Returns the role that a generator needs for its code to count as proof: `Own` if that is among the `roles` of
    /// the proof's generators, and otherwise `StandIn`.
    pub fn required_among(mut roles: impl Iterator<Item = Self>) -> Self {
        if roles.any(|it| it == Self::Own) { Self::Own } else { Self::StandIn }
    }
}

/// How a generator is started, or why it cannot be.
#[derive(Clone, Debug, PartialEq)]
pub enum Launch {
    /// The generator is built into the protoc at this path.
    BuiltIn(PathBuf),
    /// The generator is the plugin program at this path.
    Program(PathBuf),
    /// buf starts the generator from an entry of the `plugins` list in a template.
    TemplateEntry {
        entry: Map<String, Value>,
        /// The plugin's program, as an absolute path, followed by its arguments.
        command: Vec<String>,
    },
    /// The generator cannot be started.
    Blocked(Obstacle),
}

/// A way in which the proof runs a generator differently from the project's build. The user is warned of it.
#[derive(Clone, Debug, PartialEq)]
pub enum Caveat {
    /// protoc runs a template's plugin because buf is missing, so managed mode and type filters do not apply.
    WithoutBuf,
    /// The build script's option holds a variable, as `paths=$MODE` does, so the proof does not pass it.
    UnknownOption(String),
}

/// A code generator that a proof runs or reports as left out: a plugin, or one that is built into protoc.
#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    /// The name to show: `go`, `cpp`, or the reference of a remote plugin such as `buf.build/grpc/go`.
    pub name: String,
    /// The rows of the table of tools that match this generator. Empty for an unknown plugin.
    pub tools: Vec<&'static Tool>,
    pub role: GeneratorRole,
    /// The path of the buf template that lists the generator, if one does.
    pub template: Option<PathBuf>,
    pub launch: Launch,
    pub options: Vec<String>,
    pub caveat: Option<Caveat>,
    /// The earlier plugins of the same buf template with the same `out`. This generator may insert code into their
    /// files.
    pub predecessors: Vec<Generator>,
}

impl Generator {
    /// Creates a generator with the role `Own` and no options, and looks `name` up in the table of tools.
    pub fn new(name: &str, launch: Launch) -> Self {
        let tools = [Ecosystem::Plugin, Ecosystem::Program, Ecosystem::Remote].map(|it| Tool::known_as(it, name));
        Self {
            name: name.to_owned(),
            tools: tools.concat(),
            role: GeneratorRole::Own,
            template: None,
            launch,
            options: Vec::new(),
            caveat: None,
            predecessors: Vec::new(),
        }
    }

    /// Returns the name that `--plugin` uses for this generator. It differs from `name` only for a remote plugin.
    pub fn plugin_name(&self) -> &str {
        if !self.name.contains('/') {
            return &self.name;
        }
        let usual = self.tools.iter().find_map(|tool| tool.names_in(Ecosystem::Plugin).next());
        usual.unwrap_or_else(|| plugin_short_name(self.name.split(':').next().unwrap_or(&self.name)))
    }

    /// Whether `typed`, a name from a flag or the settings such as `go` or `protoc-gen-go`, refers to this generator.
    pub fn answers_to(&self, typed: &str) -> bool {
        let is_its_tool = Tool::named(typed).is_some_and(|tool| self.tools.contains(&tool));
        typed == self.name || plugin_short_name(typed) == self.plugin_name() || is_its_tool
    }

    /// Whether the project runs this generator on `export`, a generated copy of the schemas in an older syntax.
    pub fn reads_export(&self, export: &ExportConfig) -> bool {
        self.tools.iter().any(|&tool| export.is_read_by(&ToolId::Known(tool)))
            || export.tools.iter().any(|tool| self.answers_to(tool.title()))
    }

    /// Whether any of `names`, which the user typed, refers to this generator.
    pub fn is_among(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.answers_to(name))
    }

    /// Returns the options that `masks.toml` lists for this generator.
    pub fn default_options(&self) -> &'static GeneratorDefaults {
        GeneratorDefaults::for_tools(&self.tools)
    }

    /// Adds a `key=value` option, unless the generator already has an option with that key.
    pub fn add_default_option(&mut self, option: &str) {
        let key = |option: &str| option.split('=').next().map(str::to_owned);
        if !self.options.iter().flat_map(|given| given.split(',')).any(|given| key(given) == key(option)) {
            self.options.push(option.to_owned());
        }
    }

    /// Returns the generator's name and the command that starts it, such as `go (/usr/bin/protoc-gen-go)`.
    pub fn description(&self) -> String {
        match &self.launch {
            Launch::Program(path) => format!("{} ({})", self.name, path.display()),
            Launch::TemplateEntry { command, .. } => format!("{} ({})", self.name, command.join(" ")),
            Launch::BuiltIn(_) | Launch::Blocked(_) => self.name.clone(),
        }
    }

    /// Returns the path of the plugin, if the generator is started as a plain program.
    pub fn program(&self) -> Option<&Path> {
        if let Launch::Program(path) = &self.launch { Some(path) } else { None }
    }

    /// Returns the reason why the generator cannot be started, if there is one.
    pub fn obstacle(&self) -> Option<&Obstacle> {
        if let Launch::Blocked(obstacle) = &self.launch { Some(obstacle) } else { None }
    }
}

/// The reason why a proof does not run a generator on some or all of its schemas.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// The generator is a remote buf plugin, and running it would upload the schemas.
    Remote,
    /// The generator parses schemas by itself, as Wire does, so no compiler can start it.
    NotAPlugin,
    /// The project uses a language for which no generator is known.
    NoKnownGenerator,
    /// The project has the generator, but neither a buf template nor a script runs it on these schemas.
    NotShownToRun,
    SkippedByFlag,
    SkippedBySettings,
    /// `--ignore-tool` or the settings tell protolift to ignore the generator's tool.
    Ignored,
    /// No program with this name, such as `protoc-gen-go`, is on the search path.
    NotInstalled(String),
    /// No plugin exists at this path, which a script, a buf template or `--plugin` gives.
    NoProgramAt(String),
    /// The generator is built into this tool's own protoc, as with grpcio-tools, and the proof is not using that
    /// protoc.
    BundledWith(&'static Tool),
    /// The generator should be built into protoc, but the protoc that was found lacks it.
    NotInProtoc,
    /// The compiler that has to run the generator was not found.
    NoCompiler(CompilerKind),
    /// The compiler was found but does not work. The text is `PATH: CAUSE`.
    BrokenCompiler(CompilerKind, String),
    /// The template starts the plugin with arguments, which only buf can pass, and buf is missing.
    NeedsBuf,
    /// The old schemas import this path, which cannot be found, so they do not compile.
    MissingImport(String),
    /// Generating code from the old schemas exceeded the time limit. Holds the error message.
    TimedOut(String),
    /// The generator already fails on the old schemas. Holds the compiler's error message.
    FailsOnOldFiles(String),
    /// The proof gave up on the generator after it failed on other new schemas.
    FailedElsewhere,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Remote => write!(out, "it is a remote plugin, and a proof sends nothing anywhere"),
            Self::NotAPlugin => write!(out, "it is no plugin, so no compiler can start it"),
            Self::NoKnownGenerator => write!(out, "no plugin for this language was found or named"),
            Self::NotShownToRun => write!(out, "nothing shows that the project runs it on these files"),
            Self::SkippedByFlag => write!(out, "`--skip-generator` names it"),
            Self::SkippedBySettings => write!(out, "`skip_generators` in the settings names it"),
            Self::Ignored => write!(out, "it is among the tools to ignore"),
            Self::NotInstalled(program) => write!(out, "{program} is not installed"),
            Self::NoProgramAt(path) => write!(out, "there is no program at {path}"),
            Self::BundledWith(compiler) => write!(out, "it is built into the compiler of {}", compiler.name),
            Self::NotInProtoc => write!(out, "this protoc does not have it"),
            Self::NoCompiler(kind) => write!(out, "{kind} is not on PATH, and `--{kind}` does not name it"),
            Self::BrokenCompiler(_, cause) => write!(out, "cannot run {cause}"),
            Self::NeedsBuf => write!(out, "only buf can give it its arguments, and buf is not on PATH"),
            Self::MissingImport(path) => write!(out, "the import {path} was not found"),
            Self::TimedOut(message) => write!(out, "{message}"),
            Self::FailsOnOldFiles(message) => write!(out, "it already fails before the change: {message}"),
            Self::FailedElsewhere => write!(out, "it had failed on other files"),
        }
    }
}

impl Obstacle {
    /// Whether the obstacle remains whatever the user installs or repairs, as for a remote or skipped plugin.
    pub fn is_permanent(&self) -> bool {
        use Obstacle::*;
        matches!(
            self,
            Remote | NotAPlugin | NoKnownGenerator | NotShownToRun | SkippedByFlag | SkippedBySettings | Ignored
        )
    }

    /// Returns advice on how to get past the obstacle. `name` is the generator's name as `--plugin` takes it.
    pub fn remedy(&self, name: &str) -> String {
        let (plain, with_path) = (flag("--plugin", name), format!("`--plugin {}=PATH`", shell::command_line(&[name])));
        match self {
            Self::Remote => format!("{plain} runs a copy that is installed, and {with_path} any other"),
            Self::NotAPlugin => "run the project's build before and after, and compare its code".to_owned(),
            Self::NoKnownGenerator => "name its generator with `--plugin`".to_owned(),
            Self::NotShownToRun => format!("{plain} runs it"),
            Self::SkippedByFlag => "drop that flag to run it".to_owned(),
            Self::SkippedBySettings | Self::Ignored => format!("{plain} runs it all the same"),
            Self::NotInstalled(_) => format!("install it, or pass {with_path}"),
            Self::NoProgramAt(_) => format!("build it, or pass {with_path}"),
            Self::BundledWith(compiler) => match compiler.names_in(Ecosystem::Program).last() {
                Some(program) => format!("install {}, or give `--protoc` the path of its {program}", compiler.name),
                None => format!("pass {with_path} with the plugin that {} has", compiler.name),
            },
            Self::NotInProtoc => "give `--protoc` the path of a release that has it".to_owned(),
            Self::NoCompiler(kind) | Self::BrokenCompiler(kind, _) => {
                format!("install a working {kind}, or pass `--{kind} PATH`")
            }
            Self::NeedsBuf => "install buf, or pass `--buf PATH`".to_owned(),
            Self::MissingImport(_) => "pass its root with `-I`".to_owned(),
            Self::TimedOut(_) => "`--time-limit` gives it longer".to_owned(),
            Self::FailsOnOldFiles(_) => "mend what it names, or check that code by other means".to_owned(),
            Self::FailedElsewhere => "mend those, and run again".to_owned(),
        }
    }
}
