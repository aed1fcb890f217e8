//! The import graph as it will be after the proposed rewrites, and the import cycles in it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{CrossFileError, ErrorLocation, Revision};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::{FileId, ImportLookup, Interface};

/// The most files that the error for an import cycle lists.
const MAX_NAMED: usize = 12;

/// Which file imports which, including the imports that the proposed rewrites add.
#[derive(Default)]
pub struct ImportGraph {
    nodes: FxHashMap<FileId, ImportNode>,
    /// For each target file that is on an import cycle or leads into one, the first such cycle found.
    cycles: BTreeMap<FileId, Cycle>,
    /// Maps each newly imported file to the files whose rewrite adds the import.
    pub(super) gained: BTreeMap<FileId, Vec<FileId>>,
}

pub(super) struct ImportNode {
    pub file: Arc<Interface>,
    /// The first import path by which the file was reached, or `None` if no file imports it.
    pub path: Option<String>,
    imports: Vec<FileId>,
    importers: Vec<FileId>,
    /// The file's index on the stack of the depth-first walk, while it is on that stack.
    depth: Option<usize>,
}

/// An import cycle for which a file is refused.
struct Cycle {
    /// The index of the refused file's import that leads along the cycle, or into it.
    import: usize,
    /// The cycle as text: `a.proto -> b.proto -> a.proto`.
    route: String,
}

/// A stack frame of the depth-first walk: a file, and how many of its imports have been followed.
struct Visit {
    file: Arc<Interface>,
    followed: usize,
}

impl ImportGraph {
    /// Adds `start` and its transitive imports to the graph. Uses an explicit stack, since chains of imports can be
    /// long.
    pub fn add(&mut self, start: Arc<Interface>, revision: &dyn Revision) {
        let mut path: Vec<Visit> = Vec::new();
        self.enter(start, &mut path);
        while let Some(visit) = path.last_mut() {
            let (from, index) = (Arc::clone(&visit.file), visit.followed);
            visit.followed += 1;
            let added = || revision.added_imports(from.id).get(index - from.imports.len());
            let Some(import) = from.imports.get(index).map(|(import, _)| import).or_else(added) else {
                self.nodes.entry(from.id).and_modify(|node| node.depth = None);
                path.pop();
                continue;
            };
            let ImportLookup::File(file) = revision.imports().find(&from, import) else { continue };
            if let Some(depth) = self.nodes.get(&file.id).and_then(|node| node.depth) {
                record_cycle(&mut self.cycles, &path, depth, revision);
            }
            if index >= from.imports.len() {
                self.gained.entry(file.id).or_default().push(from.id);
            }
            self.nodes.entry(from.id).and_modify(|node| node.imports.push(file.id));
            let imported = self.enter(file, &mut path);
            imported.importers.push(from.id);
            imported.path.get_or_insert_with(|| import.clone());
        }
    }

    /// Returns the node of `file`. If the file is new to the graph, also pushes it on the walk's stack, `path`.
    fn enter(&mut self, file: Arc<Interface>, path: &mut Vec<Visit>) -> &mut ImportNode {
        self.nodes.entry(file.id).or_insert_with(|| {
            path.push(Visit { file: Arc::clone(&file), followed: 0 });
            ImportNode { file, path: None, imports: Vec::new(), importers: Vec::new(), depth: Some(path.len() - 1) }
        })
    }

    pub fn contains(&self, file: FileId) -> bool {
        self.nodes.contains_key(&file)
    }

    pub(super) fn node(&self, file: FileId) -> &ImportNode {
        &self.nodes[&file]
    }

    /// Returns the node of every file, in no particular order.
    pub(super) fn nodes(&self) -> impl Iterator<Item = &ImportNode> {
        self.nodes.values()
    }

    /// The files that `files` import, however indirectly.
    pub fn imports_of(&self, files: impl IntoIterator<Item = FileId>) -> BTreeSet<FileId> {
        self.reachable(files, |node| &node.imports)
    }

    /// The files that import any of `files`, however indirectly.
    pub fn importers_of(&self, files: impl IntoIterator<Item = FileId>) -> BTreeSet<FileId> {
        self.reachable(files, |node| &node.importers)
    }

    /// Returns `file` and its transitive imports: all that protoc loads to compile `file`.
    pub(super) fn loaded_for(&self, file: FileId) -> BTreeSet<FileId> {
        let mut files = self.imports_of([file]);
        files.insert(file);
        files
    }

    /// Returns the files that protoc loads when it compiles `file` or any importer of `file`.
    pub(super) fn compiled_with(&self, file: FileId) -> BTreeSet<FileId> {
        let mut files = self.importers_of([file]);
        files.insert(file);
        files.extend(self.imports_of(files.clone()));
        files
    }

    /// Returns the newly imported files and their transitive imports.
    pub fn brought(&self) -> Vec<&Interface> {
        let files: BTreeSet<FileId> = self.gained.keys().flat_map(|&import| self.loaded_for(import)).collect();
        files.into_iter().map(|id| &*self.node(id).file).collect()
    }

    /// Every file that `edges` lead to from `starts`, in one step or more.
    fn reachable(
        &self,
        starts: impl IntoIterator<Item = FileId>,
        edges: fn(&ImportNode) -> &[FileId],
    ) -> BTreeSet<FileId> {
        let (mut pending, mut found) = (Vec::<FileId>::from_iter(starts), BTreeSet::<FileId>::new());
        while let Some(id) = pending.pop() {
            pending.extend(self.nodes.get(&id).into_iter().flat_map(edges).filter(|&&next| found.insert(next)));
        }
        found
    }
}

/// Records the cycle that arises because the last file on the stack `path` imports `path[start]`. The target files on
/// the cycle are refused or, if there are none, the nearest target that leads into the cycle.
fn record_cycle(cycles: &mut BTreeMap<FileId, Cycle>, path: &[Visit], start: usize, revision: &dyn Revision) {
    let (approach, cycle) = path.split_at(start);
    let is_target = |visit: &&Visit| revision.is_target(visit.file.id);
    let mut refused: Vec<&Visit> = cycle.iter().filter(is_target).collect();
    if refused.is_empty() {
        refused.extend(approach.iter().rfind(is_target));
    }
    for visit in refused {
        cycles.entry(visit.file.id).or_insert_with(|| Cycle { import: visit.followed - 1, route: route(cycle) });
    }
}

fn route(cycle: &[Visit]) -> String {
    let mut names: Vec<&str> = cycle.iter().take(MAX_NAMED).map(|visit| visit.file.name.as_str()).collect();
    if cycle.len() > MAX_NAMED {
        names.push("...");
    }
    format!("{} -> {}", names.join(" -> "), cycle[0].file.name)
}

/// Returns one error for each target file that is refused because of an import cycle.
pub(super) fn cycle_faults(graph: &ImportGraph) -> Vec<CrossFileError> {
    let remedy = "move what these files share into one that imports none of them";
    let fault = |(&file, Cycle { import, route }): (&FileId, &Cycle)| CrossFileError {
        file,
        place: ErrorLocation::Import(*import),
        error: Diagnostic::error(Code::ImportCycle, format!("import cycle: {route}"), remedy),
    };
    graph.cycles.iter().map(fault).collect()
}
