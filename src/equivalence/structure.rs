//! Compares everything about two files that is not a feature or a comment.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Aspect, Comparison, Pair};
use crate::features::{LegacyOption, Model, default_json_name, map_entry_name};
use crate::schema::{Reference, Role, qualify};
use crate::syntax::{
    Constant, Element, ElementId, ImportKind, Kind, Literal, NamePart, NumberRange, OptionNode, Outline, Shape,
    is_identifier,
};
use crate::words::{Word, join};

/// Describes one part of a declaration.
type Part = (&'static str, fn(&Model, ElementId) -> String);

const PARTS: [Part; 11] = [
    (
        "package",
        |model, id| if id == ElementId::FILE { model.outline.package_name().to_owned() } else { String::new() },
    ),
    ("imports", imports),
    ("number", number),
    ("type", signature),
    ("oneof", |model, id| oneof(model.outline, id).unwrap_or_default().to_owned()),
    ("extendee", |model, id| references(model, id, Role::Extendee)),
    ("json_name", json_name),
    ("options", options),
    ("reserved numbers", |model, id| ranges(model, id, model.outline[id].reserved().iter().flat_map(|it| &it.ranges))),
    ("reserved names", reserved_names),
    ("extension ranges", |model, id| match &model.outline[id].shape {
        Shape::ExtensionRange(declared) => ranges(model, model.outline[id].parent, declared.iter()),
        _ => String::new(),
    }),
];

impl Comparison<'_> {
    pub(super) fn structure(&mut self) {
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            if self.is_plainly_same(pair) {
                continue;
            }
            for (name, describe) in PARTS {
                let [before, after] = [describe(self.old, pair.0), describe(self.new, pair.1)];
                if before != after {
                    let or_none = |text: String| if text.is_empty() { "none".to_owned() } else { text };
                    self.differ(pair, Aspect::Declaration(name), or_none(before), or_none(after));
                }
            }
        }
    }

    /// Whether all of [`PARTS`] are equal, decided without describing them. It may say no when they are.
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
            (Shape::File, _) => old.name == new.name && imports(self.old, pair.0) == imports(self.new, pair.1),
            (Shape::ExtensionRange(_), _) => false,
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

    /// The order of declarations shows in generated code and in reflection.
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

/// The lists of a descriptor that the element is in. A map declares a field and a message.
fn sequences(element: &Element) -> Vec<&'static str> {
    match element.field() {
        Some(field) if field.extend.is_some() => vec!["extension"],
        Some(field) if field.map_key.is_some() => vec!["field", "message"],
        _ => vec![element.kind().word()],
    }
}

fn oneof(outline: &Outline, id: ElementId) -> Option<&str> {
    outline.in_oneof(id).then(|| outline[outline[id].parent].name.as_str())
}

/// The imports, apart from those of feature files, which come and go with the features.
fn imports(model: &Model, id: ElementId) -> String {
    let scope = model.links.scope;
    let all = model.outline.imports.iter().filter(|_| id == ElementId::FILE);
    join(all.filter_map(|import| match import.kind {
        ImportKind::Public => Some(format!("public {}", import.path)),
        _ if scope.imported(&import.path).is_some_and(|file| file.defines_features) => None,
        _ => Some(import.path.clone()),
    }))
}

fn number(model: &Model, id: ElementId) -> String {
    match &model.outline[id].shape {
        Shape::Field(field) => field.number.to_string(),
        Shape::EnumValue(number) => number.to_string(),
        _ => String::new(),
    }
}

fn references(model: &Model, id: ElementId, role: Role) -> String {
    let found = model.links.references_from(id).iter().filter(|reference| reference.role == role);
    join(
        found.map(|reference| {
            reference.target.map_or_else(|| reference.written.written().to_owned(), |it| it.full_name())
        }),
    )
}

fn signature(model: &Model, id: ElementId) -> String {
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

fn json_name(model: &Model, id: ElementId) -> String {
    let element = &model.outline[id];
    match element.option("json_name").and_then(|option| option.value.text()) {
        Some(name) => name.escape_ascii().to_string(),
        None if element.kind() == Kind::Field => default_json_name(&element.name).into_owned(),
        None => String::new(),
    }
}

fn ranges<'a>(model: &Model, owner: ElementId, declared: impl Iterator<Item = &'a NumberRange>) -> String {
    let max = if model.outline[owner].kind() == Kind::Enum { i32::MAX.into() } else { Outline::MAX_FIELD_NUMBER };
    let sorted: BTreeSet<(i64, i64)> = declared.map(|range| (range.first, range.last.unwrap_or(max))).collect();
    join(
        sorted
            .into_iter()
            .map(|(first, last)| if first == last { first.to_string() } else { format!("{first} to {last}") }),
    )
}

/// A string that is no identifier reserves nothing.
fn reserved_names(model: &Model, id: ElementId) -> String {
    let names =
        model.outline[id].reserved().iter().flat_map(|reserved| &reserved.names).filter(|it| is_identifier(&it.name));
    join(names.map(|it| String::from_utf8_lossy(&it.name)).collect::<BTreeSet<_>>())
}

/// The options whose meaning is not compared as a feature.
fn other_options<'a>(model: &'a Model, id: ElementId) -> impl Iterator<Item = &'a OptionNode> {
    let is_foreign = move |option: &OptionNode| model.foreign_settings().contains(&(id, option.item.span));
    let options = model.outline[id].options.iter();
    options
        .filter(move |option| if option.is_feature() { is_foreign(option) } else { LegacyOption::of(option).is_none() })
}

fn options(model: &Model, id: ElementId) -> String {
    let full_name = |part: &NamePart| {
        let target =
            model.links.scope.find_option(model.links.option_scope(id), &part.text).filter(|_| part.is_extension);
        NamePart { text: target.map_or_else(|| part.text.clone(), |it| it.full_name()), ..*part }
    };
    let compared = other_options(model, id).filter(|option| option.plain_name() != Some("json_name"));
    join(assignments("", compared.map(|option| (option.name.iter().map(full_name).collect(), &option.value)).collect()))
}

/// Options or the fields of a literal, in one order and layout whatever they were written in.
fn assignments(prefix: &str, entries: Vec<(Vec<NamePart>, &Constant)>) -> Vec<String> {
    let mut values: BTreeMap<String, Vec<&Constant>> = BTreeMap::new();
    for (name, value) in entries {
        let items =
            if let Literal::List(items) = &value.literal { items.as_slice() } else { std::slice::from_ref(value) };
        values.entry(qualify(prefix, &NamePart::join(&name))).or_default().extend(items);
    }
    let mut lines: Vec<String> = Vec::new();
    for (name, values) in &values {
        for (index, value) in values.iter().enumerate() {
            let name = if values.len() == 1 { name.clone() } else { format!("{name}[{index}]") };
            match &value.literal {
                Literal::Word(word) => {
                    let as_float = || {
                        word.parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| number.to_string())
                    };
                    lines.push(format!(
                        "{name} = {}",
                        value
                            .integer()
                            .map(|it| it.to_string())
                            .or_else(|| as_float().filter(|_| word.contains(['.', 'e', 'E'])))
                            .unwrap_or(word.clone())
                    ));
                }
                Literal::Text(text) => lines.push(format!("{name} = \"{}\"", text.escape_ascii())),
                _ if value.entries().is_empty() => lines.push(format!("{name} = {{}}")),
                _ => lines.extend(assignments(
                    &name,
                    value.entries().iter().map(|it| (it.name.clone(), &it.value)).collect(),
                )),
            }
        }
    }
    lines.sort();
    lines
}
