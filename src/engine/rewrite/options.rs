//! Sets and removes the options and features of one element.

use super::editor::Editor;
use super::gaps::Paragraph;
use super::whitespace::indent_of;
use crate::engine::change::{Action, ElementChange, Respelling};
use crate::engine::features::table::{cpp_string_type, repeated_field_encoding};
use crate::engine::features::{FeatureId, LegacyOption, Model};
use crate::engine::span::Span;
use crate::engine::syntax::{Constant, Element, ElementId, Label, ListItem, OptionNode, OptionsLocation, Statement};
use crate::engine::words::Word;

/// An option or feature setting to add to an element.
pub struct NewOption {
    pub name: OptionName,
    /// The option's name as it is written in source, such as `features.(pb.cpp).string_type`.
    pub spelled: String,
    /// The whole assignment, such as `packed = true`.
    pub text: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum OptionName {
    Feature(FeatureId),
    Legacy(LegacyOption),
}

impl OptionName {
    /// Whether the two options control the same thing, as `packed` and `features.repeated_field_encoding` do.
    fn replaces(self, other: Self) -> bool {
        let meant = |name: Self| match name {
            Self::Legacy(LegacyOption::Packed) => Self::Feature(repeated_field_encoding::ID),
            Self::Legacy(LegacyOption::Ctype) => Self::Feature(cpp_string_type::ID),
            other => other,
        };
        meant(self) == meant(other)
    }
}

impl Editor<'_> {
    /// Carries out the option and feature changes among `changes`, which are all for one element.
    pub fn change_options(&mut self, model: &Model, changes: &[&ElementChange]) {
        let id = changes[0].element;
        let element = &self.outline[id];
        let mut added: Vec<NewOption> = Vec::new();
        let mut removed: Vec<(Span, OptionName)> = Vec::new();
        let written = |name: OptionName| match name {
            OptionName::Legacy(option) => option.on(element),
            OptionName::Feature(feature) => find_node(&element.options, model.written_setting(id, feature)?.span),
        };
        for change in changes {
            let (name, value) = match &change.action {
                Action::SetFeature(feature, value) => {
                    (OptionName::Feature(*feature), Some(model.catalog[*feature].value_name(*value).to_owned()))
                }
                Action::SetOption(option @ LegacyOption::JavaOuterClassname, value) => {
                    (OptionName::Legacy(*option), Some(self.style.quoted(value)))
                }
                Action::SetOption(option, value) => (OptionName::Legacy(*option), Some(value.clone())),
                Action::RemoveFeature(feature) => (OptionName::Feature(*feature), None),
                Action::RemoveOption(option) => (OptionName::Legacy(*option), None),
                _ => continue,
            };
            match (written(name), value) {
                (Some(node), Some(value)) => self.replace_tokens(node.value.span, value),
                (Some(node), None) => removed.push((node.item.span, name)),
                (None, Some(value)) => {
                    let spelled = spelled(model, id, name);
                    let is_listed =
                        matches!(element.options_location, OptionsLocation::List(_) | OptionsLocation::NoList(_));
                    let equals = if is_listed { self.wrapping().spacing.equals } else { self.style.equals };
                    added.push(NewOption { name, text: [&spelled, equals, &value].concat(), spelled });
                }
                (None, None) => {}
            }
        }
        if added.is_empty() && removed.is_empty() {
            return;
        }
        let goes: Vec<bool> = element.options.iter().map(|option| self.prune(option, &removed)).collect();
        let growth = growth_before_list(element, changes);
        match element.options_location {
            OptionsLocation::Body(body) => self.change_statements(id, body, &goes, added),
            OptionsLocation::List(list) => {
                let goes = self.reuse_places(element, list, goes, &removed, &mut added);
                self.change_list(element, list, growth, &goes, &texts(added));
                self.leave_displaced_comments(element.statement, list);
            }
            OptionsLocation::NoList(at) => self.add_list(element, at, growth, &texts(added)),
            OptionsLocation::NoBody => self.add_body(element, &added),
        }
    }

