//! The languages that code is generated for.

use std::collections::BTreeSet;

use crate::engine::words::{Word, words};

words! {
    /// A language that code is generated for.
    #[non_exhaustive]
    #[allow(missing_docs)]
    pub enum Language {
        Cpp = "cpp",
        Java = "java",
        Go = "go",
        Csharp = "csharp",
        Python = "python",
        Kotlin = "kotlin",
        Objc = "objc",
        Php = "php",
        Ruby = "ruby",
        Rust = "rust",
        Js = "js",
        Dart = "dart",
        Swift = "swift",
    }
}

impl Language {
    /// Reads a language's name, or another that it is known by.
    pub(crate) fn recognise(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "c++" | "cc" => Some(Self::Cpp),
            "golang" => Some(Self::Go),
            "c#" | "cs" => Some(Self::Csharp),
            "py" | "pyi" | "mypy" => Some(Self::Python),
            "javascript" | "typescript" | "ts" | "es" | "web" | "node" => Some(Self::Js),
            "prost" | "tonic" => Some(Self::Rust),
            other => Self::from_word(other),
        }
    }
}

/// The languages that a project generates code for, if it has said.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Languages(pub Option<BTreeSet<Language>>);

impl Languages {
    /// Whether `language` was named. Kotlin code is built on the Java code.
    pub fn names(&self, language: Language) -> bool {
        let has = |language: Language| self.0.as_ref().is_some_and(|named| named.contains(&language));
        has(language) || (language == Language::Java && has(Language::Kotlin))
    }

    pub fn may_use(&self, language: Language) -> bool {
        self.0.is_none() || self.names(language)
    }
}

words! {
    /// The API that protoc-gen-go gives a message that names none, before edition 2024.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum GoApi {
        /// The generator's own default.
        #[default]
        Open = "open",
        /// `default_api_level=API_HYBRID`.
        Hybrid = "hybrid",
        /// `default_api_level=API_OPAQUE`.
        Opaque = "opaque",
    }
}

impl GoApi {
    /// Reads `open` or `API_OPEN`, and so on.
    pub(crate) fn recognise(name: &str) -> Option<Self> {
        Self::from_word(name.to_ascii_lowercase().trim_start_matches("api_"))
    }
}
