//! pom.xml, with its properties and the parents that are in the repository.

use std::sync::Arc;

use roxmltree::{Document, Node};

use super::variables::Variables;
use super::xml::{self, child, is_inside, text};
use super::{Evidence, Location, Manifest, Mention, PinnedVersion, Repository, Role, Supplier, Unreadable};
use crate::features::Language;
use crate::toolchain::Ecosystem;

pub const PROTOC: &str = "com.google.protobuf:protoc";
/// The Maven plugins that run protoc, under any group.
const RUNNERS: &[&str] = &["protobuf-maven-plugin", "protoc-jar-maven-plugin", "maven-protoc-plugin"];
/// The elements in which those name their schemas.
const SOURCES: &[&str] = &["protoSourceRoot", "sourceDirectory", "sourceDirectories", "inputDirectories"];
/// The elements in which they name a plugin of protoc by its group and artifact.
const PLUGINS: &[&str] = &["protocPlugin", "binaryMavenPlugin", "jvmMavenPlugin"];
const MAX_PARENTS: usize = 16;

/// An element, and the file that it is in.
#[derive(Clone, Copy)]
struct Element<'a> {
    file: &'a Manifest,
    node: Node<'a, 'a>,
}

impl<'a> Element<'a> {
    fn at(self) -> Location {
        self.file.at(self.node.range().start)
    }

    fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    fn all(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.descendants().filter(move |it| xml::name(it.node) == tag)
    }

    fn child(self, tag: &str) -> Option<Self> {
        child(self.node, tag).map(|node| Self { node, ..self })
    }

    fn field(self, tag: &str) -> &'a str {
        child(self.node, tag).map(text).unwrap_or_default()
    }
}

/// A project with what it inherits.
struct Project<'a> {
    /// Its own root element, and then those of its parents.
    poms: Vec<Element<'a>>,
    properties: Variables,
}

pub fn read(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let own = xml::parse(manifest)?;
    let parents = parents(manifest, repository);
    let documents: Vec<(&Manifest, Document)> =
        parents.iter().filter_map(|it| Some((&**it, xml::parse(it).ok()?))).collect();
    let inherited = documents.iter().map(|(file, document)| Element { file, node: document.root_element() });
    let project =
        Project::new([Element { file: manifest, node: own.root_element() }].into_iter().chain(inherited).collect());
    let (mut mentions, mut named): (Vec<Mention>, Vec<String>) = Default::default();
    for plugin in project.poms[0].all("plugin").filter(|it| !is_inside(it.node, "pluginManagement")) {
        let settings = project.settings_of(plugin);
        mentions.extend(project.coordinates(plugin));
        if RUNNERS.contains(&plugin.field("artifactId")) {
            mentions.extend(project.run_of_protoc(plugin, &settings));
        }
        let sources = settings.iter().filter(|it| SOURCES.iter().any(|tag| is_inside(it.node, tag)));
        named.extend(sources.map(|it| project.properties.expand(text(it.node)).text).filter(|it| !it.is_empty()));
    }
    let direct = project.poms[0].all("dependency").filter(|it| !is_inside(it.node, "dependencyManagement"));
    mentions.extend(direct.filter(|it| !is_inside(it.node, "plugin")).filter_map(|it| project.coordinates(it)));
    Ok(Evidence::of_build(mentions, Supplier::Maven, &named))
}

/// The parents of `pom`, the nearest first, as far as they are in the repository.
fn parents(pom: &Manifest, repository: &Repository) -> Vec<Arc<Manifest>> {
    let parent_of = |pom: &Manifest| {
        let document = xml::parse(pom).ok()?;
        let parent = child(document.root_element(), "parent")?;
        let artifact = text(child(parent, "artifactId")?);
        let path = pom.folder().join(child(parent, "relativePath").map_or("..", text));
        let is_it = |other: &Arc<Manifest>| {
            let has_name = |it: Document| child(it.root_element(), "artifactId").map(text) == Some(artifact);
            other.path != pom.path && xml::parse(other).is_ok_and(has_name)
        };
        let named = [path.join("pom.xml"), path].into_iter().filter_map(|path| repository.file(&path));
        named.chain(repository.above(pom.folder(), &["pom.xml"])).find(is_it)
    };
    std::iter::successors(parent_of(pom), |pom| parent_of(pom)).take(MAX_PARENTS).collect()
}

impl<'a> Project<'a> {
    fn new(poms: Vec<Element<'a>>) -> Self {
        let mut properties = Variables::default();
        // A profile's properties only fill gaps, since it may not be active.
        let general = poms.iter().filter_map(|pom| pom.child("properties"));
        let of_profiles = poms.iter().flat_map(|pom| pom.all("profile")).filter_map(|it| it.child("properties"));
        for property in general.chain(of_profiles).flat_map(|list| list.descendants().skip(1)) {
            properties.set_default(xml::name(property.node), text(property.node), property.at());
        }
        Self { poms, properties }
    }

