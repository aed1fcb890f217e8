//! The list of what an export wrote. Only a file on it is ever replaced or deleted.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, Locator};
use crate::engine::span::Span;
use crate::system::disk::scratch::stays_below;
use crate::system::disk::{as_utf8, paths};

const FORMAT_VERSION: i64 = 1;

/// The extension of the file beside a schema from which some generators take their options for it.
pub const OPTIONS_EXTENSION: &str = "options";

const HEADING: &str = "# `protolift export` wrote the files below, and replaces or deletes them. Edit their sources.\n";

/// The path of each file below the folder, with the path of its source from there.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Record(pub BTreeMap<String, String>);

#[derive(Deserialize)]
struct Written {
    version: i64,
    #[serde(default)]
    files: BTreeMap<String, String>,
}

/// Whether an export can write a file of this name.
pub fn is_allowed(name: &str) -> bool {
    let path = Path::new(name);
    let is_plain = !name.contains(char::is_control) && name.split('/').all(|part| !matches!(part, "" | "." | ".git"));
    is_plain
        && stays_below(path)
        && (paths::is_schema(path) || path.extension().is_some_and(|it| it == OPTIONS_EXTENSION))
}

impl Record {
    /// Reads the `bytes` of the record at `path`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self, Finding> {
        let text = String::from_utf8_lossy(&as_utf8(bytes)).into_owned();
        let fault = |message: String, remedy: &str, span: Option<Span>| {
            let error = Diagnostic { span, ..Diagnostic::error(Code::Config, message, remedy) };
            Locator::new(&paths::shown(path), text.as_bytes()).locate(error)
        };
        let place_of = |word: &str| text.rfind(word).map(|start| Span::new(start, start + word.len()));
        let restore = "restore it from version control (after a merge, either side will do), or export to a new folder";
        let written: Written = toml_edit::de::from_str(&text).map_err(|error| {
            let message =
                format!("cannot read the list of exported files: {}", error.message().trim().replace('\n', "; "));
            fault(message, restore, error.span().map(|it| Span::new(it.start, it.end)))
        })?;
        if written.version != FORMAT_VERSION {
            let message =
                format!("this list has the format {}, and this protolift reads {FORMAT_VERSION}", written.version);
            return Err(fault(message, "install a newer protolift", None));
        }
        match written.files.keys().find(|name| !is_allowed(name)) {
            Some(name) => Err(fault(format!("no export writes a file called {name:?}"), restore, place_of(name))),
            None => Ok(Self(written.files)),
        }
    }

    pub fn text(&self) -> Vec<u8> {
        // A JSON string is a TOML string too, and never takes more than a line.
        let quoted = |text: &str| serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007F");
        let lines: String =
            self.0.iter().map(|(name, source)| format!("{} = {}\n", quoted(name), quoted(source))).collect();
        format!("{HEADING}version = {FORMAT_VERSION}\n\n[files]\n{lines}").into_bytes()
    }
}
