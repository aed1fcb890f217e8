//! Shows the runs of `--test` as they happen, and carries out `protolift restore`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use crate::cli::args::TestFlags;
use crate::cli::console::Console;
use crate::cli::print::printable;
use crate::cli::print::test_command::duration;
use crate::cli::{CommandResult, CommandStatus};
use crate::engine::diagnostic::Severity;
use crate::engine::finding::Finding;
use crate::engine::words::count;
use crate::system::disk::journal::{AbandonedJournal, JournalPlace, Restoration};
use crate::system::disk::{self, paths};
use crate::workspace::project::Project;
use crate::workspace::test_command::{CommandRun, TestObserver, check_for_unfinished_test};

/// Prints a line before and after each run of the command. In between, it shows the output or else the time taken.
pub struct RunDisplay<'a> {
    pub console: &'a Console,
    pub flags: &'a TestFlags,
}

impl TestObserver for RunDisplay<'_> {
    fn run_starts(&self, number: usize, tries: &str, log: &Path) {
        if number == 1 {
            self.console.print_summary(&format!("The command's output goes to {}.\n", paths::with_slashes(log)));
        }
        self.console.print_summary(&format!("Run {number}: {}\n", printable(tries)));
    }

    fn run_continues(&self, output: &[u8], elapsed: Duration) {
        if self.flags.verbose {
            self.console.echo(output);
        } else {
            self.console.show_status(&format!("  running for {}", duration(elapsed)));
        }
    }

    fn run_ended(&self, run: &CommandRun) {
        let result: &str = if run.status.success() { "passed" } else { "failed" };
        self.console.print_summary(&format!("  {result} after {}\n", duration(run.duration)));
    }
}

/// Fails if the command `will_write` while another run with `--test` has not finished with the files of `project`. A
/// command that writes nothing only warns.
pub fn respect_unfinished_test(project: &Project, will_write: bool, console: &Console) -> Result<(), Finding> {
    match check_for_unfinished_test(project) {
        Err(mut finding) if !will_write => {
            finding.diagnostic.severity = Severity::Warning;
            console.warn(&[finding]);
            Ok(())
        }
        result => result,
    }
}

/// The JSON output of `protolift restore`.
#[derive(Default, Serialize)]
struct RestoreReport {
    /// How many files are again as they were before the killed run.
    restored: usize,
    /// How many originals `--discard` has deleted.
    discarded: usize,
}

/// Runs `protolift restore`: puts back, or with `discard` deletes, the originals that killed runs left for `given`.
pub fn restore(given: &[PathBuf], discard: bool, console: &Console) -> CommandResult {
    let mut folders: Vec<PathBuf> = given.iter().map(|path| paths::absolute_canonical(path)).collect();
    if folders.is_empty() {
        folders.push(paths::canonical(paths::current_folder()));
    }
    for folder in &folders {
        disk::path_kind(folder).map_err(|error| disk::io_error(folder, "read it", &error))?;
    }
    let (mut report, mut findings) = (RestoreReport::default(), Vec::<Finding>::new());
    for place in JournalPlace::find(folders.iter().map(PathBuf::as_path)) {
        let Some(journal) = AbandonedJournal::open(&place)? else { continue };
        if discard {
            report.discarded += journal.file_count();
            journal.discard();
        } else {
            let Restoration { restored, findings: not_restored } = journal.restore(&folders)?;
            report.restored += restored;
            findings.extend(not_restored);
        }
    }
    console.report(&Vec::from_iter(&findings), &report);
    console.print_summary(&match report {
        RestoreReport { restored: 0, discarded: 0 } if findings.is_empty() => {
            "Nothing is waiting to be put back.\n".into()
        }
        _ if discard => format!("The originals of {} are deleted.\n", count(report.discarded, "file")),
        _ => format!("{} put back. Run the build again to renew what it generated.\n", count(report.restored, "file")),
    });
    Ok(if findings.is_empty() { CommandStatus::Done } else { CommandStatus::Error })
}
