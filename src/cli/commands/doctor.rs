//! `doctor`.

use std::path::Path;

use crate::cli::args::{Doctor, Format};
use crate::cli::console::Console;
use crate::cli::print::diagnosis::Report;
use crate::cli::print::fix::FixReport;
use crate::cli::{Finished, Status, print};
use crate::doctor::assessment::Verdict;
use crate::doctor::{Diagnosis, Fix, examine};
use crate::engine::diagnostic::{Diagnostic, Severity};
use crate::engine::features::Languages;
use crate::engine::finding::Finding;
use crate::engine::rewrite::unified_diff;
use crate::engine::step::choose_edition;
use crate::engine::syntax::Edition;
use crate::prove::Hindrance;
use crate::system::disk::paths;
use crate::system::shell;
use crate::workspace::project::Setup;
use crate::workspace::project::save::{save, settings_path};
use crate::workspace::run::Workspace;

pub fn run(arguments: &Doctor, console: &Console) -> Finished {
    let flags = arguments.surroundings.setup(arguments.paths.clone());
    let named = arguments.to.as_deref().map(|to| choose_edition(Some(to), &Edition::UPGRADES)).transpose()?;
    let workspace = Workspace::open(flags.clone())?;
    let setup = &workspace.project.setup;
    let asked = named.or(setup.settings.as_ref().and_then(|settings| settings.edition));
    let mut diagnosis = examine(&workspace, asked, console)?;
    let fix =
        if arguments.fix { Some(raise_versions(&workspace, &mut diagnosis, arguments.diff, console)?) } else { None };

    let saved = arguments.save.then(|| save_proposals(&diagnosis, &flags, &settings_path(setup))).transpose()?;
    let command_line = CommandLine { flags: &flags, is_saved: saved.is_some() };
    let hindrance = super::prove::hindrance_to(&diagnosis, &workspace)?;
    let mut commands = fix.as_ref().map_or_else(|| fix_command(&diagnosis, &command_line), |it| it.commands().to_vec());
    commands.extend(next_commands(&diagnosis, &command_line, named.is_some() || asked.is_none(), hindrance.as_ref()));
    let proof_obstacle = hindrance.as_ref().map(print::proof::hindrance);
    let report = Report {
        fix,
        proof_obstacle,
        ..Report::new(&diagnosis, saved, commands, |arguments| command_line.command(arguments))
    };
    let least_passing = match (arguments.strict, asked) {
        (true, _) => Verdict::Ready,
        (false, Some(_)) => Verdict::Unknown,
        (false, None) => Verdict::Blocked,
    };
    if console.format != Format::Json && !(console.is_quiet() && arguments.save) {
        console.text(|out| print::doctor::write(out, &diagnosis, &report));
    }
    if console.format != Format::Text {
        console.report(&findings(&diagnosis, &report, least_passing).iter().collect::<Vec<&Finding>>(), &report);
    }
    Ok(if report.of_target().verdict < least_passing { Status::Found } else { Status::Done })
}

/// Writes the new versions or shows them as a diff, and makes `diagnosis` that of the result.
fn raise_versions(
    workspace: &Workspace,
    diagnosis: &mut Diagnosis,
    is_diff: bool,
    console: &Console,
) -> Result<FixReport, Finding> {
    let (project, target) = (&workspace.project, diagnosis.outlook.target);
    let fix = Fix::plan(project, &diagnosis.outlook.of_target().assessment.raises())?;
    if !fix.files.is_empty() {
        *diagnosis = examine(&Workspace::of(fix.applied_to(project)?)?, Some(target), console)?;
    }
    let warnings: Vec<Finding> = if is_diff { show_diff(&fix, workspace, console) } else { fix.write()? };
    console.warn(&warnings);
    Ok(FixReport::new(&fix, !is_diff))
}

fn show_diff(fix: &Fix, workspace: &Workspace, console: &Console) -> Vec<Finding> {
    console.reserve_output();
    let files: Vec<&Path> = fix.files.iter().map(|it| it.file.real.as_path()).collect();
    let (names, base) = paths::for_diff(&files, &workspace.project.setup.real_paths());
    let mut diffs = fix.files.iter().zip(names).map(|(it, name)| unified_diff(&name, &it.old, &it.patch));
    console.output(|out| diffs.try_for_each(|diff| out.write_all(&diff)));
    Vec::from_iter(base.map(print::diff_base_note))
}

