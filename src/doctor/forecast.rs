//! An upgrade to one edition that writes nothing.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::scan::Census;
use crate::doctor::assessment::{
    Action, Assessment, ChangedFile, Gap, Search, Urgency, Verdict, changed_files, tool_warnings,
};
use crate::doctor::chores::Aftermath;
use crate::engine::diagnostic::Code;
use crate::engine::finding::Finding;
use crate::engine::passes::Migration;
use crate::engine::rewrite::{Patch, unified_diff};
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::workspace::export;
use crate::workspace::run::{Policy, Run, Workspace, execute_each};
use crate::workspace::sources::Progress;

pub struct Forecast {
    pub edition: Edition,
    pub changed: usize,
    /// The first error of each file that would be refused, with the file's path.
    pub refusals: Vec<(String, Finding)>,
    /// The warnings and notes that are not about one file.
    pub remarks: Vec<Finding>,
    pub assessment: Assessment,
    pub aftermath: Aftermath,
    patches: Vec<(FileId, Patch)>,
}

fn upgrade_to(edition: Edition) -> Step {
    Step::Upgrade(Migration::new(edition, Vec::new()))
}

/// A run to each of `editions`.
fn upgrades(workspace: &Workspace, editions: &[Edition], progress: &dyn Progress) -> Vec<Run> {
    let trial = |&to: &Edition| (upgrade_to(to), Policy { keep_going: true, ..Policy::default() });
    execute_each(workspace, &editions.iter().map(trial).collect::<Vec<(Step, Policy)>>(), progress)
}

/// The patches of `run`, also those that a tool objects to.
fn patches(run: Run) -> Vec<(FileId, Patch)> {
    let all = run.files.into_iter().enumerate().map(|(index, file)| (FileId(index), file.patch));
    all.filter(|(_, patch)| !patch.is_empty()).collect()
}

impl Forecast {
    pub fn of_each(workspace: &Workspace, census: &Census, editions: &[Edition], progress: &dyn Progress) -> Vec<Self> {
        let runs = editions.iter().zip(upgrades(workspace, editions, progress));
        let mut forecasts: Vec<Self> = runs.map(|(&edition, run)| Self::new(workspace, census, edition, run)).collect();
        for error in export::obstacles(workspace, progress) {
            forecasts.iter_mut().for_each(|it| it.assessment.gaps.push(Gap::Export(error.clone())));
        }
        forecasts
    }

    fn new(workspace: &Workspace, census: &Census, edition: Edition, mut run: Run) -> Self {
        let project = &workspace.project;
        // The files that the run leaves as they are need their tools too.
        let left_alone = census
            .rewritable()
            .filter(|it| run.files[it.id.0].footprint.is_none() && it.footprint.from < Edition::Unstable);
        let mut files = changed_files(project, &run.files);
        files.extend(left_alone.map(|it| ChangedFile {
            id: it.id,
            file: &project.targets[it.id.0],
            edition,
            footprint: &it.footprint,
            is_refused: false,
        }));
        files.sort_by_key(|file| file.id);
        let assessment = Assessment::of(workspace, &files, Search::Everywhere);

        let warnings = tool_warnings(workspace, &[upgrade_to(edition)], &BTreeSet::new(), &run);
        let first_errors = project.targets.iter().zip(&run.files).filter_map(|(target, file)| {
            Some((target.name.clone(), file.findings.iter().find(|it| it.diagnostic.is_error())?.clone()))
        });
        let (refusals, changed) = (first_errors.collect(), run.changed().count());
        Self {
            edition,
            changed,
            refusals,
            remarks: [std::mem::take(&mut run.findings), warnings].concat(),
            assessment,
            aftermath: Aftermath::of(project, &run),
            patches: patches(run),
        }
    }

    pub fn verdict(&self) -> Verdict {
        self.assessment.verdict(self.refusals.len())
    }

    /// Whether neither a tool nor the edition itself is known to stand in the way. A broken file does not count.
    pub fn is_unobstructed(&self) -> bool {
        let is_the_edition_s =
            |error: &Finding| matches!(error.diagnostic.code, Code::Toolchain | Code::NoEquivalent | Code::WouldBreak);
        !self.assessment.is_blocked() && !self.refusals.iter().any(|(_, error)| is_the_edition_s(error))
    }

    /// Whether it takes more than edits of the build before the upgrade can be run and committed.
    pub fn is_dead_end(&self) -> bool {
        !self.refusals.is_empty() || self.assessment.actions.iter().any(|action| action.is_dead_end())
    }

    /// Whether nothing blocks it but versions that `doctor --fix` is likely to raise.
    pub fn takes_only_numbers(&self) -> bool {
        let mut blocking = self.assessment.actions.iter().filter(|it| it.urgency() == Urgency::Blocking);
        blocking.all(|action| matches!(action, Action::Raise(raise) if raise.is_only_numbers()))
    }

    pub fn added_lines(&self, workspace: &Workspace) -> usize {
        added_lines(workspace, &self.patches)
    }
}

/// How many lines the diff of an upgrade to `edition` adds.
pub fn lines_added_by_upgrade(workspace: &Workspace, edition: Edition, progress: &dyn Progress) -> usize {
    upgrades(workspace, &[edition], progress).into_iter().map(|run| added_lines(workspace, &patches(run))).sum()
}

fn added_lines(workspace: &Workspace, patches: &[(FileId, Patch)]) -> usize {
    let of_file = |(id, patch): &(FileId, Patch)| {
        let diff = unified_diff(b"", &workspace.sources.original(*id).ok()?, patch);
        // The header has one such line as well.
        Some(memchr::memmem::find_iter(&diff, b"\n+").count() - 1)
    };
    patches.par_iter().filter_map(of_file).sum()
}
