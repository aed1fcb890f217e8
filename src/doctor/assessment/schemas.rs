//! The files that are assessed, and what they ask of their tools.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::engine::constructs::Construct;
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::system::disk::SourceFile;
use crate::workspace::project::{Export, Project, Toolset};
use crate::workspace::run::file_result::FileResult;
use crate::workspace::run::footprint::Footprint;

/// A file that a run rewrites, or would if none of its tools objected.
#[derive(Clone, Copy)]
pub struct ChangedFile<'a> {
    pub id: FileId,
    pub file: &'a SourceFile,
    pub edition: Edition,
    pub footprint: &'a Footprint,
    pub is_refused: bool,
}

pub fn changed_files<'a>(project: &'a Project, results: &'a [FileResult]) -> Vec<ChangedFile<'a>> {
    let changed = project.ids().zip(results).filter_map(|(id, result)| {
        let (edition, footprint) = result.edition.zip(result.footprint.as_deref())?;
        Some(ChangedFile { id, file: &project.targets[id.0], edition, footprint, is_refused: result.is_refused() })
    });
    changed.collect()
}

/// The files of each toolset, in the order of their first.
pub fn by_toolset<'a>(changed: &[ChangedFile<'a>]) -> Vec<(&'a Toolset, Vec<ChangedFile<'a>>)> {
    let mut groups: Vec<(&Toolset, Vec<ChangedFile>)> = Vec::new();
    let mut places: FxHashMap<*const Toolset, usize> = FxHashMap::default();
    for file in changed {
        let toolset: &Toolset = &file.footprint.toolset;
        let place = *places.entry(toolset).or_insert(groups.len());
        match groups.get_mut(place) {
            Some((_, files)) => files.push(*file),
            None => groups.push((toolset, vec![*file])),
        }
    }
    groups
}

/// What some files ask of a tool that reads them all.
#[derive(Clone)]
pub struct Demand {
    /// The latest of theirs.
    pub edition: Edition,
    /// The feature files that any of them imports.
    imports: BTreeSet<&'static str>,
    /// What is respelt in any of them.
    pub constructs: BTreeSet<Construct>,
    pub first: FileId,
}

impl Demand {
    /// There is at least one of `files`.
    pub fn of(files: &[ChangedFile]) -> Self {
        Self {
            edition: files.iter().map(|file| file.edition).max().unwrap_or(Edition::Proto2),
            imports: files.iter().flat_map(|file| &file.footprint.imports).map(|(path, _)| *path).collect(),
            constructs: files.iter().flat_map(|file| &file.footprint.respelt).map(|it| it.construct).collect(),
            first: files[0].id,
        }
    }

    /// What they ask of a tool that reads their copy in `export`, if it reads one.
    pub fn through(&self, export: Option<&Export>) -> Self {
        match export.map(|export| export.to.of(self.edition)) {
            Some(edition) if edition.is_legacy() && !self.edition.is_legacy() => {
                Self { edition, imports: BTreeSet::new(), constructs: BTreeSet::new(), first: self.first }
            }
            edition => Self { edition: edition.unwrap_or(self.edition), ..self.clone() },
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.edition = self.edition.max(other.edition);
        self.imports.extend(&other.imports);
        self.constructs.extend(&other.constructs);
    }

    pub fn imports(&self) -> Vec<&'static str> {
        self.imports.iter().copied().collect()
    }
}
