//! The table of tools, and what one makes of a file at an edition. Pure.

mod constructs;
mod table;
#[cfg(test)]
mod tests;
mod verdict;
mod version;

pub use constructs::{Construct, sightings};
pub use table::{Ecosystem, Effect, Naming, Provenance, Quirk, Tool, ToolKind};
pub use verdict::{Verdict, required_protoc};
pub use version::Version;
