//! Which languages are generated from a schema, and which of them a rewrite keeps.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::features::{Language, Languages};
use crate::engine::syntax::Edition;

/// What each source says. Evidence widens the languages of the templates, and only the user's word narrows them.
#[derive(Clone, Debug, Default)]
pub struct LanguageEvidence {
    /// By `--lang` or in the settings.
    pub named: Option<BTreeSet<Language>>,
    /// `None` unless a buf template is in or above the schema's folder, all can be read, and they name a language.
    pub of_templates: Option<BTreeSet<Language>>,
    /// Of the tools that were found or declared.
    pub of_tools: BTreeSet<Language>,
    /// Those that file options hint at.
    pub of_options: BTreeSet<Language>,
}

impl LanguageEvidence {
    /// Those that the user, a template or a tool says are generated.
    pub fn shown(&self) -> BTreeSet<Language> {
        self.named.iter().chain(&self.of_templates).flatten().chain(&self.of_tools).copied().collect()
    }

    /// Those that only file options point to, unless the user has said which there are.
    pub fn hinted(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.shown()));
        self.of_options.iter().copied().filter(|&language| self.named.is_none() && !shown.names(language)).collect()
    }

    /// Those that are generated, as far as anything says.
    pub fn likely(&self) -> BTreeSet<Language> {
        self.named.clone().unwrap_or_else(|| &self.shown() | &self.of_options)
    }

    /// Whether the templates, and not the user, leave some languages out.
    pub fn are_narrowed_by_templates(&self) -> bool {
        self.named.is_none() && self.of_templates.is_some()
    }

    /// Those whose generated code is kept by a step that leaves the file in `edition`.
    pub fn kept(&self, edition: Edition) -> Languages {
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

    /// The languages to propose naming for a project whose own files have `evidence` and the options `own`, and the
    /// others that some have options for. Beside the tools' languages, an option counts if half of the files have it:
    /// a few may have it only because they were copied from elsewhere.
    pub fn proposed(files: &[(&Self, &BTreeSet<Language>)]) -> (BTreeSet<Language>, BTreeSet<Language>) {
        let mut found: BTreeSet<Language> = files.iter().flat_map(|(evidence, _)| evidence.shown()).collect();
        let mut hints: BTreeMap<Language, usize> = BTreeMap::new();
        files.iter().flat_map(|(_, own)| *own).for_each(|&language| *hints.entry(language).or_default() += 1);
        let fewest = if found.is_empty() { 1 } else { files.len().div_ceil(2) };
        found.extend(hints.iter().filter(|(_, files)| **files >= fewest).map(|(language, _)| language));
        let others = hints.into_keys().filter(|language| !found.contains(language)).collect();
        (found, others)
    }
}
