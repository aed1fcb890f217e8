//! What the user says about a proof.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::obstacle::CompilerKind;
use crate::system::disk::scratch::Disposal;
use crate::tools::table::short_name;
use crate::workspace::sources::Progress;

/// The flags. The settings add to `accepted` and `skipped`.
#[derive(Clone)]
pub struct Request {
    pub protoc: Option<PathBuf>,
    pub buf: Option<PathBuf>,
    pub plugins: Vec<NamedPlugin>,
    /// A generator's name, and options to add to its own.
    pub options: Vec<(String, String)>,
    /// The generators whose differences do not count.
    pub accepted: Vec<String>,
    pub skipped: Vec<String>,
    /// For each start of a compiler.
    pub time_limit: Duration,
    pub disposal: Disposal,
}

impl Request {
    pub(super) fn compiler(&self, kind: CompilerKind) -> Option<&Path> {
        match kind {
            CompilerKind::Buf => self.buf.as_deref(),
            CompilerKind::Protoc => self.protoc.as_deref(),
        }
    }
}

impl Default for Request {
    /// That of a bare `--prove`.
    fn default() -> Self {
        Self {
            protoc: None,
            buf: None,
            plugins: Vec::new(),
            options: Vec::new(),
            accepted: Vec::new(),
            skipped: Vec::new(),
            time_limit: Duration::from_secs(300),
            disposal: Disposal::Remove,
        }
    }
}

/// A generator as `--plugin` names it.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPlugin {
    pub name: String,
    pub path: Option<PathBuf>,
}

impl NamedPlugin {
    /// Reads `NAME`, `PATH` or `NAME=PATH`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, path) = match text.split_once('=') {
            Some((name, path)) => (name, Some(path)),
            None if text.contains(std::path::is_separator) => (text, Some(text)),
            None => (text, None),
        };
        match short_name(name) {
            name if name.is_empty() || path == Some("") => Err("write NAME, PATH or NAME=PATH".to_owned()),
            name => Ok(Self { name: name.to_owned(), path: path.map(PathBuf::from) }),
        }
    }
}

/// Is told what a proof is about to start, and how far it has come.
pub trait Observer: Progress {
    fn will_start(&self, description: &str);
}
