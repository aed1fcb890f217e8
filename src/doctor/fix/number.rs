//! Decides which numbers of a written version or range have to change, and finds them in a line of a manifest.
//!
//! Only the numbers change. Operators, prefixes and quotes around them stay as they are.

use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::engine::words::pattern;
use crate::tools::table::Version;

/// Matches a version number. Group 1 is the dotted digits, and group 2 any suffix of a pre-release (`-rc1`) or of a
/// Go pseudo-version.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?i)(\d+(?:\.\d+)*)(-0\.\d{14}-[0-9a-f]{12}|[-.]?(?:rc|alpha|beta|pre|dev|a|b)[-.]?\d+)?")
});

/// One number in a written version or range, and the number to write in its place.
#[derive(Clone, Debug, PartialEq)]
pub struct NumberReplacement {
    pub old: String,
    pub new: String,
}

/// The part that a number plays in a version range.
#[derive(Clone, Copy, PartialEq)]
enum BoundKind {
    /// An exact version or a lower bound, as in `>=1.2` or `^1.2`.
    Floor,
    /// A lower bound as in `~=1.2` or `1.x`, where writing more parts would allow fewer versions.
    FloorOfFixedLength,
    /// An exclusive upper bound, as in `<2`.
    Below,
    /// An inclusive upper bound, as in `<=2`.
    AtMost,
    /// A single version that the range leaves out, as in `!=1.3`.
    Excluded,
}

/// Tells from the text around it what part the number at the byte range `number` plays in the range `written`.
fn bound_kind(written: &str, number: Range<usize>) -> BoundKind {
    let before = written[..number.start].trim_end_matches([' ', '"', '\'', 'v', 'V']);
    let ends_with_any = |ends: &[&str]| ends.iter().any(|end| before.ends_with(end));
    let ends_interval = written.starts_with(['[', '(', ']']) && before.ends_with(',');
    let has_wildcard = [".x", ".X", ".*", ".+"].iter().any(|it| written[number.end..].starts_with(it));
    if before.ends_with("!=") {
        BoundKind::Excluded
    } else if before.ends_with('<') || (ends_interval && !written.ends_with(']')) {
        BoundKind::Below
    } else if ends_interval || ends_with_any(&["<=", " -", "..."]) {
        BoundKind::AtMost
    } else if has_wildcard || ends_with_any(&["~>", "~="]) {
        BoundKind::FloorOfFixedLength
    } else {
        BoundKind::Floor
    }
}

/// Drops trailing zeros from `release` until it has no more parts than `old`: 6.32.0 becomes 6.32 to replace 5.26.
fn shorten_to_match(release: &Version, old: &Version) -> Version {
    let mut parts: Vec<u64> = release.parts().to_vec();
    while parts.len() > old.parts().len() && parts.last() == Some(&0) {
        parts.pop();
    }
    Version::new(parts)
}

/// Returns the first upper bound above `release` that is as coarse as the bound `old`. For the release 6.32.0, `<5`
/// becomes `<7` and `<4.26` becomes `<6.33`.
fn next_upper_bound(release: &Version, old: &Version) -> Version {
    let last = old.parts().iter().rposition(|&part| part != 0).unwrap_or(0);
    let part = |index: usize| {
        let own = release.parts().get(index).copied().unwrap_or(0);
        if index > last { 0 } else { own + u64::from(index == last) }
    };
    Version::new((0..old.parts().len()).map(part).collect::<Vec<u64>>())
}

/// Returns the replacements that make the version or range `written` start from `release` and allow it. Returns
/// `None` if `written` has no number, or lists alternatives as in `^1.2 || ^2.0`.
pub fn replacements(written: &str, release: &str) -> Option<Vec<NumberReplacement>> {
    let wanted: Version = Version::parse(release)?;
    if written.contains('|') || written.contains(" or ") || !NUMBER.is_match(written) {
        return None;
    }
    let mut replacements: Vec<NumberReplacement> = Vec::new();
    for (index, captures) in NUMBER.captures_iter(written).enumerate() {
        let (whole, old) = (captures.get(0)?, Version::parse(&captures[1])?);
        // A number further on without an operator is part of a file's name, such as the 64 of an architecture.
        let has_operator = written[..whole.start()].trim_end_matches([' ', 'v']).ends_with(['=', '>', '~', '^']);
        let is_too_old = (index == 0 || has_operator) && (old < wanted || (old == wanted && captures.get(2).is_some()));
        let new: String = match bound_kind(written, whole.range()) {
            BoundKind::Floor if is_too_old => release.to_owned(),
            BoundKind::FloorOfFixedLength if is_too_old => shorten_to_match(&wanted, &old).to_string(),
            BoundKind::Below if old <= wanted => next_upper_bound(&wanted, &old).to_string(),
            BoundKind::AtMost if old < wanted => release.to_owned(),
            _ => continue,
        };
        replacements.push(NumberReplacement { old: whole.as_str().to_owned(), new });
    }
    Some(replacements)
}

