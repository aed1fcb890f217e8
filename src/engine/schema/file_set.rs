//! Sets of imported files that are searched together. The set that a file re-exports through `import public` is cached,
//! so that its importers share it.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{FileId, ImportLookup, Imports, Interface, qualify};
use crate::engine::memo::locked;
use crate::engine::syntax::ImportKind;

/// The size up to which a set of imported files is quicker to search one by one than to index.
const MAX_UNINDEXED: usize = 64;
/// The most files that the cached sets of re-exports may hold in total. A limit is needed because each file in a chain
/// of public imports has a different set.
const MAX_CACHED: usize = 1 << 16;

pub(super) struct ImportedFile {
    pub file: Arc<Interface>,
    /// The path in the `import` statement that names the file.
    pub path: String,
}

/// A property by which files are looked up in an [`ImportSet`].
#[derive(Clone, Copy, Hash)]
pub(super) enum LookupKey<'a> {
    Path(&'a str),
    /// The file's package or an enclosing package: `a.b` and `a` both find a file in `a.b`.
    Package(&'a str),
    /// The full name of a symbol, or of a top-level enum's value, that the file declares.
    Declaration(&'a str),
}

/// Imported files that can be searched by import path, package or declared name.
pub(super) struct ImportSet {
    pub members: Vec<ImportedFile>,
    /// Sorted pairs of a [`LookupKey`]'s hash and the index of a member with that key. `None` for a small set.
    index: Option<Vec<(u64, usize)>>,
    /// The indexes in `members` of the files that may define features.
    pub feature_files: Vec<usize>,
}

impl ImportSet {
    pub fn new(members: Vec<ImportedFile>) -> Self {
        let feature_files = (0..members.len()).filter(|&place| members[place].file.defines_features).collect();
        Self { index: (members.len() > MAX_UNINDEXED).then(|| index(&members)), feature_files, members }
    }

    /// Returns the indexes of the member files that may match `key`. There are false positives, which the caller
    /// filters out.
    pub fn candidates(&self, key: LookupKey) -> impl Iterator<Item = usize> + use<'_> {
        let (all, listed) = match &self.index {
            None => (0..self.members.len(), [].as_slice()),
            Some(index) => {
                let wanted = hash(key);
                let from = &index[index.partition_point(|&(hash, _)| hash < wanted)..];
                (0..0, &from[..from.partition_point(|&(hash, _)| hash == wanted)])
            }
        };
        all.chain(listed.iter().map(|&(_, place)| place))
    }
}

fn hash(key: LookupKey) -> u64 {
    FxBuildHasher.hash_one(key)
}

fn index(members: &[ImportedFile]) -> Vec<(u64, usize)> {
    let mut index: Vec<(u64, usize)> = Vec::new();
    for (place, ImportedFile { file, path }) in members.iter().enumerate() {
        let names = file.names().chain(file.top_level_values());
        let declared = names.map(|name| hash(LookupKey::Declaration(&qualify(&file.package, name))));
        let others = file.packages().map(LookupKey::Package).chain([LookupKey::Path(path)]).map(hash);
        index.extend(declared.chain(others).map(|key| (key, place)));
    }
    index.sort_unstable();
    index
}

/// The files that one file passes on to its importers, through any number of `import public`s.
pub(super) struct Reexports {
    pub files: Arc<ImportSet>,
    /// The path of each public import that is missing, ambiguous or broken, with the result of looking it up.
    pub unavailable: Vec<(String, ImportLookup)>,
}

impl Reexports {
    /// Returns the files that `file` re-exports, or `None` if it has no public imports.
    pub fn of(file: &Arc<Interface>, imports: &dyn Imports) -> Option<Arc<Self>> {
        public_imports(file).next()?;
        let Some(cache) = imports.reexport_cache() else { return Some(Arc::new(Self::collect(file, imports))) };
        let known = cache.sets().by_file.get(&file.id).cloned();
        // Collecting reads files, so it is done without the lock.
        Some(known.unwrap_or_else(|| cache.insert(file.id, Self::collect(file, imports))))
    }

    fn collect(start: &Arc<Interface>, imports: &dyn Imports) -> Self {
        let (mut members, mut unavailable) = (Vec::<ImportedFile>::new(), Vec::<(String, ImportLookup)>::new());
        let mut seen: FxHashSet<FileId> = FxHashSet::from_iter([start.id]);
        let mut pending: Vec<Arc<Interface>> = vec![Arc::clone(start)];
        while let Some(from) = pending.pop() {
            for path in public_imports(&from) {
                match imports.find(&from, path) {
                    ImportLookup::File(file) if seen.insert(file.id) => {
                        pending.push(Arc::clone(&file));
                        members.push(ImportedFile { file, path: path.clone() });
                    }
                    ImportLookup::File(_) => {}
                    found => unavailable.push((path.clone(), found)),
                }
            }
        }
        Self { files: Arc::new(ImportSet::new(members)), unavailable }
    }
}

fn public_imports(file: &Interface) -> impl Iterator<Item = &String> {
    file.imports.iter().filter(|(_, kind)| *kind == ImportKind::Public).map(|(path, _)| path)
}

/// Caches, for each file, the files that it re-exports through `import public`. Each [`Imports`] needs its own cache.
#[derive(Default)]
pub struct ReexportCache(Mutex<CachedReexports>);

#[derive(Default)]
struct CachedReexports {
    by_file: FxHashMap<FileId, Arc<Reexports>>,
    /// The number of files in all the cached sets together.
    held: usize,
}

impl ReexportCache {
    /// Empties the cache. Call this whenever the interface of any file is replaced.
    pub fn clear(&self) {
        *self.sets() = CachedReexports::default();
    }

    fn sets(&self) -> MutexGuard<'_, CachedReexports> {
        locked(&self.0)
    }

    fn insert(&self, file: FileId, reexports: Reexports) -> Arc<Reexports> {
        let mut sets = self.sets();
        if sets.held > MAX_CACHED && !sets.by_file.contains_key(&file) {
            *sets = CachedReexports::default();
        }
        sets.held += reexports.files.members.len();
        Arc::clone(sets.by_file.entry(file).or_insert_with(|| Arc::new(reexports)))
    }
}
