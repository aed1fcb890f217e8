//! Does the new text mean what the old text meant?
//!
//! Compares two resolved files and nothing else: it never sees the changes that led from one to the other.

mod comments;
mod judge;
mod options;
mod structure;

pub use judge::judge;

use std::collections::BTreeMap;
use std::ops::Deref;

use rustc_hash::FxHashMap;

use crate::engine::features::table::{
    cpp_string_type, default_symbol_visibility, enum_type, java_use_old_outer_classname_default, message_encoding,
    utf8_validation,
};
use crate::engine::features::{FeatureCatalog, FeatureId, FieldType, Language, Languages, Model, Value, strictness};
use crate::engine::schema::ImportScope;
use crate::engine::syntax::{ElementId, ImportKind, Kind, Outline};

/// One way in which an element differs between two versions of a file.
#[derive(Debug)]
pub struct Difference {
    /// The differing element's id in the old file, or `None` if only the new file has it. `old` and `new` are never
    /// both `None`.
    pub old: Option<ElementId>,
    pub new: Option<ElementId>,
    pub aspect: Aspect,
    pub before: String,
    pub after: String,
}

/// What about an element differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    /// A part of the declaration differs. The string names the part, such as "number" or "type".
    Declaration(&'static str),
    Feature(FeatureId),
    /// A feature that is a compiler check, such as the naming style, has become less strict.
    Check(FeatureId),
    /// A type changed between `export` and `local`.
    Exported,
    /// An import changed from the first kind to the second. Neither kind is `public`.
    Import(ImportKind, ImportKind),
    JavaOuterClass,
    /// The name of a field or a oneof in generated Go differs.
    GoName,
    /// A field gained or lost `ctype = STRING_PIECE`, for which there is no feature.
    StringPiece,
    /// upb, the runtime under Python, would no longer load the message, because its JSON names clash.
    Loading,
    Comment,
}

impl Difference {
    /// Whether the difference changes which text format is valid, so that message literals in options have to be
    /// validated again.
    pub fn bears_on_literals(&self) -> bool {
        matches!(self.aspect, Aspect::Feature(enum_type::ID | message_encoding::ID | utf8_validation::ID))
            || self.after == "LEGACY_REQUIRED"
    }

    /// Whether the difference can affect a project that generates code for `languages`.
    pub fn matters_to(&self, catalog: &FeatureCatalog, languages: &Languages) -> bool {
        match (self.aspect, self.aspect.feature()) {
            (Aspect::GoName, _) => languages.may_use(Language::Go),
            // Only the C++ generator tells a weak import from a plain one.
            (Aspect::Import(before, after), _) => {
                [before, after].contains(&ImportKind::Option) || languages.may_use(Language::Cpp)
            }
            (_, Some(feature)) => {
                let definition = &catalog[feature];
                let mut values = [&self.before, &self.after].into_iter().filter_map(|it| definition.value_named(it));
                definition.matters_to(languages) || values.any(|value| definition.value_matters_to(value, languages))
            }
            (_, None) => true,
        }
    }
}

impl Aspect {
    pub fn name(self, model: &Model) -> String {
        match self {
            Self::Declaration(part) => part.to_owned(),
            Self::Feature(feature) | Self::Check(feature) => model.catalog[feature].full_name(),
            Self::Exported => "visibility".to_owned(),
            Self::JavaOuterClass => "java_outer_classname".to_owned(),
            Self::Import(..) => "import".to_owned(),
            Self::GoName => "name in Go".to_owned(),
            Self::StringPiece => "ctype".to_owned(),
            Self::Loading => "loading in Python".to_owned(),
            Self::Comment => "comment".to_owned(),
        }
    }

    /// Returns the feature that governs this kind of difference, if there is one.
    pub fn feature(self) -> Option<FeatureId> {
        match self {
            Self::Feature(feature) | Self::Check(feature) => Some(feature),
            Self::Exported => Some(default_symbol_visibility::ID),
            Self::JavaOuterClass => Some(java_use_old_outer_classname_default::ID),
            Self::StringPiece => Some(cpp_string_type::ID),
            Self::Declaration(_) | Self::Import(..) | Self::GoName | Self::Loading | Self::Comment => None,
        }
    }
}

/// Returns every difference between two versions of a file, in the old file's order. Both models must use the same
/// feature catalog.
pub fn compare(old: &Model, new: &Model) -> Vec<Difference> {
    let mut comparison = Comparison { old, new, pairs: Vec::new(), differences: Vec::new() };
    comparison.pair_up();
    comparison.imports();
    comparison.structure();
    comparison.extension_ranges();
    comparison.features();
    comparison.generated_code();
    comparison.comments();
    comparison.differences.sort_by_key(|difference| (difference.old.is_none(), difference.old));
    comparison.differences
}

/// The ids of one element in the old file and in the new.
type ElementPair = (ElementId, ElementId);

struct Comparison<'a> {
    old: &'a Model<'a>,
    new: &'a Model<'a>,
    /// The elements that both files have, as their ids in the old file and in the new. The first pair is the file
    /// itself.
    pairs: Vec<ElementPair>,
    differences: Vec<Difference>,
}

/// One of the two files being compared, with access to the other. It dereferences to its own model.
#[derive(Clone, Copy)]
struct ComparedFile<'a> {
    model: &'a Model<'a>,
    other: &'a Model<'a>,
}

impl<'a> Deref for ComparedFile<'a> {
    type Target = Model<'a>;

