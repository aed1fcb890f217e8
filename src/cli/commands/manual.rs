//! The commands that document the command line itself: `completions` and `man`.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli::args::Cli;
use crate::cli::console::Console;
use crate::cli::{CommandResult, CommandStatus};

pub fn completions(shell: Shell, console: &Console) -> CommandResult {
    // clap_complete panics on a failed write, so it writes to a buffer rather than to standard output.
    let mut script: Vec<u8> = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "protolift", &mut script);
    console.write_stdout(|out| out.write_all(&script));
    Ok(CommandStatus::Done)
}

/// Runs `protolift man`, which prints one manual page in roff, with a section for each command.
pub fn man(console: &Console) -> CommandResult {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    console.write_stdout(|out| {
        let page = Man::new(command.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        let mut overview: Vec<u8> = Vec::new();
        page.render_extra_section(&mut overview)?;
        out.write_all(String::from_utf8_lossy(&overview).replace(".SH EXTRA", ".SH OVERVIEW").as_bytes())?;
        command.get_subcommands().try_for_each(|subcommand| write_command_section(out, subcommand))
    });
    Ok(CommandStatus::Done)
}

fn write_command_section(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|subcommand| write_command_section(out, subcommand));
    }
    let (page, mut text) = (Man::new(command.clone()), Vec::<u8>::new());
    page.render_synopsis_section(&mut text)?;
    page.render_description_section(&mut text)?;
    page.render_options_section(&mut text)?;
    page.render_extra_section(&mut text)?;
    let title = command.get_bin_name().unwrap_or_default().to_uppercase();
    let body = String::from_utf8_lossy(&text).replace(".SH EXTRA", ".PP").replace(".SH ", ".SS ");
    write!(out, ".SH \"{title}\"\n{body}")
}
