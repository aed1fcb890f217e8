//! The result of `--test`, as text and as JSON. The field names here are those of the JSON output.

use std::sync::LazyLock;
use std::time::Duration;

use regex_lite::Regex;
use serde::Serialize;

use super::advice::{Advice, first_few};
use super::assessment::{describe_action, describe_gap};
use super::{SEE_JSON, findings, printable};
use crate::doctor::assessment::{Assessment, BuildAction, EvidenceGap, Urgency};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, pattern};
use crate::system::disk::{SourceFile, paths};
use crate::system::shell;
use crate::workspace::test_command::{ChangePart, SearchReport, TestFailure, TestOutcome, TestResult, TurnedDown};

/// How many lines from the end of the command's output are shown for a failure.
const MAX_OUTPUT_LINES: usize = 15;
/// How many characters of one line of the command's output are shown.
const MAX_LINE_LENGTH: usize = 300;
/// How many errors in the text report of `--test` quote the end of the command's output. Later errors do not.
const MAX_OUTPUTS: usize = 5;

/// Matches a line in which a compiler, protoc or a test runner reports an error.
static ERROR_LINE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\b(?:error|ERROR)[:\[\]]|\.proto:|\.go:\d+:\d+: |\bFAIL(?:ED)?\b"));

/// What is printed in place of a report if there is no change to test.
pub const COMMAND_NOT_RUN: &str = "Nothing changes, so the command of `--test` was not run.\n";

/// The remedy for schemas on which the command fails although they take no new default.
pub const TOOL_REMEDY: &str = "if a tool rejects the new schemas, raise its version. If no version will do, end \
    protolift.toml with the lines `[[export]]`, `out = \"legacy\"` and `tools = [\"ITS_NAME\"]`, and point that tool \
    at the copy in legacy. `--lang` leaves out the pins and imports of other languages";

/// What the command of `--test` made of a change, as the field `test` of the JSON output.
#[derive(Serialize)]
pub struct TestReport {
    command: String,
    /// One of `passed`, `failed-before`, `failed`, `unreliable` and `stopped`.
    outcome: &'static str,
    log: String,
    runs: Vec<RunEntry>,
    /// The failure that ended the test, unless the test passed or an error stopped it.
    failure: Option<FailureReport>,
    turned_down: Vec<TurnedDownEntry>,
    /// The flags that give the same result without a search.
    repeat_flags: Vec<String>,
    /// The files that git tracks and that the command changed.
    changed_by_command: Vec<String>,
    /// Whether each file that protolift wrote was put back.
    restored: bool,
    /// The errors that stopped the test, and a finding for each file that was not put back.
    #[serde(skip)]
    file_findings: Vec<Finding>,
}

/// One run of the command, as an entry of `runs` in the JSON output.
#[derive(Serialize)]
struct RunEntry {
    tries: String,
    passed: bool,
    /// The command's exit status, or `None` if a signal ended the command.
    status: Option<i32>,
    seconds: f64,
}

/// Why one state of the files did not pass.
#[derive(Serialize)]
struct FailureReport {
    /// A clause such as "run 2 ended with exit status: 1".
    cause: String,
    /// The last lines of the command's output, perhaps after an earlier error. Empty unless the command failed.
    output: Vec<String>,
    /// The error or the warning that reports the failure.
    #[serde(skip)]
    finding: Finding,
}

/// Packages or a default that the search left out, as an entry of `turned_down` in the JSON output.
#[derive(Serialize)]
struct TurnedDownEntry {
    packages: Vec<String>,
    files: Vec<String>,
    default: Option<String>,
    #[serde(flatten)]
    failure: FailureReport,
}

impl FailureReport {
    /// Reports `failure` with `diagnostic`, whose message is continued with the cause.
    fn new(failure: &TestFailure, mut diagnostic: Diagnostic) -> Self {
        let (cause, output): (String, Vec<String>) = match failure {
            TestFailure::Command { run, output } => {
                (format!("run {} ended with {}", run.number, run.status), last_lines(output))
            }
            TestFailure::Overwritten(files) => {
                let remedy = "take the step that rewrites these files out of the command. If the build generates a \
                              schema, migrate its source, or leave it out with `--exclude`";
                diagnostic = diagnostic.with_remedy(remedy);
                let files: String = first_few(&Vec::from_iter(files.iter().map(|path| paths::display(path))));
                (format!("the pass is no evidence, since {files} changed while the command ran"), Vec::new())
            }
            TestFailure::Export(error) => {
                diagnostic.remedy = error.diagnostic.remedy.clone();
                (format!("an export cannot be renewed: {error}"), Vec::new())
            }
        };
        diagnostic.message = format!("{}: {cause}", diagnostic.message);
        Self { cause, output, finding: diagnostic.into() }
    }

