//! The output of `visibility`: its report as text tables, or its symbol graph as a Mermaid or Graphviz drawing.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::{printable, write_table};
use crate::cli::args::GraphFormat;
use crate::engine::analysis::graph::SymbolGraph;
use crate::engine::analysis::visibility::{EntryPoint, NeededScope, TypeReport, VisibilityReport};
use crate::engine::words::{count, first_of, join};

/// How much of the visibility report is printed as text.
#[derive(Clone, Copy)]
pub struct ReportLength {
    /// The maximum number of rows in each table.
    rows: usize,
    /// The maximum number of names in a list within a cell.
    names: usize,
}

impl ReportLength {
    pub const SHORT: Self = Self { rows: 15, names: 3 };
    pub const FULL: Self = Self { rows: usize::MAX, names: usize::MAX };

    /// Joins the first few of `items`, as in `a, b, c and 2 more`.
    fn list(self, items: impl ExactSizeIterator<Item = String>) -> String {
        let total = items.len();
        let named: Vec<String> = items.take(self.names).collect();
        first_of(&named, total)
    }

    /// Writes `title` with the number of `rows`, and then a table of the first few rows under `heading`.
    fn write_section<const COLUMNS: usize>(
        self,
        out: &mut dyn Write,
        title: &str,
        heading: [&str; COLUMNS],
        rows: impl ExactSizeIterator<Item = [String; COLUMNS]>,
    ) -> io::Result<()> {
        let total = rows.len();
        if total == 0 {
            return writeln!(out, "\n{title}: none");
        }
        writeln!(out, "\n{title}: {total}")?;
        let shown = [heading.map(str::to_owned)].into_iter().chain(rows.take(self.rows));
        write_table(out, &Vec::from_iter(shown.map(Vec::from)))?;
        if total > self.rows {
            writeln!(out, "  and {} more; `--full` lists them", total - self.rows)?;
        }
        Ok(())
    }
}

/// Writes the visibility report as a line of totals and five tables.
pub fn write(out: &mut dyn Write, report: &VisibilityReport, length: ReportLength) -> io::Result<()> {
    let could_be_local = |it: &TypeReport| it.visibility == "export" && it.needs == NeededScope::File;
    let exported = report.types.iter().filter(|it| it.visibility == "export").count();
    let unused = report.types.iter().filter(|it| could_be_local(it)).count();
    let (types, files) = (count(report.types.len(), "type"), count(report.files.len(), "file"));
    writeln!(out, "{types} in {files}: {exported} exported, of which no other file uses {unused}.")?;

    let users = |it: &TypeReport| {
        length.list(it.users.iter().map(|user| format!("{} ({}:{})", user.name, user.path, user.line)))
    };
    let mut types: Vec<&TypeReport> = report.types.iter().collect();
    types.sort_by_key(|it| !could_be_local(it));
    let rows = types.iter().map(|it| {
        let needs = match it.needs {
            NeededScope::File => "file",
            NeededScope::Package => "package",
            NeededScope::Anywhere => "anywhere",
        };
        [format!("{} {}", it.kind, it.name), it.visibility.to_owned(), needs.to_owned(), users(it)]
    });
    let title = "Types, those that could be local first";
    length.write_section(out, title, ["type", "visibility", "needs", "used by"], rows)?;

    let rows = report.exposed_local_types.iter().map(|it| {
        [format!("{}.{}", it.message, it.field), it.local_type.to_owned(), format!("{}:{}", it.path, it.line)]
    });
    length.write_section(out, "Exported messages that expose a local type", ["field", "local type", "at"], rows)?;

    let mut entry_points: Vec<(&str, &EntryPoint)> =
        report.files.iter().flat_map(|file| file.entry_points.iter().map(|it| (file.path, it))).collect();
    entry_points.sort_by_key(|(_, entry)| Reverse(entry.waste));
    let rows = entry_points.iter().map(|&(path, it)| {
        let wasted_symbols = it.wasted_symbols.iter().filter(|names| !names.is_empty());
        let wasted: String = wasted_symbols.map(|names| format!("wastes {}", join(names))).collect();
        [format!("{} {}", it.kind, it.name), it.reaches.to_string(), it.waste.to_string(), path.to_owned(), wasted]
    });
    length.write_section(
        out,
        "Entry points, most waste first",
        ["entry point", "reaches", "waste", "file", ""],
        rows,
    )?;

    let rows = report.splits.iter().map(|it| {
        let groups =
            it.groups.iter().map(|group| format!("{{{}}}", length.list(group.iter().map(|&name| name.to_owned()))));
        [it.path.to_owned(), it.saves.to_string(), length.list(groups)]
    });
    length.write_section(out, "Files worth splitting", ["file", "saves", "independent groups"], rows)?;

    let row = |it: &TypeReport| [format!("{} {}", it.kind, it.name), format!("{}:{}", it.path, it.line), users(it)];
    let rows = report.strict_blockers.iter().map(row);
    length.write_section(out, "Nested types that block STRICT", ["type", "at", "used by"], rows)
}

