//! The commands that a person types to run a line of the build, or to install what a manifest now asks for.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Location, Manifest, Repository};
use crate::system::disk::paths;
use crate::system::{disk, shell};

/// How a manifest's name ends, the lock file that has to be in or above its folder if any, and the command. The first
/// row that fits counts, and `{}` stands for the manifest.
const REFRESHES: &[(&[&str], Option<&str>, &str)] = &[
    (&["go.mod"], None, "go mod tidy"),
    (&["package.json", "pnpm-workspace.yaml"], Some("pnpm-lock.yaml"), "pnpm install"),
    (&["package.json"], Some("yarn.lock"), "yarn install"),
    (&["package.json"], Some("bun.lock"), "bun install"),
    // A workspace would otherwise get a second copy of the runtime, whose types TypeScript takes for other ones.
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

/// How a script's name ends, and what runs it unless its first line says.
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

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShellCommand {
    /// Where it is run.
    pub folder: PathBuf,
    pub words: Vec<String>,
}

impl ShellCommand {
    pub fn new(folder: &Path, words: &[&str]) -> Self {
        Self { folder: folder.to_owned(), words: words.iter().map(|&word| word.to_owned()).collect() }
    }
}

/// The path of `file` as an argument of a command that is run in `folder`.
fn argument(file: &Path, folder: &Path) -> String {
    shell::as_operand(&paths::with_slashes(file.strip_prefix(folder).unwrap_or(file)))
}

/// What has to be run once the manifest `at` a place asks for another version. It is run where the lock file is.
pub fn refresh_command(at: &Location, repository: &Repository) -> Option<ShellCommand> {
    let name: &str = at.path.file_name()?.to_str().filter(|&name| name != "CMakeLists.txt")?;
    REFRESHES.iter().filter(|(ends, ..)| ends.iter().any(|end| name.ends_with(end))).find_map(|&(_, lock, command)| {
        let mut folders = repository.schemas.folders_above(at.folder());
        let folder: &Path = match lock {
            Some(lock) => folders.find(|folder| disk::exists(&folder.join(lock)))?,
            None if command.contains("{}") => &repository.top,
            None => at.folder(),
        };
        let word = |word: &str| if word == "{}" { argument(&at.path, folder) } else { word.to_owned() };
        Some(ShellCommand { folder: folder.to_owned(), words: command.split(' ').map(word).collect() })
    })
}

/// What runs the line `at` a place; `None` if that is not for a person to run, as in a workflow, or cannot be told.
pub fn run_command(at: &Location, repository: &Repository) -> Option<ShellCommand> {
    let manifest = repository.file(&at.path)?;
    let name: String = manifest.name().to_ascii_lowercase();
    if name == "package.json" {
        let client = refresh_command(at, repository)?.words.swap_remove(0);
        Some(ShellCommand::new(at.folder(), &[&client, "run", &npm_script(&manifest, at.line)?]))
    } else if name.ends_with("justfile") {
        Some(ShellCommand::new(at.folder(), &["just", target(&manifest, at.line)?]))
    } else if name.ends_with("makefile") || name.ends_with(".mk") {
        let main = repository.above(at.folder(), &["GNUmakefile", "makefile", "Makefile"]).next()?;
        let target = target(&manifest, at.line).or_else(|| target(&main, 0));
        Some(ShellCommand::new(main.folder(), &Vec::from_iter(["make"].into_iter().chain(target))))
    } else if name.ends_with(".go") && manifest.line(at.line).starts_with("//go:generate") {
        Some(ShellCommand::new(at.folder(), &["go", "generate"]))
    } else {
        script_command(&manifest, repository)
    }
}

fn npm_script(manifest: &Manifest, line: usize) -> Option<String> {
    let json: Value = serde_json::from_str(&manifest.text).ok()?;
    let is_on_the_line = |name: &str| manifest.line(line).contains(&format!("\"{name}\""));
    let scripts =
        json["scripts"].as_object()?.iter().filter(|(name, _)| is_on_the_line(name) && !name.starts_with('-'));
    let generates = |command: &Value| command.as_str().is_some_and(|it| it.contains("generate") || it.contains("_out"));
    scripts.min_by_key(|(_, command)| !generates(command)).map(|(name, _)| name.clone())
}

/// The first target of the rule that starts with `line`.
fn rule(line: &str) -> Option<&str> {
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

/// The target whose recipe has `line`. If that is a file or a pattern, the one whose name says that it generates.
fn target(manifest: &Manifest, line: usize) -> Option<&str> {
    let is_name = |it: &&str| {
        it.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && it.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
    };
    let is_in_rule = |text: &&str| !text.starts_with("define ") && !text.starts_with("endef");
    let own = (1..=line).rev().map(|it| manifest.line(it)).take_while(is_in_rule).find_map(rule);
    let is_in_recipe =
        manifest.line(line.max(1)).starts_with(['\t', ' ']) || rule(manifest.line(line.max(1))).is_some();
    own.filter(|it| is_in_recipe && is_name(it)).or_else(|| {
        let names = manifest.text.lines().filter_map(rule).filter(is_name);
        let generating = names.filter(|name| name.starts_with("gen") || name.starts_with("proto"));
        generating.min_by_key(|name| (*name != "generate", name.len()))
    })
}

/// A script that lies beside its schemas is run there, and any other from the top.
fn script_command(script: &Manifest, repository: &Repository) -> Option<ShellCommand> {
    let named = script.line(1).strip_prefix("#!").and_then(|line| {
        let mut words = line.split_whitespace().filter_map(|word| word.rsplit('/').next());
        words.find(|word| *word != "env" && !word.starts_with('-'))
    });
    let usual = INTERPRETERS.iter().find(|(end, _)| script.name().ends_with(end)).map(|(_, program)| *program);
    let folder: &Path = if repository.schemas.has(script.folder()) { script.folder() } else { &repository.top };
    Some(ShellCommand::new(folder, &[named.or(usual)?, &argument(&script.path, folder)]))
}
