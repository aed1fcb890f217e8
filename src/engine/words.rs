//! Enums with a fixed spelling in source files, specs, flags or reports, and small helpers for text.

/// An enum whose variants each have a fixed spelling, such as `optional` for a label.
pub trait Word: Copy + 'static {
    const ALL: &'static [Self];

    fn word(self) -> &'static str;

    fn from_word(word: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|variant| variant.word() == word)
    }

    /// Returns the spellings of all variants, separated by commas, for an error message.
    fn choices() -> String {
        join(Self::ALL.iter().map(|variant| variant.word()))
    }
}

/// Declares an enum that implements [`Word`], `Display`, `Serialize` and `Deserialize`.
macro_rules! words {
    ($(#[$meta:meta])* $vis:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis enum $name { $($(#[$doc])* $variant,)+ }

        impl $crate::engine::words::Word for $name {
            const ALL: &'static [Self] = &[$(Self::$variant,)+];

            fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        #[cfg(feature = "cli")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str($crate::engine::words::Word::word(*self))
            }
        }

        #[cfg(feature = "cli")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                use $crate::engine::words::Word;
                let word = String::deserialize(deserializer)?;
                let unknown = || serde::de::Error::custom(format!("`{word}` is none of {}", Self::choices()));
                Self::from_word(&word).ok_or_else(unknown)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.pad($crate::engine::words::Word::word(*self))
            }
        }
    };
}
pub(crate) use words;

/// Joins the items with commas: `a, b, c`.
pub fn join<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<String>>().join(", ")
}

/// Lists at most `most` of the items and counts the rest: `a, b and 3 more`.
pub fn some_of<T: ToString>(items: &[T], most: usize) -> String {
    first_of(&items[..items.len().min(most)], items.len())
}

/// Lists `named`, which are the first of `total` items, and counts the rest: `a, b and 3 more`.
pub fn first_of<T: ToString>(named: &[T], total: usize) -> String {
    let list = join(named.iter().map(T::to_string));
    if total > named.len() { format!("{list} and {} more", total - named.len()) } else { list }
}

/// Formats a number with a singular or plural noun: `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The candidate that `typed` is most likely a misspelling of.
pub fn closest<T: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let typed = typed.to_lowercase();
    let likeness = |candidate: &T| strsim::normalized_damerau_levenshtein(&typed, &candidate.as_ref().to_lowercase());
    let scored = candidates.into_iter().map(|candidate| (likeness(&candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, candidate)| candidate)
}

/// Compiles a regular expression that is a literal in protolift's source. It panics on an invalid one, so a test has to
/// reach every call.
#[cfg(feature = "cli")]
pub fn pattern(text: &str) -> regex_lite::Regex {
    regex_lite::Regex::new(text).expect("a valid pattern")
}
