//! The commands and their arguments. clap turns `///` comments on these types and their fields into the text of
//! `--help`, so notes for programmers are written with `//`.

mod proof;
mod shared;
mod test_command;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

pub use proof::ProofFlags;
pub use shared::{
    AcceptFlags, FeatureEditFlags, InputFlags, MatchFlags, OutputFlags, OutputFormat, ProjectFlags, RewriteFlags,
    SafetyFlags,
};
pub use test_command::TestFlags;

use crate::engine::features::FeatureQuery;
use crate::engine::passes::{ExportTarget, Pattern};
use crate::workspace::project::settings::parse_feature;
use shared::path_parser;

/// Moves .proto files to Protobuf Editions without changing what they mean
#[derive(Parser)]
#[command(
    name = "protolift",
    version,
    arg_required_else_help = true,
    after_help = "\
Examples:
  protolift doctor                       Say what a migration would do to this project
  protolift upgrade --to 2024 --prove    Do it, checked with the project's own generators
  protolift verify --against main        Check it as a reviewer

protoc-style spellings:
  protolift --change_spec=SPEC [--change_out=FILE] FILE
  protolift --janitor[=SPEC] FILE

`@FILE` reads arguments from a file, one a line.
Exit status: 0 done, 1 changes pending, a difference or an obstacle found, 2 error."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: CliCommand,
    #[command(flatten)]
    pub reporting: OutputFlags,
}

#[derive(Subcommand)]
pub enum CliCommand {
    /// Say what a migration would do to this project and its tools; exit 1 if something is in the way of --to
    #[command(after_help = "\
Examples:
  protolift doctor
  protolift doctor --to 2024 --save
  protolift doctor --to 2024 --strict
  protolift doctor --to 2024 --tool protoc@32 --ignore-tool ts-proto")]
    Doctor(DoctorArgs),
    /// Move files to a newer edition, or proto2 to proto3, pinning whatever its defaults would change
    #[command(after_help = "\
Examples:
  protolift upgrade --to 2024
  protolift upgrade --to 2024 --accept all --except api_level
  protolift upgrade --to 2024 --accept all --keep-going --test 'make generate test'
  protolift upgrade --to 2024 --lang go,python --diff proto/
  protolift upgrade --to 2024 --accept string_type -I third_party api/")]
    Upgrade(UpgradeArgs),
    /// Move files to an older edition, proto3 or proto2, losslessly or not at all
    #[command(after_help = "\
Examples:
  protolift downgrade --to proto3
  protolift downgrade --to 2023 --lang go api/")]
    Downgrade(DowngradeArgs),
    /// Write a copy of the schemas for tools that take no edition; with --check, exit 1 if it is out of date
    #[command(after_help = "\
Examples:
  protolift export --out legacy -I proto
  protolift export --to 2023 --out older api/
  protolift export --check")]
    Export(ExportArgs),
    /// Say the same with the fewest features
    #[command(after_help = "\
Examples:
  protolift janitor --check
  protolift janitor - --stdin-filename shop/order.proto < shop/order.proto")]
    Janitor(RewriteFlags),
    /// Set a feature on the elements that match and can hold it
    #[command(after_help = "\
Examples:
  protolift set string_type=VIEW --match 'shop.Order.*'
  protolift set repeated_field_encoding=PACKED --allow-unsafe-wire")]
    Set {
        /// Such as `enum_type=OPEN` or `(pb.cpp).string_type=VIEW`
        #[arg(value_name = "FEATURE=VALUE", value_parser = parse_assignment)]
        assignment: (FeatureQuery, String),
        #[command(flatten)]
        edit: FeatureEditFlags,
    },
    /// Remove a feature from the elements that match, or with `all` every pin that is safe to remove
    #[command(
        after_help = "Examples:\n  protolift unset all\n  protolift unset api_level\n  protolift unset string_type --match shop.Order.note"
    )]
    Unset {
        /// A feature, or `all` for every pin that the safety flags allow to go
        #[arg(value_parser = parse_feature)]
        feature: FeatureQuery,
        /// Keep the pins of these features despite `all` [default: from protolift.toml]
        #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = parse_feature)]
        except: Vec<FeatureQuery>,
        #[command(flatten)]
        edit: FeatureEditFlags,
    },
    /// Carry out a change spec
    #[command(
        after_help = "Examples:\n  protolift upgrade --to 2024 --emit-spec plan.txtpb\n  protolift apply plan.txtpb"
    )]
    Apply {
        /// A .txtpb, .textproto, .binpb, .pb or .json file
        spec: PathBuf,
        #[command(flatten)]
        rewrite: RewriteFlags,
        #[command(flatten)]
        allow: SafetyFlags,
    },
    /// Show each element's features and where they come from
    #[command(
        after_help = "Examples:\n  protolift explain shop/order.proto\n  protolift explain --match shop.Order.id --format json"
    )]
    Explain {
        #[command(flatten)]
        matching: MatchFlags,
        /// Also list the features that have no bearing on an element
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        input: InputFlags,
    },
    /// List every difference in behaviour between two files or trees; exit 1 if there is one
    Verify(VerifyArgs),
    /// Report on, or tighten, which types other files can use
    #[command(
        subcommand,
        after_help = "Examples:\n  protolift visibility report\n  protolift visibility tighten --diff"
    )]
    Visibility(VisibilityCommand),
    /// Put back the files that a killed run with --test left changed
    #[command(after_help = "Examples:\n  protolift restore\n  protolift restore --discard")]
    Restore {
        /// Keep the files as they are, and delete their originals
        #[arg(long)]
        discard: bool,
        /// Files or folders of the project [default: .]
        #[arg(value_name = "PATH", value_parser = path_parser())]
        paths: Vec<PathBuf>,
    },
    /// Print a completion script
    #[command(
        after_help = "Examples:\n  protolift completions bash > ~/.local/share/bash-completion/completions/protolift"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = "Examples:\n  protolift man > ~/.local/share/man/man1/protolift.1")]
    Man,
    #[command(skip)]
    ProtocStyle(ProtocStyleArgs),
}

