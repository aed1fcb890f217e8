//! Finds the first real difference between two versions of a generated file.
//!
//! Some generated text differs between any two spellings of a schema: the embedded descriptor, comments copied from the
//! schema, and imports of feature files. A *mask* hides such text from the comparison. The masks are in `masks.toml`,
//! which also says which feature files each runtime has.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use memchr::memmem;
use regex_lite::Regex;
use rustc_hash::FxHashSet;
use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::features::GoApi;
use crate::engine::syntax::Document;
use crate::tools::table::Tool;

/// How many lines of each file are kept from a mismatch on, to make a diff from.
const MISMATCH_LINES: usize = 40;

/// The contents of `masks.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MasksFile {
    /// The options for each generator, by its name in the table of tools, such as `protoc --cpp_out`.
    generator: BTreeMap<String, GeneratorDefaults>,
    syntax: Vec<CommentSyntax>,
    mask: Vec<Mask>,
    feature_reference: Vec<FeatureReference>,
}

static MASKS_FILE: LazyLock<MasksFile> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("masks.toml")).expect("a test reads the masks"));

/// The options that a proof adds to a known generator, from `masks.toml`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GeneratorDefaults {
    /// The option that makes the generator leave the embedded descriptor out of its code.
    pub strip: Option<String>,
    /// The options to use if the project gives the generator none.
    pub options: Vec<String>,
    /// The option that selects each Go API level other than the generator's default.
    pub api_levels: BTreeMap<GoApi, String>,
}

impl GeneratorDefaults {
    /// Returns the options of the first of `tools` that `masks.toml` lists, or no options.
    pub fn for_tools(tools: &[&Tool]) -> &'static Self {
        static NONE: LazyLock<GeneratorDefaults> = LazyLock::new(GeneratorDefaults::default);
        tools.iter().find_map(|tool| MASKS_FILE.generator.get(&tool.name)).unwrap_or(&NONE)
    }
}

/// The names of protoc's feature files, without their folder and `.proto`.
const FEATURE_FILE_STEMS: [&str; 4] = ["cpp_features", "java_features", "go_features", "c_sharp_features"];

/// How the code of some generators refers to an imported feature file, and for which of those the runtime has code.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeatureReference {
    /// The names of the generators in the table of tools.
    tools: Vec<String>,
    /// The name of the library that the generated code needs, such as `protobuf-java`.
    pub runtime: String,
    /// Matches a reference to a feature file. The first group is the file's language, as in `CSharp` or `c_sharp`.
    pattern: MaskPattern,
    /// The feature files whose code the runtime has, each named as in `java_features`.
    runtime_has: Vec<String>,
}

impl FeatureReference {
    /// Returns the entry of `masks.toml` for any of `tools`, if there is one.
    pub fn for_tools(tools: &[&Tool]) -> Option<&'static Self> {
        MASKS_FILE.feature_reference.iter().find(|it| tools.iter().any(|tool| it.tools.contains(&tool.name)))
    }

    /// Returns the feature files that `code` refers to and the runtime lacks, each named as in `go_features`.
    pub fn missing_in(&self, code: &str) -> BTreeSet<&'static str> {
        let stem_of = |language: &str| {
            let wanted: String = language.to_lowercase().replace('_', "") + "features";
            FEATURE_FILE_STEMS.into_iter().find(|stem| stem.replace('_', "") == wanted)
        };
        let lines = code.lines().filter(|line| line.contains("features") || line.contains("Features"));
        let stems =
            lines.flat_map(|line| self.pattern.0.captures_iter(line)).filter_map(|it| stem_of(it.get(1)?.as_str()));
        stems.filter(|stem| !self.runtime_has.iter().any(|it| it == stem)).collect()
    }
}

/// Rules that hide one expected difference in generated code, such as the embedded descriptor.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Mask {
    /// The names of the generators that the mask applies to. If empty, it applies to all.
    #[serde(default)]
    tools: Vec<String>,
    /// The rules for lines of code, and for whole files.
    #[serde(default)]
    hides: Vec<MaskRule>,
    /// The rules for lines that hold nothing but a comment.
    #[serde(default)]
    hides_in_comments: Vec<MaskRule>,
    #[cfg_attr(not(test), expect(dead_code))]
    example: MaskExample,
}

