//! What an export could do for the tools that are in the way, and what the exports in the settings still need.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::compatibility::Judgement;
use super::gaps::Search;
use super::schemas::{ChangedFile, by_toolset};
use crate::system::disk;
use crate::tools::inventory::{Origin, ToolUse};
use crate::tools::manifests::Location;
use crate::tools::table::{Acceptance, Tool, ToolId, ToolKind};
use crate::workspace::project::{Export, Project};

/// The names to propose for the folder of a copy, of which the first that is free counts.
const FOLDER_NAMES: [&str; 3] = ["legacy", "legacy-proto", "legacy-proto-copy"];

pub enum CopyAction {
    /// These tools, each at its most telling use, would be out of the way if they read a copy.
    Offer {
        tools: Vec<ToolUse>,
        folder: OfferedFolder,
        /// Whether no generator would be left to read the sources, so that a migration gains nothing.
        leaves_no_generator: bool,
    },
    /// The settings say that the tool reads the copy in `out`, but a command still gives it the sources.
    Point { tool: ToolId, at: Location, out: PathBuf },
    /// The copies in these folders are made from files that change.
    Renew(Vec<PathBuf>),
}

pub enum OfferedFolder {
    /// Its name beside the settings.
    New(&'static str),
    /// That of an export which the settings have.
    Existing(PathBuf),
}

pub fn actions(
    project: &Project,
    changed: &[ChangedFile],
    judgements: &[Judgement],
    search: Search,
) -> Vec<CopyAction> {
    let exports = &project.named_toolset.exports;
    let mut actions: Vec<CopyAction> =
        offer(project, changed, judgements).into_iter().chain(misdirected(changed)).collect();
    // A verdict is also about the files that stay as they are.
    let changes = |file: &ChangedFile| search == Search::Manifests || file.footprint.from < file.edition;
    if !exports.is_empty() && changed.iter().any(changes) {
        actions.push(CopyAction::Renew(exports.iter().map(|export| export.out.clone()).collect()));
    }
    actions
}

fn needs_copy(judgement: &Judgement) -> bool {
    let is_rejected = matches!(judgement.acceptance, Acceptance::Rejects { .. });
    let takes_no_edition = is_rejected && judgement.tool_use.tool.known().is_some_and(Tool::takes_no_edition);
    !judgement.edition.is_legacy() && (takes_no_edition || judgement.changes_data)
}

fn offer(project: &Project, changed: &[ChangedFile], judgements: &[Judgement]) -> Option<CopyAction> {
    let mut tools: Vec<ToolUse> = Vec::new();
    for Judgement { tool_use, .. } in judgements.iter().filter(|it| needs_copy(it)) {
        match tools.iter_mut().find(|known| known.tool == tool_use.tool) {
            Some(known) if tool_use.origin < known.origin => *known = tool_use.clone(),
            Some(_) => {}
            None => tools.push(tool_use.clone()),
        }
    }
    if tools.is_empty() {
        return None;
    }
    let is_generator = |it: &&Judgement| {
        !it.is_presumed
            && it.tool_use.generator().is_none_or(|tool| matches!(tool.kind, ToolKind::Generator | ToolKind::Loader))
    };
    let is_served = |it: &Judgement| it.reads_copy || tools.iter().any(|known| known.tool == it.tool_use.tool);
    let has_yet_to_move = changed.iter().all(|file| file.footprint.from.is_legacy());
    let leaves_no_generator = has_yet_to_move && judgements.iter().filter(is_generator).all(is_served);
    Some(CopyAction::Offer { folder: folder_for(project, changed.first()?), tools, leaves_no_generator })
}

fn folder_for(project: &Project, file: &ChangedFile) -> OfferedFolder {
    if let Some(export) = project.named_toolset.exports.iter().find(|export| export.to.edition().is_legacy()) {
        return OfferedFolder::Existing(export.out.clone());
    }
    let settings = project.setup.settings.as_ref().and_then(|settings| settings.folder());
    let base = settings.map_or_else(|| project.top(file.id), PathBuf::from);
    let is_free = |name: &&str| !disk::exists(&base.join(name));
    OfferedFolder::New(FOLDER_NAMES.into_iter().find(is_free).unwrap_or(FOLDER_NAMES[0]))
}

/// One for each line of the build that runs a reader of a copy on a source that it cannot be given.
fn misdirected(changed: &[ChangedFile]) -> Vec<CopyAction> {
    let (mut actions, mut seen) = (Vec::<CopyAction>::new(), BTreeSet::<&Location>::new());
    for (toolset, files) in by_toolset(changed) {
        for tool_use in &toolset.tools {
            let (Some(export), Some(at)) = (toolset.copy_read_by(tool_use), &tool_use.at) else { continue };
            let is_given = |file: &ChangedFile| {
                export.to.of(file.edition) != file.edition && tool_use.scope.covers(&file.file.path)
            };
            if names_only_sources(tool_use, export) && files.iter().any(is_given) && seen.insert(at) {
                actions.push(CopyAction::Point {
                    tool: tool_use.tool.clone(),
                    at: at.clone(),
                    out: export.out.clone(),
                });
            }
        }
    }
    actions
}

/// Whether it is run by a template or a command that is not given the copy. The inputs of a command that cannot be
/// told are its whole folder, but a template that names none does read that.
fn names_only_sources(tool_use: &ToolUse, export: &Export) -> bool {
    let ToolUse { origin, scope, invocation, .. } = tool_use;
    let has_known_inputs =
        invocation.template.is_some() || (invocation.compiler.is_some() && !scope.covers(&export.out));
    let mut inputs = scope.inputs.iter().flat_map(|input| &input.paths);
    *origin == Origin::Run && has_known_inputs && !inputs.any(|path| path.starts_with(&export.out))
}
