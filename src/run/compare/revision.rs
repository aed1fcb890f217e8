//! The schemas of a git revision, laid out in a scratch folder so that their imports resolve as they did then.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Trees;
use super::pairing::{Lone, Pairing};
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::scratch::{Disposal, Scratch, stays_below};
use crate::disk::{self, Excludes, SourceFile, paths};
use crate::external::git::{EntryKind, Repository, TreeEntry, path_of};
use crate::finding::Finding;
use crate::project::Setup;
use crate::project::settings::Settings;
use crate::run::Workspace;
use crate::schema::FileId;
use crate::words::join;

/// The files that say what is in a buf workspace and what it depends on.
pub const BUF_FILES: [&str; 5] = ["buf.yaml", "buf.lock", "buf.work.yaml", "buf.mod", "buf.work"];

impl Trees {
    /// The paths of `setup` in a git revision, and in the working tree.
    pub fn against(revision: &str, setup: Setup) -> Result<Self, Finding> {
        let given: Vec<PathBuf> = setup.paths.iter().map(|path| paths::absolute(path)).collect();
        let checkout = Checkout::new(repository_of(&given)?, revision)?;
        if let Some(path) = given.iter().find(|path| !path.exists() && !checkout.old_path(path).exists()) {
            let message = format!("this is neither in the working tree nor in {revision}");
            return Err(Finding::in_file(
                paths::shown(path),
                Diagnostic::error(Code::Usage, message, "check the path"),
            ));
        }
        let setup = setup.with_settings()?;
        let excludes = setup.excludes()?;
        let after = Workspace::open(working_setup(setup, &checkout.repository.top))?;
        let before = Workspace::open(checkout.setup(&after.project.setup)?)?;
        let mut old: FxHashMap<&Path, FileId> = FxHashMap::default();
        for entry in checkout.entries.iter().filter(|entry| is_schema(&entry.path)) {
            let path = checkout.scratch.root().join(&entry.path);
            let real = if entry.kind == EntryKind::File { path.clone() } else { paths::real(&path) };
            let name = format!("{revision}:{}", paths::with_slashes(&entry.path));
            old.insert(&entry.path, before.sources.add(SourceFile { name, ..SourceFile::new(path, real) }));
        }

        let mut pairing = Pairing::default();
        for (id, target) in after.project.ids().zip(&after.project.targets) {
            let mut names = [&target.real, &target.path].into_iter().filter_map(|path| checkout.inside(path));
            let partner = names.find_map(|path| old.get(path).copied());
            partner.inspect(|&partner| before.sources.expect(partner));
            pairing.add(partner, Lone { id, name: target.name.clone() });
        }
        for entry in checkout.entries.iter().filter(|entry| entry.kind == EntryKind::File && is_schema(&entry.path)) {
            if let Some(path) = checkout.deleted_target(&entry.path, &given, &excludes, &before)? {
                pairing.deleted.push(Lone { id: old[entry.path.as_path()], name: paths::shown(&path) });
            }
        }
        if after.project.targets.is_empty() && pairing.deleted.is_empty() && !checkout.has_schemas_in(&given) {
            let message =
                format!("no .proto files in {}, now or in {revision}", join(given.iter().map(|it| paths::shown(it))));
            return Err(Diagnostic::error(Code::Usage, message, "check the path").into());
        }
        pairing.find_renames(&before.sources, &after.sources);
        Ok(Self { before, after, pairing, checkout: Some(checkout.scratch) })
    }
}

fn is_schema(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "proto")
}

/// An absolute path without symbolic links, as far as it still exists.
fn real_path(path: &Path) -> PathBuf {
    let existing = path.ancestors().find(|it| it.exists()).unwrap_or(path);
    paths::real(existing).components().chain(path.components().skip(existing.components().count())).collect()
}

fn repository_of(given: &[PathBuf]) -> Result<Repository, Finding> {
    let first = given.first().and_then(|path| path.ancestors().find(|folder| folder.is_dir()));
    let repository = Repository::around(first.unwrap_or(paths::current()))?;
    match given.iter().find(|path| !real_path(path).starts_with(&repository.top)) {
        None => Ok(repository),
        Some(path) => {
            let message = format!("this is outside the repository {}", paths::shown(&repository.top));
            let error = Diagnostic::error(Code::Usage, message, "verify each repository in a run of its own");
            Err(Finding::in_file(paths::shown(path), error))
        }
    }
}

/// `setup` for a working tree from which some of the paths, or all the schemas, may be gone.
fn working_setup(mut setup: Setup, top: &Path) -> Setup {
    setup.paths.retain(|path| path.exists());
    // With something to exclude, finding no file is no error.
    setup.excludes.push(".git".to_owned());
    if setup.paths.is_empty() {
        setup.paths.push(top.to_owned());
        setup.excludes.push("*.proto".to_owned());
    }
    setup
}

/// The schemas and buf files of a revision, in a folder that stands for the top of the repository.
struct Checkout {
    repository: Repository,
    entries: Vec<TreeEntry>,
    scratch: Scratch,
}

