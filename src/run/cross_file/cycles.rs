//! Finds import cycles, without recursion, since chains of imports can be long.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;
use crate::project::Project;
use crate::schema::{FileId, Interface};
use crate::sources::Sources;

/// How many files of a cycle are named.
const MAX_NAMED: usize = 12;

/// A file on the current path, and how many of its imports have been followed.
struct Visit {
    file: Arc<Interface>,
    followed: usize,
}

/// An error for each of `starts` that is on a cycle, or is the nearest to lead into one.
/// `added` gives the imports that a file is about to gain.
pub fn cycles<'a>(
    project: &Project,
    sources: &Sources,
    starts: &[FileId],
    added: impl Fn(FileId) -> &'a [String],
) -> Vec<(FileId, Finding)> {
    let mut errors: FxHashMap<FileId, Finding> = FxHashMap::default();
    let mut done: FxHashSet<FileId> = FxHashSet::default();
    let mut depths: FxHashMap<FileId, usize> = FxHashMap::default();
    let mut path: Vec<Visit> = Vec::new();
    for &start in starts {
        let mut next = Some(start);
        loop {
            if let Some(&depth) = next.and_then(|id| depths.get(&id)) {
                let is_target = |visit: &&Visit| project.is_target(visit.file.id);
                let nearest = path[..depth]
                    .iter()
                    .rfind(is_target)
                    .filter(|_| !path[depth..].iter().any(|visit| is_target(&visit)));
                for visit in path[depth..].iter().filter(is_target).chain(nearest) {
                    errors.entry(visit.file.id).or_insert_with(|| cycle_error(sources, visit, &path[depth..]));
                }
            } else if let Some(Ok(file)) = next.filter(|&id| done.insert(id)).map(|id| sources.interface(id)) {
                depths.insert(file.id, path.len());
                path.push(Visit { file, followed: 0 });
            }
            let Some(Visit { file, followed }) = path.last_mut() else { break };
            let import = file.imports.iter().map(|(path, _)| path).chain(added(file.id)).nth(*followed);
            *followed += 1;
            next = import.and_then(|import| sources.locate(file, import).ok());
            if import.is_none() {
                depths.remove(&file.id);
                path.pop();
            }
        }
    }
    errors.into_iter().collect()
}

fn cycle_error(sources: &Sources, visit: &Visit, cycle: &[Visit]) -> Finding {
    let mut names: Vec<&str> = cycle.iter().take(MAX_NAMED).map(|visit| visit.file.name.as_str()).collect();
    names.extend((cycle.len() > MAX_NAMED).then_some("..."));
    let message = format!("import cycle: {} -> {}", names.join(" -> "), cycle[0].file.name);
    let error =
        Diagnostic::error(Code::ImportCycle, message, "move what these files share into one that imports none of them");
    sources.finding_in(visit.file.id, error, |outline| Some(outline.imports.get(visit.followed - 1)?.statement.span))
}
