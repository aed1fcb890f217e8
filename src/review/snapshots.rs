//! The two states of a repository that `verify --against` compares: a git revision, and the working tree.
//!
//! Both are a [`Snapshot`], which knows the state's schemas and symbolic links and resolves paths without the disk.
//! A *repository path* is the absolute path that a file has, or would have, in the working tree. Both states name
//! their files by repository paths.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use crate::engine::finding::Finding;
use crate::engine::lines::{has_crlf, with_crlf};
use crate::engine::parallel::parallel_map;
use crate::system::disk::paths::{self, is_schema};
use crate::system::disk::scratch::{ScratchDisposal, ScratchFolder, stays_below};
use crate::system::disk::{self, SETTINGS_FILES, WalkPurpose, walk};
use crate::system::external::git::{GitEntry, GitEntryKind, GitRepository, ObjectId, path_from_bytes};
use crate::workspace::project::settings::Settings;
use crate::workspace::project::{ImportRoot, Setup};

/// The names of the files that define a buf workspace, its modules and their dependencies.
pub const BUF_FILES: [&str; 5] = ["buf.yaml", "buf.lock", "buf.work.yaml", "buf.mod", "buf.work"];

/// How many symbolic links are followed before a path counts as a loop.
const MAX_LINKS: usize = 40;

/// The schemas and symbolic links of one state of a repository. Every path is an absolute path in the working tree,
/// even if the state is a git revision.
pub struct Snapshot<'a> {
    pub repository: &'a GitRepository,
    /// The entries whose content has to be read from git: everything in a revision, and in the working tree only what
    /// is outside a sparse checkout.
    pub stored: BTreeMap<PathBuf, GitEntry>,
    /// The `.proto` files that are regular files rather than symbolic links.
    pub schemas: BTreeSet<PathBuf>,
    /// Maps each symbolic link to the target stored in it, which may be relative.
    links: BTreeMap<PathBuf, PathBuf>,
}

/// Maps each path by which a schema can be reached to the same path with links resolved, where no file need exist.
pub type ResolvedPaths = BTreeMap<PathBuf, PathBuf>;

impl<'a> Snapshot<'a> {
    fn from_stored(repository: &'a GitRepository, stored: BTreeMap<PathBuf, GitEntry>) -> Result<Self, Finding> {
        let of_kind = |kind: GitEntryKind| stored.iter().filter(move |(_, entry)| entry.kind == kind);
        let schemas = of_kind(GitEntryKind::File).map(|(path, _)| path).filter(|path| is_schema(path)).cloned();
        let (links, entries): (Vec<&PathBuf>, Vec<&GitEntry>) = of_kind(GitEntryKind::Link).unzip();
        let targets = repository.read_blobs(&entries)?.into_iter().map(|target| path_from_bytes(&target));
        Ok(Self {
            repository,
            schemas: schemas.collect(),
            links: links.into_iter().cloned().zip(targets).collect(),
            stored,
        })
    }

    /// Records `path` as a link or a schema according to the disk, where its kind may differ from that in git's index.
    fn add_from_disk(&mut self, path: PathBuf) {
        if let Some(target) = disk::link_target(&path) {
            self.links.insert(path, target);
        } else if is_schema(&path) && disk::is_file(&path) {
            self.schemas.insert(path);
        }
    }

    pub fn stored_of_kind(&self, kind: GitEntryKind) -> impl Iterator<Item = (&PathBuf, &GitEntry)> {
        self.stored.iter().filter(move |(_, entry)| entry.kind == kind)
    }

