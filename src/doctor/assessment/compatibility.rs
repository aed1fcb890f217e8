//! Looks up in the table of tools whether each tool in use accepts the schemas that it reads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::schemas::{AssessedSchema, SchemaDemands, group_by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::manifests::Location;
use crate::tools::table::{Acceptance, Provenance, QuirkEffect, ToolId, Version, VersionRange};
use crate::workspace::project::hints;
use crate::workspace::run::Workspace;

/// Whether one tool, at the version that the project uses, accepts all the rewritten schemas that it reads.
#[derive(Clone)]
pub struct ToolCompatibility {
    pub tool_use: ToolUse,
    /// The latest edition that the tool has to read. For a tool that reads an export, this is the export's syntax.
    pub edition: Edition,
    pub acceptance: Acceptance,
    /// The version that the manifest's range should start from, if the range also allows versions that are too old.
    pub required_floor: Option<Version>,
    /// Whether a known quirk of the tool would change the data that code for the rewritten schemas sends or reads.
    pub changes_data: bool,
    /// Whether the tool is only installed or depended on, and nothing shows the build running it on a schema.
    pub is_never_run: bool,
    /// Whether the tool is only assumed, as the usual generator of a language for which the project shows no tool.
    pub is_presumed: bool,
    /// Whether the tool reads an export, a copy of the schemas in an older syntax, in place of the schemas.
    pub reads_export: bool,
    /// Indexes of the schema groups that the tool reads. Schemas with the same tools form one group.
    pub schema_groups: Vec<usize>,
}

impl ToolCompatibility {
    /// Formats `version`, numbered as in the table of tools, the way this tool's manifest would: 32.0 is `4.32.0` in
    /// Maven.
    pub fn to_manifest_string(&self, version: &Version) -> String {
        let ecosystem = self.tool_use.version.as_ref().and_then(|it| it.ecosystem);
        self.tool_use.tool.known().map_or_else(|| version.to_string(), |tool| tool.format_version(version, ecosystem))
    }

    /// Whether the table's facts about this tool and edition come from published reports, not from running the tool.
    pub fn is_reported(&self) -> bool {
        self.tool_use.tool.known().and_then(|tool| tool.provenance(self.edition)) == Some(Provenance::Reported)
    }
}

/// Checks each distinct use of a tool against all of `schemas` that it reads.
pub fn check_tools(workspace: &Workspace, schemas: &[AssessedSchema]) -> Vec<ToolCompatibility> {
    let uses = merge_tool_uses(schemas);
    let tools_that_run: FxHashSet<&ToolId> =
        uses.iter().map(|it| it.tool_use).filter(|it| it.reason <= UseReason::Nearby).map(|it| &it.tool).collect();
    let check = |MergedToolUse { tool_use, is_presumed, demands, schema_groups }| {
        let acceptance = acceptance_of(tool_use, &tool_use.range(), &demands);
        let is_only_present = matches!(tool_use.reason, UseReason::Installed | UseReason::Library);
        let mut quirks = tool_use.quirks().into_iter();
        let mut located_use: ToolUse = tool_use.clone();
        if tool_use.reason == UseReason::Annotations {
            located_use.at = annotation_line(workspace, tool_use, demands.first_schema);
        }
        ToolCompatibility {
            tool_use: located_use,
            edition: demands.edition,
            required_floor: required_floor(tool_use, &acceptance, &demands),
            acceptance,
            changes_data: quirks.any(|it| it.effect == QuirkEffect::Data && demands.respelt.contains(&it.construct)),
            is_never_run: is_only_present && !tools_that_run.contains(&tool_use.tool),
            is_presumed,
            reads_export: workspace.project.named_toolset.export_read_by(tool_use).is_some(),
            schema_groups,
        }
    };
    uses.into_iter().map(check).collect()
}

/// A tool use that several schema groups may share, with the combined demands of their schemas.
struct MergedToolUse<'a> {
    tool_use: &'a ToolUse,
    is_presumed: bool,
    demands: SchemaDemands,
    schema_groups: Vec<usize>,
}

/// Lists the tool uses of all `schemas`. Uses of one tool with the same origin, line and version are merged.
fn merge_tool_uses<'a>(schemas: &[AssessedSchema<'a>]) -> Vec<MergedToolUse<'a>> {
    let mut merged: Vec<MergedToolUse> = Vec::new();
    let mut indexes = FxHashMap::default();
    for (group_index, (toolset, group)) in group_by_toolset(schemas).into_iter().enumerate() {
        let group_demands = SchemaDemands::of(&group);
        for tool_use in toolset.tools.iter().filter(|it| it.reason != UseReason::Hint) {
            let is_presumed = tool_use.reason == UseReason::Language
                && !tool_use.languages().iter().any(|it| toolset.languages.of_tools.contains(it));
            let demands = group_demands.through_export(toolset.export_read_by(tool_use));
            let version = tool_use.version.as_ref().map(|it| it.key());
            let identity = (&tool_use.tool, tool_use.reason, &tool_use.at, version, is_presumed);
            let index: usize = *indexes.entry(identity).or_insert(merged.len());
            match merged.get_mut(index) {
                Some(earlier) => {
                    earlier.demands.merge(&demands);
                    earlier.schema_groups.push(group_index);
                }
                None => merged.push(MergedToolUse { tool_use, is_presumed, demands, schema_groups: vec![group_index] }),
            }
        }
    }
    merged
}

/// Looks up whether the `versions` of a tool meet `demands`. An unknown tool is taken to accept proto2 and proto3.
fn acceptance_of(tool_use: &ToolUse, versions: &VersionRange, demands: &SchemaDemands) -> Acceptance {
    match tool_use.tool.known() {
        Some(tool) => tool.acceptance(versions, demands.edition, &demands.imports()),
        None if demands.edition.is_legacy() => Acceptance::Accepts,
        None => Acceptance::Unknown,
    }
}

/// Returns the first version that meets `demands`, if the tool's range allows such a version but starts too low.
fn required_floor(tool_use: &ToolUse, acceptance: &Acceptance, demands: &SchemaDemands) -> Option<Version> {
    let may_accept = matches!(acceptance, Acceptance::Accepts | Acceptance::Unconfirmed { .. });
    let requirement = tool_use.version.as_deref().filter(|it| may_accept && it.has_editable_range())?;
    let lowest = requirement.range.lowest().cloned().unwrap_or(Version::new([0]));
    match acceptance_of(tool_use, &VersionRange::exactly(lowest), demands) {
        Acceptance::TooOld { needs, .. } => Some(needs),
        _ => None,
    }
}

/// Returns the line on which `schema` imports the annotations that show the tool to be in use.
fn annotation_line(workspace: &Workspace, tool_use: &ToolUse, schema: FileId) -> Option<Location> {
    let find = |outline: &_| hints::annotations(outline).find(|(it, _)| tool_use.tool.is(it)).map(|(_, span)| span);
    let finding = workspace.sources.finding_in(schema, Diagnostic::note(Code::Toolchain, ""), find);
    Some(Location { path: workspace.project.targets[schema.0].path.as_path().into(), line: finding.place?.line })
}
