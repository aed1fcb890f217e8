//! Which file imports which.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::schema::{FileId, Interface};
use crate::sources::Sources;

type Edges = BTreeMap<FileId, Vec<FileId>>;

#[derive(Default)]
pub struct ImportGraph {
    imports: Edges,
    importers: Edges,
}

impl ImportGraph {
    pub fn new(sources: &Sources, files: impl IntoIterator<Item = Arc<Interface>>) -> Self {
        let mut graph = Self::default();
        for file in files {
            for import in file.imports.iter().filter_map(|(path, _)| sources.locate(&file, path).ok()) {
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
    pub fn compiled_with(&self, file: FileId) -> BTreeSet<FileId> {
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
