//! Converts paths between the forms in which they are given, compared, displayed and stored.
//!
//! Paths are compared as text, and Java's outer class is named after the schema's file. Where the file system accepts
//! several spellings of one path, [`with_disk_spelling`] therefore settles the spelling as the path enters the program.

use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::{Arc, LazyLock};

use globset::Glob;

use super::lookup::names_in;

/// The paths of one `.proto` file: for display, as it was found, and with symbolic links resolved.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path to print in messages, such as `api/v1/user.proto`.
    pub name: String,
    /// The absolute path at which the file was found, which may go through symbolic links.
    pub path: PathBuf,
    /// The file's absolute path with symbolic links resolved, which identifies the file however it was reached.
    pub canonical_path: PathBuf,
    /// The content of a schema that is not on disk: standard input, a built-in file, or a blob from git's index.
    pub in_memory_text: Option<Arc<[u8]>>,
}

impl SourceFile {
    pub fn new(path: PathBuf, canonical: PathBuf) -> Self {
        Self { name: display(&path), path, canonical_path: canonical, in_memory_text: None }
    }

    /// Describes the schema at the absolute path `path`, asking the disk for its canonical path.
    pub fn at(path: &Path) -> Self {
        Self::new(path.to_owned(), canonical(path))
    }

    /// Whether `path`, which may be relative or a symbolic link, leads to this schema on disk.
    pub fn is_at(&self, path: &Path) -> bool {
        self.in_memory_text.is_none() && self.canonical_path == absolute_canonical(path)
    }

    /// Returns the path under which a change spec records this schema: relative to the current folder, with `/`.
    pub fn spec_path(&self) -> String {
        relative_to_current(&self.path)
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Returns the schema's path relative to `folder`, or its absolute path if it is not inside `folder`.
    pub fn path_below(&self, folder: &Path) -> &Path {
        self.path.strip_prefix(absolute(folder)).unwrap_or(&self.path)
    }
}

/// Whether `path` has the extension `.proto`.
pub fn is_schema(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "proto")
}

/// Returns the process's working directory, which is read once.
pub fn current_folder() -> &'static Path {
    static CURRENT: LazyLock<PathBuf> =
        LazyLock::new(|| with_disk_spelling(&std::env::current_dir().unwrap_or_default()));
    &CURRENT
}

/// Makes `path` absolute and removes `.` and `..`. A symbolic link is resolved only where a `..` follows it.
pub fn absolute(path: &Path) -> PathBuf {
    let mut joined: PathBuf = current_folder().join(path);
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
                    result = canonical(&result);
                }
                result.pop();
            }
            other => result.push(other),
        }
    }
    result
}

/// Makes a path that the user wrote absolute, and corrects the letter case of each component to the case on disk.
pub fn absolute_with_disk_spelling(path: &Path) -> PathBuf {
    with_disk_spelling(&absolute(path))
}

/// Resolves every symbolic link in `path`. Returns `path` unchanged if it does not exist.
pub fn canonical(path: &Path) -> PathBuf {
    try_canonical(path).unwrap_or_else(|| path.to_owned())
}

/// Resolves every symbolic link in `path`. Returns `None` if `path` does not exist.
pub(super) fn try_canonical(path: &Path) -> Option<PathBuf> {
    Some(with_plain_prefix(&path.canonicalize().ok()?))
}

/// Makes `path` absolute and, if it exists, resolves every symbolic link in it.
pub fn absolute_canonical(path: &Path) -> PathBuf {
    canonical(&absolute(path))
}

/// Converts `path` to a string with `/` as the separator on every platform.
pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Converts a path that is stored as raw bytes, as in git's output.
pub fn from_bytes(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return Path::new(&*String::from_utf8_lossy(bytes)).components().collect();
}

/// Formats `path` for a message: relative to the current folder, unless the absolute path is shorter.
pub fn display(path: &Path) -> String {
    let name = match path.strip_prefix(current_folder()) {
        Ok(below) => with_slashes(below),
        Err(_) => std::cmp::min_by_key(with_slashes(path), relative_to_current(path), String::len),
    };
    if name.is_empty() { ".".to_owned() } else { name }
}

/// Returns the absolute path `path` relative to the current folder, such as `../api/user.proto`.
pub fn relative_to_current(path: &Path) -> String {
    relative_to(current_folder(), path)
}

/// Returns the absolute path `path` relative to `folder`, with `..` if needed. A path on another drive stays absolute.
pub fn relative_to(folder: &Path, path: &Path) -> String {
    let shared: usize = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return with_slashes(path);
    }
    let ups = folder.components().skip(shared).map(|_| Component::ParentDir);
    with_slashes(&ups.chain(path.components().skip(shared)).collect::<PathBuf>())
}

/// Joins `path` to `folder`, removing one component of `folder` for each leading `..` without looking at symbolic
/// links. This is the inverse of [`relative_to`].
pub fn join_relative(folder: &Path, path: &Path) -> PathBuf {
    let ups = path.components().take_while(|part| *part == Component::ParentDir).count();
    folder.ancestors().nth(ups).unwrap_or(folder).join(path.components().skip(ups).collect::<PathBuf>())
}

