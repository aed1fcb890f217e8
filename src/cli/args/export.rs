//! The arguments of `export`.

use std::path::PathBuf;

use clap::Args;

use super::shared::{Allow, Surroundings, feature, path};
use crate::engine::features::FeatureQuery;
use crate::engine::passes::ExportTarget;

#[derive(Args)]
pub struct Export {
    /// legacy, proto2, proto3, 2023 or 2024; legacy is proto2 or proto3, whichever can say each file [default: legacy]
    #[arg(long, value_name = "SYNTAX", value_parser = ExportTarget::parse, requires = "out")]
    pub to: Option<ExportTarget>,
    /// The folder for the copy [default: that of each `[[export]]` in protolift.toml]
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub out: Option<PathBuf>,
    /// Let these features change where the copy cannot say them
    #[arg(long, value_name = "FEATURE,..", value_delimiter = ',', value_parser = feature)]
    pub accept: Vec<FeatureQuery>,
    /// Write nothing; print a unified diff that `git apply` accepts
    #[arg(long, help_heading = "Output")]
    pub diff: bool,
    /// Write nothing; list the files of the copy that are out of date; exit 1 if any
    #[arg(long, help_heading = "Output")]
    pub check: bool,
    /// Files and folders [default: . with --out, and otherwise the folder of protolift.toml]
    #[arg(value_name = "PATH", value_parser = path())]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub surroundings: Surroundings,
    #[command(flatten)]
    pub allow: Allow,
}
