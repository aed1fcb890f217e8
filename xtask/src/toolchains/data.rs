//! `trials.toml` and `probes.toml`.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::claims::Row;
use super::version::Version;

pub struct Data {
    pub trials: Vec<Trial>,
    pub probes: Probes,
}

/// A program and its arguments. `{protoc}` is the vendored protoc, `{files}` the schemas, and `{version}` the tool's.
pub type Words = Vec<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Trials {
    trial: Vec<Trial>,
}

/// How to try one row of the table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trial {
    pub tool: String,
    /// None for a tool that comes with the one that it is part of.
    #[serde(default)]
    pub install: Vec<Source>,
    /// Reads the schemas in its folder, writes to `gen`, and fails if the tool rejects them.
    pub generate: Words,
    /// Files of `drivers` that are put beside the schemas.
    #[serde(default)]
    pub drivers: Vec<String>,
    /// Probes that the tool fails on even before an upgrade.
    #[serde(default)]
    pub without: Vec<String>,
    /// The constructs whose quirks no driver observes, and that were tried in another way.
    #[serde(default)]
    pub unobserved: Vec<String>,
    /// Fetches what `observe` needs. If that fails, behaviour is skipped.
    #[serde(default)]
    pub prepare: Vec<Words>,
    /// Reads `probes.json`, and prints a JSON object with each channel of each probe.
    pub observe: Option<Words>,
}

#[derive(Deserialize)]
#[serde(tag = "from", rename_all = "lowercase", deny_unknown_fields)]
pub enum Source {
    Pypi {
        packages: Vec<String>,
        versions: Vec<String>,
    },
    Npm {
        packages: Vec<String>,
        versions: Vec<String>,
    },
    /// `main`, a file of `drivers`, is built with these dependencies as the program `driver`.
    Cargo {
        packages: Vec<String>,
        versions: Vec<String>,
        main: String,
    },
    /// Whichever version is on `PATH`; `ask` prints it.
    Path {
        ask: Words,
    },
}

#[derive(Clone)]
pub struct Release<'a> {
    pub source: &'a Source,
    /// None for the one on `PATH`.
    pub version: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Probes {
    /// Tells whether an edition is accepted.
    pub plain: Probe,
    /// Makes an upgrade import the feature file of each language.
    pub pinned: Probe,
    /// The language to preserve for each feature file.
    pub imports: BTreeMap<String, String>,
    /// Those on which behaviour is compared.
    pub probe: Vec<Probe>,
}

/// A schema `NAME.proto` with a message `probe.NAME`.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Probe {
    pub name: String,
    pub syntax: String,
    pub schema: String,
    /// What protolift sees in its upgrade, which `tests/it/table.rs` checks.
    #[serde(default)]
    pub constructs: Vec<String>,
    /// Messages to read, in hexadecimal.
    #[serde(default)]
    pub bytes: Vec<String>,
    /// Messages to read, in JSON.
    #[serde(default)]
    pub json: Vec<String>,
}

impl Data {
    pub fn read() -> Result<Self> {
        let trials: Trials = toml_edit::de::from_str(include_str!("trials.toml"))?;
        Ok(Self { trials: trials.trial, probes: toml_edit::de::from_str(include_str!("probes.toml"))? })
    }

    /// The releases that `trial` of `row` lists.
    pub fn releases<'a>(&'a self, trial: &'a Trial, row: &Row) -> Vec<Release<'a>> {
        let host = self.trials.iter().find(|it| Some(&it.tool) == row.part_of.as_ref() && trial.install.is_empty());
        host.unwrap_or(trial).install.iter().flat_map(Source::releases).collect()
    }
}

impl Source {
    fn releases(&self) -> Vec<Release<'_>> {
        match self {
            Self::Pypi { versions, .. } | Self::Npm { versions, .. } | Self::Cargo { versions, .. } => {
                versions.iter().map(|version| Release { source: self, version: Some(version.clone()) }).collect()
            }
            Self::Path { .. } => vec![Release { source: self, version: None }],
        }
    }
}

impl Release<'_> {
    pub fn number(&self) -> Option<Version> {
        Version::parse(self.version.as_ref()?)
    }

    /// `version`, from where the last of `listed` that is no later comes.
    pub fn nearest(listed: &[Self], version: &str) -> Option<Self> {
        let earlier = listed.iter().rfind(|release| release.number() <= Version::parse(version));
        earlier.or(listed.first()).map(|release| Self { source: release.source, version: Some(version.to_owned()) })
    }
}
