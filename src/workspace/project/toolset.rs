//! The tools that read one schema, combined from the manifests, the flags, the settings and the schema's own text.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::hints::SchemaHints;
use super::languages::LanguageEvidence;
use super::settings::DeclaredTool;
use super::settings::ExportConfig;
use super::settings::{ImportRoot, Setup};
use crate::engine::constructs::Construct;
use crate::engine::features::{GoApi, Language, Languages, ManagedJava, feature_files, feature_language};
use crate::engine::passes::{Codegen, EncodingPlacement};
use crate::engine::syntax::Edition;
use crate::system::disk::{self, SourceFile};
use crate::tools::inventory::{Inventory, ToolUse, UseReason};
use crate::tools::manifests::{Basis, Location, Template, VersionKey, VersionSpec};
use crate::tools::table::{Tool, ToolId, ToolKind};

/// The tools that read one schema, and the languages that are generated from it.
#[derive(Clone, Debug, Default)]
pub struct Toolset {
    pub tools: Vec<ToolUse>,
    /// The buf templates that may be run on the schema, sorted by path.
    pub templates: Vec<Arc<Template>>,
    pub languages: LanguageEvidence,
    /// Each distinct Go API level that a run of protoc-gen-go gives the schema, with the line of that run. The level of
    /// the run whose inputs name the schema most closely is first. Empty if the user has named a level with `--go-api`.
    pub go_apis: Vec<(GoApi, Location)>,
    /// Each distinct way in which buf's managed mode overrides the schema's Java options, with the line that says so. A
    /// Java or Kotlin generator that runs without managed mode adds an entry that overrides nothing. The entry of the
    /// run whose inputs name the schema most closely is first.
    pub managed_javas: Vec<(ManagedJava, Location)>,
    /// A line that may run protoc on the schema with `--fatal_warnings`, if there is one.
    pub fatal_warnings: Option<Location>,
    /// The ways of writing a field, such as `packed`, for which one of `tools` is known to behave differently once a
    /// migration respells them. The schema need not contain them.
    pub quirky_constructs: Vec<Construct>,
    /// Every `[[export]]` in the settings. An export is a copy of the schemas in an older syntax or edition, which the
    /// tools that it lists read in place of the schemas.
    pub exports: Vec<ExportConfig>,
    /// The feature files, such as go_features.proto, that a compiler which is run on the schema would not find, whether
    /// or not the schema imports them.
    pub missing_feature_files: Vec<MissingFeatureFile>,
    named_go_api: Option<GoApi>,
    ignored_tools: Vec<String>,
}

/// A file that defines a language's features, such as go_features.proto, which does not come with `compiler` and of
/// which no copy is known to be on that compiler's import path.
#[derive(Clone, Debug)]
pub struct MissingFeatureFile {
    /// The import path of the feature file, such as `google/protobuf/go_features.proto`.
    pub path: &'static str,
    pub language: Language,
    pub compiler: ToolUse,
}

impl MissingFeatureFile {
    /// Lists the feature files, such as go_features.proto, that `compiler` would not find. It finds those that come
    /// with it, and any copy in the user's `named_roots` or in a folder that its build puts on the import path by
    /// default.
    fn find(compiler: &ToolUse, named_roots: &[ImportRoot]) -> Vec<Self> {
        let Some(shipped) = compiler.shipped_feature_files() else { return Vec::new() };
        let has_copy = |path: &Path| {
            let named = named_roots.iter().filter_map(|it| Some(it.folder.join(path.strip_prefix(&it.prefix).ok()?)));
            let default_roots =
                shipped.import_roots.iter().filter_map(|it| Some(compiler.project_folder.as_ref()?.join(it)));
            named.chain(default_roots.map(|root| root.join(path))).any(|copy| disk::is_file(&copy))
        };
        let missing = |path: &'static str| {
            let language = feature_language(path).filter(|it| !shipped.languages.contains(it))?;
            (!has_copy(Path::new(path))).then(|| Self { path, language, compiler: compiler.clone() })
        };
        BTreeSet::from_iter(feature_files()).into_iter().filter_map(missing).collect()
    }
}

