//! What has changed since a revision in the templates, the settings and the submodules, on which a comparison rests.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::snapshots::{BUF_FILES, Checkout, is_named, name_in};
use super::pairing::Pair;
use super::same_text;
use super::working_tree::WorkingTree;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::passes::Codegen;
use crate::engine::schema::FileId;
use crate::system::disk::scratch::{Disposal, Scratch};
use crate::system::disk::{Purpose, SourceFile, paths, walk};
use crate::system::external::git::{EntryKind, Repository};
use crate::tools::manifests::Template;
use crate::workspace::project::settings::Settings;
use crate::workspace::project::{Project, Setup};
use crate::workspace::run::Workspace;

#[derive(Default)]
pub struct Changes {
    /// One for each thing that has changed.
    pub warnings: Vec<Finding>,
    /// By the new file, what the templates and the settings alone said of its code in the revision, and say now.
    codegens: FxHashMap<FileId, [Codegen; 2]>,
}

impl Changes {
    /// What was generated from the old version of `file`, given all that is known `now`.
    /// A language counts if either version has it.
    pub fn earlier(&self, file: FileId, now: &Codegen) -> Codegen {
        let mut earlier = now.clone();
        let Some([old, new]) = self.codegens.get(&file) else { return earlier };
        if old.go_api != new.go_api {
            earlier.go_api = old.go_api;
        }
        if old.managed_java != new.managed_java {
            earlier.managed_java = old.managed_java;
        }
        if old.languages.0 != new.languages.0 {
            let both = old.languages.0.as_ref().zip(now.languages.0.as_ref());
            earlier.languages = Languages(both.map(|(old, now)| old | now));
        }
        earlier
    }
}

/// The content of some files, by their paths in the working tree.
type Texts = BTreeMap<PathBuf, Vec<u8>>;

pub struct Configuration<'a> {
    pub checkout: &'a Checkout<'a>,
    pub working: &'a WorkingTree<'a>,
    /// Without the settings.
    pub flags: &'a Setup,
    /// Those of the working tree.
    pub settings: Settings,
}

