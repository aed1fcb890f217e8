//! Builds the packages that install without Rust.

use anyhow::{Result, bail};
use clap::Args;

#[derive(Args)]
pub struct Dist {}

impl Dist {
    pub fn run(&self) -> Result<()> {
        bail!("this task is not built yet")
    }
}
