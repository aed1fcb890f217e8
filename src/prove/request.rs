//! What the caller passes to a proof: the user's flags, and an observer for progress.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::engine::words::words;
use crate::tools::table::plugin_short_name;
use crate::workspace::sources::Progress;

words! {
    /// One of the two compilers that a proof can run. The word is also the name of its program and of its flag.
    pub enum CompilerKind {
        Buf = "buf",
        Protoc = "protoc",
    }
}

/// The command-line flags that control `--prove`. The default is `--prove` without any other flag.
#[derive(Clone, Default)]
pub struct ProofRequest {
    /// The path given with `--protoc`.
    pub protoc: Option<PathBuf>,
    /// The path given with `--buf`.
    pub buf: Option<PathBuf>,
    pub plugins: Vec<NamedPlugin>,
    /// Each `--plugin-opt`, as a generator's name and the options to add to it: `("es", "target=ts")`.
    pub plugin_options: Vec<(String, String)>,
    /// The names of the generators whose differences do not fail the proof. `protolift.toml` can list more.
    pub accepted_generators: Vec<String>,
    /// The names of the generators that must not be run. `protolift.toml` can list more.
    pub skipped_generators: Vec<String>,
    /// The value of `--time-limit`: how long one compiler process may run, together with its plugins.
    pub time_limit: Option<Duration>,
    /// Whether the scratch folder with the schemas and the generated code is kept after the proof.
    pub keeps_scratch: bool,
}

impl ProofRequest {
    /// Returns the path that `--buf` or `--protoc` gives, if the user passed that flag.
    pub(super) fn compiler_path(&self, kind: CompilerKind) -> Option<&Path> {
        match kind {
            CompilerKind::Buf => self.buf.as_deref(),
            CompilerKind::Protoc => self.protoc.as_deref(),
        }
    }
}

/// The value of one `--plugin` flag: a generator's short name, such as `go`, and perhaps the path of its program.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPlugin {
    pub name: String,
    pub path: Option<PathBuf>,
}

impl NamedPlugin {
    /// Parses the value of `--plugin`, which is `NAME`, `PATH` or `NAME=PATH`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, path) = match text.split_once('=') {
            Some((name, path)) => (name, Some(path)),
            None if text.contains(std::path::is_separator) => (text, Some(text)),
            None => (text, None),
        };
        match plugin_short_name(name) {
            name if name.is_empty() || path == Some("") => Err("write NAME, PATH or NAME=PATH".to_owned()),
            name => Ok(Self { name: name.to_owned(), path: path.map(PathBuf::from) }),
        }
    }
}

/// Receives the progress of a proof, and an announcement of the programs that the proof will start.
pub trait ProofObserver: Progress {
    /// Announces a compiler and its generators before any code is generated.
    fn will_start(&self, description: &str);
}
