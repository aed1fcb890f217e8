//! Parses a `buf generate` template of any version, in YAML or JSON: its plugins, its inputs and managed mode.
//!
//! The result serves both to find a project's tools and to run its generators for `--prove`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

use super::{Location, Manifest, PathSelection, RepositoryFiles, UnreadLocation};
use crate::engine::features::ManagedJava;
use crate::system::disk::{self, paths};
use crate::tools::table::{plugin_name, plugin_short_name};
use crate::tools::yaml::{self, YamlError, parse_map, parse_yaml};

/// A parsed `buf generate` template, such as a buf.gen.yaml.
#[derive(Debug)]
pub struct Template {
    /// The path of the template file, or of the script that gives the template inline.
    pub path: Arc<Path>,
    /// Why the template cannot be parsed, if it cannot. It then has no plugins.
    pub error: Option<UnreadLocation>,
    /// The folder that buf is presumably run in, from which the template's relative paths start.
    pub working_folder: PathBuf,
    /// The template's top-level keys, except `plugins`, `inputs` and `clean`.
    pub settings: Map<String, Value>,
    pub plugins: Vec<TemplatePlugin>,
    pub inputs: Vec<TemplateInput>,
    /// The settings of managed mode, if the template enables that.
    pub managed: Option<ManagedMode>,
}

/// An entry in the `plugins` list of a buf template.
#[derive(Debug)]
pub struct TemplatePlugin {
    pub at: Location,
    /// The `NAME` of `--NAME_out`, or `OWNER/NAME` for a remote plugin.
    pub name: String,
    pub kind: PluginKind,
    /// The values of the plugin's `opt` key.
    pub options: Vec<String>,
    /// The absolute path of the folder that the plugin writes to.
    pub out: Option<PathBuf>,
    /// All keys of the plugin's entry, as the template writes them.
    pub entry: Map<String, Value>,
}

/// How buf finds and runs a plugin of a template.
#[derive(Debug, PartialEq)]
pub enum PluginKind {
    /// A plugin that a registry runs, such as `buf.build/protocolbuffers/go:v1.36.0`. No version means the latest.
    Remote { reference: String, version: Option<String> },
    /// A local plugin, with the command that starts it.
    Local(Vec<String>),
    /// A generator built into protoc, with the command that starts protoc. Empty for the protoc on the `PATH`.
    BuiltIn(Vec<String>),
    /// A plugin given only by name. buf looks for `protoc-gen-NAME` on the `PATH`, and otherwise asks protoc.
    Named,
}

/// The keys of a template whose line numbers are needed.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SpannedKeys {
    managed: Option<Spanned<Value>>,
    plugins: Option<Vec<Spanned<Map<String, Value>>>>,
}

impl Template {
    /// Whether a file's name marks it as a buf template, as `buf.gen.yaml` and `buf.go.gen.json` do.
    pub fn is_template_name(name: &str) -> bool {
        let name = name.to_ascii_lowercase();
        let parts: Vec<&str> = name.split(['.', '-', '_']).collect();
        parts.contains(&"buf") && parts.contains(&"gen") && matches!(parts.last(), Some(&("yaml" | "yml" | "json")))
    }

