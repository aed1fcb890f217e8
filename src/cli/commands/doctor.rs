//! The `doctor` command: diagnoses the project, applies `--fix` and `--save`, and suggests the commands to run next.

use std::collections::BTreeMap;
use std::path::Path;

use super::test_command::{RunDisplay, respect_unfinished_test};
use crate::cli::args::{DoctorArgs, OutputFormat, SafetyFlags};
use crate::cli::console::Console;
use crate::cli::print::doctor::{DoctorReport, EditionReport, FixReport};
use crate::cli::print::test_command::{COMMAND_NOT_RUN, TestReport};
use crate::cli::{CommandResult, CommandStatus, print};
use crate::doctor::assessment::{Verdict, VersionBump};
use crate::doctor::{Diagnosis, FixPlan, Forecast, UpgradeRequest, diagnose};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::rewrite::unified_diff;
use crate::engine::step::choose_edition;
use crate::engine::syntax::Edition;
use crate::system::disk::journal::Journal;
use crate::system::disk::paths;
use crate::system::shell;
use crate::workspace::project::Setup;
use crate::workspace::project::settings::{save_settings, settings_path};
use crate::workspace::run::Workspace;
use crate::workspace::test_command::TestSession;

pub fn run(arguments: &DoctorArgs, console: &Console) -> CommandResult {
    if arguments.test.command.is_some() && !arguments.fix {
        let message = "`--test` judges a change, and without `--fix` doctor changes no build file";
        return Err(Diagnostic::error(Code::Usage, message, "pass `--fix` as well, or use `upgrade --test`").into());
    }
    arguments.test.reject_with(arguments.diff.then_some("`--diff`"))?;
    let flags = arguments.defaults.add_to(arguments.project.to_setup(arguments.paths.clone()));
    let edition_flag = arguments.to.as_deref().map(|to| choose_edition(Some(to), &Edition::UPGRADES)).transpose()?;
    let workspace = Workspace::open(flags.clone())?;
    respect_unfinished_test(&workspace.project, arguments.save || (arguments.fix && !arguments.diff), console)?;
    let setup = &workspace.project.setup;
    let requested = edition_flag.or(setup.settings.as_ref().and_then(|settings| settings.edition));
    arguments.defaults.check(setup)?;
    let request = UpgradeRequest { edition: requested, allowed: arguments.allow.hazards() };
    let mut diagnosis = diagnose(&workspace, &request, console)?;
    let fix = arguments.fix.then(|| plan_fix(&workspace, &mut diagnosis, &request, console)).transpose()?;
    let test = fix.as_ref().map(|plan| deliver_fix(plan, &workspace, arguments, console)).transpose()?.flatten();
    if let Some(test) = &test {
        console.print_test_failures(test);
        console.print_summary(&test.summary());
        if !test.has_passed() {
            let findings = Vec::from_iter(test.findings().filter(|_| console.format != OutputFormat::Text));
            console.report(&findings, BTreeMap::from([("test", test)]));
            return Ok(CommandStatus::Error);
        }
    }
    let saved = arguments.save.then(|| save_proposals(&diagnosis, &flags, &settings_path(setup))).transpose()?;

    let forecast = diagnosis.forecasts.for_target();
    let command_line = CommandLine { flags: &flags, allow: &arguments.allow, is_saved: saved.is_some() };
    let proof_obstacle = super::prove::find_blocked_generator(&diagnosis, &workspace)?;
    let can_prove = proof_obstacle.as_ref().is_none_or(|it| !it.obstacle.is_permanent());
    let is_edition_in_settings = saved.is_some() || (edition_flag.is_none() && requested.is_some());
    let mut report = DoctorReport::new(&diagnosis, |arguments| command_line.command(arguments));
    report.saved = saved;
    report.fix = fix.as_ref().map(|plan| FixReport::new(plan, !arguments.diff));
    report.proof_obstacle = proof_obstacle.as_ref().map(print::proof::blocked_generator);
    report.commands = match &report.fix {
        Some(fix) => fix.commands.clone(),
        None => Vec::from_iter(fix_command(forecast, command_line)),
    };
    let next = |upgrade_flags: &[&str]| next_commands(&diagnosis, command_line, is_edition_in_settings, upgrade_flags);
    report.commands.extend(next(if can_prove { &["--prove"] } else { &[] }));
    if !forecast.is_dead_end() && forecast.changed_files > 0 {
        report.tested_upgrade = next(&["--test", &print::chores::offered_test_command(&diagnosis)]).pop();
    }
    report.test = test.as_ref();

    let lowest_passing = match (arguments.strict, requested) {
        (true, _) => Verdict::Ready,
        (false, Some(_)) => Verdict::Unknown,
        (false, None) => Verdict::Blocked,
    };
    if console.format != OutputFormat::Json && !(console.is_quiet() && arguments.save) {
        console.write_report(|out| report.write_text(out));
    }
    if console.format != OutputFormat::Text {
        console.report(&Vec::from_iter(&findings(forecast, report.for_target(), lowest_passing)), &report);
    }
    Ok(if forecast.verdict() < lowest_passing { CommandStatus::CheckFailed } else { CommandStatus::Done })
}

