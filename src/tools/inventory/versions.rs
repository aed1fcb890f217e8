//! Finds the version of a tool that a line only names, such as `buf generate`: the nearest install of that tool gives it.

use std::cmp::Reverse;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::tools::manifests::{Location, Mention, RepositorySchemas, Role, Supplier, VersionSpec};
use crate::tools::table::{AliasKind, ToolId};

/// The area in which an install can give a mention its version.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SearchArea {
    /// The file that has the mention.
    File,
    /// One folder. A package manager looks only in the folder of its manifest and in the folders above.
    Folder,
    /// A folder and everything below it. A program on `PATH` may have been installed by any script.
    Tree,
}

/// Decides between installs in one search area. The greater rank wins, and earlier fields outweigh later fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct InstallRank {
    /// An install of the plugin outranks a dependency on its runtime library.
    is_the_tool_itself: bool,
    has_version: bool,
    is_exact: bool,
    shallowness: Reverse<usize>,
}

/// How near an install is to a line that uses the tool. The greater value is nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nearness {
    is_in_same_file: bool,
    shared_folders: usize,
    rank: InstallRank,
}

/// The installs of the highest rank in one search area. The build may use any of them, so all their versions count.
struct BestInstalls<'a> {
    rank: InstallRank,
    installs: Vec<&'a Mention>,
    /// The distinct versions of `installs`, each with all the lines that give it.
    versions: Rc<Vec<Option<VersionSpec>>>,
}

/// A tool, who fetches it, and the kind and path of the area that is searched for its installs.
type AreaKey<'a> = (ToolId, Supplier, SearchArea, &'a Path);

/// The installs and dependencies of a repository, indexed by the areas in which they can supply a version.
pub struct VersionFinder<'a> {
    best: FxHashMap<AreaKey<'a>, BestInstalls<'a>>,
    /// The installs that have supplied the version of a run. The run's use covers them, so they need no use of their own.
    supplying_runs: FxHashSet<(&'a Location, &'a ToolId)>,
}

impl<'a> VersionFinder<'a> {
    pub fn new(mentions: &'a [Mention], schemas: &'a RepositorySchemas) -> Self {
        let mut versions = Self { best: FxHashMap::default(), supplying_runs: FxHashSet::default() };
        for install in
            mentions.iter().filter(|it| !matches!(it.role, Role::Run | Role::Header) && it.naming != AliasKind::Wrapper)
        {
            versions.add(SearchArea::File, &install.at.path, install);
            versions.add(SearchArea::Folder, &install.project_folder, install);
            // A manifest in vendored code or test data installs nothing for the rest of the repository. Bazel is the
            // exception, since its dependencies are often declared in third_party.
            let aside = if install.supplier == Supplier::Bazel {
                None
            } else {
                schemas.isolated_folder(&install.project_folder)
            };
            for folder in
                install.project_folder.ancestors().take_while(|it| aside.is_none_or(|aside| it.starts_with(aside)))
            {
                versions.add(SearchArea::Tree, folder, install);
            }
        }
        versions
    }

    fn add(&mut self, area: SearchArea, path: &'a Path, install: &'a Mention) {
        let rank = InstallRank {
            is_the_tool_itself: install.naming == AliasKind::Own,
            has_version: install.version.as_ref().is_some_and(VersionSpec::is_constrained),
            is_exact: install.version.as_ref().is_some_and(|it| it.in_use().is_exact()),
            shallowness: Reverse(install.project_folder.iter().count()),
        };
        let empty = || BestInstalls { rank, installs: Vec::new(), versions: Rc::default() };
        let best = self.best.entry((install.tool.clone(), install.supplier, area, path)).or_insert_with(empty);
        if rank > best.rank {
            *best = empty();
        } else if rank < best.rank {
            return;
        }
        best.installs.push(install);
        let key = |version: &Option<VersionSpec>| version.as_ref().map(VersionSpec::key);
        let versions = Rc::make_mut(&mut best.versions);
        match (versions.iter_mut().find(|known| key(known) == key(&install.version)), &install.version) {
            (Some(Some(known)), Some(same)) => known.lines.extend(same.lines.iter().cloned()),
            (Some(_), _) => {}
            (None, version) => versions.push(version.clone()),
        }
    }

    /// The areas to search for the install that gives `user` its `tool`, nearest first.
    fn search_areas(user: &'a Mention, tool: &ToolId) -> impl Iterator<Item = AreaKey<'a>> {
        let is_command = matches!(user.role, Role::Run | Role::Header) || user.naming == AliasKind::Wrapper;
        let looks_anywhere = is_command && matches!(user.supplier, Supplier::Path | Supplier::Bazel);
        let area = if looks_anywhere { SearchArea::Tree } else { SearchArea::Folder };
        let areas = [(SearchArea::File, &*user.at.path)]
            .into_iter()
            .chain(user.project_folder.ancestors().map(move |it| (area, it)));
        areas.map(move |(area, path)| (tool.clone(), user.supplier, area, path))
    }

    /// How near the nearest install of the tool in `user` is, or `None` if nothing installs the tool.
    pub fn nearness(&self, user: &'a Mention) -> Option<Nearness> {
        Self::search_areas(user, &user.tool).find_map(|key| {
            let (is_in_same_file, shared_folders) = (key.2 == SearchArea::File, key.3.iter().count());
            Some(Nearness { is_in_same_file, shared_folders, rank: self.best.get(&key)?.rank })
        })
    }

    /// The versions of `tool` that the line `user` may get. If nothing installs the tool, that is one `None`.
    pub fn nearest(&mut self, user: &'a Mention, tool: &ToolId) -> Rc<Vec<Option<VersionSpec>>> {
        let key = Self::search_areas(user, tool).find(|key| self.best.contains_key(key));
        let Some(best) = key.and_then(|key| self.best.get_mut(&key)) else { return Rc::new(vec![None]) };
        if user.role == Role::Run {
            self.supplying_runs.extend(best.installs.drain(..).map(|install| (&install.at, &install.tool)));
        }
        Rc::clone(&best.versions)
    }

    /// Whether [`Self::nearest`] has given the version of `install` to a line that runs the tool.
    pub fn supplies_a_run(&self, install: &Mention) -> bool {
        self.supplying_runs.contains(&(&install.at, &install.tool))
    }
}
