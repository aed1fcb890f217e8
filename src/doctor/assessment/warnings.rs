//! The warnings and notes of a run about generated code: what the run assumed about it, and which quirks of the
//! project's tools the rewritten schemas trigger.

use std::collections::BTreeSet;

use super::actions::BuildAction;
use super::feature_files::unwritten_pins;
use super::schemas::{AssessedSchema, changed_schemas, group_by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{Hazard, Language, LegacyOption};
use crate::engine::finding::Finding;
use crate::engine::step::Step;
use crate::engine::syntax::Edition;
use crate::engine::words::{count, first_of, join, some_of};
use crate::system::disk::{SourceFile, paths};
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::manifests::Location;
use crate::tools::table::{Quirk, QuirkEffect, ToolId};
use crate::workspace::project::Toolset;
use crate::workspace::run::footprint::{MAX_NAMED_ELEMENTS, RespeltElements};
use crate::workspace::run::footprint::{describe_quirk, quirk_blocks_rewrite, quirks_of_toolset};
use crate::workspace::run::{Run, Workspace};

/// Returns the warnings and notes about what `run` assumed about the generated code, and about quirks of its tools.
pub fn tool_warnings(workspace: &Workspace, steps: &[Step], allowed: &BTreeSet<Hazard>, run: &Run) -> Vec<Finding> {
    let mut schemas = changed_schemas(&workspace.project, &run.files);
    let changes_edition = steps.iter().any(|step| matches!(step, Step::Upgrade(_) | Step::Downgrade(_)));
    let mut warnings: Vec<Finding> = Vec::new();
    if changes_edition && run.changed().next().is_some() {
        warnings.extend(assumed_languages(&schemas).into_iter().map(Finding::from));
        warnings.extend(unwritten_pins(&schemas));
        let crossing: Vec<&AssessedSchema> = schemas.iter().filter(|schema| crosses_2024(schema)).collect();
        warnings.extend(go_api_conflicts(&crossing));
        warnings.extend(managed_java_conflicts(&crossing));
        warnings.extend(workspace.project.aliases.iter().filter_map(|it| alias_warning(workspace, it, &crossing)));
    }
    schemas.retain(|schema| !schema.is_refused);
    // The other quirks are reported elsewhere: as a refusal, as an action, or as a chore.
    let is_only_a_warning = |tool_use: &ToolUse, it: &Quirk| {
        !quirk_blocks_rewrite(tool_use, it, allowed) && !matches!(it.effect, QuirkEffect::Build | QuirkEffect::Check)
    };
    warnings.extend(triggered_quirks(&schemas, is_only_a_warning).into_iter().map(|(_, warning)| warning));
    warnings
}

/// Returns one action for each quirk that would make a tool generate code for `schemas` that does not compile.
pub fn avoid_build_breaking_quirks(schemas: &[AssessedSchema]) -> Vec<BuildAction> {
    let triggered = triggered_quirks(schemas, |_, quirk| quirk.effect == QuirkEffect::Build);
    triggered.into_iter().map(|(tool, warning)| BuildAction::AvoidQuirk { tool, warning }).collect()
}

/// The schemas that trigger one quirk of a tool, each with the elements whose new spelling triggers it.
type QuirkTriggers<'a> = Vec<(AssessedSchema<'a>, &'a RespeltElements)>;

/// Returns the tool and a warning for each quirk that passes `is_wanted` and that some of `schemas` trigger.
fn triggered_quirks(
    schemas: &[AssessedSchema],
    is_wanted: impl Fn(&ToolUse, &Quirk) -> bool,
) -> Vec<(ToolId, Finding)> {
    let mut by_quirk: Vec<(&ToolId, &'static Quirk, QuirkTriggers)> = Vec::new();
    for (toolset, group) in group_by_toolset(schemas) {
        for (tool_use, quirk) in quirks_of_toolset(toolset, group[0].edition)
            .into_iter()
            .filter(|(tool_use, quirk)| is_wanted(tool_use, quirk))
        {
            let respelt = group.iter().flat_map(|schema| schema.footprint.respelt.iter().map(|it| (*schema, it)));
            let triggers = respelt.filter(|(_, it)| it.construct == quirk.construct);
            match by_quirk.iter_mut().find(|(_, other, _)| std::ptr::eq(*other, quirk)) {
                Some((.., earlier)) => earlier.extend(triggers),
                None => by_quirk.push((&tool_use.tool, quirk, triggers.collect())),
            }
        }
    }
    by_quirk.into_iter().filter_map(|(tool, quirk, it)| Some((tool.clone(), quirk_warning(tool, quirk, it)?))).collect()
}

/// Returns a warning on the line of the first element that triggers `quirk`. Returns `None` if no element does.
fn quirk_warning(tool: &ToolId, quirk: &Quirk, mut triggers: QuirkTriggers) -> Option<Finding> {
    triggers.sort_by_key(|(schema, _)| schema.id);
    let (schema, first) = *triggers.first()?;
    let names: Vec<&String> = triggers.iter().flat_map(|(_, it)| &it.names).take(MAX_NAMED_ELEMENTS).collect();
    let total: usize = triggers.iter().map(|(_, it)| it.count).sum();
    let statement = describe_quirk(tool, quirk, [schema.footprint.original_edition, schema.edition]);
    let elements = count(total, quirk.construct.noun());
    let message = format!("{statement}. This concerns {elements}: {}", first_of(&names, total));
    Some(Finding::on_line(&schema.file.name, first.line, Diagnostic::warning(Code::Toolchain, message, &quirk.remedy)))
}

/// Says which languages the run assumed where the user named none: one note for the schemas that keep every language,
/// and one for the schemas whose buf templates name fewer.
fn assumed_languages(schemas: &[AssessedSchema]) -> Vec<Diagnostic> {
    let toolsets = group_by_toolset(schemas).into_iter().map(|(toolset, _)| toolset);
    let (narrowed, open): (Vec<&Toolset>, Vec<&Toolset>) =
        toolsets.filter(|it| it.languages.named.is_none()).partition(|it| it.languages.are_narrowed_by_templates());
    let mut notes: Vec<Diagnostic> = Vec::new();
    if !open.is_empty() {
        let which = if narrowed.is_empty() { "" } else { " from the files without a buf template" };
        let has_unpinned = open.iter().any(|it| !it.languages.unpinned().is_empty());
        let unless = if has_unpinned { ", unless a compiler lacks its feature file" } else { "" };
        let message = format!(
            "assuming that any language may be generated{which}{unless}; `--lang` names fewer, for fewer features"
        );
        notes.push(Diagnostic::note(Code::Assumed, message));
    }
    if !narrowed.is_empty() {
        let has_2023 = schemas.iter().any(|schema| schema.edition == Edition::E2023);
        notes.push(languages_from_templates(&narrowed, has_2023));
    }
    notes
}

/// Says which languages were taken from buf templates. This is a warning if a plugin's language is not known.
fn languages_from_templates(toolsets: &[&Toolset], has_2023: bool) -> Diagnostic {
    let shown: BTreeSet<Language> = toolsets.iter().flat_map(|toolset| toolset.languages.confirmed()).collect();
    let hinted: BTreeSet<Language> =
        toolsets.iter().flat_map(|it| it.languages.hinted()).filter(|it| !shown.contains(it)).collect();
    let templates: BTreeSet<String> =
        toolsets.iter().flat_map(|it| &it.templates).map(|it| paths::display(&it.path)).collect();
    let tools = || toolsets.iter().flat_map(|toolset| &toolset.tools);
    let is_elsewhere = |it: &ToolUse| it.at.is_some() && it.invocation.template.is_none() && !it.languages().is_empty();

    let mut message =
        format!("assuming the languages {} from {}", join(shown), some_of(&Vec::from_iter(&templates), 3));
    if tools().any(is_elsewhere) {
        message += " and the other manifests";
    }
    if !hinted.is_empty() {
        message += &format!(", and {} from file options", join(&hinted));
    }
    if has_2023 && hinted.contains(&Language::Go) {
        message += " (2023 keeps Go only where `--lang` names it)";
    }
    let is_unknown =
        |it: &&ToolUse| it.tool.known().is_none() && it.reason != UseReason::Header && it.languages().is_empty();
    let unknown: BTreeSet<&str> = tools().filter(is_unknown).map(|it| it.tool.title()).collect();
    if unknown.is_empty() {
        return Diagnostic::note(Code::Assumed, message + "; `--lang` overrides this");
    }
    message += &format!(", and none for {}", some_of(&Vec::from_iter(unknown), 3));
    Diagnostic::warning(
        Code::Assumed,
        message,
        "if that generates C++, Java or Go, name all your languages with `--lang`",
    )
}

/// Whether the schema moves across edition 2024, up or down. The defaults of Java and Go change in that edition.
fn crosses_2024(schema: &AssessedSchema) -> bool {
    (schema.footprint.original_edition < Edition::E2024) != (schema.edition < Edition::E2024)
}

/// Two lines of the build that generate the same schemas with different values of one generator option.
struct OptionConflict<'a, T> {
    /// The value that the run assumed, with the line that gives it.
    assumed: &'a (T, Location),
    /// The value that the run ignored, with the line that gives it.
    ignored: &'a (T, Location),
    schema_names: Vec<&'a str>,
}

impl<'a, T: PartialEq> OptionConflict<'a, T> {
    /// Finds the conflicts in `schemas`. `values_of` lists a toolset's values of the option, the assumed value first.
    fn find(schemas: &[&AssessedSchema<'a>], values_of: fn(&Toolset) -> &[(T, Location)]) -> Vec<Self> {
        let mut conflicts: Vec<Self> = Vec::new();
        for schema in schemas {
            let Some((assumed, others)) = values_of(&schema.footprint.toolset).split_first() else { continue };
            for ignored in others.iter().filter(|other| other.0 != assumed.0) {
                match conflicts.iter_mut().find(|it| it.assumed.0 == assumed.0 && it.ignored == ignored) {
                    Some(earlier) => earlier.schema_names.push(&schema.file.name),
                    None => conflicts.push(Self { assumed, ignored, schema_names: vec![&schema.file.name] }),
                }
            }
        }
        conflicts
    }

    /// Returns a warning on the line whose value was ignored. `message` is continued with " for 3 files, such as …".
    fn warning(&self, message: &str, remedy: &str) -> Finding {
        let (at, names) = (&self.ignored.1, &self.schema_names);
        let message = format!("{message} for {}, such as {}", count(names.len(), "file"), names[0]);
        Finding::on_line(paths::display(&at.path), at.line, Diagnostic::warning(Code::Assumed, message, remedy))
    }
}

fn go_api_conflicts(schemas: &[&AssessedSchema]) -> Vec<Finding> {
    let warning = |conflict: OptionConflict<_>| {
        let ((assumed, assumed_at), (ignored, ignored_at)) = (conflict.assumed, conflict.ignored);
        let message = format!(
            "{ignored_at} generates the {ignored} Go API and {assumed_at} the {assumed} one, \
             but from 2024 a file has one; assuming {assumed}"
        );
        conflict.warning(&message, "migrate the files of each level in a run of their own, with `--go-api`")
    };
    OptionConflict::find(schemas, |toolset| &toolset.go_apis).into_iter().map(warning).collect()
}

fn managed_java_conflicts(schemas: &[&AssessedSchema]) -> Vec<Finding> {
    let warning = |conflict: OptionConflict<_>| {
        let (assumed_at, ignored_at) = (&conflict.assumed.1, &conflict.ignored.1);
        let message = format!(
            "buf's managed mode makes {assumed_at} and {ignored_at} generate different Java; keeping that of the first"
        );
        let remedy = "set `java_multiple_files` and `java_outer_classname` in the files first, so that both agree";
        conflict.warning(&message, remedy)
    };
    OptionConflict::find(schemas, |toolset| &toolset.managed_javas).into_iter().map(warning).collect()
}

/// Warns if the symbolic link `alias` gives one of `schemas` a second path. Java names the outer class after the path
/// that a schema is compiled by, and the rewritten schema can keep only one of the two class names.
fn alias_warning(workspace: &Workspace, alias: &SourceFile, schemas: &[&AssessedSchema]) -> Option<Finding> {
    let schema = schemas.iter().find(|schema| schema.file.canonical_path == alias.canonical_path)?;
    let codegen = schema.footprint.toolset.codegen(schema.edition);
    let outline = workspace.sources.open(schema.id).ok()?.document.outline;
    let has_class_name =
        codegen.managed_java.names_outer_class || LegacyOption::JavaOuterClassname.on(outline.file()).is_some();
    if has_class_name || !codegen.languages.may_use(Language::Java) {
        return None;
    }
    let name = &schema.file.name;
    let other = if schema.file.path == alias.path { paths::display(&alias.canonical_path) } else { alias.name.clone() };
    let message =
        format!("a link gives this file the second name {other}, and Java's outer class now follows {name} under both");
    let remedy = "if Java is generated under the other name, undo this run and set `java_outer_classname` to the class \
                  that you use";
    Some(Finding::in_file(name, Diagnostic::warning(Code::Assumed, message, remedy)))
}
