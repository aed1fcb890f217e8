//! The command `visibility report`: which symbols use each type, and which files define or import more than their users
//! need. A symbol is a message, enum, service or extension. The field names here are keys of the JSON output.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::graph::{SymbolGraph, SymbolNode, SymbolUse};
use crate::engine::parallel::parallel_map;
use crate::engine::schema::{FileId, SymbolKind, qualify};
use crate::engine::words::Word;

#[derive(Serialize)]
pub struct VisibilityReport<'a> {
    pub types: Vec<TypeReport<'a>>,
    pub exposed_local_types: Vec<ExposedLocalType<'a>>,
    pub files: Vec<FileWaste<'a>>,
    /// Suggestions for splitting files into independent parts, sorted by [`Split::saves`] with the largest first.
    pub splits: Vec<Split<'a>>,
    /// The nested types that other files use, and that `default_symbol_visibility = STRICT` would forbid exporting.
    /// Each entry lists only the users in other files.
    pub strict_blockers: Vec<TypeReport<'a>>,
}

/// The narrowest scope around a message or enum that contains every reference to it. An unused type needs only `File`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NeededScope {
    File,
    Package,
    Anywhere,
}

/// A message or enum, with its visibility (`export` or `local`) and the fields, extensions and rpcs that refer to it.
#[derive(Clone, Serialize)]
pub struct TypeReport<'a> {
    pub name: &'a str,
    pub kind: &'static str,
    pub path: &'a str,
    pub line: usize,
    pub nested: bool,
    pub visibility: &'static str,
    pub needs: NeededScope,
    pub users: Vec<User<'a>>,
}

/// A field, extension or rpc that refers to a type. `name` is the full name of that field, extension or rpc.
#[derive(Clone, Serialize)]
pub struct User<'a> {
    pub name: String,
    pub path: &'a str,
    pub line: usize,
}

/// A field that belongs to an exported message but has a local type, which other schemas cannot name.
#[derive(Serialize)]
pub struct ExposedLocalType<'a> {
    pub message: &'a str,
    pub field: &'a str,
    pub local_type: &'a str,
    pub path: &'a str,
    pub line: usize,
}

/// For one schema, how many symbols (messages, enums, services and extensions) it brings into a build, and how many of
/// those symbols each of its exported types, services and extensions needs.
#[derive(Serialize)]
pub struct FileWaste<'a> {
    pub path: &'a str,
    pub edition: &'static str,
    /// How many messages, enums, services and extensions the file and its transitive imports define. The files behind
    /// an `import option` do not count.
    pub symbols: usize,
    pub entry_points: Vec<EntryPoint<'a>>,
}

/// An exported message or enum, a service or an extension: a symbol through which other code can depend on its file.
#[derive(Serialize)]
pub struct EntryPoint<'a> {
    pub name: &'a str,
    pub kind: &'static str,
    /// How many symbols this symbol needs: itself, and each message and enum that it refers to, directly or indirectly.
    pub reaches: usize,
    /// How many messages, enums, services and extensions a user of this symbol gets without needing them: those in the
    /// symbol's file and its transitive imports, minus the symbol and the types that it refers to, however indirectly.
    pub waste: usize,
    /// The full names of the symbols that `waste` counts. `None` unless [`WasteDetail::Named`] was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wasted_symbols: Option<Vec<&'a str>>,
}

/// A suggestion to split a file into groups of top-level symbols, where no group refers to another group.
#[derive(Serialize)]
pub struct Split<'a> {
    pub path: &'a str,
    /// By how much the sum of [`EntryPoint::waste`] over the file's exported symbols would fall if each group had a
    /// file of its own. Waste is the number of symbols that come with a symbol's file and imports but that it does not
    /// need.
    pub saves: usize,
    pub groups: Vec<Vec<&'a str>>,
}

/// Whether the report names or only counts, for each exported symbol, the symbols in its file and imports that it does
/// not need. Naming them can take much space.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WasteDetail {
    Counted,
    Named,
}

