//! The old and the new schemas that a proof compares, and which of them the change affects.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::finding::Finding;
use crate::engine::schema::{FileId, Interface};
use crate::review::FilePair;
use crate::system::disk::scratch::stays_below;
use crate::workspace::project::ExportConfig;
use crate::workspace::run::{Run, Workspace};

/// The old or the new version of the schemas in a proof. It is also the index into arrays that hold both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Before,
    After,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Before, Self::After];

    /// Returns the name of the subfolder for this side's files in the scratch folder.
    pub fn folder(self) -> &'static str {
        if self == Self::Before { "before" } else { "after" }
    }
}

/// The schemas on one side of a proof: the files of a workspace, as they are on disk or as a run would rewrite them.
pub struct SchemaSnapshot<'a> {
    pub workspace: &'a Workspace,
    /// The run whose edits are applied to the files, if any.
    run: Option<&'a Run>,
    /// The imports of every compared file, and of every file that those import directly or indirectly.
    pub imports: FxHashMap<FileId, Vec<ResolvedImport>>,
    /// For each imported file, the path in the first `import` statement that was found for it.
    imported_as: FxHashMap<FileId, String>,
}

/// An `import` statement, and the file that it resolves to.
pub struct ResolvedImport {
    pub path: String,
    /// The imported file, or `None` if it cannot be found.
    pub file: Option<FileId>,
}

impl<'a> SchemaSnapshot<'a> {
    /// Resolves the imports of `files`, and of all that they import.
    fn new(workspace: &'a Workspace, run: Option<&'a Run>, files: impl DoubleEndedIterator<Item = FileId>) -> Self {
        let mut snapshot = Self { workspace, run, imports: FxHashMap::default(), imported_as: FxHashMap::default() };
        let mut pending: Vec<FileId> = files.rev().collect();
        while let Some(id) = pending.pop() {
            if snapshot.imports.contains_key(&id) {
                continue;
            }
            let imports = snapshot.resolve_imports(id);
            for (file, path) in imports.iter().filter_map(|import| Some((import.file?, &import.path))) {
                snapshot.imported_as.entry(file).or_insert_with(|| path.clone());
                pending.push(file);
            }
            snapshot.imports.insert(id, imports);
        }
        snapshot
    }

    /// Returns the contents of the file `id`, with the run's edits applied.
    pub fn text(&self, id: FileId) -> Result<Vec<u8>, Finding> {
        let original = self.workspace.sources.original_text(id)?;
        Ok(match self.run.and_then(|run| run.files.get(id.0)).filter(|file| file.will_change()) {
            Some(file) => file.patch.apply(&original),
            None => original,
        })
    }

    /// Whether the file `id` is not on disk, because it ships with the compiler or comes from a descriptor set.
    pub fn is_supplied(&self, id: FileId) -> bool {
        !self.workspace.sources.file(id).path.is_absolute()
    }

    /// Resolves the imports of the file `id`, including any that the run adds.
    fn resolve_imports(&self, id: FileId) -> Vec<ResolvedImport> {
        let sources = &self.workspace.sources;
        let Ok(interface) = sources.interface(id) else { return Vec::new() };
        let changed = self.run.and_then(|run| run.files.get(id.0)).filter(|file| file.will_change());
        let added = changed.into_iter().flat_map(|file| &file.added_imports);
        let locate = |path: &String| ResolvedImport {
            path: path.clone(),
            file: if stays_below(Path::new(path)) { sources.resolve_import(&interface, path).ok() } else { None },
        };
        interface.imports.iter().map(|(path, _)| path).chain(added).map(locate).collect()
    }

    /// Returns the path of the file `id` relative to its import root, such as `shop/order.proto`.
    fn import_path(&self, id: FileId) -> String {
        let Workspace { project, sources } = self.workspace;
        let package = sources.interface(id).map(|interface| interface.package.clone()).unwrap_or_default();
        project.roots.import_path(&self.path(id), &package)
    }

