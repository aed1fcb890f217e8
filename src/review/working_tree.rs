//! The working tree as git sees it: what is tracked or could be added, whether or not it is checked out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::listing::SchemaFiles;
use crate::engine::finding::Finding;
use crate::system::disk;
use crate::system::disk::paths::is_schema;
use crate::system::external::git::{EntryKind, IndexEntry, Repository, TreeEntry, path_of};

/// Every path is absolute.
pub struct WorkingTree<'a> {
    pub repository: &'a Repository,
    pub listing: SchemaFiles,
    /// All that git tracks or could add.
    pub paths: BTreeSet<PathBuf>,
    /// What is outside a sparse checkout. The index has its current version.
    pub absent: BTreeMap<PathBuf, TreeEntry>,
}

impl<'a> WorkingTree<'a> {
    /// A file that is not tracked does not count if it is hidden from each of the `starts` that it is below.
    pub fn new(repository: &'a Repository, starts: &[&Path]) -> Result<Self, Finding> {
        let mut tree =
            Self { repository, listing: SchemaFiles::default(), paths: BTreeSet::new(), absent: BTreeMap::new() };
        for IndexEntry { entry, is_skipped } in repository.index()? {
            let path = repository.top.join(&entry.path);
            if is_skipped && !disk::exists(&path) && disk::link_target(&path).is_none() {
                tree.absent.insert(path.clone(), entry);
            } else if is_schema(&path) || entry.kind == EntryKind::Link {
                tree.list(&path);
            }
            tree.paths.insert(path);
        }
        for path in repository.untracked()?.iter().map(|path| repository.top.join(path)) {
            if !is_hidden(&path, starts) {
                tree.list(&path);
            }
            tree.paths.insert(path);
        }
        tree.list_absent()?;
        Ok(tree)
    }

    /// Goes by what is on disk, which need not be of the kind that the index has.
    fn list(&mut self, path: &Path) {
        if let Some(target) = disk::link_target(path) {
            self.listing.links.insert(path.to_owned(), target);
        } else if is_schema(path) && disk::is_file(path) {
            self.listing.schemas.insert(path.to_owned());
        }
    }

    fn list_absent(&mut self) -> Result<(), Finding> {
        let of_kind = |kind: EntryKind| self.absent.iter().filter(move |(_, entry)| entry.kind == kind);
        self.listing.schemas.extend(of_kind(EntryKind::File).map(|(path, _)| path.clone()).filter(|it| is_schema(it)));
        let (links, entries): (Vec<&PathBuf>, Vec<&TreeEntry>) = of_kind(EntryKind::Link).unzip();
        let targets = self.repository.contents(&entries)?;
        self.listing.links.extend(links.into_iter().cloned().zip(targets.iter().map(|target| path_of(target))));
        Ok(())
    }

    /// The content of the file that `path` leads to, if there is one.
    pub fn text(&self, path: &Path) -> Result<Option<Vec<u8>>, Finding> {
        let Some(place) = self.listing.resolve(path) else { return Ok(None) };
        match self.absent.get(&place) {
            Some(entry) => Ok(self.repository.contents(&[entry])?.pop()),
            None if disk::is_file(&place) => disk::read(&place).map(Some),
            None => Ok(None),
        }
    }
}

fn is_hidden(path: &Path, starts: &[&Path]) -> bool {
    let has_hidden_part = |below: &Path| below.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
    let below: Vec<&Path> = starts.iter().filter_map(|start| path.strip_prefix(start).ok()).collect();
    !below.is_empty() && below.into_iter().all(has_hidden_part)
}
