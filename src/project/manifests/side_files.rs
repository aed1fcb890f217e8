//! Small files that each say one thing: version managers' lists, and nanopb's options.

use super::{
    Evidence, Input, Location, Manifest, Mention, PinnedVersion, Reach, Repository, Role, Supplier, Unreadable,
};
use super::{go, npm, toml};
use crate::toolchain::{Ecosystem, Tool, ToolKind};

pub fn read_bazel_version(manifest: &Manifest, _: &Repository) -> Result<Evidence, Unreadable> {
    let line = manifest.lines().find(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'));
    let pin = line.map(|(number, line)| {
        // A fork's name may come first.
        let version = PinnedVersion::exact(line.rsplit('/').next().unwrap_or(line), manifest.at_line(number));
        Mention::new(Role::Pin, Ecosystem::Program, "bazel", manifest.at_line(number)).with_version(version)
    });
    Ok(Evidence::of_build(pin.into_iter().collect(), Supplier::Bazel, &[]))
}

/// The tool that is installed as the command `name`. What is installed for a build system is only its launcher.
pub fn program(name: &str, version: Option<PinnedVersion>, at: Location) -> Option<Mention> {
    let mention = || Mention::new(Role::Install, Ecosystem::Program, name, at).with_version(version);
    let is_launcher = Tool::known_as(Ecosystem::Program, name).iter().any(|it| it.kind == ToolKind::BuildSystem);
    (Mention::is_tool(Ecosystem::Program, name) && !is_launcher).then(mention)
}

pub fn read_tool_versions(manifest: &Manifest, _: &Repository) -> Result<Evidence, Unreadable> {
    let tool = |(number, line): (usize, &str)| {
        let (mut words, at) = (line.split_whitespace(), manifest.at_line(number));
        program(words.next()?, PinnedVersion::exact(words.next()?, at.clone()), at)
    };
    Ok(manifest.lines().filter_map(tool).collect())
}

pub fn read_mise(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let document = toml::parse(manifest)?;
    let tools = toml::entries(document.as_item(), &["tools"]).filter_map(|(key, entry)| {
        let (version, at) = (toml::requirement(entry)?, toml::at(manifest, key));
        match key.get().split_once(':') {
            Some(("go", name)) => go::package(&format!("{name}@{version}"), at.clone(), at, repository),
            Some(("npm", name)) => npm::package(&format!("{name}@{version}"), at.clone(), at),
            _ => program(key.get().rsplit('/').next()?, PinnedVersion::exact(version, at.clone()), at),
        }
    });
    Ok(tools.collect())
}

/// nanopb looks for `NAME.options` beside `NAME.proto`. It also has to generate the schemas around it, which they import.
pub fn read_nanopb_options(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let schema = repository.file(&manifest.path.with_extension("proto"));
    let reach = Reach::Exactly(vec![Input { paths: vec![manifest.folder().to_owned()], excluded: Vec::new() }]);
    let mention = Mention { reach, ..Mention::new(Role::Run, Ecosystem::Plugin, "nanopb", manifest.at_line(1)) };
    Ok(schema.map(|_| mention).into_iter().collect())
}
