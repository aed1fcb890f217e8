//! A project together with its files.

use crate::engine::finding::Finding;
use crate::engine::rewrite::Patch;
use crate::engine::step::Step;
use crate::workspace::project::{Project, Setup};
use crate::workspace::sources::Sources;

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

    /// Undoes what a run of several steps leaves: the files as its last step found them.
    pub fn restore_after(&self, steps: &[Step]) {
        if steps.len() > 1 {
            self.project.ids().for_each(|id| self.sources.revise(id, Patch::default()));
        }
    }

    pub fn of(project: Project) -> Result<Self, Finding> {
        Ok(Self { sources: Sources::new(&project)?, project })
    }
}
