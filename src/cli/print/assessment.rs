//! Actions and gaps as sentences, and as JSON.

use std::collections::BTreeSet;

use super::advice::{MOST_PLACES, Place, Told, Versions, within};
use super::copies;
use crate::doctor::assessment::{Action, Doubt, Gap, Lack, Raise, RaiseReason, Urgency};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, some_of};
use crate::system::disk::paths;
use crate::system::shell::flag;
use crate::tools::manifests::{Basis, Unread, UnreadCause};
use crate::tools::table::{Tool, ToolId};

fn reported(is_reported: bool) -> &'static str {
    if is_reported { " (reported)" } else { "" }
}

pub fn action(action: &Action) -> Told {
    let told = match action {
        Action::Raise(it) => raise(it),
        Action::Replace { tool_use, edition, import, is_idle, is_reported, .. } => {
            let (tool, at) = (&tool_use.tool, within(&tool_use.at));
            let version = tool_use.range().lowest().map_or(String::new(), |version| format!(" {version}"));
            let import = import.map_or(String::new(), |path| format!(" with an import of {path}"));
            let message = format!(
                "{tool}{version}{at}: no release is known to accept {}{import}{}",
                edition.title(),
                reported(*is_reported)
            );
            let mut remedy = tool.known().and_then(|tool| tool.remedy.clone()).unwrap_or_default();
            if *is_idle {
                remedy += &format!(
                    ". No script runs it, so if it does not read these files, pass {}",
                    flag("--ignore-tool", tool.title())
                );
            }
            Told { code: Code::Generator, ..Told::with_remedy("replace-tool", message, remedy) }
                .about(tool)
                .at(tool_use.at.iter().map(Place::of))
        }
        Action::Copy(it) => copies::action(it),
        Action::AvoidQuirk(encounter) => {
            let Diagnostic { message, remedy, .. } = encounter.finding().diagnostic;
            let place = Place { line: Some(encounter.line), ..Place::of_file(&encounter.path) };
            Told::new("avoid-quirk", message, remedy).about(&encounter.tool).at([place])
        }
        Action::UpdateCopy { path, lack, edition } => {
            let lack = match lack {
                Lack::Editions => "is from before editions".to_owned(),
                Lack::Feature(name) => format!("lacks the feature `{name}`"),
            };
            let message = format!(
                "update or delete {path}, which {lack} and breaks {} on any import path that has it",
                edition.title()
            );
            Told::with_remedy("update-copy", message, "protoc and buf have a current copy built in")
                .at([Place::of_file(path)])
        }
        Action::DropFatalWarnings { at, features } => {
            let features = join(features.iter().map(|name| format!("`{name}`")));
            let message =
                format!("drop `--fatal_warnings` in {at}, since protoc warns about the deprecated {features}");
            Told::with_remedy("drop-fatal-warnings", message, "the flag can come back once those pins are paid down")
                .at([Place::of(at)])
        }
        Action::RemoveUtf8Override { at } => {
            let message = format!(
                "remove the override of `java_string_check_utf8` from the managed mode of {}",
                paths::shown(&at.path)
            );
            let remedy =
                "editions reject that option; first migrate every file that it covers, so that a feature says the same";
            Told::with_remedy("remove-override", message, remedy).at([Place::of(at)])
        }
        Action::AddBazelLabels { attribute, labels } => {
            let labels = join(labels.iter().map(|(label, files)| format!("{label} ({})", count(*files, "file"))));
            let message = format!("in Bazel, add to `{attribute}` of each file's `proto_library`: {labels}");
            let remedy = "`buildozer -f FILE` does that, with the FILE that `upgrade --emit-buildozer FILE` writes, also afterwards";
            Told::with_remedy("add-bazel-labels", message, remedy)
        }
    };
    Told { blocks: Some(action.urgency() == Urgency::Blocking), ..told }
}

