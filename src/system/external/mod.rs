//! Runs git, protoc and buf. No other module of the crate starts a program.

pub mod compilers;
pub mod git;
mod process;

pub use process::{Failure, SearchPath};

pub use compilers as buf; // OLD PATH
pub use compilers as protoc; // OLD PATH
