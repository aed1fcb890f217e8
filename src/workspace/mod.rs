//! Many schemas on disk: settings, import roots, runs, commits and exports.

pub mod export;
pub mod project;
pub mod run;
pub mod sources;
