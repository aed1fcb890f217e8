//! Chores: what the user has left to do once the schemas are rewritten, such as regenerating checked-in code.

mod code_search;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::assessment::{AssessedSchema, BuildAction, changed_schemas};
use crate::engine::constructs::Construct;
use crate::engine::features::Language;
use crate::engine::schema::FileId;
use crate::engine::words::{Word, words};
use crate::system::disk;
use crate::tools::inventory::{Inventory, ToolUse, UseReason};
use crate::tools::manifests::{Basis, Location, Role, ShellCommand, Template, run_command};
use crate::tools::table::{Tool, ToolId, ToolKind, ToolSign};
use crate::workspace::project::{Project, Toolset};
use crate::workspace::run::Run;

/// A task that the user has left to do after the schemas are rewritten. The variants are in the order of doing them.
pub enum Chore {
    /// These lines of CMake files suit only a C++ runtime that is too old for editions.
    UpdateCppBuild(Vec<Location>),
    /// These lines of build scripts search a schema for its `syntax` line, which the upgrade replaces with `edition`.
    FixSyntaxLookups(Vec<Location>),
    /// Generated code that is checked in no longer matches its schemas.
    Regenerate {
        files_by_folder: FilesByFolder,
        /// The commands that regenerate the code. Empty if the repository shows none.
        commands: BTreeSet<ShellCommand>,
        /// The generators that wrote some of the files, and that no build file is known to run.
        never_run: Vec<ToolId>,
    },
    /// Each of these lines of code quotes the name of the synthetic oneof of a proto3 `optional` field, such as
    /// `_nickname`. In an edition, the field is in no oneof.
    ReplaceOneofNames(Vec<(Location, String)>),
    /// `buf breaking` will report the migration's commit under these rules.
    ExceptBreakingRules(BTreeSet<BreakingRule>),
}

/// The absolute paths of generated files, grouped by their folder.
pub type FilesByFolder = BTreeMap<PathBuf, BTreeSet<Arc<Path>>>;

/// The facts about a run from which its chores, the user's follow-up tasks, are found. Noting the facts is cheap,
/// while finding the chores searches the repository and so is put off until they are needed.
#[derive(Default)]
pub struct ChoreInputs {
    rewritten: Vec<FileId>,
    /// The distinct toolsets of the rewritten schemas.
    toolsets: Vec<Arc<Toolset>>,
    /// Whether some schema moves from proto2 or proto3 to an edition.
    loses_syntax_lines: bool,
    /// The names of the synthetic oneofs that proto3 `optional` fields were in before the run.
    lost_oneofs: FxHashSet<String>,
    breaking_rules: BTreeSet<BreakingRule>,
}

impl ChoreInputs {
    /// Notes the facts about the schemas that `run` rewrites and does not refuse.
    pub fn of(project: &Project, run: &Run) -> Self {
        let schemas = changed_schemas(project, &run.files);
        let (mut inputs, mut seen) = (Self::default(), FxHashSet::<*const Toolset>::default());
        for schema in schemas.iter().filter(|it| it.footprint.is_rewritten && !it.is_refused) {
            let footprint = schema.footprint;
            inputs.rewritten.push(schema.id);
            if seen.insert(Arc::as_ptr(&footprint.toolset)) {
                inputs.toolsets.push(Arc::clone(&footprint.toolset));
            }
            inputs.loses_syntax_lines |= schema.leaves_legacy_syntax();
            inputs.lost_oneofs.extend(footprint.lost_oneofs.iter().cloned());
            inputs.breaking_rules.extend(violated_rules(project, schema));
        }
        inputs
    }

