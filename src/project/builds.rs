//! Finds the tools of every target, reading each repository once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::foreign;
use super::hints::{self, Hints};
use super::inventory::{Build, Inventory};
use super::roots::Roots;
use super::setup::Setup;
use super::toolset::{SharedToolset, Toolset};
use crate::disk::SourceFile;

pub struct Builds {
    /// By the folder that each was read from.
    pub inventories: BTreeMap<PathBuf, Inventory>,
    toolsets: Vec<SharedToolset>,
    /// For each target, its place in `toolsets`.
    places: Vec<usize>,
}

/// The targets that the same tools build.
struct Group<'a> {
    top: PathBuf,
    build: Build,
    files: Vec<&'a SourceFile>,
}

impl Builds {
    pub fn find(setup: &Setup, targets: &[SourceFile], roots: &Roots) -> Self {
        let mut inventories: BTreeMap<PathBuf, Inventory> = BTreeMap::new();
        let (mut groups, mut places) = (Vec::<Group>::new(), Vec::<usize>::new());
        for neighbours in targets.chunk_by(|a, b| a.folder() == b.folder()) {
            let top = top_of(neighbours[0].folder(), setup, roots);
            let inventory = inventories.entry(top.clone()).or_insert_with_key(|top| Inventory::find(top));
            for file in neighbours {
                let build = inventory.build_of(file, &roots.import_path(&file.path, ""));
                let place = groups.iter().rposition(|group| group.top == top && is_same(&group.build, &build));
                let place = place.unwrap_or_else(|| {
                    groups.push(Group { top: top.clone(), build, files: Vec::new() });
                    groups.len() - 1
                });
                groups[place].files.push(file);
                places.push(place);
            }
        }
        let toolsets = groups.iter().map(|group| SharedToolset::new(group.toolset(setup, &inventories[&group.top])));
        Self { toolsets: toolsets.collect(), inventories, places }
    }

    pub fn of_target(&self, index: usize) -> &SharedToolset {
        &self.toolsets[self.places[index]]
    }

    /// The inventory of the repository that `file` is in.
    pub fn inventory_of(&self, file: &SourceFile) -> Option<&Inventory> {
        self.inventories.iter().rfind(|(top, _)| file.path.starts_with(top)).map(|(_, inventory)| inventory)
    }
}

impl Group<'_> {
    /// Where templates narrow the languages, one file's options count for all: its imports are generated with it.
    fn toolset(&self, setup: &Setup, inventory: &Inventory) -> Toolset {
        let toolset = Toolset::new(setup, inventory, &self.build);
        let Some(known) = toolset.languages.0.as_ref().filter(|_| !toolset.is_named) else { return toolset };
        let is_own = |file: &&SourceFile| {
            let path = file.path.strip_prefix(&self.top).unwrap_or(&file.path);
            foreign::vendor_folder(path).or_else(|| foreign::library(path)).is_none()
        };
        let languages: BTreeSet<_> = hints::languages_in(self.files.iter().copied().filter(is_own), known);
        toolset.with_hints(&Hints { languages, tools: Vec::new() })
    }
}

fn is_same(a: &Build, b: &Build) -> bool {
    (&a.uses, &a.templates, &a.template_languages) == (&b.uses, &b.templates, &b.template_languages)
        && (&a.go_apis, &a.managed_javas, &a.fatal_warnings) == (&b.go_apis, &b.managed_javas, &b.fatal_warnings)
}

/// The git repository of `folder`. Outside one, the outermost folder that is known to belong to the project.
pub fn top_of(folder: &Path, setup: &Setup, roots: &Roots) -> PathBuf {
    let config = roots.configs.at(folder).unwrap_or_default();
    let settings = setup.settings.as_ref().and_then(|settings| settings.folder()).map(Path::to_owned);
    let around = [settings, config.workspace.clone(), roots.top(folder)].into_iter().flatten();
    let outermost = || around.filter(|top| folder.starts_with(top)).min();
    config.repository.clone().or_else(outermost).unwrap_or_else(|| folder.to_owned())
}
