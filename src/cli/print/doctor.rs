//! The output of `doctor`: one report, which is serialized as JSON or written as about one screen of text.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use serde::Serialize;

use super::advice::{Advice, bulleted_list};
use super::assessment::{self, describe_gap};
use super::chores::{describe_chore, describe_skipped_bump, offered_test_command, to_shell_line};
use super::new_defaults::ApiChangeReport;
use super::test_command::TestReport;
use super::tool_table::{self, ToolRow};
use super::{printable, write_table};
use crate::doctor::assessment::{Urgency, Verdict};
use crate::doctor::{
    AppliedBump, Diagnosis, FixPlan, Forecast, ForeignFiles, LanguageProposal, PinnedFeature, WaysToMigrate,
};
use crate::engine::diagnostic::{Code, Severity};
use crate::engine::finding::Finding;
use crate::engine::syntax::Edition;
use crate::engine::words::{count, join, some_of};
use crate::system::shell;

const MAX_REFUSAL_KINDS: usize = 3;
const MAX_REMARKS: usize = 4;
const MAX_PATHS: usize = 4;

/// The caveat that ends every report.
const UNSEEN_READERS: &str = "No repository shows who else reads these schemas: registries, API clients, \
    programs that load them at run time, and other people's copies.";

/// All that `doctor` prints. The field names and their order are those of the JSON output.
#[derive(Serialize)]
pub struct DoctorReport<'a> {
    files_by_edition: &'a BTreeMap<Edition, usize>,
    /// The number of schemas that do not parse.
    unreadable: usize,
    tools: Vec<ToolRow>,
    editions: Vec<EditionReport<'a>>,
    /// The highest edition that no tool and no schema is known to rule out.
    ready_for: Option<Edition>,
    /// The edition that the user requested, or else the edition that the doctor recommends.
    target: Edition,
    languages: &'a LanguageProposal,
    /// The schemas that look vendored or generated.
    foreign: &'a [ForeignFiles],
    pins: Vec<PinReport<'a>>,
    missing_imports: &'a [String],
    /// The path of the settings file that `--save` wrote.
    pub saved: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<FixReport<'a>>,
    /// What the user has left to do after the upgrade to the target edition, in order.
    chores: Vec<Advice>,
    /// The shell commands that the user should run next, in order.
    pub commands: Vec<String>,
    /// The suggested `upgrade` with `--test` and the project's own commands, if an upgrade is suggested.
    pub tested_upgrade: Option<String>,
    /// What the command of `--test` made of the raised versions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<&'a TestReport>,
    /// Why `upgrade --prove` without further flags could run no generator, if it could not.
    pub proof_obstacle: Option<String>,
    /// The upgrade to the target edition with and without `--accept all`. Left out if there is no choice to make.
    #[serde(skip_serializing_if = "Option::is_none")]
    ways: Option<WaysReport>,
    #[serde(skip)]
    diagnosis: &'a Diagnosis,
}

/// The two ways to upgrade, as the field `ways` of the JSON output.
#[derive(Serialize)]
struct WaysReport {
    /// How many lines the diff of a plain upgrade adds.
    added_lines: usize,
    /// How many lines the diff of `upgrade --accept all` adds.
    added_lines_with_all: usize,
    /// What `--accept all` does to generated code, to data and to importers.
    api_changes: Vec<ApiChangeReport>,
}

impl WaysReport {
    fn new(ways: &WaysToMigrate) -> Self {
        Self {
            added_lines: ways.lines_added_keeping_all,
            added_lines_with_all: ways.lines_added_accepting_all,
            api_changes: ways.consequences.iter().map(ApiChangeReport::new).collect(),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let [plain, with_all] = [self.added_lines, self.added_lines_with_all].map(|lines| count(lines, "line"));
        writeln!(out, "\nThere are two ways to migrate:")?;
        writeln!(out, "  - A plain upgrade adds {plain}, and keeps all generated code as it is.")?;
        let end = if self.api_changes.is_empty() { "." } else { ":" };
        writeln!(out, "  - With `--accept all` it adds {with_all}, and takes the new defaults{end}")?;
        self.api_changes.iter().try_for_each(|change| writeln!(out, "      {}.", change.headline))
    }
}

/// The forecast of the upgrade to one edition, as an entry of `editions` in the JSON output.
#[derive(Serialize)]
pub struct EditionReport<'a> {
    edition: Edition,
    verdict: Verdict,
    /// Whether nothing is known to rule the edition out. The verdict `ready` also demands that no evidence is missing.
    ready: bool,
    /// The number of schemas that the upgrade would change.
    changed: usize,
    /// The paths of the schemas that the upgrade would refuse.
    refused: Vec<&'a str>,
    /// The messages of the `actions` that are required and not merely advisable.
    steps: Vec<String>,
    /// The oldest major version of protoc that compiles the upgraded schemas.
    protoc: Option<u64>,
    pub actions: Vec<Advice>,
    pub gaps: Vec<Advice>,
}

