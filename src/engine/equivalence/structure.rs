//! Compares everything about two files that is not a feature or a comment: imports, declarations, number ranges, and
//! what generators derive from them.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::options::{options, other_options};
use super::{Aspect, ComparedFile, Comparison, ElementPair};
use crate::engine::features::table::json_format;
use crate::engine::features::{LegacyOption, Model, java, json_name};
use crate::engine::schema::{ResolvedTypeRef, TypeRole, map_entry_name};
use crate::engine::syntax::{Element, ElementId, ImportKind, Kind, NumberRange, Outline, Shape, is_identifier};
use crate::engine::words::{Word, join};

/// The name of one part of a declaration, such as "number", and a function that describes that part as text for
/// comparison.
type DeclarationPart = (&'static str, fn(ComparedFile, ElementId) -> String);

const PARTS: [DeclarationPart; 9] = [
    ("package", |file, id| if id == ElementId::FILE { file.outline.package_name().to_owned() } else { String::new() }),
    ("number", number),
    ("type", signature),
    ("oneof", |file, id| oneof(file.outline, id).unwrap_or_default().to_owned()),
    ("extendee", |file, id| references(file, id, TypeRole::Extendee)),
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

    fn compare_part(&mut self, pair: ElementPair, name: &'static str, before: String, after: String) {
        // Most parts are empty, and some versions of memcmp are very slow on a string that points nowhere.
        if !(before.is_empty() && after.is_empty()) && before != after {
            let or_none = |text: String| if text.is_empty() { "none".to_owned() } else { text };
            self.add_difference(pair, Aspect::Declaration(name), or_none(before), or_none(after));
        }
    }

    /// A fast check that all [`PARTS`] of a pair of elements are equal, without building their descriptions. It may
    /// return false for equal elements.
    fn is_plainly_same(&self, pair: ElementPair) -> bool {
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
        fn meant<'a>(reference: &'a ResolvedTypeRef) -> (TypeRole, &'a str, Option<(&'a str, &'a str)>) {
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
        let mut latest: FxHashMap<(ElementId, &str), ElementPair> = FxHashMap::default();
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
                    self.add_difference(pair, Aspect::Declaration("order"), format!("after `{name}`"), "before it");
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

fn number(model: ComparedFile, id: ElementId) -> String {
    match &model.outline[id].shape {
        Shape::Field(field) => field.number.to_string(),
        Shape::EnumValue(number) => number.to_string(),
        _ => String::new(),
    }
}

fn references(model: ComparedFile, id: ElementId, role: TypeRole) -> String {
    let found = model.links.references_from(id).iter().filter(|reference| reference.role == role);
    join(found.map(|reference| {
        let written = reference.written.written();
        let target =
            reference.target.or_else(|| model.fallback_scope()?.find_as(model.links.option_scope(id), written, role));
        target.map_or_else(|| written.to_owned(), |it| it.full_name())
    }))
}

fn signature(model: ComparedFile, id: ElementId) -> String {
    match &model.outline[id].shape {
        Shape::Field(field) => {
            let name = field
                .type_ref
                .scalar()
                .map_or_else(|| references(model, id, TypeRole::Type), |scalar| scalar.to_string());
            match &field.map_key {
                Some(key) => format!("map<{}, {name}>", key.written()),
                None if field.is_repeated() => format!("repeated {name}"),
                None => name,
            }
        }
        Shape::Method(arguments) => {
            let side = |index: usize, role: TypeRole| {
                format!("({}{})", if arguments[index].streamed { "stream " } else { "" }, references(model, id, role))
            };
            format!("{} returns {}", side(0, TypeRole::Request), side(1, TypeRole::Response))
        }
        _ => String::new(),
    }
}

fn name_in_json(model: ComparedFile, id: ElementId) -> String {
    let element = &model.outline[id];
    element.field().map(|_| json_name(element).escape_ascii().to_string()).unwrap_or_default()
}

/// Lists the names that the element reserves, sorted. A string that is not an identifier reserves nothing, and is left
/// out.
fn reserved_names(model: ComparedFile, id: ElementId) -> String {
    let names =
        model.outline[id].reserved().iter().flat_map(|reserved| &reserved.names).filter(|it| is_identifier(&it.name));
    join(names.map(|it| String::from_utf8_lossy(&it.name)).collect::<BTreeSet<_>>())
}

type ImportKinds<'a> = BTreeMap<&'a str, ImportKind>;

impl<'a> Comparison<'a> {
    /// Compares what the two files import, and with which modifiers. The order of imports does not matter.
    pub(super) fn imports(&mut self) {
        let (old, new, file) = (self.imports_of(self.old), self.imports_of(self.new), self.pairs[0]);
        let list = |imports: &ImportKinds| {
            let mark = |kind: ImportKind| if kind == ImportKind::Public { "public " } else { "" };
            join(imports.iter().map(|(path, &kind)| format!("{}{path}", mark(kind))))
        };
        self.compare_part(file, "imports", list(&old), list(&new));
        for (path, before) in old.into_iter().filter(|&(_, kind)| kind != ImportKind::Public) {
            if let Some(&after) = new.get(path).filter(|&&after| after != before && after != ImportKind::Public) {
                self.add_difference(
                    file,
                    Aspect::Import(before, after),
                    format!("{before} {path}"),
                    format!("{after} {path}"),
                );
            }
        }
    }

    /// Returns the imports of `model` that are compared: all but the non-public imports of feature files, which come
    /// and go with the features.
    fn imports_of(&self, model: &'a Model) -> ImportKinds<'a> {
        let defines_features = |path: &str| {
            [self.old, self.new]
                .iter()
                .any(|it| it.links.scope.imported(path).is_some_and(|file| file.defines_features))
        };
        let imports = model.outline.imports.iter();
        let counted = imports.filter(|import| import.kind == ImportKind::Public || !defines_features(&import.path));
        counted.map(|import| (import.path.as_str(), import.kind)).collect()
    }
}

/// The first and last number of a reserved or extension range, and a label such as the text of its options.
type LabelledRange = (i64, i64, String);

impl Comparison<'_> {
    /// Compares each message's extension ranges by the numbers that they hold, however those are split into statements.
    pub(super) fn extension_ranges(&mut self) {
        let has_ranges = |model: &Model| model.outline.elements.iter().any(|it| it.kind() == Kind::ExtensionRange);
        if !has_ranges(self.old) && !has_ranges(self.new) {
            return;
        }
        for index in 0..self.pairs.len() {
            let (pair, [old, new]) = (self.pairs[index], self.versions());
            // Statements that are grouped alike have been paired, and are compared like any element.
            let name_of = |model: ComparedFile, id: ElementId| model.outline[id].name.clone();
            if extension_runs(old, pair.0, name_of) != extension_runs(new, pair.1, name_of) {
                let [before, after] = [extension_runs(old, pair.0, settings), extension_runs(new, pair.1, settings)];
                self.compare_part(pair, "extension ranges", describe_ranges(before), describe_ranges(after));
            }
        }
    }
}

fn reserved_numbers(owner: &Element) -> String {
    let ranges = owner.reserved().iter().flat_map(|reserved| &reserved.ranges);
    describe_ranges(ranges.map(|range| run(owner, range, String::new())).collect())
}

fn run(owner: &Element, range: &NumberRange, label: String) -> LabelledRange {
    (range.first, range.last.unwrap_or_else(|| owner.max_number()), label)
}

fn extension_runs(
    model: ComparedFile,
    message: ElementId,
    label: impl Fn(ComparedFile, ElementId) -> String,
) -> Vec<LabelledRange> {
    let mut runs: Vec<LabelledRange> = Vec::new();
    for &id in model.members(message) {
        if let Shape::ExtensionRange(ranges) = &model.outline[id].shape {
            let label = label(model, id);
            runs.extend(ranges.iter().map(|range| run(&model.outline[message], range, label.clone())));
        }
    }
    runs
}

/// Describes the options of an `extensions` statement, and the features that it does not merely inherit.
fn settings(model: ComparedFile, id: ElementId) -> String {
    let features = model.catalog.iter().filter_map(|(feature, definition)| {
        let inherited = model.resolved(model.outline[id].parent, feature);
        let value = model.behaviour(id, feature).filter(|&value| value != inherited)?;
        Some(format!("features.{} = {}", definition.full_name(), definition.value_name(value)))
    });
    join([options(model, id)].into_iter().chain(features).filter(|text| !text.is_empty()))
}

/// Formats ranges as `1 to 5, 9 [label]`. They are sorted, and adjacent ranges with the same label are merged.
fn describe_ranges(mut runs: Vec<LabelledRange>) -> String {
    runs.sort();
    runs.dedup_by(|next, previous| {
        let continues = next.0 <= previous.1.saturating_add(1) && next.2 == previous.2;
        if continues {
            previous.1 = previous.1.max(next.1);
        }
        continues
    });
    join(runs.into_iter().map(|(first, last, label)| {
        let numbers = if first == last { first.to_string() } else { format!("{first} to {last}") };
        if label.is_empty() { numbers } else { format!("{numbers} [{label}]") }
    }))
}

impl Comparison<'_> {
    /// Compares what generators and runtimes derive from the file: Java's outer class, Go's names, `STRING_PIECE`, and
    /// whether upb loads each message.
    pub(super) fn generated_code(&mut self) {
        let (before, after) = (java::outer_class(self.old), java::outer_class(self.new));
        if before != after && !self.old.managed_java.names_outer_class {
            self.add_difference(self.pairs[0], Aspect::JavaOuterClass, before, after);
        }
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            match self.old.outline[pair.0].kind() {
                Kind::Message => {
                    self.loading(pair);
                    self.go_names(pair);
                }
                Kind::Field => self.string_piece(pair),
                _ => {}
            }
        }
    }

    fn loading(&mut self, pair: ElementPair) {
        let fails = |model: &Model, id: ElementId| model.fails_to_load(id, model.resolved(id, json_format::ID));
        if fails(self.new, pair.1) && !fails(self.old, pair.0) {
            self.add_difference(pair, Aspect::Loading, "fine", "refused for a clash of JSON names");
        }
    }

    /// Compares the Go names of a message's members. With the same members, only gaining or losing the synthetic oneof
    /// of a proto3 `optional` field can change them.
    fn go_names(&mut self, pair: ElementPair) {
        let (old, new) = (self.old, self.new);
        let has_hidden = |model: &Model, id: ElementId| model.members(id).iter().any(|&it| model.has_hidden_oneof(it));
        if !has_hidden(old, pair.0) && !has_hidden(new, pair.1) {
            return;
        }
        let mut new_names = new.go_names(pair.1);
        new_names.sort();
        for (id, before) in old.go_names(pair.0) {
            let Ok(at) = self.pairs.binary_search_by_key(&id, |pair| pair.0) else { continue };
            let found = new_names.binary_search_by_key(&self.pairs[at].1, |named| named.0);
            if let Some(after) = found.ok().map(|index| &new_names[index].1).filter(|&after| *after != before) {
                self.add_difference(self.pairs[at], Aspect::GoName, before, after);
            }
        }
    }

    fn string_piece(&mut self, pair: ElementPair) {
        let ctype = |field: &Element| match LegacyOption::Ctype.on(field).and_then(|option| option.value.word()) {
            Some("STRING_PIECE") => "STRING_PIECE",
            _ => "none",
        };
        let (before, after) = (ctype(&self.old.outline[pair.0]), ctype(&self.new.outline[pair.1]));
        if before != after {
            self.add_difference(pair, Aspect::StringPiece, before, after);
        }
    }
}
