//! Finds what has changed since a git revision besides the schemas: buf templates, scripts, settings and submodules.
//!
//! Templates, scripts and settings decide which languages and options a schema's code is generated with, so the old
//! version of a schema has to be judged under the old configuration.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::pairing::FilePair;
use super::scripts::{GeneratorRuns, ScriptChange, has_changed_option_text, read_scripts};
use super::snapshots::{BUF_FILES, Checkout, Snapshot, WorkingTree, has_name_in, repository_path};
use super::texts::{FileTexts, OldAndNewTexts};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{GoApi, Languages};
use crate::engine::finding::Finding;
use crate::engine::passes::Codegen;
use crate::engine::schema::FileId;
use crate::system::disk::scratch::{ScratchDisposal, ScratchFolder};
use crate::system::disk::{SourceFile, WalkPurpose, paths, walk};
use crate::system::external::git::{GitEntryKind, GitRepository};
use crate::tools::manifests::{Location, Template};
use crate::workspace::project::settings::Settings;
use crate::workspace::project::{Project, Setup};
use crate::workspace::run::Workspace;

/// How the buf templates, scripts, settings and submodules have changed since a git revision.
#[derive(Default)]
pub struct ConfigurationChanges {
    /// A warning for each template, settings file or submodule that has changed, and each script whose flags have.
    pub warnings: Vec<Finding>,
    /// For each schema of the new tree, the code generation options that the templates, scripts and settings give it:
    /// first in the revision, then in the working tree. Empty if none of those files has changed.
    codegens: FxHashMap<FileId, [Codegen; 2]>,
}

impl ConfigurationChanges {
    /// Returns the code generation options for the old version of `file`: the `current` options, with the changes to
    /// the configuration undone. If the languages changed, the result has both the old and the current languages.
    pub fn old_codegen(&self, file: FileId, current: &Codegen) -> Codegen {
        let mut result = current.clone();
        let Some([old, new]) = self.codegens.get(&file) else { return result };
        if old.go_api != new.go_api {
            result.go_api = old.go_api;
        }
        if old.managed_java != new.managed_java {
            result.managed_java = old.managed_java;
        }
        if old.languages.0 != new.languages.0 {
            let both = old.languages.0.as_ref().zip(current.languages.0.as_ref());
            result.languages = Languages(both.map(|(old, current)| old | current));
        }
        result
    }
}

/// How one version of the buf templates, scripts and settings generates code from one schema.
struct SchemaEffect {
    codegen: Codegen,
    /// The Go API level of the likeliest script that runs protoc-gen-go on the schema, whatever the templates say.
    script_go_api: Option<GoApi>,
    /// The generators that scripts run on the schema, located in the scratch folder of the [`ConfigurationEffect`].
    runs: GeneratorRuns,
}

/// The effect of one version of the buf templates, scripts and settings on a list of schemas.
struct ConfigurationEffect {
    /// The effect on each schema, in the order given. `None` for a schema that buf leaves out.
    schemas: Vec<Option<SchemaEffect>>,
    /// The folder that this version of the files was read in. It stands for the top of the repository.
    scratch: ScratchFolder,
    /// The working-tree paths of the buf templates that cover at least one of the schemas.
    templates: BTreeSet<PathBuf>,
}

impl ConfigurationEffect {
    /// Corrects the Go API levels of a revision that had no template. Its scripts decide the level. If it ran no
    /// generator on these schemas at all, the levels of the working tree, which are in `current`, presumably held.
    fn infer_go_apis(&mut self, current: &Self) {
        let had_scripts: bool = self.schemas.iter().flatten().any(|schema| !schema.runs.is_empty());
        for (old, new) in self.schemas.iter_mut().zip(&current.schemas) {
            let (Some(old), Some(new)) = (old, new) else { continue };
            let fallback: GoApi = if had_scripts { old.codegen.go_api } else { new.codegen.go_api };
            old.codegen.go_api = old.script_go_api.unwrap_or(fallback);
        }
    }
}

