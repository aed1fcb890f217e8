//! Import cycles, and which files are refused for one.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Fault, Place, Revision};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::{FileId, Interface};

/// How many files of a cycle are named.
const MAX_NAMED: usize = 12;

pub(super) struct Cycle {
    /// The import that leads from the refused file along the cycle, or into it.
    import: usize,
    route: String,
}

/// A file on the current path, and how many of its imports have been followed.
pub(super) struct Visit {
    pub file: Arc<Interface>,
    pub followed: usize,
}

/// Notes that the last file of `path` imports the one at `start`. The targets on that cycle are refused,
/// or if it has none, the nearest that leads into it.
pub(super) fn record(cycles: &mut BTreeMap<FileId, Cycle>, path: &[Visit], start: usize, revision: &dyn Revision) {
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

pub(super) fn faults(cycles: &BTreeMap<FileId, Cycle>) -> Vec<Fault> {
    let remedy = "move what these files share into one that imports none of them";
    let fault = |(&file, Cycle { import, route }): (&FileId, &Cycle)| Fault {
        file,
        place: Place::Import(*import),
        error: Diagnostic::error(Code::ImportCycle, format!("import cycle: {route}"), remedy),
    };
    cycles.iter().map(fault).collect()
}
