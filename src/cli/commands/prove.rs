//! `--prove` on a rewriting command.

use serde::Serialize;

use crate::cli::args::ProofFlags;
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::prove::{Observer, Proof, prove_run};
use crate::run::{Run, Workspace};
use crate::step::Step;

/// What a proof came to, unless it could not be attempted. It is the field `proof` of the JSON output.
#[derive(Serialize)]
#[serde(transparent)]
pub struct ProofReport(Option<Proof>);

impl ProofReport {
    /// Whether nothing may be written, even under `--keep-going`.
    pub fn refuses(&self) -> bool {
        self.0.as_ref().is_none_or(|proof| proof.ran_nothing() || proof.found_fault())
    }

    /// The lines that go before the run's summary.
    pub fn text(&self) -> String {
        self.0.as_ref().map(print::proof::text).unwrap_or_default()
    }
}

/// Proves the files that `run` changes, if `flags` ask for that, and adds its errors and warnings to `run`.
pub fn of_run(
    flags: &ProofFlags,
    workspace: &Workspace,
    steps: &[Step],
    run: &mut Run,
    console: &Console,
) -> Option<ProofReport> {
    let proof = prove_run(workspace, steps, run, &flags.request()?, console);
    run.findings.extend(proof.as_ref().map_or_else(|error| vec![error.clone()], Proof::findings));
    Some(ProofReport(proof.ok()))
}

impl Observer for Console {
    fn will_start(&self, description: &str) {
        self.summary(&format!("Starting {}\n", printable(description)));
    }
}
