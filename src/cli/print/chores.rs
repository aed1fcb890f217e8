//! What is left to do after a rewrite, as sentences and as JSON.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::advice::{MOST_PLACES, Place, Told, within};
use crate::doctor::chores::{Chore, Stale};
use crate::engine::words::{count, join, some_of};
use crate::system::disk::paths;
use crate::system::shell;
use crate::tools::manifests::ShellCommand;

/// To be pasted into a shell in the current folder.
pub(super) fn pasted(command: &ShellCommand) -> String {
    let words: String = shell::command(&command.words);
    if command.folder == paths::current() { words } else { shell::in_folder(&paths::shown(&command.folder), &words) }
}

pub fn chore(chore: &Chore) -> Told {
    match chore {
        Chore::MendScripts(places) => {
            let message = format!("the build looks for the `syntax` line{}", within(places));
            Told::with_remedy("syntax-lookup", message, "make it take the `edition` line too")
                .at(places.iter().map(Place::of))
        }
        Chore::Regenerate(stale) => regenerate(stale),
        Chore::RenameOneofs(found) => {
            let names = Vec::from_iter(found.iter().map(|(_, name)| format!("`{name}`")).collect::<BTreeSet<String>>());
            let places = BTreeSet::from_iter(found.iter().map(|(at, _)| at));
            let message = format!(
                "the code{} names the hidden oneof of an `optional` field, which is gone: {}",
                within(places.iter().copied()),
                some_of(&names, MOST_PLACES)
            );
            Told::with_remedy(
                "hidden-oneof",
                message,
                "ask whether the field itself is set, which works with both spellings",
            )
            .at(places.into_iter().map(Place::of))
        }
        Chore::PassOverRules(rules) => {
            let message = format!("`buf breaking` reports this commit under {}", join(rules));
            Told::with_remedy(
                "breaking-rules",
                message,
                "list those under `breaking.except` in buf.yaml for this one commit",
            )
        }
    }
}

fn regenerate(Stale { folders, commands }: &Stale) -> Told {
    let files: Vec<Place> = folders.values().flatten().map(|path| Place::of_file(&paths::shown(path))).collect();
    let with_count = |(folder, files): (&PathBuf, &BTreeSet<_>)| {
        let folder: String = paths::shown(folder);
        if folders.len() == 1 { format!("{folder}/") } else { format!("{folder}/ ({})", files.len()) }
    };
    let listed: String = some_of(&folders.iter().map(with_count).collect::<Vec<String>>(), MOST_PLACES);
    let rest = if folders.len() > MOST_PLACES { " (`--format json` lists them all)" } else { "" };
    let commands: Vec<String> = commands.iter().map(pasted).collect();
    let remedy = if commands.is_empty() {
        "no command for that was found, so use the one that the project's documents give".to_owned()
    } else {
        format!("run {}", some_of(&Vec::from_iter(commands.iter().map(|it| format!("`{it}`"))), 2 * MOST_PLACES))
    };
    let message = format!("regenerate {} in {listed}{rest}", count(files.len(), "file"));
    Told { commands, ..Told::with_remedy("regenerate", message, remedy).at(files) }
}
