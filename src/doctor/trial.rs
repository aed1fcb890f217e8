//! An upgrade to one edition that writes nothing.

use serde::Serialize;

use super::census::Census;
use crate::diagnostic::Code;
use crate::finding::Finding;
use crate::passes::Migration;
use crate::rewrite::{Patch, unified_diff};
use crate::run::readiness::{self, ChangedFile, Readiness};
use crate::run::{Policy, Run, Workspace, execute};
use crate::schema::FileId;
use crate::sources::Progress;
use crate::step::Step;
use crate::syntax::Edition;

#[derive(Serialize)]
pub struct Trial {
    pub edition: Edition,
    /// Whether neither a tool nor the edition itself stands in the way. A broken file does not count.
    #[serde(rename = "ready")]
    pub is_ready: bool,
    pub changed: usize,
    /// The paths of the files that would be refused.
    pub refused: Vec<String>,
    /// What has to change before the project builds.
    pub steps: Vec<String>,
    pub protoc: Option<u64>,
    /// The first error of each refused file.
    #[serde(skip)]
    pub refusals: Vec<Finding>,
    /// The warnings and notes that are not about one file.
    #[serde(skip)]
    pub remarks: Vec<Finding>,
    #[serde(skip)]
    pub readiness: Readiness,
    #[serde(skip)]
    patches: Vec<(FileId, Patch)>,
}

fn upgrade(workspace: &Workspace, to: Edition, progress: &dyn Progress) -> Run {
    let step = Step::Upgrade(Migration { to, accept: Vec::new() });
    execute(workspace, &[step], &Policy { keep_going: true, ..Policy::default() }, progress)
}

/// The patches of `run`, also those that a tool objects to.
fn patches(run: Run) -> Vec<(FileId, Patch)> {
    let all = run.files.into_iter().enumerate().map(|(index, file)| (FileId(index), file.patch));
    all.filter(|(_, patch)| !patch.is_empty()).collect()
}

impl Trial {
    pub fn run(workspace: &Workspace, census: &Census, edition: Edition, progress: &dyn Progress) -> Self {
        let project = &workspace.project;
        let mut run = upgrade(workspace, edition, progress);
        // The files that the run leaves as they are need their tools too.
        let left_alone = census
            .rewritable()
            .filter(|file| run.files[file.id.0].footprint.is_none() && file.footprint.from < Edition::Unstable);
        let mut files = readiness::changed_files(project, &run.files);
        files.extend(left_alone.map(|it| ChangedFile {
            id: it.id,
            file: &project.targets[it.id.0],
            edition,
            footprint: &it.footprint,
            is_refused: false,
        }));
        files.sort_by_key(|file| file.id);
        let readiness = readiness::assess(workspace, &files);

        let first_errors = project.targets.iter().zip(&run.files).filter_map(|(target, file)| {
            Some((target.name.clone(), file.findings.iter().find(|it| it.diagnostic.is_error())?.clone()))
        });
        let (refused, refusals): (Vec<String>, Vec<Finding>) = first_errors.unzip();
        let is_the_edition_s =
            |error: &Finding| matches!(error.diagnostic.code, Code::Toolchain | Code::NoEquivalent | Code::WouldBreak);
        Self {
            edition,
            is_ready: readiness.blockers.is_empty() && !refusals.iter().any(is_the_edition_s),
            changed: run.changed().count(),
            steps: readiness.steps().map(|step| step.diagnostic.message.clone()).collect(),
            protoc: readiness.protoc,
            remarks: std::mem::take(&mut run.findings),
            patches: patches(run),
            refused,
            refusals,
            readiness,
        }
    }

    /// Whether upgrading would neither be refused nor break the build.
    pub fn is_clear(&self) -> bool {
        self.is_ready && self.refused.is_empty()
    }

    pub fn added_lines(&self, workspace: &Workspace) -> usize {
        added_lines(workspace, &self.patches)
    }
}

/// How many lines the diff of an upgrade to `edition` adds.
pub fn lines_added_by_upgrade(workspace: &Workspace, edition: Edition, progress: &dyn Progress) -> usize {
    added_lines(workspace, &patches(upgrade(workspace, edition, progress)))
}

fn added_lines(workspace: &Workspace, patches: &[(FileId, Patch)]) -> usize {
    let of_file = |(id, patch): &(FileId, Patch)| {
        let diff = unified_diff(b"", &workspace.sources.original(*id).ok()?, patch);
        // The header has one such line as well.
        Some(memchr::memmem::find_iter(&diff, b"\n+").count() - 1)
    };
    patches.iter().filter_map(of_file).sum()
}
