//! The probes as files, before and after protolift has moved them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use super::data::{Data, Probe, Probes};
use crate::{Profile, copy_tree, output};

pub struct Schemas<'a> {
    pub probes: &'a Probes,
    protolift: PathBuf,
    /// By protolift's arguments. The folders are outside the repository, whose manifests protolift would read.
    made: RefCell<BTreeMap<Vec<String>, TempDir>>,
}

/// How to upgrade.
pub struct Upgrade<'a> {
    pub to: &'a str,
    pub languages: Vec<&'a str>,
    /// protolift places features where this tool reads them.
    pub tool: &'a str,
}

impl Upgrade<'_> {
    fn arguments(&self) -> Vec<String> {
        let request =
            ["upgrade", "--to", self.to, "--lang", &self.languages.join(","), &format!("--tool={}", self.tool)];
        let allowances = ["--allow-unsafe-wire", "--allow-unsafe-text", "--allow-unsafe-json"];
        request.into_iter().chain(allowances).map(String::from).collect()
    }
}

impl<'a> Schemas<'a> {
    pub fn new(data: &'a Data) -> Result<Self> {
        Ok(Self { probes: &data.probes, protolift: Profile::Debug.build()?, made: RefCell::default() })
    }

    /// Makes `folder` hold `probes` and nothing else.
    pub fn write(&self, probes: &[&Probe], upgrade: Option<&Upgrade>, folder: &Path) -> Result<()> {
        let files = probes.iter().map(|probe| probe.file());
        let arguments: Vec<String> = upgrade.into_iter().flat_map(Upgrade::arguments).chain(files).collect();
        let mut made = self.made.borrow_mut();
        let scratch = match made.entry(arguments) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let scratch = tempfile::tempdir()?;
                probes.iter().try_for_each(|probe| fs::write(scratch.path().join(probe.file()), probe.text()))?;
                if upgrade.is_some() {
                    output(Command::new(&self.protolift).current_dir(&scratch).args(entry.key()))?;
                }
                entry.insert(scratch)
            }
        };
        copy_tree(scratch.path(), folder)
    }
}

impl Probe {
    pub fn file(&self) -> String {
        format!("{}.proto", self.name)
    }

    fn text(&self) -> String {
        let Self { syntax, schema, .. } = self;
        format!("syntax = \"{syntax}\";\n\npackage probe;\n\noption go_package = \"probe/gen\";\n\n{schema}")
    }
}
