//! What would make the diff smaller if the user agreed to it: fewer languages, and fewer files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::census::{Census, CountedFile};
use super::trial::lines_added_by_upgrade;
use crate::disk::paths;
use crate::features::{Language, Languages};
use crate::finding::Finding;
use crate::project::{Project, Setup, foreign};
use crate::run::Workspace;
use crate::sources::Progress;
use crate::syntax::Edition;
use crate::words::words;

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

pub fn languages(
    workspace: &Workspace,
    census: &Census,
    target: Edition,
    added_lines: usize,
    progress: &dyn Progress,
) -> Result<LanguageProposal, Finding> {
    let setup = &workspace.project.setup;
    let mut proposal = LanguageProposal {
        is_named: setup.languages.0.is_some(),
        found: setup.languages.0.clone().unwrap_or_default(),
        hinted: BTreeSet::new(),
        added_lines,
        added_lines_if_named: added_lines,
    };
    if proposal.is_named {
        return Ok(proposal);
    }
    (proposal.found, proposal.hinted) = found_and_hinted(&workspace.project, census);
    if !proposal.found.is_empty() && added_lines > 0 {
        let named = Workspace::open(Setup { languages: Languages(Some(proposal.found.clone())), ..setup.clone() })?;
        proposal.added_lines_if_named = lines_added_by_upgrade(&named, target, progress);
    }
    Ok(proposal)
}

/// Beside the tools' languages, an option counts if half of the project's own files have it. A few may have it
/// only because they were copied from elsewhere.
fn found_and_hinted(project: &Project, census: &Census) -> (BTreeSet<Language>, BTreeSet<Language>) {
    let vendored = vendored_folders(project, census);
    let is_own =
        |file: &&CountedFile| !vendored.keys().any(|folder| project.targets[file.id.0].path.starts_with(folder));
    let own: Vec<&CountedFile> = census.rewritable().filter(is_own).collect();
    let mut found: BTreeSet<Language> = BTreeSet::new();
    let mut hints: BTreeMap<Language, usize> = BTreeMap::new();
    for file in &own {
        let toolset = &file.footprint.toolset;
        found.extend(toolset.likely_languages().into_iter().filter(|&language| toolset.shows(language)));
        file.hinted_languages.iter().for_each(|&language| *hints.entry(language).or_default() += 1);
    }
    let fewest = if found.is_empty() { 1 } else { own.len().div_ceil(2) };
    found.extend(hints.iter().filter(|(_, files)| **files >= fewest).map(|(language, _)| language));
    let hinted = hints.into_keys().filter(|language| !found.contains(language)).collect();
    (found, hinted)
}

/// Each with how many files it has. A `google` folder that holds most of a large project is that project's own.
fn vendored_folders(project: &Project, census: &Census) -> BTreeMap<PathBuf, usize> {
    let given: Vec<PathBuf> = project.setup.paths.iter().map(|path| paths::absolute(path)).collect();
    let folders = |pick: fn(&Path) -> Option<&Path>| {
        let mut folders: BTreeMap<PathBuf, usize> = BTreeMap::new();
        for path in census.rewritable().map(|file| &project.targets[file.id.0].path) {
            let folder = given.iter().find_map(|base| Some(base.join(pick(path.strip_prefix(base).ok()?)?)));
            folder.into_iter().for_each(|folder| *folders.entry(folder).or_default() += 1);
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
