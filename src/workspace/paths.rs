//! Paths as they are compared, shown and stored.

use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

static CURRENT: LazyLock<PathBuf> = LazyLock::new(|| std::env::current_dir().unwrap_or_default());

/// `path` from the root, without `.` and `..`. Symbolic links stay, unless `..` has to look through one.
pub fn absolute(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in CURRENT.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                if result.is_symlink() {
                    result = real(&result);
                }
                result.pop();
            }
            other => result.push(other),
        }
    }
    result
}

/// The one name of a file, however it was reached.
pub fn real(path: &Path) -> PathBuf {
    dunce::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// A path as the user would write it: from the current folder, unless that is the longer way.
pub fn shown(path: &Path) -> String {
    let name = match path.strip_prefix(&*CURRENT) {
        Ok(below) => with_slashes(below),
        Err(_) => std::cmp::min_by_key(with_slashes(path), relative(path), String::len),
    };
    if name.is_empty() { ".".to_owned() } else { name }
}

/// An absolute path relative to the current folder, with `..` if need be.
pub fn relative(path: &Path) -> String {
    with_slashes(&pathdiff::diff_paths(path, &*CURRENT).unwrap_or_else(|| path.to_owned()))
}

/// The import root that makes `folder` match `package`, if the names agree.
pub fn package_root<'a>(folder: &'a Path, package: &str) -> Option<&'a Path> {
    let expected: PathBuf = package.split('.').collect();
    (!package.is_empty() && folder.ends_with(&expected))
        .then(|| folder.ancestors().nth(expected.components().count()))?
}
