//! The arguments of `verify`.

use std::path::PathBuf;

use clap::Args;

use super::proof::ProofFlags;
use super::shared::{Surroundings, path};

#[derive(Args)]
#[command(
    override_usage = "protolift verify [OPTIONS] BEFORE AFTER\n       protolift verify [OPTIONS] --against REVISION [PATH]...",
    after_help = "Examples:\n  protolift verify --against main\n  protolift verify --against origin/main --prove proto/\n  protolift verify old.proto new.proto\n  protolift verify --lang cpp,java before/ after/"
)]
pub struct Verify {
    /// The original file or folder and the one that should mean the same; with `--against`, what to compare [default: .]
    #[arg(value_name = "PATH", required_unless_present = "against", value_parser = path())]
    pub paths: Vec<PathBuf>,
    /// Compare the working tree with this git revision
    #[arg(long, value_name = "REVISION")]
    pub against: Option<String>,
    /// Also count a comment that is lost, no longer documents its element, or comes to document one
    #[arg(long)]
    pub comments: bool,
    #[command(flatten)]
    pub surroundings: Surroundings,
    #[command(flatten)]
    pub proof: ProofFlags,
}