    /// Returns the file's path on disk. Standard input is called `stdin.proto`, which both Windows and buf accept.
    fn path(&self, id: FileId) -> PathBuf {
        let path: PathBuf = self.workspace.sources.file(id).path;
        if path.ends_with(Interface::UNNAMED) { path.with_file_name("stdin.proto") } else { path }
    }

    /// Returns the folder in which `version` is at the path `relative`, if the schema compiles with that folder as its
    /// only import root.
    fn module_root<'v>(&self, version: &'v SchemaVersion, relative: &Path) -> Option<&'v Path> {
        let SchemaVersion { id, path, .. } = version;
        let root: &Path = path.ancestors().nth(relative.components().count())?;
        let resolves_in_root = |import: &ResolvedImport| {
            let is_in_root = |id: FileId| self.workspace.sources.file(id).path == root.join(&import.path);
            import.file.is_some_and(|id| self.is_supplied(id) || is_in_root(id))
        };
        let importers_agree = self.imported_as.get(id).is_none_or(|name| Path::new(name) == relative);
        (path.ends_with(relative) && importers_agree && self.imports[id].iter().all(resolves_in_root)).then_some(root)
    }
}

/// Returns the top folder of the buf workspace that has the file `id` in one of its modules.
pub fn buf_workspace(workspace: &Workspace, id: FileId) -> Option<PathBuf> {
    let file = workspace.sources.file(id);
    let config = workspace.project.roots.buf_configs.for_folder(file.folder()).ok()?;
    if config.excludes(&file.path) { None } else { config.workspace.clone() }
}

/// A schema that a proof generates code for, because it changes or imports a file that does.
pub struct AffectedSchema {
    /// The path of the new file, as it is shown to the user.
    pub name: String,
    versions: [SchemaVersion; 2],
    /// The top folder of the schema's buf workspace before and after the change, if it is in one on both sides.
    pub buf_workspaces: Option<[PathBuf; 2]>,
}

/// The identity and location of a schema on one side of a proof.
pub struct SchemaVersion {
    pub id: FileId,
    /// The name under which the schema is compiled, such as `shop/order.proto`.
    pub import_path: String,
    pub path: PathBuf,
}

impl AffectedSchema {
    pub fn at(&self, side: Side) -> &SchemaVersion {
        &self.versions[side as usize]
    }
}

/// The old and the new schemas that a proof compares.
pub struct SnapshotPair<'a> {
    snapshots: [SchemaSnapshot<'a>; 2],
    /// Which old file corresponds to which new file.
    pairs: &'a [FilePair],
    /// Set if the snapshots hold this export, a generated copy in an older syntax, in place of the source schemas.
    pub export: Option<&'a ExportConfig>,
}

impl<'a> SnapshotPair<'a> {
    /// Takes the old and the new snapshot, each of a workspace with the edits of its run, if it has one. `pairs`
    /// matches old files with new files.
    pub fn new(workspaces: [&'a Workspace; 2], runs: [Option<&'a Run>; 2], pairs: &'a [FilePair]) -> Self {
        let old = SchemaSnapshot::new(workspaces[0], runs[0], pairs.iter().map(|pair| pair.before));
        let new = SchemaSnapshot::new(workspaces[1], runs[1], pairs.iter().map(|pair| pair.after));
        Self { snapshots: [old, new], pairs, export: None }
    }

