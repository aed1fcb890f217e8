//! Steps over many files, the checks between files, and committing the results.

mod commit;
mod cross_file;
pub mod file_result;
pub mod footprint;
mod importers;
pub mod quirks;
mod results;
mod step_run;
mod steps;
mod workspace;

pub use commit::{clear_staged, commit};
pub use footprint::Footprint;
pub use importers::survey;
pub use results::Run;
pub use step_run::Policy;
pub use steps::{execute, execute_each};
pub use workspace::Workspace;
