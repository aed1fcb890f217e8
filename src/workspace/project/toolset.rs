//! The tools and languages that one schema is for, from the manifests, the flags, the settings and the schema itself.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::declared::DeclaredTool;
use super::exports::Export;
use super::hints::Hints;
use super::languages::LanguageEvidence;
use super::setup::Setup;
use crate::engine::constructs::Construct;
use crate::engine::features::{GoApi, Language, Languages, ManagedJava};
use crate::engine::passes::{Codegen, EncodingPlacement};
use crate::engine::syntax::Edition;
use crate::tools::inventory::{Inventory, Origin, ToolUse};
use crate::tools::manifests::{Basis, Location, Requirement, RequirementKey, Template};
use crate::tools::table::{Tool, ToolId, ToolKind};

/// What the manifests say about one schema. Schemas of which they say the same share a toolset.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct FileTools {
    /// Places in [`Inventory::uses`].
    uses: Vec<usize>,
    go_apis: Vec<(GoApi, Location)>,
    managed_javas: Vec<(ManagedJava, Location)>,
    /// Whether a template of the schema's own repository is in or above its folder.
    has_template_above: bool,
}

impl FileTools {
    /// Of the schema that the manifests know by `path`, and that is imported as `import_path`.
    pub fn new(inventory: &Inventory, uses: Vec<usize>, path: &Path, import_path: &str) -> Self {
        let mut file_tools = Self::default();
        for tool_use in uses.iter().map(|&index| &inventory.uses[index]).filter(|it| it.origin == Origin::Run) {
            let (Some(at), template) = (&tool_use.at, &tool_use.invocation.template) else { continue };
            if let Some(level) = tool_use.go_api(import_path) {
                add_once(&mut file_tools.go_apis, level, at);
            }
            if tool_use.tool.kind() == ToolKind::Generator
                && Languages(Some(BTreeSet::from_iter(tool_use.languages()))).names(Language::Java)
            {
                match template.as_ref().and_then(|template| template.managed.as_ref()) {
                    Some(managed) => {
                        add_once(&mut file_tools.managed_javas, managed.java(path, import_path), &managed.at)
                    }
                    None => add_once(&mut file_tools.managed_javas, ManagedJava::default(), at),
                }
            }
            // The project around a submodule may be only one of many that use it.
            file_tools.has_template_above |=
                template.as_ref().is_some_and(|it| path.starts_with(it.folder()) && !inventory.is_around(it.folder()));
        }
        Self { uses, ..file_tools }
    }
}

fn add_once<T: PartialEq>(values: &mut Vec<(T, Location)>, value: T, at: &Location) {
    if values.iter().all(|(known, _)| *known != value) {
        values.push((value, at.clone()));
    }
}

#[derive(Clone, Debug, Default)]
pub struct Toolset {
    pub tools: Vec<ToolUse>,
    /// The buf templates that may be run on the file, by path.
    pub templates: Vec<Arc<Template>>,
    pub languages: LanguageEvidence,
    /// The API level that each run of Go's generator gives the file, unless the user has said which counts. The one
    /// that most likely counts is first, and each level is there once.
    pub go_apis: Vec<(GoApi, Location)>,
    /// The same for what each run of a Java or Kotlin generator gets in place of the file's Java options.
    pub managed_javas: Vec<(ManagedJava, Location)>,
    /// Where protoc is run on the file with `--fatal_warnings`.
    pub fatal_warnings: Option<Location>,
    /// The constructs that the quirks of the tools are about.
    pub watched: Vec<Construct>,
    /// The copies that the settings ask for.
    pub exports: Vec<Export>,
    named_go_api: Option<GoApi>,
    ignored: Vec<String>,
}

impl Toolset {
    /// Just the languages and the Go API of the flags and the settings.
    pub fn named(setup: &Setup) -> Self {
        Self {
            languages: LanguageEvidence { named: setup.languages.0.clone(), ..LanguageEvidence::default() },
            exports: setup.settings.as_ref().map(|settings| settings.exports.clone()).unwrap_or_default(),
            named_go_api: setup.go_api,
            ignored: setup.ignored_tools.clone(),
            ..Self::default()
        }
    }

