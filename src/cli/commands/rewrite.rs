//! What every rewriting command does with its result: write it, show it, list it or record it.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::prove::{self, ProofReport};
use crate::cli::args::{Allow, Format, Rewrite};
use crate::cli::console::Console;
use crate::cli::print::{self, printable};
use crate::cli::summary::{RunReport, Stop, WriteStatus};
use crate::cli::{Finished, Status};
use crate::doctor::assessment::Assessment;
use crate::doctor::assessment::bazel::buildozer_commands;
use crate::doctor::chores::Aftermath;
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::rewrite::{Patch, unified_diff};
use crate::engine::schema::FileId;
use crate::engine::spec::{self, ChangeFile, ChangeSpec, Encoding};
use crate::engine::step::Step;
use crate::prove::Conclusion;
use crate::system::disk::{self, paths};
use crate::workspace::run::{Policy, Run, Workspace, clear_staged, commit, execute};
use crate::workspace::sources::map_all;

/// How many diffs are made in parallel, and held until they are printed.
const DIFFS_AT_ONCE: usize = 256;

/// Where the new text goes, unless a flag says to write nothing.
pub enum Destination {
    InPlace,
    // The rest are for a single file.
    Itself,
    StandardOutput,
    File(PathBuf),
}

#[derive(Serialize)]
struct Proven<'a> {
    #[serde(flatten)]
    report: &'a RunReport<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<&'a ProofReport>,
}

pub struct Rewriting<'a> {
    pub workspace: Workspace,
    pub policy: Policy,
    pub destination: Destination,
    /// What was found before the run.
    pub findings: Vec<Finding>,
    flags: &'a Rewrite,
    console: &'a Console,
}

impl<'a> Rewriting<'a> {
    pub fn open(flags: &'a Rewrite, allow: &Allow, console: &'a Console) -> Result<Self, Finding> {
        flags.emit_spec.as_deref().map(Encoding::of).transpose()?;
        let workspace = Workspace::open(flags.input.setup())?;
        let is_piped = workspace.project.targets.iter().any(|target| target.piped.is_some());
        let policy = Policy {
            allowed: allow.hazards(),
            keep_going: flags.keep_going,
            records: flags.emit_spec.is_some(),
            confined: false,
        };
        let destination = if is_piped { Destination::StandardOutput } else { Destination::InPlace };
        Ok(Self { workspace, policy, destination, findings: Vec::new(), flags, console })
    }

    pub fn run(mut self, steps: &[Step]) -> Finished {
        let (flags, console) = (self.flags, self.console);
        if flags.diff || (self.writes() && matches!(self.destination, Destination::StandardOutput)) {
            console.reserve_output();
        }
        if self.writes() && matches!(self.destination, Destination::InPlace | Destination::Itself) {
            clear_staged(&self.workspace.project.targets);
        }
        let mut run = execute(&self.workspace, steps, &self.policy, console);
        let assessment = Assessment::of_run(&self.workspace, steps, &self.policy.allowed, &mut run);
        let affects_tools = steps.iter().any(Step::affects_tools);
        let aftermath = if affects_tools { Aftermath::of(&self.workspace.project, &run) } else { Aftermath::default() };
        run.findings.splice(0..0, std::mem::take(&mut self.findings));
        let goes_on = !run.has_errors() || flags.keep_going;
        let proof = if goes_on { prove::of_run(&flags.proof, &self.workspace, steps, &mut run, console) } else { None };
        // `--keep-going` does not override a proof.
        let is_refused = !goes_on || proof.as_ref().is_some_and(|it| it.conclusion() != Conclusion::Holds);
        let write_status = self.deliver(&mut run, is_refused).unwrap_or_else(|finding| {
            run.findings.push(finding);
            WriteStatus::Withheld
        });
        self.report(&run, &assessment, &aftermath, write_status, proof.as_ref());
        let status = if run.has_errors() {
            Status::Error
        } else if flags.check && run.changed().next().is_some() {
            Status::Found
        } else {
            Status::Done
        };
        // The process is about to end, and freeing every symbol would only delay that.
        std::mem::forget((self.workspace, run));
        Ok(status)
    }

    fn writes(&self) -> bool {
        !self.flags.diff && !self.flags.check && self.flags.emit_spec.is_none()
    }

    /// A diff or a spec stands for what writing would do, so a refused run has neither. It still has a list.
    fn deliver(&self, run: &mut Run, is_refused: bool) -> Result<WriteStatus, Finding> {
        if is_refused && !self.flags.check {
            return Ok(WriteStatus::Withheld);
        }
        if !is_refused && let Some(path) = &self.flags.emit_buildozer {
            let (commands, findings) = buildozer_commands(&self.workspace, &run.files)?;
            disk::write(path, commands.as_bytes())?;
            run.findings.extend(findings);
        }
        if self.writes() { self.write(run) } else { self.show(run, is_refused).map(|()| WriteStatus::Pending) }
    }

