//! Gradle's build scripts in Groovy and Kotlin. They are programs, so only the common forms are read.

mod catalog;
#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;

use super::artifacts;
use super::constants::{self, without_comments};
use super::evidence::Evidence;
use super::manifest::{Location, Manifest, Unread};
use super::mention::{Mention, Role, Supplier};
use super::repository::Repository;
use super::variables::Variables;
use crate::engine::features::Language;
use crate::engine::words::pattern;
use crate::tools::table::{Ecosystem, Notation, Tool};
use catalog::Catalog;

/// The files in a folder that set constants for the builds in it and below it.
const SHARED: &[&str] = &[
    "build.gradle",
    "build.gradle.kts",
    "dependencies.gradle",
    "versions.gradle",
    "gradle/dependencies.gradle",
    "gradle/versions.gradle",
    "buildSrc/src/main/kotlin/Versions.kt",
    "buildSrc/src/main/kotlin/Dependencies.kt",
];

static COORDINATES: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"["']([\w.-]+:[\w.-]+(?::(?:\$\{[^}]*\}|[^"'\s])*)?)["'](?:\s*\+\s*([\w.]+))?"#));
static NAMED_PARTS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"group\s*[:=]\s*["']([\w.-]+)["'],\s*name\s*[:=]\s*["']([\w.-]+)["'](?:,\s*version\s*[:=]\s*([^,)\s]+))?"#,
    )
});
static PLUGIN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"\b(?:id|plugin\s*[:=])\s*\(?\s*["']([\w-]+\.[\w.-]+)["']\s*\)?(?:[ .]*version[ (]*([^\s)]+))?"#)
});
static ARTIFACT: LazyLock<Regex> = LazyLock::new(|| pattern(r"\bartifact\s*="));
static ALIAS: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(?:libs|libraries)\.([\w.]+)"));
static SOURCE_FOLDER: LazyLock<Regex> = LazyLock::new(|| pattern(r#"\bsrcDirs?\b[^"'\n]*["']([^"'\n]+)["']"#));

struct BuildScript<'a> {
    manifest: &'a Manifest,
    /// The script with spaces in place of its comments.
    code: String,
    variables: Variables,
    catalog: Arc<Catalog>,
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let catalog = repository.above(manifest.folder(), &["gradle/libs.versions.toml"]).next();
    let catalog: Arc<Catalog> = catalog.map(|file| repository.derived(&file, Catalog::read)).unwrap_or_default();
    let mut variables = variables(manifest, repository);
    variables.fall_back_on(&catalog.versions);
    let build = BuildScript { manifest, code: without_comments(&manifest.text), variables, catalog };

    let mut mentions: Vec<Mention> = [build.dependencies(), build.plugins(), build.aliases()].concat();
    // An `artifact` is a plugin of protoc, whether or not the table has it.
    let names_protoc = build.code.contains(Tool::protoc().name.as_str());
    mentions.retain(|it| {
        Mention::is_tool(Ecosystem::Maven, &it.name) || (names_protoc && ARTIFACT.is_match(build.line(&it.at)))
    });
    if let Some(runner) = mentions.iter().find(|it| it.tool.is(Tool::protoc()) && it.role != Role::Version) {
        mentions.extend(artifacts::built_ins(&build.built_ins(), &runner.at, &mentions));
    }
    if manifest.name().starts_with("settings.") {
        mentions.iter_mut().for_each(|mention| mention.role = Role::Version);
    }
    let scope = repository.schemas.around(manifest.folder(), &build.source_folders());
    let unread = build.catalog.fault.iter().cloned().collect();
    Ok(Evidence { unread, ..Evidence::of_build(mentions, Supplier::Maven, &scope) })
}

/// The constants that `script` sets, and those that it gets from the folders above it. The nearest counts.
fn variables(script: &Manifest, repository: &Repository) -> Variables {
    let mut variables = constants::of(script);
    for folder in repository.schemas.folders_above(script.folder()) {
        for shared in
            SHARED.iter().filter_map(|name| repository.file(&folder.join(name))).filter(|it| it.path != script.path)
        {
            variables.fall_back_on(&repository.derived(&shared, constants::of));
        }
        let Some(properties) = repository.file(&folder.join("gradle.properties")) else { continue };
        let mut own = Variables::default();
        for (number, line) in properties.lines() {
            if let Some((name, value)) = line.split_once(['=', ':']) {
                own.set(name.trim(), value.trim(), properties.at_line(number));
            }
        }
        variables.fall_back_on(&own);
    }
    variables
}

impl BuildScript<'_> {
    fn line(&self, at: &Location) -> &str {
        self.code.get(self.manifest.start_of(at.line)..self.manifest.start_of(at.line + 1)).unwrap_or_default()
    }

    /// Where `offset` is, and what naming a tool there means. `None` where it is named to be left out.
    fn place(&self, offset: usize) -> Option<(Location, Role)> {
        let at = self.manifest.at(offset);
        let line = self.line(&at);
        let is_only_version = ["apply false", "apply(false)", "classpath", "force"].iter().any(|it| line.contains(it));
        let role = if is_only_version { Role::Version } else { Role::Dependency };
        if line.contains("exclude") { None } else { Some((at, role)) }
    }

    fn artifact(&self, written: &str, offset: usize) -> Option<Mention> {
        let (at, role) = self.place(offset)?;
        Some(Mention { role, ..artifacts::artifact(&constants::with_plain_references(written), &self.variables, &at)? })
    }

    fn dependencies(&self) -> Vec<Mention> {
        let joined = COORDINATES.captures_iter(&self.code).filter_map(|found| {
            let appended = found.get(2).map(|it| constants::as_text(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}{appended}", &found[1]), found.get(0)?.start())
        });
        let in_parts = NAMED_PARTS.captures_iter(&self.code).filter_map(|found| {
            let version = found.get(3).map(|it| constants::as_text(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}:{}:{version}", &found[1], &found[2]), found.get(0)?.start())
        });
        joined.chain(in_parts).collect()
    }

    fn plugins(&self) -> Vec<Mention> {
        let plugins = PLUGIN.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.place(found.get(0)?.start())?;
            let written = found.get(2).map(|it| constants::reference(it.as_str()));
            let version = written.and_then(|it| self.variables.version(Notation::Interval, &it, &at));
            Some(Mention::new(role, Ecosystem::Maven, &found[1], at).with_version(version))
        });
        plugins.collect()
    }

    /// The tools that it takes from the version catalog.
    fn aliases(&self) -> Vec<Mention> {
        let aliases = ALIAS.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.place(found.get(0)?.start())?;
            let mention = move |(name, version): &catalog::Entry| {
                Mention::new(role, Ecosystem::Maven, name, at.clone()).with_version(version.clone())
            };
            Some(self.catalog.entries(constants::plain_name(&found[1])).iter().map(mention))
        });
        aliases.flatten().collect()
    }

    /// The languages in its `builtins` blocks.
    fn built_ins(&self) -> Vec<&str> {
        let blocks = self.code.split("builtins").skip(1).map(constants::first_block);
        let words = blocks.flat_map(|block| block.split(|letter: char| !letter.is_ascii_alphanumeric()));
        words.filter(|word| Language::recognise(word).is_some()).collect()
    }

    fn source_folders(&self) -> Vec<String> {
        let blocks = ["proto {", "proto{", "sourcePath"].into_iter().flat_map(|start| self.code.match_indices(start));
        let blocks = blocks.map(|(offset, _)| constants::first_block(&self.code[offset..]));
        let lines = self.code.lines().filter(|line| line.contains("proto.srcDir"));
        let folders = blocks.chain(lines).flat_map(|text| SOURCE_FOLDER.captures_iter(text));
        folders.map(|found| self.variables.expand(&constants::with_plain_references(&found[1])).text).collect()
    }
}
