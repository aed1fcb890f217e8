//! Version numbers with any number of numeric parts. `xtask` includes this file by path, so it must use nothing else
//! from this crate.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::Deserialize;

/// A tool's version number, such as `1.36.9`. Missing parts count as zero, so `1.34` equals `1.34.0`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Version(Vec<u64>);

impl Version {
    /// Parses a version such as `1.36.9`, `v29` or `4.32.0-RC1`, ignoring whatever follows the numbers.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_start_matches(['v', 'V']);
        let numbers = text.split(|letter: char| !letter.is_ascii_digit() && letter != '.').next()?;
        numbers.trim_end_matches('.').split('.').map(|part| part.parse().ok()).collect::<Option<Vec<u64>>>().map(Self)
    }

    pub fn new(parts: impl Into<Vec<u64>>) -> Self {
        Self(parts.into())
    }

    pub fn parts(&self) -> &[u64] {
        &self.0
    }

    /// Whether this is version `0`, which the table of tools uses to mean "since the first release".
    pub fn is_zero(&self) -> bool {
        self.significant_parts().is_empty()
    }

    /// Returns an inclusive upper bound for the versions that share this version's first `count` parts: `1.2.MAX` for
    /// `1.2.3` and a count of 2.
    pub(super) fn last_with_prefix(&self, count: usize) -> Self {
        Self(self.0.iter().copied().take(count).chain([u64::MAX]).collect())
    }

    /// Returns an inclusive upper bound for the versions before this version: `1.1.MAX` for `1.2`, and `None` for `0`.
    pub(super) fn just_before(&self) -> Option<Self> {
        let (last, first) = self.significant_parts().split_last()?;
        Some(Self([first, &[last - 1, u64::MAX]].concat()))
    }

    /// Returns the version's parts without trailing zeros.
    fn significant_parts(&self) -> &[u64] {
        &self.0[..self.0.iter().rposition(|&part| part != 0).map_or(0, |last| last + 1)]
    }
}

impl TryFrom<String> for Version {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| format!("`{text}` is not a version such as 1.36.9"))
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        self.significant_parts().cmp(other.significant_parts())
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl Hash for Version {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.significant_parts().hash(state);
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(&self.0.iter().map(u64::to_string).collect::<Vec<String>>().join("."))
    }
}
