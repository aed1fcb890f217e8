//! Where evidence is missing. A gap costs an answer, and so never makes a wrong one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rustc_hash::FxHashSet;

use super::compatibility::Judgement;
use super::schemas::{ChangedFile, by_toolset};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{Origin, ScopedUnread};
use crate::tools::manifests::{Basis, Location, Unread};
use crate::tools::table::{Acceptance, Tool, ToolId, Version};
use crate::workspace::project::foreign;
use crate::workspace::run::Workspace;

pub enum Gap {
    /// Nothing is known to read these schemas.
    NoReader {
        files: Vec<String>,
    },
    /// What a tool makes of the edition is not known.
    Tool {
        tool: ToolId,
        edition: Edition,
        doubt: Doubt,
        places: BTreeSet<Location>,
    },
    Unread(Unread),
    /// An export in the settings fails with this error, unless it is given flags that the settings do not show.
    Export(Finding),
    /// Nothing says where these imports come from, so the build has a part that was not seen. Each has an importer.
    Imports(BTreeMap<String, String>),
}

/// Why a tool is in doubt. `needs` is the first version that accepts the edition, as the tool's manifest would write it.
#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// The table does not say, for this version if there is one.
    NotInTable(Option<Version>),
    Unpinned {
        needs: String,
    },
    /// An operating system's package is installed.
    FromDistribution {
        needs: String,
    },
    /// Its range allows versions that are too old, and no lock file settles it.
    WideRange {
        needs: String,
    },
    /// Its version is between the last that is known to reject the edition and the first that is known to accept it.
    Untried {
        version: Version,
        needs: String,
    },
    /// Generated code shows a version that will do, but nothing holds the tool to it.
    LastUsed(Version),
}

/// How far to look for gaps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// In the manifests, which have been read anyway.
    Manifests,
    /// In every file of the repository and in the imports too, as a verdict needs.
    Everywhere,
}

pub fn all(workspace: &Workspace, changed: &[ChangedFile], judgements: &[Judgement], search: Search) -> Vec<Gap> {
    let mut gaps: Vec<Gap> = Vec::new();
    if search == Search::Everywhere {
        gaps.extend(without_reader(workspace, changed));
    }
    gaps.extend(of_tools(judgements));
    gaps.extend(unread(workspace, changed, search).into_iter().map(Gap::Unread));
    if search == Search::Everywhere {
        gaps.extend(unexplained_imports(workspace, changed));
    }
    gaps
}

fn doubt(judgement: &Judgement) -> Option<Doubt> {
    let tool_use = &judgement.tool_use;
    // Someone else generates the languages that no tool here is for, and a built-in generator's compiler is judged itself.
    if judgement.is_presumed
        || (tool_use.origin == Origin::Language && tool_use.tool.known().is_some_and(Tool::is_built_in))
    {
        return None;
    }
    let version = tool_use.range().lowest().cloned();
    match (&judgement.acceptance, version, tool_use.basis()) {
        (Acceptance::Unknown, version, _) => Some(Doubt::NotInTable(version)),
        (Acceptance::Accepts, Some(version), Some(Basis::Header)) if !judgement.edition.is_legacy() => {
            Some(Doubt::LastUsed(version))
        }
        (Acceptance::Unconfirmed { needs }, version, basis) => {
            let needs = judgement.spell(needs);
            Some(match version {
                _ if basis == Some(Basis::Distribution) => Doubt::FromDistribution { needs },
                None => Doubt::Unpinned { needs },
                Some(version) if tool_use.range().is_exact() => Doubt::Untried { version, needs },
                Some(_) => Doubt::WideRange { needs },
            })
        }
        _ => None,
    }
}

