//! Puts an assessment of the project's tools into words: the changes that the build needs for a migration, and what
//! could not be found out about the build.

use std::collections::BTreeSet;

use super::advice::{Advice, AdvicePlace, MAX_PLACES, VersionChange, in_places};
use crate::doctor::assessment::{
    BuildAction, BumpReason, EvidenceGap, ExportFolder, MissingDefinition, ToolCompatibility, ToolDoubt, Urgency,
    VersionBump,
};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, some_of};
use crate::system::disk::paths;
use crate::system::shell::flag;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::manifests::{Basis, UnreadCause, UnreadLocation};
use crate::tools::table::{Acceptance, Provenance, Tool, ToolId};

/// Describes a change that the build needs, such as "raise buf from 1.50.0 to 1.68.1 in Makefile:3".
pub fn describe_action(action: &BuildAction) -> Advice {
    let advice = match action {
        BuildAction::BumpVersion(bump) => describe_bump(bump),
        BuildAction::ReplaceTool(compatibility) => describe_replacement(compatibility),
        BuildAction::AvoidQuirk { tool, warning: Finding { diagnostic, path, place } } => {
            let line = place.as_ref().map(|place| place.line);
            let advice = Advice::new("avoid-quirk", diagnostic.message.clone()).about(tool);
            let advice = advice.at(path.iter().map(|path| AdvicePlace { line, ..path.into() }));
            Advice { remedy: diagnostic.remedy.clone(), ..advice }
        }
        BuildAction::UpdateProtocFileCopy { path, missing, edition } => {
            let fault = match missing {
                MissingDefinition::Editions => "is from before editions".to_owned(),
                MissingDefinition::Feature(name) => format!("lacks the feature `{name}`"),
            };
            let edition = edition.title();
            let message =
                format!("update or delete {path}, which {fault} and breaks {edition} on any import path that has it");
            Advice::new("update-copy", message).with_remedy("protoc and buf have a current copy built in").at([path])
        }
        BuildAction::SupplyFeatureFile { path, compiler, importers, avoidable_pins } => {
            describe_missing_feature_file(path, compiler, importers, avoidable_pins)
        }
        BuildAction::DropFatalWarnings { at, features } => {
            let features = join(features.iter().map(|name| format!("`{name}`")));
            let message =
                format!("drop `--fatal_warnings` in {at}, since protoc warns about the deprecated {features}");
            let remedy = "the flag can come back once those pins are paid down";
            Advice::new("drop-fatal-warnings", message).with_remedy(remedy).at([at])
        }
        BuildAction::RemoveUtf8Override { at } => {
            let path = paths::display(&at.path);
            let message = format!("remove the override of `java_string_check_utf8` from the managed mode of {path}");
            let remedy =
                "editions reject that option; first migrate every file that it covers, so that a feature says the same";
            Advice::new("remove-override", message).with_remedy(remedy).at([at])
        }
        BuildAction::AddBazelLabels { attribute, labels } => {
            let labels = join(labels.iter().map(|(label, files)| format!("{label} ({})", count(*files, "file"))));
            let message = format!("in Bazel, add to `{attribute}` of each file's `proto_library`: {labels}");
            let remedy = "`buildozer -f FILE` does that, with the FILE that `upgrade --emit-buildozer FILE` writes, \
                          also afterwards";
            Advice::new("add-bazel-labels", message).with_remedy(remedy)
        }
        BuildAction::OfferExport { tools, folder, leaves_no_generator } => {
            describe_export_offer(tools, folder, *leaves_no_generator)
        }
        BuildAction::PointAtExport { tool, at, out } => {
            let message =
                format!("point {at} at the copy in {}, since it still runs {tool} on the sources", paths::display(out));
            let remedy = "`protolift export` writes the copy, also before an upgrade";
            Advice::new("point-at-copy", message).with_remedy(remedy).at([at])
        }
        BuildAction::RenewExports(folders) => {
            let folders = join(folders.iter().map(|folder| paths::display(folder)));
            let message = format!("once the schemas have changed, run `protolift export` for the copy in {folders}");
            Advice::new("renew-copy", message)
        }
    };
    Advice { blocks: Some(action.urgency() == Urgency::Blocking), ..advice }
}

/// Returns " (reported)" for a fact about a tool that comes from published reports and was not checked by running the
/// tool, and otherwise an empty string.
fn reported_mark(is_reported: bool) -> &'static str {
    if is_reported { " (reported)" } else { "" }
}

