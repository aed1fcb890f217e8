//! The tools that a repository uses, each with its version, the line that shows it, and the schemas that it reads.
//!
//! [`Inventory::find`] hands every file of a repository to the readers in `manifests`, which return [`Mention`]s. `join`
//! turns the mentions into [`ToolUse`]s, with the help of `versions` and `scopes`.

mod bazel;
pub mod buildozer;
mod join;
mod scopes;
#[cfg(any(test, feature = "fuzzing"))]
pub mod testing;
mod tool_use;
mod versions;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

pub use bazel::Bazel;
pub use tool_use::{Origin, ToolUse};

use super::manifests::{
    self, Evidence, Headers, Location, Manifest, Mention, Repository, Role, Scope, Template, TemplateRun, Unread, buf,
};
use crate::system::disk::listing::{self, Listing};
use crate::system::disk::{self, SourceFile, paths};
use tool_use::UseIndex;

/// A line of the build that no reader understood, with the schemas that its unknown tools may read.
pub type ScopedUnread = (Unread, Scope);

/// Everything that the build files of one repository say about protobuf tools.
pub struct Inventory {
    /// The repository's root folder. A project that has this repository as a submodule is read as well.
    pub top: PathBuf,
    pub uses: Vec<ToolUse>,
    /// The lines of manifests that could not be read or understood.
    pub unread: Vec<ScopedUnread>,
    /// Every place that names a tool, before the places were joined into `uses`.
    pub mentions: Vec<Mention>,
    pub template_runs: Vec<TemplateRun>,
    pub manifest_paths: Vec<PathBuf>,
    /// The files that are neither schemas, manifests nor generated code, such as the project's own source files.
    #[deprecated(note = "other_files")]
    pub others: Vec<PathBuf>,
    use_index: UseIndex,
    bazel: Option<Bazel>,
    repository: Repository,
    unread_in_other_files: OnceLock<Vec<ScopedUnread>>,
}

impl Inventory {
    /// Reads the repository at the absolute path `top`, the projects that have it as a submodule, and the buf templates
    /// above it. Each manifest in `edited` is read in place of the file at its path.
    pub fn find(top: &Path, edited: &[Arc<Manifest>]) -> Self {
        let repositories: Vec<PathBuf> = std::iter::successors(Some(top.to_owned()), |it| superproject(it)).collect();
        let mut files: Vec<PathBuf> = templates_above(top);
        let mut unreadable_folders: Vec<Unread> = Vec::new();
        for Listing { files: listed, closed } in repositories.iter().map(|folder| listing::list(folder)) {
            files.extend(listed);
            for (path, cause) in closed {
                unreadable_folders.push(Unread::unreadable(Location { path: path.into(), line: 1 }, cause));
            }
        }
        let (schemas, files): (Vec<PathBuf>, Vec<PathBuf>) = files.into_iter().partition(|path| paths::is_schema(path));
        let repository = Repository::new(repositories.last().map_or(top, PathBuf::as_path), schemas);
        edited.iter().for_each(|manifest| repository.preload(Arc::clone(manifest)));
        Self::read(top, repository, files, unreadable_folders)
    }

    /// Reads `files`, which are all the files of `repository` except its schemas.
    fn read(top: &Path, repository: Repository, files: Vec<PathBuf>, unreadable_folders: Vec<Unread>) -> Self {
        let (read_files, mut other_files) = read_each(files, &repository);
        let mut facts = Evidence { unread: unreadable_folders, ..Evidence::default() };
        let mut manifest_paths: Vec<PathBuf> = Vec::new();
        for (path, facts_of_file) in read_files {
            let is_generated_code = facts_of_file.mentions.first().is_some_and(|it| it.role == Role::Header);
            if !is_generated_code {
                manifest_paths.push(path);
            }
            facts.add(facts_of_file);
        }
        let template_paths = read_templates_that_scripts_name(&mut facts, &repository);
        other_files.retain(|path| !template_paths.contains(path.as_path()));

        let uses = join::tool_uses(&facts, &repository);
        Self {
            top: top.to_owned(),
            use_index: UseIndex::new(&uses),
            bazel: Bazel::detect(top, &facts.bazel),
            unread: with_scopes(facts.unread, &repository),
            uses,
            mentions: facts.mentions,
            template_runs: facts.template_runs,
            manifest_paths,
            repository,
            others: other_files,
            unread_in_other_files: OnceLock::new(),
        }
    }

    pub fn repository(&self) -> &Repository {
        &self.repository
    }

    /// The text of each file in `manifest_paths`, skipping the files that cannot be read.
    pub fn manifests(&self) -> impl Iterator<Item = Arc<Manifest>> {
        self.manifest_paths.iter().filter_map(|path| self.repository.file(path))
    }

    /// The `buf generate` commands that run `template`.
    pub fn runs_of(&self, template: &Template) -> impl Iterator<Item = &TemplateRun> {
        let template_of = |run: &TemplateRun| self.repository.file_meant(run.at.folder(), &run.template);
        self.template_runs.iter().filter(move |run| template_of(run).is_some_and(|file| file.path == template.path))
    }

