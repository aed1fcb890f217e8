//! Which file on disk an import path means.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::buf::Configs;
use super::discover::{Ignored, Target, walk};
use super::{Setup, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;

/// The `.proto` files of a repository, by file name.
type Index = FxHashMap<OsString, Vec<Target>>;

pub struct Roots {
    /// From `-I`: the import prefix that each folder stands for, usually none.
    explicit: Vec<(PathBuf, PathBuf)>,
    /// The folders among the paths of the run.
    given: Vec<PathBuf>,
    pub configs: Configs,
    indexes: Mutex<FxHashMap<PathBuf, Index>>,
    /// The real path of each path that was tried, if it is a file. Every folder asks about the same few.
    tried: Mutex<FxHashMap<OsString, Option<PathBuf>>>,
}

impl Roots {
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        let mut explicit: Vec<(PathBuf, PathBuf)> = Vec::new();
        for entry in
            setup.import_roots.iter().flat_map(std::env::split_paths).filter(|entry| !entry.as_os_str().is_empty())
        {
            let mapping = entry.to_str().and_then(|text| text.split_once('=')).filter(|_| !entry.exists());
            let (prefix, folder) = mapping
                .map_or((Path::new(""), entry.as_path()), |(prefix, folder)| (Path::new(prefix), Path::new(folder)));
            if !folder.exists() {
                return Err(Diagnostic::error(
                    Code::Usage,
                    format!("the import root {} does not exist", folder.display()),
                    "correct the `-I`",
                )
                .into());
            }
            explicit.push((prefix.to_owned(), paths::absolute(folder)));
        }
        let given = setup.paths.iter().filter(|path| path.is_dir()).map(|path| paths::absolute(path)).collect();
        Ok(Self { explicit, given, configs: Configs::default(), indexes: Mutex::default(), tried: Mutex::default() })
    }

    fn file_at(&self, path: PathBuf) -> Option<Target> {
        let mut tried = self.tried.lock().unwrap_or_else(PoisonError::into_inner);
        let real = tried.entry(path.clone().into()).or_insert_with(|| path.is_file().then(|| paths::real(&path)));
        real.clone().map(|real| Target::new(path, real))
    }

    /// The top of the git repository that `folder` is in.
    fn repository(&self, folder: &Path) -> Option<PathBuf> {
        self.configs.at(folder).ok()?.repository.clone()
    }

    /// The roots of the buf workspace that `folder` is in, its own module first.
    fn modules(&self, folder: &Path) -> Vec<PathBuf> {
        let mut roots = self.configs.at(folder).map(|config| config.roots.clone()).unwrap_or_default();
        roots.sort_by_key(|root| !folder.starts_with(root));
        roots
    }

    /// Whether nothing has said where the imports of the files in `folder` are.
    pub fn must_infer(&self, folder: &Path) -> bool {
        self.explicit.is_empty() && self.modules(folder).first().is_none_or(|root| !folder.starts_with(root))
    }

    /// The file in the first of the roots that were named: by `-I`, by buf, or as a folder to work on.
    pub fn declared(&self, folder: &Path, import: &Path) -> Option<Target> {
        if !import.components().all(|part| matches!(part, Component::Normal(_))) {
            return None;
        }
        let mapped =
            self.explicit.iter().filter_map(|(prefix, root)| Some(root.join(import.strip_prefix(prefix).ok()?)));
        let mut given: Vec<PathBuf> = self.given.clone();
        given.sort_by_key(|root| !folder.starts_with(root));
        mapped
            .chain(self.modules(folder).into_iter().chain(given).map(|root| root.join(import)))
            .find_map(|path| self.file_at(path))
    }

    /// The files that `import` could mean if `folder`, or a folder above it in its repository, is the root.
    pub fn above(&self, folder: &Path, import: &Path) -> Vec<Target> {
        let top = self.repository(folder).unwrap_or_default();
        let roots = folder.ancestors().take_while(|root| root.starts_with(&top)).filter(|_| import.is_relative());
        roots.filter_map(|root| self.file_at(root.join(import))).collect()
    }

    /// The files anywhere in the repository, or else in the folder given, whose path ends in `import`.
    pub fn anywhere(&self, folder: &Path, import: &Path) -> Vec<Target> {
        let given = || self.given.iter().find(|root| folder.starts_with(root)).cloned();
        let (Some(top), Some(name)) = (self.repository(folder).or_else(given), import.file_name()) else {
            return Vec::new();
        };
        let mut indexes = self.indexes.lock().unwrap_or_else(PoisonError::into_inner);
        let index = indexes.entry(top).or_insert_with_key(|top| {
            let mut index = Index::default();
            for file in walk(top, Ignored::Skip).unwrap_or_default() {
                index.entry(file.path.file_name().unwrap_or_default().to_owned()).or_default().push(file);
            }
            index.values_mut().for_each(|files| files.sort_by(|a, b| a.name.cmp(&b.name)));
            index
        });
        index.get(name).into_iter().flatten().filter(|file| file.path.ends_with(import)).cloned().collect()
    }

    /// Every folder that may hold an importer of a file of `package` in `folder`.
    pub fn searched_for_importers(&self, folder: &Path, package: &str) -> Vec<PathBuf> {
        let mut roots: Vec<PathBuf> = self.explicit.iter().map(|(_, root)| root).chain(&self.given).cloned().collect();
        roots.extend(self.modules(folder));
        if self.must_infer(folder) {
            roots.push(
                self.repository(folder)
                    .unwrap_or_else(|| paths::package_root(folder, package).unwrap_or(folder).to_owned()),
            );
        }
        roots
    }

    /// The import path of the absolute path `file`, which declares `package`.
    pub fn import_path(&self, file: &Path, package: &str) -> String {
        let folder = file.parent().unwrap_or(file);
        let below = |root: &Path| file.strip_prefix(root).ok().map(Path::to_owned);
        let explicit = self.explicit.iter().find_map(|(prefix, root)| Some(prefix.join(below(root)?)));
        let path = explicit
            .or_else(|| below(self.modules(folder).first()?))
            .or_else(|| below(paths::package_root(folder, package)?))
            .or_else(|| self.given.iter().find_map(|root| below(root)))
            .or_else(|| below(&paths::absolute(Path::new("."))))
            .or_else(|| below(folder));
        paths::with_slashes(&path.unwrap_or_default())
    }
}
