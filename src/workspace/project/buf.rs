//! Reads `buf.yaml` and `buf.work.yaml`, to find the buf workspace around a folder and the files in its modules.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use crate::engine::finding::Finding;
use crate::engine::memo::PathMemo;
use crate::system::disk::{self, paths};
use crate::tools::yaml::read_buf_config;

/// The file names of a buf workspace's configuration, in buf's order of preference. buf finds the name with capitals
/// only where the file system ignores case.
const WORKSPACE_FILES: [&str; 3] = ["buf.work.yaml", "buf.work.YAML", "buf.work"];
/// The file names of a buf module's configuration, in buf's order of preference.
const MODULE_FILES: [&str; 3] = ["buf.yaml", "buf.YAML", "buf.mod"];

/// The keys that protolift reads from a `buf.yaml` of any version, or from a `buf.work.yaml`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct BufYaml {
    version: String,
    /// In `buf.work.yaml`, the folders of the workspace's modules.
    directories: Option<Vec<PathBuf>>,
    /// In a `buf.yaml` of version v2, the modules of the workspace.
    modules: Option<Vec<ModuleYaml>>,
    /// In a `buf.yaml` before version v2, the roots and the excludes of the file's single module.
    build: Option<ModuleYaml>,
    deps: Option<Vec<String>>,
    breaking: Option<BreakingConfig>,
}

/// The `breaking` section of a `buf.yaml`: the rules that `buf breaking` checks, listed by rule or by category.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct BreakingConfig {
    #[serde(rename = "use")]
    used: Option<Vec<String>>,
    except: Option<Vec<String>>,
}

impl BreakingConfig {
    /// Whether `buf breaking` checks `rule`, which belongs to `categories`. buf's default is the category `FILE`.
    pub fn checks_rule(&self, rule: &str, categories: &[&str]) -> bool {
        let is_named = |names: &[String]| names.iter().any(|name| name == rule || categories.contains(&name.as_str()));
        let is_used = match self.used.as_deref() {
            None | Some([]) => categories.contains(&"FILE"),
            Some(names) => is_named(names),
        };
        is_used && !self.except.as_deref().is_some_and(is_named)
    }
}

/// A module as `buf.yaml` writes it: an entry of `modules`, or the section `build`. Its paths start from that file.
#[derive(Default, Deserialize)]
#[serde(default)]
struct ModuleYaml {
    path: PathBuf,
    roots: Option<Vec<PathBuf>>,
    excludes: Option<Vec<PathBuf>>,
    includes: Option<Vec<PathBuf>>,
}

/// A module of a buf workspace: an import root, and which folders below the root count. All paths are absolute.
#[derive(Clone)]
pub struct BufModule {
    pub root: PathBuf,
    /// The folders whose schemas belong to the module. Holds just the root, unless `buf.yaml` lists `includes`.
    includes: Vec<PathBuf>,
    excludes: Vec<PathBuf>,
}

impl BufModule {
    /// Whether the file or folder at `path` is in the module, wholly or in part.
    pub fn holds(&self, path: &Path) -> bool {
        self.includes.iter().any(|part| path.starts_with(part) || part.starts_with(path)) && !self.excludes(path)
    }

    fn excludes(&self, path: &Path) -> bool {
        self.excludes.iter().any(|excluded| path.starts_with(excluded))
    }
}

impl BufYaml {
    /// Returns the modules that this `buf.yaml`, which is in `folder`, defines. An empty file defines the whole folder.
    fn modules(self, folder: &Path) -> Vec<BufModule> {
        let absolute = |listed: Option<Vec<PathBuf>>| -> Vec<PathBuf> {
            listed.iter().flatten().map(|path| paths::absolute(&folder.join(path))).collect()
        };
        let written =
            self.modules.filter(|list| !list.is_empty()).unwrap_or_else(|| vec![self.build.unwrap_or_default()]);
        let mut modules: Vec<BufModule> = Vec::new();
        for module in written {
            let roots = module.roots.filter(|roots| !roots.is_empty()).unwrap_or_else(|| vec![module.path]);
            let (includes, excludes) = (absolute(module.includes), absolute(module.excludes));
            for root in absolute(Some(roots)) {
                let includes = if includes.is_empty() { vec![root.clone()] } else { includes.clone() };
                modules.push(BufModule { root, includes, excludes: excludes.clone() });
            }
        }
        modules
    }

