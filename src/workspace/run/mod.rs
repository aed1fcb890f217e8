//! Steps over many files, the checks between files, and committing the results.

mod commit;
mod cross_file;
pub mod file_result;
pub mod footprint;
pub mod quirks;
mod results;
mod runner;
mod steps;
mod survey;
mod workspace;

pub use commit::{clear_staged, commit};
pub use footprint::Footprint;
pub use results::Run;
pub use runner::Policy;
pub use steps::{execute, execute_each};
pub use survey::survey;
pub use workspace::Workspace;
