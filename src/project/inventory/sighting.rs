//! Which tool a mention means, and which version of it is nearest.

use std::cmp::Reverse;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::scope::Scopes;
use super::{PinnedVersion, ToolName};
use crate::features::Language;
use crate::project::manifests::{Mention, Role, Supplier};
use crate::toolchain::{Ecosystem, Naming, Tool, ToolKind};

/// What tells one tool from another: its name in the table, or else that of the plugin.
#[derive(Clone, Copy, Debug)]
pub enum Identity<'a> {
    Known(&'static Tool),
    Unknown(&'a str),
}

impl<'a> Identity<'a> {
    pub fn key(self) -> (bool, &'a str) {
        match self {
            Self::Known(tool) => (true, &tool.name),
            Self::Unknown(name) => (false, name),
        }
    }

    pub fn tool(self) -> Option<&'static Tool> {
        if let Self::Known(tool) = self { Some(tool) } else { None }
    }

    pub fn languages(self) -> Vec<Language> {
        match self {
            Self::Known(tool) => tool.languages.clone(),
            Self::Unknown(name) => {
                name.rsplit(['-', '_', '.', '/', ':']).find_map(Language::recognise).into_iter().collect()
            }
        }
    }
}

/// A mention, with one tool that it may mean.
#[derive(Clone, Copy)]
pub struct Sighting<'a> {
    pub mention: &'a Mention,
    pub identity: Identity<'a>,
    pub naming: Naming,
}

impl<'a> Sighting<'a> {
    /// One for each tool that goes by the name in `mention`.
    pub fn all_of(mention: &'a Mention) -> Vec<Self> {
        let (ecosystem, name) = (mention.ecosystem, mention.name.as_str());
        let plugin = Mention::plugin_in(name);
        let sighting = |identity: Identity<'a>, naming: Naming| Self { mention, identity, naming };
        let mut found: Vec<Self> = Vec::new();
        for tool in Tool::known_as(ecosystem, name) {
            // Some modules are both a library and the plugin.
            let is_command = plugin.is_some() && matches!(mention.role, Role::Run | Role::Install);
            let naming = tool.naming(ecosystem, name).filter(|it| !(is_command && *it == Naming::Library));
            found.push(sighting(Identity::Known(tool), naming.unwrap_or(Naming::Own)));
        }
        if found.is_empty() {
            let tools = plugin.map(|name| Tool::known_as(Ecosystem::Plugin, name)).unwrap_or_default();
            // A package of another name may be a fork or a repackaging, with numbers of its own.
            let naming = if ecosystem == Ecosystem::Program { Naming::Own } else { Naming::Wrapper };
            found.extend(tools.into_iter().map(|tool| sighting(Identity::Known(tool), naming)));
        }
        if found.is_empty() {
            found.push(sighting(Identity::Unknown(plugin.unwrap_or(name)), Naming::Own));
        }
        found
    }

    pub fn name(&self) -> ToolName {
        match self.identity {
            Identity::Known(tool) => ToolName::Known(tool),
            Identity::Unknown(name) => {
                ToolName::Unknown(self.mention.written.clone().unwrap_or_else(|| format!("protoc-gen-{name}")))
            }
        }
    }

    pub fn version(&self) -> Option<&'a PinnedVersion> {
        self.mention.version.as_ref().filter(|_| self.naming != Naming::Wrapper)
    }

    /// Whether it is only what generated code needs, which may be someone else's generated code.
    pub fn is_library(&self) -> bool {
        self.naming == Naming::Library || self.identity.tool().is_some_and(|tool| tool.kind == ToolKind::Runtime)
    }

    /// The folder that its manifest speaks for: a workflow's is the one that holds `.github`.
    pub fn home(&self) -> &'a Path {
        let folder = self.mention.at.folder();
        let is_hidden = |it: &&Path| it.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        folder.ancestors().take(2).find(is_hidden).and_then(Path::parent).unwrap_or(folder)
    }
}

/// The sightings that can give a version to others, by tool.
pub struct Pins<'a> {
    by_tool: FxHashMap<(bool, &'a str), Vec<Sighting<'a>>>,
    scopes: &'a Scopes<'a>,
}

impl<'a> Pins<'a> {
    pub fn new(sightings: impl Iterator<Item = Sighting<'a>>, scopes: &'a Scopes<'a>) -> Self {
        let mut by_tool: FxHashMap<(bool, &str), Vec<Sighting>> = FxHashMap::default();
        for pin in sightings.filter(|it| it.mention.role != Role::Run && it.naming != Naming::Wrapper) {
            by_tool.entry(pin.identity.key()).or_default().push(pin);
        }
        Self { by_tool, scopes }
    }

    /// The place that most likely supplies `identity` to `user`, and a measure that is greater the nearer it is.
    pub fn nearest(&self, user: &Sighting, identity: Identity) -> Option<(Sighting<'a>, impl Ord + use<>)> {
        let (mention, home) = (user.mention, user.home());
        // A command is installed from anywhere, but a package manager looks only above the project.
        let is_command = mention.role == Role::Run || user.naming == Naming::Wrapper;
        let looks_anywhere = is_command && matches!(mention.supplier, Supplier::Path | Supplier::Bazel);
        let supplies = |pin: &&Sighting<'a>| {
            let is_apart = || self.scopes.aside(pin.home()).is_some_and(|aside| !home.starts_with(aside));
            pin.mention.supplier == mention.supplier
                && (home.starts_with(pin.home())
                    || (looks_anywhere && (mention.supplier == Supplier::Bazel || !is_apart())))
        };
        let nearness = |pin: &Sighting| {
            let shared = home.components().zip(pin.home().components()).take_while(|(a, b)| a == b).count();
            let is_exact = pin.version().map(|it| !it.is_floor);
            let depth = pin.home().components().count();
            (pin.mention.at.path == mention.at.path, shared, pin.naming == Naming::Own, is_exact, Reverse(depth))
        };
        let pins = self.by_tool.get(&identity.key())?.iter().rev().filter(supplies);
        pins.map(|pin| (*pin, nearness(pin))).max_by_key(|(_, nearness)| *nearness)
    }
}
