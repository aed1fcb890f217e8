//! Chores: what the user has left to do once the schemas are rewritten, such as regenerating checked-in code.

mod code_search;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::assessment::{AssessedSchema, changed_schemas};
use crate::engine::constructs::Construct;
use crate::engine::schema::FileId;
use crate::engine::words::{Word, words};
use crate::tools::inventory::{Inventory, ToolUse, UseReason};
use crate::tools::manifests::{Location, Role, ShellCommand, Template, run_command};
use crate::tools::table::{Tool, ToolKind, ToolSign};
use crate::workspace::project::{Project, Toolset};
use crate::workspace::run::Run;

/// A task that the user has left to do after the schemas are rewritten. The variants are in the order of doing them.
pub enum Chore {
    /// These lines of build scripts search a schema for its `syntax` line, which the upgrade replaces with `edition`.
    FixSyntaxLookups(Vec<Location>),
    /// Generated code that is checked in no longer matches its schemas.
    Regenerate {
        files_by_folder: FilesByFolder,
        /// The commands that regenerate the code. Empty if the repository shows none.
        commands: BTreeSet<ShellCommand>,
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
        if self.loses_syntax_lines {
            let lookups = code_search::find_syntax_lookups(project, &self.toolsets);
            chores.extend((!lookups.is_empty()).then_some(Chore::FixSyntaxLookups(lookups)));
        }
        let files_by_folder = stale_generated_files(project, &self.rewritten);
        if !files_by_folder.is_empty() {
            chores.push(Chore::Regenerate { files_by_folder, commands: generator_commands(project, &self.toolsets) });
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
}

/// Finds the checked-in files whose header says that they were generated from one of the `rewritten` schemas.
fn stale_generated_files(project: &Project, rewritten: &[FileId]) -> FilesByFolder {
    let mut stale = FilesByFolder::new();
    for inventory in project.toolsets().inventories.values() {
        let schemas: FxHashSet<&Path> = rewritten.iter().map(|id| inventory.path_of(&project.targets[id.0])).collect();
        for header in inventory.mentions.iter().filter(|it| it.role == Role::Header) {
            let mut sources = header.scope.iter().flat_map(|it| &it.inputs).flat_map(|it| &it.paths);
            if sources.any(|source| schemas.contains(source.as_path())) {
                stale.entry(header.at.folder().to_owned()).or_default().insert(Arc::clone(&header.at.path));
            }
        }
    }
    stale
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
