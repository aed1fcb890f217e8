//! Keeps names, numbers, options and comments aligned where fields were laid out as a table.
//!
//! Only changed lines are padded. An unchanged line holds its column in place.

use super::patch::{Edit, Patch};
use super::whitespace::{TAB_WIDTH, blanks_before, column_of, indent_of, is_one_line};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;
use crate::engine::syntax::comments::{comment_end, skip_blanks};
use crate::engine::syntax::{Document, Element, ElementId, Kind, OptionsLocation};

/// A part of a field or enum value that authors line up with the same part of its neighbours.
#[derive(Clone, Copy, PartialEq)]
enum AlignedColumn {
    Name,
    Equals,
    Options,
    Comment,
}

impl AlignedColumn {
    const ALL: [Self; 4] = [Self::Name, Self::Equals, Self::Options, Self::Comment];

    /// Returns the offset of the element's name, `=`, option list or trailing comment, according to this column, if the
    /// element has that part.
    fn start(self, text: &[u8], element: &Element) -> Option<usize> {
        match self {
            Self::Name => element.field().map(|_| element.name_span.start()),
            Self::Equals => {
                let at = skip_blanks(text, element.name_span.end());
                if text[at] == b'=' { Some(at) } else { None }
            }
            Self::Options => {
                if let OptionsLocation::List(list) = element.options_location {
                    Some(list.start())
                } else {
                    None
                }
            }
            Self::Comment => {
                let at = skip_blanks(text, element.statement.span.end());
                if comment_end(text, at).is_some() { Some(at) } else { None }
            }
        }
    }

    /// Returns the blanks before this column's part of `element`. `None` unless the element starts a line and the part
    /// is on that line.
    fn padding(self, text: &[u8], element: &Element) -> Option<Span> {
        let (start, at) = (element.statement.span.start(), self.start(text, element)?);
        (indent_of(text, start).is_some() && is_one_line(&text[start..at]))
            .then(|| Span::new(blanks_before(text, at), at))
    }

    /// Whether a tab or several spaces come before this column's part of `element`, which suggests deliberate
    /// alignment.
    fn is_padded(self, text: &[u8], element: &Element) -> bool {
        self.start(text, element).is_some_and(|at| matches!(text[..at], [.., b' ' | b'\t', b' '] | [.., b'\t']))
            && self.padding(text, element).is_some()
    }
}

/// The padding before one aligned column on one line of the old text.
struct PaddedCell {
    row: usize,
    /// The text columns at which the padding starts and ends in the old text.
    old: (usize, usize),
    has_tabs: bool,
    /// Whether a tab or several spaces come before this cell, which suggests that it was aligned on purpose. For a
    /// name, such padding before the `=` counts too.
    is_padded: bool,
}

/// The fields or enum values of one body, in the old and the new text, as rows to be aligned.
struct AlignedRows<'a> {
    old: &'a Document,
    new: &'a Document,
    rows: &'a [ElementId],
    /// How far the padding of earlier columns has moved the rest of each row.
    shifts: Vec<isize>,
}

/// Returns the edits to `new` that restore the column alignment of `old`. The two documents must have the same
/// elements.
pub fn realign(old: &Document, new: &Document) -> Result<Patch, Diagnostic> {
    let outline = &old.outline;
    let rows = || {
        let is_group = |element: &Element| element.field().is_some_and(|field| field.group.is_some());
        outline.iter().filter(move |(_, it)| matches!(it.kind(), Kind::Field | Kind::EnumValue) && !is_group(it))
    };
    let is_padded = |element: &Element| AlignedColumn::ALL.iter().any(|column| column.is_padded(&old.text, element));
    if outline.elements.len() != new.outline.elements.len() || !rows().any(|(_, element)| is_padded(element)) {
        return Ok(Patch::default());
    }
    let body = |id: &ElementId| (outline[*id].parent, outline[*id].field().and_then(|field| field.extend));
    let rows: Vec<ElementId> = rows().map(|(id, _)| id).collect();
    let mut edits: Vec<Edit> = Vec::new();
    for rows in rows.chunk_by(|a, b| body(a) == body(b)) {
        let mut table = AlignedRows { old, new, rows, shifts: vec![0; rows.len()] };
        for column in AlignedColumn::ALL {
            for run in runs(table.cells(column)) {
                table.align(column, &run, &mut edits);
            }
        }
    }
    Patch::new(edits).map_err(|_| Diagnostic::bug("two columns overlap"))
}

