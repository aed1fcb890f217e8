//! Finds the file on disk that an import path means.
//!
//! The import roots that the user or buf declares are tried first, then the folders on the command line. Only where
//! no root is declared is one inferred, and the user is told of each such guess.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::buf::{BufConfigs, BufModule};
use super::settings::{ImportRoot, Setup};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::memo::{PathMemo, locked};
use crate::engine::words::some_of;
use crate::system::disk::{self, SourceFile, WalkPurpose, WalkResult, paths, walk};

/// A file that an import could mean, with the kind of import root under which the file was found.
pub struct ImportMatch {
    pub file: SourceFile,
    pub root: RootKind,
}

/// Why a folder is taken to be an import root, from the most certain reason to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RootKind {
    /// `-I`, the settings or a buf module declare the root, or the file is built in or from a descriptor set.
    Declared,
    /// The root is a folder that was passed as a path on the command line.
    CommandLine,
    /// The root is the folder of the importing file, or an ancestor of that folder.
    AboveImporter,
    /// The imported file was found by searching the whole repository for a path that ends in the import path.
    Searched,
}

impl RootKind {
    /// Whether protolift inferred the import root, rather than the user or buf naming it.
    pub fn is_guess(self) -> bool {
        self >= Self::AboveImporter
    }
}

/// The paths of all the `.proto` files below a folder, by file name.
type SchemasByName = FxHashMap<OsString, Vec<PathBuf>>;

/// Maps import paths to the files of a project and back, and caches what it learns from the disk.
pub struct ImportRoots {
    /// The import roots from `-I` and from the settings, in the order of search.
    explicit: Vec<ImportRoot>,
    /// The absolute paths of the folders that were passed on the command line.
    given_folders: Vec<PathBuf>,
    /// The buf configuration of each folder. The modules of a buf workspace are import roots too.
    pub buf_configs: BufConfigs,
    pub guesses: ImportGuesses,
    /// For each folder that has been searched as a whole, the schemas below that folder.
    searched: Mutex<FxHashMap<PathBuf, SchemasByName>>,
    /// The real path of each candidate for an import, or `None` if no file is there. Most importers try the same few.
    real_paths: PathMemo<Option<PathBuf>>,
    /// Whether each `ROOT/FIRST` is a folder, where `FIRST` is the first component of an import path.
    is_folder: PathMemo<bool>,
}

