//! Reads every file in every root, to learn who uses what.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::walk::{Excludes, Purpose, walk};
use super::{Progress, Workspace, paths};
use crate::analysis::graph::{Digest, Graph};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::finding::Finding;
use crate::schema::FileId;
use crate::words::{count, join};

pub struct Survey {
    pub graph: Graph,
    /// Where it looked, and the files that it could not read.
    pub findings: Vec<Finding>,
}

impl Workspace {
    /// The outermost of the folders that may hold an importer of a target.
    fn importer_roots(&self) -> Vec<PathBuf> {
        let mut folders: Vec<(FileId, &Path)> =
            self.ids().zip(&self.targets).map(|(id, target)| (id, target.folder())).collect();
        folders.dedup_by_key(|(_, folder)| *folder);
        let package = |id: FileId| self.library.interface(id).map(|file| file.package.clone()).unwrap_or_default();
        let roots: BTreeSet<PathBuf> = folders
            .into_iter()
            .flat_map(|(id, it)| self.library.roots.searched_for_importers(it, &package(id)))
            .collect();
        let mut outermost: Vec<PathBuf> = roots.into_iter().collect();
        outermost.dedup_by(|later, first| later.starts_with(first));
        outermost
    }

    fn files_in(&self, roots: &[PathBuf], purpose: Purpose) -> BTreeSet<FileId> {
        let files = roots.iter().filter(|root| root.is_dir()).flat_map(|root| walk(root, purpose.clone()).protos);
        self.ids().chain(files.map(|file| self.library.add(file))).collect()
    }

    /// The targets, and every other file in their roots.
    pub(super) fn possible_importers(&self) -> BTreeSet<FileId> {
        self.files_in(&self.importer_roots(), Purpose::Importers)
    }

    pub fn survey(&self, progress: &dyn Progress) -> Result<Survey, Finding> {
        let roots = self.importer_roots();
        let mut seen = self.files_in(&roots, Purpose::Importers);
        let scope = format!(
            "only importers among the {} in {} are known; any elsewhere may use more",
            count(seen.len(), "file"),
            join(roots.iter().map(|root| paths::shown(root)))
        );
        let mut findings: Vec<Finding> = vec![Diagnostic::note(Code::Assumed, scope).into()];
        let (mut digests, mut unread) = (Vec::<Digest>::new(), Vec::<(FileId, Finding)>::new());
        let mut pending: Vec<FileId> = seen.iter().copied().collect();
        while !pending.is_empty() {
            pending.iter().for_each(|&id| self.library.expect(id));
            let read = self.each(&pending, progress, |unit, locator| {
                let warnings = unit.import_problems().filter(|_| unit.scope.own().id.0 < self.targets.len());
                let warnings = warnings.map(|it| Diagnostic {
                    remedy: Some("its types are not counted; `-I` says where it is".to_owned()),
                    severity: Severity::Warning,
                    ..it
                });
                Ok((Digest::new(&unit.model(), &self.library, locator), locator.locate_all(warnings)))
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
            if unread.is_empty() { BTreeSet::new() } else { self.files_in(&roots, Purpose::Project) },
            Excludes::new(&self.setup)?,
        );
        for (id, mut finding) in unread {
            let error = &mut finding.diagnostic;
            error.message = format!("cannot tell which types this file uses: {}", error.message);
            error.remedy = error.remedy.take().map(|remedy| remedy + "; `--exclude` passes over it");
            if !kept.contains(&id) || excludes.matches(&self.library.file(id).path, false) {
                (error.severity, error.remedy) =
                    (Severity::Warning, Some("`--keep` protects the types that it uses".to_owned()));
            }
            findings.push(finding);
        }
        Ok(Survey { graph: Graph::new(digests), findings })
    }
}
