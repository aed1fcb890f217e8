//! The old and the new files of a proof, and which of them a change can reach.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::finding::Finding;
use crate::engine::schema::{FileId, Interface};
use crate::review::Pair;
use crate::system::disk::scratch::stays_below;
use crate::workspace::project::Export;
use crate::workspace::run::{Run, Workspace};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum When {
    Before,
    After,
}

impl When {
    pub const BOTH: [Self; 2] = [Self::Before, Self::After];

    /// The name of its folder in the scratch folder.
    pub fn folder(self) -> &'static str {
        if self == Self::Before { "before" } else { "after" }
    }
}

/// The files of a workspace, as they are or as a run would leave them.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub workspace: &'a Workspace,
    pub run: Option<&'a Run>,
}

pub struct Import {
    pub path: String,
    /// None if it cannot be found.
    pub file: Option<FileId>,
}

impl Side<'_> {
    pub fn text(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        let original = self.workspace.sources.original(id)?;
        Ok(match self.run.and_then(|run| run.files.get(id.0)).filter(|file| file.changes()) {
            Some(file) => file.patch.apply(&original),
            None => original,
        })
    }

    /// Whether the compiler has the file itself, or takes it from a descriptor set.
    pub fn is_supplied(&self, id: FileId) -> bool {
        !self.workspace.sources.file(id).path.is_absolute()
    }

    fn imports(&self, id: FileId) -> Vec<Import> {
        let sources = &self.workspace.sources;
        let Ok(interface) = sources.interface(id) else { return Vec::new() };
        let changed = self.run.and_then(|run| run.files.get(id.0)).filter(|file| file.changes());
        let added = changed.into_iter().flat_map(|file| &file.added_imports);
        let locate = |path: &String| Import {
            path: path.clone(),
            file: if stays_below(Path::new(path)) { sources.locate(&interface, path).ok() } else { None },
        };
        interface.imports.iter().map(|(path, _)| path).chain(added).map(locate).collect()
    }

    fn import_path(&self, id: FileId) -> String {
        let Workspace { project, sources } = self.workspace;
        let package = sources.interface(id).map(|interface| interface.package.clone()).unwrap_or_default();
        project.roots.import_path(&self.path(id), &package)
    }

    /// Standard input gets a name that Windows takes for a file's, and buf for a schema's.
    fn path(&self, id: FileId) -> PathBuf {
        let path: PathBuf = self.workspace.sources.file(id).path;
        if path.ends_with(Interface::UNNAMED) { path.with_file_name("stdin.proto") } else { path }
    }

    /// The top of the buf workspace that has the file in one of its modules.
    pub(super) fn buf_workspace(&self, id: FileId) -> Option<PathBuf> {
        let file = self.workspace.sources.file(id);
        let config = self.workspace.project.roots.configs.at(file.folder()).ok()?;
        if config.excludes(&file.path) { None } else { config.workspace.clone() }
    }
}

/// A side, with the imports of every file that the proof can reach.
pub struct Tree<'a> {
    pub side: Side<'a>,
    pub imports: FxHashMap<FileId, Vec<Import>>,
    /// The first path that each file is imported by.
    imported_as: FxHashMap<FileId, String>,
}

impl<'a> Tree<'a> {
    fn new(side: Side<'a>, files: impl DoubleEndedIterator<Item = FileId>) -> Self {
        let mut tree = Self { side, imports: FxHashMap::default(), imported_as: FxHashMap::default() };
        let mut pending: Vec<FileId> = files.rev().collect();
        while let Some(id) = pending.pop() {
            if tree.imports.contains_key(&id) {
                continue;
            }
            let imports = side.imports(id);
            for (file, path) in imports.iter().filter_map(|import| Some((import.file?, &import.path))) {
                tree.imported_as.entry(file).or_insert_with(|| path.clone());
                pending.push(file);
            }
            tree.imports.insert(id, imports);
        }
        tree
    }
}

/// A file to generate code for.
pub struct Schema {
    /// The path to show.
    pub name: String,
    versions: [SchemaVersion; 2],
    /// The top of its buf workspace before and after, if it has one both times.
    pub buf_workspaces: Option<[PathBuf; 2]>,
}

pub struct SchemaVersion {
    pub id: FileId,
    pub import_path: String,
    pub path: PathBuf,
}

impl Schema {
    pub fn at(&self, when: When) -> &SchemaVersion {
        &self.versions[when as usize]
    }
}

pub struct Subject<'a> {
    trees: [Tree<'a>; 2],
    pairs: &'a [Pair],
    /// The export whose copies the sides are, unless they are the sources.
    pub(super) export: Option<&'a Export>,
}

impl<'a> Subject<'a> {
    pub fn new(before: Side<'a>, after: Side<'a>, pairs: &'a [Pair]) -> Self {
        let (old, new) = (pairs.iter().map(|pair| pair.before), pairs.iter().map(|pair| pair.after));
        Self { trees: [Tree::new(before, old), Tree::new(after, new)], pairs, export: None }
    }

