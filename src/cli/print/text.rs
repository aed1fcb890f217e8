//! Findings for people: errors with their source line, and repeats grouped.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use rustc_hash::FxHashMap;

use super::printable;
use crate::diagnostic::{Code, Severity};
use crate::finding::Finding;
use crate::words::{count, join};

/// How many places of a repeated warning or note are named.
const PLACES: usize = 3;

/// Warnings and notes first, so that the errors are the last thing on the screen.
pub fn findings(findings: &[&Finding]) -> String {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut places: FxHashMap<(Code, Option<&str>, &str), usize> = FxHashMap::default();
    for finding in findings {
        let diagnostic = &finding.diagnostic;
        // Errors in one file with one remedy make a list. Other findings repeat when they say the same.
        let key = match (diagnostic.is_error(), &diagnostic.remedy) {
            (true, Some(remedy)) => (diagnostic.code, finding.path.as_deref(), remedy.as_str()),
            _ => (diagnostic.code, None, diagnostic.message.as_str()),
        };
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        if !groups[place].iter().rev().take(PLACES).any(|earlier| earlier == finding) {
            groups[place].push(finding);
        }
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group[0].diagnostic.severity));
    groups.iter().map(|group| render(group)).collect()
}

fn render(group: &[&Finding]) -> String {
    let (first, diagnostic) = (group[0], &group[0].diagnostic);
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let mut report = Group::with_title(level.primary_title(printable(&diagnostic.message)));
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
    let others = &group[1..];
    if diagnostic.is_error() {
        report = report.elements(
            others
                .iter()
                .map(|other| Level::NOTE.with_name("also").message(printable(&other.to_string()).into_owned())),
        );
    } else if !others.is_empty() {
        let named = join(others.iter().take(PLACES - 1).filter_map(|other| other.location()));
        let rest = others
            .len()
            .checked_sub(PLACES)
            .map_or(String::new(), |more| format!(" and {}", count(more + 1, "other place")));
        report = report.element(Level::NOTE.with_name("also").message(printable(&(named + &rest)).into_owned()));
    }
    report = report.elements(diagnostic.remedy.as_deref().map(|remedy| Level::HELP.message(printable(remedy))));
    Renderer::styled().render(&[report]) + "\n\n"
}
