//! Every version that the manifests give, by its line, to tell what an edit has done.

use std::collections::{BTreeMap, BTreeSet};

use super::number::replaced;
use super::sites::Site;
use crate::tools::manifests::{Definition, Location};
use crate::tools::table::{ToolId, Version};
use crate::workspace::project::Inventories;

/// A tool that a line names, with a place that defines its version if there is one.
type Reading = (ToolId, Option<Definition>);

pub struct Readings {
    by_line: BTreeMap<Location, Vec<Reading>>,
    /// How far up the range goes that each of those with a definition is part of.
    ceilings: BTreeMap<Location, Vec<Option<Version>>>,
    unread: usize,
}

impl Readings {
    pub fn of(inventories: &Inventories) -> Self {
        let mut by_line: BTreeMap<Location, Vec<Reading>> = BTreeMap::new();
        let mut ceilings: BTreeMap<Location, Vec<Option<Version>>> = BTreeMap::new();
        for mention in inventories.values().flat_map(|it| &it.mentions) {
            by_line.entry(mention.at.clone()).or_default().push((mention.tool.clone(), None));
            // What a lock file alone gives is not written anywhere.
            for definition in mention.version.iter().flat_map(|it| &it.definitions).filter(|it| !it.written.is_empty())
            {
                let reading: Reading = (mention.tool.clone(), Some(definition.clone()));
                by_line.entry(definition.at.clone()).or_default().push(reading);
                let ceiling: Option<&Version> = mention.version.as_ref().and_then(|it| it.range.highest());
                ceilings.entry(definition.at.clone()).or_default().push(ceiling.cloned());
            }
        }
        Self { by_line, ceilings, unread: inventories.values().map(|it| it.unread.len()).sum() }
    }

    fn at(&self, line: &Location) -> &[Reading] {
        self.by_line.get(line).map_or(&[], Vec::as_slice)
    }

    /// Whether a range on `line` shuts out later versions that it allowed, as `2.8.x` does in place of `2.x`.
    fn is_narrowed(&self, after: &Self, line: &Location) -> bool {
        let mut pairs =
            self.ceilings.get(line).into_iter().flatten().zip(after.ceilings.get(line).into_iter().flatten());
        pairs.any(|(old, new)| new.is_some() && (old.is_none() || new < old))
    }

    /// The lines of those of `tried` that have not given `after` just their new version.
    pub fn failures<'a>(&self, after: &Self, tried: &[&'a Site]) -> BTreeSet<&'a Location> {
        let lines = || tried.iter().map(|site| &site.definition.at);
        let has_failed = |site: &&&Site| {
            let line: &Location = &site.definition.at;
            !is_raised(site, self.at(line), after.at(line)) || self.is_narrowed(after, line)
        };
        let failed: BTreeSet<&Location> = tried.iter().filter(has_failed).map(|site| &site.definition.at).collect();
        if !failed.is_empty() {
            return failed;
        }
        let edited: BTreeSet<&Location> = lines().collect();
        let all = self.by_line.keys().chain(after.by_line.keys());
        let disturbed: Vec<&Location> = all.filter(|it| !edited.contains(it) && self.at(it) != after.at(it)).collect();
        let in_those_files: BTreeSet<&Location> =
            lines().filter(|line| disturbed.iter().any(|other| other.path == line.path)).collect();
        if in_those_files.is_empty() && (!disturbed.is_empty() || after.unread > self.unread) {
            edited
        } else {
            in_those_files
        }
    }
}

/// Whether something on the line has changed, and each thing that has is the release, of a package that has it.
fn is_raised(site: &Site, before: &[Reading], after: &[Reading]) -> bool {
    let is_the_release = |((tool, old), (new_tool, new)): (&Reading, &Reading)| {
        let (Some(old), Some(new)) = (old, new) else { return false };
        tool == new_tool
            && new.has_release(tool, site.release)
            && replaced(&old.written, &site.replacements).as_ref() == Some(&new.written)
    };
    before != after
        && before.len() == after.len()
        && before.iter().zip(after).filter(|(old, new)| old != new).all(is_the_release)
}
