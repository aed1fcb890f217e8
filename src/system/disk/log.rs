//! A log file in the system's temporary folder, which outlives the run so that the user can read it.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::io_error;
use crate::engine::finding::Finding;

pub struct LogFile {
    pub path: PathBuf,
    file: File,
}

impl LogFile {
    pub fn create() -> Result<Self, Finding> {
        let created = tempfile::Builder::new().prefix("protolift-test-").suffix(".log").tempfile();
        let kept = created.and_then(|file| Ok(file.keep()?));
        let (file, path) = kept.map_err(|error| io_error(&std::env::temp_dir(), "make a log in it", &error))?;
        Ok(Self { path, file })
    }

    /// Adds `bytes` to the log. A failure, such as a full disk, only leaves the log incomplete.
    pub fn append(&mut self, bytes: &[u8]) {
        self.file.write_all(bytes).ok();
    }
}
