//! A template of `buf generate` in any version, as YAML or JSON. Both the tools and a proof are taken from this.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

use super::{Input, Location, Manifest, Repository, Unread};
use crate::engine::features::ManagedJava;
use crate::system::disk::{self, paths};
use crate::tools::table::{plugin_name, short_name};
use crate::tools::yaml::{self, YamlError, parse_map, parse_yaml};

#[derive(Debug)]
pub struct Template {
    /// Its own, or that of the script that it stands in.
    pub path: Arc<Path>,
    /// Why it cannot be read. It then has no plugins.
    pub fault: Option<Unread>,
    /// Where buf would be run.
    pub working_folder: PathBuf,
    /// All but its plugins, its inputs and `clean`.
    pub settings: Map<String, Value>,
    pub plugins: Vec<Plugin>,
    pub inputs: Vec<TemplateInput>,
    pub managed: Option<Managed>,
}

#[derive(Debug)]
pub struct Plugin {
    pub at: Location,
    /// As in `--NAME_out`; for a remote plugin, `OWNER/NAME`.
    pub name: String,
    pub kind: PluginKind,
    pub options: Vec<String>,
    /// Absolute.
    pub out: Option<PathBuf>,
    /// As it is written.
    pub entry: Map<String, Value>,
}

#[derive(Debug, PartialEq)]
pub enum PluginKind {
    /// A registry runs it. Without a version, that is the latest.
    Remote { reference: String, version: Option<String> },
    /// This command starts it.
    Local(Vec<String>),
    /// It is built into the protoc that this command starts, or with no command into the one on the path.
    BuiltIn(Vec<String>),
    /// buf looks for `protoc-gen-NAME` on the path, and else takes it to be built into protoc.
    Named,
}

/// The parts whose lines are wanted.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Placed {
    managed: Option<Spanned<Value>>,
    plugins: Option<Vec<Spanned<Map<String, Value>>>>,
}

impl Template {
    /// Whether a file's name alone makes it a template.
    pub fn is_named_so(name: &str) -> bool {
        let name = name.to_ascii_lowercase();
        let parts: Vec<&str> = name.split(['.', '-', '_']).collect();
        parts.contains(&"buf") && parts.contains(&"gen") && matches!(parts.last(), Some(&("yaml" | "yml" | "json")))
    }

    /// The file that `buf generate` takes unasked.
    pub fn default_name() -> &'static str {
        "buf.gen.yaml"
    }

    pub fn read(manifest: &Manifest, repository: &Repository) -> Self {
        Self::parse(manifest, repository).unwrap_or_else(|error| Self {
            path: Arc::clone(&manifest.path),
            fault: Some(manifest.bad_yaml(error)),
            working_folder: manifest.folder().to_owned(),
            settings: Map::new(),
            plugins: Vec::new(),
            inputs: Vec::new(),
            managed: None,
        })
    }

    fn parse(manifest: &Manifest, repository: &Repository) -> Result<Self, YamlError> {
        let mut settings: Map<String, Value> = parse_map(&manifest.text)?;
        let placed: Placed = parse_yaml(&manifest.text)?;
        let inputs: Vec<Value> = settings.get("inputs").and_then(Value::as_array).cloned().unwrap_or_default();
        let listed = settings.get("plugins").and_then(Value::as_array).into_iter().flatten();
        let entries: Vec<Map<String, Value>> = listed.map(|it| it.as_object().cloned().unwrap_or_default()).collect();
        settings.retain(|key, _| !["plugins", "inputs", "clean"].contains(&key.as_str()));

        let working_folder = working_folder(manifest.folder(), &entries, &inputs, repository);
        let modules = || modules(manifest.folder(), repository);
        let managed = placed.managed.and_then(|it| {
            let at = manifest.at_line(it.referenced.line() as usize);
            Managed::read(settings.get("managed")?, settings.get("options").unwrap_or(&Value::Null), at, modules)
        });
        let plugin = |(entry, it): (Map<String, Value>, Spanned<Map<String, Value>>)| {
            Plugin::read(entry, manifest.at_line(it.referenced.line() as usize), &working_folder)
        };
        Ok(Self {
            path: Arc::clone(&manifest.path),
            fault: None,
            plugins: entries.into_iter().zip(placed.plugins.unwrap_or_default()).filter_map(plugin).collect(),
            inputs: inputs.iter().map(|entry| TemplateInput::read(entry, &working_folder, modules)).collect(),
            working_folder,
            settings,
            managed,
        })
    }

    /// Whether it has what only a template has, whatever its name.
    pub fn has_its_shape(&self) -> bool {
        matches!(self.settings.get("version").and_then(Value::as_str), Some("v1beta1" | "v1" | "v2"))
            && self.plugins.iter().any(|plugin| plugin.out.is_some())
    }

    pub fn is_default(&self) -> bool {
        self.path.ends_with(Self::default_name())
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Whether code is generated for some types only. buf then has to be given every file that may hold one.
    pub fn filters_types(&self, input: &TemplateInput) -> bool {
        let has_filter = |entry: &Map<String, Value>| !first_of(entry, &["types", "exclude_types"]).is_empty();
        let filters_input = !input.types.is_empty() || !input.excluded_types.is_empty();
        filters_input || has_filter(&self.settings) || self.plugins.iter().any(|plugin| has_filter(&plugin.entry))
    }
}

