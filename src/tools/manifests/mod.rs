//! One reader for each build system: text in, mentions of tools out. Nothing is executed.

// What the readers give.
mod evidence;
mod manifest;
mod mention;
mod requirement;
mod scope;
mod template;

// What they share.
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

// The readers, and which files each is for.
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

pub use commands::{ShellCommand, refresh_command, run_command};
pub use evidence::{Declaration, Evidence, TemplateRun};
pub use headers::Headers;
pub use manifest::{Location, Manifest, Unread, UnreadCause, is_comment};
pub use mention::{Invocation, Mention, Role, Supplier};
pub use packages::split_version;
pub use readers::read;
pub use repository::Repository;
pub use requirement::{Basis, Definition, Requirement, RequirementKey};
pub use scope::{Input, Schemas, Scope};
pub use template::{Plugin, PluginKind, Template, TemplateInput};
pub use unrecognized::in_unread_file;
