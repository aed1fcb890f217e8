//! The inputs of a template, and the modules that they can name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use crate::system::disk::paths;
use crate::tools::manifests::manifest::Manifest;
use crate::tools::manifests::repository::Repository;
use crate::tools::manifests::scope::Input;
use crate::tools::yaml::{boolean, parse_yaml};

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
    pub(super) fn read(entry: &Value, working_folder: &Path, modules: impl FnOnce() -> Vec<(String, PathBuf)>) -> Self {
        let below = |base: &Path, key: &str| -> Vec<PathBuf> {
            words(&entry[key]).into_iter().map(|path| paths::absolute(&base.join(path))).collect()
        };
        let mut base: PathBuf = working_folder.to_owned();
        let mut implicit_module: Option<PathBuf> = None;
        let source = if let Some(folder) = below(&base, "directory").pop() {
            implicit_module = Some(folder.clone());
            InputSource::Here(folder)
        } else if let Some(file) = below(&base, "proto_file").pop() {
            let folder: PathBuf = file.parent().unwrap_or(&file).to_owned();
            implicit_module = Some(folder.clone());
            InputSource::Here(if boolean(&entry["include_package_files"]) == Some(true) { folder } else { file })
        } else if let Some(module) = entry["module"].as_str() {
            match modules().into_iter().find(|(name, _)| module.split(':').next() == Some(name)) {
                Some((_, root)) => {
                    base.clone_from(&root);
                    InputSource::Here(root)
                }
                None => InputSource::Elsewhere,
            }
        } else if entry
            .as_object()
            .into_iter()
            .flatten()
            .any(|(_, it)| it.as_str().is_some_and(|it| it.contains("://")))
        {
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
pub(super) fn words(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(values) => values.iter().flat_map(words).collect(),
        Value::String(word) => vec![word.clone()],
        other => vec![other.to_string()],
    }
}

/// The named modules of the workspaces in and above `folder`, each with its root.
pub(super) fn modules(folder: &Path, repository: &Repository) -> Vec<(String, PathBuf)> {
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
