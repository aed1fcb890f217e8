//! What a migration would do to a project, found out by trying each edition without writing.

mod census;
mod pins;
mod proposal;
mod tools;
mod trial;

use std::collections::BTreeMap;

use serde::Serialize;

pub use pins::Pin;
pub use proposal::{ForeignFiles, LanguageProposal};
pub use tools::{Acceptance, ToolRow};
pub use trial::Trial;

use crate::finding::Finding;
use crate::run::Workspace;
use crate::sources::Progress;
use crate::syntax::Edition;
use census::Census;

/// The editions that a project can be asked to take.
pub const EDITIONS: [Edition; 3] = [Edition::E2023, Edition::E2024, Edition::E2026];

/// The edition to suggest unasked: the first that keeps every language at no cost.
const USUAL: Edition = Edition::E2024;

/// Its field names are the JSON output.
#[derive(Serialize)]
pub struct Diagnosis {
    /// How many files are in each syntax or edition.
    pub files_by_edition: BTreeMap<Edition, usize>,
    /// The files that do not parse.
    pub unreadable: usize,
    pub tools: Vec<ToolRow>,
    pub editions: Vec<Trial>,
    /// The highest edition that nothing is known to stand in the way of.
    pub ready_for: Option<Edition>,
    /// The edition that was asked about, or else the one to go for.
    pub target: Edition,
    pub languages: LanguageProposal,
    pub foreign: Vec<ForeignFiles>,
    pub pins: Vec<Pin>,
}

impl Diagnosis {
    pub fn trial(&self, edition: Edition) -> Option<&Trial> {
        self.editions.iter().find(|trial| trial.edition == edition)
    }

    /// The files to leave out. If that were all of them, nothing would be left to migrate, so then it is none.
    pub fn proposed_excludes(&self) -> &[ForeignFiles] {
        let foreign: usize = self.foreign.iter().map(|it| it.files).sum();
        if foreign < self.files_by_edition.values().sum() { &self.foreign } else { &[] }
    }

    /// The first edition beyond the one that the project is ready for.
    pub fn next(&self) -> Option<&Trial> {
        self.editions.iter().find(|trial| trial.edition >= EDITIONS[0] && Some(trial.edition) > self.ready_for)
    }
}

/// `asked` is the edition from `--to` or the settings.
pub fn examine(workspace: &Workspace, asked: Option<Edition>, progress: &dyn Progress) -> Result<Diagnosis, Finding> {
    let census = Census::take(workspace, progress);
    let other = asked.filter(|edition| !EDITIONS.contains(edition));
    let trials: Vec<Trial> =
        other.into_iter().chain(EDITIONS).map(|to| Trial::run(workspace, &census, to, progress)).collect();
    let ready_for =
        trials.iter().rfind(|trial| trial.edition >= EDITIONS[0] && trial.is_ready).map(|trial| trial.edition);
    let reached =
        census.files.iter().map(|file| file.footprint.from).filter(|edition| EDITIONS.contains(edition)).max();
    let target = asked.unwrap_or_else(|| ready_for.unwrap_or(USUAL).min(USUAL).max(reached.unwrap_or(EDITIONS[0])));

    let foreign = proposal::foreign_files(&workspace.project, &census);
    let added_lines =
        trials.iter().find(|trial| trial.edition == target).map_or(0, |trial| trial.added_lines(workspace));
    Ok(Diagnosis {
        files_by_edition: census.by_edition(),
        unreadable: workspace.project.targets.len() - census.files.len(),
        tools: tools::rows(&trials),
        languages: proposal::languages(workspace, &census, target, added_lines, progress)?,
        pins: pins::left(&census, &workspace.sources.registry.everything()),
        editions: trials,
        ready_for,
        target,
        foreign,
    })
}
