//! Questions about what is at a path: whether it exists, what kind of file it is, and what a folder is used for.
//!
//! Every function here follows symbolic links, except [`link_target`].

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

/// What an existing path leads to, after following symbolic links.
pub enum PathKind {
    File,
    Folder,
    /// A pipe, a socket or a device.
    Other,
}

pub fn path_kind(path: &Path) -> io::Result<PathKind> {
    let metadata = path.metadata()?;
    Ok(if metadata.is_file() {
        PathKind::File
    } else if metadata.is_dir() {
        PathKind::Folder
    } else {
        PathKind::Other
    })
}

pub fn exists(path: &Path) -> bool {
    path.exists()
}

pub fn is_file(path: &Path) -> bool {
    path.is_file()
}

pub fn is_folder(path: &Path) -> bool {
    path.is_dir()
}

/// A file's size and modification time, which show without reading the file that it has been written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FileStamp {
    pub size: u64,
    pub modified: SystemTime,
}

/// Returns the size and modification time of the file at `path`, or `None` if there is no such file.
pub fn stamp(path: &Path) -> Option<FileStamp> {
    let metadata = path.metadata().ok()?;
    Some(FileStamp { size: metadata.len(), modified: metadata.modified().ok()? })
}

/// Returns the target stored in the symbolic link `path`, which may be relative, or `None` if `path` is not a link.
pub fn link_target(path: &Path) -> Option<PathBuf> {
    path.read_link().ok()
}

/// Lists the names of the entries in `folder`, skipping names that are not Unicode. An unreadable folder is empty.
pub fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok())
}

/// Finds an executable as a shell would. A bare `name` is looked up in `search_path`, which has the format of the
/// `PATH` variable. A `name` with a separator is a path relative to `folder`.
pub fn find_program(name: &OsStr, search_path: &OsStr, folder: &Path) -> Option<PathBuf> {
    which::which_in(name, Some(search_path), folder).ok()
}

/// Whether `folder` is the top folder of a git repository or submodule.
pub fn is_repository_top(folder: &Path) -> bool {
    folder.join(".git").exists()
}

/// Returns the top folder of the innermost git repository or submodule that holds `folder`, or `None` outside git.
pub fn repository_top(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|ancestor| is_repository_top(ancestor))
}

/// Returns `folder` and its ancestors, up to and including the top of its git repository. Outside a repository,
/// returns every ancestor.
pub fn ancestors_in_repository(folder: &Path) -> impl Iterator<Item = &Path> {
    let depth: Option<usize> = folder.ancestors().position(is_repository_top);
    folder.ancestors().take(depth.map_or(usize::MAX, |depth| depth + 1))
}

/// What a folder with a conventional name, such as `node_modules` or `testdata`, is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FolderKind {
    /// A folder of third-party packages that a package manager fills, such as `node_modules`.
    Installed,
    /// A folder of build output or of a tool's own state, such as `target` or `.git`.
    Built,
    /// A folder of third-party code that is checked into the repository, such as `third_party`.
    Vendored,
    /// A folder of test inputs, such as `testdata`.
    TestData,
    /// A folder of examples, each of which is a small project of its own.
    Examples,
}

impl FolderKind {
    /// Classifies `folder` by its last component alone. Returns `None` for an ordinary name.
    pub fn from_name(folder: &Path) -> Option<Self> {
        Some(match folder.file_name()?.to_str()? {
            "node_modules" | "bower_components" | "vendor" | "site-packages" | "Pods" | "_deps" => Self::Installed,
            "target" | "venv" | "__pycache__" | ".git" | ".hg" | ".svn" | ".jj" | ".cache" | ".venv" | ".tox"
            | ".nox" | ".gradle" | ".idea" | ".yarn" | ".next" | ".build" | ".dart_tool" | ".terraform"
            | ".pnpm-store" | ".mypy_cache" | ".pytest_cache" | ".ruff_cache" | ".direnv" => Self::Built,
            "third_party" | "third-party" | "thirdparty" | "3rdparty" | "vendored" | "vendor.protogen"
            | "common-protos" => Self::Vendored,
            "testdata" | "test_data" | "fixtures" | "compatibility" => Self::TestData,
            "example" | "examples" | "sample" | "samples" | "demo" | "demos" => Self::Examples,
            _ => return None,
        })
    }

    /// Returns the folders among `path` and its ancestors whose kind is in `kinds`, nearest first. Only folders
    /// strictly below `top` count.
    pub fn enclosing<'a>(path: &'a Path, top: &'a Path, kinds: &'a [Self]) -> impl Iterator<Item = &'a Path> {
        let below_top = path.ancestors().take_while(move |folder| *folder != top && folder.starts_with(top));
        below_top.filter(|folder| Self::from_name(folder).is_some_and(|kind| kinds.contains(&kind)))
    }
}
