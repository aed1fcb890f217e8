//! `doctor`.

use std::path::Path;

use serde::Serialize;

use crate::cli::args::{Doctor, Format};
use crate::cli::console::Console;
use crate::cli::{Finished, Status, print};
use crate::diagnostic::{Diagnostic, Severity};
use crate::disk::paths;
use crate::doctor::{Diagnosis, Trial, examine};
use crate::features::Languages;
use crate::finding::Finding;
use crate::project::Setup;
use crate::project::save::{save, settings_path};
use crate::run::Workspace;
use crate::syntax::Edition;

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub diagnosis: Diagnosis,
    /// The settings file that `--save` wrote.
    pub saved: Option<String>,
    /// What to run next, in order.
    pub commands: Vec<String>,
}

pub fn run(arguments: &Doctor, console: &Console) -> Finished {
    let flags = arguments.surroundings.setup(arguments.paths.clone());
    let named = arguments.to.as_deref().map(|to| Edition::choose(Some(to), &Edition::UPGRADES)).transpose()?;
    let workspace = Workspace::open(flags.clone())?;
    let setup = &workspace.project.setup;
    let asked = named.or(setup.settings.as_ref().and_then(|settings| settings.edition));
    let mut diagnosis = examine(&workspace, asked, console)?;

    let saved = arguments.save.then(|| save_proposals(&diagnosis, &flags, &settings_path(setup))).transpose()?;
    let invocation = Invocation { flags: &flags, is_saved: saved.is_some() };
    for pin in &mut diagnosis.pins {
        pin.command = invocation.command(&pin.arguments);
    }
    let commands = next_commands(&diagnosis, &invocation, named.is_some() || asked.is_none());
    let report = Report { diagnosis, saved, commands };
    let trial = report.diagnosis.trial(report.diagnosis.target);
    let is_blocked = asked.is_some() && !trial.is_some_and(Trial::is_clear);
    if console.format != Format::Json && !(console.is_quiet() && arguments.save) {
        console.output(|out| print::doctor::write(out, &report.diagnosis, report.saved.as_deref(), &report.commands));
    }
    if console.format != Format::Text {
        let findings = trial.map(|trial| findings(trial, is_blocked)).unwrap_or_default();
        console.report(&findings.iter().collect::<Vec<&Finding>>(), &report);
    }
    Ok(if is_blocked { Status::Found } else { Status::Done })
}

/// What stands in the way is an error only if the edition was asked for.
fn findings(trial: &Trial, is_blocked: bool) -> Vec<Finding> {
    let severity = if is_blocked { Severity::Error } else { Severity::Warning };
    let obstacles = trial.readiness.blockers.iter().chain(&trial.refusals);
    let obstacles =
        obstacles.map(|it| Finding { diagnostic: Diagnostic { severity, ..it.diagnostic.clone() }, ..it.clone() });
    trial
        .remarks
        .iter()
        .chain(&trial.readiness.doubts)
        .chain(&trial.readiness.edits)
        .cloned()
        .chain(obstacles)
        .collect()
}

/// Returns the path to show.
fn save_proposals(diagnosis: &Diagnosis, flags: &Setup, path: &Path) -> Result<String, Finding> {
    let proposed = diagnosis.languages.saves_lines().then(|| diagnosis.languages.found.clone());
    let flags = Setup { languages: Languages(flags.languages.0.clone().or(proposed)), ..flags.clone() };
    let left_out: Vec<&Path> = diagnosis.proposed_excludes().iter().map(|files| files.absolute.as_path()).collect();
    save(path, diagnosis.target, &flags, &left_out)?;
    Ok(paths::shown(path))
}

/// `needs_edition` is whether the settings did not give the target.
fn next_commands(diagnosis: &Diagnosis, invocation: &Invocation, needs_edition: bool) -> Vec<String> {
    let words = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<String>>();
    let target = diagnosis.target.to_string();
    let to = if needs_edition && !invocation.is_saved { words(&["--to", &target]) } else { Vec::new() };
    let has_work = diagnosis.trial(diagnosis.target).is_some_and(|trial| trial.changed + trial.refused.len() > 0);
    let has_proposals = diagnosis.languages.saves_lines() || !diagnosis.proposed_excludes().is_empty();
    if !has_work {
        vec![invocation.command(&words(&["janitor", "--check"]))]
    } else if has_proposals && !invocation.is_saved {
        let saving = invocation.command(&[words(&["doctor"]), to, words(&["--save"])].concat());
        vec![saving, Invocation { is_saved: true, ..*invocation }.command(&words(&["upgrade", "--prove"]))]
    } else {
        vec![invocation.command(&[words(&["upgrade"]), to, words(&["--prove"])].concat())]
    }
}

/// The files that the user asked about, and the flags that describe them.
#[derive(Clone, Copy)]
struct Invocation<'a> {
    flags: &'a Setup,
    /// Whether the settings hold those flags that they can.
    is_saved: bool,
}

impl Invocation<'_> {
    /// A command for the same files, quoted for a shell.
    fn command(&self, arguments: &[String]) -> String {
        let words = ["protolift".to_owned()].into_iter().chain(arguments.iter().cloned()).chain(self.arguments());
        let quoted = words.map(|word| shlex::try_quote(&word).map(String::from).unwrap_or_default());
        quoted.collect::<Vec<String>>().join(" ")
    }

    fn arguments(&self) -> Vec<String> {
        let flags = self.flags;
        let texts =
            |paths: &[std::path::PathBuf]| paths.iter().map(|path| paths::with_slashes(path)).collect::<Vec<String>>();
        let mut given: Vec<(&str, Vec<String>)> =
            vec![("--descriptor_set_in", texts(&flags.descriptor_sets)), ("--features", texts(&flags.feature_files))];
        if !self.is_saved {
            given.extend([
                ("-I", texts(&flags.import_roots)),
                ("--exclude", flags.excludes.clone()),
                ("--lang", flags.languages.0.iter().flatten().map(ToString::to_string).collect()),
                ("--go-api", flags.go_api.iter().map(ToString::to_string).collect()),
                ("--tool", flags.tools.iter().map(ToString::to_string).collect()),
                ("--ignore-tool", flags.ignored_tools.clone()),
            ]);
        }
        let with_flag = |flag: &str, value: String| {
            if value.starts_with(['-', '@']) { vec![format!("{flag}={value}")] } else { vec![flag.to_owned(), value] }
        };
        let mut arguments: Vec<String> = given
            .into_iter()
            .flat_map(|(flag, values)| values.into_iter().flat_map(move |value| with_flag(flag, value)))
            .collect();
        let paths = texts(&flags.paths).into_iter().filter(|path| path != "." || flags.paths.len() > 1);
        arguments.extend(paths.map(|path| if path.starts_with(['-', '@']) { format!("./{path}") } else { path }));
        arguments
    }
}