    /// Returns the name of the template that `buf generate` reads when no `--template` is given.
    pub fn default_name() -> &'static str {
        "buf.gen.yaml"
    }

    /// Parses `manifest` as a template. Invalid YAML gives an empty template whose `error` is set.
    pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Self {
        Self::parse(manifest, repository).unwrap_or_else(|error| Self {
            path: Arc::clone(&manifest.path),
            error: Some(manifest.yaml_error(error)),
            working_folder: manifest.folder().to_owned(),
            settings: Map::new(),
            plugins: Vec::new(),
            inputs: Vec::new(),
            managed: None,
        })
    }

    fn parse(manifest: &Manifest, repository: &RepositoryFiles) -> Result<Self, YamlError> {
        let mut settings: Map<String, Value> = parse_map(&manifest.text)?;
        let spanned: SpannedKeys = parse_yaml(&manifest.text)?;
        let inputs: Vec<Value> = settings.get("inputs").and_then(Value::as_array).cloned().unwrap_or_default();
        let listed = settings.get("plugins").and_then(Value::as_array).into_iter().flatten();
        let entries: Vec<Map<String, Value>> = listed.map(|it| it.as_object().cloned().unwrap_or_default()).collect();
        settings.retain(|key, _| !["plugins", "inputs", "clean"].contains(&key.as_str()));

        let working_folder = guess_working_folder(manifest.folder(), &entries, &inputs, repository);
        let modules = || named_modules(manifest.folder(), repository);
        let managed = spanned.managed.and_then(|it| {
            let at = manifest.at_line(it.referenced.line() as usize);
            ManagedMode::read(settings.get("managed")?, settings.get("options").unwrap_or(&Value::Null), at, modules)
        });
        let plugin = |(entry, position): (Map<String, Value>, Spanned<Map<String, Value>>)| {
            TemplatePlugin::read(entry, manifest.at_line(position.referenced.line() as usize), &working_folder)
        };
        Ok(Self {
            path: Arc::clone(&manifest.path),
            error: None,
            plugins: entries.into_iter().zip(spanned.plugins.unwrap_or_default()).filter_map(plugin).collect(),
            inputs: inputs.iter().map(|entry| TemplateInput::read(entry, &working_folder, modules)).collect(),
            working_folder,
            settings,
            managed,
        })
    }

    /// Whether the parsed file has the marks of a buf template: a known `version`, and a plugin with an `out` folder.
    pub fn looks_like_template(&self) -> bool {
        matches!(self.settings.get("version").and_then(Value::as_str), Some("v1beta1" | "v1" | "v2"))
            && self.plugins.iter().any(|plugin| plugin.out.is_some())
    }

    /// Whether the template's file is named buf.gen.yaml.
    pub fn is_default(&self) -> bool {
        self.path.ends_with(Self::default_name())
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Whether code is generated from `input` for selected types only. buf then needs every file that may define one of
    /// them.
    pub fn filters_types(&self, input: &TemplateInput) -> bool {
        let has_filter = |entry: &Map<String, Value>| !first_string_list(entry, &["types", "exclude_types"]).is_empty();
        let filters_input = !input.types.is_empty() || !input.excluded_types.is_empty();
        filters_input || has_filter(&self.settings) || self.plugins.iter().any(|plugin| has_filter(&plugin.entry))
    }
}

