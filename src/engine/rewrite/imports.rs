//! Adds, removes and changes imports, and keeps them sorted if they were.

use super::buf::{has_imports_in_order, import_rank};
use super::editor::Editor;
use super::insertion::Paragraph;
use super::style::Manner;
use super::whitespace::ends_line;
use crate::engine::change::{Action, ElementChange};
use crate::engine::span::Span;
use crate::engine::syntax::{Import, ImportKind};

/// An import as it will be after the changes.
struct Planned<'a> {
    path: &'a str,
    kind: ImportKind,
    /// The import's statement in the old file. `None` for a new import.
    written: Option<&'a Import>,
}

impl Planned<'_> {
    fn rank(&self) -> (bool, &str) {
        import_rank(self.kind, self.path)
    }

    /// Whether the import changes to or from `import option`, and so sorts to another place.
    fn changes_rank(&self) -> bool {
        self.written.is_some_and(|old| import_rank(old.kind, &old.path) != self.rank())
    }
}

impl Editor<'_> {
    pub fn change_imports(&mut self, changes: &[&ElementChange]) {
        let mut planned: Vec<Planned> = (self.outline.imports.iter())
            .map(|import| Planned { path: &import.path, kind: import.kind, written: Some(import) })
            .collect();
        for change in changes {
            let position = |path: &str| planned.iter().position(|import| import.path == path);
            match &change.action {
                Action::RemoveImport(path) => {
                    let import = position(path).and_then(|index| planned.remove(index).written);
                    if let Some((import, last)) = import.zip(self.outline.imports.last()) {
                        self.remove_from_section(import.statement, last.statement);
                    }
                }
                Action::SetImport(path, kind) => match position(path) {
                    Some(index) => planned[index].kind = *kind,
                    None => planned.push(Planned { path, kind: *kind, written: None }),
                },
                _ => {}
            }
        }

        let in_order = self.style.manner != Manner::Bare && has_imports_in_order(self.outline);
        let must_sort = in_order && !planned.iter().filter(|it| it.written.is_some()).map(Planned::rank).is_sorted();
        let (mut arriving, staying): (Vec<Planned>, Vec<Planned>) =
            planned.into_iter().partition(|import| import.written.is_none() || (must_sort && import.changes_rank()));
        for import in &staying {
            if let Some(written) = import.written.filter(|written| written.kind != import.kind) {
                self.replace_tokens(modifier_span(written), modifier(import.kind));
            }
        }
        arriving.sort_by(|a, b| a.rank().cmp(&b.rank()));
        let mut new_section: Vec<Vec<u8>> = Vec::new();
        for import in &arriving {
            let paragraph = self.write_import(import);
            let statement = |other: Option<&Planned>| Some(other?.written?.statement);
            if in_order && !staying.is_empty() {
                let (previous, next) = staying.split_at(staying.partition_point(|other| other.rank() < import.rank()));
                self.insert_between(statement(previous.last()), statement(next.first()), paragraph);
            } else if let Some(kin) = statement(kin_of(&staying, import)) {
                self.continue_section(kin, paragraph);
            } else {
                new_section.extend(paragraph.statements);
            }
        }
        if !new_section.is_empty() {
            self.start_section(self.preamble_end(std::iter::empty()), new_section);
        }
    }

    /// Returns the text to insert for an import that is new or moves. A moving import is removed from its old place,
    /// and takes its comments along.
    fn write_import(&mut self, import: &Planned) -> Paragraph {
        let modifier = modifier(import.kind);
        let Some(written) = import.written else {
            let statement = format!("import{modifier} {};", self.style.quoted(import.path)).into_bytes();
            return Paragraph { statements: vec![statement], ..Paragraph::default() };
        };
        let (statement, old_modifier) = (written.statement, modifier_span(written));
        let (above, after) = self.take_comments(statement);
        self.replace_statement_by_comments(statement, Vec::new());
        let path = &self.text[old_modifier.end()..statement.span.end()];
        let moved = [above, b"import", modifier.as_bytes(), &self.inline_comments(old_modifier), path, after].concat();
        Paragraph {
            statements: vec![moved],
            needs_own_line: !above.is_empty() || !after.is_empty(),
            blank_after: ends_line(after, 0),
            ..Paragraph::default()
        }
    }
}

/// Returns the import after which to insert `import` when the imports are unsorted: preferably one of the same kind
/// that sorts before it. `import option` has to follow all other imports.
fn kin_of<'a>(staying: &'a [Planned<'a>], import: &Planned) -> Option<&'a Planned<'a>> {
    let sorts_before = |other: &&Planned| other.rank().0 == import.rank().0 && other.path < import.path;
    let last_plain = || staying.iter().rfind(|other| other.kind != ImportKind::Option);
    staying.iter().rfind(sorts_before).or_else(last_plain).or(staying.last())
}

/// Returns the span from the end of the keyword `import` to the end of `public`, `weak` or `option`. Empty for a plain
/// import.
fn modifier_span(import: &Import) -> Span {
    let after_keyword = import.statement.span.start() + "import".len();
    Span::new(after_keyword, import.modifier.map_or(after_keyword, Span::end))
}

fn modifier(kind: ImportKind) -> String {
    if kind == ImportKind::Plain { String::new() } else { format!(" {kind}") }
}
