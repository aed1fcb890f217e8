//! The choices that a project's build makes about generated code, whatever its schemas say: the languages, the Go API
//! and the Java options of buf's managed mode.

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
    /// Parses a language's name or an alias such as `c++` or `ts`, ignoring case.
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

/// The languages that a project generates code for. `None` means that they are unknown, so any language may be in use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Languages(pub Option<BTreeSet<Language>>);

impl Languages {
    /// Whether `language` is explicitly among the project's languages. Kotlin implies Java, since its code is built on
    /// the Java code.
    pub fn names(&self, language: Language) -> bool {
        let has = |language: Language| self.0.as_ref().is_some_and(|named| named.contains(&language));
        has(language) || (language == Language::Java && has(Language::Kotlin))
    }

    /// Whether `language` is among the project's languages, or those languages are unknown.
    pub fn may_use(&self, language: Language) -> bool {
        self.0.is_none() || self.names(language)
    }

    /// Returns the languages that may be in use, apart from those in `left_out`. Kotlin is left out along with Java.
    pub fn without(self, left_out: &BTreeSet<Language>) -> Self {
        if left_out.is_empty() {
            return self;
        }
        let mut languages = self.0.unwrap_or_else(|| Language::ALL.iter().copied().collect());
        languages.retain(|&it| !left_out.contains(if it == Language::Kotlin { &Language::Java } else { &it }));
        Self(Some(languages))
    }
}

words! {
    /// The API that protoc-gen-go generates before edition 2024 for a message that sets no `api_level`.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum GoApi {
        /// The open struct API, which is protoc-gen-go's own default.
        #[default]
        Open = "open",
        /// The hybrid API, selected with `default_api_level=API_HYBRID`.
        Hybrid = "hybrid",
        /// The opaque API, selected with `default_api_level=API_OPAQUE`.
        Opaque = "opaque",
    }
}

impl GoApi {
    /// Parses the name of a Go API level, such as `open` or `API_OPEN`, ignoring case.
    pub(crate) fn recognise(name: &str) -> Option<Self> {
        Self::from_word(name.to_ascii_lowercase().trim_start_matches("api_"))
    }
}

/// The Java options that buf's managed mode sets in place of the file's own. The `Default` value overrides none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ManagedJava {
    /// The value that managed mode gives `java_multiple_files`, which generators read only before edition 2024.
    pub multiple_files: Option<bool>,
    /// Whether managed mode sets `java_outer_classname`. The name that it sets is the same in every edition.
    pub names_outer_class: bool,
    /// The value that managed mode gives `java_string_check_utf8`, which only proto2 and proto3 have.
    pub string_check_utf8: Option<bool>,
}

/// The generator settings that come from the build, not from the schema, and that change what a feature means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GeneratorConfig {
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
}
