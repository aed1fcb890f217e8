//! Reads every file in every root, to learn who uses what.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::workspace::Workspace;
use crate::engine::analysis::graph::{Digest, Graph};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::words::{count, join};
use crate::system::disk::{self, Purpose, paths, walk};
use crate::workspace::project::Project;
use crate::workspace::sources::{Progress, Sources};

pub struct Survey {
    pub graph: Graph,
    /// Where it looked, and the files that it could not read.
    pub findings: Vec<Finding>,
}

/// The outermost of the folders that may hold an importer of a target.
fn importer_roots(project: &Project, sources: &Sources) -> Vec<PathBuf> {
    let mut folders: Vec<(FileId, &Path)> =
        project.ids().zip(&project.targets).map(|(id, target)| (id, target.folder())).collect();
    folders.dedup_by_key(|(_, folder)| *folder);
    let package = |id: FileId| sources.interface(id).map(|file| file.package.clone()).unwrap_or_default();
    let roots: BTreeSet<PathBuf> =
        folders.into_iter().flat_map(|(id, it)| project.roots.searched_for_importers(it, &package(id))).collect();
    let mut outermost: Vec<PathBuf> = roots.into_iter().collect();
    outermost.dedup_by(|later, first| later.starts_with(first));
    outermost
}

fn files_in(project: &Project, sources: &Sources, roots: &[PathBuf], purpose: Purpose) -> BTreeSet<FileId> {
    let files = roots.iter().filter(|root| disk::is_folder(root)).flat_map(|root| walk(root, purpose.clone()).protos);
    project.ids().chain(files.map(|file| sources.add(file))).collect()
}

/// The targets, and every other file in their roots.
pub fn possible_importers(project: &Project, sources: &Sources) -> BTreeSet<FileId> {
    files_in(project, sources, &importer_roots(project, sources), Purpose::Importers)
}

pub fn survey(workspace: &Workspace, progress: &dyn Progress) -> Result<Survey, Finding> {
    let Workspace { project, sources } = workspace;
    let roots = importer_roots(project, sources);
    let mut seen = files_in(project, sources, &roots, Purpose::Importers);
    let scope = format!(
        "only importers among the {} in {} are known; any elsewhere may use more",
        count(seen.len(), "file"),
        join(roots.iter().map(|root| paths::shown(root)))
    );
    let mut findings: Vec<Finding> = vec![Diagnostic::note(Code::Assumed, scope).into()];
    let (mut digests, mut unread) = (Vec::<Digest>::new(), Vec::<(FileId, Finding)>::new());
    let mut pending: Vec<FileId> = seen.iter().copied().collect();
    while !pending.is_empty() {
        pending.iter().for_each(|&id| sources.expect(id));
        let read = sources.each(&pending, progress, |unit, locator| {
            let digest = Digest::new(&unit.model(), sources, locator);
            if !project.is_target(unit.scope.own().id) {
                return Ok((digest, Vec::new()));
            }
            let warnings = unit.import_problems().map(|it| Diagnostic {
                remedy: Some("its types are not counted; `-I` says where it is".to_owned()),
                severity: Severity::Warning,
                ..it
            });
            Ok((digest, locator.locate_all(warnings)))
        });
        let mut next: Vec<FileId> = Vec::new();
        for (&id, result) in pending.iter().zip(read) {
            match result {
                Ok((digest, warnings)) => {
                    next.extend(digest.needed_files().filter(|&import| seen.insert(import)));
                    digests.push(digest);
                    findings.extend(warnings);
                }
                Err(errors) => unread.extend(errors.into_iter().map(|error| (id, error))),
            }
        }
        pending = next;
    }

    // A file that is ignored or excluded still counts as a user, but is not worth stopping for.
    let (kept, excludes) = (
        if unread.is_empty() { BTreeSet::new() } else { files_in(project, sources, &roots, Purpose::Project) },
        project.setup.excludes()?,
    );
    for (id, mut finding) in unread {
        let error = &mut finding.diagnostic;
        error.message = format!("cannot tell which types this file uses: {}", error.message);
        // The remedies for these two name the flag already.
        if !matches!(error.code, Code::Syntax | Code::Limit) {
            error.remedy = error.remedy.take().map(|remedy| remedy + "; `--exclude` passes over it");
        }
        if !kept.contains(&id) || excludes.matches(&sources.file(id).path, false) {
            (error.severity, error.remedy) =
                (Severity::Warning, Some("`--keep` protects the types that it uses".to_owned()));
        }
        findings.push(finding);
    }
    Ok(Survey { graph: Graph::new(digests), findings })
}
