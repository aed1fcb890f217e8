//! The version of a tool as the project gives it: what is allowed, what is locked, and every place that defines it.

use std::collections::BTreeSet;

use super::manifest::Location;
use crate::engine::words::words;
use crate::tools::table::{Ecosystem, Notation, PackageName, Range, ToolId, Version};

#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    /// As its manifest numbers them.
    pub range: Range,
    pub locked: Option<Locked>,
    pub basis: Basis,
    /// Whose numbering it is in.
    pub ecosystem: Option<Ecosystem>,
    pub definitions: BTreeSet<Definition>,
}

/// The version that a lock file has.
#[derive(Clone, Debug, PartialEq)]
pub struct Locked {
    pub version: Version,
    pub at: Location,
}

words! {
    /// What a version rests on.
    pub enum Basis {
        Manifest = "manifest",
        /// Generated code says that it was used last. Nothing holds the tool to it.
        Header = "header",
        /// An operating system's package is installed, at whatever version that has.
        Distribution = "distribution",
        /// `--tool` or the settings give it.
        Declared = "declared",
    }
}

/// A place that would have to be edited to change a version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Definition {
    pub at: Location,
    /// The version or range as it stands there.
    pub written: String,
    /// What the version is of there.
    pub package: Option<PackageName>,
}

impl Definition {
    /// Whether its package of `tool` is known to have `release`.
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

    /// One version or tag.
    pub fn plain(written: &str, at: Location) -> Option<Self> {
        Self::parse(Notation::Plain, written, at)
    }

    pub fn latest(at: Location) -> Self {
        Self::new(Range::Latest, "", at)
    }

    pub fn of_distribution(at: Location) -> Self {
        Self { basis: Basis::Distribution, ..Self::new(Range::ANY, "", at) }
    }

    pub fn declared(version: Version) -> Self {
        let range = Range::exactly(version);
        Self { range, locked: None, basis: Basis::Declared, ecosystem: None, definitions: BTreeSet::new() }
    }

    /// As the version of `package`, where it is not known to be another's.
    pub fn of_package(self, package: &PackageName) -> Self {
        let named = |it: Definition| Definition { package: it.package.or_else(|| Some(package.clone())), ..it };
        let definitions = self.definitions.into_iter().map(named).collect();
        Self { ecosystem: self.ecosystem.or(Some(package.ecosystem)), definitions, ..self }
    }

    /// Allows any later version too.
    pub fn or_later(self) -> Self {
        Self { range: self.range.lowest().cloned().map_or(Range::ANY, Range::at_least), ..self }
    }

    /// Takes the lowest of `locked` that it allows. A lock file that has none is stale, and the next install renews it.
    pub fn settled_by(self, locked: &[Locked]) -> Self {
        if self.range.is_exact() {
            return self;
        }
        let allowed = locked.iter().filter(|it| self.range.allows(&it.version));
        Self { locked: allowed.min_by_key(|it| &it.version).cloned(), ..self }
    }

    /// Narrowed by a constraint that stands elsewhere.
    pub fn constrained_by(mut self, constraint: &Self) -> Self {
        if self.range == Range::ANY {
            self.definitions.clear();
        }
        self.definitions.extend(constraint.definitions.iter().cloned());
        Self { range: self.range.intersection(&constraint.range), ..self }
    }

    /// The versions that the build may get.
    pub fn in_use(&self) -> Range {
        self.locked.as_ref().map_or_else(|| self.range.clone(), |locked| Range::exactly(locked.version.clone()))
    }

    /// Whether it says anything about the version.
    pub fn is_telling(&self) -> bool {
        self.in_use() != Range::ANY
    }

    /// Whether a manifest writes a range whose floor could be raised. One without a floor needs none if it is locked.
    pub fn has_editable_range(&self) -> bool {
        let is_range = self.range != Range::Latest && !self.range.is_exact();
        self.basis == Basis::Manifest && is_range && (self.locked.is_none() || self.range.lowest().is_some())
    }

    /// The line that gives the version in use.
    pub fn at(&self) -> Option<&Location> {
        self.locked.as_ref().map(|locked| &locked.at).or(self.definitions.first().map(|it| &it.at))
    }

    /// What tells it from another, apart from where it stands.
    pub fn key(&self) -> RequirementKey {
        RequirementKey(self.range.clone(), self.in_use(), self.basis, self.ecosystem)
    }
}

#[derive(PartialEq, Eq, Hash)]
pub struct RequirementKey(Range, Range, Basis, Option<Ecosystem>);
