//! The `verify` command: compares two files or folders, or the working tree with a git revision, and prints the
//! differences.

use std::path::Path;

use serde::Serialize;

use crate::cli::args::{OutputFormat, ProjectFlags, VerifyArgs};
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::cli::{CommandResult, CommandStatus};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::{Word, count, join};
use crate::prove::{Conclusion, Proof, prove_workspaces};
use crate::review::{
    DifferenceCount, FileChange, FileChangeKind, ReportedDifference, TreeComparison, TreePair, compare_trees,
    count_by_aspect,
};
use crate::system::disk::{self, paths};
use crate::workspace::project::Setup;
use crate::workspace::project::settings::Settings;
use crate::workspace::run::Workspace;

/// The JSON output of `verify`.
#[derive(Serialize)]
struct VerifyReport<'a> {
    compared: usize,
    differences: &'a [ReportedDifference],
    difference_counts: &'a [DifferenceCount<'a>],
    files: &'a [FileChange],
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<&'a Proof>,
}

pub fn run(arguments: &VerifyArgs, console: &Console) -> CommandResult {
    let trees = match (&arguments.against, arguments.paths.as_slice()) {
        (Some(revision), paths) => TreePair::against_revision(revision, arguments.project.to_setup(paths.to_vec()))?,
        (None, [before, after]) => open_two_paths(&arguments.project, [before, after])?,
        (None, _) => {
            let remedy = "write `verify BEFORE AFTER`, or `verify --against REVISION` for the working tree";
            return Err(Diagnostic::error(Code::Usage, "`verify` compares two files or two folders", remedy).into());
        }
    };
    let TreeComparison { compared, differences, files, mut findings } =
        compare_trees(&trees, arguments.comments, console);
    let mut status = CommandStatus::from_findings(&findings);
    let (mut proof, mut conclusion): (Option<Proof>, Option<Conclusion>) = (None, None);
    if let Some(request) = arguments.proof.request() {
        if status == CommandStatus::Done {
            let result = prove_workspaces([&trees.before, &trees.after], &trees.pairing.pairs, &request, console);
            findings.extend(result.as_ref().map_or_else(|error| vec![error.clone()], Proof::findings));
            proof = result.ok();
        }
        conclusion = Some(proof.as_ref().map_or(Conclusion::ProvesNothing, Proof::conclusion));
    }
    let summary_suffix = match conclusion {
        Some(Conclusion::Holds) | None if status == CommandStatus::Done => String::new(),
        Some(conclusion) if status == CommandStatus::Done => format!(", and {}", print::proof::conclusion(conclusion)),
        _ => format!(", {}", count(findings.iter().filter(|it| it.diagnostic.is_error()).count(), "error")),
    };
    match conclusion {
        Some(Conclusion::Fails) => status = CommandStatus::CheckFailed,
        Some(Conclusion::ProvesNothing) => status = CommandStatus::Error,
        Some(Conclusion::Holds) | None => {}
    }
    output_differences(&differences, &mut findings, console);
    let counts: Vec<DifferenceCount> = count_by_aspect(&differences);
    let report = VerifyReport {
        compared,
        differences: &differences,
        difference_counts: &counts,
        files: &files,
        proof: proof.as_ref(),
    };
    console.report(&findings.iter().collect::<Vec<&Finding>>(), report);
    console.print_summary(&proof.as_ref().map(print::proof::text).unwrap_or_default());
    console.print_summary(&format_counts(&counts));
    if let Some(revision) = &arguments.against {
        console.print_summary(&format!("Since {}: {}.\n", printable(revision), summarize_file_changes(&files)));
    }
    let (file_count, difference_count) = (count(compared, "file"), count(differences.len(), "difference"));
    console.print_summary(&format!("{file_count} compared, {difference_count}{summary_suffix}.\n"));
    Ok(if status == CommandStatus::Done && !differences.is_empty() { CommandStatus::CheckFailed } else { status })
}

