//! Reads the TOML of `protolift.toml`, with errors that point at the mistake and say how to correct it.

use std::ops::Range;
use std::path::Path;

use toml_edit::{Document, Item, Key, TableLike, Value};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;
use crate::engine::words::{closest, join};

/// The newest version of the format of `protolift.toml`. Every older version has to stay readable.
pub const FORMAT_VERSION: i64 = 1;

/// Parses the text of a settings file as TOML, and checks that this program reads its format version.
pub fn parse_document(text: &str) -> Result<Document<&str>, Diagnostic> {
    let document = Document::parse(text).map_err(|error| {
        let message = format!("this is not valid TOML: {}", error.message().trim().replace('\n', "; "));
        settings_error(message, "correct it; text goes in quotes, as in `edition = \"2024\"`", error.span())
    })?;
    // A later format may have other keys, so its version is reported rather than an unknown key.
    document.get("version").map_or(Ok(()), check_version)?;
    Ok(document)
}

fn check_version(item: &Item) -> Result<(), Diagnostic> {
    let (message, remedy) = match item.as_integer().or_else(|| item.as_str()?.parse().ok()) {
        Some(1..=FORMAT_VERSION) => return Ok(()),
        Some(later @ 1..) => (
            format!("these settings have the format {later}, and this protolift reads up to {FORMAT_VERSION}"),
            "install a newer protolift".to_owned(),
        ),
        _ => ("`version` is the format of this file".to_owned(), format!("write `version = {FORMAT_VERSION}`")),
    };
    Err(settings_error(message, remedy, item.span()))
}

/// Returns an error about the bytes `span` of the settings file.
pub fn settings_error(message: impl Into<String>, remedy: impl Into<String>, span: Option<Range<usize>>) -> Diagnostic {
    let span = span.map(|range| Span::new(range.start, range.end));
    Diagnostic { span, ..Diagnostic::error(Code::Config, message, remedy) }
}

/// One `key = value` entry of a settings file, with a method for each shape that the value may be required to have.
pub struct SettingReader<'a> {
    pub key: &'a str,
    /// The folder of the settings file, from which the paths in the file start.
    pub folder: &'a Path,
    /// The TOML table that holds the entry.
    table: &'a dyn TableLike,
    item: &'a Item,
}

impl<'a> SettingReader<'a> {
    /// Returns a reader for each entry of `table`, in the order of the file.
    pub fn entries(table: &'a dyn TableLike, folder: &'a Path) -> Vec<Self> {
        table.iter().map(|(key, item)| Self { key, folder, table, item }).collect()
    }

    /// Reads a value of the form `key = "text"`. The error of `parse` is the remedy to show.
    pub fn one<T>(&self, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, Diagnostic> {
        let key = self.key;
        let not_a_value = || self.error(format!("`{key}` is not a table"), format!("write `{key} = \"..\"`"));
        self.parse_text(self.item.as_value().ok_or_else(not_a_value)?, parse)
    }

    /// Reads a value of the form `key = ["text", "text"]`. The error of `parse` is the remedy to show.
    pub fn list<T>(&self, parse: impl Fn(&str) -> Result<T, String>) -> Result<Vec<T>, Diagnostic> {
        let key = self.key;
        let not_a_list = || self.error(format!("`{key}` takes a list"), format!("write `{key} = [\"..\", \"..\"]`"));
        self.item.as_array().ok_or_else(not_a_list)?.iter().map(|value| self.parse_text(value, &parse)).collect()
    }

    /// Reads a list of tables, written as `[[key]]` or as `key = [{ .. }]`. `read` gets the entries and the span of
    /// each table. `remedy` is shown if the value has another shape.
    pub fn tables<T>(
        &self,
        remedy: &str,
        read: impl Fn(Vec<Self>, Option<Range<usize>>) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let not_tables = || self.error(format!("`{}` takes a list of tables", self.key), remedy);
        let read = |table: &'a dyn TableLike, span| read(Self::entries(table, self.folder), span);
        match self.item {
            Item::ArrayOfTables(tables) => tables.iter().map(|table| read(table, table.span())).collect(),
            Item::Value(Value::Array(values)) => {
                values.iter().map(|value| read(value.as_inline_table().ok_or_else(not_tables)?, value.span())).collect()
            }
            _ => Err(not_tables()),
        }
    }

    /// Returns an error that points at the value of this entry.
    pub fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        settings_error(message, remedy, self.item.span())
    }

    /// Returns the error for an entry whose key is not among `known`. `context` ends the message, and names the table
    /// that the entry is in; it is empty for the top level of the file.
    pub fn unknown_key(&self, known: &[&str], context: &str) -> Diagnostic {
        let remedy = match closest(self.key, known) {
            Some(nearest) => format!("did you mean `{nearest}`? The keys are {}", join(known)),
            None => format!("the keys are {}", join(known)),
        };
        settings_error(
            format!("unknown key `{}`{context}", self.key),
            remedy,
            self.table.key(self.key).and_then(Key::span),
        )
    }

    /// Passes a TOML string to `parse`. An integer counts as a string, since people also write `edition = 2024`.
    fn parse_text<T>(&self, value: &Value, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, Diagnostic> {
        let error =
            |problem: &str, remedy: &str| settings_error(format!("`{}` {problem}", self.key), remedy, value.span());
        let text = value.as_str().map(str::to_owned).or_else(|| value.as_integer().map(|number| number.to_string()));
        let text = text.ok_or_else(|| error("takes text here", "write one value, in quotes"))?;
        parse(text.trim()).map_err(|remedy| error(&format!("cannot be {text:?}"), &remedy))
    }
}