    /// Returns the snapshots of `export` for these files. `runs` produce the export of the old and of the new files.
    pub fn of_export(&self, export: &'a ExportConfig, runs: [&'a Run; 2]) -> Self {
        let workspaces = self.snapshots.each_ref().map(|snapshot| snapshot.workspace);
        Self { export: Some(export), ..Self::new(workspaces, runs.map(Some), self.pairs) }
    }

    pub fn at(&self, side: Side) -> &SchemaSnapshot<'a> {
        &self.snapshots[side as usize]
    }

    /// Returns the schemas that change, and those that import a changed file directly or indirectly.
    pub fn affected_schemas(&self) -> Vec<AffectedSchema> {
        type IdPair = (FileId, FileId);
        let [old, new] = &self.snapshots;
        let mut importers: FxHashMap<IdPair, Vec<IdPair>> = FxHashMap::default();
        let mut pending: Vec<IdPair> = self.pairs.iter().map(|pair| (pair.before, pair.after)).collect();
        let mut seen: FxHashSet<IdPair> = pending.iter().copied().collect();
        while let Some(ids) = pending.pop() {
            for (before, after) in old.imports[&ids.0].iter().zip(&new.imports[&ids.1]) {
                let Some(imported) = before.file.zip(after.file) else { continue };
                importers.entry(imported).or_default().push(ids);
                if seen.insert(imported) {
                    pending.push(imported);
                }
            }
        }
        let mut affected: FxHashSet<IdPair> = FxHashSet::default();
        pending.extend(seen.into_iter().filter(|&(before, after)| self.differs(before, after)));
        while let Some(ids) = pending.pop() {
            if affected.insert(ids) {
                pending.extend(importers.get(&ids).into_iter().flatten());
            }
        }
        let is_affected = |pair: &&FilePair| self.has_new_name(pair) || affected.contains(&(pair.before, pair.after));
        self.pairs.iter().filter(is_affected).map(|pair| self.affected_schema(pair)).collect()
    }

    /// Whether a schema's import path changes: it was renamed, or it stayed put while the root of its buf module moved.
    fn has_new_name(&self, pair: &FilePair) -> bool {
        let [old, new] = &self.snapshots;
        let path_in_workspace = |snapshot: &SchemaSnapshot, id: FileId| -> Option<PathBuf> {
            let top = buf_workspace(snapshot.workspace, id)?;
            Some(snapshot.workspace.sources.file(id).path.strip_prefix(top).ok()?.to_owned())
        };
        pair.renamed_from.is_some()
            || (new.run.is_none()
                && old.import_path(pair.before) != new.import_path(pair.after)
                && path_in_workspace(old, pair.before)
                    .is_some_and(|was| Some(was) == path_in_workspace(new, pair.after)))
    }

    /// Returns the old and the new equivalent of the folder `root`, if `schema` compiles in a buf module there.
    pub fn module_roots<'s>(&self, schema: &'s AffectedSchema, root: &Path) -> Option<[&'s Path; 2]> {
        let relative: &Path = schema.at(Side::After).path.strip_prefix(root).ok()?;
        let [old, new] = Side::BOTH.map(|side| self.at(side).module_root(schema.at(side), relative));
        Some([old?, new?])
    }

    /// Whether the old file `before` and the new file `after` have different contents.
    fn differs(&self, before: FileId, after: FileId) -> bool {
        let [old, new] = &self.snapshots;
        match new.run {
            Some(run) => run.files.get(after.0).is_some_and(|file| file.will_change()),
            None => old.text(before) != new.text(after),
        }
    }

    fn affected_schema(&self, pair: &FilePair) -> AffectedSchema {
        let [old, new] = &self.snapshots;
        let (old_path, new_path) = (old.import_path(pair.before), new.import_path(pair.after));
        let (old_name, new_name) = (old.imported_as.get(&pair.before), new.imported_as.get(&pair.after));
        // A file is compiled under the name that its importers use, and under the same name on both sides unless it was
        // renamed.
        let has_new_name = self.has_new_name(pair);
        let names: [&String; 2] = if has_new_name {
            [old_name.unwrap_or(&old_path), new_name.unwrap_or(&new_path)]
        } else {
            [old_name.or(new_name), new_name.or(old_name)].map(|name| name.unwrap_or(&new_path))
        };
        let workspaces = buf_workspace(old.workspace, pair.before).zip(buf_workspace(new.workspace, pair.after));
        let version = |snapshot: &SchemaSnapshot, id: FileId, name: &String| SchemaVersion {
            id,
            import_path: name.clone(),
            path: snapshot.path(id),
        };
        AffectedSchema {
            name: new.workspace.sources.file(pair.after).name,
            versions: [version(old, pair.before, names[0]), version(new, pair.after, names[1])],
            buf_workspaces: if old_path == new_path || has_new_name { workspaces.map(Into::into) } else { None },
        }
    }
}
