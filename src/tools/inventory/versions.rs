//! Finds the version of a tool for a line that gives none, such as `buf generate`, by looking for the nearest install.
//! An *install* here is any line that installs the tool, depends on it or its runtime library, or sets its version.

use std::cmp::Reverse;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::tools::manifests::{Location, Mention, RepositorySchemas, Role, Supplier, VersionSpec};
use crate::tools::table::{AliasKind, ToolId};

/// Where to look for the line that installs a tool, when another line uses the tool without giving its version.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SearchArea {
    /// Only in the build file or script that also has the line which uses the tool.
    File,
    /// In the build files of exactly one project folder. This suits a package manager, which looks only in the folder
    /// of its manifest and then in each folder above.
    Folder,
    /// In the build files of a folder and of all folders below it. This suits a program on `PATH`, which any script may
    /// have installed, and Bazel.
    Tree,
}

/// Decides which of several lines that install a tool in the same file or folder gives the tool's version. The greater
/// rank wins, and earlier fields outweigh later fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct InstallRank {
    /// Whether the line names the tool itself, which outranks a dependency on the tool's runtime library.
    is_the_tool_itself: bool,
    has_version: bool,
    is_exact: bool,
    /// The number of components in the path of the install's project folder, reversed so that the outermost wins.
    shallowness: Reverse<usize>,
}

/// How near a line that installs a tool is to a line that uses the tool. The greater value is nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nearness {
    is_in_same_file: bool,
    shared_folders: usize,
    rank: InstallRank,
}

/// The lines of the highest [`InstallRank`] that install one tool in one file or folder. The build may get the tool
/// from any of them, so all their versions count.
struct BestInstalls<'a> {
    rank: InstallRank,
    installs: Vec<&'a Mention>,
    /// The distinct versions that the installs give, each with all the lines that define it. `None` stands for the
    /// installs that give no version.
    versions: Rc<Vec<Option<VersionSpec>>>,
}

/// A tool, the system that fetches it, and the kind and path of the file or folder that is searched for its installs.
type AreaKey<'a> = (ToolId, Supplier, SearchArea, &'a Path);

/// The lines of a repository that install a tool or set its version, indexed by the files and folders to whose other
/// lines they can supply a version.
pub struct VersionFinder<'a> {
    best: FxHashMap<AreaKey<'a>, BestInstalls<'a>>,
    /// The line and tool of each install that has given its version to a line which runs the tool. The tool use of that
    /// run covers the install, which needs no use of its own.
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

    /// The places to search for the install that gives the line `user` its `tool`, nearest first: the line's own file,
    /// then its project folder, and then each folder above.
    fn search_areas(user: &'a Mention, tool: &ToolId) -> impl Iterator<Item = AreaKey<'a>> {
        let is_command = matches!(user.role, Role::Run | Role::Header) || user.naming == AliasKind::Wrapper;
        let looks_anywhere = is_command && matches!(user.supplier, Supplier::Path | Supplier::Bazel);
        let area = if looks_anywhere { SearchArea::Tree } else { SearchArea::Folder };
        let areas = [(SearchArea::File, &*user.at.path)]
            .into_iter()
            .chain(user.project_folder.ancestors().map(move |it| (area, it)));
        areas.map(move |(area, path)| (tool.clone(), user.supplier, area, path))
    }

    /// How near the line `user` is to the nearest install of the tool that it names. `None` if no install is in reach.
    pub fn nearness(&self, user: &'a Mention) -> Option<Nearness> {
        Self::search_areas(user, &user.tool).find_map(|key| {
            let (is_in_same_file, shared_folders) = (key.2 == SearchArea::File, key.3.iter().count());
            Some(Nearness { is_in_same_file, shared_folders, rank: self.best.get(&key)?.rank })
        })
    }

    /// The versions of `tool` that the line `user` may get from the nearest installs, or a single `None` if no install
    /// is in reach. If `user` runs the tool, records those installs for [`Self::supplies_a_run`].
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
