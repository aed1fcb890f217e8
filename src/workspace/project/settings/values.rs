//! The values that flags and the keys of `protolift.toml` take, and how each is parsed from text.
//!
//! A parser's error is only the remedy. The caller adds which flag or key was wrong.

use std::path::{Path, PathBuf};

use crate::engine::features::{FeatureQuery, GoApi, Language, Languages};
use crate::engine::passes::ExportTarget;
use crate::engine::step::choose_edition;
use crate::engine::syntax::Edition;
use crate::engine::words::{Word, closest};
use crate::system::disk::{self, paths};
use crate::tools::manifests::split_version;
use crate::tools::table::{Tool, ToolId, ToolKind, Version};

/// The remedy for a backslash in a path. Only Windows accepts backslashes, and other systems share the settings file.
const USE_SLASHES: &str = "write `/` between the parts of the path";

/// Parses an edition that `upgrade` can move to, such as `2024`.
pub fn parse_edition(text: &str) -> Result<Edition, String> {
    choose_edition(Some(text), &Edition::UPGRADES).map_err(|error| error.remedy.unwrap_or_default())
}

pub fn parse_language(text: &str) -> Result<Language, String> {
    Language::recognise(text.trim()).ok_or_else(|| format!("the languages are {}", Language::choices()))
}

pub fn parse_go_api(text: &str) -> Result<GoApi, String> {
    GoApi::recognise(text).ok_or_else(|| format!("the levels are {}", GoApi::choices()))
}

/// A tool that the user says is in use, by `--tool` or by `tools` in the settings: `ts-proto` or `protoc@31.1`.
#[derive(Clone, Debug)]
pub struct DeclaredTool {
    pub tool: ToolId,
    pub version: Option<Version>,
}

impl DeclaredTool {
    /// Parses `NAME` or `NAME@VERSION`. The error is the remedy to show.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, version) = split_version(text);
        let version = version.map(|version| Version::try_from(version.to_owned())).transpose()?;
        let tool = ToolId::from_user_input(name).ok_or_else(|| {
            let nearest = closest(name, Tool::all().iter().map(|tool| tool.name.as_str()));
            let guess = nearest.map_or(String::new(), |nearest| format!("did you mean `{nearest}`? "));
            format!("{guess}A plugin that protolift does not know is written `protoc-gen-NAME`")
        })?;
        Ok(Self { tool, version })
    }
}

impl std::fmt::Display for DeclaredTool {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.tool.title())?;
        self.version.as_ref().map_or(Ok(()), |version| write!(formatter, "@{version}"))
    }
}

/// Parses an entry of `tools` in an `[[export]]` table, which is a tool's name alone.
pub fn parse_tool_without_version(text: &str) -> Result<ToolId, String> {
    match DeclaredTool::parse(text)? {
        DeclaredTool { tool, version: None } => Ok(tool),
        _ => Err("name the tool alone here; its version goes in `tools` at the top of the file".to_owned()),
    }
}

/// A folder in which imports are looked up. `-I` and the settings write it as `DIR` or as `PREFIX=DIR`.
#[derive(Clone, Debug, PartialEq)]
pub struct ImportRoot {
    /// The start of the import paths that the folder stands for: `ext` in `ext=vendor/units`. Usually empty.
    pub prefix: PathBuf,
    /// The absolute path of the import root's folder.
    pub folder: PathBuf,
}

impl ImportRoot {
    /// Parses `DIR` or `PREFIX=DIR`, where a relative `DIR` starts from `base`. If the whole text names a path that
    /// exists, a `=` in the text is part of the folder's name.
    fn parse(written: &Path, base: &Path) -> Self {
        let (prefix, folder) = match written.to_str().and_then(|text| text.split_once('=')) {
            Some((prefix, folder)) if !disk::exists(&base.join(written)) => (prefix, Path::new(folder)),
            _ => ("", written),
        };
        Self { prefix: prefix.into(), folder: paths::absolute_with_disk_spelling(&base.join(folder)) }
    }

