//! The schemas that an assessment is about, and what they demand of the tools that read them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::group_in_order;
use crate::engine::constructs::Construct;
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::system::disk::SourceFile;
use crate::workspace::project::{ExportConfig, Project, Toolset};
use crate::workspace::run::TargetResult;
use crate::workspace::run::footprint::ToolFootprint;

/// A schema as it would be after a run, which the project's tools have to accept.
#[derive(Clone, Copy)]
pub struct AssessedSchema<'a> {
    pub id: FileId,
    pub file: &'a SourceFile,
    /// The schema's edition after the run.
    pub edition: Edition,
    /// The schema's tools, its edition before the run, and the features, imports and spellings that the run gives it.
    pub footprint: &'a ToolFootprint,
    /// Whether the run refuses to write the schema, for example because a tool would mishandle the result.
    pub is_refused: bool,
}

impl AssessedSchema<'_> {
    /// Whether the run moves the schema from proto2 or proto3 to an edition.
    pub fn leaves_legacy_syntax(&self) -> bool {
        self.footprint.original_edition.is_legacy() && !self.edition.is_legacy()
    }
}

/// Returns the schemas that a run with these `results` rewrites, or would rewrite if none of their tools objected.
pub fn changed_schemas<'a>(project: &'a Project, results: &'a [TargetResult]) -> Vec<AssessedSchema<'a>> {
    let changed = project.target_ids().zip(results).filter_map(|(id, result)| {
        let (edition, footprint) = result.edition.zip(result.footprint.as_deref())?;
        Some(AssessedSchema { id, file: &project.targets[id.0], edition, footprint, is_refused: result.is_refused() })
    });
    changed.collect()
}

/// Groups the schemas that are read by the same tools. The groups are in the order of their first schema.
pub fn group_by_toolset<'a>(schemas: &[AssessedSchema<'a>]) -> Vec<(&'a Toolset, Vec<AssessedSchema<'a>>)> {
    let groups = group_in_order(schemas.iter().copied(), |schema| Arc::as_ptr(&schema.footprint.toolset));
    groups.into_iter().map(|group| (&*group[0].footprint.toolset, group)).collect()
}

/// What a compiler, generator or runtime has to support to read every schema of a group, such as their edition.
#[derive(Clone)]
pub struct SchemaDemands {
    /// The latest edition of any schema in the group.
    pub edition: Edition,
    /// The feature files that the schemas import, such as `google/protobuf/go_features.proto`.
    imports: BTreeSet<&'static str>,
    /// The constructs, such as groups or `optional` labels, that the run spells differently in some schema.
    pub respelt: BTreeSet<Construct>,
    pub first_schema: FileId,
}

impl SchemaDemands {
    /// Combines the demands of `schemas`, which must not be empty.
    pub fn of(schemas: &[AssessedSchema]) -> Self {
        Self {
            edition: schemas.iter().map(|it| it.edition).max().unwrap_or(Edition::Proto2),
            imports: schemas.iter().flat_map(|it| &it.footprint.imports).map(|(path, _)| *path).collect(),
            respelt: schemas.iter().flat_map(|it| &it.footprint.respelt).map(|it| it.construct).collect(),
            first_schema: schemas[0].id,
        }
    }

    /// Returns the demands on a tool that reads `export`, a copy of the schemas in an older syntax, in their place.
    /// Without an export, the demands stay the same.
    pub fn through_export(&self, export: Option<&ExportConfig>) -> Self {
        match export.map(|export| export.to.of(self.edition)) {
            Some(edition) if edition.is_legacy() && !self.edition.is_legacy() => {
                Self { edition, imports: BTreeSet::new(), respelt: BTreeSet::new(), first_schema: self.first_schema }
            }
            edition => Self { edition: edition.unwrap_or(self.edition), ..self.clone() },
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.edition = self.edition.max(other.edition);
        self.imports.extend(&other.imports);
        self.respelt.extend(&other.respelt);
    }

    pub fn imports(&self) -> Vec<&'static str> {
        self.imports.iter().copied().collect()
    }
}
