//! Compares everything about two files that is not a feature or a comment: imports, declarations, number ranges, and
//! what generators derive from them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::options::{options, other_options};
use super::ranges::reserved_numbers;
use super::{Aspect, Comparison, Pair, Version};
use crate::engine::features::json_name;
use crate::engine::schema::{Reference, Role, map_entry_name};
use crate::engine::syntax::{Element, ElementId, Kind, Outline, Shape, is_identifier};
use crate::engine::words::{Word, join};

/// The name of one part of a declaration, such as "number", and a function that describes that part as text for
/// comparison.
type Part = (&'static str, fn(Version, ElementId) -> String);

const PARTS: [Part; 9] = [
    ("package", |file, id| if id == ElementId::FILE { file.outline.package_name().to_owned() } else { String::new() }),
    ("number", number),
    ("type", signature),
    ("oneof", |file, id| oneof(file.outline, id).unwrap_or_default().to_owned()),
    ("extendee", |file, id| references(file, id, Role::Extendee)),
    ("json_name", name_in_json),
    ("options", options),
    ("reserved numbers", |file, id| reserved_numbers(&file.outline[id])),
    ("reserved names", reserved_names),
];

impl Comparison<'_> {
    pub(super) fn structure(&mut self) {
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            if self.is_plainly_same(pair) {
                continue;
            }
            for (name, describe) in PARTS {
                let [old, new] = self.versions();
                self.compare_part(pair, name, describe(old, pair.0), describe(new, pair.1));
            }
        }
    }

    pub(super) fn compare_part(&mut self, pair: Pair, name: &'static str, before: String, after: String) {
        // Most parts are empty, and some versions of memcmp are very slow on a string that points nowhere.
        if !(before.is_empty() && after.is_empty()) && before != after {
            let or_none = |text: String| if text.is_empty() { "none".to_owned() } else { text };
            self.differ(pair, Aspect::Declaration(name), or_none(before), or_none(after));
        }
    }

    /// A fast check that all [`PARTS`] of a pair of elements are equal, without building their descriptions. It may
    /// return false for equal elements.
    fn is_plainly_same(&self, pair: Pair) -> bool {
        let (old, new) = (&self.old.outline[pair.0], &self.new.outline[pair.1]);
        let same_shape = match (&old.shape, &new.shape) {
            (Shape::Field(a), Shape::Field(b)) => {
                (a.number, a.is_repeated(), &a.type_ref.name) == (b.number, b.is_repeated(), &b.type_ref.name)
                    && a.map_key.as_ref().map(|key| &key.name) == b.map_key.as_ref().map(|key| &key.name)
                    && oneof(self.old.outline, pair.0) == oneof(self.new.outline, pair.1)
            }
            (Shape::EnumValue(a), Shape::EnumValue(b)) => a == b,
            (Shape::Method(a), Shape::Method(b)) => a.iter().map(|it| it.streamed).eq(b.iter().map(|it| it.streamed)),
            (Shape::File, _) => old.name == new.name,
            _ => old.reserved().is_empty() && new.reserved().is_empty(),
        };
        fn meant<'a>(reference: &'a Reference) -> (Role, &'a str, Option<(&'a str, &'a str)>) {
            (
                reference.role,
                reference.written.written(),
                reference.target.map(|it| (it.file.package.as_str(), it.name)),
            )
        }
        same_shape
            && self.old.links.references_from(pair.0).iter().map(meant).eq(self
                .new
                .links
                .references_from(pair.1)
                .iter()
                .map(meant))
            && other_options(self.old, pair.0)
                .map(|it| it.item.span.of(&self.old.document.text))
                .eq(other_options(self.new, pair.1).map(|it| it.item.span.of(&self.new.document.text)))
    }

    /// Reports declarations whose relative order has changed, since the order shows in generated code and in
    /// reflection.
    pub(super) fn order(&mut self) {
        let (old, new) = (self.old.outline, self.new.outline);
        let mut latest: FxHashMap<(ElementId, &str), Pair> = FxHashMap::default();
        for index in 1..self.pairs.len() {
            let pair = self.pairs[index];
            for sequence in sequences(&old[pair.0]) {
                if let Some(previous) =
                    latest.insert((old.scope(pair.0), sequence), pair).filter(|previous| previous.1 > pair.1)
                {
                    let name = if sequence == "message" && new[previous.1].kind() == Kind::Field {
                        map_entry_name(&new[previous.1].name)
                    } else {
                        new[previous.1].name.clone()
                    };
                    self.differ(pair, Aspect::Declaration("order"), format!("after `{name}`"), "before it");
                }
            }
        }
    }
}

/// Names the lists of its parent's descriptor in which the element appears, such as "field". A map declares both a
/// field and a message.
fn sequences(element: &Element) -> Vec<&'static str> {
    match element.field() {
        // Ranges are compared as the numbers that they hold.
        None if element.kind() == Kind::ExtensionRange => Vec::new(),
        Some(field) if field.extend.is_some() => vec!["extension"],
        Some(field) if field.map_key.is_some() => vec!["field", "message"],
        _ => vec![element.kind().word()],
    }
}

fn oneof(outline: &Outline, id: ElementId) -> Option<&str> {
    outline.in_oneof(id).then(|| outline[outline[id].parent].name.as_str())
}

fn number(model: Version, id: ElementId) -> String {
    match &model.outline[id].shape {
        Shape::Field(field) => field.number.to_string(),
        Shape::EnumValue(number) => number.to_string(),
        _ => String::new(),
    }
}

fn references(model: Version, id: ElementId, role: Role) -> String {
    let found = model.links.references_from(id).iter().filter(|reference| reference.role == role);
    join(found.map(|reference| {
        let written = reference.written.written();
        let target =
            reference.target.or_else(|| model.stand_in()?.find_as(model.links.option_scope(id), written, role));
        target.map_or_else(|| written.to_owned(), |it| it.full_name())
    }))
}

fn signature(model: Version, id: ElementId) -> String {
    match &model.outline[id].shape {
        Shape::Field(field) => {
            let name =
                field.type_ref.scalar().map_or_else(|| references(model, id, Role::Type), |scalar| scalar.to_string());
            match &field.map_key {
                Some(key) => format!("map<{}, {name}>", key.written()),
                None if field.is_repeated() => format!("repeated {name}"),
                None => name,
            }
        }
        Shape::Method(arguments) => {
            let side = |index: usize, role: Role| {
                format!("({}{})", if arguments[index].streamed { "stream " } else { "" }, references(model, id, role))
            };
            format!("{} returns {}", side(0, Role::Request), side(1, Role::Response))
        }
        _ => String::new(),
    }
}

fn name_in_json(model: Version, id: ElementId) -> String {
    let element = &model.outline[id];
    element.field().map(|_| json_name(element).escape_ascii().to_string()).unwrap_or_default()
}

/// Lists the names that the element reserves, sorted. A string that is not an identifier reserves nothing, and is left
/// out.
fn reserved_names(model: Version, id: ElementId) -> String {
    let names =
        model.outline[id].reserved().iter().flat_map(|reserved| &reserved.names).filter(|it| is_identifier(&it.name));
    join(names.map(|it| String::from_utf8_lossy(&it.name)).collect::<BTreeSet<_>>())
}
