//! Checks rewritten files against a project's own copies of descriptor.proto and of the feature files, such as
//! cpp_features.proto.
//!
//! protoc reads a copy on the import path in place of the file that it ships, so a rewritten file can use only the
//! options, features and values that the copy declares.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::ImportGraph;
use super::{CrossFileError, ErrorLocation, Revision};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{Definition, Value, feature_files};
use crate::engine::parallel::parallel_map;
use crate::engine::schema::{
    DESCRIPTOR, FileId, ImportLookup, ImportScope, Imports, Interface, Links, TypeRole, is_shipped_copy, shipped_file,
};
use crate::engine::syntax::{Constant, Document, Literal, NamePart, Outline};

const FEATURE_SET: &str = "google.protobuf.FeatureSet";

/// Returns the import paths of descriptor.proto and the feature files, which define the options that a migration
/// writes.
fn definers() -> BTreeSet<&'static str> {
    feature_files().chain([DESCRIPTOR]).collect()
}

/// Returns one error for each rewritten file that needs a declaration which an outdated copy of a protoc file lacks. A
/// copy counts once any file of the graph loads it, because protoc then checks every file of that invocation against
/// the copy.
pub(super) fn faults(graph: &ImportGraph, revision: &dyn Revision) -> Vec<CrossFileError> {
    let definers = definers();
    let is_outdated_copy = |file: &Interface| definers.iter().any(|path| is_outdated(file, path, revision));
    let candidates =
        graph.nodes().map(|node| &*node.file).filter(|it| it.defines_features || it.package == "google.protobuf");
    let outdated: BTreeSet<FileId> = candidates.filter(|file| is_outdated_copy(file)).map(|file| file.id).collect();
    if outdated.is_empty() {
        return Vec::new();
    }

    // Files in different modules may see different copies.
    let mut by_view: BTreeMap<Vec<FileId>, Vec<FileId>> = BTreeMap::new();
    for file in graph.nodes().map(|node| &node.file).filter(|file| revision.changes(file.id)) {
        let seen = |path: &&str| match revision.imports().find(file, path) {
            ImportLookup::File(found) if !outdated.contains(&found.id) => graph.contains(found.id).then_some(found.id),
            ImportLookup::File(copy) => revision.is_on_import_path(file, path).then_some(copy.id),
            _ => None,
        };
        by_view.entry(definers.iter().filter_map(seen).collect()).or_default().push(file.id);
    }
    by_view.retain(|view, _| view.iter().any(|file| outdated.contains(file)));
    let mut faults: Vec<CrossFileError> = Vec::new();
    for (view, files) in by_view {
        let definitions = OptionDeclarations::new(view.iter().map(|&id| &graph.node(id).file), revision.imports());
        let missing_in_imports = definitions.missing_in_added_imports(graph, revision);
        let fault = |&file: &FileId| {
            let mut missing = definitions.newly_missing(file, revision);
            missing.extend(missing_in_imports.get(&file).cloned());
            Some(missing.into_iter().find(|member| outdated.contains(&member.file))?.fault(file, graph))
        };
        faults.extend(parallel_map(&files, fault).into_iter().flatten());
    }
    faults
}

/// Whether `file` is a copy of the file that protoc ships as `path`, and lacks some of the shipped file's declarations.
fn is_outdated(file: &Interface, path: &str, revision: &dyn Revision) -> bool {
    let is_namesake = file.name.rsplit('/').next() == path.rsplit('/').next();
    if !is_namesake || !is_shipped_copy(path, &file.package) || revision.is_built_in(file.id) {
        return false;
    }
    let names = |it: Document| it.outline.ids().map(|id| it.outline.full_name(id)).collect::<FxHashSet<String>>();
    let shipped = shipped_file(path).and_then(|text| Document::parse(text.into()).ok());
    shipped
        .zip(revision.imports().document(file.id))
        .is_some_and(|(shipped, copy)| !names(shipped).is_subset(&names(copy)))
}

/// A field or enum value that an option uses, but that a copy of descriptor.proto or of a feature file does not
/// declare.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct MissingMember {
    /// The file that declares the message or enum from which the member is missing.
    file: FileId,
    /// The full name of the missing field or enum value.
    name: String,
}

impl MissingMember {
    fn fault(self, file: FileId, graph: &ImportGraph) -> CrossFileError {
        let (copy, name) = (&graph.node(self.file).file.name, self.name);
        let message = format!(
            "protoc would reject the result: it reads {copy} in place of its own, and that copy lacks `{name}`"
        );
        let remedy = "replace the copy with the one from your protoc release, or take it off the import path";
        CrossFileError {
            file,
            place: ErrorLocation::Header,
            error: Diagnostic::error(Code::WouldBreak, message, remedy),
        }
    }
}

/// The declarations in a project's versions of descriptor.proto and the feature files, by full name.
#[derive(Default)]
pub struct OptionDeclarations {
    /// Maps the full name of each message and enum to the file that declares it.
    types: FxHashMap<String, FileId>,
    /// Maps the full name of each field and enum value to the full name of its message or enum type, if it has such a
    /// type.
    members: FxHashMap<String, Option<String>>,
    /// The full name of each extension, with a leading dot, and the full name of its type.
    extensions: Vec<(String, String)>,
}

