//! What all commands that rewrite schemas share: running the steps, proving or testing the result, and reporting.
//!
//! The result is written, unless a flag asks for a diff (`--diff`), a list of files (`--check`) or a change spec
//! (`--emit-spec`) instead.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::prove::{self, ProofReport};
use super::test_command::{RunDisplay, respect_unfinished_test};
use crate::cli::args::{OutputFormat, RewriteFlags, SafetyFlags};
use crate::cli::console::Console;
use crate::cli::print::advice::{Advice, bulleted_list};
use crate::cli::print::test_command::{COMMAND_NOT_RUN, TOOL_REMEDY, TestReport};
use crate::cli::print::{self, printable};
use crate::cli::summary::{RunReport, WriteBlocker, WriteStatus};
use crate::cli::{CommandResult, CommandStatus};
use crate::doctor::assessment::Assessment;
use crate::doctor::assessment::bazel::buildozer_commands;
use crate::doctor::chores::{Chore, ChoreInputs, drop_done_chores, is_done_by_test};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::rewrite::{Patch, unified_diff};
use crate::engine::schema::FileId;
use crate::engine::spec::{self, ChangeFile, ChangeSpec, Encoding};
use crate::engine::step::Step;
use crate::prove::Conclusion;
use crate::system::disk::{self, paths};
use crate::workspace::project::Setup;
use crate::workspace::run::{Run, RunOptions, Workspace, clear_staged_files, commit, run_steps};
use crate::workspace::test_command::{RewriteTest, TestSession};

/// How many diffs are computed in parallel, and held in memory until they are printed.
const DIFFS_AT_ONCE: usize = 256;

/// Where a command writes the rewritten schemas, unless a flag such as `--check` says to write nothing.
pub enum OutputTarget {
    InPlace,
    /// The one target schema is printed, because it came from standard input or `--change_spec` has no `--change_out`.
    StandardOutput,
    /// The one target schema is written to the path given with `--change_out`.
    File(PathBuf),
}

/// The JSON output of a command that rewrites schemas: the run's report, and the results of `--prove` and `--test`.
#[derive(Serialize)]
struct RewriteOutput<'a> {
    #[serde(flatten)]
    report: &'a RunReport<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<&'a ProofReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    test: Option<&'a TestReport>,
}

/// What a run means for the project's build. It has to be worked out while the original schemas are on disk.
struct BuildImpact {
    assessment: Assessment,
    chore_inputs: ChoreInputs,
}

/// The result of `--test` on a run.
struct TestedRun {
    report: TestReport,
    /// When the first run of the command ended. A generated file that is older has not seen the change.
    first_run_end: SystemTime,
    /// What the build files showed to be, or perhaps to be, in the way of the whole change.
    blockers: Vec<Advice>,
}

/// A command that rewrites schemas, such as `upgrade`, with its workspace open and ready to be given steps to run.
pub struct RewriteCommand<'a> {
    pub workspace: Workspace,
    pub policy: RunOptions,
    pub output: OutputTarget,
    /// Findings from before the steps run, such as unreadable importers. They are reported first.
    pub earlier_findings: Vec<Finding>,
    flags: &'a RewriteFlags,
    console: &'a Console,
}

impl<'a> RewriteCommand<'a> {
    pub fn open(flags: &'a RewriteFlags, allow: &SafetyFlags, console: &'a Console) -> Result<Self, Finding> {
        // A spec's file name must say which encoding to use. That is checked before any work is done.
        flags.emit_spec.as_deref().filter(|_| !flags.prints_spec()).map(Encoding::of).transpose()?;
        let obstacles = [
            (flags.check, "`--check`"),
            (flags.diff, "`--diff`"),
            (flags.emit_spec.is_some(), "`--emit-spec`"),
            (flags.input.paths.iter().any(|path| path == Path::new("-")), "standard input"),
        ];
        flags.test.reject_with(obstacles.into_iter().find_map(|(is_given, name)| is_given.then_some(name)))?;
        let workspace = Workspace::open(flags.input.to_setup())?;
        let is_piped = workspace.project.targets.iter().any(|target| target.in_memory_text.is_some());
        let policy = RunOptions {
            allowed: allow.hazards(),
            keep_going: flags.keep_going,
            record_changes: flags.emit_spec.is_some(),
            ..RunOptions::default()
        };
        let output = if is_piped { OutputTarget::StandardOutput } else { OutputTarget::InPlace };
        Ok(Self { workspace, policy, output, earlier_findings: Vec::new(), flags, console })
    }

