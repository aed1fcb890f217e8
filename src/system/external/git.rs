//! Reads commits, the index and blobs from a git repository by running `git`. Never writes to the repository.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::process::{ProcessError, run};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::system::disk::paths;
pub use crate::system::disk::paths::from_bytes as path_from_bytes;

const TIME_LIMIT: Duration = Duration::from_secs(600);

pub struct GitRepository {
    /// The top folder of the working tree, with symbolic links resolved.
    pub top: PathBuf,
}

/// The hexadecimal hash of a git commit or blob.
#[derive(Clone, PartialEq, Eq)]
pub struct ObjectId(String);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GitEntryKind {
    File,
    Link,
    Submodule,
}

/// A file, symbolic link or submodule that git tracks, in a commit or in the index.
pub struct GitEntry {
    /// The entry's path relative to the top of the repository.
    pub path: PathBuf,
    pub kind: GitEntryKind,
    pub id: ObjectId,
    /// Whether the index marks the entry as skip-worktree, as it does outside a sparse checkout.
    pub is_skipped: bool,
}

impl GitEntry {
    fn new(path: PathBuf, mode: &str, id: &str) -> Self {
        let kind = match mode {
            "120000" => GitEntryKind::Link,
            "160000" => GitEntryKind::Submodule,
            _ => GitEntryKind::File,
        };
        Self { path, kind, id: ObjectId(id.to_owned()), is_skipped: false }
    }
}

impl GitRepository {
    /// Finds the git repository that contains `folder`.
    pub fn containing(folder: &Path) -> Result<Self, Diagnostic> {
        let top = git(folder, &["rev-parse", "--show-toplevel"], Vec::new()).map_err(|failure| match failure {
            ProcessError::Failed(stderr) => {
                let message = format!("git finds no repository at {}: {}", paths::display(folder), first_line(&stderr));
                Diagnostic::error(Code::Usage, message, "compare two folders with `verify BEFORE AFTER`")
            }
            other => read_error(other),
        })?;
        Ok(Self { top: paths::canonical(&path_from_bytes(top.strip_suffix(b"\n").unwrap_or(&top))) })
    }

    /// Returns the commit that `revision` names, such as `main` or `HEAD~2`. git never takes `revision` for an option.
    pub fn resolve_commit(&self, revision: &str) -> Result<ObjectId, Diagnostic> {
        let resolve = |name: &str| {
            let id =
                git(&self.top, &["rev-parse", "--verify", "--quiet", "--end-of-options", name], Vec::new()).ok()?;
            String::from_utf8(id.trim_ascii().to_vec()).ok().filter(|id| id.bytes().all(|it| it.is_ascii_hexdigit()))
        };
        // `^{commit}` would become part of a search such as `:/text`, so it is appended to the resolved id instead.
        let commit = resolve(revision).and_then(|object| resolve(&format!("{object}^{{commit}}")));
        commit.map(ObjectId).ok_or_else(|| {
            let remedy = "name a branch, a tag or a commit; in a shallow clone, fetch it first";
            Diagnostic::error(Code::Usage, format!("git knows no commit `{revision}`"), remedy)
        })
    }

    /// Lists every file, symbolic link and submodule in `commit`, recursively.
    pub fn commit_entries(&self, commit: &ObjectId) -> Result<Vec<GitEntry>, Diagnostic> {
        self.list(&["ls-tree", "-r", "-z", &commit.0], |record| {
            let ([mode, _, id], path) = split_record(record)?;
            Some(GitEntry::new(path, mode, id))
        })
    }

    /// Lists everything in git's index. A file with a merge conflict appears once for each of its versions.
    pub fn index_entries(&self) -> Result<Vec<GitEntry>, Diagnostic> {
        self.list(&["ls-files", "-z", "-t", "--stage"], |record| {
            let ([tag, mode, id, _], path) = split_record(record)?;
            Some(GitEntry { is_skipped: tag == "S", ..GitEntry::new(path, mode, id) })
        })
    }

    /// Lists the files and links of the working tree that git neither tracks nor ignores, relative to the top.
    pub fn untracked_paths(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        self.list(&["ls-files", "-z", "--others", "--exclude-standard"], |record| Some(path_from_bytes(record)))
    }

    /// Lists the files of the working tree that match `glob` and that git ignores, relative to the top.
    pub fn ignored_paths(&self, glob: &str) -> Result<Vec<PathBuf>, Diagnostic> {
        let arguments = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--", glob];
        self.list(&arguments, |record| Some(path_from_bytes(record)))
    }

    /// Runs a git command that prints NUL-terminated records, and converts each record with `parse`.
    fn list<T>(&self, arguments: &[&str], parse: impl Fn(&[u8]) -> Option<T>) -> Result<Vec<T>, Diagnostic> {
        let output = git(&self.top, arguments, Vec::new()).map_err(read_error)?;
        Ok(output.split(|&byte| byte == 0).filter(|record| !record.is_empty()).filter_map(parse).collect())
    }

    /// Returns the content of each of `entries`, in the same order. The content of a symbolic link is its target.
    pub fn read_blobs(&self, entries: &[&GitEntry]) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let ids: String = entries.iter().flat_map(|entry| [entry.id.0.as_str(), "\n"]).collect();
        let batch = git(&self.top, &["cat-file", "--batch", "--buffer"], ids.into_bytes()).map_err(read_error)?;
        let mut rest = batch.as_slice();
        let mut next_blob = || {
            let (header, body) = rest.split_at(memchr::memchr(b'\n', rest)? + 1);
            let size: usize = str::from_utf8(header).ok()?.trim_end().rsplit(' ').next()?.parse().ok()?;
            rest = body.get(size + 1..)?;
            Some(body[..size].to_vec())
        };
        let missing =
            |entry: &GitEntry| read_error(ProcessError::Failed(format!("{} is missing", entry.path.display())));
        entries.iter().map(|entry| next_blob().ok_or_else(|| missing(entry))).collect()
    }
}

/// Splits a record of `ls-tree` or `ls-files`, such as `100644 blob HASH<tab>PATH`, into its `N` columns and its path.
fn split_record<const N: usize>(record: &[u8]) -> Option<([&str; N], PathBuf)> {
    let (columns, path) = record.split_at(memchr::memchr(b'\t', record)?);
    let words: Vec<&str> = str::from_utf8(columns).ok()?.split(' ').collect();
    Some((words.try_into().ok()?, path_from_bytes(&path[1..])))
}

fn git(folder: &Path, arguments: &[&str], input: Vec<u8>) -> Result<Vec<u8>, ProcessError> {
    let mut command = Command::new("git");
    // A file system monitor is a program that the repository's configuration names, so it must not be started.
    command.current_dir(folder).args(["--no-optional-locks", "-c", "core.fsmonitor=false"]).args(arguments);
    // Inside a git hook these variables describe the hook's repository, which need not be the one in `folder`.
    for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_LITERAL_PATHSPECS"] {
        command.env_remove(variable);
    }
    run(&mut command, input, TIME_LIMIT)
}

fn read_error(failure: ProcessError) -> Diagnostic {
    let (problem, remedy) = match failure {
        ProcessError::NotStarted(_) => {
            ("cannot start git", "install it, or compare two folders with `verify BEFORE AFTER`")
        }
        _ => ("git cannot read the revision", "fetch it in full, then run again"),
    };
    Diagnostic::error(Code::Io, format!("{problem}: {}", first_line(&failure.to_string())), remedy)
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}
