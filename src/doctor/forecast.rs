//! Dry runs of the upgrade to each edition, and the choice of the edition to recommend.

use std::collections::BTreeSet;

use super::assessment::{
    AssessedSchema, Assessment, AssessmentPurpose, BuildAction, EvidenceGap, Urgency, Verdict, changed_schemas,
    tool_warnings,
};
use super::chores::ChoreInputs;
use super::scan::ScannedWorkspace;
use crate::engine::consequences::Consequence;
use crate::engine::diagnostic::Code;
use crate::engine::features::{FeatureQuery, Hazard};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::passes::Migration;
use crate::engine::rewrite::{Patch, unified_diff};
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::workspace::export;
use crate::workspace::run::{Run, RunOptions, Workspace, run_trials};
use crate::workspace::sources::Progress;

/// The editions that the doctor always forecasts, oldest first.
pub const EDITIONS: [Edition; 3] = [Edition::E2023, Edition::E2024, Edition::E2026];

/// The edition to recommend if the user names none: the first that keeps every language's generated code at no cost.
const PREFERRED_EDITION: Edition = Edition::E2024;

/// The upgrade that the user asks the doctor about, as far as the project's setup does not describe it.
#[derive(Clone)]
pub struct UpgradeRequest {
    /// The edition from `--to` or the settings. Without it, the doctor picks the target edition.
    pub edition: Option<Edition>,
    /// The formats that `--allow-unsafe-*` flags let the upgrade change.
    pub allowed: BTreeSet<Hazard>,
}

/// The size and the effects of the two ways to upgrade: keeping every old default, or with `--accept all`.
pub struct WaysToMigrate {
    pub lines_added_keeping_all: usize,
    pub lines_added_accepting_all: usize,
    /// What `--accept all` does to generated code, to data and to importers.
    pub consequences: Vec<Consequence>,
}

impl WaysToMigrate {
    /// Compares both ways to the edition of `forecast`, whose diff adds `added_lines`. If the forecast is for one of the
    /// two ways, only the other gets a dry run. Returns `None` if there is no choice to make.
    pub(super) fn compare(
        workspace: &Workspace,
        forecast: &Forecast,
        added_lines: usize,
        request: &UpgradeRequest,
        progress: &dyn Progress,
    ) -> Option<Self> {
        if forecast.changed_files == 0 || forecast.is_dead_end() {
            return None;
        }
        let (setup, edition) = (&workspace.project.setup, forecast.edition);
        let try_out = |migration: Migration| {
            let run = dry_run_upgrades(workspace, [migration], request, progress).pop()?;
            Some((run.consequences(), count_added_lines(workspace, &into_patches(run))))
        };
        let (_, keeping) = if setup.accept.is_empty() {
            (Vec::new(), added_lines)
        } else {
            try_out(Migration::new(edition, Vec::new()))?
        };
        let (consequences, accepting) = if setup.upgrade_to(edition).all.is_some() {
            (forecast.consequences.clone(), added_lines)
        } else {
            try_out(Migration::upgrade(edition, &[FeatureQuery::all()], &setup.except))?
        };
        (accepting != keeping || !consequences.is_empty()).then_some(Self {
            lines_added_keeping_all: keeping,
            lines_added_accepting_all: accepting,
            consequences,
        })
    }
}

/// The forecast of an upgrade to each edition, and which of these editions is the target.
pub struct Forecasts {
    /// A forecast for each of [`EDITIONS`]. A requested edition that is not among them comes first.
    pub all: Vec<Forecast>,
    /// The edition that the user requested, or else the edition that the doctor recommends.
    pub target: Edition,
}

