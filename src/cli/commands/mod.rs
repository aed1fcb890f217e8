//! Runs the command that the arguments name.
//!
//! The commands that rewrite schemas differ only in their steps. This file chooses those steps, and `rewrite` runs
//! them. Every other command has a file of its own, or shares one with a similar command.

mod doctor;
mod export;
mod inspect;
mod manual;
mod prove;
mod rewrite;
mod test_command;
mod verify;

use std::path::Path;

use super::CommandResult;
use super::args::{
    CliCommand, DowngradeArgs, FeatureEditFlags, InputFlags, ProtocStyleArgs, RewriteFlags, SafetyFlags, UpgradeArgs,
    VisibilityCommand,
};
use super::console::Console;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::FeatureQuery;
use crate::engine::finding::{Finding, Locator, has_error};
use crate::engine::passes::modify::{Modification, RequestedValue};
use crate::engine::passes::tighten::{Tightening, TighteningScope};
use crate::engine::passes::{Migration, Pattern};
use crate::engine::spec::{self, Encoding};
use crate::engine::step::{Step, choose_edition};
use crate::engine::syntax::Edition;
use crate::engine::words::Word;
use crate::system::disk;
use crate::workspace::run::symbol_graph;
use rewrite::{OutputTarget, RewriteCommand};

pub fn run(command: CliCommand, console: &Console) -> CommandResult {
    match command {
        CliCommand::Doctor(arguments) => doctor::run(&arguments, console),
        CliCommand::Upgrade(arguments) => upgrade(&arguments, console),
        CliCommand::Downgrade(arguments) => downgrade(&arguments, console),
        CliCommand::Export(arguments) => export::run(&arguments, console),
        CliCommand::Janitor(flags) => {
            RewriteCommand::open(&flags, &SafetyFlags::default(), console)?.run(&[Step::Janitor])
        }
        CliCommand::Set { assignment: (feature, value), edit } => {
            modify(feature, Some(RequestedValue::Name(value)), &[], edit, console)
        }
        CliCommand::Unset { feature, except, edit } => modify(feature, None, &except, edit, console),
        CliCommand::Apply { spec, rewrite, allow } => apply(&spec, RewriteCommand::open(&rewrite, &allow, console)?),
        CliCommand::ProtocStyle(arguments) => protoc_style(arguments, console),
        CliCommand::Explain { matching, all, input } => inspect::explain(matching, all, &input, console),
        CliCommand::Verify(arguments) => verify::run(&arguments, console),
        CliCommand::Visibility(VisibilityCommand::Report { full, symbols, graph, input }) => {
            inspect::visibility_report(full, symbols, graph, &input, console)
        }
        CliCommand::Visibility(VisibilityCommand::Tighten { all, strict, keep, rewrite }) => {
            tighten(if all { TighteningScope::All } else { TighteningScope::Nested }, strict, keep, &rewrite, console)
        }
        CliCommand::Restore { discard, paths } => test_command::restore(&paths, discard, console),
        CliCommand::Completions { shell } => manual::completions(shell, console),
        CliCommand::Man => manual::man(console),
    }
}

fn upgrade(arguments: &UpgradeArgs, console: &Console) -> CommandResult {
    let setup = arguments.defaults.add_to(arguments.rewrite.input.to_setup()).with_settings()?;
    arguments.defaults.check(&setup)?;
    let saved = setup.settings.as_ref().and_then(|settings| settings.edition).map(Edition::word);
    let to = choose_edition(arguments.to.as_deref().or(saved), &Edition::UPGRADES)?;
    RewriteCommand::open(&arguments.rewrite, &arguments.allow, console)?.run(&[Step::Upgrade(setup.upgrade_to(to))])
}

fn downgrade(arguments: &DowngradeArgs, console: &Console) -> CommandResult {
    let to = choose_edition(arguments.to.as_deref(), &Edition::DOWNGRADES)?;
    let step = Step::Downgrade(Migration::new(to, arguments.accept.clone()));
    RewriteCommand::open(&arguments.rewrite, &arguments.allow, console)?.run(&[step])
}

