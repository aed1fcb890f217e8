//! What a migration took for granted about the generated code.

use std::collections::BTreeSet;

use super::verdicts::place;
use super::{ChangedFile, by_toolset};
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{SourceFile, paths};
use crate::features::{Language, LegacyOption};
use crate::finding::Finding;
use crate::project::inventory::{Location, ToolName};
use crate::project::{ToolOrigin, Toolset};
use crate::run::workspace::Workspace;
use crate::syntax::Edition;
use crate::words::{count, join, some_of};

pub fn assumptions(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<Finding> {
    let groups = by_toolset(changed);
    let mut findings: Vec<Finding> = languages(&groups).into_iter().map(Finding::from).collect();
    findings
        .extend(workspace.project.builds().inventories.values().flat_map(|inventory| inventory.notes.iter().cloned()));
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
    let unnamed = groups.iter().map(|(toolset, _)| *toolset).filter(|toolset| !toolset.is_named);
    let (narrowed, open): (Vec<&Toolset>, Vec<&Toolset>) = unnamed.partition(|toolset| toolset.languages.0.is_some());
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
    let all: BTreeSet<Language> = toolsets.iter().flat_map(|toolset| toolset.likely_languages()).collect();
    let (shown, hinted): (Vec<Language>, Vec<Language>) =
        all.iter().partition(|&&it| toolsets.iter().any(|set| set.shows(it)));
    let templates: BTreeSet<String> =
        toolsets.iter().flat_map(|it| &it.templates).map(|path| paths::shown(path)).collect();
    let tools = || toolsets.iter().flat_map(|toolset| &toolset.tools);
    let is_elsewhere = |at: &Location| !templates.contains(&paths::shown(&at.path));
    let has_others = tools().any(|tool| matches!(&tool.origin, ToolOrigin::Manifest(at) if is_elsewhere(at)));

    let mut message =
        format!("assuming the languages {} from {}", join(shown), some_of(&Vec::from_iter(&templates), 3));
    message.extend(has_others.then_some(" and the other manifests"));
    if !hinted.is_empty() {
        message += &format!(", and {} from file options", join(&hinted));
        message.extend(
            (has_2023 && hinted.contains(&Language::Go)).then_some(" (2023 keeps Go only where `--lang` names it)"),
        );
    }
    let unknown: BTreeSet<&str> = tools()
        .filter_map(|tool| match &tool.name {
            ToolName::Unknown(name) if tool.languages.is_empty() => Some(name.as_str()),
            _ => None,
        })
        .collect();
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
            place(at),
            place(source),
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
            place(source),
            place(at),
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
