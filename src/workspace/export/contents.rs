//! What a copy has to hold. Each schema goes through the engine as in a downgrade, and nothing is written.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::import_paths::ImportPaths;
use super::record::{self, OPTIONS_EXTENSION};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureQuery, Hazard, Languages};
use crate::engine::finding::Finding;
use crate::engine::passes::Migration;
use crate::engine::schema::FileId;
use crate::engine::step::Step;
use crate::system::disk::{self, paths};
use crate::workspace::project::Export;
use crate::workspace::run::{Policy, Run, Workspace, execute};
use crate::workspace::sources::Progress;

/// What the command line says about every copy.
#[derive(Default)]
pub struct CopyOptions {
    /// The languages that are generated from the copy, if they are named.
    pub languages: Languages,
    pub accept: Vec<FeatureQuery>,
    pub allowed: BTreeSet<Hazard>,
}

impl CopyOptions {
    /// The step whose results are the files of `export`. After other steps, it gives the copy of their results.
    pub fn step(&self, export: &Export) -> Step {
        let readers = if self.languages.0.is_some() { self.languages.clone() } else { export.languages() };
        Step::Downgrade(Migration { accept: self.accept.clone(), ..Migration::copy(export.to, readers) })
    }
}

/// What a file of the copy is made from.
pub enum MadeFrom {
    Schema(FileId),
    /// The options beside a schema, without which a generator would silently write other code.
    Options(PathBuf),
}

pub struct Contents<'a> {
    pub workspace: &'a Workspace,
    pub run: Run,
    /// By path below the folder.
    pub(super) files: BTreeMap<String, MadeFrom>,
}

impl<'a> Contents<'a> {
    pub fn new(workspace: &'a Workspace, export: &Export, request: &CopyOptions, progress: &dyn Progress) -> Self {
        let policy = Policy { allowed: request.allowed.clone(), ..Policy::default() };
        Self::of_run(workspace, export, execute(workspace, &[request.step(export)], &policy, progress))
    }

    /// `run` is of steps that end with [`CopyOptions::step`].
    pub fn of_run(workspace: &'a Workspace, export: &Export, run: Run) -> Self {
        let mut contents = Self { workspace, run, files: BTreeMap::new() };
        let import_paths = ImportPaths::of(workspace);
        for (id, names) in workspace.project.ids().zip(&import_paths.of_targets) {
            let options = workspace.project.targets[id.0].path.with_extension(OPTIONS_EXTENSION);
            let has_options = disk::exists(&options);
            for name in names {
                contents.add(name.clone(), MadeFrom::Schema(id));
                if has_options {
                    let name = paths::with_slashes(&Path::new(name).with_extension(OPTIONS_EXTENSION));
                    contents.add(name, MadeFrom::Options(options.clone()));
                }
            }
        }
        contents.run.findings.extend(import_paths.findings(workspace, |edition| export.to.of(edition) == edition));
        contents
    }

    /// Those of the whole copy, and then those of each file.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.run.findings.iter().chain(self.run.files.iter().flat_map(|file| &file.findings))
    }

    fn add(&mut self, name: String, origin: MadeFrom) {
        let error = match self.files.get(&name) {
            _ if !record::is_allowed(&name) => Diagnostic::error(
                Code::Usage,
                format!("its copy would be called {name:?}, which is not the plain path of a .proto file"),
                "rename it, correct its import root, or leave it out with `--exclude`",
            ),
            Some(other) if self.text(other).is_ok_and(|text| Ok(text) == self.text(&origin)) => return,
            Some(other) => Diagnostic::error(
                Code::Usage,
                format!("this file and {} would both be copied to {name}", paths::shown(self.source(other))),
                "name the import root with `-I`, or export each root to a folder of its own",
            ),
            None => {
                self.files.insert(name, origin);
                return;
            }
        };
        self.run.findings.push(Finding::in_file(paths::shown(self.source(&origin)), error));
    }

    pub(super) fn source<'b>(&'b self, origin: &'b MadeFrom) -> &'b Path {
        match origin {
            MadeFrom::Schema(id) => &self.workspace.project.targets[id.0].path,
            MadeFrom::Options(path) => path,
        }
    }

    pub(super) fn text(&self, origin: &MadeFrom) -> Result<Vec<u8>, Finding> {
        match origin {
            MadeFrom::Schema(id) => self.text_of(*id),
            MadeFrom::Options(path) => disk::read(path),
        }
    }

    /// The text of a target's copy.
    pub fn text_of(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        Ok(self.run.files[id.0].patch.apply(&self.workspace.sources.original(id)?))
    }
}
