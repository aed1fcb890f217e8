//! The changes that a build needs for rewritten schemas, and the checks that find the simpler ones.
//!
//! Actions are values. `cli/print/assessment.rs` turns them into sentences.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::compatibility::ToolCompatibility;
use super::group_in_order;
use super::schemas::AssessedSchema;
use super::version_bumps::VersionBump;
use crate::engine::features::{Definition, FeatureCatalog, FeatureId, Value, WrittenFeatures, table};
use crate::engine::finding::Finding;
use crate::engine::schema::DESCRIPTOR;
use crate::engine::syntax::Edition;
use crate::engine::validate::cross_file::OptionDeclarations;
use crate::system::disk::{FolderKind, SourceFile};
use crate::tools::inventory::ToolUse;
use crate::tools::manifests::Location;
use crate::tools::table::{Acceptance, ToolId};
use crate::workspace::run::Workspace;
use crate::workspace::sources::Sources;

/// The features whose settings protoc warns about as deprecated, each with the first edition in which it warns.
const DEPRECATED_FEATURES: [(FeatureId, Edition); 4] = [
    (table::cpp_legacy_closed_enum::ID, Edition::E2023),
    (table::java_legacy_closed_enum::ID, Edition::E2023),
    (table::java_utf8_validation::ID, Edition::E2024),
    (table::go_legacy_unmarshal_json_enum::ID, Edition::E2023),
];

/// A change that the user has to make to the build, or should make, because the schemas are rewritten.
pub enum BuildAction {
    BumpVersion(VersionBump),
    /// No release of the tool is known to accept the edition, or to accept it with one of the feature imports.
    ReplaceTool(ToolCompatibility),
    /// A quirk of `tool` would make it generate code that does not compile. `warning` says where, and what to do.
    AvoidQuirk {
        tool: ToolId,
        warning: Finding,
    },
    /// The repository's copy of a file that ships with protoc, such as `descriptor.proto`, is too old for `edition`.
    UpdateProtocFileCopy {
        path: String,
        missing: MissingDefinition,
        edition: Edition,
    },
    /// The schemas import the feature file `path`, which `compiler` does not have.
    SupplyFeatureFile {
        path: &'static str,
        compiler: ToolUse,
        /// The paths of the schemas that import the feature file.
        importers: Vec<String>,
        /// The features that `--accept` has to name for no schema to need the import. Empty if that is not enough.
        avoidable_pins: BTreeSet<String>,
    },
    /// protoc is run with `--fatal_warnings` on the line `at`, and would warn that these features are deprecated.
    DropFatalWarnings {
        at: Location,
        features: BTreeSet<String>,
    },
    /// buf's managed mode sets `java_string_check_utf8` on the line `at`, and editions reject that option.
    RemoveUtf8Override {
        at: Location,
    },
    /// Bazel's `proto_library` rules need these labels in `attribute`. Each label has the number of schemas needing it.
    AddBazelLabels {
        attribute: &'static str,
        labels: BTreeMap<String, usize>,
    },
    /// These tools would stop blocking the upgrade if they read an export: a copy of the schemas in proto2 and proto3.
    OfferExport {
        tools: Vec<ToolUse>,
        folder: ExportFolder,
        /// Whether every generator would read the export and none the schemas, so that migrating gains nothing.
        leaves_no_generator: bool,
    },
    /// The settings say that `tool` reads the export in `out`, but the command at `at` still gives it the schemas.
    PointAtExport {
        tool: ToolId,
        at: Location,
        out: PathBuf,
    },
    /// The exports in these folders are copies of schemas that change, so `protolift export` has to run again.
    RenewExports(Vec<PathBuf>),
}

/// What an outdated copy of one of protoc's own files, such as `descriptor.proto`, does not define.
pub enum MissingDefinition {
    /// The copy is from before editions, and defines no features at all.
    Editions,
    /// The copy lacks the feature or feature value with this name.
    Feature(String),
}

/// The folder that the doctor suggests for an export, a copy of the schemas in an older syntax.
pub enum ExportFolder {
    /// The name of a folder to create beside the settings file.
    New(&'static str),
    /// The folder of an export that the settings already have.
    Existing(PathBuf),
}

/// How much a change to the build matters. The variants are ordered from most to least urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// The project does not build with the rewritten schemas until the change is made.
    Blocking,
    /// The change belongs in the same commit as the rewritten schemas, but does not block the upgrade.
    WithTheSchemas,
    /// Without the change, some installs may pick a version that is too old.
    Advisable,
}

impl BuildAction {
    pub fn urgency(&self) -> Urgency {
        match self {
            Self::BumpVersion(bump) if bump.is_floor_only => Urgency::Advisable,
            Self::AddBazelLabels { .. } | Self::OfferExport { .. } | Self::RenewExports(_) => Urgency::WithTheSchemas,
            _ => Urgency::Blocking,
        }
    }

    /// Whether this action rules out the upgrade for as long as the project keeps its tools, at any version.
    pub fn is_dead_end(&self) -> bool {
        matches!(self, Self::ReplaceTool(_) | Self::AvoidQuirk { .. })
    }
}