impl ImportRoots {
    /// Collects the import roots of `setup`. Fails if a root from `-I` or from the settings does not exist.
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        let explicit: Vec<ImportRoot> = ImportRoot::parse_flags(&setup.import_roots);
        if let Some(missing) = explicit.iter().find(|root| !disk::exists(&root.folder)) {
            let message = format!("the import root {} does not exist", paths::display(&missing.folder));
            let remedy = "correct the `-I`, or `import_roots` in protolift.toml";
            return Err(Diagnostic::error(Code::Usage, message, remedy).into());
        }
        let given_folders = setup.paths.iter().filter(|path| disk::is_folder(path));
        Ok(Self {
            explicit,
            given_folders: given_folders.map(|path| paths::absolute(path)).collect(),
            buf_configs: BufConfigs::default(),
            guesses: ImportGuesses::default(),
            searched: Mutex::default(),
            real_paths: PathMemo::default(),
            is_folder: PathMemo::default(),
        })
    }

    /// Caches the schemas that a walk of `folder` found, so that resolving imports need not ask the disk again.
    pub fn cache_walk(&self, folder: &Path, walked: &WalkResult) {
        walked.schemas.iter().for_each(|file| self.real_paths.set(&file.path, Some(file.canonical_path.clone())));
        if walked.is_whole_project {
            locked(&self.searched).insert(folder.to_owned(), schemas_by_name(&walked.schemas));
        }
    }

    /// Whether neither `-I`, the settings nor a buf module gives an import root for the schemas in `folder`.
    pub fn must_infer(&self, folder: &Path) -> bool {
        self.explicit.is_empty() && self.modules(folder).first().is_none_or(|module| !folder.starts_with(&module.root))
    }

    /// Returns the files that `import`, written in a schema in `folder`, could mean under the roots that were named:
    /// the first match under `-I` or a buf module, or else the matches under the folders on the command line.
    pub fn find_in_named_roots(&self, folder: &Path, import: &Path) -> Vec<ImportMatch> {
        if !import.components().all(|part| matches!(part, Component::Normal(_))) {
            return Vec::new();
        }
        let in_explicit_roots =
            self.explicit.iter().filter_map(|root| Some(root.folder.join(import.strip_prefix(&root.prefix).ok()?)));
        let modules = self.modules(folder);
        let in_modules =
            modules.iter().filter_map(|module| Some(module.root.join(import)).filter(|path| module.holds(path)));
        match in_explicit_roots.chain(in_modules).find_map(|path| self.file_at(path)) {
            Some(file) => vec![ImportMatch { file, root: RootKind::Declared }],
            None => self.find_in_given_folders(folder, import),
        }
    }

    /// Returns the files that `import`, written in a schema in `folder`, could mean if a folder on the command line is
    /// the import root. A folder that holds the importer wins over the other folders.
    fn find_in_given_folders(&self, folder: &Path, import: &Path) -> Vec<ImportMatch> {
        // As in buf, a file of a module never imports a file that is excluded.
        let config = self.buf_configs.for_folder(folder).unwrap_or_default();
        let is_hidden = |path: &Path| config.excludes(path) && !config.excludes(folder);
        let find_in = |root: &Path, kind: RootKind| {
            self.file_below(root, import)
                .filter(|file| !is_hidden(&file.path))
                .map(|file| ImportMatch { file, root: kind })
        };
        let mut enclosing = self.given_folders.iter().filter(|root| folder.starts_with(root));
        if let Some((root, found)) = enclosing.find_map(|root| Some((root, find_in(root, RootKind::CommandLine)?))) {
            // The folder may hold several import roots, so a root nearer to the importer could be meant instead.
            let must_infer = self.must_infer(folder);
            let nearer = folder.ancestors().take_while(|ancestor| ancestor != root && must_infer);
            return [found]
                .into_iter()
                .chain(nearer.filter_map(|root| find_in(root, RootKind::AboveImporter)))
                .collect();
        }
        self.given_folders.iter().filter_map(|root| find_in(root, RootKind::CommandLine)).collect()
    }

    /// Guesses the files that `import`, written in a schema in `folder`, could mean where no import root is declared.
    /// Tries each folder above the importer as the root, and failing that searches the whole repository.
    pub fn find_by_inference(&self, folder: &Path, import: &Path) -> Vec<ImportMatch> {
        if !folder.is_absolute() || import.is_absolute() || !self.must_infer(folder) {
            return Vec::new();
        }
        let repository = self.repository(folder).unwrap_or_default();
        let ancestors = folder.ancestors().take_while(|root| root.starts_with(&repository));
        let above = ancestors.filter_map(|root| self.file_below(root, import));
        let above: Vec<ImportMatch> = above.map(|file| ImportMatch { file, root: RootKind::AboveImporter }).collect();
        if !above.is_empty() {
            return above;
        }
        let Some(top) = self.search_top(folder) else { return Vec::new() };
        // A bare file name is too little to go by, unless the file's folder is named like an import root.
        let is_named_like_root =
            |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"proto"));
        let is_plausible = |file: &SourceFile| import.components().count() > 1 || is_named_like_root(file.folder());
        let searched = self.find_by_suffix(&top, import).into_iter().filter(is_plausible);
        searched.map(|file| ImportMatch { file, root: RootKind::Searched }).collect()
    }

    /// Returns the top of the git repository that holds `folder`. Outside git, returns the first folder on the command
    /// line that holds `folder`.
    pub fn search_top(&self, folder: &Path) -> Option<PathBuf> {
        self.repository(folder).or_else(|| self.given_folders.iter().find(|root| folder.starts_with(root)).cloned())
    }

    /// Returns the schemas anywhere below the folder `top` whose paths end in `import`.
    pub fn find_by_suffix(&self, top: &Path, import: &Path) -> Vec<SourceFile> {
        let Some(name) = import.file_name() else { return Vec::new() };
        let mut searched = locked(&self.searched);
        let search = |top: &PathBuf| schemas_by_name(&walk(top, WalkPurpose::Project).schemas);
        let namesakes = searched.entry(top.to_owned()).or_insert_with_key(search).get(name).into_iter().flatten();
        namesakes.filter(|path| path.ends_with(import)).filter_map(|path| self.file_at(path.clone())).collect()
    }

    /// Returns the folders to search for schemas that import a schema which is in `folder` and declares `package`.
    pub fn folders_with_importers(&self, folder: &Path, package: &str) -> Vec<PathBuf> {
        let mut roots: Vec<PathBuf> = self.explicit.iter().map(|root| root.folder.clone()).collect();
        roots.extend_from_slice(&self.given_folders);
        roots.extend(self.modules(folder).into_iter().map(|module| module.root));
        if self.must_infer(folder) {
            let package_root = || paths::package_root(folder, package).unwrap_or(folder).to_owned();
            roots.push(self.repository(folder).unwrap_or_else(package_root));
        }
        roots
    }

    /// Returns the path by which other schemas import `file`, which is an absolute path and declares `package`.
    pub fn import_path(&self, file: &Path, package: &str) -> String {
        let folder = file.parent().unwrap_or(file);
        let relative_to = |root: &Path| file.strip_prefix(root).ok().map(Path::to_owned);
        let explicit = self.explicit.iter().find_map(|root| Some(root.prefix.join(relative_to(&root.folder)?)));
        let path = explicit
            .or_else(|| relative_to(&self.modules(folder).first()?.root))
            .or_else(|| relative_to(paths::package_root(folder, package)?))
            .or_else(|| self.given_folders.iter().find_map(|root| relative_to(root)))
            .or_else(|| relative_to(&paths::absolute(Path::new("."))))
            .or_else(|| relative_to(folder));
        paths::with_slashes(&path.unwrap_or_default())
    }

    fn file_at(&self, path: PathBuf) -> Option<SourceFile> {
        let real = self.real_paths.get_or(&path, || disk::is_file(&path).then(|| paths::canonical(&path)))?;
        Some(SourceFile::new(path, real))
    }

    /// Returns the file at `root/import`, if there is such a file.
    fn file_below(&self, root: &Path, import: &Path) -> Option<SourceFile> {
        // Most possible roots lack even the first folder of the import path, and many imports share that answer.
        let mut parts = import.components();
        if let (Some(Component::Normal(first)), Some(Component::Normal(_))) = (parts.next(), parts.next()) {
            let start = root.join(first);
            if !self.is_folder.get_or(&start, || disk::is_folder(&start)) {
                return None;
            }
        }
        self.file_at(root.join(import))
    }

    /// Returns the top of the git repository that holds `folder`.
    fn repository(&self, folder: &Path) -> Option<PathBuf> {
        self.buf_configs.for_folder(folder).ok()?.repository.clone()
    }

    /// Returns the modules of the buf workspace around `folder`, starting with the module that holds `folder`.
    fn modules(&self, folder: &Path) -> Vec<BufModule> {
        let mut modules = self.buf_configs.for_folder(folder).map(|config| config.modules.clone()).unwrap_or_default();
        modules.sort_by_key(|module| !(folder.starts_with(&module.root) && module.holds(folder)));
        modules
    }
}

