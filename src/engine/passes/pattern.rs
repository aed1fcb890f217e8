//! Dotted patterns that pick elements.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::schema::qualify;
use crate::engine::syntax::{ElementId, Kind, Outline, is_identifier};

/// `shop.Order` is that element, `shop.Order.*` all inside it, and `*` everything. A `*` elsewhere
/// is any one name. A file goes by its package, and is also inside it.
#[derive(Clone, Debug)]
pub struct Pattern {
    parts: Vec<String>,
    /// The best [`MatchState`] so far in any file, so that a pattern that never applied can be reported.
    state: Arc<AtomicU8>,
}

#[derive(Clone, Copy)]
enum MatchState {
    Unmatched,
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

    /// `patterns`, or `*` if there are none.
    pub fn or_everything(patterns: Vec<Self>) -> Vec<Self> {
        if patterns.is_empty() { Self::parse("*").into_iter().collect() } else { patterns }
    }

    fn matches_name(&self, name: &str, is_file: bool) -> bool {
        let mut names = name.split('.').filter(|name| !name.is_empty());
        let (last, leading) = (&self.parts[self.parts.len() - 1], &self.parts[..self.parts.len() - 1]);
        leading.iter().all(|part| names.next().is_some_and(|name| part == "*" || part == name))
            && if last == "*" { is_file || names.next().is_some() } else { names.eq([last.as_str()]) }
    }

    fn matches(&self, outline: &Outline, id: ElementId) -> bool {
        // protoc names an enum's values beside it, so that spelling works too.
        let beside_enum = || qualify(&outline.full_name(outline.scope(outline.scope(id))), &outline[id].name);
        self.parts == ["*"]
            || self.matches_name(&outline.full_name(id), id == ElementId::FILE)
            || (outline[id].kind() == Kind::EnumValue && self.matches_name(&beside_enum(), false))
    }

    /// The elements that some pattern matches and that are `suitable`.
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

    /// The error for a pattern that has selected nothing in any file. `wanted` completes "nothing that".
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