    /// Returns the modules of the directories that this `buf.work.yaml`, which is in `folder`, lists.
    fn member_modules(&self, folder: &Path) -> Vec<BufModule> {
        let modules_in = |directory: &PathBuf| {
            let member = paths::absolute(&folder.join(directory));
            let path = MODULE_FILES.iter().map(|name| member.join(name)).find(|path| disk::is_file(path));
            // A member's unreadable `buf.yaml` is reported later, if a target is in that member's folder.
            path.and_then(|path| read_buf_config::<Self>(&path).ok()).unwrap_or_default().modules(&member)
        };
        self.directories.iter().flatten().flat_map(modules_in).collect()
    }
}

/// The buf configuration in effect in one folder, from the files in that folder and in the folders above.
#[derive(Clone, Default)]
pub struct BufConfig {
    /// The folder of the innermost buf workspace, or `None` where buf is not configured.
    pub workspace: Option<PathBuf>,
    pub modules: Vec<BufModule>,
    /// Whether a `buf.yaml` in or above the folder lists `deps`, and so takes schemas from a registry.
    pub has_dependencies: bool,
    /// The rules of `buf breaking`, from the nearest `buf.yaml`.
    pub breaking: BreakingConfig,
    /// Whether the whole buf workspace is in a folder that an enclosing workspace excludes.
    is_excluded: bool,
    /// The top of the git repository. No buf configuration above that folder counts.
    pub repository: Option<PathBuf>,
}

impl BufConfig {
    /// Whether buf leaves out `path`: the path is below the workspace's folder, but no module in use holds the path.
    pub fn excludes(&self, path: &Path) -> bool {
        let is_inside = self.workspace.as_ref().is_some_and(|folder| path.starts_with(folder));
        is_inside && (self.is_excluded || !self.modules.iter().any(|module| module.holds(path)))
    }

    /// Replaces the enclosing buf workspace, if any, with the workspace of `modules` in `folder`.
    fn start_workspace(&mut self, folder: &Path, modules: Vec<BufModule>) {
        self.is_excluded |= self.excludes(folder) && self.modules.iter().any(|module| module.excludes(folder));
        (self.workspace, self.modules) = (Some(folder.to_owned()), modules);
    }
}

/// A cache of the buf configuration in effect in each folder, so that each file is read once.
#[derive(Default)]
pub struct BufConfigs(PathMemo<Arc<BufConfig>>);

impl BufConfigs {
    /// Returns the buf configuration in effect in the absolute path `folder`. Fails if a configuration file in or
    /// above that folder, within its git repository, cannot be read.
    pub fn for_folder(&self, folder: &Path) -> Result<Arc<BufConfig>, Finding> {
        if let Some(config) = self.0.get(folder) {
            return Ok(config);
        }
        let names: BTreeSet<String> =
            disk::names_in(folder).filter(|name| name == ".git" || name.starts_with("buf.")).collect();
        let find = |wanted: [&str; 3]| wanted.iter().find(|&&name| names.contains(name)).map(|name| folder.join(name));
        let mut config = match folder.parent() {
            _ if names.contains(".git") => {
                Arc::new(BufConfig { repository: Some(folder.to_owned()), ..BufConfig::default() })
            }
            Some(parent) => self.for_folder(parent)?,
            None => Arc::default(),
        };
        if let Some(path) = find(WORKSPACE_FILES) {
            let file: BufYaml = read_buf_config(&path)?;
            Arc::make_mut(&mut config).start_workspace(folder, file.member_modules(folder));
        } else if let Some(path) = find(MODULE_FILES) {
            let file: BufYaml = read_buf_config(&path)?;
            let config = Arc::make_mut(&mut config);
            config.has_dependencies |= file.deps.as_ref().is_some_and(|deps| !deps.is_empty());
            config.breaking = file.breaking.clone().unwrap_or_default();
            // A v1 module belongs to an enclosing workspace that lists the module. A v2 file starts its own workspace.
            let is_member = file.version != "v2" && config.modules.iter().any(|module| module.root.starts_with(folder));
            if !is_member {
                config.start_workspace(folder, file.modules(folder));
            }
        }
        self.0.set(folder, Arc::clone(&config));
        Ok(config)
    }
}
