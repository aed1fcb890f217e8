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
        let project = Project::open(setup)?;
        Ok(Self { sources: Sources::new(&project)?, project })
    }
}
