//! Reads package.json: its dependencies and scripts, its lock file, and the overrides and catalogs of its workspace.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::locks::{LockFile, NPM_LOCKS};
use super::manifest::LocatedText;
use super::packages::split_version;
use super::scripts::Script;
use super::{BuildFacts, Location, Manifest, Mention, RepositoryFiles, Role, UnreadLocation, VersionSpec};
use crate::tools::table::{Ecosystem, RangeNotation};
use crate::tools::yaml::{YamlNode, parse_yaml};

const DEPENDENCY_SECTIONS: [&str; 4] = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/// The version settings in a package.json or pnpm-workspace.yaml that apply to all packages of a workspace.
#[derive(Default)]
struct NpmWorkspace {
    /// The version ranges that replace those of the members, by package name.
    overrides: FxHashMap<String, LocatedText>,
    /// The version ranges that members refer to as `catalog:NAME`, by [`catalog_key`].
    catalogs: FxHashMap<(String, String), LocatedText>,
    /// Whether the file declares a workspace, and not just a single package.
    is_workspace: bool,
}

impl NpmWorkspace {
    fn from_package_json(manifest: &Manifest) -> Self {
        let json: Value = serde_json::from_str(&manifest.text).unwrap_or_default();
        let mut root = Self { is_workspace: !json["workspaces"].is_null(), ..Self::default() };
        for (section, table) in [
            ("overrides", &json["overrides"]),
            ("resolutions", &json["resolutions"]),
            ("pnpm", &json["pnpm"]["overrides"]),
        ] {
            // npm's `$name` stands for the range of the dependency itself.
            for (key, range) in string_entries(table).filter(|(_, range)| !range.starts_with('$')) {
                root.add_override(key, || (range.to_owned(), key_location(manifest, section, key)));
            }
        }
        for catalog in [&json["catalog"], &json["workspaces"]["catalog"]] {
            for (name, range) in string_entries(catalog).filter(|(name, _)| Mention::is_tool(Ecosystem::Npm, name)) {
                let at = key_location(manifest, "catalog", name);
                root.catalogs.insert(catalog_key("", name), (range.to_owned(), at));
            }
        }
        root
    }

    fn from_pnpm_workspace(manifest: &Manifest) -> Self {
        let yaml: YamlNode = parse_yaml(&manifest.text).unwrap_or_default();
        let mut root = Self { is_workspace: true, ..Self::default() };
        for (key, value) in yaml.entries_of("overrides") {
            if let Some(range) = manifest.yaml_scalar(value) {
                root.add_override(key, || range);
            }
        }
        let named = yaml.entries_of("catalogs").iter().map(|(name, catalog)| (name.as_str(), catalog.value.entries()));
        for (catalog, entries) in named.chain([("", yaml.entries_of("catalog"))]) {
            for (name, value) in entries {
                root.catalogs.extend(manifest.yaml_scalar(value).map(|range| (catalog_key(catalog, name), range)));
            }
        }
        root
    }

    /// Records an override if `key` names a tool. A key that is limited to some versions or to one parent package, such
    /// as `a@1` or `b>a`, is skipped.
    fn add_override(&mut self, key: &str, asked: impl FnOnce() -> LocatedText) {
        let name = key.trim_start_matches("**/");
        if Mention::is_tool(Ecosystem::Npm, name) {
            self.overrides.insert(name.to_owned(), asked());
        }
    }

    /// Returns the settings that apply to the package.json `manifest`: those of the nearest workspace, or else its own.
    fn governing(manifest: &Manifest, repository: &RepositoryFiles) -> Vec<Arc<Self>> {
        let of = |file: &Manifest| match file.file_name() {
            "package.json" => repository.parse_cached(file, Self::from_package_json),
            _ => repository.parse_cached(file, Self::from_pnpm_workspace),
        };
        let in_folder = |folder: &Path| -> Vec<Arc<Self>> {
            let files = ["pnpm-workspace.yaml", "package.json"].map(|name| repository.cached_file(&folder.join(name)));
            files.iter().flatten().map(|file| of(file)).collect()
        };
        let mut around = repository.schemas.folders_above(manifest.folder()).map(in_folder);
        around.find(|roots| roots.iter().any(|root| root.is_workspace)).unwrap_or_else(|| vec![of(manifest)])
    }
}

/// Returns the key of a catalog entry: the catalog's name, which is empty for the default catalog, and the package.
fn catalog_key(catalog: &str, package: &str) -> (String, String) {
    (if catalog == "default" { "" } else { catalog }.to_owned(), package.to_owned())
}

