//! Which version a tool has where it is just named: that of the nearest place which gives it one.

use std::cmp::Reverse;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::tools::manifests::{Location, Mention, Requirement, Role, Schemas, Supplier};
use crate::tools::table::{Naming, ToolId};

/// How a mention looks for its version.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Search {
    /// In the same file.
    File,
    /// In the same folder. A package manager looks only there and above.
    Folder,
    /// In a folder or anywhere below it. A command may be installed from anywhere.
    Tree,
}

/// What decides between places that are equally near. The greater wins, and the fields count in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// An install of the plugin outranks a dependency on its runtime library.
    is_the_tool_itself: bool,
    has_version: bool,
    is_exact: bool,
    shallowness: Reverse<usize>,
}

/// How near a place is. The greater is nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nearness {
    is_in_same_file: bool,
    shared_folders: usize,
    rank: Rank,
}

/// The best places of one search. Nothing chooses between those, so each of their versions counts.
struct Best<'a> {
    rank: Rank,
    places: Vec<&'a Mention>,
    /// Each once, with every place that gives it.
    versions: Vec<Option<Requirement>>,
}

type Key<'a> = (ToolId, Supplier, Search, &'a Path);

pub struct Versions<'a> {
    best: FxHashMap<Key<'a>, Best<'a>>,
    /// The installs that a run has taken its tool from, which say no more than that run.
    taken: FxHashSet<(&'a Location, &'a ToolId)>,
}

impl<'a> Versions<'a> {
    pub fn new(mentions: &'a [Mention], schemas: &'a Schemas) -> Self {
        let mut versions = Self { best: FxHashMap::default(), taken: FxHashSet::default() };
        for place in
            mentions.iter().filter(|it| !matches!(it.role, Role::Run | Role::Header) && it.naming != Naming::Wrapper)
        {
            versions.add(Search::File, &place.at.path, place);
            versions.add(Search::Folder, &place.home, place);
            // What is set aside installs nothing for the rest, but Bazel's dependencies are often declared there.
            let aside = if place.supplier == Supplier::Bazel { None } else { schemas.aside(&place.home) };
            for folder in place.home.ancestors().take_while(|it| aside.is_none_or(|aside| it.starts_with(aside))) {
                versions.add(Search::Tree, folder, place);
            }
        }
        versions
    }

    fn add(&mut self, search: Search, path: &'a Path, place: &'a Mention) {
        let rank = Rank {
            is_the_tool_itself: place.naming == Naming::Own,
            has_version: place.version.as_ref().is_some_and(Requirement::is_telling),
            is_exact: place.version.as_ref().is_some_and(|it| it.in_use().is_exact()),
            shallowness: Reverse(place.home.iter().count()),
        };
        let empty = || Best { rank, places: Vec::new(), versions: Vec::new() };
        let best = self.best.entry((place.tool.clone(), place.supplier, search, path)).or_insert_with(empty);
        if rank > best.rank {
            *best = empty();
        } else if rank < best.rank {
            return;
        }
        best.places.push(place);
        let key = |version: &Option<Requirement>| version.as_ref().map(Requirement::key);
        match (best.versions.iter_mut().find(|known| key(known) == key(&place.version)), &place.version) {
            (Some(Some(known)), Some(same)) => known.definitions.extend(same.definitions.iter().cloned()),
            (Some(_), _) => {}
            (None, version) => best.versions.push(version.clone()),
        }
    }

    /// The searches for where `user` gets `tool` from, in their order.
    fn searches(user: &'a Mention, tool: &ToolId) -> impl Iterator<Item = Key<'a>> {
        let is_command = matches!(user.role, Role::Run | Role::Header) || user.naming == Naming::Wrapper;
        let looks_anywhere = is_command && matches!(user.supplier, Supplier::Path | Supplier::Bazel);
        let search = if looks_anywhere { Search::Tree } else { Search::Folder };
        let places =
            [(Search::File, &*user.at.path)].into_iter().chain(user.home.ancestors().map(move |it| (search, it)));
        places.map(move |(search, path)| (tool.clone(), user.supplier, search, path))
    }

    /// How near to `user` its tool is installed.
    pub fn nearness(&self, user: &'a Mention) -> Option<Nearness> {
        Self::searches(user, &user.tool).find_map(|key| {
            let (is_in_same_file, shared_folders) = (key.2 == Search::File, key.3.iter().count());
            Some(Nearness { is_in_same_file, shared_folders, rank: self.best.get(&key)?.rank })
        })
    }

    /// Each version that `user` may get of `tool`. There is always one, if only an unknown one.
    pub fn take(&mut self, user: &'a Mention, tool: &ToolId) -> &[Option<Requirement>] {
        let key = Self::searches(user, tool).find(|key| self.best.contains_key(key));
        let Some(best) = key.and_then(|key| self.best.get_mut(&key)) else { return &[None] };
        if user.role == Role::Run {
            self.taken.extend(best.places.drain(..).map(|place| (&place.at, &place.tool)));
        }
        &best.versions
    }

    pub fn is_taken(&self, install: &Mention) -> bool {
        self.taken.contains(&(&install.at, &install.tool))
    }
}
