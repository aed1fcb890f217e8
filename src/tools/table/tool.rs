//! The rows of `tools.toml`, and finding one by name.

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

/// How the programs that protoc starts are named.
pub(super) const PLUGIN_PREFIX: &str = "protoc-gen-";

#[derive(Deserialize)]
struct Table {
    /// The name of the compiler that the others are measured against.
    reference: String,
    tool: Vec<Tool>,
}

static TABLE: LazyLock<Table> =
    LazyLock::new(|| toml_edit::de::from_str(include_str!("tools.toml")).expect("a test reads the table"));

/// The rows under each of their names, in lower case.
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
    pub enum ToolKind {
        Compiler = "compiler",
        Generator = "generator",
        Runtime = "runtime",
        Loader = "loader",
        BuildSystem = "build-system",
    }
}

words! {
    /// Where a tool has a name.
    pub enum Ecosystem {
        /// `NAME` in `protoc-gen-NAME` and `--NAME_out`.
        Plugin = "plugin",
        /// `OWNER/NAME` of a remote plugin of buf.
        Remote = "remote",
        /// A command other than a plugin.
        Program = "program",
        /// A module or package path.
        Go = "go",
        Npm = "npm",
        Cargo = "cargo",
        Pypi = "pypi",
        /// `GROUP:ARTIFACT`, or the id of a Gradle plugin.
        Maven = "maven",
        Nuget = "nuget",
        Gem = "gem",
        Composer = "composer",
        Pub = "pub",
        Hex = "hex",
        /// The name of a Swift package's repository.
        Swift = "swift",
        /// A package of an operating system, or of a manager of native libraries such as conda, Conan or Meson.
        System = "system",
        /// A module, repository or rule.
        Bazel = "bazel",
        /// A file that a schema imports: its name, or with a `/` its whole path.
        Import = "import",
    }
}

words! {
    /// Something in a build that shows a tool without naming it.
    pub enum Sign {
        /// A template of `buf generate`, or a module's configuration.
        BufFile = "buf-file",
        /// A `Protobuf` item in an MSBuild project.
        MsbuildItem = "msbuild-item",
        /// A rule whose name ends in `proto_library`.
        BazelRule = "bazel-rule",
        /// A file `NAME.options` beside `NAME.proto`.
        OptionsFile = "options-file",
        /// A plugin of Maven or Gradle that runs protoc, and is not told for which language.
        JvmBuild = "jvm-build",
        /// CMake's `protobuf_generate` without a language.
        CmakeFunction = "cmake-function",
    }
}

words! {
    /// How a fact about a tool is known.
    pub enum Provenance {
        Run = "run",
        Reported = "reported",
    }
}

words! {
    /// How a tool's behaviour changes without an error.
    pub enum Effect {
        /// Wire, text or JSON change under its default settings.
        Data = "data",
        /// Its output no longer compiles.
        Build = "build",
        /// Its generated API changes.
        Api = "api",
        /// Its behaviour changes under an option that no manifest shows.
        Option = "option",
        /// One of its checks reports the change.
        Check = "check",
    }
}

/// What a name says about a tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// One of its `names`: the tool is run, at that version.
    Own,
    /// One of its `libraries`, which its generated code needs: the version is the tool's, but it may not be run here.
    Library,
    /// One of its `wrappers`, which runs it and has version numbers of its own.
    Wrapper,
}

type Names = BTreeMap<Ecosystem, Vec<String>>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tool {
    pub name: String,
    pub kind: ToolKind,
    #[serde(default)]
    pub languages: Vec<Language>,
    /// Whether naming one of its languages means that it is in use.
    #[serde(default)]
    pub implied: bool,
    /// The compiler that it is built into, whose version is its own.
    pub part_of: Option<String>,
    /// For a compiler with protoc inside it: the plugins that it has besides protoc's own generators.
    pub bundles: Option<Vec<String>>,
    /// For a generator: whether it takes schemas without a compiler that the build has to name.
    #[serde(default)]
    pub standalone: bool,
    /// For a generator: whether a proof runs it where no generator and no language is known.
    #[serde(default)]
    pub stands_in: bool,
    /// For a generator whose code is nearly all descriptor: the one that spells its API out, which a proof runs too.
    pub stubs: Option<String>,
    /// Whether its options choose the API of generated Go code.
    #[serde(default)]
    pub has_go_api_options: bool,
    /// For a tool with protoc's release numbers: the number that each ecosystem puts before them.
    #[serde(default)]
    pub release_prefixes: BTreeMap<Ecosystem, u64>,
    #[serde(default)]
    pub names: Names,
    #[serde(default)]
    pub libraries: Names,
    #[serde(default)]
    pub wrappers: Names,
    #[serde(default)]
    pub signs: Vec<Sign>,
    /// The GitHub actions that install some version of it unasked.
    #[serde(default)]
    pub actions: BTreeMap<String, SetupAction>,
    /// What is known of the versions that operating systems have.
    pub distributions: Option<String>,
    /// How its output starts, unless that is with its name as a plugin.
    pub header: Option<Header>,
    /// An edition that is left out is as in the tool that it is part of, is rejected if an earlier one is, and
    /// otherwise has not been looked into.
    #[serde(default)]
    pub(super) editions: BTreeMap<Edition, Support>,
    /// What to do where no release accepts an edition.
    pub remedy: Option<String>,
    /// Where its reported facts come from, for the manual.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(super) source: Option<String>,
    #[serde(default)]
    pub quirks: Vec<Quirk>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SetupAction {
    /// The range, in npm's notation, of what any of its releases installs unless it is given a version.
    pub default: String,
    /// Whether each of its releases installs the version with the same number.
    #[serde(default)]
    pub is_numbered_alike: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Header {
    pub says: String,
    /// How the names of its files end.
    pub endings: Vec<String>,
    /// The words before its version, if it writes one.
    pub version_after: Option<String>,
}

/// Which versions accept one edition.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Support {
    /// The first version known to accept it; `0` if all do, and none if no release does.
    pub since: Option<Version>,
    /// The last version known to reject it. Those after it and before `since` have not been looked into. Without
    /// it, every version before `since` rejects it.
    pub rejected: Option<Version>,
    /// Later first versions for files that import these paths.
    #[serde(default)]
    pub imports: BTreeMap<String, Version>,
    /// Paths whose import no release accepts.
    #[serde(default)]
    pub lacks: Vec<String>,
    pub evidence: Provenance,
}

/// Something that a tool does differently once a construct is respelled, without an error.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Quirk {
    pub construct: Construct,
    pub effect: Effect,
    #[serde(default)]
    pub formats: Vec<Hazard>,
    /// What happens, as a clause that starts with "in an edition".
    pub what: String,
    pub remedy: String,
    /// The option of the plugin without which it does not happen.
    pub with_option: Option<String>,
    /// The last version known to be without it, before it came.
    pub after: Option<Version>,
    /// The first version without it.
    pub fixed: Option<Version>,
    pub evidence: Provenance,
}

