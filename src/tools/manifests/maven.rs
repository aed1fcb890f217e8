//! Reads pom.xml, with what it inherits from parents in the repository. Gradle's reader shares the handling of
//! artifacts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::variables::Variables;
use super::xml::{self, XmlElement};
use super::{BuildFacts, Location, Manifest, Mention, RepositoryFiles, Role, Supplier, UnreadLocation, VersionSpec};
use crate::engine::features::Language;
use crate::system::disk::paths;
use crate::tools::table::{Ecosystem, RangeNotation, Tool, ToolSign};

/// The XML elements in which Maven's protobuf plugins are told where the schemas are.
const SOURCE_SETTINGS: &[&str] = &["protoSourceRoot", "sourceDirectory", "inputDirectory", "include"];
/// The XML elements in which Maven's protobuf plugins are given a protoc plugin, by group and artifact.
const PLUGIN_SETTINGS: &[&str] = &["protocPlugin", "binaryMavenPlugin", "jvmMavenPlugin", "plugin"];
const MAX_PARENTS: usize = 16;

/// The root element of a pom.xml, or the reason why the file cannot be parsed.
type ParsedPom = Result<XmlElement, UnreadLocation>;

/// A pom.xml together with the parents that it inherits from.
struct MavenProject<'a> {
    /// The root element of the project's own pom.xml, followed by those of its parents, the nearest first.
    poms: Vec<&'a XmlElement>,
    properties: Variables,
}

/// An XML element somewhere inside a Maven plugin's entry, as the pair of its parent and the element itself.
type PluginSetting<'a> = (&'a XmlElement, &'a XmlElement);

/// Returns the tools that a pom.xml depends on or runs, including inherited ones.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let own = xml::parse(manifest)?;
    let parents: Vec<Arc<ParsedPom>> = parents(manifest, &own, repository);
    let project =
        MavenProject::new([&own].into_iter().chain(parents.iter().filter_map(|it| (**it).as_ref().ok())).collect());
    let (mut mentions, mut named): (Vec<Mention>, Vec<String>) = Default::default();
    let mut declares_plugin = false;
    for (generation, plugin) in project.active_plugins() {
        let settings = project.settings_of(plugin);
        let mut found: Vec<Mention> = project.artifact_mention(plugin, false).into_iter().collect();
        if runs_protoc(plugin.child_text("artifactId")) {
            found.extend(project.protoc_mentions(plugin, &settings));
        }
        if !found.is_empty() {
            let sources = settings.iter().filter(|(parent, it)| names_schemas(parent, it));
            named.extend(sources.map(|(_, it)| project.properties.expand(&it.text).text).filter(|it| !it.is_empty()));
            declares_plugin |= generation == 0;
        }
        mentions.extend(found);
    }
    let dependencies = project.entries_at(&["dependencies"]);
    mentions.extend(dependencies.filter_map(|(_, dependency)| project.artifact_mention(dependency, false)));

    // A child module is read separately, with its own properties, so its schemas are left out here.
    let modules: Vec<PathBuf> =
        own.children_at(&["modules"]).iter().map(|it| paths::absolute(&manifest.folder().join(&it.text))).collect();
    let child_modules: Vec<PathBuf> = modules.into_iter().filter(|it| inherits_from(it, &own, repository)).collect();
    let mut scope = repository.schemas.scope_of_manifest(manifest.folder(), &named).without(&child_modules);
    // Most modules that only inherit a tool have no schemas for it, so they are not assumed to read any.
    scope.may_read_any &= declares_plugin || mentions.iter().any(|it| it.at.path == manifest.path);
    let home = |mention: Mention| Mention { project_folder: manifest.folder().into(), ..mention };
    Ok(BuildFacts::of_build(mentions.into_iter().map(home).collect(), Supplier::Maven, &scope))
}

/// Whether two XML elements, such as a `project` and a child's `parent`, have the same `artifactId`.
fn is_same_artifact(a: &XmlElement, b: &XmlElement) -> bool {
    a.child_text("artifactId") == b.child_text("artifactId")
}

fn names_schemas(parent: &XmlElement, setting: &XmlElement) -> bool {
    SOURCE_SETTINGS.contains(&setting.name.as_str()) && (setting.name != "include" || parent.name == "inputDirectories")
}

/// Parses and caches a pom.xml for questions of inheritance, without its list of modules.
fn parse_parent(pom: &Manifest, repository: &RepositoryFiles) -> Arc<ParsedPom> {
    repository.parse_cached(pom, |pom| {
        let mut root = xml::parse(pom)?;
        // There may be thousands of modules, and a child inherits none of them.
        root.children.retain(|child| child.name != "modules");
        Ok(root)
    })
}