impl Checkout {
    fn new(repository: Repository, revision: &str) -> Result<Self, Finding> {
        let mut entries = repository.entries(&repository.commit(revision)?)?;
        let is_buf_file = |path: &Path| path.file_name().is_some_and(|name| BUF_FILES.map(OsStr::new).contains(&name));
        entries.retain(|TreeEntry { path, kind, .. }| {
            stays_below(path) && (*kind != EntryKind::File || is_schema(path) || is_buf_file(path))
        });
        let checkout = Self { repository, entries, scratch: Scratch::new(Disposal::Remove)? };
        checkout.write()?;
        Ok(checkout)
    }

    fn write(&self) -> Result<(), Finding> {
        let (top, root) = (&self.repository.top, self.scratch.root());
        // This makes it a repository, above which nothing is looked for.
        self.scratch.make_folder(&root.join(".git"))?;
        // What git ignores, such as installed dependencies, is in no revision and is taken as it is.
        for path in self.repository.ignored("*.proto")? {
            disk::read_source(&top.join(&path)).map_or(Ok(()), |text| self.scratch.write(&root.join(path), &text))?;
        }
        let (submodules, blobs): (Vec<&TreeEntry>, Vec<&TreeEntry>) =
            self.entries.iter().partition(|entry| entry.kind == EntryKind::Submodule);
        let (files, links): (Vec<_>, Vec<_>) =
            blobs.iter().zip(self.repository.contents(&blobs)?).partition(|(entry, _)| entry.kind == EntryKind::File);
        files.into_par_iter().try_for_each(|(entry, text)| self.scratch.write(&root.join(&entry.path), &text))?;
        // Links come last, so that nothing is written through one. One that cannot be made is a missing import.
        for (entry, target) in links {
            let target = paths::absolute(&top.join(&entry.path).with_file_name(path_of(&target)));
            let old_target = self.inside(&target).map(|path| root.join(path));
            self.scratch.link(&root.join(&entry.path), &old_target.unwrap_or(target)).ok();
        }
        for entry in submodules {
            self.scratch.link(&root.join(&entry.path), &top.join(&entry.path)).ok();
        }
        Ok(())
    }

    /// The part of an absolute path that is below the top of the repository.
    fn inside<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        path.strip_prefix(&self.repository.top).ok()
    }

    /// Where the revision's version of `path` is. A path outside the repository stands for itself.
    fn old_path(&self, path: &Path) -> PathBuf {
        let real = real_path(&paths::absolute(path));
        self.inside(&real).map_or_else(|| path.to_owned(), |below| self.scratch.root().join(below))
    }

    /// The settings of the working tree, applied to the revision. It has no targets: its files are found by pairing.
    fn setup(&self, working: &Setup) -> Result<Setup, Finding> {
        let old_or_working = |path: &Path| Some(self.old_path(path)).filter(|old| old.exists()).unwrap_or(path.into());
        let old_root = |entry: PathBuf| match entry.to_str().and_then(|text| text.split_once('=')) {
            Some((prefix, folder)) if !entry.exists() => {
                format!("{prefix}={}", old_or_working(Path::new(folder)).display()).into()
            }
            _ => old_or_working(&entry),
        };
        let folders: Vec<PathBuf> = working.paths.iter().filter(|it| it.is_dir()).map(|it| self.old_path(it)).collect();
        for folder in folders.iter().filter(|folder| !folder.exists()) {
            self.scratch.make_folder(folder).ok();
        }
        let mut paths: Vec<PathBuf> = folders.into_iter().filter(|folder| folder.is_dir()).collect();
        if paths.is_empty() {
            paths.push(self.scratch.root().join(".git"));
        }
        let roots = working.import_roots.iter().flat_map(std::env::split_paths).filter(|it| !it.as_os_str().is_empty());
        Ok(Setup {
            paths,
            import_roots: roots.map(old_root).collect(),
            feature_files: working.feature_files.iter().map(|path| old_or_working(path)).collect(),
            excludes: vec!["*".to_owned()],
            settings: Some(Settings::default()),
            ..working.clone()
        })
    }

    fn has_schemas_in(&self, given: &[PathBuf]) -> bool {
        let mut schemas =
            self.entries.iter().filter(|it| is_schema(&it.path)).map(|it| self.repository.top.join(&it.path));
        let given: Vec<PathBuf> = given.iter().map(|path| real_path(path)).collect();
        schemas.any(|path| given.iter().any(|folder| path.starts_with(folder)))
    }

    /// The path in the working tree of the revision's file `old`, if it is gone and a search of `given` would find it.
    fn deleted_target(
        &self,
        old: &Path,
        given: &[PathBuf],
        excludes: &Excludes,
        before: &Workspace,
    ) -> Result<Option<PathBuf>, Finding> {
        let (real, old) = (self.repository.top.join(old), self.scratch.root().join(old));
        if real.is_file() && !real.is_symlink() {
            return Ok(None);
        }
        let config = before.project.roots.configs.at(old.parent().unwrap_or(&old))?;
        let found_from = |start: &PathBuf| {
            let below = real.strip_prefix(real_path(start)).ok()?;
            let path: PathBuf = start.components().chain(below.components()).collect();
            let is_hidden = below.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
            let buf_excludes = config.excludes(&old) && !config.excludes(&self.old_path(start));
            (!is_hidden && !buf_excludes && !excludes.matches(&path, false)).then_some(path)
        };
        Ok(given.iter().find_map(found_from))
    }
}
