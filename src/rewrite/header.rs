//! The top of a file: its edition, imports and options, each put where a person would put it.

use super::editor::Editor;
use super::gaps::Paragraph;
use super::options::{NewOption, OptionName, statements};
use crate::change::{Action, ElementChange};
use crate::features::LegacyOption;
use crate::span::Span;
use crate::syntax::{Edition, Import, ImportKind, OptionNode, Statement, text_start};

impl Editor<'_> {
    pub fn set_edition(&mut self, edition: Edition) {
        let keyword = if edition.is_legacy() { "syntax" } else { "edition" };
        let value = self.style.quoted(&edition.to_string());
        match &self.outline.header {
            Some(header) => {
                self.replace(header.keyword, keyword);
                self.replace_tokens(header.value, value);
            }
            None => self
                .start_section(text_start(self.text), vec![format!("{keyword}{}{value};", self.style.equals).into()]),
        }
    }

    /// Adds statements with a blank line on either side.
    fn start_section(&mut self, after: usize, statements: Vec<Vec<u8>>) {
        let paragraph = Paragraph { statements, blank_before: true, blank_after: true, ..Paragraph::default() };
        self.insert_statements(after, None, paragraph);
    }

    fn continue_section(&mut self, previous: Statement, statements: Vec<Vec<u8>>) {
        let indent = self.indent_of(previous.span.start()).to_vec();
        self.insert_statements(previous.span.end(), None, Paragraph { statements, indent, ..Paragraph::default() });
    }

    /// Whether the statement comes before every message, enum, service and extension.
    fn is_in_preamble(&self, statement: &Statement) -> bool {
        self.outline.elements.get(1).is_none_or(|first| statement.span.start() < first.statement.span.start())
    }

    /// The end of the last of the header, the package and `others`, as far as they are in the preamble.
    fn preamble_end(&self, others: impl Iterator<Item = Statement>) -> usize {
        let fixed = self.outline.header.as_ref().map(|header| header.statement).into_iter().chain(self.outline.package);
        let kept =
            fixed.chain(others).filter(|statement| self.is_in_preamble(statement) && !self.is_removed(*statement));
        kept.map(|statement| statement.span.end()).max().unwrap_or(text_start(self.text))
    }

    pub fn change_imports(&mut self, changes: &[&ElementChange]) {
        let imports = &self.outline.imports;
        let find = |path: &str| imports.iter().find(|import| import.path == path);
        let mut added: Vec<(ImportKind, &str)> = Vec::new();
        for change in changes {
            match &change.action {
                Action::RemoveImport(path) => {
                    find(path).into_iter().for_each(|import| self.remove_statement(import.statement))
                }
                Action::SetImport(path, kind) => match find(path) {
                    Some(import) => self.set_import_kind(import, *kind),
                    None => added.push((*kind, path)),
                },
                _ => {}
            }
        }
        added.sort_unstable();
        let kept: Vec<&Import> = imports.iter().filter(|import| !self.is_removed(import.statement)).collect();
        let mut new_section: Vec<Vec<u8>> = Vec::new();
        for (kind, path) in added {
            let statement = format!("import{} {};", modifier(kind), self.style.quoted(path)).into_bytes();
            // Among its own kind in alphabetical order; `import option` has to follow all the others.
            let sorts_before = |import: &&&Import| {
                (import.kind == ImportKind::Option) == (kind == ImportKind::Option) && *import.path < *path
            };
            let last_plain = || kept.iter().rfind(|import| import.kind != ImportKind::Option);
            match kept.iter().rfind(sorts_before).or_else(last_plain).or(kept.last()) {
                Some(previous) => self.continue_section(previous.statement, vec![statement]),
                None => new_section.push(statement),
            }
        }
        if !new_section.is_empty() {
            self.start_section(self.preamble_end(std::iter::empty()), new_section);
        }
    }

    fn set_import_kind(&mut self, import: &Import, kind: ImportKind) {
        let after_keyword = import.statement.span.start() + "import".len();
        self.replace_tokens(Span::new(after_keyword, import.modifier.map_or(after_keyword, Span::end)), modifier(kind));
    }

    /// Adds file options next to their kin among the options that stay.
    pub fn add_file_options(&mut self, kept: &[(&OptionNode, Statement)], added: Vec<NewOption>) {
        let mut new_section: Vec<NewOption> = Vec::new();
        for option in added {
            let last = |fits: &dyn Fn(&OptionNode) -> bool| {
                kept.iter()
                    .rfind(|(node, statement)| fits(node) && self.is_in_preamble(statement))
                    .map(|(_, statement)| *statement)
            };
            let kin = match option.name {
                // After any `features` literal, wherever that is, since protoc rejects the other order.
                OptionName::Feature(_) => {
                    kept.iter().rfind(|(node, _)| node.is_feature()).map(|(_, statement)| *statement)
                }
                OptionName::Legacy(name) => {
                    // `java_multiple_files` is usually the first of the Java options.
                    let named = |name: &str| last(&|node| node.plain_name() == Some(name));
                    let next = named("java_outer_classname")
                        .or(named("java_package"))
                        .filter(|_| name == LegacyOption::JavaMultipleFiles);
                    let previous =
                        next.and_then(|next| kept.iter().map(|(_, it)| *it).find(|it| it.span.end() == next.gap));
                    previous.or_else(|| last(&|node| node.name[0].text.starts_with("java_")))
                }
            };
            match kin.or_else(|| last(&|node| !node.name[0].is_extension)).or_else(|| last(&|_| true)) {
                Some(previous) => self.continue_section(previous, statements([&option])),
                None => new_section.push(option),
            }
        }
        if !new_section.is_empty() {
            let after = self.preamble_end(self.outline.imports.iter().map(|import| import.statement));
            self.start_section(after, statements(&new_section));
        }
    }
}

fn modifier(kind: ImportKind) -> String {
    if kind == ImportKind::Plain { String::new() } else { format!(" {kind}") }
}
