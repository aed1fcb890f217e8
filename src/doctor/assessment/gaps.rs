//! Gaps in the evidence about a build. A gap turns the verdict "ready" into "unknown", so that the doctor never
//! promises more than it has seen.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rustc_hash::FxHashSet;

use super::compatibility::ToolCompatibility;
use super::schemas::{AssessedSchema, group_by_toolset};
use super::{AssessmentPurpose, group_in_order};
use crate::engine::features::Language;
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{ScopedUnread, ToolUse, UseReason};
use crate::tools::manifests::{Basis, Location, UnreadLocation};
use crate::tools::table::{Acceptance, Tool, ToolId, Version};
use crate::workspace::project::foreign;
use crate::workspace::run::Workspace;

/// Something that is not known about the build, and so keeps the doctor from calling the project ready.
pub enum EvidenceGap {
    /// No compiler or loader is known to read the schemas with these paths.
    SchemasWithoutReader(Vec<String>),
    /// It is not known whether `tool` accepts `edition`. `places` are the lines that give its version or name it.
    UncertainTool { tool: ToolId, edition: Edition, doubt: ToolDoubt, places: BTreeSet<Location> },
    /// Schemas have a plain import of the feature file `path`, so their generated code refers to code for that file,
    /// and nothing shows that the build generates it.
    UngeneratedFeatureFile {
        path: &'static str,
        /// The languages that need code for the feature file. Empty if the project's languages are not known.
        languages: BTreeSet<Language>,
        /// The paths of the schemas that import the feature file.
        importers: Vec<String>,
    },
    /// A build file or a command may compile schemas, but protolift could not tell with which tools.
    UnreadManifest(UnreadLocation),
    /// `protolift export` fails with this error, unless the user passes flags that the settings do not show.
    FailingExport(Finding),
    /// Imports that no import root has, which show that part of the build was not seen. Maps each import's path to a
    /// schema that imports it.
    UnresolvedImports(BTreeMap<String, String>),
}

/// Why it is not known whether a tool accepts an edition. `needs` is the first version that is known to accept the
/// edition, as the tool's manifest would write it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ToolDoubt {
    /// The table of tools has no facts about the tool and the edition. Holds the version in use, if that is known.
    NotInTable(Option<Version>),
    /// Nothing in the project gives the tool's version.
    Unpinned { needs: String },
    /// The tool is installed as an operating system's package, at whatever version that has.
    FromDistribution { needs: String },
    /// The tool's version range also allows versions that are too old, and no lock file settles the version.
    WideRange { needs: String },
    /// `version` lies between the last version known to reject the edition and the first known to accept it.
    Untried { version: Version, needs: String },
    /// The header of generated code shows this version, which is new enough, but no manifest pins the tool to it.
    LastUsed(Version),
}

pub fn find_gaps(
    workspace: &Workspace,
    schemas: &[AssessedSchema],
    tools: &[ToolCompatibility],
    purpose: AssessmentPurpose,
) -> Vec<EvidenceGap> {
    let mut gaps: Vec<EvidenceGap> = Vec::new();
    if purpose == AssessmentPurpose::Diagnosis {
        gaps.extend(schemas_without_reader(workspace, schemas));
    }
    gaps.extend(uncertain_tools(tools));
    gaps.extend(unread_manifests(workspace, schemas, purpose));
    if purpose == AssessmentPurpose::Diagnosis {
        gaps.extend(unresolved_imports(workspace, schemas));
    }
    gaps
}

/// Returns one gap for each tool and reason for doubt, with the lines of all the uses that share both.
fn uncertain_tools(tools: &[ToolCompatibility]) -> Vec<EvidenceGap> {
    let doubts = tools.iter().filter_map(|it| Some((it, doubt_about(it)?)));
    let groups = group_in_order(doubts, |(it, doubt)| (it.tool_use.tool.version_owner(), doubt.clone()));
    let gap = |group: &Vec<(&ToolCompatibility, ToolDoubt)>| {
        let (ToolCompatibility { tool_use, edition, .. }, doubt) = &group[0];
        let places = group.iter().flat_map(|(it, _)| lines_to_show(&it.tool_use)).collect();
        EvidenceGap::UncertainTool {
            tool: tool_use.tool.version_owner(),
            edition: *edition,
            doubt: doubt.clone(),
            places,
        }
    };
    groups.iter().map(gap).collect()
}

/// Returns the lines that define the tool's version, or else the line that names the tool.
fn lines_to_show(tool_use: &ToolUse) -> Vec<Location> {
    let lines = Vec::from_iter(tool_use.version.iter().flat_map(|it| &it.lines).map(|it| it.at.clone()));
    if lines.is_empty() { Vec::from_iter(tool_use.at.clone()) } else { lines }
}

