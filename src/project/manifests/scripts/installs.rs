//! The commands that fetch a tool, and the versions that they pin.

use super::Argument;
use crate::project::manifests::variables::Variables;
use crate::project::manifests::{Location, Mention, PinnedVersion, Repository, Role, go, npm, python, side_files};
use crate::toolchain::{Ecosystem, Tool};

/// The tools that `command` installs, or runs straight from a registry.
pub fn read(command: &[Argument], repository: &Repository) -> Vec<Mention> {
    let mut mentions: Vec<Mention> = command.iter().filter_map(download).collect();
    let Some((ecosystem, packages)) = installer(command) else {
        // A Makefile often hands a Go package to a function of its own.
        let is_package = |it: &&Argument| it.text.contains("@v") && !it.text.contains(' ');
        let packages = command.iter().filter(is_package);
        mentions
            .extend(packages.filter_map(|it| go::package(&it.text, it.at.clone(), it.version_at.clone(), repository)));
        return mentions;
    };
    for package in packages.iter().filter(|it| !it.text.starts_with('-')) {
        let (text, at, version_at) = (package.text.as_str(), package.at.clone(), package.version_at.clone());
        mentions.extend(match ecosystem {
            Ecosystem::Go => go::package(text, at, version_at, repository),
            Ecosystem::Npm => npm::package(text, at, version_at),
            Ecosystem::Pypi => python::requirement(text, Role::Install, version_at).map(|it| Mention { at, ..it }),
            _ => cargo_package(package, packages),
        });
    }
    mentions
}

/// The registry that `command` installs from, and the words that follow its verb.
fn installer(command: &[Argument]) -> Option<(Ecosystem, &[Argument])> {
    command.windows(2).enumerate().find_map(|(index, pair)| {
        let program = pair[0].text.rsplit('/').next()?.trim_matches(['$', '{', '}']).to_ascii_lowercase();
        let ecosystem = match (program.as_str(), pair[1].text.as_str()) {
            ("npx" | "bunx", _) => return Some((Ecosystem::Npm, &command[index + 1..])),
            ("go", "install" | "get" | "run" | "build") => Ecosystem::Go,
            ("npm" | "pnpm" | "yarn" | "bun", "install" | "i" | "add" | "global" | "dlx" | "-g") => Ecosystem::Npm,
            ("pip" | "pip3" | "pipx" | "tool", "install") => Ecosystem::Pypi,
            ("cargo", "install" | "binstall") => Ecosystem::Cargo,
            _ => return None,
        };
        Some((ecosystem, &command[index + 2..]))
    })
}

fn cargo_package(package: &Argument, all: &[Argument]) -> Option<Mention> {
    let (name, own) = package.text.split_once('@').unwrap_or((&package.text, ""));
    let flagged = all.windows(2).find(|pair| pair[0].text == "--version").map(|pair| &pair[1]);
    let (version, at) = flagged.map_or((own, &package.version_at), |it| (&it.text, &it.version_at));
    let mention = Mention::new(Role::Install, Ecosystem::Cargo, name, package.at.clone());
    Mention::is_tool(Ecosystem::Cargo, name)
        .then(|| mention.with_version(PinnedVersion::requirement(version, at.clone())))
}

/// The tool that a word names as a release's download or as a container image.
pub fn download(argument: &Argument) -> Option<Mention> {
    let text = Some(argument.text.trim_start_matches("--from=")).filter(|text| !text.contains(' '))?;
    let (name, version) = match text.split_once("/releases/download/") {
        Some((_, release)) => release.split_once('/').map(|(tag, file)| (program_in(file), tag))?,
        None => archive(text).or_else(|| image(text))?,
    };
    let version = PinnedVersion::exact(version, argument.version_at.clone());
    side_files::program(name, version, argument.at.clone()).filter(|it| it.version.is_some() || text.contains("://"))
}

/// The start of a file's name, up to its version or platform.
fn program_in(file: &str) -> &str {
    let is_end = |rest: &str| {
        let rest = rest.to_ascii_lowercase();
        rest.trim_start_matches('v').starts_with(|letter: char| letter.is_ascii_digit() || letter == '$')
            || ["linux", "darwin", "osx", "mac", "win"].iter().any(|system| rest.starts_with(system))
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

/// The tool that an action such as `OWNER/setup-NAME` installs.
pub fn action(uses: &str, version: Option<PinnedVersion>, at: Location) -> Option<Mention> {
    let repository = uses.split('@').next()?.split('/').nth(1)?;
    let words: Vec<&str> =
        repository.split('-').filter(|word| !matches!(*word, "setup" | "action" | "install")).collect();
    side_files::program(&words.join("-"), version, at)
}

/// The versions in variables that are named after a tool, such as `PROTOC_GEN_GO_VERSION`.
pub fn of_variables(variables: &Variables) -> Vec<Mention> {
    let pin = |(name, at): (&str, &Location)| {
        let lower = name.to_ascii_lowercase().replace('_', "-");
        let tool = lower.strip_suffix("-version").or(lower.strip_suffix("-ver"))?;
        // A name such as `PROTOBUF_VERSION` may as well be that of a library.
        let is_own_name = Tool::known_as(Ecosystem::Program, tool).iter().all(|it| it.name.eq_ignore_ascii_case(tool));
        let version = variables.version(&format!("${{{name}}}"), at).filter(|_| is_own_name)?;
        Some(Mention { role: Role::Pin, ..side_files::program(tool, Some(version), at.clone())? })
    };
    let mut pins: Vec<Mention> = variables.names().filter_map(pin).collect();
    pins.sort_by(|a, b| a.at.cmp(&b.at));
    pins
}
