//! Holds the table of tools against the real tools.

use anyhow::{Result, bail};
use clap::Args;

#[derive(Args)]
pub struct Toolchains {}

impl Toolchains {
    pub fn run(&self) -> Result<()> {
        bail!("this task is not built yet")
    }
}
