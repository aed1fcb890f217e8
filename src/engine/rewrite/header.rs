//! Edits the top of a file: its edition, imports and file options. New statements go where a person would put them, and
//! sorted sections stay sorted.

use super::editor::Editor;
use super::gaps::Paragraph;
use super::options::{NewOption, OptionName, statements};
use super::style::{
    HouseStyle, LayoutMode, could_be_buf_formatted, has_imports_in_order, has_options_in_order, import_rank,
    option_rank,
};
use super::whitespace::ends_line;
use crate::engine::change::{Action, ElementChange};
use crate::engine::features::LegacyOption;
use crate::engine::span::Span;
use crate::engine::syntax::comments::CommentGap;
use crate::engine::syntax::{Edition, Import, ImportKind, NamePart, OptionNode, Statement, text_start};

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

    /// Inserts `statements` at the offset `after`, as a new section with a blank line on either side.
    fn start_section(&mut self, after: usize, statements: Vec<Vec<u8>>) {
        let paragraph = Paragraph { statements, blank_before: true, blank_after: true, ..Paragraph::default() };
        self.insert_statements(after, None, paragraph);
    }

    fn continue_section(&mut self, previous: Statement, paragraph: Paragraph) {
        let indent = self.indent_of(previous.span.start()).to_vec();
        self.insert_statements(previous.span.end(), None, Paragraph { indent, ..paragraph });
    }

    /// Inserts statements into a sorted run of imports or file options, between `previous` and `next`. At least one of
    /// the two must be given.
    fn insert_between(&mut self, previous: Option<Statement>, next: Option<Statement>, paragraph: Paragraph) {
        // A trailing comment on the line below a statement needs the blank line after it, and no second blank line may
        // be added.
        let has_comment_below = |statement: Statement| {
            let comment = CommentGap::read(self.text, statement.span.end()).trailing;
            comment.is_some_and(|comment| self.text[statement.span.end()..comment.start()].contains(&b'\n'))
        };
        match (previous, next) {
            (_, Some(next)) if previous.is_none_or(has_comment_below) => {
                let indent = self.indent_of(next.span.start()).to_vec();
                let spares_heading = self.may_space_a_section();
                let paragraph = Paragraph { indent, joins_next: true, spares_heading, ..paragraph };
                self.insert_statements(next.gap, None, paragraph);
            }
            (Some(previous), _) => self.continue_section(previous, paragraph),
            (None, _) => {}
        }
    }

    /// Whether a blank line may stand among the imports or the file options. `buf format` would remove it.
    fn may_space_a_section(&self) -> bool {
        match self.style.mode {
            LayoutMode::House(HouseStyle::Plain) => true,
            LayoutMode::House(HouseStyle::BufFormat) => {
                !self.wrapping().follows_buf || !could_be_buf_formatted(self.style)
            }
            LayoutMode::Bare => false,
        }
    }

    /// Removes an import or a file option from the section that ends with `last`. `buf format` allows no blank line
    /// above a comment inside a section, so in its style the statement's comments move below the section.
    pub fn remove_from_section(&mut self, statement: Statement, last: Statement) {
        let (above, after) =
            (CommentGap::read(self.text, statement.gap), CommentGap::read(self.text, statement.span.end()));
        let inside = self.comments_in(statement.span);
        let has_comments = above.leading.is_some() || after.trailing.is_some() || !inside.is_empty();
        if !has_comments || statement == last || !self.wrapping().follows_buf {
            return self.remove_statement(statement);
        }
        let (above, after) = self.take_comments(statement);
        let mut comments = [vec![above.trim_ascii().to_vec()], inside, vec![after.trim_ascii().to_vec()]].concat();
        comments.retain(|comment| !comment.is_empty());
        self.replace_statement_by_comments(statement, Vec::new());
        self.leave_comments(last, &comments);
    }

    /// Whether the statement comes before every message, enum, service and extension.
    fn is_in_preamble(&self, statement: &Statement) -> bool {
        self.outline.elements.get(1).is_none_or(|first| statement.span.start() < first.statement.span.start())
    }

    /// Returns the offset after the last of the `syntax` or `edition` statement, the package and `others`. Statements
    /// that are being removed, or that follow the first declaration, do not count.
    fn preamble_end(&self, others: impl Iterator<Item = Statement>) -> usize {
        let fixed = self.outline.header.as_ref().map(|header| header.statement).into_iter().chain(self.outline.package);
        let kept =
            fixed.chain(others).filter(|statement| self.is_in_preamble(statement) && !self.is_removed(*statement));
        kept.map(|statement| statement.span.end()).max().unwrap_or(text_start(self.text))
    }

    /// Inserts the `added` file options among the `kept` ones: in sorted order if the file's options are sorted, and
    /// otherwise next to related options.
    pub fn add_file_options(&mut self, kept: &[(&OptionNode, Statement)], mut added: Vec<NewOption>) {
        let in_order = self.style.mode != LayoutMode::Bare
            && has_options_in_order(self.outline)
            && kept.iter().all(|(_, statement)| self.is_in_preamble(statement));
        if in_order {
            added.sort_by(|a, b| a.spelled.cmp(&b.spelled));
        }
        let all: Vec<Statement> = kept.iter().map(|(_, statement)| *statement).collect();
        let mut new_section: Vec<NewOption> = Vec::new();
        for option in added {
            let paragraph = Paragraph { statements: statements([&option]), ..Paragraph::default() };
            if in_order && !kept.is_empty() {
                let (previous, next) = all.split_at(sorted_position(kept, &option));
                self.insert_between(previous.last().copied(), next.first().copied(), paragraph);
            } else if let Some(kin) = self.option_to_follow(kept, &option) {
                self.continue_section(kin, paragraph);
            } else {
                new_section.push(option);
            }
        }
        if !new_section.is_empty() {
            let after = self.preamble_end(self.outline.imports.iter().map(|import| import.statement));
            self.start_section(after, statements(&new_section));
        }
    }

    /// Returns the statement after which to insert a new file option when the options are unsorted: the last related
    /// option if there is one.
    fn option_to_follow(&self, kept: &[(&OptionNode, Statement)], option: &NewOption) -> Option<Statement> {
        let last = |fits: &dyn Fn(&OptionNode) -> bool| {
            kept.iter()
                .rfind(|(node, statement)| fits(node) && self.is_in_preamble(statement))
                .map(|(_, statement)| *statement)
        };
        let kin = match option.name {
            // After any `features` literal, wherever that is, since protoc rejects the other order.
            OptionName::Feature(_) => kept.iter().rfind(|(node, _)| node.is_feature()).map(|(_, statement)| *statement),
            OptionName::Legacy(name) => {
                // `java_multiple_files` is usually the first of the Java options.
                let named = |name: &str| last(&|node| node.plain_name() == Some(name));
                let next = if name == LegacyOption::JavaMultipleFiles {
                    named("java_outer_classname").or(named("java_package"))
                } else {
                    None
                };
                let previous =
                    next.and_then(|next| kept.iter().map(|(_, it)| *it).find(|it| it.span.end() == next.gap));
                previous.or_else(|| last(&|node| node.name[0].text.starts_with("java_")))
            }
        };
        kin.or_else(|| last(&|node| !node.name[0].is_extension)).or_else(|| last(&|_| true))
    }
}