/// Whether the pom.xml in `folder` names as its parent the project whose root element is `parent`.
fn inherits_from(folder: &Path, parent: &XmlElement, repository: &RepositoryFiles) -> bool {
    let Some(pom) = repository.cached_file(&folder.join("pom.xml")) else { return false };
    let names_parent = |root: &XmlElement| root.child("parent").is_some_and(|it| is_same_artifact(it, parent));
    (*parse_parent(&pom, repository)).as_ref().is_ok_and(names_parent)
}

/// Returns the chain of parents of `pom`, the nearest first, as far as they are in the repository.
fn parents(pom: &Manifest, root: &XmlElement, repository: &RepositoryFiles) -> Vec<Arc<ParsedPom>> {
    let parent_of = |pom: &Manifest, root: &XmlElement| {
        let parent = root.child("parent")?;
        let path = pom.folder().join(parent.child("relativePath").map_or("..", |it| &it.text));
        let named = [path.join("pom.xml"), path].into_iter().filter_map(|path| repository.cached_file(&path));
        let above = repository.files_above(pom.folder(), &["pom.xml"]);
        let others = named.chain(above).filter(|other| other.path != pom.path);
        let is_parent = |other: &ParsedPom| other.as_ref().is_ok_and(|it| is_same_artifact(it, parent));
        others.map(|file| (parse_parent(&file, repository), file)).find(|(other, _)| is_parent(other))
    };
    let line = std::iter::successors(parent_of(pom, root), |(root, file)| parent_of(file, (**root).as_ref().ok()?));
    line.map(|(root, _)| root).take(MAX_PARENTS).collect()
}

impl<'a> MavenProject<'a> {
    fn new(poms: Vec<&'a XmlElement>) -> Self {
        let mut properties = Variables::default();
        for pom in poms.iter().rev() {
            for property in pom.children_at(&["properties"]) {
                properties.set(&property.name, &property.text, property.at.clone());
            }
            let profiles = pom.children_at(&["profiles"]);
            for property in profiles.iter().flat_map(|profile| profile.children_at(&["properties"])) {
                properties.set_conditionally(&property.name, &property.text, property.at.clone());
            }
        }
        Self { poms, properties }
    }