/// Works out the edits of `--fix`, and replaces `diagnosis` with the diagnosis of the edited project.
fn plan_fix(
    workspace: &Workspace,
    diagnosis: &mut Diagnosis,
    request: &UpgradeRequest,
    console: &Console,
) -> Result<FixPlan, Finding> {
    let (project, target) = (&workspace.project, diagnosis.forecasts.target);
    let plan = FixPlan::new(project, diagnosis.forecasts.for_target().assessment.version_bumps())?;
    if !plan.manifests.is_empty() {
        let request = UpgradeRequest { edition: Some(target), ..request.clone() };
        *diagnosis = diagnose(&Workspace::from_project(plan.applied_to(project)?)?, &request, console)?;
    }
    Ok(plan)
}

/// Writes the edits of `plan`, or shows them as a diff. With `--test`, keeps them only if the command passes, and
/// returns the report on that.
fn deliver_fix(
    plan: &FixPlan,
    workspace: &Workspace,
    arguments: &DoctorArgs,
    console: &Console,
) -> Result<Option<TestReport>, Finding> {
    let write = |journal: Option<&Journal>| plan.write(journal).map(|warnings| console.warn(&warnings));
    match &arguments.test.command {
        None if arguments.diff => console.warn(&show_diff(plan, workspace, console)),
        None => write(None)?,
        Some(_) if plan.manifests.is_empty() => console.print_summary(COMMAND_NOT_RUN),
        Some(command) => {
            let display = RunDisplay { console, flags: &arguments.test };
            let session = TestSession::start(command, &workspace.project, &display)?;
            let result = session.test_change("the raised versions", |journal| write(Some(journal)));
            let remedy = "`--fix --diff` shows the versions; the command has to install them, and another package \
                          may have to be raised with them";
            return Ok(Some(TestReport::new(command, &result, remedy)));
        }
    }
    Ok(None)
}

/// Prints the edits of the manifests as a unified diff. Returns a note if the diff applies in another folder.
fn show_diff(plan: &FixPlan, workspace: &Workspace, console: &Console) -> Vec<Finding> {
    console.reserve_stdout();
    let files: Vec<&Path> = plan.manifests.iter().map(|it| it.file.canonical_path.as_path()).collect();
    let (names, base) = paths::diff_header_names(&files, &workspace.project.setup.real_paths());
    let diffs = plan.manifests.iter().zip(names).map(|(it, name)| unified_diff(&name, &it.original, &it.patch()));
    console.write_diffs(diffs);
    Vec::from_iter(base.map(print::diff_base_note))
}

/// Carries out `--save`: writes the target edition, `flags`, and the proposed languages and excludes to the settings
/// file at `path`. Returns that path as it is shown to the user.
fn save_proposals(diagnosis: &Diagnosis, flags: &Setup, path: &Path) -> Result<String, Finding> {
    let proposed = diagnosis.languages.saves_lines().then(|| diagnosis.languages.found.clone());
    let flags = Setup { languages: Languages(flags.languages.0.clone().or(proposed)), ..flags.clone() };
    let excludes: Vec<&Path> = diagnosis.proposed_excludes().iter().map(|it| it.absolute_path.as_path()).collect();
    save_settings(path, diagnosis.forecasts.target, &flags, &excludes)?;
    Ok(paths::display(path))
}

