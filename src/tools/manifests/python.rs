//! Reads Python's pyproject.toml with its lock file, and pip's requirements files with the files that they include.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use toml_edit::Item;

use super::locks::{LockFile, PYTHON_LOCKS};
use super::version_spec::LockedVersion;
use super::{BuildFacts, Manifest, Mention, RepositoryFiles, Role, UnreadLocation, packages, toml};
use crate::tools::table::{Ecosystem, RangeNotation};

/// The protobuf tools in a pip requirements file and in the files that it includes with `-r` or `-c`.
#[derive(Default)]
struct PipRequirements {
    /// The tools found so far. A constraint or an indirect dependency has the role [`Role::Version`].
    mentions: Vec<Mention>,
    /// The `-r` and `-c` lines whose included file is missing, cannot be read or is outside the repository. An include
    /// of a URL, or of a path with a variable, is skipped and is not listed here.
    unread: Vec<UnreadLocation>,
    /// The requirements files read so far, to stop cycles of includes and to limit how many files are read.
    seen: FxHashSet<Arc<Path>>,
}

impl PipRequirements {
    fn read(file: &Manifest, repository: &RepositoryFiles) -> Self {
        let mut requirements = Self::default();
        requirements.add_file(file, Role::Dependency, repository);
        requirements
    }

    fn add_file(&mut self, file: &Manifest, role: Role, repository: &RepositoryFiles) {
        const MAX_FILES: usize = 64;
        if self.seen.len() >= MAX_FILES || !self.seen.insert(Arc::clone(&file.path)) {
            return;
        }
        let lines: Vec<&str> = file.text.lines().collect();
        for (number, line) in file.numbered_lines() {
            let at = || file.at_line(number);
            if let Some((path, included_role)) = parse_include(line) {
                match repository.cached_file(&file.folder().join(path)) {
                    Some(included) => self.add_file(&included, role.max(included_role), repository),
                    None if path.contains("://") || path.contains('$') => {}
                    None => self
                        .unread
                        .push(UnreadLocation::unreadable(at(), format!("it includes {path}, which is not there"))),
                }
            } else if let Some(mention) = packages::python(line, role, at(), at()) {
                let role = if is_indirect(&lines[number - 1..]) { Role::Version } else { role };
                self.mentions.push(Mention { role, ..mention });
            }
        }
    }
}

/// Parses pip's `-r FILE` or `-c FILE`, or their long forms, into the included path and the role of the packages in
/// that file: dependencies for `-r`, and mere versions for `-c`. `None` for any other line.
fn parse_include(line: &str) -> Option<(&str, Role)> {
    let after =
        |long: &str, short: &str| [long, short].into_iter().find_map(|flag| line.trim_start().strip_prefix(flag));
    let (rest, role) = match after("--requirement", "-r") {
        Some(rest) => (rest, Role::Dependency),
        None => (after("--constraint", "-c")?, Role::Version),
    };
    Some((rest.trim_start_matches('=').split_whitespace().next()?, role))
}

/// Whether the requirement in `lines[0]` is only a dependency of other packages, according to the `# via` comment that
/// pip-compile writes after it. A comment that names an input file, as `-r dev.in` or `(pyproject.toml)`, marks a
/// direct dependency.
fn is_indirect(lines: &[&str]) -> bool {
    let own = lines[..1].iter().chain(lines[1..].iter().take_while(|line| line.starts_with([' ', '\t'])));
    let comments: String = own.filter_map(|line| line.split_once('#')).map(|(_, comment)| comment).collect();
    comments.trim_start().starts_with("via") && !comments.contains("-r ") && !comments.contains('(')
}

/// Narrows the version of each dependency in `mentions` by a constraint on the same package, which is a mention with
/// the role [`Role::Version`]. Returns the dependencies, and then the constraints on packages that nothing depends on.
fn apply_constraints(mentions: Vec<Mention>) -> Vec<Mention> {
    let (mut constraints, mut asked): (Vec<Mention>, Vec<Mention>) =
        mentions.into_iter().partition(|it| it.role == Role::Version);
    for mention in &mut asked {
        let own = constraints.iter().filter(|it| it.name == mention.name).filter_map(|it| it.version.as_ref());
        // Several constraints on one package are for different machines, by their environment markers. The constraint
        // with the lowest lower bound decides.
        if let Some(constraint) = own.min_by_key(|it| it.range.lowest()) {
            mention.version = mention.version.take().map(|it| it.constrained_by(constraint));
        }
    }
    constraints.retain(|constraint| asked.iter().all(|it| it.name != constraint.name));
    asked.into_iter().chain(constraints).collect()
}

