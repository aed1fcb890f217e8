//! The runs of the command during one protolift command, with the log and the journal of originals that they share.

use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::{Duration, Instant, SystemTime};

use super::tracked::TrackedFiles;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::system::disk::journal::{Journal, JournalPlace};
use crate::system::disk::log::LogFile;
use crate::system::disk::{self, paths};
use crate::system::external::test_command;
use crate::workspace::project::Project;

/// How many bytes from the end of the command's output are kept in memory, to be shown if the command fails.
const KEPT_OUTPUT_BYTES: usize = 256 << 10;
/// The pause after a run, so that a build tool finds the next change newer than what it has just built.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// Is told about each run of the command, so that a person can watch.
pub trait TestObserver {
    /// Is called before the run `number`, counted from 1. `tries` is a phrase such as "the whole change".
    fn run_starts(&self, number: usize, tries: &str, log: &Path);
    /// Is called with each piece of the command's output, and several times a second with no output.
    fn run_continues(&self, output: &[u8], elapsed: Duration);
    fn run_ended(&self, run: &CommandRun);
}

/// One finished run of the command.
#[derive(Clone)]
pub struct CommandRun {
    /// The run's position among the runs, from 1.
    pub number: usize,
    /// What the run tested, as a phrase such as "the whole change".
    pub tries: String,
    pub status: ExitStatus,
    pub duration: Duration,
}

/// Why one state of the files did not pass.
#[derive(Clone)]
pub enum TestFailure {
    /// The command failed. `output` is the end of its standard output and standard error.
    Command { run: CommandRun, output: String },
    /// The command passed, but something replaced or deleted these files after protolift had written them.
    Overwritten(Vec<PathBuf>),
    /// An export in the settings cannot be made from the schemas, because of this error.
    Export(Box<Finding>),
}

/// How a test of a change ended. With every outcome but `Passed`, the originals are put back.
#[derive(Clone)]
pub enum TestOutcome {
    /// The command passed on the files as they are left.
    Passed,
    /// The command failed before anything was changed.
    FailedBefore(TestFailure),
    FailedAfter(TestFailure),
    /// The command failed on a state of the files on which it had passed.
    Unreliable(TestFailure),
    /// An error, such as a file that cannot be written, kept the test from reaching a result.
    Stopped,
}

/// Everything that the runs of the command found.
pub struct TestResult {
    pub outcome: TestOutcome,
    pub runs: Vec<CommandRun>,
    pub log: PathBuf,
    /// The files that git tracks and that changed during the runs, apart from those that protolift wrote.
    pub changed_by_command: BTreeSet<PathBuf>,
    /// When the first run ended. A file that is older was not generated from the change.
    pub first_run_end: SystemTime,
    /// The errors that stopped the test, and a finding for each file that was not put back.
    pub findings: Vec<Finding>,
    /// Whether each file that protolift wrote is as it was before. Never set if the change is kept.
    pub is_restored: bool,
}

/// The command of `--test`, ready to be run on one state of the files after another.
pub struct TestSession<'a> {
    command_line: &'a str,
    observer: &'a dyn TestObserver,
    /// Every file must be recorded here before it is written.
    pub journal: Journal,
    journal_path: PathBuf,
    log: LogFile,
    tracked: Option<TrackedFiles>,
    /// The files that protolift has written and then put back.
    restored_paths: BTreeSet<PathBuf>,
    runs: Vec<CommandRun>,
    first_run_end: Option<SystemTime>,
    /// The findings about the files that could not be put back.
    not_restored: Vec<Finding>,
}

impl<'a> TestSession<'a> {
    pub fn start(command_line: &'a str, project: &Project, observer: &'a dyn TestObserver) -> Result<Self, Finding> {
        let place: JournalPlace = journal_place(project);
        Ok(Self {
            command_line,
            observer,
            journal: Journal::create(&place)?,
            journal_path: place.path,
            log: LogFile::create()?,
            tracked: TrackedFiles::snapshot(),
            restored_paths: BTreeSet::new(),
            runs: Vec::new(),
            first_run_end: None,
            not_restored: Vec::new(),
        })
    }

