//! Lets a reader open the files that a manifest builds on, such as parents, lock files and includes, and caches them.

use std::any::{Any, TypeId};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::variables::path_after_variables;
use super::{Manifest, RepositorySchemas};
use crate::engine::memo::{PathMemo, locked};
use crate::system::disk::{self, paths};

/// A cached value of any type, which is computed when it is first needed.
type CacheSlot = Arc<OnceLock<Arc<dyn Any + Send + Sync>>>;

/// Cached access to the files of the repository whose manifests are being read. Threads share one instance.
pub struct RepositoryFiles {
    /// The absolute path of the repository's top folder.
    pub root: PathBuf,
    pub schemas: RepositorySchemas,
    /// The files that have been requested, by absolute path. `None` for a file that cannot be read.
    files: PathMemo<Option<Arc<Manifest>>>,
    /// The results of [`Self::parse_cached`], by their type and the path of their file.
    parsed: Mutex<FxHashMap<(TypeId, Arc<Path>), CacheSlot>>,
}

impl RepositoryFiles {
    pub fn new(top: &Path, schemas: Vec<PathBuf>) -> Self {
        let schemas = RepositorySchemas::new(top, schemas);
        Self { root: top.to_owned(), schemas, files: PathMemo::default(), parsed: Mutex::default() }
    }

    /// Puts `manifest` in the cache, so that readers see its text instead of the file on disk.
    pub fn preload(&self, manifest: Arc<Manifest>) {
        self.files.set(&paths::absolute(&manifest.path), Some(manifest));
    }

    /// Returns the file at `path` from the cache, or else reads the file without caching it.
    pub fn open(&self, path: &Path) -> io::Result<Arc<Manifest>> {
        match self.files.get(path) {
            Some(Some(manifest)) => Ok(manifest),
            _ => Manifest::open(path).map(Arc::new),
        }
    }

    /// Returns the file at `path` from the cache, or else reads only its first `bytes` bytes, without caching them.
    pub fn open_head(&self, path: &Path, bytes: u64) -> io::Result<Arc<Manifest>> {
        match self.files.get(path) {
            Some(Some(manifest)) => Ok(manifest),
            _ => Ok(Arc::new(Manifest::new(path, disk::read_text_head(path, bytes)?))),
        }
    }

    /// Returns the file at `path`, if it is inside the repository and can be read. Each file is read from disk once.
    pub fn cached_file(&self, path: &Path) -> Option<Arc<Manifest>> {
        let path = paths::absolute(path);
        if !path.starts_with(&self.root) {
            return None;
        }
        self.files.get_or(&path, || Manifest::open(&path).ok().map(Arc::new))
    }

    /// Returns `parse(file)`, computed once for each file and result type, since thousands of manifests may share a
    /// file. `parse` must not call this method with the same result type, which could deadlock.
    pub fn parse_cached<T: Any + Send + Sync>(&self, file: &Manifest, parse: impl FnOnce(&Manifest) -> T) -> Arc<T> {
        let key = (TypeId::of::<T>(), Arc::clone(&file.path));
        let slot: CacheSlot = Arc::clone(locked(&self.parsed).entry(key).or_default());
        let value = Arc::clone(slot.get_or_init(|| Arc::new(parse(file))));
        value.downcast().expect("the key has the type")
    }

    /// Returns the files named one of `names` in `folder` and its ancestors, the nearest first.
    pub fn files_above<'a>(&'a self, folder: &'a Path, names: &'a [&str]) -> impl Iterator<Item = Arc<Manifest>> {
        let folders = self.schemas.folders_above(folder);
        folders.flat_map(move |it| names.iter().filter_map(move |name| self.cached_file(&it.join(name))))
    }

    /// Finds the file that a script in `folder` refers to by the path `written`. The script may be run from any
    /// ancestor of `folder`, and an unknown variable at the start of the path may stand for any of those ancestors.
    pub fn resolve_file(&self, folder: &Path, written: &str) -> Option<Arc<Manifest>> {
        let known = path_after_variables(written)?;
        self.schemas.folders_above(folder).find_map(|it| self.cached_file(&it.join(known)))
    }

    /// Finds the output folder that a script in `folder` refers to by the path `written`, relative to `folder` or an
    /// ancestor. Only the first name in the path has to exist yet. `None` if the result is outside the repository.
    pub fn resolve_output_folder(&self, folder: &Path, written: &str) -> Option<PathBuf> {
        let known = Path::new(path_after_variables(written)?);
        let start: PathBuf =
            known.iter().take(known.iter().take_while(|part| *part == "." || *part == "..").count() + 1).collect();
        let base = self.schemas.folders_above(folder).find(|base| disk::exists(&base.join(&start)))?;
        let meant: PathBuf = paths::absolute(&base.join(known));
        if meant.starts_with(&self.root) { Some(meant) } else { None }
    }
}
