//! The project that a command works on: its settings, its target schemas, where their imports are, and which tools
//! read them.

mod buf;
pub mod foreign;
pub mod hints;
mod import_roots;
mod languages;
pub mod settings;
mod targets;
mod toolset;
mod toolsets;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub use import_roots::{ImportMatch, ImportRoots, RootKind};
pub use languages::LanguageEvidence;
pub use settings::{DeclaredTool, ExportConfig, ImportRoot, Setup};
pub use targets::TargetFilter;
pub use toolset::Toolset;
pub use toolsets::Inventories;

use crate::engine::finding::Finding;
use crate::engine::passes::Codegen;
use crate::engine::rewrite::HouseStyle;
use crate::engine::schema::FileId;
use crate::engine::syntax::{Edition, Outline};
use crate::system::disk::SourceFile;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::Manifest;
use hints::SchemaHints;
use targets::{FoundTargets, find_targets};
use toolsets::Toolsets;

/// The schemas that a command was asked to process, with what the flags, the settings and the manifests say about them.
pub struct Project {
    /// The command-line flags, with `protolift.toml` merged in.
    pub setup: Setup,
    /// The schemas that the user asked to process, sorted by name. A target's index here is its [`FileId`].
    pub targets: Vec<SourceFile>,
    /// The symbolic links that reach a target schema under another file name.
    pub aliases: Vec<SourceFile>,
    pub roots: Arc<ImportRoots>,
    /// Notes and warnings from the search for the targets, such as which schemas buf's configuration left out.
    pub findings: Vec<Finding>,
    /// A toolset with only what the flags and the settings say, such as languages and exports. Using this toolset
    /// does not make the project read its manifests.
    pub named_toolset: Arc<Toolset>,
    /// The tools of every target, found from the manifests on first use.
    toolsets: OnceLock<Toolsets>,
    /// The tool inventories of repositories whose manifests were read before this project was opened, for reuse.
    inventories: Inventories,
}

impl Project {
    /// Reads the settings and finds the targets. No schema is parsed and no manifest is read yet.
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        let setup = setup.with_settings()?;
        let roots = Arc::new(ImportRoots::new(&setup)?);
        let FoundTargets { targets, aliases, findings } = find_targets(&setup, &roots)?;
        let named_toolset = Arc::new(Toolset::from_setup(&setup));
        Ok(Self {
            named_toolset,
            setup,
            targets,
            aliases,
            roots,
            findings,
            toolsets: OnceLock::new(),
            inventories: Inventories::new(),
        })
    }

    /// Opens the project again with another `setup`, reusing the manifests that have been read.
    pub fn reopen(&self, setup: Setup) -> Result<Self, Finding> {
        Ok(Self { inventories: self.toolsets().inventories.clone(), ..Self::open(setup)? })
    }

    /// Reads the manifests of the project's repositories again, with each of `edited` in place of the file on disk.
    pub fn inventories_with_edits(&self, edited: &[Arc<Manifest>]) -> Inventories {
        self.toolsets().inventories.keys().map(|top| (top.clone(), Arc::new(Inventory::find(top, edited)))).collect()
    }

    /// Returns the project as it would be if the `edited` manifests were written to disk.
    pub fn with_edited_manifests(&self, edited: &[Arc<Manifest>]) -> Result<Self, Finding> {
        Ok(Self { inventories: self.inventories_with_edits(edited), ..Self::open(self.setup.clone())? })
    }

    /// Returns the [`FileId`] of each target schema, in order.
    pub fn target_ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.targets.len()).map(FileId)
    }

    pub fn is_target(&self, id: FileId) -> bool {
        id.0 < self.targets.len()
    }

    /// Returns the folder that is searched for the manifests of the target `id`, which is usually its git repository.
    pub fn manifest_root(&self, id: FileId) -> PathBuf {
        toolsets::repository_root(self.targets[id.0].folder(), &self.setup, &self.roots)
    }

    /// Returns the tools of every target. The first call reads the manifests.
    pub fn toolsets(&self) -> &Toolsets {
        let find = || Toolsets::find(&self.setup, &self.targets, &self.roots, self.inventories.clone());
        self.toolsets.get_or_init(|| outside_current_pool(find))
    }

    /// Returns the tools that read the target `id`, without the tools that only its own options and imports reveal.
    pub fn toolset(&self, id: FileId) -> &Toolset {
        self.toolsets().without_hints(id)
    }

    /// Returns the tools that read the target `id`, including the tools that its parsed `outline` reveals.
    pub fn toolset_with_outline(&self, id: FileId, outline: &Outline) -> Arc<Toolset> {
        self.toolset_with_hints(id, SchemaHints::of(outline))
    }

    /// Returns the tools that read the target `id`, including the tools that `hints` from its options and imports add.
    pub fn toolset_with_hints(&self, id: FileId, hints: SchemaHints) -> Arc<Toolset> {
        self.toolsets().with_hints(id, hints)
    }

    /// Returns what is known about the code that is generated from the target `id`, were the target in edition 2024.
    pub fn codegen(&self, id: FileId) -> Codegen {
        self.toolset(id).codegen(Edition::E2024)
    }

    /// Returns how to lay out new lines in the target `id`: as `buf format` would, if a buf workspace is around it.
    pub fn house_style(&self, id: FileId) -> HouseStyle {
        let config = self.roots.buf_configs.for_folder(self.targets[id.0].folder()).unwrap_or_default();
        if config.workspace.is_some() { HouseStyle::BufFormat } else { HouseStyle::Plain }
    }
}

/// Runs `work` in a new thread pool if the caller is on a rayon thread, since every thread of the caller's pool may be
/// blocked waiting for the result of `work`.
fn outside_current_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_none() {
        return work();
    }
    let in_new_pool = || match rayon::ThreadPoolBuilder::new().build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    };
    std::thread::scope(|scope| scope.spawn(in_new_pool).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
