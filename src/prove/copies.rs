//! The generators that read an export are run on the copies of the old and the new files, and all others on the files.

use super::report::Proof;
use super::request::{Observer, Request};
use super::run::prove_schemas;
use super::snapshot::{Schema, Side, Subject, When};
use crate::engine::features::Hazard;
use crate::engine::finding::Finding;
use crate::engine::step::Step;
use crate::engine::words::Word;
use crate::workspace::export;
use crate::workspace::project::Export;
use crate::workspace::run::{Policy, Run, Workspace, execute};

/// Proves the schemas that the change can affect. Fails if the proof cannot be attempted.
pub fn prove(subject: &Subject, request: &Request, observer: &dyn Observer) -> Result<Proof, Finding> {
    prove_with_copies(subject, &[], &subject.affected(), request, observer)
}

/// `steps` lead from the files of the new side's workspace to the new files.
pub fn prove_with_copies(
    subject: &Subject,
    steps: &[Step],
    schemas: &[Schema],
    request: &Request,
    observer: &dyn Observer,
) -> Result<Proof, Finding> {
    let mut proof = prove_schemas(subject, schemas, request, observer)?;
    let [before, after] = When::BOTH.map(|when| subject.tree(when).side.workspace);
    let exports = after.project.named_toolset.exports.iter();
    for export in exports.filter(|it| !it.tools.is_empty() && !schemas.is_empty()) {
        let (old, new) = (copied(before, &[], export, observer), copied(after, steps, export, observer));
        // A file that is refused has no copy, and its old text would pass for one.
        let findings = schemas.iter().flat_map(|schema| &new.files[schema.at(When::After).id.0].findings);
        if let Some(error) = findings.chain(&new.findings).find(|it| it.diagnostic.is_error()) {
            return Err(error.clone());
        }
        let sides = [Side { workspace: before, run: Some(&old) }, Side { workspace: after, run: Some(&new) }];
        proof.add(prove_schemas(&subject.in_copy(export, sides), schemas, request, observer)?);
    }
    Ok(proof)
}

/// The run that gives the copy of the files after `steps`.
fn copied(workspace: &Workspace, steps: &[Step], export: &Export, observer: &dyn Observer) -> Run {
    let steps: Vec<Step> = steps.iter().cloned().chain([export::CopyOptions::default().step(export)]).collect();
    rehearse(workspace, &steps, observer)
}

/// A run of `steps` that allows every hazard and goes on after a refusal. It leaves `workspace` as it was.
pub fn rehearse(workspace: &Workspace, steps: &[Step], observer: &dyn Observer) -> Run {
    let policy = Policy { allowed: Hazard::ALL.iter().copied().collect(), keep_going: true, ..Policy::default() };
    let run = execute(workspace, steps, &policy, observer);
    workspace.restore_after(steps);
    run
}
