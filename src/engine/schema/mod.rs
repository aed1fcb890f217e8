//! Resolves imports and names: which declaration each reference means. Resolves no features and reads no files.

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
pub use links::{Links, ResolvedTypeRef};
pub use scope::{ImportScope, ResolvedSymbol, TypeRole};
pub use shipped::EDITIONS;

use crate::engine::syntax::Document;

/// The import path of the file that defines the options and the global features.
pub const DESCRIPTOR: &str = "google/protobuf/descriptor.proto";

/// The source of imported files: the disk for the command, and the caller's texts for the library.
pub trait Imports: Sync {
    /// Looks up the file that `import "path"` means in the file `from`.
    fn find(&self, from: &Interface, path: &str) -> ImportLookup;

    /// Returns the full parse of a file that `find` returned, for the rare question that its [`Interface`] cannot
    /// answer.
    fn document(&self, file: FileId) -> Option<Document>;

    /// Returns the schemas in the same folder as the given file, sorted by name.
    fn beside(&self, _file: &Interface) -> Vec<Arc<Interface>> {
        Vec::new()
    }

    /// Returns the schemas of the nearest ancestor folder that has any, staying within the given file's project.
    fn above(&self, _file: &Interface) -> Vec<Arc<Interface>> {
        Vec::new()
    }

    /// Returns the cache of what each file imports publicly, or `None` if there are too few importers to need a cache.
    fn reexport_cache(&self) -> Option<&ReexportCache> {
        None
    }
}

/// The result of looking up an import path.
#[derive(Clone)]
pub enum ImportLookup {
    File(Arc<Interface>),
    Missing,
    /// The import path matches several files, whose names are given.
    Ambiguous(Vec<String>),
    /// The imported file exists but cannot be used, for the reason given.
    Broken(String),
}

/// Returns the declarations, as source text, of the file that protoc ships under the import path `path`.
pub fn shipped_file(path: &str) -> Option<&'static str> {
    shipped::FILES.iter().find(|(name, _)| *name == path).map(|(_, text)| *text)
}

/// Whether the file at `path`, written with `/`, has the name and package of a file that ships with protoc, such as
/// descriptor.proto.
pub fn is_shipped_copy(path: &str, package: &str) -> bool {
    let mut namesakes =
        shipped::FILES.iter().filter(|(shipped, _)| shipped.rsplit('/').next() == path.rsplit('/').next());
    // The package `pb` is common enough that its files have to be in their usual folder too.
    namesakes.any(|(shipped, text)| {
        text.contains(&format!("\npackage {package};")) && (package.starts_with("google.") || path.ends_with(shipped))
    })
}

/// Converts `top_speed` to `topSpeed` as protoc does, or with `capitalise` to `TopSpeed`.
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

/// Returns `scope.name`, or just `name` if `scope` is empty.
pub fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { [scope, ".", name].concat() }
}

/// Removes the prefix `scope.` from the full name `name`. Returns `None` if `name` is not inside `scope`.
pub fn within<'a>(scope: &str, name: &'a str) -> Option<&'a str> {
    if scope.is_empty() { Some(name) } else { name.strip_prefix(scope)?.strip_prefix('.') }
}
