//! The buf configuration that applies to a folder: its modules, their excludes and its generators.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::yaml::read_yaml;
use crate::disk::{self, is_template, paths};
use crate::finding::Finding;

/// `buf.yaml` in any version, or `buf.work.yaml`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct BufYaml {
    version: String,
    directories: Option<Vec<PathBuf>>,
    modules: Option<Vec<Module>>,
    build: Option<Module>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Module {
    path: PathBuf,
    roots: Option<Vec<PathBuf>>,
    excludes: Option<Vec<PathBuf>>,
    includes: Option<Vec<PathBuf>>,
}

#[derive(Clone, Default)]
pub struct Config {
    /// The import roots of the workspace.
    pub roots: Vec<PathBuf>,
    excluded: Vec<PathBuf>,
    /// Folders of which only some parts count: the modules, or their includes.
    limited: Vec<(PathBuf, Vec<PathBuf>)>,
    /// Each `buf.gen.yaml` in the folder and above it.
    pub templates: Vec<PathBuf>,
    /// The top of the git repository, above which no configuration counts.
    pub repository: Option<PathBuf>,
}

impl Config {
    pub fn excludes(&self, path: &Path) -> bool {
        let leaves_out = |(folder, parts): &(PathBuf, Vec<PathBuf>)| {
            path.starts_with(folder) && !parts.iter().any(|part| path.starts_with(part) || part.starts_with(path))
        };
        self.limited.iter().any(leaves_out) || self.excluded.iter().any(|excluded| path.starts_with(excluded))
    }

    fn limit(&mut self, folder: &Path, parts: Vec<PathBuf>) {
        match self.limited.iter_mut().find(|(known, _)| known == folder) {
            Some((_, known)) => known.extend(parts),
            None => self.limited.push((folder.to_owned(), parts)),
        }
    }

    fn add_workspace(&mut self, folder: &Path, file: BufYaml) {
        self.roots = file.directories.iter().flatten().map(|path| paths::absolute(&folder.join(path))).collect();
        self.limited = vec![(folder.to_owned(), self.roots.clone())];
    }

    fn add_modules(&mut self, folder: &Path, file: BufYaml) {
        let below =
            |listed: Option<Vec<PathBuf>>| listed.into_iter().flatten().map(|path| paths::absolute(&folder.join(path)));
        // A v1 module is one root of the workspace around it, if there is one; v2 is a workspace itself.
        if file.version == "v2" || !self.roots.iter().any(|root| root == folder) {
            self.roots.clear();
            self.limited.clear();
        }
        for module in file.modules.filter(|it| !it.is_empty()).unwrap_or_else(|| vec![file.build.unwrap_or_default()]) {
            let root = paths::absolute(&folder.join(&module.path));
            self.excluded.extend(below(module.excludes));
            let roots: Vec<PathBuf> = below(module.roots.or(Some(vec![root]))).collect();
            self.limit(
                folder,
                module.includes.map_or_else(|| roots.clone(), |includes| below(Some(includes)).collect()),
            );
            self.roots.extend(roots);
        }
    }
}

/// Reads each folder's configuration once.
#[derive(Default)]
pub struct Configs(Mutex<FxHashMap<OsString, Arc<Config>>>);

impl Configs {
    /// What applies in the absolute path `folder`, from the files in it and above it in its repository.
    pub fn at(&self, folder: &Path) -> Result<Arc<Config>, Finding> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(config) = known().get(folder.as_os_str()) {
            return Ok(Arc::clone(config));
        }
        let names: BTreeSet<String> =
            disk::names_in(folder).filter(|name| name == ".git" || name.starts_with("buf.")).collect();
        let has = |name: &str| names.contains(name);
        let mut config =
            folder.parent().filter(|_| !has(".git")).map(|parent| self.at(parent)).transpose()?.unwrap_or_default();
        if has(".git") {
            Arc::make_mut(&mut config).repository = Some(folder.to_owned());
        }
        if has("buf.work.yaml") {
            Arc::make_mut(&mut config).add_workspace(folder, read_yaml(&folder.join("buf.work.yaml"))?);
        } else if has("buf.yaml") {
            Arc::make_mut(&mut config).add_modules(folder, read_yaml(&folder.join("buf.yaml"))?);
        }
        for name in names.iter().filter(|name| is_template(name)) {
            Arc::make_mut(&mut config).templates.push(folder.join(name));
        }
        known().insert(folder.into(), Arc::clone(&config));
        Ok(config)
    }
}
