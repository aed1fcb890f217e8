//! Searches folders for schemas and for build files, leaving out what git ignores and what the user excludes.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use ignore::{DirEntry, WalkBuilder, WalkState};

use super::exports::{ExportFolderCache, is_export_folder};
use super::{FolderKind, SourceFile, io_error, is_repository_top, paths, repository_top};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

/// The file names that protolift's settings may have, the usual name first.
pub const SETTINGS_FILES: [&str; 2] = ["protolift.toml", "protolift.TOML"];

/// Why a folder is searched for schemas, which decides what the search skips. Every search skips hidden files, links to
/// folders, and the output folders of `export`.
#[derive(Clone)]
pub enum WalkPurpose {
    /// Finds the schemas to process. Skips what git ignores, excluded folders and nested repositories.
    Targets(Box<Excludes>),
    /// Finds every schema that belongs to the project. Skips what git ignores.
    Project,
    /// Finds every schema that could import or be imported, including those that git ignores.
    Importers,
}

/// The schemas and settings files that [`walk`] found below a folder.
#[derive(Default)]
pub struct WalkResult {
    /// The `.proto` files found, sorted by display name.
    pub schemas: Vec<SourceFile>,
    /// The path of every `protolift.toml` found.
    pub settings_files: Vec<PathBuf>,
    /// An error for each folder that could not be read.
    pub errors: Vec<Finding>,
    /// Whether a search with [`WalkPurpose::Project`] would find exactly the same schemas, and so need not be run.
    pub is_whole_project: bool,
}

/// Searches the absolute path `folder` recursively for schemas and settings files.
pub fn walk(folder: &Path, purpose: WalkPurpose) -> WalkResult {
    let in_repository = repository_top(folder).is_some();
    let obeys_gitignore = !matches!(purpose, WalkPurpose::Importers);
    let mut builder = WalkBuilder::new(folder);
    builder.standard_filters(obeys_gitignore).hidden(true).ignore(false);
    builder.require_git(in_repository).parents(obeys_gitignore && in_repository);
    let has_skipped_folder = Arc::new(AtomicBool::new(false));
    let skip_flag = Arc::clone(&has_skipped_folder);
    builder.filter_entry(move |entry| match &purpose {
        _ if !is_folder_entry(entry) => true,
        _ if is_export_folder(entry.path()) => false,
        WalkPurpose::Targets(excludes) => {
            let is_skipped = excludes.matches(entry.path(), true) || (in_repository && is_repository_top(entry.path()));
            skip_flag.fetch_or(is_skipped, Ordering::Relaxed);
            !is_skipped
        }
        WalkPurpose::Project | WalkPurpose::Importers => true,
    });
    let (canonical_folder, mut result) = (paths::canonical(folder), WalkResult::default());
    for entry in builder.build() {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                let unreadable = unreadable_folder(&error, folder);
                result.errors.extend(unreadable.map(|(path, cause)| io_error(&path, "search it", &cause.into())));
                continue;
            }
        };
        let path = entry.path();
        if !paths::is_schema(path) {
            if SETTINGS_FILES.iter().any(|&name| entry.file_name() == name) {
                result.settings_files.push(path.to_owned());
            }
        } else if entry.file_type().is_some_and(|kind| kind.is_file()) {
            // The walk follows no link, so the canonical path is known without asking the disk.
            let canonical = canonical_folder.join(path.strip_prefix(folder).unwrap_or(path));
            result.schemas.push(SourceFile::new(path.to_owned(), canonical));
        } else if path.is_file() {
            result.schemas.push(SourceFile::at(path));
        }
    }
    result.schemas.sort_by(|a, b| a.name.cmp(&b.name));
    WalkResult { is_whole_project: obeys_gitignore && !has_skipped_folder.load(Ordering::Relaxed), ..result }
}

/// The files of a repository, among which build files are looked for.
#[derive(Default)]
pub struct RepositoryListing {
    /// The absolute path of each file found, in no particular order.
    pub files: Vec<PathBuf>,
    /// The folders that could not be searched, each with the reason.
    pub unreadable_folders: Vec<(PathBuf, io::ErrorKind)>,
}

