//! One generator of a proof: what it is called, how it is started, and with which options.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::masks::ProofOptions;
use crate::toolchain::{Ecosystem, Tool, short_name};

/// A generator as `--plugin` names it.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPlugin {
    pub name: String,
    pub path: Option<PathBuf>,
}

impl NamedPlugin {
    /// Reads `NAME`, `PATH` or `NAME=PATH`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, path) = match text.split_once('=') {
            Some((name, path)) => (name, Some(path)),
            None => (text, text.contains(std::path::is_separator).then_some(text)),
        };
        match short_name(name) {
            name if name.is_empty() || path == Some("") => Err("write NAME, PATH or NAME=PATH".to_owned()),
            name => Ok(Self { name: name.to_owned(), path: path.map(PathBuf::from) }),
        }
    }
}

pub fn is_part_of_protoc(tools: &[&Tool]) -> bool {
    tools.iter().any(|tool| tool.is_built_in())
}

#[derive(Clone, Debug, PartialEq)]
pub enum Launch {
    /// It is part of the protoc at this path.
    BuiltIn(PathBuf),
    Program(PathBuf),
    /// As an entry of a buf template says.
    Entry {
        entry: Map<String, Value>,
        command: String,
    },
    /// It cannot be run, for this reason.
    Never(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    pub name: String,
    /// What it may be in the table of tools.
    pub tools: Vec<&'static Tool>,
    pub template: Option<PathBuf>,
    pub launch: Launch,
    pub options: Vec<String>,
    /// The plugins before it in its template with the same `out`, into whose files it may insert code.
    pub forerunners: Vec<Generator>,
}

impl Generator {
    pub fn new(name: &str, launch: Launch) -> Self {
        let tools = [Ecosystem::Plugin, Ecosystem::Program, Ecosystem::Remote].map(|it| Tool::known_as(it, name));
        Self {
            name: name.to_owned(),
            tools: tools.concat(),
            template: None,
            launch,
            options: Vec::new(),
            forerunners: Vec::new(),
        }
    }

    /// Whether a person means this generator by `typed`.
    pub fn answers_to(&self, typed: &str) -> bool {
        let is_its_tool = Tool::named(typed).is_some_and(|tool| self.tools.contains(&tool));
        typed == self.name || short_name(typed) == self.name || is_its_tool
    }

    pub fn proof_options(&self) -> &'static ProofOptions {
        ProofOptions::of(&self.tools)
    }

    /// Adds those of the named options that are for it.
    pub fn add_options(&mut self, named: &[(String, String)]) {
        let own: Vec<String> = named.iter().filter(|(name, _)| self.answers_to(name)).map(|it| it.1.clone()).collect();
        self.options.extend(own);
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
            Launch::Entry { command, .. } => format!("{} ({command})", self.name),
            Launch::BuiltIn(_) | Launch::Never(_) => self.name.clone(),
        }
    }

    pub fn program(&self) -> Option<&Path> {
        if let Launch::Program(path) = &self.launch { Some(path) } else { None }
    }

    pub fn obstacle(&self) -> Option<&str> {
        if let Launch::Never(reason) = &self.launch { Some(reason) } else { None }
    }
}
