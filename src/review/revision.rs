//! Pairs the schemas of a git revision with those of the working tree, by the names that git lists.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::snapshots::{Checkout, name_in};
use super::configuration::Configuration;
use super::listing::Names;
use super::pairing::{Lone, Pair, Pairing};
use super::working_tree::WorkingTree;
use super::{History, Trees, same_text};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::words::join;
use crate::system::disk::{self, SourceFile, paths};
use crate::system::external::git::{Repository, TreeEntry};
use crate::workspace::project::{Roots, Selection, Setup};
use crate::workspace::run::Workspace;

impl Trees {
    /// The paths of `flags` in a git revision, and in the working tree.
    pub fn against(revision: &str, flags: Setup) -> Result<Self, Finding> {
        let given: Vec<PathBuf> = flags.absolute_paths();
        let repository = repository_of(&given)?;
        let starts: Vec<Start> = given.iter().map(|path| Start::new(path, &repository)).collect::<Result<_, _>>()?;
        let checkout = Checkout::new(&repository, revision)?;
        let working = WorkingTree::new(&repository, &starts.iter().map(|it| it.name.as_path()).collect::<Vec<_>>())?;
        let mut schemas = find_schemas(&starts, &checkout, &working)?;
        if schemas.is_empty() && !given.iter().any(|path| disk::is_file(path)) {
            let message =
                format!("no .proto files in {}, now or in {revision}", join(given.iter().map(|it| paths::shown(it))));
            let remedy = "check the path; what git ignores and does not track is not compared";
            return Err(Diagnostic::error(Code::Usage, message, remedy).into());
        }
        schemas.retain(|_, schema| !schema.is_absent_and_unchanged(&checkout, &working));

        let listed = current_files(&schemas, &working)?;
        let after = Workspace::open(Setup { listed: Some(listed), ..flags.clone() })?;
        let before = Workspace::open(checkout.setup(&after.project.setup)?)?;
        let settings = after.project.setup.settings.clone().unwrap_or_default();
        let configuration = Configuration { checkout: &checkout, working: &working, flags: &flags, settings };
        let review = Review {
            checkout: &checkout,
            working: &working,
            before: &before,
            after: &after,
            old_selection: Selection::new(&flags.clone().under(configuration.earlier_settings()?))?,
            new_selection: Selection::new(&after.project.setup)?,
        };
        let pairing = review.pair(&schemas)?;
        let changes = configuration.changes(&before, &after, &pairing.pairs)?;
        Ok(Self { before, after, pairing, history: Some(History { changes, _scratch: checkout.scratch }) })
    }
}

fn repository_of(given: &[PathBuf]) -> Result<Repository, Finding> {
    let first = given.first().and_then(|path| path.ancestors().find(|folder| disk::is_folder(folder)));
    Ok(Repository::around(first.unwrap_or(paths::current()))?)
}

/// A path that was given.
struct Start {
    path: PathBuf,
    /// What the repository calls it.
    name: PathBuf,
}

impl Start {
    fn new(path: &Path, repository: &Repository) -> Result<Self, Finding> {
        let name = name_in(repository, path).ok_or_else(|| {
            let message = format!("this is outside the repository {}", paths::shown(&repository.top));
            let error = Diagnostic::error(Code::Usage, message, "verify each repository in a run of its own");
            Finding::in_file(paths::shown(path), error)
        })?;
        Ok(Self { path: path.to_owned(), name })
    }
}

/// A name that leads to a schema in the revision, in the working tree, or in both.
struct Schema<'a> {
    /// What the repository calls it.
    name: PathBuf,
    /// Those that it is found from.
    starts: Vec<&'a Start>,
    /// The file that it led to.
    old: Option<PathBuf>,
    /// The file that it leads to.
    new: Option<PathBuf>,
}

/// By the path that each is found by.
type Schemas<'a> = BTreeMap<PathBuf, Schema<'a>>;

impl Schema<'_> {
    /// Whether it counts from any of its starts, under the name `path`. `places` gives a start and the file as `roots` has them.
    fn is_selected(
        &self,
        path: &Path,
        selection: &Selection,
        roots: &Roots,
        places: impl Fn(&Start) -> [PathBuf; 2],
    ) -> Result<bool, Finding> {
        for start in self.starts.iter().filter(|start| !selection.excludes(&start.path).matches(path, false)) {
            let [start, file] = places(start);
            if !selection.buf_leaves_out(roots, &start, &file)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_absent_and_unchanged(&self, checkout: &Checkout, working: &WorkingTree) -> bool {
        let old = self.old.as_ref().and_then(|path| checkout.entries.get(path));
        let new = self.new.as_ref().and_then(|path| working.absent.get(path));
        old.zip(new).is_some_and(|(old, new)| old.id == new.id)
    }
}

fn find_schemas<'a>(starts: &'a [Start], checkout: &Checkout, working: &WorkingTree) -> Result<Schemas<'a>, Finding> {
    let mut schemas = Schemas::new();
    for start in starts {
        let mut old: Names = checkout.listing.names_below(&start.name, &working.listing);
        let mut new: Names = working.listing.names_below(&start.name, &checkout.listing);
        old.retain(|_, file| disk::is_file(&checkout.copy_of(file)));
        new.retain(|_, file| working.listing.schemas.contains(file) || disk::is_file(file));
        if old.is_empty()
            && new.is_empty()
            && !disk::exists(&start.path)
            && !disk::exists(&checkout.copy_of(&start.name))
        {
            let message = format!("this is neither in the working tree nor in {}", checkout.revision);
            let error = Diagnostic::error(Code::Usage, message, "check the path");
            return Err(Finding::in_file(paths::shown(&start.path), error));
        }
        for name in old.keys().chain(new.keys().filter(|name| !old.contains_key(*name))) {
            let below = name.components().skip(start.name.components().count());
            let (old, new) = (old.get(name).cloned(), new.get(name).cloned());
            let schema = Schema { name: name.clone(), starts: Vec::new(), old, new };
            schemas.entry(start.path.components().chain(below).collect()).or_insert(schema).starts.push(start);
        }
    }
    Ok(schemas)
}

