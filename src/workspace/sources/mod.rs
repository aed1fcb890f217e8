//! The cache through which every schema is read: the targets, and whatever they import.
//!
//! A schema is read and parsed when it is first needed. After that only its interface (what importers can see) and a
//! hash of its bytes stay in memory. Whoever needs the text again reads it again, and gets an error if it has changed.

mod imports;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{self, FeatureRegistry};
use crate::engine::finding::{Finding, Locator};
use crate::engine::memo::locked;
use crate::engine::parallel::parallel_map;
use crate::engine::pipeline::{CompilationUnit, ResolutionContext};
use crate::engine::rewrite::Patch;
use crate::engine::schema::descriptor::FileDescriptor;
use crate::engine::schema::{FileId, Interface, ReexportCache};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Outline};
use crate::system::disk::staging::concurrent_change_error;
use crate::system::disk::{self, SourceFile, paths};
use crate::workspace::project::{ImportRoots, Project};
use imports::{ImportCache, read_descriptor_sets};

/// Receives progress reports for a progress bar: the number of files to process, and then a call for each file.
pub trait Progress: Sync {
    fn start(&self, files: usize);
    fn advance(&self);
}

/// A parsed schema, together with its interface: the declarations that its importers can see.
pub struct ParsedSchema {
    pub document: Document,
    pub interface: Arc<Interface>,
}

/// Gives each schema a `FileId`, reads and parses schemas on demand, and resolves their imports. Threads share it.
pub struct Sources {
    table: RwLock<FileTable>,
    roots: Arc<ImportRoots>,
    /// The compiled schemas from `--descriptor_set_in`, by import path.
    descriptors: FxHashMap<String, FileDescriptor>,
    import_cache: RwLock<ImportCache>,
    reexports: ReexportCache,
    /// The custom features that the schemas and the files of `--features` define.
    pub registry: FeatureRegistry,
}

/// Every schema that has been given a `FileId`. A file has one id, however many paths lead to it.
#[derive(Default)]
struct FileTable {
    /// The cache entry of each schema, indexed by `FileId`.
    files: Vec<Arc<CachedSchema>>,
    /// The id of each schema by its path with links resolved, or by its import path if the schema is not on disk.
    ids: FxHashMap<PathBuf, FileId>,
}

/// One schema in the cache. Its paths are outside the lock, so that they can be read while the schema is being parsed.
struct CachedSchema {
    file: SourceFile,
    state: Mutex<ParseState>,
}

impl Sources {
    /// Creates the cache for `project`, whose targets get the first ids, in order.
    pub fn new(project: &Project) -> Result<Self, Finding> {
        let sources = Self {
            table: RwLock::default(),
            roots: Arc::clone(&project.roots),
            descriptors: read_descriptor_sets(&project.setup.descriptor_sets)?,
            import_cache: RwLock::default(),
            reexports: ReexportCache::default(),
            registry: FeatureRegistry::default(),
        };
        project.targets.iter().for_each(|target| sources.expect_open(sources.add(target.clone())));
        let mut registry = FeatureRegistry::default();
        for path in &project.setup.feature_files {
            let (interface, import_path) = sources.load_feature_file(path)?;
            if !registry.declare(&interface, &import_path, &sources) {
                let remedy = "pass the file that extends `google.protobuf.FeatureSet`; each feature needs `targets` and `edition_defaults`";
                let error = Diagnostic::error(Code::Usage, "this file defines no features", remedy);
                return Err(Finding::in_file(&interface.name, error));
            }
        }
        Ok(Self { registry, ..sources })
    }

    /// Returns the interface and import path of an argument of `--features`, which is a disk path or an import path.
    fn load_feature_file(&self, given: &Path) -> Result<(Arc<Interface>, String), Finding> {
        let (path, as_import) = (paths::absolute(given), paths::with_slashes(given));
        if !disk::exists(&path)
            && let [(id, _), ..] = *self.import_candidates(paths::current_folder(), &as_import)
        {
            return Ok((self.interface(id)?, as_import));
        }
        let interface = self.interface(self.add(SourceFile::at(&path)))?;
        let import_path = self.roots.import_path(&path, &interface.package);
        Ok((interface, import_path))
    }

    /// Returns the id of `file`, giving it a new id if it has none yet. The file is not read.
    pub fn add(&self, file: SourceFile) -> FileId {
        let FileTable { files, ids } = &mut *self.table.write().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(file.canonical_path.clone()).or_insert_with(|| {
            files.push(Arc::new(CachedSchema { file, state: Mutex::default() }));
            FileId(files.len() - 1)
        })
    }

    fn cached(&self, id: FileId) -> Arc<CachedSchema> {
        Arc::clone(&self.table.read().unwrap_or_else(PoisonError::into_inner).files[id.0])
    }

    /// Calls `action` with the schema's own lock held and the table's released, so that schemas are parsed in parallel.
    fn with_state<T>(&self, id: FileId, action: impl FnOnce(&SourceFile, &mut ParseState) -> T) -> T {
        let CachedSchema { file, state } = &*self.cached(id);
        action(file, &mut locked(state))
    }

    pub fn file(&self, id: FileId) -> SourceFile {
        self.cached(id).file.clone()
    }

