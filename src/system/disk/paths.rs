//! Paths as they are compared, shown and stored.

use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

use super::spelling;

static CURRENT: LazyLock<PathBuf> =
    LazyLock::new(|| spelling::as_on_disk(&std::env::current_dir().unwrap_or_default()));

/// `path` from the root, without `.` and `..`. Symbolic links stay, unless `..` has to look through one.
pub fn absolute(path: &Path) -> PathBuf {
    let mut joined: PathBuf = CURRENT.join(path);
    // `C:loom` starts from the current folder of its drive, which only Windows knows.
    if !joined.is_absolute() {
        joined = std::path::absolute(&joined).unwrap_or(joined);
    }
    let mut result = PathBuf::new();
    for component in joined.components() {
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

/// The same for a path that a person wrote, with each name spelt as its folder lists it.
pub fn absolute_as_on_disk(path: &Path) -> PathBuf {
    spelling::as_on_disk(&absolute(path))
}

/// The one name of a file, however it was reached.
pub fn real(path: &Path) -> PathBuf {
    existing(path).unwrap_or_else(|| path.to_owned())
}

/// The same, unless there is no such file.
pub(super) fn existing(path: &Path) -> Option<PathBuf> {
    Some(spelling::with_plain_start(&path.canonicalize().ok()?))
}

/// The one name of a file that the user named.
pub fn resolved(path: &Path) -> PathBuf {
    real(&absolute(path))
}

pub fn current() -> &'static Path {
    &CURRENT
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
    from(&CURRENT, path)
}

/// An absolute path relative to `folder`. One on another drive stays as it is.
pub fn from(folder: &Path, path: &Path) -> String {
    let shared: usize = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return with_slashes(path);
    }
    let ups = folder.components().skip(shared).map(|_| Component::ParentDir);
    with_slashes(&ups.chain(path.components().skip(shared)).collect::<PathBuf>())
}

/// Undoes [`from`], and like it looks at no link.
pub fn joined(folder: &Path, path: &Path) -> PathBuf {
    let ups = path.components().take_while(|part| *part == Component::ParentDir).count();
    folder.ancestors().nth(ups).unwrap_or(folder).join(path.components().skip(ups).collect::<PathBuf>())
}

/// The import root that makes `folder` match `package`, if the names agree.
pub fn package_root<'a>(folder: &'a Path, package: &str) -> Option<&'a Path> {
    let expected: PathBuf = package.split('.').collect();
    if package.is_empty() || !folder.ends_with(&expected) {
        return None;
    }
    folder.ancestors().nth(expected.components().count())
}

/// The names of the real paths `files` for the headers of a diff, and the folder that they start from if it is not the
/// current one. git patches nothing above it or through a link, so they are below one folder: one of `given` or above it.
pub fn for_diff(files: &[&Path], given: &[PathBuf]) -> (Vec<Vec<u8>>, Option<String>) {
    let holds_all = |folder: &&Path| files.iter().all(|file| file.starts_with(folder));
    let current = real(&CURRENT);
    let folders = given.iter().flat_map(|path| path.ancestors()).filter(|path| path.is_dir());
    let base = [current.as_path()].into_iter().chain(folders).find(holds_all).unwrap_or(Path::new(""));
    let below = |file: &&Path| {
        let parts = file.strip_prefix(base).unwrap_or(file).iter().map(|part| part.as_encoded_bytes());
        parts.collect::<Vec<&[u8]>>().join(&b'/')
    };
    (files.iter().map(below).collect(), (base != current).then(|| shown(base)))
}

/// Whether it is named as a schema is.
pub fn is_schema(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "proto")
}
