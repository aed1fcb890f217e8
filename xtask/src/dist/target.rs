//! The machine that a package is for, as rustup and Node.js name it.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Glibc,
    Musl,
    MacOs,
    Windows,
}

#[derive(Clone, Debug)]
pub struct Target {
    triple: String,
    pub system: System,
}

impl Target {
    pub fn node_os(&self) -> &'static str {
        match self.system {
            System::Glibc | System::Musl => "linux",
            System::MacOs => "darwin",
            System::Windows => "win32",
        }
    }

    pub fn node_cpu(&self) -> &str {
        match self.triple.split('-').next().unwrap_or_default() {
            "x86_64" => "x64",
            "i686" => "ia32",
            "aarch64" => "arm64",
            "armv7" => "arm",
            "powerpc64le" => "ppc64",
            "riscv64gc" => "riscv64",
            "loongarch64" => "loong64",
            other => other,
        }
    }

    pub fn program(&self, name: &str) -> String {
        if self.system == System::Windows { format!("{name}.exe") } else { name.to_owned() }
    }
}

impl FromStr for Target {
    type Err = anyhow::Error;

    fn from_str(triple: &str) -> Result<Self> {
        let parts: Vec<&str> = triple.split('-').collect();
        let system: System = match parts.as_slice() {
            [_, "unknown", "linux", "gnu" | "gnueabihf"] => System::Glibc,
            [_, "unknown", "linux", "musl" | "musleabihf"] => System::Musl,
            [_, "apple", "darwin"] => System::MacOs,
            [_, "pc", "windows", _] => System::Windows,
            _ => bail!("give one of rustup's targets for Linux, macOS or Windows, such as aarch64-apple-darwin"),
        };
        Ok(Self { triple: triple.to_owned(), system })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.triple)
    }
}
