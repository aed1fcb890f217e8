//! The doctor's report as text, short enough for one screen.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::diagnosis::{EditionReport, PinReport, Report};
use super::{printable, table, text, tool_table};
use crate::doctor::assessment::Verdict;
use crate::doctor::{Diagnosis, Forecast, LanguageProposal};
use crate::engine::diagnostic::{Code, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, some_of};

const MOST_REFUSALS: usize = 3;
const MOST_WARNINGS: usize = 4;
const MOST_PATHS: usize = 4;

const UNSEEN: &str = "No repository shows who else reads these schemas: registries, API clients, programs that load them at run time, \
    and other people's copies.";

pub fn write(out: &mut dyn Write, diagnosis: &Diagnosis, report: &Report) -> io::Result<()> {
    let forecast = diagnosis.outlook.of_target();
    if let Some(fix) = &report.fix {
        fix.write(out)?;
    }
    files(out, diagnosis)?;
    languages(out, &diagnosis.languages)?;
    foreign(out, diagnosis)?;
    tool_table::write(out, &report.tools)?;
    verdict(out, diagnosis, report)?;
    actions_and_gaps(out, report.of_target())?;
    refusals(out, forecast)?;
    remarks(out, forecast, &diagnosis.missing_imports)?;
    if !report.chores.is_empty() && !forecast.is_dead_end() {
        write!(out, "\nAfter the upgrade:\n{}", text::list(&report.chores))?;
    }
    pins(out, &report.pins)?;
    writeln!(out, "\n{UNSEEN}")?;
    if let Some(path) = &report.saved {
        writeln!(out, "\nSaved in {}.", printable(path))?;
    }
    if let Some(obstacle) = &report.proof_obstacle {
        writeln!(out, "{obstacle}")?;
    }
    commands(out, diagnosis, report)
}

fn verdict(out: &mut dyn Write, diagnosis: &Diagnosis, report: &Report) -> io::Result<()> {
    let target = report.of_target();
    let proposals = if diagnosis.has_proposals() && report.saved.is_none() { ", with the proposals above" } else { "" };
    let others = report.editions.iter().filter(|it| it.edition != target.edition);
    let others = join(others.map(|it| format!("{} {}", it.edition, it.verdict)));
    writeln!(out, "\nVerdict on {}{proposals}: {}. ({others}.)", target.edition.title(), target.verdict)
}

fn actions_and_gaps(out: &mut dyn Write, report: &EditionReport) -> io::Result<()> {
    if !report.actions.is_empty() {
        write!(out, "\nTo do:\n{}", text::list(&report.actions))?;
    }
    if !report.gaps.is_empty() {
        write!(out, "\nNot known:\n{}", text::list(&report.gaps))?;
    }
    Ok(())
}

fn commands(out: &mut dyn Write, diagnosis: &Diagnosis, report: &Report) -> io::Result<()> {
    let forecast = diagnosis.outlook.of_target();
    let lead = match forecast.verdict() {
        _ if forecast.is_dead_end() => "No upgrade is proposed until that is dealt with. Then ask again",
        Verdict::Blocked if report.fix.is_some() || !forecast.takes_only_numbers() => "Once that is dealt with, run",
        _ => "Next, run",
    };
    writeln!(out, "\n{lead}:")?;
    report.commands.iter().try_for_each(|command| writeln!(out, "  {}", printable(command)))
}

fn files(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let counts = diagnosis.files_by_edition.iter().map(|(edition, files)| format!("{files} in {}", edition.title()));
    let unreadable = (diagnosis.unreadable > 0).then(|| format!("{} unreadable", diagnosis.unreadable));
    let counts = join(counts.chain(unreadable));
    writeln!(out, "Files: {}.", if counts.is_empty() { "none" } else { &counts })
}

fn languages(out: &mut dyn Write, proposal: &LanguageProposal) -> io::Result<()> {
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

fn foreign(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let foreign = diagnosis.proposed_excludes();
    if foreign.len() < diagnosis.foreign.len() {
        return writeln!(
            out,
            "Every file looks vendored or generated, so an upgrade lasts only until they are renewed."
        );
    }
    for alike in foreign.chunk_by(|a, b| a.reason == b.reason) {
        let files = count(alike.iter().map(|it| it.files).sum(), "file");
        let paths: Vec<&str> = alike.iter().map(|it| it.path.as_str()).collect();
        writeln!(
            out,
            "Probably {}, so better left out: {files}, {}.",
            alike[0].reason,
            printable(&some_of(&paths, MOST_PATHS))
        )?;
    }
    Ok(())
}

fn refusals(out: &mut dyn Write, forecast: &Forecast) -> io::Result<()> {
    if forecast.refusals.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nAn upgrade to {} would refuse {}:", forecast.edition, count(forecast.refusals.len(), "file"))?;
    let mut by_remedy: BTreeMap<Option<&String>, Vec<&Finding>> = BTreeMap::new();
    forecast
        .refusals
        .iter()
        .for_each(|(_, error)| by_remedy.entry(error.diagnostic.remedy.as_ref()).or_default().push(error));
    let mut kinds: Vec<Vec<&Finding>> = by_remedy.into_values().collect();
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind.len()));
    for kind in kinds.iter().take(MOST_REFUSALS) {
        let others = if kind.len() > 1 { format!(" (and {} alike)", kind.len() - 1) } else { String::new() };
        writeln!(out, "  - {}{others}", printable(&kind[0].to_string()))?;
    }
    writeln!(out, "  `upgrade --check` shows each cause with its remedy.")
}

fn remarks(out: &mut dyn Write, forecast: &Forecast, missing_imports: &[String]) -> io::Result<()> {
    let is_shown = |it: &&Finding| {
        it.path.is_some() && (it.diagnostic.severity == Severity::Warning || it.diagnostic.code == Code::Toolchain)
    };
    let mut remarks: Vec<String> =
        forecast.remarks.iter().filter(is_shown).map(|it| it.diagnostic.message.clone()).collect();
    if !missing_imports.is_empty() {
        let imports = some_of(missing_imports, MOST_PATHS);
        remarks.insert(
            0,
            format!("these imports are not in the repository, and `-I` may give a tidier result: {imports}"),
        );
    }
    if !remarks.is_empty() {
        writeln!(out, "\nWorth knowing:")?;
    }
    remarks.iter().take(MOST_WARNINGS).try_for_each(|remark| writeln!(out, "  - {}", printable(remark)))?;
    match remarks.len().checked_sub(MOST_WARNINGS + 1) {
        Some(more) => writeln!(out, "  - and {} more, which `upgrade --check` shows", more + 1),
        None => Ok(()),
    }
}

fn pins(out: &mut dyn Write, pins: &[PinReport]) -> io::Result<()> {
    if pins.is_empty() {
        return Ok(());
    }
    let heading = ["pin", "count", "removing it changes", "command"].map(str::to_owned).to_vec();
    let row = |PinReport { pin, command }: &PinReport| {
        let changes = if pin.changes.is_empty() { "nothing".to_owned() } else { join(&pin.changes) };
        let command =
            pin.obstacle.as_ref().map_or_else(|| command.clone(), |cause| format!("none yet; in the way is {cause}"));
        vec![pin.feature.clone(), pin.settings.to_string(), changes, command]
    };
    writeln!(out)?;
    table(out, &[heading].into_iter().chain(pins.iter().map(row)).collect::<Vec<Vec<String>>>())
}
