//! The generated code that is checked in and no longer matches its schemas, and the commands that renew it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::engine::schema::FileId;
use crate::tools::inventory::{Inventory, Origin, ToolUse};
use crate::tools::manifests::{Role, ShellCommand, Template, run_command};
use crate::tools::table::{Sign, Tool, ToolKind};
use crate::workspace::project::{Project, Toolset};

pub struct Stale {
    /// The files in each folder.
    pub folders: BTreeMap<PathBuf, BTreeSet<Arc<Path>>>,
    /// Empty if the repository shows none.
    pub commands: BTreeSet<ShellCommand>,
}

impl Stale {
    /// `None` unless some file says that it was generated from one of `changed`, which have the `toolsets`.
    pub fn find(project: &Project, changed: &[FileId], toolsets: &[Arc<Toolset>]) -> Option<Self> {
        let mut stale = Self { folders: BTreeMap::new(), commands: BTreeSet::new() };
        for inventory in project.builds().inventories.values() {
            let schemas: FxHashSet<&Path> =
                changed.iter().map(|id| inventory.path_of(&project.targets[id.0])).collect();
            for header in inventory.mentions.iter().filter(|it| it.role == Role::Header) {
                let mut sources = header.scope.iter().flat_map(|it| &it.inputs).flat_map(|it| &it.paths);
                if sources.any(|source| schemas.contains(source.as_path())) {
                    stale.folders.entry(header.at.folder().to_owned()).or_default().insert(Arc::clone(&header.at.path));
                }
            }
        }
        if stale.folders.is_empty() {
            return None;
        }
        let mut seen = FxHashSet::default();
        let runs = toolsets.iter().flat_map(|it| &it.tools).filter(|it| it.origin == Origin::Run && generates(it));
        for run in runs.filter(|it| seen.insert(it.at.clone())) {
            let inventories = project.builds().inventories.values();
            stale.commands.extend(inventories.flat_map(|inventory| commands(run, inventory)));
        }
        Some(stale)
    }
}

fn generates(tool_use: &ToolUse) -> bool {
    tool_use.tool.kind() == ToolKind::Generator || tool_use.invocation.plugin.is_some()
}

/// The project's own commands for `run`. For a template that none of them names, it is buf's.
fn commands(run: &ToolUse, inventory: &Inventory) -> Vec<ShellCommand> {
    let repository = inventory.repository();
    let Some(template) = run.invocation.template.as_ref().filter(|it| it.path.starts_with(&repository.top)) else {
        return Vec::from_iter(run.at.as_ref().and_then(|at| run_command(at, repository)));
    };
    let own = inventory.runs_of(template).filter_map(|it| run_command(&it.at, repository)).next();
    Vec::from_iter(own.or_else(|| run_command(run.at.as_ref()?, repository)).or_else(|| buf_generate(template)))
}

fn buf_generate(template: &Template) -> Option<ShellCommand> {
    let buf: &str = &Tool::shown_by(Sign::BufFile).next()?.name;
    let flag = format!("--template={}", template.path.file_name()?.to_str()?);
    let words: &[&str] = if template.is_default() { &[buf, "generate"] } else { &[buf, "generate", &flag] };
    Some(ShellCommand::new(template.folder(), words))
}
