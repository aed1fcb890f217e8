//! Runs git, protoc, buf and the command of `--test`. No other module of the crate starts a program.

pub mod compilers;
pub mod git;
mod process;
mod process_family;
pub mod test_command;

pub use process::{ProcessError, SearchPath};
