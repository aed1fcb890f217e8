//! One generator of a proof: what it is called, whose it is, how it is started, and with which options.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::masks::ProofOptions;
use super::obstacle::Obstacle;
use crate::engine::words::words;
use crate::tools::table::{Ecosystem, Tool, ToolId, short_name};
use crate::workspace::project::Export;

/// Whether protoc has a generator `--NAME_out` of its own.
pub fn is_part_of_protoc(name: &str) -> bool {
    Tool::known_as(Ecosystem::Plugin, name).iter().any(|tool| tool.is_built_in())
}

words! {
    /// What a generator's result says about the project.
    pub enum Standing {
        /// The project has it, or the user has named it.
        Own = "own",
        /// It is the usual one for a language, and no generator of the project is known.
        StandIn = "stand-in",
        /// The same, beside generators of the project. It can fail a proof, and cannot carry one.
        Extra = "extra",
    }
}

impl Standing {
    /// That of the generators which can carry a proof that has `all`.
    pub fn counting(mut all: impl Iterator<Item = Self>) -> Self {
        if all.any(|it| it == Self::Own) { Self::Own } else { Self::StandIn }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Launch {
    /// It is part of the protoc at this path.
    BuiltIn(PathBuf),
    Program(PathBuf),
    /// As an entry of a buf template says.
    Entry {
        entry: Map<String, Value>,
        command: Vec<String>,
    },
    Never(Obstacle),
}

/// A way in which a generator is not run as the project runs it.
#[derive(Clone, Debug, PartialEq)]
pub enum Caveat {
    /// protoc runs it in place of buf, so without managed mode and filters of types.
    WithoutBuf,
    /// This option of a script holds a variable, and is not passed.
    UnknownOption(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    pub name: String,
    /// What it may be in the table of tools.
    pub tools: Vec<&'static Tool>,
    pub standing: Standing,
    pub template: Option<PathBuf>,
    pub launch: Launch,
    pub options: Vec<String>,
    pub caveat: Option<Caveat>,
    /// The plugins before it in its template with the same `out`, into whose files it may insert code.
    pub forerunners: Vec<Generator>,
}

impl Generator {
    /// One of the project's own, which is the tool that its name suggests.
    pub fn new(name: &str, launch: Launch) -> Self {
        let tools = [Ecosystem::Plugin, Ecosystem::Program, Ecosystem::Remote].map(|it| Tool::known_as(it, name));
        Self {
            name: name.to_owned(),
            tools: tools.concat(),
            standing: Standing::Own,
            template: None,
            launch,
            options: Vec::new(),
            caveat: None,
            forerunners: Vec::new(),
        }
    }

    /// What `--plugin` calls it. That differs from its name for a remote plugin.
    pub fn plugin_name(&self) -> &str {
        if !self.name.contains('/') {
            return &self.name;
        }
        let usual = self.tools.iter().find_map(|tool| tool.names_in(Ecosystem::Plugin).next());
        usual.unwrap_or_else(|| short_name(self.name.split(':').next().unwrap_or(&self.name)))
    }

    /// Whether a person means this generator by `typed`.
    pub fn answers_to(&self, typed: &str) -> bool {
        let is_its_tool = Tool::named(typed).is_some_and(|tool| self.tools.contains(&tool));
        typed == self.name || short_name(typed) == self.plugin_name() || is_its_tool
    }

    /// Whether it is given the copy that `export` writes.
    pub fn reads(&self, export: &Export) -> bool {
        self.tools.iter().any(|&tool| export.is_read_by(&ToolId::Known(tool)))
            || export.tools.iter().any(|tool| self.answers_to(tool.title()))
    }

    pub fn is_among(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.answers_to(name))
    }

    pub fn proof_options(&self) -> &'static ProofOptions {
        ProofOptions::of(&self.tools)
    }

    /// Adds an option, unless one with its key is there.
    pub fn default_to(&mut self, option: &str) {
        let key = |option: &str| option.split('=').next().map(str::to_owned);
        if !self.options.iter().flat_map(|given| given.split(',')).any(|given| key(given) == key(option)) {
            self.options.push(option.to_owned());
        }
    }

    /// Its name, and the program that is started for it.
    pub fn description(&self) -> String {
        match &self.launch {
            Launch::Program(path) => format!("{} ({})", self.name, path.display()),
            Launch::Entry { command, .. } => format!("{} ({})", self.name, command.join(" ")),
            Launch::BuiltIn(_) | Launch::Never(_) => self.name.clone(),
        }
    }

    pub fn program(&self) -> Option<&Path> {
        if let Launch::Program(path) = &self.launch { Some(path) } else { None }
    }

    pub fn obstacle(&self) -> Option<&Obstacle> {
        if let Launch::Never(obstacle) = &self.launch { Some(obstacle) } else { None }
    }
}
