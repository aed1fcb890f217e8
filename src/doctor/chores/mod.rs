//! What is left to do once the schemas are rewritten: the code to generate again, and what the change breaks.

mod breaking;
mod code_search;
mod stale;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;

pub use breaking::BreakingRule;
pub use stale::Stale;

use super::assessment::changed_files;
use crate::engine::schema::FileId;
use crate::tools::manifests::Location;
use crate::workspace::project::{Project, Toolset};
use crate::workspace::run::Run;

/// In the order of doing them.
pub enum Chore {
    /// These lines of the build look for a schema's `syntax` line, which is gone.
    MendScripts(Vec<Location>),
    Regenerate(Stale),
    /// Each of these lines has the name of a oneof that an `optional` field is no longer in.
    RenameOneofs(Vec<(Location, String)>),
    /// `buf breaking` reports the commit under these rules.
    PassOverRules(BTreeSet<BreakingRule>),
}

/// What a run changes, as far as the chores follow from it. It is cheap to note, and they take a search.
#[derive(Default)]
pub struct Aftermath {
    files: Vec<FileId>,
    toolsets: Vec<Arc<Toolset>>,
    loses_syntax_lines: bool,
    hidden_oneofs: FxHashSet<String>,
    rules: BTreeSet<BreakingRule>,
}

impl Aftermath {
    pub fn of(project: &Project, run: &Run) -> Self {
        let changed = changed_files(project, &run.files);
        let (mut aftermath, mut seen) = (Self::default(), FxHashSet::<*const Toolset>::default());
        for file in changed.iter().filter(|it| it.footprint.is_rewritten && !it.is_refused) {
            let footprint = file.footprint;
            aftermath.files.push(file.id);
            if seen.insert(Arc::as_ptr(&footprint.toolset)) {
                aftermath.toolsets.push(Arc::clone(&footprint.toolset));
            }
            aftermath.loses_syntax_lines |= footprint.from.is_legacy() && !file.edition.is_legacy();
            aftermath.hidden_oneofs.extend(footprint.hidden_oneofs.iter().cloned());
            aftermath.rules.extend(breaking::tripped(project, file));
        }
        aftermath
    }

    pub fn chores(&self, project: &Project) -> Vec<Chore> {
        let mut chores: Vec<Chore> = Vec::new();
        if self.files.is_empty() {
            return chores;
        }
        let scripts =
            if self.loses_syntax_lines { code_search::syntax_lookups(project, &self.toolsets) } else { Vec::new() };
        if !scripts.is_empty() {
            chores.push(Chore::MendScripts(scripts));
        }
        chores.extend(Stale::find(project, &self.files, &self.toolsets).map(Chore::Regenerate));
        let oneofs = code_search::oneof_names(project, &self.toolsets, &self.hidden_oneofs);
        if !oneofs.is_empty() {
            chores.push(Chore::RenameOneofs(oneofs));
        }
        if !self.rules.is_empty() {
            chores.push(Chore::PassOverRules(self.rules.clone()));
        }
        chores
    }
}
