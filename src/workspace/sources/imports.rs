//! Which file an import means: one on disk, one that ships with protoc, or one from a descriptor set.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use prost::Message;
use rustc_hash::FxHashMap;

use super::table::FileTable;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::descriptor::{self, FileSet};
use crate::engine::schema::{EDITIONS, FileId, Found, shipped_file};
use crate::system::disk::{self, SourceFile, paths};
use crate::workspace::project::{Match, RootKind, Roots};

pub struct ImportResolver {
    pub roots: Arc<Roots>,
    /// The files of `--descriptor_set_in`, by import path.
    compiled: FxHashMap<String, descriptor::FileDescriptor>,
    /// What each import path could mean, by the folder that it is written in.
    candidates: RwLock<FxHashMap<OsString, FxHashMap<String, Candidates>>>,
}

type Candidates = Arc<[Candidate]>;

pub struct Candidate {
    pub id: FileId,
    root: RootKind,
}

impl ImportResolver {
    pub fn new(roots: Arc<Roots>, descriptor_sets: &[PathBuf]) -> Result<Self, Finding> {
        let mut compiled: FxHashMap<String, descriptor::FileDescriptor> = FxHashMap::default();
        for path in descriptor_sets.iter().flat_map(std::env::split_paths) {
            let set = FileSet::decode(disk::read(&path)?.as_slice()).map_err(|error| {
                let remedy = "write a binary one with `protoc -o FILE --include_imports` or `buf build -o FILE.binpb`";
                Finding::in_file(
                    paths::shown(&path),
                    Diagnostic::error(Code::Usage, format!("this is not a descriptor set: {error}"), remedy),
                )
            })?;
            for file in set.files {
                compiled.entry(file.name.clone()).or_insert(file);
            }
        }
        Ok(Self { roots, compiled, candidates: RwLock::default() })
    }

    fn search(&self, table: &FileTable, folder: &Path, import: &str) -> Vec<Candidate> {
        let mut matches = self.roots.declared(folder, Path::new(import));
        if matches.is_empty() {
            let compiled = || Some(descriptor::declarations(self.compiled.get(import)?, EDITIONS));
            matches = match shipped_file(import).map(str::to_owned).or_else(compiled) {
                Some(text) => {
                    let file = SourceFile {
                        name: import.to_owned(),
                        path: import.into(),
                        real: import.into(),
                        piped: Some(text.as_bytes().into()),
                    };
                    vec![Match { file, root: RootKind::Named }]
                }
                None => self.roots.inferred(folder, Path::new(import)),
            };
        }
        // Copies are as good as one file.
        let is_copy = |a: &SourceFile, b: &SourceFile| {
            a.real == b.real || matches!((disk::read(&a.path), disk::read(&b.path)), (Ok(a), Ok(b)) if a == b)
        };
        matches.dedup_by(|later, first| is_copy(&later.file, &first.file));
        if let [only] = matches.as_slice() {
            self.roots.guesses.record(folder, import, only);
        }
        matches.into_iter().map(|Match { file, root }| Candidate { id: table.add(file), root }).collect()
    }

    pub fn candidates(&self, table: &FileTable, folder: &Path, import: &str) -> Candidates {
        if let Some(known) = self
            .candidates
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(folder.as_os_str())
            .and_then(|it| it.get(import))
        {
            return Arc::clone(known);
        }
        let found: Candidates = self.search(table, folder, import).into();
        let mut cache = self.candidates.write().unwrap_or_else(PoisonError::into_inner);
        cache.entry(folder.into()).or_default().insert(import.to_owned(), Arc::clone(&found));
        found
    }

    /// The file that `import` means in `from`, without reading it.
    pub fn locate(&self, table: &FileTable, from: FileId, import: &str) -> Result<FileId, Found> {
        let candidates = self.candidates_from(table, from, import);
        // A file that seems to import itself means another of the same name, unless its root was named.
        let possible: Vec<FileId> =
            candidates.iter().filter(|it| !it.root.is_guess() || it.id != from).map(|it| it.id).collect();
        match possible.as_slice() {
            [] => Err(Found::Missing),
            [only] => Ok(*only),
            several => Err(Found::Ambiguous(several.iter().map(|&id| table.get(id).file.name.clone()).collect())),
        }
    }

    /// Whether `import` in `from` is found in a root that was named, so that protoc reads the same file.
    pub fn is_on_import_path(&self, table: &FileTable, from: FileId, import: &str) -> bool {
        matches!(*self.candidates_from(table, from, import), [Candidate { root: RootKind::Named, .. }])
    }

    fn candidates_from(&self, table: &FileTable, from: FileId, import: &str) -> Candidates {
        let entry = table.get(from);
        let folder = if entry.file.folder().is_absolute() { entry.file.folder() } else { Path::new("") };
        self.candidates(table, folder, import)
    }
}