    /// Searches the repository for what the user has left to do, and returns the chores in the order of doing them.
    pub fn find_chores(&self, project: &Project) -> Vec<Chore> {
        let mut chores: Vec<Chore> = Vec::new();
        if self.rewritten.is_empty() {
            return chores;
        }
        let generates_cpp = self.toolsets.iter().flat_map(|it| it.languages.confirmed()).any(|it| it == Language::Cpp);
        if self.loses_syntax_lines && generates_cpp {
            let settings = code_search::find_old_cpp_settings(project);
            chores.extend((!settings.is_empty()).then_some(Chore::UpdateCppBuild(settings)));
        }
        if self.loses_syntax_lines {
            let lookups = code_search::find_syntax_lookups(project, &self.toolsets);
            chores.extend((!lookups.is_empty()).then_some(Chore::FixSyntaxLookups(lookups)));
        }
        let (files_by_folder, mut never_run) = stale_generated_files(project, &self.rewritten);
        if !files_by_folder.is_empty() {
            let runs = || self.toolsets.iter().flat_map(|it| &it.tools).filter(|it| it.reason == UseReason::Run);
            never_run.retain(|tool| tool.kind() == ToolKind::Generator && runs().all(|run| run.tool != *tool));
            chores.push(Chore::Regenerate { files_by_folder, commands: self.generator_commands(project), never_run });
        }
        let oneof_names = code_search::find_oneof_names(project, &self.toolsets, &self.lost_oneofs);
        if !oneof_names.is_empty() {
            chores.push(Chore::ReplaceOneofNames(oneof_names));
        }
        if !self.breaking_rules.is_empty() {
            chores.push(Chore::ExceptBreakingRules(self.breaking_rules.clone()));
        }
        chores
    }

    /// Returns the project's own commands that generate code from the rewritten schemas.
    pub fn generator_commands(&self, project: &Project) -> BTreeSet<ShellCommand> {
        generator_commands(project, &self.toolsets)
    }
}

/// Takes out of `chores` what a passing build shows to be done: updating that build, and regenerating each file that
/// has been written since `time`.
pub fn drop_done_chores(chores: &mut Vec<Chore>, time: SystemTime) {
    chores.retain_mut(|chore| {
        let Chore::Regenerate { files_by_folder, .. } = chore else {
            return !matches!(chore, Chore::UpdateCppBuild(_));
        };
        files_by_folder.retain(|_, files| {
            files.retain(|path| !has_changed_since(path, time));
            !files.is_empty()
        });
        !files_by_folder.is_empty()
    });
}

/// Whether a passing run of `--test` has made `action` obsolete: by renewing the exports, or by regenerating, since
/// `time`, all the code whose header showed an old version.
pub fn is_done_by_test(action: &BuildAction, time: SystemTime) -> bool {
    match action {
        BuildAction::RenewExports(_) => true,
        BuildAction::BumpVersion(bump) if bump.basis == Basis::Header => {
            bump.definitions.iter().all(|definition| has_changed_since(&definition.at.path, time))
        }
        _ => false,
    }
}

/// Whether the file at `path` has been written or deleted since `time`.
fn has_changed_since(path: &Path, time: SystemTime) -> bool {
    disk::stamp(path).is_none_or(|stamp| stamp.modified >= time)
}

/// Finds the checked-in files whose header says that they were generated from one of the `rewritten` schemas.
/// Also returns the tools that those headers name.
fn stale_generated_files(project: &Project, rewritten: &[FileId]) -> (FilesByFolder, Vec<ToolId>) {
    let (mut stale, mut tools) = (FilesByFolder::new(), Vec::<ToolId>::new());
    for inventory in project.toolsets().inventories.values() {
        let schemas: FxHashSet<&Path> = rewritten.iter().map(|id| inventory.path_of(&project.targets[id.0])).collect();
        for header in inventory.mentions.iter().filter(|it| it.role == Role::Header) {
            let mut sources = header.scope.iter().flat_map(|it| &it.inputs).flat_map(|it| &it.paths);
            if sources.any(|source| schemas.contains(source.as_path())) {
                stale.entry(header.at.folder().to_owned()).or_default().insert(Arc::clone(&header.at.path));
                tools.extend((!tools.contains(&header.tool)).then(|| header.tool.clone()));
            }
        }
    }
    (stale, tools)
}

