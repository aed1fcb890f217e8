//! The versions that a manifest allows, in the notation of any package manager.

use pep440_rs::{Operator, VersionSpecifiers};

use super::version::Version;
use crate::engine::words::words;

words! {
    /// How a package manager writes a range.
    pub enum Notation {
        /// One version or tag, perhaps with a wildcard such as `25.x` or `3.+`, or `latest`.
        Plain = "plain",
        /// npm's, which pub shares. A partial version is a range.
        Npm = "npm",
        /// A bare version is a caret range.
        Cargo = "cargo",
        Pep440 = "pep440",
        /// PEP 440 with `^` and `~`. A bare version is exact.
        Poetry = "poetry",
        /// As Poetry's, but `~1.2` goes on to the next major version.
        Composer = "composer",
        /// `=1.2` is any 1.2.x.
        Conda = "conda",
        /// Bundler's and Mix's, with `~>`.
        Pessimistic = "pessimistic",
        /// Maven's, Gradle's and NuGet's, as in `[1.2,2)`. A bare version is exact.
        Interval = "interval",
        /// The arguments that follow a package's address in `Package.swift`.
        Swift = "swift",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Range {
    /// Every version from one to the other, each of which may be missing. Holes are not kept: a tool that accepts an
    /// edition goes on accepting it, so the ends decide.
    Between { lowest: Option<Version>, highest: Option<Version> },
    /// Whatever is newest when the build runs.
    Latest,
}

impl Range {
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

    /// `version` and every later one whose first `count` parts are the same.
    fn keeping(version: Version, count: usize) -> Self {
        Self::Between { highest: Some(version.last_with_same(count)), lowest: Some(version) }
    }

    /// `None` if `text` names no version: a commit, a branch, a folder or something that is computed.
    pub fn parse(notation: Notation, text: &str) -> Option<Self> {
        let text = text.trim();
        let range = match notation {
            _ if ["latest", "latest.release", "release"].iter().any(|it| text.eq_ignore_ascii_case(it)) => Self::Latest,
            Notation::Plain => plain(text)?,
            Notation::Interval => interval(text)?,
            Notation::Swift => swift(text)?,
            _ if matches!(text, "" | "*" | "any") => Self::ANY,
            Notation::Npm => npm(text)?,
            Notation::Pep440 => pep440(text)?,
            _ => comparators(notation, text)?,
        };
        Some(range.spelt_as_in(text))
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

    /// What both allow.
    pub fn intersection(&self, other: &Self) -> Self {
        let highest = self.highest().into_iter().chain(other.highest()).min();
        Self::Between { lowest: self.lowest().max(other.lowest()).cloned(), highest: highest.cloned() }
    }

    /// What either allows.
    fn union(self, other: Self) -> Self {
        let highest = self.highest().zip(other.highest()).map(|(a, b)| a.max(b));
        Self::Between { lowest: self.lowest().min(other.lowest()).cloned(), highest: highest.cloned() }
    }

    /// With as many parts in its lowest version as `text` gives that, since the parsers fill in zeros.
    fn spelt_as_in(self, text: &str) -> Self {
        let Self::Between { lowest: Some(lowest), highest } = self else { return self };
        let mut written =
            text.split(|letter: char| !letter.is_ascii_digit() && letter != '.').filter_map(Version::parse);
        Self::Between { lowest: Some(written.find(|it| *it == lowest).unwrap_or(lowest)), highest }
    }
}

fn plain(text: &str) -> Option<Range> {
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
        return Some(Range::keeping(version, usize::MAX));
    }
    // Go numbers a commit after the release that is still to come.
    match version.parts() {
        &[major, minor, patch] if patch > 0 && rest.starts_with("-0.") => {
            Some(Range::keeping(Version::new([major, minor, patch - 1]), 3))
        }
        _ => Some(Range::exactly(version)),
    }
}

/// One operator with its version.
fn comparator(operator: &str, version: Version) -> Option<Range> {
    let length = version.parts().len();
    Some(match operator {
        "" | "=" | "==" => Range::exactly(version),
        ">=" | ">" => Range::at_least(version),
        "<=" => Range::at_most(version),
        "<" => Range::at_most(version.just_before()?),
        "~>" => Range::keeping(version, (length - 1).max(1)),
        "!=" => Range::ANY,
        _ => return None,
    })
}

fn split_operator(text: &str) -> (&str, &str) {
    let version = text.trim_start_matches(['<', '>', '=', '~', '^', '!']);
    (&text[..text.len() - version.len()], version.trim())
}

fn all_of(ranges: impl Iterator<Item = Option<Range>>) -> Option<Range> {
    ranges.reduce(|a, b| Some(a?.intersection(&b?)))?
}

fn any_of(ranges: impl Iterator<Item = Option<Range>>) -> Option<Range> {
    ranges.reduce(|a, b| Some(a?.union(b?)))?
}

fn npm(text: &str) -> Option<Range> {
    // The crate passes over what it cannot read, so it would find a version in an address.
    let is_range = text.chars().all(|letter| letter.is_ascii_alphanumeric() || " .-+*^~<>=|".contains(letter));
    if !is_range {
        return None;
    }
    // It shows its bounds only in print, as plain comparators.
    let printed = nodejs_semver::Range::parse(text).ok()?.to_string();
    let bound = |word: &str| match split_operator(word) {
        (_, "*") => Some(Range::ANY),
        (operator, version) => comparator(operator, Version::parse(version)?),
    };
    any_of(printed.split("||").map(|alternative| all_of(alternative.split_whitespace().map(bound))))
}

fn pep440(text: &str) -> Option<Range> {
    let specifiers: VersionSpecifiers = text.parse().ok()?;
    all_of(specifiers.iter().map(|specifier| {
        let version = Version::new(specifier.version().release());
        match specifier.operator() {
            Operator::EqualStar => Some(Range::keeping(version, usize::MAX)),
            Operator::NotEqualStar => Some(Range::ANY),
            Operator::TildeEqual => comparator("~>", version),
            Operator::ExactEqual => comparator("==", version),
            operator => comparator(&operator.to_string(), version),
        }
    }))
}

/// The notations that list comparators, and differ only in what a few of those mean.
fn comparators(notation: Notation, text: &str) -> Option<Range> {
    let one = |written: &str| {
        let (operator, version) = split_operator(written);
        match (notation, operator) {
            (Notation::Cargo, "") if !version.contains('*') => npm(&format!("^{version}")),
            (Notation::Cargo, _) => npm(written),
            (Notation::Composer, "~") | (_, "~=") => comparator("~>", Version::parse(version)?),
            (Notation::Conda, "=") => Some(Range::keeping(Version::parse(version)?, usize::MAX)),
            (_, "^" | "~") => npm(written),
            (_, "" | "=" | "==") => plain(version),
            _ => comparator(operator, Version::parse(version)?),
        }
    };
    let text = text.replace(" or ", "|").replace(" and ", ",").replace(['"', '\'', '['], "");
    let alternatives = text.split('|').filter(|it| !it.trim().is_empty());
    any_of(alternatives.map(|it| all_of(words_with_operators(it).iter().map(|word| one(word)))))
}

/// The comparators in `text`, which commas or spaces part. An operator may stand apart from its version.
fn words_with_operators(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in text.split([',', ' ', '\t', '\r', '\n']).filter(|word| !word.is_empty()) {
        match words.last_mut() {
            Some(last) if split_operator(last).1.is_empty() => last.push_str(word),
            _ => words.push(word.to_owned()),
        }
    }
    words
}

fn interval(text: &str) -> Option<Range> {
    let Some(inside) = text.strip_prefix(['[', '(', ']']) else {
        return if matches!(text, "+" | "*") { Some(Range::Latest) } else { plain(text.trim_end_matches('!')) };
    };
    let inside = inside.strip_suffix([']', ')', '['])?;
    let Some(((lowest, _), (_, highest))) = inside.split_once(',').zip(inside.rsplit_once(',')) else {
        return plain(inside);
    };
    let bound = |operator: &str, version: &str| match version.trim() {
        "" => Some(Range::ANY),
        version => comparator(operator, Version::parse(version)?),
    };
    let upper = if text.ends_with(']') { "<=" } else { "<" };
    Some(bound(">=", lowest)?.intersection(&bound(upper, highest)?))
}

fn swift(text: &str) -> Option<Range> {
    if text.contains("branch") || text.contains("revision") {
        return None;
    }
    let mut versions = text.split('"').skip(1).step_by(2).map(Version::parse);
    let first = versions.next()??;
    match versions.next() {
        Some(last) => {
            let upper = comparator(if text.contains("..<") { "<" } else { "<=" }, last?)?;
            Some(Range::at_least(first).intersection(&upper))
        }
        None if text.contains("exact") => Some(Range::exactly(first)),
        None if text.contains("upToNextMinor") => Some(Range::keeping(first, 2)),
        None => Some(Range::keeping(first, 1)),
    }
}

#[cfg(test)]
mod tests {
    use super::Notation::*;
    use super::*;

    /// `LOWEST..HIGHEST`, where `x` stands for every later number.
    fn ends(notation: Notation, text: &str) -> String {
        let end = |version: Option<&Version>| version.map(ToString::to_string).unwrap_or_default();
        match Range::parse(notation, text) {
            None => "?".to_owned(),
            Some(Range::Latest) => "latest".to_owned(),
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
