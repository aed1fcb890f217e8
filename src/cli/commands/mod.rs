//! One file for each command, or for the part that several share.

mod apply;
mod doctor;
mod export;
mod inspect;
mod manual;
mod migrate;
mod prove;
mod rewrite;
mod verify;
mod visibility;

use super::Finished;
use super::args::{Allow, Command, Edit};
use super::console::Console;
use crate::engine::features::FeatureQuery;
use crate::engine::passes::Pattern;
use crate::engine::passes::modify::{Modification, Wanted};
use crate::engine::step::Step;
use rewrite::Rewriting;

pub fn run(command: Command, console: &Console) -> Finished {
    match command {
        Command::Doctor(arguments) => doctor::run(&arguments, console),
        Command::Upgrade(arguments) => migrate::upgrade(&arguments, console),
        Command::Downgrade(arguments) => migrate::downgrade(&arguments, console),
        Command::Export(arguments) => export::run(&arguments, console),
        Command::Janitor(flags) => Rewriting::open(&flags, &Allow::default(), console)?.run(&[Step::Janitor]),
        Command::Set { assignment: (feature, value), edit } => {
            modify(feature, Some(Wanted::Name(value)), edit, console)
        }
        Command::Unset { feature, edit } => modify(feature, None, edit, console),
        Command::Apply { spec, rewrite, allow } => apply::apply(&spec, Rewriting::open(&rewrite, &allow, console)?),
        Command::ProtocStyle(arguments) => apply::protoc_style(arguments, console),
        Command::Explain { matching, all, input } => inspect::run(matching, all, &input, console),
        Command::Verify(arguments) => verify::run(&arguments, console),
        Command::Visibility(command) => visibility::run(command, console),
        Command::Completions { shell } => manual::completions(shell, console),
        Command::Man => manual::man(console),
    }
}

fn modify(feature: FeatureQuery, value: Option<Wanted>, edit: Edit, console: &Console) -> Finished {
    let step = Step::Modify(Modification { feature, value, patterns: Pattern::or_everything(edit.matching.patterns) });
    Rewriting::open(&edit.rewrite, &edit.allow, console)?.run(&[step])
}
