//! Reads MSBuild's project files, with their imports, properties and central package versions.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::manifest::LocatedText;
use super::variables::Variables;
use super::xml::{self, XmlElement};
use super::{BuildFacts, Location, Manifest, Mention, RepositoryFiles, Role, Supplier, UnreadLocation};
use crate::tools::table::{Ecosystem, RangeNotation, ToolId, ToolSign};

/// The files that MSBuild imports from a project's folder and its ancestors before it reads the project.
const IMPORTED_BEFORE: &[&str] = &["Directory.Build.props", "Directory.Packages.props", "Packages.props"];
/// The files that MSBuild imports from a project's folder and its ancestors after it has read the project.
const IMPORTED_AFTER: &[&str] = &["Directory.Build.targets"];
const MAX_FILES: usize = 64;

/// A `PackageReference` or `PackageVersion` item that names a tool, with its version still unexpanded.
struct NugetItem {
    package: String,
    version: Option<String>,
    at: Location,
}

/// The properties and items of an MSBuild project, including those of the files that it imports.
#[derive(Default)]
struct MsbuildProject {
    properties: Variables,
    /// The tools that the project depends on.
    references: Vec<NugetItem>,
    /// The versions that are set separately from a reference, as by `PackageVersion`. The last for a package wins.
    versions: Vec<NugetItem>,
    /// The `Include` attribute of each `Protobuf` item, with its line.
    schemas: Vec<LocatedText>,
    /// The files imported so far. MSBuild imports each file only once.
    seen: FxHashSet<Arc<Path>>,
}

impl MsbuildProject {
    fn import(&mut self, file: &Manifest, repository: &RepositoryFiles) {
        if self.seen.len() < MAX_FILES
            && self.seen.insert(Arc::clone(&file.path))
            && let Ok(root) = &*repository.parse_cached(file, xml::parse)
        {
            self.evaluate(root, false, repository);
        }
    }

    /// Records the properties, items and imports below `parent`. `is_conditional` says that an enclosing element has a
    /// condition.
    fn evaluate(&mut self, parent: &XmlElement, is_conditional: bool, repository: &RepositoryFiles) {
        for element in &parent.children {
            let is_conditional =
                is_conditional || element.attribute("Condition").is_some() || element.name == "Otherwise";
            match element.name.as_str() {
                name if parent.name == "PropertyGroup" => self.set_property(name, element, is_conditional),
                "PackageReference" | "GlobalPackageReference" => {
                    self.references.extend(NugetItem::read(element, "Include"));
                    self.versions.extend(NugetItem::read(element, "Update"));
                }
                "PackageVersion" => {
                    self.versions.extend(NugetItem::read(element, "Include").or(NugetItem::read(element, "Update")))
                }
                "Protobuf" => {
                    self.schemas.extend(element.attribute("Include").map(|it| (it.to_owned(), element.at.clone())))
                }
                "Import" => {
                    let written = element.attribute("Project").unwrap_or_default();
                    let path = written.replace("$(MSBuildThisFileDirectory)", "").replace('\\', "/");
                    if let Some(imported) = repository.resolve_file(element.at.folder(), &path) {
                        self.import(&imported, repository);
                    }
                }
                _ => self.evaluate(element, is_conditional, repository),
            }
        }
    }

    fn set_property(&mut self, name: &str, property: &XmlElement, is_conditional: bool) {
        let is_default =
            property.attribute("Condition").is_some_and(|it| it.replace(' ', "") == format!("'$({name})'==''"));
        let (value, at) = (&property.text, property.at.clone());
        if is_default {
            self.properties.set_default(name, value, at);
        } else if is_conditional {
            self.properties.set_conditionally(name, value, at);
        } else {
            self.properties.set(name, value, at);
        }
    }

    /// Returns a mention of the package in `item`, at the version that the item `version` gives.
    fn mention(&self, role: Role, item: &NugetItem, version: &NugetItem) -> Mention {
        let version =
            version.version.as_ref().and_then(|it| self.properties.version(RangeNotation::Interval, it, &version.at));
        Mention::new(role, Ecosystem::Nuget, &item.package, item.at.clone()).with_version(version)
    }
}

impl NugetItem {
    /// Parses an item whose `attribute` (`Include` or `Update`) names a package. `None` unless the package is a tool.
    fn read(element: &XmlElement, attribute: &str) -> Option<Self> {
        let package = element.attribute(attribute).filter(|it| Mention::is_tool(Ecosystem::Nuget, it))?.to_owned();
        let written = |name: &str| match element.child(name) {
            Some(child) => Some((child.text.clone(), child.at.clone())),
            None => Some((element.attribute(name)?.to_owned(), element.at.clone())),
        };
        let (version, at) = written("VersionOverride").or_else(|| written("Version")).unzip();
        Some(Self { package, version, at: at.unwrap_or_else(|| element.at.clone()) })
    }
}