    /// Parses the values of `-I`, each of which may be a list of import roots in the form of `PATH`.
    pub fn parse_flags(flags: &[PathBuf]) -> Vec<Self> {
        let entries = flags.iter().flat_map(std::env::split_paths).filter(|entry| !entry.as_os_str().is_empty());
        entries.map(|entry| Self::parse(&entry, paths::current_folder())).collect()
    }

    /// Returns the import root as a value for `-I`, `DIR` or `PREFIX=DIR`, with `folder` as the `DIR`.
    pub fn to_flag_value(&self, folder: &Path) -> PathBuf {
        if self.prefix.as_os_str().is_empty() {
            folder.to_owned()
        } else {
            format!("{}={}", self.prefix.display(), folder.display()).into()
        }
    }
}

/// Checks an entry of `import_roots` in the settings file in `base`, and returns the entry with an absolute folder.
pub fn parse_import_root(base: &Path, written: &str) -> Result<PathBuf, String> {
    let root = ImportRoot::parse(Path::new(written), base);
    if disk::exists(&root.folder) {
        Ok(root.to_flag_value(&root.folder))
    } else if written.contains('\\') && !cfg!(windows) {
        Err(USE_SLASHES.to_owned())
    } else {
        Err(format!("there is no {}; the paths start from the folder of this file", paths::display(&root.folder)))
    }
}

/// A request for an export: a generated copy of the schemas in an older syntax, for tools that cannot read the
/// sources. It comes from an `[[export]]` table in the settings, or from `export --out`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExportConfig {
    /// The absolute path of the folder that the exported schemas are written to.
    pub out: PathBuf,
    /// The syntax or edition of the exported schemas.
    pub to: ExportTarget,
    /// The tools that read the exported schemas in place of the sources.
    pub tools: Vec<ToolId>,
}

impl ExportConfig {
    /// Whether `tool` reads the exported schemas. Listing a compiler also lists the generators built into it.
    pub fn is_read_by(&self, tool: &ToolId) -> bool {
        self.tools.contains(tool) || self.tools.contains(&tool.version_owner())
    }

    /// Returns the languages whose features matter in the exported schemas. Only protobuf's own generator and runtime
    /// for a language obey that language's features. The result is "unknown" if the export lists no tool, or lists a
    /// compiler or a build system, since either may run any generator.
    pub fn languages(&self) -> Languages {
        let runs_any_generator = |tool: &ToolId| matches!(tool.kind(), ToolKind::Compiler | ToolKind::BuildSystem);
        if self.tools.is_empty() || self.tools.iter().any(runs_any_generator) {
            return Languages(None);
        }
        let official = self.tools.iter().filter_map(ToolId::known).filter(|tool| tool.implied || tool.is_built_in());
        Languages(Some(official.flat_map(|tool| tool.languages.iter().copied()).collect()))
    }
}

/// Checks `out` of an `[[export]]` table in the settings file in `base`, and returns it as an absolute path.
pub fn parse_export_folder(base: &Path, written: &str) -> Result<PathBuf, String> {
    let out = paths::absolute_with_disk_spelling(&base.join(written));
    if base.starts_with(&out) {
        Err("name a folder that is for the copy alone; the path starts from the folder of this file".to_owned())
    } else if written.contains(|letter: char| letter.is_control() || (letter == '\\' && !cfg!(windows))) {
        Err(USE_SLASHES.to_owned())
    } else {
        Ok(out)
    }
}

/// Parses the name of a feature, such as `enum_type` or `(pb.cpp).string_type`.
pub fn parse_feature(text: &str) -> Result<FeatureQuery, String> {
    if text.contains('=') {
        Err("name the feature without a value".to_owned())
    } else {
        Ok(FeatureQuery(text.to_owned()))
    }
}
