//! One JSON object: a command's result, and its findings.

use std::io::{self, Write};

use serde::Serialize;

use crate::engine::finding::Finding;
use crate::engine::words::Word;

#[derive(Serialize)]
struct Document<'a, T> {
    #[serde(flatten)]
    result: T,
    findings: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    severity: &'static str,
    code: &'static str,
    message: &'a str,
    remedy: Option<&'a str>,
    path: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    source: Option<&'a str>,
}

pub fn write(out: &mut dyn Write, findings: &[&Finding], result: impl Serialize) -> io::Result<()> {
    let entries = findings.iter().map(|Finding { diagnostic, path, place }| Entry {
        severity: diagnostic.severity.word(),
        code: diagnostic.code.word(),
        message: &diagnostic.message,
        remedy: diagnostic.remedy.as_deref(),
        path: path.as_deref(),
        line: place.as_ref().map(|place| place.line),
        column: place.as_ref().map(|place| place.column),
        source: place.as_ref().map(|place| place.source.as_str()),
    });
    serde_json::to_writer_pretty(&mut *out, &Document { result, findings: entries.collect() })?;
    writeln!(out)
}
