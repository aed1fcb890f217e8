//! Parses version ranges, such as `^1.2` or `>=4,<5`, in the notation of any package manager.

use pep440_rs::{Operator, VersionSpecifiers};

use super::version::Version;
use crate::engine::words::words;

words! {
    /// The syntax in which a package manager writes version ranges.
    pub enum RangeNotation {
        /// A single version or tag, a version with a wildcard such as `25.x` or `3.+`, or `latest`.
        Plain = "plain",
        /// npm's range syntax, which Dart's pub shares. A partial version such as `2` means any 2.x.
        Npm = "npm",
        /// Cargo's range syntax, in which a bare `1.2` means `^1.2`.
        Cargo = "cargo",
        /// Python's version specifiers, such as `>=4.21,<5` or `~=5.26`.
        Pep440 = "pep440",
        /// Poetry's range syntax: Python's specifiers plus `^` and `~`. A bare version is exact.
        Poetry = "poetry",
        /// The range syntax of PHP's Composer. It is like Poetry's, except that `~1.2` allows any later 1.x.
        Composer = "composer",
        /// conda's range syntax, in which `=1.2` means any 1.2.x.
        Conda = "conda",
        /// The range syntax of Ruby's Bundler and Elixir's Mix, with the operator `~>`.
        Pessimistic = "pessimistic",
        /// The range syntax of Maven, Gradle and NuGet, such as `[1.2,2)`. A bare version is exact.
        Interval = "interval",
        /// The arguments after a package's URL in `Package.swift`, such as `from: "1.25.2"`.
        Swift = "swift",
    }
}

/// The versions of a tool that a build file allows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum VersionRange {
    /// Every version from `lowest` to `highest` inclusive, where `None` is unbounded. Holes such as `!=1.50` are not
    /// kept: later versions of a tool go on accepting an edition, so only the ends matter.
    Between { lowest: Option<Version>, highest: Option<Version> },
    /// Whichever release is the newest when the build runs.
    Latest,
}

impl VersionRange {
    pub const ANY: Self = Self::Between { lowest: None, highest: None };

    pub fn exactly(version: Version) -> Self {
        Self::Between { lowest: Some(version.clone()), highest: Some(version) }
    }

    pub fn at_least(version: Version) -> Self {
        Self::Between { lowest: Some(version), highest: None }
    }

    fn at_most(version: Version) -> Self {
        Self::Between { lowest: None, highest: Some(version) }
    }

    /// Returns the range of `version` and the later versions that share its first `count` parts: `1.2.3` to `1.2.x` for
    /// a count of 2.
    fn with_same_prefix(version: Version, count: usize) -> Self {
        Self::Between { highest: Some(version.last_with_prefix(count)), lowest: Some(version) }
    }

    /// Parses `text` in `notation`. Returns `None` if it names no version, such as a commit, branch, folder or
    /// variable.
    pub fn parse(notation: RangeNotation, text: &str) -> Option<Self> {
        let text = text.trim();
        let range = match notation {
            _ if ["latest", "latest.release", "release"].iter().any(|it| text.eq_ignore_ascii_case(it)) => Self::Latest,
            RangeNotation::Plain => parse_plain(text)?,
            RangeNotation::Interval => parse_interval(text)?,
            RangeNotation::Swift => parse_swift(text)?,
            _ if matches!(text, "" | "*" | "any") => Self::ANY,
            RangeNotation::Npm => parse_npm(text)?,
            RangeNotation::Pep440 => parse_pep440(text)?,
            _ => parse_comparators(notation, text)?,
        };
        Some(range.with_precision_of(text))
    }

    pub fn lowest(&self) -> Option<&Version> {
        if let Self::Between { lowest, .. } = self { lowest.as_ref() } else { None }
    }

    pub fn highest(&self) -> Option<&Version> {
        if let Self::Between { highest, .. } = self { highest.as_ref() } else { None }
    }

    pub fn is_exact(&self) -> bool {
        self.lowest().is_some() && self.lowest() == self.highest()
    }

    pub fn allows(&self, version: &Version) -> bool {
        self.lowest().is_none_or(|lowest| lowest <= version) && self.highest().is_none_or(|highest| version <= highest)
    }

