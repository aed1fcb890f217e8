//! An import root as `-I` and the settings write it: `DIR`, or `PREFIX=DIR`.

use std::path::{Path, PathBuf};

use crate::system::disk::{self, paths};

#[derive(Clone, Debug, PartialEq)]
pub struct ImportRoot {
    /// The start of the import paths that the folder stands for, usually none.
    pub prefix: PathBuf,
    /// Absolute.
    pub folder: PathBuf,
}

impl ImportRoot {
    /// Reads one whose folder starts from `base`. A folder may have a `=` in its own name.
    pub fn parse(written: &Path, base: &Path) -> Self {
        let folder_at = |path: &Path| paths::absolute_as_on_disk(&base.join(path));
        let mapping = written.to_str().and_then(|text| text.split_once('='));
        match mapping {
            Some((prefix, folder)) if !disk::exists(&base.join(written)) => {
                Self { prefix: prefix.into(), folder: folder_at(folder.as_ref()) }
            }
            _ => Self { prefix: PathBuf::new(), folder: folder_at(written) },
        }
    }

    /// Those of the values of `-I`, each of which may be a list as in `PATH`.
    pub fn all(flags: &[PathBuf]) -> Vec<Self> {
        let entries = flags.iter().flat_map(std::env::split_paths).filter(|entry| !entry.as_os_str().is_empty());
        entries.map(|entry| Self::parse(&entry, paths::current())).collect()
    }

    /// As it is written, with `folder` in place of its own.
    pub fn written_with(&self, folder: &Path) -> PathBuf {
        if self.prefix.as_os_str().is_empty() {
            folder.to_owned()
        } else {
            format!("{}={}", self.prefix.display(), folder.display()).into()
        }
    }
}
