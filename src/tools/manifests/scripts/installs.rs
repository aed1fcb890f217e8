//! The commands that fetch a tool, and the versions that they give it.

use super::words::{Argument, flags};
use crate::tools::manifests::variables::Variables;
use crate::tools::manifests::{Location, Mention, Repository, Requirement, Role, packages};
use crate::tools::table::{Ecosystem, Notation, Range, Tool};

const SYSTEM_MANAGERS: &[&str] = &[
    "apt", "apt-get", "apk", "yum", "dnf", "microdnf", "zypper", "pacman", "brew", "port", "choco", "scoop", "vcpkg",
    "pkg",
];

/// What a command does with the packages that it names.
#[derive(Clone, Copy)]
enum Installer {
    Of(Ecosystem),
    /// `npx`, which takes the project's own copy if there is one.
    NpmRunner,
}

/// The tools that `command` installs, or runs straight from a registry.
pub fn read(command: &[Argument], repository: &Repository) -> Vec<Mention> {
    let mut mentions: Vec<Mention> = command.iter().filter_map(download).collect();
    let Some((installer, words)) = installer(command) else {
        // A Makefile often hands a Go package to a function of its own.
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
            Installer::Of(Ecosystem::Npm) if is_bare => packages::npm(&format!("{text}@latest"), at, version_at),
            Installer::NpmRunner | Installer::Of(Ecosystem::Npm) => packages::npm(text, at, version_at),
            Installer::Of(Ecosystem::Go) => packages::go(text, at, version_at, repository),
            Installer::Of(Ecosystem::Pypi) => packages::python(text, Role::Install, at, version_at),
            Installer::Of(Ecosystem::System) => of_distribution(text, at),
            Installer::Of(ecosystem) => with_version_apart(ecosystem, package, &words[index + 1..], words),
        });
    }
    mentions
}

/// The installer that `command` starts, and the words that follow its verb.
fn installer(command: &[Argument]) -> Option<(Installer, &[Argument])> {
    command.iter().enumerate().find_map(|(index, word)| {
        let program = word.text.rsplit('/').next()?.trim_matches(['$', '{', '}']).to_ascii_lowercase();
        let rest = &command[index + 1..];
        if matches!(program.as_str(), "npx" | "bunx") {
            return Some((Installer::NpmRunner, rest));
        } else if SYSTEM_MANAGERS.contains(&program.as_str()) {
            let is_verb = |text: &str| matches!(text, "install" | "add") || text.starts_with("-S");
            let verb = rest.iter().position(|word| is_verb(&word.text))?;
            return Some((Installer::Of(Ecosystem::System), &rest[verb + 1..]));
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
        Some((Installer::Of(ecosystem), &rest[1..]))
    })
}

/// The package of an operating system. Its number is the system's choice, even where the name has one.
pub fn of_distribution(package: &str, at: Location) -> Option<Mention> {
    let name = package.split(['=', '@', ':', '~']).next()?;
    let mention = Mention::of_package(Role::Install, Ecosystem::System, name, at.clone())?;
    Some(mention.with_version(Some(Requirement::of_distribution(at))))
}

/// A package whose version is after an `@` or `:`, in a flag, or the next of the words `after` it.
fn with_version_apart(
    ecosystem: Ecosystem,
    package: &Argument,
    after: &[Argument],
    all: &[Argument],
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
            Requirement::parse(Notation::Poetry, text, source.version_at.clone())
        }
        None => Some(Requirement::latest(package.at.clone())),
    };
    Some(mention.with_version(version))
}