/// Returns the index at which `option` belongs among the `kept` file options, which are sorted.
fn sorted_position(kept: &[(&OptionNode, Statement)], option: &NewOption) -> usize {
    let rank = (false, option.spelled.clone());
    let sorted = kept.partition_point(|(node, _)| option_rank(node) < rank);
    // protoc wants a literal before any dotted setting of the same option, however the two are spelled.
    let undotted = |name: &str| name.replace("(.", "(");
    let encloses = |node: &OptionNode| {
        node.is_feature() && undotted(&option.spelled).starts_with(&undotted(&NamePart::join(&node.name)))
    };
    sorted + kept[sorted..].iter().rposition(|(node, _)| encloses(node)).map_or(0, |index| index + 1)
}

/// An import as it will be after the changes.
struct PlannedImport<'a> {
    path: &'a str,
    kind: ImportKind,
    /// The import's statement in the old file. `None` for a new import.
    written: Option<&'a Import>,
}

impl PlannedImport<'_> {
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
        let mut planned: Vec<PlannedImport> = (self.outline.imports.iter())
            .map(|import| PlannedImport { path: &import.path, kind: import.kind, written: Some(import) })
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
                    None => planned.push(PlannedImport { path, kind: *kind, written: None }),
                },
                _ => {}
            }
        }

        let in_order = self.style.mode != LayoutMode::Bare && has_imports_in_order(self.outline);
        let must_sort =
            in_order && !planned.iter().filter(|it| it.written.is_some()).map(PlannedImport::rank).is_sorted();
        let (mut arriving, staying): (Vec<PlannedImport>, Vec<PlannedImport>) =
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
            let statement = |other: Option<&PlannedImport>| Some(other?.written?.statement);
            if in_order && !staying.is_empty() {
                let (previous, next) = staying.split_at(staying.partition_point(|other| other.rank() < import.rank()));
                self.insert_between(statement(previous.last()), statement(next.first()), paragraph);
            } else if let Some(kin) = statement(import_to_follow(&staying, import)) {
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
    fn write_import(&mut self, import: &PlannedImport) -> Paragraph {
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
fn import_to_follow<'a>(staying: &'a [PlannedImport<'a>], import: &PlannedImport) -> Option<&'a PlannedImport<'a>> {
    let sorts_before = |other: &&PlannedImport| other.rank().0 == import.rank().0 && other.path < import.path;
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
