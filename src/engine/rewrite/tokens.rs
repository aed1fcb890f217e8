//! Edits inside one declaration: its label, its visibility, its type and its reserved names.

use super::editor::Editor;
use crate::engine::features::Model;
use crate::engine::schema::TypeRole;
use crate::engine::span::Span;
use crate::engine::syntax::{ElementId, Label, ListItem, Reserved, Visibility, is_identifier};
use crate::engine::words::Word;

impl Editor<'_> {
    pub fn set_label(&mut self, id: ElementId, label: Option<Label>) {
        if let Some(field) = self.outline[id].field() {
            let keyword = field.group.and_then(|message| self.outline[message].type_decl()).map(|decl| decl.keyword);
            self.set_prefix(field.label.map(|(_, span)| span), keyword.unwrap_or(field.type_ref.span), label);
        }
    }

    pub fn set_visibility(&mut self, id: ElementId, visibility: Option<Visibility>) {
        if let Some(decl) = self.outline[id].type_decl() {
            self.set_prefix(decl.visibility.map(|(_, span)| span), decl.keyword, visibility);
        }
    }

    /// Adds, replaces or removes the keyword that opens a statement, such as a label. `old` is the current keyword, if
    /// any, and `next` is the token after it.
    fn set_prefix(&mut self, old: Option<Span>, next: Span, new: Option<impl Word>) {
        match (old, new) {
            (Some(old), Some(new)) => self.replace(old, new.word()),
            (None, Some(new)) => self.insert(next.start(), format!("{} ", new.word())),
            (Some(old), None) => {
                // A comment that came to open the statement would take the place of its documentation.
                let removed = Span::new(old.start(), next.start());
                self.replace(removed, "");
                if let comments @ [_, ..] = self.inline_comments(removed).as_slice() {
                    self.insert(next.end(), comments);
                }
            }
            (None, None) => {}
        }
    }

    pub fn qualify_type(&mut self, model: &Model, id: ElementId) {
        if let (Some(field), Some(target)) = (self.outline[id].field(), model.links.target(id, TypeRole::Type)) {
            self.replace_tokens(field.type_ref.span, format!(".{}", target.full_name()));
        }
    }

    pub fn quote_reserved(&mut self, id: ElementId) {
        for name in self.outline[id].reserved().iter().flat_map(|reserved| &reserved.names).filter(|name| !name.quoted)
        {
            self.replace(name.item.span, self.style.quoted(&String::from_utf8_lossy(&name.name)));
        }
    }

    pub fn unquote_reserved(&mut self, id: ElementId) {
        for reserved in
            self.outline[id].reserved().iter().filter(|reserved| reserved.names.iter().any(|name| name.quoted))
        {
            self.unquote(reserved);
        }
    }

    /// Rewrites the quoted names of a `reserved` statement as identifiers. A name that is not a valid identifier
    /// reserves nothing, but may be a typo worth seeing, so it is kept as a comment.
    fn unquote(&mut self, reserved: &Reserved) {
        let statement = reserved.statement;
        let invalid = reserved.names.iter().filter(|name| !is_identifier(&name.name));
        let comments: Vec<Vec<u8>> = invalid.map(|name| reserved_as_comment(&name.name)).collect();
        if comments.len() == reserved.names.len() {
            return self
                .replace_statement_by_comments(statement, [self.comments_in(statement.span), comments].concat());
        }
        let after_keyword = statement.span.start() + "reserved".len();
        if after_keyword == reserved.names[0].item.span.start() {
            self.insert(after_keyword, " ");
        }
        for name in reserved.names.iter().filter(|name| is_identifier(&name.name)) {
            self.replace_tokens(name.item.span, &name.name);
        }
        if !comments.is_empty() {
            let items: Vec<(ListItem, bool)> =
                reserved.names.iter().map(|name| (name.item, !is_identifier(&name.name))).collect();
            self.displace_comments(statement.span, &items);
            self.remove_items(statement.span, &items);
            self.leave_displaced_comments(statement, statement.span);
            self.leave_comments(statement, &comments);
        }
    }
}

fn reserved_as_comment(name: &[u8]) -> Vec<u8> {
    let escaped = match str::from_utf8(name) {
        Ok(plain) if !plain.contains(|letter: char| letter.is_control() || "\"\\".contains(letter)) => plain.to_owned(),
        _ => name.escape_ascii().to_string(),
    };
    // Neither comment delimiter may appear inside a comment.
    format!("/*reserved \"{}\";*/", escaped.replace("*/", "*\\057").replace("/*", "\\057*")).into_bytes()
}