/// The files of the working tree. One that is outside a sparse checkout is as the index has it.
fn current_files(schemas: &Schemas, working: &WorkingTree) -> Result<Vec<SourceFile>, Finding> {
    let current = schemas.iter().filter_map(|(path, schema)| Some((path, schema.new.as_ref()?)));
    let mut files: Vec<SourceFile> =
        current.map(|(path, file)| SourceFile::new(path.clone(), paths::real(file))).collect();
    let (absent, entries): (Vec<&mut SourceFile>, Vec<&TreeEntry>) =
        files.iter_mut().filter_map(|file| working.absent.get(&file.real).map(|entry| (file, entry))).unzip();
    for (file, text) in absent.into_iter().zip(working.repository.contents(&entries)?) {
        file.piped = Some(text.into());
    }
    Ok(files)
}

struct Review<'a> {
    checkout: &'a Checkout<'a>,
    working: &'a WorkingTree<'a>,
    before: &'a Workspace,
    after: &'a Workspace,
    /// By the settings of the revision.
    old_selection: Selection,
    new_selection: Selection,
}

impl Review<'_> {
    fn pair(&self, schemas: &Schemas) -> Result<Pairing, Finding> {
        let (project, mut pairing) = (&self.after.project, Pairing::default());
        for (id, target) in project.ids().zip(&project.targets) {
            let partner = schemas.get(&target.path).and_then(|schema| self.old_file(schema));
            if let Some(partner) = partner {
                self.before.sources.expect(partner);
            }
            pairing.add(partner, Lone { id, name: target.name.clone() });
        }
        for path in &self.checkout.listing.schemas {
            self.add_old(path, path);
        }

        // The other names are gone, left out, or further ways to a target.
        let targets: FxHashMap<&Path, FileId> =
            project.targets.iter().map(|it| it.real.as_path()).zip(project.ids()).collect();
        let named: FxHashSet<&Path> = project.targets.iter().map(|target| target.path.as_path()).collect();
        let paired: FxHashMap<FileId, FileId> = pairing.pairs.iter().map(|pair| (pair.after, pair.before)).collect();
        let still_there: FxHashSet<FileId> = paired.values().copied().collect();
        let (mut lost_names, mut new_names) = (Vec::<Lone>::new(), Vec::<Lone>::new());
        for (path, schema) in schemas.iter().filter(|(path, _)| !named.contains(path.as_path())) {
            let name = paths::shown(path);
            let target = match &schema.new {
                Some(file) if self.counts_now(path, schema)? => targets.get(paths::real(file).as_path()).copied(),
                _ => None,
            };
            match (self.old_file(schema), target) {
                (Some(before), Some(after)) if paired.get(&after) == Some(&before) => {}
                (Some(before), Some(after)) => {
                    pairing.relinked.push((name, Pair { before, after, renamed_from: None }))
                }
                (None, Some(id)) => new_names.push(Lone { id, name }),
                (Some(_), None) if !self.counted_then(path, schema)? => {}
                (Some(_), None) if schema.new.is_some() => {
                    if self.has_changed(schema)? {
                        pairing.left_out.push(name);
                    }
                }
                (Some(id), None) if still_there.contains(&id) => lost_names.push(Lone { id, name }),
                (Some(id), None) => pairing.deleted.push(Lone { id, name }),
                (None, None) => {}
            }
        }
        pairing.find_renames(&self.before.sources, &self.after.sources);
        pairing.deleted.extend(lost_names);
        pairing.added.extend(new_names);
        Ok(pairing)
    }

    fn old_file(&self, schema: &Schema) -> Option<FileId> {
        Some(self.add_old(&schema.name, schema.old.as_ref()?))
    }

    /// The id of the revision's `file`. It goes by the first `name` that it is added with.
    fn add_old(&self, name: &Path, file: &Path) -> FileId {
        let Checkout { repository, revision, .. } = self.checkout;
        let (path, copy) = (self.checkout.copy_of(name), self.checkout.copy_of(file));
        let real = if self.checkout.listing.schemas.contains(file) { copy } else { paths::real(&copy) };
        // Not every system lets the scratch folder have links.
        let path = if path == real || disk::is_file(&path) { path } else { real.clone() };
        let name = format!("{revision}:{}", paths::with_slashes(name.strip_prefix(&repository.top).unwrap_or(name)));
        self.before.sources.add(SourceFile { name, ..SourceFile::new(path, real) })
    }

    fn counts_now(&self, path: &Path, schema: &Schema) -> Result<bool, Finding> {
        let places = |start: &Start| [start.path.clone(), path.to_owned()];
        schema.is_selected(path, &self.new_selection, &self.after.project.roots, places)
    }

    fn counted_then(&self, path: &Path, schema: &Schema) -> Result<bool, Finding> {
        let places = |start: &Start| [&start.name, &schema.name].map(|name| self.checkout.copy_of(name));
        schema.is_selected(path, &self.old_selection, &self.before.project.roots, places)
    }

    fn has_changed(&self, schema: &Schema) -> Result<bool, Finding> {
        let old = schema.old.as_ref().map(|file| disk::read(&self.checkout.copy_of(file))).transpose()?;
        let new = self.working.text(&schema.name)?;
        Ok(!old.zip(new).is_some_and(|(old, new)| same_text(&old, &new)))
    }
}