/// Returns the import root that `folder` implies if it ends with the parts of the protobuf `package`: `proto` for the
/// folder `proto/acme/v1` and the package `acme.v1`.
pub fn package_root<'a>(folder: &'a Path, package: &str) -> Option<&'a Path> {
    let expected: PathBuf = package.split('.').collect();
    if package.is_empty() || !folder.ends_with(&expected) {
        return None;
    }
    folder.ancestors().nth(expected.components().count())
}

/// Returns the names of the canonical paths `files` for the headers of a diff, and the folder that the names are
/// relative to if that is not the current folder.
///
/// git applies no patch above its working directory or through a link. So if some file is outside the current folder,
/// the names start from the first folder among `given` and their ancestors that contains every file.
pub fn diff_header_names(files: &[&Path], given: &[PathBuf]) -> (Vec<Vec<u8>>, Option<String>) {
    let holds_all = |folder: &&Path| files.iter().all(|file| file.starts_with(folder));
    let current = canonical(current_folder());
    let folders = given.iter().flat_map(|path| path.ancestors()).filter(|path| path.is_dir());
    let base = [current.as_path()].into_iter().chain(folders).find(holds_all).unwrap_or(Path::new(""));
    let name_below_base = |file: &&Path| {
        let parts = file.strip_prefix(base).unwrap_or(file).iter().map(|part| part.as_encoded_bytes());
        parts.collect::<Vec<&[u8]>>().join(&b'/')
    };
    (files.iter().map(name_below_base).collect(), (base != current).then(|| display(base)))
}

/// Spells each component of `path` as its folder lists it: `Api/user.proto` for `api/USER.proto` on a file system that
/// ignores case. Symbolic links, `.`, `..` and components that do not exist stay as they are.
pub fn with_disk_spelling(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in with_plain_prefix(path).components() {
        let listed: Option<PathBuf> = match part {
            Component::Normal(name) => name.to_str().and_then(|name| listed_name(&result, name)),
            _ => None,
        };
        result.push(listed.as_deref().unwrap_or(part.as_ref()));
    }
    result
}

/// Returns the spelling under which `folder` lists the entry `name`, or `None` if `name` needs no correction.
fn listed_name(folder: &Path, name: &str) -> Option<PathBuf> {
    let path: PathBuf = folder.join(name);
    // Windows has a short name such as `PROGRA~1` for each long name.
    if cfg!(windows) && name.contains('~') && !path.is_symlink() {
        return path.canonicalize().ok()?.file_name().map(PathBuf::from);
    }
    // Listing a folder is slow, and is needed only if the name also exists in another letter case.
    let lower: String = name.to_lowercase();
    let other_case: String = if lower == name { name.to_uppercase() } else { lower.clone() };
    if other_case == name || !folder.join(other_case).exists() || !path.exists() {
        return None;
    }
    let matches: Vec<String> = names_in(&folder.join(".")).filter(|entry| entry.to_lowercase() == lower).collect();
    if let [only] = matches.as_slice() { Some(only.into()) } else { None }
}

/// Normalises the Windows prefix of `path`: `c:` and `\\?\C:` become `C:`, and `\\?\UNC\HOST` becomes `\\HOST`.
fn with_plain_prefix(path: &Path) -> PathBuf {
    let mut parts = path.components();
    let Some(Component::Prefix(prefix)) = parts.next() else { return path.to_owned() };
    let start: String = match prefix.kind() {
        Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => format!("{}:", char::from(letter.to_ascii_uppercase())),
        Prefix::VerbatimUNC(host, share) => format!(r"\\{}\{}", host.display(), share.display()),
        _ => return path.to_owned(),
    };
    Path::new(&start).components().chain(parts).collect()
}

/// Expands `*` and `?` in a path argument on Windows, whose shells leave that to the program. Returns `pattern` itself
/// if nothing matches, and on every other platform.
pub fn expand_wildcards(pattern: &Path) -> Vec<PathBuf> {
    let mut found: Vec<PathBuf> = vec![PathBuf::new()];
    for part in pattern.components() {
        match part.as_os_str().to_str() {
            Some(name) if cfg!(windows) && name.contains(['*', '?']) => {
                found = found.iter().flat_map(|folder| matching_entries(folder, name)).collect();
            }
            _ => found.iter_mut().for_each(|path| path.push(part)),
        }
    }
    if found.len() > 1 {
        found.retain(|path| path.exists());
    }
    if found.is_empty() { vec![pattern.to_owned()] } else { found }
}

/// Returns the entries of `folder` whose names match `pattern`, ignoring case and skipping hidden entries. Only `*` and
/// `?` are wildcards.
fn matching_entries(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let escape =
        |letter: char| if "*?".contains(letter) { letter.into() } else { globset::escape(&letter.to_string()) };
    let Ok(glob) = Glob::new(&pattern.to_lowercase().chars().map(escape).collect::<String>()) else {
        return Vec::new();
    };
    let matcher = glob.compile_matcher();
    let names =
        names_in(&folder.join(".")).filter(|name| !name.starts_with('.') && matcher.is_match(name.to_lowercase()));
    names.map(|name| folder.join(name)).collect()
}
