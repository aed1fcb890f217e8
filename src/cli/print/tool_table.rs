//! The table in the doctor's report that shows, for each of the project's tools, whether it accepts each edition.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{printable, write_table};
use crate::doctor::assessment::ToolCompatibility;
use crate::doctor::{EDITIONS, Forecasts};
use crate::engine::syntax::Edition;
use crate::engine::words::some_of;
use crate::system::disk::paths;
use crate::tools::inventory::ToolUse;
use crate::tools::manifests::Basis;
use crate::tools::table::{Acceptance, Tool, ToolId, ToolKind, VersionRange};

const MAX_ROWS: usize = 14;

/// One tool at one version in the doctor's table. The field names are those of `tools` in the JSON output.
#[derive(Serialize)]
pub struct ToolRow {
    name: String,
    /// Whether the tool is a compiler, a generator and so on. `None` for a plugin that protolift does not know.
    kind: Option<ToolKind>,
    /// The tool's exact version, or the lowest that its range allows. `None` if neither is known.
    version: Option<String>,
    /// Whether `version` is only the lower bound of a range, so that the build may get a later version.
    at_least: bool,
    /// Whether the build installs whichever release of the tool is the newest, as with `@latest`.
    latest: bool,
    /// Where the tool's version is known from, such as a manifest or the header of generated code.
    basis: Option<Basis>,
    /// The file that gives the tool's version, or else the file that names the tool. `None` if no file does either, as
    /// for a tool that only `--tool` names.
    path: Option<String>,
    line: Option<usize>,
    editions: BTreeMap<Edition, ToolCell>,
    #[serde(skip)]
    tool: ToolId,
}

/// A cell of the doctor's table: whether one tool at one version accepts one edition, going by the worst of its uses.
/// The variants are ordered from worst to best. `needs` is the first version that is known to accept the edition.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "verdict", rename_all = "kebab-case")]
enum ToolCell {
    Rejects,
    /// The tool is not known to reject the edition, but has a known quirk by which its code would send or read other
    /// data after the migration.
    ChangesData,
    TooOld {
        needs: String,
    },
    /// The tool's version is known neither to be new enough for the edition nor to be too old.
    Unconfirmed {
        needs: String,
    },
    Unknown,
    /// The tool reads an exported copy of the schemas in an older syntax or edition, and accepts that copy.
    ReadsCopy,
    Accepts,
}

impl ToolCell {
    fn of(compatibility: &ToolCompatibility) -> Self {
        match &compatibility.acceptance {
            Acceptance::Rejects { .. } => Self::Rejects,
            Acceptance::TooOld { needs, .. } => Self::TooOld { needs: compatibility.to_manifest_string(needs) },
            _ if compatibility.changes_data => Self::ChangesData,
            Acceptance::Unconfirmed { needs } => Self::Unconfirmed { needs: compatibility.to_manifest_string(needs) },
            Acceptance::Unknown => Self::Unknown,
            Acceptance::Accepts if compatibility.reads_export => Self::ReadsCopy,
            Acceptance::Accepts => Self::Accepts,
        }
    }

    fn is_blocking(&self) -> bool {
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

/// Returns one row for each tool and version, with the tools that block the earliest editions first. Tools that are
/// only assumed because their language is generated, and libraries that never see a schema, such as grpcio, get no row.
pub fn rows(forecasts: &Forecasts) -> Vec<ToolRow> {
    let mut rows: Vec<ToolRow> = Vec::new();
    let mut indexes: FxHashMap<(ToolId, Option<String>, bool), usize> = FxHashMap::default();
    let is_shown = |it: &&ToolCompatibility| {
        !it.tool_use.reason.is_implied() && !it.tool_use.tool.known().is_some_and(Tool::is_support_library)
    };
    for forecast in forecasts.for_standard_editions() {
        for compatibility in forecast.assessment.tools.iter().filter(is_shown) {
            let new = ToolRow::new(&compatibility.tool_use);
            let index = *indexes.entry((new.tool.clone(), new.version.clone(), new.latest)).or_insert(rows.len());
            if index == rows.len() {
                rows.push(new);
            }
            let worst = rows[index].editions.entry(forecast.edition).or_insert(ToolCell::Accepts);
            *worst = ToolCell::of(compatibility).min(worst.clone());
        }
    }
    rows.sort_by_cached_key(|row| {
        let allows_editions: Vec<bool> = row.editions.values().map(|it| !it.is_blocking()).collect();
        let is_unknown = row.editions.values().all(|it| *it == ToolCell::Unknown);
        (allows_editions, is_unknown, row.name.clone())
    });
    rows
}

impl ToolRow {
    /// Returns the row for the tool and version of `tool_use`, without any cell for an edition yet.
    fn new(tool_use: &ToolUse) -> Self {
        let range = tool_use.range();
        let at = tool_use.version.as_ref().and_then(|it| it.at()).or(tool_use.at.as_ref());
        Self {
            name: tool_use.tool.to_string(),
            kind: tool_use.tool.known().map(|tool| tool.kind),
            version: range.lowest().map(ToString::to_string),
            at_least: range.lowest().is_some() && !range.is_exact(),
            latest: range == VersionRange::Latest,
            basis: tool_use.version_source(),
            path: at.map(|at| paths::display(&at.path)),
            line: at.map(|at| at.line),
            editions: BTreeMap::new(),
            tool: tool_use.tool.clone(),
        }
    }

    /// Whether this is the row of a generator built into protoc, such as `--java_out`, with the same version and cells
    /// as one of protoc's rows in `compilers`.
    fn repeats_compiler(&self, compilers: &[&Self]) -> bool {
        let is_its_compiler = |other: &Self| other.tool != self.tool && other.tool == self.tool.version_owner();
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
        [self.name.clone(), version, place].into_iter().chain(self.editions.values().map(ToolCell::text)).collect()
    }
}

/// Writes the first `MAX_ROWS` of `rows` as a table, and then the names of a few more. Leaves out a generator that is
/// built into protoc if its row would only repeat protoc's.
pub fn write(out: &mut dyn Write, rows: &[ToolRow]) -> io::Result<()> {
    if rows.is_empty() {
        return writeln!(out, "Tools: none found.");
    }
    let compilers: Vec<&ToolRow> = rows.iter().filter(|row| row.tool.is(Tool::protoc())).collect();
    let rows: Vec<&ToolRow> = rows.iter().filter(|row| !row.repeats_compiler(&compilers)).collect();
    let heading =
        ["tool", "version", "found in"].map(str::to_owned).into_iter().chain(EDITIONS.map(|it| it.to_string()));
    let lines: Vec<Vec<String>> =
        [heading.collect()].into_iter().chain(rows.iter().take(MAX_ROWS).map(|row| row.cells())).collect();
    writeln!(out)?;
    write_table(out, &lines)?;
    let others: Vec<&str> = rows.iter().skip(MAX_ROWS).map(|row| row.name.as_str()).collect();
    if others.is_empty() { Ok(()) } else { writeln!(out, "  and {}", printable(&some_of(&others, 4))) }
}