/// Returns the strings of the first of `keys` that has a non-empty value in `entry`.
fn first_string_list(entry: &Map<String, Value>, keys: &[&str]) -> Vec<String> {
    keys.iter().filter_map(|key| entry.get(*key)).map(string_list).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Guesses where buf is run for a template in the folder `own`, which is often further up. Picks the nearest folder
/// from which the most inputs and plugin programs of the template can be found.
fn guess_working_folder(
    own: &Path,
    plugins: &[Map<String, Value>],
    inputs: &[Value],
    repository: &RepositoryFiles,
) -> PathBuf {
    let commands = plugins.iter().flat_map(|plugin| first_string_list(plugin, &["local", "path", "protoc_path"]));
    let programs: Vec<String> = commands.filter(|word| word.contains(['/', '.'])).collect();
    let sources_of = |input: &Value| ["directory", "proto_file", "paths"].map(|key| string_list(&input[key])).concat();
    let sources: Vec<String> = inputs.iter().flat_map(sources_of).collect();
    let found_from = |folder: &Path| {
        let found_sources =
            sources.iter().filter(|it| repository.schemas.has_any_at(&paths::absolute(&folder.join(it))));
        found_sources.count() + programs.iter().filter(|it| disk::exists(&folder.join(it))).count()
    };
    let folders = repository.schemas.folders_above(own);
    folders.min_by_key(|folder| std::cmp::Reverse(found_from(folder))).unwrap_or(own).to_owned()
}

impl TemplatePlugin {
    /// Parses an entry of `plugins`. `None` if the entry names no plugin.
    fn read(entry: Map<String, Value>, at: Location, working_folder: &Path) -> Option<Self> {
        let strings = |keys: &[&str]| first_string_list(&entry, keys);
        let named: String = strings(&["remote", "protoc_builtin", "plugin", "name"]).concat();
        let (command, protoc) = (strings(&["local", "path"]), strings(&["protoc_path"]));
        let (name, kind) = if entry.contains_key("remote") || (command.is_empty() && named.contains('/')) {
            parse_remote_plugin(named)
        } else if !command.is_empty() {
            (local_plugin_name(&command, named), PluginKind::Local(command))
        } else if named.is_empty() {
            return None;
        } else if entry.contains_key("protoc_builtin") || !protoc.is_empty() {
            (named, PluginKind::BuiltIn(protoc))
        } else {
            (named, PluginKind::Named)
        };
        let out = strings(&["out"]).first().map(|out| paths::absolute(&working_folder.join(out)));
        Some(Self { at, name, kind, options: strings(&["opt"]), out, entry })
    }
}

/// Returns the name and kind of the remote plugin `HOST/OWNER/NAME:VERSION`. The oldest form of a reference has
/// `plugins/` before the name.
fn parse_remote_plugin(reference: String) -> (String, PluginKind) {
    let (_, path) = reference.split_once('/').unwrap_or_default();
    let (name, version) = path.split_once(':').map_or((path, None), |(name, version)| (name, Some(version.to_owned())));
    (name.replace("/plugins/", "/"), PluginKind::Remote { reference, version })
}

/// Chooses a name for the local plugin that `command` starts. `named` is the name in the template, and may be empty.
fn local_plugin_name(command: &[String], named: String) -> String {
    if let Some(name) = command.iter().find_map(|word| plugin_name(word)) {
        return name.to_owned();
    } else if !named.is_empty() {
        return named;
    }
    // In a command such as `python -u tools/list.py`, the script identifies the plugin.
    let is_script =
        |word: &&String| !word.starts_with('-') && word.contains(['.', '/']) && !plugin_short_name(word).is_empty();
    plugin_short_name(command.iter().skip(1).find(is_script).unwrap_or(&command[0])).to_owned()
}

/// Where the schemas of a template's input come from.
#[derive(Debug, Default, PartialEq)]
enum InputSource {
    /// A folder of schemas, or a single schema, in this repository.
    Local(PathBuf),
    /// A registry or another repository.
    Remote,
    /// A buf image or a local archive, which may have been built from any schema in this repository.
    #[default]
    Unknown,
}

/// An entry in the `inputs` list of a buf template. All its paths are absolute.
#[derive(Debug, Default)]
pub struct TemplateInput {
    source: InputSource,
    /// The folder that buf treats as the module's root if no buf.yaml defines one.
    implicit_module: Option<PathBuf>,
    pub paths: Vec<PathBuf>,
    pub excluded_paths: Vec<PathBuf>,
    pub types: Vec<String>,
    pub excluded_types: Vec<String>,
}

impl TemplateInput {
    /// Parses an entry of `inputs`. `modules` returns the repository's named modules, each with its root folder.
    fn read(entry: &Value, working_folder: &Path, modules: impl FnOnce() -> Vec<(String, PathBuf)>) -> Self {
        let below = |base: &Path, key: &str| -> Vec<PathBuf> {
            string_list(&entry[key]).into_iter().map(|path| paths::absolute(&base.join(path))).collect()
        };
        let is_url = |value: &Value| value.as_str().is_some_and(|text| text.contains("://"));
        let mut base: PathBuf = working_folder.to_owned();
        let mut implicit_module: Option<PathBuf> = None;
        let source = if let Some(folder) = below(&base, "directory").pop() {
            implicit_module = Some(folder.clone());
            InputSource::Local(folder)
        } else if let Some(file) = below(&base, "proto_file").pop() {
            let folder: PathBuf = file.parent().unwrap_or(&file).to_owned();
            implicit_module = Some(folder.clone());
            InputSource::Local(if yaml::boolean(&entry["include_package_files"]) == Some(true) { folder } else { file })
        } else if let Some(module) = entry["module"].as_str() {
            match modules().into_iter().find(|(name, _)| module.split(':').next() == Some(name)) {
                Some((_, root)) => {
                    base.clone_from(&root);
                    InputSource::Local(root)
                }
                None => InputSource::Remote,
            }
        } else if entry.as_object().is_some_and(|entry| entry.values().any(is_url)) {
            InputSource::Remote
        } else {
            InputSource::Unknown
        };
        Self {
            source,
            implicit_module,
            paths: below(&base, "paths"),
            excluded_paths: below(&base, "exclude_paths"),
            types: string_list(&entry["types"]),
            excluded_types: string_list(&entry["exclude_types"]),
        }
    }

    /// Returns the files of this repository that the input selects, or `None` if they cannot be determined.
    pub fn files(&self) -> Option<PathSelection> {
        let paths = match &self.source {
            InputSource::Unknown => return None,
            InputSource::Remote => Vec::new(),
            InputSource::Local(root) if self.paths.is_empty() => vec![root.clone()],
            InputSource::Local(_) => self.paths.clone(),
        };
        Some(PathSelection { paths, excluded: self.excluded_paths.clone() })
    }

    pub fn implicit_module(&self) -> Option<&Path> {
        self.implicit_module.as_deref()
    }

    /// Returns the folder or the schema in this repository that the input names, if it names one.
    pub fn local_path(&self) -> Option<&Path> {
        if let InputSource::Local(path) = &self.source { Some(path) } else { None }
    }

    pub fn may_cover(&self, schema: &Path) -> bool {
        self.files().is_none_or(|files| files.covers(schema))
    }
}

/// Returns the strings of a key for which buf accepts either one value or a list.
fn string_list(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(values) => values.iter().flat_map(string_list).collect(),
        Value::String(word) => vec![word.clone()],
        other => vec![other.to_string()],
    }
}

