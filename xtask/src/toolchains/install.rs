//! Installs one release of a tool into a folder of its own under `target/toolchains`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use super::data::{Release, Source};
use super::version::Version;
use crate::{cargo, output, project_root};

/// Written last, so that an installation that broke off is made again.
const STAMP: &str = "installed";

pub struct Installation {
    pub version: Version,
    /// Programs that run below it find its npm packages.
    pub home: PathBuf,
}

pub fn driver(name: &str) -> PathBuf {
    project_root().join("xtask/src/toolchains/drivers").join(name)
}

fn cache() -> Result<PathBuf> {
    Ok(project_root().canonicalize()?.join("target/toolchains"))
}

impl Installation {
    pub fn of(release: &Release) -> Result<Self> {
        match release.source {
            Source::Path { ask } => Self::on_path(ask, release),
            Source::Pypi { packages, .. } => Self::cached(packages, release, "", from_pypi),
            Source::Npm { packages, .. } => Self::cached(packages, release, "", from_npm),
            Source::Cargo { packages, main, .. } => {
                let main = fs::read_to_string(driver(main))?;
                Self::cached(packages, release, &main, |home, packages| from_cargo(home, packages, &main))
            }
        }
    }

    fn on_path(ask: &[String], release: &Release) -> Result<Self> {
        let said = output(Command::new(&ask[0]).args(&ask[1..]))?;
        let version = String::from_utf8_lossy(&said).split_whitespace().find_map(Version::parse);
        let version = version.with_context(|| format!("`{}` prints no version", ask.join(" ")))?;
        ensure!(release.number().is_none_or(|wanted| wanted == version), "the one on PATH is {version}");
        Ok(Self { home: cache()?.join(format!("{}-{version}", ask[0])), version })
    }

    /// Installs again if the packages or `extra` are not what they were.
    fn cached(
        packages: &[String],
        release: &Release,
        extra: &str,
        install: impl FnOnce(&Path, &[String]) -> Result<()>,
    ) -> Result<Self> {
        let (written, version) = release.version.as_ref().zip(release.number()).context("that is no version")?;
        let packages: Vec<String> = packages.iter().map(|package| package.replace("{version}", written)).collect();
        let name = packages.join("+").replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.', "-");
        let (home, stamp) = (cache()?.join(name.trim_start_matches('-')), packages.join("\n") + extra);
        if fs::read_to_string(home.join(STAMP)).ok().as_ref() != Some(&stamp) {
            empty(&home)?;
            install(&home, &packages)?;
            fs::write(home.join(STAMP), stamp)?;
        }
        Ok(Self { version, home })
    }

    /// `program`, which is looked for among the installed ones first, as are the programs that it starts.
    pub fn command(&self, program: &str) -> Result<Command> {
        let own = ["bin", "Scripts", "node_modules/.bin"].map(|folder| self.home.join(folder));
        let inherited = env::var_os("PATH").unwrap_or_default();
        let mut command = Command::new(program);
        command.env("PATH", env::join_paths(own.into_iter().chain(env::split_paths(&inherited)))?);
        Ok(command)
    }
}

/// Makes `folder` an empty one.
pub fn empty(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(fs::create_dir_all(folder)?)
}

/// Wheels only: building one would run its code, and take minutes.
pub fn from_pypi(home: &Path, packages: &[String]) -> Result<()> {
    output(Command::new("python3").args(["-m", "venv"]).arg(home))?;
    let pip = ["-m", "pip", "install", "--quiet", "--only-binary=:all:"];
    output(Command::new(home.join("bin/python")).args(pip).args(packages)).map(drop)
}

/// Without install scripts, which download from other places than the registry.
pub fn from_npm(home: &Path, packages: &[String]) -> Result<()> {
    fs::write(home.join("package.json"), r#"{"type": "module"}"#)?;
    let npm = ["install", "--ignore-scripts", "--no-audit", "--no-fund"];
    output(Command::new("npm").current_dir(home).args(npm).args(packages)).map(drop)
}

fn from_cargo(home: &Path, packages: &[String], main: &str) -> Result<()> {
    let package = "[package]\nname = \"driver\"\nedition = \"2024\"\n\n[workspace]\n\n[dependencies]\n";
    fs::write(home.join("Cargo.toml"), package.to_owned() + &packages.join("\n"))?;
    fs::create_dir(home.join("src"))?;
    fs::write(home.join("src/main.rs"), main)?;
    let mut install = cargo();
    install.current_dir(home).env("CARGO_TARGET_DIR", cache()?.join("cargo"));
    output(install.args(["install", "--debug", "--quiet", "--path", ".", "--root", "."])).map(drop)
}