    /// Runs `steps` over the target schemas, writes or shows the result as the flags ask, and prints the report.
    pub fn run(self, steps: &[Step]) -> CommandResult {
        let (flags, console) = (self.flags, self.console);
        if flags.diff
            || flags.prints_spec()
            || (self.writes_schemas() && matches!(self.output, OutputTarget::StandardOutput))
        {
            console.reserve_stdout();
        }
        let is_in_place = self.writes_schemas() && matches!(self.output, OutputTarget::InPlace);
        flags.test.reject_with((!is_in_place).then_some("a `--change_out` other than the file itself"))?;
        respect_unfinished_test(&self.workspace.project, is_in_place, console)?;
        if is_in_place {
            clear_staged_files(&self.workspace.project.targets);
        }
        let mut run = run_steps(&self.workspace, steps, &self.policy, console);
        let mut impact: BuildImpact = self.assess(steps, &mut run);
        let findings_before_proof: usize = run.findings.len();
        let may_continue = !run.has_errors() || flags.keep_going;
        let proof = if may_continue {
            prove::prove_changed_files(&flags.proof, &self.workspace, steps, &mut run, console)
        } else {
            None
        };
        // `--keep-going` does not override a proof that does not hold.
        let is_refused = !may_continue || proof.as_ref().is_some_and(|proof| proof.conclusion() != Conclusion::Holds);
        let mut tested: Option<TestedRun> = None;
        let delivered = match &flags.test.command {
            Some(command) if !is_refused && run.changed().next().is_some() => {
                let proof_findings: Vec<Finding> = run.findings[findings_before_proof..].to_vec();
                self.test(command, steps, &mut run, &mut impact, &proof_findings).map(|result| {
                    if tested.insert(result).report.has_passed() { WriteStatus::Written } else { WriteStatus::Withheld }
                })
            }
            _ => self.deliver(&mut run, is_refused),
        };
        let write_status = delivered.unwrap_or_else(|finding| {
            run.findings.push(finding);
            WriteStatus::Withheld
        });
        self.report(&run, &impact, write_status, proof.as_ref(), tested.as_ref());
        let status = if run.has_errors() || tested.is_some_and(|it| it.report.has_errors()) {
            CommandStatus::Error
        } else if flags.check && run.changed().next().is_some() {
            CommandStatus::CheckFailed
        } else {
            CommandStatus::Done
        };
        // The process is about to end, and freeing every symbol would only delay that.
        std::mem::forget((self.workspace, run));
        Ok(status)
    }

    /// Works out what `run`, the result of `steps`, means for the build, and adds the findings about that to `run`.
    fn assess(&self, steps: &[Step], run: &mut Run) -> BuildImpact {
        let assessment = Assessment::for_rewrite(&self.workspace, steps, &self.policy.allowed, run);
        let affects_tools = steps.iter().any(Step::affects_tools);
        let chore_inputs =
            if affects_tools { ChoreInputs::of(&self.workspace.project, run) } else { ChoreInputs::default() };
        run.findings.splice(0..0, self.earlier_findings.iter().cloned());
        BuildImpact { assessment, chore_inputs }
    }

    /// Writes as much of `run` as `command` passes. If that is only a part, `run` and `impact` become those of the
    /// part, and the part's run is given the `proof_findings` of the whole.
    fn test(
        &self,
        command: &str,
        steps: &[Step],
        run: &mut Run,
        impact: &mut BuildImpact,
        proof_findings: &[Finding],
    ) -> Result<TestedRun, Finding> {
        let (workspace, console) = (&self.workspace, self.console);
        let blockers: Vec<Advice> = print::test_command::possible_causes(&impact.assessment);
        let display = RunDisplay { console, flags: &self.flags.test };
        let session = TestSession::start(command, &workspace.project, &display)?;
        let flags: Setup = self.flags.input.to_setup();
        let test = RewriteTest { workspace, steps, policy: &self.policy, flags, progress: console };
        let mut edits_of_build_files = self.buildozer_edits(run);
        let (result, search) = test.run(session, run, &mut |steps, part| {
            *impact = self.assess(steps, part);
            part.findings.extend_from_slice(proof_findings);
            edits_of_build_files = self.buildozer_edits(part);
        });
        let remedy: String = if self.policy.keep_going {
            TOOL_REMEDY.to_owned()
        } else {
            format!("`--keep-going` searches for the part that passes. Or, {TOOL_REMEDY}")
        };
        let report = TestReport::new(command, &result, &remedy).with_search(&search, &workspace.project.targets);
        if report.has_passed() {
            impact.assessment.actions.retain(|action| !is_done_by_test(action, result.first_run_end));
            impact.assessment.gaps.clear();
            let written = edits_of_build_files.and_then(|edits| self.write_buildozer_edits(edits));
            run.findings.extend(written.err());
        }
        Ok(TestedRun { report, first_run_end: result.first_run_end, blockers })
    }