    /// Runs the command on the files as they are, and returns `None` if they pass. `tries` describes their state.
    pub fn run(&mut self, tries: &str) -> Result<Option<TestFailure>, Finding> {
        let number: usize = self.runs.len() + 1;
        self.journal.keep_times();
        self.observer.run_starts(number, tries, &self.log.path);
        self.log.append(format!("==== protolift: run {number}, {tries}\n").as_bytes());
        let (start, mut output) = (Instant::now(), VecDeque::<u8>::new());
        let status = test_command::run(self.command_line, &self.journal_path, &mut |bytes| {
            self.log.append(bytes);
            output.extend(bytes);
            output.drain(..output.len().saturating_sub(KEPT_OUTPUT_BYTES));
            self.observer.run_continues(bytes, start.elapsed());
        });
        let status: ExitStatus = status.map_err(|error| {
            let message = format!("cannot start the system's shell for `--test`: {error}");
            Diagnostic::error(Code::Io, message, "check that the shell is on PATH, then run again")
        })?;
        let run = CommandRun { number, tries: tries.to_owned(), status, duration: start.elapsed() };
        self.log.append(format!("\n==== protolift: run {number} ended with {status}\n").as_bytes());
        self.observer.run_ended(&run);
        self.runs.push(run.clone());
        self.first_run_end.get_or_insert_with(SystemTime::now);
        std::thread::sleep(CLOCK_TICK);
        if !status.success() {
            let output: String = String::from_utf8_lossy(output.make_contiguous()).into_owned();
            return Ok(Some(TestFailure::Command { run, output }));
        }
        let altered: Vec<PathBuf> = self.journal.altered_files();
        Ok((!altered.is_empty()).then_some(TestFailure::Overwritten(altered)))
    }

    /// Puts the originals back. Returns `false` if some file could not be put back, which the result then reports.
    pub fn restore(&mut self) -> bool {
        if self.not_restored.is_empty() {
            self.restored_paths.append(&mut self.journal.paths());
            self.not_restored = self.journal.restore().findings;
        }
        self.not_restored.is_empty()
    }

    /// Keeps the files as they are if `outcome` is a pass, and otherwise puts the originals back.
    pub fn finish(mut self, outcome: Result<TestOutcome, Finding>) -> TestResult {
        let is_kept = matches!(outcome, Ok(TestOutcome::Passed));
        let is_restored = !is_kept && self.restore();
        self.restored_paths.append(&mut self.journal.paths());
        if is_kept {
            self.journal.keep_changes();
        }
        TestResult {
            findings: outcome.as_ref().err().cloned().into_iter().chain(self.not_restored).collect(),
            outcome: outcome.unwrap_or(TestOutcome::Stopped),
            runs: self.runs,
            log: self.log.path,
            changed_by_command: self.tracked.map(|it| it.changed(&self.restored_paths)).unwrap_or_default(),
            first_run_end: self.first_run_end.unwrap_or_else(SystemTime::now),
            is_restored,
        }
    }

    /// Runs the command, calls `write`, and runs the command again. `write` must record each file in the journal.
    pub fn test_change(mut self, tries: &str, write: impl FnOnce(&Journal) -> Result<(), Finding>) -> TestResult {
        let before_and_after = || -> Result<TestOutcome, Finding> {
            if let Some(failure) = self.run(BEFORE_THE_CHANGE)? {
                return Ok(TestOutcome::FailedBefore(failure));
            }
            write(&self.journal)?;
            Ok(self.run(tries)?.map_or(TestOutcome::Passed, TestOutcome::FailedAfter))
        };
        let outcome = before_and_after();
        self.finish(outcome)
    }
}

/// The description of the first run, which is on the untouched files.
pub const BEFORE_THE_CHANGE: &str = "before the change";

/// Returns where the originals of `project` are kept: with the first of its paths, in that path's git repository if
/// there is one. Outside git, the current folder is preferred if it holds the path.
fn journal_place(project: &Project) -> JournalPlace {
    let current: PathBuf = paths::canonical(paths::current_folder());
    let first: PathBuf = project.setup.real_paths().into_iter().next().unwrap_or_else(|| current.clone());
    let folder: &Path = first.ancestors().find(|path| disk::is_folder(path)).unwrap_or(&current);
    let is_in_git = disk::repository_top(folder).is_some();
    JournalPlace::for_folder(if !is_in_git && folder.starts_with(&current) { &current } else { folder })
}
