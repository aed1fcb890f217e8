//! What a copy of descriptor.proto or of a feature file declares, and what it lacks for the options of another file.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::engine::features::{Definition, Value};
use crate::engine::schema::{FileId, Imports, Interface, Links, Role, Scope};
use crate::engine::syntax::{Constant, Literal, NamePart, Outline};

const FEATURE_SET: &str = "google.protobuf.FeatureSet";

/// A field or an enum value that an option uses and its message or enum does not have.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gap {
    /// Where it should be.
    pub file: FileId,
    pub name: String,
}

/// What some files declare, by full name.
#[derive(Default)]
pub struct Definitions {
    /// Each message and enum, and its file.
    types: FxHashMap<String, FileId>,
    /// Each field and enum value, and its message or enum type if it has one.
    members: FxHashMap<String, Option<String>>,
    /// Each extension with a leading dot, and its type.
    extensions: Vec<(String, String)>,
}

impl Definitions {
    pub fn new<'a>(files: impl Iterator<Item = &'a Arc<Interface>>, imports: &dyn Imports) -> Self {
        let mut definitions = Self::default();
        for (file, document) in files.filter_map(|file| Some((file, imports.document(file.id)?))) {
            let scope = Scope::new(Arc::clone(file), imports);
            let links = Links::new(&document.outline, &scope);
            for (id, element) in document.outline.iter() {
                let name = document.outline.full_name(id);
                let kind = links.target(id, Role::Type).map(|target| target.full_name());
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

    pub fn have_features(&self) -> bool {
        self.types.contains_key(FEATURE_SET)
    }

    /// What these files lack for a file to set the built-in `feature` to `value`: the feature, or that value of it.
    pub fn lack_for(&self, feature: &Definition, value: Value) -> Option<String> {
        let (value, mut gaps) = (feature.value_name(value), BTreeSet::<Gap>::new());
        let owner: Option<&str> = feature.extension_name().map_or(Some(FEATURE_SET), |name| self.extension(name));
        let Some(owner) = owner else { return Some(feature.name.to_string()) };
        if let Some(kind) = self.member(owner, &feature.name, &mut gaps) {
            self.member(kind, value, &mut gaps);
            return gaps.first().map(|_| format!("{} = {value}", feature.name));
        }
        gaps.first().map(|_| feature.name.to_string())
    }

    /// What the options of `outline` use and these files lack.
    pub(super) fn gaps(&self, outline: &Outline) -> BTreeSet<Gap> {
        let mut gaps: BTreeSet<Gap> = BTreeSet::new();
        for element in &outline.elements {
            let message = format!("google.protobuf.{}", element.kind().options_message());
            for option in element.options.iter().filter(|it| !matches!(it.plain_name(), Some("default" | "json_name")))
            {
                self.follow(&message, &option.name, &option.value, &mut gaps);
            }
        }
        gaps
    }

    /// Follows `path` from the message or enum `kind`, and then `value`, as far as these files know.
    fn follow(&self, kind: &str, path: &[NamePart], value: &Constant, gaps: &mut BTreeSet<Gap>) {
        match (path, &value.literal) {
            ([part, rest @ ..], _) => {
                let next =
                    if part.is_extension { self.extension(&part.text) } else { self.member(kind, &part.text, gaps) };
                if let Some(next) = next {
                    self.follow(next, rest, value, gaps);
                }
            }
            ([], Literal::Word(word)) if value.integer().is_none() => _ = self.member(kind, word, gaps),
            ([], Literal::Message(entries)) => {
                entries.iter().for_each(|it| self.follow(kind, &it.name, &it.value, gaps))
            }
            ([], Literal::List(items)) => items.iter().for_each(|item| self.follow(kind, &[], item, gaps)),
            ([], Literal::Word(_) | Literal::Text(_)) => {}
        }
    }

    /// The type of the member `name` of `kind`. A member that is not there is a gap.
    fn member(&self, kind: &str, name: &str, gaps: &mut BTreeSet<Gap>) -> Option<&str> {
        let name = format!("{kind}.{name}");
        if let Some(member) = self.members.get(&name) {
            return member.as_deref();
        }
        // Without the options message, protoc falls back on the one that it has built in.
        gaps.extend(self.types.get(kind).map(|&file| Gap { file, name }));
        None
    }

    fn extension(&self, written: &str) -> Option<&str> {
        let ending = format!(".{}", written.trim_start_matches('.'));
        self.extensions.iter().find(|(name, _)| name.ends_with(&ending)).map(|(_, kind)| kind.as_str())
    }
}