/// Returns the name and root folder of each named module in the buf workspaces at and above `folder`.
fn named_modules(folder: &Path, repository: &RepositoryFiles) -> Vec<(String, PathBuf)> {
    let parse =
        |file: &Manifest| repository.parse_cached(file, |file| parse_yaml::<Value>(&file.text).unwrap_or_default());
    let mut configs: Vec<Arc<Manifest>> = repository.files_above(folder, &["buf.yaml"]).collect();
    for workspace in repository.files_above(folder, &["buf.work.yaml"]) {
        let member = |name: String| repository.cached_file(&workspace.folder().join(name).join("buf.yaml"));
        configs.extend(string_list(&parse(&workspace)["directories"]).into_iter().filter_map(member));
    }
    let mut modules: Vec<(String, PathBuf)> = Vec::new();
    for file in configs {
        let config = parse(&file);
        for module in config["modules"].as_array().into_iter().flatten().chain([&*config]) {
            if let Some(name) = module["name"].as_str() {
                let root = paths::absolute(&file.folder().join(module["path"].as_str().unwrap_or(".")));
                modules.push((name.to_owned(), root));
            }
        }
    }
    modules
}

const MULTIPLE_FILES: &str = "java_multiple_files";
const OUTER_CLASSNAME: &str = "java_outer_classname";
const STRING_CHECK_UTF8: &str = "java_string_check_utf8";

/// The rules of a template's managed mode, by which buf replaces the Java options of schemas.
#[derive(Debug)]
pub struct ManagedMode {
    pub at: Location,
    /// The options and files that managed mode leaves alone.
    disables: Vec<ManagedRule>,
    /// The values that the template gives to boolean options. The last matching rule wins.
    overrides: Vec<(ManagedRule, bool)>,
}

/// Selects the file options and the files that a `disable` or `override` entry of managed mode applies to. A field that
/// is `None` matches everything.
#[derive(Debug, Default)]
struct ManagedRule {
    /// The name of a file option, in lower case.
    option: Option<String>,
    /// The import path of a schema, or of a folder of schemas.
    path: Option<PathBuf>,
    /// The root folder of a buf module.
    module: Option<PathBuf>,
}

