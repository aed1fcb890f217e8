//! Decides from the table of tools whether the versions of a tool accept an edition, and which quirks they have.

use std::collections::BTreeMap;

use super::range::VersionRange;
use super::tool::{Ecosystem, Provenance, Quirk, Tool, ToolKind};
use super::version::Version;
use crate::engine::features::Language;
use crate::engine::syntax::Edition;

/// The first protoc release that was numbered without a leading `3.`: 3.20 was followed by 21.0.
const FIRST_UNPREFIXED_RELEASE: u64 = 21;

/// Whether the versions of a tool that a project allows accept a given edition. Variants are ordered from worst to
/// best.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Acceptance {
    /// No release of the tool is known to accept the edition. If `import` is set, only files with that import are
    /// rejected.
    Rejects {
        import: Option<&'static str>,
    },
    /// Every allowed version rejects the edition, and version `needs` is the first to accept it. `import` is set if the
    /// version is too old only for files with that import.
    TooOld {
        needs: Version,
        import: Option<&'static str>,
    },
    /// Version `needs` accepts the edition, but the version in use is unknown, untested, or a range that is only partly
    /// new enough.
    Unconfirmed {
        needs: Version,
    },
    /// The table has no information about this tool and edition.
    Unknown,
    Accepts,
}

impl Tool {
    /// Returns the major version that each ecosystem puts before protoc's release number, such as 4 for Maven. Empty
    /// for a tool with version numbers of its own.
    fn ecosystem_prefixes(&self) -> &BTreeMap<Ecosystem, u64> {
        &self.host_compiler().unwrap_or(self).release_prefixes
    }

    /// Converts a `version` from a build file to the table's numbering: Maven's protoc 3.25.8 is release 25.8.
    pub(super) fn table_version(&self, version: &Version) -> Version {
        match version.parts() {
            [first, rest @ ..] if !self.ecosystem_prefixes().is_empty() && *first < FIRST_UNPREFIXED_RELEASE => {
                Version::new(rest)
            }
            _ => version.clone(),
        }
    }

    /// Converts `version` to protoc's release number, such as 25.8 for 4.25.8. Returns `None` before release 21, when
    /// every version had a leading `3.`.
    pub fn unprefixed_release(&self, version: &Version) -> Option<Version> {
        let release = self.table_version(version);
        if release < Version::new([FIRST_UNPREFIXED_RELEASE]) { None } else { Some(release) }
    }

    /// Formats a version from the table as `ecosystem` writes it: protoc's release 32 is `4.32` in Maven.
    pub fn format_version(&self, release: &Version, ecosystem: Option<Ecosystem>) -> String {
        let prefix = ecosystem.and_then(|ecosystem| self.ecosystem_prefixes().get(&ecosystem));
        prefix.map_or_else(|| release.to_string(), |prefix| format!("{prefix}.{release}"))
    }

    /// Decides whether this tool, at the versions in `range`, accepts files in `edition` that import `imports`. `range`
    /// is numbered as in the build file.
    pub fn acceptance(&'static self, range: &VersionRange, edition: Edition, imports: &[&str]) -> Acceptance {
        let at = |version: Option<&Version>| self.acceptance_at(version, edition, imports);
        let (lowest, highest) = (at(range.lowest()), range.highest().map(|highest| at(Some(highest))));
        match (lowest, highest) {
            (Acceptance::Unconfirmed { .. }, _) if *range == VersionRange::Latest => Acceptance::Accepts,
            (too_old @ Acceptance::TooOld { .. }, Some(Acceptance::TooOld { .. })) => too_old,
            (Acceptance::Unconfirmed { .. }, Some(too_old @ Acceptance::TooOld { .. })) => too_old,
            (Acceptance::TooOld { needs, .. }, _) => Acceptance::Unconfirmed { needs },
            (lowest, _) => lowest,
        }
    }

    /// Decides whether one `version` of this tool accepts `edition` with `imports`. `None` means an unknown version.
    fn acceptance_at(&'static self, version: Option<&Version>, edition: Edition, imports: &[&str]) -> Acceptance {
        let Some(support) = self.support(edition) else {
            return if edition.is_legacy() || self.is_support_library() {
                Acceptance::Accepts
            } else {
                Acceptance::Unknown
            };
        };
        let version = version.map(|version| self.table_version(version));
        let is_after_rejected = version.as_ref().zip(support.rejected.as_ref()).is_some_and(|(it, last)| it > last);
        let Some(since) = &support.since else {
            return if is_after_rejected { Acceptance::Unknown } else { Acceptance::Rejects { import: None } };
        };
        if let Some(import) = support.lacks.iter().find(|path| imports.contains(&path.as_str())) {
            return Acceptance::Rejects { import: Some(import) };
        }
        let strictest_import =
            support.imports.iter().filter(|(path, _)| imports.contains(&path.as_str())).max_by_key(|it| it.1);
        let needs = strictest_import.map_or(since, |(_, version)| version).clone();
        match version {
            _ if needs.is_zero() => Acceptance::Accepts,
            Some(version) if version >= needs => Acceptance::Accepts,
            Some(version) if version >= *since => {
                Acceptance::TooOld { needs, import: strictest_import.map(|(path, _)| path.as_str()) }
            }
            Some(_) if !is_after_rejected => Acceptance::TooOld { needs, import: None },
            _ => Acceptance::Unconfirmed { needs },
        }
    }

    /// Whether this tool is a library that never sees a schema, such as grpcio, and matters only because a generator
    /// requires a minimum version of it.
    pub fn is_support_library(&self) -> bool {
        self.kind == ToolKind::Runtime && self.languages.is_empty()
    }

    /// Whether no release of this tool is known to accept any edition, so that it reads only proto2 and proto3.
    pub fn rejects_all_editions(&'static self) -> bool {
        matches!(self.acceptance(&VersionRange::ANY, Edition::E2023, &[]), Acceptance::Rejects { .. })
    }

    /// Returns how the table's facts about this tool and `edition` were established, if it has any.
    pub fn provenance(&self, edition: Edition) -> Option<Provenance> {
        self.support(edition).map(|support| support.evidence)
    }

    /// Returns the tool's quirks that affect any version in `range`. For a range without a lower bound, only its
    /// highest version counts, or else the latest release.
    pub fn quirks_in(&self, range: &VersionRange) -> Vec<&Quirk> {
        let highest = range.highest().map(|version| self.table_version(version));
        let lowest = range.lowest().map(|version| self.table_version(version)).or(highest.clone());
        let applies = |quirk: &&Quirk| {
            let is_introduced = highest.is_none() || quirk.after < highest;
            let is_fixed = quirk.fixed.is_some() && (lowest.is_none() || quirk.fixed <= lowest);
            is_introduced && !is_fixed
        };
        self.quirks.iter().filter(applies).collect()
    }
}

/// Returns the first major release of protoc that compiles `edition` with `imports`, and whose built-in generators for
/// `languages` accept it. Returns `None` if any release will do.
pub fn required_protoc(edition: Edition, languages: &[Language], imports: &[&str]) -> Option<u64> {
    let is_used =
        |tool: &&Tool| tool.is_built_in() && tool.implied && tool.languages.iter().any(|it| languages.contains(it));
    let used = [Tool::protoc()].into_iter().chain(Tool::all().iter().filter(is_used));
    let needs = used.filter_map(|tool| match tool.acceptance(&VersionRange::ANY, edition, imports) {
        Acceptance::Unconfirmed { needs } => needs.parts().first().copied(),
        _ => None,
    });
    needs.max()
}
