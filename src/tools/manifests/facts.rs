//! The result of reading build files: the lines that name tools, buf's templates and commands, Bazel's project files,
//! and the places that could not be read or understood.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Location, UnreadLocation};
use super::mention::Mention;
use super::scope::ToolScope;
use super::template::Template;
use crate::tools::table::Supplier;

/// A `buf generate` command in a script. Its paths are not resolved yet: each is as the script gives it, but a relative
/// path is prefixed with the folder of any earlier `cd`.
#[derive(Clone, Debug)]
pub struct TemplateRun {
    pub at: Location,
    /// The working folder of the command: `.`, or a path like `api/.` after `cd api`.
    pub folder: String,
    pub template: String,
    pub input: Option<String>,
    pub paths: Vec<String>,
    pub excluded: Vec<String>,
}

/// A file that shows where a Bazel project is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BazelProjectFile {
    /// The folder of a MODULE.bazel, and the name that the file gives protobuf's repository if it depends on protobuf.
    Module(PathBuf, Option<String>),
    /// The folder of a WORKSPACE file, and the name that the file gives protobuf's repository if it depends on
    /// protobuf.
    Workspace(PathBuf, Option<String>),
    /// The folder of a BUILD file that runs a protobuf tool, for example through a `proto_library` rule.
    Rules(PathBuf),
}

impl BazelProjectFile {
    pub fn folder(&self) -> &Path {
        let (Self::Module(folder, _) | Self::Workspace(folder, _) | Self::Rules(folder)) = self;
        folder
    }
}

/// Everything about protobuf tools that was found in one build file, or in several.
#[derive(Debug, Default)]
pub struct BuildFacts {
    pub mentions: Vec<Mention>,
    pub templates: Vec<Arc<Template>>,
    pub template_runs: Vec<TemplateRun>,
    pub bazel: Vec<BazelProjectFile>,
    pub unread: Vec<UnreadLocation>,
}

impl BuildFacts {
    pub fn add(&mut self, other: Self) {
        self.mentions.extend(other.mentions);
        self.templates.extend(other.templates);
        self.template_runs.extend(other.template_runs);
        self.bazel.extend(other.bazel);
        self.unread.extend(other.unread);
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.add(other);
        self
    }

    /// Returns facts that consist of `mentions`, each changed to say that `supplier` fetches its tool and that the tool
    /// reads the schemas in `scope`.
    pub fn of_build(mentions: Vec<Mention>, supplier: Supplier, scope: &ToolScope) -> Self {
        mentions.into_iter().map(|mention| Mention { supplier, scope: Some(scope.clone()), ..mention }).collect()
    }
}

impl FromIterator<Mention> for BuildFacts {
    fn from_iter<T: IntoIterator<Item = Mention>>(mentions: T) -> Self {
        Self { mentions: mentions.into_iter().collect(), ..Self::default() }
    }
}

impl From<UnreadLocation> for BuildFacts {
    fn from(unread: UnreadLocation) -> Self {
        Self { unread: vec![unread], ..Self::default() }
    }
}
