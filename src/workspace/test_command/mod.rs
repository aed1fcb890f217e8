//! `--test COMMAND`: lets the project's own command judge a change, and puts the files back if the change fails.
//!
//! `session` runs the command and keeps the originals. `rewrite` takes a run's schemas through a session, and hands a
//! change that fails to `search`, which finds the largest part that passes.

mod rewrite;
mod search;
mod session;
mod tracked;

use std::path::{Path, PathBuf};

pub use rewrite::{ChangePart, RewriteTest, SearchReport, TurnedDown};
pub use session::{CommandRun, TestFailure, TestObserver, TestOutcome, TestResult, TestSession};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::count;
use crate::system::disk::journal::{AbandonedJournal, JournalPlace};
use crate::system::disk::paths;
use crate::system::external::test_command::JOURNAL_VARIABLE;
use crate::system::shell;
use crate::workspace::project::Project;

/// Fails if another run with `--test` is changing files of `project`, or was killed before it could put them back. A
/// run whose command has started this process does not count.
pub fn check_for_unfinished_test(project: &Project) -> Result<(), Finding> {
    let given: Vec<PathBuf> = project.setup.real_paths();
    let of_targets = project.targets.iter().filter_map(|target| target.canonical_path.parent());
    let mut places = JournalPlace::find(given.iter().map(PathBuf::as_path).chain(of_targets));
    let enclosing_run: Option<PathBuf> = std::env::var_os(JOURNAL_VARIABLE).map(PathBuf::from);
    places.retain(|place| Some(&place.path) != enclosing_run.as_ref());
    for place in places {
        let Some(journal) = AbandonedJournal::open(&place)? else { continue };
        let message = format!(
            "a run with `--test` was killed, and left an untested change to {}; the originals are in {}",
            count(journal.file_count(), "file"),
            paths::display(&place.path)
        );
        let restore: String = restore_command(&place.top);
        let remedy = format!("`{restore}` puts them back, and `{restore} --discard` keeps the files as they are");
        return Err(Diagnostic::error(Code::Io, message, remedy).into());
    }
    Ok(())
}

/// Returns the command line of `protolift restore` for the project in the folder `top`.
fn restore_command(top: &Path) -> String {
    let is_inside: bool = paths::canonical(paths::current_folder()).starts_with(top);
    let folder: Option<String> = (!is_inside).then(|| shell::path_argument(&paths::display(top)));
    shell::command_line(&Vec::from_iter(["protolift", "restore"].into_iter().chain(folder.as_deref())))
}