    /// Returns the range of the versions that both ranges allow.
    pub fn intersection(&self, other: &Self) -> Self {
        let highest = self.highest().into_iter().chain(other.highest()).min();
        Self::Between { lowest: self.lowest().max(other.lowest()).cloned(), highest: highest.cloned() }
    }

    /// Returns the smallest range that contains both ranges.
    fn union(self, other: Self) -> Self {
        let highest = self.highest().zip(other.highest()).map(|(a, b)| a.max(b));
        Self::Between { lowest: self.lowest().min(other.lowest()).cloned(), highest: highest.cloned() }
    }

    /// Writes the range's lowest version with as many parts as it has in `text`: `2.1` for `~2.1`, which the parsers
    /// turn into `2.1.0`.
    fn with_precision_of(self, text: &str) -> Self {
        let Self::Between { lowest: Some(lowest), highest } = self else { return self };
        let mut written =
            text.split(|letter: char| !letter.is_ascii_digit() && letter != '.').filter_map(Version::parse);
        Self::Between { lowest: Some(written.find(|it| *it == lowest).unwrap_or(lowest)), highest }
    }
}

/// Parses a single version such as `v29.3`, or a version with a wildcard such as `25.x`. Rejects commit hashes.
fn parse_plain(text: &str) -> Option<VersionRange> {
    let text = text.trim_start_matches(['v', 'V']);
    let rest = text.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
    let numbers = &text[..text.len() - rest.len()];
    let is_commit = !numbers.contains('.') && (!rest.is_empty() || numbers.len() > 4);
    let has_wildcard = numbers.ends_with('.') && rest.starts_with(['x', 'X', '*', '+']);
    if is_commit || rest.starts_with(['$', '{', '%']) || numbers == "0.0.0" {
        return None;
    }
    let version = Version::parse(numbers)?;
    if has_wildcard {
        return Some(VersionRange::with_same_prefix(version, usize::MAX));
    }
    // The Go pseudo-version `1.2.4-0.DATE-HASH` is a commit after release 1.2.3 and before 1.2.4.
    match version.parts() {
        &[major, minor, patch] if patch > 0 && rest.starts_with("-0.") => {
            Some(VersionRange::with_same_prefix(Version::new([major, minor, patch - 1]), 3))
        }
        _ => Some(VersionRange::exactly(version)),
    }
}

/// Returns the range that a single comparison such as `>= 1.2` allows, or `None` for an unknown `operator`.
fn comparator_range(operator: &str, version: Version) -> Option<VersionRange> {
    let length = version.parts().len();
    Some(match operator {
        "" | "=" | "==" => VersionRange::exactly(version),
        ">=" | ">" => VersionRange::at_least(version),
        "<=" => VersionRange::at_most(version),
        "<" => VersionRange::at_most(version.just_before()?),
        "~>" => VersionRange::with_same_prefix(version, (length - 1).max(1)),
        "!=" => VersionRange::ANY,
        _ => return None,
    })
}

/// Splits a comparison such as `>= 1.2` into its operator and its version.
fn split_operator(text: &str) -> (&str, &str) {
    let version = text.trim_start_matches(['<', '>', '=', '~', '^', '!']);
    (&text[..text.len() - version.len()], version.trim())
}

/// Intersects `ranges`. Returns `None` if there is no range, or if any range is `None`.
fn intersect_all(ranges: impl Iterator<Item = Option<VersionRange>>) -> Option<VersionRange> {
    ranges.reduce(|a, b| Some(a?.intersection(&b?)))?
}

/// Returns the smallest range that contains all `ranges`, or `None` if there is no range or any range is `None`.
fn unite_all(ranges: impl Iterator<Item = Option<VersionRange>>) -> Option<VersionRange> {
    ranges.reduce(|a, b| Some(a?.union(b?)))?
}

fn parse_npm(text: &str) -> Option<VersionRange> {
    // `nodejs_semver` skips what it cannot parse, so it would find a version inside a URL.
    let is_range = text.chars().all(|letter| letter.is_ascii_alphanumeric() || " .-+*^~<>=|".contains(letter));
    if !is_range {
        return None;
    }
    // `nodejs_semver` exposes the bounds of a range only through `Display`, which prints plain comparators.
    let printed = nodejs_semver::Range::parse(text).ok()?.to_string();
    let bound = |word: &str| match split_operator(word) {
        (_, "*") => Some(VersionRange::ANY),
        (operator, version) => comparator_range(operator, Version::parse(version)?),
    };
    unite_all(printed.split("||").map(|alternative| intersect_all(alternative.split_whitespace().map(bound))))
}

