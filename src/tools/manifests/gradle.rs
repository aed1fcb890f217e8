//! Reads Gradle's build scripts in Groovy and Kotlin, and its version catalog. The scripts are programs, so only the
//! common forms are understood.

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;
use rustc_hash::FxHashMap;
use toml_edit::Item;

use super::constants::{self, without_comments};
use super::variables::Variables;
use super::{
    BuildFacts, Location, Manifest, Mention, RepositoryFiles, Role, Supplier, UnreadLocation, VersionSpec, maven, toml,
};
use crate::engine::features::Language;
use crate::engine::words::pattern;
use crate::tools::table::{Ecosystem, RangeNotation, Tool};

/// The files that may define constants for the Gradle builds in and below a folder, relative to that folder.
const SHARED_CONSTANT_FILES: &[&str] = &[
    "build.gradle",
    "build.gradle.kts",
    "dependencies.gradle",
    "versions.gradle",
    "gradle/dependencies.gradle",
    "gradle/versions.gradle",
    "buildSrc/src/main/kotlin/Versions.kt",
    "buildSrc/src/main/kotlin/Dependencies.kt",
];

/// Matches `"group:artifact:version"`, and a constant that is appended with `+`.
static COORDINATES: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"["']([\w.-]+:[\w.-]+(?::(?:\$\{[^}]*\}|[^"'\s])*)?)["'](?:\s*\+\s*([\w.]+))?"#));
/// Matches `group: "g", name: "a", version: v`.
static NAMED_PARTS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"group\s*[:=]\s*["']([\w.-]+)["'],\s*name\s*[:=]\s*["']([\w.-]+)["'](?:,\s*version\s*[:=]\s*([^,)\s]+))?"#,
    )
});
/// Matches a Gradle plugin with its version, such as `id("com.google.protobuf") version "0.9.4"`.
static PLUGIN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"\b(?:id|plugin\s*[:=])\s*\(?\s*["']([\w-]+\.[\w.-]+)["']\s*\)?(?:[ .]*version[ (]*([^\s)]+))?"#)
});
static ARTIFACT: LazyLock<Regex> = LazyLock::new(|| pattern(r"\bartifact\s*="));
/// Matches a reference to the version catalog, such as `libs.protobuf.java`.
static ALIAS: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(?:libs|libraries)\.([\w.]+)"));
static SOURCE_FOLDER: LazyLock<Regex> = LazyLock::new(|| pattern(r#"\bsrcDirs?\b[^"'\n]*["']([^"'\n]+)["']"#));

/// A build.gradle or build.gradle.kts, with the constants and the version catalog that it can refer to.
struct GradleScript<'a> {
    manifest: &'a Manifest,
    /// The script's text with comments replaced by spaces, so that offsets are unchanged.
    code: String,
    variables: Variables,
    catalog: Arc<VersionCatalog>,
}

/// Returns the tools that a Gradle script depends on or runs.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let catalog = repository.files_above(manifest.folder(), &["gradle/libs.versions.toml"]).next();
    let catalog: Arc<VersionCatalog> =
        catalog.map(|file| repository.parse_cached(&file, VersionCatalog::read)).unwrap_or_default();
    let mut variables = visible_constants(manifest, repository);
    variables.fall_back_on(&catalog.versions);
    let build = GradleScript { manifest, code: without_comments(&manifest.text), variables, catalog };

    let mut mentions: Vec<Mention> = [build.dependencies(), build.plugins(), build.catalog_references()].concat();
    // An `artifact = ..` line names a protoc plugin, even one that is not a known tool.
    let names_protoc = build.code.contains(Tool::protoc().name.as_str());
    mentions.retain(|it| {
        Mention::is_tool(Ecosystem::Maven, &it.name) || (names_protoc && ARTIFACT.is_match(build.line(&it.at)))
    });
    if let Some(runner) = mentions.iter().find(|it| it.tool.is(Tool::protoc()) && it.role != Role::Version) {
        mentions.extend(maven::generator_runs(&build.built_in_languages(), &runner.at, &mentions));
    }
    if manifest.file_name().starts_with("settings.") {
        mentions.iter_mut().for_each(|mention| mention.role = Role::Version);
    }
    let scope = repository.schemas.scope_of_manifest(manifest.folder(), &build.source_folders());
    let unread = build.catalog.error.iter().cloned().collect();
    Ok(BuildFacts { unread, ..BuildFacts::of_build(mentions, Supplier::Maven, &scope) })
}

