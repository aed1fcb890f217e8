//! A tool use is a tool at a version, with the schemas that it reads and how it is run. An index finds uses by schema.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::{GoApi, Language};
use crate::tools::manifests::{Basis, Invocation, Location, Mention, ToolScope, VersionSpec};
use crate::tools::table::{Ecosystem, Quirk, ShippedFeatureFiles, Supplier, Tool, ToolId, VersionRange};

/// Why a tool is taken to read a schema. The variants are ordered from the firmest evidence to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum UseReason {
    /// The user named the tool with `--tool` or in the settings.
    Declared,
    /// A build file runs the tool on the schema, or depends on a tool that needs no separate command, such as a
    /// compiler that Maven fetches or a library that loads schemas at run time.
    Run,
    /// The header of a generated file says that the tool wrote that file.
    Header,
    /// A script in or above the schema's folder runs the tool on the schemas that it lists. This schema may go through
    /// the same tool, even if it is not in that list.
    Nearby,
    /// The build installs the tool, but no line that runs the tool was found.
    Installed,
    /// The project depends on a runtime library. The tool is that library, or the generator whose code needs it.
    Library,
    /// The schema imports the file that defines the tool's custom options, such as nanopb.proto.
    Annotations,
    /// The tool is the usual generator or runtime of a language that the project generates.
    Language,
    /// The tool is the usual generator or runtime of a language that only the text of a schema suggests, as the option
    /// `go_package` suggests Go.
    Hint,
}

impl UseReason {
    /// Whether the user, a build file or a generated file's header shows that the tool is run on the schema, as opposed
    /// to being merely installed or likely.
    pub fn is_known_to_run(self) -> bool {
        self <= Self::Header
    }

    /// Whether the tool is only assumed, as the usual generator or runtime of a language, and nothing names the tool.
    pub fn is_implied(self) -> bool {
        self >= Self::Language
    }
}

/// One way in which a project uses a tool, such as protoc-gen-go 1.36 with `paths=source_relative` on `api/`.
#[derive(Clone, Debug)]
pub struct ToolUse {
    pub tool: ToolId,
    pub reason: UseReason,
    /// The line of a build file, or of a generated file's header, that best shows this use. `None` if no such line
    /// exists, as for a tool from `--tool`.
    pub at: Option<Location>,
    pub version: Option<Arc<VersionSpec>>,
    pub scope: Arc<ToolScope>,
    pub invocation: Arc<Invocation>,
    pub supplier: Supplier,
    /// The folder of the project whose build has this use, which is usually the folder of the file in `at`. `None` if
    /// no file shows the use.
    pub project_folder: Option<Arc<Path>>,
}

impl ToolUse {
    /// The tool use that the line `mention` shows, reading the schemas in `scope`. Its `version` is left as `None`.
    pub(super) fn at_mention(mention: &Mention, reason: UseReason, scope: ToolScope) -> Self {
        let (scope, invocation) = (Arc::new(scope), Arc::new(mention.invocation.clone()));
        Self {
            tool: mention.tool.clone(),
            reason,
            at: Some(mention.at.clone()),
            version: None,
            scope,
            invocation,
            supplier: mention.supplier,
            project_folder: Some(Arc::clone(&mention.project_folder)),
        }
    }

    /// A tool use that no line of a build file shows, such as one from `--tool`. It has no version and an empty scope.
    pub fn without_location(tool: ToolId, reason: UseReason) -> Self {
        Self {
            tool,
            reason,
            at: None,
            version: None,
            scope: Arc::default(),
            invocation: Arc::default(),
            supplier: Supplier::Path,
            project_folder: None,
        }
    }

    /// The versions of the tool that the build may get: the locked version, the allowed range, or any if none is given.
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

    /// Which feature files, such as go_features.proto, come with this compiler when it is fetched from `supplier`.
    /// `None` if the table of tools has no entry for that, in which case the compiler is taken to have them all.
    pub fn shipped_feature_files(&self) -> Option<&'static ShippedFeatureFiles> {
        self.tool.known()?.feature_files.iter().find(|it| it.supplier.is_none_or(|only| only == self.supplier))
    }

    /// Names the tool and the line that shows this use, as in "protoc in pom.xml:19", or only the tool if no line does.
    pub fn name_with_line(&self) -> String {
        self.at.as_ref().map_or_else(|| self.tool.to_string(), |at| format!("{} in {at}", self.tool))
    }

    /// The row in the table of tools for what generates code in this use: the plugin that is run, if the tool is a
    /// compiler that bundles that plugin as grpcio-tools does, and otherwise the tool itself. `None` if there is no
    /// row.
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

    /// The known ways in which the tool, at a version that the build may get, silently behaves differently after a
    /// migration. A quirk that occurs only with a generator option counts only if this use passes that option.
    pub fn quirks(&self) -> Vec<&'static Quirk> {
        let has_option = |wanted: &String| {
            self.invocation.each_option().any(|option| option.strip_suffix("=true").unwrap_or(option) == wanted)
        };
        let mut quirks = self.tool.known().map(|tool| tool.quirks_in(&self.range())).unwrap_or_default();
        quirks.retain(|quirk| quirk.with_option.as_ref().is_none_or(has_option));
        quirks
    }

    /// The Go API level that this run of protoc-gen-go gives the schema `import_path`: from the option `apilevelM` for
    /// that schema, else from `default_api_level`, else the open API. `None` if the tool has no such options, or if the
    /// reason for this use is not [`UseReason::Run`].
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
    /// For each path of a schema or folder, the inputs of tool uses that name exactly that path.
    inputs_by_path: FxHashMap<OsString, Vec<InputId>>,
    excluded_paths: FxHashMap<InputId, FxHashSet<PathBuf>>,
    /// Indexes of the tool uses whose inputs are unknown, so that they may read any schema of the repository.
    unbounded_uses: Vec<usize>,
}

/// The index of a tool use in `Inventory::uses`, and an index into the `inputs` of that use's scope.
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

    /// Indexes of the tool uses that may read `schema`. Uses whose inputs name the file come first, then those that
    /// name a folder around it, nearest first. If `is_in_repository`, the uses that may read any schema come last.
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
