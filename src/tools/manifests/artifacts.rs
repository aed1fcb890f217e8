//! What Maven and Gradle have in common: artifacts, and the generators of the protoc that they fetch.

use super::manifest::Location;
use super::mention::{Mention, Role};
use super::requirement::Requirement;
use super::variables::Variables;
use crate::tools::table::{Ecosystem, Notation, Sign, Tool};

/// Whether a plugin of Maven with this artifact runs protoc, under whatever group.
pub fn runs_protoc(artifact: &str) -> bool {
    let mut wrappers = Tool::protoc().wrappers.get(&Ecosystem::Maven).into_iter().flatten();
    wrappers.any(|name| name.split_once(':').is_some_and(|(_, own)| own == artifact))
}

/// The artifact that `written` names as `GROUP:ARTIFACT:VERSION`, whether or not it is a tool.
pub fn artifact(written: &str, variables: &Variables, at: &Location) -> Option<Mention> {
    let expanded = variables.expand(written);
    let mut parts = expanded.text.split([':', '@']);
    let name = format!("{}:{}", parts.next().filter(|group| group.contains('.'))?, parts.next()?);
    if name.contains([' ', '/', '$']) {
        return None;
    }
    let version = parts.next().and_then(|version| Requirement::parse(Notation::Interval, version, expanded.source(at)));
    Some(Mention::new(Role::Dependency, Ecosystem::Maven, &name, at.clone()).with_version(version))
}

/// A run of the default generator and of each of `names`, at the version of the protoc that is among `mentions`.
pub fn built_ins(names: &[&str], at: &Location, mentions: &[Mention]) -> Vec<Mention> {
    let version = mentions.iter().filter(|it| it.tool.is(Tool::protoc())).find_map(|it| it.version.clone());
    let runs =
        Mention::of_sign(Sign::JvmBuild, at).chain(names.iter().map(|name| Mention::of_plugin(name, at.clone())));
    runs.map(|run| {
        if run.tool.known().is_some_and(Tool::is_built_in) { Mention { version: version.clone(), ..run } } else { run }
    })
    .collect()
}
