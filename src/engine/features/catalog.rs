//! The features that apply to one file, and finding them by the names that people type.

use std::ops::Index;
use std::sync::Arc;

use super::table::{FEATURES, java_use_old_outer_classname_default};
use super::{Definition, FeatureId, Language};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::qualify;
use crate::engine::words::{closest, join};

/// The features that one file can use: the built-in features, then the custom features that the file imports or that
/// `--features` declares.
#[derive(Clone, Default)]
pub struct FeatureCatalog {
    custom: Vec<Arc<Definition>>,
    /// The custom features that the file itself defines, and therefore cannot use.
    pub(super) own: Vec<Arc<Definition>>,
    /// The extension's name and the field's name for each field of a custom feature extension that is not a usable
    /// feature definition.
    pub unreadable: Vec<(String, String)>,
    /// Whether the catalog was merged from two versions of a file, either of which may lack an import that the other
    /// has.
    is_shared: bool,
}

/// A feature as the user named it: `string_type`, `cpp.string_type` or `features.(pb.cpp).string_type`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FeatureQuery(pub String);

/// The name by which users refer to the default name of Java's outer class, which protoc derives from a feature that
/// no file can set.
const OUTER_CLASS_NAME: &str = "java_outer_classname";

impl FeatureId {
    /// Whether the feature ships with protoc, and is not a custom feature.
    pub fn is_built_in(self) -> bool {
        self.0 < FEATURES.len()
    }
}

impl std::fmt::Display for FeatureQuery {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl FeatureQuery {
    /// Returns the word `all`, which stands for every feature whose new default is safe to take.
    pub fn all() -> Self {
        Self("all".to_owned())
    }

    /// Whether the query is the word `all`, which `--accept` and `unset` take in place of a feature's name.
    pub fn is_all(&self) -> bool {
        self.0.trim() == Self::all().0
    }

    /// Splits the query into the extension, if any, and the feature's name: `pb.cpp` and `string_type`.
    fn parts(&self) -> (Option<&str>, &str) {
        let written = self.0.trim();
        let written = written.strip_prefix("features.").unwrap_or(written);
        match written.rsplit_once('.') {
            Some((extension, name)) => (Some(extension.trim_matches(['(', ')', '.'])), name),
            None => (None, written),
        }
    }

    fn matches(&self, definition: &Definition) -> bool {
        let (extension, name) = self.parts();
        let ends_with = |full: &str, tail: &str| full == tail || full.ends_with(&format!(".{tail}"));
        definition.name == name
            && extension.is_none_or(|typed| definition.extension_name().is_some_and(|full| ends_with(full, typed)))
    }
}

/// Returns the import paths of the files that define the built-in language features. A path is repeated for each
/// feature in its file.
pub fn feature_files() -> impl Iterator<Item = &'static str> {
    FEATURES.iter().filter_map(|feature| Some(&*feature.extension.as_ref()?.file))
}

/// Returns the language whose built-in features the file at `path` defines: C++ for
/// `google/protobuf/cpp_features.proto`.
pub fn feature_language(path: &str) -> Option<Language> {
    FEATURES.iter().find(|feature| feature.extension.as_ref().is_some_and(|it| it.file == path))?.language()
}

impl Index<FeatureId> for FeatureCatalog {
    type Output = Definition;

    fn index(&self, id: FeatureId) -> &Definition {
        FEATURES.get(id.0).unwrap_or_else(|| &self.custom[id.0 - FEATURES.len()])
    }
}

impl FeatureCatalog {
    pub fn ids(&self) -> impl Iterator<Item = FeatureId> + use<> {
        (0..FEATURES.len() + self.custom.len()).map(FeatureId)
    }

    pub fn iter(&self) -> impl Iterator<Item = (FeatureId, &Definition)> {
        self.ids().map(|id| (id, &self[id]))
    }

    pub fn find(&self, extension: Option<&str>, name: &str) -> Option<FeatureId> {
        self.iter().find(|(_, found)| found.name == name && found.extension_name() == extension).map(|(id, _)| id)
    }

