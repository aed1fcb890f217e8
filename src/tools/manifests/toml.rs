//! Helpers for the readers of TOML manifests.

use toml_edit::{Document, Item, Key};

use super::{Location, Manifest, UnreadLocation, VersionSpec};
use crate::tools::table::RangeNotation;

pub fn parse(manifest: &Manifest) -> Result<Document<&str>, UnreadLocation> {
    Document::parse(manifest.text.as_str()).map_err(|error| {
        UnreadLocation::unreadable(manifest.at(error.span().map_or(0, |span| span.start)), error.message())
    })
}

/// Returns the item that the path `keys` leads to from `item`.
pub fn get<'a>(item: &'a Item, keys: &[&str]) -> Option<&'a Item> {
    keys.iter().try_fold(item, |item, key| item.get(key))
}

/// Returns the entries of the table that the path `keys` leads to from `item`, or nothing if there is no such table.
pub fn entries<'a>(item: &'a Item, keys: &[&str]) -> impl Iterator<Item = (&'a Key, &'a Item)> + use<'a> {
    let table = get(item, keys).and_then(Item::as_table_like);
    table.into_iter().flat_map(|table| table.iter().filter_map(move |(name, _)| table.get_key_value(name)))
}

/// Parses the version range of a dependency written as `name = "1"` or `name = { version = "1" }`.
pub fn version(manifest: &Manifest, entry: &Item, notation: RangeNotation) -> Option<VersionSpec> {
    let (written, at) = version_text(manifest, entry)?;
    VersionSpec::parse(notation, written, at)
}

pub fn key_location(manifest: &Manifest, key: &Key) -> Location {
    manifest.at(key.span().map_or(0, |span| span.start))
}

/// Returns the `1` of a dependency written as `name = "1"` or `name = { version = "1" }`, with its line.
pub fn version_text<'a>(manifest: &Manifest, entry: &'a Item) -> Option<(&'a str, Location)> {
    let value = if entry.is_str() { entry } else { entry.get("version")? };
    Some((value.as_str()?, manifest.at(value.span()?.start)))
}