/// A feature that the schemas set, as an entry of `pins` in the JSON output.
#[derive(Serialize)]
struct PinReport<'a> {
    #[serde(flatten)]
    pin: &'a PinnedFeature,
    /// The shell command that removes the feature's settings.
    command: String,
}

/// The versions that `doctor --fix` raised and those that it left to the user, as the field `fix` of the JSON output.
#[derive(Serialize)]
pub struct FixReport<'a> {
    /// Whether the manifests were written. With `--diff`, they are not.
    written: bool,
    raised: &'a [AppliedBump],
    /// The versions that the user has to raise by hand, each with the reason.
    left: Vec<Advice>,
    /// The shell commands that bring lock files and installed packages up to date.
    pub commands: Vec<String>,
}

impl<'a> EditionReport<'a> {
    fn new(forecast: &'a Forecast) -> Self {
        let actions: Vec<Advice> = forecast.assessment.actions.iter().map(assessment::describe_action).collect();
        let worded = forecast.assessment.actions.iter().zip(&actions);
        let required = worded.filter(|(action, _)| action.urgency() < Urgency::Advisable);
        Self {
            edition: forecast.edition,
            verdict: forecast.verdict(),
            ready: forecast.is_unobstructed(),
            changed: forecast.changed_files,
            refused: forecast.refusals.iter().map(|(path, _)| path.as_str()).collect(),
            steps: required.map(|(_, advice)| advice.message.clone()).collect(),
            protoc: forecast.assessment.protoc,
            actions,
            gaps: forecast.assessment.gaps.iter().map(describe_gap).collect(),
        }
    }
}

impl<'a> FixReport<'a> {
    pub fn new(plan: &'a FixPlan, written: bool) -> Self {
        let left = plan.skipped.iter().map(describe_skipped_bump).collect();
        let commands = plan.refresh_commands.iter().map(to_shell_line).collect();
        Self { written, raised: &plan.applied, left, commands }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let verb = if self.written { "Raised" } else { "Would raise" };
        let end = if self.raised.is_empty() { "." } else { ":" };
        writeln!(out, "{verb} {}{end}", count(self.raised.len(), "version"))?;
        for AppliedBump { tools, path, line, from, to, crosses_major_version, platform, .. } in self.raised {
            let change = format!("{path}:{line}: {} from {from} to {to}", tools.join(" and "));
            let major = if *crosses_major_version { ", a new major version" } else { "" };
            let platform = platform.map_or(String::new(), |platform| format!(", which needs {platform} or later"));
            writeln!(out, "  - {}{major}{platform}", printable(&change))?;
        }
        let libraries: BTreeSet<&String> = self.raised.iter().flat_map(|it| &it.library).collect();
        if !libraries.is_empty() {
            writeln!(out, "Whoever depends on this project will need the new version of {} too.", join(libraries))?;
        }
        writeln!(out, "{}", bulleted_list("Left for you", &self.left))
    }
}

impl<'a> DoctorReport<'a> {
    /// Builds the parts of the report that follow from `diagnosis`; the caller fills in the public fields.
    /// `shell_command` turns protolift's arguments into a shell command for the schemas that were diagnosed.
    pub fn new(diagnosis: &'a Diagnosis, shell_command: impl Fn(&[String]) -> String) -> Self {
        let forecasts = &diagnosis.forecasts;
        let pin_report = |pin: &'a PinnedFeature| PinReport { pin, command: shell_command(&pin.unset_arguments) };
        Self {
            files_by_edition: &diagnosis.files_by_edition,
            unreadable: diagnosis.unreadable_files,
            tools: tool_table::rows(forecasts),
            editions: forecasts.all.iter().map(EditionReport::new).collect(),
            ready_for: forecasts.highest_unobstructed(),
            target: forecasts.target,
            languages: &diagnosis.languages,
            foreign: &diagnosis.foreign,
            pins: diagnosis.pins.iter().map(pin_report).collect(),
            missing_imports: &diagnosis.missing_imports,
            saved: None,
            fix: None,
            chores: diagnosis.chores.iter().map(describe_chore).collect(),
            commands: Vec::new(),
            tested_upgrade: None,
            test: None,
            proof_obstacle: None,
            ways: diagnosis.ways_to_migrate.as_ref().map(WaysReport::new),
            diagnosis,
        }
    }

