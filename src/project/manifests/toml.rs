//! What Cargo's and Python's files have in common: TOML with lines, and lock files.

use toml_edit::{Document, Item, Key};

use super::{Location, Manifest, PinnedVersion, Unreadable};

pub fn parse(manifest: &Manifest) -> Result<Document<&str>, Unreadable> {
    Document::parse(manifest.text.as_str())
        .map_err(|error| Unreadable::new(error.message(), error.span().map(|span| span.start)))
}

pub fn get<'a>(item: &'a Item, keys: &[&str]) -> Option<&'a Item> {
    keys.iter().try_fold(item, |item, key| item.get(key))
}

/// The entries of the table at `keys` below `item`; none if there is no table.
pub fn entries<'a>(item: &'a Item, keys: &[&str]) -> impl Iterator<Item = (&'a Key, &'a Item)> + use<'a> {
    let table = get(item, keys).and_then(Item::as_table_like);
    table.into_iter().flat_map(|table| table.iter().filter_map(move |(name, _)| table.get_key_value(name)))
}

pub fn at(manifest: &Manifest, key: &Key) -> Location {
    manifest.at(key.span().map_or(0, |span| span.start))
}

/// The requirement of `name = "1"` or `name = { version = "1" }`.
pub fn requirement(entry: &Item) -> Option<&str> {
    entry.as_str().or_else(|| entry.get("version")?.as_str())
}

/// The versions of `package` in Cargo.lock, uv.lock, poetry.lock or pdm.lock. Their writers all put the version on the
/// line after the name, which saves parsing megabytes.
pub fn locked(lock: &Manifest, package: &str) -> Vec<PinnedVersion> {
    let name = format!("\nname = \"{package}\"");
    let version_after = |(offset, _): (usize, &str)| {
        let line = lock.text[offset + name.len()..].lines().nth(1)?;
        let version = line.strip_prefix("version = \"")?.trim_end_matches('"');
        PinnedVersion::exact(version, lock.at_line(lock.at(offset + 1).line + 1))
    };
    lock.text.match_indices(&name).filter_map(version_after).collect()
}
