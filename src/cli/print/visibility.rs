//! The visibility report as text.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::table;
use crate::engine::analysis::visibility::{EntryPoint, Needs, Report, Type};
use crate::engine::words::{count, first_of, join};

/// How much of each section and of each list is shown.
#[derive(Clone, Copy)]
pub struct Length {
    rows: usize,
    names: usize,
}

impl Length {
    pub const SHORT: Self = Self { rows: 15, names: 3 };
    pub const FULL: Self = Self { rows: usize::MAX, names: usize::MAX };

    fn list(self, items: impl ExactSizeIterator<Item = String>) -> String {
        let total = items.len();
        let named: Vec<String> = items.take(self.names).collect();
        first_of(&named, total)
    }

    fn section<T>(
        self,
        out: &mut dyn Write,
        title: &str,
        heading: &[&str],
        items: &[T],
        row: impl Fn(&T) -> Vec<String>,
    ) -> io::Result<()> {
        writeln!(out, "\n{title}: {}", if items.is_empty() { "none".to_owned() } else { items.len().to_string() })?;
        let heading: Option<Vec<String>> = items.first().map(|_| heading.iter().map(|&cell| cell.to_owned()).collect());
        table(out, &heading.into_iter().chain(items.iter().take(self.rows).map(row)).collect::<Vec<Vec<String>>>())?;
        if items.len() > self.rows {
            writeln!(out, "  and {} more; `--full` lists them", items.len() - self.rows)?;
        }
        Ok(())
    }
}

pub fn write(out: &mut dyn Write, report: &Report, length: Length) -> io::Result<()> {
    let is_loose = |it: &Type| it.visibility == "export" && it.needs == Needs::File;
    let exported = report.types.iter().filter(|it| it.visibility == "export").count();
    let loose = report.types.iter().filter(|it| is_loose(it)).count();
    let (types, files) = (count(report.types.len(), "type"), count(report.files.len(), "file"));
    writeln!(out, "{types} in {files}: {exported} exported, of which no other file uses {loose}.")?;

    let users =
        |it: &Type| length.list(it.users.iter().map(|user| format!("{} ({}:{})", user.name, user.path, user.line)));
    let mut types: Vec<&Type> = report.types.iter().collect();
    types.sort_by_key(|it| !is_loose(it));
    length.section(
        out,
        "Types, those that could be local first",
        &["type", "visibility", "needs", "used by"],
        &types,
        |it| {
            let needs = match it.needs {
                Needs::File => "file",
                Needs::Package => "package",
                Needs::Anywhere => "anywhere",
            };
            vec![format!("{} {}", it.kind, it.name), it.visibility.to_owned(), needs.to_owned(), users(it)]
        },
    )?;
    length.section(
        out,
        "Exported messages that expose a local type",
        &["field", "local type", "at"],
        &report.exposed_local_types,
        |it| vec![format!("{}.{}", it.message, it.field), it.local_type.to_owned(), format!("{}:{}", it.path, it.line)],
    )?;

    let mut entries: Vec<(&str, &EntryPoint)> =
        report.files.iter().flat_map(|file| file.entry_points.iter().map(|it| (file.path, it))).collect();
    entries.sort_by_key(|(_, entry)| Reverse(entry.waste));
    length.section(
        out,
        "Entry points, most waste first",
        &["entry point", "reaches", "waste", "file", ""],
        &entries,
        |(path, it)| {
            let wasted = it
                .wasted_symbols
                .iter()
                .filter(|names| !names.is_empty())
                .map(|names| format!("wastes {}", join(names)));
            vec![
                format!("{} {}", it.kind, it.name),
                it.reaches.to_string(),
                it.waste.to_string(),
                (*path).to_owned(),
                wasted.collect(),
            ]
        },
    )?;
    length.section(out, "Files worth splitting", &["file", "saves", "independent groups"], &report.splits, |it| {
        let groups =
            it.groups.iter().map(|group| format!("{{{}}}", length.list(group.iter().map(|&name| name.to_owned()))));
        vec![it.path.to_owned(), it.saves.to_string(), length.list(groups)]
    })?;
    length.section(out, "Nested types that block STRICT", &["type", "at", "used by"], &report.strict_blockers, |it| {
        vec![format!("{} {}", it.kind, it.name), format!("{}:{}", it.path, it.line), users(it)]
    })
}
