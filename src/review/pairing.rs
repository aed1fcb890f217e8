//! Matches each schema of the old tree with its version in the new tree, by path or, after a rename, by content.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::schema::{FileId, Interface};
use crate::system::disk;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Sources;

/// The old and the new version of one schema, each identified by its id in its own workspace.
#[derive(Clone, Debug)]
pub struct FilePair {
    pub before: FileId,
    pub after: FileId,
    /// The display path of the old version, if the schema has been renamed.
    pub renamed_from: Option<String>,
}

/// A schema of either the old or the new tree, with the path under which it is reported.
pub struct NamedFile {
    pub id: FileId,
    pub name: String,
}

/// Says which schema of the old tree corresponds to which schema of the new tree, and which have no counterpart.
#[derive(Default)]
pub struct Pairing {
    /// The schemas that both trees have, sorted by their ids in the new tree.
    pub pairs: Vec<FilePair>,
    pub deleted: Vec<NamedFile>,
    pub added: Vec<NamedFile>,
    /// The symbolic links that now lead to a different schema. Each has its display path, and the pair of the schema
    /// that it led to and the schema that it leads to now.
    pub relinked: Vec<(String, FilePair)>,
    /// The display paths of the schemas that have changed, but that the project now excludes.
    pub newly_excluded: Vec<String>,
}

impl Pairing {
    /// Pairs the targets that have the same path relative to `tops`, the old and the new folder. If `tops` are two
    /// files, pairs those files.
    pub fn by_path(before: &Workspace, after: &Workspace, tops: [&Path; 2]) -> Self {
        let by_path = |side: &Workspace, top: &Path| -> BTreeMap<_, NamedFile> {
            let is_folder = disk::is_folder(top);
            let entry = |id: FileId| {
                let target = &side.project.targets[id.0];
                let path = if is_folder { target.path_below(top).to_owned() } else { Default::default() };
                (path, NamedFile { id, name: target.name.clone() })
            };
            side.project.target_ids().map(entry).collect()
        };
        let (mut old, mut pairing) = (by_path(before, tops[0]), Self::default());
        for (path, new) in by_path(after, tops[1]) {
            pairing.add(old.remove(&path).map(|old| old.id), new);
        }
        pairing.pairs.sort_by_key(|pair| pair.after);
        Self { deleted: old.into_values().collect(), ..pairing }
    }

    /// Records the new tree's file `after` as paired with `before`, or as added if it has no old version.
    pub(super) fn add(&mut self, before: Option<FileId>, after: NamedFile) {
        match before {
            Some(before) => self.pairs.push(FilePair { before, after: after.id, renamed_from: None }),
            None => self.added.push(after),
        }
    }

    /// Pairs each added file with the most similar deleted file, if they share at least half of their declarations.
    ///
    /// git's own rename detection will not do: it goes by lines, most of which a migration may change, and it does not
    /// see untracked files.
    pub(super) fn find_renames(&mut self, before: &Sources, after: &Sources) {
        if self.added.is_empty() || self.deleted.is_empty() {
            return;
        }
        let candidates = |files: &[NamedFile], sources: &Sources| -> Vec<RenameCandidate> {
            files.iter().filter_map(|file| RenameCandidate::new(file, sources)).collect()
        };
        let (old, new) = (candidates(&self.deleted, before), candidates(&self.added, after));
        let mut old_by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (index, candidate) in old.iter().enumerate() {
            candidate.identifying_names().for_each(|name| old_by_name.entry(name).or_default().push(index));
        }
        let mut matches: Vec<(Reverse<Similarity>, &RenameCandidate, &RenameCandidate)> = Vec::new();
        for candidate in &new {
            let mut shared: BTreeMap<usize, usize> = BTreeMap::new();
            for &index in candidate.identifying_names().filter_map(|name| old_by_name.get(name)).flatten() {
                *shared.entry(index).or_default() += 1;
            }
            let score = |(index, shared): (usize, usize)| {
                Some((Reverse(candidate.similarity(&old[index], shared)?), &old[index], candidate))
            };
            matches.extend(shared.into_iter().filter_map(score));
        }
        matches.sort_by_key(|(similarity, ..)| *similarity);
        let (mut old_taken, mut new_taken) = (FxHashSet::<FileId>::default(), FxHashSet::<FileId>::default());
        for (_, old, new) in matches {
            let (before, after) = (old.interface.id, new.interface.id);
            if !new_taken.contains(&after) && old_taken.insert(before) {
                new_taken.insert(after);
                self.pairs.push(FilePair { before, after, renamed_from: Some(old.name.clone()) });
            }
        }
        self.deleted.retain(|file| !old_taken.contains(&file.id));
        self.added.retain(|file| !new_taken.contains(&file.id));
        self.pairs.sort_by_key(|pair| pair.after);
    }
}

/// An added or deleted schema, with the declarations by which it could be recognised under another path.
struct RenameCandidate {
    name: String,
    interface: Arc<Interface>,
    /// The number of names that [`identifying_names`](Self::identifying_names) returns.
    name_count: usize,
}

/// How likely it is that an added schema is a deleted schema renamed. Earlier fields weigh more in the ordering.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Similarity {
    same_package: bool,
    percent_shared: usize,
    /// The number of trailing components that the two schemas' paths have in common.
    common_path_parts: usize,
}

impl RenameCandidate {
    fn new(file: &NamedFile, sources: &Sources) -> Option<Self> {
        let interface = sources.interface(file.id).ok()?;
        Some(Self { name: file.name.clone(), name_count: interface.names().count().max(1), interface })
    }

    /// Returns the names that the schema declares, or its file name if it declares nothing.
    fn identifying_names(&self) -> impl Iterator<Item = &str> {
        let file_name = if self.interface.names().next().is_none() { self.name.rsplit('/').next() } else { None };
        self.interface.names().chain(file_name)
    }

    /// Scores two schemas that have `shared` names in common. Returns `None` if they are too different to be a rename.
    fn similarity(&self, other: &Self, shared: usize) -> Option<Similarity> {
        let similarity = Similarity {
            same_package: self.interface.package == other.interface.package,
            percent_shared: 100 * shared / self.name_count.max(other.name_count),
            common_path_parts: self.name.rsplit('/').zip(other.name.rsplit('/')).take_while(|(a, b)| a == b).count(),
        };
        (similarity.percent_shared >= 50 && (similarity.same_package || similarity.common_path_parts > 0))
            .then_some(similarity)
    }
}
