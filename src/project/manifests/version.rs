//! A version or a range of them, as a manifest gives it.

use std::collections::BTreeSet;

use super::Location;
use crate::toolchain::{Ecosystem, Version};

#[derive(Clone, Debug, PartialEq)]
pub struct PinnedVersion {
    /// As the manifest numbers it; for a range, its lowest.
    pub version: Version,
    /// Whether a fresh install may get a later one, as under `>=` without a lock file.
    pub is_floor: bool,
    /// For a floor, the highest version that the range allows, if it ends. Under `^1.2` that is later than any 1.x.
    pub highest: Option<Version>,
    pub ecosystem: Option<Ecosystem>,
    pub at: Location,
    /// The dependency that asks for it, where `at` is in a lock file.
    pub asked_at: Option<Location>,
    /// The places in other files that give the tool this version, once they have been joined.
    pub elsewhere: BTreeSet<Location>,
}

impl PinnedVersion {
    /// Reads one version, or one with a wildcard such as `25.x` or `3.+`. A commit is no version.
    pub(super) fn exact(text: &str, at: Location) -> Option<Self> {
        let text = text.trim().trim_start_matches(['v', 'V']);
        let rest = text.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
        let numbers = &text[..text.len() - rest.len()];
        let is_commit = !numbers.contains('.') && (!rest.is_empty() || numbers.len() > 4);
        if is_commit || rest.starts_with('$') || numbers == "0.0.0" {
            return None;
        }
        let version = Version::parse(numbers)?;
        let (highest, ecosystem, asked_at, elsewhere) = Default::default();
        let exact = Self { version, is_floor: false, highest, ecosystem, at, asked_at, elsewhere };
        let has_wildcard = numbers.ends_with('.') && rest.starts_with(['x', 'X', '*', '+']);
        Some(if has_wildcard { exact.keeping(usize::MAX) } else { exact })
    }

    pub(super) fn floor(text: &str, at: Location) -> Option<Self> {
        Self::exact(text, at).map(Self::or_later)
    }

    /// Reads a version or a range in the notations of npm, Cargo, Poetry, Maven and NuGet.
    pub(super) fn requirement(text: &str, at: Location) -> Option<Self> {
        let text = text.trim();
        let start = text.trim_start_matches(['^', '~', '>', '=', '[', '(', ' ']);
        let lowest = Self::exact(start.split([',', '|', ' ', ']']).next()?, at)?;
        let bound = text.split_once('<').or(text.strip_suffix(')').and_then(|it| it.split_once(','))).map(|it| it.1);
        Some(match text.as_bytes() {
            _ if text.contains('|') => lowest.or_later(),
            [b'^', ..] => {
                let zeros = lowest.version.parts().iter().take_while(|&&part| part == 0).count();
                lowest.keeping(zeros + 1)
            }
            [b'~', ..] => lowest.keeping(2),
            _ if text.starts_with('>') || text.contains([',', ' ']) => {
                lowest.or_later().below(bound.and_then(Version::parse))
            }
            _ => lowest,
        })
    }

    pub(super) fn or_later(self) -> Self {
        Self { is_floor: true, highest: None, ..self }
    }

    /// This or any later version whose first `count` parts are the same.
    pub(super) fn keeping(self, count: usize) -> Self {
        let kept = self.version.parts().iter().copied().take(count);
        Self { highest: Some(Version::new(kept.chain([u64::MAX]).collect::<Vec<u64>>())), ..self.or_later() }
    }

    /// The same floor, for a range that ends before `bound`.
    pub(super) fn below(self, bound: Option<Version>) -> Self {
        let just_before = |bound: Version| {
            let last = bound.parts().iter().rposition(|&part| part != 0)?;
            Some(Version::new([&bound.parts()[..last], &[bound.parts()[last] - 1, u64::MAX]].concat()))
        };
        Self { highest: bound.and_then(just_before).or(self.highest), ..self }
    }

    /// What a dependency `at` a place gets: the version that it `asked` for if that is exact, or else the locked one.
    pub(super) fn settled(asked: Option<Self>, at: &Location, locked: impl FnOnce() -> Option<Self>) -> Option<Self> {
        let locked = || locked().map(|it| Self { asked_at: Some(at.clone()), ..it });
        asked.clone().filter(|it| !it.is_floor).or_else(locked).or(asked)
    }
}