    fn report(
        &self,
        run: &Run,
        assessment: &Assessment,
        aftermath: &Aftermath,
        write_status: WriteStatus,
        proof: Option<&ProofReport>,
    ) {
        let (console, targets) = (self.console, &self.workspace.project.targets);
        let mut pending: Vec<Finding> = Vec::new();
        if self.flags.check && console.format == Format::Github {
            let error = Diagnostic::error(
                Code::Pending,
                "protolift would change this file",
                "run the same command without `--check`",
            );
            pending.extend(run.changed().map(|(id, _)| Finding::in_file(&targets[id.0].name, error.clone())));
        }
        let mut actions: Vec<Finding> = Vec::new();
        // As text, the actions come last, in the summary.
        if console.format != Format::Text {
            actions
                .extend(assessment.actions.iter().map(|it| print::assessment::action(it).finding(Severity::Warning)));
        }
        // The note on tools only points to `--prove`.
        let notes: Vec<Finding> = print::assessment::notes(&assessment.gaps, proof.is_none());
        let of_files = run.files.iter().flat_map(|file| &file.findings);
        let findings: Vec<&Finding> =
            run.findings.iter().chain(&notes).chain(&actions).chain(of_files).chain(&pending).collect();
        let report = RunReport::new(&self.workspace.project, run, assessment, aftermath, write_status);
        console.report(&findings, Proven { report: &report, proof });
        if !console.has_failed() {
            let stop = match proof.map(ProofReport::conclusion) {
                Some(conclusion) if conclusion != Conclusion::Holds => Some(Stop::Proof(conclusion)),
                _ if !self.flags.keep_going && run.files.iter().any(|file| file.is_refused()) => Some(Stop::Refusals),
                _ => None,
            };
            console.summary(&(proof.map(ProofReport::text).unwrap_or_default() + &report.text(write_status, stop)));
        }
    }

    fn write(&self, run: &mut Run) -> Result<WriteStatus, Finding> {
        let only_result =
            |run: &Run| self.workspace.sources.original(FileId(0)).map(|original| run.files[0].patch.apply(&original));
        match &self.destination {
            Destination::InPlace | Destination::Itself if commit(&self.workspace, run, self.policy.keep_going) => {}
            Destination::InPlace | Destination::Itself => return Ok(WriteStatus::Withheld),
            _ if run.has_errors() => return Ok(WriteStatus::Withheld),
            Destination::StandardOutput => {
                only_result(run).map(|text| self.console.output(|out| out.write_all(&text)))?
            }
            Destination::File(path) => disk::write(path, &only_result(run)?)?,
        }
        Ok(WriteStatus::Written)
    }

    fn show(&self, run: &mut Run, is_refused: bool) -> Result<(), Finding> {
        let targets = &self.workspace.project.targets;
        if self.flags.diff && !is_refused {
            let files: Vec<&Path> = run.changed().map(|(id, _)| targets[id.0].real.as_path()).collect();
            let (paths, base) = paths::for_diff(&files, &self.workspace.project.setup.real_paths());
            let changed: Vec<(FileId, &Patch, Vec<u8>)> =
                run.changed().zip(paths).map(|((id, file), path)| (id, &file.patch, path)).collect();
            let sources = &self.workspace.sources;
            for batch in changed.chunks(DIFFS_AT_ONCE) {
                let diffs: Vec<Result<Vec<u8>, Finding>> = map_all(Vec::from_iter(batch), |(id, patch, path)| {
                    Ok(unified_diff(path, &sources.original(*id)?, patch))
                });
                self.console
                    .output(|out| diffs.iter().map_while(|it| it.as_ref().ok()).try_for_each(|it| out.write_all(it)));
                if let Some(error) = diffs.into_iter().find_map(Result::err) {
                    return Err(error);
                }
            }
            run.findings.extend(base.map(print::diff_base_note));
        } else if self.flags.check && !self.flags.diff && self.console.format == Format::Text {
            self.console.output(|out| {
                run.changed().try_for_each(|(id, _)| writeln!(out, "{}", printable(&targets[id.0].name)))
            });
        }
        match &self.flags.emit_spec {
            Some(path) if !is_refused => disk::write(path, &spec::encode(&self.spec(run), Encoding::of(path)?)?),
            _ => Ok(()),
        }
    }

    fn spec(&self, run: &Run) -> ChangeSpec {
        let mut records: Vec<&(usize, ChangeFile)> = run.changed().flat_map(|(_, file)| &file.records).collect();
        records.sort_by_key(|(step, file)| (step, &file.path));
        let finished: FxHashMap<&str, &String> =
            records.iter().map(|(_, file)| (file.path.as_str(), &file.result_sha256)).collect();
        let files = records
            .iter()
            .map(|(_, file)| ChangeFile { result_sha256: finished[file.path.as_str()].clone(), ..file.clone() });
        ChangeSpec::concrete(files.collect(), &self.policy.allowed)
    }
}
