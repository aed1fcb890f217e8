//! What a feature is: its values, where it can be set, its defaults and its lifetime.

use std::borrow::Cow;

use super::{Language, Languages};
use crate::engine::syntax::{Edition, Kind, parse_i64};

/// The index of a feature in a [`FeatureCatalog`](super::FeatureCatalog). A built-in feature has the same index in
/// every catalog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FeatureId(pub(super) usize);

/// A value of a feature, as an index into [`Definition::choices`]. This is not the enum value's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value(pub u8);

/// A set of values of one feature, with a bit for each value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValueSet(u64);

impl ValueSet {
    /// The most values that a feature can have.
    pub const CAPACITY: usize = 64;
    pub const NONE: Self = Self(0);
    pub const ANY: Self = Self(u64::MAX);

    pub fn only(value: Value) -> Self {
        Self(1 << value.0)
    }

    pub fn contains(self, value: Value) -> bool {
        self.0 & (1 << value.0) != 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// Returns the set's only value, or `None` if the set is empty or has several.
    pub fn single(self) -> Option<Value> {
        self.0.is_power_of_two().then(|| Value(self.0.trailing_zeros() as u8))
    }
}

impl FromIterator<Value> for ValueSet {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self(values.into_iter().fold(0, |bits, value| bits | Self::only(value).0))
    }
}

/// The range of editions in which a feature, value or option may be written, as `feature_support` declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lifetime {
    /// The number in `google.protobuf.Edition` of the first edition in the range.
    pub introduced: Option<i32>,
    /// The number in `google.protobuf.Edition` of the first edition after the range.
    pub removed: Option<i32>,
}

impl Lifetime {
    pub const ALWAYS: Self = Self { introduced: None, removed: None };

    pub fn includes(self, edition: Edition) -> bool {
        let number = edition.number();
        self.introduced.is_none_or(|first| first <= number) && self.removed.is_none_or(|removed| number < removed)
    }
}

/// One value that a feature can take: an enum value, `true` or `false`.
#[derive(Clone, Debug)]
pub struct Choice {
    pub name: Cow<'static, str>,
    pub number: i64,
    pub lifetime: Lifetime,
}

/// The extension of `FeatureSet` that holds a generator's features.
#[derive(Clone, Debug)]
pub struct Extension {
    /// The extension's full name, such as `pb.cpp`.
    pub name: Cow<'static, str>,
    /// The import path of the file that defines the extension.
    pub file: Cow<'static, str>,
}

/// The definition of a built-in or custom feature.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The extension of `FeatureSet` that holds the feature; `None` for a global feature such as `field_presence`.
    pub extension: Option<Extension>,
    pub name: Cow<'static, str>,
    /// The kinds of element on which the feature can be set.
    pub targets: Cow<'static, [Kind]>,
    /// Pairs of an edition's number and the feature's default from that edition on. Never empty.
    pub defaults: Cow<'static, [(i32, Value)]>,
    pub lifetime: Lifetime,
    pub choices: Cow<'static, [Choice]>,
}

/// An option that descriptor.proto defines.
#[derive(Debug)]
pub struct StandardOption {
    pub kind: Kind,
    pub name: &'static str,
    pub repeated: bool,
    /// Whether the option takes a string.
    pub text: bool,
    /// The values that a bool or enum option accepts. Empty for options of other types.
    pub words: &'static [&'static str],
    pub lifetime: Lifetime,
}

impl Definition {
    pub fn extension_name(&self) -> Option<&str> {
        self.extension.as_ref().map(|extension| &*extension.name)
    }

    /// Returns the feature's name as it is written after `features.`: `enum_type` or `(pb.cpp).string_type`.
    pub fn full_name(&self) -> String {
        self.extension_name().map_or_else(|| self.name.to_string(), |extension| format!("({extension}).{}", self.name))
    }

    /// Returns the language of a built-in language feature, or `None` for a global or custom feature.
    pub fn language(&self) -> Option<Language> {
        match self.extension_name()? {
            "pb.cpp" => Some(Language::Cpp),
            "pb.java" => Some(Language::Java),
            "pb.go" => Some(Language::Go),
            "pb.csharp" => Some(Language::Csharp),
            _ => None,
        }
    }

    /// Whether the feature can affect the code that is generated for `languages`.
    pub fn matters_to(&self, languages: &Languages) -> bool {
        self.language().is_none_or(|language| languages.may_use(language))
    }

    /// Whether this `value` of the feature can affect the code that is generated for `languages`. C++'s `CORD` also
    /// affects Rust, which can run on the C++ kernel.
    pub fn value_matters_to(&self, value: Value, languages: &Languages) -> bool {
        self.matters_to(languages) || (self.is_cord(value) && languages.may_use(Language::Rust))
    }

    pub fn is_cord(&self, value: Value) -> bool {
        self.language() == Some(Language::Cpp) && self.value_name(value) == "CORD"
    }

    pub fn default(&self, edition: Edition) -> Value {
        let in_force = self.defaults.iter().filter(|(from, _)| *from <= edition.number());
        in_force.max_by_key(|(from, _)| *from).unwrap_or(&self.defaults[0]).1
    }

    /// Whether `value` is the feature's default in any syntax or edition before `edition`.
    pub fn was_default_before(&self, value: Value, edition: Edition) -> bool {
        self.defaults.iter().any(|&(from, default)| from < edition.number() && default == value)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        (0..self.choices.len() as u8).map(Value)
    }

    pub fn value_name(&self, value: Value) -> &str {
        &self.choices[usize::from(value.0)].name
    }

    pub fn value_named(&self, name: &str) -> Option<Value> {
        self.values().find(|&value| self.value_name(value) == name)
    }

    pub fn value_numbered(&self, number: i64) -> Option<Value> {
        self.values().find(|value| self.choices[usize::from(value.0)].number == number)
    }

    /// Parses a value of the feature by the rules of text format, which also accepts numbers and bools such as `t` and
    /// `True`.
    pub(super) fn value_in_text_format(&self, word: &str) -> Option<Value> {
        let as_bool = || match word {
            "t" | "True" => self.value_named("true"),
            "f" | "False" => self.value_named("false"),
            _ => None,
        };
        self.value_named(word).or_else(as_bool).or_else(|| self.value_numbered(parse_i64(word)?))
    }

    /// Whether a file of `edition` may set this feature with a `features.` option.
    pub fn exists_in(&self, edition: Edition) -> bool {
        !edition.is_legacy() && self.lifetime.includes(edition)
    }

    /// Whether a file of `edition` may set this feature to `value` with a `features.` option.
    pub fn can_write(&self, value: Value, edition: Edition) -> bool {
        self.exists_in(edition) && self.choices[usize::from(value.0)].lifetime.includes(edition)
    }
}
