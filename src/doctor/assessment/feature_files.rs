//! Whether importing a feature file, such as `google/protobuf/go_features.proto`, would break the build: a compiler
//! may lack the file, and in edition 2023 the generated code of other languages refers to it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::actions::BuildAction;
use super::gaps::EvidenceGap;
use super::group_in_order;
use super::schemas::{AssessedSchema, SchemaDemands, group_by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{Definition, FeatureCatalog, Language, Languages, feature_language, table};
use crate::engine::finding::Finding;
use crate::engine::syntax::Edition;
use crate::engine::words::join;
use crate::system::disk::paths;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::table::Supplier;
use crate::workspace::project::Project;
use crate::workspace::run::Workspace;

/// Returns one action for each compiler that lacks a feature file which some of `schemas` import.
pub fn supply_missing_files(schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let needed = schemas.iter().flat_map(|schema| {
        let missing = schema.footprint.toolset.missing_feature_files.iter();
        let imported = missing.filter(|it| schema.footprint.imports.iter().any(|(path, _)| *path == it.path));
        imported.map(move |missing| (missing, schema))
    });
    let by_compiler = group_in_order(needed, |&(it, _)| (it.path, &it.compiler.tool, &it.compiler.project_folder));
    let mut actions: Vec<BuildAction> = Vec::new();
    for mut group in by_compiler {
        group.dedup_by_key(|(_, schema)| schema.id);
        let (missing, _) = group[0];
        let pins: Option<Vec<Vec<String>>> =
            group.iter().map(|(_, schema)| avoidable_pins(schema, missing.language)).collect();
        actions.push(BuildAction::SupplyFeatureFile {
            path: missing.path,
            compiler: missing.compiler.clone(),
            importers: group.iter().map(|(_, schema)| schema.file.name.clone()).collect(),
            avoidable_pins: pins.into_iter().flatten().flatten().collect(),
        });
    }
    actions
}

/// Returns the names of the features of `language` that `schema` sets, if each is only a pin of an old default that
/// this run adds. Returns `None` if the schema would need the language's feature file even with the new defaults.
fn avoidable_pins(schema: &AssessedSchema, language: Language) -> Option<Vec<String>> {
    if schema.footprint.imports_before.iter().any(|(path, _)| feature_language(path) == Some(language)) {
        return None;
    }
    let catalog = FeatureCatalog::default();
    let settings = schema.footprint.features.iter().map(|&(feature, value)| (&catalog[feature], value));
    let of_language = settings.filter(|(feature, _)| feature.language() == Some(language));
    of_language
        .map(|(it, value)| (gets_new_default(schema, it) && !it.is_cord(value)).then(|| it.full_name()))
        .collect()
}

/// Whether the run moves `schema` up to an edition in which `feature` has another default, and can be set.
fn gets_new_default(schema: &AssessedSchema, feature: &Definition) -> bool {
    let (from, to) = (schema.footprint.original_edition, schema.edition);
    from < to && feature.exists_in(to) && feature.default(from) != feature.default(to)
}

/// Returns a finding for each compiler whose lack of feature files kept an upgrade from pinning features in `schemas`.
/// The finding is a warning if a schema has a file option for one of those languages, and otherwise a note.
pub fn unwritten_pins(schemas: &[AssessedSchema]) -> Vec<Finding> {
    let mut by_compiler: BTreeMap<(&str, Supplier), UnwrittenPins> = BTreeMap::new();
    for (toolset, group) in group_by_toolset(schemas) {
        let (edition, unpinned) = (group[0].edition, toolset.languages.unpinned());
        let preserved = toolset.languages.to_preserve(edition);
        // An upgrade to 2023 pins nothing for an unnamed Go, whatever the compiler has.
        let would_be_pinned = |it: Language| preserved.may_use(it) && (it != Language::Go || edition > Edition::E2023);
        for missing in &toolset.missing_feature_files {
            let (language, compiler) = (missing.language, &missing.compiler);
            if !unpinned.contains(&language) || !would_be_pinned(language) {
                continue;
            }
            for feature in table::FEATURES.iter().filter(|it| it.language() == Some(language)) {
                let Some(schema) = group.iter().find(|schema| gets_new_default(schema, feature)) else { continue };
                let empty = || UnwrittenPins::new(compiler, &schema.file.name);
                let pins = by_compiler.entry((compiler.tool.title(), compiler.supplier)).or_insert_with(empty);
                pins.features.entry(language).or_default().insert(&feature.name);
                pins.is_hinted |= toolset.languages.of_options.contains(&language);
            }
        }
    }
    by_compiler.into_values().map(UnwrittenPins::into_finding).collect()
}

/// The features that an upgrade did not pin because one compiler lacks their feature files.
struct UnwrittenPins<'a> {
    compiler: &'a ToolUse,
    /// The path of the first schema that takes one of the new defaults.
    first_schema: &'a str,
    /// The names of the features, by their language.
    features: BTreeMap<Language, BTreeSet<&'static str>>,
    /// Whether a schema has a file option, such as `go_package`, for one of the languages.
    is_hinted: bool,
}

