//! The file `.protolift-export`, which lists what an export wrote to its folder. Only a listed file is ever deleted or
//! given other content. Users commit this file, so its format is stable:
//!
//! ```toml
//! version = 1
//!
//! [files]
//! "shop/order.proto" = "../proto/shop/order.proto"
//! ```

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, Locator};
use crate::engine::span::Span;
use crate::system::disk::scratch::stays_below;
use crate::system::disk::{as_utf8, paths};

const FORMAT_VERSION: i64 = 1;

/// The extension of the file beside a schema, such as `order.options`, from which some generators read their options.
pub const OPTIONS_EXTENSION: &str = "options";

const HEADING: &str = "# `protolift export` wrote the files below, and replaces or deletes them. Edit their sources.\n";

/// Maps the path of each exported file to the path of its source. Both paths are relative to the export folder.
pub type ExportRecord = BTreeMap<String, String>;

#[derive(Deserialize)]
struct RecordToml {
    version: i64,
    #[serde(default)]
    files: ExportRecord,
}

/// Whether an export may write a file at the path `name`: a schema or an options file inside the export folder.
pub fn is_exportable_name(name: &str) -> bool {
    let path = Path::new(name);
    let is_plain = !name.contains(char::is_control) && name.split('/').all(|part| !matches!(part, "" | "." | ".git"));
    let has_known_extension = paths::is_schema(path) || path.extension() == Some(OPTIONS_EXTENSION.as_ref());
    is_plain && stays_below(path) && has_known_extension
}

/// Parses the `bytes` of an export's list of files. `path` is where they were read from, for error messages.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<ExportRecord, Finding> {
    let text = String::from_utf8_lossy(&as_utf8(bytes)).into_owned();
    let error_at = |message: String, remedy: &str, span: Option<Span>| {
        let error = Diagnostic { span, ..Diagnostic::error(Code::Config, message, remedy) };
        Locator::new(&paths::display(path), text.as_bytes()).locate(error)
    };
    let span_of = |word: &str| text.rfind(word).map(|start| Span::new(start, start + word.len()));
    let restore = "restore it from version control (after a merge, either side will do), or export to a new folder";
    let RecordToml { version, files } = toml_edit::de::from_str(&text).map_err(|error| {
        let message = format!("cannot read the list of exported files: {}", error.message().trim().replace('\n', "; "));
        error_at(message, restore, error.span().map(|range| Span::new(range.start, range.end)))
    })?;
    if version != FORMAT_VERSION {
        let message = format!("this list has the format {version}, and this protolift reads {FORMAT_VERSION}");
        return Err(error_at(message, "install a newer protolift", None));
    }
    match files.keys().find(|name| !is_exportable_name(name)) {
        Some(name) => Err(error_at(format!("no export writes a file called {name:?}"), restore, span_of(name))),
        None => Ok(files),
    }
}

pub fn to_toml(record: &ExportRecord) -> Vec<u8> {
    // A JSON string is a TOML string too once DEL is escaped, and never takes more than one line.
    let quoted = |text: &str| serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007F");
    let lines: String =
        record.iter().map(|(name, source)| format!("{} = {}\n", quoted(name), quoted(source))).collect();
    format!("{HEADING}version = {FORMAT_VERSION}\n\n[files]\n{lines}").into_bytes()
}
