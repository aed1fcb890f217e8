//! An action, a gap or a chore in words, with the places that it is about.

use serde::Serialize;

use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{join, some_of};
use crate::system::disk::paths;
use crate::tools::manifests::Location;
use crate::tools::table::ToolId;

/// How many places a sentence names.
pub(super) const MOST_PLACES: usize = 3;

/// An action or a gap in words. Its field names are the JSON output.
#[derive(Serialize)]
pub struct Told {
    pub kind: &'static str,
    pub message: String,
    /// For a gap, what closes it.
    pub remedy: Option<String>,
    pub tool: Option<String>,
    /// Every one, though the message may name only the first.
    pub places: Vec<Place>,
    /// For an action, whether the project does not build without it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks: Option<bool>,
    /// For a version to raise.
    #[serde(flatten)]
    pub(super) versions: Option<Versions>,
    /// What does it, for a shell.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) commands: Vec<String>,
    #[serde(skip)]
    pub(super) code: Code,
}

#[derive(Serialize)]
pub(super) struct Versions {
    pub from: Option<String>,
    pub to: String,
}

#[derive(Serialize)]
pub struct Place {
    pub(super) path: String,
    pub(super) line: Option<usize>,
    /// The version or range as it stands there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) written: Option<String>,
}

impl Place {
    pub(super) fn of(at: &Location) -> Self {
        Self { path: paths::shown(&at.path), line: Some(at.line), written: None }
    }

    pub(super) fn of_file(path: &str) -> Self {
        Self { path: path.to_owned(), line: None, written: None }
    }
}

impl Told {
    pub(super) fn new(kind: &'static str, message: String, remedy: Option<String>) -> Self {
        Self {
            kind,
            message,
            remedy,
            tool: None,
            places: Vec::new(),
            blocks: None,
            versions: None,
            commands: Vec::new(),
            code: Code::Toolchain,
        }
    }

    pub(super) fn with_remedy(kind: &'static str, message: String, remedy: impl Into<String>) -> Self {
        Self::new(kind, message, Some(remedy.into()))
    }

    pub(super) fn at(self, places: impl IntoIterator<Item = Place>) -> Self {
        Self { places: places.into_iter().collect(), ..self }
    }

    pub(super) fn about(self, tool: &ToolId) -> Self {
        Self { tool: Some(tool.to_string()), ..self }
    }

    /// At its first place.
    pub fn finding(&self, severity: Severity) -> Finding {
        let diagnostic =
            Diagnostic { severity, remedy: self.remedy.clone(), ..Diagnostic::note(self.code, &self.message) };
        match self.places.first() {
            Some(Place { path, line: Some(line), .. }) => Finding::on_line(path, *line, diagnostic),
            Some(Place { path, .. }) => Finding::in_file(path, diagnostic),
            None => diagnostic.into(),
        }
    }

    /// The message with its remedy.
    pub fn sentence(&self) -> String {
        self.remedy.as_ref().map_or_else(|| self.message.clone(), |remedy| format!("{}; {remedy}", self.message))
    }
}

/// ` in a:1, b:2`, or nothing.
pub(super) fn within<'a>(places: impl IntoIterator<Item = &'a Location>) -> String {
    let places: Vec<&Location> = places.into_iter().collect();
    match places.len() {
        0 => String::new(),
        1..=MOST_PLACES => format!(" in {}", join(places)),
        _ => format!(" in {} (`--format json` lists them all)", some_of(&places, MOST_PLACES)),
    }
}