impl<'a> UnwrittenPins<'a> {
    fn new(compiler: &'a ToolUse, first_schema: &'a str) -> Self {
        Self { compiler, first_schema, features: BTreeMap::new(), is_hinted: false }
    }

    fn into_finding(self) -> Finding {
        let listed = self
            .features
            .iter()
            .map(|(language, names)| format!("{language} ({})", join(names.iter().map(|name| format!("`{name}`")))));
        let files = if self.features.len() == 1 { "that feature file" } else { "those feature files" };
        let message = format!(
            "no pins are written for {}, since {} lacks {files}; such code, if anyone generates it, may change",
            join(listed),
            self.compiler.name_with_line(),
        );
        let remedy = "name all your languages with `--lang`; one of these is then pinned, and needs a copy of its \
                      feature file on the import path";
        let diagnostic = if self.is_hinted {
            Diagnostic::warning(Code::Toolchain, message, remedy)
        } else {
            Diagnostic::note(Code::Toolchain, message).with_remedy(remedy)
        };
        match &self.compiler.at {
            Some(at) => Finding::on_line(paths::display(&at.path), at.line, diagnostic),
            None => Finding::in_file(self.first_schema, diagnostic),
        }
    }
}

/// Returns one gap for each feature file whose plain import in edition 2023 may break the code of another language.
pub fn ungenerated_files(workspace: &Workspace, schemas: &[AssessedSchema]) -> Vec<EvidenceGap> {
    let mut by_path: BTreeMap<&'static str, (BTreeSet<Language>, Vec<String>)> = BTreeMap::new();
    for (_, group) in group_by_toolset(schemas) {
        for path in SchemaDemands::of(&group).imports() {
            let imports_it = |it: &&AssessedSchema| {
                it.edition == Edition::E2023 && it.footprint.imports.iter().any(|(imported, _)| *imported == path)
            };
            let importers: Vec<&AssessedSchema> = group.iter().filter(imports_it).collect();
            let at_risk = importers.first().and_then(|it| languages_at_risk(&workspace.project, it, path));
            if let Some(at_risk) = at_risk {
                let (languages, names) = by_path.entry(path).or_default();
                languages.extend(at_risk);
                names.extend(importers.iter().map(|it| it.file.name.clone()));
            }
        }
    }
    let gap = |(path, (languages, importers))| EvidenceGap::UngeneratedFeatureFile { path, languages, importers };
    by_path.into_iter().map(gap).collect()
}

/// Returns the languages whose code for `schema` would refer to code for the feature file `path` that neither their
/// runtime has nor the build is known to generate. The set is empty if the schema's languages are not known, and the
/// result is `None` if no language is at risk.
fn languages_at_risk(project: &Project, schema: &AssessedSchema, path: &str) -> Option<BTreeSet<Language>> {
    let toolset = &schema.footprint.toolset;
    let is_run = |it: &&ToolUse| it.reason == UseReason::Run;
    let runs = || toolset.tools_that_see(schema.edition).filter(is_run);
    // Bazel's rules generate code for every import of a schema.
    let has_bazel = runs().any(|it| it.supplier == Supplier::Bazel);
    let confirmed = toolset.languages.confirmed();
    let mut languages = if confirmed.is_empty() { toolset.languages.hinted() } else { confirmed };
    if languages.is_empty() {
        return (!has_bazel).then_some(languages);
    }

    let inventory = project.toolsets().inventory_of(schema.file)?;
    let copies = project.roots.find_by_suffix(&inventory.top, Path::new(path));
    let uses_of_copies = copies.iter().flat_map(|copy| inventory.uses_of(copy)).map(|index| &inventory.uses[index]);
    // A tool that may read any schema has none of its own, so nothing shows that it is given the copy.
    let runs_on_copies: Vec<&ToolUse> = uses_of_copies.filter(is_run).filter(|it| !it.scope.may_read_any).collect();
    let is_generated = |language: Language| {
        let generators: Vec<&ToolUse> = runs().filter(|it| it.languages().contains(&language)).collect();
        let covers_import = |run: &&ToolUse| {
            run.supplier == Supplier::Bazel || runs_on_copies.iter().any(|it| it.tool == run.tool && it.at == run.at)
        };
        if generators.is_empty() { has_bazel } else { generators.iter().all(covers_import) }
    };
    let owner = feature_language(path)?;
    languages.retain(|&it| !Languages(Some(BTreeSet::from([it]))).names(owner) && !is_generated(it));
    (!languages.is_empty()).then_some(languages)
}
