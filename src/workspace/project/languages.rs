//! Which languages are generated from a schema, and so whose generated code a rewrite has to keep the same.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::features::{Language, Languages};
use crate::engine::syntax::Edition;

/// The languages of one schema, by the source that names them. Tools and file options can add to the languages of the
/// buf templates. A language is taken away only by the user, or by a compiler that lacks the language's feature file.
#[derive(Clone, Debug, Default)]
pub struct LanguageEvidence {
    /// The languages that the user named with `--lang` or in the settings.
    pub named: Option<BTreeSet<Language>>,
    /// The languages of the buf templates. `None` if no template is in or above the schema's folder, if a template
    /// cannot be read, or if no template has a plugin for a known language.
    pub of_templates: Option<BTreeSet<Language>>,
    /// The languages of the tools that manifests or `--tool` name.
    pub of_tools: BTreeSet<Language>,
    /// The languages that file options such as `go_package` suggest.
    pub of_options: BTreeSet<Language>,
    /// The languages whose feature file the schema does not import yet, and one of its compilers would not find.
    pub lacking_feature_file: BTreeSet<Language>,
}

impl LanguageEvidence {
    /// The languages that the user, a buf template or a tool shows to be generated.
    pub fn confirmed(&self) -> BTreeSet<Language> {
        self.named.iter().chain(&self.of_templates).flatten().chain(&self.of_tools).copied().collect()
    }

    /// The languages that an upgrade writes no pins for, because a compiler lacks their feature file and nothing shows
    /// that they are generated.
    pub fn unpinned(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.confirmed()));
        self.lacking_feature_file.iter().copied().filter(|&language| !shown.names(language)).collect()
    }

    /// The languages that only file options suggest, and whose feature file no compiler lacks. The set is empty if the
    /// user has named the languages.
    pub fn hinted(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.confirmed()));
        let possible = self.of_options.difference(&self.lacking_feature_file).copied();
        possible.filter(|&language| self.named.is_none() && !shown.names(language)).collect()
    }

    /// The languages that the user named, or else those that are shown to be generated or are hinted at.
    pub fn likely(&self) -> BTreeSet<Language> {
        self.named.clone().unwrap_or_else(|| &self.confirmed() | &self.hinted())
    }

    /// Whether the templates, and not the user, leave some languages out.
    pub fn are_narrowed_by_templates(&self) -> bool {
        self.named.is_none() && self.of_templates.is_some()
    }

    /// The languages whose generated code must stay the same when the schema is rewritten into `edition`.
    pub fn to_preserve(&self, edition: Edition) -> Languages {
        if !self.are_narrowed_by_templates() {
            return Languages(self.named.clone());
        }
        let mut kept = &self.confirmed() | &self.of_options;
        // In 2023 Go's pins cost every other language a run-time import, which a mere hint does not justify.
        if edition == Edition::E2023 && !self.confirmed().contains(&Language::Go) {
            kept.remove(&Language::Go);
        }
        Languages(Some(kept))
    }

    /// Returns the languages that doctor proposes for the settings, and the other languages that some file has an option
    /// for. Each entry of `files` is a schema's evidence and the languages of its own options. Where tools show any
    /// language, an option counts only if half of the files have it, since a few may have been copied from elsewhere.
    /// An option never counts for a language whose feature file some compiler lacks.
    pub fn proposed(files: &[(&Self, &BTreeSet<Language>)]) -> (BTreeSet<Language>, BTreeSet<Language>) {
        let mut found: BTreeSet<Language> = files.iter().flat_map(|(evidence, _)| evidence.confirmed()).collect();
        let mut hints: BTreeMap<Language, usize> = BTreeMap::new();
        files.iter().flat_map(|(_, own)| *own).for_each(|&language| *hints.entry(language).or_default() += 1);
        let fewest = if found.is_empty() { 1 } else { files.len().div_ceil(2) };
        let is_lacking = |language: &Language| files.iter().any(|(it, _)| it.lacking_feature_file.contains(language));
        let common = hints.iter().filter(|(_, files)| **files >= fewest).map(|(language, _)| *language);
        found.extend(common.filter(|language| !is_lacking(language)));
        let others = hints.into_keys().filter(|language| !found.contains(language)).collect();
        (found, others)
    }
}
