//! Reads Cargo.toml, with its workspace, its lock file and the schemas that its build script names.

use std::sync::{Arc, LazyLock};

use regex_lite::Regex;
use rustc_hash::{FxHashMap, FxHashSet};
use toml_edit::Item;

use super::locks::LockFile;
use super::{BuildFacts, Manifest, Mention, RepositoryFiles, Role, Supplier, UnreadLocation, VersionSpec, toml};
use crate::engine::words::pattern;
use crate::tools::table::{AliasKind, Ecosystem, RangeNotation, VersionRange};

const DEPENDENCY_SECTIONS: [&str; 4] = ["build-dependencies", "build_dependencies", "dependencies", "dev-dependencies"];

/// Captures a string literal that names a `.proto` file.
static SCHEMA_LITERAL: LazyLock<Regex> = LazyLock::new(|| pattern(r#""([^"\s]+\.proto)""#));

/// An entry in a dependency table of Cargo.toml.
#[derive(Clone)]
struct CargoDependency {
    /// The real name of the crate, even if the entry renames it.
    package: String,
    /// The version range. `None` for a git or path dependency, which may be a fork with its own version numbers.
    version: Option<VersionSpec>,
}

impl CargoDependency {
    fn new(name: &str, entry: &Item, manifest: &Manifest) -> Self {
        let package = entry.get("package").and_then(Item::as_str).unwrap_or(name).to_owned();
        let is_published = entry.get("git").is_none() && entry.get("path").is_none();
        Self {
            package,
            version: if is_published { toml::version(manifest, entry, RangeNotation::Cargo) } else { None },
        }
    }
}

/// The settings of a Cargo.toml that apply to all members of a workspace.
#[derive(Default)]
struct CargoWorkspace {
    /// Whether the file has a `[workspace]` table, and is not just a single package.
    is_workspace: bool,
    /// The entries of `[workspace.dependencies]`, by the key that members use to inherit them.
    dependencies: FxHashMap<String, CargoDependency>,
    /// The crates that `[patch]` replaces by other code, so that their version is unknown.
    patched: FxHashSet<String>,
}

impl CargoWorkspace {
    fn read(manifest: &Manifest) -> Self {
        let Ok(document) = toml::parse(manifest) else { return Self::default() };
        let dependencies = toml::entries(document.as_item(), &["workspace", "dependencies"]);
        let patches = toml::entries(document.as_item(), &["patch"]).flat_map(|(_, source)| toml::entries(source, &[]));
        let parse = |name: &str, entry: &Item| CargoDependency::new(name, entry, manifest);
        Self {
            is_workspace: document.contains_key("workspace"),
            dependencies: dependencies.map(|(key, entry)| (key.get().into(), parse(key, entry))).collect(),
            patched: patches.map(|(key, entry)| parse(key, entry).package).collect(),
        }
    }

    /// Returns the settings of the nearest workspace at or above `member`, or else those of `member` itself.
    fn governing(member: &Manifest, repository: &RepositoryFiles) -> Arc<Self> {
        let mut above =
            repository.files_above(member.folder(), &["Cargo.toml"]).map(|it| repository.parse_cached(&it, Self::read));
        above.find(|root| root.is_workspace).unwrap_or_else(|| repository.parse_cached(member, Self::read))
    }
}

/// Returns the tools that a Cargo.toml depends on.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let document = toml::parse(manifest)?;
    let own = document.as_item();
    let root = CargoWorkspace::governing(manifest, repository);
    let owners = [own].into_iter().chain(toml::entries(own, &["target"]).map(|(_, target)| target));
    let tables = owners.flat_map(|owner| DEPENDENCY_SECTIONS.map(|section| (owner, section)));
    let mut mentions: Vec<Mention> = Vec::new();
    for (key, entry) in tables.flat_map(|(owner, section)| toml::entries(owner, &[section])) {
        let inherited = entry.get("workspace").and(root.dependencies.get(key.get())).cloned();
        let CargoDependency { package, version } =
            inherited.unwrap_or_else(|| CargoDependency::new(key, entry, manifest));
        let at = toml::key_location(manifest, key);
        let Some(mention) = Mention::of_package(Role::Dependency, Ecosystem::Cargo, &package, at) else { continue };
        let mut version = if root.patched.contains(&package) { None } else { version };
        if let Some(lock) = LockFile::nearest(manifest.folder(), &["Cargo.lock"], repository) {
            version = version.map(|it| it.with_lock(lock.versions(&package)));
            mentions.extend(wrapped_crate(&mention, &lock));
        }
        mentions.push(mention.with_version(version));
    }
    if mentions.is_empty() {
        return Ok(BuildFacts::default());
    }
    let script = toml::get(own, &["package", "build"]).and_then(Item::as_str).unwrap_or("build.rs");
    let named: Vec<String> =
        repository.cached_file(&manifest.folder().join(script)).map(|it| schemas_in(&it)).unwrap_or_default();
    Ok(BuildFacts::of_build(mentions, Supplier::Path, &repository.schemas.scope_of_manifest(manifest.folder(), &named)))
}

/// If `wrapper` names a crate that only wraps a tool, returns the version of the tool's own crate, provided that the
/// lock file has exactly one.
fn wrapped_crate(wrapper: &Mention, lock: &LockFile) -> Option<Mention> {
    if wrapper.naming != AliasKind::Wrapper {
        return None;
    }
    let tool = wrapper.tool.known()?;
    let name = tool.names_in(Ecosystem::Cargo).find(|name| lock.versions(name).len() == 1)?;
    let version = VersionSpec::new(VersionRange::ANY, "", wrapper.at.clone()).with_lock(lock.versions(name));
    Some(Mention::new(Role::Version, Ecosystem::Cargo, name, wrapper.at.clone()).with_version(Some(version)))
}

/// Returns the `.proto` paths in the strings of a build script. A `{}` placeholder becomes an unknown variable.
fn schemas_in(script: &Manifest) -> Vec<String> {
    let code = script.text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| SCHEMA_LITERAL.captures_iter(line)).map(|found| found[1].replace('{', "${")).collect()
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn cargo_follows_workspaces_renames_and_the_lock_file() {
        let workspace =
            "[workspace]\n[workspace.dependencies]\nschemas = { package = \"prost-build\", version = \"0.13\" }\n";
        let member = "[package]\nname = \"loom\"\n[target.'cfg(unix)'.build-dependencies]\nschemas.workspace = true\n";
        let lock = "[[package]]\nname = \"prost-build\"\nversion = \"0.13.5\"\n\n[[package]]\nname = \"prost-build\"\nversion = \"0.14.1\"\n";
        let files = [("Cargo.toml", workspace), ("loom/Cargo.toml", member), ("Cargo.lock", lock)];
        assert_finds(&files[..2], &["prost 0.13+ Cargo.toml:3"]);
        assert_finds(&files, &["prost 0.13.5 Cargo.lock:3"]);
    }

    #[test]
    fn a_wrapper_has_the_version_of_what_it_wraps() {
        let manifest = ("Cargo.toml", "[build-dependencies]\ntonic-build = \"0.12\"\n");
        assert_finds(&[manifest], &["prost ? Cargo.toml:2"]);
        let lock = ("Cargo.lock", "[[package]]\nname = \"prost-build\"\nversion = \"0.13.5\"\n");
        assert_finds(&[manifest, lock], &["prost 0.13.5 Cargo.lock:3"]);
    }

    #[test]
    fn a_crate_from_elsewhere_has_no_version() {
        for manifest in [
            "[build-dependencies]\nprost-build = { git = 'https://weave.test/prost', version = '0.14' }\n",
            "[build-dependencies]\nprost-build = '0.14'\n[patch.crates-io]\nprost-build = { path = '../prost' }\n",
        ] {
            assert_finds(&[("Cargo.toml", manifest)], &["prost ? Cargo.toml:2"]);
        }
    }
}
