//! The tools that a repository uses, each with its version, the place that shows it, and the schemas that it serves.

mod bazel;
pub mod buildozer;
mod gather;
mod join;
mod scope;
mod services;
mod sighting;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use super::manifests::{Location, PinnedVersion};
pub use bazel::Bazel;

use crate::disk::SourceFile;
use crate::features::{GoApi, Language, ManagedJava};
use crate::finding::Finding;
use crate::toolchain::Tool;
use services::Services;

#[derive(Clone, Debug, PartialEq)]
pub enum ToolName {
    Known(&'static Tool),
    /// A plugin that the table does not have, as it is written.
    Unknown(String),
}

#[derive(Clone, Debug)]
pub struct ToolUse {
    pub tool: ToolName,
    /// From the table, or guessed from an unknown plugin's name.
    pub languages: Vec<Language>,
    pub at: Location,
    pub version: Option<PinnedVersion>,
}

/// What the repository's build does with one schema.
#[derive(Clone, Debug, Default)]
pub struct Build {
    /// Indexes into [`Inventory::uses`].
    pub uses: Vec<usize>,
    /// The buf templates that may be run on it.
    pub templates: Vec<PathBuf>,
    /// The languages of those templates. `None` unless one is in or above its folder, all can be read, and they name a language.
    pub template_languages: Option<BTreeSet<Language>>,
    /// The API level that each use of protoc-gen-go gives it, open if that names none. The one that most likely counts
    /// is first, and each level is there once.
    pub go_apis: Vec<(GoApi, Location)>,
    /// What each use of a Java or Kotlin generator gets in place of its Java options; the default for one outside
    /// managed mode. The one that most likely counts is first, and each value is there once.
    pub managed_javas: Vec<(ManagedJava, Location)>,
    /// Where protoc is run on it with `--fatal_warnings`.
    pub fatal_warnings: Option<Location>,
}

#[derive(Debug, Default)]
pub struct Inventory {
    /// One for each tool and version.
    pub uses: Vec<ToolUse>,
    /// The manifests that could not be read.
    pub notes: Vec<Finding>,
    services: Services,
    bazel: Option<Bazel>,
}

impl Inventory {
    /// Reads the manifests in and below the absolute path `top`, and the buf templates above it.
    pub fn find(top: &Path) -> Self {
        let (repository, evidence) = gather::gather(top);
        let scopes = scope::Scopes::new(top, &repository, &evidence.template_runs);
        let (uses, services) = join::join(&evidence, &scopes);
        let bazel = Bazel::declared(&repository.top, &evidence.bazel);
        Self { uses, notes: evidence.notes, services: Services::new(top, services), bazel }
    }

    /// `import_path` is the path that `file` is imported by.
    pub fn build_of(&self, file: &SourceFile, import_path: &str) -> Build {
        self.services.build_of(file, import_path, &self.uses)
    }

    /// `None` unless the repository is built with Bazel.
    pub fn bazel(&self) -> Option<&Bazel> {
        self.bazel.as_ref()
    }
}
