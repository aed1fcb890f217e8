//! Finds the tools that a command installs or downloads, and their versions.

use super::words::{ExpandedWord, flags};
use crate::tools::manifests::variables::Variables;
use crate::tools::manifests::{Location, Mention, RepositoryFiles, Role, VersionSpec, packages};
use crate::tools::table::{Ecosystem, RangeNotation, Tool, VersionRange};

const SYSTEM_PACKAGE_MANAGERS: &[&str] = &[
    "apt", "apt-get", "apk", "yum", "dnf", "microdnf", "zypper", "pacman", "brew", "port", "choco", "scoop", "vcpkg",
    "pkg",
];

/// The kind of command that fetches packages.
#[derive(Clone, Copy)]
enum Installer {
    /// The package manager of an ecosystem, as in `go install` or `apt-get install`.
    Manager(Ecosystem),
    /// `npx` or `bunx`, which runs the project's own copy of a package if there is one.
    NpmRunner,
}

/// Returns the tools that `command` installs, downloads, or runs straight from a registry.
pub fn installed_by(command: &[ExpandedWord], repository: &RepositoryFiles) -> Vec<Mention> {
    let mut mentions: Vec<Mention> = command.iter().filter_map(download).collect();
    let Some((installer, words)) = installer(command) else {
        // No installer is named, but a Makefile often passes `PACKAGE@VERSION` to its own wrapper of `go install`.
        let has_version = |text: &str| text.contains("@v") || text.ends_with("@latest");
        for word in command.iter().filter(|word| has_version(&word.text) && !word.text.contains(' ')) {
            mentions.extend(packages::go(&word.text, word.at.clone(), word.version_at.clone(), repository));
        }
        return mentions;
    };
    for (index, package) in words.iter().enumerate().filter(|(_, it)| !it.text.starts_with('-')) {
        let (text, at, version_at) = (package.text.as_str(), package.at.clone(), package.version_at.clone());
        let is_bare = packages::split_version(text).1.is_none();
        mentions.extend(match installer {
            Installer::NpmRunner if is_bare => {
                packages::npm(text, at, version_at).map(|it| Mention { role: Role::Run, ..it })
            }
            Installer::Manager(Ecosystem::Npm) if is_bare => packages::npm(&format!("{text}@latest"), at, version_at),
            Installer::NpmRunner | Installer::Manager(Ecosystem::Npm) => packages::npm(text, at, version_at),
            Installer::Manager(Ecosystem::Go) => packages::go(text, at, version_at, repository),
            Installer::Manager(Ecosystem::Pypi) => packages::python(text, Role::Install, at, version_at),
            Installer::Manager(Ecosystem::System) => system_package(text, at),
            Installer::Manager(ecosystem) => package_with_version(ecosystem, package, &words[index + 1..], words),
        });
    }
    mentions
}

/// Returns the package manager that `command` starts, and the words after its subcommand, such as `install`.
fn installer(command: &[ExpandedWord]) -> Option<(Installer, &[ExpandedWord])> {
    command.iter().enumerate().find_map(|(index, word)| {
        let program = word.text.rsplit('/').next()?.trim_matches(['$', '{', '}']).to_ascii_lowercase();
        let rest = &command[index + 1..];
        if matches!(program.as_str(), "npx" | "bunx") {
            return Some((Installer::NpmRunner, rest));
        } else if SYSTEM_PACKAGE_MANAGERS.contains(&program.as_str()) {
            let is_verb = |text: &str| matches!(text, "install" | "add") || text.starts_with("-S");
            let verb = rest.iter().position(|word| is_verb(&word.text))?;
            return Some((Installer::Manager(Ecosystem::System), &rest[verb + 1..]));
        }
        let ecosystem = match (program.as_str(), rest.first()?.text.as_str()) {
            ("go", "install" | "get" | "run" | "build") => Ecosystem::Go,
            ("npm" | "pnpm" | "yarn" | "bun", "install" | "i" | "add" | "global" | "dlx" | "-g") => Ecosystem::Npm,
            ("pip" | "pip3" | "pipx" | "tool", "install") => Ecosystem::Pypi,
            ("cargo", "install" | "binstall") => Ecosystem::Cargo,
            ("gem", "install") => Ecosystem::Gem,
            ("global", "activate") => Ecosystem::Pub,
            ("escript.install", "hex") => Ecosystem::Hex,
            _ => return None,
        };
        Some((Installer::Manager(ecosystem), &rest[1..]))
    })
}

/// Returns the mention for an operating system's package, if that is a tool. The distribution decides the version, even
/// if `package` has a version in it.
pub fn system_package(package: &str, at: Location) -> Option<Mention> {
    let name = package.split(['=', '@', ':', '~']).next()?;
    let mention = Mention::of_package(Role::Install, Ecosystem::System, name, at.clone())?;
    Some(mention.with_version(Some(VersionSpec::of_distribution(at))))
}

