//! Finds the tools of every target, reading each repository once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::foreign;
use super::hints::{self, Hints};
use super::roots::Roots;
use super::setup::Setup;
use super::toolset::{FileTools, Toolset};
use crate::engine::features::Language;
use crate::engine::memo::locked;
use crate::system::disk::SourceFile;
use crate::tools::inventory::Inventory;

/// By the folder that each was read from.
pub type Inventories = BTreeMap<PathBuf, Arc<Inventory>>;

pub struct Builds {
    pub inventories: Inventories,
    toolsets: Vec<SharedToolset>,
    /// For each target, its place in `toolsets`.
    places: Vec<usize>,
}

/// The targets that the same tools build.
struct Group<'a> {
    inventory: Arc<Inventory>,
    file_tools: FileTools,
    files: Vec<&'a SourceFile>,
}

impl Builds {
    /// `inventories` are those that have been read already.
    pub fn find(setup: &Setup, targets: &[SourceFile], roots: &Roots, mut inventories: Inventories) -> Self {
        let (mut groups, mut places) = (Vec::<Group>::new(), Vec::<usize>::new());
        let mut known: FxHashMap<(*const Inventory, FileTools), usize> = FxHashMap::default();
        for neighbours in targets.chunk_by(|a, b| a.folder() == b.folder()) {
            let top = top_of(neighbours[0].folder(), setup, roots);
            let inventory = inventories.entry(top).or_insert_with_key(|top| Arc::new(Inventory::find(top, &[])));
            for file in neighbours {
                let import_path = roots.import_path(&file.path, "");
                let file_tools =
                    FileTools::new(inventory, inventory.uses_of(file), inventory.path_of(file), &import_path);
                let place = *known.entry((Arc::as_ptr(inventory), file_tools)).or_insert_with_key(|(_, file_tools)| {
                    groups.push(Group {
                        inventory: Arc::clone(inventory),
                        file_tools: file_tools.clone(),
                        files: Vec::new(),
                    });
                    groups.len() - 1
                });
                groups[place].files.push(file);
                places.push(place);
            }
        }
        let toolsets =
            groups.iter().map(|group| SharedToolset { base: group.toolset(setup), variants: Mutex::default() });
        Self { toolsets: toolsets.collect(), inventories, places }
    }

    pub fn of_target(&self, index: usize) -> &SharedToolset {
        &self.toolsets[self.places[index]]
    }

    /// The inventory of the repository that `file` is in.
    pub fn inventory_of(&self, file: &SourceFile) -> Option<&Inventory> {
        self.inventories.iter().rfind(|(top, _)| file.path.starts_with(top)).map(|(_, inventory)| &**inventory)
    }
}

impl Group<'_> {
    /// Where templates narrow the languages, one file's options count for all: its imports are generated with it.
    fn toolset(&self, setup: &Setup) -> Toolset {
        let toolset = Toolset::new(setup, &self.inventory, &self.file_tools);
        if !toolset.languages.are_narrowed_by_templates() {
            return toolset;
        }
        let is_own = |file: &&SourceFile| {
            let path = file.path.strip_prefix(&self.inventory.top).unwrap_or(&file.path);
            foreign::vendor_folder(path).or_else(|| foreign::library(path)).is_none()
        };
        let languages: BTreeSet<Language> =
            hints::languages_in(self.files.iter().copied().filter(is_own), &toolset.languages.shown());
        toolset.with_hints(&Hints { languages, tools: Vec::new() })
    }
}

/// A toolset that many files share, with its variants for the hints that they give.
pub struct SharedToolset {
    pub base: Toolset,
    variants: Mutex<Vec<(Hints, Arc<Toolset>)>>,
}

impl SharedToolset {
    pub fn with_hints(&self, hints: Hints) -> Arc<Toolset> {
        let mut variants = locked(&self.variants);
        if let Some((_, known)) = variants.iter().find(|(known, _)| *known == hints) {
            return Arc::clone(known);
        }
        let toolset = Arc::new(self.base.with_hints(&hints));
        variants.push((hints, Arc::clone(&toolset)));
        toolset
    }
}

/// The git repository of `folder`. Outside one, the outermost folder that is known to belong to the project.
pub fn top_of(folder: &Path, setup: &Setup, roots: &Roots) -> PathBuf {
    let config = roots.configs.at(folder).unwrap_or_default();
    let settings = setup.settings.as_ref().and_then(|settings| settings.folder()).map(Path::to_owned);
    let around = [settings, config.workspace.clone(), roots.top(folder)].into_iter().flatten();
    let outermost = || around.filter(|top| folder.starts_with(top)).min();
    config.repository.clone().or_else(outermost).unwrap_or_else(|| folder.to_owned())
}
