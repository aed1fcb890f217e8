//! What a manifest shows, in terms that no build system owns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::GoOptions;
use super::bazel::Declaration;
use super::buf::Template;
use crate::finding::Finding;
use crate::toolchain::{Ecosystem, Tool, Version};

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

#[derive(Clone, Debug, PartialEq)]
pub struct PinnedVersion {
    /// As the manifest numbers it; for a range, its lowest.
    pub version: Version,
    /// Whether a fresh install may get a later one, as under `>=` without a lock file.
    pub is_floor: bool,
    pub ecosystem: Option<Ecosystem>,
    pub at: Location,
}

impl PinnedVersion {
    /// Reads one version, or one with a wildcard such as `25.x` or `3.+`. A commit is no version.
    pub(super) fn exact(text: &str, at: Location) -> Option<Self> {
        let text = text.trim().trim_start_matches(['v', 'V']);
        let rest = text.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
        let numbers = &text[..text.len() - rest.len()];
        let is_commit = !numbers.contains('.') && (!rest.is_empty() || numbers.len() > 4);
        if is_commit || rest.starts_with('$') || numbers == "0.0.0" {
            return None;
        }
        let is_floor = numbers.ends_with('.') && rest.starts_with(['x', 'X', '*', '+']);
        Some(Self { version: Version::parse(numbers)?, is_floor, ecosystem: None, at })
    }

    pub(super) fn floor(text: &str, at: Location) -> Option<Self> {
        Self::exact(text, at).map(|pinned| Self { is_floor: true, ..pinned })
    }

    /// Reads a version or a range in the notations of npm, Poetry, Maven and NuGet.
    pub(super) fn requirement(text: &str, at: Location) -> Option<Self> {
        let text = text.trim();
        let is_range = text.starts_with(['^', '~', '>']) || text.contains([',', '|', ' ']);
        let lowest = text.trim_start_matches(['^', '~', '>', '=', '[', '(', ' ']).split([',', '|', ' ', ']']).next()?;
        if is_range { Self::floor(lowest, at) } else { Self::exact(lowest, at) }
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
    pub fn merge(mut self, other: Self) -> Self {
        self.mentions.extend(other.mentions);
        self.templates.extend(other.templates);
        self.template_runs.extend(other.template_runs);
        self.bazel.extend(other.bazel);
        self.notes.extend(other.notes);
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
