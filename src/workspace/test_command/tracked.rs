//! Finds the files in git that the command of `--test` changed, such as generated code that is checked in.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::engine::parallel::parallel_map;
use crate::system::disk::{self, FileStamp, paths};
use crate::system::external::git::{GitEntry, GitEntryKind, GitRepository};

/// How many files are read from git's index, and held in memory, at once.
const BLOBS_AT_ONCE: usize = 500;

/// The files that git tracks in the repository around the current folder, each with its size and time at one moment.
pub struct TrackedFiles {
    repository: GitRepository,
    files: Vec<(GitEntry, Option<FileStamp>)>,
}

impl TrackedFiles {
    /// Notes the tracked files as they are now. Returns `None` outside a repository, or if git cannot be run.
    pub fn snapshot() -> Option<Self> {
        disk::repository_top(paths::current_folder())?;
        let repository = GitRepository::containing(paths::current_folder()).ok()?;
        let entries = repository.index_entries().ok()?.into_iter().filter(|entry| entry.kind == GitEntryKind::File);
        let files = parallel_map(entries, |entry| {
            let stamp: Option<FileStamp> = disk::stamp(&repository.top.join(&entry.path));
            (entry, stamp)
        });
        Some(Self { repository, files })
    }

    /// Returns the absolute paths of the files that have changed since the snapshot, apart from those in `ignored`. A
    /// file that was written again at the same size counts only if it now differs from git's index.
    pub fn changed(&self, ignored: &BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
        let path_of = |entry: &GitEntry| self.repository.top.join(&entry.path);
        let stamps: Vec<Option<FileStamp>> = parallel_map(&self.files, |(entry, _)| disk::stamp(&path_of(entry)));
        let (mut changed, mut same_size) = (BTreeSet::<PathBuf>::new(), Vec::<&GitEntry>::new());
        for ((entry, before), now) in self.files.iter().zip(stamps) {
            if *before == now || ignored.contains(&path_of(entry)) {
                continue;
            } else if before.map(|stamp| stamp.size) == now.map(|stamp| stamp.size) {
                same_size.push(entry);
            } else {
                changed.insert(path_of(entry));
            }
        }
        // git may convert line ends between the index and the working tree.
        let without_returns = |bytes: Vec<u8>| bytes.into_iter().filter(|&byte| byte != b'\r');
        for entries in same_size.chunks(BLOBS_AT_ONCE) {
            let mut blobs = self.repository.read_blobs(entries).unwrap_or_default().into_iter();
            changed.extend(entries.iter().map(|entry| path_of(entry)).filter(|path| {
                let both = blobs.next().zip(disk::read(path).ok());
                both.is_none_or(|(indexed, current)| without_returns(indexed).ne(without_returns(current)))
            }));
        }
        changed
    }
}
