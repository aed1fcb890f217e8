//! A tool use is a tool at a version, with the schemas that it reads and how it is run. An index finds uses by schema.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::{GoApi, Language};
use crate::tools::manifests::{Basis, Invocation, Location, Mention, ToolScope, VersionSpec};
use crate::tools::table::{Ecosystem, Quirk, ShippedFeatureFiles, Supplier, Tool, ToolId, VersionRange};

/// Why a tool is taken to be in use, from the firmest reason to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum UseReason {
    /// The user named the tool with `--tool` or in the settings.
    Declared,
    /// The build runs the tool on the schema.
    Run,
    /// The header of a generated file says that the tool wrote that file.
    Header,
    /// A script above the schema runs the tool, but on other schemas.
    Nearby,
    /// The build installs the tool, but no line that runs the tool was found.
    Installed,
    /// The project depends on the runtime library that the tool's generated code needs.
    Library,
    /// The schema imports the tool's custom options, such as nanopb.proto.
    Annotations,
    /// The tool is the usual generator or runtime of a language that the project generates.
    Language,
    /// The tool is usual for a language that only a file option, such as `go_package`, suggests.
    Hint,
}

impl UseReason {
    /// Whether the tool is known to be run on the schema, and is not merely installed or likely.
    pub fn is_known_to_run(self) -> bool {
        self <= Self::Header
    }

    /// Whether the tool is only assumed because of a language, with no line that names the tool.
    pub fn is_implied(self) -> bool {
        self >= Self::Language
    }
}

/// One way in which a project uses a tool, such as protoc-gen-go 1.36 with `paths=source_relative` on `api/`.
#[derive(Clone, Debug)]
pub struct ToolUse {
    pub tool: ToolId,
    pub reason: UseReason,
    /// The first line of a manifest that shows this use.
    pub at: Option<Location>,
    pub version: Option<Arc<VersionSpec>>,
    pub scope: Arc<ToolScope>,
    pub invocation: Arc<Invocation>,
    pub supplier: Supplier,
    /// The folder of the project whose build has this use. `None` if no manifest shows the use.
    pub project_folder: Option<Arc<Path>>,
}

impl ToolUse {
    /// The use that `mention` shows, with its version still to be found.
    pub(super) fn at_mention(mention: &Mention, origin: UseReason, scope: ToolScope) -> Self {
        let (scope, invocation) = (Arc::new(scope), Arc::new(mention.invocation.clone()));
        Self {
            tool: mention.tool.clone(),
            reason: origin,
            at: Some(mention.at.clone()),
            version: None,
            scope,
            invocation,
            supplier: mention.supplier,
            project_folder: Some(Arc::clone(&mention.project_folder)),
        }
    }

    /// A use that no line of a manifest shows, such as one from `--tool`.
    pub fn without_location(tool: ToolId, origin: UseReason) -> Self {
        Self {
            tool,
            reason: origin,
            at: None,
            version: None,
            scope: Arc::default(),
            invocation: Arc::default(),
            supplier: Supplier::Path,
            project_folder: None,
        }
    }

    /// The versions of the tool that the build may get.
    pub fn range(&self) -> VersionRange {
        self.version.as_ref().map_or(VersionRange::ANY, |version| version.in_use())
    }

    pub fn version_source(&self) -> Option<Basis> {
        self.version.as_ref().map(|version| version.source)
    }

    /// Whether the tool is a remote plugin, which buf's registry runs.
    pub fn is_remote(&self) -> bool {
        self.version.as_ref().is_some_and(|version| version.ecosystem == Some(Ecosystem::Remote))
    }

    /// The feature files that come with this compiler from its supplier. `None` if the table does not list them.
    pub fn shipped_feature_files(&self) -> Option<&'static ShippedFeatureFiles> {
        self.tool.known()?.feature_files.iter().find(|it| it.supplier.is_none_or(|only| only == self.supplier))
    }

    /// Names the tool and the line that shows this use, as in "protoc in pom.xml:19".
    pub fn name_with_line(&self) -> String {
        self.at.as_ref().map_or_else(|| self.tool.to_string(), |at| format!("{} in {at}", self.tool))
    }

    /// The generator that this use runs: the tool itself, or the bundled plugin of a compiler such as grpcio-tools.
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

    /// The known ways in which this version of the tool behaves differently in an edition. A quirk that needs a
    /// generator option counts only if a manifest passes that option.
    pub fn quirks(&self) -> Vec<&'static Quirk> {
        let has_option = |wanted: &String| {
            self.invocation.each_option().any(|option| option.strip_suffix("=true").unwrap_or(option) == wanted)
        };
        let mut quirks = self.tool.known().map(|tool| tool.quirks_in(&self.range())).unwrap_or_default();
        quirks.retain(|quirk| quirk.with_option.as_ref().is_none_or(has_option));
        quirks
    }

    /// The API level that protoc-gen-go's options select for the schema `import_path`. `None` for any other tool.
    pub fn go_api(&self, import_path: &str) -> Option<GoApi> {
        if self.reason != UseReason::Run || !self.tool.known()?.has_go_api_options {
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

/// Finds the tool uses that read a given schema, without going through all uses.
#[derive(Debug, Default)]
pub struct UseIndex {
    /// The inputs that name a schema or a folder, by that path.
    inputs_by_path: FxHashMap<OsString, Vec<InputId>>,
    excluded_paths: FxHashMap<InputId, FxHashSet<PathBuf>>,
    /// Indexes of the uses that may read any schema of the repository.
    unbounded_uses: Vec<usize>,
}

/// The index of a use in the inventory, and the index of one input in that use's scope.
type InputId = (usize, usize);

impl UseIndex {
    pub fn new(uses: &[ToolUse]) -> Self {
        let mut index = Self::default();
        for (use_index, ToolUse { scope, .. }) in uses.iter().enumerate() {
            for (input_index, input) in scope.inputs.iter().enumerate() {
                let id: InputId = (use_index, input_index);
                for path in &input.paths {
                    index.inputs_by_path.entry(path.into()).or_default().push(id);
                }
                if !input.excluded.is_empty() {
                    index.excluded_paths.insert(id, input.excluded.iter().cloned().collect());
                }
            }
            if scope.may_read_any {
                index.unbounded_uses.push(use_index);
            }
        }
        index
    }

    /// Indexes of the uses that read `schema`. Uses that name the file or a near folder come first.
    pub fn readers_of(&self, schema: &Path, is_in_repository: bool) -> Vec<usize> {
        let excludes_schema = |id: &InputId| {
            self.excluded_paths.get(id).is_some_and(|excluded| schema.ancestors().any(|it| excluded.contains(it)))
        };
        let inputs = schema.ancestors().filter_map(|path| self.inputs_by_path.get(path.as_os_str())).flatten();
        let mut uses: Vec<usize> = inputs.filter(|id| !excludes_schema(id)).map(|&(use_index, _)| use_index).collect();
        if is_in_repository {
            uses.extend(&self.unbounded_uses);
        }
        let mut seen: FxHashSet<usize> = FxHashSet::default();
        uses.retain(|&it| seen.insert(it));
        uses
    }
}
