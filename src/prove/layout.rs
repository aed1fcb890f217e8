//! Where the old and the new files are in the scratch folder.
//!
//! A batch gets one import root, in which each file is at its import path. A buf workspace is copied whole instead,
//! with its configuration, since managed mode and dependencies go by its modules. So is a folder that a
//! template makes a module of.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::batch::Batch;
use super::snapshot::{Schema, Subject, When};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::review::BUF_FILES;
use crate::system::disk::scratch::Scratch;
use crate::system::disk::{self, Purpose, walk};

/// Without a configuration, buf would look for one further up.
const PLAIN_MODULE: &[u8] = b"version: v1\n";

pub struct Layout<'a> {
    pub subject: &'a Subject<'a>,
    pub scratch: &'a Scratch,
    /// The copy of each buf workspace, by the top of the original; before, then after.
    copies: [BTreeMap<&'a Path, PathBuf>; 2],
}

impl<'a> Layout<'a> {
    /// Copies the buf workspaces that `batches` are compiled in.
    pub fn new(subject: &'a Subject, batches: &[Batch<'a>], scratch: &'a Scratch) -> Result<Self, Finding> {
        let mut layout = Self { subject, scratch, copies: Default::default() };
        for when in When::BOTH {
            let mut needed: BTreeMap<&Path, BTreeSet<FileId>> = BTreeMap::new();
            for (batch, tops) in batches.iter().filter_map(|batch| Some((batch, batch.buf_workspaces?))) {
                needed.entry(tops[when as usize]).or_default().extend(batch.files(when).map(|(_, id)| id));
            }
            for (number, (top, files)) in (1..).zip(needed) {
                let copy = scratch.root().join(format!("workspace-{number}")).join(when.folder());
                layout.copy_workspace(when, top, &copy, files)?;
                layout.copies[when as usize].insert(top, copy);
            }
        }
        Ok(layout)
    }

    /// `needed` are files to copy even if no search finds them.
    fn copy_workspace(&self, when: When, top: &Path, copy: &Path, needed: BTreeSet<FileId>) -> Result<(), Finding> {
        let side = self.subject.tree(when).side;
        let (sources, configs) = (&side.workspace.sources, &side.workspace.project.roots.configs);
        let mut files: BTreeMap<PathBuf, FileId> = needed.into_iter().map(|id| (sources.file(id).path, id)).collect();
        let config = configs.at(top)?;
        let mut roots: Vec<&Path> = config.modules.iter().map(|module| module.root.as_path()).collect();
        if config.workspace.is_none() {
            roots.push(top);
            self.scratch.write(&copy.join("buf.yaml"), PLAIN_MODULE)?;
        }
        for file in roots.into_iter().flat_map(|root| walk(root, Purpose::Importers).protos) {
            if !config.excludes(&file.path) {
                files.insert(file.path.clone(), sources.add(file));
            }
        }
        let moved = |path: &Path| path.strip_prefix(top).ok().map(|below| copy.join(below));
        files.into_par_iter().try_for_each(|(path, id)| match moved(&path) {
            Some(place) => self.scratch.write(&place, &side.text(id)?),
            None => Ok(()),
        })?;
        let folders: BTreeSet<&Path> = config.modules.iter().flat_map(|module| module.root.ancestors()).collect();
        for path in folders.iter().flat_map(|folder| BUF_FILES.map(|name| folder.join(name))) {
            if disk::is_file(&path)
                && let Some(place) = moved(&path)
            {
                self.scratch.write(&place, &disk::read(&path)?)?;
            }
        }
        Ok(())
    }

    /// The folder for all that belongs to `batch` alone.
    pub fn folder(&self, batch: &Batch) -> PathBuf {
        self.scratch.root().join(format!("batch-{}", batch.number))
    }

    /// Writes the files of a batch that is in no buf workspace.
    pub fn write(&self, batch: &Batch) -> Result<(), Finding> {
        if batch.buf_workspaces.is_some() {
            return Ok(());
        }
        for when in When::BOTH {
            let (side, root) = (self.subject.tree(when).side, self.root(batch, when));
            for (path, id) in batch.files(when).filter(|&(_, id)| !side.is_supplied(id)) {
                self.scratch.write(&root.join(path), &side.text(id)?)?;
            }
            self.scratch.write(&root.join("buf.yaml"), PLAIN_MODULE)?;
        }
        Ok(())
    }

    /// The import root or the buf workspace that `batch` is compiled in.
    pub fn root(&self, batch: &Batch, when: When) -> PathBuf {
        match batch.buf_workspaces {
            Some(tops) => self.copies[when as usize][tops[when as usize]].clone(),
            None => self.folder(batch).join(when.folder()),
        }
    }

    pub fn path(&self, batch: &Batch, schema: &Schema, when: When) -> PathBuf {
        let version = schema.at(when);
        let in_workspace = batch.buf_workspaces.and_then(|tops| version.path.strip_prefix(tops[when as usize]).ok());
        self.root(batch, when).join(in_workspace.unwrap_or(Path::new(&version.import_path)))
    }

    /// The places in the copy of the batch's buf workspace of those `paths` that are in the project's.
    pub fn in_copy(&self, batch: &Batch, paths: &[PathBuf], when: When) -> Vec<PathBuf> {
        let below = paths.iter().filter_map(|path| path.strip_prefix(batch.buf_workspaces?[When::After as usize]).ok());
        below.map(|path| self.root(batch, when).join(path)).collect()
    }
}