    /// Returns the text for `--emit-buildozer` if that flag is given, and adds the findings about it to `run`.
    fn buildozer_edits(&self, run: &mut Run) -> Result<Option<String>, Finding> {
        if self.flags.emit_buildozer.is_none() {
            return Ok(None);
        }
        let (commands, findings) = buildozer_commands(&self.workspace, &run.files)?;
        run.findings.extend(findings);
        Ok(Some(commands))
    }

    fn write_buildozer_edits(&self, edits: Option<String>) -> Result<(), Finding> {
        self.flags.emit_buildozer.as_ref().zip(edits).map_or(Ok(()), |(path, text)| disk::write(path, text.as_bytes()))
    }

    fn writes_schemas(&self) -> bool {
        !self.flags.diff && !self.flags.check && self.flags.emit_spec.is_none()
    }

    /// Writes the schemas, or produces the diff, list or spec that the flags ask for instead. A diff or a spec stands
    /// for what writing would do, so a refused run gets neither. `--check` still lists the files of a refused run.
    fn deliver(&self, run: &mut Run, is_refused: bool) -> Result<WriteStatus, Finding> {
        if is_refused && !self.flags.check {
            return Ok(WriteStatus::Withheld);
        }
        if !is_refused {
            self.write_buildozer_edits(self.buildozer_edits(run)?)?;
        }
        if self.writes_schemas() {
            return self.write_schemas(run);
        }
        self.preview(run, is_refused).map(|()| WriteStatus::Pending)
    }

    fn report(
        &self,
        run: &Run,
        BuildImpact { assessment, chore_inputs }: &BuildImpact,
        write_status: WriteStatus,
        proof: Option<&ProofReport>,
        tested: Option<&TestedRun>,
    ) {
        let (console, project) = (self.console, &self.workspace.project);
        let (targets, test) = (&project.targets, tested.map(|it| &it.report));
        let passed: Option<&TestedRun> = tested.filter(|it| it.report.has_passed());
        let mut chores =
            if write_status == WriteStatus::Withheld { Vec::new() } else { chore_inputs.find_chores(project) };
        passed.inspect(|it| drop_done_chores(&mut chores, it.first_run_end));
        let mut pending: Vec<Finding> = Vec::new();
        if self.flags.check && console.format == OutputFormat::Github {
            let remedy = "run the same command without `--check`";
            let error = Diagnostic::error(Code::Pending, "protolift would change this file", remedy);
            pending.extend(run.changed().map(|(id, _)| Finding::in_file(&targets[id.0].name, error.clone())));
        }
        let mut actions: Vec<Finding> = Vec::new();
        // In text format the actions and the failures of a test are not findings: they come last.
        if console.format != OutputFormat::Text {
            let severity = if passed.is_some() { Severity::Note } else { Severity::Warning };
            let finding = |action| print::assessment::describe_action(action).to_finding(severity);
            actions.extend(assessment.actions.iter().map(finding));
            actions.extend(test.into_iter().flat_map(TestReport::findings).cloned());
        }
        // The note about tools only suggests `--prove`, so it is left out after a proof.
        let mut notes: Vec<Finding> = print::assessment::gap_notes(&assessment.gaps, proof.is_none());
        if passed.is_some() && chores.iter().any(|chore| matches!(chore, Chore::Regenerate { .. })) {
            let message = "the command did not regenerate all the code that is checked in, so it may not have seen \
                           the change";
            let remedy = "regenerate the files that are left to do, then run the tests again";
            notes.push(Diagnostic::warning(Code::Generator, message, remedy).into());
        }
        let of_files = run.files.iter().flat_map(|file| &file.findings);
        let findings: Vec<&Finding> =
            run.findings.iter().chain(&notes).chain(&actions).chain(of_files).chain(&pending).collect();
        let mut report = RunReport::new(project, run, assessment, &chores, write_status);
        report.is_tested = passed.is_some();
        console.report(&findings, RewriteOutput { report: &report, proof, test });
        test.inspect(|test| console.print_test_failures(test));
        if !console.has_failed() {
            let stop = match proof.map(ProofReport::conclusion) {
                Some(conclusion) if conclusion != Conclusion::Holds => Some(WriteBlocker::Proof(conclusion)),
                _ if tested.is_some() && passed.is_none() => Some(WriteBlocker::Test),
                _ if !self.flags.keep_going && run.files.iter().any(|file| file.is_refused()) => {
                    Some(WriteBlocker::Refusals)
                }
                _ => None,
            };
            console
                .print_summary(&(proof.map(ProofReport::text).unwrap_or_default() + &report.text(write_status, stop)));
        }
        if let Some(TestedRun { report, blockers, .. }) = tested {
            if report.has_errors() {
                let chores: Vec<Chore> = if passed.is_some() { Vec::new() } else { chore_inputs.find_chores(project) };
                let breaks_build = |it: &&Chore| matches!(it, Chore::UpdateCppBuild(_) | Chore::FixSyntaxLookups(_));
                let in_code = chores.iter().filter(breaks_build).map(print::chores::describe_chore);
                let causes: Vec<Advice> = in_code.chain(blockers.iter().cloned()).collect();
                console.print_summary(&bulleted_list("Possible causes, from the build files", &causes));
            }
            console.print_summary(&format!("\n{}", report.summary()));
        } else if self.flags.test.command.is_some() && run.changed().next().is_none() {
            console.print_summary(COMMAND_NOT_RUN);
        }
    }

