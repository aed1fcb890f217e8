//! The summary that ends a rewriting command, as text and as JSON.

use std::collections::BTreeMap;

use serde::Serialize;

use super::print::advice::{Advice, bulleted_list};
use super::print::assessment;
use super::print::new_defaults::{self, ApiChangeReport, KeptPinsReport};
use super::print::{chores, proof};
use crate::doctor::assessment::{Assessment, Urgency};
use crate::doctor::chores::Chore;
use crate::engine::words::count;
use crate::prove::Conclusion;
use crate::workspace::project::Project;
use crate::workspace::run::Run;

/// Whether a command wrote its changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteStatus {
    Written,
    /// The user asked only for a diff, a check or a change spec, so the changes are yet to be written.
    Pending,
    /// An error, a refused schema, a failed proof or a failed test stopped the writing. A rewrite has then kept no
    /// change, while `export` may have written some of its files.
    Withheld,
}

/// Why a rewriting command wrote nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteBlocker {
    /// Some schemas are refused, and `--keep-going` would write the others.
    Refusals,
    /// `--prove` failed, or could prove nothing.
    Proof(Conclusion),
    /// The command of `--test` did not pass.
    Test,
}

/// The result of a rewriting command. The field names are those of the JSON output.
#[derive(Serialize)]
pub struct RunReport<'a> {
    files: Vec<RewrittenFileStatus<'a>>,
    summary: RunTotals<'a>,
    /// What the user has left to do after the rewrite, in order.
    chores: Vec<Advice>,
    /// The pins that `--accept all` or `unset all` keeps.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pins: Vec<KeptPinsReport>,
    /// What the defaults that the run takes do to generated code, to data and to importers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    api_changes: Vec<ApiChangeReport>,
    #[serde(skip)]
    assessment: &'a Assessment,
    /// Whether the command of `--test` has passed on the written files.
    #[serde(skip)]
    pub is_tested: bool,
}

/// What a rewriting command did to one schema, as an entry of `files` in the JSON output.
#[derive(Serialize)]
struct RewrittenFileStatus<'a> {
    path: &'a str,
    /// One of `changed`, `would-change`, `unchanged`, `refused` and `turned-down`.
    status: &'static str,
}

/// The totals of a rewriting command, as the field `summary` of the JSON output.
#[derive(Serialize)]
struct RunTotals<'a> {
    changed: usize,
    unchanged: usize,
    refused: usize,
    /// How many schemas the search of `--test` left as they were.
    #[serde(skip_serializing_if = "is_zero")]
    turned_down: usize,
    written: bool,
    /// How many schemas gain an import of each feature file, by the import's path.
    imports_added: BTreeMap<&'a str, usize>,
    /// The oldest major version of protoc that compiles the changed schemas and generates their languages.
    protoc: Option<u64>,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

impl<'a> RunReport<'a> {
    pub fn new(
        project: &'a Project,
        run: &'a Run,
        assessment: &'a Assessment,
        chores: &[Chore],
        write_status: WriteStatus,
    ) -> Self {
        let targets = &project.targets;
        let changed = run.changed().count();
        let refused = run.files.iter().filter(|file| file.is_refused()).count();
        let turned_down = run.files.iter().filter(|file| file.is_held_back && !file.is_refused()).count();
        let mut imports_added: BTreeMap<&str, usize> = BTreeMap::new();
        for path in run.changed().flat_map(|(_, file)| &file.added_imports) {
            *imports_added.entry(path).or_default() += 1;
        }
        let protoc = assessment.protoc;
        let files = targets.iter().zip(&run.files).map(|(target, file)| RewrittenFileStatus {
            path: &target.name,
            status: match (file.is_refused(), file.will_change()) {
                (true, _) => "refused",
                (_, true) if write_status == WriteStatus::Written => "changed",
                (_, true) => "would-change",
                (_, false) if file.is_held_back => "turned-down",
                (_, false) => "unchanged",
            },
        });
        let (unchanged, written) =
            (targets.len() - changed - refused - turned_down, write_status == WriteStatus::Written);
        Self {
            files: files.collect(),
            chores: chores.iter().map(chores::describe_chore).collect(),
            pins: new_defaults::kept_pins(run),
            api_changes: run.consequences().iter().map(ApiChangeReport::new).collect(),
            assessment,
            is_tested: false,
            summary: RunTotals { changed, unchanged, refused, turned_down, written, imports_added, protoc },
        }
    }

    /// Returns the summary for a terminal: the counts, and then why nothing was written or what the build still needs.
    pub fn text(&self, write_status: WriteStatus, stop: Option<WriteBlocker>) -> String {
        let RunTotals { changed, unchanged, refused, turned_down, written, imports_added, protoc } = &self.summary;
        let verb = if *written { "changed" } else { "would change" };
        let mut text = format!("{} {verb}, {unchanged} left alone, {refused} refused", count(*changed, "file"));
        text += &if *turned_down > 0 { format!(", {turned_down} turned down.\n") } else { ".\n".to_owned() };
        if stop == Some(WriteBlocker::Test) {
            return text + &new_defaults::to_text(&[], &self.api_changes);
        }
        if let Some(WriteBlocker::Proof(conclusion)) = stop {
            return text + &format!("Nothing was written: {}.\n", proof::conclusion(conclusion));
        }
        if write_status == WriteStatus::Withheld {
            let hint = if *changed > 0 && stop == Some(WriteBlocker::Refusals) {
                " `--keep-going` does the files that are not refused."
            } else {
                ""
            };
            return text + &format!("Nothing was written.{hint}\n");
        }
        if !imports_added.is_empty() {
            text += "Feature imports added:\n";
            imports_added.iter().for_each(|(path, files)| text += &format!("  {path} in {}\n", count(*files, "file")));
        }
        if let Some(version) = protoc {
            let hinted = self.assessment.protoc_for_hinted_language;
            let hint = hinted.map(|(language, later)| format!(" ({later} to generate {language})"));
            text += &format!("The result needs protoc {version} or later{}.\n", hint.unwrap_or_default());
        }
        text += &new_defaults::to_text(&self.pins, &self.api_changes);
        let (advisable, needed): (Vec<_>, Vec<_>) =
            self.assessment.actions.iter().partition(|it| it.urgency() == Urgency::Advisable);
        let heading = if self.is_tested {
            "The command passed, but the build files suggest that other builds need this"
        } else {
            "Before the project builds again"
        };
        for (heading, actions) in [(heading, needed), ("So that no install gets too old a version", advisable)] {
            text += &bulleted_list(heading, &Vec::from_iter(actions.into_iter().map(assessment::describe_action)));
        }
        text + &bulleted_list(if *written { "Left to do" } else { "Left to do afterwards" }, &self.chores)
    }
}
