//! The rows of `tools.toml`, and looking up a tool by name. The fields of these types are the keys of that file.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::version::Version;
use crate::engine::constructs::Construct;
use crate::engine::features::{Hazard, Language};
use crate::engine::syntax::Edition;
use crate::engine::words::words;

/// The start of the program name of every protoc plugin.
pub(super) const PLUGIN_PREFIX: &str = "protoc-gen-";

/// The content of `tools.toml`.
#[derive(Deserialize)]
struct ToolTable {
    /// The name of protoc's row in the table.
    reference: String,
    tool: Vec<Tool>,
}

static TABLE: LazyLock<ToolTable> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("tools.toml")).expect("a test reads the table"));

/// An index of the table of tools by ecosystem and lower-case name. It includes the names of libraries and wrappers.
static BY_NAME: LazyLock<FxHashMap<(Ecosystem, String), Vec<&Tool>>> = LazyLock::new(|| {
    let mut index: FxHashMap<(Ecosystem, String), Vec<&Tool>> = FxHashMap::default();
    for tool in Tool::all() {
        for (_, ecosystem, name) in tool.aliases() {
            index.entry((ecosystem, name.to_ascii_lowercase())).or_default().push(tool);
        }
    }
    index
});

words! {
    /// The part that a tool plays in a protobuf build.
    pub enum ToolKind {
        /// A program that parses schemas and runs generators, such as protoc or buf.
        Compiler = "compiler",
        /// A code generator, whether a plugin such as protoc-gen-go or built into protoc.
        Generator = "generator",
        /// A library that generated code needs, such as protobuf-java.
        Runtime = "runtime",
        /// A library or program that loads schemas at run time, such as protobufjs or grpcurl.
        Loader = "loader",
        BuildSystem = "build-system",
    }
}

words! {
    /// A namespace in which tools have names: a package registry, or another kind of name such as programs or plugins.
    pub enum Ecosystem {
        /// The names of protoc plugins: the `NAME` in `protoc-gen-NAME` and `--NAME_out`.
        Plugin = "plugin",
        /// The names of buf's remote plugins, as `OWNER/NAME`.
        Remote = "remote",
        /// The names of executables other than plugins, such as `buf`.
        Program = "program",
        /// Go module and package paths.
        Go = "go",
        Npm = "npm",
        Cargo = "cargo",
        Pypi = "pypi",
        /// Maven coordinates as `GROUP:ARTIFACT`, and the ids of Gradle plugins.
        Maven = "maven",
        Nuget = "nuget",
        Gem = "gem",
        Composer = "composer",
        Pub = "pub",
        Hex = "hex",
        /// Swift packages, each named after its repository.
        Swift = "swift",
        /// The packages of an operating system, or of a manager of native libraries such as conda, Conan or Meson.
        System = "system",
        /// The names of Bazel modules, repositories and rules.
        Bazel = "bazel",
        /// Files whose import by a schema reveals a tool: a file name such as `gogo.proto`, or a whole path with `/`.
        Import = "import",
    }
}

words! {
    /// The system that fetches a tool. Maven's version of protoc says nothing about the protoc on `PATH`, for example.
    #[derive(Default)]
    pub enum Supplier {
        /// The tool is installed separately, and then found on `PATH`.
        #[default]
        Path = "path",
        /// Maven, Gradle or sbt fetches the tool as an artifact.
        Maven = "maven",
        Nuget = "nuget",
        Bazel = "bazel",
    }
}

words! {
    /// Something in a build that shows that a tool is used, without naming the tool.
    pub enum ToolSign {
        /// A `buf generate` template or a buf module's configuration file.
        BufFile = "buf-file",
        /// A `Protobuf` item in an MSBuild project.
        MsbuildItem = "msbuild-item",
        /// A Bazel rule whose name ends in `proto_library`.
        BazelRule = "bazel-rule",
        /// A file `NAME.options` beside `NAME.proto`, as nanopb reads.
        OptionsFile = "options-file",
        /// A Maven or Gradle plugin that runs protoc without being told a language.
        JvmBuild = "jvm-build",
        /// A call of CMake's `protobuf_generate` without a language.
        CmakeFunction = "cmake-function",
    }
}

words! {
    /// How a fact in the table of tools was established.
    pub enum Provenance {
        /// The fact was observed by running the tool.
        Run = "run",
        /// The fact comes from the tool's source, manual or issue tracker.
        Reported = "reported",
    }
}