    /// Returns whether the option `node` is removed as a whole. If it stays, erases the `removed` entries inside its
    /// message literal.
    fn prune(&mut self, node: &OptionNode, removed: &[(Span, OptionName)]) -> bool {
        fn goes(node: &OptionNode, removed: &[(Span, OptionName)]) -> bool {
            let entries = node.value.entries();
            removed.iter().any(|(span, _)| *span == node.item.span)
                || (!entries.is_empty() && entries.iter().all(|it| goes(it, removed)))
        }
        if goes(node, removed) {
            return true;
        }
        let items: Vec<(ListItem, bool)> =
            node.value.entries().iter().map(|entry| (entry.item, self.prune(entry, removed))).collect();
        let literal = node.value.span;
        self.displace_comments(literal, &items);
        if self.close_up_literal(&node.value, &items) {
            return false;
        }
        match items.last() {
            Some((last, true)) if last.comma.is_none() => self.remove_items(literal, &items),
            _ => {
                let gone = items.iter().filter(|(_, goes)| *goes).flat_map(|(item, _)| [Some(item.span), item.comma]);
                self.erase(gone.flatten().chain(self.displaced_between(literal, &items)).collect());
            }
        }
        false
    }

    /// Puts a message literal on one line, as `buf format` does, if the removals leave it a single plain entry. Returns
    /// whether it did.
    fn close_up_literal(&mut self, literal: &Constant, items: &[(ListItem, bool)]) -> bool {
        let mut staying = literal.entries().iter().zip(items).filter(|(_, (_, goes))| !goes);
        let (Some((only, _)), None) = (staying.next(), staying.next()) else { return false };
        let (outer, inner) = (literal.span, only.item.span);
        let closes = items.len() > 1
            && only.value.word().is_some()
            && self.staying_comments(outer).is_empty()
            && self.wrapping().follows_buf;
        if closes {
            self.replace(Span::new(outer.start() + 1, inner.start()), "");
            self.replace(Span::new(inner.end(), outer.end() - 1), "");
        }
        closes
    }

    /// Writes some of the `added` options in place of list entries that are being removed, and returns `goes` with the
    /// flags of those entries cleared.
    ///
    /// An entry keeps its comments if its replacement is the new spelling of the same option. Otherwise they leave the
    /// list.
    fn reuse_places(
        &mut self,
        element: &Element,
        list: Span,
        mut goes: Vec<bool>,
        removed: &[(Span, OptionName)],
        added: &mut Vec<NewOption>,
    ) -> Vec<bool> {
        let options = &element.options;
        // protoc rejects a `features` literal after a dotted feature, so nothing new goes before one.
        let is_literal =
            |index: &usize| options[*index].is_feature() && options[*index].value.word().is_none() && !goes[*index];
        let first_free = (0..options.len()).rfind(is_literal).map_or(0, |index| index + 1);
        let mut departing: Vec<(ListItem, bool)> = options.iter().map(|it| it.item).zip(goes.iter().copied()).collect();
        let mut heirs: Vec<(Span, NewOption)> = Vec::new();
        for index in (first_free..options.len()).filter(|&index| goes[index]).collect::<Vec<usize>>() {
            let old = removed.iter().find(|(span, _)| *span == options[index].item.span).map(|(_, name)| *name);
            let successor = added.iter().position(|new| old.is_some_and(|old| new.name.replaces(old)));
            // New entries follow the last one, so the last one is overwritten rather than removed.
            if let Some(position) = successor.or((index + 1 == options.len() && !added.is_empty()).then_some(0)) {
                heirs.push((options[index].item.span, added.remove(position)));
                goes[index] = false;
                departing[index].1 = successor.is_none();
            }
        }
        if goes.contains(&false) {
            self.displace_comments(list, &departing);
        }
        for (place, heir) in heirs {
            self.replace_tokens(place, heir.text);
        }
        goes
    }