fn describe_bump(bump: &VersionBump) -> Advice {
    let (tool, to) = (&bump.tool, bump.to_manifest_string());
    let from = bump.from.as_ref().map_or(String::new(), |version| format!(" from {version}"));
    let at = in_places(BTreeSet::from_iter(bump.definitions.iter().map(|it| &it.at)));
    let reason = match &bump.reason {
        BumpReason::Edition => String::new(),
        BumpReason::Import(path) => format!(", for the import of {path}"),
        BumpReason::GeneratedCode { generator, version } => {
            format!(", for the code that {generator} {version} generates")
        }
    };
    let mut advice = if bump.basis == Basis::Header {
        let message = format!(
            "raise {tool}{from} to {to} wherever it is installed{reason}; the generated code shows the old version{at}"
        );
        let declare = flag("--tool", &format!("{tool}@{to}"));
        Advice::new("raise", message).with_remedy(format!("if it is newer by now, say so with {declare}"))
    } else if bump.is_floor_only {
        Advice::new("raise-floor", format!("raise the lowest {tool} that is allowed{from} to {to}{at}{reason}"))
    } else {
        Advice::new("raise", format!("raise {tool}{from} to {to}{at}{reason}"))
    };
    advice.message += reported_mark(bump.is_reported);
    advice.code = Code::Generator;
    advice.versions = Some(VersionChange { from: bump.from.as_ref().map(ToString::to_string), to });
    let lines = BTreeSet::from_iter(bump.definitions.iter().map(|it| (&it.at, &it.written)));
    advice.about(tool).at(lines.into_iter().map(|(at, text)| AdvicePlace { written: Some(text.clone()), ..at.into() }))
}

fn describe_replacement(compatibility: &ToolCompatibility) -> Advice {
    let ToolCompatibility { tool_use, edition, is_never_run, .. } = compatibility;
    let (tool, at, edition) = (&tool_use.tool, in_places(&tool_use.at), edition.title());
    let version = tool_use.range().lowest().map_or(String::new(), |version| format!(" {version}"));
    let import = match compatibility.acceptance {
        Acceptance::Rejects { import: Some(path) } => format!(" with an import of {path}"),
        _ => String::new(),
    };
    let reported = reported_mark(compatibility.is_reported());
    let message = format!("{tool}{version}{at}: no release is known to accept {edition}{import}{reported}");
    let mut remedy = tool.known().and_then(|tool| tool.remedy.clone()).unwrap_or_default();
    if *is_never_run {
        let ignore = flag("--ignore-tool", tool.title());
        remedy += &format!(". No script runs it, so if it does not read these files, pass {ignore}");
    }
    let advice = Advice::new("replace-tool", message).with_remedy(remedy).about(tool).at(&tool_use.at);
    Advice { code: Code::Generator, ..advice }
}

fn describe_missing_feature_file(
    path: &str,
    compiler: &ToolUse,
    importers: &[String],
    avoidable_pins: &BTreeSet<String>,
) -> Advice {
    let reported =
        reported_mark(compiler.shipped_feature_files().is_some_and(|it| it.evidence == Provenance::Reported));
    let (lacking, importers) = (compiler.name_with_line(), some_of(importers, MAX_PLACES));
    let message = format!("supply {path}, which {lacking} lacks{reported} and needs for {importers}");
    let mut remedy = "copy it from the `include` folder of protoc's release to that path below a folder on the \
                      compiler's import path, and name that folder with `-I`"
        .to_owned();
    if !avoidable_pins.is_empty() {
        let flags: Vec<String> = avoidable_pins.iter().map(|feature| flag("--accept", feature)).collect();
        remedy += &format!(". Or let that language's generated code change, by upgrading with {}", flags.join(" "));
    }
    Advice::new("supply-feature-file", message).with_remedy(remedy).about(&compiler.tool).at(&compiler.at)
}

