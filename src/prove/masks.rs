//! Leaves out of generated code what has to differ between two spellings of a schema. The rules are in `masks.toml`.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use memchr::memmem;
use regex_lite::Regex;
use rustc_hash::FxHashSet;
use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::features::GoApi;
use crate::syntax::Document;
use crate::toolchain::Tool;

/// How many lines of each side are kept to show a mismatch.
const WINDOW: usize = 40;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    generator: BTreeMap<String, ProofOptions>,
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
    /// Those that it gets when no template gives it any.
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
    hides: Vec<Rule>,
    #[cfg_attr(not(test), expect(dead_code))]
    example: Example,
}

/// What the tests hold a mask to.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(test), expect(dead_code))]
struct Example {
    before: String,
    /// Differs from `before` only by what the mask hides.
    after: String,
    /// Each has a real change as close to the hidden text as can be.
    changed: Vec<String>,
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
enum Rule {
    /// The text from the start of one literal to the end of another.
    Stretch { from: String, to: String },
    /// The text from the start of a literal to the end of so many lines after it.
    Lines { from: String, lines: usize },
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

/// The rules for one generator.
pub struct Masks(Vec<&'static Rule>);

impl Masks {
    pub fn of(tools: &[&Tool]) -> Self {
        let applies = |mask: &&Mask| mask.tools.is_empty() || tools.iter().any(|tool| mask.tools.contains(&tool.name));
        Self(TABLE.mask.iter().filter(applies).flat_map(|mask| &mask.hides).collect())
    }

    /// Whether it does not count that only one side has the file `path`.
    pub fn hides_lone_file(&self, path: &str) -> bool {
        self.0.iter().any(|rule| matches!(rule, Rule::File { lone_file } if lone_file.0.is_match(path)))
    }

    /// `is_echo` tells a comment that repeats one of the schemas. Only lines that differ are looked at closely.
    pub fn mismatch(&self, old: &[u8], new: &[u8], is_echo: &dyn Fn(&str) -> bool) -> Option<Mismatch> {
        let texts = [old, new].map(|bytes| self.without_stretches(as_text(bytes)));
        let [mut old, mut new] = texts.each_ref().map(|text| text.split('\n').zip(1..).peekable());
        loop {
            while old.next_if(|(line, _)| new.next_if(|(other, _)| other == line).is_some()).is_some() {}
            let [kept_old, kept_new] = [old.peek(), new.peek()].map(|it| it.map(|(line, _)| self.kept(line, is_echo)));
            match (kept_old, kept_new) {
                (None, None) => return None,
                (Some(None), _) => drop(old.next()),
                (_, Some(None)) => drop(new.next()),
                (a, b) if a == b => drop((old.next(), new.next())),
                _ => break,
            }
        }
        let line = new.peek().or(old.peek()).map_or(1, |(_, number)| *number);
        let window = |lines: &mut dyn Iterator<Item = (&str, usize)>| -> Vec<String> {
            lines.filter_map(|(line, _)| self.kept(line, is_echo)).take(WINDOW).map(Cow::into_owned).collect()
        };
        Some(Mismatch { line, old: window(&mut old), new: window(&mut new) })
    }

    /// The lines keep their numbers.
    fn without_stretches<'t>(&self, mut text: Cow<'t, str>) -> Cow<'t, str> {
        for rule in &self.0 {
            let (from, to, times) = match rule {
                Rule::Stretch { from, to } => (from, to.as_str(), 1),
                Rule::Lines { from, lines } => (from, "\n", *lines),
                _ => continue,
            };
            let (mut kept, mut rest) = (String::new(), &*text);
            while let Some(start) = memmem::find(rest.as_bytes(), from.as_bytes()) {
                let inside = start + from.len();
                let Some(last) = memmem::find_iter(&rest.as_bytes()[inside..], to).nth(times - 1) else { break };
                let end = inside + last + to.len();
                kept.extend([&rest[..start]].into_iter().chain(rest[start..end].matches('\n')));
                rest = &rest[end..];
            }
            if rest.len() < text.len() {
                text = Cow::Owned(kept + rest);
            }
        }
        text
    }

    /// What counts of a line, if anything.
    fn kept<'t>(&self, line: &'t str, is_echo: &dyn Fn(&str) -> bool) -> Option<Cow<'t, str>> {
        if line.trim().is_empty() {
            return None;
        }
        let mut kept = Cow::Borrowed(line);
        for rule in &self.0 {
            match rule {
                Rule::Line { within, pattern } if kept.contains(within) && pattern.0.is_match(&kept) => return None,
                Rule::Part { within, pattern, becomes } if kept.contains(within) => {
                    kept = Cow::Owned(pattern.0.replace_all(&kept, becomes).into_owned());
                }
                _ => {}
            }
        }
        let is_hidden = comment_text(line).is_some_and(|text| text.is_empty() || is_echo(text));
        (!is_hidden).then_some(kept)
    }
}

/// Text that is not UTF-8 is read a character a byte, so that no two bytes look alike.
fn as_text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

/// What a line says, if it is a comment in one of the usual styles. `#define` and `*pointer` are code.
fn comment_text(line: &str) -> Option<&str> {
    let line = line.trim();
    let is_marked = line.starts_with("//") || line.starts_with("/*") || line == "*/";
    let is_spaced = matches!(line.split_whitespace().next(), Some("*" | "#"));
    (is_marked || is_spaced).then(|| bare(line.strip_prefix('#').unwrap_or(line)))
}

/// A line of a comment without its marks.
fn bare(line: &str) -> &str {
    line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '/' | '*'))
}

/// The lines of the comments in some schemas.
pub struct Echoes(FxHashSet<u64>);

impl Echoes {
    pub fn of(schemas: impl Iterator<Item = Vec<u8>>) -> Self {
        let mut lines: FxHashSet<u64> = FxHashSet::default();
        for document in schemas.filter_map(|text| Document::parse(text).ok()) {
            for comment in document.outline.comments.iter().map(|span| as_text(&document.text[span.range()])) {
                lines.extend(comment.lines().map(|line| xxh3_64(bare(line).as_bytes())));
            }
        }
        Self(lines)
    }

    pub fn has(&self, text: &str) -> bool {
        self.0.contains(&xxh3_64(text.as_bytes()))
    }
}
