//! Why a version is left to the user: what else would have to change with it, or would change by accident.

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;

use super::number::occurrences;
use crate::engine::words::pattern;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::{Location, Manifest, is_comment};

/// How many lines from a version a checksum may be, if nothing else ties the two together.
const BESIDE: usize = 4;

static DIGEST: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"[0-9a-fA-F]{64}|(?:sha256-|sha384-|sha512-|h1:)[A-Za-z0-9+/]{20}"));

/// Where a word starts inside a name in camel case.
static WORD_START: LazyLock<Regex> = LazyLock::new(|| pattern("([a-z])([A-Z])"));

/// The name at the end of a text that goes on with its value.
static NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r#"([A-Za-z_][\w.-]*)[\s"'\]:?=>,(]+[v^~\[]?$"#));

/// The end of a text that goes on with the version of a package.
static BEFORE_VERSION: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"(?i)(?:\w:|@v?|[=>~]=|version\W{1,4}|version\.ref\W+|ref\W+)[$({ ]*(?:\w+\.)*$"#));

#[derive(Clone, Debug, PartialEq)]
pub enum ReasonToLeave {
    /// These lines have a checksum that goes with the version.
    Checksum(Vec<Location>),
    /// These lines take the version for something else.
    Shared(Vec<Location>),
    /// The table has no release of the package that will do, or none that every tool here has.
    NoRelease,
    /// No number is written there: an action has a default, or only a lock file has one.
    NoNumber,
    /// No edit of the line was read back as just the new version.
    NotFollowed,
    /// The file is in another repository, or is excluded.
    NotOwn,
}

/// A version in a manifest.
pub struct VersionLine<'a> {
    pub manifest: &'a Manifest,
    pub line: usize,
    pub number: &'a str,
    /// The words, in lower case, that show a text to be about the same tool or one that is released with it.
    pub family: &'a [&'a str],
}

impl VersionLine<'_> {
    pub fn obstacle(&self, inventory: &Inventory) -> Option<ReasonToLeave> {
        let uses = self.variable().map(|name| self.uses(name, inventory)).unwrap_or_default();
        let mut checksums: Vec<Location> = self.checksums(self.manifest, self.line);
        checksums.extend(uses.iter().flat_map(|it| self.checksums(&it.manifest, it.line)));
        checksums.sort();
        checksums.dedup();
        let others: Vec<Location> =
            uses.iter().filter(|it| it.is_unrelated).map(|it| it.manifest.at_line(it.line)).collect();
        if !checksums.is_empty() {
            Some(ReasonToLeave::Checksum(checksums))
        } else if !others.is_empty() {
            Some(ReasonToLeave::Shared(others))
        } else {
            None
        }
    }

    fn is_about_the_tool(&self, text: &str) -> bool {
        let words: String = WORD_START.replace_all(text, "$1-$2").to_ascii_lowercase().replace('_', "-");
        let starts_a_word = |(start, _): (usize, &str)| !words[..start].ends_with(|it: char| it.is_ascii_alphabetic());
        self.family.iter().any(|word| words.match_indices(word).any(starts_a_word))
    }

    /// The name before the number, which may be that of a variable.
    fn variable(&self) -> Option<&str> {
        let text = self.manifest.line(self.line);
        let before = &text[..occurrences(text, self.number).next()?.start];
        Some(NAME.captures(before)?.get(1)?.as_str())
    }

    /// The lines with a checksum that are beside `line` in `manifest`, or that name the tool.
    fn checksums(&self, manifest: &Manifest, line: usize) -> Vec<Location> {
        let is_beside = |other: usize| {
            let mut between = line.min(other)..line.max(other);
            between.len() <= BESIDE && between.all(|it| !ends_statement(manifest.line(it)))
        };
        let goes_with_it = |&(number, text): &(usize, &str)| {
            let lower = text.to_ascii_lowercase();
            // The digest of an image or of a package manager is for that alone.
            let is_another_s = number != line && (text.contains("@sha256:") || text.contains("+sha"));
            let has_digest = text.len() >= 20 && DIGEST.is_match(text) && !is_another_s;
            let checks_a_file = ["sha256", "sha512"].iter().any(|it| lower.contains(it)) && !text.contains("://");
            !is_comment(text)
                && ((has_digest && is_beside(number))
                    || ((has_digest || checks_a_file) && self.is_about_the_tool(text)))
        };
        manifest.lines().filter(goes_with_it).map(|(number, _)| manifest.at_line(number)).collect()
    }

    /// The lines that refer to the variable `name`: in its own file, and in those that do not set it themselves.
    fn uses(&self, name: &str, inventory: &Inventory) -> Vec<Use> {
        let spelling = regex_lite::escape(name).replace(r"\-", "[-.]");
        let starts = r#"\$[({ ]*(?:\w+\.)*|(?i:versions|ext|env)\.|\bref\W+"#;
        let Ok(reference) = Regex::new(&format!(r"(?:{starts})({spelling})(?:[^\w-]|$)")) else { return Vec::new() };
        let Ok(assignment) = Regex::new(&format!(r#"(?m)(?:^|[\s<]){spelling}\s*[:?]?[=:>]\s*["']?v?\d"#)) else {
            return Vec::new();
        };
        let start: &str = name.split(['-', '.']).next().unwrap_or(name);
        let mut uses: Vec<Use> = Vec::new();
        for manifest in inventory.manifests().filter(|it| it.text.contains(start)) {
            let is_own_file = manifest.path == self.manifest.path;
            // A key of that name is everywhere, and is no variable for other files.
            if !is_own_file && (name == "version" || assignment.is_match(&manifest.text)) {
                continue;
            }
            let others = manifest.lines().filter(|&(line, _)| !is_own_file || line != self.line);
            for (line, text) in others.filter(|(_, text)| text.contains(start) && !is_comment(text)) {
                let Some(found) = reference.captures(text).and_then(|it| it.get(1)) else { continue };
                let mut context: String = statement(&manifest, line);
                context.replace_range(found.range(), "");
                let gives_a_version = BEFORE_VERSION.is_match(&text[..found.start()]);
                let is_unrelated =
                    !self.is_about_the_tool(&context) && (gives_a_version || !self.is_about_the_tool(name));
                uses.push(Use { manifest: Arc::clone(&manifest), line, is_unrelated });
            }
        }
        if name != "version" {
            return uses;
        }
        // If the project's own version is what a tool is given, that is not to be raised.
        if self.is_about_the_tool(&statement(self.manifest, self.line)) {
            return Vec::new();
        }
        uses.into_iter().map(|it| Use { is_unrelated: true, ..it }).collect()
    }
}

struct Use {
    manifest: Arc<Manifest>,
    line: usize,
    is_unrelated: bool,
}

fn ends_statement(line: &str) -> bool {
    matches!(line.trim().trim_end_matches(','), "" | ")" | "}")
}

/// `line`, and after it those before it that say what it is about if it only gives a version.
fn statement(manifest: &Manifest, line: usize) -> String {
    const LOOK_BACK: usize = 3;
    let gives_only_a_version = manifest.line(line).trim_start().trim_start_matches('<').get(..7);
    if !gives_only_a_version.is_some_and(|start| start.eq_ignore_ascii_case("version")) {
        return manifest.line(line).to_owned();
    }
    let before = (line.saturating_sub(LOOK_BACK).max(1)..=line).rev().map(|it| manifest.line(it));
    before.take_while(|text| !text.trim_start().starts_with("</")).collect()
}
