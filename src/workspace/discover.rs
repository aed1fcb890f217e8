//! Which files a run is about.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rustc_hash::FxHashSet;

use super::disk::{io_error, read_bounded};
use super::roots::Roots;
use super::{Setup, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;
use crate::schema::Interface;
use crate::words::join;

/// A file that was asked for, as opposed to one that is only imported.
#[derive(Clone, Debug)]
pub struct Target {
    /// The path to show.
    pub name: String,
    /// The absolute path that it was found by.
    pub path: PathBuf,
    /// The same, with symbolic links resolved.
    pub real: PathBuf,
    /// What standard input held, if that is where it came from.
    pub piped: Option<Arc<[u8]>>,
}

impl Target {
    pub(super) fn new(path: PathBuf, real: PathBuf) -> Self {
        Self { name: paths::shown(&path), path, real, piped: None }
    }

    pub fn is_at(&self, path: &Path) -> bool {
        self.piped.is_none() && self.real == paths::real(&paths::absolute(path))
    }

    pub fn spec_path(&self) -> String {
        paths::relative(&self.path)
    }

    /// The path for a diff's header. git will not patch through a symbolic link, so it is the real one.
    pub fn diff_path(&self) -> Vec<u8> {
        let path =
            paths::shortened(&self.real).components().filter(|part| matches!(part, std::path::Component::Normal(_)));
        path.map(|part| part.as_os_str().as_encoded_bytes()).collect::<Vec<&[u8]>>().join(&b'/')
    }

    /// The path below `folder`, which is as the user gave it.
    pub fn path_below(&self, folder: &Path) -> &Path {
        self.path.strip_prefix(paths::absolute(folder)).unwrap_or(&self.path)
    }
}

/// Whether a walk leaves out what `.gitignore` does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ignored {
    Skip,
    Include,
}

pub fn targets(setup: &Setup, roots: &Roots) -> Result<Vec<Target>, Finding> {
    if setup.paths.iter().any(|path| path == Path::new("-")) {
        return Ok(vec![piped(setup)?]);
    }
    let excludes = Excludes::new(setup)?;
    let (mut found, mut seen_any) = (Vec::<Target>::new(), false);
    for given in &setup.paths {
        let path = paths::absolute(given);
        let metadata = path.metadata().map_err(|error| io_error(&path, "read it", &error))?;
        if !metadata.is_dir() && !metadata.is_file() {
            let error = Diagnostic::error(
                Code::Usage,
                "this is not a regular file",
                "to read a stream, pipe it in and pass `-`",
            );
            return Err(Finding::in_file(paths::shown(&path), error));
        }
        let files = if metadata.is_dir() {
            walk(&path, Ignored::Skip)?
        } else {
            vec![Target::new(path.clone(), paths::real(&path))]
        };
        seen_any |= !files.is_empty();
        for file in files.into_iter().filter(|file| !excludes.matches(&file.path)) {
            // What buf leaves out is left out of a walk, but not if it was asked for by name.
            let config = roots.configs.at(file.path.parent().unwrap_or(&path))?;
            if !config.excludes(&file.path) || config.excludes(&path) {
                found.push(file);
            }
        }
    }
    if !seen_any {
        let message = format!("no .proto files in {}", join(setup.paths.iter().map(|path| path.display())));
        return Err(Diagnostic::error(
            Code::Usage,
            message,
            "check the path; hidden folders and what .gitignore names are not searched",
        )
        .into());
    }
    // A file that several paths reach goes by its own name if that is among them.
    found.sort_by(|a, b| (a.path != a.real, &a.name).cmp(&(b.path != b.real, &b.name)));
    let mut seen: FxHashSet<PathBuf> = FxHashSet::default();
    found.retain(|target| seen.insert(target.real.clone()));
    found.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

fn piped(setup: &Setup) -> Result<Target, Finding> {
    if setup.paths.len() > 1 {
        return Err(Diagnostic::error(
            Code::Usage,
            "`-` cannot be combined with other paths",
            "pass import roots with `-I`",
        )
        .into());
    }
    let path = paths::absolute(setup.stdin_filename.as_deref().unwrap_or(Path::new(Interface::UNNAMED)));
    let text =
        read_bounded(std::io::stdin().lock(), 0).map_err(|error| io_error(&path, "read standard input", &error))?;
    Ok(Target { piped: Some(text.into()), ..Target::new(path.clone(), paths::real(&path)) })
}

/// The `.proto` files below the absolute path `folder`. Links to files are followed, and links to folders are not.
pub fn walk(folder: &Path, ignored: Ignored) -> Result<Vec<Target>, Finding> {
    let (in_repository, skips) = (folder.ancestors().any(|it| it.join(".git").exists()), ignored == Ignored::Skip);
    let mut builder = ignore::WalkBuilder::new(folder);
    builder
        .standard_filters(skips)
        .hidden(true)
        .ignore(false)
        .require_git(in_repository)
        .parents(skips && in_repository);
    let real_folder = paths::real(folder);
    let mut files: Vec<Target> = Vec::new();
    for entry in builder.build() {
        let entry = match entry {
            Ok(entry) => entry,
            // A bad line in a .gitignore, which git passes over too.
            Err(error) if !error.is_io() => continue,
            Err(error) => return Err(io_error(folder, "search it", &std::io::Error::other(error))),
        };
        let path = entry.path();
        if path.extension().is_some_and(|extension| extension == "proto") {
            if entry.file_type().is_some_and(|kind| kind.is_file()) {
                files.push(Target::new(path.to_owned(), real_folder.join(path.strip_prefix(folder).unwrap_or(path))));
            } else if path.is_file() {
                files.push(Target::new(path.to_owned(), paths::real(path)));
            }
        }
    }
    Ok(files)
}

/// The `--exclude` globs. They follow `.gitignore`, from the current folder and from each folder given.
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
            builder
                .add_line(None, &glob.strip_prefix("./").map_or_else(|| glob.clone(), |rest| format!("/{rest}")))
                .map_err(bad)?;
        }
        let folders = setup.paths.iter().map(PathBuf::as_path).filter(|path| path.is_dir());
        Ok(Self {
            globs: builder.build().map_err(bad)?,
            bases: folders.chain([Path::new(".")]).map(paths::absolute).collect(),
        })
    }

    pub fn matches(&self, file: &Path) -> bool {
        let names =
            self.bases.iter().filter_map(|base| file.strip_prefix(base).ok()).chain(
                file.file_name().map(Path::new).filter(|_| !self.bases.iter().any(|base| file.starts_with(base))),
            );
        !self.globs.is_empty()
            && names.into_iter().any(|name| self.globs.matched_path_or_any_parents(name, false).is_ignore())
    }
}
