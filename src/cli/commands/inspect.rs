//! `explain`.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::args::{Format, Input, Matching};
use crate::cli::console::Console;
use crate::cli::print::{printable, table};
use crate::cli::{Finished, Status};
use crate::engine::analysis::explain::{Explained, Origin, Selection, explain};
use crate::engine::finding::Finding;
use crate::engine::passes::Pattern;
use crate::engine::schema::FileId;
use crate::workspace::run::Workspace;

#[derive(Serialize)]
struct Explanation {
    files: Vec<Explained>,
}

pub fn run(matching: Matching, all: bool, input: &Input, console: &Console) -> Finished {
    let (workspace, patterns) = (Workspace::open(input.setup())?, Pattern::or_everything(matching.patterns));
    let languages = &workspace.project.setup.languages;
    let selection = if all { Selection::All } else { Selection::Relevant };
    let results =
        workspace.sources.each(&workspace.project.ids().collect::<Vec<FileId>>(), console, |unit, locator| {
            let explained = explain(&unit.valid_model()?, locator, &patterns, languages, selection);
            let warnings = locator.locate_all(unit.import_problems());
            Ok((explained, warnings))
        });
    let (mut files, mut findings) = (Vec::<Explained>::new(), Vec::<Finding>::new());
    for result in results {
        match result {
            Ok((explained, _)) if explained.elements.is_empty() => {}
            Ok((explained, warnings)) => {
                files.push(explained);
                findings.extend(warnings);
            }
            Err(errors) => findings.extend(errors),
        }
    }
    if Status::of(&findings) == Status::Done {
        findings.extend(patterns.iter().filter_map(|pattern| pattern.unused("exists")).map(Finding::from));
    }
    if console.format != Format::Json {
        console.output(|out| files.iter().try_for_each(|file| write_table(out, file)));
    }
    console.report(&findings.iter().collect::<Vec<&Finding>>(), Explanation { files });
    Ok(Status::of(&findings))
}

fn write_table(out: &mut dyn Write, file: &Explained) -> io::Result<()> {
    let mut rows: Vec<Vec<String>> = vec![["element", "feature", "value", "from"].map(str::to_owned).into()];
    for element in &file.elements {
        let mut name = format!("{} {}", element.kind, element.name);
        for feature in &element.features {
            let value = feature
                .acts_as
                .as_ref()
                .map_or(feature.value.clone(), |it| format!("{} (acts as {it})", feature.value));
            let origin = match &feature.origin {
                Origin::EditionDefault => format!("the default of {}", file.edition),
                Origin::Inherited { scope_kind: "file", line, .. } => format!("the file, line {line}"),
                Origin::Inherited { scope, scope_kind, line } => format!("{scope_kind} {scope}, line {line}"),
                Origin::Element { line } => format!("itself, line {line}"),
                Origin::LegacySyntax { syntax, line } => format!("legacy `{syntax}`, line {line}"),
            };
            rows.push(vec![std::mem::take(&mut name), feature.name.clone(), value, origin]);
        }
    }
    writeln!(out, "{} ({})", printable(&file.path), file.edition)?;
    table(out, &rows)
}
