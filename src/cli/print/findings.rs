//! Findings for people: errors with their source line, and repeats folded.

use std::collections::BTreeSet;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use rustc_hash::FxHashMap;

use super::advice::Told;
use super::printable;
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, some_of};

/// How many places of a repeated warning or note are named.
const PLACES: usize = 3;
/// How many errors of one kind are listed for one file, and for how many files.
const ERRORS: usize = 5;
/// How many steps a list has.
const STEPS: usize = 12;

const SEE_JSON: &str = "`--format json` lists them all";

/// Warnings and notes first, so that the errors are the last thing on the screen.
pub fn findings(findings: &[&Finding]) -> String {
    let mut kinds = group_by(findings.iter().copied(), |finding| kind(&finding.diagnostic));
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind[0].diagnostic.severity));
    kinds.iter().map(|kind| if kind[0].diagnostic.is_error() { errors(kind) } else { remarks(kind) }).collect()
}

/// A list of actions or gaps, each with its remedy.
pub fn list(items: &[Told]) -> String {
    let lines = items.iter().take(STEPS).map(|item| format!("  - {}\n", printable(&item.sentence())));
    let more = items.len().checked_sub(STEPS + 1).map(|more| format!("  - and {} more; {SEE_JSON}\n", more + 1));
    lines.chain(more).collect()
}

/// Errors and missing imports are of one kind when they have one remedy, and others when they say the same.
fn kind(diagnostic: &Diagnostic) -> (Severity, Code, &str) {
    let goes_by_remedy = diagnostic.is_error() || diagnostic.code == Code::MissingImport;
    match &diagnostic.remedy {
        Some(remedy) if goes_by_remedy => (diagnostic.severity, diagnostic.code, remedy),
        _ => (diagnostic.severity, diagnostic.code, &diagnostic.message),
    }
}

/// In the order of their first, without immediate repeats.
fn group_by<'a, K: Eq + std::hash::Hash>(
    findings: impl Iterator<Item = &'a Finding>,
    key: impl Fn(&'a Finding) -> K,
) -> Vec<Vec<&'a Finding>> {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut places: FxHashMap<K, usize> = FxHashMap::default();
    for finding in findings {
        let place = *places.entry(key(finding)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        if !groups[place].iter().rev().take(PLACES).any(|earlier| *earlier == finding) {
            groups[place].push(finding);
        }
    }
    groups
}

/// Errors of one kind: those of the first few files, and a count of the rest.
fn errors(errors: &[&Finding]) -> String {
    let files = group_by(errors.iter().copied(), |error| error.path.as_deref());
    let (shown, rest) = files.split_at(if files.len() > ERRORS { PLACES } else { files.len() });
    let of_file = |errors: &Vec<&Finding>| {
        let mut others: Vec<String> = errors[1..].iter().take(ERRORS).map(|other| other.to_string()).collect();
        if errors.len() > ERRORS + 1 {
            others.push(format!("{} more in this file; {SEE_JSON}", errors.len() - ERRORS - 1));
        }
        render(errors[0], &errors[0].diagnostic.message, &others)
    };
    let mut text: String = shown.iter().map(of_file).collect();
    if !rest.is_empty() {
        let names: Vec<&str> = rest.iter().filter_map(|errors| errors[0].path.as_deref()).collect();
        let message =
            format!("{} more like this, in {}", rest.iter().map(Vec::len).sum::<usize>(), some_of(&names, PLACES));
        text += &render(&Diagnostic::error(errors[0].diagnostic.code, "", SEE_JSON).into(), &message, &[]);
    }
    text
}

/// Warnings or notes of one kind, as one.
fn remarks(remarks: &[&Finding]) -> String {
    let missing = remarks.iter().map(|remark| &remark.diagnostic).filter(|it| it.code == Code::MissingImport);
    let imports: Vec<&str> = Vec::from_iter(BTreeSet::from_iter(missing.filter_map(|it| it.subject.as_deref())));
    let message = match imports.len() {
        0 | 1 => remarks[0].diagnostic.message.clone(),
        several => format!("{several} imports were not found: {}", some_of(&imports, ERRORS)),
    };
    let named = join(remarks[1..].iter().take(PLACES - 1).filter_map(|other| other.location()));
    let rest = remarks.len().checked_sub(PLACES + 1).map(|more| format!(" and {}", count(more + 1, "other place")));
    let others = (!named.is_empty()).then(|| named + &rest.unwrap_or_default());
    render(remarks[0], &message, others.as_slice())
}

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
