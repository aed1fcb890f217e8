//! How sure it is that an import means a file, and telling the user of those that were guessed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::memo::locked;
use crate::engine::words::some_of;
use crate::system::disk::{SourceFile, paths};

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

/// A root that was guessed to be above an importer, or a file that was found by searching.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Guess {
    kind: RootKind,
    name: String,
    /// The folder of the file that the import was taken to mean.
    leads_to: PathBuf,
}

/// By the folder of the importer.
#[derive(Default)]
pub struct Guesses(Mutex<BTreeMap<PathBuf, BTreeSet<Guess>>>);

impl Guesses {
    /// Notes that `import` in a file of `folder` was taken to mean `found`.
    pub fn record(&self, folder: &Path, import: &str, found: &Match) {
        let name = match found.root {
            RootKind::Named | RootKind::Given => return,
            RootKind::Above => match found.file.path.ancestors().nth(Path::new(import).components().count()) {
                // The current folder is protoc's own default.
                Some(root) if root != paths::current() => paths::shown(root),
                _ => return,
            },
            RootKind::Searched => found.file.name.clone(),
        };
        let guess = Guess { kind: found.root, name, leads_to: found.file.folder().to_owned() };
        locked(&self.0).entry(folder.to_owned()).or_default().insert(guess);
    }

    /// Of the guesses that bear on `targets`. How other files find their imports is nothing to this run.
    pub fn findings(&self, targets: &[SourceFile]) -> Vec<Finding> {
        let by_folder = locked(&self.0);
        let mut seen: BTreeSet<&Path> = targets.iter().map(SourceFile::folder).collect();
        let mut pending: Vec<&Path> = seen.iter().copied().collect();
        let mut guesses: BTreeSet<(RootKind, &String)> = BTreeSet::new();
        while let Some(folder) = pending.pop() {
            for guess in by_folder.get(folder).into_iter().flatten() {
                guesses.insert((guess.kind, &guess.name));
                if seen.insert(&guess.leads_to) {
                    pending.push(&guess.leads_to);
                }
            }
        }
        let of = |kind: RootKind| guesses.iter().filter(move |(root, _)| *root == kind).map(|(_, name)| *name);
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
