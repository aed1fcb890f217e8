//! The form in which actions, evidence gaps and chores reach the user: as a list item, a finding or a JSON object.

use serde::Serialize;

use super::{SEE_JSON, printable};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::some_of;
use crate::system::disk::paths;
use crate::tools::manifests::Location;
use crate::tools::table::ToolId;

/// How many files or lines a message names before it says "and 2 more".
pub(super) const MAX_PLACES: usize = 3;
/// How many items a bulleted list shows before it says "and 2 more".
const MAX_LIST_ITEMS: usize = 12;

/// Something that the user should do or find out, put into words. The field names are those of the JSON output.
#[derive(Clone, Serialize)]
pub struct Advice {
    /// A stable identifier for programs, such as `raise` or `unknown-tool`.
    pub(super) kind: &'static str,
    pub(super) message: String,
    /// How to act on the message, unless the message says so itself.
    pub(super) remedy: Option<String>,
    pub(super) tool: Option<String>,
    /// All the files and lines that the advice is about, of which the message may name only a few.
    pub(super) places: Vec<AdvicePlace>,
    /// Whether the project fails to build until the advice is followed. Only actions on the build have this field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks: Option<bool>,
    /// The old and the new version, if the advice is to raise a version.
    #[serde(flatten)]
    pub(super) versions: Option<VersionChange>,
    /// Shell commands that carry out the advice.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) commands: Vec<String>,
    /// The diagnostic code to use when the advice is reported as a finding.
    #[serde(skip)]
    pub(super) code: Code,
}

/// The JSON fields `from` and `to` of the advice to raise a tool's version.
#[derive(Clone, Serialize)]
pub(super) struct VersionChange {
    pub from: Option<String>,
    pub to: String,
}

/// A file, or a line of a file, in the `places` of a piece of advice.
#[derive(Clone, Serialize)]
pub(super) struct AdvicePlace {
    pub path: String,
    pub line: Option<usize>,
    /// The version or range as it is written on the line, if the advice is to raise it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub written: Option<String>,
}

impl From<&Location> for AdvicePlace {
    fn from(at: &Location) -> Self {
        Self { path: paths::display(&at.path), line: Some(at.line), written: None }
    }
}

impl From<&String> for AdvicePlace {
    fn from(path: &String) -> Self {
        Self { path: path.clone(), line: None, written: None }
    }
}

impl Advice {
    pub(super) fn new(kind: &'static str, message: String) -> Self {
        Self {
            kind,
            message,
            remedy: None,
            tool: None,
            places: Vec::new(),
            blocks: None,
            versions: None,
            commands: Vec::new(),
            code: Code::Toolchain,
        }
    }

    pub(super) fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// Sets the places that the advice is about, from lines (`&Location`) or from paths of whole files (`&String`).
    pub(super) fn at(self, places: impl IntoIterator<Item: Into<AdvicePlace>>) -> Self {
        Self { places: places.into_iter().map(Into::into).collect(), ..self }
    }

    pub(super) fn about(self, tool: &ToolId) -> Self {
        Self { tool: Some(tool.to_string()), ..self }
    }

    /// Converts the advice to a finding at the first of its places.
    pub fn to_finding(&self, severity: Severity) -> Finding {
        let diagnostic =
            Diagnostic { severity, remedy: self.remedy.clone(), ..Diagnostic::note(self.code, &self.message) };
        match self.places.first() {
            Some(AdvicePlace { path, line: Some(line), .. }) => Finding::on_line(path, *line, diagnostic),
            Some(AdvicePlace { path, .. }) => Finding::in_file(path, diagnostic),
            None => diagnostic.into(),
        }
    }
}

/// Formats `items` as a bulleted list of messages and remedies under `heading`. Returns an empty string for no items.
pub fn bulleted_list(heading: &str, items: &[Advice]) -> String {
    if items.is_empty() {
        return String::new();
    }
    let mut text = format!("\n{heading}:\n");
    for Advice { message, remedy, .. } in items.iter().take(MAX_LIST_ITEMS) {
        let remedy = remedy.as_ref().map_or(String::new(), |remedy| format!("; {remedy}"));
        text += &format!("  - {}{}\n", printable(message), printable(&remedy));
    }
    if items.len() > MAX_LIST_ITEMS {
        text += &format!("  - and {} more; {SEE_JSON}\n", items.len() - MAX_LIST_ITEMS);
    }
    text
}

/// Formats `places` to be appended to a clause, as in ` in Makefile:3, go.mod:7`. Returns an empty string for none.
pub(super) fn in_places<'a>(places: impl IntoIterator<Item = &'a Location>) -> String {
    let places: Vec<&Location> = places.into_iter().collect();
    if places.is_empty() { String::new() } else { format!(" in {}", first_few(&places)) }
}

/// Lists the first few of `places`, and points to the JSON output if there are more.
pub(super) fn first_few(places: &[impl ToString]) -> String {
    let listed = some_of(places, MAX_PLACES);
    if places.len() > MAX_PLACES { format!("{listed} ({SEE_JSON})") } else { listed }
}
