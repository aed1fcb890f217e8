//! Finds the scripts and build files that may run generators, and says how their generator flags have changed.
//!
//! A *script* here is any manifest other than buf's own files: a Makefile, a workflow, a BUILD file and so on.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::snapshots::{BUF_FILES, Checkout, WorkingTree, has_name_in, repository_path};
use super::texts::OldAndNewTexts;
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::engine::words::pattern;
use crate::system::disk::{self, paths};
use crate::tools::inventory::{Inventory, ToolUse, UseReason};
use crate::tools::manifests::{self, Location, Manifest, RepositoryFiles, Role, Template, is_comment};
use crate::tools::table::ToolKind;
use crate::workspace::project::Project;

/// Reads both versions of the repository's scripts, and of the files that those name. `project` is the working tree's,
/// and `templates` are the paths of its buf templates, which are left out.
pub fn read_scripts(
    checkout: &Checkout,
    working: &WorkingTree,
    project: &Project,
    templates: &BTreeSet<PathBuf>,
) -> Result<OldAndNewTexts, Finding> {
    let is_script = |path: &PathBuf| {
        let is_template = Template::is_template_name(&path.file_name().unwrap_or_default().to_string_lossy());
        !is_template && !templates.contains(path) && !has_name_in(path, &BUF_FILES)
    };
    let schema_folders: FxHashSet<&Path> = project.targets.iter().flat_map(|it| it.folder().ancestors()).collect();
    let (mut current, mut suspects) = (BTreeSet::<PathBuf>::new(), BTreeSet::<PathBuf>::new());
    for inventory in project.toolsets().inventories.values() {
        let Some(top) = repository_path(checkout.snapshot.repository, &inventory.top) else { continue };
        let in_repository = |path: &PathBuf| Some(top.join(path.strip_prefix(&inventory.top).ok()?));
        current.extend(inventory.manifest_paths.iter().chain(included_files(inventory)).filter_map(in_repository));
        // A Go file that loses its `go:generate` line is no manifest any more, and the edit need not be staged.
        let may_have_generated = |path: &&PathBuf| {
            path.extension().is_some_and(|it| it == "go") && path.parent().is_some_and(|it| schema_folders.contains(it))
        };
        suspects.extend(inventory.other_files.iter().filter(may_have_generated).filter_map(in_repository));
    }
    current.retain(is_script);
    for (path, entry) in checkout.snapshot.stored.iter().filter(|(path, _)| !paths::is_schema(path)) {
        let is_present = || working.snapshot.stored.contains_key(path) || disk::exists(path);
        if working.staged.get(path) != Some(&entry.id) || !is_present() {
            suspects.insert(path.clone());
        }
    }
    suspects.retain(|path| is_script(path) && !current.contains(path));
    current.extend(former_manifests(checkout, &suspects)?);
    // A file that cannot be read shows no generator, and is no reason to fail the review of the schemas.
    current.retain(|path| working.read(path).is_ok());
    OldAndNewTexts::read(checkout, working, current)
}

/// Returns the files that have no reader but are named by a manifest that runs a tool, as by `source flags.env`.
fn included_files(inventory: &Inventory) -> Vec<&PathBuf> {
    let runs = inventory.mentions.iter().filter(|mention| mention.role == Role::Run);
    let scripts: BTreeSet<&Path> = runs.map(|mention| &*mention.at.path).collect();
    let scripts: Vec<Arc<Manifest>> = scripts.iter().filter_map(|it| inventory.repository().cached_file(it)).collect();
    let is_separator = |letter: char| !letter.is_alphanumeric() && !"._-".contains(letter);
    let words: FxHashSet<&str> = scripts.iter().flat_map(|script| script.text.split(is_separator)).collect();
    let is_named = |path: &&PathBuf| path.file_name().and_then(|it| it.to_str()).is_some_and(|it| words.contains(it));
    inventory.other_files.iter().filter(is_named).collect()
}

/// Returns those of `paths` that were manifests in the revision.
fn former_manifests(checkout: &Checkout, paths: &BTreeSet<PathBuf>) -> Result<Vec<PathBuf>, Finding> {
    if paths.is_empty() {
        return Ok(Vec::new());
    }
    let schemas: Vec<PathBuf> = checkout.snapshot.schemas.iter().cloned().collect();
    let repository = RepositoryFiles::new(&checkout.snapshot.repository.top, schemas);
    let mut existing: Vec<PathBuf> = Vec::new();
    for (path, text) in checkout.read_all(paths)? {
        repository.preload(Arc::new(Manifest::new(&path, String::from_utf8_lossy(&text).into_owned())));
        existing.push(path);
    }
    existing.retain(|path| manifests::read(path, &repository).is_some());
    Ok(existing)
}