    fn text(&self, shows_output: bool) -> String {
        let message: String = findings::to_text(&[&self.finding]);
        if !shows_output || self.output.is_empty() {
            return message;
        }
        let lines: String = self.output.iter().map(|line| format!("  | {}\n", printable(line))).collect();
        format!("{}\nThe output ended with:\n{lines}\n", message.trim_end())
    }
}

impl TurnedDownEntry {
    fn new(TurnedDown { part, failure }: &TurnedDown, targets: &[SourceFile]) -> Self {
        let (packages, files, default, diagnostic) = match part {
            ChangePart::Packages { names, files } => {
                let files: Vec<String> = files.iter().map(|id| targets[id.0].name.clone()).collect();
                let (noun, verb) = if names.len() == 1 { ("package", "stays") } else { ("packages", "stay") };
                let message = format!("the {noun} {} {verb} behind, in {}", join(names), first_few(&files));
                let remedy = TOOL_REMEDY;
                (names.clone(), files, None, Diagnostic::error(Code::WouldBreak, message, remedy))
            }
            ChangePart::Default(name) => {
                let message = format!("the new default of `{name}` is not taken");
                let unset: String = shell::command_line(&["protolift", "unset", name]);
                let remedy = format!("`{unset}` takes it, once the code that the output points to is ready");
                let warning = Diagnostic::warning(Code::WouldBreak, message, remedy);
                (Vec::new(), Vec::new(), Some(name.clone()), warning)
            }
        };
        let failure: FailureReport = match failure {
            Some(failure) => FailureReport::new(failure, diagnostic),
            None => {
                let cause = "these files cannot be rewritten without a part that was turned down".to_owned();
                let finding = Diagnostic { message: format!("{}: {cause}", diagnostic.message), ..diagnostic }.into();
                FailureReport { cause, output: Vec::new(), finding }
            }
        };
        Self { packages, files, default, failure }
    }
}

impl TestReport {
    /// Builds the report on `command`. `remedy` says what to do about a change that makes the command fail.
    pub fn new(command: &str, result: &TestResult, remedy: &str) -> Self {
        let failed = |failure: &TestFailure, message: &str, remedy: &str| {
            Some(FailureReport::new(failure, Diagnostic::error(Code::WouldBreak, message, remedy)))
        };
        let (outcome, failure) = match &result.outcome {
            TestOutcome::Passed => ("passed", None),
            TestOutcome::Stopped => ("stopped", None),
            TestOutcome::FailedBefore(failure) => {
                let remedy = "make it pass on the files as they are, with the protoc, generators and runtimes that \
                              the change needs; `protolift doctor` names those. Then run again";
                ("failed-before", failed(failure, "the command already fails before the change", remedy))
            }
            TestOutcome::FailedAfter(failure) => ("failed", failed(failure, "the change does not pass", remedy)),
            TestOutcome::Unreliable(failure) => {
                let message = "the command is unreliable, since it failed on files on which it had passed";
                let remedy = "leave out tests that fail by chance, and make it independent of its earlier runs";
                ("unreliable", failed(failure, message, remedy))
            }
        };
        let runs = result.runs.iter().map(|run| RunEntry {
            tries: run.tries.clone(),
            passed: run.status.success(),
            status: run.status.code(),
            seconds: run.duration.as_millis() as f64 / 1000.0,
        });
        Self {
            command: command.to_owned(),
            outcome,
            log: paths::with_slashes(&result.log),
            runs: runs.collect(),
            failure,
            turned_down: Vec::new(),
            repeat_flags: Vec::new(),
            changed_by_command: result.changed_by_command.iter().map(|path| paths::display(path)).collect(),
            restored: result.is_restored,
            file_findings: result.findings.clone(),
        }
    }

    /// Adds what the search left out of a rewrite of the schemas `targets`.
    pub fn with_search(self, search: &SearchReport, targets: &[SourceFile]) -> Self {
        let turned_down = search.turned_down.iter().map(|part| TurnedDownEntry::new(part, targets)).collect();
        Self { turned_down, repeat_flags: search.repeat_flags.clone(), ..self }
    }

