//! Checks that a change to what one file exports breaks none of the files that import it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::library::Library;
use super::run::{FileResult, Round};
use crate::diagnostic::{Code, Diagnostic};
use crate::features::{self, Model};
use crate::finding::Finding;
use crate::schema::{FileId, Found, Imports, Interface, Scope};
use crate::syntax::Document;
use crate::validate;

/// The library as it will be once some files have new interfaces.
struct After<'a> {
    library: &'a Library,
    interfaces: BTreeMap<FileId, Arc<Interface>>,
}

impl Imports for After<'_> {
    fn find(&self, from: &Interface, path: &str) -> Found {
        match self.library.find(from, path) {
            Found::File(file) => Found::File(self.interfaces.get(&file.id).cloned().unwrap_or(file)),
            other => other,
        }
    }

    fn document(&self, file: FileId) -> Option<Document> {
        self.library.document(file)
    }
}

impl Round<'_> {
    /// Where the step closes, opens or hides a type, checks the files that can see it, in every root.
    pub fn check_importers(&self, results: &mut BTreeMap<FileId, FileResult>) {
        let (workspace, library) = (self.workspace, &self.workspace.library);
        let proposed = |results: &BTreeMap<FileId, FileResult>, sound_only: bool| -> BTreeMap<FileId, Arc<Interface>> {
            let kept = results.iter().filter(|(_, result)| !sound_only || !result.is_refused());
            kept.filter_map(|(&id, result)| Some((id, result.interface.clone()?))).collect()
        };
        let mut after = After { library, interfaces: proposed(results, false) };
        if after.interfaces.is_empty() {
            return;
        }
        let sees = |id: FileId| -> Vec<FileId> {
            let scope = library.interface(id).map(|interface| Scope::new(interface, library));
            scope
                .iter()
                .flat_map(|scope| scope.files().skip(1))
                .map(|file| file.id)
                .filter(|id| after.interfaces.contains_key(id))
                .collect()
        };
        let importers: BTreeMap<FileId, Vec<FileId>> = workspace
            .possible_importers()
            .into_iter()
            .map(|id| (id, sees(id)))
            .filter(|(_, seen)| !seen.is_empty())
            .collect();

        // A file that was refused only for what its imports still were gets another try.
        let retried: Vec<FileId> =
            importers.keys().copied().filter(|id| results.get(id).is_some_and(FileResult::is_refused)).collect();
        results.extend(self.process(&retried, &after).filter(|(_, result)| !result.is_refused()));
        let ids: Vec<FileId> = importers.keys().copied().collect();
        loop {
            after.interfaces = proposed(results, true);
            let broken = self.breakages(&ids, results, &after);
            let mut refused_more = false;
            for (id, errors) in ids.iter().zip(broken).filter(|(_, errors)| !errors.is_empty()) {
                // With nothing to blame among its imports, the file relied on one that has been refused.
                let culprits: Vec<FileId> =
                    importers[id].iter().copied().filter(|seen| after.interfaces.contains_key(seen)).collect();
                for culprit in if culprits.is_empty() { vec![*id] } else { culprits } {
                    if let Some(result) = results.get_mut(&culprit) {
                        refused_more |= !result.is_refused();
                        result.findings.extend(errors.iter().cloned());
                    }
                }
            }
            if !refused_more || !self.policy.keep_going {
                return;
            }
        }
    }

    /// For each of `ids`, what protoc would reject in it after the step and does not now.
    fn breakages(&self, ids: &[FileId], results: &BTreeMap<FileId, FileResult>, after: &After) -> Vec<Vec<Finding>> {
        let broken = self.workspace.each(ids, self.progress, |subject, locator| {
            let own = subject.scope.own();
            let patch = results.get(&own.id).filter(|result| result.changes()).map(|result| &result.patch);
            let revised =
                patch.and_then(|patch| Document::parse(patch.apply(&self.workspace.original(own.id).ok()?)).ok());
            let document = revised.as_ref().unwrap_or(subject.document);
            let scope = Scope::new(Arc::new(features::interface(own.id, own.name.clone(), &document.outline)), after);
            let mut errors = validate::errors(&Model::new(document, &scope, &subject.catalog), after);
            if !errors.is_empty() {
                let existing: BTreeSet<String> =
                    subject.valid_model().err().into_iter().flatten().map(|error| error.message).collect();
                errors.retain(|error| !existing.contains(&error.message));
            }
            Ok(locator.locate_all(errors.into_iter().map(|error| {
                let message =
                    format!("a change to a file that it imports would make protoc reject this one: {}", error.message);
                let span = error.span.map(|span| patch.map_or(span, |patch| patch.old_span(span)));
                Diagnostic {
                    span,
                    ..Diagnostic::error(
                        Code::WouldBreak,
                        message,
                        "change this file first, or leave that type out with `--match`",
                    )
                }
            })))
        });
        broken.into_iter().map(Result::unwrap_or_default).collect()
    }
}