/// Sample generated code, with which the tests check that a mask hides enough and not too much.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(test), expect(dead_code))]
struct MaskExample {
    /// The name of the generated file.
    file: String,
    /// The code generated from the old schema.
    before: String,
    /// The code generated from the new schema, which differs from `before` only by what the mask hides.
    after: String,
    /// Variants of the code that the mask must not hide, each with a real change close to the hidden text.
    changed: Vec<String>,
}

/// One kind of text that a mask hides in generated code.
#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
enum MaskRule {
    /// Hides the quoted string that follows the text `string_after`, and any strings that `+` joins to it.
    Quoted { string_after: String },
    /// Hides what `pattern` matches from the start of the text `from` on, over any number of lines.
    Passage { from: String, pattern: MaskPattern },
    /// In a line that contains the text `within`, replaces each match of `pattern` with `becomes`.
    Part { within: String, pattern: MaskPattern, becomes: String },
    /// Hides a whole line that contains the text `within` and matches `pattern`.
    Line { within: String, pattern: MaskPattern },
    /// Hides a generated file whose path matches `lone_file`, if it exists on one side only.
    File { lone_file: MaskPattern },
}

/// A regular expression that is compiled when `masks.toml` is read.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct MaskPattern(Regex);

impl TryFrom<String> for MaskPattern {
    type Error = regex_lite::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regex::new(&text).map(Self)
    }
}

/// The first real difference between two versions of a generated file, with the unmasked lines from there on.
pub struct Mismatch {
    /// The number of the first differing line in the new file, counted from 1.
    pub line: usize,
    pub old: Vec<String>,
    pub new: Vec<String>,
}

/// The masks that apply to the code of one generator.
pub struct Masks(Vec<&'static Mask>);

/// One line of a generated file.
#[derive(Clone, Copy)]
struct GeneratedLine<'t> {
    text: &'t str,
    kind: LineKind,
    /// The line's number in its file, counted from 1.
    number: usize,
}

impl Masks {
    /// Selects the masks for any of `tools`, and those that apply to every generator.
    pub fn for_tools(tools: &[&Tool]) -> Self {
        let applies = |mask: &&Mask| mask.tools.is_empty() || tools.iter().any(|tool| mask.tools.contains(&tool.name));
        Self(MASKS_FILE.mask.iter().filter(applies).collect())
    }