/// Splits `cells` into runs that were aligned with each other on purpose. A single line that sticks out does not end a
/// run.
fn runs(cells: Vec<PaddedCell>) -> impl Iterator<Item = Vec<PaddedCell>> {
    let mut runs: Vec<Vec<PaddedCell>> = Vec::new();
    for cell in cells {
        let count = runs.len();
        let continues = |run: &[PaddedCell]| run[0].old.1 == cell.old.1;
        match runs.as_slice() {
            [.., last] if continues(last) => runs[count - 1].push(cell),
            [.., earlier, last] if last.len() == 1 && continues(earlier) => {
                runs.pop();
                runs[count - 2].push(cell);
            }
            _ => runs.push(vec![cell]),
        }
    }
    runs.into_iter().filter(|run| run.len() > 1 && run.iter().any(|cell| cell.is_padded))
}

impl AlignedRows<'_> {
    fn cells(&self, column: AlignedColumn) -> Vec<PaddedCell> {
        let text = self.old.text.as_slice();
        let cell = |(row, &id): (usize, &ElementId)| {
            let element = &self.old.outline[id];
            let padding = column.padding(text, element)?;
            // Types of one length need no padding, so it is the names that show a table.
            let is_padded = column.is_padded(text, element)
                || (column == AlignedColumn::Name && AlignedColumn::Equals.is_padded(text, element));
            let old = (column_of(text, padding.start()), column_of(text, padding.end()));
            Some(PaddedCell { row, old, has_tabs: padding.of(text).contains(&b'\t'), is_padded })
        };
        self.rows.iter().enumerate().filter_map(cell).collect()
    }

    fn is_changed(&self, row: usize) -> bool {
        let [old, new] = [self.old, self.new].map(|it| it.outline[self.rows[row]].statement.span.of(&it.text));
        old != new || self.shifts[row] != 0
    }

    /// Adds the edits that pad the changed lines of `run`, so that `column` lines up again.
    fn align(&mut self, column: AlignedColumn, run: &[PaddedCell], edits: &mut Vec<Edit>) {
        let text = self.new.text.as_slice();
        // Each cell that is still on its line, with its padding and the column at which the padding now starts.
        let placed = run.iter().filter_map(|cell| {
            let padding = column.padding(text, &self.new.outline[self.rows[cell.row]])?;
            Some((cell, padding, column_of(text, padding.start()).saturating_add_signed(self.shifts[cell.row])))
        });
        let placed: Vec<(&PaddedCell, Span, usize)> = placed.collect();
        let has_tabs = run.iter().any(|cell| cell.has_tabs);
        let narrowest = run.iter().map(|cell| cell.old.1 - cell.old.0).min().unwrap_or(1);
        let least = match column {
            AlignedColumn::Name => 1,
            AlignedColumn::Comment if !has_tabs => narrowest.min(2),
            _ => narrowest.min(1),
        };
        let is_pinned = placed.iter().any(|(cell, ..)| !self.is_changed(cell.row));
        let target = if is_pinned {
            run[0].old.1
        } else {
            free_target(column, &placed).next_multiple_of(if has_tabs { TAB_WIDTH } else { 1 })
        };
        for (cell, padding, start) in
            placed.into_iter().filter(|(cell, ..)| self.is_changed(cell.row)).collect::<Vec<_>>()
        {
            let end = target.max(start + least);
            let blanks = if has_tabs && end == target && end % TAB_WIDTH == 0 {
                b"\t".repeat((end - start).div_ceil(TAB_WIDTH))
            } else {
                b" ".repeat(end - start)
            };
            self.shifts[cell.row] = end as isize - column_of(text, padding.end()) as isize;
            if blanks != padding.of(text) {
                edits.push(Edit { span: padding, text: blanks.into() });
            }
        }
    }
}

/// Returns the text column to align to when every line of a run has changed: as far past the longest line as it was
/// before. Comments are not pushed right for the sake of a few lines that have grown.
fn free_target(column: AlignedColumn, placed: &[(&PaddedCell, Span, usize)]) -> usize {
    let least_growth = placed.iter().map(|(cell, _, start)| *start as isize - cell.old.0 as isize).min().unwrap_or(0);
    let old_end = placed.iter().map(|(cell, ..)| cell.old.0).max().unwrap_or(0);
    let old_column = placed.first().map_or(0, |(cell, ..)| cell.old.1);
    let reach = old_column.saturating_add_signed(least_growth.max(0));
    let ends = placed.iter().map(|(.., start)| *start).filter(|&end| column != AlignedColumn::Comment || end < reach);
    ends.max().unwrap_or(old_end) + old_column - old_end
}
