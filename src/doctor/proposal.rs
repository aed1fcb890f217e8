//! Settings that would make an upgrade's diff smaller if the user agreed to them: fewer languages, and fewer schemas.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::scan::{ScannedSchema, ScannedWorkspace};
use crate::engine::features::{Language, Languages, table};
use crate::engine::syntax::Edition;
use crate::engine::words::words;
use crate::system::disk::paths;
use crate::workspace::project::{LanguageEvidence, Setup, foreign, settings};

/// All the libraries that projects vendor from googleapis have fewer schemas than this together.
const MAX_VENDORED_FROM_GOOGLE: usize = 100;

/// The languages that a project seems to generate, and how much smaller the upgrade's diff is if the user names them.
#[derive(Serialize)]
pub struct LanguageProposal {
    /// Whether the user has already named the languages, with `--lang` or in the settings.
    #[serde(rename = "named")]
    pub is_named: bool,
    /// The languages that the user named, or else those that the project's tools and file options show.
    pub found: BTreeSet<Language>,
    /// The languages that some schemas have file options for, and that do not count as found.
    pub hinted: BTreeSet<Language>,
    /// How many lines the upgrade adds under the current settings.
    pub added_lines: usize,
    /// How many lines the upgrade adds if the settings name just the languages in `found`.
    pub added_lines_if_named: usize,
}

impl LanguageProposal {
    /// Finds the languages of the schemas that are not vendored. The caller fills in the two line counts.
    pub(super) fn new(scan: &ScannedWorkspace) -> Self {
        let vendored = vendored_folders(scan);
        let is_own = |schema: &&ScannedSchema| !vendored.keys().any(|folder| scan.path_of(schema).starts_with(folder));
        let evidence: Vec<(&LanguageEvidence, &BTreeSet<Language>)> =
            scan.rewritable().filter(is_own).map(|it| (&it.footprint.toolset.languages, &it.hints.languages)).collect();
        let named = &scan.workspace.project.setup.languages.0;
        let (found, hinted) = match named {
            Some(named) => (named.clone(), BTreeSet::new()),
            None => LanguageEvidence::proposed(&evidence),
        };
        Self { is_named: named.is_some(), found, hinted, added_lines: 0, added_lines_if_named: 0 }
    }

    /// Whether naming the languages makes the upgrade's diff smaller.
    pub fn saves_lines(&self) -> bool {
        self.added_lines_if_named < self.added_lines
    }

    /// A cheap test before a dry run: whether naming the found languages makes any feature irrelevant to a schema.
    /// The answer is no if naming them would make a schema import a feature file that its compiler lacks.
    pub(super) fn could_save_lines(&self, scan: &ScannedWorkspace) -> bool {
        let has_schemas_to_upgrade = scan.rewritable().any(|schema| schema.footprint.original_edition < Edition::E2026);
        if !has_schemas_to_upgrade || self.is_named || self.found.is_empty() {
            return false;
        }
        let found = Languages(Some(self.found.clone()));
        let mut seen = FxHashSet::default();
        let toolsets = scan.rewritable().map(|schema| &schema.footprint.toolset);
        let distinct = toolsets.filter(|toolset| seen.insert(Arc::as_ptr(toolset)));
        let evidence: Vec<&LanguageEvidence> = distinct.map(|toolset| &toolset.languages).collect();
        if evidence.iter().flat_map(|it| it.unpinned()).any(|language| found.names(language)) {
            return false;
        }
        evidence.iter().any(|languages| {
            let kept: Languages = languages.to_preserve(Edition::E2024).without(&languages.unpinned());
            table::FEATURES.iter().any(|feature| feature.matters_to(&kept) && !feature.matters_to(&found))
        })
    }
}

words! {
    /// Why a schema is probably not the project's to edit.
    pub enum ForeignReason {
        Vendored = "vendored",
        Generated = "generated",
    }
}

/// A vendored folder of schemas or a generated schema, which is probably not the project's to edit.
#[derive(Serialize)]
pub struct ForeignFiles {
    /// The path of the folder or schema, as it is shown to the user.
    pub path: String,
    pub reason: ForeignReason,
    /// The number of target schemas at or below `path`.
    pub files: usize,
    #[serde(skip)]
    pub absolute_path: PathBuf,
}

/// Lists the vendored folders, and then the generated schemas outside those folders.
pub fn foreign_files(scan: &ScannedWorkspace) -> Vec<ForeignFiles> {
    let vendored = vendored_folders(scan);
    let generated = scan.rewritable().filter(|schema| schema.is_generated).map(|schema| scan.path_of(schema));
    let generated = generated.filter(|path| !path.ancestors().any(|folder| vendored.contains_key(folder)));
    let entry = |path: &PathBuf, reason: ForeignReason, files: usize| ForeignFiles {
        path: paths::display(path),
        reason,
        files,
        absolute_path: path.clone(),
    };
    let vendored_entries = vendored.iter().map(|(path, files)| entry(path, ForeignReason::Vendored, *files));
    vendored_entries.chain(generated.map(|path| entry(path, ForeignReason::Generated, 1))).collect()
}

/// Returns all of `foreign`, or nothing if excluding them would leave none of the project's `total_files` schemas.
pub fn proposed_excludes(foreign: &[ForeignFiles], total_files: usize) -> &[ForeignFiles] {
    if foreign.iter().map(|it| it.files).sum::<usize>() < total_files { foreign } else { &[] }
}

/// Returns `setup` as it would be after `doctor --save` has added `excludes` to the settings.
pub fn setup_excluding(setup: &Setup, excludes: &[ForeignFiles]) -> Setup {
    let path = settings::settings_path(setup);
    let folder = path.parent().unwrap_or(&path);
    let mut settings = setup.settings.clone().unwrap_or_default();
    settings.exclude.extend(excludes.iter().map(|it| settings::literal_glob(&it.absolute_path, folder)));
    settings.path = Some(path);
    Setup { settings: Some(settings), ..setup.clone() }
}

/// Returns each folder of vendored schemas with its number of schemas: folders named like `third_party`, and copies
/// of well-known libraries such as `google/api`. A `google` folder that holds most of a large project is not vendored.
fn vendored_folders(scan: &ScannedWorkspace) -> BTreeMap<PathBuf, usize> {
    let project = &scan.workspace.project;
    let bases: Vec<PathBuf> = project.setup.absolute_paths();
    let count_by_folder = |folder_of: fn(&Path) -> Option<&Path>| {
        let mut counts: BTreeMap<PathBuf, usize> = BTreeMap::new();
        for path in scan.rewritable().map(|schema| scan.path_of(schema)) {
            let folder_below = |base: &PathBuf| Some(base.join(folder_of(path.strip_prefix(base).ok()?)?));
            if let Some(folder) = bases.iter().find_map(folder_below) {
                *counts.entry(folder).or_default() += 1;
            }
        }
        counts
    };
    let is_own_google_folder = |folder: &Path| {
        let inside = project.targets.iter().filter(|file| file.path.starts_with(folder)).count();
        folder.ends_with("google") && 2 * inside > project.targets.len() && inside > MAX_VENDORED_FROM_GOOGLE
    };
    let mut vendored = count_by_folder(foreign::vendor_folder);
    let mut libraries = count_by_folder(foreign::well_known_library);
    libraries.retain(|library, files| {
        *files < project.targets.len()
            && !library.ancestors().any(|it| vendored.contains_key(it) || is_own_google_folder(it))
    });
    vendored.extend(libraries);
    vendored
}
