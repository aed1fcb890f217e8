//! Which file of one tree is which of another.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::schema::{FileId, Interface};
use crate::system::disk;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Sources;

/// Two versions of one file, each by its id in its own workspace.
#[derive(Clone, Debug)]
pub struct Pair {
    pub before: FileId,
    pub after: FileId,
    /// The path to show for the old one, if it has been renamed.
    pub renamed_from: Option<String>,
}

/// A file that only one tree has.
pub struct Lone {
    pub id: FileId,
    /// The path to show.
    pub name: String,
}

#[derive(Default)]
pub struct Pairing {
    /// In the order of the new files.
    pub pairs: Vec<Pair>,
    pub deleted: Vec<Lone>,
    pub added: Vec<Lone>,
    /// The links that now lead to another file, which has a pair of its own, each by the path to show.
    pub relinked: Vec<(String, Pair)>,
    /// The paths to show of the files that have changed, and that the project has come to exclude.
    pub left_out: Vec<String>,
}

impl Pairing {
    /// Pairs the targets by their paths below `tops`, the two files or folders that were given.
    pub fn by_path(before: &Workspace, after: &Workspace, tops: [&Path; 2]) -> Self {
        let by_path = |side: &Workspace, top: &Path| -> BTreeMap<_, Lone> {
            let is_folder = disk::is_folder(top);
            let entry = |id: FileId| {
                let target = &side.project.targets[id.0];
                let path = if is_folder { target.path_below(top).to_owned() } else { Default::default() };
                (path, Lone { id, name: target.name.clone() })
            };
            side.project.ids().map(entry).collect()
        };
        let (mut old, mut pairing) = (by_path(before, tops[0]), Self::default());
        for (path, new) in by_path(after, tops[1]) {
            pairing.add(old.remove(&path).map(|old| old.id), new);
        }
        pairing.pairs.sort_by_key(|pair| pair.after);
        Self { deleted: old.into_values().collect(), ..pairing }
    }

    /// Records a new file, with its old version if it has one.
    pub(super) fn add(&mut self, before: Option<FileId>, after: Lone) {
        match before {
            Some(before) => self.pairs.push(Pair { before, after: after.id, renamed_from: None }),
            None => self.added.push(after),
        }
    }

    /// Pairs each added file with the deleted one that it most resembles, if they share half their declarations.
    /// git goes by lines, of which a migration may change most, and does not see a file that is not yet added.
    pub(super) fn find_renames(&mut self, before: &Sources, after: &Sources) {
        if self.added.is_empty() || self.deleted.is_empty() {
            return;
        }
        let profiles = |files: &[Lone], sources: &Sources| -> Vec<Profile> {
            files.iter().filter_map(|file| Profile::of(file, sources)).collect()
        };
        let (old, new) = (profiles(&self.deleted, before), profiles(&self.added, after));
        let mut holders: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (index, profile) in old.iter().enumerate() {
            profile.marks().for_each(|mark| holders.entry(mark).or_default().push(index));
        }
        let mut matches: Vec<(Reverse<Likeness>, &Profile, &Profile)> = Vec::new();
        for profile in &new {
            let mut shared: BTreeMap<usize, usize> = BTreeMap::new();
            for &index in profile.marks().filter_map(|mark| holders.get(mark)).flatten() {
                *shared.entry(index).or_default() += 1;
            }
            let rate = |(index, shared): (usize, usize)| {
                Some((Reverse(profile.likeness(&old[index], shared)?), &old[index], profile))
            };
            matches.extend(shared.into_iter().filter_map(rate));
        }
        matches.sort_by_key(|(likeness, ..)| *likeness);
        let (mut old_taken, mut new_taken) = (FxHashSet::<FileId>::default(), FxHashSet::<FileId>::default());
        for (_, old, new) in matches {
            let (before, after) = (old.interface.id, new.interface.id);
            if !new_taken.contains(&after) && old_taken.insert(before) {
                new_taken.insert(after);
                self.pairs.push(Pair { before, after, renamed_from: Some(old.name.clone()) });
            }
        }
        self.deleted.retain(|file| !old_taken.contains(&file.id));
        self.added.retain(|file| !new_taken.contains(&file.id));
        self.pairs.sort_by_key(|pair| pair.after);
    }
}

/// What a file can be recognised by under another path.
struct Profile {
    name: String,
    interface: Arc<Interface>,
    marks: usize,
}

/// The fields are in the order of their weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    same_package: bool,
    percent_shared: usize,
    /// How many parts the paths have in common at their ends.
    common_parts: usize,
}

impl Profile {
    fn of(file: &Lone, sources: &Sources) -> Option<Self> {
        let interface = sources.interface(file.id).ok()?;
        Some(Self { name: file.name.clone(), marks: interface.names().count().max(1), interface })
    }

    /// The names that it declares, or its own if there are none.
    fn marks(&self) -> impl Iterator<Item = &str> {
        let own = if self.interface.names().next().is_none() { self.name.rsplit('/').next() } else { None };
        self.interface.names().chain(own)
    }

    fn likeness(&self, other: &Self, shared: usize) -> Option<Likeness> {
        let likeness = Likeness {
            same_package: self.interface.package == other.interface.package,
            percent_shared: 100 * shared / self.marks.max(other.marks),
            common_parts: self.name.rsplit('/').zip(other.name.rsplit('/')).take_while(|(a, b)| a == b).count(),
        };
        (likeness.percent_shared >= 50 && (likeness.same_package || likeness.common_parts > 0)).then_some(likeness)
    }
}
