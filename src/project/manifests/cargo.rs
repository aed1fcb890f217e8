//! Cargo.toml, with its workspace, its lock file and the schemas that its build script names.

use std::sync::LazyLock;

use regex_lite::Regex;
use semver::VersionReq;
use toml_edit::Item;

use super::{Evidence, Location, Manifest, Mention, PinnedVersion, Repository, Role, Supplier, Unreadable, toml};
use crate::toolchain::{Ecosystem, Naming, Tool};

const SECTIONS: [&str; 4] = ["build-dependencies", "build_dependencies", "dependencies", "dev-dependencies"];

static SCHEMA: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#""([^"\s]+\.proto)""#).expect("a valid pattern"));

/// A dependency under the name of its package.
struct Dependency {
    package: String,
    requirement: Option<String>,
    at: Location,
}

impl Dependency {
    fn new(name: &str, entry: &Item, at: Location) -> Self {
        let package = entry.get("package").and_then(Item::as_str).unwrap_or(name).to_owned();
        Self { package, requirement: toml::requirement(entry).map(str::to_owned), at }
    }

    fn version(&self, lock: Option<&Manifest>) -> Option<PinnedVersion> {
        let text = self.requirement.as_deref()?;
        let requirement = VersionReq::parse(text).ok()?;
        let fits = |locked: &PinnedVersion| {
            semver::Version::parse(&locked.version.to_string()).is_ok_and(|version| requirement.matches(&version))
        };
        // A bare version is a caret range.
        let range = if text.starts_with(|letter: char| letter.is_ascii_digit()) { &format!("^{text}") } else { text };
        let locked = || toml::locked(lock?, &self.package).into_iter().rfind(fits);
        PinnedVersion::settled(PinnedVersion::requirement(range, self.at.clone()), &self.at, locked)
    }
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let document = toml::parse(manifest)?;
    let root = document.as_item();
    let inherited = std::cell::LazyCell::new(|| workspace_dependencies(manifest, repository));
    let owners = [root].into_iter().chain(toml::entries(root, &["target"]).map(|(_, target)| target));
    let mut mentions: Vec<Mention> = Vec::new();
    for (key, entry) in owners.flat_map(|owner| SECTIONS.into_iter().flat_map(|it| toml::entries(owner, &[it]))) {
        let own = Dependency::new(key.get(), entry, toml::at(manifest, key));
        let of_workspace = entry.get("workspace").and_then(|_| inherited.iter().find(|(name, _)| name == key.get()));
        let dependency = of_workspace.map_or(&own, |(_, dependency)| dependency);
        if Mention::is_tool(Ecosystem::Cargo, &dependency.package) {
            let lock = repository.above(manifest.folder(), &["Cargo.lock"]).next();
            let mention = Mention::new(Role::Dependency, Ecosystem::Cargo, &dependency.package, own.at.clone());
            mentions.extend(lock.iter().flat_map(|lock| wrapped(&dependency.package, lock, &own.at)));
            mentions.push(mention.with_version(dependency.version(lock.as_deref())));
        }
    }
    let script = toml::get(root, &["package", "build"]).and_then(Item::as_str).unwrap_or("build.rs");
    let script = (!mentions.is_empty()).then(|| repository.file(&manifest.folder().join(script))).flatten();
    Ok(Evidence::of_build(mentions, Supplier::Path, &script.map(|it| schemas_in(&it)).unwrap_or_default()))
}

/// The locked versions of the crates that `package` wraps.
fn wrapped(package: &str, lock: &Manifest, at: &Location) -> Vec<Mention> {
    let tools = Tool::known_as(Ecosystem::Cargo, package).into_iter();
    let wrapped = tools.filter(|tool| tool.naming(Ecosystem::Cargo, package) == Some(Naming::Wrapper));
    let pin = |name: &String| {
        let [only] = <[PinnedVersion; 1]>::try_from(toml::locked(lock, name)).ok()?;
        let version = PinnedVersion::settled(None, at, || Some(only));
        Some(Mention::new(Role::Pin, Ecosystem::Cargo, name, at.clone()).with_version(version))
    };
    wrapped.filter_map(|tool| tool.names.get(&Ecosystem::Cargo)).flatten().filter_map(pin).collect()
}

/// What the nearest workspace offers its members, by the names that they use.
fn workspace_dependencies(member: &Manifest, repository: &Repository) -> Vec<(String, Dependency)> {
    let offered = |manifest: &Manifest| {
        let document = toml::parse(manifest).ok().filter(|it| it.contains_key("workspace"))?;
        let entries = toml::entries(document.as_item(), &["workspace", "dependencies"]);
        Some(entries.map(|(key, it)| (key.get().into(), Dependency::new(key, it, toml::at(manifest, key)))).collect())
    };
    let workspaces = repository.above(member.folder(), &["Cargo.toml"]).filter(|it| it.text.contains("[workspace"));
    workspaces.filter_map(|manifest| offered(&manifest)).next().unwrap_or_default()
}

fn schemas_in(script: &Manifest) -> Vec<String> {
    let code = script.text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| SCHEMA.captures_iter(line)).map(|found| found[1].replace('{', "${")).collect()
}