words! {
    /// What a quirk changes. A quirk is a change in a tool's behaviour after a migration, which the tool reports no
    /// error for.
    pub enum QuirkEffect {
        /// The wire, text or JSON data changes under the tool's default settings.
        Data = "data",
        /// The code that the tool generates no longer compiles.
        Build = "build",
        /// The API of the generated code changes.
        Api = "api",
        /// The tool's behaviour changes only under an option that no build file shows, such as a JSON printer's.
        Option = "option",
        /// The tool behaves differently only in one function that a program may never call, such as PHP's `clear()`.
        Call = "call",
        /// One of the tool's checks, such as `buf breaking`, reports the migration.
        Check = "check",
    }
}

/// How a package or program name relates to a tool: as the tool itself, its runtime library, or a wrapper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AliasKind {
    /// The name is the tool's own: the tool itself is run, at the package's version.
    Own,
    /// The name is that of a library that the tool's generated code needs. The library has the tool's version number,
    /// but the project does not necessarily run the tool.
    Library,
    /// The name is that of a wrapper, which runs the tool but has version numbers of its own.
    Wrapper,
}

type NamesByEcosystem = BTreeMap<Ecosystem, Vec<String>>;

/// Everything that is known about one protobuf tool: one `[[tool]]` row of `tools.toml`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tool {
    /// The tool's unique name, as reports show it.
    pub name: String,
    pub kind: ToolKind,
    #[serde(default)]
    pub languages: Vec<Language>,
    /// Whether a project that uses one of the tool's `languages` is assumed to use this tool.
    #[serde(default)]
    pub implied: bool,
    /// For a built-in generator, the name of the compiler that contains it and whose version it shares.
    pub part_of: Option<String>,
    /// Set for a compiler that embeds protoc, such as grpcio-tools. Lists the plugins that it includes besides protoc's
    /// built-in generators.
    pub bundles: Option<Vec<String>>,
    /// Whether this generator parses schemas itself, so that the build names no compiler for it.
    #[serde(default)]
    pub standalone: bool,
    /// Whether `--prove` runs this generator as a stand-in when it knows none of the project's generators or languages.
    #[serde(default)]
    pub stands_in: bool,
    /// For a generator whose output is little more than a descriptor, the name of the generator that spells out its
    /// API, such as `protoc --pyi_out` for Python. `--prove` runs both.
    pub stubs: Option<String>,
    /// Whether the generator has options that choose the API level of generated Go code.
    #[serde(default)]
    pub has_go_api_options: bool,
    /// For a tool with protoc's release numbers, the major version that each ecosystem puts before them: 4 for Maven,
    /// where release 32 is 4.32.
    #[serde(default)]
    pub release_prefixes: BTreeMap<Ecosystem, u64>,
    /// The names of the tool's own packages and programs.
    #[serde(default)]
    pub names: NamesByEcosystem,
    /// The names of the runtime libraries that the tool's generated code needs, and that share the tool's version.
    #[serde(default)]
    pub libraries: NamesByEcosystem,
    /// The names of the packages that run the tool but have version numbers of their own.
    #[serde(default)]
    pub wrappers: NamesByEcosystem,
    /// The things in a build that show that this tool is used, without naming it.
    #[serde(default)]
    pub signs: Vec<ToolSign>,
    /// The GitHub actions that install this tool, by `OWNER/NAME`.
    #[serde(default)]
    pub actions: BTreeMap<String, SetupAction>,
    /// A note for the user about the tool's versions in operating systems, such as "apt has 3.21 in Debian 12".
    pub distributions: Option<String>,
    /// How to recognise the files that this generator writes, unless their header has the generator's plugin name.
    pub header: Option<GeneratedFileHeader>,
    /// Which versions of the tool accept each edition. An edition without an entry is rejected if an earlier edition
    /// is, and otherwise follows the compiler in `part_of` or is unknown.
    #[serde(default)]
    pub(super) editions: BTreeMap<Edition, EditionSupport>,
    /// For a compiler, the feature files that come with it, for each way of getting it. The first entry that fits
    /// counts. A compiler without a fitting entry is taken to have every feature file.
    #[serde(default)]
    pub feature_files: Vec<ShippedFeatureFiles>,
    /// Advice for the user when no release of the tool accepts an edition.
    pub remedy: Option<String>,
    /// The source of the tool's facts that were reported rather than tested, for citing in the manual.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(super) source: Option<String>,
    #[serde(default)]
    pub quirks: Vec<Quirk>,
}

