//! Resolves an import path to a schema. The search goes through the import roots that were named, the files that ship
//! with protoc, the descriptor sets, and finally the roots that can be guessed.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

use prost::Message;
use rustc_hash::FxHashMap;

use super::Sources;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::descriptor::{self, FileDescriptor, FileSet};
use crate::engine::schema::{EDITIONS, FileId, ImportLookup, Imports, Interface, ReexportCache, shipped_file};
use crate::engine::syntax::Document;
use crate::system::disk::{self, SourceFile, paths};
use crate::workspace::project::{ImportMatch, RootKind};

/// The schemas that one import path could refer to, each with the kind of import root in which it was found.
type ImportCandidates = Arc<[(FileId, RootKind)]>;

/// The results of earlier import searches, by the importer's folder and then by import path.
pub type ImportCache = FxHashMap<OsString, FxHashMap<String, ImportCandidates>>;

/// Reads the arguments of `--descriptor_set_in`, and returns their schemas by import path. The first of a name wins.
pub fn read_descriptor_sets(arguments: &[PathBuf]) -> Result<FxHashMap<String, FileDescriptor>, Finding> {
    let mut descriptors: FxHashMap<String, FileDescriptor> = FxHashMap::default();
    for path in arguments.iter().flat_map(std::env::split_paths) {
        let set = FileSet::decode(disk::read(&path)?.as_slice()).map_err(|error| {
            let message = format!("this is not a descriptor set: {error}");
            let remedy = "write a binary one with `protoc -o FILE --include_imports` or `buf build -o FILE.binpb`";
            Finding::in_file(paths::display(&path), Diagnostic::error(Code::Usage, message, remedy))
        })?;
        for file in set.files {
            descriptors.entry(file.name.clone()).or_insert(file);
        }
    }
    Ok(descriptors)
}

impl Sources {
    /// Returns the schema that the path `import` refers to in the schema `from`, without parsing the imported schema.
    pub fn resolve_import(&self, from: &Interface, import: &str) -> Result<FileId, ImportLookup> {
        let candidates = self.import_candidates_of(from.id, import);
        // A schema that seems to import itself through a guessed root means another file of the same name.
        let possible: Vec<FileId> =
            candidates.iter().filter(|(id, root)| !root.is_guess() || *id != from.id).map(|(id, _)| *id).collect();
        match possible.as_slice() {
            [] => Err(ImportLookup::Missing),
            [only] => Ok(*only),
            several => Err(ImportLookup::Ambiguous(several.iter().map(|&id| self.file(id).name).collect())),
        }
    }

    /// Whether `import` is found in a root named by `-I`, the settings or buf, so that protoc reads the same file.
    pub fn is_in_named_root(&self, from: &Interface, import: &str) -> bool {
        matches!(*self.import_candidates_of(from.id, import), [(_, RootKind::Declared)])
    }

    fn import_candidates_of(&self, importer: FileId, import: &str) -> ImportCandidates {
        let file = &self.cached(importer).file;
        let folder = if file.folder().is_absolute() { file.folder() } else { Path::new("") };
        self.import_candidates(folder, import)
    }

    /// Returns the schemas that the path `import` could refer to in an importer in `folder`. The result is cached.
    pub(super) fn import_candidates(&self, folder: &Path, import: &str) -> ImportCandidates {
        let cache = self.import_cache.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache.get(folder.as_os_str()).and_then(|by_import| by_import.get(import)) {
            return Arc::clone(known);
        }
        drop(cache);
        let found = self.search_import(folder, import);
        let mut cache = self.import_cache.write().unwrap_or_else(PoisonError::into_inner);
        cache.entry(folder.into()).or_default().insert(import.to_owned(), Arc::clone(&found));
        found
    }

    fn search_import(&self, folder: &Path, import: &str) -> ImportCandidates {
        let mut matches = self.roots.find_in_named_roots(folder, Path::new(import));
        if matches.is_empty() {
            matches = match self.in_memory_schema(import) {
                Some(file) => vec![ImportMatch { file, root: RootKind::Declared }],
                None => self.roots.find_by_inference(folder, Path::new(import)),
            };
        }
        // Identical copies do not make an import ambiguous.
        let are_identical = |a: &SourceFile, b: &SourceFile| {
            a.canonical_path == b.canonical_path
                || matches!((disk::read(&a.path), disk::read(&b.path)), (Ok(a), Ok(b)) if a == b)
        };
        matches.dedup_by(|later, first| are_identical(&later.file, &first.file));
        if let [only] = matches.as_slice() {
            self.roots.guesses.record(folder, import, only);
        }
        matches.into_iter().map(|ImportMatch { file, root }| (self.add(file), root)).collect()
    }

    /// Returns the schema at the path `import` among the files that ship with protoc, or else from a descriptor set.
    fn in_memory_schema(&self, import: &str) -> Option<SourceFile> {
        let from_descriptor = || Some(descriptor::declarations(self.descriptors.get(import)?, EDITIONS));
        let piped = Some(shipped_file(import).map(str::to_owned).or_else(from_descriptor)?.as_bytes().into());
        Some(SourceFile {
            name: import.to_owned(),
            path: import.into(),
            canonical_path: import.into(),
            in_memory_text: piped,
        })
    }

    /// Returns the interfaces of the readable schemas directly in `folder`, sorted by file name.
    fn interfaces_in(&self, folder: &Path) -> Vec<Arc<Interface>> {
        let names: BTreeSet<String> = disk::names_in(folder).filter(|name| paths::is_schema(name.as_ref())).collect();
        let files = names.iter().map(|name| folder.join(name)).filter(|path| disk::is_file(path));
        files.filter_map(|path| self.interface(self.add(SourceFile::at(&path))).ok()).collect()
    }
}

impl Imports for Sources {
    fn find(&self, from: &Interface, path: &str) -> ImportLookup {
        match self.resolve_import(from, path).map(|id| self.interface(id)) {
            Ok(Ok(interface)) => ImportLookup::File(interface),
            Ok(Err(finding)) => ImportLookup::Broken(finding.to_string()),
            Err(found) => found,
        }
    }

    fn document(&self, id: FileId) -> Option<Document> {
        self.with_state(id, |file, state| state.parse(file)).ok()
    }

    fn beside(&self, file: &Interface) -> Vec<Arc<Interface>> {
        self.interfaces_in(self.file(file.id).folder())
    }

    fn above(&self, file: &Interface) -> Vec<Arc<Interface>> {
        let file = self.file(file.id);
        let Some(top) = self.roots.search_top(file.folder()) else { return Vec::new() };
        let folders = file.folder().ancestors().skip(1).take_while(|folder| folder.starts_with(&top));
        folders.map(|folder| self.interfaces_in(folder)).find(|files| !files.is_empty()).unwrap_or_default()
    }

    fn reexport_cache(&self) -> Option<&ReexportCache> {
        Some(&self.reexports)
    }
}
