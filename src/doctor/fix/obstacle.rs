//! Why `doctor --fix` leaves a version to the user, and the checks for a checksum or a shared variable that an edit of
//! the version would break.

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;

use super::number::occurrences;
use crate::engine::words::pattern;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::{Location, Manifest, is_comment};

/// A checksum within this many lines of a version is taken to belong to it, even if its line does not name the tool.
const MAX_CHECKSUM_DISTANCE: usize = 4;

/// Matches a checksum: 64 hexadecimal digits, or base64 after a prefix such as `sha256-`.
static DIGEST: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"[0-9a-fA-F]{64}|(?:sha256-|sha384-|sha512-|h1:)[A-Za-z0-9+/]{20}"));

/// Matches the two letters around a word boundary in a camel-case name, such as `cV` in `protocVersion`.
static WORD_START: LazyLock<Regex> = LazyLock::new(|| pattern("([a-z])([A-Z])"));

/// Matches the text before a version number if it ends in a name, as `BUF_VERSION := ` does. Group 1 is the name.
static NAME_BEFORE_NUMBER: LazyLock<Regex> = LazyLock::new(|| pattern(r#"([A-Za-z_][\w.-]*)[\s"'\]:?=>,(]+[v^~\[]?$"#));

/// Matches the text before a variable's name if the variable gives a package's version there, as after `pkg@v${`.
static BEFORE_VERSION: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"(?i)(?:\w:|@v?|[=>~]=|version\W{1,4}|version\.ref\W+|ref\W+)[$({ ]*(?:\w+\.)*$"#));

/// Why `doctor --fix` does not raise a version itself.
#[derive(Clone, Debug, PartialEq)]
pub enum SkipReason {
    /// These lines have a checksum of the download, which would have to change with the version.
    Checksum(Vec<Location>),
    /// These lines use the version's variable for something other than the tool.
    SharedVariable(Vec<Location>),
    /// The table of releases has none that is new enough, or none that all the tools sharing the version have.
    NoRelease,
    /// The line has no version number. For example, a CI action uses its default, or only a lock file has the version.
    NoNumber,
    /// No edit of a number on the line made the manifest readers see the new version and no other change.
    NoWorkingEdit,
    /// The manifest is in another repository, or is excluded.
    ForeignFile,
}

/// The line of a manifest on which a tool's version number is written.
pub struct LineToEdit<'a> {
    pub manifest: &'a Manifest,
    pub line: usize,
    /// The version number as it is written on the line, such as `1.50.0`.
    pub number: &'a str,
    /// Lower-case words, such as `protobuf`, that show a text to be about the tool or about a tool released with it.
    pub tool_words: &'a [&'a str],
}

