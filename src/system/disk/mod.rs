//! Paths, reading, searching, staging and replacing. Alone touches the file system.

pub mod exports;
pub use exports as copies; // OLD PATH
mod excludes;
mod reading;
mod folders;
pub mod interrupt;
pub mod listing;
mod lookup;
pub mod paths;
pub mod scratch;
mod source_file;
pub mod spelling;
pub mod staging;
mod text;
mod search;

pub use excludes::{Excludes, checked_glob, with_separators};
pub use reading::{io_error, read, read_source, read_standard_input};
pub use folders::FolderKind;
pub use lookup::{PathKind, exists, is_file, is_folder, kind_of, link_target, names_in, program};
pub use source_file::SourceFile;
pub use staging::write;
pub use text::{Narrow, as_utf8, read_text};
pub use search::{Purpose, SETTINGS_FILES, Walked, walk};