    pub fn new(setup: &Setup, inventory: &Inventory, file_tools: &FileTools) -> Self {
        let mut places = file_tools.uses.clone();
        places.sort_unstable();
        let found: Vec<&ToolUse> = places.into_iter().map(|index| &inventory.uses[index]).collect();
        let mut toolset = Self {
            templates: templates(&found),
            go_apis: if setup.go_api.is_some() { Vec::new() } else { file_tools.go_apis.clone() },
            managed_javas: file_tools.managed_javas.clone(),
            fatal_warnings: found.iter().find_map(|it| it.invocation.fatal_warnings.clone()),
            ..Self::named(setup)
        };
        let of_templates: BTreeSet<Language> =
            found.iter().filter(|it| it.invocation.template.is_some()).flat_map(|it| it.languages()).collect();
        if file_tools.has_template_above
            && !of_templates.is_empty()
            && toolset.templates.iter().all(|it| it.fault.is_none())
        {
            toolset.languages.of_templates = Some(of_templates);
        }
        settled(found).into_iter().for_each(|tool_use| toolset.add(tool_use));
        setup.tools.iter().for_each(|declared| toolset.declare(declared));
        // Once the build points a tool at the copy, no manifest shows it reading the sources.
        for tool in toolset.exports.iter().flat_map(|export| export.tools.clone()).collect::<Vec<ToolId>>() {
            if toolset.tools.iter().all(|it| it.tool != tool) {
                let elsewhere = inventory.uses.iter().filter(|it| it.tool == tool).min_by_key(|it| it.origin).cloned();
                toolset.add(elsewhere.unwrap_or_else(|| ToolUse::unplaced(tool, Origin::Declared)));
            }
        }
        toolset.complete();
        toolset
    }

    /// The export whose copy the tool reads in place of the file.
    pub fn copy_read_by(&self, tool_use: &ToolUse) -> Option<&Export> {
        self.exports.iter().find(|export| export.is_read_by(&tool_use.tool))
    }

    /// The tools that meet the file's new spelling once it is in `edition`. A copy in proto2 or proto3 hides an edition's.
    pub fn meeting(&self, edition: Edition) -> impl Iterator<Item = &ToolUse> {
        let hides = move |export: &Export| !edition.is_legacy() && export.to.edition().is_legacy();
        self.tools.iter().filter(move |it| !self.copy_read_by(it).is_some_and(hides))
    }

    /// With what a schema shows as well.
    pub fn with_hints(&self, hints: &Hints) -> Self {
        let mut toolset = self.clone();
        toolset.tools.retain(|it| !it.origin.is_implied());
        for &tool in hints.tools.iter().filter(|&&tool| !self.tools.iter().any(|it| it.tool.is(tool))) {
            toolset.add(ToolUse::unplaced(ToolId::Known(tool), Origin::Annotations));
        }
        toolset.languages.of_options.extend(&hints.languages);
        toolset.complete();
        toolset
    }

    /// Whether a tool that reads the text of schemas is known to be put to work on the file.
    pub fn has_reader(&self) -> bool {
        // A command that is given the copy counts as run on other schemas.
        let is_at_work =
            |it: &&ToolUse| it.origin.is_at_work() || (it.origin == Origin::Nearby && self.copy_read_by(it).is_some());
        self.tools.iter().filter(is_at_work).any(|it| it.tool.known().is_some_and(Tool::parses_schemas))
    }

    /// For a step that leaves the file in `edition`.
    pub fn codegen(&self, edition: Edition) -> Codegen {
        let reads_fields_only =
            self.meeting(edition).filter_map(|it| it.tool.known()).any(Tool::ignores_inherited_encoding);
        Codegen {
            languages: self.languages.kept(edition),
            go_api: self.named_go_api.or(self.go_apis.first().map(|(level, _)| *level)).unwrap_or_default(),
            managed_java: self.managed_javas.first().map(|(managed, _)| *managed).unwrap_or_default(),
            encoding_placement: if reads_fields_only {
                EncodingPlacement::OnFields
            } else {
                EncodingPlacement::Anywhere
            },
            has_legacy_copy: self.exports.iter().any(|export| export.to.edition().is_legacy()),
        }
    }

    fn add(&mut self, tool_use: ToolUse) {
        if self.ignored.iter().any(|name| tool_use.tool.answers_to(name)) {
            return;
        }
        if !tool_use.origin.is_implied() {
            self.languages.of_tools.extend(tool_use.languages());
        }
        self.tools.push(tool_use);
    }

    /// A version holds for the tool wherever it was found, and for the generators that are built into it.
    fn declare(&mut self, DeclaredTool { tool, version }: &DeclaredTool) {
        if !self.tools.iter().any(|it| it.tool == *tool && it.origin.is_at_work()) {
            match self.tools.iter_mut().find(|it| it.tool == *tool) {
                Some(found) => found.origin = Origin::Declared,
                None => self.add(ToolUse::unplaced(tool.clone(), Origin::Declared)),
            }
        }
        let Some(version) = version.clone().map(|it| Arc::new(Requirement::declared(it))) else { return };
        // A registry has its own copy of a built-in generator.
        for found in
            self.tools.iter_mut().filter(|it| it.tool == *tool || (it.tool.versioned() == *tool && !it.is_remote()))
        {
            found.version = Some(Arc::clone(&version));
        }
    }

