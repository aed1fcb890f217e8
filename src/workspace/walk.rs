//! Searching a folder, and what `--exclude` keeps out of the search.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::disk::io_error;
use super::{Setup, Target, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;

/// What a walk is for, which decides where it does not go. None enters a hidden folder or a link to a folder.
#[derive(Clone)]
pub enum Purpose {
    /// Files to rewrite: not what is ignored or excluded, nor another repository inside this one.
    Targets(Excludes),
    /// Files that belong to the project: not what is ignored.
    Project,
    /// Anything that could import a target.
    Importers,
}

#[derive(Default)]
pub struct Walked {
    /// By name.
    pub protos: Vec<Target>,
    /// Every `buf.gen.yaml`.
    pub templates: Vec<PathBuf>,
    /// The folders that could not be read.
    pub errors: Vec<Finding>,
}

pub fn is_template(name: &str) -> bool {
    name.starts_with("buf.") && name.contains(".gen.") && (name.ends_with(".yaml") || name.ends_with(".yml"))
}

/// What is below the absolute path `folder`.
pub fn walk(folder: &Path, purpose: Purpose) -> Walked {
    let is_repository = |folder: &Path| folder.join(".git").exists();
    let (in_repository, ignores) = (folder.ancestors().any(is_repository), !matches!(purpose, Purpose::Importers));
    let mut builder = ignore::WalkBuilder::new(folder);
    builder
        .standard_filters(ignores)
        .hidden(true)
        .ignore(false)
        .require_git(in_repository)
        .parents(ignores && in_repository);
    if let Purpose::Targets(excludes) = purpose {
        builder.filter_entry(move |entry| {
            let is_folder = entry.file_type().is_some_and(|kind| kind.is_dir());
            !(is_folder && (excludes.matches(entry.path(), true) || (in_repository && is_repository(entry.path()))))
        });
    }
    let (real_folder, mut walked) = (paths::real(folder), Walked::default());
    for entry in builder.build() {
        let entry = match entry {
            Ok(entry) => entry,
            // Any other error is a bad line in a .gitignore, which git passes over too.
            Err(error) => {
                let path = if let ignore::Error::WithPath { path, .. } = &error { path } else { folder };
                walked.errors.extend(error.io_error().map(|cause| io_error(path, "search it", &cause.kind().into())));
                continue;
            }
        };
        let path = entry.path();
        if path.extension().is_none_or(|extension| extension != "proto") {
            walked.templates.extend(entry.file_name().to_str().is_some_and(is_template).then(|| path.to_owned()));
        } else if entry.file_type().is_some_and(|kind| kind.is_file()) {
            walked
                .protos
                .push(Target::new(path.to_owned(), real_folder.join(path.strip_prefix(folder).unwrap_or(path))));
        } else if path.is_file() {
            walked.protos.push(Target::new(path.to_owned(), paths::real(path)));
        }
    }
    walked.protos.sort_by(|a, b| a.name.cmp(&b.name));
    walked
}

/// The `--exclude` globs. They follow `.gitignore`, from the current folder and from each folder given.
#[derive(Clone)]
pub struct Excludes {
    globs: Gitignore,
    bases: Vec<PathBuf>,
}

impl Excludes {
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        let mut builder = GitignoreBuilder::new("");
        let bad = |error: ignore::Error| {
            Diagnostic::error(Code::Usage, format!("bad `--exclude`: {error}"), "write it as a line of .gitignore")
        };
        for glob in &setup.excludes {
            builder.add_line(None, glob).map_err(bad)?;
            // It may also be a path as a shell would take it, which is matched from the top of the file system.
            let path = paths::absolute(Path::new(glob));
            if Path::new(glob).is_absolute() || glob.starts_with("./") || glob.starts_with("../") {
                builder.add_line(None, &format!("/{}", paths::with_slashes(from_top(&path)))).map_err(bad)?;
            }
        }
        let folders = setup.paths.iter().map(PathBuf::as_path).filter(|path| path.is_dir());
        Ok(Self {
            globs: builder.build().map_err(bad)?,
            bases: folders.chain([Path::new(".")]).map(paths::absolute).collect(),
        })
    }

    /// Whether the absolute path `path` is excluded, itself or by a folder that it is in.
    pub fn matches(&self, path: &Path, is_folder: bool) -> bool {
        if self.globs.is_empty() {
            return false;
        }
        let mut below = self.bases.iter().filter_map(|base| path.strip_prefix(base).ok());
        let is_named = |path: &Path| {
            self.globs.matched(from_top(path), true).inner().is_some_and(|glob| glob.original().starts_with('/'))
        };
        below.any(|name| self.globs.matched_path_or_any_parents(name, is_folder).is_ignore())
            || self.globs.matched(from_top(path), is_folder).is_ignore()
            || path.ancestors().take_while(|it| !self.bases.iter().any(|base| base.starts_with(it))).any(is_named)
    }
}

fn from_top(path: &Path) -> &Path {
    path.ancestors().last().and_then(|top| path.strip_prefix(top).ok()).unwrap_or(path)
}
