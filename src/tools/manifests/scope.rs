//! Which schemas a tool reads, and what a manifest means by the paths that it names.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::system::disk::{FolderKind, paths};

/// Folders of other projects and of test inputs. A tool there reads only the schemas that it has or names.
const ASIDE: &[FolderKind] = &[FolderKind::Vendored, FolderKind::TestData];

/// Files and folders, by absolute path.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Input {
    pub paths: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Scope {
    pub inputs: Vec<Input>,
    /// Whether the tool may read any schema, for all that can be told.
    pub is_open: bool,
}

impl Input {
    pub fn covers(&self, schema: &Path) -> bool {
        let is_in = |paths: &[PathBuf]| paths.iter().any(|path| schema.starts_with(path));
        is_in(&self.paths) && !is_in(&self.excluded)
    }
}

impl Scope {
    pub fn of(paths: Vec<PathBuf>) -> Self {
        Self { inputs: vec![Input { paths, excluded: Vec::new() }], is_open: false }
    }

    pub fn add(&mut self, other: &Self) {
        self.inputs.extend_from_slice(&other.inputs);
        self.is_open |= other.is_open;
    }

    pub fn without(mut self, excluded: &[PathBuf]) -> Self {
        self.inputs.iter_mut().for_each(|input| input.excluded.extend_from_slice(excluded));
        self
    }

    /// Only what it is known to read.
    pub fn closed(self) -> Self {
        Self { is_open: false, ..self }
    }

    pub fn is_empty(&self) -> bool {
        !self.is_open && self.inputs.iter().all(|input| input.paths.is_empty())
    }

    pub fn covers(&self, schema: &Path) -> bool {
        self.is_open || self.inputs.iter().any(|input| input.covers(schema))
    }
}

/// The schemas of a repository.
pub struct Schemas {
    top: PathBuf,
    /// By their bytes, so that those below a folder are together.
    sorted: Vec<PathBuf>,
    /// Places in `sorted`, by file name.
    by_name: FxHashMap<OsString, Vec<usize>>,
}

impl Schemas {
    pub fn new(top: &Path, mut sorted: Vec<PathBuf>) -> Self {
        sorted.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        let mut by_name: FxHashMap<OsString, Vec<usize>> = FxHashMap::default();
        for (index, path) in sorted.iter().enumerate() {
            by_name.entry(path.file_name().unwrap_or_default().to_owned()).or_default().push(index);
        }
        Self { top: top.to_owned(), sorted, by_name }
    }

    pub fn all(&self) -> &[PathBuf] {
        &self.sorted
    }