/// The tool that a word names as a release's download or as a container image.
pub fn download(argument: &Argument) -> Option<Mention> {
    let text = argument.text.trim_start_matches("--from=");
    if text.contains(' ') {
        return None;
    }
    let (name, version) = match (text.split_once("/releases/download/"), text.split_once("/releases/latest/download/"))
    {
        (Some((_, release)), _) => release.split_once('/').map(|(tag, file)| (program_in(file), tag))?,
        (_, Some((_, file))) => (program_in(file), "latest"),
        _ => archive(text).or_else(|| image(text))?,
    };
    let version = Requirement::plain(version, argument.version_at.clone());
    if version.is_none() && !text.contains("://") {
        return None;
    }
    packages::program(name, version, argument.at.clone())
}

/// The start of a file's name, up to its version or platform.
fn program_in(file: &str) -> &str {
    let is_end = |rest: &str| {
        let start = rest[..rest.floor_char_boundary(8)].to_ascii_lowercase();
        start.trim_start_matches('v').starts_with(|letter: char| letter.is_ascii_digit() || letter == '$')
            || ["linux", "darwin", "osx", "mac", "win"].iter().any(|system| start.starts_with(system))
    };
    let mut breaks = file.match_indices(['-', '_', '.']).map(|(offset, _)| offset);
    &file[..breaks.find(|offset| is_end(&file[offset + 1..])).unwrap_or(file.len())]
}

/// The name and version of a file such as `protoc-25.1-linux-x86_64.zip`, from any mirror.
fn archive(path: &str) -> Option<(&str, &str)> {
    let file = path.rsplit('/').next().filter(|file| file.ends_with(".zip"))?;
    let name = program_in(file);
    Some((name, file.get(name.len() + 1..)?))
}

/// The name and tag of `OWNER/NAME:TAG`, where the owner's name has the tool's in it. Other people's images have their
/// own numbers.
fn image(reference: &str) -> Option<(&str, &str)> {
    let (owner, image) = reference.rsplit_once('/')?;
    image.split_once(':').filter(|(name, _)| owner.contains(name))
}

/// The tool that an action such as `OWNER/setup-NAME` installs, which may be `given` a version.
pub fn action(uses: &str, given: Option<(Location, String)>, at: Location) -> Option<Mention> {
    let (name, tag) = uses.split_once('@').unwrap_or((uses, ""));
    let repository = name.split('/').nth(1)?;
    let words: Vec<&str> =
        repository.split('-').filter(|word| !matches!(*word, "setup" | "action" | "install")).collect();
    let mention = packages::program(&words.join("-"), None, at.clone())?;
    let version = match (given, mention.tool.known().and_then(|tool| tool.actions.get(name))) {
        (Some((at, text)), _) => {
            Requirement::plain(&text, at.clone()).or_else(|| Requirement::parse(Notation::Npm, &text, at))
        }
        (None, Some(action)) if action.is_numbered_alike && tag.contains('.') => Requirement::plain(tag, at),
        (None, Some(action)) => {
            Range::parse(Notation::Npm, &action.default).map(|range| Requirement::new(range, "", at))
        }
        (None, None) => None,
    };
    Some(mention.with_version(version))
}

/// The versions in variables that are named after a tool, such as `PROTOC_GEN_GO_VERSION`.
pub fn of_variables(variables: &Variables) -> Vec<Mention> {
    let mut mentions: Vec<Mention> = variables.names().filter_map(|name| of_variable(name, variables)).collect();
    mentions.sort_by(|a, b| a.at.cmp(&b.at));
    mentions
}

pub fn of_variable(name: &str, variables: &Variables) -> Option<Mention> {
    let lower = name.to_ascii_lowercase().replace('_', "-");
    let tool = lower.strip_suffix("-version").or(lower.strip_suffix("-ver"))?;
    // A name such as `PROTOBUF_VERSION` may as well be that of a library.
    if Tool::known_as(Ecosystem::Program, tool).iter().any(|it| !it.name.eq_ignore_ascii_case(tool)) {
        return None;
    }
    let (_, at) = variables.binding(name)?;
    let version = variables.version(Notation::Plain, &format!("${{{name}}}"), &at)?;
    Some(Mention { role: Role::Version, ..packages::program(tool, Some(version), at)? })
}
