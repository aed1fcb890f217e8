//! Chooses the readers for a file. Each reader is registered with globs for the end of a path, and all that match are
//! run.

use std::path::Path;
use std::sync::LazyLock;

use globset::{GlobBuilder, GlobSet};

use super::patterns::ManifestFormat;
use super::{
    BuildFacts, Location, Manifest, RepositoryFiles, UnreadLocation, bazel, buf, cargo, dotnet, go, gradle, maven, npm,
    python, scripts, side_files, unrecognized,
};

type ReadFn = fn(&Manifest, &RepositoryFiles) -> Result<BuildFacts, UnreadLocation>;

/// The globs and readers for files whose name shows that they are part of a build.
const MANIFESTS: &[(&[&str], ReadFn)] = &[
    (&["go.mod"], go::read_module),
    (&["package.json"], npm::read),
    (&["Cargo.toml"], cargo::read),
    (&["pyproject.toml"], python::read_project),
    (&["*requirements*.{txt,in,pip}", "requirements/*.{txt,in}"], python::read_requirements),
    (&["pom.xml"], maven::read),
    (&["*.gradle", "*.gradle.kts"], gradle::read),
    (&["*.{csproj,fsproj,vbproj}", "Directory.{Build,Packages}.{props,targets}"], dotnet::read),
    (&["BUILD", "WORKSPACE", "{BUILD,WORKSPACE}.{bazel,bzlmod}", "*MODULE.bazel", "*.bzl"], bazel::read),
    (&["buf.yaml", "buf.work.yaml"], buf::read_module),
    (&["mise.toml", ".mise.toml", "mise/config.toml"], side_files::read_mise),
    (&["CMakeLists.txt", "*.cmake"], scripts::read_cmake),
    (&["*.{sh,bash,zsh}"], scripts::read_shell),
    (&["*.{bat,cmd,ps1,BAT,CMD}"], scripts::read_windows),
    (
        &[
            "*.{mk,make,just}",
            "{Makefile,makefile,GNUmakefile,justfile,Justfile,.justfile}",
            "Makefile.*",
            "*.Makefile",
        ],
        scripts::read_make,
    ),
    (
        &["{Dockerfile,Containerfile,Earthfile}", "{Dockerfile,Containerfile}[.-]*", "*.{Dockerfile,dockerfile}"],
        scripts::read_dockerfile,
    ),
    (&["meson.build", "Rakefile", "*.rake", "magefile.go", "magefiles/*.go", "build.rs"], scripts::read_program),
    (
        &[
            "{workflows,.circleci,.buildkite,.gitlab,.woodpecker,.azure-pipelines}/**/*.{yml,yaml}",
            "{action.,.gitlab-ci,.travis,azure-pipelines,bitbucket-pipelines,cloudbuild,buildspec,.drone,.cirrus}*{yml,yaml}",
            "{.woodpecker,Taskfile,taskfile,docker-compose,compose.}*{yml,yaml}",
        ],
        scripts::read_workflow,
    ),
];

/// The globs and readers for files that may be part of a build, but are usually something else. Only the start of such
/// a file is read, since a large one is data.
const CANDIDATES: &[(&[&str], ReadFn)] = &[
    (&["*.{yaml,yml,YAML,YML}", "*{buf,gen}*.json"], buf::read_if_template),
    (&["{tool,gen,proto,doc,dep}*.go"], go::read_source),
    (&["*{proto,gen,build,compile,setup,noxfile,tasks,gulpfile}*.{py,js,mjs,cjs,ts,mts,rb}"], scripts::read_program),
    (&["*.options"], side_files::read_options),
];

/// Globs for documents, generated code and tests. No reader is run on these files, even if its own glob matches.
const IGNORED: &[&str] =
    &["*.{proto,md,rst,lock}", "*{_pb,.pb,_test,.test,.spec,.min}*.{py,js,mjs,cjs,ts,mts,rb,go}", "test_*.py"];