    /// Adds the tools that come with the languages.
    fn complete(&mut self) {
        let shown = Languages(Some(self.languages.shown()));
        // Where tools were found, an option for another language is too little to warn about its runtime.
        let hinted = Languages(self.languages.of_tools.is_empty().then(|| self.languages.hinted()));
        let protoc = self.tools.iter().filter(|it| it.tool.is(Tool::protoc())).find_map(|it| it.version.clone());
        for tool in Tool::all().iter().filter(|tool| tool.implied) {
            let comes_with = |languages: &Languages| {
                tool.languages.iter().any(|&it| languages.names(it) && !self.has_other_for(tool, it))
            };
            let origin = if comes_with(&shown) {
                Origin::Language
            } else if comes_with(&hinted) {
                Origin::Hint
            } else {
                continue;
            };
            let version = if tool.is_built_in() { protoc.clone() } else { None };
            self.add(ToolUse { version, ..ToolUse::unplaced(ToolId::Known(tool), origin) });
        }
        let watched: BTreeSet<Construct> = self.tools.iter().flat_map(ToolUse::quirks).map(|it| it.construct).collect();
        self.watched = watched.into_iter().collect();
    }

    /// Whether a tool that was found does for `language` what `usual` would, or shows that `usual` is not wanted.
    fn has_other_for(&self, usual: &Tool, language: Language) -> bool {
        let found = self.tools.iter().filter(|it| !it.origin.is_implied());
        let mut serving = found
            .flat_map(|it| it.tool.known().into_iter().chain(it.generator()))
            .filter(|it| it.languages.contains(&language));
        let is_replaced = serving
            .clone()
            .any(|other| other == usual || (other.kind == ToolKind::Runtime && usual.kind == ToolKind::Runtime));
        let is_bundled = usual.is_built_in() && serving.clone().any(|other| other.bundles.is_some());
        // A language that is generated by a tool apart from protobuf's own, such as Go by gogo, needs none of those.
        let is_apart = serving.clone().any(Tool::takes_no_edition) && !serving.any(|other| other.implied);
        is_replaced || is_bundled || is_apart
    }
}

fn templates(uses: &[&ToolUse]) -> Vec<Arc<Template>> {
    let mut seen: FxHashSet<*const Template> = FxHashSet::default();
    let all = uses.iter().filter_map(|it| it.invocation.template.as_ref());
    let mut templates: Vec<Arc<Template>> = all.filter(|it| seen.insert(Arc::as_ptr(it))).cloned().collect();
    templates.sort_by(|a, b| a.path.cmp(&b.path));
    templates
}

/// The uses of one schema, without those that others say better.
fn settled(found: Vec<&ToolUse>) -> Vec<ToolUse> {
    let key = |it: &ToolUse| {
        (it.tool.clone(), it.version.as_ref().map(|version| version.key()), it.invocation.plugin.clone())
    };
    let runs: Vec<&ToolUse> = found.iter().copied().filter(|it| it.origin == Origin::Run).collect();
    let run_keys: FxHashSet<(ToolId, Option<RequirementKey>, Option<String>)> = runs.iter().map(|it| key(it)).collect();
    let mut uses: Vec<ToolUse> = Vec::new();
    for &tool_use in &found {
        let is_said_better = match tool_use.origin {
            Origin::Nearby => run_keys.contains(&key(tool_use)),
            Origin::Header => runs.iter().any(|run| writes(run, tool_use)),
            _ => false,
        };
        if !is_said_better {
            uses.push(tool_use.clone());
        }
    }
    for tool_use in &mut uses {
        if tool_use.origin == Origin::Header {
            // Generated code shows that a compiler which is only installed is run.
            if let Some(compiler) = found
                .iter()
                .find(|it| it.origin == Origin::Installed && it.tool != tool_use.tool && writes(it, tool_use))
            {
                *tool_use = ToolUse {
                    origin: Origin::Header,
                    invocation: Arc::clone(&tool_use.invocation),
                    ..(*compiler).clone()
                };
            }
        } else if tool_use.version.is_none() && tool_use.origin != Origin::Library {
            let is_its_header =
                |it: &&&ToolUse| it.basis() == Some(Basis::Header) && it.tool.versioned() == tool_use.tool.versioned();
            let oldest = found.iter().filter(is_its_header).min_by_key(|it| it.range().lowest().cloned());
            tool_use.version = oldest.and_then(|header| header.version.clone());
        }
    }
    uses
}

/// Whether `run` is what wrote the file whose `header` that is.
fn writes(run: &ToolUse, header: &ToolUse) -> bool {
    let Some(compiler) = run.tool.known().filter(|it| it.bundles.is_some()) else { return run.tool == header.tool };
    header.tool.is(Tool::protoc())
        || (header.tool.plugin_names().iter().any(|name| compiler.bundles(name))
            && header.tool.languages() == compiler.languages)
}