    /// Resolves the symbolic links in `path` as they are in this snapshot. Returns `None` if the links form a loop.
    pub fn resolve(&self, path: &Path) -> Option<PathBuf> {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let (start, rest) = self.split_at_first_link(&path);
            match self.links.get(&start) {
                Some(target) => path = start.with_file_name("").join(target).join(rest),
                None => return Some(start),
            }
        }
        None
    }

    /// Splits `path` after its first symbolic link, or at its end, and removes `.` and `..` from the first part.
    fn split_at_first_link(&self, path: &Path) -> (PathBuf, PathBuf) {
        let (mut start, mut parts) = (PathBuf::new(), path.components());
        for part in parts.by_ref() {
            match part {
                Component::CurDir => {}
                Component::ParentDir => _ = start.pop(),
                other => start.push(other),
            }
            if self.links.contains_key(&start) {
                break;
            }
        }
        (start, parts.collect())
    }

    /// Finds every path at or below `start` that leads to a schema, following symbolic links. `other` is the snapshot
    /// that this snapshot is compared with.
    pub fn schemas_below(&self, start: &Path, other: &Self) -> ResolvedPaths {
        let mut found = ResolvedPaths::new();
        self.collect_schemas(start, other, &[], &mut found);
        found
    }

    /// Adds to `found` the schema that `path` leads to, or the schemas in the folder that it leads to. `entered_links`
    /// are the links that were followed on the way to `path`, and must not be followed again.
    fn collect_schemas(&self, path: &Path, other: &Self, entered_links: &[&Path], found: &mut ResolvedPaths) {
        let Some(resolved) = self.resolve(path) else { return };
        let through_path =
            |inner: &Path| if inner == resolved { None } else { Some(path.join(inner.strip_prefix(&resolved).ok()?)) };
        let listed = self.schemas.range(resolved.clone()..).take_while(|file| file.starts_with(&resolved));
        let mut files: Vec<PathBuf> = listed.cloned().collect();
        // A folder that git does not list is the same in both snapshots, unless a link to the folder has changed.
        if files.is_empty() && other.resolve(path).as_ref() != Some(&resolved) && disk::is_folder(&resolved) {
            files.extend(walk(&resolved, WalkPurpose::Importers).schemas.into_iter().map(|file| file.path));
        }
        if is_schema(path) && (resolved != path || self.schemas.contains(path)) {
            found.insert(path.to_owned(), resolved.clone());
        }
        found.extend(files.iter().filter_map(|file| Some((through_path(file)?, self.resolve(file)?))));
        for (link, _) in self.links.range(resolved.clone()..).take_while(|(link, _)| link.starts_with(&resolved)) {
            // A link to one of its own ancestors would give every file there endless paths.
            let leads_back = self.resolve(link).is_none_or(|target| link.starts_with(target));
            if !leads_back
                && !entered_links.contains(&link.as_path())
                && let Some(link_path) = through_path(link)
            {
                self.collect_schemas(&link_path, other, &[entered_links, &[link.as_path()]].concat(), found);
            }
        }
    }
}

/// The working tree as git sees it: the files that are tracked or could be added, even outside a sparse checkout.
pub struct WorkingTree<'a> {
    pub snapshot: Snapshot<'a>,
    /// The absolute path of everything that git tracks or could add, whether or not it is a schema.
    pub paths: BTreeSet<PathBuf>,
    /// The blob that git's index has for each tracked file other than a schema, by the file's absolute path.
    pub staged: BTreeMap<PathBuf, ObjectId>,
}

impl<'a> WorkingTree<'a> {
    /// Lists the working tree. `starts` are the paths being compared: an untracked schema or link below them is skipped
    /// if a search from each would skip it as hidden.
    pub fn new(repository: &'a GitRepository, starts: &[&Path]) -> Result<Self, Finding> {
        let (mut paths, mut not_checked_out, mut on_disk) = (BTreeSet::new(), BTreeMap::new(), Vec::new());
        let mut staged: BTreeMap<PathBuf, ObjectId> = BTreeMap::new();
        for entry in repository.index_entries()? {
            let path = repository.top.join(&entry.path);
            if !is_schema(&path) {
                staged.insert(path.clone(), entry.id.clone());
            }
            if entry.is_skipped && !disk::exists(&path) && disk::link_target(&path).is_none() {
                not_checked_out.insert(path.clone(), entry);
            } else if is_schema(&path) || entry.kind == GitEntryKind::Link {
                on_disk.push(path.clone());
            }
            paths.insert(path);
        }
        for path in repository.untracked_paths()?.iter().map(|path| repository.top.join(path)) {
            if !is_hidden_from_all(&path, starts) {
                on_disk.push(path.clone());
            }
            paths.insert(path);
        }
        let mut snapshot = Snapshot::from_stored(repository, not_checked_out)?;
        on_disk.into_iter().for_each(|path| snapshot.add_from_disk(path));
        Ok(Self { snapshot, paths, staged })
    }

