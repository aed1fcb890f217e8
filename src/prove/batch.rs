//! Groups schemas for one start of a compiler, which cannot take two files of one name or two symbols of one name.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_64;

use super::compilers::Compiler;
use super::plan::{Plan, Suite};
use super::snapshot::{Schema, Subject, Tree, When};
use crate::engine::schema::{FileId, qualify};

/// Their paths have to fit on a command line, which has 8,191 characters where the compiler is a `.cmd` file.
const MOST_SCHEMAS: usize = if cfg!(windows) { 40 } else { 400 };
/// A compiler holds all that it generates in memory, which grows with the symbols.
const MOST_SYMBOLS: usize = 3000;
/// Below this, a second start of the compiler costs more than a second thread gains.
const FEWEST_SYMBOLS: usize = 100;

pub struct Batch<'a> {
    pub number: usize,
    pub suite: &'a Suite<'a>,
    pub schemas: Vec<&'a Schema>,
    /// The buf workspaces that the schemas are compiled in. Without them, the batch has a folder of its own.
    pub buf_workspaces: Option<[&'a Path; 2]>,
    /// An import of the old files that is nowhere to be found, so that they cannot be compiled.
    pub missing_import: Option<&'a str>,
    closures: [Closure<'a>; 2],
    weight: usize,
}

/// Some files with all that they import.
#[derive(Default)]
struct Closure<'a> {
    files: FxHashMap<&'a str, FileId>,
    /// Hashes of their full names.
    symbols: FxHashSet<u64>,
}

impl<'a> Closure<'a> {
    /// What has to be added for `schema`, unless that clashes with what is there.
    fn additions(&self, tree: &'a Tree, schema: &'a Schema, when: When) -> Option<Self> {
        let mut added = Self::default();
        let mut pending: Vec<(&str, FileId)> = vec![(&schema.at(when).import_path, schema.at(when).id)];
        while let Some((path, id)) = pending.pop() {
            match self.files.get(path) {
                Some(&known) if known != id => return None,
                None if !added.files.contains_key(path) => added.files.insert(path, id),
                _ => continue,
            };
            pending.extend(tree.imports[&id].iter().filter_map(|import| Some((import.path.as_str(), import.file?))));
            if let Ok(interface) = tree.side.workspace.sources.interface(id) {
                added
                    .symbols
                    .extend(interface.names().map(|name| xxh3_64(qualify(&interface.package, name).as_bytes())));
            }
        }
        if added.symbols.is_disjoint(&self.symbols) { Some(added) } else { None }
    }
}

impl<'a> Batch<'a> {
    /// The schemas and all that they import, by import path.
    pub fn files(&self, when: When) -> impl Iterator<Item = (&'a str, FileId)> {
        self.closures[when as usize].files.iter().map(|(&path, &id)| (path, id))
    }

    /// What `schema` adds to the old and the new files, unless it clashes with them.
    fn additions(&self, subject: &'a Subject, schema: &'a Schema) -> Option<[Closure<'a>; 2]> {
        let additions = When::BOTH.map(|when| self.closures[when as usize].additions(subject.tree(when), schema, when));
        let clashes = self.suite.is_divisible() && additions.iter().any(Option::is_none);
        if clashes { None } else { Some(additions.map(Option::unwrap_or_default)) }
    }

    fn add(&mut self, subject: &Subject, schema: &'a Schema, additions: [Closure<'a>; 2]) {
        for (closure, added) in self.closures.iter_mut().zip(additions) {
            closure.files.extend(added.files);
            closure.symbols.extend(added.symbols);
        }
        self.weight += weight(subject, schema);
        self.schemas.push(schema);
    }
}

fn weight(subject: &Subject, schema: &Schema) -> usize {
    let sources = &subject.tree(When::After).side.workspace.sources;
    1 + sources.interface(schema.at(When::After).id).map_or(0, |interface| interface.names().count())
}

/// For each old file that imports one that cannot be found, however indirectly, that import.
fn missing_imports<'a>(tree: &'a Tree) -> FxHashMap<FileId, &'a str> {
    let mut importers: FxHashMap<FileId, Vec<FileId>> = FxHashMap::default();
    let mut pending: Vec<(FileId, &str)> = Vec::new();
    for (&id, imports) in &tree.imports {
        for import in imports {
            match import.file {
                Some(file) => importers.entry(file).or_default().push(id),
                None => pending.push((id, &import.path)),
            }
        }
    }
    pending.sort_unstable();
    let mut missing: FxHashMap<FileId, &str> = FxHashMap::default();
    while let Some((id, path)) = pending.pop() {
        if let Entry::Vacant(place) = missing.entry(id) {
            place.insert(path);
            pending.extend(importers.get(&id).into_iter().flatten().map(|&importer| (importer, path)));
        }
    }
    missing
}

/// The tops of the workspace that buf would compile `schema` in, before and after.
fn buf_workspaces<'a>(subject: &Subject, suite: &Suite, schema: &'a Schema) -> Option<[&'a Path; 2]> {
    match &schema.buf_workspaces {
        Some(tops) => Some(tops.each_ref().map(PathBuf::as_path)),
        None => subject.as_module(schema, suite.job.as_ref()?.implicit_module.as_ref()?),
    }
}

/// The batches of every suite, the largest first.
pub fn form<'a>(subject: &'a Subject, plan: &'a Plan, schemas: &[Schema]) -> Vec<Batch<'a>> {
    let total: usize = schemas.iter().map(|schema| weight(subject, schema)).sum();
    let share = total.div_ceil(2 * rayon::current_num_threads()).clamp(FEWEST_SYMBOLS, MOST_SYMBOLS);
    let missing = missing_imports(subject.tree(When::Before));
    let mut batches: Vec<Batch> = Vec::new();
    for suite in &plan.suites {
        let (first, is_for_buf) = (batches.len(), matches!(suite.compiler.as_deref(), Some(Compiler::Buf(_))));
        // buf uses every core by itself, so more batches would only compile their common imports again.
        let most_weight = if is_for_buf { MOST_SYMBOLS } else { share };
        for &schema in &suite.schemas {
            let buf_workspaces = if is_for_buf { buf_workspaces(subject, suite, schema) } else { None };
            // In a workspace, buf may have the import from a dependency.
            let missing_import =
                if buf_workspaces.is_some() { None } else { missing.get(&schema.at(When::Before).id).copied() };
            let may_take = |batch: &&mut Batch| {
                let has_room = batch.schemas.len() < MOST_SCHEMAS && batch.weight < most_weight;
                (batch.buf_workspaces, batch.missing_import) == (buf_workspaces, missing_import)
                    && (has_room || !suite.is_divisible())
            };
            let mut candidates = batches[first..].iter_mut().filter(may_take);
            if let Some((additions, batch)) = candidates.find_map(|it| Some((it.additions(subject, schema)?, it))) {
                batch.add(subject, schema, additions);
            } else {
                let (number, schemas, closures) = (batches.len() + 1, Vec::new(), Default::default());
                let mut batch = Batch { number, suite, schemas, buf_workspaces, missing_import, closures, weight: 0 };
                batch.add(subject, schema, batch.additions(subject, schema).unwrap_or_default());
                batches.push(batch);
            }
        }
    }
    batches.sort_by_key(|batch| Reverse(batch.weight));
    batches
}
