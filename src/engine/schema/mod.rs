//! Names and imports: which declaration a reference means. Knows no features and reads no files.

#[cfg(feature = "cli")]
pub mod descriptor;
mod file_set;
mod interface;
mod links;
mod scope;
#[rustfmt::skip]
mod shipped;

use std::sync::Arc;

pub use file_set::ReexportCache;
pub use interface::{Exposure, Extendable, FileId, Interface, SymbolKind};
pub use links::{Links, Reference};
pub use scope::{Role, Scope, Target};
pub use shipped::EDITIONS;

use crate::engine::syntax::Document;

/// The import path of the file that defines the options and the global features.
pub const DESCRIPTOR: &str = "google/protobuf/descriptor.proto";

/// The files that a file can import.
pub trait Imports: Sync {
    /// What `import "path"` means in the file `from`.
    fn find(&self, from: &Interface, path: &str) -> Found;

    /// The whole of a file that `find` returned, for the rare question that its interface cannot answer.
    fn document(&self, file: FileId) -> Option<Document>;

    /// The files in the folder of `file`, by name.
    fn beside(&self, _file: &Interface) -> Vec<Arc<Interface>> {
        Vec::new()
    }

    /// The files of the nearest folder above that of `file` that has any, within its project.
    fn above(&self, _file: &Interface) -> Vec<Arc<Interface>> {
        Vec::new()
    }

    /// Where to keep what each file imports publicly, if that is worth sharing between its importers.
    fn reexport_cache(&self) -> Option<&ReexportCache> {
        None
    }
}

#[derive(Clone)]
pub enum Found {
    File(Arc<Interface>),
    Missing,
    /// Several files could be meant; these are their names.
    Ambiguous(Vec<String>),
    /// The file is there and unusable, for this reason.
    Broken(String),
}

/// The declarations of the file that protoc ships under the import path `path`.
pub fn shipped_file(path: &str) -> Option<&'static str> {
    shipped::FILES.iter().find(|(name, _)| *name == path).map(|(_, text)| *text)
}

/// Whether the file at `path`, written with `/`, has the name and the package of one that protoc ships.
pub fn is_shipped_copy(path: &str, package: &str) -> bool {
    let mut namesakes =
        shipped::FILES.iter().filter(|(shipped, _)| shipped.rsplit('/').next() == path.rsplit('/').next());
    // The package `pb` is common enough that its files have to be in their usual folder too.
    namesakes.any(|(shipped, text)| {
        text.contains(&format!("\npackage {package};")) && (package.starts_with("google.") || path.ends_with(shipped))
    })
}

/// `name` without underscores, and with a capital after each and, if `capitalise`, at the start.
pub fn camel_case(name: &str, mut capitalise: bool) -> String {
    let mut result = String::with_capacity(name.len());
    for letter in name.chars() {
        if letter != '_' {
            result.push(if capitalise { letter.to_ascii_uppercase() } else { letter });
        }
        capitalise = letter == '_';
    }
    result
}

/// The name of the message that protoc declares for a map field.
pub fn map_entry_name(field: &str) -> String {
    camel_case(field, true) + "Entry"
}

/// `scope.name`, or just `name` at the root.
pub fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { [scope, ".", name].concat() }
}

/// What follows `scope.` in `name`.
pub fn within<'a>(scope: &str, name: &'a str) -> Option<&'a str> {
    if scope.is_empty() { Some(name) } else { name.strip_prefix(scope)?.strip_prefix('.') }
}
