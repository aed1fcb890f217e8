//! buf's generation templates in every version, as YAML or JSON.

mod managed;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;
use serde_saphyr::Spanned;

pub use managed::Managed;

use super::{
    Evidence, Input, Location, Manifest, Mention, PinnedVersion, Reach, Repository, Role, Unreadable, go, npm,
};
use crate::diagnostic::{Diagnostic, Severity};
use crate::disk::paths;
use crate::finding::Locator;
use crate::project::yaml::parse_yaml;
use crate::toolchain::{Ecosystem, Tool};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Written {
    version: Value,
    managed: Option<Spanned<Value>>,
    options: Value,
    inputs: Option<Vec<Value>>,
    plugins: Option<Vec<Spanned<Value>>>,
}

#[derive(Debug)]
pub struct Template {
    pub path: PathBuf,
    pub is_readable: bool,
    pub managed: Option<Managed>,
    pub reach: Reach,
}

impl Template {
    /// Whether it is the one that `buf generate` takes unasked.
    pub fn is_default(&self) -> bool {
        self.path.ends_with("buf.gen.yaml")
    }
}

/// Whether a file's name alone makes it a template.
pub fn has_template_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let parts: Vec<&str> = name.split(['.', '-', '_']).collect();
    parts.contains(&"buf") && parts.contains(&"gen") && matches!(parts.last(), Some(&("yaml" | "yml" | "json")))
}

/// Reads a file that may be anything. It is a template if it has the name or the shape of one.
pub fn read_if_template(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let has_shape = |written: Written| {
        matches!(written.version.as_str(), Some("v1beta1" | "v1" | "v2"))
            && written.plugins.iter().flatten().any(|plugin| plugin.value["out"].is_string())
    };
    let has_keys = ["plugins", "version", "out"].iter().all(|key| manifest.text.contains(key));
    let is_template =
        has_template_name(manifest.name()) || (has_keys && parse_yaml(&manifest.text).is_ok_and(has_shape));
    if is_template { read(manifest, repository) } else { Ok(Evidence::default()) }
}

/// Reads the template that a script gives on `line` in place of a file's name.
pub fn read_inline(text: &str, line: usize, script: &Manifest, repository: &Repository) -> Evidence {
    let in_place = Manifest::new(script.path.clone(), "\n".repeat(line - 1) + text);
    let mut evidence = read_if_template(&in_place, repository).unwrap_or_default();
    evidence.mentions.iter_mut().for_each(|mention| mention.at.line = mention.at.line.max(line));
    evidence
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let at = |spanned: &Spanned<Value>| manifest.at_line((spanned.referenced.line() as usize).max(1));
    let written: Written = match parse_yaml(&manifest.text) {
        Ok(written) => written,
        Err(error) => return Ok(unreadable(manifest, error)),
    };
    let modules = || modules(manifest.folder(), repository);
    let reach = written.inputs.as_ref().filter(|inputs| !inputs.is_empty()).map(|inputs| {
        let inputs: Option<Vec<Input>> = inputs.iter().map(|it| input(it, manifest, repository)).collect();
        inputs.map_or(Reach::Around(Vec::new()), Reach::Exactly)
    });
    let template = Arc::new(Template {
        path: manifest.path.clone(),
        is_readable: true,
        managed: written.managed.as_ref().and_then(|it| Managed::read(&it.value, &written.options, at(it), modules)),
        reach: reach.unwrap_or(Reach::Around(Vec::new())),
    });
    let plugins = written.plugins.iter().flatten().filter_map(|it| plugin(&it.value, at(it), repository));
    let buf = Mention::new(Role::Run, Ecosystem::Program, "buf", manifest.at_line(1));
    let complete = |it: Mention| Mention { template: Some(Arc::clone(&template)), reach: template.reach.clone(), ..it };
    let mentions: Vec<Mention> = plugins.chain([buf]).map(complete).collect();
    Ok(Evidence { mentions, templates: vec![template], ..Evidence::default() })
}

fn unreadable(manifest: &Manifest, error: Diagnostic) -> Evidence {
    let note = Diagnostic { severity: Severity::Note, remedy: None, ..error };
    let path = manifest.path.clone();
    Evidence {
        notes: vec![Locator::new(&paths::shown(&path), manifest.text.as_bytes()).locate(note)],
        templates: vec![Arc::new(Template {
            path,
            is_readable: false,
            managed: None,
            reach: Reach::Around(Vec::new()),
        })],
        ..Evidence::default()
    }
}

/// A string, or a list of them.
fn strings(value: &Value) -> Vec<&str> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str).collect()
}

