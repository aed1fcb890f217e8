//! The flags of `--test`.

use clap::Args;

use crate::engine::diagnostic::{Code, Diagnostic};

#[derive(Args, Clone, Default)]
pub struct TestFlags {
    /// Run this shell command before and after the change, and keep the change only if the command passes
    #[arg(long = "test", value_name = "COMMAND", value_parser = parse_command, help_heading = "Test")]
    pub command: Option<String>,
    /// Show the command's output on standard error, as well as in the log
    #[arg(long, requires = "command", help_heading = "Test")]
    pub verbose: bool,
}

impl TestFlags {
    /// Fails if `--test` is given although `obstacle`, such as "`--check`", keeps the change from being written in
    /// place.
    pub fn reject_with(&self, obstacle: Option<&str>) -> Result<(), Diagnostic> {
        let Some(obstacle) = obstacle.filter(|_| self.command.is_some()) else { return Ok(()) };
        let message = format!(
            "`--test` cannot be used with {obstacle}: the command can only judge a change that is written in place"
        );
        let remedy = "leave out one of the two; with `--test`, a change that fails is put back";
        Err(Diagnostic::error(Code::Usage, message, remedy))
    }
}

fn parse_command(text: &str) -> Result<String, String> {
    if text.trim().is_empty() {
        Err("an empty command passes whatever changes; give the command that generates, builds and tests".to_owned())
    } else {
        Ok(text.to_owned())
    }
}