/// The generators that scripts run on one schema. Each key names a generator with its options, as in
/// ``protoc-gen-go with `paths=import` ``, and its value is the line that runs it.
#[derive(Default)]
pub struct GeneratorRuns(BTreeMap<String, Location>);

impl GeneratorRuns {
    /// Finds the runs on the target `id` of `project`. A line that no reader understands counts as a run, by its text.
    pub fn of_target(project: &Project, id: FileId) -> Self {
        let is_run_by_script = |it: &&ToolUse| {
            let is_generator = it.tool.kind() == ToolKind::Generator || it.invocation.plugin.is_some();
            is_generator && it.reason == UseReason::Run && it.invocation.template.is_none()
        };
        let uses = project.toolset(id).tools.iter().filter(is_run_by_script);
        let mut runs = Self(uses.filter_map(|it| Some((describe_run(it), it.at.clone()?))).collect());
        let target = &project.targets[id.0];
        if let Some(inventory) = project.toolsets().inventory_of(target) {
            for (unread, _) in inventory.unread.iter().filter(|(_, scope)| scope.covers(&target.path)) {
                let Some(manifest) = inventory.repository().cached_file(&unread.at.path) else { continue };
                let line: &str = manifest.line(unread.at.line).trim();
                runs.0.insert(format!("`{line}`, which is not understood"), unread.at.clone());
            }
        }
        runs
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the description and the line of each run that `other` does not have.
    pub fn absent_from<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a String, &'a Location)> {
        self.0.iter().filter(|(description, _)| !other.0.contains_key(*description))
    }
}

/// Names the generator of `run` with its options. Those are sorted by name, so that their order counts only where an
/// option is repeated.
fn describe_run(run: &ToolUse) -> String {
    let mut options: Vec<&str> = run.invocation.each_option().filter(|option| !option.is_empty()).collect();
    options.sort_by_key(|option| option.split('=').next());
    options.dedup();
    let generator: &str = run.generator().map_or(run.tool.title(), |tool| &tool.name);
    if options.is_empty() { generator.to_owned() } else { format!("{generator} with `{}`", options.join(",")) }
}

/// How the generator runs in one script have changed. Each run is described by its generator and its options.
#[derive(Default)]
pub struct ScriptChange {
    pub added: BTreeSet<String>,
    pub removed: BTreeSet<String>,
    /// A line of the current script that has one of the `added` runs.
    pub line: Option<usize>,
}

impl ScriptChange {
    /// Returns a clause such as "it now runs A, and no longer runs B".
    pub fn describe(&self) -> String {
        let clause = |verb: &str, runs: &BTreeSet<String>| {
            (!runs.is_empty()).then(|| format!("{verb} {}", Vec::from_iter(runs.iter().cloned()).join(" and ")))
        };
        let clauses = [clause("now runs", &self.added), clause("no longer runs", &self.removed)];
        format!("it {}", clauses.into_iter().flatten().collect::<Vec<String>>().join(", and "))
    }
}

/// For each build system whose reader records no generator options: the endings of its files' names, and a pattern
/// whose first group is the text of some options.
const OPTION_SYNTAXES: [(&[&str], &str); 4] = [
    (&["BUILD", ".bazel", ".bzl"], r"\b(?:plugin_)?(?:options|opts)\s*=\s*(\[[^\]]*\])"),
    (&[".gradle", ".gradle.kts"], r#"\boption\s*\(?\s*['"]([^'"]*)['"]"#),
    (&["pom.xml"], r"<(?:pluginParameter|\w*[oO]ptions?)>([^<]*)<"),
    (&["proj", ".props", ".targets"], r#"\b(?:Grpc)?OutputOptions(?:\s*=\s*"|>)([^"<]*)"#),
];

/// Whether the text of generator options differs between the two versions of `path`, if that is a file of Bazel,
/// Gradle, Maven or MSBuild that mentions protobuf. Which generator and schemas such options belong to is not known.
pub fn has_changed_option_text(scripts: &OldAndNewTexts, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let syntax = OPTION_SYNTAXES.iter().find(|(endings, _)| endings.iter().any(|ending| name.ends_with(ending)));
    let Some(syntax) = syntax.map(|(_, source)| pattern(source)) else { return false };
    let [old, new] = [&scripts.old, &scripts.new].map(|texts| -> Vec<String> {
        let text = String::from_utf8_lossy(texts.get(path).map_or(&[], Vec::as_slice));
        if !text.to_lowercase().contains("proto") {
            return Vec::new();
        }
        let code: String = text.lines().filter(|line| !is_comment(line)).collect::<Vec<&str>>().join("\n");
        let values = syntax.captures_iter(&code).filter_map(|found| found.get(1));
        let words = values.flat_map(|it| it.as_str().split(|it: char| it.is_whitespace() || ",[]\"'".contains(it)));
        words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
    });
    old != new
}