fn plugin(entry: &Value, at: Location, repository: &Repository) -> Option<Mention> {
    let words =
        |keys: &[&str]| keys.iter().map(|key| strings(&entry[key])).find(|it| !it.is_empty()).unwrap_or_default();
    let name = words(&["remote", "protoc_builtin", "plugin", "name"]).first().copied();
    let output = entry["out"].as_str().map(|out| paths::absolute(&at.path.with_file_name(out)));
    let mut mention = match (local(&words(&["local", "path"]), name, &at, repository), name) {
        (Some(local), _) => local,
        (None, Some(name)) if name.contains('/') => remote(name, at),
        (None, name) => Mention::new(Role::Run, Ecosystem::Plugin, name?, at),
    };
    strings(&entry["opt"]).into_iter().for_each(|options| mention.go_options.add(options));
    Some(Mention { output, ..mention })
}

/// `HOST/OWNER/NAME:VERSION`, or with `plugins/` before the name in the oldest form.
fn remote(written: &str, at: Location) -> Mention {
    let (_, reference) = written.split_once('/').unwrap_or_default();
    let (name, version) = reference.split_once(':').unwrap_or((reference, ""));
    let mention = Mention::new(Role::Run, Ecosystem::Remote, &name.replace("/plugins/", "/"), at.clone());
    Mention { written: Some(written.to_owned()), ..mention.with_version(PinnedVersion::exact(version, at)) }
}

/// The plugin that `command` starts. `None` if it tells less than the plugin's `name`.
fn local(command: &[&str], name: Option<&str>, at: &Location, repository: &Repository) -> Option<Mention> {
    let program = |word: &str| Some(Mention::plugin_in(word.rsplit_once('@').map_or(word, |it| it.0))?.to_owned());
    let package = command.iter().skip(1).find_map(|word| match command[0] {
        "go" => go::package(word, at.clone(), at.clone(), repository),
        _ => npm::package(word, at.clone(), at.clone()),
    });
    if let Some(package) =
        package.filter(|it| it.version.is_some() || !Tool::known_as(it.ecosystem, &it.name).is_empty())
    {
        return Some(Mention { role: Role::Run, ..package });
    }
    let (written, name) = match command.iter().find_map(|word| Some((*word, program(word)?))) {
        Some(found) => found,
        None if name.is_some() => return None,
        None => {
            let written = *command.iter().rfind(|word| !word.starts_with('-'))?;
            (written, Path::new(written).file_stem()?.to_string_lossy().into_owned())
        }
    };
    Some(Mention { written: Some(written.to_owned()), ..Mention::new(Role::Run, Ecosystem::Plugin, &name, at.clone()) })
}

/// The files of the repository in one of a template's inputs. `None` if that cannot be told.
fn input(entry: &Value, template: &Manifest, repository: &Repository) -> Option<Input> {
    let (base, root) = if let Some(path) = entry["directory"].as_str().or(entry["proto_file"].as_str()) {
        // Paths count from the folder that buf is run in, which is usually the template's.
        let wanted = [path].into_iter().chain(strings(&entry["paths"])).collect::<Vec<&str>>();
        let has_all = |base: &&Path| wanted.iter().all(|it| repository.has_schemas(&paths::absolute(&base.join(it))));
        let base = repository.folders_above(template.folder()).find(has_all).unwrap_or(template.folder());
        (base.to_owned(), paths::absolute(&base.join(path)))
    } else if let Some(module) = entry["module"].as_str() {
        let is_it = |(name, _): &(String, PathBuf)| module.split(':').next() == Some(name);
        let Some((_, root)) = modules(template.folder(), repository).into_iter().find(is_it) else {
            return Some(Input::default());
        };
        (root.clone(), root)
    } else {
        // An image or a local archive may have been made from any schema here.
        let is_remote = entry.as_object()?.values().filter_map(Value::as_str).any(|it| it.contains("://"));
        return is_remote.then(Input::default);
    };
    let listed = |key: &str| strings(&entry[key]).into_iter().map(|it| paths::absolute(&base.join(it))).collect();
    let paths: Vec<PathBuf> = listed("paths");
    Some(Input { paths: if paths.is_empty() { vec![root] } else { paths }, excluded: listed("exclude_paths") })
}

/// The named modules of the workspaces in and above `folder`, each with its root.
fn modules(folder: &Path, repository: &Repository) -> Vec<(String, PathBuf)> {
    let mut modules: Vec<(String, PathBuf)> = Vec::new();
    let parse = |file: &Manifest| parse_yaml::<Value>(&file.text).unwrap_or_default();
    let mut configs: Vec<Arc<Manifest>> = repository.above(folder, &["buf.yaml"]).collect();
    for workspace in repository.above(folder, &["buf.work.yaml"]) {
        let member = |name: &str| repository.file(&workspace.folder().join(name).join("buf.yaml"));
        configs.extend(strings(&parse(&workspace)["directories"]).into_iter().filter_map(member));
    }
    for file in configs {
        let config = parse(&file);
        for module in config["modules"].as_array().into_iter().flatten().chain([&config]) {
            let root = paths::absolute(&file.folder().join(module["path"].as_str().unwrap_or(".")));
            modules.extend(module["name"].as_str().map(|name| (name.to_owned(), root)));
        }
    }
    modules
}