/// Returns the constants that `script` defines or inherits from the folders above it. The nearest definition wins.
fn visible_constants(script: &Manifest, repository: &RepositoryFiles) -> Variables {
    let mut variables = constants::read(script);
    for folder in repository.schemas.folders_above(script.folder()) {
        let shared_files = SHARED_CONSTANT_FILES.iter().filter_map(|name| repository.cached_file(&folder.join(name)));
        for shared in shared_files.filter(|file| file.path != script.path) {
            variables.fall_back_on(&repository.parse_cached(&shared, constants::read));
        }
        if let Some(file) = repository.cached_file(&folder.join("gradle.properties")) {
            variables.fall_back_on(&read_properties(&file));
        }
    }
    variables
}

fn read_properties(file: &Manifest) -> Variables {
    let mut properties = Variables::default();
    for (number, line) in file.numbered_lines() {
        if let Some((name, value)) = line.split_once(['=', ':']) {
            properties.set(name.trim(), value.trim(), file.at_line(number));
        }
    }
    properties
}

impl GradleScript<'_> {
    fn line(&self, at: &Location) -> &str {
        self.code.get(self.manifest.line_start(at.line)..self.manifest.line_start(at.line + 1)).unwrap_or_default()
    }

    /// Returns the line at `offset`, and the role of a tool named on that line. `None` if the line excludes the tool.
    fn location_and_role(&self, offset: usize) -> Option<(Location, Role)> {
        let at = self.manifest.at(offset);
        let line = self.line(&at);
        let is_only_version = ["apply false", "apply(false)", "classpath", "force"].iter().any(|it| line.contains(it));
        let role = if is_only_version { Role::Version } else { Role::Dependency };
        if line.contains("exclude") { None } else { Some((at, role)) }
    }

    fn artifact(&self, written: &str, offset: usize) -> Option<Mention> {
        let (at, role) = self.location_and_role(offset)?;
        let mention = maven::parse_coordinates(&constants::normalize_references(written), &self.variables, &at)?;
        Some(Mention { role, ..mention })
    }

    fn dependencies(&self) -> Vec<Mention> {
        let joined = COORDINATES.captures_iter(&self.code).filter_map(|found| {
            let appended = found.get(2).map(|it| constants::as_interpolated(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}{appended}", &found[1]), found.get(0)?.start())
        });
        let in_parts = NAMED_PARTS.captures_iter(&self.code).filter_map(|found| {
            let version = found.get(3).map(|it| constants::as_interpolated(it.as_str())).unwrap_or_default();
            self.artifact(&format!("{}:{}:{version}", &found[1], &found[2]), found.get(0)?.start())
        });
        joined.chain(in_parts).collect()
    }

    fn plugins(&self) -> Vec<Mention> {
        let plugins = PLUGIN.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.location_and_role(found.get(0)?.start())?;
            let written = found.get(2).map(|it| constants::as_expandable(it.as_str()));
            let version = written.and_then(|it| self.variables.version(RangeNotation::Interval, &it, &at));
            Some(Mention::new(role, Ecosystem::Maven, &found[1], at).with_version(version))
        });
        plugins.collect()
    }

    /// Returns a mention for each entry of the version catalog that the script refers to.
    fn catalog_references(&self) -> Vec<Mention> {
        let aliases = ALIAS.captures_iter(&self.code).filter_map(|found| {
            let (at, role) = self.location_and_role(found.get(0)?.start())?;
            let mention = move |(name, version): &CatalogEntry| {
                Mention::new(role, Ecosystem::Maven, name, at.clone()).with_version(version.clone())
            };
            Some(self.catalog.entries(constants::without_calls(&found[1])).iter().map(mention))
        });
        aliases.flatten().collect()
    }

    /// Returns the languages in the script's `builtins { .. }` blocks.
    fn built_in_languages(&self) -> Vec<&str> {
        let blocks = self.code.split("builtins").skip(1).map(constants::first_block);
        let words = blocks.flat_map(|block| block.split(|letter: char| !letter.is_ascii_alphanumeric()));
        words.filter(|word| Language::recognise(word).is_some()).collect()
    }

    /// Returns the folders that the script gives as the `srcDir` of schemas.
    fn source_folders(&self) -> Vec<String> {
        let blocks = ["proto {", "proto{", "sourcePath"].into_iter().flat_map(|start| self.code.match_indices(start));
        let blocks = blocks.map(|(offset, _)| constants::first_block(&self.code[offset..]));
        let lines = self.code.lines().filter(|line| line.contains("proto.srcDir"));
        let folders = blocks.chain(lines).flat_map(|text| SOURCE_FOLDER.captures_iter(text));
        folders.map(|found| self.variables.expand(&constants::normalize_references(&found[1])).text).collect()
    }
}

