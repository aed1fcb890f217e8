//! Names that an added import brings, and that a file compiled with it has too.

use std::collections::BTreeMap;

use super::graph::{ImportGraph, ImportNode};
use super::{Fault, Place};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::{FileId, Interface, qualify, within};

/// A full name that the two files cannot both have: both declare it, or it is a package in one of them.
pub fn clashing_name(a: &Interface, b: &Interface) -> Option<String> {
    if a.package == b.package {
        let names = b.names().chain(b.top_level_values()).map(|name| qualify(&b.package, name));
        return names.filter(|name| a.declaration(name).is_some()).min();
    }
    declared_as_package(a, &b.package).or_else(|| declared_as_package(b, &a.package))
}

/// Whether some file of `package` could clash with `file`.
pub fn may_clash(package: &str, file: &Interface) -> bool {
    package.is_empty() || file.is_in_package(package) || declared_as_package(file, package).is_some()
}

/// The declaration of `file` whose name is `package` or one around that.
fn declared_as_package(file: &Interface, package: &str) -> Option<String> {
    let name = qualify(&file.package, within(&file.package, package)?.split('.').next()?);
    file.declaration(&name).map(|_| name)
}

/// One fault for each file that gains an import which clashes with a file that it is compiled with.
pub(super) fn faults(graph: &ImportGraph) -> Vec<Fault> {
    let mut faults: BTreeMap<FileId, Fault> = BTreeMap::new();
    for (&import, gainers) in &graph.gained {
        let brought: Vec<&ImportNode> = graph.loaded_for(import).into_iter().map(|id| graph.node(id)).collect();
        let mut clashes: Vec<NameClash> = graph.nodes().filter_map(|other| NameClash::find(&brought, other)).collect();
        clashes.sort_by_key(|clash| &clash.other.name);
        for clash in clashes {
            let together = graph.compiled_with(clash.other.id);
            for &file in gainers.iter().filter(|file| together.contains(file)) {
                faults.entry(file).or_insert_with(|| clash.fault(file));
            }
        }
    }
    faults.into_values().collect()
}

struct NameClash<'a> {
    name: String,
    brought: &'a Interface,
    other: &'a Interface,
}

impl<'a> NameClash<'a> {
    fn find(brought: &[&'a ImportNode], other: &'a ImportNode) -> Option<Self> {
        // For protoc, what is imported by one path is one file, whichever copy each importer was taken to mean.
        if brought.iter().any(|node| node.file.id == other.file.id || node.path == other.path) {
            return None;
        }
        let clash = |node: &&'a ImportNode| {
            Some(Self { name: clashing_name(&other.file, &node.file)?, brought: &node.file, other: &other.file })
        };
        brought.iter().filter_map(clash).min_by_key(|clash| (clash.name.clone(), &clash.brought.name))
    }

    /// The refusal of `file`, which gains the import.
    fn fault(&self, file: FileId) -> Fault {
        let (name, declaration) = (&self.name, self.other.declaration(&self.name));
        let brings = match self.brought.declaration(name) {
            Some(_) => format!("brings `{name}` from {}", self.brought.name),
            None => format!("declares the package `{name}`"),
        };
        let subject = if file == self.other.id { "it" } else { &self.other.name };
        let has = match declaration {
            Some(_) if self.other.package.is_empty() => format!("defines a top-level `{name}`"),
            Some(_) => format!("defines `{name}`"),
            None => format!("has `{name}` as a package"),
        };
        let message = format!("the file needs a feature import, which {brings}, but {subject} {has}");
        let remedy = "if you generate no code that needs the feature, name your languages with `--lang`; \
                      otherwise leave the file out with `--exclude`, since renaming would change generated code";
        let place =
            if file == self.other.id { declaration.map_or(Place::Package, Place::Element) } else { Place::Header };
        Fault { file, place, error: Diagnostic::error(Code::NoEquivalent, message, remedy) }
    }
}