/// Returns the tools that a .csproj or similar project depends on or runs.
pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    if let Err(unread) = &*repository.parse_cached(manifest, xml::parse) {
        return Err(unread.clone());
    }
    // A .props or .targets file is read as part of each project that imports it.
    if !manifest.file_name().ends_with("proj") {
        return Ok(BuildFacts::default());
    }
    let outermost_first = |names: &[&str]| {
        repository.files_above(manifest.folder(), names).collect::<Vec<Arc<Manifest>>>().into_iter().rev()
    };
    let mut project = MsbuildProject::default();
    outermost_first(IMPORTED_BEFORE).for_each(|file| project.import(&file, repository));
    project.import(manifest, repository);
    outermost_first(IMPORTED_AFTER).for_each(|file| project.import(&file, repository));

    let mut mentions: Vec<Mention> = Vec::new();
    for reference in &project.references {
        let central = project.versions.iter().rfind(|it| it.package.eq_ignore_ascii_case(&reference.package));
        let version = if reference.version.is_some() { reference } else { central.unwrap_or(reference) };
        mentions.push(project.mention(Role::Dependency, reference, version));
    }
    let is_own = |at: &Location| at.path == manifest.path;
    let names_protobuf_itself = mentions.iter().any(|it| is_own(&it.at)) || !project.schemas.is_empty();
    if let Some((_, at)) = project.schemas.first() {
        // The tool that compiles `Protobuf` items may be an indirect dependency.
        let is_referenced = |tool: &ToolId| project.references.iter().any(|item| tool.matches_name(&item.package));
        mentions.extend(Mention::of_sign(ToolSign::MsbuildItem, at).filter(|mention| !is_referenced(&mention.tool)));
    }
    if !mentions.is_empty() {
        mentions.extend(project.versions.iter().map(|item| project.mention(Role::Version, item, item)));
    }
    let lists = project.schemas.iter().flat_map(|(list, _)| list.split(';'));
    let named: Vec<String> = lists.map(|path| project.properties.expand(path.trim()).text.replace('\\', "/")).collect();
    let mut scope = repository.schemas.scope_of_manifest(manifest.folder(), &named);
    scope.may_read_any &= names_protobuf_itself;
    let home = |mention: Mention| Mention { project_folder: manifest.folder().into(), ..mention };
    Ok(BuildFacts::of_build(mentions.into_iter().map(home).collect(), Supplier::Nuget, &scope))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn msbuild_takes_central_versions_and_imported_properties() {
        let central = r#"<Project><Import Project="$(MSBuildThisFileDirectory)eng\Versions.props" /><ItemGroup>
<PackageVersion Include="Google.Protobuf" Version="$(Runtime)" />
<PackageVersion Include="Grpc.Tools" Version="2.60.0" /></ItemGroup></Project>"#;
        let project = r#"<Project><ItemGroup><PackageReference Include="google.protobuf" />
<Protobuf Include="..\proto\*.proto" /></ItemGroup></Project>"#;
        assert_finds(
            &[
                ("Directory.Packages.props", central),
                ("eng/Versions.props", "<Project><PropertyGroup><Runtime>3.25.0</Runtime></PropertyGroup></Project>"),
                ("Loom/Loom.csproj", project),
            ],
            &["Google.Protobuf 3.25.0 eng/Versions.props:1", "Grpc.Tools 2.60.0 Directory.Packages.props:3"],
        );
    }

    #[test]
    fn a_file_is_imported_once_and_a_condition_keeps_the_older_version() {
        let project = r#"<Project><Import Project="Loom.csproj"/><Import Project="Loom.csproj"/>
<PropertyGroup><Rpc>2.81.0</Rpc><Rpc Condition="'$(Rpc)' == ''">2.40.0</Rpc></PropertyGroup>
<PropertyGroup Condition="'$(TargetFramework)' == 'net48'"><Rpc>2.46.6</Rpc></PropertyGroup>
<ItemGroup><PackageReference Include="Grpc.Tools" Version="$(Rpc)"/></ItemGroup></Project>"#;
        assert_finds(&[("Loom.csproj", project)], &["Grpc.Tools 2.46.6 Loom.csproj:3"]);
    }

    #[test]
    fn a_reference_in_shared_settings_counts_for_the_projects_with_schemas() {
        let shared =
            r#"<Project><ItemGroup><PackageReference Include="Grpc.Tools" Version="2.60.0"/></ItemGroup></Project>"#;
        assert_finds(&[("Directory.Build.props", shared), ("app/App.csproj", "<Project/>")], &[]);
        assert_finds(
            &[("Directory.Build.props", shared), ("proto/Api.csproj", "<Project/>")],
            &["Grpc.Tools 2.60.0 Directory.Build.props:1"],
        );
    }
}
