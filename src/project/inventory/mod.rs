//! The tools that a repository uses, each with its version, the place that shows it, and the schemas that it serves.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::disk::SourceFile;
use crate::features::{GoApi, Language, ManagedJava};
use crate::finding::Finding;
use crate::toolchain::{Ecosystem, Tool, Version};

/// A line of a manifest.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// Absolute.
    pub path: PathBuf,
    pub line: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ToolName {
    Known(&'static Tool),
    /// A plugin that the table does not have, as it is written.
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct PinnedVersion {
    /// As the manifest numbers it; for a range, its lowest.
    pub version: Version,
    /// Whether a fresh install may get a later one, as under `>=` without a lock file.
    pub is_floor: bool,
    pub ecosystem: Option<Ecosystem>,
    pub at: Location,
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
    /// The API level that each use of protoc-gen-go gives it, open if that names none. The one that most likely counts is first.
    pub go_apis: Vec<(GoApi, Location)>,
    /// What each use of a Java or Kotlin generator gets in place of its Java options; the default for one outside
    /// managed mode. The one that most likely counts is first.
    pub managed_javas: Vec<(ManagedJava, Location)>,
    /// Where protoc is run on it with `--fatal_warnings`.
    pub fatal_warnings: Option<Location>,
}

#[derive(Debug, Default)]
pub struct Inventory {
    pub uses: Vec<ToolUse>,
    /// The manifests that could not be read.
    pub notes: Vec<Finding>,
}

impl Inventory {
    /// Reads the manifests in and below the absolute path `top`, and the buf templates above it.
    pub fn find(_top: &Path) -> Self {
        Self::default()
    }

    /// `import_path` is the path that `file` is imported by.
    pub fn build_of(&self, _file: &SourceFile, _import_path: &str) -> Build {
        Build::default()
    }
}
