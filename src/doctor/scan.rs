//! The files as they are today.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::{Spelling, WrittenFeatures};
use crate::engine::schema::{FileId, is_shipped_copy};
use crate::engine::syntax::Edition;
use crate::workspace::project::hints::Hints;
use crate::workspace::project::{Project, Toolset, foreign};
use crate::workspace::run::{Footprint, Workspace};
use crate::workspace::sources::Progress;

pub struct Census {
    /// Those that parse.
    pub files: Vec<CountedFile>,
}

#[derive(Clone)]
pub struct CountedFile {
    pub id: FileId,
    pub footprint: Footprint,
    pub hints: Hints,
    pub is_generated: bool,
    /// Whether it is a copy of a file that ships with protoc, which is never rewritten.
    pub is_shipped: bool,
    /// How often it sets each feature, by full name.
    pub settings: BTreeMap<String, usize>,
    missing_imports: Vec<String>,
}

impl Census {
    pub fn take(workspace: &Workspace, progress: &dyn Progress) -> Self {
        let Workspace { project, sources } = workspace;
        let counted = sources.each(&project.ids().collect::<Vec<FileId>>(), progress, |unit, _| {
            let (own, outline) = (unit.scope.own(), &unit.document.outline);
            let mut settings: BTreeMap<String, usize> = BTreeMap::new();
            let mut features = WrittenFeatures::new();
            if !outline.edition.is_legacy() {
                let model = unit.model();
                features = model.written_built_ins();
                for setting in model.settings().iter().filter(|it| it.spelling == Spelling::Feature) {
                    *settings.entry(unit.catalog[setting.feature].full_name()).or_default() += 1;
                }
            }
            let hints = Hints::of(outline);
            Ok(CountedFile {
                id: own.id,
                footprint: Footprint::of(project.toolset_with(own.id, hints.clone()), outline, features),
                hints,
                is_generated: foreign::is_generated(unit.document),
                is_shipped: is_shipped_copy(&own.name, &own.package),
                settings,
                missing_imports: unit.scope.unavailable.iter().map(|it| it.path.clone()).collect(),
            })
        });
        Self { files: counted.into_iter().flatten().collect() }
    }

    /// For the files that `new` has of `old`, whose census this is, with the tools that they have there.
    pub fn moved(&self, old: &Project, new: &Project) -> Self {
        let ids: FxHashMap<&PathBuf, FileId> = new.targets.iter().map(|it| &it.path).zip(new.ids()).collect();
        let moved = |file: &CountedFile| {
            let id: FileId = *ids.get(&old.targets[file.id.0].path)?;
            let toolset = new.toolset_with(id, file.hints.clone());
            Some(CountedFile { id, footprint: Footprint { toolset, ..file.footprint.clone() }, ..file.clone() })
        };
        Self { files: self.files.iter().filter_map(moved).collect() }
    }

    pub fn by_edition(&self) -> BTreeMap<Edition, usize> {
        let mut counts: BTreeMap<Edition, usize> = BTreeMap::new();
        self.files.iter().for_each(|file| *counts.entry(file.footprint.from).or_default() += 1);
        counts
    }

    /// Each import that is not found, once.
    pub fn missing_imports(&self) -> Vec<String> {
        Vec::from_iter(BTreeSet::from_iter(self.rewritable().flat_map(|file| file.missing_imports.iter().cloned())))
    }

    /// Each toolset once.
    pub fn toolsets(&self) -> Vec<&Toolset> {
        let mut seen: FxHashSet<*const Toolset> = FxHashSet::default();
        self.rewritable().map(|file| &*file.footprint.toolset).filter(|&toolset| seen.insert(toolset)).collect()
    }

    /// The files that a run may rewrite.
    pub fn rewritable(&self) -> impl Iterator<Item = &CountedFile> {
        self.files.iter().filter(|file| !file.is_shipped)
    }
}
