//! Names and imports: which declaration a reference means. Knows no features and reads no files.

pub mod descriptor;
mod interface;
mod links;
mod scope;
#[rustfmt::skip]
mod shipped;

use std::sync::Arc;

pub use interface::{Exposure, Extendable, FileId, Interface, SymbolKind};
pub use links::{Links, Reference, Role};
pub use scope::{Scope, Target};
pub use shipped::EDITIONS;

use crate::syntax::Document;

/// The files that a file can import.
pub trait Imports: Sync {
    /// What `import "path"` means in the file `from`.
    fn find(&self, from: &Interface, path: &str) -> Found;

    /// The whole of a file that `find` returned, for the rare question that its interface cannot answer.
    fn document(&self, file: FileId) -> Option<Document>;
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

/// Whether the file at `path`, written with `/`, is a copy of one that protoc ships.
pub fn is_shipped_copy(path: &str, package: &str) -> bool {
    let Some(start) = path.rfind("google/protobuf/") else { return false };
    let declares_package = |text: &str| text.contains(&format!("\npackage {package};"));
    (start == 0 || path[..start].ends_with('/')) && shipped_file(&path[start..]).is_some_and(declares_package)
}

/// `scope.name`, or just `name` at the root.
pub fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { [scope, ".", name].concat() }
}

/// What follows `scope.` in `name`.
pub fn within<'a>(scope: &str, name: &'a str) -> Option<&'a str> {
    if scope.is_empty() { Some(name) } else { name.strip_prefix(scope)?.strip_prefix('.') }
}
