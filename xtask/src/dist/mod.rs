//! Builds the packages that install without Rust. maturin compiles the binary, and the others reuse it.

mod archive;
mod npm;
mod target;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde::Deserialize;

use self::target::{System, Target};
use crate::{Profile, cargo, output, project_root};

const NAME: &str = "protolift";
/// What every package carries besides the program.
const PAPERS: [&str; 2] = ["README.md", "LICENSE"];
/// glibc 2.17, the oldest that Rust supports.
const OLDEST_LINUX: &str = "manylinux2014";

#[derive(Args)]
pub struct Dist {
    /// A rustup target to build for, with zig as the linker, or MinGW-w64 for Windows [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<Target>,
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

        let target: Target = self.target.clone().map_or_else(this_machine, Ok)?;
        self.build_wheel(&target, &out)?;
        let built: PathBuf = workspace.target_directory.join(target.to_string()).join(Profile::Shipped.name());
        let binary: PathBuf = built.join(target.program(NAME));
        archive::build(package, &target, &binary, &out)?;
        npm::build(package, &target, &binary, &out)?;
        println!("The packages are in {}", out.display());
        Ok(())
    }

    fn build_wheel(&self, target: &Target, out: &Path) -> Result<()> {
        let mut maturin = Command::new("maturin");
        maturin.current_dir(project_root()).args(["build", "--profile", Profile::Shipped.name()]);
        maturin.args(["--target", &target.to_string(), "--out"]).arg(out);
        let mut remedy: String = String::new();
        if self.target.is_some() {
            let linker: &str = choose_linker(&mut maturin, target)?;
            remedy =
                format!(". It needs {linker} and `rustup target add {target}`; if it has both, see the error above");
        }
        ensure!(maturin.status()?.success(), "maturin could not build the wheel{remedy}");
        Ok(())
    }
}

/// Has `maturin` link for `target` on any machine, and returns what has to be installed for that.
fn choose_linker(maturin: &mut Command, target: &Target) -> Result<&'static str> {
    match target.system {
        System::Glibc => maturin.args(["--zig", "--compatibility", OLDEST_LINUX]),
        System::Musl => maturin.arg("--zig"),
        // Stripping for macOS takes rust-objcopy, which a distribution's Rust lacks.
        System::MacOs => maturin.arg("--zig").env("CARGO_PROFILE_SHIPPED_STRIP", "false").env("MATURIN_STRIP", "false"),
        System::Windows => {
            ensure!(
                !target.to_string().ends_with("-msvc"),
                "{target} needs Microsoft's SDK; give x86_64-pc-windows-gnu, or build on Windows without --target"
            );
            return Ok("MinGW-w64");
        }
    };
    Ok("`pip install ziglang`")
}

fn this_machine() -> Result<Target> {
    String::from_utf8(output(Command::new("rustc").args(["--print", "host-tuple"]))?)?.trim().parse()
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