    /// Reads the current content of the file that `path` leads to. Returns `None` if there is no such file.
    pub fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, Finding> {
        let Some(resolved) = self.snapshot.resolve(path) else { return Ok(None) };
        match self.snapshot.stored.get(&resolved) {
            Some(entry) => Ok(self.snapshot.repository.read_blobs(&[entry])?.pop()),
            None if disk::is_file(&resolved) => disk::read(&resolved).map(Some),
            None => Ok(None),
        }
    }
}

/// Whether `path` is below some of the `starts`, and the way from each of those has a component that starts with `.`.
fn is_hidden_from_all(path: &Path, starts: &[&Path]) -> bool {
    let has_hidden_part = |below: &Path| below.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
    let below: Vec<&Path> = starts.iter().filter_map(|start| path.strip_prefix(start).ok()).collect();
    !below.is_empty() && below.into_iter().all(has_hidden_part)
}

/// A git revision whose schemas, buf files and settings have been written to a scratch folder, so that its imports
/// resolve as they did in that revision. The scratch folder stands for the top of the repository.
pub struct Checkout<'a> {
    /// The revision as the user wrote it, such as `main`.
    pub revision: &'a str,
    pub snapshot: Snapshot<'a>,
    pub scratch: ScratchFolder,
}

impl<'a> Checkout<'a> {
    pub fn new(repository: &'a GitRepository, revision: &'a str) -> Result<Self, Finding> {
        let entries = repository.commit_entries(&repository.resolve_commit(revision)?)?;
        let safe_entries = entries.into_iter().filter(|entry| stays_below(&entry.path));
        let stored = safe_entries.map(|entry| (repository.top.join(&entry.path), entry)).collect();
        let scratch = ScratchFolder::new(ScratchDisposal::Remove)?;
        let checkout = Self { revision, snapshot: Snapshot::from_stored(repository, stored)?, scratch };
        checkout.write_files()?;
        Ok(checkout)
    }

    fn write_files(&self) -> Result<(), Finding> {
        let Self { snapshot, scratch, .. } = self;
        let (top, root) = (&snapshot.repository.top, scratch.root());
        // With a `.git` folder, searches for settings and buf files do not go above the scratch folder.
        scratch.make_folder(&root.join(".git"))?;
        // Schemas that git ignores, such as installed dependencies, are in no revision, so the current ones are used.
        for path in snapshot.repository.ignored_paths("*.proto")? {
            disk::read_schema(&top.join(&path)).map_or(Ok(()), |text| scratch.write(&root.join(path), &text))?;
        }
        let is_needed =
            |path: &Path| is_schema(path) || has_name_in(path, &BUF_FILES) || has_name_in(path, &SETTINGS_FILES);
        let needed = snapshot.stored_of_kind(GitEntryKind::File).filter(|(path, _)| is_needed(path));
        let files: Vec<&GitEntry> = needed.map(|(_, entry)| entry).collect();
        let written = parallel_map(files.iter().zip(snapshot.repository.read_blobs(&files)?), |(entry, text)| {
            scratch.write(&root.join(&entry.path), &with_working_line_ends(text, &top.join(&entry.path)))
        });
        written.into_iter().collect::<Result<(), Finding>>()?;
        // Links come last, so that no file is written through a link. A failure shows up later as a missing import.
        for link in snapshot.links.keys() {
            if let Some(target) = snapshot.resolve(link) {
                scratch.link(&self.scratch_path(link), &self.scratch_path(&target)).ok();
            }
        }
        for (path, _) in snapshot.stored_of_kind(GitEntryKind::Submodule) {
            self.add_submodule(path).ok();
        }
        Ok(())
    }

    /// Links the current files of `submodule` into the scratch folder. Where links cannot be made, as for most users of
    /// Windows, copies the submodule's schemas instead.
    fn add_submodule(&self, submodule: &Path) -> Result<(), Finding> {
        let destination: PathBuf = self.scratch_path(submodule);
        if self.scratch.link(&destination, submodule).is_ok() && disk::is_folder(&destination) {
            return Ok(());
        }
        self.scratch.make_folder(&destination)?;
        for file in walk(submodule, WalkPurpose::Importers).schemas {
            self.scratch.write(&self.scratch_path(&file.path), &disk::read_schema(&file.path)?)?;
        }
        Ok(())
    }

