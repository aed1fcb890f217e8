//! Entry points and what they reach, for Mermaid or Graphviz.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::printable;
use crate::cli::args::Drawing;
use crate::engine::analysis::graph::Graph;

/// Draws the entry points of `files`, which are indexes into the graph, with a box around each file's symbols.
pub fn write(out: &mut dyn Write, graph: &Graph, files: &[usize], drawing: Drawing) -> io::Result<()> {
    let entries: BTreeSet<usize> = files.iter().flat_map(|&file| graph.entry_points(file)).collect();
    let mut shown = graph.reached(entries.iter().copied());
    shown.sort_unstable();
    let numbers: BTreeMap<usize, usize> = shown.iter().enumerate().map(|(number, &symbol)| (symbol, number)).collect();
    let (opening, arrow, closing) = match drawing {
        Drawing::Mermaid => ("flowchart LR\n", "-->", ""),
        Drawing::Dot => ("digraph symbols {\n  rankdir=LR\n  node [shape=box]\n", "->", "}\n"),
    };
    write!(out, "{opening}")?;
    for (number, symbols) in shown.chunk_by(|&a, &b| graph.symbols[a].file == graph.symbols[b].file).enumerate() {
        let path = printable(&graph.files[graph.symbols[symbols[0]].file].name);
        match drawing {
            Drawing::Mermaid => {
                writeln!(out, "  subgraph f{number}[\"{}\"]", path.replace('#', "#35;").replace('"', "#quot;"))?
            }
            Drawing::Dot => writeln!(
                out,
                "  subgraph cluster_{number} {{\n    label=\"{}\"",
                path.replace('\\', "\\\\").replace('"', "\\\"")
            )?,
        }
        for index in symbols {
            let (node, label) =
                (numbers[index], format!("\"{} {}\"", graph.symbols[*index].kind, graph.symbols[*index].name));
            match (drawing, entries.contains(index)) {
                (Drawing::Mermaid, true) => writeln!(out, "    s{node}([{label}])")?,
                (Drawing::Mermaid, false) => writeln!(out, "    s{node}[{label}]")?,
                (Drawing::Dot, true) => writeln!(out, "    s{node} [label={label}, style=\"rounded,bold\"]")?,
                (Drawing::Dot, false) => writeln!(out, "    s{node} [label={label}]")?,
            }
        }
        writeln!(out, "  {}", if matches!(drawing, Drawing::Mermaid) { "end" } else { "}" })?;
    }
    for from in &shown {
        for to in graph.symbols[*from].uses.iter().map(|it| numbers[&it.to]).collect::<BTreeSet<usize>>() {
            writeln!(out, "  s{} {arrow} s{to}", numbers[from])?;
        }
    }
    write!(out, "{closing}")
}
