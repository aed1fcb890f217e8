//! Listing a repository for the files that say how it is built.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use ignore::{DirEntry, WalkBuilder, WalkState};

use super::{as_utf8, io_error};
use crate::finding::Finding;

/// Folders of installed packages and build products, whose manifests are other people's.
const FOREIGN: &[&str] =
    &["node_modules", "bower_components", "vendor", "target", "site-packages", "venv", "__pycache__", "Pods", "_deps"];

/// The hidden folders that hold a project's own automation.
const AUTOMATION: &[&str] = &[
    ".azure",
    ".azure-pipelines",
    ".bingo",
    ".buf",
    ".buildkite",
    ".ci",
    ".circleci",
    ".config",
    ".devcontainer",
    ".forgejo",
    ".gitea",
    ".github",
    ".gitlab",
    ".kokoro",
    ".make",
    ".scripts",
    ".woodpecker",
];

pub fn is_repository(folder: &Path) -> bool {
    folder.join(".git").exists()
}

/// The files below the absolute path `top` that are `wanted`, sorted. It leaves out what git ignores, installed
/// packages, build products and other repositories, and follows no link to a folder.
pub fn list(top: &Path, wanted: impl Fn(&Path) -> bool + Sync) -> Vec<PathBuf> {
    let in_repository = top.ancestors().any(is_repository);
    let mut builder = WalkBuilder::new(top);
    builder.hidden(false).ignore(false).require_git(in_repository).parents(in_repository);
    builder.threads(rayon::current_num_threads()).filter_entry(move |entry| !is_left_out(entry, in_repository));
    let (sender, receiver) = mpsc::channel::<PathBuf>();
    builder.build_parallel().run(|| {
        Box::new(|entry| {
            let found = entry.ok().filter(|it| wanted(it.path()) && is_file(it));
            found.into_iter().for_each(|entry| drop(sender.send(entry.into_path())));
            WalkState::Continue
        })
    });
    let mut files: Vec<PathBuf> = receiver.try_iter().collect();
    files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    files
}

fn is_file(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_file() || (kind.is_symlink() && entry.path().is_file()))
}

fn is_left_out(entry: &DirEntry, in_repository: bool) -> bool {
    if !entry.file_type().is_some_and(|kind| kind.is_dir()) {
        return false;
    }
    let name = entry.file_name().to_str().unwrap_or_default();
    FOREIGN.contains(&name)
        || (name.starts_with('.') && !AUTOMATION.contains(&name))
        || (in_repository && is_repository(entry.path()))
}

/// The text of a regular file. `None` if there is none at `path`, or it is longer than `limit` bytes.
pub fn read_within(path: &Path, limit: u64) -> Result<Option<String>, Finding> {
    let Some(size) = path.metadata().ok().filter(|it| it.is_file() && it.len() <= limit).map(|it| it.len()) else {
        return Ok(None);
    };
    let mut bytes: Vec<u8> = Vec::with_capacity(size as usize + 1);
    let read = File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes));
    read.map_err(|error| io_error(path, "read it", &error))?;
    let text = as_utf8(&bytes);
    Ok(Some(str::from_utf8(&text).map_or_else(|_| String::from_utf8_lossy(&text).into_owned(), str::to_owned)))
}