    /// Returns the part of the report that is about the target edition.
    pub fn for_target(&self) -> &EditionReport<'a> {
        self.editions.iter().find(|it| it.edition == self.target).unwrap_or(&self.editions[0])
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let forecast = self.diagnosis.forecasts.for_target();
        if let Some(fix) = &self.fix {
            fix.write_text(out)?;
        }
        write_file_counts(out, self.diagnosis)?;
        write_languages(out, self.languages)?;
        write_foreign_files(out, self.diagnosis)?;
        tool_table::write(out, &self.tools)?;
        self.write_verdict(out)?;
        write_refusals(out, forecast)?;
        write_remarks(out, forecast, self.missing_imports)?;
        if let Some(ways) = &self.ways {
            ways.write_text(out)?;
        }
        if !forecast.is_dead_end() {
            write!(out, "{}", bulleted_list("After the upgrade", &self.chores))?;
        }
        write_pins(out, &self.pins)?;
        writeln!(out, "\n{UNSEEN_READERS}")?;
        if self.tested_upgrade.is_some() {
            let flag: String = shell::flag("--test", &offered_test_command(self.diagnosis));
            let offer = "To keep the upgrade only if your own command generates code, builds and passes the tests";
            writeln!(out, "\n{offer}, add {} to it.", printable(&flag))?;
        }
        if let Some(path) = &self.saved {
            writeln!(out, "\nSaved in {}.", printable(path))?;
        }
        if let Some(obstacle) = &self.proof_obstacle {
            writeln!(out, "{obstacle}")?;
        }
        self.write_next_commands(out, forecast)
    }

    /// Writes the verdict on each edition, and then the actions and evidence gaps of the target edition.
    fn write_verdict(&self, out: &mut dyn Write) -> io::Result<()> {
        let EditionReport { edition, verdict, actions, gaps, .. } = self.for_target();
        let assumes_proposals = self.diagnosis.has_proposals() && self.saved.is_none();
        let proposals = if assumes_proposals { ", with the proposals above" } else { "" };
        let others = self.editions.iter().filter(|it| it.edition != *edition);
        let others = join(others.map(|it| format!("{} {}", it.edition, it.verdict)));
        writeln!(out, "\nVerdict on {}{proposals}: {verdict}. ({others}.)", edition.title())?;
        write!(out, "{}{}", bulleted_list("To do", actions), bulleted_list("Not known", gaps))
    }

    fn write_next_commands(&self, out: &mut dyn Write, forecast: &Forecast) -> io::Result<()> {
        let needs_manual_work = self.fix.is_some() || !forecast.is_blocked_only_by_fixable_versions();
        let heading = match forecast.verdict() {
            _ if forecast.is_dead_end() => "No upgrade is proposed until that is dealt with. Then ask again",
            Verdict::Blocked if needs_manual_work => "Once that is dealt with, run",
            _ => "Next, run",
        };
        writeln!(out, "\n{heading}:")?;
        self.commands.iter().try_for_each(|command| writeln!(out, "  {}", printable(command)))
    }
}

fn write_file_counts(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let counts = diagnosis.files_by_edition.iter().map(|(edition, files)| format!("{files} in {}", edition.title()));
    let unreadable = (diagnosis.unreadable_files > 0).then(|| format!("{} unreadable", diagnosis.unreadable_files));
    let counts = join(counts.chain(unreadable));
    writeln!(out, "Files: {}.", if counts.is_empty() { "none" } else { &counts })
}

