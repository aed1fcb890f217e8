//! Finds the toolset of every target. Each repository is read once, and targets with the same tools share a toolset.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::foreign;
use super::hints::{self, SchemaHints};
use super::import_roots::ImportRoots;
use super::settings::Setup;
use super::toolset::{GeneratorOptions, Toolset};
use crate::engine::features::Language;
use crate::engine::memo::locked;
use crate::engine::schema::FileId;
use crate::system::disk::SourceFile;
use crate::tools::inventory::Inventory;

/// The inventory of each repository that has a target, by the repository's root folder.
pub type Inventories = BTreeMap<PathBuf, Arc<Inventory>>;

/// The toolsets of all targets of a project, and the inventories that they were made from.
pub struct Toolsets {
    pub inventories: Inventories,
    /// The distinct toolsets, before the hints in a schema's own text are added.
    distinct: Vec<Toolset>,
    /// For each target, the index of its toolset in `distinct`.
    index_by_target: Vec<usize>,
    /// Caches [`Toolset::with_hints`], by the index in `distinct` and the hints.
    with_hints: Mutex<FxHashMap<(usize, SchemaHints), Arc<Toolset>>>,
}

/// What decides a toolset: a repository's root, the indexes of the tool uses that read the schema, and their options.
type ToolsetKey<'a> = (&'a Path, Vec<usize>, GeneratorOptions);

impl Toolsets {
    /// Reads the repository of each target, unless `inventories` has it already.
    pub fn find(setup: &Setup, targets: &[SourceFile], roots: &ImportRoots, mut inventories: Inventories) -> Self {
        let folders = targets.chunk_by(|a, b| a.folder() == b.folder());
        let with_tops: Vec<(&[SourceFile], PathBuf)> =
            folders.map(|files| (files, repository_root(files[0].folder(), setup, roots))).collect();
        let mut targets_by_key: FxHashMap<ToolsetKey, Vec<usize>> = FxHashMap::default();
        let each_target = with_tops.iter().flat_map(|(files, top)| files.iter().map(move |file| (file, top)));
        for (target, (file, top)) in each_target.enumerate() {
            let inventory = inventories.entry(top.clone()).or_insert_with(|| Arc::new(Inventory::find(top, &[])));
            let uses: Vec<usize> = inventory.uses_of(file);
            let options = GeneratorOptions::for_schema(inventory, &uses, file, &roots.import_path(&file.path, ""));
            targets_by_key.entry((top, uses, options)).or_default().push(target);
        }

        let mut distinct: Vec<Toolset> = Vec::new();
        let mut index_by_target: Vec<usize> = vec![0; targets.len()];
        for ((top, uses, options), sharing) in targets_by_key {
            sharing.iter().for_each(|&target| index_by_target[target] = distinct.len());
            let toolset = Toolset::new(setup, &inventories[top], uses, options);
            distinct.push(with_shared_languages(toolset, top, sharing.iter().map(|&target| &targets[target])));
        }
        Self { inventories, distinct, index_by_target, with_hints: Mutex::default() }
    }

    /// The toolset of `target` as far as the manifests, flags and settings show it, without parsing the schema.
    pub fn without_hints(&self, target: FileId) -> &Toolset {
        &self.distinct[self.index_by_target[target.0]]
    }

    /// The toolset of `target`, completed by the `hints` in the schema's own options and imports.
    pub fn with_hints(&self, target: FileId, hints: SchemaHints) -> Arc<Toolset> {
        let mut cache = locked(&self.with_hints);
        let cached = cache.entry((self.index_by_target[target.0], hints));
        Arc::clone(cached.or_insert_with_key(|(index, hints)| Arc::new(self.distinct[*index].with_hints(hints))))
    }

    /// The inventory of the repository that `file` is in.
    pub fn inventory_of(&self, file: &SourceFile) -> Option<&Inventory> {
        self.inventories.iter().rfind(|(top, _)| file.path.starts_with(top)).map(|(_, inventory)| &**inventory)
    }
}

/// Where buf templates narrow the languages, adds each language that one of `files` has an option for. That option
/// counts for all files that share the toolset, because a schema's imports are generated along with it.
fn with_shared_languages<'a>(toolset: Toolset, top: &Path, files: impl Iterator<Item = &'a SourceFile>) -> Toolset {
    if !toolset.languages.are_narrowed_by_templates() {
        return toolset;
    }
    let is_own = |file: &&SourceFile| {
        let path = file.path.strip_prefix(top).unwrap_or(&file.path);
        foreign::vendor_folder(path).or_else(|| foreign::well_known_library(path)).is_none()
    };
    let languages: BTreeSet<Language> = hints::languages_in(files.filter(is_own), &toolset.languages.confirmed());
    toolset.with_hints(&SchemaHints { languages, ..SchemaHints::default() })
}

/// The root of the git repository that holds `folder`. Outside git, it is the outermost folder that the settings, a buf
/// workspace or an import root shows to belong to the project.
pub fn repository_root(folder: &Path, setup: &Setup, roots: &ImportRoots) -> PathBuf {
    let config = roots.buf_configs.for_folder(folder).unwrap_or_default();
    let settings = setup.settings.as_ref().and_then(|settings| settings.folder()).map(Path::to_owned);
    let around = [settings, config.workspace.clone(), roots.search_top(folder)].into_iter().flatten();
    let outermost = || around.filter(|top| folder.starts_with(top)).min();
    config.repository.clone().or_else(outermost).unwrap_or_else(|| folder.to_owned())
}