/// One for each tool and doubt.
fn of_tools(judgements: &[Judgement]) -> Vec<Gap> {
    let mut gaps: Vec<Gap> = Vec::new();
    for (judgement, doubt) in judgements.iter().filter_map(|it| Some((it, doubt(it)?))) {
        let tool_use = &judgement.tool_use;
        let tool = tool_use.tool.versioned();
        let definitions = tool_use.version.iter().flat_map(|it| &it.definitions).map(|it| &it.at);
        let mut at: BTreeSet<Location> = definitions.cloned().collect();
        if at.is_empty() {
            at.extend(tool_use.at.clone());
        }
        let is_same = |gap: &&mut Gap| matches!(gap, Gap::Tool { tool: other, doubt: own, .. } if *other == tool && *own == doubt);
        match gaps.iter_mut().find(is_same) {
            Some(Gap::Tool { places, .. }) => places.extend(at),
            _ => gaps.push(Gap::Tool { tool, edition: judgement.edition, doubt, places: at }),
        }
    }
    gaps
}

/// The files that no tool is known to read, either by themselves or as imports of one that is read.
fn without_reader(workspace: &Workspace, changed: &[ChangedFile]) -> Option<Gap> {
    let (read, unread): (Vec<_>, Vec<_>) =
        by_toolset(changed).into_iter().partition(|(toolset, _)| toolset.has_reader());
    if unread.is_empty() {
        return None;
    }
    let mut pending: Vec<FileId> = read.iter().flat_map(|(_, files)| files).map(|file| file.id).collect();
    let mut reached: FxHashSet<FileId> = pending.iter().copied().collect();
    while let Some(id) = pending.pop() {
        let Ok(interface) = workspace.sources.interface(id) else { continue };
        let imported = interface.imports.iter().filter_map(|(path, _)| workspace.sources.locate(&interface, path).ok());
        pending.extend(imported.filter(|&id| reached.insert(id)));
    }
    let left = unread.iter().flat_map(|(_, files)| files).filter(|file| !reached.contains(&file.id));
    let mut files: Vec<String> = left.map(|file| file.file.name.clone()).collect();
    files.sort();
    if files.is_empty() { None } else { Some(Gap::NoReader { files }) }
}

/// The places that were not understood and that bear on `changed`, unless the user has left them out.
fn unread(workspace: &Workspace, changed: &[ChangedFile], search: Search) -> Vec<Unread> {
    let (project, mut found) = (&workspace.project, Vec::<Unread>::new());
    let excludes = project.setup.excludes().ok();
    for inventory in project.builds().inventories.values() {
        let in_others: &[ScopedUnread] =
            if search == Search::Everywhere { inventory.unread_in_other_files() } else { &[] };
        let own: Vec<&Path> =
            changed.iter().map(|it| inventory.path_of(it.file)).filter(|it| it.starts_with(&inventory.top)).collect();
        for (unread, scope) in inventory.unread.iter().chain(in_others) {
            let is_left_out = excludes.as_ref().is_some_and(|it| it.matches(&unread.at.path, false));
            if !is_left_out && own.iter().any(|path| scope.covers(path)) {
                found.push(unread.clone());
            }
        }
    }
    found
}

/// The imports that are not found, and that are neither a well-known library nor likely to be a buf module's dependency.
fn unexplained_imports(workspace: &Workspace, changed: &[ChangedFile]) -> Option<Gap> {
    let Workspace { project, sources } = workspace;
    let mut imports: BTreeMap<String, String> = BTreeMap::new();
    for file in
        changed.iter().filter(|it| !project.roots.configs.at(it.file.folder()).is_ok_and(|it| it.has_dependencies))
    {
        let Ok(interface) = sources.interface(file.id) else { continue };
        for (path, _) in interface.imports.iter().filter(|(path, _)| sources.locate(&interface, path).is_err()) {
            if foreign::library(Path::new(path)).is_none() {
                imports.entry(path.clone()).or_insert_with(|| file.file.name.clone());
            }
        }
    }
    if imports.is_empty() { None } else { Some(Gap::Imports(imports)) }
}
