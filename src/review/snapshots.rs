//! The schemas of a git revision, laid out in a scratch folder so that their imports resolve as they did then.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::listing::SchemaFiles;
use crate::engine::finding::Finding;
use crate::engine::lines::{has_crlf, with_crlf};
use crate::system::disk::paths::is_schema;
use crate::system::disk::scratch::{Disposal, Scratch, stays_below};
use crate::system::disk::{self, Purpose, SETTINGS_FILES, listing, paths, walk};
use crate::system::external::git::{EntryKind, Repository, TreeEntry, path_of};
use crate::workspace::project::settings::Settings;
use crate::workspace::project::{ImportRoot, Setup};

/// The files that say what is in a buf workspace and what it depends on.
pub const BUF_FILES: [&str; 5] = ["buf.yaml", "buf.lock", "buf.work.yaml", "buf.mod", "buf.work"];

pub fn is_named(path: &Path, names: &[&str]) -> bool {
    path.file_name().is_some_and(|name| names.iter().any(|&it| name == it))
}

/// The schemas, buf files and settings of a revision, in a folder that stands for the top of the repository.
pub struct Checkout<'a> {
    pub repository: &'a Repository,
    /// As the user wrote it.
    pub revision: &'a str,
    /// All that the revision has, by its path in the working tree.
    pub entries: BTreeMap<PathBuf, TreeEntry>,
    pub listing: SchemaFiles,
    pub scratch: Scratch,
}

impl<'a> Checkout<'a> {
    pub fn new(repository: &'a Repository, revision: &'a str) -> Result<Self, Finding> {
        let entries = repository.entries(&repository.commit(revision)?)?.into_iter().filter(|it| stays_below(&it.path));
        let entries = entries.map(|entry| (repository.top.join(&entry.path), entry)).collect();
        let scratch = Scratch::new(Disposal::Remove)?;
        let mut checkout = Self { repository, revision, entries, listing: SchemaFiles::default(), scratch };
        checkout.listing = checkout.list()?;
        checkout.write()?;
        Ok(checkout)
    }

    pub fn of_kind(&self, kind: EntryKind) -> impl Iterator<Item = (&PathBuf, &TreeEntry)> {
        self.entries.iter().filter(move |(_, entry)| entry.kind == kind)
    }

    fn list(&self) -> Result<SchemaFiles, Finding> {
        let schemas = self.of_kind(EntryKind::File).map(|(path, _)| path.clone()).filter(|path| is_schema(path));
        let (links, entries): (Vec<&PathBuf>, Vec<&TreeEntry>) = self.of_kind(EntryKind::Link).unzip();
        let targets = self.repository.contents(&entries)?.into_iter().map(|target| path_of(&target));
        Ok(SchemaFiles { schemas: schemas.collect(), links: links.into_iter().cloned().zip(targets).collect() })
    }

    fn write(&self) -> Result<(), Finding> {
        let (top, root) = (&self.repository.top, self.scratch.root());
        // This makes it a repository, above which nothing is looked for.
        self.scratch.make_folder(&root.join(".git"))?;
        // What git ignores, such as installed dependencies, is in no revision and is taken as it is.
        for path in self.repository.ignored("*.proto")? {
            disk::read_source(&top.join(&path)).map_or(Ok(()), |text| self.scratch.write(&root.join(path), &text))?;
        }
        let is_needed = |path: &Path| is_schema(path) || is_named(path, &BUF_FILES) || is_named(path, &SETTINGS_FILES);
        let files: Vec<&TreeEntry> =
            self.of_kind(EntryKind::File).filter(|(path, _)| is_needed(path)).map(|(_, entry)| entry).collect();
        let texts = self.repository.contents(&files)?;
        files.par_iter().zip(texts).try_for_each(|(entry, text)| {
            self.scratch.write(&root.join(&entry.path), &as_checked_out(text, &top.join(&entry.path)))
        })?;
        // Links come last, so that nothing is written through one. One that cannot be made is a missing import.
        for link in self.listing.links.keys() {
            if let Some(target) = self.listing.resolve(link) {
                self.scratch.link(&self.copy_of(link), &self.copy_of(&target)).ok();
            }
        }
        for (path, _) in self.of_kind(EntryKind::Submodule) {
            self.bring_in(path).ok();
        }
        Ok(())
    }

