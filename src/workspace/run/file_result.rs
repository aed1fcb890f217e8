//! What a run has decided about one file.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::footprint::Footprint;
use crate::engine::finding::{Finding, has_error};
use crate::engine::rewrite::Patch;
use crate::engine::schema::{FileId, Interface};
use crate::engine::spec::ChangeFile;
use crate::engine::syntax::Edition;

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

impl FileResult {
    pub fn is_refused(&self) -> bool {
        has_error(&self.findings)
    }

    pub fn changes(&self) -> bool {
        !self.patch.is_empty() && !self.is_refused()
    }
}
