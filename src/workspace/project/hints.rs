//! What a schema's own options and imports suggest about the languages and tools that read the schema.

use std::collections::BTreeSet;

use memchr::memmem;

use crate::engine::features::{Language, feature_language};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Outline};
use crate::system::disk::{self, SourceFile};
use crate::tools::table::{Ecosystem, Tool};

/// The prefix by which a file option's name shows its language, such as `java_` in `java_package`.
const OPTION_PREFIXES: [(&str, Language); 8] = [
    ("cc_", Language::Cpp),
    ("java_", Language::Java),
    ("go_package", Language::Go),
    ("csharp_", Language::Csharp),
    ("objc_", Language::Objc),
    ("php_", Language::Php),
    ("ruby_", Language::Ruby),
    ("swift_", Language::Swift),
];

/// The languages and tools that the text of one schema points to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SchemaHints {
    /// The languages for which the schema has a file option, such as `go_package`, or imports a feature file.
    pub languages: BTreeSet<Language>,
    /// The languages whose feature file, such as `google/protobuf/go_features.proto`, the schema imports.
    pub feature_imports: BTreeSet<Language>,
    /// The tools whose file of custom options, such as nanopb.proto, the schema imports.
    pub tools: Vec<&'static Tool>,
}

impl SchemaHints {
    pub fn of(outline: &Outline) -> Self {
        let options = outline.file().options.iter().filter_map(|option| option.plain_name());
        let by_option = options.filter_map(|name| OPTION_PREFIXES.iter().find(|(start, _)| name.starts_with(start)));
        let by_import = outline.imports.iter().filter_map(|import| feature_language(&import.path));
        Self {
            languages: by_option.map(|&(_, language)| language).chain(by_import.clone()).collect(),
            feature_imports: by_import.collect(),
            tools: annotations(outline).map(|(tool, _)| tool).collect(),
        }
    }
}

/// Each tool whose file of custom options, such as nanopb.proto, the schema imports, with the span of that import.
pub fn annotations(outline: &Outline) -> impl Iterator<Item = (&'static Tool, Span)> {
    outline.imports.iter().flat_map(|import| {
        let file_name = import.path.rsplit_once('/').map(|(_, name)| name);
        let tools = [Some(import.path.as_str()), file_name]
            .into_iter()
            .flatten()
            .flat_map(|name| Tool::known_as(Ecosystem::Import, name));
        tools.map(|tool| (tool, import.statement.span))
    })
}

/// The languages, apart from the `known` ones, that the file options and feature imports of `files` suggest. A file is
/// parsed only if a search of its text shows that it may add a language. Files that are held in memory, or that cannot
/// be read or parsed, are skipped.
pub fn languages_in<'a>(files: impl Iterator<Item = &'a SourceFile>, known: &BTreeSet<Language>) -> BTreeSet<Language> {
    let mut found: BTreeSet<Language> = BTreeSet::new();
    for text in files.filter(|file| file.in_memory_text.is_none()).filter_map(|file| disk::read_schema(&file.path).ok())
    {
        let may_show = |&(start, language): &(&str, Language)| {
            let marks = [format!("option {start}"), format!("/{language}_features.proto")];
            !known.contains(&language)
                && !found.contains(&language)
                && marks.iter().any(|mark| memmem::find(&text, mark.as_bytes()).is_some())
        };
        if OPTION_PREFIXES.iter().any(may_show)
            && let Ok(document) = Document::parse(text)
        {
            found.extend(SchemaHints::of(&document.outline).languages.difference(known));
        }
    }
    found
}
