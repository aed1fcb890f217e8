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
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

pub use bazel::Bazel;
pub use tool_use::{Origin, ToolUse};

use super::manifests::{self, Manifest, Mention, Repository, Scope, Template, TemplateRun, Unread};
use crate::system::disk::SourceFile;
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
    /// What the uses are made from.
    pub mentions: Vec<Mention>,
    pub template_runs: Vec<TemplateRun>,
    pub manifest_paths: Vec<PathBuf>,
    /// The files that no reader takes.
    pub others: Vec<PathBuf>,
    index: Index,
    bazel: Option<Bazel>,
    repository: Repository,
    unread_in_others: OnceLock<Vec<ScopedUnread>>,
}

impl Inventory {
    /// Reads the repository at the absolute path `top`, with each of `edited` in place of the file at its path.
    pub fn find(top: &Path, edited: &[Arc<Manifest>]) -> Self {
        Self::new(top, gather::gather(top, edited))
    }

    fn new(top: &Path, Gathered { repository, evidence, manifests, others }: Gathered) -> Self {
        let uses = join::join(&evidence, &repository);
        Self {
            top: top.to_owned(),
            index: Index::new(&uses),
            bazel: Bazel::declared(top, &evidence.bazel),
            unread: scoped(evidence.unread, &repository),
            uses,
            mentions: evidence.mentions,
            template_runs: evidence.template_runs,
            manifest_paths: manifests,
            repository,
            others,
            unread_in_others: OnceLock::new(),
        }
    }

    pub fn repository(&self) -> &Repository {
        &self.repository
    }

    /// Those that can be read.
    pub fn manifests(&self) -> impl Iterator<Item = Arc<Manifest>> {
        self.manifest_paths.iter().filter_map(|path| self.repository.file(path))
    }

    /// The commands that run `template`.
    pub fn runs_of(&self, template: &Template) -> impl Iterator<Item = &TemplateRun> {
        let meant = |run: &TemplateRun| self.repository.file_meant(run.at.folder(), &run.template);
        self.template_runs.iter().filter(move |run| meant(run).is_some_and(|file| file.path == template.path))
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