impl<'a> VisibilityReport<'a> {
    /// Builds the visibility report for the files `targets`. References to their types are looked for in every file of
    /// `graph`.
    pub fn new(graph: &'a SymbolGraph, targets: impl Iterator<Item = FileId>, waste: WasteDetail) -> Self {
        let files: Vec<usize> = targets.filter_map(|id| graph.index_of(id)).collect();
        let mut users: Vec<Vec<(&SymbolNode, &SymbolUse)>> = vec![Vec::new(); graph.symbols.len()];
        graph.uses().for_each(|(user, reference)| users[reference.to].push((user, reference)));
        let symbols = || files.iter().flat_map(|&file| graph.files[file].symbols.clone());
        let is_type = |&index: &usize| matches!(graph.symbols[index].kind, SymbolKind::Message | SymbolKind::Enum);
        let is_used_outside =
            |index: usize| users[index].iter().any(|(user, _)| user.file != graph.symbols[index].file);
        let blocks_strict = |&index: &usize| {
            let symbol = &graph.symbols[index];
            symbol.top != index && is_used_outside(index) && (!symbol.in_enum_namespace || is_used_outside(symbol.top))
        };
        let outside_users = |index: usize| {
            users[index].iter().copied().filter(|(user, _)| user.file != graph.symbols[index].file).collect::<Vec<_>>()
        };

        let reach_counts = graph.reach_counts();
        let (listed, splits): (Vec<FileWaste>, Vec<Option<Split>>) =
            parallel_map(&files, |&file| measure(graph, file, &reach_counts, waste)).into_iter().unzip();
        let mut splits: Vec<Split> = splits.into_iter().flatten().collect();
        splits.sort_by_key(|split| std::cmp::Reverse(split.saves));
        Self {
            types: symbols().filter(is_type).map(|index| describe(graph, index, &users[index])).collect(),
            exposed_local_types: symbols().flat_map(|index| exposures(graph, &graph.symbols[index])).collect(),
            files: listed,
            splits,
            strict_blockers: symbols()
                .filter(blocks_strict)
                .map(|index| describe(graph, index, &outside_users(index)))
                .collect(),
        }
    }
}

fn describe<'a>(graph: &'a SymbolGraph, index: usize, users: &[(&SymbolNode, &SymbolUse)]) -> TypeReport<'a> {
    let (symbol, file) = (&graph.symbols[index], &graph.files[graph.symbols[index].file]);
    let needed_by = |user: &SymbolNode| {
        if user.file == symbol.file {
            NeededScope::File
        } else if graph.files[user.file].package == file.package {
            NeededScope::Package
        } else {
            NeededScope::Anywhere
        }
    };
    let user = |(user, reference): &(&SymbolNode, &SymbolUse)| User {
        name: if reference.member.is_empty() { user.name.clone() } else { qualify(&user.name, &reference.member) },
        path: &graph.files[user.file].name,
        line: reference.line,
    };
    TypeReport {
        name: &symbol.name,
        kind: symbol.kind.word(),
        path: &file.name,
        line: symbol.line,
        nested: symbol.top != index,
        visibility: if symbol.exported { "export" } else { "local" },
        needs: users.iter().map(|(user, _)| needed_by(user)).max().unwrap_or(NeededScope::File),
        users: users.iter().map(user).collect(),
    }
}

fn exposures<'a>(graph: &'a SymbolGraph, symbol: &'a SymbolNode) -> impl Iterator<Item = ExposedLocalType<'a>> {
    let exposes =
        move |it: &&SymbolUse| symbol.kind == SymbolKind::Message && symbol.exported && !graph.symbols[it.to].exported;
    symbol.uses.iter().filter(exposes).map(move |reference| ExposedLocalType {
        message: &symbol.name,
        field: &reference.member,
        local_type: &graph.symbols[reference.to].name,
        path: &graph.files[symbol.file].name,
        line: reference.line,
    })
}

fn measure<'a>(
    graph: &'a SymbolGraph,
    index: usize,
    reach_counts: &[usize],
    waste: WasteDetail,
) -> (FileWaste<'a>, Option<Split<'a>>) {
    let (file, loaded) = (&graph.files[index], graph.with_imports([index]));
    let total = graph.symbol_count(&loaded);
    let name = |symbol: usize| graph.symbols[symbol].name.as_str();
    let entry_point = |entry: usize| {
        let wasted_symbols = (waste == WasteDetail::Named).then(|| {
            let reached: FxHashSet<usize> = graph.reached([entry]).into_iter().collect();
            loaded
                .iter()
                .flat_map(|&file| graph.files[file].symbols.clone())
                .filter(|it| !reached.contains(it))
                .map(name)
                .collect()
        });
        let (kind, reaches) = (graph.symbols[entry].kind.word(), reach_counts[entry]);
        EntryPoint { name: name(entry), kind, reaches, waste: total.saturating_sub(reaches), wasted_symbols }
    };
    let groups = graph.groups(index, &loaded);
    let saves: usize = groups.iter().map(|group| group.entry_points * total.saturating_sub(group.size)).sum();
    let split = (groups.len() > 1 && saves > 0).then(|| Split {
        path: &file.name,
        saves,
        groups: groups.iter().map(|group| group.members.iter().copied().map(name).collect()).collect(),
    });
    let entry_points = graph.entry_points(index).map(entry_point).collect();
    (FileWaste { path: &file.name, edition: file.edition.word(), symbols: total, entry_points }, split)
}