impl LineToEdit<'_> {
    /// Fails if a checksum goes with the version, or if something unrelated shares the version's variable.
    pub fn check_editable(&self, inventory: &Inventory) -> Result<(), SkipReason> {
        let references = self.variable_name().map(|name| self.variable_references(name, inventory)).unwrap_or_default();
        let mut checksums: Vec<Location> = self.checksum_lines(self.manifest, self.line);
        checksums.extend(references.iter().flat_map(|it| self.checksum_lines(&it.manifest, it.line)));
        checksums.sort();
        checksums.dedup();
        let unrelated: Vec<Location> =
            references.iter().filter(|it| it.is_unrelated).map(|it| it.manifest.at_line(it.line)).collect();
        if !checksums.is_empty() {
            Err(SkipReason::Checksum(checksums))
        } else if !unrelated.is_empty() {
            Err(SkipReason::SharedVariable(unrelated))
        } else {
            Ok(())
        }
    }

    /// Whether a word in `text` starts with one of the tool's words, whatever the case and the separators.
    fn is_about_the_tool(&self, text: &str) -> bool {
        let words: String = WORD_START.replace_all(text, "$1-$2").to_ascii_lowercase().replace('_', "-");
        let starts_a_word = |(start, _): (usize, &str)| !words[..start].ends_with(|it: char| it.is_ascii_alphabetic());
        self.tool_words.iter().any(|word| words.match_indices(word).any(starts_a_word))
    }

    /// Returns the name that comes before the version number on its line. The name may be that of a variable.
    fn variable_name(&self) -> Option<&str> {
        let text = self.manifest.line(self.line);
        let before = &text[..occurrences(text, self.number).next()?.start];
        Some(NAME_BEFORE_NUMBER.captures(before)?.get(1)?.as_str())
    }

    /// Finds the lines of `manifest` with a checksum that are in the same statement as `line`, or that name the tool.
    fn checksum_lines(&self, manifest: &Manifest, line: usize) -> Vec<Location> {
        let is_beside = |other: usize| {
            let mut between = line.min(other)..line.max(other);
            between.len() <= MAX_CHECKSUM_DISTANCE && between.all(|it| !ends_statement(manifest.line(it)))
        };
        let is_related_checksum = |&(number, text): &(usize, &str)| {
            let lower = text.to_ascii_lowercase();
            // The digest of a container image or of a package manager belongs only to its own line.
            let is_unrelated_digest = number != line && (text.contains("@sha256:") || text.contains("+sha"));
            let has_digest = text.len() >= 20 && DIGEST.is_match(text) && !is_unrelated_digest;
            let checks_a_file = ["sha256", "sha512"].iter().any(|it| lower.contains(it)) && !text.contains("://");
            !is_comment(text)
                && ((has_digest && is_beside(number))
                    || ((has_digest || checks_a_file) && self.is_about_the_tool(text)))
        };
        manifest.numbered_lines().filter(is_related_checksum).map(|(number, _)| manifest.at_line(number)).collect()
    }

    /// Finds the references to the variable `name`, in its own manifest and in any manifest that does not set it too.
    fn variable_references(&self, name: &str, inventory: &Inventory) -> Vec<VariableReference> {
        let spelling = regex_lite::escape(name).replace(r"\-", "[-.]");
        let starts = r#"\$[({ ]*(?:\w+\.)*|(?i:versions|ext|env)\.|\bref\W+"#;
        let Ok(reference) = Regex::new(&format!(r"(?:{starts})({spelling})(?:[^\w-]|$)")) else { return Vec::new() };
        let Ok(assignment) = Regex::new(&format!(r#"(?m)(?:^|[\s<]){spelling}\s*[:?]?[=:>]\s*["']?v?\d"#)) else {
            return Vec::new();
        };
        let start: &str = name.split(['-', '.']).next().unwrap_or(name);
        let mut references: Vec<VariableReference> = Vec::new();
        for manifest in inventory.manifests().filter(|it| it.text.contains(start)) {
            let is_own_file = manifest.path == self.manifest.path;
            // Many manifests have a key called `version`, and no other file can refer to it.
            if !is_own_file && (name == "version" || assignment.is_match(&manifest.text)) {
                continue;
            }
            let others = manifest.numbered_lines().filter(|&(line, _)| !is_own_file || line != self.line);
            for (line, text) in others.filter(|(_, text)| text.contains(start) && !is_comment(text)) {
                let Some(found) = reference.captures(text).and_then(|it| it.get(1)) else { continue };
                let mut context: String = line_with_context(&manifest, line);
                context.replace_range(found.range(), "");
                let gives_a_version = BEFORE_VERSION.is_match(&text[..found.start()]);
                let is_unrelated =
                    !self.is_about_the_tool(&context) && (gives_a_version || !self.is_about_the_tool(name));
                references.push(VariableReference { manifest: Arc::clone(&manifest), line, is_unrelated });
            }
        }
        if name != "version" {
            return references;
        }
        // A `version` that is not part of a statement about the tool is the project's own, and must not be raised.
        if self.is_about_the_tool(&line_with_context(self.manifest, self.line)) {
            return Vec::new();
        }
        references.into_iter().map(|it| VariableReference { is_unrelated: true, ..it }).collect()
    }
}

/// A line of a manifest that refers to the variable which holds a tool's version.
struct VariableReference {
    manifest: Arc<Manifest>,
    line: usize,
    /// Whether the line uses the variable for something other than the tool.
    is_unrelated: bool,
}

fn ends_statement(line: &str) -> bool {
    matches!(line.trim().trim_end_matches(','), "" | ")" | "}")
}

/// Returns the text that shows what `line` is about. That is the line itself, followed by up to three lines before it
/// if it only gives a version, as Maven's `<version>` does.
fn line_with_context(manifest: &Manifest, line: usize) -> String {
    const LOOK_BACK: usize = 3;
    let gives_only_a_version = manifest.line(line).trim_start().trim_start_matches('<').get(..7);
    if !gives_only_a_version.is_some_and(|start| start.eq_ignore_ascii_case("version")) {
        return manifest.line(line).to_owned();
    }
    let before = (line.saturating_sub(LOOK_BACK).max(1)..=line).rev().map(|it| manifest.line(it));
    before.take_while(|text| !text.trim_start().starts_with("</")).collect()
}
