//! Files that look as if they are not the project's to edit: vendored ones, and generated ones.

use std::path::Path;

use crate::engine::syntax::Document;
use crate::system::disk::FolderKind;

/// The import paths of the libraries that projects most often copy in.
const LIBRARIES: [&str; 9] = [
    "google/api",
    "google/rpc",
    "google/type",
    "google/longrunning",
    "google/protobuf",
    "gogoproto",
    "buf/validate",
    "validate/validate.proto",
    "nanopb.proto",
];

/// The start of the relative path `path` that is a folder for other people's code.
pub fn vendor_folder(path: &Path) -> Option<&Path> {
    FolderKind::around(path, Path::new(""), &[FolderKind::Installed, FolderKind::Vendored]).last()
}

/// The start of the relative path `path` that is a well-known library.
pub fn library(path: &Path) -> Option<&Path> {
    path.ancestors().filter(|part| LIBRARIES.iter().any(|name| part.ends_with(name))).last()
}

/// Whether a comment at the top of the file says that a program wrote it. One that documents a declaration does not count.
pub fn is_generated(document: &Document) -> bool {
    let outline = &document.outline;
    let top_ends = outline.elements.get(1).map_or(document.text.len(), |first| first.statement.gap);
    let comments = outline.comments.iter().take_while(|comment| comment.end() <= top_ends);
    says_generated(&comments.map(|it| String::from_utf8_lossy(it.of(&document.text))).collect::<String>())
}

/// Whether the comments at the top of a file say that a program wrote it.
pub fn says_generated(comments: &str) -> bool {
    let top: String = comments.to_lowercase();
    top.contains("@generated")
        || (top.contains("generated") && ["do not edit", "do not modify"].iter().any(|it| top.contains(it)))
}