#[derive(Subcommand)]
pub enum VisibilityCommand {
    /// Show who uses each type, each entry point's waste, and what blocks STRICT
    #[command(after_help = "\
Examples:
  protolift visibility report --full
  protolift visibility report --graph mermaid shop/order.proto")]
    Report {
        /// List every type, user and entry point, not just the first of each section
        #[arg(long)]
        full: bool,
        /// Name the symbols that each entry point wastes, rather than count them; implies --full
        #[arg(long)]
        symbols: bool,
        /// Draw the files' entry points and what they reach instead
        #[arg(long, value_name = "LANGUAGE", conflicts_with_all = ["full", "symbols"])]
        graph: Option<GraphFormat>,
        #[command(flatten)]
        input: InputFlags,
    },
    /// Make nested types that no other file uses local
    #[command(after_help = "\
Examples:
  protolift visibility tighten
  protolift visibility tighten --all --strict --keep 'shop.api.*'")]
    Tighten {
        /// Top-level types too
        #[arg(long)]
        all: bool,
        /// Move each file that can to STRICT, and list what blocks the rest
        #[arg(long)]
        strict: bool,
        /// Types that stay exported because they are a public API
        #[arg(long, value_name = "PATTERN", value_parser = Pattern::parse)]
        keep: Vec<Pattern>,
        #[command(flatten)]
        rewrite: Box<RewriteFlags>,
    },
}

// The languages in which `visibility report --graph` can draw.
#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Mermaid,
    Dot,
}

#[derive(Args)]
pub struct DoctorArgs {
    /// The edition to check the project against [default: from protolift.toml, or the one that fits]
    #[arg(long, value_name = "EDITION")]
    pub to: Option<String>,
    /// Exit with 1 unless the verdict is `ready`, and so also where evidence is missing
    #[arg(long)]
    pub strict: bool,
    /// Raise the versions that are in the way, where the manifests define them, and report on the result
    #[arg(long)]
    pub fix: bool,
    /// Print what `--fix` would change as a unified diff, and write nothing
    #[arg(long, requires = "fix", conflicts_with = "save")]
    pub diff: bool,
    /// Write the edition, the proposals and these flags to protolift.toml
    #[arg(long)]
    pub save: bool,
    /// Files and folders [default: .]
    #[arg(value_name = "PATH", value_parser = path_parser())]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub defaults: AcceptFlags,
    #[command(flatten)]
    pub project: ProjectFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
    #[command(flatten)]
    pub test: TestFlags,
}

#[derive(Args)]
pub struct UpgradeArgs {
    /// The edition or syntax to move to [default: from protolift.toml]
    #[arg(long, value_name = "EDITION")]
    pub to: Option<String>,
    #[command(flatten)]
    pub defaults: AcceptFlags,
    #[command(flatten)]
    pub rewrite: RewriteFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
}

