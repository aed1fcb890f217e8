//! git, protoc, buf and plugins. Alone starts a program.

pub mod buf;
pub mod git;
mod process;
pub mod compilers;
pub use compilers as protoc; // OLD PATH
mod search;

pub use process::Failure;
pub use search::SearchPath;
