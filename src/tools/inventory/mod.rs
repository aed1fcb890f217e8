//! The tools that a repository uses, each with its version, the line that shows it, and the schemas that it reads.
//!
//! [`Inventory::find`] hands every file of a repository, apart from schemas, to the readers in `manifests`. Those
//! return [`Mention`]s, the lines that name a tool. `join` turns the mentions into [`ToolUse`]s, with the help of
//! `versions` and `scopes`.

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

use rustc_hash::FxHashSet;

pub use bazel::Bazel;
pub use tool_use::{ToolUse, UseReason};

use super::manifests::{
    self, BuildFacts, HeaderReader, Location, Manifest, Mention, RepositoryFiles, Role, Template, TemplateRun,
    ToolScope, UnreadLocation, buf,
};
use crate::engine::parallel::parallel_map;
use crate::system::disk::{self, RepositoryListing, SourceFile, paths};
use tool_use::UseIndex;

/// A place in the build that could not be read or understood, with the schemas that any tools used there may read.
pub type ScopedUnread = (UnreadLocation, ToolScope);

/// Everything that the build files of one repository say about protobuf tools.
pub struct Inventory {
    /// The repository's root folder. If the repository is a git submodule, the inventory also covers the build files of
    /// the projects around it, which are outside this folder.
    pub top: PathBuf,
    pub uses: Vec<ToolUse>,
    /// The folders and build files that could not be read, and the lines of build files that could not be understood.
    pub unread: Vec<ScopedUnread>,
    /// Every line that names a tool, as the readers found it, before those lines were joined into `uses`.
    pub mentions: Vec<Mention>,
    pub template_runs: Vec<TemplateRun>,
    pub manifest_paths: Vec<PathBuf>,
    /// The files that are neither schemas, known kinds of build file nor generated code, such as hand-written sources.
    pub other_files: Vec<PathBuf>,
    use_index: UseIndex,
    bazel: Option<Bazel>,
    repository: RepositoryFiles,
    unread_in_other_files: OnceLock<Vec<ScopedUnread>>,
}

impl Inventory {
    /// Reads the repository at the absolute path `top`, the projects that have it as a git submodule, and the buf
    /// templates in the folders above `top`. Each manifest in `edited` is read in place of the file at its path.
    pub fn find(top: &Path, edited: &[Arc<Manifest>]) -> Self {
        let repositories: Vec<PathBuf> = std::iter::successors(Some(top.to_owned()), |it| superproject(it)).collect();
        let mut files: Vec<PathBuf> = templates_above(top);
        let mut unreadable_folders: Vec<UnreadLocation> = Vec::new();
        for RepositoryListing { files: listed, unreadable_folders: closed } in
            repositories.iter().map(|folder| disk::list_repository(folder))
        {
            files.extend(listed);
            for (path, cause) in closed {
                unreadable_folders.push(UnreadLocation::unreadable(Location { path: path.into(), line: 1 }, cause));
            }
        }
        let (schemas, files): (Vec<PathBuf>, Vec<PathBuf>) = files.into_iter().partition(|path| paths::is_schema(path));
        let repository = RepositoryFiles::new(repositories.last().map_or(top, PathBuf::as_path), schemas);
        edited.iter().for_each(|manifest| repository.preload(Arc::clone(manifest)));
        Self::read(top, repository, files, unreadable_folders)
    }

    /// Builds the inventory from `files`, which are all the files of `repository` except its schemas.
    fn read(
        top: &Path,
        repository: RepositoryFiles,
        files: Vec<PathBuf>,
        unreadable_folders: Vec<UnreadLocation>,
    ) -> Self {
        let (read_files, mut other_files) = read_each(files, &repository);
        let mut facts = BuildFacts { unread: unreadable_folders, ..BuildFacts::default() };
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
            other_files,
            unread_in_other_files: OnceLock::new(),
        }
    }

    pub fn repository(&self) -> &RepositoryFiles {
        &self.repository
    }

    /// The path and text of each build file in `manifest_paths`, except those that cannot be read or that are outside
    /// the repository and the projects around it.
    pub fn manifests(&self) -> impl Iterator<Item = Arc<Manifest>> {
        self.manifest_paths.iter().filter_map(|path| self.repository.cached_file(path))
    }

    /// The `buf generate` commands that run `template`.
    pub fn runs_of(&self, template: &Template) -> impl Iterator<Item = &TemplateRun> {
        let template_of = |run: &TemplateRun| self.repository.resolve_file(run.at.folder(), &run.template);
        self.template_runs.iter().filter(move |run| template_of(run).is_some_and(|file| file.path == template.path))
    }

    /// Whether this repository is a git submodule and `folder` is outside it, and so belongs to a project around it.
    pub fn is_in_superproject(&self, folder: &Path) -> bool {
        self.repository.root != self.top && !folder.starts_with(&self.top)
    }

    /// The path by which build files refer to `file`. That is its canonical path if the file is in the repository but
    /// was reached through a symbolic link from outside, and otherwise the path by which it was found.
    pub fn path_of<'a>(&self, file: &'a SourceFile) -> &'a Path {
        let is_linked_from_outside = !file.path.starts_with(&self.top) && file.canonical_path.starts_with(&self.top);
        if is_linked_from_outside { &file.canonical_path } else { &file.path }
    }

    /// Indexes into `uses` of the tool uses that may read `file`. Uses whose inputs name the file come first, then
    /// those that name a folder around it, nearest first, and last those that may read any schema.
    pub fn uses_of(&self, file: &SourceFile) -> Vec<usize> {
        let path = self.path_of(file);
        self.use_index.readers_of(path, path.starts_with(&self.top))
    }

    /// For each of `other_files` (the files of a kind that protolift does not parse), the first line that seems to
    /// compile schemas, if there is one. The first call searches those files, and later calls reuse the result.
    pub fn unread_in_other_files(&self) -> &[ScopedUnread] {
        self.unread_in_other_files.get_or_init(|| {
            let found =
                parallel_map(&self.other_files, |path| manifests::scan_unrecognized_file(path, &self.repository));
            with_scopes(found.into_iter().flatten().collect(), &self.repository)
        })
    }

    /// The repository's Bazel project, or `None` if nothing shows that Bazel builds the repository or its schemas.
    pub fn bazel(&self) -> Option<&Bazel> {
        self.bazel.as_ref()
    }
}

