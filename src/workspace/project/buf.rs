//! The buf workspace that applies to a folder: its modules, and which files each holds.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use crate::engine::finding::Finding;
use crate::engine::memo::PathMemo;
use crate::system::disk::{self, paths};
use crate::tools::yaml::read_yaml;

/// The names that buf reads, the current one first. It finds those in capitals where the file system ignores case.
const WORKSPACE_FILES: [&str; 3] = ["buf.work.yaml", "buf.work.YAML", "buf.work"];
const MODULE_FILES: [&str; 3] = ["buf.yaml", "buf.YAML", "buf.mod"];

/// `buf.yaml` in any version, or `buf.work.yaml`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct BufYaml {
    version: String,
    directories: Option<Vec<PathBuf>>,
    modules: Option<Vec<ModuleYaml>>,
    build: Option<ModuleYaml>,
    deps: Option<Vec<String>>,
    breaking: Option<Breaking>,
}

/// The rules that `buf breaking` is to check, each by its own name or that of a category.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Breaking {
    #[serde(rename = "use")]
    used: Option<Vec<String>>,
    except: Option<Vec<String>>,
}

impl Breaking {
    pub fn has(&self, rule: &str, categories: &[&str]) -> bool {
        let is_named = |names: &[String]| names.iter().any(|name| name == rule || categories.contains(&name.as_str()));
        let is_used = match self.used.as_deref() {
            None | Some([]) => categories.contains(&"FILE"),
            Some(names) => is_named(names),
        };
        is_used && !self.except.as_deref().is_some_and(is_named)
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ModuleYaml {
    path: PathBuf,
    roots: Option<Vec<PathBuf>>,
    excludes: Option<Vec<PathBuf>>,
    includes: Option<Vec<PathBuf>>,
}

/// One import root of a workspace. Its paths are absolute.
#[derive(Clone)]
pub struct Module {
    pub root: PathBuf,
    /// The folders that count; the root itself unless the module names some.
    includes: Vec<PathBuf>,
    excludes: Vec<PathBuf>,
}

impl Module {
    fn whole(root: PathBuf) -> Self {
        Self { includes: vec![root.clone()], root, excludes: Vec::new() }
    }

    /// Whether the file or folder at `path` is in the module, wholly or in part.
    pub fn holds(&self, path: &Path) -> bool {
        self.includes.iter().any(|part| path.starts_with(part) || part.starts_with(path)) && !self.excludes(path)
    }

    fn excludes(&self, path: &Path) -> bool {
        self.excludes.iter().any(|excluded| path.starts_with(excluded))
    }
}

impl BufYaml {
    /// The modules of a `buf.yaml` in `folder`.
    fn modules(self, folder: &Path) -> Vec<Module> {
        let below = |listed: &Option<Vec<PathBuf>>| -> Vec<PathBuf> {
            listed.iter().flatten().map(|path| paths::absolute(&folder.join(path))).collect()
        };
        let written = self.modules.filter(|it| !it.is_empty()).unwrap_or_else(|| vec![self.build.unwrap_or_default()]);
        let mut modules: Vec<Module> = Vec::new();
        for module in written {
            let roots = module.roots.filter(|roots| !roots.is_empty()).unwrap_or_else(|| vec![module.path]);
            for root in below(&Some(roots)) {
                let named: Vec<PathBuf> = below(&module.includes);
                let includes = if named.is_empty() { vec![root.clone()] } else { named };
                modules.push(Module { root, includes, excludes: below(&module.excludes) });
            }
        }
        modules
    }
}

#[derive(Clone, Default)]
pub struct Config {
    /// The folder of the workspace, if there is one.
    pub workspace: Option<PathBuf>,
    pub modules: Vec<Module>,
    /// Whether a module in or above the folder takes files from a registry.
    pub has_dependencies: bool,
    pub breaking: Breaking,
    /// Whether a workspace further out excludes this one.
    is_excluded: bool,
    /// The top of the git repository, above which no configuration counts.
    pub repository: Option<PathBuf>,
}

impl Config {
    /// Whether `path` is in the workspace's folder and in none of its modules.
    pub fn excludes(&self, path: &Path) -> bool {
        let is_inside = self.workspace.as_ref().is_some_and(|folder| path.starts_with(folder));
        is_inside && (self.is_excluded || !self.modules.iter().any(|module| module.holds(path)))
    }

    fn start_workspace(&mut self, folder: &Path, modules: Vec<Module>) {
        self.is_excluded |= self.excludes(folder) && self.modules.iter().any(|module| module.excludes(folder));
        (self.workspace, self.modules) = (Some(folder.to_owned()), modules);
    }
}

/// Reads each folder's configuration once.
#[derive(Default)]
pub struct Configs(PathMemo<Arc<Config>>);

impl Configs {
    /// What applies in the absolute path `folder`, from the files in it and above it in its repository.
    pub fn at(&self, folder: &Path) -> Result<Arc<Config>, Finding> {
        if let Some(config) = self.0.get(folder) {
            return Ok(config);
        }
        let names: BTreeSet<String> =
            disk::names_in(folder).filter(|name| name == ".git" || name.starts_with("buf.")).collect();
        let find = |wanted: [&str; 3]| wanted.iter().find(|&&name| names.contains(name)).map(|name| folder.join(name));
        let mut config = match folder.parent() {
            _ if names.contains(".git") => {
                Arc::new(Config { repository: Some(folder.to_owned()), ..Config::default() })
            }
            Some(parent) => self.at(parent)?,
            None => Arc::default(),
        };
        if let Some(path) = find(WORKSPACE_FILES) {
            Arc::make_mut(&mut config).start_workspace(folder, members(folder, &read_yaml(&path)?));
        } else if let Some(path) = find(MODULE_FILES) {
            let file: BufYaml = read_yaml(&path)?;
            if file.deps.as_ref().is_some_and(|deps| !deps.is_empty()) {
                Arc::make_mut(&mut config).has_dependencies = true;
            }
            Arc::make_mut(&mut config).breaking = file.breaking.clone().unwrap_or_default();
            // A v1 module is a part of the workspace around it, if that names it; v2 is a workspace itself.
            let is_member = file.version != "v2" && config.modules.iter().any(|module| module.root.starts_with(folder));
            if !is_member {
                Arc::make_mut(&mut config).start_workspace(folder, file.modules(folder));
            }
        }
        self.0.set(folder, Arc::clone(&config));
        Ok(config)
    }
}

/// The modules of a `buf.work.yaml` in `folder`. One whose own file cannot be read is reported when it is entered.
fn members(folder: &Path, workspace: &BufYaml) -> Vec<Module> {
    let of_member = |member: PathBuf| {
        let path = MODULE_FILES.iter().map(|name| member.join(name)).find(|path| disk::is_file(path));
        match path.and_then(|path| read_yaml::<BufYaml>(&path).ok()) {
            Some(file) => file.modules(&member),
            None => vec![Module::whole(member)],
        }
    };
    workspace.directories.iter().flatten().flat_map(|path| of_member(paths::absolute(&folder.join(path)))).collect()
}
