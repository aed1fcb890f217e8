//! Finding files and roots, reading them, and committing the results. Alone touches the disk.

mod buf;
mod commit;
mod compare;
mod cycles;
mod discover;
pub mod disk;
mod generators;
mod import_graph;
mod importers;
mod library;
mod paths;
mod project;
mod roots;
mod run;
mod survey;
mod walk;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

pub use compare::{Comparison, Divergence};
pub use discover::Target;
pub use run::{Policy, Run};

use crate::diagnostic::{Code, Diagnostic};
use crate::engine::{CompilationUnit, Context};
use crate::features::{GoApi, Languages, Registry};
use crate::finding::{Finding, Locator};
use crate::schema::{FileId, Interface};
use crate::span::Span;
use crate::syntax::{Document, Outline};
use library::Library;

/// What the user said about where files are and what is made of them.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// Files and folders; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub import_roots: Vec<PathBuf>,
    pub descriptor_sets: Vec<PathBuf>,
    pub feature_files: Vec<PathBuf>,
    pub excludes: Vec<String>,
    pub stdin_filename: Option<PathBuf>,
    pub languages: Languages,
    pub go_api: Option<GoApi>,
}

/// Is told how many files there are to do, and of each that is done.
pub trait Progress: Sync {
    fn start(&self, files: usize);
    fn advance(&self);
}

pub struct Workspace {
    /// The files that were asked for, sorted. Each one's place is its [`FileId`].
    pub targets: Vec<Target>,
    setup: Setup,
    library: Library,
    registry: Registry,
    generators: OnceLock<Vec<Arc<generators::Generators>>>,
    /// What a buf configuration kept from being a target.
    left_out: Option<Finding>,
}

/// A parsed file, and what it shows to others.
pub struct Opened {
    pub document: Document,
    pub interface: Arc<Interface>,
}

impl Workspace {
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        let roots = roots::Roots::new(&setup)?;
        let (targets, left_out) = discover::targets(&setup, &roots)?;
        let library = Library::new(roots, &targets, &setup.descriptor_sets)?;
        let mut registry = Registry::default();
        for path in &setup.feature_files {
            let (interface, import_path) = library.feature_file(path)?;
            if !registry.declare(&interface, &import_path, &library) {
                let remedy = "pass the file that extends `google.protobuf.FeatureSet`; each feature needs `targets` and `edition_defaults`";
                return Err(Finding::in_file(
                    &interface.name,
                    Diagnostic::error(Code::Usage, "this file defines no features", remedy),
                ));
            }
        }
        Ok(Self { targets, setup, library, registry, generators: OnceLock::new(), left_out })
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.targets.len()).map(FileId)
    }

    pub fn context(&self) -> Context<'_> {
        Context { imports: &self.library, registry: &self.registry }
    }

    pub fn open_file(&self, id: FileId) -> Result<Opened, Finding> {
        self.library.open(id)
    }

    /// `error` at the place that `place` picks in the file `id`, which is opened for that.
    fn locate_in(&self, id: FileId, error: Diagnostic, place: impl FnOnce(&Outline) -> Option<Span>) -> Finding {
        let name = self.library.file(id).name;
        let Ok(Opened { document, .. }) = self.open_file(id) else { return Finding::in_file(name, error) };
        Locator::new(&name, &document.text).locate(Diagnostic { span: place(&document.outline), ..error })
    }

    /// The bytes of a target as they were read.
    pub fn original(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        self.library.original(id)
    }

    /// The paths of `ids` for the headers of a diff, and the folder that they start from if it is not the
    /// current one. git patches nothing above it or through a link, so these are real paths below one folder.
    pub fn diff_paths(&self, ids: &[FileId]) -> (Vec<Vec<u8>>, Option<String>) {
        let files = || ids.iter().map(|id| &self.targets[id.0].real);
        let holds_all = |folder: &&Path| files().all(|file| file.starts_with(folder));
        let current = paths::real(&paths::absolute(Path::new(".")));
        let given: Vec<PathBuf> = self.setup.paths.iter().map(|path| paths::real(&paths::absolute(path))).collect();
        let folders = given.iter().flat_map(|path| path.ancestors()).filter(|path| path.is_dir());
        let base = [current.as_path()].into_iter().chain(folders).find(holds_all).unwrap_or(Path::new(""));
        let below = |file: &PathBuf| {
            let parts = file.strip_prefix(base).unwrap_or(file).iter().map(|part| part.as_encoded_bytes());
            parts.collect::<Vec<&[u8]>>().join(&b'/')
        };
        (files().map(below).collect(), (base != current).then(|| paths::shown(base)))
    }

    /// Calls `visit` on each of the files in parallel, and returns the results in order.
    pub fn each<T: Send>(
        &self,
        ids: &[FileId],
        progress: &dyn Progress,
        visit: impl Fn(&CompilationUnit, &Locator) -> Result<T, Vec<Diagnostic>> + Sync,
    ) -> Vec<Result<T, Vec<Finding>>> {
        progress.start(ids.len());
        let one = |&id: &FileId| {
            let opened = self.open_file(id);
            progress.advance();
            let Opened { document, interface } = opened.map_err(|finding| vec![finding])?;
            let locator = Locator::new(&interface.name, &document.text);
            visit(&CompilationUnit::new(&document, Arc::clone(&interface), self.context()), &locator)
                .map_err(|errors| locator.locate_all(errors))
        };
        // Starting threads costs more than one file does.
        if ids.len() == 1 { ids.iter().map(one).collect() } else { ids.par_iter().map(one).collect() }
    }
}
