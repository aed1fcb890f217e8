//! Which files a run is about.

use std::ffi::OsString;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::Setup;
use super::roots::Roots;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{Excludes, Purpose, SourceFile, Walked, io_error, paths, read_standard_input, walk};
use crate::finding::Finding;
use crate::schema::Interface;
use crate::words::{count, join};

/// The targets, sorted, and a note of what a buf configuration left out.
pub fn targets(setup: &Setup, roots: &Roots) -> Result<(Vec<SourceFile>, Option<Finding>), Finding> {
    if setup.paths.iter().any(|path| path == Path::new("-")) {
        return Ok((vec![piped(setup)?], None));
    } else if setup.stdin_filename.is_some() {
        return Err(
            Diagnostic::error(Code::Usage, "`--stdin-filename` names standard input", "pass `-` as the path").into()
        );
    }
    let excludes = setup.excludes()?;
    let (mut found, mut left_out) = (Vec::<SourceFile>::new(), Vec::<String>::new());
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

fn files_at(path: &Path, excludes: &Excludes) -> Result<Vec<SourceFile>, Finding> {
    let metadata = path.metadata().map_err(|error| io_error(path, "read it", &error))?;
    if metadata.is_file() {
        return Ok(vec![SourceFile::new(path.to_owned(), paths::real(path))]);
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

fn piped(setup: &Setup) -> Result<SourceFile, Finding> {
    if setup.paths.len() > 1 {
        return Err(Diagnostic::error(
            Code::Usage,
            "`-` cannot be combined with other paths",
            "pass import roots with `-I`",
        )
        .into());
    }
    let path = paths::absolute(setup.stdin_filename.as_deref().unwrap_or(Path::new(Interface::UNNAMED)));
    let text = read_standard_input().map_err(|error| io_error(&path, "read standard input", &error))?;
    Ok(SourceFile { piped: Some(text.into()), ..SourceFile::new(path.clone(), paths::real(&path)) })
}
