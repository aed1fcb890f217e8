//! One file in the cache: read when first needed, and then known by its interface alone.

use std::sync::{Arc, Mutex, MutexGuard};

use xxhash_rust::xxh3::xxh3_128;

use crate::engine::features;
use crate::engine::finding::{Finding, Locator};
use crate::engine::memo::locked;
use crate::engine::rewrite::Patch;
use crate::engine::schema::{FileId, Interface};
use crate::engine::syntax::Document;
use crate::system::disk::staging::changed_meanwhile;
use crate::system::disk::{self, SourceFile};

/// A parsed file, and what it shows to others.
pub struct Parsed {
    pub document: Document,
    pub interface: Arc<Interface>,
}

pub struct Entry {
    id: FileId,
    pub file: SourceFile,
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

impl Entry {
    pub fn new(id: FileId, file: SourceFile) -> Self {
        Self { id, file, state: Mutex::default() }
    }

    /// Notes that the file will be opened, so that it is not parsed twice if it is imported first.
    pub fn expect(&self) {
        self.state().is_awaited = true;
    }

    pub fn interface(&self) -> Result<Arc<Interface>, Finding> {
        self.load(&mut self.state())
    }

    pub fn open(&self) -> Result<Parsed, Finding> {
        let mut state = self.state();
        state.is_awaited = true;
        let interface = self.load(&mut state)?;
        state.is_awaited = false;
        let document = state.parsed.take().map_or_else(|| self.parse(&mut state), Ok)?;
        Ok(Parsed { document, interface })
    }

    pub fn document(&self) -> Result<Document, Finding> {
        self.parse(&mut self.state())
    }

    /// The bytes as they were first read.
    pub fn original(&self) -> Result<Vec<u8>, Finding> {
        self.read(&mut self.state())
    }

    /// Makes later steps see the file with `patch` applied to its original.
    pub fn revise(&self, patch: Patch) {
        let mut state = self.state();
        *state = State { fingerprint: state.fingerprint, patch, is_awaited: true, ..State::default() };
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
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

    fn load(&self, state: &mut State) -> Result<Arc<Interface>, Finding> {
        if let Some(known) = &state.interface {
            return known.clone();
        }
        let interface = self.parse(state).map(|document| {
            let interface = Arc::new(features::interface(self.id, self.file.name.clone(), &document.outline));
            state.parsed = state.is_awaited.then_some(document);
            interface
        });
        state.interface.insert(interface).clone()
    }
}
