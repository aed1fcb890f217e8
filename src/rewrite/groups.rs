//! Turns a group into a message beside a field, and back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Patch;
use super::editor::Editor;
use super::gaps::Paragraph;
use super::style::{ends_line, indent_of};
use crate::diagnostic::Diagnostic;
use crate::span::Span;
use crate::syntax::comments::Gap;
use crate::syntax::{Document, Element, ElementId, Field, Holder, Kind, Statement};

/// Respells those of the `pending` fields that are not inside another's message, and takes them off the list.
pub fn respell_outermost(document: &Document, pending: &mut FxHashSet<String>) -> Result<Option<Patch>, Diagnostic> {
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

    let mut editor = Editor::new(document);
    for &(id, field, message) in
        pairs.iter().filter(|(id, ..)| !outline.ancestry(*id).any(|outer| moving.contains(&outer)))
    {
        pending.remove(&outline.full_name(id));
        match field.group {
            Some(_) => editor.split_group(id, field, &outline[message]),
            None => editor.form_group(&outline[id], field, &outline[message]),
        }
    }
    if pairs.is_empty() { Ok(None) } else { editor.finish().map(Some) }
}

impl Editor<'_> {
    /// The statement's start, or that of the comment above it.
    fn start_with_comment(&self, statement: Statement) -> usize {
        Gap::read(self.text, statement.gap).leading.unwrap_or(statement.span).start()
    }

    /// `text`, which stood at `from`, with its later lines indented for `indent`.
    fn reindented(&self, text: &[u8], from: usize, indent: &[u8]) -> Vec<u8> {
        let Some(old) = indent_of(self.text, from) else { return text.to_vec() };
        let lines = text.split_inclusive(|&byte| byte == b'\n').enumerate();
        let moved = lines.flat_map(|(index, line)| match line.strip_prefix(old) {
            Some(rest) if index > 0 && !matches!(rest, b"\n" | b"\r\n") => [indent, rest],
            _ => [&[], line],
        });
        moved.flatten().copied().collect()
    }

    fn split_group(&mut self, id: ElementId, field: &Field, message: &Element) {
        let (text, element) = (self.text, &self.outline[id]);
        let (statement, name) = (element.statement, element.name_span);
        let keyword = message.type_decl().map_or(name, |decl| decl.keyword);
        let head = match element.holder {
            Holder::List(list) => Span::new(statement.span.start(), list.end()),
            Holder::NoList(end) => Span::new(statement.span.start(), end),
            Holder::Body(_) | Holder::NoBody => return,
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

        let oneof = self.outline.in_oneof(id).then(|| self.outline[element.parent].statement);
        let Some(container) = oneof.or(field.extend.map(|extend| self.outline.extends[extend].statement)) else {
            self.replace(head, new_head);
            let paragraph = Paragraph {
                statements: vec![new_field],
                indent: self.indent_of(head.start()).to_vec(),
                ..Paragraph::default()
            };
            return self.insert_statements(statement.span.end(), None, paragraph);
        };

        // A oneof or an extend block cannot hold a message, so it moves out, above the block.
        let start = self.start_with_comment(statement);
        let indent = self.indent_of(container.span.start());
        // A comment after the closing brace goes along, or it would come to document the field.
        let tail = Gap::read(text, statement.span.end()).trailing.filter(|comment| ends_line(text, comment.end()));
        let end = tail.unwrap_or(statement.span).end();
        let moved = [&text[start..head.start()], new_head.as_bytes(), &text[head.end()..end]].concat();
        let paragraph = Paragraph {
            statements: vec![self.reindented(&moved, start, indent)],
            indent: indent.to_vec(),
            blank_before: text[..container.gap].last() != Some(&b'{'),
            blank_after: true,
            needs_own_line: start < head.start() || tail.is_some(),
        };
        self.insert_statements(container.gap, None, paragraph);
        // Without the comment that stood here, the one above could come to document the field.
        let exposes =
            start < head.start() && Gap::read(&[&text[statement.gap - 1..start], b";"].concat(), 1).leading.is_some();
        let separator = if exposes {
            [self.style.line_end, self.style.line_end, self.indent_of(start)].concat()
        } else {
            Vec::new()
        };
        self.replace(Span::new(start, end), [separator, new_field].concat());
    }

    fn form_group(&mut self, element: &Element, field: &Field, message: &Element) {
        let (text, target, source) = (self.text, element.statement.span, message.statement);
        let Some(brace) = message.body().map(|body| body.start() - 1) else { return };
        let start = self.start_with_comment(source);
        let indent = self.indent_of(target.start());
        let needs_new_line = start < source.span.start() && indent_of(text, target.start()).is_none();
        let group = [
            if needs_new_line { self.style.line_end } else { b"" },
            &self.reindented(&text[start..source.span.start()], start, indent),
            &text[target.start()..field.type_ref.span.start()],
            format!("group {}", message.name).as_bytes(),
            &self.inline_comments(field.type_ref.span.to(element.name_span)),
            &text[element.name_span.end()..target.end() - 1],
            &self.inline_comments(Span::new(source.span.start(), brace)),
            b" ",
            &self.reindented(&text[brace..source.span.end()], start, indent),
        ]
        .concat();
        self.replace(target, group);
        self.replace_statement_by_comments(
            Statement { span: Span::new(start, source.span.end()), ..source },
            Vec::new(),
        );
    }
}
