//! Old copies of the files that ship with protoc, which a compiler takes in place of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::action::{Action, Lack};
use super::changed::ChangedFile;
use crate::disk::{self, FolderKind, SourceFile};
use crate::features::{Catalog, FeatureId};
use crate::run::workspace::Workspace;
use crate::schema::DESCRIPTOR;
use crate::syntax::{Document, Kind};

/// An action for each copy in the repository that lacks something which the changed files use.
pub fn outdated(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<Action> {
    let (project, catalog) = (&workspace.project, Catalog::default());
    let mut by_top: BTreeMap<PathBuf, Vec<&ChangedFile>> = BTreeMap::new();
    for neighbours in changed.chunk_by(|a, b| a.file.folder() == b.file.folder()) {
        let in_editions = neighbours.iter().filter(|file| !file.edition.is_legacy());
        by_top.entry(project.top(neighbours[0].id)).or_default().extend(in_editions);
    }
    let mut actions: Vec<Action> = Vec::new();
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
                actions.extend(lack(copy, path, &names).map(|lack| Action::UpdateCopy {
                    path: copy.name.clone(),
                    lack,
                    edition,
                }));
            }
        }
    }
    actions
}

/// Whether the copy is in a test's folder or an npm package that holds none of the changed files.
fn is_fixture(copy: &SourceFile, top: &Path, changed: &[&ChangedFile]) -> bool {
    let is_package = |folder: &&Path| folder.ends_with("node_modules");
    let fixture =
        FolderKind::around(&copy.path, top, &[FolderKind::TestData]).next().or(copy.path.ancestors().find(is_package));
    fixture.is_some_and(|folder| !changed.iter().any(|file| file.file.path.starts_with(folder)))
}

/// What the copy of `path` lacks, of editions as such and of the features `names`.
fn lack(copy: &SourceFile, path: &str, names: &[&str]) -> Option<Lack> {
    let outline = Document::parse(disk::read_source(&copy.path).ok()?).ok()?.outline;
    let has = |kind: Kind, name: &str| outline.elements.iter().any(|it| it.kind() == kind && it.name == name);
    if path == DESCRIPTOR && !has(Kind::Message, "FeatureSet") {
        return Some(Lack::Editions);
    }
    names.iter().find(|name| !has(Kind::Field, name)).map(|name| Lack::Feature((*name).to_owned()))
}