fn describe_export_offer(tools: &[ToolUse], folder: &ExportFolder, leaves_no_generator: bool) -> Advice {
    let names = join(tools.iter().map(|it| &it.tool));
    let quoted = join(tools.iter().map(|it| format!("{:?}", it.tool.title())));
    let (edit_settings, out) = match folder {
        ExportFolder::New(name) => (
            format!("end protolift.toml with the lines `[[export]]`, `out = \"{name}\"` and `tools = [{quoted}]`"),
            (*name).to_owned(),
        ),
        ExportFolder::Existing(out) => (
            format!("add `{quoted}` to the `tools` of the `[[export]]` for {} in protolift.toml", paths::display(out)),
            paths::display(out),
        ),
    };
    let commands = join(tools.iter().map(|ToolUse { tool, at, reason, .. }| match (at, reason) {
        (Some(at), UseReason::Run | UseReason::Nearby) => format!("{tool} ({at})"),
        (Some(at), _) => format!("whatever runs {tool} (found in {at})"),
        (None, _) => format!("whatever runs {tool}"),
    }));
    let steps = format!("{edit_settings}, run `protolift export`, and point {commands} at {out}");
    let advice = if leaves_no_generator {
        let message = format!("staying put is simpler, as every generator that was found would need a copy: {names}");
        Advice::new("stay-put", message).with_remedy(format!("to migrate all the same, {steps}"))
    } else {
        let message = format!("a copy in proto2 and proto3 would take {names} out of the way");
        Advice::new("offer-export", message).with_remedy(steps)
    };
    advice.at(tools.iter().flat_map(|it| &it.at))
}

/// Describes something that is not known about the build, with how the user can supply the missing evidence.
pub fn describe_gap(gap: &EvidenceGap) -> Advice {
    match gap {
        EvidenceGap::SchemasWithoutReader(files) => {
            let (total, listed) = (count(files.len(), "file"), some_of(files, MAX_PLACES));
            let message = format!("no compiler or loader is known to read {total}: {listed}");
            let remedy = "declare the compiler and each generator with `--tool NAME@VERSION`, \
                          or leave the files out with `--exclude`";
            Advice::new("no-reader", message).with_remedy(remedy).at(files)
        }
        EvidenceGap::UncertainTool { tool, edition, doubt, places } => {
            describe_doubt(tool, &edition.title(), doubt, &in_places(places)).about(tool).at(places)
        }
        EvidenceGap::UngeneratedFeatureFile { path, languages, importers } => {
            let which = if languages.is_empty() { "other languages".to_owned() } else { join(languages) };
            let message = format!(
                "the code for {which} may not build or load: in edition 2023 it refers to code for {path}, which \
                 nothing is known to generate. That import is in {}",
                some_of(importers, MAX_PLACES)
            );
            let remedy = "use edition 2024, where `import option` leaves no trace in generated code, or generate code \
                          from a copy of that file too";
            Advice::new("feature-import", message).with_remedy(remedy).at(importers)
        }
        EvidenceGap::UnreadManifest(unread) => {
            Advice { code: Code::Config, ..describe_unread(unread).at([&unread.at]) }
        }
        EvidenceGap::FailingExport(error) => {
            let advice = Advice::new("refused-export", format!("`protolift export` would not write the copy: {error}"));
            Advice { remedy: error.diagnostic.remedy.clone(), ..advice.at(&error.path) }
        }
        EvidenceGap::UnresolvedImports(imports) => {
            let which = if imports.len() == 1 { "this import comes" } else { "these imports come" };
            let listed = some_of(&Vec::from_iter(imports.keys()), MAX_PLACES);
            Advice::new("unresolved-import", format!("nothing shows where {which} from: {listed}"))
                .with_remedy("name the import root with `-I`, or pass a descriptor set with `--descriptor_set_in`")
                .at(BTreeSet::from_iter(imports.values()))
        }
    }
}

fn describe_unread(UnreadLocation { at, cause }: &UnreadLocation) -> Advice {
    let exclude = flag("--exclude", &paths::display(&at.path));
    let declare = format!("declare its tools with `--tool NAME@VERSION` and pass over it with {exclude}");
    match cause {
        UnreadCause::Unreadable(cause) => {
            let message = format!("cannot read {at}, so its tools are not known: {cause}");
            Advice::new("unreadable-file", message).with_remedy(format!("correct it, or {declare}"))
        }
        UnreadCause::NoReader => {
            let message = format!("{at} seems to compile schemas, and is of a kind that protolift does not read");
            Advice::new("unread-file", message).with_remedy(declare)
        }
        UnreadCause::NotUnderstood => {
            let message = format!("{at} runs generators that cannot be told without running it");
            Advice::new("unread-command", message).with_remedy(declare)
        }
    }
}

