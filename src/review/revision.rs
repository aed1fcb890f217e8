//! Pairs the schemas of a git revision with those of the working tree, by the paths that git lists.
//!
//! Symbolic links can give one schema several paths, and can change between the two states, so pairing goes by path
//! rather than by file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::configuration::ConfigurationComparer;
use super::pairing::{FilePair, NamedFile, Pairing};
use super::snapshots::{Checkout, ResolvedPaths, WorkingTree, repository_path};
use super::{TreePair, same_text};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::words::join;
use crate::system::disk::{self, SourceFile, paths};
use crate::system::external::git::{GitEntry, GitRepository};
use crate::workspace::project::{ImportRoots, Setup, TargetFilter};
use crate::workspace::run::Workspace;

impl TreePair {
    /// Opens the paths in `flags` twice, as they were in the git `revision` and as they are in the working tree, and
    /// pairs their schemas.
    pub fn against_revision(revision: &str, flags: Setup) -> Result<Self, Finding> {
        let given: Vec<PathBuf> = flags.absolute_paths();
        let repository = repository_of(&given)?;
        let arguments: Vec<PathArgument> =
            given.iter().map(|path| PathArgument::new(path, &repository)).collect::<Result<_, _>>()?;
        let checkout = Checkout::new(&repository, revision)?;
        let starts: Vec<&Path> = arguments.iter().map(|argument| argument.repository_path.as_path()).collect();
        let working = WorkingTree::new(&repository, &starts)?;
        let mut schemas = find_schema_paths(&arguments, &checkout, &working)?;
        if schemas.is_empty() && !given.iter().any(|path| disk::is_file(path)) {
            let message =
                format!("no .proto files in {}, now or in {revision}", join(given.iter().map(|it| paths::display(it))));
            let remedy = "check the path; what git ignores and does not track is not compared";
            return Err(Diagnostic::error(Code::Usage, message, remedy).into());
        }
        schemas.retain(|_, schema| !schema.is_sparse_and_unchanged(&checkout, &working));

        let listed = current_files(&schemas, &working)?;
        let after = Workspace::open(Setup { listed_files: Some(listed), ..flags.clone() })?;
        let before = Workspace::open(checkout.setup(&after.project.setup)?)?;
        let current_settings = after.project.setup.settings.clone().unwrap_or_default();
        let configuration =
            ConfigurationComparer { checkout: &checkout, working: &working, flags: &flags, current_settings };
        let pairer = RevisionPairer {
            checkout: &checkout,
            working: &working,
            before: &before,
            after: &after,
            old_selection: TargetFilter::new(&flags.clone().merged_with(configuration.old_settings()?))?,
            new_selection: TargetFilter::new(&after.project.setup)?,
        };
        let pairing = pairer.pair(&schemas)?;
        let configuration_changes = configuration.compare(&before, &after, &pairing.pairs)?;
        Ok(Self { before, after, pairing, configuration_changes, revision_folder: Some(checkout.scratch) })
    }
}

fn repository_of(given: &[PathBuf]) -> Result<GitRepository, Finding> {
    let first = given.first().and_then(|path| path.ancestors().find(|folder| disk::is_folder(folder)));
    Ok(GitRepository::containing(first.unwrap_or(paths::current_folder()))?)
}

/// A file or folder that the user named on the command line.
struct PathArgument {
    path: PathBuf,
    /// The argument's absolute path as git knows it, with the links that lead into the repository resolved.
    repository_path: PathBuf,
}

impl PathArgument {
    fn new(path: &Path, repository: &GitRepository) -> Result<Self, Finding> {
        let in_repository = repository_path(repository, path).ok_or_else(|| {
            let message = format!("this is outside the repository {}", paths::display(&repository.top));
            let error = Diagnostic::error(Code::Usage, message, "verify each repository in a run of its own");
            Finding::in_file(paths::display(path), error)
        })?;
        Ok(Self { path: path.to_owned(), repository_path: in_repository })
    }
}

/// A path that leads to a schema, perhaps through symbolic links, in the revision, the working tree or both.
struct SchemaPath<'a> {
    /// The schema's absolute path as git knows it. Links inside the repository are not resolved.
    repository_path: PathBuf,
    /// The command-line paths that this schema is at or below.
    arguments: Vec<&'a PathArgument>,
    /// The file that the path resolved to in the revision.
    old: Option<PathBuf>,
    /// The file that the path resolves to in the working tree.
    new: Option<PathBuf>,
}

/// Every path to a schema, keyed by its absolute path as reached from the command-line argument.
type SchemaPaths<'a> = BTreeMap<PathBuf, SchemaPath<'a>>;

