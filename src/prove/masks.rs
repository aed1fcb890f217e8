//! Leaves out of generated code what has to differ between two spellings of a schema. The rules are in `masks.toml`.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use memchr::memmem;
use regex_lite::Regex;
use serde::Deserialize;

use super::comments::{Classifier, LineKind, Syntax, as_latin1, bare, string_length};
use crate::engine::features::GoApi;
use crate::tools::table::Tool;

/// How many lines of each side are kept to show a mismatch.
const WINDOW: usize = 40;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    generator: BTreeMap<String, ProofOptions>,
    syntax: Vec<Syntax>,
    mask: Vec<Mask>,
}

static TABLE: LazyLock<Table> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("masks.toml")).expect("a test reads the masks"));

/// The options that a proof gives a generator.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProofOptions {
    /// The one that makes it leave out the descriptor.
    pub strip: Option<String>,
    /// Those that it gets when the project gives it none.
    pub options: Vec<String>,
    /// The one for each Go API that is not its default.
    pub api_levels: BTreeMap<GoApi, String>,
}

impl ProofOptions {
    pub fn of(tools: &[&Tool]) -> &'static Self {
        static NONE: LazyLock<ProofOptions> = LazyLock::new(ProofOptions::default);
        tools.iter().find_map(|tool| TABLE.generator.get(&tool.name)).unwrap_or(&NONE)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Mask {
    /// Every tool, if there are none.
    #[serde(default)]
    tools: Vec<String>,
    /// In code.
    #[serde(default)]
    hides: Vec<Rule>,
    /// In the lines that have nothing but a comment.
    #[serde(default)]
    hides_in_comments: Vec<Rule>,
    #[cfg_attr(not(test), expect(dead_code))]
    example: Example,
}

/// What the tests hold a mask to.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(test), expect(dead_code))]
struct Example {
    /// The name of the generated file.
    file: String,
    before: String,
    /// Differs from `before` only by what the mask hides.
    after: String,
    /// Each has a real change as close to the hidden text as can be.
    changed: Vec<String>,
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
enum Rule {
    /// The quoted string after a literal, with any that `+` joins to it.
    Quoted { string_after: String },
    /// What a pattern matches from the start of a literal on, over any number of lines.
    Passage { from: String, pattern: Pattern },
    /// What a pattern matches in a line that contains a literal.
    Part { within: String, pattern: Pattern, becomes: String },
    /// A whole line that contains a literal and matches a pattern.
    Line { within: String, pattern: Pattern },
    /// A generated file that only one side has.
    File { lone_file: Pattern },
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = regex_lite::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regex::new(&text).map(Self)
    }
}

/// Where two generated files part, and the lines that count from there on.
pub struct Mismatch {
    /// In the new file, from 1.
    pub line: usize,
    pub old: Vec<String>,
    pub new: Vec<String>,
}

/// The masks for one generator.
pub struct Masks(Vec<&'static Mask>);

#[derive(Clone, Copy)]
struct Line<'t> {
    text: &'t str,
    kind: LineKind,
    /// From 1.
    number: usize,
}

impl Masks {
    pub fn of(tools: &[&Tool]) -> Self {
        let applies = |mask: &&Mask| mask.tools.is_empty() || tools.iter().any(|tool| mask.tools.contains(&tool.name));
        Self(TABLE.mask.iter().filter(applies).collect())
    }

    fn rules(&self, kind: LineKind) -> impl Iterator<Item = &'static Rule> {
        self.0.iter().flat_map(move |mask| match kind {
            LineKind::Code => mask.hides.as_slice(),
            LineKind::Comment => &mask.hides_in_comments,
            LineKind::Text => &[],
        })
    }

    /// Whether it does not count that only one side has the file `path`.
    pub fn hides_lone_file(&self, path: &str) -> bool {
        self.rules(LineKind::Code).any(|rule| matches!(rule, Rule::File { lone_file } if lone_file.0.is_match(path)))
    }