/// Returns the mention for a `package` of Cargo, RubyGems, pub or Hex. Its version follows an `@` or `:`, is in a
/// `--version` flag among `all` arguments, or starts the words `after` the package.
fn package_with_version(
    ecosystem: Ecosystem,
    package: &ExpandedWord,
    after: &[ExpandedWord],
    all: &[ExpandedWord],
) -> Option<Mention> {
    let (name, own) =
        package.text.split_once(['@', ':']).map_or((package.text.as_str(), None), |(name, it)| (name, Some(it)));
    let mention = Mention::of_package(Role::Install, ecosystem, name, package.at.clone())?;
    let flagged = flags(all).find(|(flag, ..)| *flag == "version").map(|(_, value, flag)| (value, flag));
    let starts_range = |letter: char| !letter.is_alphabetic() && letter != '-';
    let next = after.iter().take(2).find(|word| word.text != "-v").filter(|word| word.text.starts_with(starts_range));
    let written = own.map(|it| (it, package)).or(flagged).or(next.map(|it| (it.text.as_str(), it)));
    let is_from_source = flags(all).any(|(flag, ..)| matches!(flag, "git" | "path" | "source"));
    let version = match written {
        _ if is_from_source => None,
        Some((text, word)) => {
            let source = all.iter().find(|it| it.text.ends_with(text)).unwrap_or(word);
            VersionSpec::parse(RangeNotation::Poetry, text, source.version_at.clone())
        }
        None => Some(VersionSpec::latest(package.at.clone())),
    };
    Some(mention.with_version(version))
}

/// Returns the tool that a word names as the URL of a release, as an archive or as a container image.
pub fn download(argument: &ExpandedWord) -> Option<Mention> {
    let text = argument.text.trim_start_matches("--from=");
    if text.contains(' ') {
        return None;
    }
    let (name, version) = match (text.split_once("/releases/download/"), text.split_once("/releases/latest/download/"))
    {
        (Some((_, release)), _) => release.split_once('/').map(|(tag, file)| (program_in(file), tag))?,
        (_, Some((_, file))) => (program_in(file), "latest"),
        _ => parse_archive_name(text).or_else(|| parse_image_name(text))?,
    };
    let version = VersionSpec::plain(version, argument.version_at.clone());
    if version.is_none() && !text.contains("://") {
        return None;
    }
    packages::program(name, version, argument.at.clone())
}

/// Returns the part of a file name before its version or platform: `protoc` for `protoc-25.1-linux-x86_64.zip`.
fn program_in(file: &str) -> &str {
    let is_end = |rest: &str| {
        let start = rest[..rest.floor_char_boundary(8)].to_ascii_lowercase();
        start.trim_start_matches('v').starts_with(|letter: char| letter.is_ascii_digit() || letter == '$')
            || ["linux", "darwin", "osx", "mac", "win"].iter().any(|system| start.starts_with(system))
    };
    let mut breaks = file.match_indices(['-', '_', '.']).map(|(offset, _)| offset);
    &file[..breaks.find(|offset| is_end(&file[offset + 1..])).unwrap_or(file.len())]
}

/// Splits the name of a file such as `protoc-25.1-linux-x86_64.zip` into the program and the rest, which starts with
/// the version.
fn parse_archive_name(path: &str) -> Option<(&str, &str)> {
    let file = path.rsplit('/').next().filter(|file| file.ends_with(".zip"))?;
    let name = program_in(file);
    Some((name, file.get(name.len() + 1..)?))
}

/// Returns the name and tag of the container image `OWNER/NAME:TAG`, if the owner contains the name, as in
/// `bufbuild/buf`. Third-party images have version numbers of their own.
fn parse_image_name(reference: &str) -> Option<(&str, &str)> {
    let (owner, image) = reference.rsplit_once('/')?;
    image.split_once(':').filter(|(name, _)| owner.contains(name))
}

/// Returns the tool that a GitHub action such as `OWNER/setup-NAME@v1` installs. `given` is the step's `version` input.
pub fn setup_action(uses: &str, given: Option<(Location, String)>, at: Location) -> Option<Mention> {
    let (name, tag) = uses.split_once('@').unwrap_or((uses, ""));
    let repository = name.split('/').nth(1)?;
    let words: Vec<&str> =
        repository.split('-').filter(|word| !matches!(*word, "setup" | "action" | "install")).collect();
    let mention = packages::program(&words.join("-"), None, at.clone())?;
    let version = match (given, mention.tool.known().and_then(|tool| tool.actions.get(name))) {
        (Some((at, text)), _) => {
            VersionSpec::plain(&text, at.clone()).or_else(|| VersionSpec::parse(RangeNotation::Npm, &text, at))
        }
        (None, Some(action)) if action.is_numbered_alike && tag.contains('.') => VersionSpec::plain(tag, at),
        (None, Some(action)) => {
            VersionRange::parse(RangeNotation::Npm, &action.default).map(|range| VersionSpec::new(range, "", at))
        }
        (None, None) => None,
    };
    Some(mention.with_version(version))
}

/// Returns a mention for each variable that holds a tool's version and is named after it, such as
/// `PROTOC_GEN_GO_VERSION`.
pub fn version_variables(variables: &Variables) -> Vec<Mention> {
    let mut mentions: Vec<Mention> = variables.names().filter_map(|name| version_variable(name, variables)).collect();
    mentions.sort_by(|a, b| a.at.cmp(&b.at));
    mentions
}

/// Returns the mention for the variable `name`, if it is called `TOOL_VERSION` or `TOOL_VER` and holds a version.
pub fn version_variable(name: &str, variables: &Variables) -> Option<Mention> {
    let lower = name.to_ascii_lowercase().replace('_', "-");
    let tool = lower.strip_suffix("-version").or(lower.strip_suffix("-ver"))?;
    // A variable such as `PROTOBUF_VERSION` may just as well hold the version of a library.
    if Tool::known_as(Ecosystem::Program, tool).iter().any(|it| !it.name.eq_ignore_ascii_case(tool)) {
        return None;
    }
    let (_, at) = variables.get(name)?;
    let version = variables.version(RangeNotation::Plain, &format!("${{{name}}}"), &at)?;
    Some(Mention { role: Role::Version, ..packages::program(tool, Some(version), at)? })
}
