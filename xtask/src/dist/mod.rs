//! Builds the packages that install without Rust. maturin compiles the binary, and the others reuse it.

mod npm;

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde::Deserialize;

use crate::{cargo, output, project_root};

const NAME: &str = "protolift";
/// What every package carries besides the program.
const PAPERS: [&str; 2] = ["README.md", "LICENSE"];

#[derive(Args)]
pub struct Dist {
    /// The folder for the packages [default: dist, in cargo's target folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Workspace {
    packages: Vec<Package>,
    target_directory: PathBuf,
}

/// What Cargo.toml says, so that no other manifest has to repeat it.
#[derive(Deserialize)]
struct Package {
    name: String,
    version: String,
    description: Option<String>,
    license: Option<String>,
    keywords: Vec<String>,
}

impl Dist {
    pub fn run(&self) -> Result<()> {
        for (program, source) in
            [("maturin", "`pip install maturin`"), (npm::PROGRAM, "Node.js"), ("tar", "your system")]
        {
            output(Command::new(program).arg("--version"))
                .with_context(|| format!("this task needs {program} on PATH; get it from {source}"))?;
        }
        let workspace: Workspace =
            serde_json::from_slice(&output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?)?;
        let package = workspace.packages.iter().find(|it| it.name == NAME).context("cargo does not list protolift")?;
        let out = std::path::absolute(self.out.clone().unwrap_or(workspace.target_directory.join("dist")))?;
        fs::create_dir_all(&out).with_context(|| format!("cannot create {}", out.display()))?;

        build_wheel(&out)?;
        let binary = workspace.target_directory.join("release").join(binary_name());
        build_archive(package, &binary, &out)?;
        npm::build(package, &binary, &out)?;
        println!("The packages are in {}", out.display());
        Ok(())
    }
}

fn binary_name() -> String {
    format!("{NAME}{EXE_SUFFIX}")
}

fn build_wheel(out: &Path) -> Result<()> {
    let mut maturin = Command::new("maturin");
    // With a target set, the binary would be for another machine and in another folder.
    maturin.current_dir(project_root()).env_remove("CARGO_BUILD_TARGET").args(["build", "--release", "--out"]).arg(out);
    ensure!(maturin.status()?.success(), "maturin could not build the wheel");
    Ok(())
}

/// The binary with its manual page and completion scripts, in one folder.
fn build_archive(package: &Package, binary: &Path, out: &Path) -> Result<()> {
    let host = String::from_utf8(output(Command::new("rustc").args(["--print", "host-tuple"]))?)?;
    let name = format!("{NAME}-{}-{}", package.version, host.trim());
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().join(&name);
    fill(&folder, binary, &binary_name())?;
    fs::write(folder.join("protolift.1"), output(Command::new(binary).arg("man"))?)?;
    fs::create_dir(folder.join("completions"))?;
    for (shell, file) in [("bash", "protolift.bash"), ("zsh", "_protolift"), ("fish", "protolift.fish")] {
        fs::write(folder.join("completions").join(file), output(Command::new(binary).args(["completions", shell]))?)?;
    }
    let archive = out.join(format!("{name}.tar.gz"));
    output(Command::new("tar").current_dir(scratch.path()).arg("-czf").arg(archive).arg(name))?;
    Ok(())
}

/// Makes `folder`, with the papers and a copy of `program` called `name`.
fn fill(folder: &Path, program: &Path, name: &str) -> Result<()> {
    fs::create_dir_all(folder)?;
    fs::copy(program, folder.join(name)).with_context(|| format!("cannot copy {}", program.display()))?;
    for paper in PAPERS {
        fs::copy(project_root().join(paper), folder.join(paper))?;
    }
    Ok(())
}
