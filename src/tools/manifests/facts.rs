//! The result of reading manifests: mentions of tools, buf templates, and the lines that were not understood.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Location, UnreadLocation};
use super::mention::Mention;
use super::scope::ToolScope;
use super::template::Template;
use crate::tools::table::Supplier;

/// A `buf generate` command in a script. All paths are as the script writes them.
#[derive(Clone, Debug)]
pub struct TemplateRun {
    pub at: Location,
    /// The working folder of the command, after any `cd`.
    pub folder: String,
    pub template: String,
    pub input: Option<String>,
    pub paths: Vec<String>,
    pub excluded: Vec<String>,
}

/// A file that shows where a Bazel project is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BazelProjectFile {
    /// The folder of a MODULE.bazel, and its name for protobuf's repository if it depends on protobuf.
    Module(PathBuf, Option<String>),
    /// The folder of a WORKSPACE file, and its name for protobuf's repository if it depends on protobuf.
    Workspace(PathBuf, Option<String>),
    /// The folder of a BUILD file that has a rule for schemas, such as `proto_library`.
    Rules(PathBuf),
}

impl BazelProjectFile {
    pub fn folder(&self) -> &Path {
        let (Self::Module(folder, _) | Self::Workspace(folder, _) | Self::Rules(folder)) = self;
        folder
    }
}

/// Everything that the readers found in one manifest, or in several.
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

    /// The facts of one build, in which `supplier` fetches every mentioned tool and every tool reads `scope`.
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
