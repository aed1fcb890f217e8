//! Which files a run is about.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::disk::{io_error, read_bounded};
use super::roots::Roots;
use super::walk::{Excludes, Purpose, Walked, walk};
use super::{Setup, paths};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;
use crate::schema::Interface;
use crate::words::{count, join};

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

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The path below `folder`, which is as the user gave it.
    pub fn path_below(&self, folder: &Path) -> &Path {
        self.path.strip_prefix(paths::absolute(folder)).unwrap_or(&self.path)
    }
}

/// The targets, sorted, and a note of what a buf configuration left out.
pub fn targets(setup: &Setup, roots: &Roots) -> Result<(Vec<Target>, Option<Finding>), Finding> {
    if setup.paths.iter().any(|path| path == Path::new("-")) {
        return Ok((vec![piped(setup)?], None));
    } else if setup.stdin_filename.is_some() {
        return Err(
            Diagnostic::error(Code::Usage, "`--stdin-filename` names standard input", "pass `-` as the path").into()
        );
    }
    let excludes = Excludes::new(setup)?;
    let (mut found, mut left_out) = (Vec::<Target>::new(), Vec::<String>::new());
    for path in setup.paths.iter().map(|given| paths::absolute(given)) {
        for file in files_at(&path, &excludes)?.into_iter().filter(|file| !excludes.matches(&file.path, false)) {
            // What buf leaves out is left out of a walk, but not if it was asked for by name.
            let config = roots.configs.at(file.folder())?;
            if !config.excludes(&file.path) || config.excludes(&path) {
                found.push(file)
            } else {
                left_out.push(file.name)
            }
        }
    }
    if found.is_empty() && left_out.is_empty() && setup.excludes.is_empty() {
        let message = format!("no .proto files in {}", join(setup.paths.iter().map(|path| path.display())));
        let remedy = "check the path; what is hidden, named in .gitignore or in a nested repository is not searched";
        return Err(Diagnostic::error(Code::Usage, message, remedy).into());
    }
    // A file that several paths reach goes by its own name if that is among them.
    found.sort_by_cached_key(|target| target.path != target.real);
    let mut seen: FxHashSet<OsString> = FxHashSet::default();
    found.retain(|target| seen.insert(target.real.clone().into()));
    found.sort_by(|a, b| a.name.cmp(&b.name));
    let note = left_out.first().map(|first| {
        let message = format!(
            "leaving out {} that buf excludes or has in no module, such as {first}",
            count(left_out.len(), "file")
        );
        Diagnostic::note(Code::Skipped, message).into()
    });
    Ok((found, note))
}

fn files_at(path: &Path, excludes: &Excludes) -> Result<Vec<Target>, Finding> {
    let metadata = path.metadata().map_err(|error| io_error(path, "read it", &error))?;
    if metadata.is_file() {
        return Ok(vec![Target::new(path.to_owned(), paths::real(path))]);
    } else if !metadata.is_dir() {
        let error =
            Diagnostic::error(Code::Usage, "this is not a regular file", "to read a stream, pipe it in and pass `-`");
        return Err(Finding::in_file(paths::shown(path), error));
    }
    let Walked { protos, errors, .. } = walk(path, Purpose::Targets(excludes.clone()));
    errors.into_iter().next().map_or(Ok(protos), |mut error| {
        error.diagnostic.remedy = Some("check its permissions, or leave it out with `--exclude`".to_owned());
        Err(error)
    })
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