/// The Go API levels and managed Java options that the build's generators apply to one particular schema. These can
/// differ between schemas that the same commands read, because Go's `apilevelM` option and buf's managed mode name
/// single files.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct GeneratorOptions {
    go_apis: Vec<(GoApi, Location)>,
    managed_javas: Vec<(ManagedJava, Location)>,
    /// Whether a buf template that is run on the schema is in or above the schema's folder. A template of a project
    /// that has the schema's repository as a submodule does not count.
    has_template_above: bool,
}

impl GeneratorOptions {
    /// Collects the generator options for `file`. `uses` are the indexes of the inventory's tool uses that read the
    /// file, and `import_path` is the path by which the file is imported.
    pub fn for_schema(inventory: &Inventory, uses: &[usize], file: &SourceFile, import_path: &str) -> Self {
        let path: &Path = inventory.path_of(file);
        let mut options = Self::default();
        for run in uses.iter().map(|&index| &inventory.uses[index]).filter(|it| it.reason == UseReason::Run) {
            let (Some(at), template) = (&run.at, &run.invocation.template) else { continue };
            if let Some(level) = run.go_api(import_path) {
                add_once(&mut options.go_apis, level, at);
            }
            if run.tool.kind() == ToolKind::Generator
                && Languages(Some(BTreeSet::from_iter(run.languages()))).names(Language::Java)
            {
                match template.as_ref().and_then(|template| template.managed.as_ref()) {
                    Some(managed) => {
                        add_once(&mut options.managed_javas, managed.java_options(path, import_path), &managed.at)
                    }
                    None => add_once(&mut options.managed_javas, ManagedJava::default(), at),
                }
            }
            // A template of the project around a submodule does not count, since other projects with other languages
            // may use that submodule too.
            options.has_template_above |= template
                .as_ref()
                .is_some_and(|it| path.starts_with(it.folder()) && !inventory.is_in_superproject(it.folder()));
        }
        options
    }
}

fn add_once<T: PartialEq>(values: &mut Vec<(T, Location)>, value: T, at: &Location) {
    if values.iter().all(|(known, _)| *known != value) {
        values.push((value, at.clone()));
    }
}

impl Toolset {
    /// A toolset without tools. It has only the languages, Go API level, exports and ignored tools that the flags and
    /// settings name.
    pub fn from_setup(setup: &Setup) -> Self {
        Self {
            languages: LanguageEvidence { named: setup.languages.0.clone(), ..LanguageEvidence::default() },
            exports: setup.settings.as_ref().map(|settings| settings.exports.clone()).unwrap_or_default(),
            named_go_api: setup.go_api,
            ignored_tools: setup.ignored_tools.clone(),
            ..Self::default()
        }
    }

    /// The toolset of a schema that the tool uses at the indexes `uses` in `inventory` read. Also adds the tools that
    /// the user declared, the tools that read an export, and the usual tools of each generated language.
    pub fn new(setup: &Setup, inventory: &Inventory, mut uses: Vec<usize>, options: GeneratorOptions) -> Self {
        uses.sort_unstable();
        let found: Vec<&ToolUse> = uses.into_iter().map(|index| &inventory.uses[index]).collect();
        let mut toolset = Self {
            templates: templates(&found),
            go_apis: if setup.go_api.is_some() { Vec::new() } else { options.go_apis },
            managed_javas: options.managed_javas,
            fatal_warnings: found.iter().find_map(|it| it.invocation.fatal_warnings.clone()),
            ..Self::from_setup(setup)
        };
        let of_templates: BTreeSet<Language> =
            found.iter().filter(|it| it.invocation.template.is_some()).flat_map(|it| it.languages()).collect();
        if options.has_template_above
            && !of_templates.is_empty()
            && toolset.templates.iter().all(|it| it.error.is_none())
        {
            toolset.languages.of_templates = Some(of_templates);
        }
        without_redundant_uses(found).into_iter().for_each(|tool_use| toolset.add(tool_use));
        setup.tools.iter().for_each(|declared| toolset.declare(declared));
        // A tool that reads an export belongs here too, although no manifest shows that tool reading the schema itself.
        for tool in toolset.exports.iter().flat_map(|export| export.tools.clone()).collect::<Vec<ToolId>>() {
            if toolset.tools.iter().all(|it| it.tool != tool) {
                let elsewhere = inventory.uses.iter().filter(|it| it.tool == tool).min_by_key(|it| it.reason).cloned();
                toolset.add(elsewhere.unwrap_or_else(|| ToolUse::without_location(tool, UseReason::Declared)));
            }
        }
        toolset.note_missing_feature_files(&ImportRoot::parse_flags(&setup.import_roots));
        toolset.add_implied_tools();
        toolset
    }