    /// Announces that the schema will be opened, so that it is not parsed twice if another schema imports it first.
    pub fn expect_open(&self, id: FileId) {
        self.with_state(id, |_, state| state.will_be_opened = true);
    }

    /// Returns the declarations that importers of the schema can see, parsing the schema on the first call.
    pub fn interface(&self, id: FileId) -> Result<Arc<Interface>, Finding> {
        self.with_state(id, |file, state| state.load_interface(id, file))
    }

    /// Returns the package that the schema declares, or an empty string if it has none or cannot be parsed.
    pub fn package(&self, id: FileId) -> String {
        self.interface(id).map(|interface| interface.package.clone()).unwrap_or_default()
    }

    /// Returns the schema's text and syntax tree. The cache does not keep them, so a second call parses again.
    pub fn open(&self, id: FileId) -> Result<ParsedSchema, Finding> {
        self.with_state(id, |file, state| {
            state.will_be_opened = true;
            let interface = state.load_interface(id, file)?;
            state.will_be_opened = false;
            let document = state.document.take().map_or_else(|| state.parse(file), Ok)?;
            Ok(ParsedSchema { document, interface })
        })
    }

    /// Reads the schema's bytes, without any edits of the run. Fails if the file has changed since it was first read.
    pub fn original_text(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        self.with_state(id, |file, state| state.read(file))
    }

    /// Makes later steps of the run see the schema with `patch` applied to its original text.
    pub fn set_patch(&self, id: FileId, patch: Patch) {
        self.with_state(id, |_, state| {
            *state = ParseState { fingerprint: state.fingerprint, patch, will_be_opened: true, ..ParseState::default() }
        });
        self.reexports.clear();
    }

    pub fn context(&self) -> ResolutionContext<'_> {
        ResolutionContext { imports: self, registry: &self.registry }
    }

    /// Opens the schema `id`, and returns `diagnostic` located at the span that `find_span` picks from its outline.
    pub fn finding_in(
        &self,
        id: FileId,
        diagnostic: Diagnostic,
        find_span: impl FnOnce(&Outline) -> Option<Span>,
    ) -> Finding {
        let name = self.file(id).name;
        let Ok(ParsedSchema { document, .. }) = self.open(id) else { return Finding::in_file(name, diagnostic) };
        Locator::new(&name, &document.text).locate(Diagnostic { span: find_span(&document.outline), ..diagnostic })
    }

    /// Opens the schemas `ids` in parallel and calls `visit` on each. Returns the results in the order of `ids`, with
    /// an `Err` where a schema cannot be parsed or `visit` fails.
    pub fn visit_in_parallel<T: Send>(
        &self,
        ids: &[FileId],
        progress: &dyn Progress,
        visit: impl Fn(&CompilationUnit, &Locator) -> Result<T, Vec<Diagnostic>> + Sync,
    ) -> Vec<Result<T, Vec<Finding>>> {
        progress.start(ids.len());
        parallel_map(ids.to_vec(), |id| {
            let opened = self.open(id);
            progress.advance();
            let ParsedSchema { document, interface } = opened.map_err(|finding| vec![finding])?;
            let locator = Locator::new(&interface.name, &document.text);
            visit(&CompilationUnit::new(&document, Arc::clone(&interface), self.context()), &locator)
                .map_err(|errors| locator.locate_all(errors))
        })
    }
}

/// What the cache remembers from reading and parsing one schema.
#[derive(Default)]
struct ParseState {
    /// The hash of the schema's bytes when they were first read, to detect a change on disk during the run.
    fingerprint: Option<u128>,
    /// The edits that earlier steps of the run have made to the schema, which are applied before parsing.
    patch: Patch,
    /// The schema's interface, or the error from reading or parsing the schema. `None` until first needed.
    interface: Option<Result<Arc<Interface>, Finding>>,
    /// Whether [`Sources::open`] will be called for the schema, so that its syntax tree is worth keeping until then.
    will_be_opened: bool,
    /// The parsed schema, kept only from when its interface is loaded until [`Sources::open`] takes it.
    document: Option<Document>,
}

impl ParseState {
    fn read(&mut self, file: &SourceFile) -> Result<Vec<u8>, Finding> {
        let text =
            file.in_memory_text.as_ref().map_or_else(|| disk::read_schema(&file.path), |text| Ok(text.to_vec()))?;
        let fingerprint = xxh3_128(&text);
        if *self.fingerprint.get_or_insert(fingerprint) != fingerprint {
            return Err(concurrent_change_error(file));
        }
        Ok(text)
    }

    fn parse(&mut self, file: &SourceFile) -> Result<Document, Finding> {
        let original = self.read(file)?;
        let text = if self.patch.is_empty() { original } else { self.patch.apply(&original) };
        Document::parse(text).map_err(|unparsed| Locator::new(&file.name, &unparsed.text).locate(unparsed.error))
    }

    fn load_interface(&mut self, id: FileId, file: &SourceFile) -> Result<Arc<Interface>, Finding> {
        if let Some(known) = &self.interface {
            return known.clone();
        }
        let interface = self.parse(file).map(|document| {
            let interface = Arc::new(features::interface(id, file.name.clone(), &document.outline));
            self.document = self.will_be_opened.then_some(document);
            interface
        });
        self.interface.insert(interface).clone()
    }
}