fn schemas_by_name(files: &[SourceFile]) -> SchemasByName {
    let mut by_name = SchemasByName::default();
    for SourceFile { path, .. } in files {
        by_name.entry(path.file_name().unwrap_or_default().to_owned()).or_default().push(path.clone());
    }
    by_name
}

/// An import that was resolved by inference, because no declared import root has the file.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ImportGuess {
    kind: RootKind,
    /// The path to show to the user: the inferred root for `AboveImporter`, or the imported file for `Searched`.
    shown_path: String,
    /// The folder of the file that the import was taken to mean.
    imported_folder: PathBuf,
}

/// The imports that were resolved by inference, by the folder of the importing schema.
#[derive(Default)]
pub struct ImportGuesses(Mutex<BTreeMap<PathBuf, BTreeSet<ImportGuess>>>);

impl ImportGuesses {
    /// Records that `import`, written in a schema in `folder`, was taken to mean `found`, if that was a guess.
    pub fn record(&self, folder: &Path, import: &str, found: &ImportMatch) {
        let shown_path = match found.root {
            RootKind::Declared | RootKind::CommandLine => return,
            RootKind::AboveImporter => match found.file.path.ancestors().nth(Path::new(import).components().count()) {
                // The current folder is protoc's own default root, and so needs no note.
                Some(root) if root != paths::current_folder() => paths::display(root),
                _ => return,
            },
            RootKind::Searched => found.file.name.clone(),
        };
        let guess = ImportGuess { kind: found.root, shown_path, imported_folder: found.file.folder().to_owned() };
        locked(&self.0).entry(folder.to_owned()).or_default().insert(guess);
    }

    /// Returns notes that tell the user which imports of `targets` were guessed.
    pub fn findings(&self, targets: &[SourceFile]) -> Vec<Finding> {
        let remedy = "if your compiler reads another file, name the import roots with `-I` or in protolift.toml";
        let note = |message: String| Diagnostic::note(Code::Assumed, message).with_remedy(remedy);
        let (mut findings, mut roots) = (Vec::<Finding>::new(), Vec::<String>::new());
        for (kind, path) in self.reached_from(targets) {
            if kind == RootKind::Searched {
                let message = "assuming that an import means this file, which a search of the repository found";
                findings.push(Finding::in_file(path, note(message.to_owned())));
            } else {
                roots.push(path);
            }
        }
        if !roots.is_empty() {
            findings.push(note(format!("assuming that imports start from {}", some_of(&roots, 5))).into());
        }
        findings
    }

    /// Returns the kind and the shown path of each guess that was made in a folder of `targets`, or in a folder that
    /// such guesses lead to. How unrelated schemas find their imports does not matter to this run.
    fn reached_from(&self, targets: &[SourceFile]) -> BTreeSet<(RootKind, String)> {
        let by_folder = locked(&self.0);
        let mut seen: BTreeSet<&Path> = targets.iter().map(SourceFile::folder).collect();
        let mut pending: Vec<&Path> = seen.iter().copied().collect();
        let mut reached = BTreeSet::new();
        while let Some(folder) = pending.pop() {
            for guess in by_folder.get(folder).into_iter().flatten() {
                reached.insert((guess.kind, guess.shown_path.clone()));
                if seen.insert(&guess.imported_folder) {
                    pending.push(&guess.imported_folder);
                }
            }
        }
        reached
    }
}