    /// The export (a copy of the schemas in an older syntax or edition) that the settings say this tool reads in place
    /// of the schemas, if there is one.
    pub fn export_read_by(&self, tool_use: &ToolUse) -> Option<&ExportConfig> {
        self.exports.iter().find(|export| export.is_read_by(&tool_use.tool))
    }

    /// The tools that will see the schema once it is written in `edition`. That leaves out the tools which read an
    /// exported proto2 or proto3 copy instead, unless `edition` is itself proto2 or proto3.
    pub fn tools_that_see(&self, edition: Edition) -> impl Iterator<Item = &ToolUse> {
        let hides = move |export: &ExportConfig| !edition.is_legacy() && export.to.edition().is_legacy();
        self.tools.iter().filter(move |it| !self.export_read_by(it).is_some_and(hides))
    }

    /// Returns this toolset plus the tools and languages that a schema's own options and imports point to. The usual
    /// tools of each language are worked out anew.
    pub fn with_hints(&self, hints: &SchemaHints) -> Self {
        let mut toolset = self.clone();
        toolset.tools.retain(|it| !it.reason.is_implied());
        for &tool in hints.tools.iter().filter(|&&tool| !self.tools.iter().any(|it| it.tool.is(tool))) {
            toolset.add(ToolUse::without_location(ToolId::Known(tool), UseReason::Annotations));
        }
        toolset.languages.of_options.extend(&hints.languages);
        toolset.languages.lacking_feature_file.retain(|it| !hints.feature_imports.contains(it));
        toolset.add_implied_tools();
        toolset
    }

    /// Whether a tool that parses `.proto` text, such as protoc or buf, is known to be run on the schema.
    pub fn has_compiler(&self) -> bool {
        // A command that is given an exported copy looks like a run on other schemas, so its reason is `Nearby`.
        let is_at_work = |it: &&ToolUse| {
            it.reason.is_known_to_run() || (it.reason == UseReason::Nearby && self.export_read_by(it).is_some())
        };
        self.tools.iter().filter(is_at_work).any(|it| it.tool.known().is_some_and(Tool::parses_schemas))
    }

    /// What the engine must know about generated code when it rewrites the schema into `edition`.
    pub fn codegen(&self, edition: Edition) -> Codegen {
        let reads_fields_only =
            self.tools_that_see(edition).filter_map(|it| it.tool.known()).any(Tool::ignores_inherited_encoding);
        Codegen {
            languages: self.languages.to_preserve(edition),
            go_api: self.named_go_api.or(self.go_apis.first().map(|(level, _)| *level)).unwrap_or_default(),
            managed_java: self.managed_javas.first().map(|(managed, _)| *managed).unwrap_or_default(),
            encoding_placement: if reads_fields_only {
                EncodingPlacement::OnFields
            } else {
                EncodingPlacement::Anywhere
            },
            has_legacy_copy: self.exports.iter().any(|export| export.to.edition().is_legacy()),
            without_feature_file: self.languages.unpinned(),
            shows_map_presence: self.languages.confirmed().contains(&Language::Python),
        }
    }

