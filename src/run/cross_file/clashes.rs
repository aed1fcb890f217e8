//! Names that an added import brings, and that a file compiled with it has too.

use super::graph::ImportGraph;
use crate::finding::Finding;
use crate::run::results::Results;
use crate::schema::{FileId, shipped_file};
use crate::sources::Sources;

/// An error for each file that gains a built-in feature import and is compiled with a file that clashes with it.
pub fn root_clashes(sources: &Sources, results: &Results) -> Vec<(FileId, Finding)> {
    let mut files = sources.loaded();
    if files.iter().all(|file| file.root_clash.is_none()) {
        return Vec::new();
    }
    files.sort_by(|a, b| a.name.cmp(&b.name));
    let graph = ImportGraph::new(sources, files.iter().cloned());
    let gains_import = |id: &FileId| {
        let result = results.get(id).filter(|result| result.changes());
        result.is_some_and(|result| result.added_imports.iter().any(|path| shipped_file(path).is_some()))
    };
    let mut errors: Vec<(FileId, Finding)> = Vec::new();
    for (file, clash) in files.iter().filter_map(|file| Some((file, file.root_clash?))) {
        for id in graph.compiled_with(file.id).into_iter().filter(gains_import) {
            errors.push((id, sources.finding_in(id, clash.error(&file.name), |outline| Some(outline.header_span()))));
        }
    }
    errors
}