/// Returns the entries of a JSON object whose values are strings.
fn string_entries(object: &Value) -> impl Iterator<Item = (&str, &str)> {
    object.as_object().into_iter().flatten().filter_map(|(name, value)| Some((name.as_str(), value.as_str()?)))
}

/// Returns the line of the first key `name` after the key `section` in a JSON file.
fn key_location(json: &Manifest, section: &str, name: &str) -> Location {
    json.at(json.find_json_key(name, json.find_json_key(section, 0)))
}

/// Returns the tools that a package.json depends on, or runs in its scripts.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let json: Value = serde_json::from_str(&manifest.text)
        .map_err(|error| UnreadLocation::unreadable(manifest.at_line(error.line()), error))?;
    let mut mentions: Vec<Mention> = Vec::new();
    for section in DEPENDENCY_SECTIONS {
        for (name, range) in string_entries(&json[section]) {
            let (package, _) = resolve_alias(name, range);
            if Mention::is_tool(Ecosystem::Npm, package) {
                let at = key_location(manifest, section, name);
                let version = effective_version(manifest, name, (range.to_owned(), at.clone()), repository);
                mentions.push(Mention::new(Role::Dependency, Ecosystem::Npm, package, at).with_version(version));
            }
        }
    }
    let mut script = Script::new(manifest, repository);
    let mut offset = manifest.find_json_key("scripts", 0);
    for (name, command) in string_entries(&json["scripts"]) {
        offset = manifest.find_json_key(name, offset);
        script.read_shell_text(command, manifest.at(offset).line);
    }
    Ok(script.finish().merge(mentions.into_iter().collect()))
}

/// Returns the real package and range of the dependency `"name": "range"`, where the range may be an alias such as
/// `npm:other@^2`.
fn resolve_alias<'a>(name: &'a str, range: &'a str) -> (&'a str, &'a str) {
    match range.strip_prefix("npm:").map(split_version) {
        Some((package, Some(range))) => (package, range),
        Some((range, None)) if range.starts_with(|letter: char| !letter.is_alphabetic() && letter != '@') => {
            (name, range)
        }
        Some((package, None)) => (package, "*"),
        None => (name, range),
    }
}

/// Returns the version of the dependency `name` after overrides, catalogs and the lock file. `own` is the range that
/// `manifest` itself gives.
fn effective_version(
    manifest: &Manifest,
    name: &str,
    own: LocatedText,
    repository: &RepositoryFiles,
) -> Option<VersionSpec> {
    let roots = NpmWorkspace::governing(manifest, repository);
    let mut asked: &LocatedText = roots.iter().find_map(|root| root.overrides.get(name)).unwrap_or(&own);
    if let Some(catalog) = asked.0.strip_prefix("catalog:") {
        asked = roots.iter().find_map(|root| root.catalogs.get(&catalog_key(catalog, name)))?;
    }
    let (_, range) = resolve_alias(name, &asked.0);
    let requirement = VersionSpec::parse(RangeNotation::Npm, range, asked.1.clone())?;
    Some(match LockFile::nearest(manifest.folder(), NPM_LOCKS, repository) {
        Some(lock) => requirement.with_lock(lock.npm_versions(manifest.folder(), name, range)),
        None => requirement,
    })
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    const PACKAGE: &str = "{\n\"devDependencies\": {\n\"@bufbuild/protoc-gen-es\": \"^2.0.0\"\n}\n}";

    #[test]
    fn each_lock_file_of_javascript_settles_a_range() {
        let npm = r#"{"packages": {
  "node_modules/@bufbuild/protoc-gen-es": {"version": "1.0.0"},
  "web/node_modules/@bufbuild/protoc-gen-es": {
    "version": "2.2.3"}}}"#;
        let old_npm = "{\n  \"dependencies\": {\n    \"@bufbuild/protoc-gen-es\": {\n      \"version\": \"2.2.3\"}}}";
        let yarn = "\"@bufbuild/protoc-gen-es@^1.0.0\":\n  version \"1.0.0\"\n\"@bufbuild/protoc-gen-es@^2\", \"@bufbuild/protoc-gen-es@^2.0.0\":\n  version \"2.2.3\"\n";
        let berry = "__metadata:\n  version: 8\n\"@bufbuild/protoc-gen-es@npm:^2.0.0\":\n  version: 2.2.3\n";
        let pnpm = "lockfileVersion: '9.0'
