//! The table of a project's tools, with what each makes of each edition.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{printable, table};
use crate::doctor::assessment::Judgement;
use crate::doctor::{EDITIONS, Outlook};
use crate::engine::syntax::Edition;
use crate::engine::words::some_of;
use crate::system::disk::paths;
use crate::tools::manifests::Basis;
use crate::tools::table::{Acceptance, Range, Tool, ToolId, ToolKind};

const MOST_TOOLS: usize = 14;

/// Its field names are the JSON output.
#[derive(Serialize)]
pub struct ToolRow {
    name: String,
    /// None for a plugin that the table does not have.
    kind: Option<ToolKind>,
    version: Option<String>,
    /// Whether the version is only the lowest that a range allows.
    at_least: bool,
    /// Whether the build takes the newest release.
    latest: bool,
    /// What the version rests on.
    basis: Option<Basis>,
    /// The line that gives the version, or else the one that shows the tool. None if it was declared.
    path: Option<String>,
    line: Option<usize>,
    editions: BTreeMap<Edition, Cell>,
    #[serde(skip)]
    tool: ToolId,
}

/// The worst [`Acceptance`] of a row's uses, with its version spelt out. From worst to best.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "verdict", rename_all = "kebab-case")]
enum Cell {
    Rejects,
    ChangesData,
    TooOld { needs: String },
    Unconfirmed { needs: String },
    Unknown,
    ReadsCopy,
    Accepts,
}

impl Cell {
    fn of(judgement: &Judgement) -> Self {
        match &judgement.acceptance {
            Acceptance::Rejects { .. } => Self::Rejects,
            Acceptance::TooOld { needs, .. } => Self::TooOld { needs: judgement.spell(needs) },
            _ if judgement.changes_data => Self::ChangesData,
            Acceptance::Unconfirmed { needs } => Self::Unconfirmed { needs: judgement.spell(needs) },
            Acceptance::Unknown => Self::Unknown,
            Acceptance::Accepts if judgement.reads_copy => Self::ReadsCopy,
            Acceptance::Accepts => Self::Accepts,
        }
    }

    fn stands_in_the_way(&self) -> bool {
        matches!(self, Self::Rejects | Self::ChangesData | Self::TooOld { .. })
    }

    fn text(&self) -> String {
        match self {
            Self::Rejects => "no".to_owned(),
            Self::ChangesData => "changes data".to_owned(),
            Self::TooOld { needs } => format!("needs {needs}"),
            Self::Unconfirmed { needs } => format!("from {needs}"),
            Self::Unknown => "?".to_owned(),
            Self::ReadsCopy => "the copy".to_owned(),
            Self::Accepts => "yes".to_owned(),
        }
    }
}

/// One for each tool and version. Those that stand most in the way come first, and those that a language merely
/// implies are left out.
pub fn rows(outlook: &Outlook) -> Vec<ToolRow> {
    let mut rows: Vec<ToolRow> = Vec::new();
    let mut places: FxHashMap<(ToolId, Option<String>, bool), usize> = FxHashMap::default();
    let is_shown =
        |it: &&Judgement| !it.tool_use.origin.is_implied() && !it.tool_use.tool.known().is_some_and(Tool::is_companion);
    for forecast in outlook.of_editions() {
        for judgement in forecast.assessment.judgements.iter().filter(is_shown) {
            let new = ToolRow::of(judgement);
            let place = *places.entry((new.tool.clone(), new.version.clone(), new.latest)).or_insert(rows.len());
            if place == rows.len() {
                rows.push(new);
            }
            let worst = rows[place].editions.entry(forecast.edition).or_insert(Cell::Accepts);
            *worst = Cell::of(judgement).min(worst.clone());
        }
    }
    rows.sort_by_cached_key(|row| {
        let lets_through: Vec<bool> = row.editions.values().map(|it| !it.stands_in_the_way()).collect();
        let is_unknown = row.editions.values().all(|it| *it == Cell::Unknown);
        (lets_through, is_unknown, row.name.clone())
    });
    rows
}

impl ToolRow {
    /// Without any cell yet.
    fn of(Judgement { tool_use, .. }: &Judgement) -> Self {
        let range = tool_use.range();
        let at = tool_use.version.as_ref().and_then(|it| it.at()).or(tool_use.at.as_ref());
        Self {
            name: tool_use.tool.to_string(),
            kind: tool_use.tool.known().map(|tool| tool.kind),
            version: range.lowest().map(ToString::to_string),
            at_least: range.lowest().is_some() && !range.is_exact(),
            latest: range == Range::Latest,
            basis: tool_use.basis(),
            path: at.map(|at| paths::shown(&at.path)),
            line: at.map(|at| at.line),
            editions: BTreeMap::new(),
            tool: tool_use.tool.clone(),
        }
    }

    /// Whether it is a built-in generator that adds nothing to the row of its compiler among `compilers`.
    fn repeats(&self, compilers: &[&Self]) -> bool {
        let is_its_compiler = |other: &Self| other.tool != self.tool && other.tool == self.tool.versioned();
        compilers
            .iter()
            .any(|other| is_its_compiler(other) && (&self.version, &self.editions) == (&other.version, &other.editions))
    }

    fn cells(&self) -> Vec<String> {
        let place =
            self.path.as_ref().zip(self.line).map_or("declared".to_owned(), |(path, line)| format!("{path}:{line}"));
        let version = match (&self.version, self.basis) {
            (Some(version), Some(Basis::Header)) => format!("was {version}"),
            (Some(version), _) if self.at_least => format!("{version}+"),
            (Some(version), _) => version.clone(),
            (None, Some(Basis::Distribution)) => "system's".to_owned(),
            (None, _) if self.latest => "latest".to_owned(),
            (None, _) => "?".to_owned(),
        };
        [self.name.clone(), version, place].into_iter().chain(self.editions.values().map(Cell::text)).collect()
    }
}

pub fn write(out: &mut dyn Write, rows: &[ToolRow]) -> io::Result<()> {
    if rows.is_empty() {
        return writeln!(out, "Tools: none found.");
    }
    let compilers: Vec<&ToolRow> = rows.iter().filter(|row| row.tool.is(Tool::protoc())).collect();
    let rows: Vec<&ToolRow> = rows.iter().filter(|row| !row.repeats(&compilers)).collect();
    let heading =
        ["tool", "version", "found in"].map(str::to_owned).into_iter().chain(EDITIONS.map(|it| it.to_string()));
    let lines: Vec<Vec<String>> =
        [heading.collect()].into_iter().chain(rows.iter().take(MOST_TOOLS).map(|row| row.cells())).collect();
    writeln!(out)?;
    table(out, &lines)?;
    let others: Vec<&str> = rows.iter().skip(MOST_TOOLS).map(|row| row.name.as_str()).collect();
    if others.is_empty() { Ok(()) } else { writeln!(out, "  and {}", printable(&some_of(&others, 4))) }
}
