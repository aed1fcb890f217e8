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

/// The Java options that buf's managed mode sets in place of the file's own. By default it sets none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ManagedJava {
    /// The value of `java_multiple_files`, which generators read only before edition 2024.
    pub multiple_files: Option<bool>,
    /// Whether `java_outer_classname` is set. The name is the same in every edition.
    pub names_outer_class: bool,
    /// The value of `java_string_check_utf8`, which only proto2 and proto3 have.
    pub string_check_utf8: Option<bool>,
}

/// What is assumed about the way that code is generated from a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Generation {
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
}
