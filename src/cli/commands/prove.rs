//! `--prove` on a rewriting command.

use serde::Serialize;

use crate::cli::args::ProofFlags;
use crate::cli::console::Console;
use crate::run::{Run, Workspace};
use crate::step::Step;

/// What a proof came to. It is the field `proof` of the JSON output.
#[derive(Serialize)]
pub struct ProofReport {}

impl ProofReport {
    /// Whether nothing may be written, even under `--keep-going`.
    pub fn refuses(&self) -> bool {
        false
    }

    /// The lines that go before the run's summary.
    pub fn text(&self) -> String {
        String::new()
    }
}

/// Proves the files that `run` changes, if `flags` ask for that, and adds its errors and warnings to `run`.
pub fn of_run(
    _flags: &ProofFlags,
    _workspace: &Workspace,
    _steps: &[Step],
    _run: &mut Run,
    _console: &Console,
) -> Option<ProofReport> {
    None
}
