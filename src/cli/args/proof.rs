//! The flags of `--prove`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use crate::prove::{NamedPlugin, ProofRequest};

#[derive(Args, Default)]
pub struct ProofFlags {
    /// Compile and generate code before and after with the project's own tools, and compare it
    #[arg(long, help_heading = "Proof")]
    prove: bool,
    /// The protoc to prove with [default: the project's, or from PATH]
    #[arg(long, value_name = "PATH", requires = "prove", help_heading = "Proof")]
    protoc: Option<PathBuf>,
    /// The buf to prove with [default: the project's, or from PATH, where the project uses buf]
    #[arg(long, value_name = "PATH", requires = "prove", help_heading = "Proof")]
    buf: Option<PathBuf>,
    /// Also run this generator: one of protoc's, protoc-gen-NAME on PATH, or the program given
    #[arg(long, value_name = "NAME[=PATH]", value_parser = NamedPlugin::parse, requires = "prove", help_heading = "Proof")]
    plugin: Vec<NamedPlugin>,
    /// Give a generator these options too
    #[arg(long, value_name = "NAME=OPTIONS", value_parser = split_options, requires = "prove", help_heading = "Proof")]
    plugin_opt: Vec<(String, String)>,
    /// Show this generator's differences without counting them
    #[arg(long, value_name = "NAME", requires = "prove", help_heading = "Proof")]
    accept_generator: Vec<String>,
    /// Do not run this generator
    #[arg(long, value_name = "NAME", requires = "prove", help_heading = "Proof")]
    skip_generator: Vec<String>,
    /// How long one start of the compiler may take, with its plugins [default: 300]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=1_000_000), requires = "prove", help_heading = "Proof")]
    time_limit: Option<u64>,
    /// Keep the folder with the old and the new schemas and code
    #[arg(long, requires = "prove", help_heading = "Proof")]
    keep_scratch: bool,
}

impl ProofFlags {
    /// Returns the settings for the proof, or `None` if `--prove` was not given.
    pub fn request(&self) -> Option<ProofRequest> {
        self.prove.then(|| ProofRequest {
            protoc: self.protoc.clone(),
            buf: self.buf.clone(),
            plugins: self.plugin.clone(),
            plugin_options: self.plugin_opt.clone(),
            accepted_generators: self.accept_generator.clone(),
            skipped_generators: self.skip_generator.clone(),
            time_limit: self.time_limit.map(Duration::from_secs),
            keeps_scratch: self.keep_scratch,
        })
    }
}

/// Splits the value of `--plugin-opt` at its first `=`, into a generator's name and its options.
fn split_options(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(name, options)| !name.is_empty() && !options.is_empty());
    parts.map(|(name, options)| (name.to_owned(), options.to_owned())).ok_or_else(|| "write NAME=OPTIONS".to_owned())
}
