//! Paths, reading, searching, staging and replacing. Alone touches the file system.

mod excludes;
mod files;
mod folders;
pub mod interrupt;
pub mod listing;
pub mod paths;
pub mod scratch;
mod source_file;
pub mod staging;
mod text;
mod walk;

pub use excludes::{Excludes, check_glob};
pub use files::{io_error, names_in, read, read_source, read_standard_input};
pub use folders::FolderKind;
pub use source_file::SourceFile;
pub use staging::write;
pub use text::{Narrow, as_utf8, read_text};
pub use walk::{Purpose, SETTINGS_FILES, Walked, walk};
