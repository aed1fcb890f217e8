//! A copy of the schemas that the project keeps for tools that cannot read the sources.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::engine::features::{Language, Languages};
use crate::engine::passes::ExportTarget;
use crate::tools::table::{ToolId, ToolKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Export {
    /// Absolute.
    pub out: PathBuf,
    pub to: ExportTarget,
    /// Those that read the copy in place of the sources.
    pub tools: Vec<ToolId>,
}

impl Export {
    /// A compiler takes the generators that are built into it along.
    pub fn is_read_by(&self, tool: &ToolId) -> bool {
        self.tools.contains(tool) || self.tools.contains(&tool.versioned())
    }

    /// The languages whose features some reader of the copy heeds, which only a language's own tools do.
    /// They are not known if no tool is named, or if a compiler is, since that may run any generator.
    pub fn languages(&self) -> Languages {
        if self.tools.is_empty()
            || self.tools.iter().any(|it| matches!(it.kind(), ToolKind::Compiler | ToolKind::BuildSystem))
        {
            return Languages(None);
        }
        let own = self.tools.iter().filter_map(ToolId::known).filter(|tool| tool.implied || tool.is_built_in());
        Languages(Some(own.flat_map(|tool| tool.languages.iter().copied()).collect::<BTreeSet<Language>>()))
    }
}
