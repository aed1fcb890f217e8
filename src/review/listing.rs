//! The schemas of one state of a repository, by every name that its links give them.

use crate::system::disk::paths::is_schema;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use crate::system::disk::{self, Purpose, walk};

/// How many links are followed before a path counts as a loop.
const MAX_LINKS: usize = 40;

/// Every path is absolute, and names a place in the working tree even if the state is a revision.
#[derive(Default)]
pub struct SchemaFiles {
    pub schemas: BTreeSet<PathBuf>,
    /// Each with its target as it is written.
    pub links: BTreeMap<PathBuf, PathBuf>,
}

/// From a name to the path that it leads to, where there need not be a file.
pub type Names = BTreeMap<PathBuf, PathBuf>;

impl SchemaFiles {
    /// `path` with the links of this state resolved; `None` if they form a loop.
    pub fn resolve(&self, path: &Path) -> Option<PathBuf> {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let (walked, rest) = self.up_to_first_link(&path);
            match self.links.get(&walked) {
                Some(target) => path = walked.with_file_name("").join(target).join(rest),
                None => return Some(walked),
            }
        }
        None
    }

    fn up_to_first_link(&self, path: &Path) -> (PathBuf, PathBuf) {
        let (mut walked, mut parts) = (PathBuf::new(), path.components());
        for part in parts.by_ref() {
            match part {
                Component::CurDir => {}
                Component::ParentDir => _ = walked.pop(),
                other => walked.push(other),
            }
            if self.links.contains_key(&walked) {
                break;
            }
        }
        (walked, parts.collect())
    }

    /// The names of schemas at or below the path `start`. `other` is the state that this one is compared with.
    pub fn names_below(&self, start: &Path, other: &Self) -> Names {
        let mut search = Search { listing: self, other, names: Names::new(), entered: Vec::new() };
        search.follow(start);
        search.names
    }
}

struct Search<'a> {
    listing: &'a SchemaFiles,
    other: &'a SchemaFiles,
    names: Names,
    /// The links that led to the folder being searched.
    entered: Vec<&'a Path>,
}

impl Search<'_> {
    /// Adds what `name` leads to: a schema, or those in a folder.
    fn follow(&mut self, name: &Path) {
        let Some(place) = self.listing.resolve(name) else { return };
        let below = |path: &Path| if path == place { None } else { Some(name.join(path.strip_prefix(&place).ok()?)) };
        let listed = self.listing.schemas.range(place.clone()..).take_while(|path| path.starts_with(&place));
        let mut files: Vec<PathBuf> = listed.cloned().collect();
        // What git does not list is the same on both sides, unless the way there has changed.
        if files.is_empty() && self.other.resolve(name).as_ref() != Some(&place) && disk::is_folder(&place) {
            files.extend(walk(&place, Purpose::Importers).protos.into_iter().map(|file| file.path));
        }
        if is_schema(name) && (place != name || self.listing.schemas.contains(name)) {
            self.names.insert(name.to_owned(), place.clone());
        }
        for (name, file) in files.iter().filter_map(|file| Some((below(file)?, file))) {
            self.names.extend(self.listing.resolve(file).map(|file| (name, file)));
        }
        let links = self.listing.links.range(place.clone()..).take_while(|(link, _)| link.starts_with(&place));
        for (link, _) in links {
            // A link back to a folder around it would give every file there endless names.
            let leads_back = self.listing.resolve(link).is_none_or(|target| link.starts_with(target));
            if !leads_back
                && !self.entered.contains(&link.as_path())
                && let Some(name) = below(link)
            {
                self.entered.push(link);
                self.follow(&name);
                self.entered.pop();
            }
        }
    }
}