    /// Maps an absolute path in the repository to its place in the scratch folder. Other paths are returned unchanged.
    pub fn scratch_path(&self, path: &Path) -> PathBuf {
        let below_top = path.strip_prefix(&self.snapshot.repository.top);
        below_top.map_or_else(|_| path.to_owned(), |below| self.scratch.root().join(below))
    }

    /// Maps a path as the user gave it, perhaps relative or through a link, to its place in the scratch folder. A path
    /// outside the repository is returned unchanged.
    pub fn scratch_path_of_argument(&self, path: &Path) -> PathBuf {
        let in_repository = repository_path(self.snapshot.repository, &paths::absolute(path));
        in_repository.map_or_else(|| path.to_owned(), |path| self.scratch_path(&path))
    }

    /// Reads the file that each of `paths` led to in the revision. A path that led to no file is left out.
    pub fn read_all(&self, paths: &BTreeSet<PathBuf>) -> Result<BTreeMap<PathBuf, Vec<u8>>, Finding> {
        let file_at = |path: &PathBuf| {
            let entry: &GitEntry = self.snapshot.stored.get(&self.snapshot.resolve(path)?)?;
            (entry.kind == GitEntryKind::File).then(|| (path.clone(), entry))
        };
        let (found, entries): (Vec<PathBuf>, Vec<&GitEntry>) = paths.iter().filter_map(file_at).unzip();
        if entries.is_empty() {
            return Ok(BTreeMap::new());
        }
        Ok(found.into_iter().zip(self.snapshot.repository.read_blobs(&entries)?).collect())
    }

    /// Translates the working tree's flags and settings into those for opening the scratch folder as a workspace. That
    /// workspace has no targets: the revision's schemas are added to it as they are paired with the current schemas.
    pub fn setup(&self, working: &Setup) -> Result<Setup, Finding> {
        let old_or_working = |path: &Path| {
            let old: PathBuf = self.scratch_path_of_argument(path);
            if disk::exists(&old) { old } else { path.into() }
        };
        let old_root = |root: &ImportRoot| root.to_flag_value(&old_or_working(&root.folder));
        let given_folders = working.paths.iter().filter(|path| disk::is_folder(path));
        let mut folders: Vec<PathBuf> = given_folders.map(|path| self.scratch_path_of_argument(path)).collect();
        for folder in folders.iter().filter(|folder| !disk::exists(folder)) {
            self.scratch.make_folder(folder).ok();
        }
        folders.retain(|folder| disk::is_folder(folder));
        if folders.is_empty() {
            folders.push(self.scratch.root().join(".git"));
        }
        Ok(Setup {
            paths: folders,
            import_roots: ImportRoot::parse_flags(&working.import_roots).iter().map(old_root).collect(),
            feature_files: working.feature_files.iter().map(|path| old_or_working(path)).collect(),
            excludes: vec!["*".to_owned()],
            listed_files: None,
            settings: Some(Settings::default()),
            ..working.clone()
        })
    }
}

/// Whether the last component of `path` is one of `names`.
pub fn has_name_in(path: &Path, names: &[&str]) -> bool {
    path.file_name().is_some_and(|file_name| names.iter().any(|&name| file_name == name))
}

/// Rewrites the absolute path `path` to start with the repository's top folder, or returns `None` if it leads
/// elsewhere. Links inside the repository are left unresolved, since a revision may have different links.
pub fn repository_path(repository: &GitRepository, path: &Path) -> Option<PathBuf> {
    let ancestors: Vec<&Path> = path.ancestors().collect();
    ancestors.into_iter().rev().find_map(|ancestor| {
        let (canonical, rest) = (paths::canonical(ancestor), path.strip_prefix(ancestor).ok()?);
        canonical.starts_with(&repository.top).then(|| canonical.components().chain(rest.components()).collect())
    })
}

/// Converts the blob `stored` to CRLF if the working tree's file at `path` uses CRLF, as under git's `autocrlf`. Both
/// versions need the same line ends, because generated code repeats the line ends of comments.
fn with_working_line_ends(stored: Vec<u8>, path: &Path) -> Vec<u8> {
    const HEAD_BYTES: u64 = 4 << 10;
    let is_converted =
        !stored.contains(&b'\r') && disk::read_text_head(path, HEAD_BYTES).is_ok_and(|head| has_crlf(head.as_bytes()));
    if is_converted { with_crlf(&stored) } else { stored }
}
