//! The tools and languages that one schema is for, from the flags, the settings, the manifests and the schema itself.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::declared::{DeclaredTool, is_named};
use super::hints::Hints;
use super::inventory::{Build, Inventory, Location, PinnedVersion, ToolName};
use super::setup::Setup;
use crate::features::{GoApi, Language, Languages, ManagedJava};
use crate::passes::{Codegen, EncodingPlacement};
use crate::syntax::Edition;
use crate::toolchain::{Construct, Quirk, Tool, Verdict, Version};

/// Why a tool is taken to be in use.
#[derive(Clone, Debug, PartialEq)]
pub enum ToolOrigin {
    Manifest(Location),
    /// By `--tool` or in the settings.
    Declared,
    /// A schema imports its annotations.
    Annotations,
    /// It comes with a language that is generated.
    Language,
}

#[derive(Clone, Debug, PartialEq)]
pub struct UsedTool {
    pub name: ToolName,
    pub languages: Vec<Language>,
    pub origin: ToolOrigin,
    pub version: Option<Version>,
    /// The place that gives the version, unless it was declared.
    pub pin: Option<PinnedVersion>,
}

impl UsedTool {
    fn unversioned(name: ToolName, origin: ToolOrigin) -> Self {
        let languages = if let ToolName::Known(tool) = name { tool.languages.clone() } else { Vec::new() };
        Self { name, languages, origin, version: None, pin: None }
    }

    pub fn known(&self) -> Option<&'static Tool> {
        if let ToolName::Known(tool) = self.name { Some(tool) } else { None }
    }

    pub fn quirks(&self) -> Vec<&'static Quirk> {
        self.known().map(|tool| tool.quirks_at(self.version.as_ref())).unwrap_or_default()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Toolset {
    pub tools: Vec<UsedTool>,
    /// The buf templates that may be run on the file.
    pub templates: Vec<PathBuf>,
    /// The languages whose generated code is kept.
    pub languages: Languages,
    /// Whether `languages` are the user's word.
    pub is_named: bool,
    /// The languages of the tools that were found or declared.
    pub tool_languages: BTreeSet<Language>,
    /// The other languages that file options hint at.
    pub hinted_languages: BTreeSet<Language>,
    /// As in [`Build`], unless the user has said which counts.
    pub go_apis: Vec<(GoApi, Location)>,
    pub managed_javas: Vec<(ManagedJava, Location)>,
    pub fatal_warnings: Option<Location>,
    /// The constructs that the quirks of the tools are about.
    pub watched: Vec<Construct>,
    named_go_api: Option<GoApi>,
    ignored: Vec<String>,
}

impl Toolset {
    /// Just the languages and the Go API of the flags and the settings.
    pub fn named(setup: &Setup) -> Self {
        Self {
            languages: setup.languages.clone(),
            is_named: setup.languages.0.is_some(),
            named_go_api: setup.go_api,
            ignored: setup.ignored_tools.clone(),
            ..Self::default()
        }
    }

    pub fn new(setup: &Setup, inventory: &Inventory, build: &Build) -> Self {
        let mut toolset = Self {
            templates: build.templates.clone(),
            languages: Languages(setup.languages.0.clone().or_else(|| build.template_languages.clone())),
            go_apis: if setup.go_api.is_some() { Vec::new() } else { build.go_apis.clone() },
            managed_javas: build.managed_javas.clone(),
            fatal_warnings: build.fatal_warnings.clone(),
            ..Self::named(setup)
        };
        for found in build.uses.iter().map(|&index| &inventory.uses[index]) {
            let (origin, version) =
                (ToolOrigin::Manifest(found.at.clone()), found.version.as_ref().map(|it| it.version.clone()));
            let (name, languages) = (found.tool.clone(), found.languages.clone());
            toolset.add(UsedTool { name, languages, origin, version, pin: found.version.clone() });
        }
        setup.tools.iter().for_each(|declared| toolset.declare(declared));
        toolset.complete();
        toolset
    }

    /// With what a schema shows as well.
    pub fn with_hints(&self, hints: &Hints) -> Self {
        let mut toolset = self.clone();
        hints.tools.iter().for_each(|tool| toolset.add_unless_found(tool, ToolOrigin::Annotations));
        toolset.hinted_languages.extend(hints.languages.iter().filter(|&&language| !self.shows(language)));
        toolset.complete();
        toolset
    }

    /// Whether the user, a template or a tool says that `language` is generated.
    pub fn shows(&self, language: Language) -> bool {
        let is_named = self.languages.names(language) && !self.hinted_languages.contains(&language);
        is_named || Languages(Some(self.tool_languages.clone())).names(language)
    }

    /// The languages that are generated, as far as anything says.
    pub fn likely_languages(&self) -> BTreeSet<Language> {
        self.languages.0.clone().unwrap_or_else(|| &self.tool_languages | &self.hinted_languages)
    }

