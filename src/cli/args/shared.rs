//! The groups of flags that several commands share. clap turns `///` comments on these types and their fields into
//! the text of `--help`, so notes for programmers are written with `//`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::proof::ProofFlags;
use super::test_command::TestFlags;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureQuery, GoApi, Hazard, Language, Languages};
use crate::engine::passes::Pattern;
use crate::system::disk::{self, paths};
use crate::workspace::project::settings::{parse_feature, parse_go_api, parse_language};
use crate::workspace::project::{DeclaredTool, Setup};

// The arguments of every command that rewrites schemas in place.
#[derive(Args, Default)]
pub struct RewriteFlags {
    /// Write nothing; print a unified diff that `git apply` accepts
    #[arg(long, help_heading = "Output")]
    pub diff: bool,
    /// Write nothing; list the files that would change; exit 1 if any
    #[arg(long, help_heading = "Output")]
    pub check: bool,
    /// Write nothing but a change spec: .txtpb, .textproto, .binpb, .pb or .json; `-` prints it as text
    #[arg(long, value_name = "FILE", conflicts_with_all = ["diff", "check"], help_heading = "Output")]
    pub emit_spec: Option<PathBuf>,
    /// Also write the edits that Bazel's BUILD files need, for `buildozer -f FILE`
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub emit_buildozer: Option<PathBuf>,
    /// Rewrite the files that can be, even though others are refused; with --test, search for what passes
    #[arg(long, help_heading = "Output")]
    pub keep_going: bool,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub proof: ProofFlags,
    #[command(flatten)]
    pub test: TestFlags,
}

// Which schemas a command reads, if the command also takes standard input.
#[derive(Args, Default)]
pub struct InputFlags {
    /// Files and folders; `-` is standard input [default: .]
    #[arg(value_name = "PATH", value_parser = path_parser())]
    pub paths: Vec<PathBuf>,
    /// The path that standard input stands for
    #[arg(long, value_name = "FILE", help_heading = "Input", value_parser = path_parser())]
    pub stdin_filename: Option<PathBuf>,
    #[command(flatten)]
    pub project: ProjectFlags,
}

// The flags that describe the project: where its imports are, what to leave out, and which tools read its schemas.
#[derive(Args, Clone, Default)]
pub struct ProjectFlags {
    /// An import root, or a list of them as in PATH [default: from buf.yaml, or inferred]
    #[arg(short = 'I', long = "proto_path", alias = "proto-path", value_name = "DIR", help_heading = "Input")]
    pub proto_path: Vec<PathBuf>,
    /// Dependencies that are not on disk, as a binary descriptor set
    #[arg(long = "descriptor_set_in", alias = "descriptor-set-in", value_name = "FILE", help_heading = "Input")]
    pub descriptor_set_in: Vec<PathBuf>,
    /// A file whose custom features apply even where it is not imported
    #[arg(long, value_name = "FILE", help_heading = "Input", value_parser = path_parser())]
    pub features: Vec<PathBuf>,
    /// Leave out what matches, as a line of .gitignore would
    #[arg(long, value_name = "GLOB", help_heading = "Input")]
    pub exclude: Vec<String>,
    /// Leave out what protolift.toml or buf excludes even when it is named as a path
    #[arg(long, help_heading = "Input")]
    pub force_exclude: bool,
    /// The languages that code is generated for [default: from protolift.toml or buf's templates, or any]
    #[arg(long, value_name = "cpp,java,go,..", value_delimiter = ',', value_parser = parse_language, help_heading = "Generated code")]
    pub lang: Vec<Language>,
    /// The API that protoc-gen-go gives messages before 2024: open, hybrid or opaque [default: open]
    #[arg(long, value_name = "LEVEL", value_parser = parse_go_api, help_heading = "Generated code")]
    pub go_api: Option<GoApi>,
    /// A tool is in use, or at this version, whatever the manifests say
    #[arg(long, value_name = "NAME[@VERSION]", value_parser = DeclaredTool::parse, help_heading = "Generated code")]
    pub tool: Vec<DeclaredTool>,
    /// A tool that was found does not read these files
    #[arg(long, value_name = "NAME", help_heading = "Generated code")]
    pub ignore_tool: Vec<String>,
}

// Which new defaults an upgrade takes.
#[derive(Args)]
pub struct AcceptFlags {
    /// Let these features take the new default; `all` is every one that the safety flags allow [default: from protolift.toml]
    #[arg(long, value_name = "all|FEATURE,..", value_delimiter = ',', value_parser = parse_feature)]
    pub accept: Vec<FeatureQuery>,
    /// Keep the pins of these features despite `all` [default: from protolift.toml]
    #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = parse_feature)]
    pub except: Vec<FeatureQuery>,
}

