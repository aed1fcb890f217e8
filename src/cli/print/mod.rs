//! Turns the results of commands into text, JSON and GitHub annotations.

pub mod advice;
pub mod assessment;
pub mod chores;
pub mod doctor;
pub mod export;
pub mod findings;
pub mod new_defaults;
pub mod proof;
pub mod test_command;
mod tool_table;
pub mod visibility;

use std::borrow::Cow;
use std::io::{self, Write};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

/// The hint that ends a list which the text output has cut short.
const SEE_JSON: &str = "`--format json` lists them all";

/// Escapes the control characters in `text`, so that the content or the name of a file cannot drive the terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|letter| if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() })
        .collect()
}

/// Writes `rows` as an indented table with aligned columns. The first row decides the number of columns.
pub fn write_table(out: &mut dyn Write, rows: &[Vec<String>]) -> io::Result<()> {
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

/// Writes the unified diff of one file with the colours that git uses, as ANSI escape sequences.
pub fn write_coloured_diff(out: &mut dyn Write, diff: &[u8]) -> io::Result<()> {
    const BOLD: u8 = 1;
    const RED: u8 = 31;
    const GREEN: u8 = 32;
    const CYAN: u8 = 36;
    let mut is_header = true;
    for line in diff.split_inclusive(|&byte| byte == b'\n') {
        is_header &= !line.starts_with(b"@@");
        let style = match line[0] {
            _ if is_header => BOLD,
            b'@' => CYAN,
            b'-' => RED,
            b'+' => GREEN,
            _ => {
                out.write_all(line)?;
                continue;
            }
        };
        let (text, line_end) = line.split_at(line.trim_ascii_end().len());
        write!(out, "\x1b[{style}m")?;
        out.write_all(&[text, b"\x1b[m", line_end].concat())?;
    }
    Ok(())
}

/// Returns the note that a diff's paths are relative to the folder `base`, and not to the current folder.
pub fn diff_base_note(base: String) -> Finding {
    Diagnostic::note(Code::Assumed, format!("the diff's paths start from {base}, so apply it there")).into()
}
