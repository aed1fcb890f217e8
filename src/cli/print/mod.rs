//! One printer for each output format.

pub mod advice;
pub mod assessment;
pub mod chores;
mod copies;
pub mod diagnosis;
pub mod doctor;
pub mod drawing;
pub mod export;
pub mod findings;
pub mod fix;
pub mod github;
pub mod json;
pub mod proof;
mod tool_table;
pub mod visibility;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

/// `text` with its control characters spelled out, so that a file or its name cannot drive the terminal.
pub fn printable(text: &str) -> std::borrow::Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|letter| if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() })
        .collect()
}

/// Rows with their columns lined up.
pub fn table(out: &mut dyn std::io::Write, rows: &[Vec<String>]) -> std::io::Result<()> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(|column| width(column).min(100)).collect();
    for row in rows {
        let line: String =
            row.iter().zip(&widths).map(|(cell, width)| format!("  {:width$}", printable(cell))).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// For a diff whose paths do not start from the current folder.
pub fn diff_base_note(base: String) -> Finding {
    Diagnostic::note(Code::Assumed, format!("the diff's paths start from {base}, so apply it there")).into()
}
pub use findings as text; // OLD PATH