fn write_languages(out: &mut dyn Write, proposal: &LanguageProposal) -> io::Result<()> {
    let LanguageProposal { is_named, found, hinted, added_lines, added_lines_if_named } = proposal;
    if found.is_empty() {
        return writeln!(out, "Languages: none found, so all are kept. `--lang` names yours, for a smaller diff.");
    }
    write!(out, "Languages{}: {}", if *is_named { ", as named" } else { " found" }, join(found))?;
    if !hinted.is_empty() {
        write!(out, " (a few files have options for {})", join(hinted))?;
    }
    if proposal.saves_lines() {
        write!(out, ". Naming them makes the upgrade add {added_lines_if_named} lines in place of {added_lines}")?;
    }
    writeln!(out, ".")
}

fn write_foreign_files(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let excludes = diagnosis.proposed_excludes();
    if excludes.len() < diagnosis.foreign.len() {
        writeln!(out, "Every file looks vendored or generated, so an upgrade lasts only until they are renewed.")?;
    }
    for group in excludes.chunk_by(|a, b| a.reason == b.reason) {
        let files = count(group.iter().map(|it| it.files).sum(), "file");
        let paths = some_of(&Vec::from_iter(group.iter().map(|it| &it.path)), MAX_PATHS);
        writeln!(out, "Probably {}, so better left out: {files}, {}.", group[0].reason, printable(&paths))?;
    }
    Ok(())
}

/// Writes one example for each of the most common kinds of refusal. Errors with the same remedy are of one kind.
fn write_refusals(out: &mut dyn Write, forecast: &Forecast) -> io::Result<()> {
    if forecast.refusals.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nAn upgrade to {} would refuse {}:", forecast.edition, count(forecast.refusals.len(), "file"))?;
    let mut by_remedy: BTreeMap<&Option<String>, Vec<&Finding>> = BTreeMap::new();
    for (_, error) in &forecast.refusals {
        by_remedy.entry(&error.diagnostic.remedy).or_default().push(error);
    }
    let mut kinds: Vec<Vec<&Finding>> = by_remedy.into_values().collect();
    kinds.sort_by_key(|errors| Reverse(errors.len()));
    for errors in kinds.iter().take(MAX_REFUSAL_KINDS) {
        let others = if errors.len() > 1 { format!(" (and {} alike)", errors.len() - 1) } else { String::new() };
        writeln!(out, "  - {}{others}", printable(&errors[0].to_string()))?;
    }
    writeln!(out, "  `upgrade --check` shows each cause with its remedy.")
}

/// Writes the section "Worth knowing": the missing imports, and the first few warnings that concern a file.
fn write_remarks(out: &mut dyn Write, forecast: &Forecast, missing_imports: &[String]) -> io::Result<()> {
    let mut remarks: Vec<String> = Vec::new();
    if !missing_imports.is_empty() {
        let imports = some_of(missing_imports, MAX_PATHS);
        remarks.push(format!("these imports are not in the repository, and `-I` may give a tidier result: {imports}"));
    }
    let is_shown = |it: &&Finding| {
        it.path.is_some() && (it.diagnostic.severity == Severity::Warning || it.diagnostic.code == Code::Toolchain)
    };
    remarks.extend(forecast.remarks.iter().filter(is_shown).map(|it| it.diagnostic.message.clone()));
    if !remarks.is_empty() {
        writeln!(out, "\nWorth knowing:")?;
    }
    remarks.iter().take(MAX_REMARKS).try_for_each(|remark| writeln!(out, "  - {}", printable(remark)))?;
    if remarks.len() > MAX_REMARKS {
        writeln!(out, "  - and {} more, which `upgrade --check` shows", remarks.len() - MAX_REMARKS)?;
    }
    Ok(())
}

fn write_pins(out: &mut dyn Write, pins: &[PinReport]) -> io::Result<()> {
    if pins.is_empty() {
        return Ok(());
    }
    let mut rows = vec![["pin", "count", "removing it changes", "command"].map(str::to_owned).to_vec()];
    for PinReport { pin, command } in pins {
        let changes = if pin.changes.is_empty() { "nothing".to_owned() } else { join(&pin.changes) };
        let command =
            pin.obstacle.as_ref().map_or_else(|| command.clone(), |cause| format!("none yet; in the way is {cause}"));
        rows.push(vec![pin.feature.clone(), pin.settings.to_string(), changes, command]);
    }
    writeln!(out)?;
    write_table(out, &rows)
}
