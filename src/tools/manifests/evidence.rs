//! What the readers make of manifests.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Location, Unread};
use super::mention::{Mention, Supplier};
use super::scope::Scope;
use super::template::Template;

/// A `buf generate` in a script. Its paths are as written.
#[derive(Clone, Debug)]
pub struct TemplateRun {
    pub at: Location,
    /// Where it is run.
    pub folder: String,
    pub template: String,
    pub input: Option<String>,
    pub paths: Vec<String>,
    pub excluded: Vec<String>,
}

/// What a file says about the Bazel project around it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Declaration {
    /// A MODULE.bazel in this folder, and what it calls protobuf's repository if it depends on that.
    Module(PathBuf, Option<String>),
    /// The same for a WORKSPACE.
    Workspace(PathBuf, Option<String>),
    /// A BUILD file in this folder has a rule for schemas.
    Rules(PathBuf),
}

impl Declaration {
    pub fn folder(&self) -> &Path {
        let (Self::Module(folder, _) | Self::Workspace(folder, _) | Self::Rules(folder)) = self;
        folder
    }
}

#[derive(Debug, Default)]
pub struct Evidence {
    pub mentions: Vec<Mention>,
    pub templates: Vec<Arc<Template>>,
    pub template_runs: Vec<TemplateRun>,
    pub bazel: Vec<Declaration>,
    pub unread: Vec<Unread>,
}

impl Evidence {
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

    /// `mentions` as those of one build, which `supplier` fetches and which reads `scope`.
    pub fn of_build(mentions: Vec<Mention>, supplier: Supplier, scope: &Scope) -> Self {
        mentions.into_iter().map(|mention| Mention { supplier, scope: Some(scope.clone()), ..mention }).collect()
    }
}

impl FromIterator<Mention> for Evidence {
    fn from_iter<T: IntoIterator<Item = Mention>>(mentions: T) -> Self {
        Self { mentions: mentions.into_iter().collect(), ..Self::default() }
    }
}

impl From<Unread> for Evidence {
    fn from(unread: Unread) -> Self {
        Self { unread: vec![unread], ..Self::default() }
    }
}