/// Returns the protobuf tools in a pip requirements file, such as requirements.txt, and in the files that it includes.
pub fn read_requirements(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let PipRequirements { mentions, unread, .. } = PipRequirements::read(manifest, repository);
    let mut mentions = apply_constraints(mentions);
    // pip-compile writes the locked versions for `NAME.in` to `NAME.txt`.
    if manifest.file_name().ends_with(".in")
        && let Some(compiled) = repository.cached_file(&manifest.path.with_extension("txt"))
    {
        let pins = PipRequirements::read(&compiled, repository).mentions;
        for mention in &mut mentions {
            let own = pins.iter().filter(|pin| pin.name == mention.name).filter_map(as_locked);
            mention.version = mention.version.take().map(|it| it.with_lock(&own.collect::<Vec<LockedVersion>>()));
        }
    }
    // The files in a `requirements` folder apply to the project around that folder.
    let home: Arc<Path> = manifest.folder_outside("requirements").into();
    let mentions = mentions.into_iter().map(|it| Mention { project_folder: Arc::clone(&home), ..it }).collect();
    Ok(BuildFacts { mentions, unread, ..BuildFacts::default() })
}

/// Converts a requirement from pip-compile's output into a locked version, if it names one exact version.
fn as_locked(pin: &Mention) -> Option<LockedVersion> {
    let exact = pin.version.as_ref().filter(|it| it.range.is_exact())?;
    Some(LockedVersion { version: exact.range.lowest()?.clone(), at: pin.at.clone() })
}

/// Returns the protobuf tools that a pyproject.toml depends on, in the standard tables and those of Poetry, uv, PDM and
/// Hatch, with the versions from the nearest lock file.
pub fn read_project(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let document = toml::parse(manifest)?;
    let root = document.as_item();
    let uv_list =
        |key: &str, role: Role| mentions_in_lists(manifest, toml::get(root, &["tool", "uv", key]).into_iter(), role);
    let overrides = uv_list("override-dependencies", Role::Version);
    let mut mentions: Vec<Mention> = [
        mentions_in_lists(manifest, dependency_lists(root), Role::Dependency),
        poetry_mentions(manifest, root),
        uv_list("constraint-dependencies", Role::Version),
    ]
    .concat();
    for mention in &mut mentions {
        if let Some(replacement) = overrides.iter().find(|it| it.name == mention.name) {
            mention.version.clone_from(&replacement.version);
        }
    }
    let mut mentions = apply_constraints(mentions);
    if let Some(lock) = LockFile::nearest(manifest.folder(), PYTHON_LOCKS, repository) {
        lock.apply_to(&mut mentions, Ecosystem::Pypi, &manifest.at_line(1));
    }
    Ok(mentions.into_iter().collect())
}

/// Returns the arrays of dependencies, such as `["protobuf>=5"]`, in the standard tables of a pyproject.toml and in
/// those of uv, PDM and Hatch. uv's constraints and overrides are not among them.
fn dependency_lists(root: &Item) -> impl Iterator<Item = &Item> {
    let lists: [&[&str]; 3] =
        [&["project", "dependencies"], &["build-system", "requires"], &["tool", "uv", "dev-dependencies"]];
    let tables: [&[&str]; 3] =
        [&["project", "optional-dependencies"], &["dependency-groups"], &["tool", "pdm", "dev-dependencies"]];
    let grouped = tables.into_iter().flat_map(|keys| toml::entries(root, keys)).map(|(_, list)| list);
    let hatch_lists = toml::entries(root, &["tool", "hatch", "envs"]).filter_map(|(_, it)| it.get("dependencies"));
    lists.into_iter().filter_map(|keys| toml::get(root, keys)).chain(grouped).chain(hatch_lists)
}

fn mentions_in_lists<'a>(manifest: &Manifest, lists: impl Iterator<Item = &'a Item>, role: Role) -> Vec<Mention> {
    let entries = lists.filter_map(Item::as_array).flatten();
    let mention = |entry: &toml_edit::Value| {
        let at = manifest.at(entry.span()?.start);
        packages::python(entry.as_str()?, role, at.clone(), at)
    };
    entries.filter_map(mention).collect()
}

