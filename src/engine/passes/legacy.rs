//! Spells features as proto2 and proto3 do: with labels, groups and options.

use super::planner::Planner;
use crate::engine::change::{Action, Respelling};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{
    FeatureColumn, FeatureId, FieldType, LegacyOption, Model, Value, enum_value_clashes, java_utf8_validation_for,
};
use crate::engine::schema::TypeRole;
use crate::engine::syntax::comments::CommentGap;
use crate::engine::syntax::{Edition, ElementId, Kind, Label};
use crate::engine::validate::{proto3_lacks, reads_as_keyword};

/// Returns why the field `id` cannot be written as a group, as a suffix for an error message. Looks only at the field
/// and its message type, not at the order of declarations.
pub fn group_obstacle(model: &Model, id: ElementId) -> Option<&'static str> {
    let (outline, element) = (model.outline, &model.outline[id]);
    let message =
        model.links.target(id, TypeRole::Type).filter(|&target| model.links.is_own(target)).map(|it| it.symbol.element);
    let Some(message) =
        message.filter(|&it| outline[it].kind() == Kind::Message && outline[it].parent == outline.scope(id))
    else {
        return Some(": a group declares its message beside the field");
    };
    let name = &outline[message].name;
    let gap = |start: usize| CommentGap::read(&model.document.text, start);
    if !name.starts_with(|first: char| first.is_ascii_uppercase()) || name.to_ascii_lowercase() != element.name {
        Some(": a group's field is named after its message, in lower case")
    } else if gap(element.statement.gap).leading.is_some() || gap(element.statement.span.end()).trailing.is_some() {
        Some(": a group has one comment, so first move the field's comment to its message")
    } else {
        None
    }
}

/// Works out how one file expresses one feature in proto2 or proto3, with labels, groups and options.
struct Speller<'a> {
    model: &'a Model<'a>,
    feature: FeatureId,
    syntax: Edition,
    /// The feature's value on an element that has no label or option for it.
    implied: Value,
    /// The fields that cannot become groups because that would reorder the nested types. Sorted.
    out_of_order: Vec<ElementId>,
}

impl<'a> Speller<'a> {
    fn new(model: &'a Model<'a>, feature: FeatureId, syntax: Edition) -> Self {
        let mut implied = model.catalog[feature].default(syntax);
        // `java_string_check_utf8` applies to a whole file.
        let mut behaviours = model.outline.ids().filter_map(|id| model.behaviour(id, feature)).peekable();
        if let (java_utf8_validation::ID, Some(checks)) = (feature, model.managed_java.string_check_utf8) {
            implied = java_utf8_validation_for(checks);
        } else if feature == java_utf8_validation::ID
            && syntax == Edition::Proto2
            && behaviours.peek().is_some()
            && behaviours.all(|it| it == java_utf8_validation::VERIFY)
            && model.outline.ids().any(|id| model.resolved(id, feature) == java_utf8_validation::VERIFY)
        {
            implied = java_utf8_validation::VERIFY;
        }
        let out_of_order = if feature == message_encoding::ID { out_of_order(model) } else { Vec::new() };
        Self { model, feature, syntax, implied, out_of_order }
    }

    /// Whether every element has the value that the syntax implies, so that nothing needs writing. True for most
    /// features.
    fn has_nothing_to_say(&self) -> bool {
        matches!(self.model.column(self.feature), FeatureColumn::Uniform(value) if *value == self.implied)
    }