/// The words of the first of `keys` that `entry` has.
fn first_of(entry: &Map<String, Value>, keys: &[&str]) -> Vec<String> {
    keys.iter().filter_map(|key| entry.get(*key)).map(words).find(|found| !found.is_empty()).unwrap_or_default()
}

/// A template's paths start from where buf is run, which for one in a subfolder is often further up.
fn working_folder(own: &Path, plugins: &[Map<String, Value>], inputs: &[Value], repository: &Repository) -> PathBuf {
    let commands = plugins.iter().flat_map(|plugin| first_of(plugin, &["local", "path", "protoc_path"]));
    let programs: Vec<String> = commands.filter(|word| word.contains(['/', '.'])).collect();
    let sources_of = |input: &Value| ["directory", "proto_file", "paths"].map(|key| words(&input[key])).concat();
    let sources: Vec<String> = inputs.iter().flat_map(sources_of).collect();
    let found_from = |folder: &Path| {
        let found_sources = sources.iter().filter(|it| repository.schemas.has(&paths::absolute(&folder.join(it))));
        found_sources.count() + programs.iter().filter(|it| disk::exists(&folder.join(it))).count()
    };
    let folders = repository.schemas.folders_above(own);
    folders.min_by_key(|folder| std::cmp::Reverse(found_from(folder))).unwrap_or(own).to_owned()
}

impl Plugin {
    fn read(entry: Map<String, Value>, at: Location, working_folder: &Path) -> Option<Self> {
        let named: String = first_of(&entry, &["remote", "protoc_builtin", "plugin", "name"]).concat();
        let (command, protoc) = (first_of(&entry, &["local", "path"]), first_of(&entry, &["protoc_path"]));
        let (name, kind) = if entry.contains_key("remote") || (command.is_empty() && named.contains('/')) {
            remote(named)
        } else if !command.is_empty() {
            (local_name(&command, named), PluginKind::Local(command))
        } else if named.is_empty() {
            return None;
        } else if entry.contains_key("protoc_builtin") || !protoc.is_empty() {
            (named, PluginKind::BuiltIn(protoc))
        } else {
            (named, PluginKind::Named)
        };
        let out = first_of(&entry, &["out"]).first().map(|out| paths::absolute(&working_folder.join(out)));
        Some(Self { at, name, kind, options: first_of(&entry, &["opt"]), out, entry })
    }
}

/// `HOST/OWNER/NAME:VERSION`, or with `plugins/` before the name in the oldest form.
fn remote(reference: String) -> (String, PluginKind) {
    let (_, path) = reference.split_once('/').unwrap_or_default();
    let (name, version) = path.split_once(':').map_or((path, None), |(name, version)| (name, Some(version.to_owned())));
    (name.replace("/plugins/", "/"), PluginKind::Remote { reference, version })
}

