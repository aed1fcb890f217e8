//! Reads files other than schemas, such as templates and scripts, both in a git revision and in the working tree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::same_text;
use super::snapshots::{Checkout, WorkingTree};
use crate::engine::finding::Finding;

/// Maps the absolute paths of files in the working tree to one version of their content.
pub type FileTexts = BTreeMap<PathBuf, Vec<u8>>;

/// The content of some configuration files in a git revision and in the working tree. Either side may lack a file.
#[derive(Default)]
pub struct OldAndNewTexts {
    pub old: FileTexts,
    pub new: FileTexts,
}

impl OldAndNewTexts {
    /// Reads `paths` in the revision and in the working tree. A file that git ignores counts as the same in both.
    pub fn read(checkout: &Checkout, working: &WorkingTree, paths: BTreeSet<PathBuf>) -> Result<Self, Finding> {
        let mut texts = Self { old: checkout.read_all(&paths)?, new: FileTexts::new() };
        for path in paths {
            let Some(new) = working.read(&path)? else { continue };
            if !working.snapshot.resolve(&path).is_some_and(|it| working.paths.contains(&it)) {
                texts.old.entry(path.clone()).or_insert_with(|| new.clone());
            }
            texts.new.insert(path, new);
        }
        Ok(texts)
    }

    /// Returns the files that exist on only one side, or whose content differs.
    pub fn changed_paths(&self) -> BTreeSet<PathBuf> {
        let Self { old, new } = self;
        let is_same = |path: &PathBuf| old.get(path).zip(new.get(path)).is_some_and(|(old, new)| same_text(old, new));
        old.keys().chain(new.keys()).filter(|path| !is_same(path)).cloned().collect()
    }

    /// Adds the files of `other` to each side.
    pub fn extend(&mut self, other: Self) {
        self.old.extend(other.old);
        self.new.extend(other.new);
    }
}
