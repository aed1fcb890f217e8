//! Which file on disk an import path means.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::Setup;
use super::buf::Configs;
use super::generators::OtherTemplate;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{Purpose, SourceFile, paths, walk};
use crate::finding::Finding;

/// What a repository holds.
#[derive(Default)]
struct Index {
    /// By file name.
    protos: FxHashMap<OsString, Vec<SourceFile>>,
    templates: Vec<PathBuf>,
}

/// A file that an import could mean.
pub struct Match {
    pub file: SourceFile,
    /// Whether it is in a root that was named rather than inferred.
    pub is_declared: bool,
}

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

    fn file_at(&self, path: PathBuf) -> Option<SourceFile> {
        let mut tried = self.tried.lock().unwrap_or_else(PoisonError::into_inner);
        let real = tried.entry(path.clone().into()).or_insert_with(|| path.is_file().then(|| paths::real(&path)));
        real.clone().map(|real| SourceFile::new(path, real))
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
    fn must_infer(&self, folder: &Path) -> bool {
        self.explicit.is_empty() && self.modules(folder).first().is_none_or(|root| !folder.starts_with(root))
    }

    /// The files that `import` could mean by the roots that were named. `-I` and buf give theirs in order.
    pub fn declared(&self, folder: &Path, import: &Path) -> Vec<Match> {
        if !import.components().all(|part| matches!(part, Component::Normal(_))) {
            return Vec::new();
        }
        let at =
            |root: &Path, is_declared: bool| self.file_at(root.join(import)).map(|file| Match { file, is_declared });
        let mapped =
            self.explicit.iter().filter_map(|(prefix, root)| Some(root.join(import.strip_prefix(prefix).ok()?)));
        if let Some(file) =
            mapped.chain(self.modules(folder).into_iter().map(|root| root.join(import))).find_map(|it| self.file_at(it))
        {
            return vec![Match { file, is_declared: true }];
        }
        // The folder given may hold several roots, so one nearer to the importer could be meant instead.
        let mut around = self.given.iter().filter(|root| folder.starts_with(root));
        if let Some((root, found)) = around.find_map(|root| Some((root, at(root, true)?))) {
            let nearer = folder.ancestors().take_while(|it| it != root && self.must_infer(folder));
            return [found].into_iter().chain(nearer.filter_map(|root| at(root, false))).collect();
        }
        self.given.iter().filter_map(|root| at(root, true)).collect()
    }

    /// The files that `import` could mean if a folder above the importer is the root, or else any in its repository.
    pub fn inferred(&self, folder: &Path, import: &Path) -> Vec<Match> {
        if !folder.is_absolute() || import.is_absolute() || !self.must_infer(folder) {
            return Vec::new();
        }
        let top = self.repository(folder).unwrap_or_default();
        let roots = folder.ancestors().take_while(|root| root.starts_with(&top));
        let mut files: Vec<SourceFile> = roots.filter_map(|root| self.file_at(root.join(import))).collect();
        if files.is_empty() {
            // A bare file name is too little to go by, unless its folder is named like a root.
            let is_root =
                |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"proto"));
            let fits = |file: &&SourceFile| {
                file.path.ends_with(import) && (import.components().count() > 1 || is_root(file.folder()))
            };
            files = self.with_index(folder, |index| {
                import
                    .file_name()
                    .and_then(|name| index.protos.get(name))
                    .into_iter()
                    .flatten()
                    .filter(fits)
                    .cloned()
                    .collect()
            });
        }
        files.into_iter().map(|file| Match { file, is_declared: false }).collect()
    }

    /// Every `buf.gen.yaml` in the repository of `folder`.
    pub fn all_templates(&self, folder: &Path) -> Vec<OtherTemplate> {
        self.with_index(folder, |index| {
            let has_own_files = |template: &Path| {
                index.protos.values().flatten().any(|file| file.path.starts_with(template.with_file_name("")))
            };
            index
                .templates
                .iter()
                .map(|template| OtherTemplate { template: template.clone(), has_own_files: has_own_files(template) })
                .collect()
        })
    }

    /// Looks at the git repository of `folder`, or else at the folder given that it is in.
    fn with_index<T>(&self, folder: &Path, look: impl FnOnce(&Index) -> Vec<T>) -> Vec<T> {
        let given = || self.given.iter().find(|root| folder.starts_with(root)).cloned();
        let Some(top) = self.repository(folder).or_else(given) else { return Vec::new() };
        let mut indexes = self.indexes.lock().unwrap_or_else(PoisonError::into_inner);
        look(indexes.entry(top).or_insert_with_key(|top| {
            let walked = walk(top, Purpose::Project);
            let mut index = Index { templates: walked.templates, ..Index::default() };
            index.templates.sort();
            for file in walked.protos {
                index.protos.entry(file.path.file_name().unwrap_or_default().to_owned()).or_default().push(file);
            }
            index
        }))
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
