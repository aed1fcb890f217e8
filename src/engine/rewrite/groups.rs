//! Turns a group into a message beside a field, and back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Patch;
use super::editor::Editor;
use super::gaps::Paragraph;
use super::style::Style;
use super::whitespace::{indent_of, reindented};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Element, ElementId, Field, Kind, OptionsLocation, Statement};

/// Splits or forms a group for each `pending` field, given by its full name, and removes the field from the set. A
/// field inside a message that moves is left for a later call. Returns `None` when there is nothing left to do.
pub fn respell_outermost(
    document: &Document,
    style: &Style,
    pending: &mut FxHashSet<String>,
) -> Result<Option<Patch>, Diagnostic> {
    if pending.is_empty() {
        return Ok(None);
    }
    let outline = &document.outline;
    let messages: FxHashMap<(ElementId, &str), ElementId> = outline
        .types()
        .filter(|(_, it)| it.kind() == Kind::Message)
        .map(|(id, it)| ((it.parent, it.name.as_str()), id))
        .collect();
    let pairs: Vec<(ElementId, &Field, ElementId)> = outline
        .fields()
        .filter(|&(id, _)| pending.contains(&outline.full_name(id)))
        .filter_map(|(id, field)| {
            Some((id, field, *messages.get(&(outline.scope(id), field.type_ref.written().rsplit('.').next()?))?))
        })
        .collect();
    let moving: FxHashSet<ElementId> = pairs.iter().map(|&(.., message)| message).collect();

    let mut editor = Editor::new(document, style);
    for &(id, field, message) in
        pairs.iter().filter(|(id, ..)| !outline.ancestry(*id).any(|outer| moving.contains(&outer)))
    {
        pending.remove(&outline.full_name(id));
        match field.group {
            Some(_) => editor.split_group(id, field, &outline[message]),
            None => editor.form_group(id, field, &outline[message]),
        }
    }
    if pairs.is_empty() { Ok(None) } else { editor.finish().map(Some) }
}

impl Editor<'_> {
    /// Re-indents the later lines of `text`, which is taken from `statement` or its comments, for a new place at
    /// `indent`.
    fn moved(&self, text: &[u8], statement: Statement, indent: &[u8]) -> Vec<u8> {
        reindented(text, indent_of(self.text, statement.span.start()).unwrap_or(indent), indent)
    }

    /// Extends a message's `statement` over a redundant `;` that directly follows its closing brace.
    fn with_semicolon(&self, statement: Statement) -> Statement {
        let end = statement.span.end() + usize::from(self.text.get(statement.span.end()) == Some(&b';'));
        Statement { span: Span::new(statement.span.start(), end), ..statement }
    }

    /// Returns the oneof or `extend` block that contains the field, if any. Neither can contain a message.
    fn block_around(&self, id: ElementId, field: &Field) -> Option<Statement> {
        let oneof = self.outline.in_oneof(id).then(|| self.outline[self.outline[id].parent].statement);
        oneof.or(field.extend.map(|extend| self.outline.extends[extend].statement))
    }

    /// Splits a group into a message and a field of that type.
    fn split_group(&mut self, id: ElementId, field: &Field, message: &Element) {
        let (text, element) = (self.text, &self.outline[id]);
        let (statement, name) = (element.statement, element.name_span);
        let keyword = message.type_decl().map_or(name, |decl| decl.keyword);
        let head = match element.options_location {
            OptionsLocation::List(list) => Span::new(statement.span.start(), list.end()),
            OptionsLocation::NoList(end) => Span::new(statement.span.start(), end),
            OptionsLocation::Body(_) | OptionsLocation::NoBody => return,
        };
        let new_field = [
            &text[head.start()..keyword.start()],
            message.name.as_bytes(),
            &text[keyword.end()..name.start()],
            element.name.as_bytes(),
            &text[name.end()..head.end()],
            b";",
        ]
        .concat();
        let new_head = format!("message {}", message.name);

        let Some(block) = self.block_around(id, field) else {
            self.replace(head, new_head);
            let paragraph = Paragraph {
                statements: vec![new_field],
                indent: self.indent_of(head.start()).to_vec(),
                ..Paragraph::default()
            };
            return self.insert_statements(self.with_semicolon(statement).span.end(), None, paragraph);
        };

        // The message moves out, above the block. A comment after its closing brace goes along too,
        // or it would come to document the field.
        let (above, after) = self.take_comments(statement);
        let indent = self.indent_of(block.span.start());
        let message = [above, new_head.as_bytes(), &text[head.end()..statement.span.end()], after].concat();
        let paragraph = Paragraph {
            statements: vec![self.moved(&message, statement, indent)],
            indent: indent.to_vec(),
            blank_before: text[..block.gap].last() != Some(&b'{'),
            blank_after: true,
            needs_own_line: !above.is_empty() || !after.is_empty(),
            ..Paragraph::default()
        };
        self.insert_statements(block.gap, None, paragraph);
        self.replace(statement.span, new_field);
    }

    /// Merges a field and its `message` into a group, at the field's place. The group takes the message's comments; the
    /// field must have none.
    fn form_group(&mut self, id: ElementId, field: &Field, message: &Element) {
        let (text, element) = (self.text, &self.outline[id]);
        let Some(brace) = message.body().map(|body| body.start() - 1) else { return };
        let (target, source) = (element.statement, self.with_semicolon(message.statement));
        let end = if self.block_around(id, field).is_some() { message.statement } else { source }.span.end();
        let (above, after) = self.take_comments(source);
        let indent = self.indent_of(target.span.start());
        let group = [
            &text[target.span.start()..field.type_ref.span.start()],
            format!("group {}", message.name).as_bytes(),
            &self.inline_comments(field.type_ref.span.to(element.name_span)),
            &text[element.name_span.end()..target.span.end() - 1],
            &self.inline_comments(Span::new(source.span.start(), brace)),
            b" ",
            &self.moved(&text[brace..end], source, indent),
        ]
        .concat();
        self.replace(target.span, group);
        self.amend(target.gap, target).leading = Some(self.moved(above, source, indent));
        self.amend(target.span.end(), target).trailing = Some(self.moved(after, source, indent));
        self.replace_statement_by_comments(source, Vec::new());
    }
}
