//! package.json, with its scripts and the lock files of npm, Yarn and pnpm.

use std::path::Path;

use serde_json::Value;

use super::scripts::Script;
use super::{Evidence, Location, Manifest, Mention, PinnedVersion, Repository, Role, Unreadable};
use crate::disk::paths;
use crate::toolchain::Ecosystem;

const SECTIONS: [&str; 3] = ["dependencies", "devDependencies", "optionalDependencies"];
const LOCK_FILES: &[&str] = &["package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock"];

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let root: Value = serde_json::from_str(&manifest.text)
        .map_err(|error| Unreadable::new(&error, Some(manifest.start_of(error.line()))))?;
    let entries = |section: &'static str| {
        let all = root[section].as_object().into_iter().flatten();
        all.filter_map(move |(name, value)| Some((section, name.as_str(), value.as_str()?)))
    };
    let at = |section: &str, name: &str| manifest.at(key_from(manifest, name, key_from(manifest, section, 0)));
    let mut mentions: Vec<Mention> = Vec::new();
    for (section, name, range) in SECTIONS.into_iter().flat_map(entries) {
        let (package, own_range) = range.strip_prefix("npm:").map_or((name, range), split_version);
        if Mention::is_tool(Ecosystem::Npm, package) {
            let asked = PinnedVersion::requirement(own_range, at(section, name));
            let locked = || locked(manifest.folder(), name, range, repository);
            let version = PinnedVersion::settled(asked, &at(section, name), locked);
            mentions
                .push(Mention::new(Role::Dependency, Ecosystem::Npm, package, at(section, name)).with_version(version));
        }
    }
    let mut script = Script::new(manifest, repository);
    for (section, name, command) in entries("scripts") {
        script.run(command, at(section, name).line);
    }
    Ok(script.finish().merge(mentions.into_iter().collect()))
}

/// The offset of the first key `name` of an object from `offset` on.
fn key_from(json: &Manifest, name: &str, offset: usize) -> usize {
    key_after(json, name, offset).unwrap_or(offset)
}

fn key_after(json: &Manifest, name: &str, offset: usize) -> Option<usize> {
    let key = format!("\"{name}\"");
    let mut places = json.text[offset..].match_indices(&key).map(|(found, _)| offset + found);
    places.find(|place| json.text[place + key.len()..].trim_start().starts_with(':'))
}

/// `name@range`, where the name may start with an `@` too.
fn split_version(written: &str) -> (&str, &str) {
    written.rsplit_once('@').filter(|(name, _)| !name.is_empty()).unwrap_or((written, ""))
}

/// The tool that `npm install` or `npx` means by `written`.
pub fn package(written: &str, at: Location, version_at: Location) -> Option<Mention> {
    let (name, range) = Some(split_version(written)).filter(|(name, _)| Mention::is_tool(Ecosystem::Npm, name))?;
    Some(
        Mention::new(Role::Install, Ecosystem::Npm, name, at)
            .with_version(PinnedVersion::requirement(range, version_at)),
    )
}

/// What the nearest lock file gives the package in `folder` for its dependency `name`.
fn locked(folder: &Path, name: &str, range: &str, repository: &Repository) -> Option<PinnedVersion> {
    let lock = repository.above(folder, LOCK_FILES).next()?;
    let member = folder.strip_prefix(lock.folder()).ok()?;
    let line = match lock.name() {
        "yarn.lock" => in_yarn_lock(&lock, name, range),
        "pnpm-lock.yaml" => in_pnpm_lock(&lock, member, name),
        _ => return in_npm_lock(&lock, member, name),
    };
    let (number, text) = line?;
    PinnedVersion::exact(text.split_whitespace().nth(1)?.trim_matches(['"', '\'']), lock.at_line(number))
}

fn in_npm_lock(lock: &Manifest, member: &Path, name: &str) -> Option<PinnedVersion> {
    let installed = member.ancestors().map(|folder| paths::with_slashes(&folder.join("node_modules").join(name)));
    // The first format has only the top level's names, each with an object.
    let in_first_format = || lock.text.find(&format!("\n    \"{name}\": {{"));
    let entry = installed.filter_map(|key| key_after(lock, &key, 0)).next().or_else(in_first_format)?;
    let object = &lock.text[lock.find("{", entry)..];
    let package: Value = serde_json::Deserializer::from_str(object).into_iter().next()?.ok()?;
    PinnedVersion::exact(package["version"].as_str()?, lock.at(key_from(lock, "version", entry)))
}

/// The line with the version.
fn in_yarn_lock<'a>(lock: &'a Manifest, name: &str, range: &str) -> Option<(usize, &'a str)> {
    let wanted = [format!("{name}@{range}"), format!("{name}@npm:{range}")];
    let is_wanted = |entry: &str| wanted.iter().any(|it| it == entry.trim_matches([' ', '"', ':']));
    let mut from_entry = lock.lines().skip_while(|(_, line)| line.starts_with(' ') || !line.split(',').any(is_wanted));
    from_entry.find(|(_, line)| line.starts_with("  version"))
}

/// The line with the version: that of the name itself in old formats, and one below it in new ones.
fn in_pnpm_lock<'a>(lock: &'a Manifest, member: &Path, name: &str) -> Option<(usize, &'a str)> {
    let key = |line: &'a str| line.split(':').next().unwrap_or_default().trim_matches([' ', '\'', '"']);
    let indent = |line: &str| line.len() - line.trim_start().len();
    let importer = if member.as_os_str().is_empty() { ".".to_owned() } else { paths::with_slashes(member) };
    let mut lines = lock.lines().filter(|(_, line)| !line.is_empty()).take_while(|(_, line)| *line != "packages:");
    let has_importers = lock.text.contains("\nimporters:");
    if has_importers {
        lines.find(|(_, line)| indent(line) == 2 && key(line) == importer)?;
    }
    let own: Vec<(usize, &str)> = lines.take_while(|(_, line)| !has_importers || indent(line) > 2).collect();
    // Old formats list the ranges first, and then the versions.
    let entry = own.iter().rposition(|(_, line)| key(line) == name)?;
    own[entry..].iter().take(3).find(|(_, line)| !line.ends_with(':') && key(line) != "specifier").copied()
}
