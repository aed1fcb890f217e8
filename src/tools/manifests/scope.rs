//! Which schemas a tool reads, and which schemas the paths in a manifest refer to.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::system::disk::{FolderKind, paths};

/// Folders of vendored projects and of test data. A tool in such a folder reads only the schemas that the folder holds
/// or that the tool names.
const ISOLATED_FOLDERS: &[FolderKind] = &[FolderKind::Vendored, FolderKind::TestData];

/// A set of files: everything at or below one of `paths`, except what is at or below one of `excluded`. All paths are
/// absolute.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PathSelection {
    pub paths: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
}

/// The schemas that a tool reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ToolScope {
    /// The files and folders that the tool is known to read.
    pub inputs: Vec<PathSelection>,
    /// Whether the manifest leaves it open which schemas the tool reads, so that every schema counts as covered.
    pub may_read_any: bool,
}

impl PathSelection {
    pub fn covers(&self, schema: &Path) -> bool {
        let is_in = |paths: &[PathBuf]| paths.iter().any(|path| schema.starts_with(path));
        is_in(&self.paths) && !is_in(&self.excluded)
    }
}

impl ToolScope {
    /// Returns the scope of a tool that reads exactly these files and folders.
    pub fn from_paths(paths: Vec<PathBuf>) -> Self {
        Self { inputs: vec![PathSelection { paths, excluded: Vec::new() }], may_read_any: false }
    }

    /// Widens this scope to cover `other` too.
    pub fn add(&mut self, other: &Self) {
        self.inputs.extend_from_slice(&other.inputs);
        self.may_read_any |= other.may_read_any;
    }

    /// Excludes these files and folders from the known inputs.
    pub fn without(mut self, excluded: &[PathBuf]) -> Self {
        self.inputs.iter_mut().for_each(|input| input.excluded.extend_from_slice(excluded));
        self
    }

    /// Narrows the scope to the schemas that the tool is known to read.
    pub fn known_only(self) -> Self {
        Self { may_read_any: false, ..self }
    }

    pub fn is_empty(&self) -> bool {
        !self.may_read_any && self.inputs.iter().all(|input| input.paths.is_empty())
    }

    pub fn covers(&self, schema: &Path) -> bool {
        self.may_read_any || self.inputs.iter().any(|input| input.covers(schema))
    }
}

/// The absolute paths of all schemas in a repository, indexed by folder and by file name.
pub struct RepositorySchemas {
    /// The repository's top folder.
    root: PathBuf,
    /// The paths in byte order, which keeps the schemas below any one folder next to each other.
    sorted: Vec<PathBuf>,
    /// Indexes into `sorted`, by file name.
    by_name: FxHashMap<OsString, Vec<usize>>,
}

impl RepositorySchemas {
    pub fn new(top: &Path, mut sorted: Vec<PathBuf>) -> Self {
        sorted.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        let mut by_name: FxHashMap<OsString, Vec<usize>> = FxHashMap::default();
        for (index, path) in sorted.iter().enumerate() {
            by_name.entry(path.file_name().unwrap_or_default().to_owned()).or_default().push(index);
        }
        Self { root: top.to_owned(), sorted, by_name }
    }

    pub fn all(&self) -> &[PathBuf] {
        &self.sorted
    }

