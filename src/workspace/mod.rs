//! Many schemas on disk: settings, import roots, runs, commits, exports and tests by the project's own command.

pub mod export;
pub mod project;
pub mod run;
pub mod sources;
pub mod test_command;
