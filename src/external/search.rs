//! Finds programs as a shell would.

use std::path::{Path, PathBuf};

use crate::disk::paths;

const EXTENSIONS: &[&str] = if cfg!(windows) { &[".exe", ".cmd", ".bat", ""] } else { &[""] };

/// The absolute path of `name`, which is looked up on `PATH` unless it is a path from `folder`.
pub fn find_program(name: &Path, folder: &Path) -> Option<PathBuf> {
    if name.components().count() > 1 {
        return program_at(&folder.join(name));
    }
    let search_path = std::env::var_os("PATH")?;
    std::env::split_paths(&search_path).find_map(|entry| program_at(&folder.join(entry).join(name)))
}

/// The program `name` that npm has installed for the absolute path `folder`, or else the one on `PATH`.
pub fn find_plugin(name: &str, folder: &Path) -> Option<PathBuf> {
    let mut packages = folder.ancestors().filter(|folder| folder.join("package.json").is_file());
    let installed = packages.find_map(|folder| program_at(&folder.join("node_modules/.bin").join(name)));
    installed.or_else(|| find_program(Path::new(name), paths::current()))
}

fn program_at(path: &Path) -> Option<PathBuf> {
    let with_extension = |extension: &&str| {
        let mut name = paths::absolute(path).into_os_string();
        name.push(extension);
        PathBuf::from(name)
    };
    EXTENSIONS.iter().map(with_extension).find(|path| path.is_file())
}
