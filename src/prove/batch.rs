//! Divides schemas into batches that a compiler can take in one command, and lays each batch out in the scratch folder.
//!
//! A compiler rejects two files with the same import path and two symbols with the same name, so such files never share
//! a batch. A batch gets one import root, in which each file is at its import path. A buf workspace is instead copied
//! whole, with its configuration, because managed mode and dependencies go by its modules. So is a folder that a buf
//! template treats as a module.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_64;

use super::plan::GeneratorGroup;
use super::request::CompilerKind;
use super::snapshot::{AffectedSchema, SchemaSnapshot, Side, SnapshotPair};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::schema::{FileId, qualify};
use crate::review::BUF_FILES;
use crate::system::disk::scratch::ScratchFolder;
use crate::system::disk::{self, WalkPurpose, walk};

/// The most schemas in a batch. Their paths must fit a command line, which has 8,191 characters for a `.cmd` file.
const MAX_SCHEMAS: usize = if cfg!(windows) { 40 } else { 400 };
/// The number of symbols at which any batch is full. A compiler holds all the code that it generates in memory.
const MAX_SYMBOLS: usize = 3000;
/// The number of symbols below which a batch is never full, as starting another compiler would cost more than it gains.
const MIN_SYMBOLS: usize = 100;
/// A `buf.yaml` that only marks its folder as a module. Without it, buf would search the parent folders for one.
const EMPTY_BUF_YAML: &[u8] = b"version: v1\n";

/// Some schemas of a generator group that one compiler process can compile together.
pub struct Batch<'a> {
    pub snapshots: &'a SnapshotPair<'a>,
    pub scratch: &'a ScratchFolder,
    pub group: &'a GeneratorGroup,
    pub schemas: Vec<&'a AffectedSchema>,
    /// The scratch subfolder that belongs to this batch alone, such as `batch-3`.
    pub folder: PathBuf,
    /// The scratch folders in which the old and the new schemas are compiled: the batch's own import roots, or the
    /// copies of its buf workspace.
    roots: [PathBuf; 2],
    /// The top folders of the old and the new buf workspace in which the schemas are compiled. If `None`, they are
    /// compiled in a folder of the batch's own.
    buf_workspaces: Option<[&'a Path; 2]>,
    /// An import of the old schemas that cannot be found, so that the batch cannot be compiled.
    pub missing_import: Option<&'a str>,
    /// The batch's schemas with all their imports, before and after the change.
    closures: [ImportClosure<'a>; 2],
    /// An estimate of the work: the number of schemas plus the number of symbols that they declare.
    weight: usize,
}

/// Some schemas together with all the files that they import, directly or indirectly.
#[derive(Default)]
struct ImportClosure<'a> {
    /// The files by import path.
    files: FxHashMap<&'a str, FileId>,
    /// The hashes of the fully qualified names that the files declare.
    symbols: FxHashSet<u64>,
}

impl<'a> ImportClosure<'a> {
    /// Returns the files and symbols that `schema` would add, or `None` if an import path or a symbol would clash.
    fn additions(&self, snapshot: &'a SchemaSnapshot, schema: &'a AffectedSchema, side: Side) -> Option<Self> {
        let mut added = Self::default();
        let mut pending: Vec<(&str, FileId)> = vec![(&schema.at(side).import_path, schema.at(side).id)];
        while let Some((path, id)) = pending.pop() {
            match self.files.get(path) {
                Some(&known) if known != id => return None,
                None if !added.files.contains_key(path) => added.files.insert(path, id),
                _ => continue,
            };
            let imports = snapshot.imports[&id].iter();
            pending.extend(imports.filter_map(|import| Some((import.path.as_str(), import.file?))));
            if let Ok(interface) = snapshot.workspace.sources.interface(id) {
                let full_names = interface.names().map(|name| qualify(&interface.package, name));
                added.symbols.extend(full_names.map(|name| xxh3_64(name.as_bytes())));
            }
        }
        if added.symbols.is_disjoint(&self.symbols) { Some(added) } else { None }
    }
}

impl<'a> Batch<'a> {
    /// Returns the import path and id of the batch's schemas and of every file that they import.
    pub fn files(&self, side: Side) -> impl Iterator<Item = (&'a str, FileId)> {
        self.closures[side as usize].files.iter().map(|(&path, &id)| (path, id))
    }

    /// Returns what `schema` would add to the old and the new closure, or `None` if a clash keeps it out of the batch.
    fn additions(&self, schema: &'a AffectedSchema) -> Option<[ImportClosure<'a>; 2]> {
        let additions =
            Side::BOTH.map(|side| self.closures[side as usize].additions(self.snapshots.at(side), schema, side));
        let clashes = self.group.can_be_split() && additions.iter().any(Option::is_none);
        if clashes { None } else { Some(additions.map(Option::unwrap_or_default)) }
    }

