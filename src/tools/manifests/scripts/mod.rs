//! Reads the manifests that come down to shell commands: scripts, Make, CMake, Dockerfiles and CI workflows.
//!
//! The reader of each dialect feeds commands to a [`Script`], which expands their variables. `runs.rs` then finds the
//! tools that a command runs, and `installs.rs` those that it installs.

mod cmake;
mod dialects;
mod installs;
mod make;
mod runs;
mod script;
#[cfg(test)]
mod tests;
mod words;
mod workflow;

pub use cmake::read_cmake;
pub use dialects::{read_dockerfile, read_executable, read_program, read_shell, read_windows};
pub use make::read_make;
pub use runs::generator_of_flag;
pub use script::Script;
pub use workflow::read_workflow;