/// What to call the plugin that `command` starts, to which the template may give the name `named`.
fn local_name(command: &[String], named: String) -> String {
    if let Some(name) = command.iter().find_map(|word| plugin_name(word)) {
        return name.to_owned();
    } else if !named.is_empty() {
        return named;
    }
    // In a command such as `python -u tools/list.py`, the script tells it from others.
    let is_script =
        |word: &&String| !word.starts_with('-') && word.contains(['.', '/']) && !short_name(word).is_empty();
    short_name(command.iter().skip(1).find(is_script).unwrap_or(&command[0])).to_owned()
}

#[derive(Debug, Default, PartialEq)]
enum InputSource {
    /// The schemas in this folder, or this one.
    Here(PathBuf),
    /// Those of a registry or of another repository.
    Elsewhere,
    /// An image or a local archive, which may have been made from any schema here.
    #[default]
    Unknown,
}

/// Its paths are absolute.
#[derive(Debug, Default)]
pub struct TemplateInput {
    source: InputSource,
    /// The folder that buf takes for the module where no configuration says.
    implicit_module: Option<PathBuf>,
    pub paths: Vec<PathBuf>,
    pub excluded_paths: Vec<PathBuf>,
    pub types: Vec<String>,
    pub excluded_types: Vec<String>,
}

impl TemplateInput {
    fn read(entry: &Value, working_folder: &Path, modules: impl FnOnce() -> Vec<(String, PathBuf)>) -> Self {
        let below = |base: &Path, key: &str| -> Vec<PathBuf> {
            words(&entry[key]).into_iter().map(|path| paths::absolute(&base.join(path))).collect()
        };
        let is_url = |value: &Value| value.as_str().is_some_and(|text| text.contains("://"));
        let mut base: PathBuf = working_folder.to_owned();
        let mut implicit_module: Option<PathBuf> = None;
        let source = if let Some(folder) = below(&base, "directory").pop() {
            implicit_module = Some(folder.clone());
            InputSource::Here(folder)
        } else if let Some(file) = below(&base, "proto_file").pop() {
            let folder: PathBuf = file.parent().unwrap_or(&file).to_owned();
            implicit_module = Some(folder.clone());
            InputSource::Here(if yaml::boolean(&entry["include_package_files"]) == Some(true) { folder } else { file })
        } else if let Some(module) = entry["module"].as_str() {
            match modules().into_iter().find(|(name, _)| module.split(':').next() == Some(name)) {
                Some((_, root)) => {
                    base.clone_from(&root);
                    InputSource::Here(root)
                }
                None => InputSource::Elsewhere,
            }
        } else if entry.as_object().is_some_and(|entry| entry.values().any(is_url)) {
            InputSource::Elsewhere
        } else {
            InputSource::Unknown
        };
        Self {
            source,
            implicit_module,
            paths: below(&base, "paths"),
            excluded_paths: below(&base, "exclude_paths"),
            types: words(&entry["types"]),
            excluded_types: words(&entry["exclude_types"]),
        }
    }

    /// The files of the repository that are in it, unless that cannot be told.
    pub fn files(&self) -> Option<Input> {
        let paths = match &self.source {
            InputSource::Unknown => return None,
            InputSource::Elsewhere => Vec::new(),
            InputSource::Here(root) if self.paths.is_empty() => vec![root.clone()],
            InputSource::Here(_) => self.paths.clone(),
        };
        Some(Input { paths, excluded: self.excluded_paths.clone() })
    }

    pub fn implicit_module(&self) -> Option<&Path> {
        self.implicit_module.as_deref()
    }

    /// The folder or the file that it names in the repository.
    pub fn location(&self) -> Option<&Path> {
        if let InputSource::Here(path) = &self.source { Some(path) } else { None }
    }

    pub fn may_cover(&self, schema: &Path) -> bool {
        self.files().is_none_or(|files| files.covers(schema))
    }
}

/// What buf lets one write as one value or as a list.
fn words(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(values) => values.iter().flat_map(words).collect(),
        Value::String(word) => vec![word.clone()],
        other => vec![other.to_string()],
    }
}