fn parse_pep440(text: &str) -> Option<VersionRange> {
    let specifiers: VersionSpecifiers = text.parse().ok()?;
    intersect_all(specifiers.iter().map(|specifier| {
        let version = Version::new(specifier.version().release());
        match specifier.operator() {
            Operator::EqualStar => Some(VersionRange::with_same_prefix(version, usize::MAX)),
            Operator::NotEqualStar => Some(VersionRange::ANY),
            Operator::TildeEqual => comparator_range("~>", version),
            Operator::ExactEqual => comparator_range("==", version),
            operator => comparator_range(&operator.to_string(), version),
        }
    }))
}

/// Parses a range in a notation that lists comparisons: Cargo's, Poetry's, Composer's, conda's or Bundler's. These
/// differ only in the meaning of a few operators.
fn parse_comparators(notation: RangeNotation, text: &str) -> Option<VersionRange> {
    let parse_one = |written: &str| {
        let (operator, version) = split_operator(written);
        match (notation, operator) {
            (RangeNotation::Cargo, "") if !version.contains('*') => parse_npm(&format!("^{version}")),
            (RangeNotation::Cargo, _) => parse_npm(written),
            (RangeNotation::Composer, "~") | (_, "~=") => comparator_range("~>", Version::parse(version)?),
            (RangeNotation::Conda, "=") => Some(VersionRange::with_same_prefix(Version::parse(version)?, usize::MAX)),
            (_, "^" | "~") => parse_npm(written),
            (_, "" | "=" | "==") => parse_plain(version),
            _ => comparator_range(operator, Version::parse(version)?),
        }
    };
    let text = text.replace(" or ", "|").replace(" and ", ",").replace(['"', '\'', '['], "");
    let alternatives = text.split('|').filter(|it| !it.trim().is_empty());
    unite_all(alternatives.map(|it| intersect_all(split_comparators(it).iter().map(|word| parse_one(word)))))
}

/// Splits `text` into comparisons at commas and spaces, keeping each operator with its version: `>= 1, < 2` gives `>=1`
/// and `<2`.
fn split_comparators(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in text.split([',', ' ', '\t', '\r', '\n']).filter(|word| !word.is_empty()) {
        match words.last_mut() {
            Some(last) if split_operator(last).1.is_empty() => last.push_str(word),
            _ => words.push(word.to_owned()),
        }
    }
    words
}

fn parse_interval(text: &str) -> Option<VersionRange> {
    let Some(inside) = text.strip_prefix(['[', '(', ']']) else {
        return if matches!(text, "+" | "*") {
            Some(VersionRange::Latest)
        } else {
            parse_plain(text.trim_end_matches('!'))
        };
    };
    let inside = inside.strip_suffix([']', ')', '['])?;
    let Some(((lowest, _), (_, highest))) = inside.split_once(',').zip(inside.rsplit_once(',')) else {
        return parse_plain(inside);
    };
    let bound = |operator: &str, version: &str| match version.trim() {
        "" => Some(VersionRange::ANY),
        version => comparator_range(operator, Version::parse(version)?),
    };
    let upper = if text.ends_with(']') { "<=" } else { "<" };
    Some(bound(">=", lowest)?.intersection(&bound(upper, highest)?))
}

fn parse_swift(text: &str) -> Option<VersionRange> {
    if text.contains("branch") || text.contains("revision") {
        return None;
    }
    let mut versions = text.split('"').skip(1).step_by(2).map(Version::parse);
    let first = versions.next()??;
    match versions.next() {
        Some(last) => {
            let upper = comparator_range(if text.contains("..<") { "<" } else { "<=" }, last?)?;
            Some(VersionRange::at_least(first).intersection(&upper))
        }
        None if text.contains("exact") => Some(VersionRange::exactly(first)),
        None if text.contains("upToNextMinor") => Some(VersionRange::with_same_prefix(first, 2)),
        None => Some(VersionRange::with_same_prefix(first, 1)),
    }
}

#[cfg(test)]
mod tests {
    use super::RangeNotation::*;
    use super::*;

