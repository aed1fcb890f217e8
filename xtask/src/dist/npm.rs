//! The npm packages: one with the binary for a platform, and one that picks among such packages.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::target::{System, Target};
use super::{NAME, Package, fill};
use crate::{output, project_root};

pub const PROGRAM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const LAUNCHER: &str = "launch.js";

pub fn build(package: &Package, target: &Target, binary: &Path, out: &Path) -> Result<()> {
    pack(package, platform_manifest(target), (binary, &target.program(NAME)), out)?;

    let sources = project_root().join("packaging/npm");
    let mut manifest: Value = serde_json::from_slice(&fs::read(sources.join("package.json"))?)?;
    manifest["optionalDependencies"] = platform_packages(out, &package.version)?.into();
    pack(package, manifest, (&sources.join(LAUNCHER), LAUNCHER), out)
}

/// Names the machine as Node.js does, which is how the launcher finds the package.
fn platform_manifest(target: &Target) -> Value {
    let (os, cpu): (&str, &str) = (target.node_os(), target.node_cpu());
    let name: String = format!("{NAME}-{os}-{cpu}");
    match target.system {
        System::Glibc => json!({ "name": name, "os": [os], "cpu": [cpu], "libc": ["glibc"] }),
        System::Musl => json!({ "name": name + "-musl", "os": [os], "cpu": [cpu], "libc": ["musl"] }),
        System::MacOs | System::Windows => json!({ "name": name, "os": [os], "cpu": [cpu] }),
    }
}

/// The platform packages of this version in `out`. Depending on one that was never built
/// would send npm to a registry for a name that anyone could have taken.
fn platform_packages(out: &Path, version: &str) -> Result<Map<String, Value>> {
    let (prefix, suffix) = (format!("{NAME}-"), format!("-{version}.tgz"));
    let mut packages: Map<String, Value> = Map::new();
    for entry in fs::read_dir(out)? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        if let Some(name) = file.strip_suffix(&suffix).filter(|name| name.starts_with(&prefix)) {
            packages.insert(name.to_owned(), version.into());
        }
    }
    packages.sort_keys();
    Ok(packages)
}

fn pack(package: &Package, mut manifest: Value, (program, name): (&Path, &str), out: &Path) -> Result<()> {
    manifest["version"] = json!(package.version);
    manifest["description"] = json!(package.description);
    manifest["license"] = json!(package.license);
    manifest["keywords"] = json!(package.keywords);
    let folder = tempfile::tempdir()?;
    fill(folder.path(), program, name)?;
    fs::write(folder.path().join("package.json"), serde_json::to_vec_pretty(&manifest)?)?;
    output(
        Command::new(PROGRAM).current_dir(folder.path()).args(["pack", "--offline", "--pack-destination"]).arg(out),
    )?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_s_package_has_the_name_that_the_launcher_looks_for() {
        let manifest = |triple: &str| platform_manifest(&triple.parse().unwrap());
        assert_eq!(
            manifest("aarch64-unknown-linux-gnu"),
            json!({ "name": "protolift-linux-arm64", "os": ["linux"], "cpu": ["arm64"], "libc": ["glibc"] })
        );
        assert_eq!(manifest("x86_64-unknown-linux-musl")["name"], "protolift-linux-x64-musl");
        assert_eq!(manifest("x86_64-apple-darwin")["name"], "protolift-darwin-x64");
        assert_eq!(manifest("x86_64-pc-windows-gnu")["name"], "protolift-win32-x64");
        for unknown in ["wasm32-wasip1", "aarch64-linux-android", "../x", ""] {
            assert!(unknown.parse::<Target>().is_err(), "{unknown}");
        }
    }

    #[test]
    fn only_platform_packages_of_this_version_are_depended_on() {
        let out = tempfile::tempdir().unwrap();
        for file in [
            "protolift-1.2.0.tgz",
            "protolift-linux-x64-1.2.0.tgz",
            "protolift-darwin-arm64-1.2.0.tgz",
            "protolift-win32-x64-1.1.0.tgz",
            "protolift-1.2.0-x86_64-unknown-linux-gnu.tar.gz",
        ] {
            fs::write(out.path().join(file), "").unwrap();
        }
        assert_eq!(
            Value::from(platform_packages(out.path(), "1.2.0").unwrap()),
            json!({ "protolift-darwin-arm64": "1.2.0", "protolift-linux-x64": "1.2.0" })
        );
    }
}
