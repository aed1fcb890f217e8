//! Old copies of the files that ship with protoc, which a compiler takes in place of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::ChangedFile;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{self, SourceFile};
use crate::features::{Catalog, FeatureId};
use crate::finding::Finding;
use crate::run::workspace::Workspace;
use crate::schema::DESCRIPTOR;
use crate::syntax::{Document, Edition, Kind};

/// A copy in a folder of this name is some test's input.
const FIXTURE_FOLDERS: [&str; 5] = ["testdata", "test_data", "fixtures", "node_modules", "compatibility"];

/// A step for each copy in the repository that lacks something which the changed files use.
pub fn outdated(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<Finding> {
    let (project, catalog) = (&workspace.project, Catalog::default());
    let mut by_top: BTreeMap<PathBuf, Vec<&ChangedFile>> = BTreeMap::new();
    for neighbours in changed.chunk_by(|a, b| a.file.folder() == b.file.folder()) {
        let in_editions = neighbours.iter().filter(|file| !file.edition.is_legacy());
        by_top.entry(project.top(neighbours[0].id)).or_default().extend(in_editions);
    }
    let mut steps: Vec<Finding> = Vec::new();
    for (top, files) in by_top {
        let Some(edition) = files.iter().map(|file| file.edition).max() else { continue };
        let features: BTreeSet<FeatureId> = files.iter().flat_map(|file| &file.footprint.features).copied().collect();
        let mut needed: BTreeMap<&str, Vec<&str>> = BTreeMap::from([(DESCRIPTOR, Vec::new())]);
        for definition in features.into_iter().map(|feature| &catalog[feature]) {
            let path = definition.extension.as_ref().map_or(DESCRIPTOR, |extension| &extension.file);
            needed.entry(path).or_default().push(&definition.name);
        }
        for (path, names) in needed {
            let copies = project.roots.below(&top, Path::new(path));
            for copy in copies.iter().filter(|copy| !is_fixture(copy, &top, &files)) {
                steps.extend(lack(copy, path, &names).map(|lack| step(copy, &lack, edition)));
            }
        }
    }
    steps
}

/// Whether the copy is in a test's folder that holds none of the changed files.
fn is_fixture(copy: &SourceFile, top: &Path, changed: &[&ChangedFile]) -> bool {
    let mut folders = copy.path.ancestors().take_while(|folder| *folder != top);
    let fixture = folders.find(|folder| FIXTURE_FOLDERS.iter().any(|name| folder.ends_with(name)));
    fixture.is_some_and(|folder| !changed.iter().any(|file| file.file.path.starts_with(folder)))
}

/// What the copy of `path` lacks, of editions as such and of the features `names`.
fn lack(copy: &SourceFile, path: &str, names: &[&str]) -> Option<String> {
    let outline = Document::parse(disk::read_source(&copy.path).ok()?).ok()?.outline;
    let has = |kind: Kind, name: &str| outline.elements.iter().any(|it| it.kind() == kind && it.name == name);
    if path == DESCRIPTOR && !has(Kind::Message, "FeatureSet") {
        return Some("is from before editions".to_owned());
    }
    names.iter().find(|name| !has(Kind::Field, name)).map(|name| format!("lacks the feature `{name}`"))
}

fn step(copy: &SourceFile, lack: &str, edition: Edition) -> Finding {
    let message = format!(
        "update or delete {}, which {lack} and breaks {} on any import path that has it",
        copy.name,
        edition.title()
    );
    let remedy = "protoc and buf have a current copy built in";
    Finding::in_file(&copy.name, Diagnostic::warning(Code::Toolchain, message, remedy))
}
