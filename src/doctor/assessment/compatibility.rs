//! What each tool makes of the changed files that it reads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::schemas::{ChangedFile, Demand, by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::FileId;
use crate::engine::syntax::Edition;
use crate::tools::inventory::{Origin, ToolUse};
use crate::tools::manifests::{Location, RequirementKey};
use crate::tools::table::{Acceptance, Effect, Provenance, Range, ToolId, Version};
use crate::workspace::project::hints;
use crate::workspace::run::Workspace;

pub struct Judgement {
    pub tool_use: ToolUse,
    pub edition: Edition,
    pub acceptance: Acceptance,
    /// What its range would have to start from, if that also allows versions which are too old.
    pub floor: Option<Version>,
    /// Whether it would change what some file sends or reads.
    pub changes_data: bool,
    /// Whether it is only installed, or only a library: nothing shows it run on any of the files.
    pub is_idle: bool,
    /// Whether it comes with a language that no tool of the project is for.
    pub is_presumed: bool,
    /// Whether it reads an export, so that `edition` is that of the copy.
    pub reads_copy: bool,
    /// A number for each set of files with the same tools that it is one of.
    pub groups: Vec<usize>,
}

/// What makes the uses of several toolsets one use.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    tool: ToolId,
    origin: Origin,
    at: Option<Location>,
    version: Option<RequirementKey>,
    is_presumed: bool,
}

/// One use, with what all the files that it reads ask of it.
struct Reading<'a> {
    tool_use: &'a ToolUse,
    is_presumed: bool,
    demand: Demand,
    groups: Vec<usize>,
}

fn readings<'a>(changed: &[ChangedFile<'a>]) -> Vec<Reading<'a>> {
    let mut readings: Vec<Reading> = Vec::new();
    let mut places: FxHashMap<Key, usize> = FxHashMap::default();
    for (group, (toolset, files)) in by_toolset(changed).into_iter().enumerate() {
        let demand = Demand::of(&files);
        for tool_use in toolset.tools.iter().filter(|it| it.origin != Origin::Hint) {
            let is_presumed = tool_use.origin == Origin::Language
                && !tool_use.languages().iter().any(|it| toolset.languages.of_tools.contains(it));
            let demand = demand.through(toolset.copy_read_by(tool_use));
            let version = tool_use.version.as_ref().map(|it| it.key());
            let key = Key {
                tool: tool_use.tool.clone(),
                origin: tool_use.origin,
                at: tool_use.at.clone(),
                version,
                is_presumed,
            };
            let place = *places.entry(key).or_insert(readings.len());
            match readings.get_mut(place) {
                Some(known) => {
                    known.demand.add(&demand);
                    known.groups.push(group);
                }
                None => readings.push(Reading { tool_use, is_presumed, demand, groups: vec![group] }),
            }
        }
    }
    readings
}

pub fn of_tools(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<Judgement> {
    let readings = readings(changed);
    let uses = readings.iter().map(|it| it.tool_use);
    let at_work: FxHashSet<&ToolId> = uses.filter(|it| it.origin <= Origin::Nearby).map(|it| &it.tool).collect();
    let judge = |Reading { tool_use, is_presumed, demand, groups }: &Reading| {
        let mut judgement = Judgement {
            is_presumed: *is_presumed,
            reads_copy: workspace.project.named_toolset.copy_read_by(tool_use).is_some(),
            groups: groups.clone(),
            is_idle: matches!(tool_use.origin, Origin::Installed | Origin::Library)
                && !at_work.contains(&tool_use.tool),
            ..Judgement::new(tool_use, demand)
        };
        if tool_use.origin == Origin::Annotations {
            judgement.tool_use.at = annotation_line(workspace, tool_use, demand.first);
        }
        judgement
    };
    readings.iter().map(judge).collect()
}

fn annotation_line(workspace: &Workspace, tool_use: &ToolUse, file: FileId) -> Option<Location> {
    let find = |outline: &_| hints::annotations(outline).find(|(it, _)| tool_use.tool.is(it)).map(|(_, span)| span);
    let finding = workspace.sources.finding_in(file, Diagnostic::note(Code::Toolchain, ""), find);
    Some(Location { path: workspace.project.targets[file.0].path.as_path().into(), line: finding.place?.line })
}

impl Judgement {
    fn new(tool_use: &ToolUse, demand: &Demand) -> Self {
        let (edition, imports) = (demand.edition, demand.imports());
        let acceptance_in = |range: &Range| match tool_use.tool.known() {
            Some(tool) => tool.acceptance(range, edition, &imports),
            None if edition.is_legacy() => Acceptance::Accepts,
            None => Acceptance::Unknown,
        };
        let acceptance = acceptance_in(&tool_use.range());
        let floor = match (tool_use.version.as_deref(), &acceptance) {
            (Some(version), Acceptance::Accepts | Acceptance::Unconfirmed { .. }) if version.has_editable_range() => {
                let lowest = version.range.lowest().cloned().unwrap_or(Version::new([0]));
                if let Acceptance::TooOld { needs, .. } = acceptance_in(&Range::exactly(lowest)) {
                    Some(needs)
                } else {
                    None
                }
            }
            _ => None,
        };
        let changes_data =
            tool_use.quirks().iter().any(|it| it.effect == Effect::Data && demand.constructs.contains(&it.construct));
        Self {
            tool_use: tool_use.clone(),
            edition,
            acceptance,
            floor,
            changes_data,
            is_idle: false,
            is_presumed: false,
            reads_copy: false,
            groups: Vec::new(),
        }
    }

    /// `version` as the manifest that gives the tool's version would write it.
    pub fn spell(&self, version: &Version) -> String {
        let ecosystem = self.tool_use.version.as_ref().and_then(|it| it.ecosystem);
        self.tool_use.tool.known().map_or_else(|| version.to_string(), |tool| tool.spell(version, ecosystem))
    }

    /// Whether what the table says of it was read somewhere, and has not been run.
    pub fn is_reported(&self) -> bool {
        self.tool_use.tool.known().and_then(|tool| tool.provenance(self.edition)) == Some(Provenance::Reported)
    }
}
