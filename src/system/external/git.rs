//! Reads a git repository, and never writes to it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::process::{Failure, run};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::system::disk::paths;

const TIME_LIMIT: Duration = Duration::from_secs(600);

pub struct Repository {
    /// The top of the working tree, without symbolic links.
    pub top: PathBuf,
}

/// The id of a commit or a blob.
#[derive(Clone, PartialEq, Eq)]
pub struct ObjectId(String);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Link,
    Submodule,
}

pub struct TreeEntry {
    /// From the top.
    pub path: PathBuf,
    pub kind: EntryKind,
    pub id: ObjectId,
}

/// A file that git tracks.
pub struct IndexEntry {
    pub entry: TreeEntry,
    /// Whether git does not expect it in the working tree, as outside a sparse checkout.
    pub is_skipped: bool,
}

impl EntryKind {
    fn of_mode(mode: &str) -> Self {
        match mode {
            "120000" => Self::Link,
            "160000" => Self::Submodule,
            _ => Self::File,
        }
    }
}

impl Repository {
    /// The one that `folder` is in.
    pub fn around(folder: &Path) -> Result<Self, Diagnostic> {
        let top = git(folder, &["rev-parse", "--show-toplevel"], Vec::new()).map_err(|failure| match failure {
            Failure::Failed(said) => {
                let message = format!("git finds no repository at {}: {}", paths::shown(folder), first_line(&said));
                Diagnostic::error(Code::Usage, message, "compare two folders with `verify BEFORE AFTER`")
            }
            other => unreadable(other),
        })?;
        Ok(Self { top: paths::real(&path_of(top.strip_suffix(b"\n").unwrap_or(&top))) })
    }

    /// The commit that `revision` names. Whatever it looks like, it is never taken for an option.
    pub fn commit(&self, revision: &str) -> Result<ObjectId, Diagnostic> {
        let resolve = |name: &str| {
            let id =
                git(&self.top, &["rev-parse", "--verify", "--quiet", "--end-of-options", name], Vec::new()).ok()?;
            String::from_utf8(id.trim_ascii().to_vec()).ok().filter(|id| id.bytes().all(|it| it.is_ascii_hexdigit()))
        };
        // A suffix would become part of a search such as `:/text`, so it goes on the result.
        let commit = resolve(revision).and_then(|object| resolve(&format!("{object}^{{commit}}")));
        commit.map(ObjectId).ok_or_else(|| {
            let remedy = "name a branch, a tag or a commit; in a shallow clone, fetch it first";
            Diagnostic::error(Code::Usage, format!("git knows no commit `{revision}`"), remedy)
        })
    }

    /// Everything in a commit, folders aside.
    pub fn entries(&self, commit: &ObjectId) -> Result<Vec<TreeEntry>, Diagnostic> {
        let listing = git(&self.top, &["ls-tree", "-r", "-z", &commit.0], Vec::new()).map_err(unreadable)?;
        let entry = |record: &[u8]| {
            let ([mode, _, id], path) = columns(record)?;
            Some(TreeEntry { path, kind: EntryKind::of_mode(mode), id: ObjectId(id.to_owned()) })
        };
        Ok(listing.split(|&byte| byte == 0).filter_map(entry).collect())
    }

    /// Everything that is tracked. A file with a conflict is there once for each version.
    pub fn index(&self) -> Result<Vec<IndexEntry>, Diagnostic> {
        let listing = git(&self.top, &["ls-files", "-z", "-t", "--stage"], Vec::new()).map_err(unreadable)?;
        let entry = |record: &[u8]| {
            let ([tag, mode, id, _], path) = columns(record)?;
            let entry = TreeEntry { path, kind: EntryKind::of_mode(mode), id: ObjectId(id.to_owned()) };
            Some(IndexEntry { entry, is_skipped: tag == "S" })
        };
        Ok(listing.split(|&byte| byte == 0).filter_map(entry).collect())
    }

    /// The files and links of the working tree that git neither tracks nor ignores.
    pub fn untracked(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        self.paths(&["ls-files", "-z", "--others", "--exclude-standard"])
    }

    /// The files of the working tree that match `glob` and that git ignores.
    pub fn ignored(&self, glob: &str) -> Result<Vec<PathBuf>, Diagnostic> {
        self.paths(&["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--", glob])
    }

    fn paths(&self, arguments: &[&str]) -> Result<Vec<PathBuf>, Diagnostic> {
        let listing = git(&self.top, arguments, Vec::new()).map_err(unreadable)?;
        Ok(listing.split(|&byte| byte == 0).filter(|path| !path.is_empty()).map(path_of).collect())
    }

    /// The content of each entry, in their order.
    pub fn contents(&self, entries: &[&TreeEntry]) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let ids: String = entries.iter().flat_map(|entry| [entry.id.0.as_str(), "\n"]).collect();
        let batch = git(&self.top, &["cat-file", "--batch", "--buffer"], ids.into_bytes()).map_err(unreadable)?;
        let mut rest = batch.as_slice();
        let mut next = || {
            let (header, body) = rest.split_at(memchr::memchr(b'\n', rest)? + 1);
            let size: usize = str::from_utf8(header).ok()?.trim_end().rsplit(' ').next()?.parse().ok()?;
            rest = body.get(size + 1..)?;
            Some(body[..size].to_vec())
        };
        let missing = |entry: &TreeEntry| unreadable(Failure::Failed(format!("{} is missing", entry.path.display())));
        entries.iter().map(|entry| next().ok_or_else(|| missing(entry))).collect()
    }
}

/// The words before the tab in a line of a listing, and the path after it.
fn columns<const N: usize>(record: &[u8]) -> Option<([&str; N], PathBuf)> {
    let (about, path) = record.split_at(memchr::memchr(b'\t', record)?);
    let words: Vec<&str> = str::from_utf8(about).ok()?.split(' ').collect();
    Some((words.try_into().ok()?, path_of(&path[1..])))
}

fn git(folder: &Path, arguments: &[&str], input: Vec<u8>) -> Result<Vec<u8>, Failure> {
    let mut command = Command::new("git");
    // A monitor is a program that the repository's configuration names.
    command.current_dir(folder).args(["--no-optional-locks", "-c", "core.fsmonitor=false"]).args(arguments);
    // A hook sets these for its own folder, which need not be this one.
    for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_LITERAL_PATHSPECS"] {
        command.env_remove(variable);
    }
    run(&mut command, input, TIME_LIMIT)
}

fn unreadable(failure: Failure) -> Diagnostic {
    let (problem, remedy) = match failure {
        Failure::NotStarted(_) => ("cannot start git", "install it, or compare two folders with `verify BEFORE AFTER`"),
        _ => ("git cannot read the revision", "fetch it in full, then run again"),
    };
    Diagnostic::error(Code::Io, format!("{problem}: {}", first_line(&failure.to_string())), remedy)
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}

/// A path as git writes it.
pub fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return Path::new(&*String::from_utf8_lossy(bytes)).components().collect();
}
