//! What a rewriting run came to.

use std::collections::BTreeMap;

use serde::Serialize;

use super::print::advice::Told;
use super::print::assessment;
use super::print::{chores, proof, text};
use crate::doctor::assessment::{Assessment, Urgency};
use crate::doctor::chores::Aftermath;
use crate::engine::words::count;
use crate::prove::Conclusion;
use crate::workspace::project::Project;
use crate::workspace::run::Run;

/// What became of the changes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteStatus {
    Written,
    /// Only shown, listed or recorded, as was asked.
    Pending,
    /// Not written, because something was refused.
    Withheld,
}

/// What keeps a run from writing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// Some files are refused, and `--keep-going` would do the others.
    Refusals,
    Proof(Conclusion),
}

#[derive(Serialize)]
pub struct RunReport<'a> {
    files: Vec<FileStatus<'a>>,
    summary: Summary<'a>,
    /// What is left to do, in order.
    chores: Vec<Told>,
    #[serde(skip)]
    assessment: &'a Assessment,
}

#[derive(Serialize)]
struct FileStatus<'a> {
    path: &'a str,
    status: &'static str,
}

#[derive(Serialize)]
struct Summary<'a> {
    changed: usize,
    unchanged: usize,
    refused: usize,
    written: bool,
    /// How many files gain each import.
    imports_added: BTreeMap<&'a str, usize>,
    /// The oldest protoc that compiles the changed files and generates their languages.
    protoc: Option<u64>,
}

impl<'a> RunReport<'a> {
    pub fn new(
        project: &'a Project,
        run: &'a Run,
        assessment: &'a Assessment,
        aftermath: &Aftermath,
        write_status: WriteStatus,
    ) -> Self {
        let targets = &project.targets;
        let chores = if write_status == WriteStatus::Withheld { Vec::new() } else { aftermath.chores(project) };
        let changed = run.changed().count();
        let refused = run.files.iter().filter(|file| file.is_refused()).count();
        let mut imports_added: BTreeMap<&str, usize> = BTreeMap::new();
        run.changed()
            .flat_map(|(_, file)| &file.added_imports)
            .for_each(|path| *imports_added.entry(path).or_default() += 1);
        let protoc = assessment.protoc;
        let files = targets.iter().zip(&run.files).map(|(target, file)| FileStatus {
            path: &target.name,
            status: match (file.is_refused(), file.changes()) {
                (true, _) => "refused",
                (_, true) if write_status == WriteStatus::Written => "changed",
                (_, true) => "would-change",
                (_, false) => "unchanged",
            },
        });
        let (unchanged, written) = (targets.len() - changed - refused, write_status == WriteStatus::Written);
        Self {
            files: files.collect(),
            chores: chores.iter().map(chores::chore).collect(),
            assessment,
            summary: Summary { changed, unchanged, refused, written, imports_added, protoc },
        }
    }

    pub fn text(&self, write_status: WriteStatus, stop: Option<Stop>) -> String {
        let Summary { changed, unchanged, refused, written, imports_added, protoc } = &self.summary;
        let verb = if *written { "changed" } else { "would change" };
        let mut text = format!("{} {verb}, {unchanged} left alone, {refused} refused.\n", count(*changed, "file"));
        if let Some(Stop::Proof(conclusion)) = stop {
            return text + &format!("Nothing was written: {}.\n", proof::conclusion(conclusion));
        }
        if write_status == WriteStatus::Withheld {
            let hint = if *changed > 0 && stop == Some(Stop::Refusals) {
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
            let hint =
                self.assessment.protoc_for_hint.map(|(language, later)| format!(" ({later} to generate {language})"));
            text += &format!("The result needs protoc {version} or later{}.\n", hint.unwrap_or_default());
        }
        let (advisable, needed): (Vec<_>, Vec<_>) =
            self.assessment.actions.iter().partition(|it| it.urgency() == Urgency::Advisable);
        for (heading, actions) in
            [("Before the project builds again", needed), ("So that no install gets too old a version", advisable)]
        {
            if !actions.is_empty() {
                text += &format!(
                    "\n{heading}:\n{}",
                    text::list(&actions.into_iter().map(assessment::action).collect::<Vec<Told>>())
                );
            }
        }
        if !self.chores.is_empty() {
            text +=
                &format!("\nLeft to do{}:\n{}", if *written { "" } else { " afterwards" }, text::list(&self.chores));
        }
        text
    }
}
