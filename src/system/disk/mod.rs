//! All access to the file system: looking up, reading, searching and writing files, and cleaning up on an interrupt.

pub mod exports;
pub mod interrupt;
mod lookup;
pub mod paths;
mod reading;
pub mod scratch;
mod search;
pub mod staging;

pub use lookup::{
    FolderKind, PathKind, exists, find_program, is_file, is_folder, is_repository, kind_of, link_target, names_in,
    within_repository,
};
pub use paths::SourceFile;
pub use reading::{
    Narrow, as_utf8, io_error, read, read_head, read_source, read_standard_input, read_text, read_within,
};
pub use search::{Excludes, Listing, Purpose, SETTINGS_FILES, Walked, checked_glob, list, walk, with_separators};
pub use staging::write;

pub use crate::system::disk as listing; // OLD PATH
pub use exports as copies; // OLD PATH
pub use paths as spelling; // OLD PATH
