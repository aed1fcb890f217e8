//! What a feature is: its values, where it can be set, its defaults and its lifetime.

use std::borrow::Cow;

use super::{Language, Languages};
use crate::engine::syntax::{Edition, Kind, parse_i64};

/// A feature's place in a [`Catalog`](super::Catalog). Built-in features have the same place in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FeatureId(pub(super) usize);

/// One of the choices of a feature, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value(pub u8);

/// Some of the values of one feature.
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

    /// The value, if there is exactly one.
    pub fn single(self) -> Option<Value> {
        self.0.is_power_of_two().then(|| Value(self.0.trailing_zeros() as u8))
    }
}

impl FromIterator<Value> for ValueSet {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self(values.into_iter().fold(0, |bits, value| bits | Self::only(value).0))
    }
}

/// The editions, by number, in which something can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lifetime {
    pub introduced: Option<i32>,
    pub removed: Option<i32>,
}

impl Lifetime {
    pub const ALWAYS: Self = Self { introduced: None, removed: None };

    pub fn includes(self, edition: Edition) -> bool {
        let number = edition.number();
        self.introduced.is_none_or(|first| first <= number) && self.removed.is_none_or(|removed| number < removed)
    }
}

#[derive(Clone, Debug)]
pub struct Choice {
    pub name: Cow<'static, str>,
    pub number: i64,
    pub lifetime: Lifetime,
}

/// The extension of `FeatureSet` that holds a generator's features.
#[derive(Clone, Debug)]
pub struct Extension {
    /// Such as `pb.cpp`.
    pub name: Cow<'static, str>,
    /// The import path of the file that defines it.
    pub file: Cow<'static, str>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub extension: Option<Extension>,
    pub name: Cow<'static, str>,
    pub targets: Cow<'static, [Kind]>,
    /// The default from each edition number on. Never empty.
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
    /// Whether its value is a string.
    pub text: bool,
    /// Its values, if it is a bool or an enum.
    pub words: &'static [&'static str],
    pub lifetime: Lifetime,
}

impl Definition {
    pub fn extension_name(&self) -> Option<&str> {
        self.extension.as_ref().map(|extension| &*extension.name)
    }

    /// The name as it is written after `features.`.
    pub fn full_name(&self) -> String {
        self.extension_name().map_or_else(|| self.name.to_string(), |extension| format!("({extension}).{}", self.name))
    }

    /// The language that a built-in generator feature is for.
    pub fn language(&self) -> Option<Language> {
        match self.extension_name()? {
            "pb.cpp" => Some(Language::Cpp),
            "pb.java" => Some(Language::Java),
            "pb.go" => Some(Language::Go),
            "pb.csharp" => Some(Language::Csharp),
            _ => None,
        }
    }

    /// Whether it can bear on the code that is generated for `languages`.
    pub fn matters_to(&self, languages: &Languages) -> bool {
        self.language().is_none_or(|language| languages.may_use(language))
    }

    /// Whether `value` can. Besides its own language, Rust on the C++ kernel tells a cord from other strings.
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

    /// Reads a value as text format does, which also takes numbers and other spellings of a bool.
    pub(super) fn value_in_text_format(&self, word: &str) -> Option<Value> {
        let as_bool = || match word {
            "t" | "True" => self.value_named("true"),
            "f" | "False" => self.value_named("false"),
            _ => None,
        };
        self.value_named(word).or_else(as_bool).or_else(|| self.value_numbered(parse_i64(word)?))
    }

    /// Whether a file of `edition` may spell out this feature at all.
    pub fn exists_in(&self, edition: Edition) -> bool {
        !edition.is_legacy() && self.lifetime.includes(edition)
    }

    /// Whether a file of `edition` may spell out this value.
    pub fn can_write(&self, value: Value, edition: Edition) -> bool {
        self.exists_in(edition) && self.choices[usize::from(value.0)].lifetime.includes(edition)
    }
}