impl SchemaPath<'_> {
    /// Whether the schema at `path` is selected through at least one command-line argument, and so is left out neither
    /// by the excludes nor by buf's configuration. `paths_in_workspace` gives the paths of the argument and of the
    /// schema in the workspace that `roots` belongs to.
    fn is_selected(
        &self,
        path: &Path,
        selection: &TargetFilter,
        roots: &ImportRoots,
        paths_in_workspace: impl Fn(&PathArgument) -> [PathBuf; 2],
    ) -> Result<bool, Finding> {
        let is_excluded_from = |argument: &PathArgument| selection.excludes_below(&argument.path).matches(path, false);
        for argument in self.arguments.iter().filter(|argument| !is_excluded_from(argument)) {
            let [argument, file] = paths_in_workspace(argument);
            if !selection.buf_leaves_out(roots, &argument, &file)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the schema is outside a sparse checkout, and git's index has the same blob for it as the revision.
    fn is_sparse_and_unchanged(&self, checkout: &Checkout, working: &WorkingTree) -> bool {
        let old = self.old.as_ref().and_then(|path| checkout.snapshot.stored.get(path));
        let new = self.new.as_ref().and_then(|path| working.snapshot.stored.get(path));
        old.zip(new).is_some_and(|(old, new)| old.id == new.id)
    }
}

/// Finds every path below `arguments` that leads to a schema in the revision or in the working tree. Fails for an
/// argument that exists in neither.
fn find_schema_paths<'a>(
    arguments: &'a [PathArgument],
    checkout: &Checkout,
    working: &WorkingTree,
) -> Result<SchemaPaths<'a>, Finding> {
    let mut schemas = SchemaPaths::new();
    for argument in arguments {
        let mut old: ResolvedPaths = checkout.snapshot.schemas_below(&argument.repository_path, &working.snapshot);
        let mut new: ResolvedPaths = working.snapshot.schemas_below(&argument.repository_path, &checkout.snapshot);
        old.retain(|_, file| disk::is_file(&checkout.scratch_path(file)));
        new.retain(|_, file| working.snapshot.schemas.contains(file) || disk::is_file(file));
        let exists = || disk::exists(&argument.path) || disk::exists(&checkout.scratch_path(&argument.repository_path));
        if old.is_empty() && new.is_empty() && !exists() {
            let message = format!("this is neither in the working tree nor in {}", checkout.revision);
            let error = Diagnostic::error(Code::Usage, message, "check the path");
            return Err(Finding::in_file(paths::display(&argument.path), error));
        }
        for name in old.keys().chain(new.keys().filter(|name| !old.contains_key(*name))) {
            let below = name.components().skip(argument.repository_path.components().count());
            let (old, new) = (old.get(name).cloned(), new.get(name).cloned());
            let schema = SchemaPath { repository_path: name.clone(), arguments: Vec::new(), old, new };
            schemas.entry(argument.path.components().chain(below).collect()).or_insert(schema).arguments.push(argument);
        }
    }
    Ok(schemas)
}

/// Lists the schemas of the working tree. A schema outside a sparse checkout gets its content from git's index.
fn current_files(schemas: &SchemaPaths, working: &WorkingTree) -> Result<Vec<SourceFile>, Finding> {
    let current = schemas.iter().filter_map(|(path, schema)| Some((path, schema.new.as_ref()?)));
    let mut files: Vec<SourceFile> =
        current.map(|(path, file)| SourceFile::new(path.clone(), paths::canonical(file))).collect();
    let (absent, entries): (Vec<&mut SourceFile>, Vec<&GitEntry>) = files
        .iter_mut()
        .filter_map(|file| working.snapshot.stored.get(&file.canonical_path).map(|entry| (file, entry)))
        .unzip();
    for (file, text) in absent.into_iter().zip(working.snapshot.repository.read_blobs(&entries)?) {
        file.in_memory_text = Some(text.into());
    }
    Ok(files)
}

/// Matches the schemas of a git revision with those of the working tree.
struct RevisionPairer<'a> {
    checkout: &'a Checkout<'a>,
    working: &'a WorkingTree<'a>,
    before: &'a Workspace,
    after: &'a Workspace,
    /// Decides which schemas were excluded under the revision's settings.
    old_selection: TargetFilter,
    new_selection: TargetFilter,
}