/// Compares the buf templates, scripts, settings and submodules of a git revision with those of the working tree.
pub struct ConfigurationComparer<'a> {
    pub checkout: &'a Checkout<'a>,
    pub working: &'a WorkingTree<'a>,
    /// The command-line flags, without any settings applied.
    pub flags: &'a Setup,
    pub current_settings: Settings,
}

impl ConfigurationComparer<'_> {
    /// Returns the revision's settings, with their path translated from the scratch folder to the working tree.
    pub fn old_settings(&self) -> Result<Settings, Finding> {
        let old_paths: Vec<PathBuf> =
            self.flags.paths.iter().map(|path| self.checkout.scratch_path_of_argument(path)).collect();
        let found = Settings::find(&old_paths).unwrap_or_default();
        if let Some(path) = &found.path {
            return Ok(Settings { path: self.working_path(&self.checkout.scratch, path), ..found });
        }
        // The settings file may be ignored by git, or fail to load because the scratch folder lacks an import root.
        let is_unchanged = self.changed_settings_files(&[&self.current_settings])?.is_empty();
        Ok(if is_unchanged { self.current_settings.clone() } else { Settings::default() })
    }

    /// Finds the changed configuration files, and their effect on the code generated for each of `pairs`.
    pub fn compare(
        &self,
        before: &Workspace,
        after: &Workspace,
        pairs: &[FilePair],
    ) -> Result<ConfigurationChanges, Finding> {
        let mut warnings = self.submodule_warnings();
        let old_settings = self.old_settings()?;
        let changed_settings = self.changed_settings_files(&[&old_settings, &self.current_settings])?;

        let mut used_templates: BTreeSet<PathBuf> =
            template_paths(&after.project).into_iter().filter_map(|path| self.repository_path(path)).collect();
        // A template of the revision may be gone or unused by now, so only its name shows that it is a template.
        let is_template =
            |path: &&PathBuf| Template::is_template_name(&path.file_name().unwrap_or_default().to_string_lossy());
        let old_templates = self.checkout.snapshot.stored.keys().filter(is_template);
        let templates = self.read_both(used_templates.iter().chain(old_templates).cloned().collect())?;
        let changed_templates = templates.changed_paths();
        let scripts = read_scripts(self.checkout, self.working, &after.project, &used_templates)?;
        let changed_scripts = scripts.changed_paths();
        if changed_settings.is_empty() && changed_templates.is_empty() && changed_scripts.is_empty() {
            return Ok(ConfigurationChanges { warnings, ..ConfigurationChanges::default() });
        }

        let old_schema =
            |pair: &FilePair| self.working_path(&self.checkout.scratch, &before.sources.file(pair.before).path);
        let new_schema = |pair: &FilePair| self.repository_path(&after.project.targets[pair.after.0].path);
        for path in changed_scripts.iter().filter(|path| has_changed_option_text(&scripts, path)) {
            let remedy = "read its diff; options in this kind of file are not taken into account";
            warnings.push(self.warning(path, "this file's generator options have", remedy));
        }
        let had_templates: bool = !templates.old.is_empty();
        let mut texts = self.with_buf_files(templates)?;
        texts.extend(scripts);
        let old_settings = self.completed_from_current(old_settings);
        let is_go_api_named: bool = old_settings.go_api.is_some();
        let (old_schemas, new_schemas) =
            (pairs.iter().map(old_schema).collect(), pairs.iter().map(new_schema).collect());
        let mut old = self.effect_of(&self.checkout.snapshot, &texts.old, old_settings, old_schemas)?;
        let new = self.effect_of(&self.working.snapshot, &texts.new, self.current_settings.clone(), new_schemas)?;
        if !had_templates && !is_go_api_named {
            old.infer_go_apis(&new);
        }
        if !changed_scripts.is_empty() {
            warnings.extend(self.script_warnings(&old, &new));
        }
        used_templates.extend(old.templates);
        let pairs = pairs.iter().zip(old.schemas.into_iter().zip(new.schemas));
        let codegens =
            pairs.filter_map(|(pair, (old, new))| Some((pair.after, [old?.codegen, new?.codegen]))).collect();

        let remedy =
            "read its diff; only the languages, the Go API and managed Java options are taken from both versions";
        // A deleted template with an unusual name was read as a script.
        for path in (&changed_templates | &changed_scripts).intersection(&used_templates) {
            warnings.push(self.warning(path, "this template has", remedy));
        }
        let remedy = "read their diff; only the languages, the Go API and the excludes are taken from both versions";
        warnings.extend(changed_settings.iter().map(|path| self.warning(path, "these settings have", remedy)));
        Ok(ConfigurationChanges { warnings, codegens })
    }

    fn warning(&self, path: &Path, subject: &str, remedy: &str) -> Finding {
        let message = format!("{subject} changed since {}, which bears on the comparison", self.checkout.revision);
        Finding::in_file(paths::display(path), Diagnostic::warning(Code::Config, message, remedy))
    }

    /// Warns about each script that runs other generators on a compared schema than before, or with other options.
    fn script_warnings(&self, old: &ConfigurationEffect, new: &ConfigurationEffect) -> Vec<Finding> {
        let mut changes: BTreeMap<Option<PathBuf>, ScriptChange> = BTreeMap::new();
        for (before, after) in old.schemas.iter().zip(&new.schemas) {
            let (Some(before), Some(after)) = (before, after) else { continue };
            for (run, at) in before.runs.absent_from(&after.runs) {
                changes.entry(self.working_path(&old.scratch, &at.path)).or_default().removed.insert(run.clone());
            }
            for (run, at) in after.runs.absent_from(&before.runs) {
                let change = changes.entry(self.working_path(&new.scratch, &at.path)).or_default();
                change.added.insert(run.clone());
                change.line.get_or_insert(at.line);
            }
        }
        let warning = |(path, change): (Option<PathBuf>, ScriptChange)| {
            let (path, revision) = (paths::display(&path?), self.checkout.revision);
            let message = format!("this file's generator flags have changed since {revision}: {}", change.describe());
            let remedy = "read its diff; only the languages and the Go API are taken from both versions";
            let diagnostic = Diagnostic::warning(Code::Config, message, remedy);
            Some(match change.line {
                Some(line) => Finding::on_line(&path, line, diagnostic),
                None => Finding::in_file(path, diagnostic),
            })
        };
        changes.into_iter().filter_map(warning).collect()
    }

    /// Warns about each submodule that contains schemas and is at a different commit than in the revision.
    fn submodule_warnings(&self) -> Vec<Finding> {
        let head = |path: &Path| {
            GitRepository::containing(path)
                .ok()
                .filter(|repository| repository.top == path)?
                .resolve_commit("HEAD")
                .ok()
        };
        let submodules = self.checkout.snapshot.stored_of_kind(GitEntryKind::Submodule);
        let moved = submodules.filter(|(path, entry)| head(path).is_some_and(|head| head != entry.id));
        let with_schemas = moved.filter(|(path, _)| !walk(path, WalkPurpose::Importers).schemas.is_empty());
        let remedy = "both sides import its current files; compare those with `verify --against` inside it";
        with_schemas.map(|(path, _)| self.warning(path, "this submodule has", remedy)).collect()
    }

    /// Of the files that `settings` were read from, returns those that have changed since the revision.
    fn changed_settings_files(&self, settings: &[&Settings]) -> Result<BTreeSet<PathBuf>, Finding> {
        let files = settings.iter().filter_map(|settings| self.repository_path(settings.path.as_ref()?));
        Ok(self.read_both(files.collect())?.changed_paths())
    }

    fn repository_path(&self, path: &Path) -> Option<PathBuf> {
        repository_path(self.checkout.snapshot.repository, path)
    }

    /// Maps `path` in `scratch`, a folder that stands for the top of the repository, to its place in the working tree.
    fn working_path(&self, scratch: &ScratchFolder, path: &Path) -> Option<PathBuf> {
        Some(self.checkout.snapshot.repository.top.join(path.strip_prefix(scratch.root()).ok()?))
    }

    fn read_both(&self, paths: BTreeSet<PathBuf>) -> Result<OldAndNewTexts, Finding> {
        OldAndNewTexts::read(self.checkout, self.working, paths)
    }

    /// Adds to `templates` the files such as `buf.yaml`, which decide the schemas that a template covers. If the
    /// revision had no template at all, the current files are used for both sides.
    fn with_buf_files(&self, templates: OldAndNewTexts) -> Result<OldAndNewTexts, Finding> {
        let all_paths = self.checkout.snapshot.stored.keys().chain(&self.working.paths);
        let mut texts = self.read_both(all_paths.filter(|path| has_name_in(path, &BUF_FILES)).cloned().collect())?;
        texts.new.extend(templates.new);
        if templates.old.is_empty() {
            texts.old = texts.new.clone();
        } else {
            texts.old.extend(templates.old);
        }
        Ok(texts)
    }

    /// Fills in what the revision's settings left unset from the current settings, which presumably held already.
    fn completed_from_current(&self, old: Settings) -> Settings {
        let current = &self.current_settings;
        let tools = [current.tools.clone(), old.tools].concat();
        let languages = Languages(old.languages.0.or_else(|| current.languages.0.clone()));
        let go_api = old.go_api.or(current.go_api);
        Settings { languages, go_api, tools, ..current.clone() }
    }

    /// Finds the effect on `schemas` by opening a throwaway project with only the files `texts`, the `settings`, and an
    /// empty file for each schema of `snapshot`. A difference between two results is thus due to those inputs.
    fn effect_of(
        &self,
        snapshot: &Snapshot,
        texts: &FileTexts,
        settings: Settings,
        schemas: Vec<Option<PathBuf>>,
    ) -> Result<ConfigurationEffect, Finding> {
        let (top, scratch) = (&self.checkout.snapshot.repository.top, ScratchFolder::new(ScratchDisposal::Remove)?);
        let in_scratch = |path: &Path| scratch.root().join(path.strip_prefix(top).unwrap_or(path));
        scratch.make_folder(&scratch.root().join(".git"))?;
        texts.iter().try_for_each(|(path, text)| scratch.write(&in_scratch(path), text))?;
        let stubs: Vec<Option<PathBuf>> = schemas.iter().map(|path| path.as_deref().map(in_scratch)).collect();
        // A command whose own schemas were absent would be taken to read any schema.
        let all_stubs: BTreeSet<PathBuf> =
            snapshot.schemas.iter().map(|path| in_scratch(path)).chain(stubs.iter().flatten().cloned()).collect();
        all_stubs.iter().try_for_each(|path| scratch.write(path, b""))?;

        let listed = stubs.iter().flatten().map(|path| SourceFile::new(path.clone(), path.clone())).collect();
        let flags = Setup {
            paths: vec![scratch.root().to_owned()],
            import_roots: Vec::new(),
            excludes: Vec::new(),
            listed_files: Some(listed),
            ..self.flags.clone()
        };
        let settings = Settings { path: None, import_roots: Vec::new(), exclude: Vec::new(), ..settings };
        let project = Project::open(flags.merged_with(settings))?;
        let ids: FxHashMap<&PathBuf, FileId> =
            project.targets.iter().map(|it| &it.path).zip(project.target_ids()).collect();
        let effect = |stub: &Option<PathBuf>| Some(effect_on(&project, *ids.get(stub.as_ref()?)?));
        let templates = template_paths(&project).iter().filter_map(|path| self.working_path(&scratch, path)).collect();
        Ok(ConfigurationEffect { schemas: stubs.iter().map(effect).collect(), templates, scratch })
    }
}

/// Returns how `project` generates code from its target `id`.
fn effect_on(project: &Project, id: FileId) -> SchemaEffect {
    let toolset = project.toolset(id);
    let is_in_script = |at: &Location| toolset.templates.iter().all(|template| template.path != at.path);
    SchemaEffect {
        codegen: project.codegen(id),
        script_go_api: toolset.go_apis.iter().find(|(_, at)| is_in_script(at)).map(|&(level, _)| level),
        runs: GeneratorRuns::of_target(project, id),
    }
}

/// Returns the paths of the buf templates that cover any target of `project`.
fn template_paths(project: &Project) -> BTreeSet<&Path> {
    project.target_ids().flat_map(|id| &project.toolset(id).templates).map(|template| &*template.path).collect()
}
