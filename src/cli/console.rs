//! The two output streams, and the choice of printer.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use super::args::{Format, Reporting};
use super::print;
use super::progress::Bar;
use crate::engine::finding::Finding;
use crate::system::disk::interrupt::Ending;
use crate::workspace::sources::Progress;

/// A shorter run is over before a bar could be read.
const FEWEST_FILES_FOR_A_BAR: usize = 50;

pub struct Console {
    pub format: Format,
    quiet: bool,
    bar: Bar,
    /// Whether standard output holds a diff or a file, so that a report has to go elsewhere.
    output_taken: AtomicBool,
    failed: AtomicBool,
}

impl Console {
    pub fn new(reporting: &Reporting) -> Self {
        let Reporting { format, quiet } = *reporting;
        Self { format, quiet, bar: Bar::default(), output_taken: false.into(), failed: false.into() }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Whether a result could not be written.
    pub fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
    }

    /// Keeps standard output for a diff or a file.
    pub fn reserve_output(&self) {
        self.output_taken.store(true, Ordering::Relaxed);
    }

    /// Writes results. A reader that has seen enough and closed the pipe is no error.
    pub fn output(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        self.bar.clear();
        let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
        if let Err(error) = write(&mut out).and_then(|()| out.flush())
            && error.kind() != io::ErrorKind::BrokenPipe
            && !self.failed.swap(true, Ordering::Relaxed)
        {
            self.remark(&format!("error: cannot write to standard output: {error}\n"));
        }
    }

    /// Writes a report for people, to standard error if standard output holds a diff.
    pub fn text(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.output_taken.load(Ordering::Relaxed) {
            self.bar.clear();
            write(&mut io::BufWriter::new(io::stderr().lock())).ok();
        } else {
            self.output(write);
        }
    }

    /// Writes to standard error, in colour if that is a terminal that wants it.
    fn remark(&self, text: &str) {
        self.bar.clear();
        anstream::stderr().lock().write_all(text.as_bytes()).ok();
    }

    /// For findings that are no part of the command's result.
    pub fn warn(&self, findings: &[Finding]) {
        self.summary(&print::text::findings(&Vec::from_iter(findings)));
    }

    pub fn summary(&self, text: &str) {
        if !self.quiet && self.format != Format::Json {
            self.remark(text);
        }
    }

    /// Prints findings in the chosen format. In JSON they join the fields of `result`, as one object.
    pub fn report(&self, findings: &[&Finding], result: impl Serialize) {
        let shown: Vec<&Finding> =
            findings.iter().copied().filter(|finding| !self.quiet || finding.diagnostic.is_error()).collect();
        let write = |out: &mut dyn Write| match self.format {
            Format::Json => print::json::write(out, &shown, result),
            _ => print::github::write(out, &shown),
        };
        if self.format == Format::Text {
            self.remark(&print::text::findings(&shown));
        } else {
            self.text(write);
        }
    }
}

impl Progress for Console {
    fn start(&self, files: usize) {
        if files >= FEWEST_FILES_FOR_A_BAR && !self.quiet && self.format == Format::Text && io::stderr().is_terminal() {
            self.bar.start(files);
        }
    }

    fn advance(&self) {
        self.bar.advance();
    }
}

pub fn report_interrupt(ending: Ending) {
    let text = match ending {
        Ending::NothingWritten => "interrupted: no file was changed, and the temporary files are deleted",
        Ending::AllWritten => "interrupted after files had begun to be replaced, so that was finished first",
    };
    writeln!(io::stderr(), "\n{text}").ok();
}