impl ManagedRule {
    /// Parses a `disable` or `override` entry. `None` if it is about a field option, or a module outside the
    /// repository.
    fn read(entry: &Value, modules: &[(String, PathBuf)]) -> Option<Self> {
        let module = match entry["module"].as_str() {
            Some(wanted) => Some(modules.iter().find(|(name, _)| name == wanted)?.1.clone()),
            None => None,
        };
        let option = entry["file_option"].as_str().map(str::to_ascii_lowercase);
        let path = entry["path"].as_str().filter(|path| *path != ".").map(PathBuf::from);
        entry["field_option"].is_null().then_some(Self { option, path, module })
    }

    fn matches(&self, option: &str, file: &Path, import_path: &str) -> bool {
        self.option.as_ref().is_none_or(|it| it == option)
            && self.path.as_ref().is_none_or(|it| Path::new(import_path).starts_with(it))
            && self.module.as_ref().is_none_or(|it| file.starts_with(it))
    }
}

/// Parses a managed option's boolean value, including the spellings such as `T` and `1` that v1 accepts per file.
fn override_boolean(value: &Value) -> Option<bool> {
    match value.to_string().trim_matches('"') {
        "true" | "True" | "TRUE" | "t" | "T" | "1" => Some(true),
        "false" | "False" | "FALSE" | "f" | "F" | "0" => Some(false),
        _ => yaml::boolean(value),
    }
}

impl ManagedMode {
    /// Parses a template's `managed` key, and the `options` key that goes with it in v1beta1. `None` unless managed
    /// mode is enabled.
    fn read(
        managed: &Value,
        options: &Value,
        at: Location,
        modules: impl FnOnce() -> Vec<(String, PathBuf)>,
    ) -> Option<Self> {
        if yaml::boolean(managed).or(yaml::boolean(&managed["enabled"])) != Some(true) {
            return None;
        }
        let modules = modules();
        let listed = |key: &str| managed[key].as_array().into_iter().flatten();
        let rule = |option: &str, path: Option<&String>| ManagedRule {
            option: Some(option.to_ascii_lowercase()),
            path: path.map(PathBuf::from),
            module: None,
        };
        let mut overrides: Vec<(ManagedRule, bool)> = Vec::new();
        for (owner, option) in [(options, MULTIPLE_FILES), (managed, MULTIPLE_FILES), (managed, STRING_CHECK_UTF8)] {
            overrides.extend(override_boolean(&owner[option]).map(|value| (rule(option, None), value)));
        }
        for (option, by_path) in managed["override"].as_object().into_iter().flatten() {
            let mut by_path: Vec<(&String, &Value)> = by_path.as_object().into_iter().flatten().collect();
            by_path.sort_by_key(|(path, _)| *path);
            for (path, value) in by_path {
                overrides.extend(override_boolean(value).map(|value| (rule(option, Some(path)), value)));
            }
        }
        for entry in listed("override") {
            overrides.extend(ManagedRule::read(entry, &modules).zip(override_boolean(&entry["value"])));
        }
        let disables = listed("disable").filter_map(|entry| ManagedRule::read(entry, &modules)).collect();
        Some(Self { at, disables, overrides })
    }

    /// Returns the Java options that managed mode sets for the schema at `file`.
    pub fn java_options(&self, file: &Path, import_path: &str) -> ManagedJava {
        let is_managed = |option: &str| !self.disables.iter().any(|rule| rule.matches(option, file, import_path));
        let value = |option: &str, default: bool| {
            let set = self.overrides.iter().rfind(|(rule, _)| rule.matches(option, file, import_path));
            is_managed(option).then(|| set.map_or(default, |(_, value)| *value))
        };
        ManagedJava {
            multiple_files: value(MULTIPLE_FILES, true),
            names_outer_class: is_managed(OUTER_CLASSNAME),
            string_check_utf8: value(STRING_CHECK_UTF8, false),
        }
    }
}
