//! Adds, changes and removes the bracketed options of a field, an enum value or an extension range.

use super::editor::Editor;
use super::whitespace::{indent_of, is_one_line, reindented};
use super::wrapping::{ListLayout, ListSize};
use crate::engine::span::Span;
use crate::engine::syntax::comments::is_line_comment;
use crate::engine::syntax::{Element, ListItem};

/// One option of a bracketed list that is being written out again.
struct ListEntry {
    /// The comments to write on the lines above the option.
    above: Vec<Vec<u8>>,
    text: Vec<u8>,
}

impl ListEntry {
    fn new(option: impl AsRef<[u8]>) -> Self {
        Self { above: Vec::new(), text: option.as_ref().to_vec() }
    }
}

impl Editor<'_> {
    /// Inserts a bracketed list of `options` at `at`, in an element that has none. `growth` is how many columns other
    /// changes add to the element's line.
    pub fn add_list(&mut self, element: &Element, at: usize, growth: isize, options: &[String]) {
        let entries: Vec<ListEntry> = options.iter().map(ListEntry::new).collect();
        let size = self.size(element, at, growth, &entries);
        let layout = size.map_or(ListLayout::Inline, |_| self.wrapping().choose(None, entries.len(), size));
        self.insert(at, self.written_list(element, at, layout, size, &entries));
    }

    /// Edits an element's bracketed `list`: removes each option whose flag in `goes` is true, and appends the options
    /// `added`.
    pub fn change_list(&mut self, element: &Element, list: Span, growth: isize, goes: &[bool], added: &[String]) {
        if goes.iter().all(|&goes| goes) {
            return self.remove_list(element, list);
        }
        if self.lay_out_afresh(element, list, growth, goes, added) {
            return;
        }
        let items = element.options.iter().map(|option| option.item).zip(goes.iter().copied());
        self.remove_items(list, &items.collect::<Vec<(ListItem, bool)>>());
        if !added.is_empty()
            && let Some(last) = element.options.last()
        {
            self.append_items(list, last.item.span, added);
        }
    }

    fn remove_list(&mut self, element: &Element, list: Span) {
        let span = Span::new(self.back_to_token(list.start()).unwrap_or(list.start()), list.end());
        let comments = self.comments_in(list);
        // A line comment cannot stay: before the `;` it would push the `;` down a line, and after it would document the
        // element.
        if comments.iter().any(|comment| is_line_comment(comment)) {
            self.replace(span, "");
            self.leave_comments(element.statement, &comments);
        } else {
            self.replace_tokens(span, "");
        }
    }

    /// Rewrites the whole bracketed list if the change calls for another layout, and returns whether it did.
    fn lay_out_afresh(
        &mut self,
        element: &Element,
        list: Span,
        growth: isize,
        goes: &[bool],
        added: &[String],
    ) -> bool {
        let (text, wrapping) = (self.text, self.wrapping());
        let has_comments = !self.staying_comments(list).is_empty();
        let starts_line = indent_of(text, element.statement.span.start()).is_some();
        if !starts_line || (has_comments && !wrapping.follows_buf) {
            return false;
        }
        let Some(start) = self.back_to_token(list.start()) else { return false };

        let current = ListLayout::of(text, element, list);
        let mut entries = self.staying_entries(element, list, current, goes);
        entries.extend(added.iter().map(ListEntry::new));
        let size = self.size(element, list.start(), growth, &entries);
        let needs_block = entries.iter().any(|entry| !entry.above.is_empty());
        let old = Some((current, ListSize::as_written(text, element, list)));
        let layout = if needs_block { ListLayout::Block } else { wrapping.choose(old, entries.len(), size) };
        // `buf format` rewrites a line comment after the only entry of a list, but not one above it.
        let comments_move = needs_block && entries.len() == 1 && goes.len() > 1;
        if layout == current && !comments_move {
            return false;
        }
        self.overwrite(Span::new(start, list.end()), self.written_list(element, start, layout, size, &entries));
        true
    }

    /// Returns the options that stay in `list`, with their edits applied and indented like their field. Every comment
    /// in the list is attached to one of them.
    fn staying_entries(&self, element: &Element, list: Span, layout: ListLayout, goes: &[bool]) -> Vec<ListEntry> {
        let indent = self.indent_of(element.statement.span.start());
        let (mut entries, mut done) = (Vec::<ListEntry>::new(), list.start());
        for (option, _) in element.options.iter().zip(goes).filter(|(_, goes)| !**goes) {
            let span = option.item.span;
            let text =
                reindented(&self.edited(span, list), indent_of(self.text, span.start()).unwrap_or(indent), indent);
            entries.push(ListEntry { above: self.comments_in(Span::new(done, span.start())), text });
            done = span.end();
        }
        let (rest, last) = (Span::new(done, list.end()), entries.len() - 1);
        let comments = self.comments_in(rest);
        if layout == ListLayout::Inline && !comments.iter().any(|comment| is_line_comment(comment)) {
            entries[last].text.extend(self.inline_comments(rest));
        } else {
            entries[last].above.extend(comments);
        }
        entries
    }

    fn size(&self, element: &Element, at: usize, growth: isize, entries: &[ListEntry]) -> Option<ListSize> {
        let size = ListSize::of(self.text, element, at, entries.iter().map(|entry| entry.text.as_slice()))?;
        let on_first_line = is_one_line(self.text[element.statement.span.start()..at].trim_ascii_end());
        Some(ListSize { head: size.head.saturating_add_signed(if on_first_line { growth } else { 0 }), ..size })
    }

    /// Returns the text of a bracketed list in `layout`, with the whitespace before it, to follow the token that ends
    /// at `at`.
    fn written_list(
        &self,
        element: &Element,
        at: usize,
        layout: ListLayout,
        size: Option<ListSize>,
        entries: &[ListEntry],
    ) -> Vec<u8> {
        let (style, indent) = (self.style, self.indent_of(element.statement.span.start()));
        let new_line = |more: &[u8]| [style.line_end, indent, more].concat();
        let spacing = self.wrapping().spacing;
        let (before, padding) = (spacing.before.unwrap_or(" ").as_bytes(), spacing.padding.as_bytes());
        let joined = |separator: &[u8]| {
            let texts: Vec<&[u8]> = entries.iter().map(|entry| entry.text.as_slice()).collect();
            [b"[", padding, &texts.join(separator), padding, b"]"].concat()
        };
        match layout {
            ListLayout::Inline => {
                let is_tight = style.equals == "=" && !self.text[element.name_span.end()..at].contains(&b' ');
                let before = if is_tight && spacing.before.is_none() { b"" } else { before };
                [before, &joined(spacing.comma.as_bytes())].concat()
            }
            ListLayout::Below => {
                let continuation = self.wrapping().below.clone().unwrap_or_else(|| style.indent.repeat(2));
                [new_line(&continuation), joined(spacing.comma.as_bytes())].concat()
            }
            ListLayout::Hanging => {
                let opening = before.len() + "[".len() + padding.len();
                let under_first = size.map_or(0, |size| (size.head + opening).saturating_sub(size.indent));
                let separator = [b",".to_vec(), new_line(&b" ".repeat(under_first))].concat();
                [before, &joined(&separator)].concat()
            }
            ListLayout::Block => {
                let inner = [indent, style.indent].concat();
                let lines = |entry: &ListEntry| {
                    let lines = entry.above.iter().cloned().chain([reindented(&entry.text, indent, &inner)]);
                    lines.flat_map(|line| [new_line(style.indent), line].concat()).collect()
                };
                let lines: Vec<Vec<u8>> = entries.iter().map(lines).collect();
                [before, b"[", lines.join(&b',').as_slice(), &new_line(b""), b"]"].concat()
            }
        }
    }
}
