//! Searching a folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::exports::is_copy;
use super::listing::{is_repository, unsearched};
use super::{Excludes, SourceFile, io_error, paths};
use crate::engine::finding::Finding;

/// What a walk is for, which decides where it does not go. None enters a hidden folder, a link to a folder or an export.
#[derive(Clone)]
pub enum Purpose {
    /// Files to rewrite: not what is ignored or excluded, nor another repository inside this one.
    Targets(Box<Excludes>),
    /// Files that belong to the project: not what is ignored.
    Project,
    /// Anything that could import a target.
    Importers,
}

#[derive(Default)]
pub struct Walked {
    /// By name.
    pub protos: Vec<SourceFile>,
    /// Every settings file.
    pub settings: Vec<PathBuf>,
    /// The folders that could not be read.
    pub errors: Vec<Finding>,
    /// Whether a walk for [`Purpose::Project`] would have found just these files.
    pub is_whole_project: bool,
}

/// The names of a settings file, the usual one first.
pub const SETTINGS_FILES: [&str; 2] = ["protolift.toml", "protolift.TOML"];

/// What is below the absolute path `folder`.
pub fn walk(folder: &Path, purpose: Purpose) -> Walked {
    let (in_repository, ignores) = (folder.ancestors().any(is_repository), !matches!(purpose, Purpose::Importers));
    let mut builder = ignore::WalkBuilder::new(folder);
    builder
        .standard_filters(ignores)
        .hidden(true)
        .ignore(false)
        .require_git(in_repository)
        .parents(ignores && in_repository);
    let has_left_out = Arc::new(AtomicBool::new(false));
    let noted = Arc::clone(&has_left_out);
    builder.filter_entry(move |entry| match &purpose {
        _ if !entry.file_type().is_some_and(|kind| kind.is_dir()) => true,
        _ if is_copy(entry.path()) => false,
        Purpose::Targets(excludes) => {
            let is_left_out = excludes.matches(entry.path(), true) || (in_repository && is_repository(entry.path()));
            noted.fetch_or(is_left_out, Ordering::Relaxed);
            !is_left_out
        }
        Purpose::Project | Purpose::Importers => true,
    });
    let (real_folder, mut walked) = (paths::real(folder), Walked::default());
    for entry in builder.build() {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                let closed = unsearched(&error, folder);
                walked.errors.extend(closed.map(|(path, cause)| io_error(&path, "search it", &cause.into())));
                continue;
            }
        };
        let path = entry.path();
        if !paths::is_schema(path) {
            if SETTINGS_FILES.iter().any(|&name| entry.file_name() == name) {
                walked.settings.push(path.to_owned());
            }
        } else if entry.file_type().is_some_and(|kind| kind.is_file()) {
            walked
                .protos
                .push(SourceFile::new(path.to_owned(), real_folder.join(path.strip_prefix(folder).unwrap_or(path))));
        } else if path.is_file() {
            walked.protos.push(SourceFile::at(path));
        }
    }
    walked.protos.sort_by(|a, b| a.name.cmp(&b.name));
    Walked { is_whole_project: ignores && !has_left_out.load(Ordering::Relaxed), ..walked }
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
            walk(top.path(), Purpose::Targets(Box::new(excludes))).is_whole_project
        };
        [".git", "inner"].into_iter().for_each(|folder| fs::create_dir(top.path().join(folder)).unwrap());
        assert!(is_whole("other") && !is_whole("inner"));
        fs::create_dir(top.path().join("inner/.git")).unwrap();
        assert!(!is_whole("other"));
    }
}
