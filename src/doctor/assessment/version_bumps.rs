//! The versions that have to be raised, each with every place that defines it.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::compatibility::Judgement;
use crate::tools::inventory::Origin;
use crate::tools::manifests::{Basis, Definition, Location, Requirement, RequirementKey};
use crate::tools::table::{Acceptance, Ecosystem, Tool, ToolId, ToolKind, Version};

#[derive(Clone, Debug)]
pub struct Raise {
    /// For a generator that is built into a compiler, that compiler.
    pub tool: ToolId,
    /// The version in use, or the floor of a range, if there is one.
    pub from: Option<Version>,
    /// As the table numbers it.
    pub to: Version,
    pub ecosystem: Option<Ecosystem>,
    pub basis: Basis,
    pub definitions: BTreeSet<Definition>,
    /// Whether only the floor of a range is too old, and a version that will do is allowed too.
    pub is_floor: bool,
    pub reason: RaiseReason,
    pub is_reported: bool,
}

/// Why no earlier version will do.
#[derive(Clone, Debug)]
pub enum RaiseReason {
    Edition,
    Import(&'static str),
    /// The code from this version of another tool needs it.
    Tie(ToolId, String),
}

impl Raise {
    /// The first release that will do at `definition`, as its registry spells it.
    pub fn release(&self, definition: &Definition) -> Option<&'static str> {
        self.tool.known()?.first_release(definition.package.as_ref()?, &self.to)
    }

    /// `to` as the manifests write it.
    pub fn spelt(&self) -> String {
        match (self.definitions.iter().find_map(|it| self.release(it)), self.tool.known()) {
            (Some(release), _) if self.basis == Basis::Manifest => release.to_owned(),
            (_, Some(tool)) => tool.spell(&self.to, self.ecosystem),
            (_, None) => self.to.to_string(),
        }
    }

    /// Whether every place has a number for `doctor --fix` to replace, and a release to replace it with.
    pub fn is_only_numbers(&self) -> bool {
        let has_both = |it: &Definition| !it.written.is_empty() && self.release(it).is_some();
        self.basis == Basis::Manifest && self.definitions.iter().all(has_both)
    }

    /// Of the version in use.
    fn new(judgement: &Judgement, version: &Requirement, to: Version, reason: RaiseReason) -> Self {
        Self {
            tool: raised_tool(judgement),
            from: version.in_use().lowest().cloned(),
            to,
            ecosystem: version.ecosystem,
            basis: version.basis,
            definitions: version.definitions.clone(),
            is_floor: false,
            is_reported: judgement.is_reported() && !matches!(reason, RaiseReason::Tie(..)),
            reason,
        }
    }

    fn of_floor(self, version: &Requirement) -> Self {
        Self { from: version.range.lowest().cloned(), is_floor: true, ..self }
    }

    fn for_edition(judgement: &Judgement) -> Option<Self> {
        let version = judgement.tool_use.version.as_ref()?;
        match (&judgement.acceptance, &judgement.floor) {
            (Acceptance::TooOld { needs, import }, _) => Some(Self::new(
                judgement,
                version,
                needs.clone(),
                import.map_or(RaiseReason::Edition, RaiseReason::Import),
            )),
            (_, Some(floor)) => {
                Some(Self::new(judgement, version, floor.clone(), RaiseReason::Edition).of_floor(version))
            }
            _ => None,
        }
    }

    /// Of `library`, for the code that `generator` writes at the version `used`.
    fn for_tie(library: &Judgement, generator: &Judgement, used: &Version) -> Option<Self> {
        let from: Option<Ecosystem> = generator.tool_use.version.as_ref().and_then(|it| it.ecosystem);
        let needs: Version = generator.tool_use.tool.known()?.demand_on(library.tool_use.tool.known()?, used, from)?;
        let version = library.tool_use.version.as_ref()?;
        let reason = RaiseReason::Tie(generator.tool_use.tool.versioned(), used.to_string());
        if version.in_use().highest().is_some_and(|highest| *highest < needs) {
            Some(Self::new(library, version, needs, reason))
        } else if version.has_editable_range() && version.range.lowest().is_none_or(|lowest| *lowest < needs) {
            Some(Self::new(library, version, needs, reason).of_floor(version))
        } else {
            None
        }
    }

    /// Becomes a raise that does for `other` too.
    fn merge(&mut self, mut other: Self) {
        if self.is_floor && !other.is_floor {
            (self.is_floor, self.from) = (false, other.from.take());
        }
        if self.to < other.to {
            (self.to, self.reason, self.is_reported) = (other.to, other.reason, other.is_reported);
        }
        self.definitions.extend(other.definitions);
    }
}

