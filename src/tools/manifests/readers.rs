//! Which readers a file is for. Each is registered with patterns for the ends of paths, and all that match are run.

use std::path::Path;
use std::sync::LazyLock;

use globset::{GlobBuilder, GlobSet};

use super::patterns::Format;
use super::{
    Evidence, Location, Manifest, Repository, Unread, bazel, buf, cargo, dotnet, go, gradle, maven, npm, python,
    scripts, side_files, unrecognized,
};

type Read = fn(&Manifest, &Repository) -> Result<Evidence, Unread>;

/// The files that are part of a build by their names.
const MANIFESTS: &[(&[&str], Read)] = &[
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

/// The files that may be part of a build, and are mostly something else. One that is too large is data.
const CANDIDATES: &[(&[&str], Read)] = &[
    (&["*.{yaml,yml,YAML,YML}", "*{buf,gen}*.json"], buf::read_if_template),
    (&["{tool,gen,proto,doc,dep}*.go"], go::read_source),
    (&["*{proto,gen,build,compile,setup,noxfile,tasks,gulpfile}*.{py,js,mjs,cjs,ts,mts,rb}"], scripts::read_program),
    (&["*.options"], side_files::read_options),
];

/// Documents, generated code and tests build nothing, whatever else their names say.
const NEVER: &[&str] =
    &["*.{proto,md,rst,lock}", "*{_pb,.pb,_test,.test,.spec,.min}*.{py,js,mjs,cjs,ts,mts,rb,go}", "test_*.py"];

#[derive(Clone, Copy)]
enum Reader {
    Manifest(Read),
    Candidate(Read),
    Patterns(&'static Format),
    Never,
}

struct Registry {
    globs: GlobSet,
    /// One for each glob.
    readers: Vec<Reader>,
}

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut all: Vec<(&str, Reader)> = NEVER.iter().map(|&glob| (glob, Reader::Never)).collect();
    all.extend(
        MANIFESTS.iter().flat_map(|&(globs, read)| globs.iter().map(move |&glob| (glob, Reader::Manifest(read)))),
    );
    all.extend(
        CANDIDATES.iter().flat_map(|&(globs, read)| globs.iter().map(move |&glob| (glob, Reader::Candidate(read)))),
    );
    all.extend(
        Format::all().iter().flat_map(|it| it.files.iter().map(move |glob| (glob.as_str(), Reader::Patterns(it)))),
    );
    let glob = |(glob, _): &(&str, Reader)| {
        GlobBuilder::new(&format!("**/{glob}")).literal_separator(true).build().expect("a valid glob")
    };
    Registry {
        globs: GlobSet::new(all.iter().map(glob)).expect("valid globs"),
        readers: all.iter().map(|it| it.1).collect(),
    }
});

fn readers(path: &Path) -> Vec<Reader> {
    let mut readers: Vec<Reader> =
        REGISTRY.globs.matches(path).into_iter().map(|index| REGISTRY.readers[index]).collect();
    // A script may have no extension, and then its first line tells.
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or(".");
    let is_telling = ["proto", "gen", "build", "compile"].iter().any(|word| name.contains(word))
        || path.parent().is_some_and(|folder| {
            ["bin", "script", "scripts", "tools", "hack", "ci"].iter().any(|it| folder.ends_with(it))
        });
    if readers.is_empty() && is_telling && !name.contains('.') {
        readers.push(Reader::Candidate(scripts::read_executable));
    }
    if readers.iter().any(|it| matches!(it, Reader::Never)) { Vec::new() } else { readers }
}

/// What the readers for the file at `path` make of it; `None` if it is no manifest.
pub fn read(path: &Path, repository: &Repository) -> Option<Evidence> {
    const MOST_CANDIDATE_BYTES: u64 = 256 << 10;
    let readers = readers(path.strip_prefix(&repository.top).unwrap_or(path));
    let is_manifest = readers.iter().any(|it| !matches!(it, Reader::Candidate(_)));
    let manifest = match readers.as_slice() {
        [] => return None,
        _ if is_manifest => match repository.open(path) {
            Ok(manifest) => manifest,
            Err(error) => return Some(Unread::unreadable(Location { path: path.into(), line: 1 }, error).into()),
        },
        _ => repository.open_head(path, MOST_CANDIDATE_BYTES).ok()?,
    };
    let mut evidence = Evidence::default();
    for reader in readers {
        evidence.add(match reader {
            Reader::Manifest(read) | Reader::Candidate(read) => {
                read(&manifest, repository).unwrap_or_else(Evidence::from)
            }
            Reader::Patterns(format) => format.read(&manifest, repository),
            Reader::Never => Evidence::default(),
        });
    }
    if !is_manifest && evidence.mentions.is_empty() && evidence.unread.is_empty() && evidence.template_runs.is_empty() {
        return None;
    }
    if evidence.unread.is_empty() {
        evidence.unread.extend(unrecognized::unfollowed(&manifest, &evidence.mentions));
    }
    Some(evidence)
}