impl Configuration<'_> {
    /// The settings of the revision, as if they were in the working tree.
    pub fn earlier_settings(&self) -> Result<Settings, Finding> {
        let old_paths: Vec<PathBuf> = self.flags.paths.iter().map(|path| self.checkout.old_path(path)).collect();
        let found = Settings::find(&old_paths).unwrap_or_default();
        if let Some(copy) = &found.path {
            return Ok(Settings { path: self.old_name(copy), ..found });
        }
        // git may ignore them, or they may name an import root that the scratch folder lacks.
        let current = self.read(self.settings.path.iter().filter_map(|path| self.name(path)).collect())?;
        Ok(if changed(&current).is_empty() { self.settings.clone() } else { Settings::default() })
    }

    pub fn changes(&self, before: &Workspace, after: &Workspace, pairs: &[Pair]) -> Result<Changes, Finding> {
        let mut changes = Changes { warnings: self.moved_submodules(), ..Changes::default() };
        let earlier = self.earlier_settings()?;
        let settings_files = earlier.path.iter().chain(&self.settings.path).filter_map(|path| self.name(path));
        let changed_settings = changed(&self.read(settings_files.collect())?);

        let in_use = after.project.ids().flat_map(|id| &after.project.toolset(id).templates).map(|it| &*it.path);
        let mut in_use: BTreeSet<PathBuf> =
            in_use.collect::<BTreeSet<&Path>>().into_iter().filter_map(|path| self.name(path)).collect();
        let former = self.checkout.entries.keys().filter(|path| is_named_like_template(path));
        let templates = self.read(in_use.iter().chain(former).cloned().collect())?;
        let changed_templates = changed(&templates);
        if changed_settings.is_empty() && changed_templates.is_empty() {
            return Ok(changes);
        }

        let old_files = pairs.iter().map(|pair| self.old_name(&before.sources.file(pair.before).path));
        let new_files = pairs.iter().map(|pair| self.name(&after.project.targets[pair.after.0].path));
        let [old_texts, new_texts] = self.with_buf_files(templates)?;
        let old = self.probe(&old_texts, self.completed(earlier), old_files.collect())?;
        let new = self.probe(&new_texts, self.settings.clone(), new_files.collect())?;
        in_use.extend(old.templates);
        let pairs = pairs.iter().zip(old.codegens.into_iter().zip(new.codegens));
        changes.codegens = pairs.filter_map(|(pair, (old, new))| Some((pair.after, [old?, new?]))).collect();

        let remedy =
            "read its diff; only the languages, the Go API and managed Java options are taken from both versions";
        for path in changed_templates.intersection(&in_use) {
            changes.warnings.push(self.warning(path, "this template has", remedy));
        }
        let remedy = "read their diff; only the languages, the Go API and the excludes are taken from both versions";
        changes.warnings.extend(changed_settings.iter().map(|path| self.warning(path, "these settings have", remedy)));
        Ok(changes)
    }

    fn warning(&self, path: &Path, subject: &str, remedy: &str) -> Finding {
        let message = format!("{subject} changed since {}, which bears on the comparison", self.checkout.revision);
        Finding::in_file(paths::shown(path), Diagnostic::warning(Code::Config, message, remedy))
    }

    /// The submodules with schemas that are not at the commit that the revision has.
    fn moved_submodules(&self) -> Vec<Finding> {
        let head = |path: &Path| Repository::around(path).ok().filter(|it| it.top == path)?.commit("HEAD").ok();
        let submodules = self.checkout.of_kind(EntryKind::Submodule);
        let moved = submodules.filter(|(path, entry)| head(path).is_some_and(|head| head != entry.id));
        let with_schemas = moved.filter(|(path, _)| !walk(path, Purpose::Importers).protos.is_empty());
        let remedy = "both sides import its current files; compare those with `verify --against` inside it";
        with_schemas.map(|(path, _)| self.warning(path, "this submodule has", remedy)).collect()
    }

    fn name(&self, path: &Path) -> Option<PathBuf> {
        name_in(self.checkout.repository, path)
    }

    fn old_name(&self, copy: &Path) -> Option<PathBuf> {
        Some(self.checkout.repository.top.join(copy.strip_prefix(self.checkout.scratch.root()).ok()?))
    }

    /// The files among `paths` in the revision, and in the working tree. One that git ignores is the same in both.
    fn read(&self, paths: BTreeSet<PathBuf>) -> Result<[Texts; 2], Finding> {
        let [mut old, mut new] = [Texts::new(), Texts::new()];
        for path in paths {
            let (was, is) = (self.checkout.text(&path)?, self.working.text(&path)?);
            let is_listed = self.working.listing.resolve(&path).is_some_and(|it| self.working.paths.contains(&it));
            let was = if is_listed { was } else { was.or_else(|| is.clone()) };
            old.extend(was.map(|text| (path.clone(), text)));
            new.extend(is.map(|text| (path, text)));
        }
        Ok([old, new])
    }

    /// Adds what says which files a template covers. A project's first templates hold for the revision too.
    fn with_buf_files(&self, [old, new]: [Texts; 2]) -> Result<[Texts; 2], Finding> {
        let all = self.checkout.entries.keys().chain(&self.working.paths);
        let [mut old_texts, mut new_texts] = self.read(all.filter(|it| is_named(it, &BUF_FILES)).cloned().collect())?;
        new_texts.extend(new);
        if old.is_empty() {
            return Ok([new_texts.clone(), new_texts]);
        }
        old_texts.extend(old);
        Ok([old_texts, new_texts])
    }

    /// The revision's settings. What they left open was presumably already as the current ones say.
    fn completed(&self, old: Settings) -> Settings {
        let current = &self.settings;
        let tools = [current.tools.clone(), old.tools].concat();
        let (languages, go_api) = (old.languages.or_else(|| current.languages.clone()), old.go_api.or(current.go_api));
        Settings { languages, go_api, tools, ..current.clone() }
    }

    /// Reads a project that has nothing but `texts`, `settings` and empty `schemas`. The other manifests are in
    /// neither version's probe, so what differs between two probes is due to these.
    fn probe(&self, texts: &Texts, settings: Settings, schemas: Vec<Option<PathBuf>>) -> Result<Probe, Finding> {
        let (top, scratch) = (&self.checkout.repository.top, Scratch::new(Disposal::Remove)?);
        let copy_of = |path: &Path| scratch.root().join(path.strip_prefix(top).unwrap_or(path));
        scratch.make_folder(&scratch.root().join(".git"))?;
        texts.iter().try_for_each(|(path, text)| scratch.write(&copy_of(path), text))?;
        let copies: Vec<Option<PathBuf>> = schemas.iter().map(|path| path.as_deref().map(copy_of)).collect();
        copies.iter().flatten().try_for_each(|path| scratch.write(path, b""))?;

        let listed = copies.iter().flatten().map(|path| SourceFile::new(path.clone(), path.clone())).collect();
        let flags = Setup {
            paths: vec![scratch.root().to_owned()],
            import_roots: Vec::new(),
            excludes: Vec::new(),
            listed: Some(listed),
            ..self.flags.clone()
        };
        let settings = Settings { path: None, import_roots: Vec::new(), exclude: Vec::new(), ..settings };
        let project = Project::open(flags.under(settings))?;
        let ids: FxHashMap<&PathBuf, FileId> = project.targets.iter().map(|it| &it.path).zip(project.ids()).collect();
        let codegen = |copy: &Option<PathBuf>| Some(project.codegen(*ids.get(copy.as_ref()?)?));
        let templates = project.ids().flat_map(|id| &project.toolset(id).templates).map(|it| &*it.path);
        Ok(Probe {
            codegens: copies.iter().map(codegen).collect(),
            templates: templates.filter_map(|copy| Some(top.join(copy.strip_prefix(scratch.root()).ok()?))).collect(),
        })
    }
}

struct Probe {
    /// For each schema, unless buf leaves it out.
    codegens: Vec<Option<Codegen>>,
    /// Those that cover any of the schemas.
    templates: BTreeSet<PathBuf>,
}

/// For a file that may no longer be there to be recognised by its use.
fn is_named_like_template(path: &Path) -> bool {
    Template::is_named_so(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// The files that only one version has, or that have another content in each.
fn changed([old, new]: &[Texts; 2]) -> BTreeSet<PathBuf> {
    let is_same = |path: &PathBuf| old.get(path).zip(new.get(path)).is_some_and(|(old, new)| same_text(old, new));
    old.keys().chain(new.keys()).filter(|path| !is_same(path)).cloned().collect()
}