/// A registry's copy of a built-in generator is raised by itself.
fn raised_tool(judgement: &Judgement) -> ToolId {
    let tool_use = &judgement.tool_use;
    if tool_use.is_remote() { tool_use.tool.clone() } else { tool_use.tool.versioned() }
}

/// Raises in which those of one version of a tool are one, as are those that share a place.
#[derive(Default)]
struct Raises {
    all: Vec<Raise>,
    by_version: FxHashMap<(ToolId, Option<RequirementKey>), usize>,
    by_place: FxHashMap<(ToolId, Option<Version>, Location), usize>,
}

impl Raises {
    fn key(judgement: &Judgement) -> (ToolId, Option<RequirementKey>) {
        (raised_tool(judgement), judgement.tool_use.version.as_ref().map(|it| it.key()))
    }

    fn add(&mut self, judgement: &Judgement, raise: Raise) {
        let places =
            Vec::from_iter(raise.definitions.iter().map(|it| (raise.tool.clone(), raise.from.clone(), it.at.clone())));
        let sharing: Option<usize> = places.iter().find_map(|place| self.by_place.get(place).copied());
        let index: usize = *self.by_version.entry(Self::key(judgement)).or_insert(sharing.unwrap_or(self.all.len()));
        self.by_place.extend(places.into_iter().map(|place| (place, index)));
        match self.all.get_mut(index) {
            Some(known) => known.merge(raise),
            None => self.all.push(raise),
        }
    }

    /// The lowest version that the tool of `judgement` has once it is raised.
    fn version_after(&self, judgement: &Judgement) -> Option<Version> {
        let raise = self.by_version.get(&Self::key(judgement)).map(|&index| &self.all[index]);
        let raised = raise.and_then(|it| Version::parse(&it.spelt()));
        let own = judgement.tool_use.range().lowest().cloned();
        if raise.is_some_and(|it| it.is_floor) { raised.max(own) } else { raised.or(own) }
    }
}

/// Each generator that makes demands, with each library that is used for the same files.
fn tied(judgements: &[Judgement]) -> Vec<(&Judgement, &Judgement)> {
    let mut groups: BTreeMap<usize, [Vec<usize>; 2]> = BTreeMap::new();
    for (index, it) in judgements.iter().enumerate().filter(|(_, it)| !it.is_presumed && !it.edition.is_legacy()) {
        let (tool_use, origin) = (&it.tool_use, it.tool_use.origin);
        let is_runtime = tool_use.tool.kind() == ToolKind::Runtime;
        let is_library = origin == Origin::Library || is_runtime;
        let program = if !is_library && origin <= Origin::Installed { tool_use.tool.known() } else { None };
        let demands = program.is_some_and(Tool::has_ties);
        let is_demanded = is_library || program.is_some_and(Tool::is_needed_beside);
        for &group in &it.groups {
            let [generators, libraries] = groups.entry(group).or_default();
            if demands {
                generators.push(index);
            }
            if is_demanded {
                libraries.push(index);
            }
        }
    }
    let mut seen: FxHashSet<(usize, usize)> = FxHashSet::default();
    let pairs = groups.values().flat_map(|[generators, libraries]| {
        generators.iter().flat_map(move |&generator| libraries.iter().map(move |&library| (generator, library)))
    });
    pairs.filter(|&pair| seen.insert(pair)).map(|(a, b)| (&judgements[a], &judgements[b])).collect()
}

/// One for each version of each tool, to the highest that anything needs of it.
pub fn of_versions(judgements: &[Judgement]) -> Vec<Raise> {
    let mut raises = Raises::default();
    for (judgement, raise) in judgements.iter().filter_map(|it| Some((it, Raise::for_edition(it)?))) {
        raises.add(judgement, raise);
    }
    // A tool that one tie raises may have a tie of its own. Versions only rise, so this ends.
    let pairs = tied(judgements);
    let targets = |raises: &Raises| Vec::from_iter(raises.all.iter().map(|it| it.to.clone()));
    loop {
        let before: Vec<Version> = targets(&raises);
        for &(generator, library) in &pairs {
            if let Some(raise) =
                raises.version_after(generator).and_then(|used| Raise::for_tie(library, generator, &used))
            {
                raises.add(library, raise);
            }
        }
        if targets(&raises) == before {
            return raises.all;
        }
    }
}
