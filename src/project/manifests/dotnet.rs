//! MSBuild's project files, with their properties and central package versions.

use std::sync::Arc;

use roxmltree::Node;

use super::variables::Variables;
use super::{Evidence, Location, Manifest, Mention, Repository, Role, Supplier, Unreadable, xml};
use crate::toolchain::Ecosystem;

/// The files that MSBuild reads from the folders above a project.
const IMPLICIT: &[&str] =
    &["Directory.Build.props", "Directory.Packages.props", "Directory.Build.targets", "Packages.props"];
const TOOLS: &str = "Grpc.Tools";
const MAX_IMPORT_DEPTH: usize = 4;

/// The properties of a project, and the versions that are set for it elsewhere.
#[derive(Default)]
struct Settings {
    properties: Variables,
    /// Each package with its version as written. A later one overrides an earlier one.
    versions: Vec<(String, String, Location)>,
}

impl Settings {
    fn take_in(&mut self, file: &Manifest, repository: &Repository, depth: usize) {
        let Ok(document) = xml::parse(file) else { return };
        for node in document.descendants().filter(Node::is_element) {
            let at = || file.at(node.range().start);
            if node.parent().is_some_and(|parent| xml::name(parent) == "PropertyGroup") {
                let set = if node.has_attribute("Condition") { Variables::set_default } else { Variables::set };
                set(&mut self.properties, xml::name(node), xml::text(node), at());
            }
            let package = match xml::name(node) {
                "PackageVersion" => node.attribute("Include").or(node.attribute("Update")),
                "PackageReference" => node.attribute("Update"),
                "Import" if depth < MAX_IMPORT_DEPTH => {
                    let path = node.attribute("Project").unwrap_or_default().replace("$(MSBuildThisFileDirectory)", "");
                    if let Some(imported) = repository.file_meant(file.folder(), &path.replace('\\', "/")) {
                        self.take_in(&imported, repository, depth + 1);
                    }
                    None
                }
                _ => None,
            };
            self.versions
                .extend(package.zip(version_of(node)).map(|(name, version)| (name.into(), version.into(), at())));
        }
    }
}

fn version_of<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    ["VersionOverride", "Version"].into_iter().find_map(|it| node.attribute(it).or(xml::child(node, it).map(xml::text)))
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let document = xml::parse(manifest)?;
    let settings = std::cell::LazyCell::new(|| {
        let above: Vec<Arc<Manifest>> = repository.above(manifest.folder(), IMPLICIT).collect();
        let mut settings = Settings::default();
        above.iter().rev().map(|it| &**it).chain([manifest]).for_each(|file| settings.take_in(file, repository, 0));
        settings
    });
    let mut mentions: Vec<Mention> = Vec::new();
    for node in xml::all(document.root(), "PackageReference") {
        let Some(name) = node.attribute("Include").filter(|it| Mention::is_tool(Ecosystem::Nuget, it)) else {
            continue;
        };
        let at = manifest.at(node.range().start);
        let central = settings.versions.iter().rfind(|(package, ..)| package.eq_ignore_ascii_case(name));
        let written = version_of(node).map(|it| (it, &at)).or(central.map(|(_, version, at)| (version.as_str(), at)));
        let version = written.and_then(|(version, at)| settings.properties.version(version, at));
        mentions.push(Mention::new(Role::Dependency, Ecosystem::Nuget, name, at).with_version(version));
    }
    for node in xml::all(document.root(), "PackageVersion") {
        let name = node.attribute("Include").filter(|it| Mention::is_tool(Ecosystem::Nuget, it));
        let Some((name, version)) = name.zip(version_of(node)) else { continue };
        let at = manifest.at(node.range().start);
        let version = settings.properties.version(version, &at);
        mentions.push(Mention::new(Role::Pin, Ecosystem::Nuget, name, at).with_version(version));
    }
    let items: Vec<Node> = xml::all(document.root(), "Protobuf").filter(|it| it.has_attribute("Include")).collect();
    // The item belongs to Grpc.Tools, which may come in through another package.
    let first = items.first().filter(|_| mentions.iter().all(|it| !it.name.eq_ignore_ascii_case(TOOLS)));
    mentions.extend(first.map(|it| Mention::new(Role::Run, Ecosystem::Nuget, TOOLS, manifest.at(it.range().start))));
    let lists = items.iter().filter_map(|item| item.attribute("Include")).flat_map(|list| list.split(';'));
    let named: Vec<String> =
        lists.map(|path| settings.properties.expand(path.trim()).text.replace('\\', "/")).collect();
    Ok(Evidence::of_build(mentions, Supplier::Nuget, &named))
}
