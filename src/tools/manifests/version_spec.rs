//! The version of a tool as the project gives it: what is allowed, what is locked, and every place that defines it.

use std::collections::BTreeSet;

use super::manifest::Location;
use crate::engine::words::words;
use crate::tools::table::{Ecosystem, PackageName, RangeNotation, ToolId, Version, VersionRange};

/// The versions of a tool that a project asks for, such as `>=4.21,<5`, with the lines that say so.
#[derive(Clone, Debug, PartialEq)]
pub struct VersionSpec {
    /// The allowed versions, in the numbering of the package that the manifest names.
    pub range: VersionRange,
    pub locked: Option<LockedVersion>,
    pub source: Basis,
    /// The registry whose version numbers `range` uses. One release is 5.27 on PyPI and 4.27 on Maven, for example.
    pub ecosystem: Option<Ecosystem>,
    /// Every line that would have to be edited to change the version.
    pub lines: BTreeSet<VersionLine>,
}

/// The exact version in a lock file, and the line that has it.
#[derive(Clone, Debug, PartialEq)]
pub struct LockedVersion {
    pub version: Version,
    pub at: Location,
}

words! {
    /// Where the knowledge of a tool's version comes from.
    pub enum Basis {
        Manifest = "manifest",
        /// The header of a generated file names the version that was last used. Nothing pins the tool to that version.
        Header = "header",
        /// A script installs the operating system's package, as with `apt install`, so the version is unknown.
        Distribution = "distribution",
        /// The user gave the version with `--tool` or in the settings.
        Declared = "declared",
    }
}

/// A line of a manifest that writes a version, such as `BUF_VERSION := 1.50.0`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct VersionLine {
    pub at: Location,
    /// The version or range exactly as the line writes it, such as `^1.50.0`.
    pub written: String,
    /// The package whose version the line gives, such as `@bufbuild/buf` on npm.
    pub package: Option<PackageName>,
}

impl VersionLine {
    /// Whether the table lists `release` for the package of `tool` that this line names.
    pub fn has_release(&self, tool: &ToolId, release: &str) -> bool {
        let releases = tool.known().zip(self.package.as_ref()).map(|(tool, package)| tool.releases(package));
        releases.is_some_and(|all| all.iter().any(|it| it == release))
    }
}

impl VersionSpec {
    pub fn new(range: VersionRange, written: &str, at: Location) -> Self {
        let definitions = BTreeSet::from([VersionLine { at, written: written.trim().to_owned(), package: None }]);
        Self { range, locked: None, source: Basis::Manifest, ecosystem: None, lines: definitions }
    }

    pub fn parse(notation: RangeNotation, written: &str, at: Location) -> Option<Self> {
        Some(Self::new(VersionRange::parse(notation, written)?, written, at))
    }

    /// Parses a single version or git tag, such as `v1.50.0`.
    pub fn plain(written: &str, at: Location) -> Option<Self> {
        Self::parse(RangeNotation::Plain, written, at)
    }

    pub fn latest(at: Location) -> Self {
        Self::new(VersionRange::Latest, "", at)
    }

    /// The unknown version of an operating system's package, which the line `at` installs.
    pub fn of_distribution(at: Location) -> Self {
        Self { source: Basis::Distribution, ..Self::new(VersionRange::ANY, "", at) }
    }

    pub fn declared(version: Version) -> Self {
        let range = VersionRange::exactly(version);
        Self { range, locked: None, source: Basis::Declared, ecosystem: None, lines: BTreeSet::new() }
    }

    /// Records that the version is that of `package`, on each line that does not name a package yet.
    pub fn of_package(self, package: &PackageName) -> Self {
        let named = |it: VersionLine| VersionLine { package: it.package.or_else(|| Some(package.clone())), ..it };
        let definitions = self.lines.into_iter().map(named).collect();
        Self { ecosystem: self.ecosystem.or(Some(package.ecosystem)), lines: definitions, ..self }
    }

    /// Removes the upper bound: `1.2` becomes `>=1.2`.
    pub fn or_later(self) -> Self {
        Self { range: self.range.lowest().cloned().map_or(VersionRange::ANY, VersionRange::at_least), ..self }
    }

    /// Records the lowest version in `locked` that the range allows. If the range allows none, the lock file is stale
    /// and is ignored, since the next install renews it.
    pub fn with_lock(self, locked: &[LockedVersion]) -> Self {
        if self.range.is_exact() {
            return self;
        }
        let allowed = locked.iter().filter(|it| self.range.allows(&it.version));
        Self { locked: allowed.min_by_key(|it| &it.version).cloned(), ..self }
    }

    /// Narrows the range by a constraint from another file, such as pip's constraints.txt.
    pub fn constrained_by(mut self, constraint: &Self) -> Self {
        if self.range == VersionRange::ANY {
            self.lines.clear();
        }
        self.lines.extend(constraint.lines.iter().cloned());
        Self { range: self.range.intersection(&constraint.range), ..self }
    }

    /// The versions that the build may get: the locked version if there is one, and otherwise the whole range.
    pub fn in_use(&self) -> VersionRange {
        self.locked.as_ref().map_or_else(|| self.range.clone(), |locked| VersionRange::exactly(locked.version.clone()))
    }

    /// Whether the range or the lock rules out any version, unlike `*`.
    pub fn is_constrained(&self) -> bool {
        self.in_use() != VersionRange::ANY
    }

    /// Whether a manifest writes a range whose lower bound `--fix` should raise. A locked range without a lower bound
    /// needs only a new lock file.
    pub fn has_editable_range(&self) -> bool {
        let is_range = self.range != VersionRange::Latest && !self.range.is_exact();
        self.source == Basis::Manifest && is_range && (self.locked.is_none() || self.range.lowest().is_some())
    }

    /// The line that gives the version in use.
    pub fn at(&self) -> Option<&Location> {
        self.locked.as_ref().map(|locked| &locked.at).or(self.lines.first().map(|it| &it.at))
    }

    /// Returns a key that is equal for two specs which differ only in the lines that write them.
    pub fn key(&self) -> VersionKey {
        VersionKey(self.range.clone(), self.in_use(), self.source, self.ecosystem)
    }
}

/// The range, the versions in use, the source and the registry of a [`VersionSpec`].
#[derive(PartialEq, Eq, Hash)]
pub struct VersionKey(VersionRange, VersionRange, Basis, Option<Ecosystem>);
