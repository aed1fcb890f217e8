//! The edits that a Bazel project's BUILD files need when schemas gain or lose imports of feature files.

use std::collections::BTreeMap;
use std::path::Path;

use super::actions::BuildAction;
use super::schemas::{AssessedSchema, changed_schemas};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::system::disk::{SourceFile, paths};
use crate::tools::inventory::{Bazel, buildozer};
use crate::workspace::project::Project;
use crate::workspace::run::TargetResult;
use crate::workspace::run::Workspace;
use crate::workspace::run::footprint::FeatureImport;

/// Returns the Bazel workspace that contains `file`, if there is one.
fn bazel_of<'a>(project: &'a Project, file: &SourceFile) -> Option<&'a Bazel> {
    project.toolsets().inventory_of(file)?.bazel().filter(|bazel| file.path.starts_with(&bazel.root))
}

/// Returns one action for each attribute of `proto_library`, such as `deps`, that needs labels for new imports.
pub fn add_labels(project: &Project, schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let mut gained: BTreeMap<&'static str, BTreeMap<String, usize>> = BTreeMap::new();
    for schema in schemas {
        let Some(bazel) = bazel_of(project, schema.file) else { continue };
        for (path, kind) in schema.footprint.imports.iter().filter(|it| !schema.footprint.imports_before.contains(it)) {
            if let Some(label) = bazel.label_of(path, schema.file) {
                *gained.entry(buildozer::attribute(*kind)).or_default().entry(label).or_default() += 1;
            }
        }
    }
    gained.into_iter().map(|(attribute, labels)| BuildAction::AddBazelLabels { attribute, labels }).collect()
}

/// Returns the text of a command file for `buildozer -f` that updates the rules' dependencies, with warnings and notes.
///
/// If `results` change no schema, the commands give each rule the labels for what its schemas import already. That
/// way, the user can still get the commands after the migration.
pub fn buildozer_commands(workspace: &Workspace, results: &[TargetResult]) -> Result<(String, Vec<Finding>), Finding> {
    let Workspace { project, sources } = workspace;
    let imports_of = |id: FileId| sources.interface(id).ok().map(|interface| interface.imports.clone());
    let owned = |imports: &[FeatureImport]| imports.iter().map(|&(path, kind)| (path.to_owned(), kind)).collect();
    let mut changes: Vec<buildozer::ImportChange> = changed_schemas(project, results)
        .iter()
        .filter(|it| !it.is_refused)
        .map(|it| buildozer::ImportChange {
            file: it.file,
            before: owned(&it.footprint.imports_before),
            after: owned(&it.footprint.imports),
        })
        .collect();
    if changes.is_empty() {
        let with_current_imports = |id: FileId| {
            Some(buildozer::ImportChange { file: &project.targets[id.0], before: Vec::new(), after: imports_of(id)? })
        };
        changes.extend(project.target_ids().filter_map(with_current_imports));
    }
    let Some(bazel) = project.targets.iter().find_map(|file| bazel_of(project, file)) else {
        let message = "`--emit-buildozer` needs a Bazel project, and no MODULE.bazel or WORKSPACE was found";
        return Err(Diagnostic::error(Code::Usage, message, "run again without it").into());
    };
    let imports_at = |path: &Path| imports_of(sources.add(SourceFile::at(path)));
    let commands = buildozer::commands(bazel, &changes, imports_at);
    let warnings = commands.without_rule.iter().map(|name| {
        let message = "no Bazel rule was found for this file, so the commands leave it out";
        let remedy = "if Bazel builds it, edit its rule by hand";
        Finding::in_file(name, Diagnostic::warning(Code::Toolchain, message, remedy))
    });
    let folder_note = (bazel.root != paths::current_folder()).then(|| {
        Finding::from(Diagnostic::note(Code::Assumed, format!("run `buildozer -f` in {}", paths::display(&bazel.root))))
    });
    Ok((commands.text, warnings.chain(folder_note).collect()))
}
