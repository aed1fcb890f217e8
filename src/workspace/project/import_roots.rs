//! Which file on disk an import path means.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::buf::{Configs, Module};
use super::guesses::{Guesses, Match, RootKind};
use super::settings::{ImportRoot, Setup};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::memo::{PathMemo, locked};
use crate::system::disk::{self, Purpose, SourceFile, Walked, paths, walk};

/// The `.proto` files of a repository, by file name.
type Index = FxHashMap<OsString, Vec<PathBuf>>;

pub struct Roots {
    /// From `-I` and the settings.
    explicit: Vec<ImportRoot>,
    /// The folders among the paths of the run.
    given: Vec<PathBuf>,
    pub configs: Configs,
    pub guesses: Guesses,
    indexes: Mutex<FxHashMap<PathBuf, Index>>,
    /// The real path of each path that was tried, if it is a file. Every folder asks about the same few.
    tried: PathMemo<Option<PathBuf>>,
    /// Whether each path that an import could start with is a folder.
    folders: PathMemo<bool>,
}

impl Roots {
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        let explicit: Vec<ImportRoot> = ImportRoot::all(&setup.import_roots);
        if let Some(missing) = explicit.iter().find(|root| !disk::exists(&root.folder)) {
            let message = format!("the import root {} does not exist", paths::shown(&missing.folder));
            return Err(Diagnostic::error(
                Code::Usage,
                message,
                "correct the `-I`, or `import_roots` in protolift.toml",
            )
            .into());
        }
        let given = setup.paths.iter().filter(|path| disk::is_folder(path)).map(|path| paths::absolute(path)).collect();
        Ok(Self {
            explicit,
            given,
            configs: Configs::default(),
            guesses: Guesses::default(),
            indexes: Mutex::default(),
            tried: PathMemo::default(),
            folders: PathMemo::default(),
        })
    }

    /// Notes what a search of `folder` found, so that the disk need not be asked again.
    pub fn remember(&self, folder: &Path, walked: &Walked) {
        walked.protos.iter().for_each(|file| self.tried.set(&file.path, Some(file.real.clone())));
        if walked.is_whole_project {
            locked(&self.indexes).insert(folder.to_owned(), index_of(&walked.protos));
        }
    }

    fn file_at(&self, path: PathBuf) -> Option<SourceFile> {
        let real = self.tried.get_or(&path, || disk::is_file(&path).then(|| paths::real(&path)))?;
        Some(SourceFile::new(path, real))
    }

    /// The file `import` below `root`. Most folders that could be a root lack even the start of its path.
    fn file_below(&self, root: &Path, import: &Path) -> Option<SourceFile> {
        let mut parts = import.components();
        if let (Some(Component::Normal(first)), Some(Component::Normal(_))) = (parts.next(), parts.next()) {
            let start = root.join(first);
            if !self.folders.get_or(&start, || disk::is_folder(&start)) {
                return None;
            }
        }
        self.file_at(root.join(import))
    }

    /// The top of the git repository that `folder` is in.
    fn repository(&self, folder: &Path) -> Option<PathBuf> {
        self.configs.at(folder).ok()?.repository.clone()
    }

    /// The modules of the buf workspace that `folder` is in, its own first.
    fn modules(&self, folder: &Path) -> Vec<Module> {
        let mut modules = self.configs.at(folder).map(|config| config.modules.clone()).unwrap_or_default();
        modules.sort_by_key(|module| !(folder.starts_with(&module.root) && module.holds(folder)));
        modules
    }

    /// Whether nothing has said where the imports of the files in `folder` are.
    pub fn must_infer(&self, folder: &Path) -> bool {
        self.explicit.is_empty() && self.modules(folder).first().is_none_or(|module| !folder.starts_with(&module.root))
    }

    /// The files that `import` could mean by the roots that were named. `-I` and buf give theirs in order.
    pub fn declared(&self, folder: &Path, import: &Path) -> Vec<Match> {
        if !import.components().all(|part| matches!(part, Component::Normal(_))) {
            return Vec::new();
        }
        let mapped =
            self.explicit.iter().filter_map(|root| Some(root.folder.join(import.strip_prefix(&root.prefix).ok()?)));
        let modules = self.modules(folder);
        let in_modules = modules
            .iter()
            .filter(|module| module.holds(&module.root.join(import)))
            .map(|module| module.root.join(import));
        if let Some(file) = mapped.chain(in_modules).find_map(|path| self.file_at(path)) {
            return vec![Match { file, root: RootKind::Named }];
        }
        // As in buf, a file of a module never imports one that is excluded.
        let config = self.configs.at(folder).unwrap_or_default();
        let is_hidden = |path: &Path| config.excludes(path) && !config.excludes(folder);
        let at = |root: &Path, kind: RootKind| {
            self.file_below(root, import).filter(|file| !is_hidden(&file.path)).map(|file| Match { file, root: kind })
        };
        // The folder given may hold several roots, so one nearer to the importer could be meant instead.
        let mut around = self.given.iter().filter(|root| folder.starts_with(root));
        if let Some((root, found)) = around.find_map(|root| Some((root, at(root, RootKind::Given)?))) {
            let must_infer = self.must_infer(folder);
            let nearer = folder.ancestors().take_while(|it| it != root && must_infer);
            return [found].into_iter().chain(nearer.filter_map(|root| at(root, RootKind::Above))).collect();
        }
        self.given.iter().filter_map(|root| at(root, RootKind::Given)).collect()
    }

    /// The files that `import` could mean if a folder above the importer is the root, or else any in its repository.
    pub fn inferred(&self, folder: &Path, import: &Path) -> Vec<Match> {
        if !folder.is_absolute() || import.is_absolute() || !self.must_infer(folder) {
            return Vec::new();
        }
        let top = self.repository(folder).unwrap_or_default();
        let roots = folder.ancestors().take_while(|root| root.starts_with(&top));
        let above = roots.filter_map(|root| self.file_below(root, import));
        let above: Vec<Match> = above.map(|file| Match { file, root: RootKind::Above }).collect();
        if !above.is_empty() {
            return above;
        }
        // A bare file name is too little to go by, unless its folder is named like a root.
        let is_root =
            |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"proto"));
        let fits = |file: &SourceFile| import.components().count() > 1 || is_root(file.folder());
        self.anywhere(folder, import)
            .into_iter()
            .filter(fits)
            .map(|file| Match { file, root: RootKind::Searched })
            .collect()
    }

    /// The git repository of `folder`, or else the folder given that it is in.
    pub fn top(&self, folder: &Path) -> Option<PathBuf> {
        self.repository(folder).or_else(|| self.given.iter().find(|root| folder.starts_with(root)).cloned())
    }

    /// The files below the [`top`](Self::top) of `folder` whose paths end in `import`.
    fn anywhere(&self, folder: &Path, import: &Path) -> Vec<SourceFile> {
        self.top(folder).map_or_else(Vec::new, |top| self.below(&top, import))
    }

    /// The files below `top` whose paths end in `import`.
    pub fn below(&self, top: &Path, import: &Path) -> Vec<SourceFile> {
        let Some(name) = import.file_name() else { return Vec::new() };
        let mut indexes = locked(&self.indexes);
        let index =
            indexes.entry(top.to_owned()).or_insert_with_key(|top| index_of(&walk(top, Purpose::Project).protos));
        let namesakes = index.get(name).into_iter().flatten();
        namesakes.filter(|path| path.ends_with(import)).filter_map(|path| self.file_at(path.clone())).collect()
    }

    /// Every folder that may hold an importer of a file of `package` in `folder`.
    pub fn searched_for_importers(&self, folder: &Path, package: &str) -> Vec<PathBuf> {
        let mut roots: Vec<PathBuf> =
            self.explicit.iter().map(|root| &root.folder).chain(&self.given).cloned().collect();
        roots.extend(self.modules(folder).into_iter().map(|module| module.root));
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
        let explicit = self.explicit.iter().find_map(|root| Some(root.prefix.join(below(&root.folder)?)));
        let path = explicit
            .or_else(|| below(&self.modules(folder).first()?.root))
            .or_else(|| below(paths::package_root(folder, package)?))
            .or_else(|| self.given.iter().find_map(|root| below(root)))
            .or_else(|| below(&paths::absolute(Path::new("."))))
            .or_else(|| below(folder));
        paths::with_slashes(&path.unwrap_or_default())
    }
}

fn index_of(files: &[SourceFile]) -> Index {
    let mut index = Index::default();
    for SourceFile { path, .. } in files {
        index.entry(path.file_name().unwrap_or_default().to_owned()).or_default().push(path.clone());
    }
    index
}