/// Returns the shell commands that make the build run the code generators in `toolsets`.
fn generator_commands(project: &Project, toolsets: &[Arc<Toolset>]) -> BTreeSet<ShellCommand> {
    let generates = |it: &ToolUse| it.tool.kind() == ToolKind::Generator || it.invocation.plugin.is_some();
    let runs = toolsets.iter().flat_map(|it| &it.tools).filter(|it| it.reason == UseReason::Run && generates(it));
    let (mut commands, mut seen) = (BTreeSet::<ShellCommand>::new(), FxHashSet::default());
    for run in runs.filter(|it| seen.insert(&it.at)) {
        commands.extend(project.toolsets().inventories.values().filter_map(|it| generator_command(run, it)));
    }
    commands
}

/// Returns the project's own command that runs `generator`, such as a make target. For a buf template that no such
/// command uses, returns `buf generate`.
fn generator_command(generator: &ToolUse, inventory: &Inventory) -> Option<ShellCommand> {
    let repository = inventory.repository();
    let direct_command = || run_command(generator.at.as_ref()?, repository);
    let Some(template) = generator.invocation.template.as_ref().filter(|it| it.path.starts_with(&repository.root))
    else {
        return direct_command();
    };
    let template_command = inventory.runs_of(template).find_map(|it| run_command(&it.at, repository));
    template_command.or_else(direct_command).or_else(|| buf_generate(template))
}

fn buf_generate(template: &Template) -> Option<ShellCommand> {
    let buf: &str = &Tool::shown_by(ToolSign::BufFile).next()?.name;
    let flag = format!("--template={}", template.path.file_name()?.to_str()?);
    let words: &[&str] = if template.is_default() { &[buf, "generate"] } else { &[buf, "generate", &flag] };
    Some(ShellCommand::new(template.folder(), words))
}

words! {
    /// A rule of `buf breaking` that compares how a schema is written, and so reports even a harmless migration.
    pub enum BreakingRule {
        Syntax = "FILE_SAME_SYNTAX",
        JavaMultipleFiles = "FILE_SAME_JAVA_MULTIPLE_FILES",
        JavaOuterClassname = "FILE_SAME_JAVA_OUTER_CLASSNAME",
        JavaUtf8Validation = "FIELD_SAME_JAVA_UTF8_VALIDATION",
        CppStringType = "FIELD_SAME_CPP_STRING_TYPE",
        RequiredFields = "MESSAGE_SAME_REQUIRED_FIELDS",
    }
}

impl BreakingRule {
    /// Returns the categories in buf.yaml's `breaking.use` that include this rule.
    fn categories(self) -> &'static [&'static str] {
        if self == Self::RequiredFields { &["FILE", "PACKAGE", "WIRE_JSON", "WIRE"] } else { &["FILE", "PACKAGE"] }
    }

    fn is_violated_by(self, schema: &AssessedSchema) -> bool {
        let (footprint, edition) = (schema.footprint, schema.edition);
        let [old, new] = &footprint.breaking_check_facts;
        match self {
            Self::Syntax => {
                footprint.original_edition != edition && (footprint.original_edition.is_legacy() || edition.is_legacy())
            }
            Self::JavaMultipleFiles => old.has_java_multiple_files != new.has_java_multiple_files,
            Self::JavaOuterClassname => old.has_java_outer_classname != new.has_java_outer_classname,
            Self::JavaUtf8Validation => old.has_java_only_utf8_check && !new.has_java_only_utf8_check,
            Self::CppStringType => footprint.respelt.iter().any(|it| it.construct == Construct::CppStringType),
            Self::RequiredFields => old.has_required_label != new.has_required_label,
        }
    }
}

/// Returns the `buf breaking` rules that the rewrite of `schema` violates and that its buf.yaml enables.
fn violated_rules(project: &Project, schema: &AssessedSchema) -> Vec<BreakingRule> {
    let config = project.roots.buf_configs.for_folder(schema.file.folder()).unwrap_or_default();
    if config.workspace.is_none() {
        return Vec::new();
    }
    let is_enabled = |rule: &BreakingRule| config.breaking.checks_rule(rule.word(), rule.categories());
    BreakingRule::ALL.iter().copied().filter(|rule| rule.is_violated_by(schema) && is_enabled(rule)).collect()
}