    /// Adds a tool use, unless `--ignore-tool` or the settings ignore the tool. Also records the tool's languages,
    /// unless the tool is itself only assumed from a language.
    fn add(&mut self, tool_use: ToolUse) {
        if self.ignored_tools.iter().any(|name| tool_use.tool.matches_name(name)) {
            return;
        }
        if !tool_use.reason.is_implied() {
            self.languages.of_tools.extend(tool_use.languages());
        }
        self.tools.push(tool_use);
    }

    /// Records that a tool from `--tool` or the settings is run on the schema. If the user gave a version, it replaces
    /// the version of every use of that tool, and of the tool's built-in generators unless they run as remote plugins.
    fn declare(&mut self, DeclaredTool { tool, version }: &DeclaredTool) {
        if !self.tools.iter().any(|it| it.tool == *tool && it.reason.is_known_to_run()) {
            match self.tools.iter_mut().find(|it| it.tool == *tool) {
                Some(found) => found.reason = UseReason::Declared,
                None => self.add(ToolUse::without_location(tool.clone(), UseReason::Declared)),
            }
        }
        let Some(version) = version.clone().map(|it| Arc::new(VersionSpec::declared(it))) else { return };
        // buf's registry runs its own build of a built-in generator, so a remote use keeps its version.
        for found in
            self.tools.iter_mut().filter(|it| it.tool == *tool || (it.tool.version_owner() == *tool && !it.is_remote()))
        {
            found.version = Some(Arc::clone(&version));
        }
    }

    /// Records the feature files, such as go_features.proto, that a compiler which is known to be run on the schema
    /// would not find, and their languages. `named_roots` are the import roots from `-I` and the settings.
    fn note_missing_feature_files(&mut self, named_roots: &[ImportRoot]) {
        let running = self.tools_that_see(Edition::E2024).filter(|it| it.reason.is_known_to_run());
        self.missing_feature_files = running.flat_map(|it| MissingFeatureFile::find(it, named_roots)).collect();
        self.languages.lacking_feature_file = self.missing_feature_files.iter().map(|it| it.language).collect();
    }

    /// Adds the usual generator and runtime of each generated language, unless the project has a tool that takes their
    /// place. Then sets `quirky_constructs` from the known quirks of all the tools.
    fn add_implied_tools(&mut self) {
        let shown = Languages(Some(self.languages.confirmed()));
        // If a tool shows any language, a file option for another language is too little evidence to assume, and warn
        // about, that language's tools.
        let hinted = Languages(self.languages.of_tools.is_empty().then(|| self.languages.hinted()));
        let protoc = self.tools.iter().filter(|it| it.tool.is(Tool::protoc())).find_map(|it| it.version.clone());
        for tool in Tool::all().iter().filter(|tool| tool.implied) {
            let comes_with = |languages: &Languages| {
                tool.languages.iter().any(|&it| languages.names(it) && !self.has_replacement_for(tool, it))
            };
            let reason = if comes_with(&shown) {
                UseReason::Language
            } else if comes_with(&hinted) {
                UseReason::Hint
            } else {
                continue;
            };
            let version = if tool.is_built_in() { protoc.clone() } else { None };
            self.add(ToolUse { version, ..ToolUse::without_location(ToolId::Known(tool), reason) });
        }
        let watched: BTreeSet<Construct> = self.tools.iter().flat_map(ToolUse::quirks).map(|it| it.construct).collect();
        self.quirky_constructs = watched.into_iter().collect();
    }