/// Opens the two files or folders of `verify BEFORE AFTER`, both under the new tree's settings.
fn open_two_paths(surroundings: &ProjectFlags, sides: [&Path; 2]) -> Result<TreePair, Finding> {
    let open = |side: &Path, mut setup: Setup| {
        // Each tree has to import its own version of a file, whatever `-I` points to.
        if disk::is_folder(side) && !setup.import_roots.is_empty() {
            setup.import_roots.insert(0, side.to_owned());
        }
        Workspace::open(setup)
    };
    let [old, new] = sides.map(|side| surroundings.to_setup(vec![side.to_owned()]).with_settings());
    let (mut old, new) = (old?, new?);
    old.settings = new.settings.clone().map(|settings| settings_for_old_tree(settings, sides));
    let (before, after) = (open(sides[0], old)?, open(sides[1], new)?);
    if disk::is_folder(sides[0]) != disk::is_folder(sides[1]) {
        let remedy = "pass two files or two folders";
        return Err(Diagnostic::error(Code::Usage, "cannot compare a file with a folder", remedy).into());
    }
    Ok(TreePair::by_path(before, after, sides))
}

/// Moves the new tree's `settings` to the matching folder of the old tree, so that their excludes match the same files
/// there. `sides` are the paths of the old and the new tree.
fn settings_for_old_tree(settings: Settings, sides: [&Path; 2]) -> Settings {
    let [old, new] = sides.map(paths::absolute);
    let below_settings =
        settings.folder().and_then(|folder| new.strip_prefix(folder).ok()).filter(|below| old.ends_with(below));
    let folder = below_settings.and_then(|below| old.ancestors().nth(below.components().count()));
    let moved = folder.zip(settings.path.as_deref().and_then(Path::file_name)).map(|(folder, name)| folder.join(name));
    Settings { path: moved.or(settings.path), ..settings }
}

/// Prints the differences in the text format. For GitHub, adds them to `findings`, which become annotations.
fn output_differences(differences: &[ReportedDifference], findings: &mut Vec<Finding>, console: &Console) {
    match console.format {
        OutputFormat::Text => console.write_stdout(|out| {
            let line = |it: &ReportedDifference| {
                format!("{}{}: {}", it.path, it.line.map_or(String::new(), |line| format!(":{line}")), it.message())
            };
            differences.iter().try_for_each(|difference| writeln!(out, "{}", printable(&line(difference))))
        }),
        OutputFormat::Github => findings.extend(differences.iter().map(|it| {
            let diagnostic =
                Diagnostic::error(Code::Difference, it.message(), "restore it, unless the change is meant");
            match it.line {
                Some(line) => Finding::on_line(&it.path, line, diagnostic),
                None => Finding::in_file(&it.path, diagnostic),
            }
        })),
        OutputFormat::Json => {}
    }
}

/// Formats `counts` as a table with a heading. The result is empty if there are no differences.
fn format_counts(counts: &[DifferenceCount]) -> String {
    let Some(largest) = counts.first() else { return String::new() };
    let width: usize = largest.count.to_string().len();
    let rows = counts.iter().map(|it| format!("  {:>width$}  {}\n", it.count, printable(it.aspect)));
    format!("Differences by feature or aspect:\n{}", rows.collect::<String>())
}

/// Counts the files by what happened to them, as in `2 files changed, 1 added`.
fn summarize_file_changes(files: &[FileChange]) -> String {
    let count_of = |status: FileChangeKind| files.iter().filter(|file| file.status == status).count();
    let others =
        FileChangeKind::ALL.iter().filter(|&&status| status != FileChangeKind::Changed && count_of(status) > 0);
    let changed = format!("{} changed", count(count_of(FileChangeKind::Changed), "file"));
    join([changed].into_iter().chain(others.map(|&status| format!("{} {status}", count_of(status)))))
}
