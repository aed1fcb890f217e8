//! Everything that comes down to shell commands: scripts, Make, CMake, Dockerfiles and CI workflows.

mod argument;
mod cmake;
mod dialects;
mod docker;
mod installs;
mod make;
mod programs;
mod runs;
mod script;
#[cfg(test)]
mod tests;
mod words;
mod workflow;

pub use cmake::read_cmake;
pub use dialects::{read_executable, read_shell, read_windows};
pub use docker::read_dockerfile;
pub use make::read_make;
pub use programs::read_program;
pub use runs::generator_of_flag;
pub use script::Script;
pub use workflow::read_workflow;
