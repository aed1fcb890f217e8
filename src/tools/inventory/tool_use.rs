//! A tool at a version, the schemas that it reads, and how it is run.

use std::sync::Arc;

use crate::engine::features::{GoApi, Language};
use crate::tools::manifests::{Basis, Invocation, Location, Requirement, Scope};
use crate::tools::table::{Ecosystem, Quirk, Range, Tool, ToolId};

/// Why a tool is taken to be in use, from the firmest reason to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    /// By `--tool` or in the settings.
    Declared,
    /// The build runs it.
    Run,
    /// Generated code says that it wrote it.
    Header,
    /// A command runs it on other schemas below the same manifest.
    Nearby,
    /// It is installed, and nothing shows it run.
    Installed,
    /// The project depends on what its generated code needs.
    Library,
    /// A schema imports its annotations.
    Annotations,
    /// It comes with a language that is generated.
    Language,
    /// It comes with a language that only a file's options hint at.
    Hint,
}

impl Origin {
    /// Whether the tool is known to be put to work on the schema.
    pub fn is_at_work(self) -> bool {
        self <= Self::Header
    }

    /// Whether a language implies the tool, and nothing names it.
    pub fn is_implied(self) -> bool {
        self >= Self::Language
    }
}

#[derive(Clone, Debug)]
pub struct ToolUse {
    pub tool: ToolId,
    pub origin: Origin,
    /// The first line that shows it.
    pub at: Option<Location>,
    pub version: Option<Arc<Requirement>>,
    pub scope: Arc<Scope>,
    pub invocation: Arc<Invocation>,
}

impl ToolUse {
    /// Of a tool that no manifest shows.
    pub fn unplaced(tool: ToolId, origin: Origin) -> Self {
        Self { tool, origin, at: None, version: None, scope: Arc::default(), invocation: Arc::default() }
    }

    /// The versions that the build may get.
    pub fn range(&self) -> Range {
        self.version.as_ref().map_or(Range::ANY, |version| version.in_use())
    }

    pub fn basis(&self) -> Option<Basis> {
        self.version.as_ref().map(|version| version.basis)
    }

    /// Whether a registry runs it, and not this machine.
    pub fn is_remote(&self) -> bool {
        self.version.as_ref().is_some_and(|version| version.ecosystem == Some(Ecosystem::Remote))
    }

    /// The generator that it is or, for a compiler, the one inside it that is run.
    pub fn generator(&self) -> Option<&'static Tool> {
        let inside =
            self.invocation.plugin.as_ref().filter(|name| self.tool.known().is_some_and(|it| it.bundles(name)));
        match inside {
            Some(name) => Tool::known_as(Ecosystem::Plugin, name).pop(),
            None => self.tool.known(),
        }
    }

    pub fn languages(&self) -> Vec<Language> {
        [self.tool.languages(), self.generator().map(|it| it.languages.clone()).unwrap_or_default()].concat()
    }

    /// Those of its version and its options. One that needs an option counts only where a manifest shows that.
    pub fn quirks(&self) -> Vec<&'static Quirk> {
        let has_option = |wanted: &String| {
            self.invocation.each_option().any(|option| option.strip_suffix("=true").unwrap_or(option) == wanted)
        };
        let mut quirks = self.tool.known().map(|tool| tool.quirks_in(&self.range())).unwrap_or_default();
        quirks.retain(|quirk| quirk.with_option.as_ref().is_none_or(has_option));
        quirks
    }

    /// The API of the Go code that it generates for the file `import_path`, if it is a run of the generator for that.
    pub fn go_api(&self, import_path: &str) -> Option<GoApi> {
        if self.origin != Origin::Run || !self.tool.known()?.has_go_api_options {
            return None;
        }
        let levels = self.invocation.each_option().filter_map(|option| option.split_once('='));
        let (mut default, mut own): (GoApi, Option<GoApi>) = Default::default();
        for (name, level) in levels.filter_map(|(name, value)| Some((name, GoApi::recognise(value)?))) {
            if name == "default_api_level" {
                default = level;
            } else if name.strip_prefix("apilevelM") == Some(import_path) {
                own = Some(level);
            }
        }
        Some(own.unwrap_or(default))
    }
}
