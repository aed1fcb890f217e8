//! Works out the files that an export must hold, without writing anything. Each schema goes through the engine as in a
//! downgrade, and is placed at the path by which it is imported.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::record::{OPTIONS_EXTENSION, is_exportable_name};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureQuery, Hazard, Languages};
use crate::engine::finding::Finding;
use crate::engine::passes::Migration;
use crate::engine::schema::{FileId, Imports, shipped_file};
use crate::engine::step::Step;
use crate::engine::words::{count, some_of};
use crate::system::disk::scratch::stays_below;
use crate::system::disk::{self, paths};
use crate::workspace::project::ExportConfig;
use crate::workspace::run::{Run, RunOptions, Workspace, run_steps};
use crate::workspace::sources::{Progress, Sources};

/// How many import paths are listed in the note about imports that an export needs but does not contain.
const MAX_NAMED_IMPORTS: usize = 5;

/// The command-line options that apply to every export of one `protolift export` command.
#[derive(Default)]
pub struct ExportOptions {
    /// The languages that are generated from the exported schemas, if the user named them with `--lang`.
    pub languages: Languages,
    /// The features whose behaviour may change in the exported schemas (`--accept`).
    pub accept: Vec<FeatureQuery>,
    /// The kinds of unsafe change, such as to the wire format, that the user has allowed with a flag.
    pub allowed: BTreeSet<Hazard>,
}

impl ExportOptions {
    /// Returns the downgrade step that turns schemas into the files of `export`. It may follow other steps in a run.
    pub fn downgrade_step(&self, export: &ExportConfig) -> Step {
        let languages = if self.languages.0.is_some() { self.languages.clone() } else { export.languages() };
        Step::Downgrade(Migration { accept: self.accept.clone(), ..Migration::copy(export.to, languages) })
    }
}

/// The source from which one exported file is made.
pub enum ExportSource {
    Schema(FileId),
    /// The `.options` file beside a schema. Without it, a generator would silently write other code.
    Options(PathBuf),
}

/// The files that one export must hold. Their texts are produced on demand, from the sources and the run's patches.
pub struct ExportContents<'a> {
    pub workspace: &'a Workspace,
    /// The result of downgrading the target schemas, with all findings about the exported files.
    pub run: Run,
    /// The source of each exported file, by the file's path in the export folder, such as `shop/order.proto`.
    pub(super) files: BTreeMap<String, ExportSource>,
}

impl<'a> ExportContents<'a> {
    pub fn new(
        workspace: &'a Workspace,
        export: &ExportConfig,
        options: &ExportOptions,
        progress: &dyn Progress,
    ) -> Self {
        let policy = RunOptions { allowed: options.allowed.clone(), ..RunOptions::default() };
        let run = run_steps(workspace, &[options.downgrade_step(export)], &policy, progress);
        let mut contents = Self { workspace, run, files: BTreeMap::new() };
        let (mut import_paths, external_imports) = scan_imports(workspace);
        add_missing_import_paths(workspace, &mut import_paths);
        for (id, names) in workspace.project.target_ids().zip(import_paths) {
            let options_file = workspace.project.targets[id.0].path.with_extension(OPTIONS_EXTENSION);
            let has_options_file = disk::exists(&options_file);
            for name in names {
                contents.add(name.clone(), ExportSource::Schema(id));
                if has_options_file {
                    let name = paths::with_slashes(&Path::new(&name).with_extension(OPTIONS_EXTENSION));
                    contents.add(name, ExportSource::Options(options_file.clone()));
                }
            }
        }
        contents.run.findings.extend(external_import_findings(&workspace.sources, export, &external_imports));
        contents
    }

    /// Returns the findings about the export as a whole, followed by the findings about each schema.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.run.findings.iter().chain(self.run.files.iter().flat_map(|file| &file.findings))
    }

    /// Adds a file to the export, or reports an error if `name` is not allowed or is taken by a different text.
    fn add(&mut self, name: String, source: ExportSource) {
        let error = match self.files.get(&name) {
            _ if !is_exportable_name(&name) => Diagnostic::error(
                Code::Usage,
                format!("its copy would be called {name:?}, which is not the plain path of a .proto file"),
                "rename it, correct its import root, or leave it out with `--exclude`",
            ),
            Some(other) if self.text(other).is_ok_and(|text| Ok(text) == self.text(&source)) => return,
            Some(other) => Diagnostic::error(
                Code::Usage,
                format!("this file and {} would both be copied to {name}", paths::display(self.path_of(other))),
                "name the import root with `-I`, or export each root to a folder of its own",
            ),
            None => {
                self.files.insert(name, source);
                return;
            }
        };
        self.run.findings.push(Finding::in_file(paths::display(self.path_of(&source)), error));
    }

    pub(super) fn path_of<'b>(&'b self, source: &'b ExportSource) -> &'b Path {
        match source {
            ExportSource::Schema(id) => &self.workspace.project.targets[id.0].path,
            ExportSource::Options(path) => path,
        }
    }

    /// Returns the text of the exported file that is made from `source`.
    pub(super) fn text(&self, source: &ExportSource) -> Result<Vec<u8>, Finding> {
        match source {
            ExportSource::Schema(id) => {
                Ok(self.run.files[id.0].patch.apply(&self.workspace.sources.original_text(*id)?))
            }
            ExportSource::Options(path) => disk::read(path),
        }
    }
}

