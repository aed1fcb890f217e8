//! One place that names a tool, in terms that no build system owns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::Location;
use super::requirement::Requirement;
use super::scope::Scope;
use super::template::Template;
use crate::engine::words::words;
use crate::tools::table::{Ecosystem, Naming, PackageName, Sign, Tool, ToolId, ToolKind, plugin_name, plugin_program};

words! {
    /// What a place does with the tool that it names, from the most telling to the least.
    pub enum Role {
        /// The build runs it on schemas.
        Run = "run",
        /// The project depends on it directly.
        Dependency = "dependency",
        /// A script installs it.
        Install = "install",
        /// Generated code says that the tool wrote it.
        Header = "header",
        /// Only its version is given, which counts if something else shows it in use.
        Version = "version",
    }
}

words! {
    /// Who fetches a tool. A version that one of them is given says nothing about the others.
    #[derive(Default)]
    pub enum Supplier {
        /// It is installed, and then found by its name.
        #[default]
        Path = "path",
        /// Maven, Gradle or sbt.
        Maven = "maven",
        Nuget = "nuget",
        Bazel = "bazel",
    }
}

/// How a tool is run, as far as a manifest shows.
#[derive(Clone, Debug, Default)]
pub struct Invocation {
    /// The `NAME` of `--NAME_out`.
    pub plugin: Option<String>,
    /// The path that `--plugin` gives for it, as written.
    pub program: Option<String>,
    /// The compiler that the command starts.
    pub compiler: Option<&'static Tool>,
    /// One for each `--NAME_opt`, or for each entry of a template's `opt`.
    pub options: Vec<String>,
    pub template: Option<Arc<Template>>,
    pub fatal_warnings: Option<Location>,
}

impl Invocation {
    /// Each option by itself.
    pub fn each_option(&self) -> impl Iterator<Item = &str> {
        self.options.iter().flat_map(|options| options.split(',')).map(str::trim)
    }
}

#[derive(Clone, Debug)]
pub struct Mention {
    /// The first of the tools that go by `name`.
    pub tool: ToolId,
    pub naming: Naming,
    pub role: Role,
    pub ecosystem: Ecosystem,
    pub name: String,
    pub at: Location,
    /// The folder that its manifest speaks for.
    pub home: Arc<Path>,
    pub version: Option<Requirement>,
    pub supplier: Supplier,
    /// `None` for that of any manifest in `home`, or of its template.
    pub scope: Option<Scope>,
    /// Whether `scope` is what one command is given. The other schemas below `home` may go through one like it.
    pub is_one_command: bool,
    pub invocation: Invocation,
    /// The folder that it writes to.
    pub output: Option<PathBuf>,
}

/// The folder that the file at `at` speaks for: a workflow's is the one that holds `.github`.
fn home_of(at: &Location) -> &Path {
    let is_hidden = |it: &&Path| it.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    at.folder().ancestors().take(2).find(is_hidden).and_then(Path::parent).unwrap_or(at.folder())
}

/// Each tool that `name` may mean, with what the name is to it. There is always one.
fn meanings(role: Role, ecosystem: Ecosystem, name: &str) -> Vec<(ToolId, Naming)> {
    let plugin = plugin_name(name);
    let named = Tool::known_as(ecosystem, name);
    if !named.is_empty() {
        // Some modules are both a library and the plugin.
        let is_command = plugin.is_some() && matches!(role, Role::Run | Role::Install);
        let naming = |tool: &Tool| match tool.naming(ecosystem, name) {
            Some(Naming::Library) if is_command => Naming::Own,
            naming => naming.unwrap_or(Naming::Own),
        };
        return named.into_iter().map(|tool| (ToolId::Known(tool), naming(tool))).collect();
    }
    let alike = plugin.map(|plugin| Tool::known_as(Ecosystem::Plugin, plugin)).unwrap_or_default();
    if !alike.is_empty() {
        // A package of another name may be a fork or a repackaging, with numbers of its own.
        let naming = if ecosystem == Ecosystem::Program { Naming::Own } else { Naming::Wrapper };
        return alike.into_iter().map(|tool| (ToolId::Known(tool), naming)).collect();
    }
    let title = match ecosystem {
        Ecosystem::Maven | Ecosystem::Remote => name.to_owned(),
        _ => plugin_program(plugin.unwrap_or(name)),
    };
    vec![(ToolId::unknown(plugin.unwrap_or(name), &title), Naming::Own)]
}

