//! Questions about files that change nothing: where a feature comes from, and who uses a type.

pub mod explain;
pub mod graph;
mod reach;
pub mod visibility;
mod waste;