    fn add(&mut self, schema: &'a AffectedSchema, additions: [ImportClosure<'a>; 2]) {
        for (closure, added) in self.closures.iter_mut().zip(additions) {
            closure.files.extend(added.files);
            closure.symbols.extend(added.symbols);
        }
        self.weight += weight(self.snapshots, schema);
        self.schemas.push(schema);
    }

    /// Writes the old and the new schemas to the batch's folder, unless they are in a copied buf workspace.
    pub fn write_schemas(&self) -> Result<(), Finding> {
        if self.buf_workspaces.is_some() {
            return Ok(());
        }
        for side in Side::BOTH {
            let (snapshot, root) = (self.snapshots.at(side), self.root(side));
            for (path, id) in self.files(side).filter(|&(_, id)| !snapshot.is_supplied(id)) {
                self.scratch.write(&root.join(path), &snapshot.text(id)?)?;
            }
            self.scratch.write(&root.join("buf.yaml"), EMPTY_BUF_YAML)?;
        }
        Ok(())
    }

    /// Returns the scratch folder in which the batch's old or new schemas are compiled.
    pub fn root(&self, side: Side) -> &Path {
        &self.roots[side as usize]
    }

    /// Returns the path of one version of `schema` in the scratch folder.
    pub fn schema_path(&self, schema: &AffectedSchema, side: Side) -> PathBuf {
        let version = schema.at(side);
        let in_workspace = self.buf_workspaces.and_then(|tops| version.path.strip_prefix(tops[side as usize]).ok());
        self.root(side).join(in_workspace.unwrap_or(Path::new(&version.import_path)))
    }

    /// Translates `paths` in the project's buf workspace to the batch's copy of it. Paths outside it are dropped.
    pub fn paths_in_copy(&self, paths: &[PathBuf], side: Side) -> Vec<PathBuf> {
        let below = paths.iter().filter_map(|path| path.strip_prefix(self.buf_workspaces?[Side::After as usize]).ok());
        below.map(|path| self.root(side).join(path)).collect()
    }
}

/// Estimates the work of generating code for `schema`, by counting the symbols that it declares.
fn weight(snapshots: &SnapshotPair, schema: &AffectedSchema) -> usize {
    let sources = &snapshots.at(Side::After).workspace.sources;
    1 + sources.interface(schema.at(Side::After).id).map_or(0, |interface| interface.names().count())
}

/// Maps each file that depends on an unresolved import, directly or indirectly, to the path of that import.
fn missing_imports<'a>(snapshot: &'a SchemaSnapshot) -> FxHashMap<FileId, &'a str> {
    let mut importers: FxHashMap<FileId, Vec<FileId>> = FxHashMap::default();
    let mut pending: Vec<(FileId, &str)> = Vec::new();
    for (&id, imports) in &snapshot.imports {
        for import in imports {
            match import.file {
                Some(file) => importers.entry(file).or_default().push(id),
                None => pending.push((id, &import.path)),
            }
        }
    }
    pending.sort_unstable();
    let mut missing: FxHashMap<FileId, &str> = FxHashMap::default();
    while let Some((id, path)) = pending.pop() {
        if let Entry::Vacant(entry) = missing.entry(id) {
            entry.insert(path);
            pending.extend(importers.get(&id).into_iter().flatten().map(|&importer| (importer, path)));
        }
    }
    missing
}

/// Returns the top folders of the old and the new workspace in which buf would compile `schema`, if there is one.
fn buf_workspaces<'a>(
    snapshots: &SnapshotPair,
    group: &GeneratorGroup,
    schema: &'a AffectedSchema,
) -> Option<[&'a Path; 2]> {
    match &schema.buf_workspaces {
        Some(tops) => Some(tops.each_ref().map(PathBuf::as_path)),
        None => snapshots.module_roots(schema, group.job.as_ref()?.implicit_module.as_ref()?),
    }
}

