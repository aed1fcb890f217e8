//! The flags of `verify` and of `--prove`.

use std::path::PathBuf;

use clap::Args;

use super::shared::Surroundings;

#[derive(Args, Default)]
pub struct ProofFlags {}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  protolift verify old.proto new.proto\n  protolift verify --lang cpp,java before/ after/"
)]
pub struct Verify {
    /// The original file or folder
    pub before: PathBuf,
    /// The one that should mean the same
    pub after: PathBuf,
    /// Also count a comment that is lost, or no longer documents its element
    #[arg(long)]
    pub comments: bool,
    #[command(flatten)]
    pub surroundings: Surroundings,
}
