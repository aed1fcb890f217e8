//! What a run has decided about each file.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::assessment::Assessment;
use super::chores::Aftermath;
use super::footprint::Footprint;
use crate::finding::Finding;
use crate::rewrite::Patch;
use crate::schema::{FileId, Interface};
use crate::spec::ChangeFile;
use crate::syntax::Edition;

/// What a run has decided. Nothing is written yet.
#[derive(Default)]
pub struct Run {
    /// One for each target.
    pub files: Vec<FileResult>,
    /// What is not about one target.
    pub findings: Vec<Finding>,
    pub assessment: Assessment,
    pub aftermath: Aftermath,
}

#[derive(Clone, Default)]
pub struct FileResult {
    /// From the file as it was read.
    pub patch: Patch,
    pub findings: Vec<Finding>,
    /// The changes of each step that made any, with the step's place in the run.
    pub records: Vec<(usize, ChangeFile)>,
    pub added_imports: Vec<String>,
    pub edition: Option<Edition>,
    /// There is one if a step has rewritten the file.
    pub footprint: Option<Box<Footprint>>,
    /// The interface that the current step gives the file, if that could matter to others.
    pub(super) interface: Option<Arc<Interface>>,
}

/// What one step has decided for the targets that it is about.
pub(super) type Results = BTreeMap<FileId, FileResult>;

fn has_error(findings: &[Finding]) -> bool {
    findings.iter().any(|finding| finding.diagnostic.is_error())
}

impl FileResult {
    pub fn is_refused(&self) -> bool {
        has_error(&self.findings)
    }

    pub fn changes(&self) -> bool {
        !self.patch.is_empty() && !self.is_refused()
    }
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
