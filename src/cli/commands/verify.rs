//! `verify`.

use std::path::Path;

use serde::Serialize;

use crate::cli::args::{Format, Surroundings, Verify};
use crate::cli::console::Console;
use crate::cli::print::printable;
use crate::cli::{Finished, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::{Finding, Place};
use crate::project::Setup;
use crate::run::{Comparison, Divergence, Workspace, compare};
use crate::words::count;

#[derive(Serialize)]
struct Verdict<'a> {
    compared: usize,
    differences: &'a [Divergence],
}

pub fn run(arguments: &Verify, console: &Console) -> Finished {
    let (sides, comments) = ([arguments.before.as_path(), arguments.after.as_path()], arguments.comments);
    let surroundings: &Surroundings = &arguments.surroundings;
    let open = |side: &Path| {
        let mut setup: Setup = surroundings.setup(vec![side.to_owned()]);
        // Each tree has to see its own version of a file, whatever `-I` points to.
        if side.is_dir() && !setup.import_roots.is_empty() {
            setup.import_roots.insert(0, side.to_owned());
        }
        Workspace::open(setup)
    };
    let (before, after) = (open(sides[0])?, open(sides[1])?);
    if sides[0].is_dir() != sides[1].is_dir() {
        return Err(Diagnostic::error(
            Code::Usage,
            "cannot compare a file with a folder",
            "pass two files or two folders",
        )
        .into());
    }
    let Comparison { compared, divergences, mut findings } = compare(&before, &after, sides, comments, console);
    let status = Status::of(&findings);
    match console.format {
        Format::Text => console.output(|out| {
            let line = |it: &Divergence| {
                format!("{}{}: {}", it.path, it.line.map_or(String::new(), |line| format!(":{line}")), it.message())
            };
            divergences.iter().try_for_each(|divergence| writeln!(out, "{}", printable(&line(divergence))))
        }),
        Format::Github => findings.extend(divergences.iter().map(|it| Finding {
            place: it.line.map(|line| Box::new(Place { line, column: 1, ..Place::default() })),
            ..Finding::in_file(
                &it.path,
                Diagnostic::error(Code::Difference, it.message(), "restore it, unless the change is meant"),
            )
        })),
        Format::Json => {}
    }
    console.report(&findings.iter().collect::<Vec<&Finding>>(), Verdict { compared, differences: &divergences });
    console.summary(&format!("{} compared, {}.\n", count(compared, "file"), count(divergences.len(), "difference")));
    Ok(if status == Status::Done && !divergences.is_empty() { Status::Found } else { status })
}
