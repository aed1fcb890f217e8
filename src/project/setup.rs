//! What the user said about where files are and what is made of them.

use std::path::PathBuf;

use crate::disk::{Excludes, paths};
use crate::features::{GoApi, Languages};
use crate::finding::Finding;

#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// Files and folders; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub import_roots: Vec<PathBuf>,
    pub descriptor_sets: Vec<PathBuf>,
    pub feature_files: Vec<PathBuf>,
    pub excludes: Vec<String>,
    pub stdin_filename: Option<PathBuf>,
    pub languages: Languages,
    pub go_api: Option<GoApi>,
}

impl Setup {
    pub fn excludes(&self) -> Result<Excludes, Finding> {
        Excludes::new(&self.excludes, &self.paths)
    }

    /// The paths given, with symbolic links resolved.
    pub fn real_paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| paths::resolved(path)).collect()
    }
}
