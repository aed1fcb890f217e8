//! What the table claims. It is read apart from the product's own code, as a judge should.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::version::Version;

pub const EDITIONS: [&str; 3] = ["2023", "2024", "2026"];

#[derive(Deserialize)]
pub struct Table {
    #[serde(rename = "tool")]
    pub rows: Vec<Row>,
}

#[derive(Deserialize)]
pub struct Row {
    pub name: String,
    pub part_of: Option<String>,
    #[serde(default)]
    pub languages: Vec<String>,
    #[serde(default)]
    pub editions: BTreeMap<String, Support>,
    #[serde(default)]
    pub quirks: Vec<Quirk>,
}

#[derive(Deserialize)]
pub struct Support {
    pub since: Option<Version>,
    pub rejected: Option<Version>,
    #[serde(default)]
    pub imports: BTreeMap<String, Version>,
    #[serde(default)]
    pub lacks: Vec<String>,
}

#[derive(Deserialize)]
pub struct Quirk {
    pub construct: String,
    pub effect: Effect,
    #[serde(default)]
    pub formats: BTreeSet<Channel>,
    pub after: Option<Version>,
    pub fixed: Option<Version>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    Data,
    Api,
    Option,
    Call,
    Build,
    Check,
}

/// Something that a driver observes of a tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Channel {
    Wire,
    Text,
    Json,
    /// The generated declarations, and what a program reads from a message.
    Api,
    /// The output under options that are off by default.
    Option,
}

impl Table {
    pub fn read() -> Result<Self> {
        Ok(toml_edit::de::from_str(include_str!("../../../src/tools/table/tools.toml"))?)
    }

    pub fn row(&self, name: &str) -> Result<&Row> {
        self.rows.iter().find(|row| row.name == name).with_context(|| format!("the table has no row `{name}`"))
    }

    /// The row's own entry, or else its rejection of an earlier edition, or else the entry of what it is part of.
    pub fn support<'a>(&'a self, row: &'a Row, edition: &str) -> Option<&'a Support> {
        let rejection = row.editions.iter().find(|(earlier, it)| earlier.as_str() < edition && it.since.is_none());
        let inherited = || self.support(self.row(row.part_of.as_ref()?).ok()?, edition);
        row.editions.get(edition).or(rejection.map(|(_, it)| it)).or_else(inherited)
    }
}

impl Support {
    /// Whether `version` is said to accept the edition in a file with `import`; nothing if the table leaves it open.
    pub fn accepts(&self, version: &Version, import: Option<&str>) -> Option<bool> {
        if self.lacks.iter().any(|path| Some(path.as_str()) == import) {
            return Some(false);
        }
        if self.since.as_ref().is_some_and(|since| version >= since) {
            return Some(import.and_then(|path| self.imports.get(path)).is_none_or(|first| version >= first));
        }
        self.rejected.as_ref().is_none_or(|last| version <= last).then_some(false)
    }
}

impl Quirk {
    pub fn is_in(&self, version: &Version) -> bool {
        self.after.as_ref().is_none_or(|it| version > it) && self.fixed.as_ref().is_none_or(|it| version < it)
    }

    /// Where it has to show.
    pub fn channels(&self) -> BTreeSet<Channel> {
        match self.effect {
            Effect::Data => self.formats.clone(),
            Effect::Api | Effect::Build => [Channel::Api].into(),
            // No driver runs a check of one version of a schema against another, or makes the calls in question.
            Effect::Check | Effect::Call => BTreeSet::new(),
            Effect::Option => [Channel::Option].into(),
        }
    }
}
