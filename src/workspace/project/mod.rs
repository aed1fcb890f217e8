//! What a repository says about itself: which files are meant, where imports are, and which tools read them.

mod buf;
mod builds;
pub mod foreign;
mod guesses;
pub mod hints;
mod import_roots;
mod languages;
pub mod settings;
mod targets;
mod toolset;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub use builds::Inventories;
pub use guesses::{Match, RootKind};
pub use import_roots::Roots;
pub use languages::LanguageEvidence;
pub use settings as save; // OLD PATH
pub use settings::{DeclaredTool, Export, ImportRoot, Setup};
pub use targets::Selection;
pub use toolset::Toolset;

use crate::engine::finding::Finding;
use crate::engine::passes::Codegen;
use crate::engine::rewrite::HouseStyle;
use crate::engine::schema::FileId;
use crate::engine::syntax::{Edition, Outline};
use crate::system::disk::SourceFile;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::Manifest;
use builds::Builds;
use hints::Hints;
use import_roots as roots;
use settings as declared; // OLD PATH
use settings as exports; // OLD PATH
use settings as setup; // OLD PATH
use targets::Discovered; // OLD PATH

pub struct Project {
    /// With the settings merged in.
    pub setup: Setup,
    /// The files that were asked for, sorted. Each one's place is its [`FileId`].
    pub targets: Vec<SourceFile>,
    /// The links that reach a target under another file name.
    pub aliases: Vec<SourceFile>,
    pub roots: Arc<Roots>,
    /// What there is to say about how the targets were chosen.
    pub findings: Vec<Finding>,
    /// The languages that the user named, for a step that needs no manifest.
    pub named_toolset: Arc<Toolset>,
    builds: OnceLock<Builds>,
    /// Those that the project was given, and need not read again.
    inventories: Inventories,
}

impl Project {
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        let setup = setup.with_settings()?;
        let roots = Arc::new(Roots::new(&setup)?);
        let Discovered { targets, aliases, findings } = targets::discover(&setup, &roots)?;
        let named_toolset = Arc::new(Toolset::named(&setup));
        Ok(Self {
            named_toolset,
            setup,
            targets,
            aliases,
            roots,
            findings,
            builds: OnceLock::new(),
            inventories: Inventories::new(),
        })
    }

    /// The same repositories under another setup.
    pub fn reopen(&self, setup: Setup) -> Result<Self, Finding> {
        Ok(Self { inventories: self.builds().inventories.clone(), ..Self::open(setup)? })
    }

    /// Its repositories, read again with each of `edited` in place of the file at its path.
    pub fn inventories_with(&self, edited: &[Arc<Manifest>]) -> Inventories {
        self.builds().inventories.keys().map(|top| (top.clone(), Arc::new(Inventory::find(top, edited)))).collect()
    }

    /// The project as it is once `edited` are written.
    pub fn with_manifests(&self, edited: &[Arc<Manifest>]) -> Result<Self, Finding> {
        Ok(Self { inventories: self.inventories_with(edited), ..Self::open(self.setup.clone())? })
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.targets.len()).map(FileId)
    }

    pub fn is_target(&self, id: FileId) -> bool {
        id.0 < self.targets.len()
    }

    /// The folder that is searched for the manifests of a target.
    pub fn top(&self, id: FileId) -> PathBuf {
        builds::top_of(self.targets[id.0].folder(), &self.setup, &self.roots)
    }

    /// The manifests are read when this is first called.
    pub fn builds(&self) -> &Builds {
        let find = || Builds::find(&self.setup, &self.targets, &self.roots, self.inventories.clone());
        self.builds.get_or_init(|| on_other_threads(find))
    }

    /// The tools of a target, as far as they can be told without parsing it.
    pub fn toolset(&self, id: FileId) -> &Toolset {
        &self.builds().of_target(id.0).base
    }

    /// The tools of a target whose outline this is.
    pub fn toolset_for(&self, id: FileId, outline: &Outline) -> Arc<Toolset> {
        self.toolset_with(id, Hints::of(outline))
    }

    /// The same for a target that gives these hints.
    pub fn toolset_with(&self, id: FileId, hints: Hints) -> Arc<Toolset> {
        self.builds().of_target(id.0).with_hints(hints)
    }

    pub fn codegen(&self, id: FileId) -> Codegen {
        self.toolset(id).codegen(Edition::E2024)
    }

    pub fn house_style(&self, id: FileId) -> HouseStyle {
        let config = self.roots.configs.at(self.targets[id.0].folder()).unwrap_or_default();
        if config.workspace.is_some() { HouseStyle::BufFormat } else { HouseStyle::Plain }
    }
}

/// Runs `work` on threads of its own, since those of the shared pool may all be waiting for it.
fn on_other_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_none() {
        return work();
    }
    let in_new_pool = || match rayon::ThreadPoolBuilder::new().build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    };
    std::thread::scope(|scope| scope.spawn(in_new_pool).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
