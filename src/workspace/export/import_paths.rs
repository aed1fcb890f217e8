//! Where each schema goes in a copy, and which imports the copy does not have.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::{FileId, Imports, shipped_file};
use crate::engine::syntax::Edition;
use crate::engine::words::{count, some_of};
use crate::system::disk::paths;
use crate::system::disk::scratch::stays_below;
use crate::workspace::run::Workspace;

const MOST_NAMED: usize = 5;

pub struct ImportPaths {
    /// Those of each target. It has several if it is imported by several.
    pub of_targets: Vec<BTreeSet<String>>,
    /// The imports of the targets that are not among them, each with its file if that was found.
    elsewhere: BTreeMap<String, Option<FileId>>,
}

impl ImportPaths {
    /// A target goes where its importers look for it. Where no root was named, the others follow those.
    pub fn of(workspace: &Workspace) -> Self {
        let Workspace { project, sources } = workspace;
        let mut of_targets: Vec<BTreeSet<String>> = vec![BTreeSet::new(); project.targets.len()];
        let mut elsewhere: BTreeMap<String, Option<FileId>> = BTreeMap::new();
        for file in project.ids().filter_map(|id| sources.interface(id).ok()) {
            for (path, _) in &file.imports {
                match sources.locate(&file, path).ok() {
                    Some(id) if project.is_target(id) && stays_below(Path::new(path)) => {
                        if !of_targets[id.0].contains(path) {
                            of_targets[id.0].insert(path.clone());
                        }
                    }
                    _ if shipped_file(path).is_some() => {}
                    found => _ = elsewhere.insert(path.clone(), found),
                }
            }
        }
        let named = project.targets.iter().zip(&of_targets);
        let shown_roots: FxHashSet<PathBuf> =
            named.flat_map(|(file, names)| names.iter().filter_map(|name| root_of(&file.path, name))).collect();
        let targets: FxHashMap<&Path, FileId> = project.targets.iter().map(|it| &*it.real).zip(project.ids()).collect();
        let aliases = project.aliases.iter().filter_map(|alias| Some((*targets.get(&*alias.real)?, alias)));
        let unnamed = project.ids().zip(&project.targets).filter(|(id, _)| of_targets[id.0].is_empty());
        for (id, file) in unnamed.chain(aliases).collect::<Vec<_>>() {
            let below_shown = || {
                let root = file.folder().ancestors().find(|folder| shown_roots.contains(*folder))?;
                Some(paths::with_slashes(file.path.strip_prefix(root).ok()?))
            };
            let inferred = if project.roots.must_infer(file.folder()) { below_shown() } else { None };
            let package = sources.interface(id).map(|it| it.package.clone()).unwrap_or_default();
            of_targets[id.0].insert(inferred.unwrap_or_else(|| project.roots.import_path(&file.path, &package)));
        }
        Self { of_targets, elsewhere }
    }

    /// What there is to say about the imports that the copy needs from elsewhere. `fits` is whether its readers
    /// take a file as it is. Feature files are left to the pass that removes their imports.
    pub fn findings(&self, workspace: &Workspace, fits: impl Fn(Edition) -> bool) -> Vec<Finding> {
        let sources = &workspace.sources;
        let (mut needed, mut findings) = (Vec::<&String>::new(), Vec::<Finding>::new());
        for (path, found) in &self.elsewhere {
            if found.is_some_and(|id| sources.interface(id).is_ok_and(|file| file.defines_features)) {
                continue;
            }
            needed.push(path);
            let edition = found.and_then(|id| sources.document(id)).map(|document| document.outline.edition);
            if let Some(edition) = edition.filter(|&edition| !fits(edition)) {
                let message = format!("the copy imports {path}, which is in {} and is not exported", edition.title());
                let remedy = "export it too, by naming it as a path and not excluding it";
                findings.push(Diagnostic::warning(Code::MissingImport, message, remedy).into());
            }
        }
        if !needed.is_empty() {
            let (imports, named) = (count(needed.len(), "import"), some_of(&needed, MOST_NAMED));
            let message = format!("besides protoc's own files, the copy needs {imports} from elsewhere: {named}");
            let remedy = "give the tools that read the copy those import roots too";
            findings.push(Diagnostic::note(Code::Assumed, message).with_remedy(remedy).into());
        }
        findings
    }
}

/// The folder in which `file` is found as `import_path`.
fn root_of(file: &Path, import_path: &str) -> Option<PathBuf> {
    if !file.ends_with(import_path) {
        return None;
    }
    file.ancestors().nth(Path::new(import_path).components().count()).map(Path::to_owned)
}
