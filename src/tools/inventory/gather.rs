//! Listing a repository, and reading its manifests and the heads of its generated code.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::system::disk::listing::{self, Listing};
use crate::system::disk::{self, paths};
use crate::tools::manifests::{self, Evidence, Headers, Location, Manifest, Repository, Role, Template, Unread, buf};

/// A repository, and what could be made of its files.
pub struct Gathered {
    pub repository: Repository,
    pub evidence: Evidence,
    pub manifests: Vec<PathBuf>,
    /// The files that are neither schemas, manifests nor generated from a schema.
    pub others: Vec<PathBuf>,
}

/// Reads what is in and below `own`, the projects that have it as a submodule, and the templates above it. Each of
/// `edited` stands for the file at its path.
pub fn gather(own: &Path, edited: &[Arc<Manifest>]) -> Gathered {
    let tops: Vec<PathBuf> = std::iter::successors(Some(own.to_owned()), |it| superproject(it)).collect();
    let mut files: Vec<PathBuf> = templates_above(own);
    let mut unsearched: Vec<Unread> = Vec::new();
    for top in &tops {
        let Listing { files: listed, closed } = listing::list(top);
        files.extend(listed);
        unsearched.extend(
            closed.into_iter().map(|(path, cause)| Unread::unreadable(Location { path: path.into(), line: 1 }, cause)),
        );
    }
    let (schemas, files): (Vec<PathBuf>, Vec<PathBuf>) = files.into_iter().partition(|path| paths::is_schema(path));
    let repository = Repository::new(tops.last().map_or(own, PathBuf::as_path), schemas);
    edited.iter().for_each(|manifest| repository.preload(Arc::clone(manifest)));
    let mut gathered = read(repository, files);
    gathered.evidence.unread.extend(unsearched);
    gathered
}

/// Reads `files`, which are those of `repository` that are no schemas.
pub fn read(repository: Repository, files: Vec<PathBuf>) -> Gathered {
    let headers = Headers::new(&repository);
    let read_one = |path: PathBuf| {
        let generated = headers.read(&path);
        if !generated.is_empty() {
            return Either::Left((path, generated.into_iter().collect()));
        }
        match manifests::read(&path, &repository) {
            Some(evidence) => Either::Left((path, evidence)),
            None => Either::Right(path),
        }
    };
    let (mut read, mut others): (Vec<(PathBuf, Evidence)>, Vec<PathBuf>) =
        files.into_par_iter().partition_map(read_one);
    read.sort_unstable_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    let (mut evidence, mut manifests) = (Evidence::default(), Vec::<PathBuf>::new());
    for (path, own) in read {
        if own.mentions.first().is_none_or(|it| it.role != Role::Header) {
            manifests.push(path);
        }
        evidence.add(own);
    }

    let mut templates: FxHashSet<Arc<Path>> = evidence.templates.iter().map(|it| Arc::clone(&it.path)).collect();
    for run in evidence.template_runs.clone() {
        match repository.file_meant(run.at.folder(), &run.template) {
            Some(template) if templates.insert(Arc::clone(&template.path)) => {
                evidence.add(buf::read_template(&template, &repository));
            }
            Some(_) => {}
            // A script may go through the folders of templates that are read anyway.
            None if run.template.ends_with(Template::default_name()) && !templates.is_empty() => {}
            None => evidence.unread.push(Unread::not_understood(run.at)),
        }
    }
    others.retain(|path| !templates.contains(path.as_path()));
    Gathered { repository, evidence, manifests, others }
}

/// The repository that has the one at `top` as a submodule.
fn superproject(top: &Path) -> Option<PathBuf> {
    if !listing::is_repository(top) {
        return None;
    }
    let outer = top.ancestors().skip(1).find(|it| listing::is_repository(it))?;
    let own: String = paths::with_slashes(top.strip_prefix(outer).ok()?);
    let modules: String = disk::read_text(&outer.join(".gitmodules")).ok()?;
    let mut settings = modules.lines().filter_map(|line| line.split_once('='));
    settings.any(|(key, path)| key.trim() == "path" && path.trim().trim_matches('"') == own).then(|| outer.to_owned())
}

/// Those in the folders above `top`, as far up as its repository goes.
fn templates_above(top: &Path) -> Vec<PathBuf> {
    let folders = top.ancestors().take_while(|folder| !listing::is_repository(folder)).filter_map(Path::parent);
    let in_folder = |folder: &Path| -> Vec<PathBuf> {
        disk::names_in(folder).filter(|name| Template::is_named_so(name)).map(|name| folder.join(name)).collect()
    };
    folders.flat_map(in_folder).collect()
}