/// Reads `files` in parallel. Returns the build files and generated files, sorted by path and each with what was found
/// in it, and then the remaining files, whose kind no reader knows.
fn read_each(files: Vec<PathBuf>, repository: &RepositoryFiles) -> (Vec<(PathBuf, BuildFacts)>, Vec<PathBuf>) {
    let headers = HeaderReader::new(repository);
    let read_one = |path: &PathBuf| {
        let generators = headers.read(path);
        if generators.is_empty() { manifests::read(path, repository) } else { Some(generators.into_iter().collect()) }
    };
    let results: Vec<Option<BuildFacts>> = parallel_map(&files, read_one);
    let (mut read_files, mut other_files) = (Vec::<(PathBuf, BuildFacts)>::new(), Vec::<PathBuf>::new());
    for (path, facts) in files.into_iter().zip(results) {
        match facts {
            Some(facts) => read_files.push((path, facts)),
            None => other_files.push(path),
        }
    }
    read_files.sort_unstable_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    (read_files, other_files)
}

/// Reads into `facts` the buf templates that are known only because a `buf generate --template` names them, and records
/// a command whose template cannot be found as not understood. Returns the paths of all known templates.
fn read_templates_that_scripts_name(facts: &mut BuildFacts, repository: &RepositoryFiles) -> FxHashSet<Arc<Path>> {
    let mut known: FxHashSet<Arc<Path>> = facts.templates.iter().map(|it| Arc::clone(&it.path)).collect();
    for run in facts.template_runs.clone() {
        match repository.resolve_file(run.at.folder(), &run.template) {
            Some(template) if known.insert(Arc::clone(&template.path)) => {
                facts.add(buf::read_template(&template, repository));
            }
            Some(_) => {}
            // A script may loop over folders that each have a buf.gen.yaml. Files of that name are all read anyway.
            None if run.template.ends_with(Template::default_name()) && !known.is_empty() => {}
            None => facts.unread.push(UnreadLocation::not_understood(run.at)),
        }
    }
    known
}

/// Sorts the places that could not be read or understood, drops repeats, and pairs each place with the schemas that a
/// build file in its folder is assumed to cover.
fn with_scopes(mut unread: Vec<UnreadLocation>, repository: &RepositoryFiles) -> Vec<ScopedUnread> {
    unread.sort();
    // Every Gradle script that uses a broken version catalog reports the same line.
    unread.dedup();
    let with_scope = |line: UnreadLocation| {
        let scope = repository.schemas.scope_of_manifest(line.at.folder(), &[]);
        (line, scope)
    };
    unread.into_iter().map(with_scope).collect()
}

/// The root of the nearest git repository around `top`, if its .gitmodules lists `top` as a submodule. `None` also if
/// `top` is not itself the root of a git repository.
fn superproject(top: &Path) -> Option<PathBuf> {
    if !disk::is_repository_top(top) {
        return None;
    }
    let outer = disk::repository_top(top.parent()?)?;
    let own: String = paths::with_slashes(top.strip_prefix(outer).ok()?);
    let modules: String = disk::read_text(&outer.join(".gitmodules")).ok()?;
    let mut settings = modules.lines().filter_map(|line| line.split_once('='));
    settings.any(|(key, path)| key.trim() == "path" && path.trim().trim_matches('"') == own).then(|| outer.to_owned())
}

/// The buf templates in the ancestor folders of `top`, up to the root of the git repository, or outside git up to the
/// root of the file system. Empty if `top` is the root of a git repository.
fn templates_above(top: &Path) -> Vec<PathBuf> {
    let folders = top.ancestors().take_while(|folder| !disk::is_repository_top(folder)).filter_map(Path::parent);
    let in_folder = |folder: &Path| -> Vec<PathBuf> {
        disk::names_in(folder).filter(|name| Template::is_template_name(name)).map(|name| folder.join(name)).collect()
    };
    folders.flat_map(in_folder).collect()
}
