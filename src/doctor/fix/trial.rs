//! Tries edits of version numbers in memory, and keeps an edit only if the manifest readers then see the new version
//! on its line and no other change.

use std::collections::{BTreeMap, BTreeSet};

use super::draft::{DraftsByPath, LineEdit, ManifestDraft};
use super::number;
use super::sites::VersionSite;
use crate::tools::manifests::{Location, VersionLine};
use crate::tools::table::{ToolId, Version};
use crate::workspace::project::{Inventories, Project};

/// One candidate set of edits for the version site with the given index.
type EditAttempt<'a> = (usize, &'a [LineEdit]);

/// Tries the candidate edits of `sites`, and adds those that work to `drafts`. Returns the indexes of the raised sites.
///
/// Reading the manifests again is slow, so each round tries one candidate on every line at once. If some fail, the
/// round is repeated without their lines.
pub fn keep_working_edits(project: &Project, sites: &[VersionSite], drafts: &mut DraftsByPath) -> BTreeSet<usize> {
    let mut queues: BTreeMap<&Location, Vec<EditAttempt>> = BTreeMap::new();
    for (index, site) in sites.iter().enumerate() {
        queues.entry(&site.definition.at).or_default().extend(site.candidates.iter().map(|it| (index, it.as_slice())));
    }
    let (mut before, mut raised) = (VersionSnapshot::of(&project.toolsets().inventories), BTreeSet::<usize>::new());
    for round in 0..queues.values().map(Vec::len).max().unwrap_or(0) {
        let mut attempts: Vec<EditAttempt> = queues.values().filter_map(|queue| queue.get(round).copied()).collect();
        while !attempts.is_empty() {
            let mut trial: DraftsByPath = drafts.clone();
            for &(index, edits) in &attempts {
                trial.entry(sites[index].definition.at.path.clone()).and_modify(|draft| draft.add(edits));
            }
            let edited = trial.values().filter(|draft| draft.is_edited()).map(ManifestDraft::edited_manifest);
            let after = VersionSnapshot::of(&project.inventories_with_edits(&Vec::from_iter(edited)));
            let tried: Vec<&VersionSite> = attempts.iter().map(|(index, _)| &sites[*index]).collect();
            let failed: BTreeSet<&Location> = before.failed_lines(&after, &tried);
            if failed.is_empty() {
                raised.extend(attempts.iter().map(|(index, _)| *index));
                (*drafts, before) = (trial, after);
                break;
            }
            attempts.retain(|(index, _)| !failed.contains(&sites[*index].definition.at));
        }
    }
    raised
}

/// A tool that a line of a manifest names, or, with a `VersionLine`, a tool whose version the line defines.
type ToolOnLine = (ToolId, Option<VersionLine>);

/// The tools and versions that the readers find in all manifests. Two snapshots show what an edit has changed.
#[derive(Default)]
struct VersionSnapshot {
    tools: BTreeMap<Location, Vec<ToolOnLine>>,
    /// The upper bound of each version range, by the line that defines it: 5 for `>=4.21,<5`.
    upper_bounds: BTreeMap<Location, Vec<Option<Version>>>,
    /// How many files and commands the readers could not understand.
    unread: usize,
}

impl VersionSnapshot {
    fn of(inventories: &Inventories) -> Self {
        let mut snapshot = Self { unread: inventories.values().map(|it| it.unread.len()).sum(), ..Self::default() };
        for mention in inventories.values().flat_map(|it| &it.mentions) {
            snapshot.tools.entry(mention.at.clone()).or_default().push((mention.tool.clone(), None));
            let Some(requirement) = &mention.version else { continue };
            // A version that only a lock file gives has no written text.
            for definition in requirement.lines.iter().filter(|it| !it.written.is_empty()) {
                let at = &definition.at;
                snapshot.tools.entry(at.clone()).or_default().push((mention.tool.clone(), Some(definition.clone())));
                snapshot.upper_bounds.entry(at.clone()).or_default().push(requirement.range.highest().cloned());
            }
        }
        snapshot
    }

    fn tools_on(&self, line: &Location) -> &[ToolOnLine] {
        self.tools.get(line).map_or(&[], Vec::as_slice)
    }

    /// Returns the lines of the `tried` sites whose edits have to be dropped, given the snapshot `after` those edits.
    ///
    /// An edit fails if its own line does not get just the new version. If all lines do but another line has changed,
    /// the edits in that line's file fail. If no edited file is to blame for a side effect, all edits fail.
    fn failed_lines<'a>(&self, after: &Self, tried: &[&'a VersionSite]) -> BTreeSet<&'a Location> {
        let not_raised = tried.iter().filter(|it| !self.is_raised(after, it) || self.is_narrowed(after, it));
        let failed: BTreeSet<&Location> = not_raised.map(|site| &site.definition.at).collect();
        if !failed.is_empty() {
            return failed;
        }
        let edited: BTreeSet<&Location> = tried.iter().map(|site| &site.definition.at).collect();
        let all_lines = self.tools.keys().chain(after.tools.keys());
        let disturbed: Vec<&Location> =
            all_lines.filter(|line| !edited.contains(line) && self.tools_on(line) != after.tools_on(line)).collect();
        let in_disturbed_files: BTreeSet<&Location> =
            edited.iter().copied().filter(|line| disturbed.iter().any(|other| other.path == line.path)).collect();
        let has_side_effects = !disturbed.is_empty() || after.unread > self.unread;
        if has_side_effects && in_disturbed_files.is_empty() { edited } else { in_disturbed_files }
    }

    /// Whether some version on the line of `site` has changed, and each changed version is now the site's release, of
    /// a package that has that release.
    fn is_raised(&self, after: &Self, site: &VersionSite) -> bool {
        let (before, after) = (self.tools_on(&site.definition.at), after.tools_on(&site.definition.at));
        let is_the_release = |((tool, old), (new_tool, new)): (&ToolOnLine, &ToolOnLine)| {
            let (Some(old), Some(new)) = (old, new) else { return false };
            tool == new_tool
                && new.has_release(tool, site.release)
                && number::apply(&old.written, &site.replacements).as_ref() == Some(&new.written)
        };
        before != after
            && before.len() == after.len()
            && before.iter().zip(after).filter(|(old, new)| old != new).all(is_the_release)
    }

    /// Whether a range on the line of `site` now shuts out later versions that it allowed, as `2.8.x` does after `2.x`.
    fn is_narrowed(&self, after: &Self, site: &VersionSite) -> bool {
        let [old, new] = [self, after].map(|it| it.upper_bounds.get(&site.definition.at).into_iter().flatten());
        old.zip(new).any(|(old, new)| new.is_some() && (old.is_none() || new < old))
    }
}
