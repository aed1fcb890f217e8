//! Gradle's build scripts in Groovy and Kotlin. They are programs, so only the common forms are read.

mod catalog;
mod source;

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;

use super::variables::Variables;
use super::{Evidence, Location, Manifest, Mention, Repository, Role, Supplier, Unreadable, maven};
use crate::features::Language;
use crate::toolchain::Ecosystem;
use catalog::Catalog;
use source::{pattern, without_comments};

/// The id of the Gradle plugin that runs protoc.
const RUNNER: &str = "com.google.protobuf";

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

struct Build<'a> {
    manifest: &'a Manifest,
    /// The script with spaces in place of its comments.
    code: String,
    variables: Variables,
    catalog: Catalog,
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut variables = source::variables(manifest, repository);
    let catalog: Option<Arc<Manifest>> = repository.above(manifest.folder(), &["gradle/libs.versions.toml"]).next();
    let (catalog, notes) = match catalog.as_ref().map(|file| (file, Catalog::read(file, &mut variables))) {
        Some((_, Ok(catalog))) => (catalog, Vec::new()),
        Some((file, Err(unreadable))) => (Catalog::default(), vec![unreadable.note(file)]),
        None => Default::default(),
    };
    let build = Build { manifest, code: without_comments(&manifest.text), variables, catalog };
    let mut mentions: Vec<Mention> = [build.dependencies(), build.plugins(), build.aliases()].concat();
    // An `artifact` is a plugin of protoc, whether or not the table has it.
    mentions.retain(|it| it.names_tool() || (build.code.contains("protoc") && ARTIFACT.is_match(build.line(&it.at))));
    if let Some(runner) =
        mentions.iter().find(|it| [RUNNER, maven::PROTOC].contains(&it.name.as_str()) && it.role != Role::Pin)
    {
        let runs = build.builtins().into_iter().map(|name| maven::builtin(name, runner.at.clone(), &mentions));
        mentions.extend(runs.collect::<Vec<Mention>>());
    }
    if manifest.name().starts_with("settings.") {
        mentions.iter_mut().for_each(|mention| mention.role = Role::Pin);
    }
    Ok(Evidence { notes, ..Evidence::of_build(mentions, Supplier::Maven, &build.source_folders()) })
}

impl Build<'_> {
    fn line(&self, at: &Location) -> &str {
        self.code[self.manifest.start_of(at.line)..].lines().next().unwrap_or_default()
    }

    /// Where `offset` is, and what naming a tool there means. `None` where it is named to be left out.
    fn place(&self, offset: usize) -> Option<(Location, Role)> {
        let at = self.manifest.at(offset);
        let line = self.line(&at);
        let is_only_version = ["apply false", "apply(false)", "classpath", "force"].iter().any(|it| line.contains(it));
        (!line.contains("exclude")).then_some((at, if is_only_version { Role::Pin } else { Role::Dependency }))
    }

    fn artifact(&self, written: &str, offset: usize) -> Option<Mention> {
        let (at, role) = self.place(offset)?;
        Some(Mention { role, ..maven::artifact(&source::with_plain_references(written), &self.variables, &at)? })
    }

    fn dependencies(&self) -> Vec<Mention> {
        let joined = COORDINATES.captures_iter(&self.code).filter_map(|found| {
            let appended = found.get(2).map(|it| source::as_text(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}{appended}", &found[1]), found.get(0)?.start())
        });
        let in_parts = NAMED_PARTS.captures_iter(&self.code).filter_map(|found| {
            let version = found.get(3).map(|it| source::as_text(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}:{}:{version}", &found[1], &found[2]), found.get(0)?.start())
        });
        joined.chain(in_parts).collect()
    }

    fn plugins(&self) -> Vec<Mention> {
        let plugins = PLUGIN.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.place(found.get(0)?.start())?;
            let written = found.get(2).map(|it| source::with_plain_references(&source::as_text(it.as_str())));
            let version = written.and_then(|it| self.variables.version(&it, &at));
            Some(Mention::new(role, Ecosystem::Maven, &found[1], at).with_version(version))
        });
        plugins.collect()
    }

    /// The tools that it takes from the version catalog.
    fn aliases(&self) -> Vec<Mention> {
        let aliases = ALIAS.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.place(found.get(0)?.start())?;
            let mention = move |(name, version): &catalog::Entry| {
                Mention { role, ..maven::dependency(name, at.clone()) }.with_version(version.clone())
            };
            Some(self.catalog.entries(source::plain_name(&found[1])).iter().map(mention))
        });
        aliases.flatten().collect()
    }

    /// Java, which the plugin generates unasked, and the languages in its `builtins` blocks.
    fn builtins(&self) -> Vec<&str> {
        let blocks = self.code.split("builtins").skip(1).map(source::first_block);
        let words = blocks.flat_map(|block| block.split(|letter: char| !letter.is_ascii_alphanumeric()));
        ["java"].into_iter().chain(words.filter(|word| Language::recognise(word).is_some())).collect()
    }

    fn source_folders(&self) -> Vec<String> {
        let blocks = ["proto {", "proto{", "sourcePath"].into_iter().flat_map(|start| self.code.match_indices(start));
        let blocks = blocks.map(|(offset, _)| source::first_block(&self.code[offset..]));
        let lines = self.code.lines().filter(|line| line.contains("proto.srcDir"));
        let folders = blocks.chain(lines).flat_map(|text| SOURCE_FOLDER.captures_iter(text));
        folders.map(|found| self.variables.expand(&source::with_plain_references(&found[1])).text).collect()
    }
}