fn raise(raise: &Raise) -> Told {
    let (tool, to) = (&raise.tool, raise.spelt());
    let from = raise.from.as_ref().map_or(String::new(), |version| format!(" from {version}"));
    let at = within(BTreeSet::from_iter(raise.definitions.iter().map(|it| &it.at)));
    let reason = match &raise.reason {
        RaiseReason::Edition => String::new(),
        RaiseReason::Import(path) => format!(", for the import of {path}"),
        RaiseReason::Tie(tool, version) => format!(", for the code that {tool} {version} generates"),
    };
    let (kind, message, remedy) = match raise.basis {
        Basis::Header => {
            let remedy = format!("if it is newer by now, say so with {}", flag("--tool", &format!("{tool}@{to}")));
            (
                "raise",
                format!(
                    "raise {tool}{from} to {to} wherever it is installed{reason}; the generated code shows the old version{at}"
                ),
                Some(remedy),
            )
        }
        _ if raise.is_floor => {
            ("raise-floor", format!("raise the lowest {tool} that is allowed{from} to {to}{at}{reason}"), None)
        }
        _ => ("raise", format!("raise {tool}{from} to {to}{at}{reason}"), None),
    };
    let places = BTreeSet::from_iter(raise.definitions.iter().map(|it| (&it.at, &it.written)));
    let places = places.into_iter().map(|(at, written)| Place { written: Some(written.clone()), ..Place::of(at) });
    let told = Told::new(kind, message + reported(raise.is_reported), remedy).about(tool).at(places);
    Told {
        code: Code::Generator,
        versions: Some(Versions { from: raise.from.as_ref().map(ToString::to_string), to }),
        ..told
    }
}

pub fn gap(gap: &Gap) -> Told {
    match gap {
        Gap::NoReader { files } => {
            let message = format!(
                "no compiler or loader is known to read {}: {}",
                count(files.len(), "file"),
                some_of(files, MOST_PLACES)
            );
            let remedy = "declare the compiler and each generator with `--tool NAME@VERSION`, or leave the files out with `--exclude`";
            Told::with_remedy("no-reader", message, remedy).at(files.iter().map(|path| Place::of_file(path)))
        }
        Gap::Tool { tool, edition, doubt, places } => {
            let (kind, message, remedy) = tool_gap(tool, &edition.title(), doubt, &within(places));
            Told::with_remedy(kind, message, remedy).about(tool).at(places.iter().map(Place::of))
        }
        Gap::Unread(Unread { at, cause }) => {
            let exclude = flag("--exclude", &paths::shown(&at.path));
            let declare = format!("declare its tools with `--tool NAME@VERSION` and pass over it with {exclude}");
            let (kind, message, remedy) = match cause {
                UnreadCause::Unreadable(cause) => (
                    "unreadable-file",
                    format!("cannot read {at}, so its tools are not known: {cause}"),
                    format!("correct it, or {declare}"),
                ),
                UnreadCause::NoReader => (
                    "unread-file",
                    format!("{at} seems to compile schemas, and is of a kind that protolift does not read"),
                    declare,
                ),
                UnreadCause::NotUnderstood => {
                    ("unread-command", format!("{at} runs generators that cannot be told without running it"), declare)
                }
            };
            Told { code: Code::Config, ..Told::with_remedy(kind, message, remedy).at([Place::of(at)]) }
        }
        Gap::Export(error) => {
            let message = format!("`protolift export` would not write the copy: {error}");
            Told::new("refused-export", message, error.diagnostic.remedy.clone())
                .at(error.path.as_deref().map(Place::of_file))
        }
        Gap::Imports(imports) => {
            let paths: Vec<&String> = imports.keys().collect();
            let message = format!(
                "nothing shows where {} from: {}",
                if paths.len() == 1 { "this import comes" } else { "these imports come" },
                some_of(&paths, MOST_PLACES)
            );
            let remedy = "name the import root with `-I`, or pass a descriptor set with `--descriptor_set_in`";
            let importers: BTreeSet<&String> = imports.values().collect();
            Told::with_remedy("unresolved-import", message, remedy)
                .at(importers.into_iter().map(|path| Place::of_file(path)))
        }
    }
}

