//! What is kept out of a search.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::paths;
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;

/// The `--exclude` globs. They follow `.gitignore`, from the current folder and from each folder given.
#[derive(Clone)]
pub struct Excludes {
    globs: Gitignore,
    bases: Vec<PathBuf>,
}

impl Excludes {
    pub fn new(globs: &[String], given: &[PathBuf]) -> Result<Self, Finding> {
        let mut builder = GitignoreBuilder::new("");
        let bad = |error: ignore::Error| {
            Diagnostic::error(Code::Usage, format!("bad `--exclude`: {error}"), "write it as a line of .gitignore")
        };
        for glob in globs {
            builder.add_line(None, glob).map_err(bad)?;
            // It may also be a path as a shell would take it, which is matched from the top of the file system.
            let path = paths::absolute(Path::new(glob));
            if Path::new(glob).is_absolute() || glob.starts_with("./") || glob.starts_with("../") {
                builder.add_line(None, &format!("/{}", paths::with_slashes(from_top(&path)))).map_err(bad)?;
            }
        }
        let folders = given.iter().map(PathBuf::as_path).filter(|path| path.is_dir());
        Ok(Self {
            globs: builder.build().map_err(bad)?,
            bases: folders.chain([Path::new(".")]).map(paths::absolute).collect(),
        })
    }

    /// Whether the absolute path `path` is excluded, itself or by a folder that it is in.
    pub fn matches(&self, path: &Path, is_folder: bool) -> bool {
        if self.globs.is_empty() {
            return false;
        }
        let mut below = self.bases.iter().filter_map(|base| path.strip_prefix(base).ok());
        let is_named = |path: &Path| {
            self.globs.matched(from_top(path), true).inner().is_some_and(|glob| glob.original().starts_with('/'))
        };
        below.any(|name| self.globs.matched_path_or_any_parents(name, is_folder).is_ignore())
            || self.globs.matched(from_top(path), is_folder).is_ignore()
            || path.ancestors().take_while(|it| !self.bases.iter().any(|base| base.starts_with(it))).any(is_named)
    }
}

fn from_top(path: &Path) -> &Path {
    path.ancestors().last().and_then(|top| path.strip_prefix(top).ok()).unwrap_or(path)
}
