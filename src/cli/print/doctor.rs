//! The doctor's report as text, short enough for one screen.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::{printable, table, text};
use crate::diagnostic::{Code, Severity};
use crate::doctor::{Acceptance, Diagnosis, EDITIONS, LanguageProposal, Pin, ToolRow, Trial};
use crate::finding::Finding;
use crate::words::{count, join, some_of};

const MOST_TOOLS: usize = 14;
const MOST_REFUSALS: usize = 3;
const MOST_WARNINGS: usize = 4;
const MOST_PATHS: usize = 4;

pub fn write(out: &mut dyn Write, diagnosis: &Diagnosis, saved: Option<&str>, commands: &[String]) -> io::Result<()> {
    files(out, diagnosis)?;
    languages(out, &diagnosis.languages)?;
    foreign(out, diagnosis)?;
    tools(out, &diagnosis.tools)?;
    match diagnosis.ready_for {
        Some(edition) => writeln!(out, "\nAs far as is known, the project can take edition {edition} today.")?,
        None => writeln!(out, "\nThe project can take no edition today.")?,
    }
    let target = diagnosis.trial(diagnosis.target);
    if let Some(trial) = target {
        obstacles(out, trial)?;
        warnings(out, trial)?;
    }
    if let Some(next) = diagnosis.next().filter(|next| next.edition > diagnosis.target) {
        obstacles(out, next)?;
    }
    pins(out, &diagnosis.pins)?;
    saved.map_or(Ok(()), |path| writeln!(out, "\nSaved in {}.", printable(path)))?;
    let is_blocked = target.is_some_and(|trial| !trial.is_clear());
    writeln!(out, "\n{}:", if is_blocked { "Once that is dealt with, run" } else { "Next, run" })?;
    commands.iter().try_for_each(|command| writeln!(out, "  {}", printable(command)))
}

fn files(out: &mut dyn Write, diagnosis: &Diagnosis) -> io::Result<()> {
    let counts = diagnosis.files_by_edition.iter().map(|(edition, files)| format!("{files} in {}", edition.title()));
    let unreadable = (diagnosis.unreadable > 0).then(|| format!("{} unreadable", diagnosis.unreadable));
    let counts = Some(join(counts.chain(unreadable))).filter(|counts| !counts.is_empty());
    writeln!(out, "Files: {}.", counts.as_deref().unwrap_or("none"))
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

fn tools(out: &mut dyn Write, tools: &[ToolRow]) -> io::Result<()> {
    if tools.is_empty() {
        return writeln!(out, "Tools: none found. `--tool NAME@VERSION` declares one.");
    }
    let heading =
        ["tool", "version", "found in"].map(str::to_owned).into_iter().chain(EDITIONS.map(|it| it.to_string()));
    let tools: Vec<&ToolRow> = tools.iter().filter(|tool| !tools.iter().any(|other| other.speaks_for(tool))).collect();
    let row = |tool: &&ToolRow| {
        let place =
            tool.path.as_ref().zip(tool.line).map_or("declared".to_owned(), |(path, line)| format!("{path}:{line}"));
        let version = tool.version.clone().map_or("?".to_owned(), |it| it + if tool.at_least { "+" } else { "" });
        let start = [tool.name.clone(), version, place];
        start.into_iter().chain(tool.editions.values().map(cell)).collect::<Vec<String>>()
    };
    writeln!(out)?;
    table(
        out,
        &[heading.collect()].into_iter().chain(tools.iter().take(MOST_TOOLS).map(row)).collect::<Vec<Vec<String>>>(),
    )?;
    let others: Vec<&str> = tools.iter().skip(MOST_TOOLS).map(|tool| tool.name.as_str()).collect();
    if others.is_empty() { Ok(()) } else { writeln!(out, "  and {}", printable(&some_of(&others, MOST_PATHS))) }
}

fn cell(acceptance: &Acceptance) -> String {
    match acceptance {
        Acceptance::Rejects => "no".to_owned(),
        Acceptance::ChangesData => "changes data".to_owned(),
        Acceptance::TooOld { needs } => format!("needs {needs}"),
        Acceptance::Unconfirmed { needs } => format!("from {needs}"),
        Acceptance::Unknown => "?".to_owned(),
        Acceptance::Accepts => "yes".to_owned(),
    }
}

fn obstacles(out: &mut dyn Write, trial: &Trial) -> io::Result<()> {
    let steps: Vec<&Finding> = trial.readiness.steps().collect();
    if !steps.is_empty() {
        write!(out, "\nFor {}:\n{}", trial.edition.title(), text::steps(&steps))?;
    }
    if trial.refusals.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nAn upgrade to {} would refuse {}:", trial.edition, count(trial.refused.len(), "file"))?;
    let mut by_remedy: BTreeMap<Option<&String>, Vec<&Finding>> = BTreeMap::new();
    trial.refusals.iter().for_each(|error| by_remedy.entry(error.diagnostic.remedy.as_ref()).or_default().push(error));
    let mut kinds: Vec<Vec<&Finding>> = by_remedy.into_values().collect();
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind.len()));
    for kind in kinds.iter().take(MOST_REFUSALS) {
        let others = if kind.len() > 1 { format!(" (and {} alike)", kind.len() - 1) } else { String::new() };
        writeln!(out, "  - {}{others}", printable(&kind[0].to_string()))?;
    }
    writeln!(out, "  `upgrade --check` shows each cause with its remedy.")
}

fn warnings(out: &mut dyn Write, trial: &Trial) -> io::Result<()> {
    let warnings: Vec<&Finding> =
        trial.remarks.iter().filter(|it| it.diagnostic.severity == Severity::Warning && it.path.is_some()).collect();
    let unread = trial
        .remarks
        .iter()
        .filter(|it| it.diagnostic.severity == Severity::Note && it.diagnostic.code == Code::Config);
    let remarks: Vec<String> =
        warnings.iter().map(|it| it.diagnostic.message.clone()).chain(unread.map(Finding::to_string)).collect();
    if !remarks.is_empty() {
        writeln!(out, "\nWorth knowing:")?;
    }
    remarks.iter().take(MOST_WARNINGS).try_for_each(|remark| writeln!(out, "  - {}", printable(remark)))?;
    match remarks.len().checked_sub(MOST_WARNINGS + 1) {
        Some(more) => writeln!(out, "  - and {} more, which `upgrade --check` shows", more + 1),
        None => Ok(()),
    }
}

fn pins(out: &mut dyn Write, pins: &[Pin]) -> io::Result<()> {
    if pins.is_empty() {
        return Ok(());
    }
    let heading = ["pin", "count", "removing it changes", "command"].map(str::to_owned).to_vec();
    let row = |pin: &Pin| {
        let changes = if pin.changes.is_empty() { "nothing".to_owned() } else { join(&pin.changes) };
        vec![pin.feature.clone(), pin.settings.to_string(), changes, pin.command.clone()]
    };
    writeln!(out)?;
    table(out, &[heading].into_iter().chain(pins.iter().map(row)).collect::<Vec<Vec<String>>>())
}