    /// Whether `folder` belongs to a project that has this repository as a submodule.
    #[deprecated(note = "is_in_superproject")]
    pub fn is_around(&self, folder: &Path) -> bool {
        self.repository.top != self.top && !folder.starts_with(&self.top)
    }

    /// The path by which manifests refer to `file`: its real path if a link from outside the repository led to it.
    pub fn path_of<'a>(&self, file: &'a SourceFile) -> &'a Path {
        let is_linked_from_outside = !file.path.starts_with(&self.top) && file.real.starts_with(&self.top);
        if is_linked_from_outside { &file.real } else { &file.path }
    }

    /// Indexes into `uses` of the tools that read `file`. Uses that name the file or a near folder come first.
    pub fn uses_of(&self, file: &SourceFile) -> Vec<usize> {
        let path = self.path_of(file);
        self.use_index.readers_of(path, path.starts_with(&self.top))
    }

    /// The lines in `other_files` that seem to compile schemas. The first call opens all of those files.
    pub fn unread_in_other_files(&self) -> &[ScopedUnread] {
        self.unread_in_other_files.get_or_init(|| {
            let found = self.others.par_iter().filter_map(|path| manifests::in_unread_file(path, &self.repository));
            with_scopes(found.collect(), &self.repository)
        })
    }

    /// The repository's Bazel project, or `None` if it is not built with Bazel.
    pub fn bazel(&self) -> Option<&Bazel> {
        self.bazel.as_ref()
    }
}

/// Returns the manifests and generated files with their facts, sorted by path, and then the files that no reader takes.
fn read_each(files: Vec<PathBuf>, repository: &Repository) -> (Vec<(PathBuf, Evidence)>, Vec<PathBuf>) {
    let headers = Headers::new(repository);
    let read_one = |path: PathBuf| {
        let generators = headers.read(&path);
        if !generators.is_empty() {
            return Either::Left((path, generators.into_iter().collect()));
        }
        match manifests::read(&path, repository) {
            Some(facts) => Either::Left((path, facts)),
            None => Either::Right(path),
        }
    };
    let (mut read_files, other_files): (Vec<(PathBuf, Evidence)>, _) = files.into_par_iter().partition_map(read_one);
    read_files.sort_unstable_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    (read_files, other_files)
}

/// Adds the buf templates that only a `buf generate --template` reveals. Returns the paths of all templates.
fn read_templates_that_scripts_name(facts: &mut Evidence, repository: &Repository) -> FxHashSet<Arc<Path>> {
    let mut known: FxHashSet<Arc<Path>> = facts.templates.iter().map(|it| Arc::clone(&it.path)).collect();
    for run in facts.template_runs.clone() {
        match repository.file_meant(run.at.folder(), &run.template) {
            Some(template) if known.insert(Arc::clone(&template.path)) => {
                facts.add(buf::read_template(&template, repository));
            }
            Some(_) => {}
            // A script may loop over folders that each have a buf.gen.yaml, and those are all read anyway.
            None if run.template.ends_with(Template::default_name()) && !known.is_empty() => {}
            None => facts.unread.push(Unread::not_understood(run.at)),
        }
    }
    known
}

/// Sorts the unread lines, drops repeats, and pairs each line with the schemas near its file.
fn with_scopes(mut unread: Vec<Unread>, repository: &Repository) -> Vec<ScopedUnread> {
    unread.sort();
    // Every Gradle script that uses a broken version catalog reports the same line.
    unread.dedup();
    let with_scope = |line: Unread| {
        let scope = repository.schemas.around(line.at.folder(), &[]);
        (line, scope)
    };
    unread.into_iter().map(with_scope).collect()
}

/// The root of the git repository whose .gitmodules lists the repository at `top`.
fn superproject(top: &Path) -> Option<PathBuf> {
    if !listing::is_repository(top) {
        return None;
    }
    let outer = top.ancestors().skip(1).find(|folder| listing::is_repository(folder))?;
    let own: String = paths::with_slashes(top.strip_prefix(outer).ok()?);
    let modules: String = disk::read_text(&outer.join(".gitmodules")).ok()?;
    let mut settings = modules.lines().filter_map(|line| line.split_once('='));
    settings.any(|(key, path)| key.trim() == "path" && path.trim().trim_matches('"') == own).then(|| outer.to_owned())
}

/// The buf templates in the folders above `top`, up to the root of the git repository.
fn templates_above(top: &Path) -> Vec<PathBuf> {
    let folders = top.ancestors().take_while(|folder| !listing::is_repository(folder)).filter_map(Path::parent);
    let in_folder = |folder: &Path| -> Vec<PathBuf> {
        disk::names_in(folder).filter(|name| Template::is_named_so(name)).map(|name| folder.join(name)).collect()
    };
    folders.flat_map(in_folder).collect()
}