/// The named modules of the workspaces in and above `folder`, each with its root.
fn modules(folder: &Path, repository: &Repository) -> Vec<(String, PathBuf)> {
    let parse = |file: &Manifest| repository.derived(file, |file| parse_yaml::<Value>(&file.text).unwrap_or_default());
    let mut configs: Vec<Arc<Manifest>> = repository.above(folder, &["buf.yaml"]).collect();
    for workspace in repository.above(folder, &["buf.work.yaml"]) {
        let member = |name: String| repository.file(&workspace.folder().join(name).join("buf.yaml"));
        configs.extend(words(&parse(&workspace)["directories"]).into_iter().filter_map(member));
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

#[derive(Debug)]
pub struct Managed {
    pub at: Location,
    disables: Vec<Rule>,
    /// The last that fits counts.
    overrides: Vec<(Rule, bool)>,
}

/// A file option for some files. A part that is missing fits all.
#[derive(Debug, Default)]
struct Rule {
    option: Option<String>,
    /// An import path, or a folder of them.
    path: Option<PathBuf>,
    /// The root of a module.
    module: Option<PathBuf>,
}

impl Rule {
    /// `None` for a rule about fields, or about a module that is not in the repository.
    fn read(entry: &Value, modules: &[(String, PathBuf)]) -> Option<Self> {
        let module = match entry["module"].as_str() {
            Some(wanted) => Some(modules.iter().find(|(name, _)| name == wanted)?.1.clone()),
            None => None,
        };
        let option = entry["file_option"].as_str().map(str::to_ascii_lowercase);
        let path = entry["path"].as_str().filter(|path| *path != ".").map(PathBuf::from);
        entry["field_option"].is_null().then_some(Self { option, path, module })
    }

    fn fits(&self, option: &str, file: &Path, import_path: &str) -> bool {
        self.option.as_ref().is_none_or(|it| it == option)
            && self.path.as_ref().is_none_or(|it| Path::new(import_path).starts_with(it))
            && self.module.as_ref().is_none_or(|it| file.starts_with(it))
    }
}

/// A boolean, or one of the spellings that version 1 takes in its overrides by file.
fn boolean(value: &Value) -> Option<bool> {
    match value.to_string().trim_matches('"') {
        "true" | "True" | "TRUE" | "t" | "T" | "1" => Some(true),
        "false" | "False" | "FALSE" | "f" | "F" | "0" => Some(false),
        _ => yaml::boolean(value),
    }
}

impl Managed {
    /// Reads a template's `managed` key, and the `options` that go with it in v1beta1. `None` unless it is enabled.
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
        let rule = |option: &str, path: Option<&String>| Rule {
            option: Some(option.to_ascii_lowercase()),
            path: path.map(PathBuf::from),
            module: None,
        };
        let mut overrides: Vec<(Rule, bool)> = Vec::new();
        for (owner, option) in [(options, MULTIPLE_FILES), (managed, MULTIPLE_FILES), (managed, STRING_CHECK_UTF8)] {
            overrides.extend(boolean(&owner[option]).map(|value| (rule(option, None), value)));
        }
        for (option, by_path) in managed["override"].as_object().into_iter().flatten() {
            let mut by_path: Vec<(&String, &Value)> = by_path.as_object().into_iter().flatten().collect();
            by_path.sort_by_key(|(path, _)| *path);
            overrides.extend(by_path.iter().filter_map(|(path, it)| Some((rule(option, Some(path)), boolean(it)?))));
        }
        overrides.extend(listed("override").filter_map(|it| Rule::read(it, &modules).zip(boolean(&it["value"]))));
        Some(Self { at, disables: listed("disable").filter_map(|it| Rule::read(it, &modules)).collect(), overrides })
    }

    pub fn java(&self, file: &Path, import_path: &str) -> ManagedJava {
        let is_managed = |option: &str| !self.disables.iter().any(|rule| rule.fits(option, file, import_path));
        let value = |option: &str, default: bool| {
            let set = self.overrides.iter().rfind(|(rule, _)| rule.fits(option, file, import_path));
            is_managed(option).then(|| set.map_or(default, |(_, value)| *value))
        };
        ManagedJava {
            multiple_files: value(MULTIPLE_FILES, true),
            names_outer_class: is_managed(OUTER_CLASSNAME),
            string_check_utf8: value(STRING_CHECK_UTF8, false),
        }
    }
}
