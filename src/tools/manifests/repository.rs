//! The way from a manifest to the files that it builds on, such as parents, lock files and includes.

use std::any::{Any, TypeId};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::variables::known_end;
use super::{Manifest, Schemas};
use crate::engine::memo::{PathMemo, locked};
use crate::system::disk::{self, listing, paths};

/// A value that is made when it is first asked for.
type Slot = Arc<OnceLock<Arc<dyn Any + Send + Sync>>>;

pub struct Repository {
    pub top: PathBuf,
    pub schemas: Schemas,
    files: PathMemo<Option<Arc<Manifest>>>,
    derived: Mutex<FxHashMap<(TypeId, Arc<Path>), Slot>>,
}

impl Repository {
    pub fn new(top: &Path, schemas: Vec<PathBuf>) -> Self {
        let schemas = Schemas::new(top, schemas);
        Self { top: top.to_owned(), schemas, files: PathMemo::default(), derived: Mutex::default() }
    }

    /// Makes `manifest` stand for the file at its path.
    pub fn preload(&self, manifest: Arc<Manifest>) {
        self.files.set(&paths::absolute(&manifest.path), Some(manifest));
    }

    /// Reads a file that is needed once.
    pub fn open(&self, path: &Path) -> io::Result<Arc<Manifest>> {
        match self.files.get(path) {
            Some(Some(manifest)) => Ok(manifest),
            _ => Manifest::open(path).map(Arc::new),
        }
    }

    /// Reads the first `bytes` of a file.
    pub fn open_head(&self, path: &Path, bytes: u64) -> io::Result<Arc<Manifest>> {
        match self.files.get(path) {
            Some(Some(manifest)) => Ok(manifest),
            _ => Ok(Arc::new(Manifest::new(path, listing::read_head(path, bytes)?))),
        }
    }

    /// The file at `path`, if it is in the repository and can be read. Each is read once.
    pub fn file(&self, path: &Path) -> Option<Arc<Manifest>> {
        let path = paths::absolute(path);
        if !path.starts_with(&self.top) {
            return None;
        }
        self.files.get_or(&path, || Manifest::open(&path).ok().map(Arc::new))
    }

    /// What `derive` makes of `file`. That is done once for each type, since thousands of manifests may share the file.
    /// `derive` must not ask for a value of its own type.
    pub fn derived<T: Any + Send + Sync>(&self, file: &Manifest, derive: impl FnOnce(&Manifest) -> T) -> Arc<T> {
        let key = (TypeId::of::<T>(), Arc::clone(&file.path));
        let slot: Slot = Arc::clone(locked(&self.derived).entry(key).or_default());
        let value = Arc::clone(slot.get_or_init(|| Arc::new(derive(file))));
        value.downcast().expect("the key has the type")
    }

    /// The files with one of `names` in `folder` and above it, the nearest first.
    pub fn above<'a>(&'a self, folder: &'a Path, names: &'a [&str]) -> impl Iterator<Item = Arc<Manifest>> {
        let folders = self.schemas.folders_above(folder);
        folders.flat_map(move |it| names.iter().filter_map(move |name| self.file(&it.join(name))))
    }

    /// The file that a script in `folder` means by `written`. It may be run from any folder above it, and an unknown
    /// variable at the start may stand for any of them.
    pub fn file_meant(&self, folder: &Path, written: &str) -> Option<Arc<Manifest>> {
        let known = known_end(written)?;
        self.schemas.folders_above(folder).find_map(|it| self.file(&it.join(known)))
    }

    /// The same for a folder that is to be written to, of which only the start has to be there.
    pub fn folder_meant(&self, folder: &Path, written: &str) -> Option<PathBuf> {
        let known = Path::new(known_end(written)?);
        let start: PathBuf =
            known.iter().take(known.iter().take_while(|part| *part == "." || *part == "..").count() + 1).collect();
        let base = self.schemas.folders_above(folder).find(|base| disk::exists(&base.join(&start)))?;
        let meant: PathBuf = paths::absolute(&base.join(known));
        if meant.starts_with(&self.top) { Some(meant) } else { None }
    }
}