    /// For a step that leaves the file in `edition`.
    pub fn codegen(&self, edition: Edition) -> Codegen {
        let mut languages = self.languages.clone();
        // In 2023 Go's pins cost every other language a run-time import, which a mere hint does not justify.
        if edition == Edition::E2023 && !self.is_named && self.hinted_languages.contains(&Language::Go) {
            languages.0.iter_mut().for_each(|languages| _ = languages.remove(&Language::Go));
        }
        let reads_fields_only = self.tools.iter().filter_map(UsedTool::known).any(Tool::ignores_inherited_encoding);
        Codegen {
            languages,
            go_api: self.named_go_api.or(self.go_apis.first().map(|(level, _)| *level)).unwrap_or_default(),
            managed_java: self.managed_javas.first().map(|(managed, _)| *managed).unwrap_or_default(),
            encoding_placement: if reads_fields_only {
                EncodingPlacement::OnFields
            } else {
                EncodingPlacement::Anywhere
            },
        }
    }

    fn add(&mut self, tool: UsedTool) {
        if !self.ignored.iter().any(|name| is_named(&tool.name, name)) {
            self.tool_languages.extend(tool.languages.iter().filter(|_| tool.origin != ToolOrigin::Language));
            self.tools.push(tool);
        }
    }

    fn add_unless_found(&mut self, tool: &'static Tool, origin: ToolOrigin) {
        if !self.tools.iter().any(|used| used.known() == Some(tool)) {
            self.add(UsedTool::unversioned(ToolName::Known(tool), origin));
        }
    }

    /// A version holds for the tool wherever it was found, and for the generators that are built into it.
    fn declare(&mut self, DeclaredTool { name, version }: &DeclaredTool) {
        match name {
            ToolName::Known(tool) => self.add_unless_found(tool, ToolOrigin::Declared),
            ToolName::Unknown(written) if !self.tools.iter().any(|used| is_named(&used.name, written)) => {
                self.add(UsedTool::unversioned(name.clone(), ToolOrigin::Declared))
            }
            ToolName::Unknown(_) => {}
        }
        let is_meant = |used: &&mut UsedTool| {
            used.name == *name || used.known().and_then(Tool::host).is_some_and(|host| ToolName::Known(host) == *name)
        };
        for used in self.tools.iter_mut().filter(is_meant).filter(|_| version.is_some()) {
            (used.version, used.pin) = (version.clone(), None);
        }
    }

    /// Adds what follows from the rest. Evidence widens the languages of the templates, and never narrows any.
    fn complete(&mut self) {
        self.hinted_languages.retain(|language| !self.tool_languages.contains(language));
        if let Some(languages) = self.languages.0.as_mut().filter(|_| !self.is_named) {
            languages.extend(self.tool_languages.iter().chain(&self.hinted_languages));
        }
        // Where tools were found, an option for another language is too little to warn about its runtime.
        let is_likely = |language: &Language| self.tool_languages.is_empty() || self.shows(*language);
        let likely = Languages(Some(self.likely_languages().into_iter().filter(is_likely).collect()));
        for tool in
            Tool::all().iter().filter(|tool| tool.implied && self.is_implied(tool, &likely)).collect::<Vec<&Tool>>()
        {
            self.add_unless_found(tool, ToolOrigin::Language);
        }
        let watched: BTreeSet<Construct> =
            self.tools.iter().flat_map(UsedTool::quirks).map(|it| it.construct).collect();
        self.watched = watched.into_iter().collect();
    }

    /// A language that is generated by a tool apart from protobuf's own, such as Rust by prost, implies none of those.
    fn is_implied(&self, tool: &Tool, likely: &Languages) -> bool {
        let is_served = |language: &Language| {
            let mut found =
                self.tools.iter().filter(|used| used.origin != ToolOrigin::Language).filter_map(UsedTool::known);
            let serves = |other: &Tool| other.languages.contains(language);
            found.clone().any(|other| serves(other) && other.verdict(None, Edition::E2023, &[]) == Verdict::Rejects)
                && !found.any(|other| serves(other) && other.implied)
        };
        tool.languages.iter().any(|language| likely.names(*language) && !is_served(language))
    }
}

/// A toolset that many files share, with its variants for the hints that they give.
#[derive(Default)]
pub struct SharedToolset {
    pub base: Toolset,
    variants: Mutex<Vec<(Hints, Arc<Toolset>)>>,
}

impl SharedToolset {
    pub fn new(base: Toolset) -> Self {
        Self { base, variants: Mutex::default() }
    }

    pub fn with_hints(&self, hints: Hints) -> Arc<Toolset> {
        let mut variants = self.variants.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = variants.iter().find(|(known, _)| *known == hints) {
            return Arc::clone(known);
        }
        let toolset = Arc::new(self.base.with_hints(&hints));
        variants.push((hints, Arc::clone(&toolset)));
        toolset
    }
}
