//! One pass over the target schemas as they are today, which notes all that the doctor needs to know of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::engine::features::{Spelling, WrittenFeatures};
use crate::engine::schema::{FileId, is_shipped_copy};
use crate::engine::syntax::Edition;
use crate::workspace::project::foreign;
use crate::workspace::project::hints::SchemaHints;
use crate::workspace::run::{ToolFootprint, Workspace};
use crate::workspace::sources::Progress;

/// A workspace together with the facts about its target schemas before any upgrade.
pub struct ScannedWorkspace<'a> {
    pub workspace: &'a Workspace,
    /// The target schemas that parse. Broken schemas are left out.
    pub schemas: Vec<ScannedSchema>,
}

/// The facts about one target schema before any upgrade.
#[derive(Clone)]
pub struct ScannedSchema {
    pub id: FileId,
    /// The schema's tools, and the edition, features and feature imports that it uses today.
    pub footprint: ToolFootprint,
    /// The languages and tools that the schema's own options and imports point to.
    pub hints: SchemaHints,
    /// Whether the schema's header comment says that a program generated it.
    pub is_generated: bool,
    /// Whether the schema is a copy of a file that ships with protoc. Such copies are never rewritten.
    is_shipped: bool,
    /// How many times the schema sets each feature, by the feature's full name.
    pub feature_counts: BTreeMap<String, usize>,
    missing_imports: Vec<String>,
}

impl<'a> ScannedWorkspace<'a> {
    /// Reads and parses every target schema of `workspace`.
    pub fn new(workspace: &'a Workspace, progress: &dyn Progress) -> Self {
        let Workspace { project, sources } = workspace;
        let scanned = sources.visit_in_parallel(&project.target_ids().collect::<Vec<FileId>>(), progress, |unit, _| {
            let (own, outline) = (unit.scope.own(), &unit.document.outline);
            let mut feature_counts: BTreeMap<String, usize> = BTreeMap::new();
            let mut features = WrittenFeatures::new();
            if !outline.edition.is_legacy() {
                let model = unit.model();
                features = model.written_built_ins();
                for setting in model.settings().iter().filter(|it| it.spelling == Spelling::Feature) {
                    *feature_counts.entry(unit.catalog[setting.feature].full_name()).or_default() += 1;
                }
            }
            let hints = SchemaHints::of(outline);
            Ok(ScannedSchema {
                id: own.id,
                footprint: ToolFootprint::unchanged(
                    project.toolset_with_hints(own.id, hints.clone()),
                    outline,
                    features,
                ),
                hints,
                is_generated: foreign::is_generated(unit.document),
                is_shipped: is_shipped_copy(&own.name, &own.package),
                feature_counts,
                missing_imports: unit.scope.unavailable.iter().map(|it| it.path.clone()).collect(),
            })
        });
        Self { workspace, schemas: scanned.into_iter().flatten().collect() }
    }

    /// Carries the scan over to `reopened`, the same project under other settings, without parsing again. Each schema
    /// gets its id and tools from `reopened`, and is dropped if `reopened` excludes it.
    pub fn reuse_for<'b>(&self, reopened: &'b Workspace) -> ScannedWorkspace<'b> {
        let project = &reopened.project;
        let ids: FxHashMap<&PathBuf, FileId> =
            project.targets.iter().map(|it| &it.path).zip(project.target_ids()).collect();
        let carry_over = |schema: &ScannedSchema| {
            let id: FileId = *ids.get(self.path_of(schema))?;
            let toolset = project.toolset_with_hints(id, schema.hints.clone());
            Some(ScannedSchema {
                id,
                footprint: ToolFootprint { toolset, ..schema.footprint.clone() },
                ..schema.clone()
            })
        };
        ScannedWorkspace { workspace: reopened, schemas: self.schemas.iter().filter_map(carry_over).collect() }
    }

    /// Returns the absolute path of `schema`.
    pub fn path_of(&self, schema: &ScannedSchema) -> &'a PathBuf {
        &self.workspace.project.targets[schema.id.0].path
    }

    pub fn count_by_edition(&self) -> BTreeMap<Edition, usize> {
        let mut counts: BTreeMap<Edition, usize> = BTreeMap::new();
        self.schemas.iter().for_each(|schema| *counts.entry(schema.footprint.original_edition).or_default() += 1);
        counts
    }

    /// Returns the import paths that no import root has, sorted and without duplicates.
    pub fn missing_imports(&self) -> Vec<String> {
        Vec::from_iter(BTreeSet::from_iter(self.rewritable().flat_map(|it| it.missing_imports.iter().cloned())))
    }

    /// Returns the schemas that an upgrade may rewrite: all but the copies of protoc's own files.
    pub fn rewritable(&self) -> impl Iterator<Item = &ScannedSchema> {
        self.schemas.iter().filter(|schema| !schema.is_shipped)
    }
}