/// Lists all files below the absolute path `top`, including hidden files. Skips what git ignores, installed packages,
/// build output, nested repositories and links to folders.
pub fn list_repository(top: &Path) -> RepositoryListing {
    let in_repository = repository_top(top).is_some();
    let is_skipped = move |folder: &Path| {
        matches!(FolderKind::from_name(folder), Some(FolderKind::Installed | FolderKind::Built))
            || (in_repository && is_repository_top(folder))
    };
    let mut builder = WalkBuilder::new(top);
    builder.hidden(false).ignore(false).require_git(in_repository).parents(in_repository);
    builder.threads(rayon::current_num_threads());
    builder.filter_entry(move |entry| !(is_folder_entry(entry) && is_skipped(entry.path())));
    let (sender, receiver) = mpsc::channel::<Result<PathBuf, ignore::Error>>();
    builder.build_parallel().run(|| {
        Box::new(|entry| {
            if entry.as_ref().map_or(true, leads_to_file) {
                sender.send(entry.map(DirEntry::into_path)).ok();
            }
            WalkState::Continue
        })
    });
    let mut listing = RepositoryListing::default();
    for found in receiver.try_iter() {
        match found {
            Ok(path) => listing.files.push(path),
            Err(error) => listing.unreadable_folders.extend(unreadable_folder(&error, top)),
        }
    }
    listing
}

/// Returns the folder that a search failed to read, with the cause. Returns `None` if `error` is about a bad line in a
/// `.gitignore`, which git skips too.
fn unreadable_folder(error: &ignore::Error, top: &Path) -> Option<(PathBuf, io::ErrorKind)> {
    let path = if let ignore::Error::WithPath { path, .. } = error { path } else { top };
    Some((path.to_owned(), error.io_error()?.kind()))
}

fn is_folder_entry(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_dir())
}

fn leads_to_file(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_file() || (kind.is_symlink() && entry.path().is_file()))
}

/// Decides which paths the user has excluded, with `--exclude` or in the settings. Globs have `.gitignore` syntax.
#[derive(Clone)]
pub struct Excludes {
    /// The globs given with `--exclude`.
    flag_globs: Gitignore,
    /// The folders that `--exclude` globs are relative to: each folder on the command line, and the current folder.
    flag_bases: Vec<PathBuf>,
    /// The `exclude` globs of the settings file, which are relative to that file's folder.
    settings_globs: Gitignore,
    /// Recognises the output folders of `export`, if those are excluded too.
    export_folders: Option<ExportFolderCache>,
}

impl Excludes {
    /// Compiles the `--exclude` globs of a command whose path arguments are `given`.
    pub fn new(globs: &[String], given: &[PathBuf]) -> Result<Self, Finding> {
        let mut builder = glob_builder(Path::new(""));
        let bad = |error: ignore::Error| {
            Diagnostic::error(Code::Usage, format!("bad `--exclude`: {error}"), "write it as a line of .gitignore")
        };
        for glob in globs {
            builder.add_line(None, glob).map_err(bad)?;
            // A glob may also be a path as a shell would take it, which is matched from the root of the file system.
            let path = paths::absolute_with_disk_spelling(Path::new(glob));
            if Path::new(glob).is_absolute() || glob.starts_with("./") || glob.starts_with("../") {
                builder.add_line(None, &format!("/{}", paths::with_slashes(without_root(&path)))).map_err(bad)?;
            }
        }
        let folders = given.iter().map(PathBuf::as_path).filter(|path| path.is_dir());
        Ok(Self {
            flag_globs: builder.build().map_err(bad)?,
            flag_bases: folders.chain([Path::new(".")]).map(paths::absolute).collect(),
            settings_globs: Gitignore::empty(),
            export_folders: None,
        })
    }

    /// Also excludes every folder that `export` has written generated schemas to.
    pub fn with_export_folders(self) -> Self {
        Self { export_folders: Some(ExportFolderCache::default()), ..self }
    }

    /// Also excludes what the `globs` of the settings file in `folder` match. They must have passed [`validate_glob`].
    pub fn with_settings_globs(self, folder: &Path, globs: &[String]) -> Self {
        let mut builder = glob_builder(folder);
        for glob in globs {
            let line = glob.strip_prefix("./").map_or_else(|| glob.clone(), |path| format!("/{path}"));
            builder.add_line(None, &line).ok();
        }
        Self { settings_globs: builder.build().unwrap_or_else(|_| Gitignore::empty()), ..self }
    }

