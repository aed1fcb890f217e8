//! The built-in table of protobuf tools: their names, which versions accept which editions, and their quirks.
//!
//! The data is in `tools.toml` and `releases.toml`, which are compiled in. Nothing here touches the disk.

mod acceptance;
mod range;
mod releases;
#[cfg(test)]
mod tests;
mod tool;
mod tool_id;
mod version;

pub use acceptance::{Acceptance, required_protoc};
pub use range::{RangeNotation, VersionRange};
pub use releases::PackageName;
pub use tool::{
    AliasKind, Ecosystem, Provenance, Quirk, QuirkEffect, ShippedFeatureFiles, Supplier, Tool, ToolKind, ToolSign,
};
pub use tool_id::{ToolId, is_plugin_name, plugin_name, plugin_program, plugin_short_name};
pub use version::Version;
