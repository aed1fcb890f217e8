//! Finds the project's own commands that generate code, build and test, for `doctor` to offer with `--test`.

use std::path::Path;

use super::chores::ChoreInputs;
use crate::system::disk::{self, ancestors_in_repository, paths};
use crate::tools::manifests::ShellCommand;
use crate::workspace::project::Project;

/// The most of a build file that is searched for the sign of a test target.
const MAX_BUILD_FILE_BYTES: u64 = 1 << 20;

/// The commands that build and test a project. A row has the name of a build file, a text that the file must contain,
/// and the commands. The first row that fits is used.
const TEST_COMMANDS: &[(&str, &str, &[&str])] = &[
    ("Makefile", "\ntest:", &["make test"]),
    ("Makefile", "\ncheck:", &["make check"]),
    ("justfile", "\ntest:", &["just test"]),
    ("go.mod", "", &["go test ./..."]),
    ("Cargo.toml", "", &["cargo test"]),
    ("pom.xml", "", &["mvn test"]),
    ("gradlew", "", &["./gradlew test"]),
    ("build.gradle", "", &["gradle test"]),
    ("build.gradle.kts", "", &["gradle test"]),
    ("CMakeLists.txt", "add_test(", &["cmake -B build", "cmake --build build", "ctest --test-dir build"]),
    ("CMakeLists.txt", "", &["cmake -B build", "cmake --build build"]),
    ("MODULE.bazel", "", &["bazel test //..."]),
    ("package.json", "\"test\":", &["npm test"]),
    ("pyproject.toml", "pytest", &["pytest"]),
    ("Package.swift", "", &["swift test"]),
];

/// The commands that a project is likely to pass to `--test`. They are only printed, never executed.
pub struct ProjectCommands {
    /// The commands that run the code generators.
    pub generate: Vec<ShellCommand>,
    /// The commands that build the project and run its tests, in order.
    pub test: Vec<ShellCommand>,
}

impl ProjectCommands {
    /// Finds the commands for the schemas of `project` whose rewrite `rewritten` describes.
    pub fn find(rewritten: &ChoreInputs, project: &Project) -> Self {
        // A setup.py generates code as a part of an install, and does nothing when it is run by itself.
        let runs_alone = |command: &ShellCommand| !command.words.iter().any(|word| word.ends_with("setup.py"));
        let generate = rewritten.generator_commands(project).into_iter().filter(runs_alone).collect();
        Self { generate, test: find_test_commands() }
    }
}

/// Returns the usual commands of the nearest build file in or above the current folder, within its repository.
fn find_test_commands() -> Vec<ShellCommand> {
    let commands_in = |folder: &Path| {
        let contains = |name: &str, sign: &str| {
            let text = disk::read_text_head(&folder.join(name), MAX_BUILD_FILE_BYTES);
            text.is_ok_and(|text| format!("\n{text}").contains(sign))
        };
        let (_, _, lines) = TEST_COMMANDS.iter().find(|(name, sign, _)| contains(name, sign))?;
        Some(Vec::from_iter(lines.iter().map(|line| ShellCommand::new(folder, &Vec::from_iter(line.split(' '))))))
    };
    let current: &Path = paths::current_folder();
    let depth: usize = if disk::repository_top(current).is_some() { usize::MAX } else { 1 };
    ancestors_in_repository(current).take(depth).find_map(commands_in).unwrap_or_default()
}