    /// Of the same files, as the two sides of `export` have them.
    pub(super) fn in_copy(&self, export: &'a Export, [before, after]: [Side<'a>; 2]) -> Self {
        Self { export: Some(export), ..Self::new(before, after, self.pairs) }
    }

    pub(super) fn tree(&self, when: When) -> &Tree<'a> {
        &self.trees[when as usize]
    }

    /// The files that change, and those that import one however indirectly.
    pub(super) fn affected(&self) -> Vec<Schema> {
        type Both = (FileId, FileId);
        let [old, new] = &self.trees;
        let mut importers: FxHashMap<Both, Vec<Both>> = FxHashMap::default();
        let mut pending: Vec<Both> = self.pairs.iter().map(|pair| (pair.before, pair.after)).collect();
        let mut seen: FxHashSet<Both> = pending.iter().copied().collect();
        while let Some(both) = pending.pop() {
            for (before, after) in old.imports[&both.0].iter().zip(&new.imports[&both.1]) {
                let Some(imported) = before.file.zip(after.file) else { continue };
                importers.entry(imported).or_default().push(both);
                if seen.insert(imported) {
                    pending.push(imported);
                }
            }
        }
        let mut affected: FxHashSet<Both> = FxHashSet::default();
        pending.extend(seen.into_iter().filter(|&(before, after)| self.differs(before, after)));
        while let Some(both) = pending.pop() {
            if affected.insert(both) {
                pending.extend(importers.get(&both).into_iter().flatten());
            }
        }
        let is_affected = |pair: &&Pair| self.has_new_name(pair) || affected.contains(&(pair.before, pair.after));
        self.pairs.iter().filter(is_affected).map(|pair| self.schema(pair)).collect()
    }

    /// Whether the file was renamed, or is where it was in a buf workspace whose module now starts elsewhere.
    fn has_new_name(&self, pair: &Pair) -> bool {
        let [old, new] = self.trees.each_ref().map(|tree| tree.side);
        let place = |side: Side, id: FileId| -> Option<PathBuf> {
            Some(side.workspace.sources.file(id).path.strip_prefix(side.buf_workspace(id)?).ok()?.to_owned())
        };
        pair.renamed_from.is_some()
            || (new.run.is_none()
                && old.import_path(pair.before) != new.import_path(pair.after)
                && place(old, pair.before).is_some_and(|was| Some(was) == place(new, pair.after)))
    }

    /// The old and the new folder that stand for `root`, if `schema` compiles in a module there.
    pub(super) fn as_module<'s>(&self, schema: &'s Schema, root: &Path) -> Option<[&'s Path; 2]> {
        let below: &Path = schema.at(When::After).path.strip_prefix(root).ok()?;
        let top = |when: When| {
            let (SchemaVersion { id, path, .. }, tree) = (schema.at(when), self.tree(when));
            let top: &Path = path.ancestors().nth(below.components().count())?;
            let is_found = |import: &Import| {
                let is_there = |id: FileId| tree.side.workspace.sources.file(id).path == top.join(&import.path);
                import.file.is_some_and(|id| tree.side.is_supplied(id) || is_there(id))
            };
            let is_imported_so = tree.imported_as.get(id).is_none_or(|name| Path::new(name) == below);
            if path.ends_with(below) && is_imported_so && tree.imports[id].iter().all(is_found) {
                Some(top)
            } else {
                None
            }
        };
        Some([top(When::Before)?, top(When::After)?])
    }

    fn differs(&self, before: FileId, after: FileId) -> bool {
        let [old, new] = self.trees.each_ref().map(|tree| tree.side);
        match new.run {
            Some(run) => run.files.get(after.0).is_some_and(|file| file.changes()),
            None => old.text(before) != new.text(after),
        }
    }

    fn schema(&self, pair: &Pair) -> Schema {
        let [old, new] = &self.trees;
        let (old_path, new_path) = (old.side.import_path(pair.before), new.side.import_path(pair.after));
        let (old_name, new_name) = (old.imported_as.get(&pair.before), new.imported_as.get(&pair.after));
        // A file is compiled under the name that its importers use, and under one name unless it has got another.
        let has_new_name = self.has_new_name(pair);
        let names: [&String; 2] = if has_new_name {
            [old_name.unwrap_or(&old_path), new_name.unwrap_or(&new_path)]
        } else {
            [old_name.or(new_name), new_name.or(old_name)].map(|name| name.unwrap_or(&new_path))
        };
        let workspaces = old.side.buf_workspace(pair.before).zip(new.side.buf_workspace(pair.after));
        let version = |tree: &Tree, id: FileId, name: &String| SchemaVersion {
            id,
            import_path: name.clone(),
            path: tree.side.path(id),
        };
        Schema {
            name: new.side.workspace.sources.file(pair.after).name,
            versions: [version(old, pair.before, names[0]), version(new, pair.after, names[1])],
            buf_workspaces: if old_path == new_path || has_new_name { workspaces.map(Into::into) } else { None },
        }
    }
}
