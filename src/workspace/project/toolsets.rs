//! Finds the toolset (the tools and languages) of every target, which is a schema that the command works on. Each
//! repository is read once, and targets with the same tools share a toolset.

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

/// The inventory of tools of each repository that holds a schema to work on, by the repository's root folder.
pub type Inventories = BTreeMap<PathBuf, Arc<Inventory>>;

/// The tools that read each target (a schema that the command works on), and the inventories that they were found in.
pub struct Toolsets {
    pub inventories: Inventories,
    /// The toolsets that targets share, before the options and imports in each schema's own text are taken into
    /// account.
    distinct: Vec<Toolset>,
    /// For each target schema, by its `FileId`, the index of its toolset in `distinct`.
    index_by_target: Vec<usize>,
    /// Caches the results of [`Toolset::with_hints`], by the toolset's index in `distinct` and the schema's hints.
    with_hints: Mutex<FxHashMap<(usize, SchemaHints), Arc<Toolset>>>,
}

/// What two schemas must have in common to share a toolset: the repository's root, the indexes of the tool uses that
/// read the schema, and the generator options that apply to the schema.
type ToolsetKey<'a> = (&'a Path, Vec<usize>, GeneratorOptions);

impl Toolsets {
    /// Finds the tools that read each of `targets`. Reads the build files of each target's repository, unless
    /// `inventories` has that repository already.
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

    /// The toolset of `target` as the build files, flags and settings show it, without adding what the schema's own
    /// options and imports suggest.
    pub fn without_hints(&self, target: FileId) -> &Toolset {
        &self.distinct[self.index_by_target[target.0]]
    }

    /// The toolset of `target`, completed by the `hints` in the schema's own options and imports.
    pub fn with_hints(&self, target: FileId, hints: SchemaHints) -> Arc<Toolset> {
        let mut cache = locked(&self.with_hints);
        let cached = cache.entry((self.index_by_target[target.0], hints));
        Arc::clone(cached.or_insert_with_key(|(index, hints)| Arc::new(self.distinct[*index].with_hints(hints))))
    }

    /// The inventory of the innermost repository that holds `file`, among the repositories that have been read.
    pub fn inventory_of(&self, file: &SourceFile) -> Option<&Inventory> {
        self.inventories.iter().rfind(|(top, _)| file.path.starts_with(top)).map(|(_, inventory)| &**inventory)
    }
}

/// If buf templates limit the languages of `toolset`, adds each language for which one of `files` has a file option or
/// imports a feature file. Vendored files and copies of well-known libraries do not count. The language is added for
/// all files that share the toolset, because a schema's imports are generated along with it.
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

/// The root of the git repository that holds `folder`. Outside git, it is the outermost folder around `folder` among
/// the folder of the settings, the buf workspace and a folder on the command line, or else `folder` itself.
pub fn repository_root(folder: &Path, setup: &Setup, roots: &ImportRoots) -> PathBuf {
    let config = roots.buf_configs.for_folder(folder).unwrap_or_default();
    let settings = setup.settings.as_ref().and_then(|settings| settings.folder()).map(Path::to_owned);
    let around = [settings, config.workspace.clone(), roots.search_top(folder)].into_iter().flatten();
    let outermost = || around.filter(|top| folder.starts_with(top)).min();
    config.repository.clone().or_else(outermost).unwrap_or_else(|| folder.to_owned())
}