/// Draws the entry points of `files` and every symbol that they reach, with a box around each file's symbols. `files`
/// are indexes into `graph.files`.
pub fn write_drawing(
    out: &mut dyn Write,
    graph: &SymbolGraph,
    files: &[usize],
    drawing: GraphFormat,
) -> io::Result<()> {
    let entries: BTreeSet<usize> = files.iter().flat_map(|&file| graph.entry_points(file)).collect();
    let mut shown = graph.reached(entries.iter().copied());
    shown.sort_unstable();
    let node_numbers: BTreeMap<usize, usize> =
        shown.iter().enumerate().map(|(number, &symbol)| (symbol, number)).collect();
    let (opening, arrow, closing) = match drawing {
        GraphFormat::Mermaid => ("flowchart LR\n", "-->", ""),
        GraphFormat::Dot => ("digraph symbols {\n  rankdir=LR\n  node [shape=box]\n", "->", "}\n"),
    };
    write!(out, "{opening}")?;
    for (number, symbols) in shown.chunk_by(|&a, &b| graph.symbols[a].file == graph.symbols[b].file).enumerate() {
        let path = printable(&graph.files[graph.symbols[symbols[0]].file].name);
        match drawing {
            GraphFormat::Mermaid => {
                writeln!(out, "  subgraph f{number}[\"{}\"]", path.replace('#', "#35;").replace('"', "#quot;"))?
            }
            GraphFormat::Dot => {
                let label = path.replace('\\', "\\\\").replace('"', "\\\"");
                writeln!(out, "  subgraph cluster_{number} {{\n    label=\"{label}\"")?
            }
        }
        for index in symbols {
            let (node, label) =
                (node_numbers[index], format!("\"{} {}\"", graph.symbols[*index].kind, graph.symbols[*index].name));
            match (drawing, entries.contains(index)) {
                (GraphFormat::Mermaid, true) => writeln!(out, "    s{node}([{label}])")?,
                (GraphFormat::Mermaid, false) => writeln!(out, "    s{node}[{label}]")?,
                (GraphFormat::Dot, true) => writeln!(out, "    s{node} [label={label}, style=\"rounded,bold\"]")?,
                (GraphFormat::Dot, false) => writeln!(out, "    s{node} [label={label}]")?,
            }
        }
        writeln!(out, "  {}", if matches!(drawing, GraphFormat::Mermaid) { "end" } else { "}" })?;
    }
    for from in &shown {
        for to in graph.symbols[*from].uses.iter().map(|it| node_numbers[&it.to]).collect::<BTreeSet<usize>>() {
            writeln!(out, "  s{} {arrow} s{to}", node_numbers[from])?;
        }
    }
    write!(out, "{closing}")
}
