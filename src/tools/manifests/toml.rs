//! What the readers of TOML have in common.

use toml_edit::{Document, Item, Key};

use super::{Location, Manifest, Requirement, Unread};
use crate::tools::table::Notation;

pub fn parse(manifest: &Manifest) -> Result<Document<&str>, Unread> {
    Document::parse(manifest.text.as_str())
        .map_err(|error| Unread::unreadable(manifest.at(error.span().map_or(0, |span| span.start)), error.message()))
}

pub fn get<'a>(item: &'a Item, keys: &[&str]) -> Option<&'a Item> {
    keys.iter().try_fold(item, |item, key| item.get(key))
}

/// The entries of the table at `keys` below `item`; none if there is no table.
pub fn entries<'a>(item: &'a Item, keys: &[&str]) -> impl Iterator<Item = (&'a Key, &'a Item)> + use<'a> {
    let table = get(item, keys).and_then(Item::as_table_like);
    table.into_iter().flat_map(|table| table.iter().filter_map(move |(name, _)| table.get_key_value(name)))
}

pub fn version(manifest: &Manifest, entry: &Item, notation: Notation) -> Option<Requirement> {
    let (written, at) = range(manifest, entry)?;
    Requirement::parse(notation, written, at)
}

pub fn at(manifest: &Manifest, key: &Key) -> Location {
    manifest.at(key.span().map_or(0, |span| span.start))
}

/// The range of `name = "1"` or `name = { version = "1" }`, and its line.
pub fn range<'a>(manifest: &Manifest, entry: &'a Item) -> Option<(&'a str, Location)> {
    let value = if entry.is_str() { entry } else { entry.get("version")? };
    Some((value.as_str()?, manifest.at(value.span()?.start)))
}