impl OptionDeclarations {
    pub fn new<'a>(files: impl Iterator<Item = &'a Arc<Interface>>, imports: &dyn Imports) -> Self {
        let mut definitions = Self::default();
        for (file, document) in files.filter_map(|file| Some((file, imports.document(file.id)?))) {
            let scope = ImportScope::new(Arc::clone(file), imports);
            let links = Links::new(&document.outline, &scope);
            for (id, element) in document.outline.iter() {
                let name = document.outline.full_name(id);
                let kind = links.target(id, TypeRole::Type).map(|target| target.full_name());
                if element.type_decl().is_some() {
                    definitions.types.insert(name, file.id);
                } else if element.field().is_some_and(|field| field.extend.is_some()) {
                    definitions.extensions.extend(kind.map(|kind| (format!(".{name}"), kind)));
                } else {
                    definitions.members.insert(name, kind);
                }
            }
        }
        definitions
    }

    /// Whether these files declare `FeatureSet`, as descriptor.proto does since editions exist.
    pub fn have_features(&self) -> bool {
        self.types.contains_key(FEATURE_SET)
    }

    /// Returns what these files lack for a schema to set the built-in `feature` to `value`: the feature, as `name`, or
    /// only the value, as `name = VALUE`. Returns `None` if nothing is lacking.
    pub fn lack_for(&self, feature: &Definition, value: Value) -> Option<String> {
        let (value, mut missing) = (feature.value_name(value), BTreeSet::<MissingMember>::new());
        let owner: Option<&str> = feature.extension_name().map_or(Some(FEATURE_SET), |name| self.extension(name));
        let Some(owner) = owner else { return Some(feature.name.to_string()) };
        if let Some(kind) = self.member(owner, &feature.name, &mut missing) {
            self.member(kind, value, &mut missing);
            return missing.first().map(|_| format!("{} = {value}", feature.name));
        }
        missing.first().map(|_| feature.name.to_string())
    }

    /// Returns the undeclared fields and enum values that the options of `file` use after the rewrite, but not before
    /// it.
    fn newly_missing(&self, file: FileId, revision: &dyn Revision) -> Vec<MissingMember> {
        let missing_in =
            |document: Option<Document>| document.map(|it| self.missing_members(&it.outline)).unwrap_or_default();
        let after = missing_in(revision.result(file));
        let before = if after.is_empty() { BTreeSet::new() } else { missing_in(revision.imports().document(file)) };
        after.difference(&before).cloned().collect()
    }

    /// Maps each file that gains an import to an undeclared field or enum value that the imported file's own options
    /// use.
    fn missing_in_added_imports(
        &self,
        graph: &ImportGraph,
        revision: &dyn Revision,
    ) -> BTreeMap<FileId, MissingMember> {
        let mut found: BTreeMap<FileId, MissingMember> = BTreeMap::new();
        for (&import, gainers) in &graph.gained {
            if let Some(member) =
                revision.imports().document(import).and_then(|it| self.missing_members(&it.outline).pop_first())
            {
                found.extend(gainers.iter().map(|&file| (file, member.clone())));
            }
        }
        found
    }

    /// Returns the fields and enum values that the options of `outline` use and that these files do not declare.
    fn missing_members(&self, outline: &Outline) -> BTreeSet<MissingMember> {
        let mut missing: BTreeSet<MissingMember> = BTreeSet::new();
        for element in &outline.elements {
            let message = format!("google.protobuf.{}", element.kind().options_message());
            for option in element.options.iter().filter(|it| !matches!(it.plain_name(), Some("default" | "json_name")))
            {
                self.follow(&message, &option.name, &option.value, &mut missing);
            }
        }
        missing
    }

    /// Walks an option's name `path` and then its `value`, starting at the message or enum called `kind`. Adds each
    /// undeclared field or enum value to `missing`.
    fn follow(&self, kind: &str, path: &[NamePart], value: &Constant, missing: &mut BTreeSet<MissingMember>) {
        match (path, &value.literal) {
            ([part, rest @ ..], _) => {
                let next =
                    if part.is_extension { self.extension(&part.text) } else { self.member(kind, &part.text, missing) };
                if let Some(next) = next {
                    self.follow(next, rest, value, missing);
                }
            }
            ([], Literal::Word(word)) if value.integer().is_none() => _ = self.member(kind, word, missing),
            ([], Literal::Message(entries)) => {
                entries.iter().for_each(|it| self.follow(kind, &it.name, &it.value, missing))
            }
            ([], Literal::List(items)) => items.iter().for_each(|item| self.follow(kind, &[], item, missing)),
            ([], Literal::Word(_) | Literal::Text(_)) => {}
        }
    }

    /// Returns the type of the member `name` of the message or enum `kind`. If `kind` has no such member, adds the
    /// member to `missing`.
    fn member(&self, kind: &str, name: &str, missing: &mut BTreeSet<MissingMember>) -> Option<&str> {
        let name = format!("{kind}.{name}");
        if let Some(member) = self.members.get(&name) {
            return member.as_deref();
        }
        // Without the options message, protoc falls back on the one that it has built in.
        missing.extend(self.types.get(kind).map(|&file| MissingMember { file, name }));
        None
    }

    fn extension(&self, written: &str) -> Option<&str> {
        let ending = format!(".{}", written.trim_start_matches('.'));
        self.extensions.iter().find(|(name, _)| name.ends_with(&ending)).map(|(_, kind)| kind.as_str())
    }
}