fn poetry_mentions(manifest: &Manifest, root: &Item) -> Vec<Mention> {
    let groups = toml::entries(root, &["tool", "poetry", "group"]).map(|(_, group)| group);
    let owners = toml::get(root, &["tool", "poetry"]).into_iter().chain(groups);
    let entries =
        owners.flat_map(|it| toml::entries(it, &["dependencies"]).chain(toml::entries(it, &["dev-dependencies"])));
    let mut mentions: Vec<Mention> = Vec::new();
    for (key, entry) in entries {
        let name = packages::normalize_python_name(key);
        let at = toml::key_location(manifest, key);
        let Some(mention) = Mention::of_package(Role::Dependency, Ecosystem::Pypi, &name, at) else { continue };
        // A dependency may be a list, with one range for each Python version or platform.
        let choices: Vec<&Item> = (0..).map_while(|index: usize| entry.get(index)).collect();
        for choice in if choices.is_empty() { vec![entry] } else { choices } {
            mentions.push(mention.clone().with_version(toml::version(manifest, choice, RangeNotation::Poetry)));
        }
    }
    mentions
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn python_projects_and_requirements() {
        let project = "[project]\ndependencies = [\"Protobuf>=4.21,<6; python_version > '3'\"]\n[dependency-groups]\ndev = [\n\"grpcio_tools[extra]==1.62.0\",\n]\n";
        let tools = "grpcio-tools 1.62.0 pyproject.toml:5";
        assert_finds(&[("pyproject.toml", project)], &[tools, "protobuf for Python 4.21+ pyproject.toml:2"]);
        let lock = "[[package]]\nname = \"protobuf\"\nversion = \"5.26.1\"\n";
        assert_finds(
            &[("pyproject.toml", project), ("uv.lock", lock)],
            &[tools, "protobuf for Python 5.26.1 uv.lock:3"],
        );
        let poetry = "[tool.poetry.group.dev.dependencies]\nbetterproto = { version = \"^1.2.5\" }\n";
        assert_finds(&[("pyproject.toml", poetry)], &["betterproto 1.2.5+ pyproject.toml:2"]);
        assert_finds(
            &[("requirements/base.txt", "protobuf>=5,<7")],
            &["protobuf for Python 5+ requirements/base.txt:1"],
        );
        let pinned = "# Compiled.\nmypy-protobuf==3.5.0 \\\n    --hash=sha256:00\n    # via -r dev.in\n";
        assert_finds(&[("requirements/dev.txt", pinned)], &["mypy-protobuf 3.5.0 requirements/dev.txt:2"]);
    }

    #[test]
    fn requirements_are_included_and_constrained_whatever_the_files_are_called() {
        let base = ("deps/base.list", "-r ../requirements.txt\ngrpcio-tools==1.60.0\n");
        for flag in ["-r ", "--requirement=", "-r"] {
            assert_finds(
                &[("requirements.txt", &format!("{flag}deps/base.list")), base],
                &["grpcio-tools 1.60.0 deps/base.list:2"],
            );
        }
        assert_finds(
            &[("requirements.txt", "-c deps/base.list\ngrpcio-tools\n"), base],
            &["grpcio-tools 1.60.0 deps/base.list:2"],
        );
        assert_finds(&[("requirements.txt", "-c deps/base.list\n"), base], &[]);
        assert_finds(&[("requirements.txt", "-r gone.txt\n")], &["unread requirements.txt:1"]);
    }

    #[test]
    fn a_compiled_file_locks_its_source() {
        let files = [("requirements.in", "grpcio-tools>=1.50\n"), ("requirements.txt", "grpcio-tools==1.81.0\n")];
        assert_finds(&files, &["grpcio-tools 1.81.0 requirements.txt:1"]);
    }

    #[test]
    fn each_machine_s_version_counts() {
        let markers = "grpcio-tools==1.48.2; python_version < '3.8'\ngrpcio-tools==1.81.0; python_version >= '3.8'\n";
        assert_finds(
            &[("requirements.txt", markers)],
            &["grpcio-tools 1.48.2 requirements.txt:1", "grpcio-tools 1.81.0 requirements.txt:2"],
        );
        let poetry = "[tool.poetry.dependencies]\ngrpcio-tools = [\n{ version = '1.48.2', python = '<3.8' },\n{ version = '1.81.0' },\n]\n";
        assert_finds(
            &[("pyproject.toml", poetry)],
            &["grpcio-tools 1.48.2 pyproject.toml:3", "grpcio-tools 1.81.0 pyproject.toml:4"],
        );
        let lock = "\nname = \"grpcio-tools\"\nversion = \"1.48.2\"\n\nname = \"grpcio-tools\"\nversion = \"1.81.0\"\n";
        assert_finds(
            &[("pyproject.toml", "project.dependencies = ['grpcio-tools']"), ("uv.lock", lock)],
            &["grpcio-tools 1.48.2 uv.lock:3"],
        );
    }

    #[test]
    fn uv_overrides_a_range() {
        let project =
            "project.dependencies = ['grpcio-tools>=1.81']\ntool.uv.override-dependencies = ['grpcio-tools==1.62.0']\n";
        assert_finds(&[("pyproject.toml", project)], &["grpcio-tools 1.62.0 pyproject.toml:2"]);
    }

    #[test]
    fn a_runtime_that_another_package_brings_counts_where_python_is_generated() {
        let requirements = ("requirements.txt", "protobuf==4.25.3\n    # via grpcio-status\n");
        assert_finds(&[requirements], &[]);
        assert_finds(
            &[requirements, ("gen.sh", "protoc --python_out=. proto/loom.proto")],
            &["protoc ? gen.sh:1", "protoc --python_out ? gen.sh:1", "protobuf for Python 4.25.3 requirements.txt:1"],
        );
    }
}
