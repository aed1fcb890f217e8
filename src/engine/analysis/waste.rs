//! Symbol waste: what a file and its imports define that an entry point cannot reach.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::SymbolGraph;
use super::reach;

/// A set of one file's top-level symbols that refer to each other but to no others in the file, and so could move to a
/// file of their own.
pub struct SymbolGroup {
    pub members: Vec<usize>,
    pub entry_points: usize,
    /// How many symbols the group and its imports would define if it were a file of its own.
    pub size: usize,
}

/// Returns every node that can be reached from `starts` by following `next`, including `starts`, in breadth-first
/// order.
pub(super) fn closure<I: IntoIterator<Item = usize>>(
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<usize> {
    let mut seen: FxHashSet<usize> = FxHashSet::default();
    let mut found: Vec<usize> = starts.into_iter().filter(|&start| seen.insert(start)).collect();
    let mut visited = 0;
    while let Some(&current) = found.get(visited) {
        found.extend(next(current).into_iter().filter(|&neighbour| seen.insert(neighbour)));
        visited += 1;
    }
    found
}

impl SymbolGraph {
    pub fn entry_points(&self, file: usize) -> impl Iterator<Item = usize> {
        self.files[file].symbols.clone().filter(|&symbol| self.symbols[symbol].exported)
    }

    /// Returns the symbols `starts` and all the types that they refer to, directly or indirectly.
    pub fn reached(&self, starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
        closure(starts, |symbol| self.symbols[symbol].uses.iter().map(|it| it.to))
    }

    /// Returns, for each symbol, how many symbols are [`reached`](Self::reached) from it.
    pub fn reach_counts(&self) -> Vec<usize> {
        let symbols = self.symbols.iter().enumerate();
        reach::counts(self.symbols.len(), symbols.flat_map(|(from, it)| it.uses.iter().map(move |it| (from, it.to))))
    }

    /// Returns `files` and their transitive imports, as indexes into the graph's files.
    pub fn with_imports(&self, files: impl IntoIterator<Item = usize>) -> Vec<usize> {
        closure(files, |file| self.files[file].imports.iter().filter_map(|&import| self.index_of(import)))
    }

    pub fn symbol_count(&self, files: &[usize]) -> usize {
        files.iter().map(|&file| self.files[file].symbols.len()).sum()
    }

    /// Splits a file's symbols into groups that do not refer to each other. A nested symbol stays with its message.
    /// `loaded` is the file with its transitive imports.
    pub fn groups(&self, file: usize, loaded: &[usize]) -> Vec<SymbolGroup> {
        let range = self.files[file].symbols.clone();
        let mut neighbours: Vec<Vec<usize>> = vec![Vec::new(); range.len()];
        for from in range.clone() {
            let symbol = &self.symbols[from];
            for to in symbol.uses.iter().map(|it| it.to).chain([symbol.top]).filter(|to| range.contains(to)) {
                neighbours[from - range.start].push(to);
                neighbours[to - range.start].push(from);
            }
        }
        let imported: FxHashSet<usize> = loaded.iter().copied().filter(|&it| it != file).collect();
        // Many groups need the same imports.
        let mut sizes: FxHashMap<BTreeSet<usize>, usize> = FxHashMap::default();
        let mut is_placed = vec![false; range.len()];
        let mut groups: Vec<SymbolGroup> = Vec::new();
        for first in range.clone() {
            if is_placed[first - range.start] {
                continue;
            }
            let mut all = closure([first], |symbol| neighbours[symbol - range.start].iter().copied());
            all.sort_unstable();
            all.iter().for_each(|symbol| is_placed[symbol - range.start] = true);
            let symbols = || all.iter().map(|&symbol| &self.symbols[symbol]);
            let for_types =
                symbols().flat_map(|symbol| &symbol.uses).map(|it| self.symbols[it.to].file).filter(|&it| it != file);
            let for_options = symbols().flat_map(|symbol| &symbol.option_files).chain(&self.files[file].option_files);
            let for_options = for_options.filter_map(|&id| self.index_of(id)).filter(|it| imported.contains(it));
            let imports_size = *sizes
                .entry(for_types.chain(for_options).collect())
                .or_insert_with_key(|imports| self.symbol_count(&self.with_imports(imports.iter().copied())));
            groups.push(SymbolGroup {
                members: all.iter().copied().filter(|&symbol| self.symbols[symbol].top == symbol).collect(),
                entry_points: symbols().filter(|symbol| symbol.exported).count(),
                size: all.len() + imports_size,
            });
        }
        groups
    }
}