    /// Parses `text` and formats the range as `LOWEST..HIGHEST`, where `x` stands for any number. Gives the version
    /// alone for an exact range, `latest` for the latest release, and `?` if `text` does not parse.
    fn ends(notation: RangeNotation, text: &str) -> String {
        let end = |version: Option<&Version>| version.map(ToString::to_string).unwrap_or_default();
        match VersionRange::parse(notation, text) {
            None => "?".to_owned(),
            Some(VersionRange::Latest) => "latest".to_owned(),
            Some(range) if range.is_exact() => end(range.lowest()),
            Some(range) => {
                format!("{}..{}", end(range.lowest()), end(range.highest())).replace(&u64::MAX.to_string(), "x")
            }
        }
    }

    #[test]
    fn each_notation_keeps_both_ends_of_a_range() {
        for (notation, text, expected) in [
            (Plain, "v29.3", "29.3"),
            (Plain, "25.x", "25..25.x"),
            (Plain, "latest", "latest"),
            (Plain, "v1.36.9-0.20250101000000-abcdef012345", "1.36.8..1.36.8.x"),
            (Npm, "2", "2..2.x"),
            (Npm, "2.1.0", "2.1.0"),
            (Npm, "^0.8.1", "0.8.1..0.8.x"),
            (Npm, "~2.1", "2.1..2.1.x"),
            (Npm, "1.0.0 - 1.5.0", "1.0.0..1.5.0"),
            (Npm, "^1.2.0 || ^3.0.0", "1.2.0..3.x"),
            (Npm, "<2", "..1.x"),
            (Npm, "*", ".."),
            (Cargo, "0.13", "0.13..0.13.x"),
            (Cargo, "=0.13.5", "0.13.5"),
            (Cargo, ">= 0.11, < 0.14", "0.11..0.13.x"),
            (Pep440, "<5", "..4.x"),
            (Pep440, ">=1.40,<=1.62.3,!=1.50.*", "1.40..1.62.3"),
            (Pep440, ">=6,>=4", "6.."),
            (Pep440, "~=5.26.1", "5.26.1..5.26.x"),
            (Pep440, "==4.*", "4..4.x"),
            (Poetry, "4.25", "4.25"),
            (Poetry, "^4.21 || ^5", "4.21..5.x"),
            (Poetry, ">=4.21,<6", "4.21..5.x"),
            (Composer, "~3.20", "3.20..3.x"),
            (Composer, "^3.20|^4.0", "3.20..4.x"),
            (Composer, "v3.21.*", "3.21..3.21.x"),
            (Conda, "=4.25", "4.25..4.25.x"),
            (Pessimistic, "'~> 3.25', '>= 3.25.5'", "3.25.5..3.x"),
            (Pessimistic, "~> 0.12.0 or ~> 0.14.0", "0.12.0..0.14.x"),
            (Pessimistic, "1.60.0", "1.60.0"),
            (Interval, "3.25.5", "3.25.5"),
            (Interval, "[3.21,4.0)", "3.21..3.x"),
            (Interval, "(,4.26.1]", "..4.26.1"),
            (Interval, "[2.60.0]", "2.60.0"),
            (Interval, "3.+", "3..3.x"),
            (Swift, r#"from: "1.25.2""#, "1.25.2..1.x"),
            (Swift, r#".upToNextMinor(from: "1.25.2")"#, "1.25.2..1.25.x"),
            (Swift, r#""1.20.0"..<"1.27.0""#, "1.20.0..1.26.x"),
            (Swift, r#"exact: "1.25.2""#, "1.25.2"),
        ] {
            assert_eq!(ends(notation, text), expected, "{notation}: {text}");
        }
    }

    #[test]
    fn what_is_no_version_is_not_taken_for_one() {
        for (notation, text) in [
            (Plain, "90b73ac3f0b1"),
            (Plain, "main"),
            (Plain, "3.${MINOR}"),
            (Plain, "v0.0.0-20240101000000-abcdef012345"),
            (Npm, "workspace:*"),
            (Npm, "github:weave/fork#v2.16.0"),
            (Npm, "next"),
            (Pep440, "@ https://example.test/protobuf-6.33.0.zip"),
            (Composer, "dev-main"),
            (Interval, "${version}"),
            (Swift, r#"branch: "1.31""#),
        ] {
            assert_eq!(ends(notation, text), "?", "{notation}: {text}");
        }
    }
}
