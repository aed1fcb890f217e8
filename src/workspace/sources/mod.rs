//! The files that a run has met, each parsed once.

mod entry;
mod imports;
mod table;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

pub use entry::Parsed;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Registry;
use crate::engine::finding::{Finding, Locator};
use crate::engine::pipeline::{CompilationUnit, Context};
use crate::engine::rewrite::Patch;
use crate::engine::schema::{FileId, Found, Imports, Interface, ReexportCache};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Outline};
use crate::system::disk::{self, SourceFile, paths};
use crate::workspace::project::Project;
use imports::ImportResolver;
use table::FileTable;

/// Is told how many files there are to do, and of each that is done.
pub trait Progress: Sync {
    fn start(&self, files: usize);
    fn advance(&self);
}

/// Maps in parallel, unless there is one item: starting threads costs more than one file does.
pub fn map_all<T: Send, U: Send>(items: Vec<T>, map: impl Fn(T) -> U + Send + Sync) -> Vec<U> {
    if items.len() <= 1 { items.into_iter().map(map).collect() } else { items.into_par_iter().map(map).collect() }
}

pub struct Sources {
    table: FileTable,
    resolver: ImportResolver,
    reexports: ReexportCache,
    /// The custom features that the files define.
    pub registry: Registry,
}

impl Sources {
    /// The targets of `project` get the first ids, in their order.
    pub fn new(project: &Project) -> Result<Self, Finding> {
        let resolver = ImportResolver::new(Arc::clone(&project.roots), &project.setup.descriptor_sets)?;
        let (table, reexports) = (FileTable::default(), ReexportCache::default());
        let sources = Self { table, resolver, reexports, registry: Registry::default() };
        project.targets.iter().for_each(|target| sources.expect(sources.add(target.clone())));
        let mut registry = Registry::default();
        for path in &project.setup.feature_files {
            let (interface, import_path) = sources.feature_file(path)?;
            if !registry.declare(&interface, &import_path, &sources) {
                let remedy = "pass the file that extends `google.protobuf.FeatureSet`; each feature needs `targets` and `edition_defaults`";
                let error = Diagnostic::error(Code::Usage, "this file defines no features", remedy);
                return Err(Finding::in_file(&interface.name, error));
            }
        }
        Ok(Self { registry, ..sources })
    }

    /// A file given to `--features`, on disk or as an import path, and the path that imports it.
    fn feature_file(&self, given: &Path) -> Result<(Arc<Interface>, String), Finding> {
        let (path, as_import) = (paths::absolute(given), paths::with_slashes(given));
        if !disk::exists(&path)
            && let [candidate, ..] = &*self.resolver.candidates(&self.table, paths::current(), &as_import)
        {
            return Ok((self.interface(candidate.id)?, as_import));
        }
        let interface = self.interface(self.add(SourceFile::at(&path)))?;
        let import_path = self.resolver.roots.import_path(&path, &interface.package);
        Ok((interface, import_path))
    }

    /// The id of `file`, which is added if it is new.
    pub fn add(&self, file: SourceFile) -> FileId {
        self.table.add(file)
    }

    pub fn file(&self, id: FileId) -> SourceFile {
        self.table.get(id).file.clone()
    }

    /// Notes that the file will be opened, so that it is not parsed twice if it is imported first.
    pub fn expect(&self, id: FileId) {
        self.table.get(id).expect();
    }

    pub fn interface(&self, id: FileId) -> Result<Arc<Interface>, Finding> {
        self.table.get(id).interface()
    }

    pub fn open(&self, id: FileId) -> Result<Parsed, Finding> {
        self.table.get(id).open()
    }

    /// The bytes of a file as they were first read.
    pub fn original(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        self.table.get(id).original()
    }

    /// Makes later steps see the file with `patch` applied to its original.
    pub fn revise(&self, id: FileId, patch: Patch) {
        self.table.get(id).revise(patch);
        self.reexports.clear();
    }

    /// The file that `import` means in `from`, without reading it.
    pub fn locate(&self, from: &Interface, import: &str) -> Result<FileId, Found> {
        self.resolver.locate(&self.table, from.id, import)
    }

    /// Whether `import` was found in a root that was named to protoc or buf, and not by searching a folder.
    pub fn is_on_import_path(&self, from: &Interface, import: &str) -> bool {
        self.resolver.is_on_import_path(&self.table, from.id, import)
    }

    /// The schemas in `folder` that can be read, by name.
    fn in_folder(&self, folder: &Path) -> Vec<Arc<Interface>> {
        let names: BTreeSet<String> = disk::names_in(folder).filter(|name| paths::is_schema(name.as_ref())).collect();
        let files = names.iter().map(|name| folder.join(name)).filter(|path| disk::is_file(path));
        files.filter_map(|path| self.interface(self.add(SourceFile::at(&path))).ok()).collect()
    }

    pub fn context(&self) -> Context<'_> {
        Context { imports: self, registry: &self.registry }
    }

    /// `diagnostic` at the place that `place` picks in the file `id`, which is opened for that.
    pub fn finding_in(
        &self,
        id: FileId,
        diagnostic: Diagnostic,
        place: impl FnOnce(&Outline) -> Option<Span>,
    ) -> Finding {
        let name = self.file(id).name;
        let Ok(Parsed { document, .. }) = self.open(id) else { return Finding::in_file(name, diagnostic) };
        Locator::new(&name, &document.text).locate(Diagnostic { span: place(&document.outline), ..diagnostic })
    }

    /// Calls `visit` on each of the files in parallel, and returns the results in order.
    pub fn each<T: Send>(
        &self,
        ids: &[FileId],
        progress: &dyn Progress,
        visit: impl Fn(&CompilationUnit, &Locator) -> Result<T, Vec<Diagnostic>> + Sync,
    ) -> Vec<Result<T, Vec<Finding>>> {
        progress.start(ids.len());
        let one = |id: FileId| {
            let opened = self.open(id);
            progress.advance();
            let Parsed { document, interface } = opened.map_err(|finding| vec![finding])?;
            let locator = Locator::new(&interface.name, &document.text);
            visit(&CompilationUnit::new(&document, Arc::clone(&interface), self.context()), &locator)
                .map_err(|errors| locator.locate_all(errors))
        };
        map_all(ids.to_vec(), one)
    }
}

impl Imports for Sources {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.locate(from, path).map(|id| self.interface(id)) {
            Ok(Ok(interface)) => Found::File(interface),
            Ok(Err(finding)) => Found::Broken(finding.to_string()),
            Err(found) => found,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        self.table.get(file).document().ok()
    }

    fn beside(&self, file: &Interface) -> Vec<Arc<Interface>> {
        self.in_folder(self.file(file.id).folder())
    }

    fn above(&self, file: &Interface) -> Vec<Arc<Interface>> {
        let file = self.file(file.id);
        let Some(top) = self.resolver.roots.top(file.folder()) else { return Vec::new() };
        let folders = file.folder().ancestors().skip(1).take_while(|folder| folder.starts_with(&top));
        folders.map(|folder| self.in_folder(folder)).find(|files| !files.is_empty()).unwrap_or_default()
    }

    fn reexport_cache(&self) -> Option<&ReexportCache> {
        Some(&self.reexports)
    }
}