    /// Adds a custom feature, unless the catalog has it already or the catalog's own file defines it.
    pub(super) fn add(&mut self, definition: &Arc<Definition>) {
        let is_own = self.own.iter().any(|own| own.extension_name() == definition.extension_name());
        if !is_own && self.find(definition.extension_name(), &definition.name).is_none() {
            self.custom.push(Arc::clone(definition));
        }
    }

    /// Adds the features of `other`, so that two versions of a file can be compared.
    pub fn merge(&mut self, other: &Self) {
        other.custom.iter().for_each(|definition| self.add(definition));
        self.unreadable.extend_from_slice(&other.unreadable);
        self.is_shared = true;
    }

    /// Resolves the feature extension `written` inside `scope` to its full name, using a catalog that was merged from
    /// two versions of a file. This serves the version whose import of the extension is missing.
    pub(super) fn shared_extension(&self, scope: &str, written: &str) -> Option<String> {
        if !self.is_shared {
            return None;
        }
        let scopes = std::iter::successors(Some(scope), |scope| Some(scope.rsplit_once('.')?.0)).chain([""]);
        let candidates: Vec<String> = match written.strip_prefix('.') {
            Some(full_name) => vec![full_name.to_owned()],
            None => scopes.map(|scope| qualify(scope, written)).collect(),
        };
        candidates.into_iter().find(|name| self.custom.iter().any(|it| it.extension_name() == Some(name)))
    }

    /// Returns the features that `query` can mean. A global feature hides a language feature of the same name.
    pub fn matching(&self, query: &FeatureQuery) -> Vec<FeatureId> {
        if query.0.trim() == OUTER_CLASS_NAME {
            return vec![java_use_old_outer_classname_default::ID];
        }
        let mut found: Vec<FeatureId> = self.ids().filter(|&id| query.matches(&self[id])).collect();
        if found.first().is_some_and(|&first| self[first].extension.is_none()) {
            found.truncate(1);
        }
        found
    }

    /// Returns the name by which the user can select the feature `id` on the command line: the bare name if that is
    /// unambiguous, and otherwise a name such as `pb.java.legacy_closed_enum`.
    pub fn shortest_name(&self, id: FeatureId) -> String {
        let definition = &self[id];
        match definition.extension_name() {
            _ if id == java_use_old_outer_classname_default::ID => OUTER_CLASS_NAME.to_owned(),
            Some(extension) if self.matching(&FeatureQuery(definition.name.to_string())) != [id] => {
                format!("{extension}.{}", definition.name)
            }
            _ => definition.name.to_string(),
        }
    }

    /// Whether `query` names a custom feature that the catalog's own file defines.
    pub fn is_defined_by_own_file(&self, query: &FeatureQuery) -> bool {
        self.own.iter().any(|definition| query.matches(definition))
    }

    /// Returns the feature that `query` names, or an error if there is none or more than one.
    pub fn unique(&self, query: &FeatureQuery) -> Result<FeatureId, Diagnostic> {
        match self.matching(query).as_slice() {
            [] => Err(self.unknown(query)),
            [only] => Ok(*only),
            several => {
                let names = join(several.iter().map(|&id| format!("`{}`", self[id].full_name())));
                let message = format!("several features are called `{}`", query.0);
                Err(Diagnostic::error(Code::Usage, message, format!("name one of {names}")))
            }
        }
    }

    /// The error for a query that matches nothing.
    pub fn unknown(&self, query: &FeatureQuery) -> Diagnostic {
        let (_, name) = query.parts();
        if query.is_all() {
            let remedy = "name each feature; only `upgrade --accept`, `doctor --accept` and `unset` take `all`";
            return Diagnostic::error(Code::Usage, "`all` cannot stand for the features here", remedy);
        }
        let nearest = closest(name, self.iter().map(|(_, definition)| &*definition.name));
        let suggestion = self.iter().map(|(_, found)| found).find(|found| Some(&*found.name) == nearest);
        let custom = "custom feature must be imported by the file or declared with `--features FILE`";
        let remedy = match suggestion {
            Some(definition) => format!("did you mean `{}`? A {custom}", definition.full_name()),
            None => format!("`protolift explain` lists the features; a {custom}"),
        };
        Diagnostic::error(Code::Usage, format!("unknown feature `{}`", query.0), remedy)
    }
}
