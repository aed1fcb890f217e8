//! The manifests in which a pattern finds each tool. The patterns are in `patterns.toml`.

use std::ops::Range as Bytes;
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock};

use regex_lite::{Captures, Regex};
use serde::Deserialize;

use super::constants;
use super::evidence::Evidence;
use super::locks::Lock;
use super::manifest::Manifest;
use super::mention::{Mention, Role, Supplier};
use super::packages::python_name;
use super::repository::Repository;
use super::requirement::Requirement;
use crate::engine::words::pattern;
use crate::tools::table::{Ecosystem, Notation};

#[derive(Deserialize)]
struct Table {
    format: Vec<Format>,
}

static TABLE: LazyLock<Table> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("patterns.toml")).expect("a test reads the patterns"));

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Format {
    /// Globs for the ends of paths.
    pub files: Vec<String>,
    /// What starts a comment, at the start of a line or after a space.
    comment: Option<String>,
    /// The parts of the file to search, if not all.
    within: Option<Pattern>,
    /// The parts whose entries replace the others for the same package.
    overrides_within: Option<Pattern>,
    /// The parts not to search.
    except: Option<Pattern>,
    /// The name of its lock file.
    lock: Option<String>,
    /// In a folder of this name, it speaks for the folder above.
    speaks_for_parent_of: Option<String>,
    #[serde(default)]
    supplier: Supplier,
    /// Whether a version may be a constant of the same file, in the group `constant`.
    #[serde(default)]
    has_constants: bool,
    find: Vec<Find>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Find {
    /// With the groups `name`, perhaps `group` before it, and `version`.
    pattern: Pattern,
    /// The package, where the pattern has no group for it.
    name: Option<String>,
    ecosystem: Ecosystem,
    /// Plain, if there is none.
    notation: Option<Notation>,
    role: Role,
}

/// Compiled when it is first needed, since a repository has few of these formats.
#[derive(Deserialize)]
#[serde(from = "String")]
struct Pattern(String, OnceLock<Regex>);

impl From<String> for Pattern {
    fn from(text: String) -> Self {
        Self(text, OnceLock::new())
    }
}

impl Pattern {
    fn regex(&self) -> &Regex {
        self.1.get_or_init(|| pattern(&self.0))
    }

    fn regions(&self, text: &str) -> Vec<Bytes<usize>> {
        self.regex().find_iter(text).map(|found| found.range()).collect()
    }
}

impl Format {
    pub fn all() -> &'static [Self] {
        &TABLE.format
    }

    pub fn read(&self, manifest: &Manifest, repository: &Repository) -> Evidence {
        let code = self.code(&manifest.text);
        let regions = self.within.as_ref().map_or_else(|| Vec::from_iter(Some(0..code.len())), |it| it.regions(&code));
        let mut mentions = self.search(manifest, &code, &regions);
        if let Some(pattern) = &self.overrides_within {
            let overrides = self.search(manifest, &code, &pattern.regions(&code));
            mentions.retain(|mention| overrides.iter().all(|it| it.name != mention.name));
            mentions.extend(overrides);
        }
        if let Some(lock) = self.lock.as_deref().and_then(|name| Lock::above(manifest.folder(), &[name], repository)) {
            lock.settle(&mut mentions, self.find[0].ecosystem, &manifest.at_line(1));
        }
        let folder = manifest.folder();
        let is_inner = self.speaks_for_parent_of.as_ref().is_some_and(|name| folder.ends_with(name));
        let home: Arc<Path> = if is_inner { folder.parent().unwrap_or(folder) } else { folder }.into();
        mentions.into_iter().map(|it| Mention { supplier: self.supplier, home: Arc::clone(&home), ..it }).collect()
    }

    /// `text` with spaces in place of its comments and of the parts not to search.
    fn code(&self, text: &str) -> String {
        let mut code = String::with_capacity(text.len());
        for line in text.split_inclusive('\n') {
            let content = line.trim_end_matches(['\r', '\n']);
            let starts_word = |offset: &usize| content[..*offset].chars().next_back().is_none_or(char::is_whitespace);
            let comment =
                self.comment.as_ref().and_then(|mark| content.match_indices(mark).map(|it| it.0).find(starts_word));
            let kept = comment.unwrap_or(content.len());
            code.extend([&content[..kept], &" ".repeat(content.len() - kept), &line[content.len()..]]);
        }
        let Some(except) = &self.except else { return code };
        except.regex().replace_all(&code, |found: &Captures| " ".repeat(found[0].len())).into_owned()
    }

    fn search(&self, manifest: &Manifest, code: &str, regions: &[Bytes<usize>]) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        for (find, region) in self.find.iter().flat_map(|find| regions.iter().map(move |region| (find, region))) {
            for found in find.pattern.regex().captures_iter(&code[region.clone()]) {
                let Some(mention) = find.mention(&found, manifest, region.start) else { continue };
                let notation = find.notation.unwrap_or(Notation::Plain);
                let version = match (found.name("version"), found.name("constant")) {
                    (Some(written), _) => {
                        let at = manifest.at(region.start + written.start() + first_digit(written.as_str()));
                        Requirement::parse(notation, written.as_str().trim_start_matches([',', ' ']), at)
                    }
                    (None, Some(name)) if self.has_constants => {
                        constants::of(manifest).version(notation, &constants::reference(name.as_str()), &mention.at)
                    }
                    _ => None,
                };
                mentions.push(mention.with_version(version));
            }
        }
        mentions
    }
}

/// Where the number in a range starts, which may be on a later line than the range.
fn first_digit(range: &str) -> usize {
    range.find(|letter: char| letter.is_ascii_digit()).unwrap_or(0)
}

impl Find {
    /// Without its version. `found` is in the part of `manifest` that starts at `offset`.
    fn mention(&self, found: &Captures, manifest: &Manifest, offset: usize) -> Option<Mention> {
        let at = manifest.at(offset + found.name("name").or(found.name("version")).or(found.get(0))?.start());
        let name: &str = self.name.as_deref().or(found.name("name").map(|it| it.as_str()))?;
        let mention = match (self.ecosystem, found.name("group")) {
            (Ecosystem::Plugin, _) => Mention::of_plugin(name, at),
            (Ecosystem::Pypi, _) => Mention::of_package(self.role, self.ecosystem, &python_name(name), at)?,
            (_, Some(group)) => {
                Mention::of_package(self.role, self.ecosystem, &format!("{}:{name}", group.as_str()), at)?
            }
            (_, None) => Mention::of_package(self.role, self.ecosystem, name, at)?,
        };
        if mention.is_launcher() { None } else { Some(mention) }
    }
}

#[cfg(test)]
mod tests;