#[derive(Args)]
pub struct DowngradeArgs {
    /// The edition or syntax to move to
    #[arg(long, value_name = "EDITION")]
    pub to: Option<String>,
    /// Let these features take the target's default instead of keeping their value
    #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = parse_feature)]
    pub accept: Vec<FeatureQuery>,
    #[command(flatten)]
    pub rewrite: RewriteFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
}

#[derive(Args)]
pub struct ExportArgs {
    /// legacy, proto2, proto3, 2023 or 2024; legacy is proto2 or proto3, whichever can say each file [default: legacy]
    #[arg(long, value_name = "SYNTAX", value_parser = ExportTarget::parse, requires = "out")]
    pub to: Option<ExportTarget>,
    /// The folder for the copy [default: that of each `[[export]]` in protolift.toml]
    #[arg(long, value_name = "DIR", value_parser = path_parser())]
    pub out: Option<PathBuf>,
    /// Let these features change where the copy cannot say them
    #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = parse_feature)]
    pub accept: Vec<FeatureQuery>,
    /// Write nothing; print a unified diff that `git apply` accepts
    #[arg(long, help_heading = "Output")]
    pub diff: bool,
    /// Write nothing; list the files of the copy that are out of date; exit 1 if any
    #[arg(long, help_heading = "Output")]
    pub check: bool,
    /// Files and folders [default: . with --out, and otherwise the folder of protolift.toml]
    #[arg(value_name = "PATH", value_parser = path_parser())]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub project: ProjectFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
}

#[derive(Args)]
#[command(
    override_usage = "protolift verify [OPTIONS] BEFORE AFTER\n       protolift verify [OPTIONS] --against REVISION [PATH]...",
    after_help = "Examples:\n  protolift verify --against main\n  protolift verify --against origin/main --prove proto/\n  protolift verify old.proto new.proto\n  protolift verify --lang cpp,java before/ after/"
)]
pub struct VerifyArgs {
    /// The original file or folder and the one that should mean the same; with `--against`, what to compare [default: .]
    #[arg(value_name = "PATH", required_unless_present = "against", value_parser = path_parser())]
    pub paths: Vec<PathBuf>,
    /// Compare the working tree with this git revision
    #[arg(long, value_name = "REVISION")]
    pub against: Option<String>,
    /// Also count a comment that is lost, no longer documents its element, or comes to document one
    #[arg(long)]
    pub comments: bool,
    #[command(flatten)]
    pub project: ProjectFlags,
    #[command(flatten)]
    pub proof: ProofFlags,
}

/// The spellings of Google's design for the same tools in protoc
#[derive(Parser)]
#[command(name = "protolift", group(clap::ArgGroup::new("action").required(true)))]
pub struct ProtocStyleArgs {
    /// Apply this change spec to FILE
    #[arg(long = "change_spec", value_name = "SPEC", group = "action")]
    pub change_spec: Option<PathBuf>,
    /// Where the result goes [default: standard output]
    #[arg(long = "change_out", value_name = "FILE", conflicts_with = "janitor")]
    pub change_out: Option<PathBuf>,
    /// Tidy FILE in place, or write the changes to SPEC
    #[arg(long, value_name = "SPEC", num_args = 0..=1, require_equals = true, group = "action")]
    pub janitor: Option<Option<PathBuf>>,
    #[arg(value_name = "FILE", required = true, value_parser = path_parser())]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub project: ProjectFlags,
    #[command(flatten)]
    pub allow: SafetyFlags,
    #[command(flatten)]
    pub test: TestFlags,
    #[command(flatten)]
    pub reporting: OutputFlags,
}

impl ProtocStyleArgs {
    /// Whether `argument` is a flag such as `--janitor`, which makes the whole command line protoc-style.
    pub fn is_selected_by(argument: &OsString) -> bool {
        let flag = argument.to_str().and_then(|text| text.split('=').next());
        matches!(flag, Some("--change_spec" | "--change_out" | "--janitor"))
    }
}

/// Parses the `FEATURE=VALUE` argument of `set`, such as `enum_type=OPEN`.
fn parse_assignment(text: &str) -> Result<(FeatureQuery, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as FEATURE=VALUE, such as `enum_type=OPEN`")?;
    Ok((parse_feature(name)?, value.trim().to_owned()))
}
