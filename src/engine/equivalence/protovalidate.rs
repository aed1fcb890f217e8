//! Warns where a change of presence alters what protovalidate's rules accept.

use std::collections::BTreeSet;

use super::{Aspect, Difference};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Model;
use crate::engine::features::table::field_presence;
use crate::engine::schema::Role;
use crate::engine::syntax::{ElementId, NamePart, OptionNode};

/// Warns where a change of presence alters what protovalidate accepts: on each changed field that has rules, and on
/// each element whose rules can look into the message of a changed field.
pub fn warnings(differences: &[Difference], model: &Model) -> Vec<Diagnostic> {
    let changed = differences.iter().filter(|difference| difference.aspect == Aspect::Feature(field_presence::ID));
    let fields: Vec<ElementId> = changed.filter_map(|difference| difference.old).collect();
    let warn = |id: ElementId, message: String, remedy: &str| {
        Diagnostic::warning(Code::Validation, message, remedy).at(model.outline[id].name_span)
    };
    let of_fields = fields.iter().filter(|&&id| rules(model, id, "field").next().is_some()).map(|&id| {
        let message =
            "presence changes on a field with protovalidate rules, which skip a field that has presence and is unset";
        warn(id, message.to_owned(), "review the field's rules, `required` and `ignore` above all")
    });
    let of_onlookers = onlookers(model, &fields).into_iter().map(|id| {
        let message =
            format!("{}: its protovalidate rules can see a field whose presence changes", model.outline.describe(id));
        warn(id, message, "review its `cel` and `oneof` rules: `has()` is true of a zero only where there is presence")
    });
    of_fields.chain(of_onlookers).collect()
}

/// Returns the messages with protovalidate rules, and the fields with `cel` rules, from which one of `fields` can be
/// reached within this file.
fn onlookers(model: &Model, fields: &[ElementId]) -> BTreeSet<ElementId> {
    let outline = model.outline;
    let own_fields = |id: ElementId| outline[id].is_own_field().then(|| outline.scope(id));
    let mut pending: Vec<ElementId> = fields.iter().filter_map(|&id| own_fields(id)).collect();
    if pending.is_empty() {
        return BTreeSet::new();
    }
    let type_of = |id: ElementId| model.links.target(id, Role::Type).filter(|&it| model.links.is_own(it));
    let uses: BTreeSet<(ElementId, ElementId)> =
        outline.ids().filter_map(|id| Some((type_of(id)?.symbol.element, id))).collect();
    let (mut reached, mut found): (BTreeSet<ElementId>, BTreeSet<ElementId>) = Default::default();
    while let Some(message) = pending.pop() {
        if !reached.insert(message) {
            continue;
        }
        if rules(model, message, "message").next().is_some() {
            found.insert(message);
        }
        for &(_, field) in uses.range((message, ElementId::FILE)..).take_while(|(used, _)| *used == message) {
            if rules(model, field, "field").any(has_cel) {
                found.insert(field);
            }
            pending.extend(own_fields(field));
        }
    }
    found
}

/// Returns the element's options that set `buf.validate.{name}`, whether or not protovalidate's import was found.
fn rules<'a>(model: &'a Model, id: ElementId, name: &str) -> impl Iterator<Item = &'a OptionNode> {
    let ending = format!("validate.{name}");
    let is_rule = move |part: &NamePart| {
        let found = model.links.scope.find_option(model.links.option_scope(id), &part.text);
        found.map_or_else(|| part.text.clone(), |target| target.full_name()).ends_with(&ending)
    };
    model.outline[id].options.iter().filter(move |option| option.name[0].is_extension && is_rule(&option.name[0]))
}

fn has_cel(option: &OptionNode) -> bool {
    option.name.iter().any(|part| part.text.starts_with("cel")) || option.value.entries().iter().any(has_cel)
}
