//! Works out the shell commands to suggest to the user: to run a step of the build, or to install a raised version.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Location, Manifest, RepositoryFiles};
use crate::system::disk::paths;
use crate::system::{disk, shell};

/// The commands that install a manifest's dependencies. A row has the endings of the manifest's name, the lock file (if
/// any) that must exist in or above its folder, and the command, in which `{}` stands for the manifest. The first row
/// that fits is used.
const REFRESH_COMMANDS: &[(&[&str], Option<&str>, &str)] = &[
    (&["go.mod"], None, "go mod tidy"),
    (&["package.json", "pnpm-workspace.yaml"], Some("pnpm-lock.yaml"), "pnpm install"),
    (&["package.json"], Some("yarn.lock"), "yarn install"),
    (&["package.json"], Some("bun.lock"), "bun install"),
    // Without the flag, a workspace gets a second copy of the runtime, whose types TypeScript treats as different.
    (&["package.json"], Some("package-lock.json"), "npm install --prefer-dedupe"),
    (&["package.json"], None, "npm install"),
    (&["Cargo.toml"], Some("Cargo.lock"), "cargo update --workspace"),
    (&["pyproject.toml"], Some("uv.lock"), "uv sync"),
    (&["pyproject.toml"], Some("poetry.lock"), "poetry lock"),
    (&["pyproject.toml"], Some("pdm.lock"), "pdm lock"),
    (&["pyproject.toml", "setup.py", "setup.cfg"], None, "pip install -e ."),
    (&["Pipfile"], None, "pipenv install --dev"),
    (&[".txt"], None, "pip install -r {}"),
    (&[".in"], None, "pip-compile {}"),
    (&["Gemfile", ".gemspec"], None, "bundle install"),
    (&["composer.json"], Some("composer.lock"), "composer update --minimal-changes"),
    (&["pubspec.yaml"], None, "dart pub get"),
    (&["Package.swift"], Some("Package.resolved"), "swift package resolve"),
    (&["mix.exs"], None, "mix deps.get"),
    (&["proj", ".props"], Some("packages.lock.json"), "dotnet restore --force-evaluate"),
    (&[".gradle", ".gradle.kts", ".versions.toml"], Some("gradle.lockfile"), "gradle dependencies --write-locks"),
    (&["MODULE.bazel"], Some("MODULE.bazel.lock"), "bazel mod deps --lockfile_mode=update"),
];

/// The program that runs a script without a `#!` line, by the script's extension.
const INTERPRETERS: &[(&str, &str)] = &[
    (".sh", "bash"),
    (".bash", "bash"),
    (".py", "python"),
    (".js", "node"),
    (".mjs", "node"),
    (".cjs", "node"),
    (".rb", "ruby"),
    (".ps1", "pwsh"),
];

/// A command for the user to run. It is only printed, never executed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShellCommand {
    /// The folder to run the command in.
    pub folder: PathBuf,
    /// The program and its arguments.
    pub words: Vec<String>,
}

impl ShellCommand {
    pub fn new(folder: &Path, words: &[&str]) -> Self {
        Self { folder: folder.to_owned(), words: words.iter().map(|&word| word.to_owned()).collect() }
    }
}

/// Formats the path of `file` as an argument of a command that is run in `folder`.
fn path_argument(file: &Path, folder: &Path) -> String {
    shell::path_argument(&paths::with_slashes(file.strip_prefix(folder).unwrap_or(file)))
}

/// Returns the command to run after changing a version in the manifest at `at`, such as `go mod tidy`. A command that
/// updates a lock file runs in the lock file's folder.
pub fn refresh_command(at: &Location, repository: &RepositoryFiles) -> Option<ShellCommand> {
    let name: &str = at.path.file_name()?.to_str().filter(|&name| name != "CMakeLists.txt")?;
    let mut rows = REFRESH_COMMANDS.iter().filter(|(ends, ..)| ends.iter().any(|end| name.ends_with(end)));
    rows.find_map(|&(_, lock, command)| {
        let mut folders = repository.schemas.folders_above(at.folder());
        let folder: &Path = match lock {
            Some(lock) => folders.find(|folder| disk::exists(&folder.join(lock)))?,
            None if command.contains("{}") => &repository.root,
            None => at.folder(),
        };
        let word = |word: &str| if word == "{}" { path_argument(&at.path, folder) } else { word.to_owned() };
        Some(ShellCommand { folder: folder.to_owned(), words: command.split(' ').map(word).collect() })
    })
}

