//! The numbers to change in a version or a range, and where they stand in a line. Everything around them stays.

use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::engine::words::pattern;
use crate::tools::table::Version;

/// Its digits, and what marks it as a commit or as a version before a release.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?i)(\d+(?:\.\d+)*)(-0\.\d{14}-[0-9a-f]{12}|[-.]?(?:rc|alpha|beta|pre|dev|a|b)[-.]?\d+)?")
});

/// One number and what takes its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Replacement {
    pub old: String,
    pub new: String,
}

/// What a number does in a range.
#[derive(Clone, Copy, PartialEq)]
enum Bound {
    Floor,
    /// The operator lets only its last part grow, or a wildcard follows, so more parts would allow less.
    FloorOfFixedLength,
    Below,
    AtMost,
    Hole,
}

fn bound(written: &str, number: Range<usize>) -> Bound {
    let before = written[..number.start].trim_end_matches([' ', '"', '\'', 'v', 'V']);
    let ends_with_any = |ends: &[&str]| ends.iter().any(|end| before.ends_with(end));
    let ends_interval = written.starts_with(['[', '(', ']']) && before.ends_with(',');
    let has_wildcard = [".x", ".X", ".*", ".+"].iter().any(|it| written[number.end..].starts_with(it));
    if before.ends_with("!=") {
        Bound::Hole
    } else if before.ends_with('<') || (ends_interval && !written.ends_with(']')) {
        Bound::Below
    } else if ends_interval || ends_with_any(&["<=", " -", "..."]) {
        Bound::AtMost
    } else if has_wildcard || ends_with_any(&["~>", "~="]) {
        Bound::FloorOfFixedLength
    } else {
        Bound::Floor
    }
}

/// `release` without its last zeros, down to as many parts as `old` has.
fn as_short_as(release: &Version, old: &Version) -> Version {
    let mut parts: Vec<u64> = release.parts().to_vec();
    while parts.len() > old.parts().len() && parts.last() == Some(&0) {
        parts.pop();
    }
    Version::new(parts)
}

/// The first bound above `release` that is as coarse as `old`: for 6.32.0, `<5` becomes `<7` and `<4.26` becomes `<6.33`.
fn next_bound(release: &Version, old: &Version) -> Version {
    let last = old.parts().iter().rposition(|&part| part != 0).unwrap_or(0);
    let part = |index: usize| {
        let own = release.parts().get(index).copied().unwrap_or(0);
        if index > last { 0 } else { own + u64::from(index == last) }
    };
    Version::new((0..old.parts().len()).map(part).collect::<Vec<u64>>())
}

/// What makes `written` start from `release`, and allow it. `None` if it lists alternatives, or has no number.
pub fn replacements(written: &str, release: &str) -> Option<Vec<Replacement>> {
    let wanted: Version = Version::parse(release)?;
    if written.contains('|') || written.contains(" or ") || !NUMBER.is_match(written) {
        return None;
    }
    let mut found: Vec<Replacement> = Vec::new();
    for (index, captures) in NUMBER.captures_iter(written).enumerate() {
        let (whole, old) = (captures.get(0)?, Version::parse(&captures[1])?);
        // A number further on without an operator is part of a file's name, such as the 64 of an architecture.
        let has_operator = written[..whole.start()].trim_end_matches([' ', 'v']).ends_with(['=', '>', '~', '^']);
        let is_too_old = (index == 0 || has_operator) && (old < wanted || (old == wanted && captures.get(2).is_some()));
        let new: String = match bound(written, whole.range()) {
            Bound::Floor if is_too_old => release.to_owned(),
            Bound::FloorOfFixedLength if is_too_old => as_short_as(&wanted, &old).to_string(),
            Bound::Below if old <= wanted => next_bound(&wanted, &old).to_string(),
            Bound::AtMost if old < wanted => release.to_owned(),
            _ => continue,
        };
        found.push(Replacement { old: whole.as_str().to_owned(), new });
    }
    Some(found)
}

/// The places where `number` stands in `text`, and is not just part of a longer one.
pub fn occurrences<'a>(text: &'a str, number: &'a str) -> impl Iterator<Item = Range<usize>> + 'a {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let stands_alone = move |place: &Range<usize>| {
        let (before, after) = (&text[..place.start], &text[place.end..]);
        !before.strip_suffix('.').unwrap_or(before).ends_with(is_digit)
            && !after.strip_prefix('.').unwrap_or(after).starts_with(is_digit)
    };
    text.match_indices(number).map(|(start, found)| start..start + found.len()).filter(stands_alone)
}

/// A place in a text, and what goes there.
pub type Change = (Range<usize>, String);

/// Each way to make `replacements` in `line`. An address that has the first number twice gets it twice.
pub fn ways(line: &str, replacements: &[Replacement]) -> Vec<Vec<Change>> {
    let Some((first, rest)) = replacements.split_first() else { return Vec::new() };
    let places: Vec<Range<usize>> = occurrences(line, &first.old).collect();
    let is_one_word =
        |a: &Range<usize>, b: &Range<usize>| !line[a.end..b.start].contains([' ', '\t', '"', '\'', ',', '<']);
    let way = |word: &[Range<usize>]| {
        let mut changes: Vec<Change> = word.iter().map(|place| (place.clone(), first.new.clone())).collect();
        for next in rest {
            let after: usize = changes.last().map_or(0, |(place, _)| place.end);
            let place = occurrences(line, &next.old).find(|place| place.start >= after)?;
            changes.push((place, next.new.clone()));
        }
        Some(changes)
    };
    places.chunk_by(is_one_word).filter_map(way).collect()
}

/// `written` after `replacements`, if they can be made in it.
pub fn replaced(written: &str, replacements: &[Replacement]) -> Option<String> {
    let mut result: String = written.to_owned();
    for (place, new) in ways(written, replacements).first()?.iter().rev() {
        result.replace_range(place.clone(), new);
    }
    Some(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raised(written: &str, release: &str) -> Option<String> {
        replaced(written, &replacements(written, release)?)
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
        let ways = ways(line, &replacements("25.1", "32.0").unwrap());
        assert_eq!(Vec::from_iter(ways.iter().map(Vec::len)), [2, 1]);
    }
}
