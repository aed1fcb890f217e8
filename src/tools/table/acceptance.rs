//! What the versions of a tool make of an edition.

use std::collections::BTreeMap;

use super::range::Range;
use super::tool::{Ecosystem, Provenance, Quirk, Tool, ToolKind};
use super::version::Version;
use crate::engine::features::Language;
use crate::engine::syntax::Edition;

/// protoc's releases have had no leading `3.` since this one.
const FIRST_BARE_RELEASE: u64 = 21;

/// From worst to best.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Acceptance {
    /// No release is known to accept the edition, or to accept it with this `import`.
    Rejects {
        import: Option<&'static str>,
    },
    /// Every version allowed rejects the edition, and `needs` accepts it. `import` is why an earlier one does not do.
    TooOld {
        needs: Version,
        import: Option<&'static str>,
    },
    /// `needs` accepts it. The version in use is unknown, has not been tried, or may be either too old or new enough.
    Unconfirmed {
        needs: Version,
    },
    /// The table does not say.
    Unknown,
    Accepts,
}

impl Tool {
    fn numbering(&self) -> &BTreeMap<Ecosystem, u64> {
        &self.host().unwrap_or(self).release_prefixes
    }

    /// `version` as the table numbers it: Maven's protoc 3.25.8 is release 25.8.
    pub(super) fn release(&self, version: &Version) -> Version {
        match version.parts() {
            [first, rest @ ..] if !self.numbering().is_empty() && *first < FIRST_BARE_RELEASE => Version::new(rest),
            _ => version.clone(),
        }
    }

    /// The same, unless the release is from the time when all had a number before it.
    pub fn bare_release(&self, version: &Version) -> Option<Version> {
        let release = self.release(version);
        if release < Version::new([FIRST_BARE_RELEASE]) { None } else { Some(release) }
    }

    /// A version of the table as `ecosystem` writes it.
    pub fn spell(&self, release: &Version, ecosystem: Option<Ecosystem>) -> String {
        let prefix = ecosystem.and_then(|ecosystem| self.numbering().get(&ecosystem));
        prefix.map_or_else(|| release.to_string(), |prefix| format!("{prefix}.{release}"))
    }

    /// What the versions in `range`, as a manifest numbers them, make of files in `edition` that import `imports`.
    pub fn acceptance(&'static self, range: &Range, edition: Edition, imports: &[&str]) -> Acceptance {
        let at = |version: Option<&Version>| self.acceptance_at(version, edition, imports);
        let (lowest, highest) = (at(range.lowest()), range.highest().map(|highest| at(Some(highest))));
        match (lowest, highest) {
            (Acceptance::Unconfirmed { .. }, _) if *range == Range::Latest => Acceptance::Accepts,
            (too_old @ Acceptance::TooOld { .. }, Some(Acceptance::TooOld { .. })) => too_old,
            (Acceptance::Unconfirmed { .. }, Some(too_old @ Acceptance::TooOld { .. })) => too_old,
            (Acceptance::TooOld { needs, .. }, _) => Acceptance::Unconfirmed { needs },
            (lowest, _) => lowest,
        }
    }

    fn acceptance_at(&'static self, version: Option<&Version>, edition: Edition, imports: &[&str]) -> Acceptance {
        let Some(support) = self.support(edition) else {
            return if edition.is_legacy() || self.is_companion() { Acceptance::Accepts } else { Acceptance::Unknown };
        };
        let version = version.map(|version| self.release(version));
        let is_after_rejected = version.as_ref().zip(support.rejected.as_ref()).is_some_and(|(it, last)| it > last);
        let Some(since) = &support.since else {
            return if is_after_rejected { Acceptance::Unknown } else { Acceptance::Rejects { import: None } };
        };
        if let Some(lacked) = support.lacks.iter().find(|path| imports.contains(&path.as_str())) {
            return Acceptance::Rejects { import: Some(lacked) };
        }
        let for_import =
            support.imports.iter().filter(|(path, _)| imports.contains(&path.as_str())).max_by_key(|it| it.1);
        let needs = for_import.map_or(since, |(_, version)| version).clone();
        match version {
            _ if needs.is_zero() => Acceptance::Accepts,
            Some(version) if version >= needs => Acceptance::Accepts,
            Some(version) if version >= *since => {
                Acceptance::TooOld { needs, import: for_import.map(|(path, _)| path.as_str()) }
            }
            Some(_) if !is_after_rejected => Acceptance::TooOld { needs, import: None },
            _ => Acceptance::Unconfirmed { needs },
        }
    }

    /// Whether it is a library that never sees a schema, and matters only because a generator makes demands on it.
    pub fn is_companion(&self) -> bool {
        self.kind == ToolKind::Runtime && self.languages.is_empty()
    }

    /// Whether no release is known to accept any edition.
    pub fn takes_no_edition(&'static self) -> bool {
        matches!(self.acceptance(&Range::ANY, Edition::E2023, &[]), Acceptance::Rejects { .. })
    }

    /// How the facts about `edition` are known.
    pub fn provenance(&self, edition: Edition) -> Option<Provenance> {
        self.support(edition).map(|support| support.evidence)
    }

    /// The quirks of any version in `range`. If that has no lowest, those of its highest or of the latest release.
    pub fn quirks_in(&self, range: &Range) -> Vec<&Quirk> {
        let highest = range.highest().map(|version| self.release(version));
        let lowest = range.lowest().map(|version| self.release(version)).or(highest.clone());
        let applies = |quirk: &&Quirk| {
            let has_come = highest.is_none() || quirk.after < highest;
            let is_fixed = quirk.fixed.is_some() && (lowest.is_none() || quirk.fixed <= lowest);
            has_come && !is_fixed
        };
        self.quirks.iter().filter(applies).collect()
    }
}

/// The first release of protoc that compiles `edition` with `imports`, and whose own generators for `languages` take it.
pub fn required_protoc(edition: Edition, languages: &[Language], imports: &[&str]) -> Option<u64> {
    let is_used =
        |tool: &&Tool| tool.is_built_in() && tool.implied && tool.languages.iter().any(|it| languages.contains(it));
    let used = [Tool::protoc()].into_iter().chain(Tool::all().iter().filter(is_used));
    let needs = used.filter_map(|tool| match tool.acceptance(&Range::ANY, edition, imports) {
        Acceptance::Unconfirmed { needs } => needs.parts().first().copied(),
        _ => None,
    });
    needs.max()
}
