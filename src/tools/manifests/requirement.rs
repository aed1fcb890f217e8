//! The version of a tool as the project gives it: what is allowed, what is locked, and every place that defines it.

use std::collections::BTreeSet;

use super::manifest::Location;
use crate::engine::words::words;
use crate::tools::table::{Ecosystem, Notation, PackageName, Range, ToolId, Version};

/// The versions of a tool that a project asks for, such as `>=4.21,<5`, with the lines that say so.
#[derive(Clone, Debug, PartialEq)]
#[deprecated(note = "VersionSpec")]
pub struct Requirement {
    /// The allowed versions, in the numbering of the package that the manifest names.
    pub range: Range,
    pub locked: Option<Locked>,
    #[deprecated(note = "source")]
    pub basis: Basis,
    /// The registry whose version numbers `range` uses. One release is 5.27 on PyPI and 4.27 on Maven, for example.
    pub ecosystem: Option<Ecosystem>,
    /// Every line that would have to be edited to change the version.
    #[deprecated(note = "lines")]
    pub definitions: BTreeSet<Definition>,
}

/// The exact version in a lock file, and the line that has it.
#[derive(Clone, Debug, PartialEq)]
#[deprecated(note = "LockedVersion")]
pub struct Locked {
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
#[deprecated(note = "VersionLine")]
pub struct Definition {
    pub at: Location,
    /// The version or range exactly as the line writes it, such as `^1.50.0`.
    pub written: String,
    /// The package whose version the line gives, such as `@bufbuild/buf` on npm.
    pub package: Option<PackageName>,
}

impl Definition {
    /// Whether the table lists `release` for the package of `tool` that this line names.
    pub fn has_release(&self, tool: &ToolId, release: &str) -> bool {
        let releases = tool.known().zip(self.package.as_ref()).map(|(tool, package)| tool.releases(package));
        releases.is_some_and(|all| all.iter().any(|it| it == release))
    }
}

impl Requirement {
    pub fn new(range: Range, written: &str, at: Location) -> Self {
        let definitions = BTreeSet::from([Definition { at, written: written.trim().to_owned(), package: None }]);
        Self { range, locked: None, basis: Basis::Manifest, ecosystem: None, definitions }
    }

    pub fn parse(notation: Notation, written: &str, at: Location) -> Option<Self> {
        Some(Self::new(Range::parse(notation, written)?, written, at))
    }

    /// Parses a single version or git tag, such as `v1.50.0`.
    pub fn plain(written: &str, at: Location) -> Option<Self> {
        Self::parse(Notation::Plain, written, at)
    }

    pub fn latest(at: Location) -> Self {
        Self::new(Range::Latest, "", at)
    }

    /// The unknown version of an operating system's package, which the line `at` installs.
    pub fn of_distribution(at: Location) -> Self {
        Self { basis: Basis::Distribution, ..Self::new(Range::ANY, "", at) }
    }

    pub fn declared(version: Version) -> Self {
        let range = Range::exactly(version);
        Self { range, locked: None, basis: Basis::Declared, ecosystem: None, definitions: BTreeSet::new() }
    }

    /// Records that the version is that of `package`, on each line that does not name a package yet.
    pub fn of_package(self, package: &PackageName) -> Self {
        let named = |it: Definition| Definition { package: it.package.or_else(|| Some(package.clone())), ..it };
        let definitions = self.definitions.into_iter().map(named).collect();
        Self { ecosystem: self.ecosystem.or(Some(package.ecosystem)), definitions, ..self }
    }

    /// Removes the upper bound: `1.2` becomes `>=1.2`.
    pub fn or_later(self) -> Self {
        Self { range: self.range.lowest().cloned().map_or(Range::ANY, Range::at_least), ..self }
    }

    /// Records the lowest version in `locked` that the range allows. If the range allows none, the lock file is stale
    /// and is ignored, since the next install renews it.
    #[deprecated(note = "with_lock")]
    pub fn settled_by(self, locked: &[Locked]) -> Self {
        if self.range.is_exact() {
            return self;
        }
        let allowed = locked.iter().filter(|it| self.range.allows(&it.version));
        Self { locked: allowed.min_by_key(|it| &it.version).cloned(), ..self }
    }

    /// Narrows the range by a constraint from another file, such as pip's constraints.txt.
    pub fn constrained_by(mut self, constraint: &Self) -> Self {
        if self.range == Range::ANY {
            self.definitions.clear();
        }
        self.definitions.extend(constraint.definitions.iter().cloned());
        Self { range: self.range.intersection(&constraint.range), ..self }
    }

    /// The versions that the build may get: the locked version if there is one, and otherwise the whole range.
    pub fn in_use(&self) -> Range {
        self.locked.as_ref().map_or_else(|| self.range.clone(), |locked| Range::exactly(locked.version.clone()))
    }

    /// Whether the range or the lock rules out any version, unlike `*`.
    #[deprecated(note = "is_constrained")]
    pub fn is_telling(&self) -> bool {
        self.in_use() != Range::ANY
    }

    /// Whether a manifest writes a range whose lower bound `--fix` should raise. A locked range without a lower bound
    /// needs only a new lock file.
    pub fn has_editable_range(&self) -> bool {
        let is_range = self.range != Range::Latest && !self.range.is_exact();
        self.basis == Basis::Manifest && is_range && (self.locked.is_none() || self.range.lowest().is_some())
    }

    /// The line that gives the version in use.
    pub fn at(&self) -> Option<&Location> {
        self.locked.as_ref().map(|locked| &locked.at).or(self.definitions.first().map(|it| &it.at))
    }

    /// Returns a key that is equal for two specs which differ only in the lines that write them.
    pub fn key(&self) -> RequirementKey {
        RequirementKey(self.range.clone(), self.in_use(), self.basis, self.ecosystem)
    }
}

/// The range, the versions in use, the source and the registry of a [`VersionSpec`].
#[derive(PartialEq, Eq, Hash)]
#[deprecated(note = "VersionKey")]
pub struct RequirementKey(Range, Range, Basis, Option<Ecosystem>);
