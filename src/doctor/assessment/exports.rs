//! The actions about exports, which are copies of the schemas in an older syntax for tools that cannot read editions.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::actions::{BuildAction, ExportFolder};
use super::compatibility::ToolCompatibility;
use super::schemas::{AssessedSchema, group_by_toolset};
use super::{AssessmentPurpose, group_in_order};
use crate::system::disk;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::manifests::Location;
use crate::tools::table::{Acceptance, Tool, ToolKind};
use crate::workspace::project::{ExportConfig, Project};

/// The names to suggest for the folder of a new export. The first name that is not taken is used.
const FOLDER_NAMES: [&str; 3] = ["legacy", "legacy-proto", "legacy-proto-copy"];

/// Suggests an export if some tool accepts no edition, or would change data when it reads the rewritten schemas.
pub fn offer_export(project: &Project, schemas: &[AssessedSchema], tools: &[ToolCompatibility]) -> Option<BuildAction> {
    let uses = tools.iter().filter(|it| needs_export(it)).map(|it| &it.tool_use);
    let by_tool = group_in_order(uses, |&it| &it.tool).into_iter();
    // Each tool is named by the use with the firmest origin.
    let readers: Vec<ToolUse> =
        by_tool.filter_map(|uses| uses.into_iter().min_by_key(|it| it.reason)).cloned().collect();
    if readers.is_empty() {
        return None;
    }
    let is_generator = |it: &&ToolCompatibility| {
        !it.is_presumed
            && it.tool_use.generator().is_none_or(|tool| matches!(tool.kind, ToolKind::Generator | ToolKind::Loader))
    };
    let would_read_export =
        |it: &ToolCompatibility| it.reads_export || readers.iter().any(|reader| reader.tool == it.tool_use.tool);
    let is_unmigrated = schemas.iter().all(|schema| schema.footprint.original_edition.is_legacy());
    let leaves_no_generator = is_unmigrated && tools.iter().filter(is_generator).all(would_read_export);
    let folder = suggest_folder(project, schemas.first()?);
    Some(BuildAction::OfferExport { tools: readers, folder, leaves_no_generator })
}

fn needs_export(tool: &ToolCompatibility) -> bool {
    let is_rejected = matches!(tool.acceptance, Acceptance::Rejects { .. });
    let takes_no_edition = is_rejected && tool.tool_use.tool.known().is_some_and(Tool::rejects_all_editions);
    !tool.edition.is_legacy() && (takes_no_edition || tool.changes_data)
}

fn suggest_folder(project: &Project, schema: &AssessedSchema) -> ExportFolder {
    if let Some(export) = project.named_toolset.exports.iter().find(|export| export.to.edition().is_legacy()) {
        return ExportFolder::Existing(export.out.clone());
    }
    let settings_folder = project.setup.settings.as_ref().and_then(|settings| settings.folder());
    let base = settings_folder.map_or_else(|| project.manifest_root(schema.id), PathBuf::from);
    let is_free = |name: &&str| !disk::exists(&base.join(name));
    ExportFolder::New(FOLDER_NAMES.into_iter().find(is_free).unwrap_or(FOLDER_NAMES[0]))
}

/// Returns one action for each line of the build that runs a tool on the schemas, although the settings say that the
/// tool reads an export.
pub fn point_at_exports(schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let (mut actions, mut seen) = (Vec::<BuildAction>::new(), BTreeSet::<&Location>::new());
    for (toolset, group) in group_by_toolset(schemas) {
        for tool_use in &toolset.tools {
            let (Some(export), Some(at)) = (toolset.export_read_by(tool_use), &tool_use.at) else { continue };
            let is_read_but_too_new = |schema: &AssessedSchema| {
                export.to.of(schema.edition) != schema.edition && tool_use.scope.covers(&schema.file.path)
            };
            if is_run_without_export(tool_use, export) && group.iter().any(is_read_but_too_new) && seen.insert(at) {
                let (tool, out) = (tool_use.tool.clone(), export.out.clone());
                actions.push(BuildAction::PointAtExport { tool, at: at.clone(), out });
            }
        }
    }
    actions
}

/// Whether a buf template or a command runs the tool, and is known not to give it the folder of `export`.
///
/// A command whose inputs cannot be told has its whole folder as its scope, which proves nothing. A template that
/// names no inputs really does read its whole folder.
fn is_run_without_export(tool_use: &ToolUse, export: &ExportConfig) -> bool {
    let ToolUse { reason: origin, scope, invocation, .. } = tool_use;
    let has_known_inputs =
        invocation.template.is_some() || (invocation.compiler.is_some() && !scope.covers(&export.out));
    let mut inputs = scope.inputs.iter().flat_map(|input| &input.paths);
    *origin == UseReason::Run && has_known_inputs && !inputs.any(|path| path.starts_with(&export.out))
}

/// Asks for `protolift export` to be run again, if the settings have exports and some schema changes.
pub fn renew_exports(project: &Project, schemas: &[AssessedSchema], purpose: AssessmentPurpose) -> Option<BuildAction> {
    // A diagnosis also assesses the schemas that stay as they are.
    let changes =
        |it: &AssessedSchema| purpose == AssessmentPurpose::Rewrite || it.footprint.original_edition < it.edition;
    let folders: Vec<PathBuf> = project.named_toolset.exports.iter().map(|export| export.out.clone()).collect();
    (!folders.is_empty() && schemas.iter().any(changes)).then_some(BuildAction::RenewExports(folders))
}
