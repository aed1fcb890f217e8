//! The versions that have to be raised, each with every place that defines it.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::judgement::Judgement;
use crate::project::manifests::{Basis, Definition, RequirementKey};
use crate::toolchain::{Acceptance, Ecosystem, ToolId, Version};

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
    /// The import for which an earlier version does not do.
    pub import: Option<&'static str>,
    pub is_reported: bool,
}

impl Raise {
    /// `to` as the manifests write it.
    pub fn spelt(&self) -> String {
        self.tool.known().map_or_else(|| self.to.to_string(), |tool| tool.spell(&self.to, self.ecosystem))
    }

    fn of(judgement: &Judgement) -> Option<Self> {
        let version = judgement.tool_use.version.as_ref()?;
        let (from, to, import, is_floor) = match (&judgement.acceptance, &judgement.floor) {
            (Acceptance::TooOld { needs, import }, _) => (version.in_use().lowest().cloned(), needs, *import, false),
            (_, Some(floor)) => (version.range.lowest().cloned(), floor, None, true),
            _ => return None,
        };
        // A registry's copy of a built-in generator is raised by itself.
        let tool = if judgement.tool_use.is_remote() {
            judgement.tool_use.tool.clone()
        } else {
            judgement.tool_use.tool.versioned()
        };
        let (ecosystem, basis, definitions) = (version.ecosystem, version.basis, version.definitions.clone());
        Some(Self {
            tool,
            from,
            to: to.clone(),
            ecosystem,
            basis,
            definitions,
            is_floor,
            import,
            is_reported: judgement.is_reported(),
        })
    }
}

/// One for each version of each tool, to the highest that anything needs of it.
pub fn of_versions(judgements: &[Judgement]) -> Vec<Raise> {
    let mut raises: Vec<Raise> = Vec::new();
    let mut places: FxHashMap<(ToolId, Option<RequirementKey>), usize> = FxHashMap::default();
    for (judgement, mut raise) in judgements.iter().filter_map(|it| Some((it, Raise::of(it)?))) {
        let key = (raise.tool.clone(), judgement.tool_use.version.as_ref().map(|it| it.key()));
        let place = *places.entry(key).or_insert(raises.len());
        let Some(known) = raises.get_mut(place) else {
            raises.push(raise);
            continue;
        };
        if (known.is_floor && !raise.is_floor) || (known.is_floor == raise.is_floor && known.to < raise.to) {
            std::mem::swap(known, &mut raise);
        }
        known.definitions.extend(raise.definitions);
    }
    raises
}
