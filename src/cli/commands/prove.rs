//! `--prove` on a rewriting command, and in the command that the doctor proposes.

use serde::Serialize;

use crate::cli::args::ProofFlags;
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::doctor::Diagnosis;
use crate::doctor::assessment::Verdict;
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::step::Step;
use crate::prove::{Conclusion, Hindrance, Observer, Proof, hindrance, prove_run};
use crate::workspace::project::Setup;
use crate::workspace::run::{Run, Workspace};

/// What a proof came to, unless it could not be attempted. It is the field `proof` of the JSON output.
#[derive(Serialize)]
#[serde(transparent)]
pub struct ProofReport(Option<Proof>);

impl ProofReport {
    pub fn conclusion(&self) -> Conclusion {
        self.0.as_ref().map_or(Conclusion::ProvesNothing, Proof::conclusion)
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

/// What would keep the upgrade that `diagnosis` proposes from proving anything.
pub fn hindrance_to(diagnosis: &Diagnosis, workspace: &Workspace) -> Result<Option<Hindrance>, Finding> {
    let forecast = diagnosis.outlook.of_target();
    if forecast.is_dead_end() || forecast.changed == 0 {
        return Ok(None);
    }
    let found = if diagnosis.languages.saves_lines() {
        let languages = Languages(Some(diagnosis.languages.found.clone()));
        hindrance(&workspace.reopen(Setup { languages, ..workspace.project.setup.clone() })?, &diagnosis.hints)
    } else {
        hindrance(workspace, &diagnosis.hints)
    };
    // While tools have to be raised, what is installed says little.
    Ok(found.filter(|it| it.obstacle.is_lasting() || forecast.verdict() != Verdict::Blocked))
}

impl Observer for Console {
    fn will_start(&self, description: &str) {
        self.summary(&format!("Starting {}\n", printable(description)));
    }
}