    fn write_schemas(&self, run: &mut Run) -> Result<WriteStatus, Finding> {
        let new_text_of_only_target = |run: &Run| {
            self.workspace.sources.original_text(FileId(0)).map(|original| run.files[0].patch.apply(&original))
        };
        match &self.output {
            OutputTarget::InPlace if commit(&self.workspace, run, self.policy.keep_going, None) => {}
            OutputTarget::InPlace => return Ok(WriteStatus::Withheld),
            _ if run.has_errors() => return Ok(WriteStatus::Withheld),
            OutputTarget::StandardOutput => {
                let text = new_text_of_only_target(run)?;
                self.console.write_stdout(|out| out.write_all(&text));
            }
            OutputTarget::File(path) => disk::write(path, &new_text_of_only_target(run)?)?,
        }
        Ok(WriteStatus::Written)
    }

    /// Prints the diff for `--diff` or the changed files for `--check`, and writes the spec for `--emit-spec`.
    fn preview(&self, run: &mut Run, is_refused: bool) -> Result<(), Finding> {
        if self.flags.diff && !is_refused {
            self.print_diff(run)?;
        } else if self.flags.check && !self.flags.diff && self.console.format == OutputFormat::Text {
            let mut names = run.changed().map(|(id, _)| &self.workspace.project.targets[id.0].name);
            self.console.write_stdout(|out| names.try_for_each(|name| writeln!(out, "{}", printable(name))));
        }
        match &self.flags.emit_spec {
            Some(_) if !is_refused && self.flags.prints_spec() => {
                let text = spec::encode(&self.change_spec(run), Encoding::Text)?;
                self.console.write_stdout(|out| out.write_all(&text));
                Ok(())
            }
            Some(path) if !is_refused => disk::write(path, &spec::encode(&self.change_spec(run), Encoding::of(path)?)?),
            _ => Ok(()),
        }
    }

    fn print_diff(&self, run: &mut Run) -> Result<(), Finding> {
        let Workspace { project, sources } = &self.workspace;
        let files: Vec<&Path> = run.changed().map(|(id, _)| project.targets[id.0].canonical_path.as_path()).collect();
        let (paths, base) = paths::diff_header_names(&files, &project.setup.real_paths());
        let changed: Vec<(FileId, &Patch, Vec<u8>)> =
            run.changed().zip(paths).map(|((id, file), path)| (id, &file.patch, path)).collect();
        for batch in changed.chunks(DIFFS_AT_ONCE) {
            let diffs: Vec<Result<Vec<u8>, Finding>> =
                parallel_map(batch, |(id, patch, path)| Ok(unified_diff(path, &sources.original_text(*id)?, patch)));
            self.console.write_diffs(diffs.iter().map_while(|diff| diff.as_ref().ok()));
            if let Some(error) = diffs.into_iter().find_map(Result::err) {
                return Err(error);
            }
        }
        run.findings.extend(base.map(print::diff_base_note));
        Ok(())
    }

    /// Builds the spec for `--emit-spec`, with its entries ordered by step and then by path. If several steps changed
    /// a schema, each of the schema's entries gets the hash of the final text.
    fn change_spec(&self, run: &Run) -> ChangeSpec {
        let mut records: Vec<&(usize, ChangeFile)> =
            run.changed().flat_map(|(_, file)| &file.recorded_changes).collect();
        records.sort_by_key(|(step, file)| (step, &file.path));
        let final_hashes: FxHashMap<&str, &String> =
            records.iter().map(|(_, file)| (file.path.as_str(), &file.result_sha256)).collect();
        let files = records
            .iter()
            .map(|(_, file)| ChangeFile { result_sha256: final_hashes[file.path.as_str()].clone(), ..file.clone() });
        ChangeSpec::concrete(files.collect(), &self.policy.allowed)
    }
}
