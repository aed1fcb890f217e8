//! A project together with its files.

use crate::finding::Finding;
use crate::project::{Project, Setup};
use crate::sources::Sources;

pub struct Workspace {
    pub project: Project,
    pub sources: Sources,
}

impl Workspace {
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        Self::of(Project::open(setup)?)
    }

    /// The same repositories under another setup. Their manifests are not read again.
    pub fn reopen(&self, setup: Setup) -> Result<Self, Finding> {
        Self::of(self.project.reopen(setup)?)
    }

    pub fn of(project: Project) -> Result<Self, Finding> {
        Ok(Self { sources: Sources::new(&project)?, project })
    }
}
