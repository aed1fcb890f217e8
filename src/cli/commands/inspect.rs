//! The commands that describe schemas without changing them: `explain` and `visibility report`.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::args::{GraphFormat, InputFlags, MatchFlags, OutputFormat};
use crate::cli::console::Console;
use crate::cli::print::visibility::ReportLength;
use crate::cli::print::{self, printable, write_table};
use crate::cli::{CommandResult, CommandStatus};
use crate::engine::analysis::explain::{self, ExplainedFile, FeatureOrigin, FeatureSelection};
use crate::engine::analysis::visibility::{VisibilityReport, WasteDetail};
use crate::engine::finding::{Finding, has_error};
use crate::engine::passes::Pattern;
use crate::engine::schema::FileId;
use crate::workspace::run::{Workspace, symbol_graph};

/// The JSON output of `protolift explain`.
#[derive(Serialize)]
struct ExplainOutput {
    files: Vec<ExplainedFile>,
}

/// Runs `protolift explain`, which prints the value of each feature on each element, and where the value comes from.
pub fn explain(matching: MatchFlags, all: bool, input: &InputFlags, console: &Console) -> CommandResult {
    let (workspace, patterns) = (Workspace::open(input.to_setup())?, Pattern::or_everything(matching.patterns));
    let languages = &workspace.project.setup.languages;
    let selection = if all { FeatureSelection::All } else { FeatureSelection::Relevant };
    let targets: Vec<FileId> = workspace.project.target_ids().collect();
    let results = workspace.sources.visit_in_parallel(&targets, console, |unit, locator| {
        let explained = explain::explain(&unit.valid_model()?, locator, &patterns, languages, selection);
        Ok((explained, locator.locate_all(unit.import_problems())))
    });
    let (mut files, mut findings) = (Vec::<ExplainedFile>::new(), Vec::<Finding>::new());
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
    if !has_error(&findings) {
        findings.extend(patterns.iter().filter_map(|pattern| pattern.unused("exists")).map(Finding::from));
    }
    if console.format != OutputFormat::Json {
        console.write_stdout(|out| files.iter().try_for_each(|file| write_feature_table(out, file)));
    }
    console.report(&findings.iter().collect::<Vec<&Finding>>(), ExplainOutput { files });
    Ok(CommandStatus::from_findings(&findings))
}

fn write_feature_table(out: &mut dyn Write, file: &ExplainedFile) -> io::Result<()> {
    let mut rows: Vec<Vec<String>> = vec![["element", "feature", "value", "from"].map(str::to_owned).into()];
    for element in &file.elements {
        let mut name = format!("{} {}", element.kind, element.name);
        for feature in &element.features {
            let value = match &feature.acts_as {
                Some(effective) => format!("{} (acts as {effective})", feature.value),
                None => feature.value.clone(),
            };
            let origin = match &feature.origin {
                FeatureOrigin::EditionDefault => format!("the default of {}", file.edition),
                FeatureOrigin::Inherited { scope_kind: "file", line, .. } => format!("the file, line {line}"),
                FeatureOrigin::Inherited { scope, scope_kind, line } => format!("{scope_kind} {scope}, line {line}"),
                FeatureOrigin::Element { line } => format!("itself, line {line}"),
                FeatureOrigin::LegacySyntax { syntax, line } => format!("legacy `{syntax}`, line {line}"),
            };
            rows.push(vec![std::mem::take(&mut name), feature.name.clone(), value, origin]);
        }
    }
    writeln!(out, "{} ({})", printable(&file.path), file.edition)?;
    write_table(out, &rows)
}

/// Runs `protolift visibility report`, which prints who uses each type, or draws that as a graph.
pub fn visibility_report(
    full: bool,
    symbols: bool,
    drawing: Option<GraphFormat>,
    input: &InputFlags,
    console: &Console,
) -> CommandResult {
    let Workspace { project, sources } = &Workspace::open(input.to_setup())?;
    let (graph, findings) = symbol_graph(project, sources, console)?;
    if let Some(drawing) = drawing {
        let files: Vec<usize> = project.target_ids().filter_map(|id| graph.index_of(id)).collect();
        console.reserve_stdout();
        console.write_stdout(|out| print::visibility::write_drawing(out, &graph, &files, drawing));
        console.report(&Vec::from_iter(&findings), serde_json::Map::new());
    } else {
        let report = VisibilityReport::new(
            &graph,
            project.target_ids(),
            if symbols { WasteDetail::Named } else { WasteDetail::Counted },
        );
        let length = if full || symbols { ReportLength::FULL } else { ReportLength::SHORT };
        if console.format != OutputFormat::Json {
            console.write_stdout(|out| print::visibility::write(out, &report, length));
        }
        console.report(&Vec::from_iter(&findings), &report);
    }
    Ok(CommandStatus::from_findings(&findings))
}