    /// Returns the path of `schema` relative to the repository's top folder.
    pub fn relative_path<'a>(&self, schema: &'a Path) -> &'a Path {
        schema.strip_prefix(&self.root).unwrap_or(schema)
    }

    /// Returns the schemas whose paths sort at or after `start`.
    fn starting_at(&self, start: &Path) -> &[PathBuf] {
        &self.sorted[self.sorted.partition_point(|schema| schema.as_os_str() < start.as_os_str())..]
    }

    /// Returns the schemas in `folder` and its subfolders.
    pub fn below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        self.starting_at(&folder.join("")).iter().take_while(move |schema| schema.starts_with(folder))
    }

    /// Whether `path` is a schema, or a folder with a schema somewhere below it.
    pub fn has_any_at(&self, path: &Path) -> bool {
        self.starting_at(path).first().is_some_and(|schema| schema == path) || self.below(path).next().is_some()
    }

    /// Returns the schemas that have the same file name as `path`.
    pub fn with_file_name_of(&self, path: &Path) -> impl Iterator<Item = &PathBuf> + use<'_> {
        let places = path.file_name().and_then(|name| self.by_name.get(name));
        places.into_iter().flatten().map(|&index| &self.sorted[index])
    }

    /// Returns `folder` and its ancestors up to the repository's top folder, the nearest first.
    pub fn folders_above<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        folder.ancestors().take_while(|it| it.starts_with(&self.root))
    }

    /// Returns the folder of vendored code or test data that holds `path`, if there is one.
    pub fn isolated_folder<'a>(&'a self, path: &'a Path) -> Option<&'a Path> {
        FolderKind::enclosing(path, &self.root, ISOLATED_FOLDERS).next()
    }

    /// Returns the scope of a manifest in `folder` that names the schema paths `named`: the named schemas, and all
    /// schemas below `folder`. If the folder has no schemas of its own, and `named` is empty or cannot be resolved in
    /// full, the manifest may read any schema.
    pub fn scope_of_manifest(&self, folder: &Path, named: &[String]) -> ToolScope {
        let resolved: Vec<Vec<PathBuf>> = named.iter().map(|written| self.resolve(folder, written)).collect();
        let are_all_named = !resolved.is_empty() && resolved.iter().all(|paths| !paths.is_empty());
        let is_known = are_all_named || self.has_own_schemas(folder);
        let mut scope = if is_known { self.scope_below(folder) } else { self.widest_scope(folder) };
        scope.inputs.iter_mut().for_each(|input| input.paths.extend(resolved.concat()));
        scope
    }

    /// Returns the scope that covers only the schemas below `folder`.
    pub fn scope_below(&self, folder: &Path) -> ToolScope {
        let has_some = self.has_any_at(folder) || self.root.starts_with(folder);
        ToolScope::from_paths(if has_some { vec![folder.to_owned()] } else { Vec::new() })
    }

    /// Returns the scope of a tool in `folder` whose inputs are unknown. That is every schema, except that a tool in an
    /// example covers only its example, and a tool in vendored code or test data only the schemas below `folder`.
    pub fn widest_scope(&self, folder: &Path) -> ToolScope {
        match self.enclosing_example(folder) {
            Some(example) => ToolScope::from_paths(vec![example.to_owned()]),
            None => ToolScope { may_read_any: self.isolated_folder(folder).is_none(), ..self.scope_below(folder) },
        }
    }

    /// Returns the folders of examples and of test data below `folder` that hold schemas. Returns nothing if `folder`
    /// has no other schemas.
    pub fn example_and_test_folders(&self, folder: &Path) -> Vec<PathBuf> {
        let mut folders: Vec<PathBuf> = Vec::new();
        let mut has_others = false;
        for schema in self.below(folder) {
            match FolderKind::enclosing(schema, folder, &[FolderKind::Examples, FolderKind::TestData]).last() {
                Some(side) if folders.last().is_some_and(|last| last == side) => {}
                Some(side) => folders.push(side.to_owned()),
                None => has_others = true,
            }
        }
        if has_others { folders } else { Vec::new() }
    }

    /// Whether there are schemas below `folder`, not counting test data and vendored code. The top folder always
    /// counts.
    fn has_own_schemas(&self, folder: &Path) -> bool {
        let is_own = |schema: &PathBuf| self.isolated_folder(schema).is_none_or(|aside| folder.starts_with(aside));
        self.root.starts_with(folder) || self.below(folder).any(is_own)
    }

    /// Returns the nearest folder with schemas at or above `folder`, if that folder is inside a folder of examples.
    fn enclosing_example<'f>(&self, folder: &'f Path) -> Option<&'f Path> {
        let nearest = folder.ancestors().find(|it| self.has_any_at(it))?;
        FolderKind::enclosing(nearest.parent()?, &self.root, &[FolderKind::Examples]).next().and(Some(nearest))
    }

    /// Resolves each path in `named` to schemas or their folders. `None` if `named` is empty or any path matches
    /// nothing.
    pub fn resolve_all(&self, folder: &Path, named: &[String]) -> Option<Vec<PathBuf>> {
        let each: Vec<Vec<PathBuf>> = named.iter().map(|written| self.resolve(folder, written)).collect();
        if each.is_empty() || each.iter().any(Vec::is_empty) { None } else { Some(each.concat()) }
    }

    /// Returns the schemas, or folders of schemas, that a manifest in `folder` refers to by the path `written`.
    ///
    /// The path is tried relative to `folder` and each ancestor, since a script may be run from any of them, and then
    /// as an import path. Leading variables are skipped, and the path is cut off at the next variable or wildcard.
    pub fn resolve(&self, folder: &Path, written: &str) -> Vec<PathBuf> {
        let is_unknown = |part: &&str| part.contains(['$', '{']);
        let parts: Vec<&str> = written.split('/').filter(|part| !part.is_empty()).skip_while(is_unknown).collect();
        let known: PathBuf = parts.iter().take_while(|part| !is_unknown(part) && !part.contains(['*', '?'])).collect();
        if known.file_name().is_none() && written.contains(['$', '{']) {
            return Vec::new();
        }
        let mut candidates = self.folders_above(folder).map(|base| paths::absolute(&base.join(&known)));
        match candidates.find(|path| self.has_any_at(path)) {
            Some(found) => vec![found],
            None => self.with_file_name_of(&known).filter(|schema| schema.ends_with(&known)).cloned().collect(),
        }
    }
}
