//! Whether the project's tools are ready for the files that a run changes.

mod assumptions;
pub mod bazel;
mod build;
mod quirks;
mod shipped_copies;
mod verdicts;

use std::collections::BTreeSet;

pub use assumptions::assumptions;
pub use quirks::{refusals, warnings};
pub use verdicts::ToolVerdict;

use super::footprint::Footprint;
use super::results::FileResult;
use super::workspace::Workspace;
use crate::disk::SourceFile;
use crate::features::Language;
use crate::finding::Finding;
use crate::project::{Project, Toolset};
use crate::schema::FileId;
use crate::syntax::Edition;
use crate::toolchain::required_protoc;

#[derive(Default)]
pub struct Readiness {
    /// What keeps the project from building at the new edition. The message of each says what to do.
    pub blockers: Vec<Finding>,
    /// Edits that the build files need along with the schemas.
    pub edits: Vec<Finding>,
    /// What could not be told.
    pub doubts: Vec<Finding>,
    pub verdicts: Vec<ToolVerdict>,
    /// The oldest protoc that compiles the changed files and generates their languages.
    pub protoc: Option<u64>,
    /// A later one that a language needs which only file options hint at.
    pub protoc_for_hint: Option<(Language, u64)>,
}

impl Readiness {
    /// Everything that has to change before the project builds.
    pub fn steps(&self) -> impl Iterator<Item = &Finding> {
        self.blockers.iter().chain(&self.edits)
    }
}

/// A file that a run rewrites, or would if none of its tools objected.
#[derive(Clone, Copy)]
pub struct ChangedFile<'a> {
    pub id: FileId,
    pub file: &'a SourceFile,
    pub edition: Edition,
    pub footprint: &'a Footprint,
    pub is_refused: bool,
}

impl ChangedFile<'_> {
    fn import_paths(&self) -> Vec<&'static str> {
        self.footprint.imports.iter().map(|(path, _)| *path).collect()
    }
}

pub fn changed_files<'a>(project: &'a Project, results: &'a [FileResult]) -> Vec<ChangedFile<'a>> {
    let changed = project.ids().zip(results).filter_map(|(id, result)| {
        let (edition, footprint) = result.edition.zip(result.footprint.as_deref())?;
        Some(ChangedFile { id, file: &project.targets[id.0], edition, footprint, is_refused: result.is_refused() })
    });
    changed.collect()
}

/// The files of each toolset, in the order of their first.
fn by_toolset<'a>(changed: &[ChangedFile<'a>]) -> Vec<(&'a Toolset, Vec<ChangedFile<'a>>)> {
    let mut groups: Vec<(&Toolset, Vec<ChangedFile>)> = Vec::new();
    for file in changed {
        let toolset: &Toolset = &file.footprint.toolset;
        match groups.iter_mut().rfind(|(known, _)| std::ptr::eq(*known, toolset)) {
            Some((_, files)) => files.push(*file),
            None => groups.push((toolset, vec![*file])),
        }
    }
    groups
}

/// The latest edition of `files`, and the feature files that any of them imports.
fn demands(files: &[ChangedFile]) -> (Edition, Vec<&'static str>) {
    let imports: BTreeSet<&str> = files.iter().flat_map(ChangedFile::import_paths).collect();
    (files.iter().map(|file| file.edition).max().unwrap_or(Edition::Proto2), imports.into_iter().collect())
}

pub fn assess(workspace: &Workspace, changed: &[ChangedFile]) -> Readiness {
    let verdicts = verdicts::of_tools(workspace, changed);
    let blockers =
        [verdicts::blockers(&verdicts), shipped_copies::outdated(workspace, changed), build::blockers(changed)];
    Readiness {
        blockers: blockers.concat(),
        edits: bazel::edits(&workspace.project, changed),
        doubts: verdicts::doubt(&verdicts).into_iter().collect(),
        verdicts,
        ..of_compiler(changed)
    }
}

/// Only which protoc the files need.
pub fn of_compiler(changed: &[ChangedFile]) -> Readiness {
    let mut protoc: Option<u64> = None;
    let mut hints: Vec<(Language, u64)> = Vec::new();
    for (toolset, files) in by_toolset(changed) {
        let (edition, imports) = demands(&files);
        let (shown, hinted): (Vec<Language>, Vec<Language>) =
            toolset.likely_languages().iter().partition(|&&it| toolset.shows(it));
        protoc = protoc.max(required_protoc(edition, &shown, &imports));
        hints.extend(hinted.into_iter().filter_map(|it| Some((it, required_protoc(edition, &[it], &imports)?))));
    }
    let protoc_for_hint = hints.into_iter().max_by_key(|(_, needs)| *needs).filter(|(_, needs)| Some(*needs) > protoc);
    Readiness { protoc, protoc_for_hint, ..Readiness::default() }
}