    /// Whether the project is known to use a tool for `language` that makes it needless to assume the language's
    /// `usual` generator or runtime. That may be `usual` itself.
    fn has_replacement_for(&self, usual: &Tool, language: Language) -> bool {
        let found = self.tools.iter().filter(|it| !it.reason.is_implied());
        let mut serving = found
            .flat_map(|it| it.tool.known().into_iter().chain(it.generator()))
            .filter(|it| it.languages.contains(&language));
        let is_replaced = serving
            .clone()
            .any(|other| other == usual || (other.kind == ToolKind::Runtime && usual.kind == ToolKind::Runtime));
        let is_bundled = usual.is_built_in() && serving.clone().any(|other| other.bundles.is_some());
        // A third-party tool that accepts no edition, such as gogo for Go, needs neither protobuf's generator nor its
        // runtime, unless one of those is in use as well.
        let is_third_party = serving.clone().any(Tool::rejects_all_editions) && !serving.any(|other| other.implied);
        is_replaced || is_bundled || is_third_party
    }
}

/// The distinct buf templates that run any of `uses`, sorted by path.
fn templates(uses: &[&ToolUse]) -> Vec<Arc<Template>> {
    let mut seen: FxHashSet<*const Template> = FxHashSet::default();
    let all = uses.iter().filter_map(|it| it.invocation.template.as_ref());
    let mut templates: Vec<Arc<Template>> = all.filter(|it| seen.insert(Arc::as_ptr(it))).cloned().collect();
    templates.sort_by(|a, b| a.path.cmp(&b.path));
    templates
}

/// Cleans up the tool uses `found` for one schema. Drops each `Nearby` or `Header` use that only repeats a `Run`.
/// Credits a generated header to an installed compiler that can have written it, and gives a program without a version
/// the oldest version that its generated headers show.
fn without_redundant_uses(found: Vec<&ToolUse>) -> Vec<ToolUse> {
    let key = |it: &ToolUse| {
        (it.tool.clone(), it.version.as_ref().map(|version| version.key()), it.invocation.plugin.clone())
    };
    let runs: Vec<&ToolUse> = found.iter().copied().filter(|it| it.reason == UseReason::Run).collect();
    let run_keys: FxHashSet<(ToolId, Option<VersionKey>, Option<String>)> = runs.iter().map(|it| key(it)).collect();
    let mut uses: Vec<ToolUse> = Vec::new();
    for &tool_use in &found {
        let is_redundant = match tool_use.reason {
            UseReason::Nearby => run_keys.contains(&key(tool_use)),
            UseReason::Header => runs.iter().any(|run| wrote_header(run, tool_use)),
            _ => false,
        };
        if !is_redundant {
            uses.push(tool_use.clone());
        }
    }
    for tool_use in &mut uses {
        if tool_use.reason == UseReason::Header {
            // Generated code shows that a compiler such as grpcio-tools, which is only known to be installed, is run.
            if let Some(compiler) = found
                .iter()
                .find(|it| it.reason == UseReason::Installed && it.tool != tool_use.tool && wrote_header(it, tool_use))
            {
                *tool_use = ToolUse {
                    reason: UseReason::Header,
                    invocation: Arc::clone(&tool_use.invocation),
                    ..(*compiler).clone()
                };
            }
        } else if tool_use.version.is_none() && tool_use.reason != UseReason::Library {
            let is_its_header = |it: &&&ToolUse| {
                it.version_source() == Some(Basis::Header) && it.tool.version_owner() == tool_use.tool.version_owner()
            };
            let oldest = found.iter().filter(is_its_header).min_by_key(|it| it.range().lowest().cloned());
            tool_use.version = oldest.and_then(|header| header.version.clone());
        }
    }
    uses
}

/// Whether the tool in `run` can have written the generated file whose header names the tool in `header`: either the
/// two are the same tool, or `run` is a compiler such as grpcio-tools that embeds the tool in `header`.
fn wrote_header(run: &ToolUse, header: &ToolUse) -> bool {
    let Some(compiler) = run.tool.known().filter(|it| it.bundles.is_some()) else { return run.tool == header.tool };
    header.tool.is(Tool::protoc())
        || (header.tool.plugin_names().iter().any(|name| compiler.bundles(name))
            && header.tool.languages() == compiler.languages)
}
