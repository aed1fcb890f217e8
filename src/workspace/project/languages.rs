//! Which languages are generated from a schema, and so whose generated code a rewrite has to keep the same.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::features::{Language, Languages};
use crate::engine::syntax::Edition;

/// The languages of one schema, by the source that names them. Tools and file options can add to the languages of the
/// buf templates, and only the user can take any away.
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
}

impl LanguageEvidence {
    /// The languages that the user, a buf template or a tool shows to be generated.
    pub fn confirmed(&self) -> BTreeSet<Language> {
        self.named.iter().chain(&self.of_templates).flatten().chain(&self.of_tools).copied().collect()
    }

    /// The languages that only file options suggest. The set is empty if the user has named the languages.
    pub fn hinted(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.confirmed()));
        self.of_options.iter().copied().filter(|&language| self.named.is_none() && !shown.names(language)).collect()
    }

    /// The languages that the user named, or else every language that any source suggests.
    pub fn likely(&self) -> BTreeSet<Language> {
        self.named.clone().unwrap_or_else(|| &self.confirmed() | &self.of_options)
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
        let mut kept = self.likely();
        // In 2023 Go's pins cost every other language a run-time import, which a mere hint does not justify.
        if edition == Edition::E2023 && self.hinted().contains(&Language::Go) {
            kept.remove(&Language::Go);
        }
        Languages(Some(kept))
    }

    /// Returns the languages that doctor proposes for the settings, and the other languages that some file has an option
    /// for. Each entry of `files` is a schema's evidence and the languages of its own options. Where tools show any
    /// language, an option counts only if half of the files have it, since a few may have been copied from elsewhere.
    pub fn proposed(files: &[(&Self, &BTreeSet<Language>)]) -> (BTreeSet<Language>, BTreeSet<Language>) {
        let mut found: BTreeSet<Language> = files.iter().flat_map(|(evidence, _)| evidence.confirmed()).collect();
        let mut hints: BTreeMap<Language, usize> = BTreeMap::new();
        files.iter().flat_map(|(_, own)| *own).for_each(|&language| *hints.entry(language).or_default() += 1);
        let fewest = if found.is_empty() { 1 } else { files.len().div_ceil(2) };
        found.extend(hints.iter().filter(|(_, files)| **files >= fewest).map(|(language, _)| language));
        let others = hints.into_keys().filter(|language| !found.contains(language)).collect();
        (found, others)
    }
}