    /// Removes the `option` statements in a body or file whose flag in `goes` is true, and inserts the `added` ones.
    fn change_statements(&mut self, id: ElementId, body: Span, goes: &[bool], added: Vec<NewOption>) {
        let element = &self.outline[id];
        let mut kept: Vec<(&OptionNode, Statement)> = Vec::new();
        // The last option that stays among those that open the body.
        let (mut opening, mut opening_end) = (None, body.start());
        let last_option = element.options.last().and_then(OptionNode::statement);
        for (option, &goes) in element.options.iter().zip(goes) {
            let Some(statement) = option.statement() else { continue };
            if statement.gap == opening_end {
                (opening, opening_end) = (if goes { opening } else { Some(statement) }, statement.span.end());
            }
            match last_option {
                _ if !goes => {
                    self.leave_displaced_comments(statement, statement.span);
                    kept.push((option, statement));
                }
                Some(last) if id == ElementId::FILE => self.remove_from_section(statement, last),
                _ => self.remove_statement(statement),
            }
        }
        if id == ElementId::FILE {
            return self.add_file_options(&kept, added);
        }
        if !added.is_empty() {
            let anchor =
                kept.iter().rfind(|(option, _)| option.is_feature()).map(|(_, statement)| *statement).or(opening);
            let (statements, indent) = (statements(&added), self.style.body_indent(self.text, element));
            let paragraph = Paragraph { statements, indent, blank_after: anchor.is_none(), ..Paragraph::default() };
            let closing = indent_of(self.text, element.statement.span.start());
            self.insert_statements(anchor.map_or(body.start(), |statement| statement.span.end()), closing, paragraph);
        }
    }

    /// Replaces the `;` of an rpc with a body that holds the `added` options. The rpc's trailing comment then follows
    /// the opening brace.
    fn add_body(&mut self, element: &Element, added: &[NewOption]) {
        let span = element.statement.span;
        self.replace(Span::new(span.end() - 1, span.end()), " {");
        let parts = [
            (statements(added), self.style.body_indent(self.text, element)),
            (vec![b"}".to_vec()], self.indent_of(span.start()).to_vec()),
        ];
        for (statements, indent) in parts {
            self.insert_statements(span.end(), None, Paragraph { statements, indent, ..Paragraph::default() });
        }
    }
}

pub fn statements<'a>(options: impl IntoIterator<Item = &'a NewOption>) -> Vec<Vec<u8>> {
    options.into_iter().map(|option| format!("option {};", option.text).into_bytes()).collect()
}

/// Returns how many columns the `changes` add to a field's line before its option list. Negative if the line gets
/// shorter.
fn growth_before_list(element: &Element, changes: &[&ElementChange]) -> isize {
    let Some(field) = element.field() else { return 0 };
    let length = |label: Option<Label>| label.map_or(0, |label| label.word().len() as isize + 1);
    let growth = |change: &&ElementChange| match change.action {
        Action::SetLabel(label) => length(label) - length(field.label()),
        Action::Respell(Respelling::MessageAndField) => element.name.len() as isize - "group".len() as isize,
        Action::Respell(Respelling::Group) => "group".len() as isize - element.name.len() as isize,
        _ => 0,
    };
    changes.iter().map(growth).sum()
}

fn texts(options: Vec<NewOption>) -> Vec<String> {
    options.into_iter().map(|option| option.text).collect()
}

fn find_node(nodes: &[OptionNode], span: Span) -> Option<&OptionNode> {
    let node = nodes.iter().find(|node| node.item.span.contains(span))?;
    if node.item.span == span { Some(node) } else { find_node(node.value.entries(), span) }
}

/// Returns the option's name as it has to be written on the element `id`. A feature's extension gets a leading dot if a
/// nearer name could shadow it.
fn spelled(model: &Model, id: ElementId, name: OptionName) -> String {
    match name {
        OptionName::Legacy(option) => option.to_string(),
        OptionName::Feature(feature) => {
            let definition = &model.catalog[feature];
            match definition
                .extension_name()
                .filter(|name| model.links.scope.may_be_shadowed(model.links.option_scope(id), name))
            {
                Some(extension) => format!("features.(.{extension}).{}", definition.name),
                None => format!("features.{}", definition.full_name()),
            }
        }
    }
}
