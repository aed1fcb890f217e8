//! Development tasks, run as `cargo xtask TASK`.

mod bench;
mod codegen;
mod corpus;
#[path = "../../src/engine/schema/descriptor.rs"]
mod descriptor;
mod dist;
mod toolchains;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Parser;

#[derive(Parser)]
enum Task {
    /// Regenerate the parser, the feature table, the shipped files and the spec descriptor
    Codegen {
        /// Write nothing; fail if a generated file is stale
        #[arg(long)]
        check: bool,
    },
    /// Migrate real trees and check the results
    Corpus(corpus::Corpus),
    /// Time protolift against protoc and buf on one tree
    Bench(bench::Bench),
    /// Try the real tools on either side of each boundary in the table of tools
    Toolchains(toolchains::Toolchains),
    /// Build a wheel, the npm packages and an archive for one platform
    Dist(dist::Dist),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Codegen { check: true } => codegen::check(),
        Task::Codegen { check: false } => codegen::write(),
        Task::Corpus(corpus) => corpus.run(),
        Task::Bench(bench) => bench.run(),
        Task::Toolchains(toolchains) => toolchains.run(),
        Task::Dist(dist) => dist.run(),
    }
}

fn project_root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(project_root());
    command
}

/// Runs `command` and returns what it printed; a failure carries its error output.
fn output(command: &mut Command) -> Result<Vec<u8>> {
    let done = command.output().with_context(|| format!("cannot run {:?}", command.get_program()))?;
    let (program, errors) = (command.get_program(), String::from_utf8_lossy(&done.stderr));
    ensure!(done.status.success(), "{program:?} failed:\n{}{errors}", String::from_utf8_lossy(&done.stdout));
    Ok(done.stdout)
}

/// The `.proto` files under `root`, as sorted import paths.
fn proto_files(root: &Path) -> Result<Vec<String>> {
    let mut found: Vec<String> = Vec::new();
    for entry in walkdir::WalkDir::new(root).sort_by_file_name() {
        let entry = entry?;
        if entry.path().extension().is_some_and(|extension| extension == "proto") {
            found.push(entry.path().strip_prefix(root)?.to_string_lossy().replace('\\', "/"));
        }
    }
    Ok(found)
}

/// Makes `to` a writable copy of the `.proto` files under `from`.
fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    if to.exists() {
        fs::remove_dir_all(to)?;
    }
    for file in proto_files(from)? {
        fs::create_dir_all(to.join(&file).with_file_name(""))?;
        fs::write(to.join(&file), fs::read(from.join(&file))?)?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Profile {
    Debug,
    Release,
    /// As the packages have it.
    Shipped,
}

impl Profile {
    fn name(self) -> &'static str {
        match self {
            Self::Debug => "dev",
            Self::Release => "release",
            Self::Shipped => "shipped",
        }
    }

    /// Builds protolift, and returns the path of the binary.
    fn build(self) -> Result<PathBuf> {
        let messages = output(cargo().args([
            "build",
            "--package=protolift",
            "--message-format=json-render-diagnostics",
            "--profile",
            self.name(),
        ]))?;
        let mut messages = serde_json::Deserializer::from_slice(&messages).into_iter::<serde_json::Value>().flatten();
        messages.find_map(|message| message["executable"].as_str().map(PathBuf::from)).context("cargo built no binary")
    }
}