    /// Returns the children of the element at `path` in every pom and profile. Each comes with the generation of its
    /// pom: 0 for the project's own, 1 for its parent, and so on.
    fn entries_at(&self, path: &'static [&'static str]) -> impl Iterator<Item = (usize, &'a XmlElement)> {
        self.poms.iter().enumerate().flat_map(move |(generation, &pom)| {
            let owners = [pom].into_iter().chain(pom.children_at(&["profiles"]));
            owners.flat_map(move |owner| owner.children_at(path)).map(move |entry| (generation, entry))
        })
    }

    /// Returns the Maven plugins that the build runs, each with the generation of its pom (0 for the project's own). A
    /// parent's plugin is left out if it is not inherited, or a nearer pom declares the same plugin.
    fn active_plugins(&self) -> Vec<(usize, &'a XmlElement)> {
        let mut plugins: Vec<(usize, &XmlElement)> = Vec::new();
        for (generation, plugin) in self.entries_at(&["build", "plugins"]) {
            let is_nearer = |&(other, it): &(usize, &XmlElement)| other < generation && is_same_artifact(it, plugin);
            if generation == 0 || (plugin.child_text("inherited") != "false" && !plugins.iter().any(is_nearer)) {
                plugins.push((generation, plugin));
            }
        }
        plugins
    }

    /// Returns every plugin entry, including those in `pluginManagement`, from the nearest pom to the farthest.
    fn all_plugins(&self) -> impl Iterator<Item = &'a XmlElement> {
        let managed = self.entries_at(&["build", "pluginManagement", "plugins"]);
        let mut all: Vec<(usize, &XmlElement)> = self.entries_at(&["build", "plugins"]).chain(managed).collect();
        all.sort_by_key(|(generation, _)| *generation);
        all.into_iter().map(|(_, plugin)| plugin)
    }

    /// Returns the elements inside `plugin`, followed by those of the other entries for the same plugin.
    fn settings_of(&self, plugin: &'a XmlElement) -> Vec<PluginSetting<'a>> {
        let is_same = |other: &&XmlElement| !std::ptr::eq(*other, plugin) && is_same_artifact(other, plugin);
        [plugin].into_iter().chain(self.all_plugins().filter(is_same)).flat_map(XmlElement::descendants).collect()
    }

    /// Returns the `GROUP:ARTIFACT` that `element` names, with properties expanded.
    fn artifact_name(&self, element: &XmlElement) -> String {
        self.properties.expand(&format!("{}:{}", element.child_text("groupId"), element.child_text("artifactId"))).text
    }

    /// Returns the tool that `element` names by `groupId` and `artifactId`, at its own version or the managed one.
    /// `is_plugin` says that the artifact is a protoc plugin, even if its name does not show that.
    fn artifact_mention(&self, element: &XmlElement, is_plugin: bool) -> Option<Mention> {
        let (name, at) = (self.artifact_name(element), element.child("artifactId")?.at.clone());
        if !is_plugin && !Mention::is_tool(Ecosystem::Maven, &name) {
            return None;
        }
        let managed = || self.entries_at(&["dependencyManagement", "dependencies"]).map(|(_, it)| it);
        let is_bom = |it: &&XmlElement| {
            let project = it.child_text("artifactId").strip_suffix("-bom");
            project.is_some_and(|project| name.starts_with(&format!("{}:{project}", it.child_text("groupId"))))
        };
        let namesakes = managed().chain(self.all_plugins()).filter(|it| self.artifact_name(it) == name);
        let version =
            [element].into_iter().chain(namesakes).chain(managed().filter(is_bom)).find_map(|it| it.child("version"));
        let version = version.and_then(|element| self.version(element));
        Some(Mention::new(Role::Dependency, Ecosystem::Maven, &name, at).with_version(version))
    }

    fn version(&self, element: &XmlElement) -> Option<VersionSpec> {
        self.properties.version(RangeNotation::Interval, &element.text, &element.at)
    }

    /// Returns the compiler, plugins and built-in generators that the `settings` of a Maven protobuf plugin select.
    fn protoc_mentions(&self, plugin: &XmlElement, settings: &[PluginSetting]) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        let mut generators: Vec<&str> = Vec::new();
        for &(parent, setting) in settings {
            // The project's own settings come first, and override inherited ones.
            if let Some(found) = self.tool_in(setting)
                && mentions.iter().all(|known| known.tool != found.tool)
            {
                mentions.push(found);
            }
            generators.extend(match setting.name.as_str() {
                "goal" => setting.text.rsplit_once("compile-").map(|(_, language)| language),
                "type" if parent.name == "outputTarget" => Some(setting.text.as_str()),
                name if setting.text == "true" => name.strip_suffix("Enabled"),
                _ => None,
            });
        }
        generators.retain(|name| Language::recognise(name).is_some());
        let at = &plugin.child("artifactId").unwrap_or(plugin).at;
        let mut runs = generator_runs(&generators, at, &mentions);
        if let Some((_, fatal)) = settings.iter().find(|(_, it)| it.name == "fatalWarnings" && it.text == "true") {
            runs.iter_mut().for_each(|run| run.invocation.fatal_warnings = Some(fatal.at.clone()));
        }
        runs.into_iter().chain(mentions).collect()
    }

    /// Returns the compiler or protoc plugin that one setting of a Maven plugin names.
    fn tool_in(&self, setting: &XmlElement) -> Option<Mention> {
        let name = setting.name.as_str();
        let written = parse_coordinates(&setting.text, &self.properties, &setting.at);
        let found = written.filter(|it| name == "pluginArtifact" || Mention::is_tool(Ecosystem::Maven, &it.name));
        let found = found.or_else(|| self.artifact_mention(setting, PLUGIN_SETTINGS.contains(&name)));
        if found.is_some() || !matches!(name, "protocVersion" | "protoc") {
            return found;
        }
        let protoc = Mention::of_tool(Role::Dependency, Tool::protoc(), setting.at.clone());
        let version = self.version(setting.child("version").unwrap_or(setting));
        Some(Mention { ecosystem: Ecosystem::Maven, ..protoc }.with_version(version))
    }
}

/// Whether the Maven plugin with this `artifactId` runs protoc, whatever its group is.
fn runs_protoc(artifact: &str) -> bool {
    let mut wrappers = Tool::protoc().wrappers.get(&Ecosystem::Maven).into_iter().flatten();
    wrappers.any(|name| name.split_once(':').is_some_and(|(_, own)| own == artifact))
}

