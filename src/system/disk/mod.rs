//! All access to the file system: looking up, reading, searching and writing files, and cleaning up on an interrupt.

pub mod exports;
pub mod interrupt;
pub mod journal;
pub mod log;
mod lookup;
pub mod paths;
mod reading;
pub mod scratch;
mod search;
pub mod staging;

pub use lookup::{
    FileStamp, FolderKind, PathKind, ancestors_in_repository, exists, find_program, is_file, is_folder,
    is_repository_top, link_target, names_in, path_kind, repository_top, stamp,
};
pub use paths::SourceFile;
pub use reading::{
    AsciiView, as_utf8, io_error, read, read_schema, read_standard_input, read_text, read_text_head, read_text_within,
};
pub use search::{
    Excludes, RepositoryListing, SETTINGS_FILES, WalkPurpose, WalkResult, glob_with_slashes, list_repository,
    validate_glob, walk,
};
pub use staging::write;
