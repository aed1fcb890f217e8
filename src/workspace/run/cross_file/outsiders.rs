//! The files in the roots that a step is not about. One of them may import a target and clash with its new import.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::engine::schema::FileId;
use crate::engine::syntax::leading_package;
use crate::engine::validate::cross_file::{ImportGraph, clashing_name, may_clash};
use crate::workspace::run::importers::possible_importers;
use crate::workspace::run::step_run::StepRunner;

/// Every possible importer if any file has a name that an added import brings, and otherwise none.
/// Few packages can have such a name, so few files are parsed to find that out.
pub fn that_matter(runner: &StepRunner, ids: &[FileId], graph: &ImportGraph) -> BTreeSet<FileId> {
    let (sources, brought) = (runner.sources, graph.brought());
    if brought.is_empty() || covers_the_roots(runner, ids) {
        return BTreeSet::new();
    }
    let clashes = |&id: &FileId| {
        let is_candidate = || {
            let text = sources.original(id).unwrap_or_default();
            leading_package(&text).is_none_or(|package| brought.iter().any(|file| may_clash(package, file)))
        };
        let has_name =
            || sources.interface(id).is_ok_and(|it| brought.iter().any(|file| clashing_name(&it, file).is_some()));
        !brought.iter().any(|file| file.id == id) && (graph.contains(id) || is_candidate()) && has_name()
    };
    let files = possible_importers(runner.project, sources);
    if files.par_iter().any(clashes) { files } else { BTreeSet::new() }
}

/// Whether the step is about every file that could import one of its targets.
fn covers_the_roots(runner: &StepRunner, ids: &[FileId]) -> bool {
    let project = runner.project;
    let given: Vec<PathBuf> = project.setup.absolute_paths();
    let mut folders = project.targets.chunk_by(|a, b| a.folder() == b.folder()).map(|files| files[0].folder());
    let is_given = |root: &PathBuf| given.iter().any(|path| root.starts_with(path));
    ids.len() == project.targets.len()
        && !project.setup.has_excludes()
        && folders.all(|folder| project.roots.searched_for_importers(folder, "").iter().all(is_given))
}