/// Returns the byte ranges at which `number` occurs in `text`, other than as part of a longer number.
pub fn occurrences<'a>(text: &'a str, number: &'a str) -> impl Iterator<Item = Range<usize>> + 'a {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let stands_alone = move |range: &Range<usize>| {
        let (before, after) = (&text[..range.start], &text[range.end..]);
        !before.strip_suffix('.').unwrap_or(before).ends_with(is_digit)
            && !after.strip_prefix('.').unwrap_or(after).starts_with(is_digit)
    };
    text.match_indices(number).map(|(start, found)| start..start + found.len()).filter(stands_alone)
}

/// The byte range of a number within a line, and the number to write there.
pub type NumberEdit = (Range<usize>, String);

/// Returns each possible way to make `replacements` in `line`: one for each word that contains the first old number.
/// A word that has the number twice, such as the URL `…/v25.1/protoc-25.1.zip`, gets both replaced.
pub fn candidate_edits(line: &str, replacements: &[NumberReplacement]) -> Vec<Vec<NumberEdit>> {
    let Some((first, rest)) = replacements.split_first() else { return Vec::new() };
    let ranges: Vec<Range<usize>> = occurrences(line, &first.old).collect();
    let is_one_word =
        |a: &Range<usize>, b: &Range<usize>| !line[a.end..b.start].contains([' ', '\t', '"', '\'', ',', '<']);
    let edits_from_word = |word: &[Range<usize>]| {
        let mut edits: Vec<NumberEdit> = word.iter().map(|range| (range.clone(), first.new.clone())).collect();
        for next in rest {
            let after: usize = edits.last().map_or(0, |(range, _)| range.end);
            let range = occurrences(line, &next.old).find(|range| range.start >= after)?;
            edits.push((range, next.new.clone()));
        }
        Some(edits)
    };
    ranges.chunk_by(is_one_word).filter_map(edits_from_word).collect()
}

/// Returns the version or range `written` with `replacements` made, or `None` if it lacks one of their old numbers.
pub fn apply(written: &str, replacements: &[NumberReplacement]) -> Option<String> {
    let mut result: String = written.to_owned();
    for (range, new) in candidate_edits(written, replacements).first()?.iter().rev() {
        result.replace_range(range.clone(), new);
    }
    Some(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raised(written: &str, release: &str) -> Option<String> {
        apply(written, &replacements(written, release)?)
    }

    #[test]
    fn only_the_numbers_of_a_range_change() {
        for (written, release, expected) in [
            ("v1.31.0", "1.36.9", "v1.36.9"),
            ("^2.2", "2.8.0", "^2.8.0"),
            (">=6,<8", "6.33.5", ">=6.33.5,<8"),
            (">=4.21, <5", "6.32.0", ">=6.32.0, <7"),
            ("<5.0.0,>=3.20,!=4.21.1", "6.32.0", "<7.0.0,>=6.32.0,!=4.21.1"),
            (">=1.40,<1.63", "1.81.0", ">=1.81.0,<1.82"),
            (">=1.40,<=1.62.3", "1.81.0", ">=1.81.0,<=1.81.0"),
            ("<6.32", "6.32.0", "<6.33"),
            ("~=5.26", "6.32.0", "~=6.32"),
            ("~=5.26.1", "6.32.0", "~=6.32.0"),
            ("==4.*", "6.32.0", "==6.32.*"),
            ("'~> 3.25', '>= 3.25.5'", "4.32.0", "'~> 4.32', '>= 4.32.0'"),
            ("25.x", "32.0", "32.x"),
            ("[3.21,4.0)", "4.32.0", "[4.32.0,5.0)"),
            ("1.0.0 - 1.5.0", "2.8.0", "2.8.0 - 2.8.0"),
            (r#""1.20.0"..<"1.27.0""#, "1.31.0", r#""1.31.0"..<"1.32.0""#),
            ("4.26.0-RC1", "4.32.0", "4.32.0"),
            ("v1.34.3-0.20240816073751-94ecbc261689", "1.36.9", "v1.36.9"),
            ("3.20.3-linux-x86_64.zip", "32.0", "32.0-linux-x86_64.zip"),
            ("21.12-linux-aarch_32.zip", "36.0", "36.0-linux-aarch_32.zip"),
        ] {
            assert_eq!(raised(written, release).as_deref(), Some(expected), "{written}");
        }
    }

    #[test]
    fn nothing_is_lowered_and_alternatives_are_left() {
        assert_eq!(replacements("^2.16.0", "2.8.0"), Some(Vec::new()));
        assert_eq!(replacements("^1.2.0 || ^2.0.0", "2.8.0"), None);
        assert_eq!(replacements("", "2.8.0"), None);
    }

    #[test]
    fn an_address_gets_the_number_twice_and_another_word_is_another_way() {
        let line = "get x/v25.1/protoc-25.1-osx.zip 125.1 25.1.2 loom@25.1";
        let candidates = candidate_edits(line, &replacements("25.1", "32.0").unwrap());
        assert_eq!(Vec::from_iter(candidates.iter().map(Vec::len)), [2, 1]);
    }
}
