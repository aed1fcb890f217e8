//! Turns a package with its version, as written on a command line or in a list of requirements, into a mention.

use super::{Location, Mention, RepositoryFiles, Role, VersionSpec, go_module};
use crate::tools::table::{Ecosystem, RangeNotation};

/// Splits `name@range` into the name and the range. The name may itself start with `@`, as in `@bufbuild/buf@1.50`.
pub fn split_version(written: &str) -> (&str, Option<&str>) {
    match written.rsplit_once('@') {
        Some((name, range)) if !name.is_empty() => (name, Some(range)),
        _ => (written, None),
    }
}

/// Returns the mention for an argument of `npm install` or `npx`, such as `ts-proto@2`, if the package is a tool.
/// `version_at` is the line that sets the version, which differs from `at` if a variable holds the version.
pub fn npm(written: &str, at: Location, version_at: Location) -> Option<Mention> {
    let (name, range) = split_version(written);
    let version = range.and_then(|range| VersionSpec::parse(RangeNotation::Npm, range, version_at));
    Some(Mention::of_package(Role::Install, Ecosystem::Npm, name, at)?.with_version(version))
}

/// Returns the mention for an argument of `go install` or `go run`, if the package is a tool. The version comes from
/// after the `@`, or else from the nearest go.mod.
pub fn go(written: &str, at: Location, version_at: Location, repository: &RepositoryFiles) -> Option<Mention> {
    let (name, version) = split_version(written);
    let mention = Mention::of_package(Role::Install, Ecosystem::Go, name.trim_end_matches("/..."), at)?;
    if let Some(version) = version.filter(|it| !it.starts_with('$') || !reads_go_mod(&mention, repository)) {
        return Some(mention.with_version(VersionSpec::plain(version, version_at)));
    }
    match go_module::nearest_version(mention.at.folder(), &mention.name, repository) {
        Some(version) => Some(mention.with_version(Some(version))),
        // A run takes its version from other mentions, so a go.mod elsewhere may still supply it.
        None => Some(Mention { role: Role::Run, ..mention }),
    }
}

/// Whether the script that holds `mention` looks up the version of the mentioned Go module in a go.mod.
fn reads_go_mod(mention: &Mention, repository: &RepositoryFiles) -> bool {
    let is_its_module = |word: &str| word.contains('/') && mention.name.starts_with(word);
    let looks_up = |line: &str| {
        (line.contains("go.mod") || line.contains("list -m")) && line.split([' ', '"', '\'', ')']).any(is_its_module)
    };
    repository.cached_file(&mention.at.path).is_some_and(|script| script.text.lines().any(looks_up))
}

/// Normalizes the name of a Python package as PyPI does: `Grpcio_Tools` gives `grpcio-tools`.
pub fn normalize_python_name(name: &str) -> String {
    name.to_ascii_lowercase().replace(['_', '.'], "-")
}

/// Returns the mention for a Python requirement such as `name[extra] >= 1.2; marker`, if the package is a tool.
pub fn python(text: &str, role: Role, at: Location, version_at: Location) -> Option<Mention> {
    let text = text.split([';', '#', '\\']).next()?.split(" --").next()?.trim();
    let is_name = |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
    let (name, rest) = text.split_at(text.find(|letter| !is_name(letter)).unwrap_or(text.len()));
    let mention = Mention::of_package(role, Ecosystem::Pypi, &normalize_python_name(name), at)?;
    let specifiers = rest.rsplit(']').next()?.trim_matches(['(', ')', ' ']);
    Some(mention.with_version(VersionSpec::parse(RangeNotation::Pep440, specifiers, version_at)))
}

/// Returns the mention for installing the command `name`, if that is a tool. The launcher of a build system, such as
/// bazelisk, does not count.
pub fn program(name: &str, version: Option<VersionSpec>, at: Location) -> Option<Mention> {
    let mention = Mention::of_package(Role::Install, Ecosystem::Program, name, at)?;
    if mention.is_launcher() { None } else { Some(mention.with_version(version)) }
}