impl Mention {
    pub fn new(role: Role, ecosystem: Ecosystem, name: &str, at: Location) -> Self {
        let (tool, naming) = meanings(role, ecosystem, name).swap_remove(0);
        Self {
            tool,
            naming,
            role,
            ecosystem,
            name: name.to_owned(),
            home: home_of(&at).into(),
            at,
            version: None,
            supplier: Supplier::Path,
            scope: None,
            is_one_command: false,
            invocation: Invocation::default(),
            output: None,
        }
    }

    /// Of a package, unless that is neither in the table nor named like a plugin.
    pub fn of_package(role: Role, ecosystem: Ecosystem, name: &str, at: Location) -> Option<Self> {
        Self::is_tool(ecosystem, name).then(|| Self::new(role, ecosystem, name, at))
    }

    pub fn is_tool(ecosystem: Ecosystem, package: &str) -> bool {
        plugin_name(package).is_some() || !Tool::known_as(ecosystem, package).is_empty()
    }

    /// Of `tool` itself, whatever it is called there.
    pub fn of_tool(role: Role, tool: &'static Tool, at: Location) -> Self {
        let mention = Self::new(role, Ecosystem::Program, "", at);
        let plugin = tool.names_in(Ecosystem::Plugin).next().map(str::to_owned);
        Self { tool: ToolId::Known(tool), invocation: Invocation { plugin, ..Invocation::default() }, ..mention }
    }

    /// A run of the generator `--NAME_out`.
    pub fn of_plugin(name: &str, at: Location) -> Self {
        let invocation = Invocation { plugin: Some(name.to_owned()), ..Invocation::default() };
        Self { invocation, ..Self::new(Role::Run, Ecosystem::Plugin, name, at) }
    }

    /// A run of each tool that `sign` shows.
    pub fn of_sign(sign: Sign, at: &Location) -> impl Iterator<Item = Self> {
        Tool::shown_by(sign).map(|tool| Self::of_tool(Role::Run, tool, at.clone()))
    }

    /// A wrapper's numbers are its own, so it takes none.
    pub fn with_version(self, version: Option<Requirement>) -> Self {
        let package = |it: &Requirement| PackageName {
            ecosystem: it.ecosystem.unwrap_or(self.ecosystem),
            name: self.name.clone(),
        };
        let version = version.map(|it| {
            let package = package(&it);
            it.of_package(&package)
        });
        if self.naming == Naming::Wrapper { self } else { Self { version, ..self } }
    }

    /// With `title` as the name of a plugin that the table does not have.
    pub fn titled(self, title: &str) -> Self {
        match &self.tool {
            ToolId::Known(_) => self,
            ToolId::Unknown { name, .. } => Self { tool: ToolId::unknown(name, title), ..self },
        }
    }

    /// One for each tool that goes by its name. Several plugins share a name, and one library may serve several tools.
    pub fn each_meaning(self) -> Vec<Self> {
        let all = meanings(self.role, self.ecosystem, &self.name);
        if all.len() == 1 {
            return vec![self];
        }
        all.into_iter().map(|(tool, naming)| Self { tool, naming, ..self.clone() }).collect()
    }

    /// What is installed for a build system is only its launcher, whose version says nothing.
    pub fn is_launcher(&self) -> bool {
        self.role == Role::Install && self.tool.kind() == ToolKind::BuildSystem
    }

    /// Whether it is only what generated code needs, which may be someone else's generated code.
    pub fn is_library(&self) -> bool {
        self.naming == Naming::Library || self.tool.kind() == ToolKind::Runtime
    }
}