/// Which version of a tool a GitHub action, such as `bufbuild/buf-setup-action`, installs by default.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SetupAction {
    /// The range, in npm's notation, of the versions that the action installs if the workflow gives no version.
    pub default: String,
    /// Whether each release of the action installs the tool's version with the same number.
    #[serde(default)]
    pub is_numbered_alike: bool,
}

/// How to recognise a generator's output files, and its version, by their first lines.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GeneratedFileHeader {
    /// Text that the header of each generated file contains, such as "Generated by the protocol buffer compiler".
    pub says: String,
    /// The endings of the generated files' names, such as `.pb.h`.
    pub endings: Vec<String>,
    /// The text that precedes the generator's version in the header, if the header has a version.
    pub version_after: Option<String>,
}

/// Which versions of a tool accept one edition.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EditionSupport {
    /// The first version known to accept the edition: `0` if every version does, and `None` if no release does.
    pub since: Option<Version>,
    /// The last version known to reject the edition. Versions between this and `since` are untested. If `None`, every
    /// version before `since` rejects the edition.
    pub rejected: Option<Version>,
    /// Maps an import path to the first version that accepts files with that import, where that is later than `since`.
    #[serde(default)]
    pub imports: BTreeMap<String, Version>,
    /// The import paths with which no release of the tool accepts the edition.
    #[serde(default)]
    pub lacks: Vec<String>,
    pub evidence: Provenance,
}

/// The feature files, such as `google/protobuf/go_features.proto`, that come with the current releases of a compiler.
/// If older releases lack one of these files, `EditionSupport::imports` has the first release with that file.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShippedFeatureFiles {
    /// If set, the entry is only about a compiler that this system fetches.
    pub supplier: Option<Supplier>,
    /// The languages whose feature files the compiler finds without help.
    pub languages: Vec<Language>,
    /// The folders that the build puts on the compiler's import path by default, relative to the project's folder.
    #[serde(default)]
    pub import_roots: Vec<String>,
    pub evidence: Provenance,
}

/// A way in which a tool behaves differently, without reporting an error, once a migration respells a construct.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Quirk {
    pub construct: Construct,
    pub effect: QuirkEffect,
    /// The data formats (wire, text or JSON) that the quirk changes.
    #[serde(default)]
    pub formats: Vec<Hazard>,
    /// A description of the quirk for the user, as a clause that starts with "in an edition, ".
    pub what: String,
    pub remedy: String,
    /// If set, the quirk occurs only when the plugin is run with this option.
    pub with_option: Option<String>,
    /// The last version known to be without the quirk before it was introduced. `None` if it has always been there.
    pub after: Option<Version>,
    /// The first version in which the quirk is fixed.
    pub fixed: Option<Version>,
    pub evidence: Provenance,
}

impl Quirk {
    /// Describes the quirk for a file that moves from `from` to `to`. Between proto2 and proto3, the syntax without the
    /// construct replaces the words "an edition".
    pub fn describe(&self, from: Edition, to: Edition) -> String {
        if from.is_legacy() && to.is_legacy() {
            self.what.replacen("an edition", &self.construct.syntax_without().title(), 1)
        } else {
            self.what.clone()
        }
    }
}

impl PartialEq for Tool {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Tool {}

impl Hash for Tool {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl Tool {
    pub fn all() -> &'static [Self] {
        &TABLE.tool
    }

    pub fn protoc() -> &'static Self {
        static PROTOC: LazyLock<&Tool> = LazyLock::new(|| Tool::named(&TABLE.reference).expect("a test finds it"));
        &PROTOC
    }

