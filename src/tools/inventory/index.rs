//! The uses by the schemas that they read, kept so that asking about one file is cheap.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::tool_use::ToolUse;

/// A use at one place, and which of its inputs that is.
#[derive(Debug)]
struct Entry {
    tool_use: usize,
    input: usize,
}

#[derive(Debug, Default)]
pub struct Index {
    /// By the schema, or the folder of schemas, that they read.
    by_place: FxHashMap<OsString, Vec<Entry>>,
    /// Those that may read any schema.
    open: Vec<usize>,
    /// The paths that an input leaves out, by the places of its use and of itself.
    excluded: FxHashMap<(usize, usize), FxHashSet<PathBuf>>,
}

impl Index {
    pub fn new(uses: &[ToolUse]) -> Self {
        let mut index = Self::default();
        for (tool_use, scope) in uses.iter().map(|it| &it.scope).enumerate() {
            for (input, files) in scope.inputs.iter().enumerate() {
                files
                    .paths
                    .iter()
                    .for_each(|path| index.by_place.entry(path.into()).or_default().push(Entry { tool_use, input }));
                if !files.excluded.is_empty() {
                    index.excluded.insert((tool_use, input), files.excluded.iter().cloned().collect());
                }
            }
            if scope.is_open {
                index.open.push(tool_use);
            }
        }
        index
    }

    /// The places of the uses that read the schema at `path`, those that single it out first. `is_inside` is whether
    /// it is in the repository.
    pub fn of(&self, path: &Path, is_inside: bool) -> Vec<usize> {
        let leaves_out = |entry: &Entry| {
            self.excluded
                .get(&(entry.tool_use, entry.input))
                .is_some_and(|excluded| path.ancestors().any(|it| excluded.contains(it)))
        };
        let entries = path.ancestors().filter_map(|place| self.by_place.get(place.as_os_str())).flatten();
        let placed = entries.filter(|entry| !leaves_out(entry)).map(|entry| entry.tool_use);
        let mut uses: Vec<usize> = placed.collect();
        if is_inside {
            uses.extend(&self.open);
        }
        let mut seen: FxHashSet<usize> = FxHashSet::default();
        uses.retain(|&it| seen.insert(it));
        uses
    }
}