/// Divides the schemas of every group into batches, and copies the buf workspaces that they need to `scratch`.
/// Returns the batches with the largest first.
pub fn form_batches<'a>(
    snapshots: &'a SnapshotPair,
    groups: &'a [GeneratorGroup],
    schemas: &'a [AffectedSchema],
    scratch: &'a ScratchFolder,
) -> Result<Vec<Batch<'a>>, Finding> {
    let total: usize = schemas.iter().map(|schema| weight(snapshots, schema)).sum();
    let share = total.div_ceil(2 * rayon::current_num_threads()).clamp(MIN_SYMBOLS, MAX_SYMBOLS);
    let missing = missing_imports(snapshots.at(Side::Before));
    let mut batches: Vec<Batch> = Vec::new();
    for group in groups {
        let first_of_group = batches.len();
        let is_for_buf = group.compiler.as_ref().is_some_and(|it| it.kind == CompilerKind::Buf);
        // buf uses every core by itself, so more batches would only compile their common imports again.
        let max_weight = if is_for_buf { MAX_SYMBOLS } else { share };
        for schema in group.schemas.iter().map(|&index| &schemas[index]) {
            let buf_workspaces = if is_for_buf { buf_workspaces(snapshots, group, schema) } else { None };
            // In a workspace, buf may find a missing import in one of the workspace's dependencies.
            let missing_import =
                if buf_workspaces.is_some() { None } else { missing.get(&schema.at(Side::Before).id).copied() };
            let may_take = |batch: &&mut Batch| {
                let has_room = batch.schemas.len() < MAX_SCHEMAS && batch.weight < max_weight;
                (batch.buf_workspaces, batch.missing_import) == (buf_workspaces, missing_import)
                    && (has_room || !group.can_be_split())
            };
            let mut candidates = batches[first_of_group..].iter_mut().filter(may_take);
            if let Some((additions, batch)) = candidates.find_map(|it| Some((it.additions(schema)?, it))) {
                batch.add(schema, additions);
            } else {
                let folder = scratch.root().join(format!("batch-{}", batches.len() + 1));
                let mut batch = Batch {
                    snapshots,
                    scratch,
                    group,
                    schemas: Vec::new(),
                    roots: Side::BOTH.map(|side| folder.join(side.folder())),
                    folder,
                    buf_workspaces,
                    missing_import,
                    closures: Default::default(),
                    weight: 0,
                };
                batch.add(schema, batch.additions(schema).unwrap_or_default());
                batches.push(batch);
            }
        }
    }
    batches.sort_by_key(|batch| Reverse(batch.weight));
    for side in Side::BOTH {
        copy_buf_workspaces(&mut batches, side)?;
    }
    Ok(batches)
}

/// Copies each buf workspace that `batches` use on one side to the scratch folder, and makes the copy their root.
fn copy_buf_workspaces(batches: &mut [Batch], side: Side) -> Result<(), Finding> {
    let mut by_workspace: BTreeMap<&Path, Vec<&mut Batch>> = BTreeMap::new();
    for batch in batches {
        if let Some(tops) = batch.buf_workspaces {
            by_workspace.entry(tops[side as usize]).or_default().push(batch);
        }
    }
    for (number, (top, batches)) in (1..).zip(by_workspace) {
        let Batch { snapshots, scratch, .. } = *batches[0];
        let copy = scratch.root().join(format!("workspace-{number}")).join(side.folder());
        let needed = batches.iter().flat_map(|batch| batch.files(side)).map(|(_, id)| id);
        copy_workspace(snapshots.at(side), top, needed.collect(), scratch, &copy)?;
        batches.into_iter().for_each(|batch| batch.roots[side as usize].clone_from(&copy));
    }
    Ok(())
}

/// Copies the schemas and the buf configuration of the workspace at `top` to the folder `copy`. The `needed` files
/// are copied even if walking the modules does not find them.
fn copy_workspace(
    snapshot: &SchemaSnapshot,
    top: &Path,
    needed: BTreeSet<FileId>,
    scratch: &ScratchFolder,
    copy: &Path,
) -> Result<(), Finding> {
    let (sources, configs) = (&snapshot.workspace.sources, &snapshot.workspace.project.roots.buf_configs);
    let mut files: BTreeMap<PathBuf, FileId> = needed.into_iter().map(|id| (sources.file(id).path, id)).collect();
    let config = configs.for_folder(top)?;
    let mut roots: Vec<&Path> = config.modules.iter().map(|module| module.root.as_path()).collect();
    if config.workspace.is_none() {
        roots.push(top);
        scratch.write(&copy.join("buf.yaml"), EMPTY_BUF_YAML)?;
    }
    for file in roots.into_iter().flat_map(|root| walk(root, WalkPurpose::Importers).schemas) {
        if !config.excludes(&file.path) {
            files.insert(file.path.clone(), sources.add(file));
        }
    }
    let path_in_copy = |path: &Path| path.strip_prefix(top).ok().map(|below| copy.join(below));
    let written = parallel_map(files, |(path, id)| match path_in_copy(&path) {
        Some(destination) => scratch.write(&destination, &snapshot.text(id)?),
        None => Ok(()),
    });
    written.into_iter().collect::<Result<(), Finding>>()?;
    let folders: BTreeSet<&Path> = config.modules.iter().flat_map(|module| module.root.ancestors()).collect();
    for path in folders.iter().flat_map(|folder| BUF_FILES.map(|name| folder.join(name))) {
        if disk::is_file(&path)
            && let Some(destination) = path_in_copy(&path)
        {
            scratch.write(&destination, &disk::read(&path)?)?;
        }
    }
    Ok(())
}