impl RevisionPairer<'_> {
    fn pair(&self, schemas: &SchemaPaths) -> Result<Pairing, Finding> {
        let (project, mut pairing) = (&self.after.project, Pairing::default());
        for (id, target) in project.target_ids().zip(&project.targets) {
            let old_file = schemas.get(&target.path).and_then(|schema| self.old_file_id(schema));
            if let Some(old_file) = old_file {
                self.before.sources.expect_open(old_file);
            }
            pairing.add(old_file, NamedFile { id, name: target.name.clone() });
        }
        for path in &self.checkout.snapshot.schemas {
            self.add_old_file(path, path);
        }

        self.pair_other_paths(schemas, &mut pairing)?;
        Ok(pairing)
    }

    /// Completes `pairing` with the schema paths that are not a target's own path. Each of those has been deleted or
    /// renamed, is excluded, or is a link to a target.
    fn pair_other_paths(&self, schemas: &SchemaPaths, pairing: &mut Pairing) -> Result<(), Finding> {
        let project = &self.after.project;
        let by_canonical_path: FxHashMap<&Path, FileId> =
            project.targets.iter().map(|it| it.canonical_path.as_path()).zip(project.target_ids()).collect();
        let target_paths: FxHashSet<&Path> = project.targets.iter().map(|target| target.path.as_path()).collect();
        let old_by_new: FxHashMap<FileId, FileId> =
            pairing.pairs.iter().map(|pair| (pair.after, pair.before)).collect();
        let paired_old_files: FxHashSet<FileId> = old_by_new.values().copied().collect();
        let (mut removed_links, mut added_links) = (Vec::<NamedFile>::new(), Vec::<NamedFile>::new());
        for (path, schema) in schemas.iter().filter(|(path, _)| !target_paths.contains(path.as_path())) {
            let name = paths::display(path);
            let target = match &schema.new {
                Some(file) if self.is_selected_now(path, schema)? => {
                    by_canonical_path.get(&*paths::canonical(file)).copied()
                }
                _ => None,
            };
            match (self.old_file_id(schema), target) {
                (Some(before), Some(after)) if old_by_new.get(&after) == Some(&before) => {}
                (Some(before), Some(after)) => {
                    pairing.relinked.push((name, FilePair { before, after, renamed_from: None }))
                }
                (None, Some(id)) => added_links.push(NamedFile { id, name }),
                (Some(_), None) if !self.was_selected(path, schema)? => {}
                (Some(_), None) if schema.new.is_some() => {
                    if self.has_changed(schema)? {
                        pairing.newly_excluded.push(name);
                    }
                }
                (Some(id), None) if paired_old_files.contains(&id) => removed_links.push(NamedFile { id, name }),
                (Some(id), None) => pairing.deleted.push(NamedFile { id, name }),
                (None, None) => {}
            }
        }
        // A link that came or went is no candidate for a rename, since its file has a pair already.
        pairing.find_renames(&self.before.sources, &self.after.sources);
        pairing.deleted.extend(removed_links);
        pairing.added.extend(added_links);
        Ok(())
    }

    fn old_file_id(&self, schema: &SchemaPath) -> Option<FileId> {
        Some(self.add_old_file(&schema.repository_path, schema.old.as_ref()?))
    }

    /// Adds the revision's `file` to the old workspace, and returns its id. The file is displayed as `REVISION:PATH`,
    /// with the `name` from the first call for that file.
    fn add_old_file(&self, name: &Path, file: &Path) -> FileId {
        let (revision, top) = (self.checkout.revision, &self.checkout.snapshot.repository.top);
        let (path, copy) = (self.checkout.scratch_path(name), self.checkout.scratch_path(file));
        let real = if self.checkout.snapshot.schemas.contains(file) { copy } else { paths::canonical(&copy) };
        // Where the scratch folder could not be given its links, only the resolved path exists.
        let path = if path == real || disk::is_file(&path) { path } else { real.clone() };
        let name = format!("{revision}:{}", paths::with_slashes(name.strip_prefix(top).unwrap_or(name)));
        self.before.sources.add(SourceFile { name, ..SourceFile::new(path, real) })
    }

    fn is_selected_now(&self, path: &Path, schema: &SchemaPath) -> Result<bool, Finding> {
        let paths_in_workspace = |argument: &PathArgument| [argument.path.clone(), path.to_owned()];
        schema.is_selected(path, &self.new_selection, &self.after.project.roots, paths_in_workspace)
    }

    fn was_selected(&self, path: &Path, schema: &SchemaPath) -> Result<bool, Finding> {
        let paths_in_workspace = |argument: &PathArgument| {
            [&argument.repository_path, &schema.repository_path].map(|name| self.checkout.scratch_path(name))
        };
        schema.is_selected(path, &self.old_selection, &self.before.project.roots, paths_in_workspace)
    }

    fn has_changed(&self, schema: &SchemaPath) -> Result<bool, Finding> {
        let old = schema.old.as_ref().map(|file| disk::read(&self.checkout.scratch_path(file))).transpose()?;
        let new = self.working.read(&schema.repository_path)?;
        Ok(!old.zip(new).is_some_and(|(old, new)| same_text(&old, &new)))
    }
}