    /// Returns the tools whose use `sign` reveals, such as buf for a `buf.yaml`.
    pub fn shown_by(sign: ToolSign) -> impl Iterator<Item = &'static Self> {
        Self::all().iter().filter(move |tool| tool.signs.contains(&sign))
    }

    /// Returns the tool's own names in `ecosystem`, without those of its libraries and wrappers.
    pub fn names_in(&self, ecosystem: Ecosystem) -> impl Iterator<Item = &str> {
        self.names.get(&ecosystem).into_iter().flatten().map(String::as_str)
    }

    /// Returns the names of the tool and of its runtime libraries in `ecosystem`.
    pub fn packages_in(&self, ecosystem: Ecosystem) -> impl Iterator<Item = &str> {
        self.names_in(ecosystem).chain(self.libraries.get(&ecosystem).into_iter().flatten().map(String::as_str))
    }

    /// Whether this tool is a generator inside a compiler, such as `protoc --java_out`.
    pub fn is_built_in(&self) -> bool {
        self.part_of.is_some()
    }

    /// Whether this tool takes protoc's flags: protoc itself, or a compiler that embeds protoc.
    pub fn is_like_protoc(&self) -> bool {
        self == Self::protoc() || self.bundles.is_some()
    }

    /// Whether this tool embeds protoc and includes the generator for `--NAME_out`, so that no plugin is needed.
    pub fn bundles(&self, name: &str) -> bool {
        let Some(bundled) = &self.bundles else { return false };
        bundled.iter().any(|it| it == name) || Self::known_as(Ecosystem::Plugin, name).iter().any(|it| it.is_built_in())
    }

    /// Whether this tool reads the text of `.proto` files, rather than descriptors from a compiler.
    pub fn parses_schemas(&self) -> bool {
        matches!(self.kind, ToolKind::Compiler | ToolKind::Loader) || self.standalone || self.is_built_in()
    }

    /// Returns the tools that have `name` in `ecosystem`, ignoring case. Some names, like the plugin `ts`, have
    /// several.
    pub fn known_as(ecosystem: Ecosystem, name: &str) -> Vec<&'static Self> {
        BY_NAME.get(&(ecosystem, name.to_ascii_lowercase())).cloned().unwrap_or_default()
    }

    /// Returns the names of the tool, its libraries and its wrappers, in every ecosystem.
    pub(super) fn aliases(&self) -> impl Iterator<Item = (AliasKind, Ecosystem, &str)> {
        let kinds = [
            (AliasKind::Own, &self.names),
            (AliasKind::Library, &self.libraries),
            (AliasKind::Wrapper, &self.wrappers),
        ];
        let lists = kinds.into_iter().flat_map(|(naming, lists)| lists.iter().map(move |list| (naming, list)));
        lists.flat_map(|(naming, (&ecosystem, names))| names.iter().map(move |name| (naming, ecosystem, name.as_str())))
    }

    /// Says whether `name` in `ecosystem` is this tool itself, its library or its wrapper. `None` if it is unrelated.
    pub fn alias_kind(&self, ecosystem: Ecosystem, name: &str) -> Option<AliasKind> {
        let found = self
            .aliases()
            .find(|&(_, alias_ecosystem, alias)| alias_ecosystem == ecosystem && alias.eq_ignore_ascii_case(name));
        found.map(|(naming, ..)| naming)
    }

    /// Finds the tool that the user means by `name`: the tool with that name in the table, or else the only tool with
    /// that name in any ecosystem.
    pub fn named(name: &str) -> Option<&'static Self> {
        let plugin = name.strip_prefix(PLUGIN_PREFIX).unwrap_or(name);
        let has_alias = |tool: &&Self| {
            tool.alias_kind(Ecosystem::Plugin, plugin).is_some()
                || tool.aliases().any(|(.., alias)| alias.eq_ignore_ascii_case(name))
        };
        if let Some(tool) = Self::all().iter().find(|tool| tool.name.eq_ignore_ascii_case(name)) {
            return Some(tool);
        }
        let mut aliased = Self::all().iter().filter(has_alias);
        match (aliased.next(), aliased.next()) {
            (only, None) => only,
            _ => None,
        }
    }

    /// For a built-in generator, returns the compiler that contains it.
    pub fn host_compiler(&self) -> Option<&'static Self> {
        let name = self.part_of.as_ref()?;
        Self::all().iter().find(|tool| tool.name == *name)
    }

    /// Returns the table's entry for this tool and `edition`. Without one, falls back on the rejection of an earlier
    /// edition, and then on the entry of the compiler that contains this tool.
    pub(super) fn support(&self, edition: Edition) -> Option<&EditionSupport> {
        let rejection = || self.editions.range(..edition).map(|(_, it)| it).find(|it| it.since.is_none());
        self.editions.get(&edition).or_else(rejection).or_else(|| self.host_compiler()?.support(edition))
    }

    /// Whether this tool reads `repeated_field_encoding` only from a field's own options, ignoring an inherited value.
    pub fn ignores_inherited_encoding(&self) -> bool {
        self.quirks.iter().any(|quirk| quirk.construct == Construct::InheritedEncoding)
    }
}