/// Returns one action for each tool that rejects the edition. Of several uses of a tool, the action names the best
/// evidence: a use with a known version if there is one, and then the use with the firmest origin.
pub fn replace_rejecting_tools(tools: &[ToolCompatibility]) -> Vec<BuildAction> {
    let rejecting = tools.iter().filter(|it| matches!(it.acceptance, Acceptance::Rejects { .. }));
    let weakness = |it: &&ToolCompatibility| (it.tool_use.range().lowest().is_none(), it.tool_use.reason);
    let by_tool = group_in_order(rejecting, |&it| &it.tool_use.tool).into_iter();
    by_tool.filter_map(|uses| uses.into_iter().min_by_key(weakness)).cloned().map(BuildAction::ReplaceTool).collect()
}

/// Returns one action for each protoc command that has `--fatal_warnings` and compiles a deprecated feature setting.
pub fn drop_fatal_warnings(schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let mut by_command: BTreeMap<&Location, BTreeSet<String>> = BTreeMap::new();
    for schema in schemas {
        let Some(at) = &schema.footprint.toolset.fatal_warnings else { continue };
        for (feature, deprecated_from) in DEPRECATED_FEATURES {
            if schema.edition >= deprecated_from && schema.footprint.sets_feature(feature) {
                by_command.entry(at).or_default().insert(FeatureCatalog::default()[feature].full_name());
            }
        }
    }
    by_command.into_iter().map(|(at, features)| BuildAction::DropFatalWarnings { at: at.clone(), features }).collect()
}

/// Returns one action for each place where buf's managed mode sets `java_string_check_utf8` on a schema that moves to
/// an edition. buf fails on such a schema.
pub fn remove_utf8_overrides(schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let migrated = schemas.iter().filter(|schema| schema.leaves_legacy_syntax());
    let managed = migrated.flat_map(|schema| &schema.footprint.toolset.managed_javas);
    let overrides: BTreeSet<&Location> =
        managed.filter(|(java, _)| java.string_check_utf8 == Some(true)).map(|(_, at)| at).collect();
    overrides.into_iter().map(|at| BuildAction::RemoveUtf8Override { at: at.clone() }).collect()
}

/// Returns one action for each copy of `descriptor.proto` or of a feature file in the repository that lacks something
/// which `schemas` use. A compiler prefers such a copy on its import path to its built-in file.
pub fn update_protoc_file_copies(workspace: &Workspace, schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let (project, catalog) = (&workspace.project, FeatureCatalog::default());
    let mut by_repository: BTreeMap<PathBuf, Vec<&AssessedSchema>> = BTreeMap::new();
    for neighbours in schemas.chunk_by(|a, b| a.file.folder() == b.file.folder()) {
        let in_editions = neighbours.iter().filter(|schema| !schema.edition.is_legacy());
        by_repository.entry(project.manifest_root(neighbours[0].id)).or_default().extend(in_editions);
    }
    let mut actions: Vec<BuildAction> = Vec::new();
    for (top, schemas) in by_repository {
        let Some(edition) = schemas.iter().map(|schema| schema.edition).max() else { continue };
        let features: WrittenFeatures = schemas.iter().flat_map(|it| &it.footprint.features).copied().collect();
        let mut by_import: BTreeMap<&str, Vec<(&Definition, Value)>> = BTreeMap::from([(DESCRIPTOR, Vec::new())]);
        for (definition, value) in features.into_iter().map(|(feature, value)| (&catalog[feature], value)) {
            let import = definition.extension.as_ref().map_or(DESCRIPTOR, |extension| &extension.file);
            by_import.entry(import).or_default().push((definition, value));
        }
        for (import, settings) in by_import {
            let copies = project.roots.find_by_suffix(&top, Path::new(import));
            for copy in copies.iter().filter(|copy| !is_fixture(copy, &top, &schemas)) {
                if let Some(missing) = missing_definition(&workspace.sources, copy, import, &settings) {
                    actions.push(BuildAction::UpdateProtocFileCopy { path: copy.name.clone(), missing, edition });
                }
            }
        }
    }
    actions
}

/// Whether `copy` is in a folder of test data, or in `node_modules`, that holds none of `schemas`.
fn is_fixture(copy: &SourceFile, top: &Path, schemas: &[&AssessedSchema]) -> bool {
    let is_package = |folder: &&Path| folder.ends_with("node_modules");
    let fixture = FolderKind::enclosing(&copy.path, top, &[FolderKind::TestData])
        .next()
        .or(copy.path.ancestors().find(is_package));
    fixture.is_some_and(|folder| !schemas.iter().any(|schema| schema.file.path.starts_with(folder)))
}

/// Returns what `copy`, a copy of protoc's file `import`, lacks for editions in general or for the feature `settings`.
fn missing_definition(
    sources: &Sources,
    copy: &SourceFile,
    import: &str,
    settings: &[(&Definition, Value)],
) -> Option<MissingDefinition> {
    let interface = sources.interface(sources.add(copy.clone())).ok()?;
    let definitions = OptionDeclarations::new([&interface].into_iter(), sources);
    if import == DESCRIPTOR && !definitions.have_features() {
        return Some(MissingDefinition::Editions);
    }
    settings.iter().find_map(|&(feature, value)| definitions.lack_for(feature, value)).map(MissingDefinition::Feature)
}
