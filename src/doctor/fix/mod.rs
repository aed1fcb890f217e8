//! `doctor --fix`: raises the versions that block an upgrade, in the lines of the manifests that define them.
//!
//! An edit is kept only if the edited manifests, read again, give the new version there and everything else as before.

mod draft;
mod number;
mod obstacle;
mod sites;
mod trial;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use obstacle::SkipReason;
pub use sites::{AppliedBump, SkippedBump};

use super::assessment::VersionBump;
use crate::engine::finding::Finding;
use crate::system::disk::journal::Journal;
use crate::system::disk::staging::{StagedReplacement, concurrent_change_error};
use crate::system::disk::{self, interrupt};
use crate::tools::manifests::{ShellCommand, refresh_command};
use crate::workspace::project::Project;
use draft::{DraftsByPath, ManifestDraft};
use sites::VersionSite;

/// The edits of manifests that `doctor --fix` makes, and the versions that it leaves to the user.
#[derive(Default)]
pub struct FixPlan {
    /// The manifests that change, in the order of their paths.
    pub manifests: Vec<ManifestDraft>,
    pub applied: Vec<AppliedBump>,
    pub skipped: Vec<SkippedBump>,
    /// The commands that bring lock files and installed packages up to date after the edits, such as `npm install`.
    pub refresh_commands: BTreeSet<ShellCommand>,
}

impl FixPlan {
    /// Works out which of `bumps` can be made by editing numbers in the manifests. Writes nothing.
    pub fn new<'a>(project: &Project, bumps: impl Iterator<Item = &'a VersionBump>) -> Result<Self, Finding> {
        let (mut plan, mut drafts, mut sites) = (Self::default(), DraftsByPath::new(), Vec::<VersionSite>::new());
        for group in sites::group_by_written_version(bumps) {
            let path = &group[0].1.at.path;
            let Some(inventory) = sites::owning_inventory(project, path) else {
                plan.skipped.push(SkippedBump::new(&group, SkipReason::ForeignFile));
                continue;
            };
            if !drafts.contains_key(path) {
                drafts.insert(Arc::clone(path), ManifestDraft::open(path)?);
            }
            match VersionSite::new(&group, &drafts[path].ascii_view, inventory) {
                Ok(site) => sites.extend(site),
                Err(reason) => plan.skipped.push(SkippedBump::new(&group, reason)),
            }
        }
        let raised: BTreeSet<usize> = trial::keep_working_edits(project, &sites, &mut drafts);
        for (index, site) in sites.iter().enumerate() {
            if raised.contains(&index) {
                plan.applied.push(AppliedBump::new(site));
                plan.refresh_commands.extend(refresh_command(&site.definition.at, site.inventory.repository()));
            } else {
                plan.skipped.push(SkippedBump::new(&site.bumps, SkipReason::NoWorkingEdit));
            }
        }
        plan.manifests = drafts.into_values().filter(ManifestDraft::is_edited).collect();
        Ok(plan)
    }

    /// Returns `project` as it will be once the edited manifests are written.
    pub fn applied_to(&self, project: &Project) -> Result<Project, Finding> {
        project.with_edited_manifests(&Vec::from_iter(self.manifests.iter().map(ManifestDraft::edited_manifest)))
    }

    /// Writes all the edited manifests, or none if one cannot be staged or has changed on disk. Returns the warnings.
    /// The originals go to `journal`.
    pub fn write(&self, journal: Option<&Journal>) -> Result<Vec<Finding>, Finding> {
        let mut staged: Vec<StagedReplacement> = Vec::new();
        for draft @ ManifestDraft { file, original, .. } in &self.manifests {
            let content = || {
                if disk::read(&file.canonical_path)? != **original {
                    return Err(concurrent_change_error(file));
                }
                let new: Vec<u8> = draft.patch().apply(original);
                journal.map(|journal| journal.record(&file.canonical_path, Some(original), Some(&new))).transpose()?;
                Ok(new)
            };
            staged.push(StagedReplacement::new(file, content)?);
        }
        let staged: Vec<StagedReplacement> =
            staged.into_iter().map(StagedReplacement::ensure_original_unchanged).collect::<Result<_, Finding>>()?;
        let findings: Vec<Finding> =
            interrupt::replace_uninterrupted(|| staged.into_iter().filter_map(StagedReplacement::replace).collect());
        match findings.iter().find(|it| it.diagnostic.is_error()) {
            Some(error) => Err(error.clone()),
            None => Ok(findings),
        }
    }
}
