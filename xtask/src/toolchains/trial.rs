//! Runs one release of a tool on the probes, before and after each upgrade.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::claims::{EDITIONS, Row, Table};
use super::data::{Probe, Trial, Words};
use super::install::{Installation, driver};
use super::judge::{self, Observations};
use super::schemas::{Schemas, Upgrade};
use crate::{output, proto_files};

/// A language that has no features, for tools that serve none of protolift's.
const FEATURELESS_LANGUAGE: &str = "python";

pub struct Runner<'a> {
    pub table: &'a Table,
    pub row: &'a Row,
    pub trial: &'a Trial,
    pub schemas: &'a Schemas<'a>,
    pub installation: &'a Installation,
}

#[derive(Default)]
pub struct Report {
    pub summary: Vec<String>,
    /// Where the table is wrong.
    pub faults: Vec<String>,
    pub skipped: Vec<String>,
    pub notes: Vec<String>,
}

impl Report {
    pub fn broken(error: &anyhow::Error) -> Self {
        Self { faults: vec![format!("its trial fails: {error:#}")], ..Self::default() }
    }
}

/// A folder with schemas in it. It stays, for whoever wants to see what was generated.
struct Folder(PathBuf);

impl Runner<'_> {
    pub fn run(&self) -> Result<Report> {
        let mut report = Report::default();
        let plain = [&self.schemas.probes.plain];
        self.generate(&self.lay_out("plain", &plain, None)?).context("before any upgrade")?;
        let mut accepted: Vec<&str> = Vec::new();
        for edition in EDITIONS {
            let folder = self.lay_out(&format!("plain-{edition}"), &plain, Some(&self.upgrade(edition, None)))?;
            if self.try_edition(&folder, edition, None, &mut report) {
                accepted.push(edition);
                if self.row.part_of.is_none() {
                    self.try_imports(edition, &mut report)?;
                }
            }
        }
        if let Some(observe) = self.trial.observe.as_ref().filter(|_| !accepted.is_empty()) {
            self.try_behaviour(observe, &accepted, &mut report)?;
        }
        Ok(report)
    }

    /// Whether the tool accepts the schemas in `folder`.
    fn try_edition(&self, folder: &Folder, edition: &str, import: Option<&str>, report: &mut Report) -> bool {
        let outcome = self.generate(folder);
        let subject = import.map_or(edition.to_owned(), |path| format!("{edition} with {path}"));
        if import.is_none() || outcome.is_err() {
            report.summary.push(format!("{subject} {}", if outcome.is_ok() { "yes" } else { "no" }));
        }
        let support = self.table.support(self.row, edition);
        match (&outcome, support.and_then(|it| it.accepts(&self.installation.version, import))) {
            (Ok(()), Some(true)) => {}
            (Err(error), Some(false)) => report.notes.push(format!("{subject}: {error:#}")),
            (Ok(()), _) => report.faults.push(format!("it accepts {subject}, which the table does not say")),
            (Err(error), _) => {
                report.faults.push(format!("it rejects {subject}, which the table does not say: {error:#}"))
            }
        }
        outcome.is_ok()
    }

    /// Tries each feature file that protolift imports in `edition` for some language beside the tool's.
    fn try_imports(&self, edition: &str, report: &mut Report) -> Result<()> {
        let probes = self.schemas.probes;
        let (pinned, file) = ([&probes.pinned], probes.pinned.file());
        let mut tried: Vec<&String> = Vec::new();
        for (path, language) in &probes.imports {
            let upgrade = self.upgrade(edition, Some(language));
            // protolift itself refuses some pairs of languages in edition 2023.
            let Ok(folder) = self.lay_out(&format!("{language}-{edition}"), &pinned, Some(&upgrade)) else { continue };
            if fs::read_to_string(folder.0.join(&file))?.contains(path) {
                self.try_edition(&folder, edition, Some(path), report);
                tried.push(path);
            }
        }
        for path in self.row.editions.get(edition).into_iter().flat_map(|it| it.imports.keys().chain(&it.lacks)) {
            ensure!(tried.contains(&path), "no upgrade of {file} to {edition} imports {path}");
        }
        Ok(())
    }

    fn try_behaviour(&self, observe: &Words, editions: &[&str], report: &mut Report) -> Result<()> {
        let probes: Vec<&Probe> =
            self.schemas.probes.probe.iter().filter(|probe| !self.trial.without.contains(&probe.name)).collect();
        let old = self.lay_out("all", &probes, None)?;
        if let Err(error) = self.prepare(&old) {
            report.skipped.push(format!("its behaviour: {error:#}"));
            return Ok(());
        }
        let before = self.observe(observe, &old)?;
        for edition in editions {
            let new = self.lay_out(&format!("all-{edition}"), &probes, Some(&self.upgrade(edition, None)))?;
            let after = match self.prepare(&new).and_then(|()| self.observe(observe, &new)) {
                Ok(after) => after,
                Err(error) => {
                    report.faults.push(format!("it fails on the probes in {edition}: {error:#}"));
                    continue;
                }
            };
            for probe in &probes {
                let changes = judge::changes(&probe.name, &before, &after)?;
                let faults = judge::faults(self.row, &self.installation.version, probe, &changes);
                let place = format!("{} in {edition}", probe.name);
                report.faults.extend(faults.iter().map(|fault| format!("{place}: {fault}")));
                report.notes.extend(changes.iter().map(|(channel, change)| format!("{place}: {channel:?}: {change}")));
            }
        }
        report.summary.push(format!("{} probes compared", probes.len()));
        Ok(())
    }

    fn upgrade<'a>(&'a self, to: &'a str, also: Option<&'a str>) -> Upgrade<'a> {
        let own = self.row.languages.first().map(String::as_str).or(also).unwrap_or(FEATURELESS_LANGUAGE);
        Upgrade { to, languages: [own].into_iter().chain(also).collect(), tool: &self.row.name }
    }

    fn lay_out(&self, name: &str, probes: &[&Probe], upgrade: Option<&Upgrade>) -> Result<Folder> {
        let folder = self.installation.home.join("work").join(name);
        self.schemas.write(probes, upgrade, &folder)?;
        fs::create_dir(folder.join("gen"))?;
        fs::write(folder.join("probes.json"), serde_json::to_vec(probes)?)?;
        for name in &self.trial.drivers {
            fs::copy(driver(name), folder.join(name))?;
        }
        Ok(Folder(folder))
    }

    fn generate(&self, folder: &Folder) -> Result<()> {
        self.start(&self.trial.generate, folder).map(drop)
    }

    fn prepare(&self, folder: &Folder) -> Result<()> {
        self.trial.prepare.iter().try_for_each(|words| self.start(words, folder).map(drop))
    }

    fn observe(&self, observe: &Words, folder: &Folder) -> Result<Observations> {
        self.generate(folder)?;
        Ok(serde_json::from_slice(&self.start(observe, folder)?)?)
    }

    fn start(&self, words: &Words, folder: &Folder) -> Result<Vec<u8>> {
        let protoc = protoc_bin_vendored::protoc_bin_path()?.display().to_string();
        let mut filled: Vec<String> = Vec::new();
        for word in words {
            match word.as_str() {
                "{files}" => filled.extend(proto_files(&folder.0)?),
                "{protoc}" => filled.push(protoc.clone()),
                _ => filled.push(word.replace("{version}", &self.installation.version.to_string())),
            }
        }
        output(self.installation.command(&filled[0])?.args(&filled[1..]).current_dir(&folder.0))
    }
}
