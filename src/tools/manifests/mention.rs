//! A mention is one line that names a protobuf tool. The reader of each kind of build file returns mentions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::Location;
use super::scope::ToolScope;
use super::template::Template;
use super::version_spec::VersionSpec;
use crate::engine::words::words;
use crate::tools::table::{
    AliasKind, Ecosystem, PackageName, Supplier, Tool, ToolId, ToolKind, ToolSign, plugin_name, plugin_program,
};

words! {
    /// What a line of a build file or generated file does with the tool that it names. The variants are ordered from
    /// the most informative to the least.
    pub enum Role {
        /// The line runs the tool on schemas, like `protoc --go_out=. a.proto`.
        Run = "run",
        /// The line declares a direct dependency on the tool, as in package.json.
        Dependency = "dependency",
        /// The line is in a script and installs the tool, like `pip install grpcio-tools`.
        Install = "install",
        /// The line is in the header of a generated file, and says that the tool wrote that file.
        Header = "header",
        /// The line only sets the tool's version, as a pip constraint does. It matters only if another line shows that
        /// the tool is used.
        Version = "version",
    }
}

/// How a build runs a tool: which generator, through which compiler or buf template, and with which options.
#[derive(Clone, Debug, Default)]
pub struct Invocation {
    /// The generator's name in protoc's flags: `go` for `--go_out`.
    pub plugin: Option<String>,
    /// The path of the generator's program, if the build gives one, as in `--plugin=protoc-gen-go=PATH`.
    pub program: Option<String>,
    /// The compiler that runs the generator, such as protoc or grpcio-tools.
    pub compiler: Option<&'static Tool>,
    /// The generator's options, unsplit: one string for each `--NAME_opt` flag, for the `OPTIONS` in
    /// `--NAME_out=OPTIONS:FOLDER`, or for each `opt` entry of a buf template.
    pub options: Vec<String>,
    /// The buf template that runs the generator.
    pub template: Option<Arc<Template>>,
    /// The line that passes `--fatal_warnings` to protoc.
    pub fatal_warnings: Option<Location>,
}

impl Invocation {
    /// The generator's options one by one, with lists such as `a=1,b=2` split at the commas.
    pub fn each_option(&self) -> impl Iterator<Item = &str> {
        self.options.iter().flat_map(|options| options.split(',')).map(str::trim)
    }
}

/// One line of a manifest, or of a generated file's header, that names a protobuf tool.
#[derive(Clone, Debug)]
pub struct Mention {
    /// The tool that the line names. If several tools share `name`, this is the first of them in the table of tools,
    /// until [`Self::one_per_possible_tool`] makes a copy for each.
    pub tool: ToolId,
    pub naming: AliasKind,
    pub role: Role,
    pub ecosystem: Ecosystem,
    /// The name as the manifest writes it, such as `@bufbuild/buf`.
    pub name: String,
    pub at: Location,
    /// The folder of the project that the build file belongs to: usually the file's own folder, but for
    /// `.github/workflows/ci.yml` the folder that holds `.github`.
    pub project_folder: Arc<Path>,
    pub version: Option<VersionSpec>,
    pub supplier: Supplier,
    /// The schemas that the tool reads, if the build file shows them. If `None`, they are worked out later from the buf
    /// template or from the schemas around `project_folder`.
    pub scope: Option<ToolScope>,
    /// Whether `scope` is exactly the schemas that one command line lists. The other schemas below the script's folder
    /// may then go through the same tool in a command that was not found.
    pub is_one_command: bool,
    pub invocation: Invocation,
    /// The folder that the generator writes its code to, if that is known.
    pub output: Option<PathBuf>,
}

/// The folder of the project that the build file at `at` belongs to. That is the file's own folder, unless that folder
/// or its parent is hidden: for `.github/workflows/ci.yml` it is the folder that holds `.github`.
fn project_folder_of(at: &Location) -> &Path {
    let is_hidden = |it: &&Path| it.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    at.folder().ancestors().take(2).find(is_hidden).and_then(Path::parent).unwrap_or(at.folder())
}

/// The tools that `name` may mean, each with whether `name` is the tool itself, its runtime library or a wrapper. A
/// name that matches nothing in the table of tools gives one unknown tool, so the list is never empty.
fn possible_tools(role: Role, ecosystem: Ecosystem, name: &str) -> Vec<(ToolId, AliasKind)> {
    let plugin = plugin_name(name);
    let named = Tool::known_as(ecosystem, name);
    if !named.is_empty() {
        // Some packages are both a runtime library and the plugin. A line that runs or installs one means the plugin.
        let is_command = plugin.is_some() && matches!(role, Role::Run | Role::Install);
        let naming = |tool: &Tool| match tool.alias_kind(ecosystem, name) {
            Some(AliasKind::Library) if is_command => AliasKind::Own,
            naming => naming.unwrap_or(AliasKind::Own),
        };
        return named.into_iter().map(|tool| (ToolId::Known(tool), naming(tool))).collect();
    }
    let alike = plugin.map(|plugin| Tool::known_as(Ecosystem::Plugin, plugin)).unwrap_or_default();
    if !alike.is_empty() {
        // A package that only shares a known plugin's name may be a fork or a repackaging, with version numbers of its
        // own, so it counts as a wrapper.
        let naming = if ecosystem == Ecosystem::Program { AliasKind::Own } else { AliasKind::Wrapper };
        return alike.into_iter().map(|tool| (ToolId::Known(tool), naming)).collect();
    }
    let title = match ecosystem {
        Ecosystem::Maven | Ecosystem::Remote => name.to_owned(),
        _ => plugin_program(plugin.unwrap_or(name)),
    };
    vec![(ToolId::unknown(plugin.unwrap_or(name), &title), AliasKind::Own)]
}

