//! Turns a plan's changes into text edits, and applies them. Only this module decides on whitespace and the placing of
//! comments.

mod brackets;
mod columns;
mod continuations;
#[cfg(feature = "cli")]
mod diff;
mod editor;
mod gaps;
mod groups;
mod header;
mod lists;
mod options;
mod patch;
mod style;
mod tokens;
mod whitespace;
mod wrapping;

#[cfg(feature = "cli")]
pub use diff::{diff_lines, file_diff, unified_diff};
pub use patch::{Edit, Patch};
pub use style::HouseStyle;

use sha2::{Digest, Sha256};

use crate::engine::change::{Action, ElementChange, Respelling};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Model;
use crate::engine::lines::{with_crlf, with_lf};
use crate::engine::syntax::{Document, ElementId};
use continuations::Continuations;
use editor::Editor;
use style::{LayoutMode, Style};

/// A rewritten file: its parsed new text, and the patch that produces it.
pub struct Rewritten {
    /// The edits that turn the original text into the new text.
    pub patch: Patch,
    pub document: Document,
}

/// Returns the SHA-256 of `text` in hex. A change spec records this for each rewritten file.
pub fn sha256(text: &[u8]) -> String {
    format!("{:x}", Sha256::digest(text))
}

/// Whether `text` has the SHA-256 `hash`, either as it is or with its line ends converted to LF or CRLF as git might.
pub fn has_hash(text: &[u8], hash: &str) -> bool {
    sha256(text) == hash || sha256(&with_lf(text)) == hash || sha256(&with_crlf(text)) == hash
}

/// Applies `changes` to the file's text, in the file's own style, or in the `house` style where the file shows none.
///
/// `recorded` is the hash that a replayed spec expects of the result. The spec may come from another project or an
/// earlier release, so any layout mode that produces that hash is preferred to `house`.
pub fn rewrite_in(
    model: &Model,
    changes: &[ElementChange],
    house: HouseStyle,
    recorded: Option<&str>,
) -> Result<Rewritten, Diagnostic> {
    let usual = rewrite_as(model, changes, LayoutMode::House(house))?;
    let differs = |result: &Rewritten| recorded.is_some_and(|hash| !has_hash(&result.document.text, hash));
    if !differs(&usual) {
        return Ok(usual);
    }
    let others = LayoutMode::ALL.into_iter().filter(|&mode| mode != LayoutMode::House(house));
    let mut results = others.filter_map(|mode| rewrite_as(model, changes, mode).ok());
    Ok(results.find(|result| !differs(result)).unwrap_or(usual))
}

fn rewrite_as(model: &Model, changes: &[ElementChange], mode: LayoutMode) -> Result<Rewritten, Diagnostic> {
    let mut sorted: Vec<&ElementChange> = changes.iter().collect();
    sorted.sort_by_key(|change| change.element);
    let style = Style::of(model.document, mode);
    let mut editor = Editor::new(model.document, &style);
    // Options find their place among the statements that stay, so they come last.
    for change in &sorted {
        match &change.action {
            Action::SetEdition(edition) => editor.set_edition(*edition),
            Action::SetLabel(label) => editor.set_label(change.element, *label),
            Action::SetVisibility(visibility) => editor.set_visibility(change.element, *visibility),
            Action::Respell(Respelling::QualifiedType) => editor.qualify_type(model, change.element),
            Action::Respell(Respelling::ReservedIdentifiers) => editor.unquote_reserved(change.element),
            Action::Respell(Respelling::ReservedStrings) => editor.quote_reserved(change.element),
            _ => {}
        }
    }
    editor.change_imports(&sorted);
    for of_element in sorted.chunk_by(|a, b| a.element == b.element) {
        editor.change_options(model, of_element);
    }
    let mut rewritten = Rewritten::new(model.document, editor.finish()?)?;
    if mode != LayoutMode::Bare {
        let padding = columns::realign(model.document, &rewritten.document)?;
        rewritten = rewritten.then(padding)?;
        let indentation = Continuations::of(model.document).realign(&rewritten.document)?;
        rewritten = rewritten.then(indentation)?;
    }

    // Moving a group moves the edits inside it, so groups are done on the result.
    let respelled = |change: &&ElementChange| {
        matches!(change.action, Action::Respell(Respelling::Group | Respelling::MessageAndField))
    };
    let groups: Vec<ElementId> = changes.iter().filter(respelled).map(|change| change.element).collect();
    let mut pending = groups.iter().map(|&id| model.outline.full_name(id)).collect();
    while let Some(patch) = groups::respell_outermost(&rewritten.document, &style, &mut pending)? {
        let continuations = Continuations::of(&rewritten.document);
        rewritten = rewritten.then(patch)?;
        if mode != LayoutMode::Bare {
            let indentation = continuations.realign(&rewritten.document)?;
            rewritten = rewritten.then(indentation)?;
        }
    }
    Ok(rewritten)
}

impl Rewritten {
    fn new(old: &Document, patch: Patch) -> Result<Self, Diagnostic> {
        let document = Document::parse(patch.apply(&old.text)).map_err(|unparsed| {
            let error = unparsed.error;
            let span = error.span.map(|span| patch.old_span(span));
            match error.code {
                Code::Limit => Diagnostic { message: format!("after the change, {}", error.message), span, ..error },
                _ => Diagnostic { span, ..Diagnostic::bug(format!("the new text does not parse: {}", error.message)) },
            }
        })?;
        Ok(Self { patch, document })
    }

    /// Applies a further `patch` to the rewritten text. The result's patch still starts from the original text.
    fn then(self, patch: Patch) -> Result<Self, Diagnostic> {
        if patch.is_empty() {
            return Ok(self);
        }
        let next = Self::new(&self.document, patch)?;
        Ok(Self { patch: self.patch.then(&next.patch, &next.document.text), document: next.document })
    }
}