/// Parses `GROUP:ARTIFACT:VERSION` into a mention, whether or not the artifact is a known tool.
pub fn parse_coordinates(written: &str, variables: &Variables, at: &Location) -> Option<Mention> {
    let expanded = variables.expand(written);
    let mut parts = expanded.text.split([':', '@']);
    let name = format!("{}:{}", parts.next().filter(|group| group.contains('.'))?, parts.next()?);
    if name.contains([' ', '/', '$']) {
        return None;
    }
    let version = parts
        .next()
        .and_then(|version| VersionSpec::parse(RangeNotation::Interval, version, expanded.version_location(at)));
    Some(Mention::new(Role::Dependency, Ecosystem::Maven, &name, at.clone()).with_version(version))
}

/// Returns a run of the default generator of a JVM build, and of each generator in `names`. Generators built into
/// protoc get the version of the protoc in `mentions`.
pub fn generator_runs(names: &[&str], at: &Location, mentions: &[Mention]) -> Vec<Mention> {
    let version = mentions.iter().filter(|it| it.tool.is(Tool::protoc())).find_map(|it| it.version.clone());
    let mut runs: Vec<Mention> = Mention::of_sign(ToolSign::JvmBuild, at).collect();
    runs.extend(names.iter().map(|name| Mention::of_plugin(name, at.clone())));
    for run in runs.iter_mut().filter(|run| run.tool.known().is_some_and(Tool::is_built_in)) {
        run.version.clone_from(&version);
    }
    runs
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::{assert_finds, inventory};

    #[test]
    fn maven_inherits_properties_and_plugin_settings() {
        let parent = "<project><artifactId>mill</artifactId>
<properties><pb>3.21.0</pb><compiler>${pb}</compiler></properties>
<build><pluginManagement><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration>
<protocArtifact>com.google.protobuf:protoc:${compiler}:exe:${os.detected.classifier}</protocArtifact>
<pluginArtifact>test.weave:shuttle:2.0</pluginArtifact>
</configuration></plugin></plugins></pluginManagement></build>
<dependencyManagement><dependencies><dependency><groupId>com.google.protobuf</groupId>
<artifactId>protobuf-bom</artifactId><version>3.24.0</version></dependency></dependencies></dependencyManagement>
</project>";
        let child = "<project xmlns='http://maven.apache.org/POM/4.0.0'><parent><artifactId>mill</artifactId></parent>
<properties><pb>3.25.1</pb></properties>
<build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId></plugin></plugins></build>
<dependencies><dependency><groupId>com.google.protobuf</groupId><artifactId>protobuf-java</artifactId></dependency></dependencies>
</project>";
        assert_finds(
            &[("pom.xml", parent), ("proto/pom.xml", child)],
            &[
                "protoc 3.25.1 proto/pom.xml:2",
                "protoc --java_out 3.25.1 proto/pom.xml:2",
                "protobuf-java 3.24.0 pom.xml:8",
                "test.weave:shuttle 2.0 pom.xml:5",
            ],
        );
    }

    const PARENT: &str =
        "<project><artifactId>mill</artifactId><modules><module>heir</module><module>idle</module></modules>
<properties><pb>3.21.12</pb></properties>PROFILES
<build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration>
<protocVersion>${pb}</protocVersion></configuration></plugin></plugins></build></project>";

    #[test]
    fn a_module_runs_the_plugin_that_it_inherits_with_its_own_properties() {
        let module =
            |properties: &str| format!("<project><parent><artifactId>mill</artifactId></parent>{properties}</project>");
        let (heir, idle) = (module("<properties><pb>4.33.0</pb></properties>"), module(""));
        let inventory =
            inventory(&[("pom.xml", PARENT), ("heir/pom.xml", &heir), ("heir/a.proto", ""), ("idle/pom.xml", &idle)]);
        let schema = inventory.top.join("heir/a.proto");
        let uses = inventory.uses.iter().filter(|it| it.scope.covers(&schema));
        let versions: Vec<String> = uses.filter_map(|it| Some(it.range().lowest()?.to_string())).collect();
        assert_eq!(versions, ["4.33.0", "4.33.0"]);
    }

    #[test]
    fn a_profile_s_older_version_counts_and_its_newer_one_does_not() {
        for (version, expected) in [("3.19.6", "3.19.6"), ("4.33.0", "3.21.12")] {
            let profiles =
                format!("<profiles><profile><properties><pb>{version}</pb></properties></profile></profiles>");
            let expected = [format!("protoc {expected} pom.xml:2"), format!("protoc --java_out {expected} pom.xml:2")];
            assert_finds(&[("pom.xml", &PARENT.replace("PROFILES", &profiles))], &[&expected[0], &expected[1]]);
        }
    }

    #[test]
    fn endless_nesting_is_refused_and_not_followed() {
        assert_finds(&[("pom.xml", &"<a>".repeat(100_000))], &["unread pom.xml:1"]);
    }
}
