//! Every file that a run has met. Each is parsed when first needed, and only its interface is kept.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use prost::Message;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::roots::{Match, Roots};
use super::{Opened, Target, disk, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::features;
use crate::finding::{Finding, Locator};
use crate::rewrite::Patch;
use crate::schema::descriptor::{self, FileSet};
use crate::schema::{EDITIONS, FileId, Found, Imports, Interface, shipped_file};
use crate::syntax::Document;

pub struct Library {
    pub roots: Roots,
    /// The files of `--descriptor_set_in`, by import path.
    compiled: FxHashMap<String, descriptor::FileDescriptor>,
    shelf: RwLock<Shelf>,
    /// What each import path could mean, by the folder that it is written in.
    candidates: RwLock<FxHashMap<OsString, FxHashMap<String, Candidates>>>,
}

#[derive(Default)]
struct Shelf {
    slots: Vec<Arc<Slot>>,
    /// By real path; for a file that is not on disk, by import path.
    ids: FxHashMap<PathBuf, FileId>,
}

struct Slot {
    file: Target,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Of the bytes on disk, when they were first read.
    fingerprint: Option<u128>,
    /// What earlier steps of the run have changed.
    patch: Patch,
    interface: Option<Result<Arc<Interface>, Finding>>,
    /// Whether the run will open it, so that its parse is worth keeping until then.
    is_awaited: bool,
    parsed: Option<Document>,
}

type Candidates = Arc<[Candidate]>;

struct Candidate {
    id: FileId,
    is_declared: bool,
}

impl Slot {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read(&self, state: &mut State) -> Result<Vec<u8>, Finding> {
        let text =
            self.file.piped.as_ref().map_or_else(|| disk::read_source(&self.file.path), |text| Ok(text.to_vec()))?;
        let fingerprint = xxh3_128(&text);
        if *state.fingerprint.get_or_insert(fingerprint) != fingerprint {
            return Err(changed_meanwhile(&self.file));
        }
        Ok(text)
    }

    fn parse(&self, state: &mut State) -> Result<Document, Finding> {
        let original = self.read(state)?;
        let text = if state.patch.is_empty() { original } else { state.patch.apply(&original) };
        Document::parse(text).map_err(|unparsed| Locator::new(&self.file.name, &unparsed.text).locate(unparsed.error))
    }

    fn interface(&self, id: FileId, state: &mut State) -> Result<Arc<Interface>, Finding> {
        if let Some(known) = &state.interface {
            return known.clone();
        }
        let interface = self.parse(state).map(|document| {
            let interface = Arc::new(features::interface(id, self.file.name.clone(), &document.outline));
            state.parsed = state.is_awaited.then_some(document);
            interface
        });
        state.interface.insert(interface).clone()
    }
}

pub fn changed_meanwhile(file: &Target) -> Finding {
    Finding::in_file(
        &file.name,
        Diagnostic::error(Code::Io, "the file changed while protolift was working on it", "run again"),
    )
}

impl Library {
    pub fn new(roots: Roots, targets: &[Target], descriptor_sets: &[PathBuf]) -> Result<Self, Finding> {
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
        let library = Self { roots, compiled, shelf: RwLock::default(), candidates: RwLock::default() };
        targets.iter().for_each(|target| library.expect(library.add(target.clone())));
        Ok(library)
    }

    /// The id of `file`, which is added if it is new.
    pub fn add(&self, file: Target) -> FileId {
        let mut shelf = self.shelf.write().unwrap_or_else(PoisonError::into_inner);
        let Shelf { slots, ids } = &mut *shelf;
        *ids.entry(file.real.clone()).or_insert_with(|| {
            slots.push(Arc::new(Slot { file, state: Mutex::default() }));
            FileId(slots.len() - 1)
        })
    }

    fn slot(&self, id: FileId) -> Arc<Slot> {
        Arc::clone(&self.shelf.read().unwrap_or_else(PoisonError::into_inner).slots[id.0])
    }

    pub fn file(&self, id: FileId) -> Target {
        self.slot(id).file.clone()
    }

    /// Notes that the file will be opened, so that it is not parsed twice if it is imported first.
    pub fn expect(&self, id: FileId) {
        self.slot(id).state().is_awaited = true;
    }

    pub fn interface(&self, id: FileId) -> Result<Arc<Interface>, Finding> {
        let slot = self.slot(id);
        slot.interface(id, &mut slot.state())
    }

    /// The interface of each file that has been read so far.
    pub fn loaded(&self) -> Vec<Arc<Interface>> {
        let slots = self.shelf.read().unwrap_or_else(PoisonError::into_inner).slots.clone();
        slots.iter().filter_map(|slot| slot.state().interface.clone()?.ok()).collect()
    }

    pub fn open(&self, id: FileId) -> Result<Opened, Finding> {
        let slot = self.slot(id);
        let mut state = slot.state();
        state.is_awaited = true;
        let interface = slot.interface(id, &mut state)?;
        state.is_awaited = false;
        let document = state.parsed.take().map_or_else(|| slot.parse(&mut state), Ok)?;
        Ok(Opened { document, interface })
    }

    pub fn original(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        let slot = self.slot(id);
        slot.read(&mut slot.state())
    }

    /// Makes later steps see the file with `patch` applied to its original.
    pub fn revise(&self, id: FileId, patch: Patch) {
        let slot = self.slot(id);
        let mut state = slot.state();
        *state = State { fingerprint: state.fingerprint, patch, is_awaited: true, ..State::default() };
    }

    /// A file given to `--features`, on disk or as an import path, and the path that imports it.
    pub fn feature_file(&self, given: &Path) -> Result<(Arc<Interface>, String), Finding> {
        let path = paths::absolute(given);
        let imported =
            (!path.exists()).then(|| self.search(&paths::absolute(Path::new(".")), &paths::with_slashes(given)));
        if let Some([candidate, ..]) = imported.as_deref() {
            return Ok((self.interface(candidate.id)?, paths::with_slashes(given)));
        }
        let interface = self.interface(self.add(Target::new(path.clone(), paths::real(&path))))?;
        let import_path = self.roots.import_path(&path, &interface.package);
        Ok((interface, import_path))
    }

    fn search(&self, folder: &Path, import: &str) -> Vec<Candidate> {
        let mut matches = self.roots.declared(folder, Path::new(import));
        if matches.is_empty() {
            let compiled = || Some(descriptor::declarations(self.compiled.get(import)?, EDITIONS));
            matches = match shipped_file(import).map(str::to_owned).or_else(compiled) {
                Some(text) => {
                    let file = Target {
                        name: import.to_owned(),
                        path: import.into(),
                        real: import.into(),
                        piped: Some(text.as_bytes().into()),
                    };
                    vec![Match { file, is_declared: true }]
                }
                None => self.roots.inferred(folder, Path::new(import)),
            };
        }
        // Copies are as good as one file.
        let is_copy = |a: &Target, b: &Target| {
            a.real == b.real || matches!((disk::read(&a.path), disk::read(&b.path)), (Ok(a), Ok(b)) if a == b)
        };
        matches.dedup_by(|later, first| is_copy(&later.file, &first.file));
        matches.into_iter().map(|Match { file, is_declared }| Candidate { id: self.add(file), is_declared }).collect()
    }

    fn candidates(&self, folder: &Path, import: &str) -> Candidates {
        if let Some(known) = self
            .candidates
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(folder.as_os_str())
            .and_then(|it| it.get(import))
        {
            return Arc::clone(known);
        }
        let found: Candidates = self.search(folder, import).into();
        let mut cache = self.candidates.write().unwrap_or_else(PoisonError::into_inner);
        cache.entry(folder.into()).or_default().insert(import.to_owned(), Arc::clone(&found));
        found
    }

    /// The file that `import` means in `from`, without reading it.
    pub fn locate(&self, from: &Interface, import: &str) -> Result<FileId, Found> {
        let slot = self.slot(from.id);
        let candidates =
            self.candidates(Some(slot.file.folder()).filter(|it| it.is_absolute()).unwrap_or(Path::new("")), import);
        // A file that seems to import itself means another of the same name, unless its root was named.
        let possible: Vec<FileId> =
            candidates.iter().filter(|it| it.is_declared || it.id != from.id).map(|it| it.id).collect();
        match possible.as_slice() {
            [] => Err(Found::Missing),
            [only] => Ok(*only),
            several => Err(Found::Ambiguous(several.iter().map(|&id| self.file(id).name).collect())),
        }
    }
}

impl Imports for Library {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.locate(from, path).map(|id| self.interface(id)) {
            Ok(Ok(interface)) => Found::File(interface),
            Ok(Err(finding)) => Found::Broken(finding.to_string()),
            Err(found) => found,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        let slot = self.slot(file);
        slot.parse(&mut slot.state()).ok()
    }
}
