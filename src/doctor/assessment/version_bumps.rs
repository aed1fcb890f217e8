//! Works out which tools need a newer version, and in which lines of the manifests.
//!
//! A tool needs a bump if it is too old for the edition, or if it is too old for the code that a generator writes.
//! The table of tools calls the second kind of requirement a *tie*.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::compatibility::ToolCompatibility;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::manifests::{Basis, Location, VersionKey, VersionLine, VersionSpec};
use crate::tools::table::{Acceptance, Ecosystem, Tool, ToolId, ToolKind, Version};

/// A tool that needs a newer version, with every line of the manifests that defines its current version.
#[derive(Clone, Debug)]
pub struct VersionBump {
    /// The tool to upgrade. For a generator that is built into a compiler, this is the compiler.
    pub tool: ToolId,
    /// The version in use, or the lowest version that the range allows. `None` for a range without a lower bound.
    pub from: Option<Version>,
    /// The first version that is new enough, numbered as in the table of tools: 32.0 for Maven's protoc 4.32.0.
    pub to: Version,
    /// The package ecosystem, such as Maven, whose version numbering the manifests use.
    ecosystem: Option<Ecosystem>,
    /// Where the current version is known from: a manifest, the header of generated code, or the user.
    pub basis: Basis,
    /// The lines to edit, each with the version or range as it is written there.
    pub definitions: BTreeSet<VersionLine>,
    /// Whether only the lower bound of a range is too old, and the range also allows a version that is new enough.
    pub is_floor_only: bool,
    pub reason: BumpReason,
    /// Whether the required version comes from published reports, not from running the tool.
    pub is_reported: bool,
}

/// Why no earlier version of a tool is enough.
#[derive(Clone, Debug)]
pub enum BumpReason {
    /// Earlier versions reject the edition.
    Edition,
    /// Earlier versions cannot handle an import of the feature file with this path.
    Import(&'static str),
    /// The code that `generator` writes at `version` needs the newer version, usually of a runtime library.
    GeneratedCode { generator: ToolId, version: Version },
}

impl VersionBump {
    /// Returns the first known release of the package at `definition` that is new enough, as its registry spells it.
    pub fn release_for(&self, definition: &VersionLine) -> Option<&'static str> {
        self.tool.known()?.first_release(definition.package.as_ref()?, &self.to)
    }

    /// Returns the new version as the project's manifests would write it, such as `4.32.0` for protoc 32.0 in Maven.
    pub fn to_manifest_string(&self) -> String {
        match (self.definitions.iter().find_map(|it| self.release_for(it)), self.tool.known()) {
            (Some(release), _) if self.basis == Basis::Manifest => release.to_owned(),
            (_, Some(tool)) => tool.format_version(&self.to, self.ecosystem),
            (_, None) => self.to.to_string(),
        }
    }

    /// Whether each line has a written version for `doctor --fix` to replace, and a known release to replace it with.
    pub fn is_fixable(&self) -> bool {
        let has_both = |it: &VersionLine| !it.written.is_empty() && self.release_for(it).is_some();
        self.basis == Basis::Manifest && self.definitions.iter().all(has_both)
    }

    /// Returns a bump from the version in use under `requirement` to the version `to`.
    fn new(tool: &ToolCompatibility, requirement: &VersionSpec, to: Version, reason: BumpReason) -> Self {
        Self {
            tool: tool_to_bump(&tool.tool_use),
            from: requirement.in_use().lowest().cloned(),
            to,
            ecosystem: requirement.ecosystem,
            basis: requirement.source,
            definitions: requirement.lines.clone(),
            is_floor_only: false,
            is_reported: tool.is_reported() && !matches!(reason, BumpReason::GeneratedCode { .. }),
            reason,
        }
    }

    /// Turns this into a bump of just the lower bound of the range in `requirement`.
    fn floor_only(self, requirement: &VersionSpec) -> Self {
        Self { from: requirement.range.lowest().cloned(), is_floor_only: true, ..self }
    }

    /// Returns the bump that `tool` needs to accept the edition and the feature imports, if it needs one.
    fn for_edition(tool: &ToolCompatibility) -> Option<Self> {
        let requirement = tool.tool_use.version.as_ref()?;
        if let Acceptance::TooOld { needs, import } = &tool.acceptance {
            let reason = import.map_or(BumpReason::Edition, BumpReason::Import);
            return Some(Self::new(tool, requirement, needs.clone(), reason));
        }
        Some(Self::new(tool, requirement, tool.required_floor.clone()?, BumpReason::Edition).floor_only(requirement))
    }

    /// Returns the bump that `library` needs for the code that `generator` writes at `version`, if it needs one.
    fn for_generated_code(library: &ToolCompatibility, generator: &ToolUse, version: Version) -> Option<Self> {
        let ecosystem: Option<Ecosystem> = generator.version.as_ref().and_then(|it| it.ecosystem);
        let needs: Version =
            generator.tool.known()?.required_version_of(library.tool_use.tool.known()?, &version, ecosystem)?;
        let requirement = library.tool_use.version.as_ref()?;
        let reason = BumpReason::GeneratedCode { generator: generator.tool.version_owner(), version };
        if requirement.in_use().highest().is_some_and(|highest| *highest < needs) {
            Some(Self::new(library, requirement, needs, reason))
        } else if requirement.has_editable_range() && requirement.range.lowest().is_none_or(|lowest| *lowest < needs) {
            Some(Self::new(library, requirement, needs, reason).floor_only(requirement))
        } else {
            None
        }
    }

