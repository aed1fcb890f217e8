//! `upgrade` and `downgrade`.

use super::rewrite::Rewriting;
use crate::cli::Finished;
use crate::cli::args::Migrate;
use crate::cli::console::Console;
use crate::passes::Migration;
use crate::step::Step;
use crate::syntax::Edition;

pub fn upgrade(arguments: &Migrate, console: &Console) -> Finished {
    run(arguments, &Edition::UPGRADES, Step::Upgrade, console)
}

pub fn downgrade(arguments: &Migrate, console: &Console) -> Finished {
    run(arguments, &Edition::DOWNGRADES, Step::Downgrade, console)
}

fn run(arguments: &Migrate, choices: &[Edition], step: fn(Migration) -> Step, console: &Console) -> Finished {
    let migration =
        Migration { to: Edition::choose(arguments.to.as_deref(), choices)?, accept: arguments.accept.clone() };
    Rewriting::open(&arguments.rewrite, &arguments.allow, console)?.run(&[step(migration)])
}
