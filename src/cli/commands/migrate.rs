//! `upgrade` and `downgrade`.

use super::rewrite::Rewriting;
use crate::cli::Finished;
use crate::cli::args::Migrate;
use crate::cli::console::Console;
use crate::engine::passes::Migration;
use crate::engine::step::Step;
use crate::engine::step::choose_edition;
use crate::engine::syntax::Edition;
use crate::engine::words::Word;

pub fn upgrade(arguments: &Migrate, console: &Console) -> Finished {
    let setup = arguments.rewrite.input.setup().with_settings()?;
    let saved = setup.settings.as_ref().and_then(|settings| settings.edition).map(Edition::word);
    let to = choose_edition(arguments.to.as_deref().or(saved), &Edition::UPGRADES)?;
    run(arguments, Step::Upgrade(Migration::new(to, arguments.accept.clone())), console)
}

pub fn downgrade(arguments: &Migrate, console: &Console) -> Finished {
    let to = choose_edition(arguments.to.as_deref(), &Edition::DOWNGRADES)?;
    run(arguments, Step::Downgrade(Migration::new(to, arguments.accept.clone())), console)
}

fn run(arguments: &Migrate, step: Step, console: &Console) -> Finished {
    Rewriting::open(&arguments.rewrite, &arguments.allow, console)?.run(&[step])
}
