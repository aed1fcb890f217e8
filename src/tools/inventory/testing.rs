//! Repositories that exist only in memory, for testing and fuzzing the readers of build files.

use std::path::{Path, PathBuf};

use super::{Inventory, ToolUse};
use crate::system::disk::paths;
use crate::tools::manifests::{Location, Manifest, RepositoryFiles};
use crate::tools::table::VersionRange;

const TOP: &str = "/protolift-in-memory";

/// Builds the inventory of an in-memory repository that consists of `files`, each a relative path and its text.
pub fn inventory(files: &[(&str, &str)]) -> Inventory {
    let top = paths::absolute(Path::new(TOP));
    let path_of = |name: &str| paths::absolute(&top.join(name));
    let (schemas, others): (Vec<PathBuf>, Vec<PathBuf>) =
        files.iter().map(|(name, _)| path_of(name)).partition(|path| paths::is_schema(path));
    let repository = RepositoryFiles::new(&top, schemas);
    files.iter().for_each(|(name, text)| repository.preload(Manifest::new(&path_of(name), (*text).to_owned()).into()));
    Inventory::read(&top, repository, others, Vec::new())
}

fn place(at: &Location, inventory: &Inventory) -> String {
    format!("{}:{}", paths::with_slashes(at.path.strip_prefix(&inventory.top).unwrap_or(&at.path)), at.line)
}

/// Formats a tool use like `buf 1.50.0 Makefile:3`. A range shows as its lower bound, like `1.50.0+`, the newest
/// release as `latest`, and a version without a known lower bound as `?`.
fn describe(tool_use: &ToolUse, inventory: &Inventory) -> String {
    let version = match tool_use.range() {
        VersionRange::Latest => "latest".to_owned(),
        range => range
            .lowest()
            .map_or("?".to_owned(), |lowest| format!("{lowest}{}", if range.is_exact() { "" } else { "+" })),
    };
    let at = tool_use.version.as_ref().and_then(|it| it.at()).or(tool_use.at.as_ref());
    format!("{} {version} {}", tool_use.tool, at.map(|at| place(at, inventory)).unwrap_or_default())
}

/// Lists the tools that are found in the in-memory `files`, like `buf 1.50.0 Makefile:3`, and then each line that could
/// not be read or understood, like `unread Makefile:3`. If `files` has no schema, `proto/loom.proto` is added.
pub fn found(files: &[(&str, &str)]) -> Vec<String> {
    let has_schema = files.iter().any(|(name, _)| name.ends_with(".proto"));
    let inventory = inventory(&[files, if has_schema { &[] } else { &[("proto/loom.proto", "")] }].concat());
    let tools = std::collections::BTreeSet::from_iter(inventory.uses.iter().map(|it| describe(it, &inventory)));
    let unread = inventory.unread.iter().chain(inventory.unread_in_other_files());
    tools.into_iter().chain(unread.map(|(it, _)| format!("unread {}", place(&it.at, &inventory)))).collect()
}

#[cfg(test)]
#[track_caller]
pub fn assert_finds(files: &[(&str, &str)], expected: &[&str]) {
    let (mut found, mut expected) = (found(files), expected.to_vec());
    found.sort_unstable();
    expected.sort_unstable();
    assert_eq!(found, expected, "{files:#?}");
}