/// The command that raises the versions, if it would raise any and that would help.
fn fix_command(diagnosis: &Diagnosis, command_line: &CommandLine) -> Vec<String> {
    let forecast = diagnosis.outlook.of_target();
    if forecast.is_dead_end() || !forecast.assessment.raises().iter().any(|it| it.is_only_numbers()) {
        return Vec::new();
    }
    vec![command_line.command(&["doctor", "--to", &forecast.edition.to_string(), "--fix"].map(str::to_owned))]
}

/// What keeps the verdict below `least_passing` is an error.
fn findings(diagnosis: &Diagnosis, report: &Report, least_passing: Verdict) -> Vec<Finding> {
    let (forecast, target) = (diagnosis.outlook.of_target(), report.of_target());
    let of_gaps = if least_passing > Verdict::Unknown { Severity::Error } else { Severity::Note };
    let of_obstacles = if least_passing > Verdict::Blocked { Severity::Error } else { Severity::Warning };
    let gaps = target.gaps.iter().map(|gap| gap.finding(of_gaps));
    let actions = target
        .actions
        .iter()
        .map(|it| it.finding(if it.blocks == Some(true) { of_obstacles } else { Severity::Warning }));
    let refusals = forecast.refusals.iter().map(|(_, it)| Finding {
        diagnostic: Diagnostic { severity: of_obstacles, ..it.diagnostic.clone() },
        ..it.clone()
    });
    forecast.remarks.iter().cloned().chain(gaps).chain(actions).chain(refusals).collect()
}

/// Returns the path to show.
fn save_proposals(diagnosis: &Diagnosis, flags: &Setup, path: &Path) -> Result<String, Finding> {
    let proposed = diagnosis.languages.saves_lines().then(|| diagnosis.languages.found.clone());
    let flags = Setup { languages: Languages(flags.languages.0.clone().or(proposed)), ..flags.clone() };
    let left_out: Vec<&Path> = diagnosis.proposed_excludes().iter().map(|files| files.absolute.as_path()).collect();
    save(path, diagnosis.outlook.target, &flags, &left_out)?;
    Ok(paths::shown(path))
}

/// `needs_edition` is whether the settings did not give the target.
fn next_commands(
    diagnosis: &Diagnosis,
    command_line: &CommandLine,
    needs_edition: bool,
    hindrance: Option<&Hindrance>,
) -> Vec<String> {
    let words = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<String>>();
    let forecast = diagnosis.outlook.of_target();
    let to = if needs_edition && !command_line.is_saved {
        words(&["--to", &forecast.edition.to_string()])
    } else {
        Vec::new()
    };
    let prove = if hindrance.is_some_and(|it| it.obstacle.is_lasting()) { Vec::new() } else { words(&["--prove"]) };
    if forecast.is_dead_end() {
        vec![command_line.command(&[words(&["doctor"]), to].concat())]
    } else if forecast.changed == 0 {
        vec![command_line.command(&words(&["janitor", "--check"]))]
    } else if diagnosis.has_proposals() && !command_line.is_saved {
        let saving = command_line.command(&[words(&["doctor"]), to, words(&["--save"])].concat());
        vec![saving, CommandLine { is_saved: true, ..*command_line }.command(&[words(&["upgrade"]), prove].concat())]
    } else {
        vec![command_line.command(&[words(&["upgrade"]), to, prove].concat())]
    }
}

/// The files that the user asked about, and the flags that describe them.
#[derive(Clone, Copy)]
struct CommandLine<'a> {
    flags: &'a Setup,
    /// Whether the settings hold those flags that they can.
    is_saved: bool,
}

impl CommandLine<'_> {
    /// A command for the same files, quoted for a shell.
    fn command(&self, arguments: &[String]) -> String {
        let words = ["protolift".to_owned()].into_iter().chain(arguments.iter().cloned()).chain(self.arguments());
        shell::command(&words.collect::<Vec<String>>())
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

        let mut arguments: Vec<String> = given
            .into_iter()
            .flat_map(|(flag, values)| values.into_iter().flat_map(move |value| shell::with_value(flag, &value)))
            .collect();
        let paths = texts(&flags.paths).into_iter().filter(|path| path != "." || flags.paths.len() > 1);
        arguments.extend(paths.map(|path| shell::as_operand(&path)));
        arguments
    }
}