    pub fn path_from_top<'a>(&self, schema: &'a Path) -> &'a Path {
        schema.strip_prefix(&self.top).unwrap_or(schema)
    }

    /// Those from `start` on, in their order.
    fn starting_at(&self, start: &Path) -> &[PathBuf] {
        &self.sorted[self.sorted.partition_point(|schema| schema.as_os_str() < start.as_os_str())..]
    }

    pub fn below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        self.starting_at(&folder.join("")).iter().take_while(move |schema| schema.starts_with(folder))
    }

    /// Whether `path` is a schema, or a folder with one below it.
    pub fn has(&self, path: &Path) -> bool {
        self.starting_at(path).first().is_some_and(|schema| schema == path) || self.below(path).next().is_some()
    }

    /// Those with the file name of `path`.
    pub fn namesakes(&self, path: &Path) -> impl Iterator<Item = &PathBuf> + use<'_> {
        let places = path.file_name().and_then(|name| self.by_name.get(name));
        places.into_iter().flatten().map(|&index| &self.sorted[index])
    }

    /// `folder` and those above it in the repository, the nearest first.
    pub fn folders_above<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        folder.ancestors().take_while(|it| it.starts_with(&self.top))
    }

    /// The folder of another project or of test inputs that `path` is in, if any.
    pub fn aside<'a>(&'a self, path: &'a Path) -> Option<&'a Path> {
        FolderKind::around(path, &self.top, ASIDE).next()
    }

    /// The scope of a manifest in `folder` that names the paths `named`: those, and the schemas below it. If that tells
    /// of none, it may read any.
    pub fn around(&self, folder: &Path, named: &[String]) -> Scope {
        let resolved: Vec<Vec<PathBuf>> = named.iter().map(|written| self.resolve(folder, written)).collect();
        let are_all_named = !resolved.is_empty() && resolved.iter().all(|paths| !paths.is_empty());
        let mut scope = if are_all_named || self.has_own(folder) { self.just_below(folder) } else { self.any(folder) };
        scope.inputs.iter_mut().for_each(|input| input.paths.extend(resolved.concat()));
        scope
    }

    pub fn just_below(&self, folder: &Path) -> Scope {
        let has_some = self.has(folder) || self.top.starts_with(folder);
        Scope::of(if has_some { vec![folder.to_owned()] } else { Vec::new() })
    }

    /// The scope of something in `folder` that may read any schema. That ends at its example, or at what is set aside.
    pub fn any(&self, folder: &Path) -> Scope {
        match self.example_around(folder) {
            Some(example) => Scope::of(vec![example.to_owned()]),
            None => Scope { is_open: self.aside(folder).is_none(), ..self.just_below(folder) },
        }
    }

    /// The folders of examples and of test inputs below `folder`, unless those hold all of its schemas.
    pub fn side_folders(&self, folder: &Path) -> Vec<PathBuf> {
        let mut folders: Vec<PathBuf> = Vec::new();
        let mut has_others = false;
        for schema in self.below(folder) {
            match FolderKind::around(schema, folder, &[FolderKind::Examples, FolderKind::TestData]).last() {
                Some(side) if folders.last().is_some_and(|last| last == side) => {}
                Some(side) => folders.push(side.to_owned()),
                None => has_others = true,
            }
        }
        if has_others { folders } else { Vec::new() }
    }

    /// Whether there are schemas below `folder`, other than test inputs and those of other projects.
    fn has_own(&self, folder: &Path) -> bool {
        let is_own = |schema: &PathBuf| self.aside(schema).is_none_or(|aside| folder.starts_with(aside));
        self.top.starts_with(folder) || self.below(folder).any(is_own)
    }

    /// The nearest folder with schemas above `folder`, if that is one example among others.
    fn example_around<'f>(&self, folder: &'f Path) -> Option<&'f Path> {
        let nearest = folder.ancestors().find(|it| self.has(it))?;
        FolderKind::around(nearest.parent()?, &self.top, &[FolderKind::Examples]).next().and(Some(nearest))
    }

    /// What all of `named` stand for, unless there are none or one of them cannot be told.
    pub fn resolve_all(&self, folder: &Path, named: &[String]) -> Option<Vec<PathBuf>> {
        let each: Vec<Vec<PathBuf>> = named.iter().map(|written| self.resolve(folder, written)).collect();
        if each.is_empty() || each.iter().any(Vec::is_empty) { None } else { Some(each.concat()) }
    }

    /// The schemas, or folders of them, that a manifest in `folder` means by `written`. A script may be run from any
    /// folder above it, and a schema may be named by its import path.
    pub fn resolve(&self, folder: &Path, written: &str) -> Vec<PathBuf> {
        let is_unknown = |part: &&str| part.contains(['$', '{']);
        let parts: Vec<&str> = written.split('/').filter(|part| !part.is_empty()).skip_while(is_unknown).collect();
        let known: PathBuf = parts.iter().take_while(|part| !is_unknown(part) && !part.contains(['*', '?'])).collect();
        if known.file_name().is_none() && written.contains(['$', '{']) {
            return Vec::new();
        }
        let mut candidates = self.folders_above(folder).map(|base| paths::absolute(&base.join(&known)));
        match candidates.find(|path| self.has(path)) {
            Some(found) => vec![found],
            None => self.namesakes(&known).filter(|schema| schema.ends_with(&known)).cloned().collect(),
        }
    }
}
