//! What a manifest shows, in terms that no build system owns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bazel::Declaration;
use super::buf::Template;
use super::{GoOptions, PinnedVersion};
use crate::finding::Finding;
use crate::toolchain::{Ecosystem, Tool};

/// A line of a manifest.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// Absolute.
    pub path: PathBuf,
    pub line: usize,
}

impl Location {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The build runs it on schemas.
    Run,
    /// The project depends on it directly.
    Dependency,
    /// A script installs it.
    Install,
    /// Only its version is given, which counts if something else shows it in use.
    Pin,
}

/// Who fetches a tool. A version that one of them is given says nothing about the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supplier {
    /// It is installed, and then found by its name.
    Path,
    /// Maven or Gradle.
    Maven,
    Nuget,
    Bazel,
}

/// Files and folders, by absolute path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Input {
    pub paths: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
}

/// Which schemas a manifest has a tool for.
#[derive(Clone, Debug, PartialEq)]
pub enum Reach {
    /// Those below the manifest and those that it names, as written: perhaps with wildcards and unknown variables.
    Around(Vec<String>),
    Exactly(Vec<Input>),
    /// It is a library of build rules, which any folder may use.
    Anywhere,
}

/// One place that names a tool.
#[derive(Clone, Debug)]
pub struct Mention {
    pub role: Role,
    pub ecosystem: Ecosystem,
    pub name: String,
    pub at: Location,
    pub version: Option<PinnedVersion>,
    pub supplier: Supplier,
    pub reach: Reach,
    /// The plugin's name as written, where that says more than `name`.
    pub written: Option<String>,
    /// The program that runs the plugin.
    pub compiler: Option<String>,
    /// The folder that the plugin writes to.
    pub output: Option<PathBuf>,
    pub go_options: GoOptions,
    pub template: Option<Arc<Template>>,
    pub fatal_warnings: Option<Location>,
}

impl Mention {
    pub(super) fn new(role: Role, ecosystem: Ecosystem, name: &str, at: Location) -> Self {
        Self {
            role,
            ecosystem,
            name: name.to_owned(),
            at,
            version: None,
            supplier: Supplier::Path,
            reach: Reach::Around(Vec::new()),
            written: None,
            compiler: None,
            output: None,
            go_options: GoOptions::default(),
            template: None,
            fatal_warnings: None,
        }
    }

    pub(super) fn with_version(self, version: Option<PinnedVersion>) -> Self {
        Self { version: version.map(|it| PinnedVersion { ecosystem: Some(self.ecosystem), ..it }), ..self }
    }

    /// The name of the plugin that a package is, going by the custom of calling it `protoc-gen-NAME`.
    pub fn plugin_in(package: &str) -> Option<&str> {
        let is_major = |part: &&str| part.strip_prefix('v').is_some_and(|number| number.parse::<u32>().is_ok());
        let last = package.rsplit(['/', '\\', ':']).find(|part| !is_major(part))?;
        let name = last.trim_end_matches(".exe").strip_prefix("protoc-gen-")?;
        let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter));
        (is_plain && !name.is_empty()).then_some(name)
    }

    /// Whether it shows a run with its options. Building a plugin from its Go package shows none.
    pub fn generates(&self) -> bool {
        self.role == Role::Run && (self.template.is_some() || self.ecosystem != Ecosystem::Go)
    }

    pub(super) fn names_tool(&self) -> bool {
        Self::is_tool(self.ecosystem, &self.name)
    }

    /// Whether a package is worth a mention.
    pub(super) fn is_tool(ecosystem: Ecosystem, package: &str) -> bool {
        Self::plugin_in(package).is_some() || !Tool::known_as(ecosystem, package).is_empty()
    }
}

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

#[derive(Debug, Default)]
pub struct Evidence {
    pub mentions: Vec<Mention>,
    pub templates: Vec<Arc<Template>>,
    pub template_runs: Vec<TemplateRun>,
    pub bazel: Vec<Declaration>,
    pub notes: Vec<Finding>,
}

impl Evidence {
    pub fn add(&mut self, other: Self) {
        self.mentions.extend(other.mentions);
        self.templates.extend(other.templates);
        self.template_runs.extend(other.template_runs);
        self.bazel.extend(other.bazel);
        self.notes.extend(other.notes);
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.add(other);
        self
    }

    /// `mentions` as those of one build, which `supplier` fetches and which names the schemas `named`.
    pub(super) fn of_build(mentions: Vec<Mention>, supplier: Supplier, named: &[String]) -> Self {
        let complete = |mention: Mention| Mention { supplier, reach: Reach::Around(named.to_vec()), ..mention };
        mentions.into_iter().map(complete).collect()
    }
}

impl FromIterator<Mention> for Evidence {
    fn from_iter<T: IntoIterator<Item = Mention>>(mentions: T) -> Self {
        Self { mentions: mentions.into_iter().collect(), ..Self::default() }
    }
}
