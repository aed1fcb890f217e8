//! How sure it is that an import means a file, and telling the user of those that were guessed.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{SourceFile, paths};
use crate::finding::Finding;
use crate::words::some_of;

/// A file that an import could mean.
pub struct Match {
    pub file: SourceFile,
    pub root: RootKind,
}

/// Why a folder is taken for an import root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RootKind {
    /// `-I`, the settings or a buf module say so, or the file is built in.
    Named,
    /// It is among the paths of the run.
    Given,
    /// It is above the importer.
    Above,
    /// It is anywhere in the repository.
    Searched,
}

impl RootKind {
    pub fn is_guess(self) -> bool {
        self >= Self::Above
    }
}

/// The guessed roots that are above an importer, and the files that were found by searching.
#[derive(Default)]
pub struct Guesses(Mutex<BTreeSet<(RootKind, String)>>);

impl Guesses {
    /// Notes that `import` was taken to mean `found`.
    pub fn record(&self, import: &str, found: &Match) {
        let name = match found.root {
            RootKind::Named | RootKind::Given => return,
            RootKind::Above => match found.file.path.ancestors().nth(Path::new(import).components().count()) {
                // The current folder is protoc's own default.
                Some(root) if root != paths::current() => paths::shown(root),
                _ => return,
            },
            RootKind::Searched => found.file.name.clone(),
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert((found.root, name));
    }

    pub fn findings(&self) -> Vec<Finding> {
        let guesses = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let of = |kind: RootKind| guesses.iter().filter(move |(root, _)| *root == kind).map(|(_, name)| name);
        let remedy = "if your compiler reads another file, name the import roots with `-I` or in protolift.toml";
        let note = |message: String| Diagnostic::note(Code::Assumed, message).with_remedy(remedy);
        let searched = of(RootKind::Searched).map(|file| {
            Finding::in_file(
                file,
                note("assuming that an import means this file, which a search of the repository found".to_owned()),
            )
        });
        let above: Vec<&String> = of(RootKind::Above).collect();
        let roots =
            (!above.is_empty()).then(|| note(format!("assuming that imports start from {}", some_of(&above, 5))));
        searched.chain(roots.map(Finding::from)).collect()
    }
}
