//! The command line. The comments on these types are the text of `--help`.

mod export;
mod proof;
mod shared;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

pub use export::Export;
pub use proof::ProofFlags;
pub use shared::{Allow, Format, Input, Reporting, Rewrite, Surroundings};
pub use verify::Verify;

use crate::engine::features::FeatureQuery;
use crate::engine::passes::Pattern;
use shared::{feature, path};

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
    pub command: Command,
    #[command(flatten)]
    pub reporting: Reporting,
}

#[derive(Subcommand)]
pub enum Command {
    /// Say what a migration would do to this project and its tools; exit 1 if something is in the way of --to
    #[command(after_help = "\
Examples:
  protolift doctor
  protolift doctor --to 2024 --save
  protolift doctor --to 2024 --strict
  protolift doctor --to 2024 --tool protoc@32 --ignore-tool ts-proto")]
    Doctor(Doctor),
    /// Move files to a newer edition, or proto2 to proto3, pinning whatever its defaults would change
    #[command(after_help = "\
Examples:
  protolift upgrade --to 2024
  protolift upgrade --to 2024 --lang go,python --diff proto/
  protolift upgrade --to 2024 --accept string_type -I third_party api/")]
    Upgrade(Migrate),
    /// Move files to an older edition, proto3 or proto2, losslessly or not at all
    #[command(after_help = "\
Examples:
  protolift downgrade --to proto3
  protolift downgrade --to 2023 --lang go api/")]
    Downgrade(Migrate),
    /// Write a copy of the schemas for tools that take no edition; with --check, exit 1 if it is out of date
    #[command(after_help = "\
Examples:
  protolift export --out legacy -I proto
  protolift export --to 2023 --out older api/
  protolift export --check")]
    Export(Export),
    /// Say the same with the fewest features
    #[command(after_help = "\
Examples:
  protolift janitor --check
  protolift janitor - --stdin-filename shop/order.proto < shop/order.proto")]
    Janitor(Rewrite),
    /// Set a feature on the elements that match and can hold it
    #[command(after_help = "\
Examples:
  protolift set string_type=VIEW --match 'shop.Order.*'
  protolift set repeated_field_encoding=PACKED --allow-unsafe-wire")]
    Set {
        /// Such as `enum_type=OPEN` or `(pb.cpp).string_type=VIEW`
        #[arg(value_name = "FEATURE=VALUE", value_parser = assignment)]
        assignment: (FeatureQuery, String),
        #[command(flatten)]
        edit: Edit,
    },
    /// Remove a feature from the elements that match, so that they inherit it
    #[command(
        after_help = "Examples:\n  protolift unset api_level\n  protolift unset string_type --match shop.Order.note"
    )]
    Unset {
        #[arg(value_parser = feature)]
        feature: FeatureQuery,
        #[command(flatten)]
        edit: Edit,
    },
    /// Carry out a change spec
    #[command(
        after_help = "Examples:\n  protolift upgrade --to 2024 --emit-spec plan.txtpb\n  protolift apply plan.txtpb"
    )]
    Apply {
        /// A .txtpb, .textproto, .binpb, .pb or .json file
        spec: PathBuf,
        #[command(flatten)]
        rewrite: Rewrite,
        #[command(flatten)]
        allow: Allow,
    },
    /// Show each element's features and where they come from
    #[command(
        after_help = "Examples:\n  protolift explain shop/order.proto\n  protolift explain --match shop.Order.id --format json"
    )]
    Explain {
        #[command(flatten)]
        matching: Matching,
        /// Also list the features that have no bearing on an element
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        input: Input,
    },
    /// List every difference in behaviour between two files or trees; exit 1 if there is one
    Verify(Verify),
    /// Report on, or tighten, which types other files can use
    #[command(
        subcommand,
        after_help = "Examples:\n  protolift visibility report\n  protolift visibility tighten --diff"
    )]
    Visibility(Visibility),
    /// Print a completion script
    #[command(
        after_help = "Examples:\n  protolift completions bash > ~/.local/share/bash-completion/completions/protolift"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = "Examples:\n  protolift man > ~/.local/share/man/man1/protolift.1")]
    Man,
    #[command(skip)]
    ProtocStyle(ProtocStyle),
}

#[derive(Subcommand)]
pub enum Visibility {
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
        graph: Option<Drawing>,
        #[command(flatten)]
        input: Input,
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
        rewrite: Box<Rewrite>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Drawing {
    Mermaid,
    Dot,
}

#[derive(Args)]
pub struct Doctor {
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
    #[arg(value_name = "PATH", value_parser = path())]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub surroundings: Surroundings,
}

#[derive(Args)]
pub struct Migrate {
    /// The edition or syntax to move to [default for upgrade: from protolift.toml]
    #[arg(long, value_name = "EDITION")]
    pub to: Option<String>,
    /// Let these features take the target's default instead of keeping their value
    #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = feature)]
    pub accept: Vec<FeatureQuery>,
    #[command(flatten)]
    pub rewrite: Rewrite,
    #[command(flatten)]
    pub allow: Allow,
}

#[derive(Args)]
pub struct Edit {
    #[command(flatten)]
    pub matching: Matching,
    #[command(flatten)]
    pub rewrite: Rewrite,
    #[command(flatten)]
    pub allow: Allow,
}

#[derive(Args)]
pub struct Matching {
    /// `shop.Order`, `shop.Order.*` for all inside it, or `*` [default: *]
    #[arg(long = "match", value_name = "PATTERN", value_parser = Pattern::parse)]
    pub patterns: Vec<Pattern>,
}

/// The spellings of Google's design for the same tools in protoc
#[derive(Parser)]
#[command(name = "protolift", group(clap::ArgGroup::new("action").required(true)))]
pub struct ProtocStyle {
    /// Apply this change spec to FILE
    #[arg(long = "change_spec", value_name = "SPEC", group = "action")]
    pub change_spec: Option<PathBuf>,
    /// Where the result goes [default: standard output]
    #[arg(long = "change_out", value_name = "FILE", conflicts_with = "janitor")]
    pub change_out: Option<PathBuf>,
    /// Tidy FILE in place, or write the changes to SPEC
    #[arg(long, value_name = "SPEC", num_args = 0..=1, require_equals = true, group = "action")]
    pub janitor: Option<Option<PathBuf>>,
    #[arg(value_name = "FILE", required = true, value_parser = path())]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub surroundings: Surroundings,
    #[command(flatten)]
    pub allow: Allow,
    #[command(flatten)]
    pub reporting: Reporting,
}

impl ProtocStyle {
    pub fn is_selected_by(argument: &OsString) -> bool {
        let flag = argument.to_str().and_then(|text| text.split('=').next());
        matches!(flag, Some("--change_spec" | "--change_out" | "--janitor"))
    }
}

fn assignment(text: &str) -> Result<(FeatureQuery, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as FEATURE=VALUE, such as `enum_type=OPEN`")?;
    Ok((feature(name)?, value.trim().to_owned()))
}