/// The kind, the message and the remedy.
fn tool_gap(tool: &ToolId, edition: &str, doubt: &Doubt, at: &str) -> (&'static str, String, String) {
    let declare = |version: &str| flag("--tool", &format!("{tool}@{version}"));
    let pin = format!("pin it, or give its version with {}", declare("VERSION"));
    match doubt {
        Doubt::NotInTable(version) => {
            let version = version.as_ref().map_or(String::new(), |version| format!(" {version}"));
            let warning = if tool.known().is_none() { ", and protoc gives a plugin none until it asks" } else { "" };
            let remedy = format!(
                "`upgrade --check --prove` tries it; if it does not read these files, pass {}",
                flag("--ignore-tool", tool.title())
            );
            ("unknown-tool", format!("it is not known whether {tool}{version}{at} accepts {edition}{warning}"), remedy)
        }
        Doubt::Unpinned { needs } => {
            ("unknown-version", format!("{tool}{at} has to be {needs} or later, and nothing gives its version"), pin)
        }
        Doubt::FromDistribution { needs } => {
            let note = tool
                .known()
                .and_then(|it| it.distributions.as_ref())
                .map_or(String::new(), |note| format!(" ({note})"));
            (
                "distribution",
                format!("{tool} has to be {needs} or later, and is installed as the system's package{at}{note}"),
                pin,
            )
        }
        Doubt::WideRange { needs } => {
            let message = format!("{tool} has to be {needs} or later, and its range{at} allows older versions");
            ("wide-range", message, "raise the lowest version there, or commit a lock file".to_owned())
        }
        Doubt::Untried { version, needs } => {
            let message = format!("{tool} {version}{at} has not been tried with {edition}");
            (
                "untried-version",
                message,
                format!("raise it to {needs}, which has, or let `upgrade --check --prove` try it"),
            )
        }
        Doubt::LastUsed(version) => {
            let message = format!("generated code shows {tool} {version}{at}, which will do, but nothing pins it");
            ("last-used-version", message, format!("pin it, or confirm it with {}", declare(&version.to_string())))
        }
    }
}

/// What a rewriting command says of its gaps: the manifests that it could not read, and one note on the tools in
/// doubt. The summary says what protoc has to be.
pub fn notes(gaps: &[Gap], with_tools: bool) -> Vec<Finding> {
    let unread = gaps.iter().filter(|it| matches!(it, Gap::Unread(_)));
    let mut notes: Vec<Finding> = unread.map(|it| gap(it).finding(Severity::Note)).collect();
    if !with_tools {
        return notes;
    }
    let mut doubts: Vec<String> = Vec::new();
    let mut latest = None;
    for it in gaps {
        let Gap::Tool { tool, edition, doubt, .. } = it else { continue };
        let text = match doubt {
            _ if tool.is(Tool::protoc()) => continue,
            Doubt::LastUsed(_) => continue,
            Doubt::NotInTable(_) => format!("{tool} (not known)"),
            Doubt::Unpinned { needs }
            | Doubt::FromDistribution { needs }
            | Doubt::WideRange { needs }
            | Doubt::Untried { needs, .. } => {
                format!("{tool} (has to be {needs} or later)")
            }
        };
        latest = latest.max(Some(*edition));
        if !doubts.contains(&text) {
            doubts.push(text);
        }
    }
    if let Some(edition) = latest {
        let message = format!("cannot tell whether these tools accept {}: {}", edition.title(), some_of(&doubts, 8));
        let remedy = "a rewriting command with `--prove` runs them; `--tool NAME@VERSION` gives a version";
        notes.insert(0, Diagnostic::note(Code::Toolchain, message).with_remedy(remedy).into());
    }
    notes
}
