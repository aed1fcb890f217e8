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
    let mut rows: Vec<(ToolRow, bool)> = Vec::new();
    for trial in trials.iter().filter(|trial| EDITIONS.contains(&trial.edition)) {
        for it in &trial.readiness.verdicts {
            let (path, line) = it.version_place().or_else(|| it.at.clone()).unzip();
            let (name, version) = (title(&it.tool.name).to_owned(), it.tool.version.as_ref().map(ToString::to_string));
            let is_same = |(row, _): &(ToolRow, bool)| (&row.name, &row.version) == (&name, &version);
            let index = rows.iter().position(is_same).unwrap_or_else(|| {
                rows.push((
                    ToolRow {
                        name,
                        kind: it.tool.known().map(|tool| tool.kind),
                        version,
                        path: None,
                        line: None,
                        editions: BTreeMap::new(),
                    },
                    false,
                ));
                rows.len() - 1
            });
            let (row, is_listed) = &mut rows[index];
            if row.path.is_none() {
                (row.path, row.line) = (path, line);
            }
            *is_listed |= it.tool.origin != ToolOrigin::Language;
            let worst = row.editions.entry(trial.edition).or_insert(Acceptance::Accepts);
            *worst = acceptance(it).min(worst.clone());
        }
    }
    let mut rows: Vec<ToolRow> = rows.into_iter().filter(|(_, is_listed)| *is_listed).map(|(row, _)| row).collect();
    rows.sort_by_cached_key(|row| {
        (
            row.editions.values().map(Acceptance::stands_in_the_way).map(|it| !it).collect::<Vec<bool>>(),
            row.name.clone(),
        )
    });
    rows
}

impl Acceptance {
    fn stands_in_the_way(&self) -> bool {
        matches!(self, Self::Rejects | Self::ChangesData | Self::TooOld { .. })
    }
}

impl ToolRow {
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