/// The import paths that target schemas use but that are neither exported nor shipped with protoc, each with its
/// schema if one was found.
type ExternalImports = BTreeMap<String, Option<FileId>>;

/// Goes through the imports of the targets. Returns the paths by which each target is imported, indexed by `FileId`,
/// and the imports that are not targets.
fn scan_imports(Workspace { project, sources }: &Workspace) -> (Vec<BTreeSet<String>>, ExternalImports) {
    let mut import_paths: Vec<BTreeSet<String>> = vec![BTreeSet::new(); project.targets.len()];
    let mut external = ExternalImports::new();
    for file in project.target_ids().filter_map(|id| sources.interface(id).ok()) {
        for (path, _) in &file.imports {
            match sources.resolve_import(&file, path).ok() {
                Some(id) if project.is_target(id) && stays_below(Path::new(path)) => {
                    if !import_paths[id.0].contains(path) {
                        import_paths[id.0].insert(path.clone());
                    }
                }
                _ if shipped_file(path).is_some() => {}
                found => _ = external.insert(path.clone(), found),
            }
        }
    }
    (import_paths, external)
}

/// Adds an import path for each target that no other target imports, and for each symbolic link to a target. Where the
/// user named no import root, the path starts from a root that the paths in `import_paths` imply.
fn add_missing_import_paths(Workspace { project, sources }: &Workspace, import_paths: &mut [BTreeSet<String>]) {
    let imported = project.targets.iter().zip(&*import_paths);
    let implied_roots: FxHashSet<PathBuf> =
        imported.flat_map(|(file, names)| names.iter().filter_map(|name| root_of(&file.path, name))).collect();
    let ids: FxHashMap<&Path, FileId> =
        project.targets.iter().map(|file| &*file.canonical_path).zip(project.target_ids()).collect();
    let links = project.aliases.iter().filter_map(|link| Some((*ids.get(&*link.canonical_path)?, link)));
    let not_imported = project.target_ids().zip(&project.targets).filter(|(id, _)| import_paths[id.0].is_empty());
    for (id, file) in not_imported.chain(links).collect::<Vec<_>>() {
        let below_implied_root = || {
            let root = file.folder().ancestors().find(|folder| implied_roots.contains(*folder))?;
            Some(paths::with_slashes(file.path.strip_prefix(root).ok()?))
        };
        let inferred = if project.roots.must_infer(file.folder()) { below_implied_root() } else { None };
        let path = inferred.unwrap_or_else(|| project.roots.import_path(&file.path, &sources.package(id)));
        import_paths[id.0].insert(path);
    }
}

/// Returns the import root under which `file` has the path `import_path`: `/a` for `/a/b/c.proto` and `b/c.proto`.
fn root_of(file: &Path, import_path: &str) -> Option<PathBuf> {
    if !file.ends_with(import_path) {
        return None;
    }
    file.ancestors().nth(Path::new(import_path).components().count()).map(Path::to_owned)
}

/// Returns a warning for each external import whose syntax the tools that read `export` cannot take, and a note that
/// lists the external imports. Feature files are skipped, because the downgrade removes their imports.
fn external_import_findings(sources: &Sources, export: &ExportConfig, imports: &ExternalImports) -> Vec<Finding> {
    let (mut needed, mut findings) = (Vec::<&String>::new(), Vec::<Finding>::new());
    for (path, found) in imports {
        if found.is_some_and(|id| sources.interface(id).is_ok_and(|file| file.defines_features)) {
            continue;
        }
        needed.push(path);
        let edition = found.and_then(|id| sources.document(id)).map(|document| document.outline.edition);
        if let Some(edition) = edition.filter(|&edition| export.to.of(edition) != edition) {
            let message = format!("the copy imports {path}, which is in {} and is not exported", edition.title());
            let remedy = "export it too, by naming it as a path and not excluding it";
            findings.push(Diagnostic::warning(Code::MissingImport, message, remedy).into());
        }
    }
    if !needed.is_empty() {
        let (imports, named) = (count(needed.len(), "import"), some_of(&needed, MAX_NAMED_IMPORTS));
        let message = format!("besides protoc's own files, the copy needs {imports} from elsewhere: {named}");
        let remedy = "give the tools that read the copy those import roots too";
        findings.push(Diagnostic::note(Code::Assumed, message).with_remedy(remedy).into());
    }
    findings
}
