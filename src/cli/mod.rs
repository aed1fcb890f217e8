//! The `protolift` command: parses the arguments, runs a command and prints its report. No other module prints.

mod args;
mod commands;
mod console;
mod print;
mod summary;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, has_error};
use crate::system::disk::{self, interrupt};
use args::{Cli, CliCommand, OutputFlags, ProtocStyleArgs};
use console::Console;

/// The exit code of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CommandStatus {
    Done = 0,
    /// The command worked, but its check failed: changes are pending, a difference was found, or a tool is not ready.
    CheckFailed = 1,
    Error = 2,
}

impl CommandStatus {
    fn from_findings(findings: &[Finding]) -> Self {
        if has_error(findings) { Self::Error } else { Self::Done }
    }
}

/// A command's exit code, or an error that stopped the command and has not been printed yet.
type CommandResult = Result<CommandStatus, Finding>;

/// Runs the `protolift` command on the arguments of the process.
pub fn main() -> ExitCode {
    let (reporting, command) = match expand_argument_files(std::env::args_os()) {
        Ok(arguments) if arguments.iter().any(ProtocStyleArgs::is_selected_by) => {
            let style = ProtocStyleArgs::parse_from(arguments);
            (style.reporting.clone(), Ok(CliCommand::ProtocStyle(style)))
        }
        Ok(arguments) => {
            let cli = Cli::parse_from(arguments);
            (cli.reporting, Ok(cli.command))
        }
        Err(finding) => (OutputFlags::default(), Err(finding)),
    };
    interrupt::install_handler(console::report_interrupt);
    let console = Console::new(&reporting);
    let status = command.and_then(|command| commands::run(command, &console)).unwrap_or_else(|finding| {
        console.report(&[&finding], serde_json::Map::new());
        CommandStatus::Error
    });
    interrupt::block_if_interrupted();
    ExitCode::from(if console.has_failed() { CommandStatus::Error } else { status } as u8)
}

/// Replaces each argument `@FILE` with the lines of that file, one argument per line, as protoc does. Fails if
/// a file passes `--test`, since no file may make protolift run a program.
fn expand_argument_files(arguments: impl Iterator<Item = OsString>) -> Result<Vec<OsString>, Finding> {
    let mut expanded: Vec<OsString> = Vec::new();
    for argument in arguments {
        // The name of an npm package can start with `@`, and so can a command for cmd.
        let is_value =
            expanded.last().is_some_and(|flag| ["--tool", "--ignore-tool", "--test"].iter().any(|it| flag == it));
        match argument.to_str().and_then(|text| text.strip_prefix('@')) {
            Some(path) if !is_value && !disk::exists(Path::new(&argument)) => {
                let text = disk::read_text(Path::new(path))?;
                if let Some(index) = text.lines().position(|line| line.split('=').next() == Some("--test")) {
                    let message = "the command of `--test` is taken only from the command line";
                    let error = Diagnostic::error(Code::Usage, message, "pass `--test` there, and remove it here");
                    return Err(Finding::on_line(path, index + 1, error));
                }
                expanded.extend(text.lines().filter(|line| !line.is_empty()).map(OsString::from));
            }
            _ => expanded.push(argument),
        }
    }
    Ok(expanded)
}