fn doubt_about(compatibility: &ToolCompatibility) -> Option<ToolDoubt> {
    let tool_use = &compatibility.tool_use;
    let is_built_in = tool_use.reason == UseReason::Language && tool_use.tool.known().is_some_and(Tool::is_built_in);
    // A presumed generator runs in someone else's build. A built-in generator is covered by its compiler's entry.
    if compatibility.is_presumed || is_built_in {
        return None;
    }
    let version = tool_use.range().lowest().cloned();
    match (&compatibility.acceptance, version, tool_use.version_source()) {
        (Acceptance::Unknown, version, _) => Some(ToolDoubt::NotInTable(version)),
        (Acceptance::Accepts, Some(version), Some(Basis::Header)) if !compatibility.edition.is_legacy() => {
            Some(ToolDoubt::LastUsed(version))
        }
        (Acceptance::Unconfirmed { needs }, version, basis) => {
            let needs = compatibility.to_manifest_string(needs);
            Some(match version {
                _ if basis == Some(Basis::Distribution) => ToolDoubt::FromDistribution { needs },
                None => ToolDoubt::Unpinned { needs },
                Some(version) if tool_use.range().is_exact() => ToolDoubt::Untried { version, needs },
                Some(_) => ToolDoubt::WideRange { needs },
            })
        }
        _ => None,
    }
}

/// Finds the schemas that no tool is known to read, either directly or through the imports of a schema that is read.
fn schemas_without_reader(workspace: &Workspace, schemas: &[AssessedSchema]) -> Option<EvidenceGap> {
    let (read, unread): (Vec<_>, Vec<_>) =
        group_by_toolset(schemas).into_iter().partition(|(toolset, _)| toolset.has_compiler());
    if unread.is_empty() {
        return None;
    }
    let mut pending: Vec<FileId> = read.iter().flat_map(|(_, group)| group).map(|schema| schema.id).collect();
    let mut reached: FxHashSet<FileId> = pending.iter().copied().collect();
    while let Some(id) = pending.pop() {
        let Ok(interface) = workspace.sources.interface(id) else { continue };
        let imported =
            interface.imports.iter().filter_map(|(path, _)| workspace.sources.resolve_import(&interface, path).ok());
        pending.extend(imported.filter(|&id| reached.insert(id)));
    }
    let unreached = unread.iter().flat_map(|(_, group)| group).filter(|schema| !reached.contains(&schema.id));
    let mut names: Vec<String> = unreached.map(|schema| schema.file.name.clone()).collect();
    names.sort();
    (!names.is_empty()).then_some(EvidenceGap::SchemasWithoutReader(names))
}

/// Finds the build files and commands that were not understood, may compile some of `schemas`, and are not excluded.
fn unread_manifests(workspace: &Workspace, schemas: &[AssessedSchema], purpose: AssessmentPurpose) -> Vec<EvidenceGap> {
    let excludes = workspace.project.setup.all_excludes().ok();
    let mut gaps: Vec<EvidenceGap> = Vec::new();
    for inventory in workspace.project.toolsets().inventories.values() {
        let in_other_files: &[ScopedUnread] =
            if purpose == AssessmentPurpose::Diagnosis { inventory.unread_in_other_files() } else { &[] };
        let schema_paths: Vec<&Path> =
            schemas.iter().map(|it| inventory.path_of(it.file)).filter(|it| it.starts_with(&inventory.top)).collect();
        for (unread, scope) in inventory.unread.iter().chain(in_other_files) {
            let is_excluded = excludes.as_ref().is_some_and(|it| it.matches(&unread.at.path, false));
            if !is_excluded && schema_paths.iter().any(|path| scope.covers(path)) {
                gaps.push(EvidenceGap::UnreadManifest(unread.clone()));
            }
        }
    }
    gaps
}

/// Finds the imports that no import root has. A well-known library does not count, nor does any import in a buf module
/// with dependencies, since buf probably fetches it.
fn unresolved_imports(workspace: &Workspace, schemas: &[AssessedSchema]) -> Option<EvidenceGap> {
    let Workspace { project, sources } = workspace;
    let has_buf_dependencies = |schema: &AssessedSchema| {
        project.roots.buf_configs.for_folder(schema.file.folder()).is_ok_and(|it| it.has_dependencies)
    };
    let mut imports: BTreeMap<String, String> = BTreeMap::new();
    for schema in schemas.iter().filter(|schema| !has_buf_dependencies(schema)) {
        let Ok(interface) = sources.interface(schema.id) else { continue };
        for (path, _) in interface.imports.iter().filter(|(path, _)| sources.resolve_import(&interface, path).is_err())
        {
            if foreign::well_known_library(Path::new(path)).is_none() {
                imports.entry(path.clone()).or_insert_with(|| schema.file.name.clone());
            }
        }
    }
    (!imports.is_empty()).then_some(EvidenceGap::UnresolvedImports(imports))
}