    fn deref(&self) -> &Model<'a> {
        self.model
    }
}

impl<'a> ComparedFile<'a> {
    /// If some of this file's imports are missing, returns the other file's scope, in which to look up names that this
    /// file cannot resolve.
    fn fallback_scope(self) -> Option<&'a ImportScope> {
        (!self.links.scope.is_complete()).then_some(self.other.links.scope)
    }

    /// Returns how the element `id` behaves as to `feature`. A field whose type is unknown is taken to have the type of
    /// `partner`, the same field in the other file.
    fn behaviour_beside(self, id: ElementId, partner: ElementId, feature: FeatureId) -> Option<Value> {
        if self.fallback_scope().is_some() && self.field_type(id) == FieldType::Unknown {
            self.behaviour_as(id, feature, self.other.field_type(partner))
        } else {
            self.behaviour(id, feature)
        }
    }
}

impl<'a> Comparison<'a> {
    /// Returns the old file and the new file, each with access to the other.
    fn versions(&self) -> [ComparedFile<'a>; 2] {
        [ComparedFile { model: self.old, other: self.new }, ComparedFile { model: self.new, other: self.old }]
    }

    fn add_difference(
        &mut self,
        (old, new): ElementPair,
        aspect: Aspect,
        before: impl Into<String>,
        after: impl Into<String>,
    ) {
        self.differences.push(Difference {
            old: Some(old),
            new: Some(new),
            aspect,
            before: before.into(),
            after: after.into(),
        });
    }

    /// Matches the elements of the two files by name, and reports those that were added, removed or reordered.
    fn pair_up(&mut self) {
        let (old, new) = (self.old.outline, self.new.outline);
        if old.elements.len() == new.elements.len() && old.ids().skip(1).all(|id| key(old, id) == key(new, id)) {
            return self.pairs.extend(old.ids().map(|id| (id, id)));
        }
        let mut unpaired: FxHashMap<ElementKey, ElementId> = new.ids().skip(1).map(|id| (key(new, id), id)).collect();
        let mut partners: Vec<Option<ElementId>> = vec![Some(ElementId::FILE)];
        for id in old.ids().skip(1) {
            let (scope, kind, name) = key(old, id);
            partners.push(partners[scope.index()].and_then(|scope| unpaired.remove(&(scope, kind, name))));
        }
        self.pairs = old.ids().zip(&partners).filter_map(|(id, partner)| Some((id, (*partner)?))).collect();

        // The members of a missing element are not reported, and extension ranges are compared by their numbers.
        let mut is_paired = vec![false; new.elements.len()];
        self.pairs.iter().for_each(|(_, id)| is_paired[id.index()] = true);
        let removed =
            old.ids().filter(|&id| partners[id.index()].is_none() && partners[old.scope(id).index()].is_some());
        let added = new.ids().filter(|&id| !is_paired[id.index()] && is_paired[new.scope(id).index()]);
        let added = added.filter(|&id| new[id].kind() != Kind::ExtensionRange);
        let lone = removed
            .filter(|&id| old[id].kind() != Kind::ExtensionRange)
            .map(|id| (Some(id), None, "present", "missing"))
            .chain(added.map(|id| (None, Some(id), "missing", "present")));
        for (old, new, before, after) in lone {
            self.differences.push(Difference {
                old,
                new,
                aspect: Aspect::Declaration("declaration"),
                before: before.into(),
                after: after.into(),
            });
        }
        self.order();
    }

    fn features(&mut self) {
        let ([old, new], pairs) = (self.versions(), std::mem::take(&mut self.pairs));
        // A feature bears only on the kinds of element that it targets.
        let mut kinds: BTreeMap<Kind, Vec<ElementPair>> = BTreeMap::new();
        pairs.iter().for_each(|&pair| kinds.entry(old.outline[pair.0].kind()).or_default().push(pair));
        for (feature, definition) in old.catalog.iter().filter(|&(feature, _)| feature != default_symbol_visibility::ID)
        {
            let level = |value: Value| strictness(feature).iter().position(|&it| it == value);
            for &pair in kinds.iter().filter(|(kind, _)| definition.targets.contains(kind)).flat_map(|(_, pairs)| pairs)
            {
                if let Some(before) = old.behaviour_beside(pair.0, pair.1, feature)
                    && let Some(after) = new
                        .behaviour_beside(pair.1, pair.0, feature)
                        .filter(|&after| after != before && level(after) <= level(before))
                {
                    let aspect =
                        if level(before).is_some() { Aspect::Check(feature) } else { Aspect::Feature(feature) };
                    self.add_difference(pair, aspect, definition.value_name(before), definition.value_name(after));
                }
            }
        }
        let visibility = |model: ComparedFile, id: ElementId| if model.is_exported(id) { "export" } else { "local" };
        for &pair in pairs.iter().filter(|pair| old.outline[pair.0].type_decl().is_some()) {
            if visibility(old, pair.0) != visibility(new, pair.1) {
                self.add_difference(pair, Aspect::Exported, visibility(old, pair.0), visibility(new, pair.1));
            }
        }
        self.pairs = pairs;
    }
}

/// Identifies an element within its file: its enclosing scope, its kind and its name.
type ElementKey<'a> = (ElementId, Kind, &'a str);

fn key(outline: &Outline, id: ElementId) -> ElementKey<'_> {
    (outline.scope(id), outline[id].kind(), &outline[id].name)
}
