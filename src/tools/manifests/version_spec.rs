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
    /// The exact version that a lock file picks from `range`, if one does.
    pub locked: Option<LockedVersion>,
    pub source: Basis,
    /// The package registry whose version numbers `range` uses, if known. It matters because one release of protobuf is
    /// 5.27 on PyPI and 4.27 on Maven, for example.
    pub ecosystem: Option<Ecosystem>,
    /// The lines that write `range`, all of which have to be edited to change it. The line in a lock file is not among
    /// them, and a version from `--tool` has none.
    pub lines: BTreeSet<VersionLine>,
}

/// The exact version of a tool in a lock file, and the line of the lock file that has it.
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
    /// The package whose version the line gives, such as `@bufbuild/buf` on npm. `None` until
    /// [`VersionSpec::of_package`] sets it.
    pub package: Option<PackageName>,
}

impl VersionLine {
    /// Whether `release` is among the known releases (releases.toml) of the package of `tool` that this line names.
    /// False if the tool is unknown or the line names no package.
    pub fn has_release(&self, tool: &ToolId, release: &str) -> bool {
        let releases = tool.known().zip(self.package.as_ref()).map(|(tool, package)| tool.releases(package));
        releases.is_some_and(|all| all.iter().any(|it| it == release))
    }
}

impl VersionSpec {
    pub fn new(range: VersionRange, written: &str, at: Location) -> Self {
        let lines = BTreeSet::from([VersionLine { at, written: written.trim().to_owned(), package: None }]);
        Self { range, locked: None, source: Basis::Manifest, ecosystem: None, lines }
    }

    pub fn parse(notation: RangeNotation, written: &str, at: Location) -> Option<Self> {
        Some(Self::new(VersionRange::parse(notation, written)?, written, at))
    }

    /// Parses a single version or git tag, such as `v1.50.0`, that is written on the line `at`.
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

    /// Records that this is a version of `package`: sets the package of each line that has none yet, and sets
    /// `ecosystem` if that is not set.
    pub fn of_package(self, package: &PackageName) -> Self {
        let named = |it: VersionLine| VersionLine { package: it.package.or_else(|| Some(package.clone())), ..it };
        let lines = self.lines.into_iter().map(named).collect();
        Self { ecosystem: self.ecosystem.or(Some(package.ecosystem)), lines, ..self }
    }

    /// Removes the upper bound of the range: `1.2` becomes `>=1.2`. A range without a lower bound then allows anything.
    pub fn or_later(self) -> Self {
        Self { range: self.range.lowest().cloned().map_or(VersionRange::ANY, VersionRange::at_least), ..self }
    }

    /// Sets the locked version to the lowest in `locked` that the range allows. If the range allows none, the lock file
    /// is stale and is ignored, since the next install renews it. A range of one exact version takes no lock.
    pub fn with_lock(self, locked: &[LockedVersion]) -> Self {
        if self.range.is_exact() {
            return self;
        }
        let allowed = locked.iter().filter(|it| self.range.allows(&it.version));
        Self { locked: allowed.min_by_key(|it| &it.version).cloned(), ..self }
    }

    /// Narrows the range by a `constraint` from elsewhere, such as pip's constraints.txt, and adds the constraint's
    /// lines. If the old range allowed every version, its own lines are dropped.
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

    /// Whether the range or the lock file rules out any version. False for an unlocked `*`.
    pub fn is_constrained(&self) -> bool {
        self.in_use() != VersionRange::ANY
    }

    /// Whether a manifest writes a range whose lower bound could be raised, as opposed to an exact version or `latest`.
    /// False for a locked range without a lower bound, which needs only a new lock file.
    pub fn has_editable_range(&self) -> bool {
        let is_range = self.range != VersionRange::Latest && !self.range.is_exact();
        self.source == Basis::Manifest && is_range && (self.locked.is_none() || self.range.lowest().is_some())
    }

    /// The line that gives the version in use: the line in the lock file, or else the first line that writes the range.
    pub fn at(&self) -> Option<&Location> {
        self.locked.as_ref().map(|locked| &locked.at).or(self.lines.first().map(|it| &it.at))
    }

    /// Returns a key that is equal for two version specs which differ only in the lines that write or lock them.
    pub fn key(&self) -> VersionKey {
        VersionKey(self.range.clone(), self.in_use(), self.source, self.ecosystem)
    }
}

/// What a [`VersionSpec`] says, without its lines, for comparing and hashing: the allowed range, the versions in use
/// after locking, where the version is known from, and the package registry.
#[derive(PartialEq, Eq, Hash)]
pub struct VersionKey(VersionRange, VersionRange, Basis, Option<Ecosystem>);