    /// Whether the absolute path `path` is excluded, or is inside an excluded folder.
    pub fn matches(&self, path: &Path, is_folder: bool) -> bool {
        let folder = if is_folder { path } else { path.parent().unwrap_or(path) };
        self.export_folders.as_ref().is_some_and(|exports| exports.is_in_export(folder))
            || self.matches_settings(path, is_folder)
            || (!self.flag_globs.is_empty() && self.matches_flags(path, is_folder))
    }

    fn matches_settings(&self, path: &Path, is_folder: bool) -> bool {
        let globs = &self.settings_globs;
        !globs.is_empty()
            && path.starts_with(globs.path())
            && globs.matched_path_or_any_parents(path, is_folder).is_ignore()
    }

    fn matches_flags(&self, path: &Path, is_folder: bool) -> bool {
        let globs = &self.flag_globs;
        let mut relative_paths = self.flag_bases.iter().filter_map(|base| path.strip_prefix(base).ok());
        // A base folder and the folders above it never exclude their contents.
        let mut ancestors =
            path.ancestors().take_while(|folder| !self.flag_bases.iter().any(|base| base.starts_with(folder)));
        let matches_absolute_glob = |folder: &Path| {
            globs.matched(without_root(folder), true).inner().is_some_and(|glob| glob.original().starts_with('/'))
        };
        relative_paths.any(|name| globs.matched_path_or_any_parents(name, is_folder).is_ignore())
            || globs.matched(without_root(path), is_folder).is_ignore()
            || ancestors.any(matches_absolute_glob)
    }
}

/// Checks that `glob` is a valid `.gitignore` line, and returns it with `/` as its separator. The error is a remedy.
pub fn validate_glob(glob: &str) -> Result<String, String> {
    let glob: String = glob_with_slashes(glob);
    let invalid = |error: ignore::Error| format!("write it as a line of .gitignore: {error}");
    glob_builder(Path::new("")).add_line(None, &glob).map_err(invalid)?;
    Ok(glob)
}

/// Replaces each backslash in `glob` that separates folders with `/`, and keeps each backslash that escapes a special
/// character. In `.gitignore` a backslash always escapes, so `vendor\loom` would silently exclude nothing.
pub fn glob_with_slashes(glob: &str) -> String {
    let is_escaped =
        |next: &char| if cfg!(windows) { "[]{} !#".contains(*next) } else { !next.is_alphanumeric() && *next != '_' };
    let (mut result, mut letters) = (String::new(), glob.chars().peekable());
    while let Some(letter) = letters.next() {
        if letter != '\\' {
            result.push(letter);
        } else if let Some(escaped) = letters.next_if(is_escaped) {
            result.extend([letter, escaped]);
        } else {
            result.push('/');
        }
    }
    result
}

/// Starts a set of globs that are relative to `folder`. Like git's, they ignore case on Windows and macOS.
fn glob_builder(folder: &Path) -> GitignoreBuilder {
    let mut builder = GitignoreBuilder::new(folder);
    builder.case_insensitive(cfg!(any(windows, target_os = "macos"))).ok();
    builder
}

/// Strips the root or the drive from an absolute path: `home/a` for `/home/a`.
fn without_root(path: &Path) -> &Path {
    path.ancestors().last().and_then(|root| path.strip_prefix(root).ok()).unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_walk_for_targets_stands_for_the_project_only_if_it_left_no_folder_out() {
        let top = tempfile::tempdir().unwrap();
        let is_whole = |excluded: &str| {
            let excludes = Excludes::new(&[excluded.to_owned()], &[top.path().to_owned()]).unwrap();
            walk(top.path(), WalkPurpose::Targets(Box::new(excludes))).is_whole_project
        };
        [".git", "inner"].into_iter().for_each(|folder| fs::create_dir(top.path().join(folder)).unwrap());
        assert!(is_whole("other") && !is_whole("inner"));
        fs::create_dir(top.path().join("inner/.git")).unwrap();
        assert!(!is_whole("other"));
    }
}
