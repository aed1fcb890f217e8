//! What a repository says about itself: which files are meant, where imports are, and what is generated.

mod buf;
mod discover;
mod generators;
pub mod inventory;
mod manifests;
mod roots;
mod setup;
pub mod yaml;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub use roots::{Match, Roots};
pub use setup::Setup;

use crate::disk::SourceFile;
use crate::features::Languages;
use crate::finding::Finding;
use crate::passes::Codegen;
use crate::schema::FileId;
use crate::syntax::Edition;
use generators::Generators;

pub struct Project {
    pub setup: Setup,
    /// The files that were asked for, sorted. Each one's place is its [`FileId`].
    pub targets: Vec<SourceFile>,
    pub roots: Arc<Roots>,
    /// What there is to say about how the targets were chosen.
    pub findings: Vec<Finding>,
    generators: OnceLock<Vec<Arc<Generators>>>,
}

impl Project {
    pub fn open(setup: Setup) -> Result<Self, Finding> {
        let roots = Arc::new(Roots::new(&setup)?);
        let (targets, left_out) = discover::targets(&setup, &roots)?;
        Ok(Self { setup, targets, roots, findings: left_out.into_iter().collect(), generators: OnceLock::new() })
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.targets.len()).map(FileId)
    }

    pub fn is_target(&self, id: FileId) -> bool {
        id.0 < self.targets.len()
    }

    /// The languages and Go API of a target: from the flags, or else from its `buf.gen.yaml`.
    pub fn codegen(&self, id: FileId) -> Codegen {
        let configured = &self.generators()[id.0];
        let languages = self.setup.languages.0.clone().or_else(|| configured.languages());
        Codegen {
            languages: Languages(languages),
            go_api: self.setup.go_api.or_else(|| configured.go_api()).unwrap_or_default(),
            ..Codegen::default()
        }
    }

    /// Those of each target. Targets with the same templates share theirs.
    fn generators(&self) -> &[Arc<Generators>] {
        self.generators.get_or_init(|| {
            let mut read: BTreeMap<Vec<PathBuf>, Arc<Generators>> = BTreeMap::new();
            let roots = &self.roots;
            let of_target = |target: &SourceFile| {
                let above =
                    roots.configs.at(target.folder()).map(|config| config.templates.clone()).unwrap_or_default();
                let generators = read.entry(above).or_insert_with_key(|above| {
                    // With no template at all every language is kept, so there is no need to look further.
                    let elsewhere = if above.is_empty() { Vec::new() } else { roots.all_templates(target.folder()) };
                    Arc::new(Generators::read(above, &elsewhere))
                });
                Arc::clone(generators)
            };
            self.targets.iter().map(of_target).collect()
        })
    }

    /// What was assumed for the files that change, and what their generators will make of the edition.
    pub fn generator_findings(&self, changed: impl Iterator<Item = FileId>, edition: Edition) -> Vec<Finding> {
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
