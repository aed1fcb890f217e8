//! A template of `buf generate` in any version, as YAML or JSON. Both the tools and a proof are taken from this.

mod inputs;
mod managed;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

pub use inputs::TemplateInput;
pub use managed::Managed;

use super::manifest::{Location, Manifest, Unread};
use super::repository::Repository;
use crate::system::disk::{self, paths};
use crate::tools::table::{plugin_name, short_name};
use crate::tools::yaml::{YamlError, parse_map, parse_yaml};
use inputs::{modules, words};

const DEFAULT_NAME: &str = "buf.gen.yaml";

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
        DEFAULT_NAME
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
        self.path.ends_with(DEFAULT_NAME)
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
    let sources: Vec<String> = inputs
        .iter()
        .flat_map(|entry| ["directory", "proto_file", "paths"].map(|key| words(&entry[key])).concat())
        .collect();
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