impl Mention {
    pub fn new(role: Role, ecosystem: Ecosystem, name: &str, at: Location) -> Self {
        let (tool, naming) = possible_tools(role, ecosystem, name).swap_remove(0);
        Self {
            tool,
            naming,
            role,
            ecosystem,
            name: name.to_owned(),
            project_folder: project_folder_of(&at).into(),
            at,
            version: None,
            supplier: Supplier::Path,
            scope: None,
            is_one_command: false,
            invocation: Invocation::default(),
            output: None,
        }
    }

    /// A mention of the package `name`, or `None` if the package is neither in the table of tools nor named like a
    /// plugin.
    pub fn of_package(role: Role, ecosystem: Ecosystem, name: &str, at: Location) -> Option<Self> {
        Self::is_tool(ecosystem, name).then(|| Self::new(role, ecosystem, name, at))
    }

    /// Whether `package` is in the table of tools, or is named like a plugin (`protoc-gen-NAME`).
    pub fn is_tool(ecosystem: Ecosystem, package: &str) -> bool {
        plugin_name(package).is_some() || !Tool::known_as(ecosystem, package).is_empty()
    }

    /// A mention of a `tool` that the caller has already identified. The mention's `name` is left empty.
    pub fn of_tool(role: Role, tool: &'static Tool, at: Location) -> Self {
        let mention = Self::new(role, Ecosystem::Program, "", at);
        let plugin = tool.names_in(Ecosystem::Plugin).next().map(str::to_owned);
        Self { tool: ToolId::Known(tool), invocation: Invocation { plugin, ..Invocation::default() }, ..mention }
    }

    /// A mention of a line that runs the generator `name`, as `--go_out` runs `go`.
    pub fn of_plugin(name: &str, at: Location) -> Self {
        let invocation = Invocation { plugin: Some(name.to_owned()), ..Invocation::default() };
        Self { invocation, ..Self::new(Role::Run, Ecosystem::Plugin, name, at) }
    }

    /// Returns a mention with the role [`Role::Run`] for each tool that `sign` reveals without naming it, as a
    /// `.options` file reveals nanopb.
    pub fn of_sign(sign: ToolSign, at: &Location) -> impl Iterator<Item = Self> {
        Tool::shown_by(sign).map(|tool| Self::of_tool(Role::Run, tool, at.clone()))
    }

    /// Sets the version, and records that it is the version of the package `name`. Does nothing if that package is a
    /// wrapper, whose version numbers are not those of the tool that it runs.
    pub fn with_version(self, version: Option<VersionSpec>) -> Self {
        let package = |it: &VersionSpec| PackageName {
            ecosystem: it.ecosystem.unwrap_or(self.ecosystem),
            name: self.name.clone(),
        };
        let version = version.map(|it| {
            let package = package(&it);
            it.of_package(&package)
        });
        if self.naming == AliasKind::Wrapper { self } else { Self { version, ..self } }
    }

    /// Sets the name that reports show for a plugin which the table of tools lacks. A known tool keeps its name.
    pub fn titled(self, title: &str) -> Self {
        match &self.tool {
            ToolId::Known(_) => self,
            ToolId::Unknown { name, .. } => Self { tool: ToolId::unknown(name, title), ..self },
        }
    }

    /// Returns a copy of the mention for each tool that its name may mean. Several plugins can share a name, and one
    /// library can serve several tools.
    pub fn one_per_possible_tool(self) -> Vec<Self> {
        let all = possible_tools(self.role, self.ecosystem, &self.name);
        if all.len() == 1 {
            return vec![self];
        }
        all.into_iter().map(|(tool, naming)| Self { tool, naming, ..self.clone() }).collect()
    }

    /// Whether the line installs a build system. What gets installed is a launcher, such as Bazelisk, whose version
    /// says nothing about the version that builds the project.
    pub fn is_launcher(&self) -> bool {
        self.role == Role::Install && self.tool.kind() == ToolKind::BuildSystem
    }

    /// Whether the line names a runtime library, as opposed to a program. Such a line does not show that the project
    /// generates code, since the library may be there for another project's generated code.
    pub fn is_library(&self) -> bool {
        self.naming == AliasKind::Library || self.tool.kind() == ToolKind::Runtime
    }
}
