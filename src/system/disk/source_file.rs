//! One `.proto` file, by the names that it goes by.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::paths;

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path to show.
    pub name: String,
    /// The absolute path that it was found by.
    pub path: PathBuf,
    /// The same, with symbolic links resolved.
    pub real: PathBuf,
    /// The text of a file that is not on disk: standard input, or one that is built in.
    pub piped: Option<Arc<[u8]>>,
}

impl SourceFile {
    pub fn new(path: PathBuf, real: PathBuf) -> Self {
        Self { name: paths::shown(&path), path, real, piped: None }
    }

    /// The file at the absolute path `path`.
    pub fn at(path: &Path) -> Self {
        Self::new(path.to_owned(), paths::real(path))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        self.piped.is_none() && self.real == paths::resolved(path)
    }

    pub fn spec_path(&self) -> String {
        paths::relative(&self.path)
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The path below `folder`, which is as the user gave it.
    pub fn path_below(&self, folder: &Path) -> &Path {
        self.path.strip_prefix(paths::absolute(folder)).unwrap_or(&self.path)
    }
}