    /// Returns the feature value to express on the element. If the syntax cannot express it, fails with a suffix for
    /// the error message, which may be empty.
    fn choose(&self, id: ElementId) -> Result<Value, &'static str> {
        let is_implied = self.model.resolved(id, self.feature) == self.implied;
        if is_implied || self.model.keeps(id, self.feature).contains(self.implied) {
            return Ok(self.implied);
        }
        let value = self.model.behaviour(id, self.feature).unwrap_or(self.implied);
        match (self.feature, value, self.syntax) {
            (field_presence::ID, field_presence::EXPLICIT, _) => Ok(value),
            (cpp_string_type::ID, cpp_string_type::CORD, _) if self.model.can_hold(id, self.feature, value) => {
                Ok(value)
            }
            (field_presence::ID, field_presence::LEGACY_REQUIRED, Edition::Proto2) => Ok(value),
            (repeated_field_encoding::ID, ..) if self.model.can_hold(id, self.feature, value) => Ok(value),
            (repeated_field_encoding::ID, ..) => Err(" without knowing the type; pass its import root with `-I`"),
            (message_encoding::ID, _, Edition::Proto2) => match group_obstacle(self.model, id) {
                None if self.out_of_order.binary_search(&id).is_ok() => {
                    Err(": a group would reorder the nested types, so first move its message next to it")
                }
                obstacle => obstacle.map_or(Ok(value), Err),
            },
            // A map whose values are a closed enum. The enum gets an error of its own.
            _ if value == self.implied => Ok(value),
            _ => Err(""),
        }
    }

    /// Returns the change of label, option or group that makes the field express `value`, or `None` if it needs no
    /// change.
    fn action(&self, id: ElementId, value: Value) -> Option<Action> {
        let (outline, element) = (self.model.outline, &self.model.outline[id]);
        let field = element.field()?;
        let option = |name: LegacyOption, word: &str| {
            let written = name.on(element).and_then(|option| option.value.word());
            (written != Some(word)).then(|| Action::SetOption(name, word.to_owned()))
        };
        match self.feature {
            field_presence::ID if field.is_repeated() || outline.in_oneof(id) => None,
            field_presence::ID => {
                let label = match value {
                    field_presence::LEGACY_REQUIRED => Some(Label::Required),
                    field_presence::IMPLICIT if !reads_as_keyword(outline, id, field, self.syntax) => None,
                    _ => Some(Label::Optional),
                };
                (label != field.label()).then_some(Action::SetLabel(label))
            }
            message_encoding::ID if field.group.is_some() => Some(Action::Respell(Respelling::MessageAndField)),
            _ if value == self.implied => None,
            repeated_field_encoding::ID if value == repeated_field_encoding::PACKED => {
                option(LegacyOption::Packed, "true")
            }
            repeated_field_encoding::ID => option(LegacyOption::Packed, "false"),
            cpp_string_type::ID => option(LegacyOption::Ctype, "CORD"),
            message_encoding::ID => Some(Action::Respell(Respelling::Group)),
            _ => None,
        }
    }
}

/// Returns the fields, sorted, whose message would change places with another nested type if the field became a group.
fn out_of_order(model: &Model) -> Vec<ElementId> {
    let outline = model.outline;
    let is_group = |id: ElementId| {
        model.behaviour(id, message_encoding::ID) == Some(message_encoding::DELIMITED)
            && group_obstacle(model, id).is_none()
    };
    let mut moved: Vec<ElementId> = Vec::new();
    for members in outline.members().iter().filter(|members| members.iter().any(|&id| is_group(id))) {
        // A map declares a nested type too.
        let declares = |&&id: &&ElementId| outline[id].kind() == Kind::Message || outline[id].is_map();
        let mut places: Vec<(ElementId, ElementId)> = members.iter().filter(declares).map(|&id| (id, id)).collect();
        for &field in members.iter().filter(|&&id| is_group(id)) {
            let message = model.links.target(field, TypeRole::Type).map(|target| target.symbol.element);
            if let Ok(index) = places.binary_search_by_key(&message, |&(id, _)| Some(id)) {
                places[index].1 = field;
            }
        }
        let swapped = places.windows(2).filter(|pair| pair[0].1 > pair[1].1).flatten();
        moved.extend(swapped.filter(|(before, after)| before != after).map(|&(_, field)| field));
    }
    moved.sort_unstable();
    moved
}

/// Returns the value of `feature` for each element: its current value where `syntax` can express that, and otherwise
/// the nearest value that it can.
pub fn nearest(model: &Model, feature: FeatureId, syntax: Edition) -> FeatureColumn {
    let speller = Speller::new(model, feature, syntax);
    let fallback = if feature == field_presence::ID { field_presence::EXPLICIT } else { speller.implied };
    FeatureColumn::Varied(model.outline.ids().map(|id| speller.choose(id).unwrap_or(fallback)).collect())
}

/// Whether `syntax`, which is proto2 or proto3, can express the value that `feature` has on every element.
pub fn can_say(model: &Model, feature: FeatureId, syntax: Edition) -> bool {
    let speller = Speller::new(model, feature, syntax);
    speller.has_nothing_to_say() || model.outline.ids().all(|id| speller.choose(id).is_ok())
}

