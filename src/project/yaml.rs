//! Reads buf's YAML files as buf does.

use std::path::Path;

use serde::de::DeserializeOwned;

use crate::diagnostic::{Code, Diagnostic};
use crate::disk::{self, paths};
use crate::finding::{Finding, Locator};
use crate::span::Span;

pub fn read_yaml<T: DeserializeOwned + Default>(path: &Path) -> Result<T, Finding> {
    let text = disk::read_text(path)?;
    parse_yaml(&text).map_err(|error| Locator::new(&paths::shown(path), text.as_bytes()).locate(error))
}

pub fn parse_yaml<T: DeserializeOwned + Default>(text: &str) -> Result<T, Diagnostic> {
    let parsed: Result<Option<T>, serde_saphyr::Error> = serde_saphyr::from_str(first_document(text));
    parsed.map(Option::unwrap_or_default).map_err(|error| {
        let said = error.to_string();
        let cause = said.lines().next().unwrap_or_default().trim_start_matches("error: ");
        let remedy = "correct it so that buf accepts it, or `--exclude` its folder";
        let line_start = |line: usize| text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        Diagnostic {
            span: error.location().map(|place| Span::empty(line_start(place.line() as usize))),
            ..Diagnostic::error(Code::Config, format!("cannot read this buf configuration: {cause}"), remedy)
        }
    })
}

/// buf reads no further than the first document.
fn first_document(text: &str) -> &str {
    let (mut end, mut has_begun) = (0, false);
    for line in text.split_inclusive('\n') {
        let is_marker =
            line.strip_prefix("---").is_some_and(|rest| rest.chars().next().is_none_or(char::is_whitespace));
        if is_marker && has_begun {
            break;
        }
        has_begun |= !line.trim().is_empty() && !line.trim_start().starts_with(['#', '%']);
        end += line.len();
    }
    &text[..end]
}
