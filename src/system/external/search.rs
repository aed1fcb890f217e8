//! Finds programs as a project's own commands would. It starts none.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::system::disk::listing::within_repository;
use crate::system::disk::{self, paths};

const ENVIRONMENT_PROGRAMS: &str = if cfg!(windows) { "Scripts" } else { "bin" };

/// The folders in which a program's name is looked up: those of a project's packages, and then `PATH`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SearchPath {
    installed: Vec<PathBuf>,
}

impl SearchPath {
    /// With what npm and Python's virtual environments have installed in or above each of the absolute `folders`.
    pub fn around<'a>(folders: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut installed: Vec<PathBuf> = Vec::new();
        for folder in folders.into_iter().flat_map(within_repository) {
            let packages = (folder.join("package.json"), folder.join("node_modules").join(".bin"));
            let environments = [".venv", "venv"]
                .map(|name| (folder.join(name).join("pyvenv.cfg"), folder.join(name).join(ENVIRONMENT_PROGRAMS)));
            for (sign, programs) in [packages].into_iter().chain(environments) {
                if disk::exists(&programs) && disk::exists(&sign) && !installed.contains(&programs) {
                    installed.push(programs);
                }
            }
        }
        Self { installed }
    }

    /// As the variable `PATH`.
    pub(super) fn variable(&self) -> OsString {
        let inherited: OsString = std::env::var_os("PATH").unwrap_or_default();
        let others = std::env::split_paths(&inherited).filter(|folder| !folder.as_os_str().is_empty());
        std::env::join_paths(self.installed.iter().cloned().chain(others)).unwrap_or_else(|_| inherited.clone())
    }

    /// The absolute path of the program `name`, which is looked up unless it is a path from `folder`.
    pub fn find(&self, name: impl AsRef<OsStr>, folder: &Path) -> Option<PathBuf> {
        disk::program(name.as_ref(), &self.variable(), folder).map(|path| paths::absolute(&path))
    }
}
