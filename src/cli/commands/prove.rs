//! Runs `--prove` for a rewriting command, and tells `doctor` whether the flag is worth proposing.

use serde::Serialize;

use crate::cli::args::ProofFlags;
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::doctor::Diagnosis;
use crate::doctor::assessment::Verdict;
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::step::Step;
use crate::prove::{BlockedGenerator, Conclusion, Proof, ProofObserver, predict_blocked_proof, prove_run};
use crate::workspace::project::Setup;
use crate::workspace::run::{Run, Workspace};

/// The field `proof` of a rewriting command's JSON output: the proof, or null if it could not be attempted.
#[derive(Serialize)]
#[serde(transparent)]
pub struct ProofReport(Option<Proof>);

impl ProofReport {
    pub fn conclusion(&self) -> Conclusion {
        self.0.as_ref().map_or(Conclusion::ProvesNothing, Proof::conclusion)
    }

    /// Returns the proof as text, which is printed before the summary of the run.
    pub fn text(&self) -> String {
        self.0.as_ref().map(print::proof::text).unwrap_or_default()
    }
}

/// Proves the files that `run` changes if `--prove` was given, and adds the proof's errors and warnings to `run`.
pub fn prove_changed_files(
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

/// Returns the blocked generator that would make `--prove` useless on the upgrade that `doctor` proposes, if any.
pub fn find_blocked_generator(
    diagnosis: &Diagnosis,
    workspace: &Workspace,
) -> Result<Option<BlockedGenerator>, Finding> {
    let forecast = diagnosis.forecasts.for_target();
    if forecast.is_dead_end() || forecast.changed_files == 0 {
        return Ok(None);
    }
    let blocked = if diagnosis.languages.saves_lines() {
        let languages = Languages(Some(diagnosis.languages.found.clone()));
        let reopened = workspace.reopen(Setup { languages, ..workspace.project.setup.clone() })?;
        predict_blocked_proof(&reopened, &diagnosis.hints)
    } else {
        predict_blocked_proof(workspace, &diagnosis.hints)
    };
    // While tool versions still have to be raised, what is installed now says little about the later proof.
    Ok(blocked.filter(|it| it.obstacle.is_permanent() || forecast.verdict() != Verdict::Blocked))
}

impl ProofObserver for Console {
    fn will_start(&self, description: &str) {
        self.print_summary(&format!("Starting {}\n", printable(description)));
    }
}
