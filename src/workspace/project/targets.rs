//! Which files a run is about.

use std::ffi::OsString;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::Setup;
use super::roots::Roots;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::Interface;
use crate::engine::words::{count, join};
use crate::system::disk::{
    self, Excludes, PathKind, Purpose, SourceFile, Walked, io_error, paths, read_standard_input, walk,
};

/// The files that were asked for.
#[derive(Default)]
pub struct Discovered {
    /// Sorted.
    pub targets: Vec<SourceFile>,
    /// The paths that reach a target under another file name, each with the real path of that target.
    pub aliases: Vec<SourceFile>,
    /// Notes on what was left out.
    pub findings: Vec<Finding>,
}

/// Which of the files below the paths given count. What the project leaves out is left out of a walk, but not if it
/// was asked for by name.
pub struct Selection {
    by_flags: Excludes,
    by_all: Excludes,
    force_exclude: bool,
}

impl Selection {
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        Ok(Self { by_flags: setup.flag_excludes()?, by_all: setup.excludes()?, force_exclude: setup.force_exclude })
    }

    /// The excludes that hold below the path `given`.
    pub fn excludes(&self, given: &Path) -> &Excludes {
        let is_exempt = self.by_all.matches(given, disk::is_folder(given)) && !self.force_exclude;
        if is_exempt { &self.by_flags } else { &self.by_all }
    }

    /// Whether buf's configuration leaves out `file`, which is below the path `given`.
    pub fn buf_leaves_out(&self, roots: &Roots, given: &Path, file: &Path) -> Result<bool, Finding> {
        let config = roots.configs.at(file.parent().unwrap_or(file))?;
        let is_exempt = config.excludes(given) && !self.force_exclude;
        Ok(config.excludes(file) && !is_exempt)
    }
}

pub fn discover(setup: &Setup, roots: &Roots) -> Result<Discovered, Finding> {
    if setup.paths.iter().any(|path| path == Path::new("-")) {
        return Ok(Discovered { targets: vec![piped(setup)?], ..Discovered::default() });
    } else if setup.stdin_filename.is_some() {
        return Err(
            Diagnostic::error(Code::Usage, "`--stdin-filename` names standard input", "pass `-` as the path").into()
        );
    }
    let selection = Selection::new(setup)?;
    let (mut found, mut left_out, mut findings) =
        (Vec::<SourceFile>::new(), Vec::<String>::new(), Vec::<Finding>::new());
    for path in setup.absolute_paths() {
        let excludes = selection.excludes(&path);
        let is_gone = setup.listed.is_some() && !disk::exists(&path);
        let walked = if is_gone { Walked::default() } else { files_at(&path, excludes)? };
        roots.remember(&path, &walked);
        findings.extend(walked.settings.iter().filter(|it| it.parent() != Some(&path)).map(|it| unused_settings(it)));
        let files: Vec<SourceFile> = match &setup.listed {
            Some(listed) if !disk::is_file(&path) => {
                listed.iter().filter(|it| it.path.starts_with(&path)).cloned().collect()
            }
            _ => walked.protos,
        };
        for file in files.into_iter().filter(|file| !excludes.matches(&file.path, false)) {
            if selection.buf_leaves_out(roots, &path, &file.path)? {
                left_out.push(file.name)
            } else {
                found.push(file)
            }
        }
    }

    if found.is_empty() && left_out.is_empty() && !setup.has_excludes() && setup.listed.is_none() {
        let message = format!("no .proto files in {}", join(setup.paths.iter().map(|path| path.display())));
        let remedy = "check the path; what is hidden, named in .gitignore or in a nested repository is not searched";
        return Err(Diagnostic::error(Code::Usage, message, remedy).into());
    }
    if let Some(first) = left_out.first() {
        let files = count(left_out.len(), "file");
        let message = format!("leaving out {files} that buf excludes or has in no module, such as {first}");
        findings.push(Diagnostic::note(Code::Skipped, message).into());
    }
    let aliases = found.iter().filter(|file| file.path.file_name() != file.real.file_name()).cloned().collect();
    Ok(Discovered { targets: each_once(found), aliases, findings })
}

/// Sorted by name. A file that several paths reach goes by its own name if that is among them.
fn each_once(mut files: Vec<SourceFile>) -> Vec<SourceFile> {
    files.sort_by_cached_key(|file| file.path != file.real);
    let mut seen: FxHashSet<OsString> = FxHashSet::default();
    files.retain(|file| seen.insert(file.real.clone().into()));
    files.sort_by(|a, b| a.name.cmp(&b.name));
    files
}

fn unused_settings(path: &Path) -> Finding {
    let message = "these settings are not used, because they are below the paths given";
    let remedy = "run protolift on that folder by itself, and leave it out here with `--exclude`";
    Finding::in_file(paths::shown(path), Diagnostic::warning(Code::Config, message, remedy))
}

fn files_at(path: &Path, excludes: &Excludes) -> Result<Walked, Finding> {
    match disk::kind_of(path).map_err(|error| disk::io_error(path, "read it", &error))? {
        PathKind::File => return Ok(Walked { protos: vec![SourceFile::at(path)], ..Walked::default() }),
        PathKind::Folder => {}
        PathKind::Other => {
            let error = Diagnostic::error(
                Code::Usage,
                "this is not a regular file",
                "to read a stream, pipe it in and pass `-`",
            );
            return Err(Finding::in_file(paths::shown(path), error));
        }
    }
    let mut walked = walk(path, Purpose::Targets(Box::new(excludes.clone())));
    std::mem::take(&mut walked.errors).into_iter().next().map_or(Ok(walked), |mut error| {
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
    Ok(SourceFile { piped: Some(text.into()), ..SourceFile::at(&path) })
}