    /// Widens this bump so that it satisfies `other` too.
    fn merge(&mut self, other: Self) {
        if self.is_floor_only && !other.is_floor_only {
            (self.is_floor_only, self.from) = (false, other.from);
        }
        if self.to < other.to {
            (self.to, self.reason, self.is_reported) = (other.to, other.reason, other.is_reported);
        }
        self.definitions.extend(other.definitions);
    }
}

/// Returns the tool whose version has to change: the compiler for a built-in generator, unless a registry runs that
/// generator as a remote plugin with a version of its own.
fn tool_to_bump(tool_use: &ToolUse) -> ToolId {
    if tool_use.is_remote() { tool_use.tool.clone() } else { tool_use.tool.version_owner() }
}

/// Returns one bump for each version of a tool that is too old, to the highest version that anything needs of the tool.
pub fn required_bumps(tools: &[ToolCompatibility]) -> Vec<VersionBump> {
    let mut merged = MergedBumps::default();
    for tool in tools {
        if let Some(bump) = VersionBump::for_edition(tool) {
            merged.add(&tool.tool_use, bump);
        }
    }
    // A tool that is bumped for one generator may itself need a newer library. Versions only rise, so the loop ends.
    let pairs = generators_with_libraries(tools);
    let new_versions = |merged: &MergedBumps| Vec::from_iter(merged.bumps.iter().map(|it| it.to.clone()));
    loop {
        let before: Vec<Version> = new_versions(&merged);
        for &(generator, library) in &pairs {
            let Some(version) = merged.lowest_version_afterwards(generator) else { continue };
            if let Some(bump) = VersionBump::for_generated_code(library, generator, version) {
                merged.add(&library.tool_use, bump);
            }
        }
        if new_versions(&merged) == before {
            return merged.bumps;
        }
    }
}

/// Pairs each generator whose code needs a certain version of another tool with each library for the same schemas.
fn generators_with_libraries(tools: &[ToolCompatibility]) -> Vec<(&ToolUse, &ToolCompatibility)> {
    // For each schema group, the indexes into `tools` of its generators and of its libraries.
    let mut groups: BTreeMap<usize, [Vec<usize>; 2]> = BTreeMap::new();
    for (index, tool) in tools.iter().enumerate().filter(|(_, it)| !it.is_presumed && !it.edition.is_legacy()) {
        let tool_use = &tool.tool_use;
        let is_library = tool_use.reason == UseReason::Library || tool_use.tool.kind() == ToolKind::Runtime;
        let program = if !is_library && tool_use.reason <= UseReason::Installed { tool_use.tool.known() } else { None };
        let needs_others = program.is_some_and(Tool::has_library_requirements);
        let is_needed = is_library || program.is_some_and(Tool::is_required_by_package);
        for &group in &tool.schema_groups {
            let [generators, libraries] = groups.entry(group).or_default();
            generators.extend(needs_others.then_some(index));
            libraries.extend(is_needed.then_some(index));
        }
    }
    let mut seen: FxHashSet<(usize, usize)> = FxHashSet::default();
    let pairs = groups.values().flat_map(|[generators, libraries]| {
        generators.iter().flat_map(move |&generator| libraries.iter().map(move |&library| (generator, library)))
    });
    pairs.filter(|&pair| seen.insert(pair)).map(|(a, b)| (&tools[a].tool_use, &tools[b])).collect()
}

/// Collects version bumps, and merges the bumps of a tool that have the same version requirement or share a line.
#[derive(Default)]
struct MergedBumps {
    bumps: Vec<VersionBump>,
    /// Indexes into `bumps`, by the tool and its version requirement.
    by_requirement: FxHashMap<(ToolId, Option<VersionKey>), usize>,
    /// Indexes into `bumps`, by the tool, its current version, and a line that defines that version.
    by_line: FxHashMap<(ToolId, Option<Version>, Location), usize>,
}

impl MergedBumps {
    fn requirement_key(tool_use: &ToolUse) -> (ToolId, Option<VersionKey>) {
        (tool_to_bump(tool_use), tool_use.version.as_ref().map(|it| it.key()))
    }

    fn add(&mut self, tool_use: &ToolUse, bump: VersionBump) {
        let lines =
            Vec::from_iter(bump.definitions.iter().map(|it| (bump.tool.clone(), bump.from.clone(), it.at.clone())));
        let index_by_line = lines.iter().find_map(|line| self.by_line.get(line).copied()).unwrap_or(self.bumps.len());
        let index: usize = *self.by_requirement.entry(Self::requirement_key(tool_use)).or_insert(index_by_line);
        self.by_line.extend(lines.into_iter().map(|line| (line, index)));
        match self.bumps.get_mut(index) {
            Some(earlier) => earlier.merge(bump),
            None => self.bumps.push(bump),
        }
    }

    /// Returns the lowest version that `tool_use` can have once the bumps collected so far are made.
    fn lowest_version_afterwards(&self, tool_use: &ToolUse) -> Option<Version> {
        let bump = self.by_requirement.get(&Self::requirement_key(tool_use)).map(|&index| &self.bumps[index]);
        let bumped = bump.and_then(|it| Version::parse(&it.to_manifest_string()));
        let current = tool_use.range().lowest().cloned();
        if bump.is_some_and(|it| it.is_floor_only) { bumped.max(current) } else { bumped.or(current) }
    }
}
