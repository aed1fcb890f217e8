//! Listing a repository and reading its manifests.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::disk::{self, listing};
use crate::project::manifests::{self, Evidence, Repository, buf};

/// All the evidence in and below `top`, with the templates that are above it or that a script names.
pub fn gather(top: &Path) -> (Repository, Evidence) {
    let is_schema = |path: &Path| path.extension().is_some_and(|it| it == "proto");
    let listed = listing::list(top, |path| is_schema(path) || manifests::is_manifest(path));
    let (schemas, mut files): (Vec<PathBuf>, Vec<PathBuf>) = listed.into_iter().partition(|path| is_schema(path));
    let repository = Repository::around(top, schemas);
    files.extend(templates_above(top));
    let read: Vec<Evidence> = files.par_iter().map(|path| manifests::read(path, &repository)).collect();
    let mut evidence = read.into_iter().fold(Evidence::default(), Evidence::merge);
    for run in evidence.template_runs.clone() {
        let Some(template) = repository.file_meant(run.at.folder(), &run.template) else { continue };
        if evidence.templates.iter().all(|known| known.path != template.path) {
            evidence.add(manifests::read_template(&template.path, &repository));
        }
    }
    // Every build script that uses a broken catalog says so.
    evidence.notes.sort_by(|a, b| a.path.cmp(&b.path));
    evidence.notes.dedup();
    (repository, evidence)
}

/// Those in the folders above `top`, as far up as its repository goes.
fn templates_above(top: &Path) -> Vec<PathBuf> {
    let folders = top.ancestors().take_while(|folder| !listing::is_repository(folder)).filter_map(Path::parent);
    let in_folder = |folder: &Path| {
        let mut names: Vec<String> = disk::names_in(folder).filter(|name| buf::has_template_name(name)).collect();
        names.sort();
        names.into_iter().map(|name| folder.join(name)).collect::<Vec<PathBuf>>()
    };
    folders.flat_map(in_folder).collect()
}