/// A way to read a file, as chosen by the file's path.
#[derive(Clone, Copy)]
enum FileReader {
    /// Reads a file that is certainly a manifest, so failing to open the file is reported.
    Manifest(ReadFn),
    /// Reads a file that counts as a manifest only if the reader finds something in it.
    Candidate(ReadFn),
    /// Searches a manifest with the regular expressions of a format in `patterns.toml`.
    Patterns(&'static ManifestFormat),
}

struct ReaderRegistry {
    globs: GlobSet,
    /// The reader for each glob in `globs`, at the same index.
    readers: Vec<FileReader>,
    /// Matches the files that no reader is run on.
    ignored: GlobSet,
}

static REGISTRY: LazyLock<ReaderRegistry> = LazyLock::new(|| {
    let mut all: Vec<(&str, FileReader)> = Vec::new();
    for &(globs, read) in MANIFESTS {
        all.extend(globs.iter().map(|&glob| (glob, FileReader::Manifest(read))));
    }
    for &(globs, read) in CANDIDATES {
        all.extend(globs.iter().map(|&glob| (glob, FileReader::Candidate(read))));
    }
    for format in ManifestFormat::all() {
        all.extend(format.files.iter().map(|glob| (glob.as_str(), FileReader::Patterns(format))));
    }
    let (globs, readers): (Vec<&str>, Vec<FileReader>) = all.into_iter().unzip();
    ReaderRegistry { globs: match_path_ends(&globs), readers, ignored: match_path_ends(IGNORED) }
});

/// Compiles `globs` so that each matches the end of a path, in any folder.
fn match_path_ends(globs: &[&str]) -> GlobSet {
    let compile = |glob| GlobBuilder::new(&format!("**/{glob}")).literal_separator(true).build().expect("a valid glob");
    GlobSet::new(globs.iter().map(compile)).expect("valid globs")
}

/// Returns the readers for a path that is relative to the repository's top folder.
fn readers_for(path: &Path) -> Vec<FileReader> {
    match REGISTRY.globs.matches(path).as_slice() {
        [] if may_be_executable_script(path) => vec![FileReader::Candidate(scripts::read_executable)],
        [_, ..] if REGISTRY.ignored.is_match(path) => Vec::new(),
        matched => matched.iter().map(|&index| REGISTRY.readers[index]).collect(),
    }
}

/// Whether a file has no extension, and its name or folder suggests a build script. Its `#!` line then decides.
fn may_be_executable_script(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or(".");
    let is_for_scripts =
        |folder: &Path| ["bin", "script", "scripts", "tools", "hack", "ci"].iter().any(|name| folder.ends_with(name));
    let suggests_build = || ["proto", "gen", "build", "compile"].iter().any(|word| name.contains(word));
    !name.contains('.') && (suggests_build() || path.parent().is_some_and(is_for_scripts))
}

/// Runs every reader that matches `path`, and returns their mentions of tools. `None` if the file is not a manifest.
pub fn read(path: &Path, repository: &RepositoryFiles) -> Option<BuildFacts> {
    const MAX_CANDIDATE_BYTES: u64 = 256 << 10;
    let readers = readers_for(path.strip_prefix(&repository.root).unwrap_or(path));
    let is_manifest = readers.iter().any(|it| !matches!(it, FileReader::Candidate(_)));
    let manifest = match readers.as_slice() {
        [] => return None,
        _ if is_manifest => match repository.open(path) {
            Ok(manifest) => manifest,
            Err(error) => {
                return Some(UnreadLocation::unreadable(Location { path: path.into(), line: 1 }, error).into());
            }
        },
        _ => repository.open_head(path, MAX_CANDIDATE_BYTES).ok()?,
    };
    let mut evidence = BuildFacts::default();
    for reader in readers {
        evidence.add(match reader {
            FileReader::Manifest(read) | FileReader::Candidate(read) => {
                read(&manifest, repository).unwrap_or_else(BuildFacts::from)
            }
            FileReader::Patterns(format) => format.read(&manifest, repository),
        });
    }
    if !is_manifest && evidence.mentions.is_empty() && evidence.unread.is_empty() && evidence.template_runs.is_empty() {
        return None;
    }
    if evidence.unread.is_empty() {
        evidence.unread.extend(unrecognized::find_missed_generator(&manifest, &evidence.mentions));
    }
    Some(evidence)
}