/// Returns the command that executes the build line at `at`, such as `make generate`. `None` if the command is unknown,
/// or the line is not meant to be run by hand, as in a CI workflow.
pub fn run_command(at: &Location, repository: &RepositoryFiles) -> Option<ShellCommand> {
    let manifest = repository.cached_file(&at.path)?;
    let name: String = manifest.file_name().to_ascii_lowercase();
    if name == "package.json" {
        let client = refresh_command(at, repository)?.words.swap_remove(0);
        Some(ShellCommand::new(at.folder(), &[&client, "run", &npm_script(&manifest, at.line)?]))
    } else if name.ends_with("justfile") {
        Some(ShellCommand::new(at.folder(), &["just", target_for_line(&manifest, at.line)?]))
    } else if name.ends_with("makefile") || name.ends_with(".mk") {
        let main = repository.files_above(at.folder(), &["GNUmakefile", "makefile", "Makefile"]).next()?;
        let target = target_for_line(&manifest, at.line).or_else(|| target_for_line(&main, 0));
        Some(ShellCommand::new(main.folder(), &Vec::from_iter(["make"].into_iter().chain(target))))
    } else if name.ends_with(".go") && manifest.line(at.line).starts_with("//go:generate") {
        Some(ShellCommand::new(at.folder(), &["go", "generate"]))
    } else {
        script_command(&manifest, repository)
    }
}

/// Returns the name of the script on this line of a package.json. Of several, prefers one that generates code.
fn npm_script(manifest: &Manifest, line: usize) -> Option<String> {
    let json: Value = serde_json::from_str(&manifest.text).ok()?;
    let is_on_the_line = |name: &str| manifest.line(line).contains(&format!("\"{name}\""));
    let scripts =
        json["scripts"].as_object()?.iter().filter(|(name, _)| is_on_the_line(name) && !name.starts_with('-'));
    let generates = |command: &Value| command.as_str().is_some_and(|it| it.contains("generate") || it.contains("_out"));
    scripts.min_by_key(|(_, command)| !generates(command)).map(|(name, _)| name.clone())
}

/// Returns the first target of the Make rule on `line`: `a` for `a b: c`. `None` if the line does not start a rule.
fn target_declared_by(line: &str) -> Option<&str> {
    if line.starts_with(['\t', ' ', '#']) {
        return None;
    }
    let (targets, rest) = line.split_once(':')?;
    if targets.contains('=') || rest.trim_start_matches(':').starts_with('=') {
        None
    } else {
        targets.split(' ').next()
    }
}

/// Returns the Make or just target whose recipe holds `line`. If there is none, or that target is a file or a pattern,
/// falls back on a target with a name such as `generate` or `protos`.
fn target_for_line(manifest: &Manifest, line: usize) -> Option<&str> {
    let is_name = |it: &&str| {
        it.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && it.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
    };
    let is_in_rule = |text: &&str| !text.starts_with("define ") && !text.starts_with("endef");
    let own = (1..=line).rev().map(|it| manifest.line(it)).take_while(is_in_rule).find_map(target_declared_by);
    let is_in_recipe =
        manifest.line(line.max(1)).starts_with(['\t', ' ']) || target_declared_by(manifest.line(line.max(1))).is_some();
    own.filter(|it| is_in_recipe && is_name(it)).or_else(|| {
        let names = manifest.text.lines().filter_map(target_declared_by).filter(is_name);
        let generating = names.filter(|name| name.starts_with("gen") || name.starts_with("proto"));
        generating.min_by_key(|name| (*name != "generate", name.len()))
    })
}

/// Returns the command that runs `script`: in its own folder if there are schemas below that, or else in the
/// repository's top folder.
fn script_command(script: &Manifest, repository: &RepositoryFiles) -> Option<ShellCommand> {
    let named = script.line(1).strip_prefix("#!").and_then(|line| {
        let mut words = line.split_whitespace().filter_map(|word| word.rsplit('/').next());
        words.find(|word| *word != "env" && !word.starts_with('-'))
    });
    let usual = INTERPRETERS.iter().find(|(end, _)| script.file_name().ends_with(end)).map(|(_, program)| *program);
    let folder: &Path = if repository.schemas.has_any_at(script.folder()) { script.folder() } else { &repository.root };
    Some(ShellCommand::new(folder, &[named.or(usual)?, &path_argument(&script.path, folder)]))
}
