//! Prints findings (errors, warnings and notes) in each output format: as text, as JSON, or as GitHub annotations.

use std::collections::BTreeSet;
use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{SEE_JSON, printable};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{Word, count, join, some_of};
use crate::system::disk::paths;

/// How many locations the text output names for a repeated finding before it only counts the rest.
const MAX_LOCATIONS: usize = 3;
/// How many further errors of one kind the text output lists for a file, and up to how many files it shows in full.
const MAX_ERRORS: usize = 5;

/// Renders `findings` for a terminal, with repeats folded and the source line of each error. Warnings and notes come
/// first, so that the errors are the last thing on the screen.
pub fn to_text(findings: &[&Finding]) -> String {
    let mut kinds = group_by(findings.iter().copied(), |finding| folding_key(&finding.diagnostic));
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind[0].diagnostic.severity));
    kinds
        .iter()
        .map(|kind| if kind[0].diagnostic.is_error() { render_errors(kind) } else { render_remarks(kind) })
        .collect()
}

/// Returns the key by which findings are folded into one kind. Errors and missing imports are of one kind if they have
/// the same remedy, and other findings if they have the same message.
fn folding_key(diagnostic: &Diagnostic) -> (Severity, Code, &str) {
    let goes_by_remedy = diagnostic.is_error() || diagnostic.code == Code::MissingImport;
    match &diagnostic.remedy {
        Some(remedy) if goes_by_remedy => (diagnostic.severity, diagnostic.code, remedy),
        _ => (diagnostic.severity, diagnostic.code, &diagnostic.message),
    }
}

/// Groups `findings` by `key`, with the groups in the order of their first finding. Drops a finding that equals one of
/// the last few in its group.
fn group_by<'a, K: Eq + std::hash::Hash>(
    findings: impl Iterator<Item = &'a Finding>,
    key: impl Fn(&'a Finding) -> K,
) -> Vec<Vec<&'a Finding>> {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut indexes: FxHashMap<K, usize> = FxHashMap::default();
    for finding in findings {
        let index = *indexes.entry(key(finding)).or_insert(groups.len());
        if index == groups.len() {
            groups.push(Vec::new());
        }
        if !groups[index].iter().rev().take(MAX_LOCATIONS).any(|earlier| *earlier == finding) {
            groups[index].push(finding);
        }
    }
    groups
}

/// Renders errors of one kind: the errors in the first few files, and a count of the rest.
fn render_errors(errors: &[&Finding]) -> String {
    let files = group_by(errors.iter().copied(), |error| error.path.as_deref());
    let (shown, rest) = files.split_at(if files.len() > MAX_ERRORS { MAX_LOCATIONS } else { files.len() });
    let render_file = |errors: &Vec<&Finding>| {
        let mut others: Vec<String> = errors[1..].iter().take(MAX_ERRORS).map(|other| other.to_string()).collect();
        if errors.len() > MAX_ERRORS + 1 {
            others.push(format!("{} more in this file; {SEE_JSON}", errors.len() - MAX_ERRORS - 1));
        }
        render(errors[0], &errors[0].diagnostic.message, &others)
    };
    let mut text: String = shown.iter().map(render_file).collect();
    if !rest.is_empty() {
        let names: Vec<&str> = rest.iter().filter_map(|errors| errors[0].path.as_deref()).collect();
        let message = format!(
            "{} more like this, in {}",
            rest.iter().map(Vec::len).sum::<usize>(),
            some_of(&names, MAX_LOCATIONS)
        );
        text += &render(&Diagnostic::error(errors[0].diagnostic.code, "", SEE_JSON).into(), &message, &[]);
    }
    text
}

/// Renders warnings or notes of one kind as a single message that lists their locations.
fn render_remarks(remarks: &[&Finding]) -> String {
    let missing = remarks.iter().map(|remark| &remark.diagnostic).filter(|it| it.code == Code::MissingImport);
    let imports: Vec<&str> = Vec::from_iter(BTreeSet::from_iter(missing.filter_map(|it| it.subject.as_deref())));
    let message = match imports.len() {
        0 | 1 => remarks[0].diagnostic.message.clone(),
        several => format!("{several} imports were not found: {}", some_of(&imports, MAX_ERRORS)),
    };
    let named = join(remarks[1..].iter().take(MAX_LOCATIONS - 1).filter_map(|other| other.location()));
    let rest =
        remarks.len().checked_sub(MAX_LOCATIONS + 1).map(|more| format!(" and {}", count(more + 1, "other place")));
    let others = (!named.is_empty()).then(|| named + &rest.unwrap_or_default());
    render(remarks[0], &message, others.as_slice())
}