    /// Gives the revision the files that a submodule has now. Windows lets few users make a link, and there they are copied.
    fn bring_in(&self, submodule: &Path) -> Result<(), Finding> {
        let copy: PathBuf = self.copy_of(submodule);
        if self.scratch.link(&copy, submodule).is_ok() && disk::is_folder(&copy) {
            return Ok(());
        }
        self.scratch.make_folder(&copy)?;
        let files = walk(submodule, Purpose::Importers).protos;
        files.iter().try_for_each(|file| self.scratch.write(&self.copy_of(&file.path), &disk::read_source(&file.path)?))
    }

    /// The place in the scratch folder of a path in the repository. A path outside it stands for itself.
    pub fn copy_of(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.repository.top)
            .map_or_else(|_| path.to_owned(), |below| self.scratch.root().join(below))
    }

    /// Where the revision's version of a path that the user gave is.
    pub fn old_path(&self, path: &Path) -> PathBuf {
        name_in(self.repository, &paths::absolute(path)).map_or_else(|| path.to_owned(), |name| self.copy_of(&name))
    }

    /// The content of the file that `path` led to, if there was one.
    pub fn text(&self, path: &Path) -> Result<Option<Vec<u8>>, Finding> {
        let entry = self.listing.resolve(path).and_then(|place| self.entries.get(&place));
        match entry.filter(|entry| entry.kind == EntryKind::File) {
            Some(entry) => Ok(self.repository.contents(&[entry])?.pop()),
            None => Ok(None),
        }
    }

    /// The settings of the working tree, applied to the revision. It has no targets: its files are found by pairing.
    pub fn setup(&self, working: &Setup) -> Result<Setup, Finding> {
        let old_or_working = |path: &Path| {
            let old: PathBuf = self.old_path(path);
            if disk::exists(&old) { old } else { path.into() }
        };
        let old_root = |root: &ImportRoot| root.written_with(&old_or_working(&root.folder));
        let folders: Vec<PathBuf> =
            working.paths.iter().filter(|it| disk::is_folder(it)).map(|it| self.old_path(it)).collect();
        for folder in folders.iter().filter(|folder| !disk::exists(folder)) {
            self.scratch.make_folder(folder).ok();
        }
        let mut paths: Vec<PathBuf> = folders.into_iter().filter(|folder| disk::is_folder(folder)).collect();
        if paths.is_empty() {
            paths.push(self.scratch.root().join(".git"));
        }
        Ok(Setup {
            paths,
            import_roots: ImportRoot::all(&working.import_roots).iter().map(old_root).collect(),
            feature_files: working.feature_files.iter().map(|path| old_or_working(path)).collect(),
            excludes: vec!["*".to_owned()],
            listed: None,
            settings: Some(Settings::default()),
            ..working.clone()
        })
    }
}

/// The name that an absolute path has in the repository, if it leads there. The links on the way in are resolved, and
/// those inside are not, since a revision may have other ones.
pub fn name_in(repository: &Repository, path: &Path) -> Option<PathBuf> {
    let ancestors: Vec<&Path> = path.ancestors().collect();
    let entered = |ancestor: &Path| {
        let (real, rest) = (paths::real(ancestor), path.strip_prefix(ancestor).ok()?);
        if real.starts_with(&repository.top) {
            Some(real.components().chain(rest.components()).collect())
        } else {
            None
        }
    };
    ancestors.into_iter().rev().find_map(entered)
}

/// `stored` with CRLF if the working tree has that at `path`, as it has under `autocrlf`. Generated code repeats the line ends of comments.
fn as_checked_out(stored: Vec<u8>, path: &Path) -> Vec<u8> {
    const HEAD_BYTES: u64 = 4 << 10;
    let is_converted =
        !stored.contains(&b'\r') && listing::read_head(path, HEAD_BYTES).is_ok_and(|head| has_crlf(head.as_bytes()));
    if is_converted { with_crlf(&stored) } else { stored }
}
