//! Which code is generated from each target, and telling the user what was assumed.

use std::path::Path;
use std::sync::Arc;

use super::Workspace;
use super::generators::Generators;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::Languages;
use crate::finding::Finding;
use crate::passes::Project;
use crate::schema::FileId;
use crate::syntax::Edition;

impl Workspace {
    /// The languages and Go API of a target: from the flags, or else from its `buf.gen.yaml`.
    pub fn project(&self, id: FileId) -> Project {
        let configured = self.generators(id);
        let languages =
            self.setup.languages.0.clone().or_else(|| configured.as_ref().and_then(|found| found.languages.clone()));
        let go_api = self.setup.go_api.or_else(|| configured.and_then(|found| found.go_api));
        Project { languages: Languages(languages), go_api: go_api.unwrap_or_default() }
    }

    fn generators(&self, id: FileId) -> Option<Arc<Generators>> {
        self.library
            .roots
            .configs
            .at(self.targets[id.0].path.parent().unwrap_or(Path::new("")))
            .ok()?
            .generators
            .clone()
    }

    /// Which languages were assumed for the files that change, and what their generators will make of the edition.
    pub(super) fn generator_findings(&self, changed: impl Iterator<Item = FileId>, edition: Edition) -> Vec<Finding> {
        let mut configs: Vec<Option<Arc<Generators>>> = changed.map(|id| self.generators(id)).collect();
        configs.dedup_by_key(|config| config.as_ref().map(Arc::as_ptr));
        let mut findings: Vec<Finding> = Vec::new();
        for config in configs {
            let default = "assuming that any language may be generated; `--lang` names fewer, for fewer features";
            let assumed = config
                .as_ref()
                .and_then(|it| it.assumption())
                .unwrap_or_else(|| Diagnostic::note(Code::Assumed, default));
            let warnings = config.into_iter().flat_map(|it| it.warnings(edition));
            for finding in self.setup.languages.0.is_none().then(|| assumed.into()).into_iter().chain(warnings) {
                if !findings.contains(&finding) {
                    findings.push(finding);
                }
            }
        }
        findings
    }
}