/// Runs `protolift set`, or `protolift unset` if `value` is `None`. `except` is the flag of `unset all`.
fn modify(
    feature: FeatureQuery,
    value: Option<RequestedValue>,
    except: &[FeatureQuery],
    edit: FeatureEditFlags,
    console: &Console,
) -> CommandResult {
    if !except.is_empty() && !feature.is_all() {
        let remedy = "use it with `protolift unset all`";
        return Err(Diagnostic::error(Code::Usage, "`--except` takes features out of `all`", remedy).into());
    }
    let command = RewriteCommand::open(&edit.rewrite, &edit.allow, console)?;
    let request = Modification { feature, value, patterns: Pattern::or_everything(edit.matching.patterns) };
    let step = Step::modify(request, if except.is_empty() { &command.workspace.project.setup.except } else { except });
    command.run(&[step])
}

/// Runs `protolift visibility tighten`, which makes types local if no other schema uses them.
fn tighten(
    reach: TighteningScope,
    prefer_strict: bool,
    keep: Vec<Pattern>,
    flags: &RewriteFlags,
    console: &Console,
) -> CommandResult {
    let mut command = RewriteCommand::open(flags, &SafetyFlags::default(), console)?;
    let (graph, mut findings) = symbol_graph(&command.workspace.project, &command.workspace.sources, console)?;
    // If a possible importer could not be read, no schema is safe to change, even with `--keep-going`.
    let is_safe = !has_error(&findings);
    let step = is_safe.then(|| Step::Tighten(Tightening { reach, prefer_strict, keep, usage: graph.usage() }));
    findings.retain(|finding| finding.diagnostic.code != Code::MissingImport);
    command.earlier_findings = findings;
    command.run(step.as_slice())
}

/// Runs `protolift apply`, which carries out the change spec at `path`.
fn apply(path: &Path, mut command: RewriteCommand) -> CommandResult {
    let mut steps = load_spec(path, &mut command)?;
    // With a schema on standard input, the command is a filter for that one file, whatever else the spec covers.
    if matches!(command.output, OutputTarget::StandardOutput) {
        Step::keep_only(&mut steps, &command.workspace.project.targets[0].spec_path());
    }
    command.run(&steps)
}

/// Runs the forms that are spelled like protoc's flags: `--janitor`, and `--change_spec` for exactly one schema.
fn protoc_style(arguments: ProtocStyleArgs, console: &Console) -> CommandResult {
    let input = InputFlags { paths: arguments.files, stdin_filename: None, project: arguments.project };
    let flags =
        RewriteFlags { emit_spec: arguments.janitor.flatten(), input, test: arguments.test, ..RewriteFlags::default() };
    let mut command = RewriteCommand::open(&flags, &arguments.allow, console)?;
    let Some(spec) = arguments.change_spec else { return command.run(&[Step::Janitor]) };
    let [target] = command.workspace.project.targets.as_slice() else {
        let remedy = "use `protolift apply SPEC PATH..` for more";
        return Err(Diagnostic::error(Code::Usage, "`--change_spec` takes one file", remedy).into());
    };
    command.output = match arguments.change_out {
        Some(path) if target.is_at(&path) => OutputTarget::InPlace,
        Some(path) => OutputTarget::File(path),
        None => OutputTarget::StandardOutput,
    };
    let mut steps = load_spec(&spec, &mut command)?;
    Step::keep_only(&mut steps, &command.workspace.project.targets[0].spec_path());
    command.run(&steps)
}

/// Returns the steps of the change spec at `path`, and sets the options of `command` that applying the spec needs.
fn load_spec(path: &Path, command: &mut RewriteCommand) -> Result<Vec<Step>, Finding> {
    let (encoding, saved, name) = (Encoding::of(path)?, disk::read(path)?, path.to_string_lossy());
    let bytes = if encoding == Encoding::Binary { saved.as_slice().into() } else { disk::as_utf8(&saved) };
    let locate = |error: Diagnostic| Locator::new(&name, &bytes).locate(error);
    let spec = spec::decode(&bytes, encoding).map_err(locate)?;
    command.policy.allowed.extend(spec.allowed());
    command.policy.is_from_spec = true;
    Step::from_spec(spec).map_err(locate)
}
