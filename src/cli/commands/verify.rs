//! `verify`.

use std::path::Path;

use serde::Serialize;

use crate::cli::args::{Format, Surroundings, Verify};
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::cli::{Finished, Status};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::{Word, count, join};
use crate::prove::{Conclusion, Proof, Side, Subject, prove};
use crate::review::{Comparison, Divergence, FileChange, FileStatus, Trees, compare};
use crate::system::disk::{self, paths};
use crate::workspace::project::Setup;
use crate::workspace::project::settings::Settings;
use crate::workspace::run::Workspace;

#[derive(Serialize)]
struct VerifyReport<'a> {
    compared: usize,
    differences: &'a [Divergence],
    files: &'a [FileChange],
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<&'a Proof>,
}

pub fn run(arguments: &Verify, console: &Console) -> Finished {
    let trees = match (&arguments.against, arguments.paths.as_slice()) {
        (Some(revision), paths) => Trees::against(revision, arguments.surroundings.setup(paths.to_vec()))?,
        (None, [before, after]) => two_paths(&arguments.surroundings, [before, after])?,
        (None, _) => {
            let remedy = "write `verify BEFORE AFTER`, or `verify --against REVISION` for the working tree";
            return Err(Diagnostic::error(Code::Usage, "`verify` compares two files or two folders", remedy).into());
        }
    };
    let Comparison { compared, divergences, files, mut findings } = compare(&trees, arguments.comments, console);
    let mut status = Status::of(&findings);
    let (mut proof, mut conclusion): (Option<Proof>, Option<Conclusion>) = (None, None);
    if let Some(request) = arguments.proof.request() {
        if status == Status::Done {
            let [before, after] = [&trees.before, &trees.after].map(|workspace| Side { workspace, run: None });
            let result = prove(&Subject::new(before, after, &trees.pairing.pairs), &request, console);
            findings.extend(result.as_ref().map_or_else(|error| vec![error.clone()], Proof::findings));
            proof = result.ok();
        }
        conclusion = Some(proof.as_ref().map_or(Conclusion::ProvesNothing, Proof::conclusion));
    }
    let ending = match conclusion {
        Some(Conclusion::Holds) | None if status == Status::Done => String::new(),
        Some(conclusion) if status == Status::Done => format!(", and {}", print::proof::conclusion(conclusion)),
        _ => format!(", {}", count(findings.iter().filter(|it| it.diagnostic.is_error()).count(), "error")),
    };
    match conclusion {
        Some(Conclusion::Fails) => status = Status::Found,
        Some(Conclusion::ProvesNothing) => status = Status::Error,
        Some(Conclusion::Holds) | None => {}
    }
    list(&divergences, &mut findings, console);
    let report = VerifyReport { compared, differences: &divergences, files: &files, proof: proof.as_ref() };
    console.report(&findings.iter().collect::<Vec<&Finding>>(), report);
    console.summary(&proof.as_ref().map(print::proof::text).unwrap_or_default());
    if let Some(revision) = &arguments.against {
        console.summary(&format!("Since {}: {}.\n", printable(revision), tally(&files)));
    }
    let (files, differences) = (count(compared, "file"), count(divergences.len(), "difference"));
    console.summary(&format!("{files} compared, {differences}{ending}.\n"));
    Ok(if status == Status::Done && !divergences.is_empty() { Status::Found } else { status })
}

fn two_paths(surroundings: &Surroundings, sides: [&Path; 2]) -> Result<Trees, Finding> {
    let open = |side: &Path, mut setup: Setup| {
        // Each tree has to see its own version of a file, whatever `-I` points to.
        if disk::is_folder(side) && !setup.import_roots.is_empty() {
            setup.import_roots.insert(0, side.to_owned());
        }
        Workspace::open(setup)
    };
    let [old, new] = sides.map(|side| surroundings.setup(vec![side.to_owned()]).with_settings());
    let (mut old, new) = (old?, new?);
    old.settings = new.settings.clone().map(|settings| for_old_tree(settings, sides));
    let (before, after) = (open(sides[0], old)?, open(sides[1], new)?);
    if disk::is_folder(sides[0]) != disk::is_folder(sides[1]) {
        let remedy = "pass two files or two folders";
        return Err(Diagnostic::error(Code::Usage, "cannot compare a file with a folder", remedy).into());
    }
    Ok(Trees::by_path(before, after, sides))
}

/// The settings of the new tree, moved so that they exclude the same files of the old one.
fn for_old_tree(settings: Settings, sides: [&Path; 2]) -> Settings {
    let [old, new] = sides.map(paths::absolute);
    let depth = settings.folder().and_then(|folder| new.strip_prefix(folder).ok()).filter(|below| old.ends_with(below));
    let folder = depth.and_then(|below| old.ancestors().nth(below.components().count()));
    let moved = folder.zip(settings.path.as_deref().and_then(Path::file_name)).map(|(folder, name)| folder.join(name));
    Settings { path: moved.or(settings.path), ..settings }
}

/// Prints the differences as text, or turns them into annotations.
fn list(divergences: &[Divergence], findings: &mut Vec<Finding>, console: &Console) {
    match console.format {
        Format::Text => console.output(|out| {
            let line = |it: &Divergence| {
                format!("{}{}: {}", it.path, it.line.map_or(String::new(), |line| format!(":{line}")), it.message())
            };
            divergences.iter().try_for_each(|divergence| writeln!(out, "{}", printable(&line(divergence))))
        }),
        Format::Github => findings.extend(divergences.iter().map(|it| {
            let diagnostic =
                Diagnostic::error(Code::Difference, it.message(), "restore it, unless the change is meant");
            match it.line {
                Some(line) => Finding::on_line(&it.path, line, diagnostic),
                None => Finding::in_file(&it.path, diagnostic),
            }
        })),
        Format::Json => {}
    }
}

/// `2 files changed, 1 added`.
fn tally(files: &[FileChange]) -> String {
    let having = |status: FileStatus| files.iter().filter(|file| file.status == status).count();
    let others = FileStatus::ALL.iter().filter(|&&status| status != FileStatus::Changed && having(status) > 0);
    let changed = format!("{} changed", count(having(FileStatus::Changed), "file"));
    join([changed].into_iter().chain(others.map(|&status| format!("{} {status}", having(status)))))
}
