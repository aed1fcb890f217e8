//! Which file imports which, and the faults that show only across several imports.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Workspace;
use super::library::Library;
use super::run::{Results, Round};
use crate::finding::Finding;
use crate::schema::{FileId, Interface, shipped_file};

type Edges = BTreeMap<FileId, Vec<FileId>>;

#[derive(Default)]
pub(super) struct ImportGraph {
    imports: Edges,
    importers: Edges,
}

impl ImportGraph {
    pub fn new(library: &Library, files: impl IntoIterator<Item = Arc<Interface>>) -> Self {
        let mut graph = Self::default();
        for file in files {
            for import in file.imports.iter().filter_map(|(path, _)| library.locate(&file, path).ok()) {
                graph.imports.entry(file.id).or_default().push(import);
                graph.importers.entry(import).or_default().push(file.id);
            }
        }
        graph
    }

    /// The files that `files` import, however indirectly.
    pub fn imports_of(&self, files: impl IntoIterator<Item = FileId>) -> BTreeSet<FileId> {
        reachable(files, &self.imports)
    }

    /// The files that import any of `files`, however indirectly.
    pub fn importers_of(&self, files: impl IntoIterator<Item = FileId>) -> BTreeSet<FileId> {
        reachable(files, &self.importers)
    }

    /// The files that protoc loads along with `file`, when it compiles that or an importer of it.
    fn compiled_with(&self, file: FileId) -> BTreeSet<FileId> {
        let mut files = self.importers_of([file]);
        files.insert(file);
        files.extend(self.imports_of(files.clone()));
        files
    }
}

/// Every file that `edges` lead to from `starts`, in one step or more.
fn reachable(starts: impl IntoIterator<Item = FileId>, edges: &Edges) -> BTreeSet<FileId> {
    let (mut pending, mut found) = (Vec::<FileId>::from_iter(starts), BTreeSet::<FileId>::new());
    while let Some(id) = pending.pop() {
        pending.extend(edges.get(&id).into_iter().flatten().filter(|&&next| found.insert(next)));
    }
    found
}

impl Round<'_> {
    /// Refuses the targets that `ids` lead to on an import cycle, and those that cannot gain their feature import.
    pub fn check_import_graph(&self, ids: &[FileId], results: &mut Results) {
        let added = |id: FileId| results.get(&id).map_or([].as_slice(), |file| &file.added_imports);
        // Following the cycles first loads every indirect import.
        let mut errors = self.workspace.cycles(ids, added);
        errors.extend(self.workspace.root_clashes(results));
        for (id, error) in errors {
            let findings = &mut results.entry(id).or_insert_with(|| self.before[id.0].clone()).findings;
            if !findings.contains(&error) {
                findings.push(error);
            }
        }
    }
}

impl Workspace {
    /// An error for each file that gains a built-in feature import and is compiled with a file that clashes with it.
    fn root_clashes(&self, results: &Results) -> Vec<(FileId, Finding)> {
        let mut files = self.library.loaded();
        if files.iter().all(|file| file.root_clash.is_none()) {
            return Vec::new();
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let graph = ImportGraph::new(&self.library, files.iter().cloned());
        let gains_import = |id: &FileId| {
            let result = results.get(id).filter(|result| result.changes());
            result.is_some_and(|result| result.added_imports.iter().any(|path| shipped_file(path).is_some()))
        };
        let mut errors: Vec<(FileId, Finding)> = Vec::new();
        for (file, clash) in files.iter().filter_map(|file| Some((file, file.root_clash?))) {
            for id in graph.compiled_with(file.id).into_iter().filter(gains_import) {
                errors.push((id, self.locate_in(id, clash.error(&file.name), |outline| Some(outline.header_span()))));
            }
        }
        errors
    }
}
