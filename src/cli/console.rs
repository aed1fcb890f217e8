//! Decides what goes to standard output and standard error, in which format, and draws the progress bar.

use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anstream::ColorChoice;
use serde::Serialize;

use super::args::{OutputFlags, OutputFormat};
use super::print;
use super::print::test_command::TestReport;
use crate::engine::finding::Finding;
use crate::engine::memo::locked;
use crate::system::disk::interrupt::InterruptOutcome;
use crate::workspace::sources::Progress;

/// With fewer files than this, the work is over before a progress bar could be read.
const MIN_FILES_FOR_BAR: usize = 50;
/// The progress bar's width in characters. With the counts after it, the bar fits the narrowest common terminal.
const BAR_WIDTH: usize = 40;
/// The most times that the progress bar is drawn between its start and its end.
const MAX_BAR_REDRAWS: usize = 200;

/// The process's standard output and standard error, through which every command prints.
pub struct Console {
    pub format: OutputFormat,
    quiet: bool,
    /// The progress bar, or `None` while no bar is shown.
    bar: Mutex<Option<ProgressBar>>,
    /// The length of the status line that is shown while the command of `--test` runs, or 0 while none is shown.
    status_length: AtomicUsize,
    /// Whether standard output is reserved for a diff or a file's text, so that reports have to go to standard error.
    stdout_reserved: AtomicBool,
    stdout_failed: AtomicBool,
}

