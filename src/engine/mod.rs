//! One schema in memory: parse, resolve, plan, rewrite and verify. This is the library, and it never touches the disk.

// Each group of modules uses only the groups above it.
pub mod diagnostic;
pub mod finding;
pub mod lines;
pub mod memo;
pub mod span;
pub mod words;

pub mod parallel;

pub mod syntax;

pub mod schema;

pub mod features;

pub mod change;
pub mod constructs;
mod path_parameters;
pub mod validate;

pub mod equivalence;
pub mod passes;
pub mod rewrite;

#[cfg(feature = "cli")]
pub mod analysis;
pub mod consequences;
pub mod spec;

pub mod step;

pub mod pipeline;

pub mod api;