/// A library's `GROUP:ARTIFACT` or a plugin's id from Gradle's version catalog, with its version.
type CatalogEntry = (String, Option<VersionSpec>);

/// A parsed gradle/libs.versions.toml. An entry counts as a mention only once a build script refers to it.
#[derive(Default)]
struct VersionCatalog {
    /// The entries by what follows `libs.` in a build script. A bundle has several entries.
    entries: FxHashMap<String, Vec<CatalogEntry>>,
    /// The `[versions]` table, as variables named `libs.versions.NAME`.
    versions: Variables,
    /// Why the catalog cannot be parsed, if it cannot.
    error: Option<UnreadLocation>,
}

/// Converts a catalog key to the form that scripts use: `protobuf-java` gives `protobuf.java`.
fn accessor(alias: &str) -> String {
    alias.replace(['-', '_'], ".")
}

/// Returns a plain version string, or the strongest part of a rich version such as `{ strictly = "1" }`.
fn version_text(version: &Item) -> Option<&str> {
    version.as_str().or_else(|| ["strictly", "require", "prefer"].iter().find_map(|key| version.get(key)?.as_str()))
}

impl VersionCatalog {
    fn read(manifest: &Manifest) -> Self {
        let document = match toml::parse(manifest) {
            Ok(document) => document,
            Err(error) => return Self { error: Some(error), ..Self::default() },
        };
        let root = document.as_item();
        let mut catalog = Self::default();
        for (key, version) in toml::entries(root, &["versions"]) {
            let name = format!("libs.versions.{}", accessor(key));
            catalog.versions.set(&name, version_text(version).unwrap_or_default(), toml::key_location(manifest, key));
        }
        for (section, prefix, name_parts) in [("libraries", "", 2), ("plugins", "plugins.", 1)] {
            for (key, entry) in toml::entries(root, &[section]) {
                let Some(written) = coordinates(entry) else { continue };
                let parts: Vec<&str> = written.split(':').collect();
                let (name, version) = parts.split_at(name_parts.min(parts.len()));
                let at = toml::key_location(manifest, key);
                let version =
                    version.first().and_then(|text| catalog.versions.version(RangeNotation::Interval, text, &at));
                catalog.entries.insert(format!("{prefix}{}", accessor(key)), vec![(name.join(":"), version)]);
            }
        }
        for (key, bundle) in toml::entries(root, &["bundles"]) {
            let members = bundle.as_array().into_iter().flatten().filter_map(|alias| alias.as_str());
            let entries: Vec<CatalogEntry> =
                members.flat_map(|alias| catalog.entries(&accessor(alias))).cloned().collect();
            catalog.entries.insert(format!("bundles.{}", accessor(key)), entries);
        }
        catalog
    }

    fn entries(&self, accessor: &str) -> &[CatalogEntry] {
        self.entries.get(accessor).map_or(&[], Vec::as_slice)
    }
}

