//! Which languages are generated from a schema, and so whose generated code a rewrite has to keep the same.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::features::{Language, Languages};
use crate::engine::syntax::Edition;

/// The languages that are generated from one schema, by the source that shows them. The user's list overrides the other
/// sources. Without it, buf templates limit the languages to their own plus those of tools and file options. With
/// neither, any language may be generated.
#[derive(Clone, Debug, Default)]
pub struct LanguageEvidence {
    /// The languages that the user named with `--lang` or in the settings.
    pub named: Option<BTreeSet<Language>>,
    /// The languages of the plugins in the buf templates that are run on the schema. `None` if none of those templates
    /// is in or above the schema's folder within its own repository, if one cannot be parsed, or if none has a plugin
    /// for a known language.
    pub of_templates: Option<BTreeSet<Language>>,
    /// The languages of the tools that build files, generated headers, `--tool` or the schema's imports show to be
    /// used.
    pub of_tools: BTreeSet<Language>,
    /// The languages that file options such as `go_package`, or imports of feature files, suggest.
    pub of_options: BTreeSet<Language>,
    /// The languages whose feature file, such as go_features.proto, one of the schema's compilers would not find. A
    /// language is left out if the schema already imports its feature file.
    pub lacking_feature_file: BTreeSet<Language>,
}

impl LanguageEvidence {
    /// The languages that the user, a buf template or a tool shows to be generated.
    pub fn confirmed(&self) -> BTreeSet<Language> {
        self.named.iter().chain(&self.of_templates).flatten().chain(&self.of_tools).copied().collect()
    }

    /// The languages for which an upgrade writes no pins (settings that keep an old default), because a compiler lacks
    /// their feature file and neither the user, a buf template nor a tool shows that they are generated.
    pub fn unpinned(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.confirmed()));
        self.lacking_feature_file.iter().copied().filter(|&language| !shown.names(language)).collect()
    }

    /// The languages that only a schema's options or imports suggest, and whose feature file no compiler lacks. Empty
    /// if the user has named the languages.
    pub fn hinted(&self) -> BTreeSet<Language> {
        let shown = Languages(Some(self.confirmed()));
        let possible = self.of_options.difference(&self.lacking_feature_file).copied();
        possible.filter(|&language| self.named.is_none() && !shown.names(language)).collect()
    }

    /// The languages that the user named. If the user named none, the languages that buf templates or tools show, plus
    /// those that file options suggest and whose feature file no compiler lacks.
    pub fn likely(&self) -> BTreeSet<Language> {
        self.named.clone().unwrap_or_else(|| &self.confirmed() | &self.hinted())
    }

    /// Whether buf templates limit the set of generated languages: they show some, and the user has named none.
    pub fn are_narrowed_by_templates(&self) -> bool {
        self.named.is_none() && self.of_templates.is_some()
    }

    /// The languages whose generated code must stay the same when the schema is rewritten into `edition`. That is every
    /// language, unless the user or buf templates limit them.
    pub fn to_preserve(&self, edition: Edition) -> Languages {
        if !self.are_narrowed_by_templates() {
            return Languages(self.named.clone());
        }
        let mut kept = &self.confirmed() | &self.of_options;
        // Edition 2023 has no `import option`, so setting a Go feature makes every language depend on go_features.proto
        // at run time. A mere `go_package` does not justify that.
        if edition == Edition::E2023 && !self.confirmed().contains(&Language::Go) {
            kept.remove(&Language::Go);
        }
        Languages(Some(kept))
    }

    /// Returns the languages that `doctor` proposes for the settings, and then the other languages that some file has
    /// an option for. Each entry of `files` is a schema's evidence and the languages of its own options.
    ///
    /// Every language that the user, a template or a tool shows is proposed. If there is any, a file option adds its
    /// language only if at least half of the files have one, since a few files may have been copied from elsewhere. A
    /// file option never adds a language whose feature file some compiler lacks.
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
