//! Finds name clashes that an added import causes: a file that the import loads declares a name that another file in
//! the same compilation has too.

use std::collections::BTreeMap;

use super::graph::{ImportGraph, ImportNode};
use super::{CrossFileError, ErrorLocation};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::{FileId, Interface, qualify, within};

/// Returns a full name that keeps the two files from being compiled together: both declare it, or one declares it and
/// the other has it as a package.
pub fn clashing_name(a: &Interface, b: &Interface) -> Option<String> {
    if a.package == b.package {
        let names = b.names().chain(b.top_level_values()).map(|name| qualify(&b.package, name));
        return names.filter(|name| a.declaration(name).is_some()).min();
    }
    declared_as_package(a, &b.package).or_else(|| declared_as_package(b, &a.package))
}

/// Whether a file in `package` could have a name that clashes with `file`, judging by the package alone.
pub fn may_clash(package: &str, file: &Interface) -> bool {
    package.is_empty() || file.is_in_package(package) || declared_as_package(file, package).is_some()
}

/// Returns the full name of a declaration in `file` that is also the name of `package` or of an enclosing package.
fn declared_as_package(file: &Interface, package: &str) -> Option<String> {
    let name = qualify(&file.package, within(&file.package, package)?.split('.').next()?);
    file.declaration(&name).map(|_| name)
}

/// Returns one error for each file whose added import clashes with a file in the same compilation.
pub(super) fn faults(graph: &ImportGraph) -> Vec<CrossFileError> {
    let mut faults: BTreeMap<FileId, CrossFileError> = BTreeMap::new();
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

/// A full name that two files in one compilation both have.
struct NameClash<'a> {
    name: String,
    /// The file that an added import loads, directly or indirectly.
    brought: &'a Interface,
    other: &'a Interface,
}

impl<'a> NameClash<'a> {
    fn find(brought: &[&'a ImportNode], other: &'a ImportNode) -> Option<Self> {
        // protoc loads one file for each import path, even if protolift resolved that path to several copies.
        if brought.iter().any(|node| node.file.id == other.file.id || node.path == other.path) {
            return None;
        }
        let clash = |node: &&'a ImportNode| {
            Some(Self { name: clashing_name(&other.file, &node.file)?, brought: &node.file, other: &other.file })
        };
        brought.iter().filter_map(clash).min_by_key(|clash| (clash.name.clone(), &clash.brought.name))
    }

    /// Returns the error that refuses `file`, whose added import causes this clash.
    fn fault(&self, file: FileId) -> CrossFileError {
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
        let place = if file == self.other.id {
            declaration.map_or(ErrorLocation::Package, ErrorLocation::Element)
        } else {
            ErrorLocation::Header
        };
        CrossFileError { file, place, error: Diagnostic::error(Code::NoEquivalent, message, remedy) }
    }
}
