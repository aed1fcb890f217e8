//! Puts into words what the user has left to do: the chores after a rewrite, and the versions that `--fix` skipped.

use std::collections::BTreeSet;

use super::advice::{Advice, MAX_PLACES, first_few, in_places};
use crate::doctor::chores::{Chore, FilesByFolder};
use crate::doctor::{Diagnosis, ProjectCommands, SkipReason, SkippedBump};
use crate::engine::words::{count, join, some_of};
use crate::system::disk::paths;
use crate::system::shell;
use crate::tools::manifests::ShellCommand;
use crate::tools::table::ToolId;

/// Formats `command` so that the user can paste it into a shell in the current folder.
pub(super) fn to_shell_line(command: &ShellCommand) -> String {
    let words: String = shell::command_line(&command.words);
    if command.folder == paths::current_folder() {
        words
    } else {
        shell::in_folder(&paths::display(&command.folder), &words)
    }
}

/// Returns the value of `--test` that `doctor` offers, with a capitalised word for each command that was not found.
pub fn offered_test_command(diagnosis: &Diagnosis) -> String {
    let ProjectCommands { generate, test } = &diagnosis.project_commands;
    let to_line = |command: &ShellCommand| {
        let folder = (command.folder != paths::current_folder()).then(|| paths::display(&command.folder));
        shell::for_test_shell(&command.words, folder.as_deref())
    };
    if generate.is_empty() && test.is_empty() {
        return "COMMAND".to_owned();
    }
    let mut lines: Vec<String> = generate.iter().filter(|it| !test.contains(it)).map(to_line).collect();
    let lacks_command = |chore: &Chore| match chore {
        Chore::Regenerate { commands, never_run, .. } => commands.is_empty() || !never_run.is_empty(),
        _ => false,
    };
    if diagnosis.chores.iter().any(lacks_command) {
        lines.push("GENERATE".to_owned());
    }
    lines.extend(test.iter().map(to_line).chain(test.is_empty().then(|| "TEST".to_owned())));
    lines.join(" && ")
}

/// Describes a task that is left after the schemas are rewritten, such as "regenerate 3 files in gen/".
pub fn describe_chore(chore: &Chore) -> Advice {
    match chore {
        Chore::UpdateCppBuild(lines) => {
            let remedy = "a current one needs C++17, the same ABI as its library, and Abseil. Use \
                          `find_package(Protobuf CONFIG)`, link `protobuf::libprotobuf` or `-lite`, and set the \
                          `PROTOBUF_` variables that your own CMake functions read";
            let message = format!("the build is set up for an old C++ runtime{}", in_places(lines));
            Advice::new("cpp-build", message).with_remedy(remedy).at(lines)
        }
        Chore::FixSyntaxLookups(lines) => {
            let message = format!("the build looks for the `syntax` line{}", in_places(lines));
            Advice::new("syntax-lookup", message).with_remedy("make it take the `edition` line too").at(lines)
        }
        Chore::Regenerate { files_by_folder, commands, never_run } => {
            describe_regeneration(files_by_folder, commands, never_run)
        }
        Chore::ReplaceOneofNames(found) => {
            let names = Vec::from_iter(found.iter().map(|(_, name)| format!("`{name}`")).collect::<BTreeSet<String>>());
            let lines = BTreeSet::from_iter(found.iter().map(|(at, _)| at));
            let (at, names) = (in_places(lines.iter().copied()), some_of(&names, MAX_PLACES));
            let message = format!("the code{at} names the hidden oneof of an `optional` field, which is gone: {names}");
            let remedy = "ask whether the field itself is set, which works with both spellings";
            Advice::new("hidden-oneof", message).with_remedy(remedy).at(lines)
        }
        Chore::ExceptBreakingRules(rules) => {
            Advice::new("breaking-rules", format!("`buf breaking` reports this commit under {}", join(rules)))
                .with_remedy("list those under `breaking.except` in buf.yaml for this one commit")
        }
    }
}

fn describe_regeneration(by_folder: &FilesByFolder, commands: &BTreeSet<ShellCommand>, never_run: &[ToolId]) -> Advice {
    let files: Vec<String> = by_folder.values().flatten().map(|path| paths::display(path)).collect();
    let folders = by_folder.iter().map(|(folder, files)| {
        let folder: String = paths::display(folder);
        if by_folder.len() == 1 { format!("{folder}/") } else { format!("{folder}/ ({})", files.len()) }
    });
    let message = format!("regenerate {} in {}", count(files.len(), "file"), first_few(&Vec::from_iter(folders)));
    let commands: Vec<String> = commands.iter().map(to_shell_line).collect();
    let mut remedy = if commands.is_empty() {
        "no command for that was found, so use the one that the project's documents give".to_owned()
    } else {
        format!("run {}", some_of(&Vec::from_iter(commands.iter().map(|it| format!("`{it}`"))), 2 * MAX_PLACES))
    };
    if !commands.is_empty() && !never_run.is_empty() {
        remedy += &format!(", and also {}, for which no command was found", join(never_run));
    }
    Advice { commands, ..Advice::new("regenerate", message).with_remedy(remedy).at(&files) }
}

/// Explains why `doctor --fix` did not raise a version, and how the user can.
pub(super) fn describe_skipped_bump(SkippedBump { tool, at, to, reason }: &SkippedBump) -> Advice {
    let advice = |kind, cause: &str| Advice::new(kind, format!("{tool} in {at}: {cause}")).about(tool).at([at]);
    match reason {
        SkipReason::Checksum(lines) => advice("checksum", &format!("a checksum goes with it{}", in_places(lines)))
            .with_remedy(format!("write {to} and the checksum that its release publishes"))
            .at([at].into_iter().chain(lines)),
        SkipReason::SharedVariable(lines) => {
            advice("shared", &format!("something else takes that version{}", in_places(lines)))
                .with_remedy(format!("give {tool} a version of its own, {to} or later"))
                .at([at].into_iter().chain(lines))
        }
        SkipReason::NoRelease => advice("no-release", "no release that will do is known there")
            .with_remedy(format!("look for {to} or later in its registry, or install it from another")),
        SkipReason::NoNumber => {
            advice("no-number", "no version is written there").with_remedy(format!("ask for {to} or later"))
        }
        SkipReason::NoWorkingEdit => advice("not-followed", "no change of just a number there gives the new version")
            .with_remedy(format!("edit it by hand to give {to} or later")),
        SkipReason::ForeignFile => advice("not-own", "the file is excluded, or is in another repository")
            .with_remedy(format!("raise it to {to} or later there")),
    }
}
