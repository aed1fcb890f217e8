//! Old copies of the files that ship with protoc, which a compiler takes in place of its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::actions::{Action, Lack};
use super::schemas::ChangedFile;
use crate::engine::features::{Catalog, Definition, Value, WrittenFeatures};
use crate::engine::schema::DESCRIPTOR;
use crate::engine::validate::cross_file::Definitions;
use crate::system::disk::{FolderKind, SourceFile};
use crate::workspace::run::Workspace;
use crate::workspace::sources::Sources;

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
        let features: WrittenFeatures = files.iter().flat_map(|file| &file.footprint.features).copied().collect();
        let mut needed: BTreeMap<&str, Vec<(&Definition, Value)>> = BTreeMap::from([(DESCRIPTOR, Vec::new())]);
        for (definition, value) in features.into_iter().map(|(feature, value)| (&catalog[feature], value)) {
            let path = definition.extension.as_ref().map_or(DESCRIPTOR, |extension| &extension.file);
            needed.entry(path).or_default().push((definition, value));
        }
        for (path, settings) in needed {
            let copies = project.roots.below(&top, Path::new(path));
            for copy in copies.iter().filter(|copy| !is_fixture(copy, &top, &files)) {
                actions.extend(lack(&workspace.sources, copy, path, &settings).map(|lack| Action::UpdateCopy {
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

/// What the copy of `path` lacks, of editions as such and for `settings`.
fn lack(sources: &Sources, copy: &SourceFile, path: &str, settings: &[(&Definition, Value)]) -> Option<Lack> {
    let interface = sources.interface(sources.add(copy.clone())).ok()?;
    let definitions = Definitions::new([&interface].into_iter(), sources);
    if path == DESCRIPTOR && !definitions.have_features() {
        return Some(Lack::Editions);
    }
    settings.iter().find_map(|&(feature, value)| definitions.lack_for(feature, value)).map(Lack::Feature)
}
