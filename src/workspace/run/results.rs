//! What a run has decided about all its files.

use super::file_result::FileResult;
use crate::engine::finding::{Finding, has_error};
use crate::engine::schema::FileId;

/// What a run has decided. Nothing is written yet.
pub struct Run {
    /// One for each target.
    pub files: Vec<FileResult>,
    /// What is not about one target.
    pub findings: Vec<Finding>,
}

impl Run {
    pub fn has_errors(&self) -> bool {
        has_error(&self.findings) || self.files.iter().any(FileResult::is_refused)
    }

    /// The files that change and were not refused.
    pub fn changed(&self) -> impl Iterator<Item = (FileId, &FileResult)> {
        self.files.iter().enumerate().filter(|(_, file)| file.changes()).map(|(index, file)| (FileId(index), file))
    }
}
