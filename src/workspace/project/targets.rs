//! Finds the targets: the schemas at or below the paths on the command line, without those that are excluded.

use std::ffi::OsString;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::import_roots::ImportRoots;
use super::settings::Setup;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::Interface;
use crate::engine::words::{count, join};
use crate::system::disk::{self, Excludes, PathKind, SourceFile, WalkPurpose, WalkResult, paths};

/// The schemas that the paths on the command line stand for.
#[derive(Default)]
pub struct FoundTargets {
    /// The schemas to process, sorted by name. A schema that several paths reach is listed once.
    pub targets: Vec<SourceFile>,
    /// The symbolic links that reach a target under another file name, each with the real path of that target.
    pub aliases: Vec<SourceFile>,
    /// Notes and warnings about the schemas and the settings files that were passed over.
    pub findings: Vec<Finding>,
}

/// Decides which schemas below a path on the command line are left out. What the settings or buf exclude is skipped
/// in the search of a folder, but is still processed if the command line names it, unless `--force-exclude` is passed.
pub struct TargetFilter {
    /// The globs of `--exclude`, which apply even to a path that the command line names.
    flag_excludes: Excludes,
    /// The globs of `--exclude` and of the settings, and the folders that `export` wrote.
    all_excludes: Excludes,
    force_exclude: bool,
}

impl TargetFilter {
    pub fn new(setup: &Setup) -> Result<Self, Finding> {
        let (flag_excludes, all_excludes) = (setup.flag_excludes()?, setup.all_excludes()?);
        Ok(Self { flag_excludes, all_excludes, force_exclude: setup.force_exclude })
    }

    /// Returns the excludes that apply below `given`, which is a path on the command line.
    pub fn excludes_below(&self, given: &Path) -> &Excludes {
        let is_exempt = self.all_excludes.matches(given, disk::is_folder(given)) && !self.force_exclude;
        if is_exempt { &self.flag_excludes } else { &self.all_excludes }
    }

    /// Whether buf's configuration leaves out `file`, which was found below the command-line path `given`.
    pub fn buf_leaves_out(&self, roots: &ImportRoots, given: &Path, file: &Path) -> Result<bool, Finding> {
        let config = roots.buf_configs.for_folder(file.parent().unwrap_or(file))?;
        let is_exempt = config.excludes(given) && !self.force_exclude;
        Ok(config.excludes(file) && !is_exempt)
    }
}

/// Finds the schemas that the paths of `setup` stand for. Finding none is an error, unless excludes or a list from
/// git can explain that.
pub fn find_targets(setup: &Setup, roots: &ImportRoots) -> Result<FoundTargets, Finding> {
    if setup.paths.iter().any(|path| path == Path::new("-")) {
        return Ok(FoundTargets { targets: vec![standard_input(setup)?], ..FoundTargets::default() });
    } else if setup.stdin_filename.is_some() {
        let message = "`--stdin-filename` names standard input";
        return Err(Diagnostic::error(Code::Usage, message, "pass `-` as the path").into());
    }
    let filter = TargetFilter::new(setup)?;
    let mut found: Vec<SourceFile> = Vec::new();
    let mut excluded_by_buf: Vec<String> = Vec::new();
    let mut findings: Vec<Finding> = Vec::new();
    for path in setup.absolute_paths() {
        let excludes = filter.excludes_below(&path);
        let is_deleted = setup.listed_files.is_some() && !disk::exists(&path);
        let walked = if is_deleted { WalkResult::default() } else { walk_path(&path, excludes)? };
        roots.cache_walk(&path, &walked);
        let nested_settings = walked.settings_files.iter().filter(|file| file.parent() != Some(&path));
        findings.extend(nested_settings.map(|file| unused_settings_warning(file)));
        let files: Vec<SourceFile> = match &setup.listed_files {
            Some(listed) if !disk::is_file(&path) => {
                listed.iter().filter(|file| file.path.starts_with(&path)).cloned().collect()
            }
            _ => walked.schemas,
        };
        for file in files.into_iter().filter(|file| !excludes.matches(&file.path, false)) {
            if filter.buf_leaves_out(roots, &path, &file.path)? {
                excluded_by_buf.push(file.name)
            } else {
                found.push(file)
            }
        }
    }

    if let Some(first) = excluded_by_buf.first() {
        let files = count(excluded_by_buf.len(), "file");
        let message = format!("leaving out {files} that buf excludes or has in no module, such as {first}");
        findings.push(Diagnostic::note(Code::Skipped, message).into());
    } else if found.is_empty() && !setup.has_excludes() && setup.listed_files.is_none() {
        let message = format!("no .proto files in {}", join(setup.paths.iter().map(|path| path.display())));
        let remedy = "check the path; what is hidden, named in .gitignore or in a nested repository is not searched";
        return Err(Diagnostic::error(Code::Usage, message, remedy).into());
    }
    let aliases =
        found.iter().filter(|file| file.path.file_name() != file.canonical_path.file_name()).cloned().collect();
    Ok(FoundTargets { targets: sorted_without_duplicates(found), aliases, findings })
}

/// Sorts `files` by name, and keeps one path for each real file: the file's own path if listed, rather than a link.
fn sorted_without_duplicates(mut files: Vec<SourceFile>) -> Vec<SourceFile> {
    files.sort_by_cached_key(|file| file.path != file.canonical_path);
    let mut seen: FxHashSet<OsString> = FxHashSet::default();
    files.retain(|file| seen.insert(file.canonical_path.clone().into()));
    files.sort_by(|a, b| a.name.cmp(&b.name));
    files
}

fn unused_settings_warning(path: &Path) -> Finding {
    let message = "these settings are not used, because they are below the paths given";
    let remedy = "run protolift on that folder by itself, and leave it out here with `--exclude`";
    Finding::in_file(paths::display(path), Diagnostic::warning(Code::Config, message, remedy))
}

/// Lists the schema at `path`, or the schemas below `path` if it is a folder. Fails if any folder cannot be read.
fn walk_path(path: &Path, excludes: &Excludes) -> Result<WalkResult, Finding> {
    match disk::path_kind(path).map_err(|error| disk::io_error(path, "read it", &error))? {
        PathKind::File => Ok(WalkResult { schemas: vec![SourceFile::at(path)], ..WalkResult::default() }),
        PathKind::Folder => {
            let walked = disk::walk(path, WalkPurpose::Targets(Box::new(excludes.clone())));
            let Some(mut error) = walked.errors.first().cloned() else { return Ok(walked) };
            error.diagnostic.remedy = Some("check its permissions, or leave it out with `--exclude`".to_owned());
            Err(error)
        }
        PathKind::Other => {
            let (message, remedy) = ("this is not a regular file", "to read a stream, pipe it in and pass `-`");
            Err(Finding::in_file(paths::display(path), Diagnostic::error(Code::Usage, message, remedy)))
        }
    }
}

/// Reads standard input as a schema, under the path that `--stdin-filename` gives.
fn standard_input(setup: &Setup) -> Result<SourceFile, Finding> {
    if setup.paths.len() > 1 {
        let message = "`-` cannot be combined with other paths";
        return Err(Diagnostic::error(Code::Usage, message, "pass import roots with `-I`").into());
    }
    let path = paths::absolute(setup.stdin_filename.as_deref().unwrap_or(Path::new(Interface::UNNAMED)));
    let text = disk::read_standard_input().map_err(|error| disk::io_error(&path, "read standard input", &error))?;
    Ok(SourceFile { in_memory_text: Some(text.into()), ..SourceFile::at(&path) })
}
