//! What a migration took for granted about the generated code.

use std::collections::BTreeSet;

use super::schemas::{ChangedFile, by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{Language, LegacyOption};
use crate::engine::finding::Finding;
use crate::engine::syntax::Edition;
use crate::engine::words::{count, join, some_of};
use crate::system::disk::{SourceFile, paths};
use crate::tools::inventory::{Origin, ToolUse};
use crate::tools::manifests::Location;
use crate::workspace::project::Toolset;
use crate::workspace::run::Workspace;

pub fn assumptions(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<Finding> {
    let groups = by_toolset(changed);
    let mut findings: Vec<Finding> = languages(&groups).into_iter().map(Finding::from).collect();
    let crossing: Vec<&ChangedFile> = changed.iter().filter(|file| crosses_2024(file)).collect();
    findings.extend(go_api_disputes(&crossing));
    findings.extend(managed_java_disputes(&crossing));
    findings.extend(workspace.project.aliases.iter().filter_map(|alias| second_name(workspace, alias, &crossing)));
    findings
}

/// The defaults of Java and Go change there.
fn crosses_2024(file: &ChangedFile) -> bool {
    (file.footprint.from < Edition::E2024) != (file.edition < Edition::E2024)
}

/// One note for the files that keep every language, and one for those whose templates name fewer.
fn languages(groups: &[(&Toolset, Vec<ChangedFile>)]) -> Vec<Diagnostic> {
    let unnamed = groups.iter().map(|(toolset, _)| *toolset).filter(|toolset| toolset.languages.named.is_none());
    let (narrowed, open): (Vec<&Toolset>, Vec<&Toolset>) =
        unnamed.partition(|toolset| toolset.languages.are_narrowed_by_templates());
    let mut notes: Vec<Diagnostic> = Vec::new();
    if !open.is_empty() {
        let which = if narrowed.is_empty() { "" } else { " from the files without a buf template" };
        let message =
            format!("assuming that any language may be generated{which}; `--lang` names fewer, for fewer features");
        notes.push(Diagnostic::note(Code::Assumed, message));
    }
    if !narrowed.is_empty() {
        let has_2023 = groups.iter().flat_map(|(_, files)| files).any(|file| file.edition == Edition::E2023);
        notes.push(narrowed_languages(&narrowed, has_2023));
    }
    notes
}

fn narrowed_languages(toolsets: &[&Toolset], has_2023: bool) -> Diagnostic {
    let shown: BTreeSet<Language> = toolsets.iter().flat_map(|toolset| toolset.languages.shown()).collect();
    let hinted: BTreeSet<Language> =
        toolsets.iter().flat_map(|it| it.languages.hinted()).filter(|it| !shown.contains(it)).collect();
    let templates: BTreeSet<String> =
        toolsets.iter().flat_map(|it| &it.templates).map(|it| paths::shown(&it.path)).collect();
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
        |it: &&ToolUse| it.tool.known().is_none() && it.origin != Origin::Header && it.languages().is_empty();
    let unknown: BTreeSet<&str> = tools().filter(is_unknown).map(|it| it.tool.title()).collect();
    if unknown.is_empty() {
        return Diagnostic::note(Code::Assumed, message + "; `--lang` overrides this");
    }
    let remedy = "if that generates C++, Java or Go, name all your languages with `--lang`";
    Diagnostic::warning(
        Code::Assumed,
        format!("{message}, and none for {}", some_of(&Vec::from_iter(unknown), 3)),
        remedy,
    )
}

/// The value that counted and each that did not, with the files that they disagree about.
type Dispute<'a, T> = (&'a (T, Location), &'a (T, Location), Vec<&'a str>);

fn disputes<'a, T: PartialEq>(
    files: &[&ChangedFile<'a>],
    claims: fn(&Toolset) -> &[(T, Location)],
) -> Vec<Dispute<'a, T>> {
    let mut disputes: Vec<Dispute<T>> = Vec::new();
    for file in files {
        let Some((chosen, others)) = claims(&file.footprint.toolset).split_first() else { continue };
        for other in others.iter().filter(|other| other.0 != chosen.0) {
            match disputes.iter_mut().find(|(a, b, _)| (&a.0, *b) == (&chosen.0, other)) {
                Some((.., names)) => names.push(&file.file.name),
                None => disputes.push((chosen, other, vec![&file.file.name])),
            }
        }
    }
    disputes
}

fn dispute_warning(at: &Location, message: String, remedy: &str) -> Finding {
    Finding::on_line(paths::shown(&at.path), at.line, Diagnostic::warning(Code::Assumed, message, remedy))
}

fn go_api_disputes(files: &[&ChangedFile]) -> Vec<Finding> {
    let warning = |((kept, source), (other, at), files): Dispute<_>| {
        let message = format!(
            "{} generates the {other} Go API and {} the {kept} one, but from 2024 a file has one; assuming {kept} for {}, such as {}",
            at,
            source,
            count(files.len(), "file"),
            files[0]
        );
        dispute_warning(at, message, "migrate the files of each level in a run of their own, with `--go-api`")
    };
    disputes(files, |toolset| &toolset.go_apis).into_iter().map(warning).collect()
}

fn managed_java_disputes(files: &[&ChangedFile]) -> Vec<Finding> {
    let warning = |((_, source), (_, at), files): Dispute<_>| {
        let message = format!(
            "buf's managed mode makes {} and {} generate different Java; keeping that of the first for {}, such as {}",
            source,
            at,
            count(files.len(), "file"),
            files[0]
        );
        dispute_warning(
            at,
            message,
            "set `java_multiple_files` and `java_outer_classname` in the files first, so that both agree",
        )
    };
    disputes(files, |toolset| &toolset.managed_javas).into_iter().map(warning).collect()
}

/// Java names the outer class after the path that a file is compiled by, and a pin can keep only one.
fn second_name(workspace: &Workspace, alias: &SourceFile, files: &[&ChangedFile]) -> Option<Finding> {
    let file = files.iter().find(|file| file.file.real == alias.real)?;
    let codegen = file.footprint.toolset.codegen(file.edition);
    let outline = workspace.sources.open(file.id).ok()?.document.outline;
    let is_named =
        codegen.managed_java.names_outer_class || LegacyOption::JavaOuterClassname.on(outline.file()).is_some();
    if is_named || !codegen.languages.may_use(Language::Java) {
        return None;
    }
    let other = if file.file.path == alias.path { paths::shown(&alias.real) } else { alias.name.clone() };
    let message = format!(
        "a link gives this file the second name {other}, and Java's outer class now follows {} under both",
        file.file.name
    );
    let remedy = "if Java is generated under the other name, undo this run and set `java_outer_classname` to the class that you use";
    Some(Finding::in_file(&file.file.name, Diagnostic::warning(Code::Assumed, message, remedy)))
}