/// Renders the finding `first` under the title `message`, with an "also" line for each of `others`.
fn render(first: &Finding, message: &str, others: &[String]) -> String {
    let diagnostic = &first.diagnostic;
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let mut report = Group::with_title(level.primary_title(printable(message)));
    let path = first.path.as_deref().map(printable);
    match (path, &first.place) {
        (Some(path), Some(place)) if diagnostic.is_error() => {
            let mark = AnnotationKind::Primary.span(place.highlight.range());
            // An empty snippet would be left out, and its line number with it.
            let source = if place.source.is_empty() { " " } else { &place.source };
            report = report.element(Snippet::source(source).line_start(place.line).path(path).annotation(mark));
        }
        (Some(path), Some(place)) => {
            report = report.element(Origin::path(path).line(place.line).char_column(place.column))
        }
        (Some(path), None) => report = report.element(Origin::path(path)),
        (None, _) => {}
    }
    report = report.elements(others.iter().map(|other| Level::NOTE.with_name("also").message(printable(other))));
    report = report.elements(diagnostic.remedy.as_deref().map(|remedy| Level::HELP.message(printable(remedy))));
    Renderer::styled().render(&[report]) + "\n\n"
}

/// The top-level object of the JSON output: the fields of a command's result, followed by `findings`.
#[derive(Serialize)]
struct JsonOutput<'a, T> {
    #[serde(flatten)]
    result: T,
    findings: Vec<JsonFinding<'a>>,
}

/// An error, a warning or a note, as an entry of `findings` in the JSON output.
#[derive(Serialize)]
struct JsonFinding<'a> {
    severity: &'static str,
    code: &'static str,
    message: &'a str,
    remedy: Option<&'a str>,
    path: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    /// The text of the line that the finding is on.
    source: Option<&'a str>,
}

/// Writes one JSON object with the fields of a command's `result` and its `findings`.
pub fn write_json(out: &mut dyn Write, findings: &[&Finding], result: impl Serialize) -> io::Result<()> {
    let entries = findings.iter().map(|Finding { diagnostic, path, place }| JsonFinding {
        severity: diagnostic.severity.word(),
        code: diagnostic.code.word(),
        message: &diagnostic.message,
        remedy: diagnostic.remedy.as_deref(),
        path: path.as_deref(),
        line: place.as_ref().map(|place| place.line),
        column: place.as_ref().map(|place| place.column),
        source: place.as_ref().map(|place| place.source.as_str()),
    });
    serde_json::to_writer_pretty(&mut *out, &JsonOutput { result, findings: entries.collect() })?;
    writeln!(out)
}

/// Writes `findings` as workflow commands, which GitHub Actions shows on the lines of a pull request.
pub fn write_github_annotations(out: &mut dyn Write, findings: &[&Finding]) -> io::Result<()> {
    // Annotations attach by the path from the top of the checkout, wherever the step runs.
    let top = std::env::var_os("GITHUB_WORKSPACE").map(|top| paths::with_disk_spelling(top.as_ref()));
    let from_top =
        |path: &str| Some(paths::with_slashes(paths::absolute(path.as_ref()).strip_prefix(top.as_ref()?).ok()?));
    for Finding { diagnostic, path, place } in findings {
        let level = match diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "notice",
        };
        let path = path.as_deref().map(|path| from_top(path).unwrap_or_else(|| path.to_owned()));
        let escaped_path = path.map(|path| escape_for_github(&path).replace(':', "%3A").replace(',', "%2C"));
        let file = escaped_path.map_or(String::new(), |path| format!("file={path},"));
        let line = place.as_ref().map_or(String::new(), |place| format!("line={},col={},", place.line, place.column));
        let remedy = diagnostic
            .remedy
            .as_deref()
            .map_or(String::new(), |remedy| format!("%0Ahelp: {}", escape_for_github(remedy)));
        let (code, message) = (diagnostic.code, escape_for_github(&diagnostic.message));
        writeln!(out, "::{level} {file}{line}title=protolift {code}::{message}{remedy}")?;
    }
    Ok(())
}

/// Escapes `text` for the message of a GitHub workflow command.
fn escape_for_github(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}
