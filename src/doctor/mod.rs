//! The `doctor` command: finds out what a migration would do to a project by trying each edition without writing.

pub mod assessment;
pub mod chores;
mod fix;
mod forecast;
mod pins;
mod project_commands;
mod proposal;
mod scan;

use std::collections::BTreeMap;

pub use fix::{AppliedBump, FixPlan, SkipReason, SkippedBump};
pub use forecast::{EDITIONS, Forecast, Forecasts, UpgradeRequest, WaysToMigrate};
pub use pins::PinnedFeature;
pub use project_commands::ProjectCommands;
pub use proposal::{ForeignFiles, LanguageProposal};

use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::workspace::project::Setup;
use crate::workspace::project::hints::SchemaHints;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Progress;
use chores::Chore;
use scan::ScannedWorkspace;

/// Everything that `doctor` finds out about a project: its schemas today, and what an upgrade to each edition takes.
pub struct Diagnosis {
    /// The number of target schemas in each syntax or edition.
    pub files_by_edition: BTreeMap<Edition, usize>,
    /// The number of target schemas that do not parse.
    pub unreadable_files: usize,
    pub forecasts: Forecasts,
    /// How the upgrade to the target edition differs with and without `--accept all`, if there is a choice to make.
    pub ways_to_migrate: Option<WaysToMigrate>,
    pub languages: LanguageProposal,
    /// The schemas that look vendored or generated.
    pub foreign: Vec<ForeignFiles>,
    /// The features that the schemas set today, with the cheapest to remove first.
    pub pins: Vec<PinnedFeature>,
    /// For each schema that parses, the languages and tools that its own options and imports point to.
    pub hints: Vec<(FileId, SchemaHints)>,
    /// What the user has left to do after the upgrade to the target edition, such as regenerating code.
    pub chores: Vec<Chore>,
    /// The commands to offer for `--test`.
    pub project_commands: ProjectCommands,
    /// The import paths that no import root has.
    pub missing_imports: Vec<String>,
}

impl Diagnosis {
    /// Returns the vendored and generated schemas that the user is advised to exclude, unless no schema would remain.
    pub fn proposed_excludes(&self) -> &[ForeignFiles] {
        proposal::proposed_excludes(&self.foreign, self.files_by_edition.values().sum())
    }

    /// Whether the forecasts assume a language list or excludes that `doctor --save` has yet to write to the settings.
    pub fn has_proposals(&self) -> bool {
        self.languages.saves_lines() || !self.proposed_excludes().is_empty()
    }
}

/// Diagnoses the project as it would be with the proposed excludes and languages in its settings.
pub fn diagnose(
    workspace: &Workspace,
    request: &UpgradeRequest,
    progress: &dyn Progress,
) -> Result<Diagnosis, Finding> {
    let full_scan = ScannedWorkspace::new(workspace, progress);
    let upgrade = Step::Upgrade(workspace.project.setup.upgrade_to(Edition::E2024));
    if let Some(error) = upgrade.unknown_feature(&workspace.sources.registry.everything()) {
        return Err(error.into());
    }
    let foreign = proposal::foreign_files(&full_scan);
    let reduced_workspace = match proposal::proposed_excludes(&foreign, full_scan.schemas.len()) {
        [] => None,
        excludes => Some(workspace.reopen(proposal::setup_excluding(&workspace.project.setup, excludes))?),
    };
    let reduced_scan = reduced_workspace.as_ref().map(|reduced| full_scan.reuse_for(reduced));
    let scan = reduced_scan.as_ref().unwrap_or(&full_scan);

    let mut languages = LanguageProposal::new(scan);
    let (forecasts, ways_to_migrate) = forecast_smaller_diff(scan, &mut languages, request, progress)?;
    Ok(Diagnosis {
        files_by_edition: full_scan.count_by_edition(),
        unreadable_files: workspace.project.targets.len() - full_scan.schemas.len(),
        pins: pins::pinned_features(scan, progress),
        chores: forecasts.for_target().chore_inputs.find_chores(&scan.workspace.project),
        hints: full_scan.schemas.iter().map(|schema| (schema.id, schema.hints.clone())).collect(),
        project_commands: ProjectCommands::find(&forecasts.for_target().chore_inputs, &scan.workspace.project),
        missing_imports: scan.missing_imports(),
        forecasts,
        ways_to_migrate,
        languages,
        foreign,
    })
}

/// Forecasts the upgrades for just the languages in `proposal` if that makes the diff smaller, and otherwise for the
/// project as it is. Fills in the two line counts of `proposal`, and compares the two ways to the target edition.
///
/// Each edition is assessed once, unless naming the languages looks promising and then saves no line. The first
/// forecasts are needed even then, since they decide which edition's diffs to compare.
fn forecast_smaller_diff(
    scan: &ScannedWorkspace,
    proposal: &mut LanguageProposal,
    request: &UpgradeRequest,
    progress: &dyn Progress,
) -> Result<(Forecasts, Option<WaysToMigrate>), Finding> {
    let workspace = scan.workspace;
    if proposal.could_save_lines(scan) {
        let languages = Languages(Some(proposal.found.clone()));
        let narrowed = workspace.reopen(Setup { languages, ..workspace.project.setup.clone() })?;
        let forecasts = Forecasts::new(&scan.reuse_for(&narrowed), request, progress);
        proposal.added_lines_if_named = forecasts.for_target().added_lines(&narrowed);
        proposal.added_lines = forecast::lines_added_by_upgrade(workspace, forecasts.target, request, progress);
        if proposal.saves_lines() {
            let ways = WaysToMigrate::compare(
                &narrowed,
                forecasts.for_target(),
                proposal.added_lines_if_named,
                request,
                progress,
            );
            return Ok((forecasts, ways));
        }
    }
    let forecasts = Forecasts::new(scan, request, progress);
    proposal.added_lines = forecasts.for_target().added_lines(workspace);
    proposal.added_lines_if_named = proposal.added_lines;
    let ways = WaysToMigrate::compare(workspace, forecasts.for_target(), proposal.added_lines, request, progress);
    Ok((forecasts, ways))
}
