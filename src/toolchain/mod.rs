//! The table of tools, and what one makes of a file at an edition. Pure.

mod constructs;
mod table;
mod verdict;
mod version;

pub use constructs::{Construct, sightings};
pub use table::{Ecosystem, Effect, Provenance, Quirk, Tool, ToolKind};
pub use verdict::{Verdict, required_protoc};
pub use version::Version;