    /// Compares two versions of the file `path`. `is_echo` tells a comment that repeats one of the schemas.
    pub fn mismatch(&self, path: &str, old: &[u8], new: &[u8], is_echo: &dyn Fn(&str) -> bool) -> Option<Mismatch> {
        let syntax = TABLE.syntax.iter().find(|it| it.endings.iter().any(|ending| path.ends_with(ending)));
        let texts: [Cow<str>; 2] = match (str::from_utf8(old), str::from_utf8(new)) {
            (Ok(old), Ok(new)) => [old.into(), new.into()],
            _ => [old, new].map(|bytes| as_latin1(bytes).into()),
        };
        let texts = texts.map(|text| if syntax.is_some() { self.without_descriptor(text) } else { text });
        let [old, new]: [Vec<Line>; 2] = texts.each_ref().map(|text| lines(text, syntax));
        let (mut old, mut new): (&[Line], &[Line]) = (&old, &new);
        loop {
            // Only lines that differ are looked at closely.
            let equal = old.iter().zip(new).take_while(|(a, b)| (a.text, a.kind) == (b.text, b.kind)).count();
            (old, new) = (&old[equal..], &new[equal..]);
            match [old, new].map(|lines| lines.first().map(|line| self.kept(line, is_echo))) {
                [None, None] => return None,
                [Some(None), _] => old = &old[1..],
                [_, Some(None)] => new = &new[1..],
                [Some(a), Some(b)] if a == b && old[0].kind == new[0].kind => (old, new) = (&old[1..], &new[1..]),
                _ => break,
            }
        }
        let window = |lines: &[Line]| -> Vec<String> {
            let kept = lines.iter().filter_map(|line| self.kept(line, is_echo)).take(WINDOW).map(Cow::into_owned);
            kept.collect()
        };
        let line = new.first().or(old.first()).map_or(1, |line| line.number);
        let (mut old_lines, mut new_lines) = (window(old), window(new));
        // A comment has come to enclose the line, or has ceased to.
        if old_lines.first() == new_lines.first() {
            let side = if old[0].kind == LineKind::Code { &mut new_lines } else { &mut old_lines };
            side[0].insert_str(0, "(no code) ");
        }
        Some(Mismatch { line, old: old_lines, new: new_lines })
    }

    /// The lines keep their numbers.
    fn without_descriptor<'t>(&self, mut text: Cow<'t, str>) -> Cow<'t, str> {
        for rule in self.rules(LineKind::Code) {
            let (Rule::Quoted { string_after: from } | Rule::Passage { from, .. }) = rule else { continue };
            let (mut kept, mut rest) = (String::new(), &*text);
            while let Some(found) = memmem::find(rest.as_bytes(), from.as_bytes()) {
                let after = found + from.len();
                let (start, end) = match rule {
                    Rule::Passage { pattern, .. } => {
                        pattern.0.find(&rest[found..]).map_or((after, after), |it| (found, found + it.end()))
                    }
                    _ => (after, after + joined_strings_length(&rest[after..])),
                };
                // The line ends go first, so that what follows the descriptor stays beside what precedes it.
                let line_start = rest[..start].rfind('\n').map_or(0, |place| place + 1);
                kept.push_str(&rest[..line_start]);
                kept.extend(rest[start..end].matches('\n'));
                kept.push_str(&rest[line_start..start]);
                rest = &rest[end..];
            }
            if rest.len() < text.len() {
                text = Cow::Owned(kept + rest);
            }
        }
        text
    }

    /// What counts of a line, if anything.
    fn kept<'t>(&self, line: &Line<'t>, is_echo: &dyn Fn(&str) -> bool) -> Option<Cow<'t, str>> {
        if line.kind == LineKind::Comment && (bare(line.text).is_empty() || is_echo(bare(line.text))) {
            return None;
        }
        let mut kept = Cow::Borrowed(line.text);
        for rule in self.rules(line.kind) {
            match rule {
                Rule::Line { within, pattern } if kept.contains(within) && pattern.0.is_match(&kept) => return None,
                Rule::Part { within, pattern, becomes } if kept.contains(within) => {
                    kept = Cow::Owned(pattern.0.replace_all(&kept, becomes).into_owned());
                }
                _ => {}
            }
        }
        Some(kept)
    }
}

fn lines<'t>(text: &'t str, syntax: Option<&Syntax>) -> Vec<Line<'t>> {
    let (mut classifier, mut lines) = (Classifier::new(syntax), Vec::<Line>::new());
    for (text, number) in text.split('\n').zip(1..) {
        lines.push(Line { text, kind: classifier.kind(text), number });
    }
    lines
}

/// The length of the strings, joined by `+`, that `text` starts with after any spaces.
fn joined_strings_length(text: &str) -> usize {
    let (mut length, mut rest): (usize, &str) = (0, text.trim_start());
    while let Some(string) = string_length(rest) {
        length = text.len() - rest.len() + string;
        let Some(next) = rest[string..].trim_start().strip_prefix('+') else { break };
        rest = next.trim_start();
    }
    length
}