    /// Whether the command passed on the files as they are left.
    pub fn has_passed(&self) -> bool {
        self.outcome == "passed"
    }

    /// Whether some file of the change was not kept.
    pub fn has_errors(&self) -> bool {
        !self.has_passed() || self.turned_down.iter().any(|entry| entry.default.is_none())
    }

    fn failures(&self) -> impl Iterator<Item = &FailureReport> {
        self.turned_down.iter().map(|entry| &entry.failure).chain(&self.failure)
    }

    /// Returns an error or a warning for each failure, and for each file that was not put back.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.failures().map(|failure| &failure.finding).chain(&self.file_findings)
    }

    /// Returns the findings as text, each failure with the end of the command's output. With `is_quiet`, the defaults
    /// that were turned down are left out.
    pub fn findings_text(&self, is_quiet: bool) -> String {
        let (mut text, mut errors) = (String::new(), 0);
        for failure in self.failures() {
            if failure.finding.diagnostic.is_error() {
                errors += 1;
                text += &failure.text(errors <= MAX_OUTPUTS);
            } else if !is_quiet {
                text += &failure.text(true);
            }
        }
        if errors > MAX_OUTPUTS {
            text += &format!("Only the first outputs are shown; {SEE_JSON}.\n\n");
        }
        text + &findings::to_text(&Vec::from_iter(&self.file_findings))
    }

    /// Returns the lines that say how the test ended, and what the command and protolift left on disk.
    pub fn summary(&self) -> String {
        let result: &str = match (self.has_passed(), self.restored) {
            (true, _) => "The command passes on the files as they are now.",
            (false, true) => "Nothing was kept: each file that protolift wrote is as it was.",
            (false, false) => "Nothing was kept, but some files could not be put back; see above.",
        };
        let mut text = format!("{result}\nThe output of {} is in {}.\n", count(self.runs.len(), "run"), self.log);
        if !self.changed_by_command.is_empty() {
            let files: String = count(self.changed_by_command.len(), "tracked file");
            let names: String = first_few(&self.changed_by_command);
            text += &format!("The command itself changed {files}: {}.\n", printable(&names));
        }
        if !self.has_passed() && self.runs.len() > 1 {
            text += "protolift does not put back what the command wrote, so run the command again to renew that.\n";
        }
        if !self.repeat_flags.is_empty() {
            let flags: String = shell::command_line(&self.repeat_flags);
            text += &format!("To get this result without a search, pass: {}\n", printable(&flags));
        }
        text
    }
}

/// Returns what `assessment` shows to be in the way of a change, followed by its doubts about tools.
pub fn possible_causes(assessment: &Assessment) -> Vec<Advice> {
    let is_needed =
        |it: &&BuildAction| it.urgency() < Urgency::Advisable && !matches!(it, BuildAction::RenewExports(_));
    let doubts = assessment.gaps.iter().filter(|gap| matches!(gap, EvidenceGap::UncertainTool { .. }));
    assessment.actions.iter().filter(is_needed).map(describe_action).chain(doubts.map(describe_gap)).collect()
}

/// Returns the last lines of `output` that are not blank, as a terminal would show them, but without colours. If an
/// earlier line reports an error, the first such line comes before them, followed by `...`.
fn last_lines(output: &str) -> Vec<String> {
    let shown = output.lines().rev().map(|line| {
        let last_drawn: &str = line.trim_end().rsplit('\r').next().unwrap_or_default();
        let plain: String = anstream::adapter::strip_str(last_drawn).to_string().replace('\t', "    ");
        plain.chars().take(MAX_LINE_LENGTH).collect::<String>()
    });
    let mut lines: Vec<String> = shown.filter(|line| !line.trim().is_empty()).collect();
    let earlier: Vec<String> = lines.split_off(lines.len().min(MAX_OUTPUT_LINES));
    if let Some(error) = earlier.into_iter().rfind(|line| ERROR_LINE.is_match(line) && !line.contains("warning")) {
        lines.extend(["...".to_owned(), error]);
    }
    lines.reverse();
    lines
}

/// Formats how long a run has taken: `0.4 s`, `12 s` or `3 min 5 s`.
pub fn duration(elapsed: Duration) -> String {
    match elapsed.as_secs() {
        0..10 => format!("{:.1} s", elapsed.as_secs_f64()),
        seconds @ 10..60 => format!("{seconds} s"),
        seconds => format!("{} min {} s", seconds / 60, seconds % 60),
    }
}