impl Forecasts {
    pub(super) fn new(scan: &ScannedWorkspace, request: &UpgradeRequest, progress: &dyn Progress) -> Self {
        let requested = request.edition;
        let editions = Vec::from_iter(requested.into_iter().filter(|it| !EDITIONS.contains(it)).chain(EDITIONS));
        let migrations = editions.iter().map(|&edition| scan.workspace.project.setup.upgrade_to(edition));
        let runs = editions.iter().zip(dry_run_upgrades(scan.workspace, migrations, request, progress));
        let mut all: Vec<Forecast> = runs.map(|(&edition, run)| Forecast::new(scan, edition, request, run)).collect();
        for error in export::dry_run_errors(scan.workspace, progress) {
            all.iter_mut().for_each(|it| it.assessment.gaps.push(EvidenceGap::FailingExport(error.clone())));
        }
        let mut forecasts = Self { all, target: PREFERRED_EDITION };
        forecasts.target = requested.unwrap_or_else(|| forecasts.recommended_edition(scan));
        forecasts
    }

    /// Returns the highest unobstructed edition up to the preferred edition, but never an older one than a schema has.
    fn recommended_edition(&self, scan: &ScannedWorkspace) -> Edition {
        let in_use =
            scan.schemas.iter().map(|schema| schema.footprint.original_edition).filter(|it| EDITIONS.contains(it));
        let reachable = self.highest_unobstructed().unwrap_or(PREFERRED_EDITION).min(PREFERRED_EDITION);
        in_use.fold(reachable, Edition::max)
    }

    /// Returns the forecast of the upgrade to the target edition.
    pub fn for_target(&self) -> &Forecast {
        self.all.iter().find(|it| it.edition == self.target).unwrap_or(&self.all[0])
    }

    /// Returns the forecasts for [`EDITIONS`], without that for any other edition that the user requested.
    pub fn for_standard_editions(&self) -> impl DoubleEndedIterator<Item = &Forecast> {
        self.all.iter().filter(|it| EDITIONS.contains(&it.edition))
    }

    /// Returns the highest edition that no tool and no schema is known to rule out.
    pub fn highest_unobstructed(&self) -> Option<Edition> {
        self.for_standard_editions().rfind(|it| it.is_unobstructed()).map(|it| it.edition)
    }
}

/// The result of a dry run of the upgrade to one edition.
pub struct Forecast {
    pub edition: Edition,
    /// The number of schemas that the upgrade would change.
    pub changed_files: usize,
    /// The path and the first error of each schema that the upgrade would refuse.
    pub refusals: Vec<(String, Finding)>,
    /// The warnings and notes about the upgrade as a whole, including those about its tools.
    pub remarks: Vec<Finding>,
    pub assessment: Assessment,
    pub(super) chore_inputs: ChoreInputs,
    /// What the defaults that the upgrade takes do to generated code, to data and to importers.
    pub(super) consequences: Vec<Consequence>,
    patches: Vec<(FileId, Patch)>,
}

impl Forecast {
    fn new(scan: &ScannedWorkspace, edition: Edition, request: &UpgradeRequest, mut run: Run) -> Self {
        let (workspace, project) = (scan.workspace, &scan.workspace.project);
        let mut schemas = changed_schemas(project, &run.files);
        // The tools must also accept the schemas that the upgrade leaves as they are.
        for schema in scan.rewritable() {
            let (id, footprint) = (schema.id, &schema.footprint);
            if run.files[id.0].footprint.is_none() && footprint.original_edition < Edition::Unstable {
                schemas.push(AssessedSchema {
                    id,
                    file: &project.targets[id.0],
                    edition,
                    footprint,
                    is_refused: false,
                });
            }
        }
        schemas.sort_by_key(|schema| schema.id);
        let assessment = Assessment::new(workspace, &schemas, AssessmentPurpose::Diagnosis);

        let warnings =
            tool_warnings(workspace, &[Step::Upgrade(project.setup.upgrade_to(edition))], &request.allowed, &run);
        let first_errors = project.targets.iter().zip(&run.files).filter_map(|(target, file)| {
            Some((target.name.clone(), file.findings.iter().find(|it| it.diagnostic.is_error())?.clone()))
        });
        let (refusals, changed) = (first_errors.collect(), run.changed().count());
        Self {
            edition,
            changed_files: changed,
            refusals,
            remarks: [std::mem::take(&mut run.findings), warnings].concat(),
            assessment,
            chore_inputs: ChoreInputs::of(project, &run),
            consequences: run.consequences(),
            patches: into_patches(run),
        }
    }

