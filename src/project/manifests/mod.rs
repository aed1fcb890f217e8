//! One reader for each build system: text in, evidence out. Nothing is executed.

pub mod bazel;
pub mod buf;
mod cargo;
mod dotnet;
mod evidence;
mod go;
mod go_options;
mod gradle;
mod maven;
mod npm;
mod python;
mod repository;
mod scripts;
mod side_files;
mod toml;
mod variables;
mod version;
mod xml;

use std::path::Path;

pub use evidence::{Evidence, Input, Location, Mention, Reach, Role, Supplier, TemplateRun};
pub use go_options::GoOptions;
pub use repository::{Manifest, Repository};
pub use version::PinnedVersion;

use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::finding::{Finding, Locator};
use crate::span::Span;

/// Why a manifest cannot be read, and the offset at which that shows.
pub struct Unreadable {
    cause: String,
    offset: Option<usize>,
}

impl Unreadable {
    fn new(cause: impl ToString, offset: Option<usize>) -> Self {
        Self { cause: cause.to_string().lines().next().unwrap_or_default().to_owned(), offset }
    }

    fn note(&self, manifest: &Manifest) -> Finding {
        let message = format!("cannot read this manifest, so its tools are not known: {}", self.cause);
        let note = Diagnostic { span: self.offset.map(Span::empty), ..Diagnostic::note(Code::Config, message) };
        Locator::new(&paths::shown(&manifest.path), manifest.text.as_bytes()).locate(note)
    }
}

type Reader = fn(&Manifest, &Repository) -> Result<Evidence, Unreadable>;

/// The reader for the file at `path`, going by its name.
fn reader(path: &Path) -> Option<Reader> {
    let name = path.file_name()?.to_str()?;
    let is_in = |folder: &str| path.parent().is_some_and(|it| it.ends_with(folder));
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    let is_named = |kind: &str| name.split('.').any(|part| part.eq_ignore_ascii_case(kind));
    Some(match (stem, extension.to_ascii_lowercase().as_str()) {
        (_, "proto" | "md" | "rst" | "lock") => return None,
        ("go", "mod") => go::read_module,
        ("magefile", "go") | ("Rakefile", "") => scripts::read_program,
        (_, "go") if go::may_name_tools(stem) => go::read_source,
        (_, "py" | "js" | "mjs" | "cjs" | "ts" | "mts" | "rb") if scripts::may_build(stem) => scripts::read_program,
        ("package", "json") => npm::read,
        ("Cargo", "toml") => cargo::read,
        ("pyproject", "toml") => python::read_project,
        (_, "txt" | "in") if stem.contains("requirements") || is_in("requirements") => python::read_requirements,
        ("pom", "xml") => maven::read,
        (_, "gradle") => gradle::read,
        (_, "kts") if stem.ends_with(".gradle") => gradle::read,
        (_, "csproj" | "fsproj" | "vbproj") | ("Directory.Build" | "Directory.Packages", "props" | "targets") => {
            dotnet::read
        }
        ("BUILD" | "WORKSPACE", "" | "bazel" | "bzlmod") | (_, "bzl") => bazel::read,
        (_, "bazel") if stem.ends_with("MODULE") => bazel::read,
        ("", "bazelversion") => side_files::read_bazel_version,
        ("", "tool-versions") => side_files::read_tool_versions,
        ("mise" | ".mise", "toml") => side_files::read_mise,
        (_, "options") => side_files::read_nanopb_options,
        ("CMakeLists", "txt") | (_, "cmake") => scripts::read_cmake,
        (_, "sh" | "bash" | "zsh") => scripts::read_shell,
        (_, "bat" | "cmd" | "ps1") => scripts::read_windows,
        (_, "yaml" | "yml") => read_yaml,
        (_, "json") if stem.contains("buf") || stem.contains("gen") => buf::read_if_template,
        (_, "mk" | "make" | "just") => scripts::read_make,
        _ if ["Makefile", "GNUmakefile", "justfile"].into_iter().any(is_named) => scripts::read_make,
        _ if ["Dockerfile", "Containerfile", "Earthfile"].into_iter().any(is_named) => scripts::read_dockerfile,
        (_, "") if stem.contains("proto") || stem.contains("gen") => scripts::read_executable,
        _ => return None,
    })
}

fn read_yaml(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    if scripts::is_workflow(manifest, repository) {
        scripts::read_workflow(manifest, repository)
    } else {
        buf::read_if_template(manifest, repository)
    }
}

pub fn is_manifest(path: &Path) -> bool {
    reader(path).is_some()
}

/// What the manifest at `path` shows.
pub fn read(path: &Path, repository: &Repository) -> Evidence {
    reader(path).map(|reader| read_with(reader, path, repository)).unwrap_or_default()
}

/// The same for a file that is known to be a buf template, whatever its name.
pub fn read_template(path: &Path, repository: &Repository) -> Evidence {
    read_with(buf::read, path, repository)
}

fn read_with(reader: Reader, path: &Path, repository: &Repository) -> Evidence {
    let note = match Manifest::open(path) {
        Ok(None) => return Evidence::default(),
        Ok(Some(manifest)) => match reader(&manifest, repository) {
            Ok(evidence) => return evidence,
            Err(unreadable) => unreadable.note(&manifest),
        },
        Err(finding) => Finding { diagnostic: Diagnostic::note(Code::Io, finding.diagnostic.message), ..finding },
    };
    Evidence { notes: vec![note], ..Evidence::default() }
}
