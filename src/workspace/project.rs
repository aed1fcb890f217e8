//! Which code is generated from each target, and telling the user what was assumed.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::Workspace;
use super::generators::Generators;
use crate::features::Languages;
use crate::finding::Finding;
use crate::passes::Codegen;
use crate::schema::FileId;
use crate::syntax::Edition;

impl Workspace {
    /// The languages and Go API of a target: from the flags, or else from its `buf.gen.yaml`.
    pub fn project(&self, id: FileId) -> Codegen {
        let configured = &self.generators()[id.0];
        let languages = self.setup.languages.0.clone().or_else(|| configured.languages());
        Codegen {
            languages: Languages(languages),
            go_api: self.setup.go_api.or_else(|| configured.go_api()).unwrap_or_default(),
        }
    }

    /// Those of each target. Targets with the same templates share theirs.
    fn generators(&self) -> &[Arc<Generators>] {
        self.generators.get_or_init(|| {
            let mut read: BTreeMap<Vec<PathBuf>, Arc<Generators>> = BTreeMap::new();
            let roots = &self.library.roots;
            let of_target = |target: &super::Target| {
                let above =
                    roots.configs.at(target.folder()).map(|config| config.templates.clone()).unwrap_or_default();
                let generators = read.entry(above).or_insert_with_key(|above| {
                    // With no template at all every language is kept, so there is no need to look further.
                    let elsewhere = if above.is_empty() { Vec::new() } else { roots.templates_apart(target.folder()) };
                    Arc::new(Generators::read(above, &elsewhere))
                });
                Arc::clone(generators)
            };
            self.targets.iter().map(of_target).collect()
        })
    }

    /// What was assumed for the files that change, and what their generators will make of the edition.
    pub(super) fn generator_findings(&self, changed: impl Iterator<Item = FileId>, edition: Edition) -> Vec<Finding> {
        let mut used: Vec<&Arc<Generators>> = changed.map(|id| &self.generators()[id.0]).collect();
        used.dedup_by_key(|generators| Arc::as_ptr(generators));
        let mut findings: Vec<Finding> = Vec::new();
        for generators in used {
            let languages = self.setup.languages.0.is_none().then(|| generators.assumption());
            let go_api = generators.doubt_about_go_api().filter(|_| self.setup.go_api.is_none());
            for finding in languages.into_iter().chain(go_api).map(Finding::from).chain(generators.warnings(edition)) {
                if !findings.contains(&finding) {
                    findings.push(finding);
                }
            }
        }
        findings
    }
}