impl Quirk {
    /// `what`, for a file that moves between these two.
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

    /// The tools that `sign` shows.
    pub fn shown_by(sign: Sign) -> impl Iterator<Item = &'static Self> {
        Self::all().iter().filter(move |tool| tool.signs.contains(&sign))
    }

    /// Its own names in `ecosystem`.
    pub fn names_in(&self, ecosystem: Ecosystem) -> impl Iterator<Item = &str> {
        self.names.get(&ecosystem).into_iter().flatten().map(String::as_str)
    }

    /// Its own names in `ecosystem`, and those of its libraries.
    pub fn packages_in(&self, ecosystem: Ecosystem) -> impl Iterator<Item = &str> {
        self.names_in(ecosystem).chain(self.libraries.get(&ecosystem).into_iter().flatten().map(String::as_str))
    }

    pub fn is_built_in(&self) -> bool {
        self.part_of.is_some()
    }

    /// Whether it takes protoc's flags.
    pub fn is_like_protoc(&self) -> bool {
        self == Self::protoc() || self.bundles.is_some()
    }

    /// Whether it is a compiler that brings its own copy of the generator `--NAME_out`.
    pub fn bundles(&self, name: &str) -> bool {
        let Some(bundled) = &self.bundles else { return false };
        bundled.iter().any(|it| it == name) || Self::known_as(Ecosystem::Plugin, name).iter().any(|it| it.is_built_in())
    }

    /// Whether it reads the text of schemas, and not what a compiler has made of them.
    pub fn parses_schemas(&self) -> bool {
        matches!(self.kind, ToolKind::Compiler | ToolKind::Loader) || self.standalone || self.is_built_in()
    }

    /// The tools that go by `name` in `ecosystem`. Several plugins share a name.
    pub fn known_as(ecosystem: Ecosystem, name: &str) -> Vec<&'static Self> {
        BY_NAME.get(&(ecosystem, name.to_ascii_lowercase())).cloned().unwrap_or_default()
    }

    /// Every name that it has in any ecosystem.
    pub(super) fn aliases(&self) -> impl Iterator<Item = (Naming, Ecosystem, &str)> {
        let kinds = [(Naming::Own, &self.names), (Naming::Library, &self.libraries), (Naming::Wrapper, &self.wrappers)];
        let lists = kinds.into_iter().flat_map(|(naming, lists)| lists.iter().map(move |list| (naming, list)));
        lists.flat_map(|(naming, (&ecosystem, names))| names.iter().map(move |name| (naming, ecosystem, name.as_str())))
    }

    /// What `name` in `ecosystem` is to this tool, if anything.
    pub fn naming(&self, ecosystem: Ecosystem, name: &str) -> Option<Naming> {
        let found = self.aliases().find(|&(_, home, alias)| home == ecosystem && alias.eq_ignore_ascii_case(name));
        found.map(|(naming, ..)| naming)
    }

    /// The tool that a person means by `name`: its own, or one that it alone has in some ecosystem.
    pub fn named(name: &str) -> Option<&'static Self> {
        let plugin = name.strip_prefix(PLUGIN_PREFIX).unwrap_or(name);
        let has_alias = |tool: &&Self| {
            tool.naming(Ecosystem::Plugin, plugin).is_some()
                || tool.aliases().any(|(.., alias)| alias.eq_ignore_ascii_case(name))
        };
        let mut aliased = Self::all().iter().filter(has_alias);
        if let Some(own) = Self::all().iter().find(|tool| tool.name.eq_ignore_ascii_case(name)) {
            return Some(own);
        }
        match (aliased.next(), aliased.next()) {
            (only, None) => only,
            _ => None,
        }
    }

    /// The compiler that it is built into.
    pub fn host(&self) -> Option<&'static Self> {
        let name = self.part_of.as_ref()?;
        Self::all().iter().find(|tool| tool.name == *name)
    }

    /// What the table says about `edition`.
    pub(super) fn support(&self, edition: Edition) -> Option<&Support> {
        let rejection = || self.editions.range(..edition).map(|(_, it)| it).find(|it| it.since.is_none());
        self.editions.get(&edition).or_else(rejection).or_else(|| self.host()?.support(edition))
    }

    /// Whether it takes `repeated_field_encoding` from fields only.
    pub fn ignores_inherited_encoding(&self) -> bool {
        self.quirks.iter().any(|quirk| quirk.construct == Construct::InheritedEncoding)
    }
}
