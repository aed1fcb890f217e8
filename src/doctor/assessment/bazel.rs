//! What the BUILD files of a Bazel project need once feature imports change.

use std::collections::BTreeMap;
use std::path::Path;

use super::actions::Action;
use super::schemas::{ChangedFile, changed_files};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::system::disk::{SourceFile, paths};
use crate::tools::inventory::{Bazel, buildozer};
use crate::workspace::project::Project;
use crate::workspace::run::Workspace;
use crate::workspace::run::file_result::FileResult;
use crate::workspace::run::footprint::FeatureImport;

fn bazel_of<'a>(project: &'a Project, file: &SourceFile) -> Option<&'a Bazel> {
    project.builds().inventory_of(file)?.bazel().filter(|bazel| file.path.starts_with(&bazel.root))
}

/// One action for each attribute that gains labels.
pub fn edits(project: &Project, changed: &[ChangedFile]) -> Vec<Action> {
    let mut gained: BTreeMap<&'static str, BTreeMap<String, usize>> = BTreeMap::new();
    for file in changed {
        let Some(bazel) = bazel_of(project, file.file) else { continue };
        for (path, kind) in file.footprint.imports.iter().filter(|it| !file.footprint.imports_before.contains(it)) {
            if let Some(label) = bazel.label_of(path, file.file) {
                *gained.entry(buildozer::attribute(*kind)).or_default().entry(label).or_default() += 1;
            }
        }
    }
    gained.into_iter().map(|(attribute, labels)| Action::AddBazelLabels { attribute, labels }).collect()
}

/// The command file for `buildozer -f`, and what there is to say about it. If `results` change nothing, the commands give
/// each rule what its files import already, so that they can be had after the migration too.
pub fn buildozer_commands(workspace: &Workspace, results: &[FileResult]) -> Result<(String, Vec<Finding>), Finding> {
    let Workspace { project, sources } = workspace;
    let imports_of = |id: FileId| sources.interface(id).ok().map(|interface| interface.imports.clone());
    let owned = |imports: &[FeatureImport]| imports.iter().map(|&(path, kind)| (path.to_owned(), kind)).collect();
    let mut changes: Vec<buildozer::ChangedFile> = (changed_files(project, results).iter().filter(|it| !it.is_refused))
        .map(|it| buildozer::ChangedFile {
            file: it.file,
            before: owned(&it.footprint.imports_before),
            after: owned(&it.footprint.imports),
        })
        .collect();
    if changes.is_empty() {
        let as_it_is = |id: FileId| {
            Some(buildozer::ChangedFile { file: &project.targets[id.0], before: Vec::new(), after: imports_of(id)? })
        };
        changes.extend(project.ids().filter_map(as_it_is));
    }
    let Some(bazel) = project.targets.iter().find_map(|file| bazel_of(project, file)) else {
        let message = "`--emit-buildozer` needs a Bazel project, and no MODULE.bazel or WORKSPACE was found";
        return Err(Diagnostic::error(Code::Usage, message, "run again without it").into());
    };
    let of_source = |path: &Path| imports_of(sources.add(SourceFile::at(path)));
    let commands = buildozer::commands(bazel, &changes, of_source);
    let missing = commands.without_rule.iter().map(|name| {
        let message = "no Bazel rule was found for this file, so the commands leave it out";
        Finding::in_file(
            name,
            Diagnostic::warning(Code::Toolchain, message, "if Bazel builds it, edit its rule by hand"),
        )
    });
    let elsewhere = (bazel.root != paths::current()).then(|| {
        Finding::from(Diagnostic::note(Code::Assumed, format!("run `buildozer -f` in {}", paths::shown(&bazel.root))))
    });
    Ok((commands.text, missing.chain(elsewhere).collect()))
}