/// Explains why it is not known whether `tool` accepts `edition`. `at` is a phrase like ` in Makefile:3`, or empty.
fn describe_doubt(tool: &ToolId, edition: &str, doubt: &ToolDoubt, at: &str) -> Advice {
    let declare = |version: &str| flag("--tool", &format!("{tool}@{version}"));
    let pin = format!("pin it, or give its version with {}", declare("VERSION"));
    match doubt {
        ToolDoubt::NotInTable(version) => {
            let version = version.as_ref().map_or(String::new(), |version| format!(" {version}"));
            let warning = if tool.known().is_none() { ", and protoc gives a plugin none until it asks" } else { "" };
            let message = format!("it is not known whether {tool}{version}{at} accepts {edition}{warning}");
            let ignore = flag("--ignore-tool", tool.title());
            let remedy = format!("`upgrade --check --prove` tries it; if it does not read these files, pass {ignore}");
            Advice::new("unknown-tool", message).with_remedy(remedy)
        }
        ToolDoubt::Unpinned { needs } => {
            let message = format!("{tool}{at} has to be {needs} or later, and nothing gives its version");
            Advice::new("unknown-version", message).with_remedy(pin)
        }
        ToolDoubt::FromDistribution { needs } => {
            let note = tool.known().and_then(|it| it.distributions.as_ref());
            let note = note.map_or(String::new(), |note| format!(" ({note})"));
            let message =
                format!("{tool} has to be {needs} or later, and is installed as the system's package{at}{note}");
            Advice::new("distribution", message).with_remedy(pin)
        }
        ToolDoubt::WideRange { needs } => {
            let message = format!("{tool} has to be {needs} or later, and its range{at} allows older versions");
            Advice::new("wide-range", message).with_remedy("raise the lowest version there, or commit a lock file")
        }
        ToolDoubt::Untried { version, needs } => {
            Advice::new("untried-version", format!("{tool} {version}{at} has not been tried with {edition}"))
                .with_remedy(format!("raise it to {needs}, which has, or let `upgrade --check --prove` try it"))
        }
        ToolDoubt::LastUsed(version) => {
            let message = format!("generated code shows {tool} {version}{at}, which will do, but nothing pins it");
            let remedy = format!("pin it, or confirm it with {}", declare(&version.to_string()));
            Advice::new("last-used-version", message).with_remedy(remedy)
        }
    }
}

/// Returns the notes that a rewriting command prints about what it could not find out about the build. If `with_tools`,
/// the first note lists the tools that may not accept the edition, if there are any. Then comes a note for each build
/// file or line that could not be read or understood.
pub fn gap_notes(gaps: &[EvidenceGap], with_tools: bool) -> Vec<Finding> {
    let tools_note = if with_tools { uncertain_tools_note(gaps) } else { None };
    let unread = gaps.iter().filter(|gap| matches!(gap, EvidenceGap::UnreadManifest(_)));
    tools_note.into_iter().chain(unread.map(|gap| describe_gap(gap).to_finding(Severity::Note))).collect()
}

/// Returns one note that lists the tools which may not accept the edition, or `None` if there are none. Leaves out
/// protoc, and tools whose generated code shows a version that is new enough.
fn uncertain_tools_note(gaps: &[EvidenceGap]) -> Option<Finding> {
    let mut tools: Vec<String> = Vec::new();
    let mut latest_edition = None;
    for gap in gaps {
        let EvidenceGap::UncertainTool { tool, edition, doubt, .. } = gap else { continue };
        let text = match doubt {
            // The run's summary says which protoc is needed.
            _ if tool.is(Tool::protoc()) => continue,
            ToolDoubt::LastUsed(_) => continue,
            ToolDoubt::NotInTable(_) => format!("{tool} (not known)"),
            ToolDoubt::Unpinned { needs }
            | ToolDoubt::FromDistribution { needs }
            | ToolDoubt::WideRange { needs }
            | ToolDoubt::Untried { needs, .. } => format!("{tool} (has to be {needs} or later)"),
        };
        latest_edition = latest_edition.max(Some(*edition));
        if !tools.contains(&text) {
            tools.push(text);
        }
    }
    let message = format!("cannot tell whether these tools accept {}: {}", latest_edition?.title(), some_of(&tools, 8));
    let remedy = "a rewriting command with `--prove` runs them; `--tool NAME@VERSION` gives a version";
    Some(Diagnostic::note(Code::Toolchain, message).with_remedy(remedy).into())
}