/// Returns a catalog entry in its short notation: `GROUP:ARTIFACT:VERSION`, or `ID:VERSION` for a plugin.
fn coordinates(entry: &Item) -> Option<String> {
    if let Some(short) = entry.as_str() {
        return Some(short.to_owned());
    }
    let field = |key: &str| entry.get(key).and_then(Item::as_str);
    let name = field("module").or(field("id")).map(str::to_owned);
    let name = name.or_else(|| Some(format!("{}:{}", field("group")?, field("name")?)))?;
    let version = match toml::get(entry, &["version", "ref"]).and_then(Item::as_str) {
        Some(alias) => format!("${{libs.versions.{}}}", accessor(alias)),
        None => entry.get("version").and_then(version_text).unwrap_or_default().to_owned(),
    };
    Some(format!("{name}:{version}"))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn gradle_takes_versions_from_variables_and_properties() {
        let build = |artifact: &str| {
            format!(
                "plugins {{ id 'com.google.protobuf' version '0.9.4' }}\nprotobuf {{ protoc {{ artifact = {artifact} }} }}\n"
            )
        };
        for (artifact, name, text) in [
            ("\"com.google.protobuf:protoc:$pb\"", "gradle.properties", "pb = 3.25.1"),
            ("'com.google.protobuf:protoc:' + rootProject.pb", "build.gradle", "ext.pb = '3.25.1'"),
            ("\"com.google.protobuf:protoc:${versions.pb}\"", "build.gradle", "ext.versions = [pb: '3.25.1']"),
            (
                "\"com.google.protobuf:protoc:${rootProject.extra[\"pb\"]}\"",
                "build.gradle.kts",
                "extra[\"pb\"] = \"3.25.1\"",
            ),
            (
                "\"com.google.protobuf:protoc:${libs.versions.pb.get()}\"",
                "gradle/libs.versions.toml",
                "versions.pb = '3.25.1'",
            ),
        ] {
            assert_finds(
                &[("proto/build.gradle", &build(artifact)), (name, text)],
                &[&format!("protoc 3.25.1 {name}:1"), &format!("protoc --java_out 3.25.1 {name}:1")],
            );
        }
        assert_finds(
            &[("build.gradle", &build("\"com.google.protobuf:protoc:${latest()}\""))],
            &["protoc ? build.gradle:2", "protoc --java_out ? build.gradle:2"],
        );
    }

    #[test]
    fn gradle_uses_only_the_entries_of_a_catalog_that_it_names() {
        let catalog = "[versions]\nwire = '5.1.0'\n[libraries]\nunused = 'com.google.protobuf:protoc:3.1.0'\n\
        pb-java = { group = 'com.google.protobuf', name = 'protobuf-java', version = '4.28.0' }\n\
        [bundles]\nrpc = ['pb-java']\n[plugins]\nwire = { id = 'com.squareup.wire', version.ref = 'wire' }\n";
        let build = "plugins { alias(libs.plugins.wire) }\ndependencies { api(libs.bundles.rpc) }\n";
        assert_finds(
            &[("gradle/libs.versions.toml", catalog), ("build.gradle.kts", build)],
            &["Wire 5.1.0 gradle/libs.versions.toml:2", "protobuf-java 4.28.0 gradle/libs.versions.toml:5"],
        );
    }

    #[test]
    fn a_constant_is_found_by_its_whole_name_and_an_ambiguous_one_is_unknown() {
        let constants = "object Deps {\n  object Yarn { const val version = \"33.0.0\" }\n  object Pb {\n    const val version = \"3.25.5\"\n  }\n}\n";
        let file = "buildSrc/src/main/kotlin/Dependencies.kt";
        for (name, expected) in [
            ("Deps.Pb.version", format!("3.25.5 {file}:4")),
            ("Pb.version", format!("3.25.5 {file}:4")),
            ("version", "? build.gradle.kts:1".to_owned()),
            ("Other.version", "? build.gradle.kts:1".to_owned()),
        ] {
            let build = format!("protobuf.protoc {{ artifact = \"com.google.protobuf:protoc:${{{name}}}\" }}");
            assert_finds(
                &[("build.gradle.kts", &build), (file, constants)],
                &[&format!("protoc {expected}"), &format!("protoc --java_out {expected}")],
            );
        }
    }

    #[test]
    fn of_two_values_under_conditions_the_older_counts() {
        let build = "def pb = '4.33.0'\nif (legacy) {\n  pb = '3.21.12'\n}\nprotobuf.protoc { artifact = \"com.google.protobuf:protoc:$pb\" }";
        assert_finds(
            &[("build.gradle", build)],
            &["protoc 3.21.12 build.gradle:3", "protoc --java_out 3.21.12 build.gradle:3"],
        );
    }
}