importers:
  .:
    devDependencies:
      '@bufbuild/protoc-gen-es':
        specifier: ^1.0.0
        version: 1.0.0
  web:
    devDependencies:
      '@bufbuild/protoc-gen-es':
        specifier: ^2.0.0
        version: 2.2.3(@bufbuild/protobuf@2.2.3)
packages:
";
        let old_pnpm = "specifiers:\n  '@bufbuild/protoc-gen-es': ^2.0.0\ndevDependencies:\n  '@bufbuild/protoc-gen-es': 2.2.3_peer\n";
        for (name, lock, line) in [
            ("package-lock.json", npm, 4),
            ("web/package-lock.json", old_npm, 4),
            ("yarn.lock", yarn, 4),
            ("yarn.lock", berry, 4),
            ("pnpm-lock.yaml", pnpm, 12),
            ("web/pnpm-lock.yaml", old_pnpm, 4),
        ] {
            assert_finds(
                &[("web/package.json", PACKAGE), (name, lock)],
                &[&format!("protoc-gen-es 2.2.3 {name}:{line}")],
            );
        }
        assert_finds(&[("web/package.json", PACKAGE)], &["protoc-gen-es 2.0.0+ web/package.json:3"]);
    }

    #[test]
    fn package_json_tells_the_plugins_called_ts_apart() {
        let package = |dependency: &str| {
            format!(
                r#"{{"scripts": {{"gen": "protoc --ts_out=. proto/*.proto"}}, "devDependencies": {{{dependency}}}}}"#
            )
        };
        for (dependency, expected) in [
            (r#""ts-protoc-gen": "0.15.0""#, "ts-protoc-gen 0.15.0 package.json:1"),
            (r#""gen": "npm:protoc-gen-ts@0.8.7""#, "protoc-gen-ts 0.8.7 package.json:1"),
            ("", "protobuf-ts ? package.json:1"),
        ] {
            assert_finds(&[("package.json", &package(dependency))], &["protoc ? package.json:1", expected]);
        }
    }

    #[test]
    fn a_lock_file_that_the_range_has_left_behind_settles_nothing() {
        let lock = r#"{"packages": {"node_modules/@bufbuild/protoc-gen-es": {"version": "1.10.0"}}}"#;
        assert_finds(
            &[("package.json", PACKAGE), ("package-lock.json", lock)],
            &["protoc-gen-es 2.0.0+ package.json:3"],
        );
        let bun = "{\n\"packages\": {\n\"@bufbuild/protoc-gen-es\": [\"@bufbuild/protoc-gen-es@2.9.0\", \"\"],\n}}";
        assert_finds(&[("package.json", PACKAGE), ("bun.lock", bun)], &["protoc-gen-es 2.9.0 bun.lock:3"]);
    }

    #[test]
    fn the_root_of_a_workspace_overrides_a_range() {
        for root in [
            r#"{"workspaces": ["web"], "resolutions": {"**/@bufbuild/protoc-gen-es": "2.1.0"}}"#,
            r#"{"workspaces": ["web"], "overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}"#,
            r#"{"workspaces": ["web"], "pnpm": {"overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}}"#,
        ] {
            assert_finds(
                &[("web/package.json", PACKAGE), ("package.json", root)],
                &["protoc-gen-es 2.1.0 package.json:1"],
            );
        }
        let apart = r#"{"overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}"#;
        assert_finds(
            &[("web/package.json", PACKAGE), ("package.json", apart)],
            &["protoc-gen-es 2.0.0+ web/package.json:3"],
        );
    }

    #[test]
    fn a_catalog_defines_a_range_and_a_fork_has_none() {
        let package = |range: &str| format!(r#"{{"dependencies": {{"ts-proto": "{range}"}}}}"#);
        let workspace =
            ("pnpm-workspace.yaml", "catalog:\n  ts-proto: ^2.6.1\ncatalogs:\n  old:\n    ts-proto: 1.181.2\n");
        for (range, expected) in [
            ("catalog:", "ts-proto 2.6.1+ pnpm-workspace.yaml:2"),
            ("catalog:old", "ts-proto 1.181.2 pnpm-workspace.yaml:5"),
            ("catalog:other", "ts-proto ? web/package.json:1"),
            ("github:weave/ts-proto#v2.12.0", "ts-proto ? web/package.json:1"),
        ] {
            assert_finds(&[("web/package.json", &package(range)), workspace], &[expected]);
        }
    }
}
