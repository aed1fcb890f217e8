//! The tools that a repository uses, each with its version, the place that shows it, and the schemas that it reads.

mod bazel;
pub mod buildozer;
mod gather;
mod index;
mod join;
mod libraries;
mod templates;
#[cfg(any(test, feature = "fuzzing"))]
pub mod testing;
mod tool_use;
mod uses;
mod versions;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rayon::prelude::*;

pub use bazel::Bazel;
pub use tool_use::{Origin, ToolUse};

use super::manifests::{self, Repository, Scope, Unread};
use crate::disk::SourceFile;
use gather::Gathered;
use index::Index;

/// A place whose tools are not known, and the schemas that those may read.
pub type ScopedUnread = (Unread, Scope);

pub struct Inventory {
    /// The repository that it is for. A project that has that as a submodule is read too.
    pub top: PathBuf,
    pub uses: Vec<ToolUse>,
    /// In the manifests.
    pub unread: Vec<ScopedUnread>,
    index: Index,
    bazel: Option<Bazel>,
    repository: Repository,
    /// The files that no reader takes, and what is found when they are searched.
    others: Vec<PathBuf>,
    unread_in_others: OnceLock<Vec<ScopedUnread>>,
}

impl Inventory {
    /// Reads the repository at the absolute path `top`.
    pub fn find(top: &Path) -> Self {
        Self::new(top, gather::gather(top))
    }

    fn new(top: &Path, Gathered { repository, evidence, others }: Gathered) -> Self {
        let uses = join::join(&evidence, &repository);
        Self {
            top: top.to_owned(),
            index: Index::new(&uses),
            bazel: Bazel::declared(top, &evidence.bazel),
            unread: scoped(evidence.unread, &repository),
            uses,
            repository,
            others,
            unread_in_others: OnceLock::new(),
        }
    }

    /// Whether `folder` is in a project that has this repository as a submodule.
    pub fn is_around(&self, folder: &Path) -> bool {
        self.repository.top != self.top && !folder.starts_with(&self.top)
    }

    /// The path by which the manifests know `file`.
    pub fn path_of<'a>(&self, file: &'a SourceFile) -> &'a Path {
        let is_linked_in = !file.path.starts_with(&self.top) && file.real.starts_with(&self.top);
        if is_linked_in { &file.real } else { &file.path }
    }

    /// The places in `uses` of those that read `file`, the ones that single it out first.
    pub fn uses_of(&self, file: &SourceFile) -> Vec<usize> {
        let path = self.path_of(file);
        self.index.of(path, path.starts_with(&self.top))
    }

    /// The lines that seem to compile schemas in the files that no reader takes. The first call opens all of those.
    pub fn unread_in_other_files(&self) -> &[ScopedUnread] {
        self.unread_in_others.get_or_init(|| {
            let found = self.others.par_iter().filter_map(|path| manifests::in_unread_file(path, &self.repository));
            scoped(found.collect(), &self.repository)
        })
    }

    /// `None` unless the repository is built with Bazel.
    pub fn bazel(&self) -> Option<&Bazel> {
        self.bazel.as_ref()
    }
}

/// Sorted, and each once: every build script that uses a broken catalog says so.
fn scoped(mut unread: Vec<Unread>, repository: &Repository) -> Vec<ScopedUnread> {
    unread.sort();
    unread.dedup();
    let with_scope = |it: Unread| {
        let scope = repository.schemas.around(it.at.folder(), &[]);
        (it, scope)
    };
    unread.into_iter().map(with_scope).collect()
}
