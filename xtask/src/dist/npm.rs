//! The npm packages: one with the binary for this platform, and one that picks among such packages.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::{NAME, Package, binary_name, fill};
use crate::{output, project_root};

pub const PROGRAM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const LAUNCHER: &str = "launch.js";

pub fn build(package: &Package, binary: &Path, out: &Path) -> Result<()> {
    pack(package, platform_manifest(), (binary, &binary_name()), out)?;

    let sources = project_root().join("packaging/npm");
    let mut manifest: Value = serde_json::from_slice(&fs::read(sources.join("package.json"))?)?;
    manifest["optionalDependencies"] = platform_packages(out, &package.version)?.into();
    pack(package, manifest, (&sources.join(LAUNCHER), LAUNCHER), out)
}

/// Names this machine as Node.js does, which is how the launcher finds the package.
fn platform_manifest() -> Value {
    let os = match OS {
        "macos" => "darwin",
        "windows" => "win32",
        other => other,
    };
    let cpu = match ARCH {
        "x86_64" => "x64",
        "x86" => "ia32",
        "aarch64" => "arm64",
        "powerpc64" => "ppc64",
        "loongarch64" => "loong64",
        other => other,
    };
    let (libc, suffix) = if cfg!(target_env = "musl") { ("musl", "-musl") } else { ("glibc", "") };
    let mut manifest = json!({ "name": format!("{NAME}-{os}-{cpu}{suffix}"), "os": [os], "cpu": [cpu] });
    if os == "linux" {
        manifest["libc"] = json!([libc]);
    }
    manifest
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