    /// The elements inside `plugin`, and then those that it inherits.
    fn settings_of(&self, plugin: Element<'a>) -> Vec<Element<'a>> {
        let is_same =
            |other: &Element| other.node != plugin.node && other.field("artifactId") == plugin.field("artifactId");
        let inherited = self.poms.iter().flat_map(|pom| pom.all("plugin")).filter(is_same);
        [plugin].into_iter().chain(inherited).flat_map(|it| it.descendants().skip(1)).collect()
    }

    fn name_of(&self, element: Element) -> String {
        self.properties.expand(&format!("{}:{}", element.field("groupId"), element.field("artifactId"))).text
    }

    /// The tool that `element` names by group and artifact, at its own version or the managed one.
    fn coordinates(&self, element: Element) -> Option<Mention> {
        let is_plugin = PLUGINS.contains(&xml::name(element.node));
        let name = Some(self.name_of(element)).filter(|name| is_plugin || Mention::is_tool(Ecosystem::Maven, name))?;
        let managed = || self.poms.iter().flat_map(|pom| pom.all("dependency").chain(pom.all("plugin")));
        let is_bom = |it: &Element| {
            let project = it.field("artifactId").strip_suffix("-bom");
            project.is_some_and(|project| name.starts_with(&format!("{}:{project}", it.field("groupId"))))
        };
        let sources = managed().filter(|it| self.name_of(*it) == name).chain(managed().filter(is_bom));
        let version = element.child("version").or_else(|| sources.filter_map(|it| it.child("version")).next());
        let at = element.child("artifactId")?.at();
        Some(dependency(&name, at).with_version(version.and_then(|it| self.version(it))))
    }

    fn version(&self, element: Element) -> Option<PinnedVersion> {
        self.properties.version(text(element.node), &element.at())
    }

    fn run_of_protoc(&self, plugin: Element, settings: &[Element]) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        let mut generators: Vec<&str> = Vec::new();
        for &setting in settings {
            let (tag, value) = (xml::name(setting.node), text(setting.node));
            let is_plugin = tag == "pluginArtifact";
            let named = artifact(value, &self.properties, &setting.at());
            let mut found = named.filter(|it| is_plugin || it.names_tool()).or_else(|| self.coordinates(setting));
            if matches!(tag, "protocVersion" | "protoc") && found.is_none() {
                let version = self.version(setting.child("version").unwrap_or(setting));
                found = Some(dependency(PROTOC, setting.at()).with_version(version));
            }
            // What a project sets overrides what it inherits.
            mentions.extend(found.filter(|it| mentions.iter().all(|known| known.name != it.name)));
            generators.extend(match tag {
                "goal" => value.rsplit_once("compile-").map(|(_, language)| language),
                "type" if is_inside(setting.node, "outputTarget") => Some(value),
                _ => tag.strip_suffix("Enabled").filter(|_| value == "true"),
            });
        }
        generators.retain(|name| Language::recognise(name).is_some());
        let at = plugin.child("artifactId").unwrap_or(plugin).at();
        let fatal = settings.iter().find(|it| xml::name(it.node) == "fatalWarnings" && text(it.node) == "true");
        let runs = ["java"]
            .into_iter()
            .chain(generators)
            .map(|name| Mention { fatal_warnings: fatal.map(|it| it.at()), ..builtin(name, at.clone(), &mentions) });
        runs.collect::<Vec<Mention>>().into_iter().chain(mentions).collect()
    }
}

/// A run of the generator `name` of the protoc that is among `mentions`, if any is.
pub fn builtin(name: &str, at: Location, mentions: &[Mention]) -> Mention {
    let version = mentions.iter().find(|it| it.name == PROTOC).and_then(|it| it.version.clone());
    Mention { version, ..Mention::new(Role::Run, Ecosystem::Plugin, name, at) }
}

/// The artifact that `written` names as `GROUP:ARTIFACT:VERSION`, whether or not it is a tool.
pub fn artifact(written: &str, variables: &Variables, at: &Location) -> Option<Mention> {
    let expanded = variables.expand(written);
    let mut parts = expanded.text.split([':', '@']);
    let name = format!("{}:{}", parts.next().filter(|group| group.contains('.'))?, parts.next()?);
    let version = parts.next().and_then(|version| PinnedVersion::requirement(version, expanded.source(at)));
    (!name.contains([' ', '/', '$'])).then(|| dependency(&name, at.clone()).with_version(version))
}

pub fn dependency(name: &str, at: Location) -> Mention {
    Mention { written: Some(name.to_owned()), ..Mention::new(Role::Dependency, Ecosystem::Maven, name, at) }
}
