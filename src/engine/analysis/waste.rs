//! Measures waste: the symbols that a file and its transitive imports define, but that one of the file's entry points
//! does not refer to, even indirectly. An entry point is an exported message or enum, a service or an extension.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::SymbolGraph;
use super::reach;

/// Top-level symbols of one file that references connect with each other, but with no other symbol of that file. The
/// group could therefore move to a file of its own.
pub struct SymbolGroup {
    /// The indexes in `SymbolGraph::symbols` of the group's top-level symbols.
    pub members: Vec<usize>,
    /// How many exported types, services and extensions the group has, including nested ones.
    pub entry_points: usize,
    /// How many symbols the group, with its nested symbols, and the transitive imports that it needs would define if
    /// the group were a file of its own.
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
    /// Returns the indexes of the exported messages and enums, the services and the extensions that `file` declares.
    pub fn entry_points(&self, file: usize) -> impl Iterator<Item = usize> {
        self.files[file].symbols.clone().filter(|&symbol| self.symbols[symbol].exported)
    }

    /// Returns the symbols `starts` and all the types that they refer to, directly or indirectly.
    pub fn reached(&self, starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
        closure(starts, |symbol| self.symbols[symbol].uses.iter().map(|it| it.to))
    }

    /// Returns, for each symbol, how many symbols it needs: itself, and the types that it refers to, however
    /// indirectly.
    pub fn reach_counts(&self) -> Vec<usize> {
        let symbols = self.symbols.iter().enumerate();
        reach::counts(self.symbols.len(), symbols.flat_map(|(from, it)| it.uses.iter().map(move |it| (from, it.to))))
    }

    /// Returns `files` and their transitive imports, apart from `import option`, as indexes into `SymbolGraph::files`.
    pub fn with_imports(&self, files: impl IntoIterator<Item = usize>) -> Vec<usize> {
        closure(files, |file| self.files[file].imports.iter().filter_map(|&import| self.index_of(import)))
    }

    pub fn symbol_count(&self, files: &[usize]) -> usize {
        files.iter().map(|&file| self.files[file].symbols.len()).sum()
    }

    /// Splits the symbols of `file` into the smallest groups such that no group refers to another. A nested symbol
    /// stays with its top-level message. `loaded` must be `file` and its transitive imports.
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
        // Caches the symbol count of each set of imports, since many groups need the same imports.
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
