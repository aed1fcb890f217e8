//! What would make the diff smaller if the user agreed to it: fewer languages, and fewer files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::scan::{Census, CountedFile};
use crate::engine::features::{Language, Languages, table};
use crate::engine::syntax::Edition;
use crate::engine::words::words;
use crate::system::disk::paths;
use crate::workspace::project::{LanguageEvidence, Project, Setup, foreign, save};

/// The libraries that projects copy from googleapis have fewer files than this together.
const MOST_VENDORED_FROM_GOOGLE: usize = 100;

#[derive(Serialize)]
pub struct LanguageProposal {
    /// Whether they are from `--lang` or the settings.
    #[serde(rename = "named")]
    pub is_named: bool,
    pub found: BTreeSet<Language>,
    /// Those that only a few files have options for.
    pub hinted: BTreeSet<Language>,
    /// How many lines the upgrade adds as things are, and with the languages found named.
    pub added_lines: usize,
    pub added_lines_if_named: usize,
}

impl LanguageProposal {
    pub fn saves_lines(&self) -> bool {
        self.added_lines_if_named < self.added_lines
    }

    /// Whether naming the languages found would keep fewer for any file, of those that have features.
    pub(super) fn could_save_lines(&self, census: &Census) -> bool {
        let found = Languages(Some(self.found.clone()));
        let keeps_others = |evidence: &LanguageEvidence| {
            let kept: Languages = evidence.kept(Edition::E2024);
            table::FEATURES.iter().any(|feature| feature.matters_to(&kept) && !feature.matters_to(&found))
        };
        let has_work = census.rewritable().any(|file| file.footprint.from < Edition::E2026);
        has_work
            && !self.is_named
            && !self.found.is_empty()
            && census.toolsets().iter().any(|it| keeps_others(&it.languages))
    }
}

words! {
    pub enum Reason {
        Vendored = "vendored",
        Generated = "generated",
    }
}

/// A file or a folder that is probably not the project's to edit.
#[derive(Serialize)]
pub struct ForeignFiles {
    pub path: String,
    pub reason: Reason,
    pub files: usize,
    #[serde(skip)]
    pub absolute: PathBuf,
}

/// Without its numbers of lines.
pub fn languages(project: &Project, census: &Census) -> LanguageProposal {
    let vendored = vendored_folders(project, census);
    let is_own =
        |file: &&CountedFile| !vendored.keys().any(|folder| project.targets[file.id.0].path.starts_with(folder));
    let own: Vec<(&LanguageEvidence, &BTreeSet<Language>)> = census
        .rewritable()
        .filter(is_own)
        .map(|file| (&file.footprint.toolset.languages, &file.hints.languages))
        .collect();
    let named = project.setup.languages.0.clone();
    let is_named = named.is_some();
    let (found, hinted) = named.map_or_else(|| LanguageEvidence::proposed(&own), |named| (named, BTreeSet::new()));
    LanguageProposal { is_named, found, hinted, added_lines: 0, added_lines_if_named: 0 }
}

/// Those of `foreign` to leave out of a project with so many `files`: all, unless no file would remain.
pub fn excludes(foreign: &[ForeignFiles], files: usize) -> &[ForeignFiles] {
    if foreign.iter().map(|it| it.files).sum::<usize>() < files { foreign } else { &[] }
}

/// `setup` as it is once `left_out` has been saved among its excludes.
pub fn without(setup: &Setup, left_out: &[ForeignFiles]) -> Setup {
    let path = save::settings_path(setup);
    let mut settings = setup.settings.clone().unwrap_or_default();
    settings.exclude.extend(left_out.iter().map(|it| save::literal_glob(&it.absolute, path.parent().unwrap_or(&path))));
    settings.path = Some(path);
    Setup { settings: Some(settings), ..setup.clone() }
}

/// Each with how many files it has. A `google` folder that holds most of a large project is that project's own.
fn vendored_folders(project: &Project, census: &Census) -> BTreeMap<PathBuf, usize> {
    let given: Vec<PathBuf> = project.setup.absolute_paths();
    let folders = |pick: fn(&Path) -> Option<&Path>| {
        let mut folders: BTreeMap<PathBuf, usize> = BTreeMap::new();
        for path in census.rewritable().map(|file| &project.targets[file.id.0].path) {
            if let Some(folder) = given.iter().find_map(|base| Some(base.join(pick(path.strip_prefix(base).ok()?)?))) {
                *folders.entry(folder).or_default() += 1;
            }
        }
        folders
    };
    let mut vendored = folders(foreign::vendor_folder);
    let has_most_files = |folder: &Path| {
        let inside = project.targets.iter().filter(|file| file.path.starts_with(folder)).count();
        folder.ends_with("google") && 2 * inside > project.targets.len() && inside > MOST_VENDORED_FROM_GOOGLE
    };
    let libraries: Vec<(PathBuf, usize)> = folders(foreign::library)
        .into_iter()
        .filter(|(library, files)| {
            *files < project.targets.len()
                && !library.ancestors().any(|it| vendored.contains_key(it) || has_most_files(it))
        })
        .collect();
    vendored.extend(libraries);
    vendored
}

pub fn foreign_files(project: &Project, census: &Census) -> Vec<ForeignFiles> {
    let vendored = vendored_folders(project, census);
    let generated = census.rewritable().filter(|file| file.is_generated).map(|file| &project.targets[file.id.0].path);
    let generated = generated.filter(|path| !path.ancestors().any(|folder| vendored.contains_key(folder)));
    let entry = |path: &PathBuf, reason: Reason, files: usize| ForeignFiles {
        path: paths::shown(path),
        reason,
        files,
        absolute: path.clone(),
    };
    let vendored_entries = vendored.iter().map(|(path, files)| entry(path, Reason::Vendored, *files));
    vendored_entries.chain(generated.map(|path| entry(path, Reason::Generated, 1))).collect()
}
