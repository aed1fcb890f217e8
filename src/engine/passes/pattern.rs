//! Dotted patterns that pick elements.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::qualify;
use crate::engine::syntax::{ElementId, Kind, Outline, is_identifier};

/// A dotted pattern that selects elements by their full names.
///
/// `shop.Order` matches that element, `shop.Order.*` everything inside it, and `*` everything. A `*` elsewhere matches
/// any one name. A file matches both `PACKAGE` and `PACKAGE.*`.
#[derive(Clone, Debug)]
pub struct Pattern {
    parts: Vec<String>,
    /// The best [`MatchState`] so far in any file, so that a pattern that never applied can be reported.
    state: Arc<AtomicU8>,
}

/// How well a pattern has matched, from worst to best.
#[derive(Clone, Copy)]
enum MatchState {
    Unmatched,
    /// The pattern matched only elements that the command cannot act on.
    Unsuitable,
    Used,
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self, String> {
        let parts: Vec<String> = text.strip_prefix('.').unwrap_or(text).split('.').map(str::to_owned).collect();
        let is_name = |part: &str| is_identifier(part.as_bytes()) || part.starts_with("extensions[");
        match parts.iter().find(|part| *part != "*" && !is_name(part)) {
            Some(part) => Err(format!(
                "`{part}` is neither a name nor `*`; a pattern looks like `shop.Order`, `shop.Order.*` or `*`"
            )),
            None => Ok(Self { parts, state: Arc::new(AtomicU8::new(MatchState::Unmatched as u8)) }),
        }
    }

    /// Returns `patterns`, or the single pattern `*` if there are none.
    pub fn or_everything(patterns: Vec<Self>) -> Vec<Self> {
        if patterns.is_empty() { Self::parse("*").into_iter().collect() } else { patterns }
    }

    /// Whether the pattern has no `*`, and so names a single element or package.
    pub fn is_exact(&self) -> bool {
        self.parts.iter().all(|part| part != "*")
    }

    fn matches_name(&self, name: &str, is_file: bool) -> bool {
        let mut names = name.split('.').filter(|name| !name.is_empty());
        let (last, leading) = (&self.parts[self.parts.len() - 1], &self.parts[..self.parts.len() - 1]);
        leading.iter().all(|part| names.next().is_some_and(|name| part == "*" || part == name))
            && if last == "*" { is_file || names.next().is_some() } else { names.eq([last.as_str()]) }
    }

    fn matches(&self, outline: &Outline, id: ElementId) -> bool {
        // protoc scopes an enum's values as siblings of the enum, so that spelling matches too.
        let beside_enum = || qualify(&outline.full_name(outline.scope(outline.scope(id))), &outline[id].name);
        self.parts == ["*"]
            || self.matches_name(&outline.full_name(id), id == ElementId::FILE)
            || (outline[id].kind() == Kind::EnumValue && self.matches_name(&beside_enum(), false))
    }

    /// Returns the elements that match any of `patterns` and are `suitable`. Each pattern remembers whether it matched,
    /// for [`unused`](Self::unused).
    pub fn select(patterns: &[Self], outline: &Outline, suitable: impl Fn(ElementId) -> bool) -> Vec<ElementId> {
        let mut states = vec![MatchState::Unmatched as u8; patterns.len()];
        let mut selected: Vec<ElementId> = Vec::new();
        for id in outline.ids() {
            let mut picked = false;
            for (_, best) in patterns.iter().zip(&mut states).filter(|(pattern, _)| pattern.matches(outline, id)) {
                picked = suitable(id);
                *best = (*best).max(if picked { MatchState::Used } else { MatchState::Unsuitable } as u8);
            }
            if picked {
                selected.push(id);
            }
        }
        for (pattern, best) in patterns.iter().zip(states) {
            pattern.state.fetch_max(best, Ordering::Relaxed);
        }
        selected
    }

    /// Returns an error if this pattern has selected nothing in any file. `wanted` completes the phrase "matches
    /// nothing that", as "exists" does.
    pub fn unused(&self, wanted: &str) -> Option<Diagnostic> {
        let (message, remedy) = match self.state.load(Ordering::Relaxed) {
            state if state == MatchState::Used as u8 => return None,
            state if state == MatchState::Unsuitable as u8 => {
                let hint = if self.to_string().ends_with('*') {
                    String::new()
                } else {
                    format!("`{self}.*` matches what is inside it; ")
                };
                (
                    format!("the pattern `{self}` matches nothing that {wanted}"),
                    format!("{hint}`protolift explain` lists the elements and their features"),
                )
            }
            _ => (
                format!("the pattern `{self}` matches nothing"),
                "patterns are full names, package included; `protolift explain` lists them".to_owned(),
            ),
        };
        Some(Diagnostic::error(Code::Usage, message, remedy))
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.parts.join("."))
    }
}