    pub fn verdict(&self) -> Verdict {
        if !self.refusals.is_empty() || self.assessment.is_blocked() {
            Verdict::Blocked
        } else if self.assessment.gaps.is_empty() {
            Verdict::Ready
        } else {
            Verdict::Unknown
        }
    }

    /// Whether no tool blocks the edition and every schema can be expressed in it. A schema that is refused for being
    /// broken does not count against the edition.
    pub fn is_unobstructed(&self) -> bool {
        let is_due_to_edition =
            |error: &Finding| matches!(error.diagnostic.code, Code::Toolchain | Code::NoEquivalent | Code::WouldBreak);
        !self.assessment.is_blocked() && !self.refusals.iter().any(|(_, error)| is_due_to_edition(error))
    }

    /// Whether editing the build cannot make the upgrade work, because a schema is refused or a tool has to go.
    pub fn is_dead_end(&self) -> bool {
        !self.refusals.is_empty() || self.assessment.actions.iter().any(BuildAction::is_dead_end)
    }

    /// Whether every action that blocks the upgrade is a version bump that `doctor --fix` is likely to manage.
    pub fn is_blocked_only_by_fixable_versions(&self) -> bool {
        let mut blocking = self.assessment.actions.iter().filter(|it| it.urgency() == Urgency::Blocking);
        blocking.all(|action| matches!(action, BuildAction::BumpVersion(bump) if bump.is_fixable()))
    }

    /// Counts the lines that the upgrade's diff adds. `workspace` must be the one that was forecast.
    pub(super) fn added_lines(&self, workspace: &Workspace) -> usize {
        count_added_lines(workspace, &self.patches)
    }
}

/// Counts the lines that the diff of an upgrade to `edition` adds, without assessing any tool.
pub fn lines_added_by_upgrade(
    workspace: &Workspace,
    edition: Edition,
    request: &UpgradeRequest,
    progress: &dyn Progress,
) -> usize {
    let runs = dry_run_upgrades(workspace, [workspace.project.setup.upgrade_to(edition)], request, progress);
    runs.into_iter().map(|run| count_added_lines(workspace, &into_patches(run))).sum()
}

/// Carries out each of `migrations` in memory, and returns one run for each.
fn dry_run_upgrades(
    workspace: &Workspace,
    migrations: impl IntoIterator<Item = Migration>,
    request: &UpgradeRequest,
    progress: &dyn Progress,
) -> Vec<Run> {
    let options = RunOptions { keep_going: true, allowed: request.allowed.clone(), ..RunOptions::default() };
    let trials = migrations.into_iter().map(|migration| (Step::Upgrade(migration), options.clone()));
    run_trials(workspace, &Vec::from_iter(trials), progress)
}

/// Returns the non-empty patches of `run`, including those of schemas that are refused because of a tool.
fn into_patches(run: Run) -> Vec<(FileId, Patch)> {
    let all = run.files.into_iter().enumerate().map(|(index, file)| (FileId(index), file.patch));
    all.filter(|(_, patch)| !patch.is_empty()).collect()
}

fn count_added_lines(workspace: &Workspace, patches: &[(FileId, Patch)]) -> usize {
    let added_to_file = |(id, patch): &(FileId, Patch)| {
        let diff = unified_diff(b"", &workspace.sources.original_text(*id).ok()?, patch);
        // The `+++` line of the diff's header does not count.
        Some(memchr::memmem::find_iter(&diff, b"\n+").count() - 1)
    };
    parallel_map(patches, added_to_file).into_iter().flatten().sum()
}
