//! Holds the table of tools against the real tools. `trials.toml` says what to install and how to run it, and
//! `probes.toml` has the schemas.

mod claims;
mod data;
mod install;
mod judge;
mod releases;
mod schemas;
mod trial;
#[allow(dead_code)]
#[path = "../../../src/tools/table/version.rs"]
mod version;

use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;

use claims::Table;
use data::{Data, Release, Trial};
use install::Installation;
use schemas::Schemas;
use trial::{Report, Runner};

#[derive(Args)]
pub struct Toolchains {
    /// Try only these rows of the table. With a version, try that one, such as a new release
    #[arg(value_name = "TOOL[@VERSION]")]
    only: Vec<String>,
    /// Check only the releases that `doctor --fix` writes
    #[arg(long, conflicts_with = "only")]
    releases: bool,
    /// Also show what each tool printed when it rejected an edition, and each change that the table explains
    #[arg(long)]
    verbose: bool,
}

#[derive(Default)]
struct Tally {
    right: usize,
    wrong: usize,
    skipped: usize,
}

impl Toolchains {
    pub fn run(&self) -> Result<()> {
        let started = Instant::now();
        let (table, data) = (Table::read()?, Data::read()?);
        for name in self.only.iter().map(|wish| split(wish).0) {
            ensure!(data.trials.iter().any(|trial| trial.tool == name), "trials.toml has no trial of `{name}`");
        }
        let gaps = judge::gaps(&table, &data)?;
        gaps.iter().for_each(|gap| println!("WRONG: {gap}"));

        let schemas = Schemas::new(&data)?;
        let mut tally = Tally { wrong: gaps.len(), ..Tally::default() };
        for trial in data.trials.iter().filter(|_| !self.releases) {
            for release in self.releases(&table, &data, trial)? {
                self.try_release(&table, &schemas, trial, &release, &mut tally)?;
            }
        }

        if self.only.is_empty() {
            let [right, wrong] = releases::check()?;
            (tally.right, tally.wrong) = (tally.right + right, tally.wrong + wrong);
        }
        if self.only.is_empty() && !self.releases {
            let names = table.rows.iter().map(|row| row.name.as_str());
            let untried: Vec<&str> = names.filter(|name| data.trials.iter().all(|it| it.tool != *name)).collect();
            println!("\nWithout a trial: {}", untried.join(", "));
        }
        let Tally { right, wrong, skipped } = tally;
        println!("\n{right} as the table says, {wrong} wrong, {skipped} skipped, in {} s", started.elapsed().as_secs());
        ensure!(wrong == 0, "the table is wrong; correct it in src/tools/table");
        ensure!(right > 0, "no tool could be tried");
        Ok(())
    }

    /// The releases of the tool that were asked for.
    fn releases<'a>(&self, table: &Table, data: &'a Data, trial: &'a Trial) -> Result<Vec<Release<'a>>> {
        let listed = data.releases(trial, table.row(&trial.tool)?);
        if self.only.is_empty() {
            return Ok(listed);
        }
        let wishes = self.only.iter().map(|wish| split(wish)).filter(|(name, _)| *name == trial.tool);
        let chosen = wishes.flat_map(|(_, version)| match version {
            None => listed.clone(),
            Some(version) => Release::nearest(&listed, version).into_iter().collect(),
        });
        Ok(chosen.collect())
    }

    fn try_release(
        &self,
        table: &Table,
        schemas: &Schemas,
        trial: &Trial,
        release: &Release,
        tally: &mut Tally,
    ) -> Result<()> {
        let installation = match Installation::of(release) {
            Ok(installation) => installation,
            Err(why) => {
                tally.skipped += 1;
                println!("{} {}: skipped: {why:#}", trial.tool, release.version.as_deref().unwrap_or("from PATH"));
                return Ok(());
            }
        };
        let runner = Runner { table, row: table.row(&trial.tool)?, trial, schemas, installation: &installation };
        let report = runner.run().unwrap_or_else(|error| Report::broken(&error));
        println!("{} {}: {}", trial.tool, installation.version, report.summary.join(", "));
        report.notes.iter().filter(|_| self.verbose).for_each(|note| println!("    {note}"));
        report.skipped.iter().for_each(|why| println!("    skipped: {why}"));
        report.faults.iter().for_each(|fault| println!("    WRONG: {fault}"));
        tally.skipped += report.skipped.len();
        *(if report.faults.is_empty() { &mut tally.right } else { &mut tally.wrong }) += 1;
        Ok(())
    }
}

/// `TOOL[@VERSION]`, where the name may start with an `@` of its own.
fn split(wish: &str) -> (&str, Option<&str>) {
    wish.rsplit_once('@').filter(|(name, _)| !name.is_empty()).map_or((wish, None), |(name, it)| (name, Some(it)))
}
