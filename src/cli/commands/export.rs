//! The `export` command, which writes a copy of the schemas in an older syntax, or checks that the copy is up to date.

use std::path::{Path, PathBuf};

use super::test_command::respect_unfinished_test;
use crate::cli::args::{self, OutputFormat};
use crate::cli::console::Console;
use crate::cli::print::export::ExportReport;
use crate::cli::print::{diff_base_note, printable};
use crate::cli::summary::WriteStatus;
use crate::cli::{CommandResult, CommandStatus};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::rewrite::file_diff;
use crate::system::disk::paths;
use crate::workspace::export::{ExportContents, ExportOptions, FolderUpdate, check_folders_do_not_overlap};
use crate::workspace::project::{ExportConfig, Setup};
use crate::workspace::run::Workspace;

pub fn run(arguments: &args::ExportArgs, console: &Console) -> CommandResult {
    if arguments.diff {
        console.reserve_stdout();
    }
    let flags = arguments.project.to_setup(arguments.paths.clone());
    let options = ExportOptions {
        languages: flags.languages.clone(),
        accept: arguments.accept.clone(),
        allowed: arguments.allow.hazards(),
    };
    let (setup, exports) = choose_exports(arguments, flags)?;
    let workspace = Workspace::open(setup)?;
    respect_unfinished_test(&workspace.project, !arguments.diff && !arguments.check, console)?;
    let all_contents: Vec<ExportContents> =
        exports.iter().map(|export| ExportContents::new(&workspace, export, &options, console)).collect();

    let (mut updates, mut findings) = (Vec::<FolderUpdate>::new(), Vec::<Finding>::new());
    for (export, contents) in exports.iter().zip(&all_contents) {
        match FolderUpdate::new(contents, &export.out) {
            Ok(update) => updates.push(update),
            Err(errors) => findings.extend(errors),
        }
    }
    let is_refused = !findings.is_empty() || all_contents.iter().any(|contents| contents.run.has_errors());
    let mut write_status = WriteStatus::Withheld;
    if is_refused {
        updates.clear();
    } else {
        match deliver(arguments, &updates, console) {
            Ok((delivered, remarks)) => (write_status, findings) = (delivered, remarks),
            Err(error) => findings.push(error),
        }
    }

    let in_contents = all_contents.iter().flat_map(ExportContents::findings);
    let buf_warnings = updates.iter().flat_map(|update| &update.buf_warning);
    let all: Vec<&Finding> = in_contents.chain(buf_warnings).chain(&findings).collect();
    let report = ExportReport::new(&updates, write_status == WriteStatus::Written);
    console.report(&all, &report);
    if is_refused {
        console.print_summary("Nothing was written.\n");
    } else if write_status != WriteStatus::Withheld {
        console.print_summary(&report.text());
    }
    let is_stale = updates.iter().any(|update| update.pending().next().is_some());
    let status = match write_status {
        WriteStatus::Withheld => CommandStatus::Error,
        _ if arguments.check && is_stale => CommandStatus::CheckFailed,
        _ => CommandStatus::Done,
    };
    // The process is about to end, and freeing every symbol would only delay that.
    std::mem::forget(all_contents);
    std::mem::forget(workspace);
    Ok(status)
}

/// Returns the setup that selects the schemas, and the exports to make: the folder of `--out`, or else every export in
/// the settings. If the settings have an export to the `--out` folder, its syntax and tools are the defaults.
fn choose_exports(arguments: &args::ExportArgs, flags: Setup) -> Result<(Setup, Vec<ExportConfig>), Finding> {
    if flags.paths.iter().any(|path| path == Path::new("-")) {
        let remedy = "name a file or a folder; `protolift downgrade -` reads standard input";
        return Err(Diagnostic::error(Code::Usage, "an export is made from files", remedy).into());
    }
    let mut setup = flags.with_settings()?;
    let settings = setup.settings.clone().unwrap_or_default();
    if let Some(out) = arguments.out.as_deref().map(paths::absolute) {
        let saved = settings.exports.iter().find(|export| export.out == out).cloned();
        let mut export = saved.unwrap_or(ExportConfig { out, to: Default::default(), tools: Vec::new() });
        export.to = arguments.to.unwrap_or(export.to);
        return Ok((setup, vec![export]));
    }
    let (Some(folder), [_, ..]) = (settings.folder(), settings.exports.as_slice()) else {
        let remedy = "pass `--out DIR`, or add `[[export]]` and `out = \"DIR\"` to protolift.toml";
        return Err(Diagnostic::error(Code::Usage, "nothing says where the copy goes", remedy).into());
    };
    if arguments.paths.is_empty() {
        setup.paths = vec![PathBuf::from(paths::display(folder))];
    }
    check_folders_do_not_overlap(&settings.exports)?;
    Ok((setup, settings.exports))
}

/// Carries out `updates`, or only shows them for `--diff` and `--check`. Also returns any findings to report.
fn deliver(
    arguments: &args::ExportArgs,
    updates: &[FolderUpdate],
    console: &Console,
) -> Result<(WriteStatus, Vec<Finding>), Finding> {
    if !arguments.diff && !arguments.check {
        updates.iter().try_for_each(FolderUpdate::write)?;
        return Ok((WriteStatus::Written, Vec::new()));
    }
    let pending = || updates.iter().flat_map(|update| update.pending().map(move |file| (update, file)));
    let files: Vec<PathBuf> = pending().map(|(update, (name, _))| update.out.join(name)).collect();
    let mut remarks: Vec<Finding> = Vec::new();
    if arguments.diff {
        let folders: Vec<PathBuf> = updates.iter().map(|update| update.out.clone()).collect();
        let (names, base) =
            paths::diff_header_names(&files.iter().map(PathBuf::as_path).collect::<Vec<&Path>>(), &folders);
        for ((update, (name, action)), path) in pending().zip(names) {
            let [old, new] = update.old_and_new_text(name, *action)?;
            console.write_diffs([file_diff(&path, old.as_deref(), new.as_deref())]);
        }
        remarks.extend(base.map(diff_base_note));
    } else if console.format == OutputFormat::Text {
        console.write_stdout(|out| {
            files.iter().try_for_each(|path| writeln!(out, "{}", printable(&paths::display(path))))
        });
    }
    if arguments.check && console.format == OutputFormat::Github {
        let remedy = "run the same command without `--check`";
        let error = Diagnostic::error(Code::Pending, "this file of the copy is out of date", remedy);
        remarks.extend(files.iter().map(|path| Finding::in_file(paths::display(path), error.clone())));
    }
    Ok((WriteStatus::Pending, remarks))
}
