//! pyproject.toml with its lock file, and requirements files.

use pep440_rs::{Operator, VersionSpecifiers};
use toml_edit::Item;

use super::{Evidence, Location, Manifest, Mention, PinnedVersion, Repository, Role, Supplier, Unreadable, toml};
use crate::toolchain::{Ecosystem, Version};

const LOCK_FILES: &[&str] = &["uv.lock", "poetry.lock", "pdm.lock"];

fn normalise(name: &str) -> String {
    name.to_ascii_lowercase().replace(['_', '.'], "-")
}

/// The tool in a requirement such as `name[extra] >= 1.2; marker`.
pub fn requirement(text: &str, role: Role, at: Location) -> Option<Mention> {
    let text = text.split([';', '#', '\\']).next()?.split(" --").next()?.trim();
    let is_name = |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
    let (name, rest) = text.split_at(text.find(|letter| !is_name(letter)).unwrap_or(text.len()));
    let name = Some(normalise(name)).filter(|name| Mention::is_tool(Ecosystem::Pypi, name))?;
    let specifiers = rest.rsplit(']').next()?.trim_matches(['(', ')', ' ']);
    Some(Mention::new(role, Ecosystem::Pypi, &name, at.clone()).with_version(lowest(specifiers, at)))
}

fn lowest(specifiers: &str, at: Location) -> Option<PinnedVersion> {
    let specifiers: VersionSpecifiers = specifiers.parse().ok()?;
    let lowest = specifiers.iter().rev().find_map(|specifier| {
        let pinned = PinnedVersion::exact(&specifier.version().only_release().to_string(), at.clone())?;
        let length = pinned.version.parts().len();
        match specifier.operator() {
            Operator::Equal | Operator::ExactEqual => Some(pinned),
            Operator::EqualStar => Some(pinned.keeping(length)),
            Operator::TildeEqual => Some(pinned.keeping(length - 1)),
            Operator::GreaterThan | Operator::GreaterThanEqual => Some(pinned.or_later()),
            _ => None,
        }
    });
    let bound = specifiers.iter().find(|specifier| *specifier.operator() == Operator::LessThan);
    lowest.map(|it| it.below(bound.map(|bound| Version::new(bound.version().release()))))
}

pub fn read_requirements(manifest: &Manifest, _: &Repository) -> Result<Evidence, Unreadable> {
    let lines: Vec<&str> = manifest.text.lines().collect();
    let mention = |(number, line): (usize, &str)| {
        let mention = requirement(line, Role::Dependency, manifest.at_line(number))?;
        (!is_indirect(&lines[number - 1..])).then_some(mention)
    };
    // A folder of requirements files speaks for the project around it.
    let named: Vec<String> = manifest.folder().ends_with("requirements").then(|| "..".to_owned()).into_iter().collect();
    Ok(Evidence::of_build(manifest.lines().filter_map(mention).collect(), Supplier::Path, &named))
}

/// Whether the `# via` comment that pip-compile puts after the first of `lines` names only other packages.
fn is_indirect(lines: &[&str]) -> bool {
    let own = lines[..1].iter().chain(lines[1..].iter().take_while(|line| line.starts_with([' ', '\t'])));
    let comments: String = own.filter_map(|line| line.split_once('#')).map(|(_, comment)| comment).collect();
    comments.trim_start().starts_with("via") && !comments.contains("-r ") && !comments.contains('(')
}

pub fn read_project(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let document = toml::parse(manifest)?;
    let root = document.as_item();
    let with_lock = |mention: Mention| {
        let locked = || toml::locked(&*repository.above(manifest.folder(), LOCK_FILES).next()?, &mention.name).pop();
        let version = PinnedVersion::settled(mention.version.clone(), &mention.at, locked);
        mention.with_version(version)
    };
    Ok(listed(manifest, root).into_iter().chain(of_poetry(manifest, root)).map(with_lock).collect())
}

/// The tools in the lists of requirements.
fn listed(manifest: &Manifest, root: &Item) -> Vec<Mention> {
    let lists: [&[&str]; 3] =
        [&["project", "dependencies"], &["build-system", "requires"], &["tool", "uv", "dev-dependencies"]];
    let tables: [&[&str]; 3] =
        [&["project", "optional-dependencies"], &["dependency-groups"], &["tool", "pdm", "dev-dependencies"]];
    let grouped = tables.into_iter().flat_map(|keys| toml::entries(root, keys)).map(|(_, list)| list);
    let of_hatch = toml::entries(root, &["tool", "hatch", "envs"]).filter_map(|(_, it)| it.get("dependencies"));
    let all = lists.into_iter().filter_map(|keys| toml::get(root, keys)).chain(grouped).chain(of_hatch);
    let entries = all.filter_map(Item::as_array).flatten();
    entries.filter_map(|it| requirement(it.as_str()?, Role::Dependency, manifest.at(it.span()?.start))).collect()
}

fn of_poetry(manifest: &Manifest, root: &Item) -> Vec<Mention> {
    let groups = toml::entries(root, &["tool", "poetry", "group"]).map(|(_, group)| group);
    let owners = toml::get(root, &["tool", "poetry"]).into_iter().chain(groups);
    let entries =
        owners.flat_map(|it| toml::entries(it, &["dependencies"]).chain(toml::entries(it, &["dev-dependencies"])));
    entries
        .filter_map(|(key, entry)| {
            let at = toml::at(manifest, key);
            let version = toml::requirement(entry).and_then(|text| PinnedVersion::requirement(text, at.clone()));
            Some(requirement(key, Role::Dependency, at)?.with_version(version))
        })
        .collect()
}
