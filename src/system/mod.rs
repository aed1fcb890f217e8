//! Files and processes. No other part of the crate touches the disk or starts a program.

pub mod disk;
pub mod external;
pub mod shell;
