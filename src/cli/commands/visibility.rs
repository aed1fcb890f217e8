//! `visibility report` and `visibility tighten`.

use super::rewrite::Rewriting;
use crate::cli::args::{Allow, Format, Visibility};
use crate::cli::console::Console;
use crate::cli::print::visibility::Length;
use crate::cli::{Finished, Status, print};
use crate::engine::analysis::visibility::{Report, Waste};
use crate::engine::diagnostic::Code;
use crate::engine::finding::Finding;
use crate::engine::passes::tighten::{Reach, Tightening};
use crate::engine::step::Step;
use crate::workspace::run::{Workspace, survey};

pub fn run(command: Visibility, console: &Console) -> Finished {
    match command {
        Visibility::Report { full, symbols, graph: drawing, input } => {
            let workspace = Workspace::open(input.setup())?;
            let survey = survey(&workspace, console)?;
            let findings: Vec<&Finding> = survey.findings.iter().collect();
            if let Some(drawing) = drawing {
                let files: Vec<usize> = workspace.project.ids().filter_map(|id| survey.graph.index_of(id)).collect();
                console.reserve_output();
                console.output(|out| print::drawing::write(out, &survey.graph, &files, drawing));
                console.report(&findings, serde_json::Map::new());
            } else {
                let report = Report::new(
                    &survey.graph,
                    workspace.project.ids(),
                    if symbols { Waste::Named } else { Waste::Counted },
                );
                if console.format != Format::Json {
                    console.output(|out| {
                        print::visibility::write(
                            out,
                            &report,
                            if full || symbols { Length::FULL } else { Length::SHORT },
                        )
                    });
                }
                console.report(&findings, &report);
            }
            Ok(Status::of(&survey.findings))
        }
        Visibility::Tighten { all, strict, keep, rewrite } => {
            let mut rewriting = Rewriting::open(&rewrite, &Allow::default(), console)?;
            let survey = survey(&rewriting.workspace, console)?;
            // With a possible importer unread no file is safe, so `--keep-going` has nothing to go on with.
            let is_safe = Status::of(&survey.findings) == Status::Done;
            let reach = if all { Reach::All } else { Reach::Nested };
            let step = is_safe
                .then(|| Step::Tighten(Tightening { reach, prefer_strict: strict, keep, usage: survey.graph.usage() }));
            rewriting.findings =
                survey.findings.into_iter().filter(|it| it.diagnostic.code != Code::MissingImport).collect();
            rewriting.run(step.as_slice())
        }
    }
}
