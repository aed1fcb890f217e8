//! Read-only analyses of schemas: where an element's feature values come from, and which symbols use a type.

pub mod explain;
pub mod graph;
mod reach;
pub mod visibility;
mod waste;