    fn rules(&self, kind: LineKind) -> impl Iterator<Item = &'static MaskRule> {
        self.0.iter().flat_map(move |mask| match kind {
            LineKind::Code => mask.hides.as_slice(),
            LineKind::Comment => &mask.hides_in_comments,
            LineKind::Text => &[],
        })
    }

    /// Whether it is harmless that the generated file `path` exists only before or only after the change.
    pub fn hides_lone_file(&self, path: &str) -> bool {
        self.rules(LineKind::Code)
            .any(|rule| matches!(rule, MaskRule::File { lone_file } if lone_file.0.is_match(path)))
    }

    /// Compares two versions of the generated file `path`, apart from what the masks hide. `is_schema_comment` says
    /// whether the text of a comment line was copied from a schema; such lines are ignored.
    pub fn first_mismatch(
        &self,
        path: &str,
        old: &[u8],
        new: &[u8],
        is_schema_comment: &dyn Fn(&str) -> bool,
    ) -> Option<Mismatch> {
        let syntax = MASKS_FILE.syntax.iter().find(|it| it.endings.iter().any(|ending| path.ends_with(ending)));
        let texts: [Cow<str>; 2] = match (str::from_utf8(old), str::from_utf8(new)) {
            (Ok(old), Ok(new)) => [old.into(), new.into()],
            _ => [old, new].map(|bytes| as_latin1(bytes).into()),
        };
        let texts = texts.map(|text| if syntax.is_some() { self.without_descriptor(text) } else { text });
        let [old, new]: [Vec<GeneratedLine>; 2] = texts.each_ref().map(|text| classify_lines(text, syntax));
        let (mut old, mut new): (&[GeneratedLine], &[GeneratedLine]) = (&old, &new);
        loop {
            // The masks are applied only to lines that differ, since patterns are slow.
            let equal = old.iter().zip(new).take_while(|(a, b)| (a.text, a.kind) == (b.text, b.kind)).count();
            (old, new) = (&old[equal..], &new[equal..]);
            match [old, new].map(|lines| lines.first().map(|line| self.unmasked(line, is_schema_comment))) {
                [None, None] => return None,
                [Some(None), _] => old = &old[1..],
                [_, Some(None)] => new = &new[1..],
                [Some(a), Some(b)] if a == b && old[0].kind == new[0].kind => (old, new) = (&old[1..], &new[1..]),
                _ => break,
            }
        }
        let window = |lines: &[GeneratedLine]| -> Vec<String> {
            let kept = lines
                .iter()
                .filter_map(|line| self.unmasked(line, is_schema_comment))
                .take(MISMATCH_LINES)
                .map(Cow::into_owned);
            kept.collect()
        };
        let line = new.first().or(old.first()).map_or(1, |line| line.number);
        let (mut old_lines, mut new_lines) = (window(old), window(new));
        // Equal text differs only if a comment or a string encloses it on one side, so say which side.
        if old_lines.first() == new_lines.first() {
            let side = if old[0].kind == LineKind::Code { &mut new_lines } else { &mut old_lines };
            side[0].insert_str(0, "(no code) ");
        }
        Some(Mismatch { line, old: old_lines, new: new_lines })
    }

    /// Removes the text that `Quoted` and `Passage` rules hide, chiefly the embedded descriptor. Line numbers are kept.
    fn without_descriptor<'t>(&self, mut text: Cow<'t, str>) -> Cow<'t, str> {
        for rule in self.rules(LineKind::Code) {
            let (MaskRule::Quoted { string_after: from } | MaskRule::Passage { from, .. }) = rule else { continue };
            let (mut kept, mut rest) = (String::new(), &*text);
            while let Some(found) = memmem::find(rest.as_bytes(), from.as_bytes()) {
                let after = found + from.len();
                let (start, end) = match rule {
                    MaskRule::Passage { pattern, .. } => {
                        pattern.0.find(&rest[found..]).map_or((after, after), |it| (found, found + it.end()))
                    }
                    _ => (after, after + joined_strings_length(&rest[after..])),
                };
                // The line ends go first, so that what follows the descriptor stays beside what precedes it.
                let line_start = rest[..start].rfind('\n').map_or(0, |index| index + 1);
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

    /// Returns the text of `line` after the masks have been applied, or `None` if the whole line is hidden.
    fn unmasked<'t>(&self, line: &GeneratedLine<'t>, is_schema_comment: &dyn Fn(&str) -> bool) -> Option<Cow<'t, str>> {
        if line.kind == LineKind::Comment
            && (comment_text(line.text).is_empty() || is_schema_comment(comment_text(line.text)))
        {
            return None;
        }
        let mut kept = Cow::Borrowed(line.text);
        for rule in self.rules(line.kind) {
            match rule {
                MaskRule::Line { within, pattern } if kept.contains(within) && pattern.0.is_match(&kept) => {
                    return None;
                }
                MaskRule::Part { within, pattern, becomes } if kept.contains(within) => {
                    kept = Cow::Owned(pattern.0.replace_all(&kept, becomes).into_owned());
                }
                _ => {}
            }
        }
        Some(kept)
    }
}

/// Splits a generated file into lines, and tells code from comments. `syntax` is `None` for an unknown language.
fn classify_lines<'t>(text: &'t str, syntax: Option<&CommentSyntax>) -> Vec<GeneratedLine<'t>> {
    let (mut classifier, mut lines) = (LineClassifier::new(syntax), Vec::<GeneratedLine>::new());
    for (text, number) in text.split('\n').zip(1..) {
        lines.push(GeneratedLine { text, kind: classifier.kind(text), number });
    }
    lines
}

/// Returns the length in bytes of the quoted strings, joined by `+`, that `text` starts with after any spaces.
fn joined_strings_length(text: &str) -> usize {
    let (mut length, mut rest): (usize, &str) = (0, text.trim_start());
    while let Some(string) = string_length(rest) {
        length = text.len() - rest.len() + string;
        let Some(next) = rest[string..].trim_start().strip_prefix('+') else { break };
        rest = next.trim_start();
    }
    length
}

/// How the generated files of some languages write comments and multi-line strings.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CommentSyntax {
    /// The endings of the file names that have this syntax, such as `.java`.
    endings: Vec<String>,
    /// The marks that start a line comment, such as `//` or `#`.
    marks: Vec<String>,
    /// Whether the language has `/* */` comments.
    #[serde(default)]
    blocks: bool,
    /// The delimiters of strings that may span several lines, such as `"""`.
    #[serde(default)]
    long_strings: Vec<String>,
}

