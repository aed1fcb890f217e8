//! The table of tools, and what one makes of a file at an edition. Pure.

mod acceptance;
mod tool_id;
mod range;
mod releases;
#[cfg(test)]
mod tests;
mod tool;
mod version;

pub use acceptance::{Acceptance, required_protoc};
pub use tool_id::{ToolId, is_plugin_name, plugin_name, plugin_program, short_name};
pub use range::{Notation, Range};
pub use releases::PackageName;
pub use tool::{Ecosystem, Effect, Naming, Provenance, Quirk, Sign, Tool, ToolKind};
pub use version::Version;
