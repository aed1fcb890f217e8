//! Gradle's version catalog. An entry is no evidence until a build script uses it.

use rustc_hash::FxHashMap;
use toml_edit::Item;

use crate::tools::manifests::manifest::{Manifest, Unread};
use crate::tools::manifests::requirement::Requirement;
use crate::tools::manifests::toml;
use crate::tools::manifests::variables::Variables;
use crate::tools::table::Notation;

/// `GROUP:ARTIFACT` or a plugin's id, with its version.
pub type Entry = (String, Option<Requirement>);

#[derive(Default)]
pub struct Catalog {
    /// By what follows `libs.` in a build script. A bundle has several entries.
    entries: FxHashMap<String, Vec<Entry>>,
    pub versions: Variables,
    /// Why it cannot be read.
    pub fault: Option<Unread>,
}

fn accessor(alias: &str) -> String {
    alias.replace(['-', '_'], ".")
}

/// A plain version, or the one that counts in a rich one.
fn version_text(version: &Item) -> Option<&str> {
    version.as_str().or_else(|| ["strictly", "require", "prefer"].iter().find_map(|key| version.get(key)?.as_str()))
}

impl Catalog {
    pub fn read(manifest: &Manifest) -> Self {
        let document = match toml::parse(manifest) {
            Ok(document) => document,
            Err(fault) => return Self { fault: Some(fault), ..Self::default() },
        };
        let root = document.as_item();
        let mut catalog = Self::default();
        for (key, version) in toml::entries(root, &["versions"]) {
            let name = format!("libs.versions.{}", accessor(key));
            catalog.versions.set(&name, version_text(version).unwrap_or_default(), toml::at(manifest, key));
        }
        for (section, prefix, name_parts) in [("libraries", "", 2), ("plugins", "plugins.", 1)] {
            for (key, entry) in toml::entries(root, &[section]) {
                let Some(written) = coordinates(entry) else { continue };
                let parts: Vec<&str> = written.split(':').collect();
                let (name, version) = parts.split_at(name_parts.min(parts.len()));
                let version = version
                    .first()
                    .and_then(|it| catalog.versions.version(Notation::Interval, it, &toml::at(manifest, key)));
                catalog.entries.insert(format!("{prefix}{}", accessor(key)), vec![(name.join(":"), version)]);
            }
        }
        for (key, bundle) in toml::entries(root, &["bundles"]) {
            let members = bundle.as_array().into_iter().flatten().filter_map(|alias| alias.as_str());
            let entries: Vec<Entry> = members.flat_map(|alias| catalog.entries(&accessor(alias))).cloned().collect();
            catalog.entries.insert(format!("bundles.{}", accessor(key)), entries);
        }
        catalog
    }

    pub fn entries(&self, accessor: &str) -> &[Entry] {
        self.entries.get(accessor).map_or(&[], Vec::as_slice)
    }
}

/// An entry in its short notation, with colons.
fn coordinates(entry: &Item) -> Option<String> {
    if let Some(short) = entry.as_str() {
        return Some(short.to_owned());
    }
    let field = |key: &str| entry.get(key).and_then(Item::as_str);
    let name = field("module").or(field("id")).map(str::to_owned);
    let name = name.or_else(|| Some(format!("{}:{}", field("group")?, field("name")?)))?;
    let version = match toml::get(entry, &["version", "ref"]).and_then(Item::as_str) {
        Some(alias) => format!("${{libs.versions.{}}}", accessor(alias)),
        None => entry.get("version").and_then(version_text).unwrap_or_default().to_owned(),
    };
    Some(format!("{name}:{version}"))
}