impl Console {
    pub fn new(reporting: &OutputFlags) -> Self {
        let OutputFlags { format, quiet } = *reporting;
        Self {
            format,
            quiet,
            bar: Mutex::default(),
            status_length: 0.into(),
            stdout_reserved: false.into(),
            stdout_failed: false.into(),
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Whether a write to standard output has failed, which makes the command exit with an error.
    pub fn has_failed(&self) -> bool {
        self.stdout_failed.load(Ordering::Relaxed)
    }

    /// Reserves standard output for a diff or a file's text. From now on, reports go to standard error.
    pub fn reserve_stdout(&self) {
        self.stdout_reserved.store(true, Ordering::Relaxed);
    }

    /// Writes to standard output. A closed pipe, as after `| head`, is not an error.
    pub fn write_stdout(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        self.clear_bar();
        let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
        if let Err(error) = write(&mut out).and_then(|()| out.flush())
            && error.kind() != io::ErrorKind::BrokenPipe
            && !self.stdout_failed.swap(true, Ordering::Relaxed)
        {
            self.write_stderr(&format!("error: cannot write to standard output: {error}\n"));
        }
    }

    /// Writes unified diffs, one for each file, to standard output: in colour on a terminal, and as they are elsewhere.
    pub fn write_diffs(&self, diffs: impl IntoIterator<Item: AsRef<[u8]>>) {
        // On Windows, asking for the stream also switches the console to understanding escape sequences.
        let is_coloured = io::stdout().is_terminal() && anstream::stdout().current_choice() == ColorChoice::AlwaysAnsi;
        self.write_stdout(|out| {
            diffs.into_iter().try_for_each(|diff| {
                if is_coloured { print::write_coloured_diff(out, diff.as_ref()) } else { out.write_all(diff.as_ref()) }
            })
        });
    }

    /// Writes a report to standard output, or to standard error if standard output is reserved for a diff or a file.
    pub fn write_report(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.stdout_reserved.load(Ordering::Relaxed) {
            self.clear_bar();
            write(&mut io::BufWriter::new(io::stderr().lock())).ok();
        } else {
            self.write_stdout(write);
        }
    }

    /// Writes to standard error, keeping the colours in `text` only for a terminal that wants them.
    fn write_stderr(&self, text: &str) {
        self.clear_bar();
        anstream::stderr().lock().write_all(text.as_bytes()).ok();
    }

    /// Prints findings that are not part of the command's report to standard error, unless output is quiet or JSON.
    pub fn warn(&self, findings: &[Finding]) {
        self.print_summary(&print::findings::to_text(&Vec::from_iter(findings)));
    }

    /// Prints `text` to standard error, unless output is quiet or JSON.
    pub fn print_summary(&self, text: &str) {
        if !self.quiet && self.format != OutputFormat::Json {
            self.write_stderr(text);
        }
    }

    /// Prints `findings` in the chosen format, or only the errors with `--quiet`. In JSON format the output is one
    /// object, with the findings and the fields of `result`. Other formats ignore `result`.
    pub fn report(&self, findings: &[&Finding], result: impl Serialize) {
        let shown: Vec<&Finding> =
            findings.iter().copied().filter(|finding| !self.quiet || finding.diagnostic.is_error()).collect();
        match self.format {
            OutputFormat::Text => self.write_stderr(&print::findings::to_text(&shown)),
            OutputFormat::Json => self.write_report(|out| print::findings::write_json(out, &shown, result)),
            OutputFormat::Github => self.write_report(|out| print::findings::write_github_annotations(out, &shown)),
        }
    }

    /// Prints the failures of `--test` with the command's output to standard error, if the format is text. Other
    /// formats get the failures as findings.
    pub fn print_test_failures(&self, test: &TestReport) {
        if self.format == OutputFormat::Text {
            self.write_stderr(&test.findings_text(self.quiet));
        }
    }

    /// Copies a piece of the output of the command of `--test` to standard error, in every format.
    pub fn echo(&self, output: &[u8]) {
        self.clear_bar();
        io::stderr().write_all(output).ok();
    }

    /// Shows `line` on a terminal until something else is printed.
    pub fn show_status(&self, line: &str) {
        if self.shows_progress() {
            let width: usize = self.status_length.fetch_max(line.len(), Ordering::Relaxed);
            overwrite_line(&format!("{line:width$}"));
        }
    }

    fn shows_progress(&self) -> bool {
        !self.quiet && self.format == OutputFormat::Text && io::stderr().is_terminal()
    }

    /// Blanks the line of the progress bar or of the status. The bar stays hidden until it is started again.
    fn clear_bar(&self) {
        if let length @ 1.. = self.status_length.swap(0, Ordering::Relaxed) {
            overwrite_line(&" ".repeat(length));
        }
        if let Some(bar) = locked(&self.bar).take() {
            overwrite_line(&" ".repeat(bar.line().len()));
        }
    }
}

impl Progress for Console {
    fn start(&self, files: usize) {
        if files >= MIN_FILES_FOR_BAR && self.shows_progress() {
            self.clear_bar();
            *locked(&self.bar) = Some(ProgressBar { done: 0, total: files });
        }
    }

    fn advance(&self) {
        if let Some(bar) = locked(&self.bar).as_mut().filter(|bar| bar.done < bar.total) {
            bar.done += 1;
            if bar.done % bar.total.div_ceil(MAX_BAR_REDRAWS) == 0 {
                overwrite_line(&bar.line());
            }
        }
    }
}

/// The number of files done so far, out of a total that is never zero, as shown by the progress bar.
struct ProgressBar {
    done: usize,
    total: usize,
}

impl ProgressBar {
    fn line(&self) -> String {
        let filled: String = "#".repeat(BAR_WIDTH * self.done / self.total);
        format!("[{filled:BAR_WIDTH$}] {}/{} files", self.done, self.total)
    }
}

/// Writes `line` to standard error and returns to its start. This needs no escape sequence, so it works in any console.
fn overwrite_line(line: &str) {
    io::stderr().write_all(format!("{line}\r").as_bytes()).ok();
}

/// Tells the user in what state an interrupt, such as Ctrl-C, has left the files.
pub fn report_interrupt(ending: InterruptOutcome) {
    let text = match ending {
        InterruptOutcome::NothingWritten => "interrupted: no file was changed, and the temporary files are deleted",
        InterruptOutcome::AllWritten => "interrupted after files had begun to be replaced, so that was finished first",
        InterruptOutcome::Restored(findings) => {
            write!(anstream::stderr(), "\n{}", print::findings::to_text(&Vec::from_iter(&findings))).ok();
            if findings.is_empty() {
                "interrupted: the command is ended, and each file that protolift wrote is put back. Run the command \
                 again to renew what it generates"
            } else {
                "interrupted: the command is ended, and the files are put back except for those above"
            }
        }
    };
    writeln!(io::stderr(), "\n{text}").ok();
}
