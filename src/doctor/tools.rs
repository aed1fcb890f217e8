//! Each tool of the project, and what it makes of each edition.

use std::collections::BTreeMap;

use serde::Serialize;

use super::EDITIONS;
use super::trial::Trial;
use crate::project::{ToolOrigin, title};
use crate::run::readiness::ToolVerdict;
use crate::syntax::Edition;
use crate::toolchain::{Tool, ToolKind, Verdict};

#[derive(Serialize)]
pub struct ToolRow {
    pub name: String,
    /// None for a plugin that the table does not have.
    pub kind: Option<ToolKind>,
    pub version: Option<String>,
    /// Whether the version is only the lowest that a range allows.
    pub at_least: bool,
    /// The line that gives the version, or else the one that shows the tool. None if it was declared.
    pub path: Option<String>,
    pub line: Option<usize>,
    pub editions: BTreeMap<Edition, Acceptance>,
}

/// From worst to best.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "verdict", rename_all = "kebab-case")]
pub enum Acceptance {
    Rejects,
    /// It accepts the edition, and would change the data of some file.
    ChangesData,
    TooOld {
        needs: String,
    },
    /// Its version is unknown, or has not been tried.
    Unconfirmed {
        needs: String,
    },
    Unknown,
    Accepts,
}

fn acceptance(it: &ToolVerdict) -> Acceptance {
    match &it.verdict {
        Verdict::Rejects => Acceptance::Rejects,
        Verdict::TooOld { needs, .. } => Acceptance::TooOld { needs: it.spell(needs) },
        _ if it.changes_data => Acceptance::ChangesData,
        Verdict::Unconfirmed { needs } => Acceptance::Unconfirmed { needs: it.spell(needs) },
        Verdict::Unknown => Acceptance::Unknown,
        Verdict::Accepts => Acceptance::Accepts,
    }
}

/// The tools that stand most in the way come first. Those that a language merely implies are left out.
pub fn rows(trials: &[Trial]) -> Vec<ToolRow> {
    let mut rows: Vec<ToolRow> = Vec::new();
    for trial in trials.iter().filter(|trial| EDITIONS.contains(&trial.edition)) {
        for it in trial.readiness.verdicts.iter().filter(|it| it.tool.origin != ToolOrigin::Language) {
            let new = ToolRow::of(it);
            let known = rows.iter().position(|row| (&row.name, &row.version) == (&new.name, &new.version));
            let index = known.unwrap_or_else(|| {
                rows.push(new);
                rows.len() - 1
            });
            let worst = rows[index].editions.entry(trial.edition).or_insert(Acceptance::Accepts);
            *worst = acceptance(it).min(worst.clone());
        }
    }
    rows.sort_by_cached_key(|row| {
        let lets_through: Vec<bool> = row.editions.values().map(|it| !it.stands_in_the_way()).collect();
        let is_unknown = row.editions.values().all(|it| *it == Acceptance::Unknown);
        (lets_through, is_unknown, row.name.clone())
    });
    rows
}

impl Acceptance {
    fn stands_in_the_way(&self) -> bool {
        matches!(self, Self::Rejects | Self::ChangesData | Self::TooOld { .. })
    }
}

impl ToolRow {
    /// Without any verdict yet.
    fn of(it: &ToolVerdict) -> Self {
        let (path, line) = it.version_place().or_else(|| it.at.clone()).unzip();
        Self {
            name: title(&it.tool.name).to_owned(),
            kind: it.tool.known().map(|tool| tool.kind),
            version: it.tool.version.as_ref().map(ToString::to_string),
            at_least: it.tool.pin.as_ref().is_some_and(|pin| pin.is_floor),
            path,
            line,
            editions: BTreeMap::new(),
        }
    }

    /// Whether `other` adds nothing to this row: it is the same tool without a version, or one built into it.
    pub fn speaks_for(&self, other: &Self) -> bool {
        let host = Tool::named(&other.name).and_then(Tool::host);
        let is_built_in = host.is_some_and(|host| host.name == self.name);
        let is_as_bad =
            self.editions.values().zip(other.editions.values()).all(|(own, it)| own == it || !it.stands_in_the_way());
        let has_version = self.name == other.name && self.version.is_some() && other.version.is_none();
        (is_built_in && (&self.version, &self.editions) == (&other.version, &other.editions))
            || (has_version && is_as_bad)
    }
}