/// Replaces the settings of `feature` with the labels, groups and options of proto2 or proto3, and refuses the elements
/// that cannot be expressed.
pub fn spell(planner: &mut Planner, feature: FeatureId) {
    let (model, syntax) = (planner.model, planner.edition);
    let speller = Speller::new(model, feature, syntax);
    let reason = if model.edition().is_legacy() { "keeps what proto2 implied" } else { "says what the feature said" };
    planner.write(feature, &[]);
    if speller.implied != model.catalog[feature].default(syntax) && model.managed_java.string_check_utf8.is_none() {
        planner.plan.add(ElementId::FILE, Action::SetOption(LegacyOption::JavaStringCheckUtf8, "true".into()), reason);
    }
    // proto2 has a label even for the presence that it implies.
    if speller.has_nothing_to_say() && feature != field_presence::ID && !model.edition().is_legacy() {
        return;
    }
    for id in model.outline.ids() {
        let value = if feature == field_presence::ID && planner.stays(id, feature) {
            Ok(field_presence::EXPLICIT)
        } else {
            speller.choose(id)
        };
        match value.map(|value| speller.action(id, value)) {
            Err(detail) => planner.refuse(id, feature, detail),
            Ok(Some(action @ Action::SetLabel(None))) => {
                planner.plan.add(id, action, "it has presence without a label")
            }
            Ok(Some(action @ Action::Respell(Respelling::MessageAndField))) => {
                planner.plan.add(id, action, "proto3 has no groups")
            }
            Ok(Some(action)) => planner.plan.add(id, action, reason),
            Ok(None) => {}
        }
    }
}

/// Plans the parts of a move to proto2 or proto3 that no feature covers, such as quoting reserved names, and refuses
/// what the syntax lacks.
pub fn respell(planner: &mut Planner) {
    let model = planner.model;
    for (id, element) in model.outline.iter() {
        if element.reserved().iter().flat_map(|reserved| &reserved.names).any(|name| !name.quoted) {
            planner.plan.add(
                id,
                Action::Respell(Respelling::ReservedStrings),
                "reserved names are strings before editions",
            );
        }
        if planner.edition != Edition::Proto3 {
            continue;
        }
        if model.has_json_clash(id) && !LegacyOption::JsonConflicts.is_true_on(element) {
            planner.plan.add(
                id,
                Action::SetOption(LegacyOption::JsonConflicts, "true".to_owned()),
                "its JSON names clash",
            );
        }
        if let Some((problem, remedy)) = proto3_obstacle(planner, id) {
            let message = format!("{}: {problem}", model.outline.describe(id));
            planner.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(element.name_span));
        }
    }
    for &(_, span) in model.foreign_settings() {
        let message = format!("this feature's definition cannot be read, and {} has no features", planner.edition);
        let remedy = "pass its import root with `-I`, or leave the file as it is with `--exclude`";
        planner.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(span));
    }
}

/// Returns the problem and the remedy if something other than a feature's value keeps the element out of proto3.
fn proto3_obstacle(planner: &Planner, id: ElementId) -> Option<(&'static str, &'static str)> {
    let (model, find_it) = (planner.model, "pass its import root with `-I`");
    // An enum that is still closed has already been refused.
    let is_open = model.behaviour(id, enum_type::ID) == Some(enum_type::OPEN);
    let cannot_open = || if is_open { model.rejection(id, enum_type::ID, enum_type::OPEN) } else { None };
    if let Some(lack) = proto3_lacks(model, id).or_else(cannot_open) {
        return Some((lack, planner.other_targets()));
    }
    let field = model.outline[id].field()?;
    let is_imported = || model.links.target(id, TypeRole::Type).is_some_and(|target| !model.links.is_own(target));
    match model.field_type(id) {
        _ if field.extend.is_some() && model.links.target(id, TypeRole::Extendee).is_none() => {
            Some(("what it extends is unknown, and proto3 can extend options only", find_it))
        }
        // An export overwrites no source, and protoc rejects it if the type does turn out to be a closed enum.
        FieldType::Unknown if planner.is_copy => None,
        // Only a field without presence is known not to be a closed enum.
        FieldType::Unknown if model.behaviour(id, field_presence::ID) != Some(field_presence::IMPLICIT) => {
            Some(("its type is unknown, and proto3 cannot use a closed enum", find_it))
        }
        // With `enum_type` accepted, the same run may open the enum.
        FieldType::ClosedEnum if is_imported() && !planner.accepts(enum_type::ID) => Some((
            "its type is a closed enum of another file, which proto3 cannot use",
            "move that file to proto3 first, or leave this one as it is with `--exclude`",
        )),
        _ => None,
    }
}

/// Refuses a proto2 file whose enum values clash once case and the enum's prefix are ignored, which no later syntax
/// allows.
pub fn refuse_enum_value_clashes(planner: &mut Planner) {
    let outline = planner.model.outline;
    if outline.edition != Edition::Proto2 {
        return;
    }
    for (first, second) in enum_value_clashes(outline) {
        let (first, second) = (&outline[first], &outline[second]);
        let message = format!(
            "the enum values `{}` and `{}` clash once case and the enum's prefix are ignored; only proto2 with `{}` allows that",
            first.name,
            second.name,
            LegacyOption::JsonConflicts
        );
        let remedy = "rename one of them first, which changes its text and JSON form, or leave the file in proto2 with `--exclude`";
        planner.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(second.name_span));
    }
}
