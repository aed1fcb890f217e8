//! The one spelling of a path that a person or a shell gave, where the file system takes several.
//!
//! Paths are compared as text, and Java's outer class is named after the file, so the spelling is settled on the way in.

use std::path::{Component, Path, PathBuf, Prefix};

use globset::Glob;

use super::lookup::names_in;

/// `path` with each name as its folder lists it. Links, `.` and `..` stay, and so does what does not exist.
pub fn as_on_disk(path: &Path) -> PathBuf {
    let mut spelt = PathBuf::new();
    for part in with_plain_start(path).components() {
        let listed: Option<PathBuf> = match part {
            Component::Normal(name) => name.to_str().and_then(|name| listed_name(&spelt, name)),
            _ => None,
        };
        spelt.push(listed.as_deref().unwrap_or(part.as_ref()));
    }
    spelt
}

/// The name under which `folder` lists the file that `name` leads to, if that is another.
fn listed_name(folder: &Path, name: &str) -> Option<PathBuf> {
    let path: PathBuf = folder.join(name);
    // Windows has a short name such as `PROGRA~1` for each long one.
    if cfg!(windows) && name.contains('~') && !path.is_symlink() {
        return path.canonicalize().ok()?.file_name().map(PathBuf::from);
    }
    // Listing a folder is slow, and is needed only where another spelling leads to a file too.
    let lower: String = name.to_lowercase();
    let other: String = if lower == name { name.to_uppercase() } else { lower.clone() };
    if other == name || !folder.join(other).exists() || !path.exists() {
        return None;
    }
    let alike: Vec<String> = names_in(&folder.join(".")).filter(|it| it.to_lowercase() == lower).collect();
    if let [only] = alike.as_slice() { Some(only.into()) } else { None }
}

/// `path` with `C:` in place of `c:` and `\\?\C:`, and `\\HOST` in place of `\\?\UNC\HOST`.
pub(super) fn with_plain_start(path: &Path) -> PathBuf {
    let mut parts = path.components();
    let Some(Component::Prefix(prefix)) = parts.next() else { return path.to_owned() };
    let start: String = match prefix.kind() {
        Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => format!("{}:", char::from(letter.to_ascii_uppercase())),
        Prefix::VerbatimUNC(host, share) => format!(r"\\{}\{}", host.display(), share.display()),
        _ => return path.to_owned(),
    };
    Path::new(&start).components().chain(parts).collect()
}

/// The paths that `pattern` matches on Windows, whose shells leave `*` and `?` to the program. Where it matches none,
/// and on any other system, it stands for itself.
pub fn expanded(pattern: &Path) -> Vec<PathBuf> {
    let mut found: Vec<PathBuf> = vec![PathBuf::new()];
    for part in pattern.components() {
        match part.as_os_str().to_str() {
            Some(name) if cfg!(windows) && name.contains(['*', '?']) => {
                found = found.iter().flat_map(|folder| matching(folder, name)).collect();
            }
            _ => found.iter_mut().for_each(|path| path.push(part)),
        }
    }
    if found.len() > 1 {
        found.retain(|path| path.exists());
    }
    if found.is_empty() { vec![pattern.to_owned()] } else { found }
}

fn matching(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let literal =
        |letter: char| if "*?".contains(letter) { letter.into() } else { globset::escape(&letter.to_string()) };
    let Ok(glob) = Glob::new(&pattern.to_lowercase().chars().map(literal).collect::<String>()) else {
        return Vec::new();
    };
    let matcher = glob.compile_matcher();
    let names =
        names_in(&folder.join(".")).filter(|name| !name.starts_with('.') && matcher.is_match(name.to_lowercase()));
    names.map(|name| folder.join(name)).collect()
}