// The flags of `set` and `unset`.
#[derive(Args)]
pub struct FeatureEditFlags {
    #[command(flatten)]
    pub matching: MatchFlags,
    #[command(flatten)]
    pub rewrite: RewriteFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
}

#[derive(Args)]
pub struct MatchFlags {
    /// `shop.Order`, `shop.Order.*` for all inside it, or `*` [default: *]
    #[arg(long = "match", value_name = "PATTERN", value_parser = Pattern::parse)]
    pub patterns: Vec<Pattern>,
}

#[derive(Args, Default)]
pub struct SafetyFlags {
    /// Allow changes to what is written and accepted on the wire
    #[arg(long, help_heading = "Safety")]
    allow_unsafe_wire: bool,
    /// Allow changes to the text format
    #[arg(long, help_heading = "Safety")]
    allow_unsafe_text: bool,
    /// Allow changes to JSON
    #[arg(long, help_heading = "Safety")]
    allow_unsafe_json: bool,
}

// The flags that every command takes.
#[derive(Args, Clone, Default)]
pub struct OutputFlags {
    /// How findings are printed
    #[arg(long, global = true, value_enum, default_value_t, help_heading = "Output")]
    pub format: OutputFormat,
    /// Print only results and errors
    #[arg(long, short, global = true, help_heading = "Output")]
    pub quiet: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum OutputFormat {
    #[default]
    Text,
    Json,
    Github,
}

impl ProjectFlags {
    /// Returns the [`Setup`] for these flags and `paths`, without `protolift.toml`. No paths means the current folder.
    pub fn to_setup(&self, paths: Vec<PathBuf>) -> Setup {
        Setup {
            paths: if paths.is_empty() {
                vec![".".into()]
            } else {
                paths.iter().flat_map(|path| paths::expand_wildcards(path)).collect()
            },
            import_roots: self.proto_path.clone(),
            descriptor_sets: self.descriptor_set_in.clone(),
            feature_files: self.features.clone(),
            excludes: self.exclude.iter().map(|glob| disk::glob_with_slashes(glob)).collect(),
            languages: Languages((!self.lang.is_empty()).then(|| self.lang.iter().copied().collect())),
            go_api: self.go_api,
            force_exclude: self.force_exclude,
            tools: self.tool.clone(),
            ignored_tools: self.ignore_tool.clone(),
            ..Setup::default()
        }
    }
}

impl InputFlags {
    /// Returns the [`Setup`] for these paths and flags, without `protolift.toml`.
    pub fn to_setup(&self) -> Setup {
        Setup { stdin_filename: self.stdin_filename.clone(), ..self.project.to_setup(self.paths.clone()) }
    }
}

impl RewriteFlags {
    /// Whether `--emit-spec -` asks for the change spec on standard output.
    pub fn prints_spec(&self) -> bool {
        self.emit_spec.as_ref().is_some_and(|path| path.as_os_str() == "-")
    }
}

impl AcceptFlags {
    /// Returns `setup` with these flags added.
    pub fn add_to(&self, setup: Setup) -> Setup {
        Setup { accept: self.accept.clone(), except: self.except.clone(), ..setup }
    }

    /// Fails if `--except` is passed although `setup`, with its settings merged in, does not accept `all`.
    pub fn check(&self, setup: &Setup) -> Result<(), Diagnostic> {
        if self.except.is_empty() || setup.accept.iter().any(FeatureQuery::is_all) {
            return Ok(());
        }
        Err(Diagnostic::error(Code::Usage, "`--except` takes features out of `all`", "pass `--accept all` as well"))
    }
}

impl SafetyFlags {
    /// Returns the flags as they were passed, such as `--allow-unsafe-wire`.
    pub fn to_arguments(&self) -> Vec<String> {
        self.hazards().iter().map(Hazard::flag).collect()
    }

    /// Returns the kinds of unsafe change that the `--allow-unsafe-*` flags permit.
    pub fn hazards(&self) -> BTreeSet<Hazard> {
        Hazard::chosen([self.allow_unsafe_wire, self.allow_unsafe_text, self.allow_unsafe_json])
    }
}

/// Returns a clap parser that respells a path as the disk lists it, for file systems that ignore case.
pub fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(|path| paths::with_disk_spelling(&path))
}
