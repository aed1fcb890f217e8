//! What a migration would do to a project, found out by trying each edition without writing.

pub mod assessment;
pub mod chores;
mod fix;
mod forecast;
mod pins;
mod proposal;
mod scan;

use std::collections::BTreeMap;

pub use fix::{Fix, Left, Raised, ReasonToLeave};
pub use forecast::Forecast;
pub use pins::Pin;
pub use proposal::{ForeignFiles, LanguageProposal};

use crate::doctor::chores::Chore;
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::workspace::project::Setup;
use crate::workspace::project::hints::Hints;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Progress;
use scan::Census;

/// The editions that a project can be asked to take.
pub const EDITIONS: [Edition; 3] = [Edition::E2023, Edition::E2024, Edition::E2026];

/// The edition to suggest unasked: the first that keeps every language at no cost.
const USUAL: Edition = Edition::E2024;

pub struct Diagnosis {
    /// How many files are in each syntax or edition.
    pub files_by_edition: BTreeMap<Edition, usize>,
    /// How many do not parse.
    pub unreadable: usize,
    pub outlook: Outlook,
    pub languages: LanguageProposal,
    pub foreign: Vec<ForeignFiles>,
    pub pins: Vec<Pin>,
    /// What each file that parses shows of its tools.
    pub hints: Vec<(FileId, Hints)>,
    /// What is left to do after the upgrade to the target.
    pub chores: Vec<Chore>,
    /// The imports that are not found.
    pub missing_imports: Vec<String>,
}

/// The upgrade that is proposed, at each edition.
pub struct Outlook {
    pub forecasts: Vec<Forecast>,
    /// The edition that was asked about, or else the one to go for.
    pub target: Edition,
}

impl Outlook {
    fn new(workspace: &Workspace, census: &Census, asked: Option<Edition>, progress: &dyn Progress) -> Self {
        let editions = asked.into_iter().filter(|edition| !EDITIONS.contains(edition)).chain(EDITIONS);
        let forecasts = Forecast::of_each(workspace, census, &Vec::from_iter(editions), progress);
        let mut outlook = Self { forecasts, target: USUAL };
        let reached = census.files.iter().map(|file| file.footprint.from).filter(|it| EDITIONS.contains(it)).max();
        let fitting = outlook.highest_unobstructed().unwrap_or(USUAL).min(USUAL).max(reached.unwrap_or(EDITIONS[0]));
        outlook.target = asked.unwrap_or(fitting);
        outlook
    }

    pub fn of_target(&self) -> &Forecast {
        self.forecasts.iter().find(|it| it.edition == self.target).unwrap_or(&self.forecasts[0])
    }

    /// Those of [`EDITIONS`].
    pub fn of_editions(&self) -> impl DoubleEndedIterator<Item = &Forecast> {
        self.forecasts.iter().filter(|it| EDITIONS.contains(&it.edition))
    }

    /// The highest edition that nothing is known to stand in the way of.
    pub fn highest_unobstructed(&self) -> Option<Edition> {
        self.of_editions().rfind(|it| it.is_unobstructed()).map(|it| it.edition)
    }
}

impl Diagnosis {
    /// The files to leave out. If that were all of them, nothing would be left to migrate, so then it is none.
    pub fn proposed_excludes(&self) -> &[ForeignFiles] {
        proposal::excludes(&self.foreign, self.files_by_edition.values().sum())
    }

    /// Whether the upgrade that is judged needs `doctor --save` first.
    pub fn has_proposals(&self) -> bool {
        self.languages.saves_lines() || !self.proposed_excludes().is_empty()
    }
}

/// `asked` is the edition from `--to` or the settings. What is judged is the upgrade with the proposals in force.
pub fn examine(given: &Workspace, asked: Option<Edition>, progress: &dyn Progress) -> Result<Diagnosis, Finding> {
    let whole = Census::take(given, progress);
    let foreign = proposal::foreign_files(&given.project, &whole);
    let left_out = proposal::excludes(&foreign, whole.files.len());
    let own_files = if left_out.is_empty() {
        None
    } else {
        Some(Examined::open(given, &whole, proposal::without(&given.project.setup, left_out))?)
    };
    let (workspace, census) = own_files.as_ref().map_or((given, &whole), |it| (&it.workspace, &it.census));

    let mut languages = proposal::languages(&workspace.project, census);
    let outlook = with_fewest_lines(workspace, census, &mut languages, asked, progress)?;
    Ok(Diagnosis {
        files_by_edition: whole.by_edition(),
        unreadable: given.project.targets.len() - whole.files.len(),
        pins: pins::left(workspace, census, progress),
        chores: outlook.of_target().aftermath.chores(&workspace.project),
        hints: whole.files.iter().map(|file| (file.id, file.hints.clone())).collect(),
        missing_imports: census.missing_imports(),
        outlook,
        languages,
        foreign,
    })
}

/// The project under a setup that is proposed.
struct Examined {
    workspace: Workspace,
    census: Census,
}

impl Examined {
    fn open(given: &Workspace, census: &Census, setup: Setup) -> Result<Self, Finding> {
        let workspace = given.reopen(setup)?;
        Ok(Self { census: census.moved(&given.project, &workspace.project), workspace })
    }
}

/// The outlook with the languages named, if that makes the diff smaller. It fills in the lines of `proposal`.
fn with_fewest_lines(
    workspace: &Workspace,
    census: &Census,
    proposal: &mut LanguageProposal,
    asked: Option<Edition>,
    progress: &dyn Progress,
) -> Result<Outlook, Finding> {
    if proposal.could_save_lines(census) {
        let setup = Setup { languages: Languages(Some(proposal.found.clone())), ..workspace.project.setup.clone() };
        let named = Examined::open(workspace, census, setup)?;
        let outlook = Outlook::new(&named.workspace, &named.census, asked, progress);
        proposal.added_lines_if_named = outlook.of_target().added_lines(&named.workspace);
        proposal.added_lines = forecast::lines_added_by_upgrade(workspace, outlook.target, progress);
        if proposal.saves_lines() {
            return Ok(outlook);
        }
    }
    let outlook = Outlook::new(workspace, census, asked, progress);
    proposal.added_lines = outlook.of_target().added_lines(workspace);
    proposal.added_lines_if_named = proposal.added_lines;
    Ok(outlook)
}
