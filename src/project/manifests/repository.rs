//! The text of a manifest, and the way from it to the files that it builds on.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::Location;
use crate::disk::{listing, paths};
use crate::finding::Finding;

/// Enough for the lock file of a large project.
const MAX_BYTES: u64 = 32 << 20;
/// Any YAML, JSON or JavaScript file may be part of the build, but a larger one is data or a bundle.
const MAX_CANDIDATE_BYTES: u64 = 256 << 10;

pub struct Manifest {
    /// Absolute.
    pub path: PathBuf,
    pub text: String,
    line_ends: OnceLock<Vec<usize>>,
}

impl Manifest {
    pub fn new(path: PathBuf, text: String) -> Self {
        Self { path, text, line_ends: OnceLock::new() }
    }

    pub fn open(path: &Path) -> Result<Option<Self>, Finding> {
        let is_candidate =
            path.extension().is_none_or(|it| ["yaml", "yml", "json", "js"].iter().any(|kind| it == *kind));
        let limit = if is_candidate && !path.ends_with("BUILD") { MAX_CANDIDATE_BYTES } else { MAX_BYTES };
        Ok(listing::read_within(path, limit)?.map(|text| Self::new(path.to_owned(), text)))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn name(&self) -> &str {
        self.path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    fn line_ends(&self) -> &[usize] {
        self.line_ends.get_or_init(|| memchr::memchr_iter(b'\n', self.text.as_bytes()).collect())
    }

    pub fn at(&self, offset: usize) -> Location {
        self.at_line(self.line_ends().partition_point(|&end| end < offset) + 1)
    }

    pub fn at_line(&self, line: usize) -> Location {
        Location { path: self.path.clone(), line }
    }

    /// The offset at which `line` starts.
    pub fn start_of(&self, line: usize) -> usize {
        line.checked_sub(2).map_or(0, |index| self.line_ends().get(index).map_or(self.text.len(), |end| end + 1))
    }

    /// The offset of the first `needle` from `offset` on; `offset` if there is none.
    pub fn find(&self, needle: &str, offset: usize) -> usize {
        self.text.get(offset..).and_then(|rest| rest.find(needle)).map_or(offset, |found| offset + found)
    }

    /// Each line with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines())
    }
}

/// The files that manifests refer to, such as parents, lock files and includes. Each is read once.
pub struct Repository {
    pub top: PathBuf,
    /// Sorted by their bytes, so that those below a folder are together.
    schemas: Vec<PathBuf>,
    read: Mutex<FxHashMap<PathBuf, Option<Arc<Manifest>>>>,
}

impl Repository {
    /// The git repository that the absolute path `folder` is in, or else that folder. `schemas` are those
    /// below `folder`, as they were listed.
    pub fn around(folder: &Path, schemas: Vec<PathBuf>) -> Self {
        let top = folder.ancestors().find(|it| listing::is_repository(it)).unwrap_or(folder);
        Self { top: top.to_owned(), schemas, read: Mutex::default() }
    }

    pub fn schemas(&self) -> &[PathBuf] {
        &self.schemas
    }

    /// The schemas from `start` on, in their order.
    fn schemas_from(&self, start: &Path) -> &[PathBuf] {
        &self.schemas[self.schemas.partition_point(|schema| schema.as_os_str() < start.as_os_str())..]
    }

    pub fn schemas_below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        self.schemas_from(&folder.join("")).iter().take_while(move |schema| schema.starts_with(folder))
    }

    /// Whether `path` is a schema, or a folder with one below it.
    pub fn has_schemas(&self, path: &Path) -> bool {
        self.schemas_from(path).first().is_some_and(|schema| schema == path)
            || self.schemas_below(path).next().is_some()
    }

    /// The file at `path`, if it is in the repository and can be read.
    pub fn file(&self, path: &Path) -> Option<Arc<Manifest>> {
        let path = Some(paths::absolute(path)).filter(|it| it.starts_with(&self.top))?;
        let read = || self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = read().get(&path) {
            return known.clone();
        }
        let text = listing::read_within(&path, MAX_BYTES).ok().flatten();
        let manifest = text.map(|text| Arc::new(Manifest::new(path.clone(), text)));
        read().insert(path, manifest.clone());
        manifest
    }

    /// `folder` and those above it in the repository, the nearest first.
    pub fn folders_above<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        folder.ancestors().take_while(|it| it.starts_with(&self.top))
    }

    /// The files with one of `names` in `folder` and above it, the nearest first.
    pub fn above<'a>(&'a self, folder: &'a Path, names: &'a [&str]) -> impl Iterator<Item = Arc<Manifest>> {
        self.folders_above(folder).flat_map(move |it| names.iter().filter_map(move |name| self.file(&it.join(name))))
    }

    /// The file that a script in `folder` means by `written`. It may be run from any folder above it, and an unknown
    /// variable at the start may stand for any of them.
    pub fn file_meant(&self, folder: &Path, written: &str) -> Option<Arc<Manifest>> {
        let known = super::variables::known_end(written)?;
        self.folders_above(folder).find_map(|it| self.file(&it.join(known)))
    }
}