/// What a line of a generated file holds, which decides the mask rules that apply to it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum LineKind {
    /// The line holds code, and perhaps a comment as well.
    Code,
    /// The line holds only a comment, or is blank.
    Comment,
    /// The line starts inside a string, or its file is in no known language. No rule for lines applies to it.
    Text,
}

/// The construct of a generated file that is still open at the current position.
#[derive(Clone, Copy)]
enum LexerState<'a> {
    Code,
    /// Inside a `/* */` comment.
    Block,
    /// Inside a multi-line string, which this delimiter ends.
    LongString(&'a str),
}

/// Tells code from comments in a generated file. It has to be given the file's lines in order.
struct LineClassifier<'a> {
    syntax: Option<&'a CommentSyntax>,
    state: LexerState<'a>,
}

impl<'a> LineClassifier<'a> {
    fn new(syntax: Option<&'a CommentSyntax>) -> Self {
        Self { syntax, state: LexerState::Code }
    }

    fn kind(&mut self, line: &str) -> LineKind {
        let Some(syntax) = self.syntax else { return LineKind::Text };
        let mut kind = if matches!(self.state, LexerState::LongString(_)) { LineKind::Text } else { LineKind::Comment };
        let mut rest: &str = line;
        loop {
            let end: &str = match self.state {
                LexerState::Block => "*/",
                LexerState::LongString(end) => end,
                LexerState::Code => "",
            };
            let Some((_, after)) = rest.split_once(end) else { return kind };
            (rest, self.state) = (after.trim_start(), LexerState::Code);
            if rest.is_empty() || syntax.marks.iter().any(|mark| rest.starts_with(mark)) {
                return kind;
            }
            if syntax.blocks && rest.starts_with("/*") {
                (rest, self.state) = (&rest[2..], LexerState::Block);
                continue;
            }
            if kind == LineKind::Comment {
                kind = LineKind::Code;
            }
            if let Some(start) = syntax.long_strings.iter().find(|start| rest.starts_with(*start)) {
                (rest, self.state) = (&rest[start.len()..], LexerState::LongString(start));
            } else if let Some(length) = string_length(rest) {
                rest = &rest[length..];
            } else {
                let next = rest.bytes().skip(1).position(|byte| matches!(byte, b'"' | b'\'' | b'`' | b'/' | b'#'));
                rest = next.map_or("", |index| &rest[index + 1..]);
            }
        }
    }
}

/// Returns the length in bytes of the quoted string that `text` starts with, if the string has a closing quote.
fn string_length(text: &str) -> Option<usize> {
    let bytes: &[u8] = text.as_bytes();
    let quote @ (b'"' | b'\'') = *bytes.first()? else { return None };
    let mut index: usize = 1;
    loop {
        index += memchr::memchr2(quote, b'\\', bytes.get(index..)?)?;
        if bytes[index] == quote {
            return Some(index + 1);
        }
        index += 2;
    }
}

/// Decodes each byte as one character, so that different bytes stay different even if they are not UTF-8.
fn as_latin1(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| char::from(byte)).collect()
}

/// Returns a comment line without the white space and the marks `/`, `*` and `#` around its text.
fn comment_text(line: &str) -> &str {
    line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '/' | '*' | '#'))
}

/// The hashed text of each comment line in some schemas, to recognise the comments that a generator copied.
pub struct SchemaComments(FxHashSet<u64>);

impl SchemaComments {
    /// Gathers the comments from the texts of `schemas`, skipping any schema that does not parse.
    pub fn collect(schemas: impl Iterator<Item = Vec<u8>>) -> Self {
        let mut lines: FxHashSet<u64> = FxHashSet::default();
        for document in schemas.filter_map(|text| Document::parse(text).ok()) {
            for bytes in document.outline.comments.iter().map(|span| &document.text[span.range()]) {
                let comment: String = str::from_utf8(bytes).map_or_else(|_| as_latin1(bytes), str::to_owned);
                lines.extend(comment.lines().map(|line| xxh3_64(comment_text(line).as_bytes())));
            }
        }
        Self(lines)
    }

    pub fn contains(&self, text: &str) -> bool {
        self.0.contains(&xxh3_64(text.as_bytes()))
    }
}
