//! Runs git, protoc and buf. No other module of the crate starts a program.

pub mod compilers;
pub mod git;
mod process;

pub use process::{ProcessError, SearchPath};