/// Lists the remarks, evidence gaps, actions and refusals of the target edition as findings, for JSON and GitHub.
/// Whatever keeps the verdict below `lowest_passing` is an error.
fn findings(forecast: &Forecast, report: &EditionReport, lowest_passing: Verdict) -> Vec<Finding> {
    let gap_severity = if lowest_passing > Verdict::Unknown { Severity::Error } else { Severity::Note };
    let blocker_severity = if lowest_passing > Verdict::Blocked { Severity::Error } else { Severity::Warning };
    let gaps = report.gaps.iter().map(|gap| gap.to_finding(gap_severity));
    let action_severity =
        |blocks: Option<bool>| if blocks == Some(true) { blocker_severity } else { Severity::Warning };
    let actions = report.actions.iter().map(|action| action.to_finding(action_severity(action.blocks)));
    let refusals = forecast.refusals.iter().map(|(_, it)| Finding {
        diagnostic: Diagnostic { severity: blocker_severity, ..it.diagnostic.clone() },
        ..it.clone()
    });
    forecast.remarks.iter().cloned().chain(gaps).chain(actions).chain(refusals).collect()
}

/// Returns the `doctor --fix` command to suggest, if it can raise some version and the upgrade is possible at all.
fn fix_command(forecast: &Forecast, command_line: CommandLine) -> Option<String> {
    let would_help = !forecast.is_dead_end() && forecast.assessment.version_bumps().any(VersionBump::is_fixable);
    would_help.then(|| command_line.command(&["doctor", "--to", &forecast.edition.to_string(), "--fix"]))
}

/// Returns the commands to suggest once the versions are raised: usually `upgrade`, after `doctor --save` if the doctor
/// has proposed settings. `upgrade_flags` are added to `upgrade`.
fn next_commands(
    diagnosis: &Diagnosis,
    command_line: CommandLine,
    is_edition_in_settings: bool,
    upgrade_flags: &[&str],
) -> Vec<String> {
    let forecast = diagnosis.forecasts.for_target();
    let edition = forecast.edition.to_string();
    let to: &[&str] = if is_edition_in_settings { &[] } else { &["--to", &edition] };
    if forecast.is_dead_end() {
        vec![command_line.command(&[&["doctor"], to].concat())]
    } else if forecast.changed_files == 0 {
        vec![command_line.command(&["janitor", "--check"])]
    } else if diagnosis.has_proposals() && !command_line.is_saved {
        let saving = command_line.command(&[&["doctor"], to, &["--save"]].concat());
        vec![saving, CommandLine { is_saved: true, ..command_line }.command(&[&["upgrade"], upgrade_flags].concat())]
    } else {
        vec![command_line.command(&[&["upgrade"], to, upgrade_flags].concat())]
    }
}

/// The paths and flags that the user gave to `doctor`, which each suggested command has to repeat.
#[derive(Clone, Copy)]
struct CommandLine<'a> {
    flags: &'a Setup,
    allow: &'a SafetyFlags,
    /// Whether `--save` has stored the flags in the settings, so that commands repeat only those that it cannot store.
    is_saved: bool,
}

impl CommandLine<'_> {
    /// Returns `protolift` with `arguments` and then the user's flags and paths, quoted for a shell.
    fn command(&self, arguments: &[impl ToString]) -> String {
        let mut arguments: Vec<String> = arguments.iter().map(ToString::to_string).collect();
        let mut flags = self.flags.clone();
        // Only these two commands take the flags that choose an upgrade's defaults.
        if matches!(arguments[0].as_str(), "doctor" | "upgrade") {
            arguments.extend(self.allow.to_arguments());
        } else {
            (flags.accept, flags.except) = (Vec::new(), Vec::new());
        }
        arguments.extend(flags.to_arguments(self.is_saved));
        shell::command_line(&Vec::from_iter(["protolift".to_owned()].into_iter().chain(arguments)))
    }
}
