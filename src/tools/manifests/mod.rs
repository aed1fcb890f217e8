//! Finds the protobuf tools that a repository's manifests (build files and scripts) name.
//!
//! Each build system has a reader, which takes the text of a manifest and returns mentions of tools. Nothing is
//! executed. `readers.rs` chooses the readers for a file, and `unrecognized.rs` reports what none of them understood.

// What the readers take and return.
mod facts;
mod manifest;
mod mention;
mod scope;
mod template;
mod version_spec;

// Code that several readers share.
mod commands;
mod constants;
mod go_module;
mod locks;
mod packages;
mod repository;
mod starlark;
mod toml;
mod variables;
mod xml;

// The readers, and the choice between them.
pub mod bazel;
pub mod buf;
mod cargo;
mod dotnet;
mod go;
mod gradle;
mod headers;
mod maven;
mod npm;
mod patterns;
mod python;
mod readers;
mod scripts;
mod side_files;
mod unrecognized;

pub use super::table::Supplier;
pub use commands::{ShellCommand, refresh_command, run_command};
pub use facts::{BazelProjectFile, BuildFacts, TemplateRun};
pub use headers::HeaderReader;
pub use manifest::{Location, Manifest, UnreadCause, UnreadLocation, is_comment};
pub use mention::{Invocation, Mention, Role};
pub use packages::split_version;
pub use readers::read;
pub use repository::RepositoryFiles;
pub use scope::{PathSelection, RepositorySchemas, ToolScope};
pub use template::{PluginKind, Template, TemplateInput, TemplatePlugin};
pub use unrecognized::scan_unrecognized_file;
pub use version_spec::{Basis, VersionKey, VersionLine, VersionSpec};
