//! Decides which differences a change was entitled to make, and warns about allowed ones that need review.

use std::collections::BTreeSet;

use super::{Aspect, Difference};
use crate::engine::change::Promise;
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::features::table::*;
use crate::engine::features::{FeatureId, FieldType, Hazard, Model, hazards, hazards_required_of_specs};
use crate::engine::schema::TypeRole;
use crate::engine::syntax::{Edition, ElementId, ImportKind, NamePart, OptionNode};
use crate::engine::words::join;

/// Pairs of a global feature and a language's feature whose behaviour follows from it, and so changes along with it.
const CONSEQUENCES: [(FeatureId, FeatureId); 3] = [
    (enum_type::ID, cpp_legacy_closed_enum::ID),
    (enum_type::ID, java_legacy_closed_enum::ID),
    (utf8_validation::ID, java_utf8_validation::ID),
];

/// Returns an error for each difference that breaks the plan's promise or needs an `--allow-unsafe-*` flag, and
/// warnings for allowed differences that need review.
pub fn judge(
    differences: &[Difference],
    old: &Model,
    to: Edition,
    promise: &Promise,
    allowed: &BTreeSet<Hazard>,
    is_from_spec: bool,
) -> Vec<Diagnostic> {
    let requested: BTreeSet<FeatureId> =
        promise.accepted.iter().flat_map(|query| old.catalog.matching(query)).collect();
    let (mut accepted, mut explained) = (requested.clone(), BTreeSet::new());
    for (cause, effect) in CONSEQUENCES.into_iter().filter(|(cause, _)| requested.contains(cause)) {
        accepted.insert(effect);
        if differences.iter().any(|difference| difference.aspect == Aspect::Feature(cause)) {
            explained.insert(effect);
        }
    }
    let judge = Judge { old, to, promise, allowed, is_from_spec, accepted, explained };
    let verdicts = differences.iter().filter(|it| !judge.overlooks(it)).filter_map(|it| judge.verdict(it));
    verdicts.chain(protovalidate_warnings(differences, old)).collect()
}

struct Judge<'a> {
    old: &'a Model<'a>,
    to: Edition,
    promise: &'a Promise,
    allowed: &'a BTreeSet<Hazard>,
    /// Whether the change comes from a change spec, and not from the command line.
    is_from_spec: bool,
    /// The features that may change, provided that the user allows the wire, text or JSON changes that they cause.
    accepted: BTreeSet<FeatureId>,
    /// The features whose differences are all ignored, because they follow from an accepted feature that differs
    /// somewhere. That feature's difference is judged instead.
    explained: BTreeSet<FeatureId>,
}

impl Judge<'_> {
    /// Whether the difference can be ignored: it affects none of the promised languages, follows from another
    /// difference, or is unavoidable in the target edition.
    fn overlooks(&self, difference: &Difference) -> bool {
        let is_downgrade = self.to < self.old.edition();
        let is_lost_on_the_way = match difference.aspect {
            Aspect::Check(_) => is_downgrade,
            Aspect::Exported | Aspect::Import(ImportKind::Option, ImportKind::Plain) => self.to < Edition::E2024,
            Aspect::StringPiece | Aspect::Import(ImportKind::Weak, ImportKind::Plain) => self.to >= Edition::E2024,
            _ => false,
        };
        is_lost_on_the_way
            || difference
                .aspect
                .feature()
                .is_some_and(|it| self.explained.contains(&it) || self.promise.forgone.contains(&it))
            || !(difference.matters_to(self.old.catalog, &self.promise.languages) || self.may_be_for_go(difference))
    }

    /// Whether the difference renames Go code of a file that has a `go_package`, in a move to edition 2023. Such a move
    /// promises nothing about Go unless the user names it, so the option is taken as the sign that Go is generated.
    fn may_be_for_go(&self, difference: &Difference) -> bool {
        difference.aspect == Aspect::GoName
            && self.to == Edition::E2023
            && self.old.outline.file().option("go_package").is_some()
    }

    /// Returns the error or warning for a difference, or `None` if the change was asked for and is allowed.
    fn verdict(&self, difference: &Difference) -> Option<Diagnostic> {
        let (old, Difference { before, after, aspect, .. }) = (self.old, difference);
        let id = difference.old.unwrap_or(ElementId::FILE);
        let element = &old.outline[id];
        let change =
            || format!("{}: {} would change from {before} to {after}", old.outline.describe(id), aspect.name(old));
        let lacks_any = |formats: &[Hazard]| formats.iter().any(|format| !self.allowed.contains(format));
        let required = if self.is_from_spec { hazards_required_of_specs } else { hazards };
        let lacks_flag = |feature: FeatureId| lacks_any(required(feature));
        let lacks_type = element.field().is_some() && old.field_type(id) == FieldType::Unknown;
        let verdict = match aspect.feature() {
            None if *aspect == Aspect::GoName => renamed_in_go(&change()),
            None if *aspect == Aspect::Loading => unloadable(&old.outline.describe(id)),
            Some(feature) if lacks_flag(feature) && lacks_type => {
                let message = format!("{}, for all that is known without its type", change());
                Diagnostic::error(Code::Unsafe, message, "pass the import root of its type with `-I`")
            }
            Some(feature) if self.accepted.contains(&feature) && lacks_flag(feature) => {
                unsafe_change(&change(), feature)
            }
            Some(feature) if self.accepted.contains(&feature) && lacks_any(hazards(feature)) => {
                let change = format!("the spec changes {}", aspect.name(old));
                Diagnostic { severity: Severity::Warning, ..unsafe_change(&change, feature) }
            }
            Some(feature) if self.accepted.contains(&feature) => return None,
            _ => Diagnostic::bug(change()),
        };
        Some(verdict.at(element.name_span))
    }
}

fn unsafe_change(change: &str, feature: FeatureId) -> Diagnostic {
    let message = format!("{change}, which alters its {} behaviour", join(hazards(feature)));
    let flags: Vec<String> = hazards(feature).iter().map(Hazard::flag).collect();
    let remedy = format!("if every reader and writer can take that, pass `{}`", flags.join(" "));
    Diagnostic::error(Code::Unsafe, message, remedy)
}

fn renamed_in_go(change: &str) -> Diagnostic {
    let message = format!("{change}, because the hidden oneof of a proto3 `optional` field takes a name there too");
    Diagnostic::warning(Code::Generator, message, "no feature keeps the name, so change the Go code that uses it")
}

fn unloadable(message: &str) -> Diagnostic {
    let problem = format!("{message}: its JSON names clash, so the generated Python would fail to load");
    let remedy = "give the message `option deprecated_legacy_json_field_conflicts = true;` first";
    Diagnostic::error(Code::WouldBreak, problem, remedy)
}

/// Warns where a change of presence alters what protovalidate accepts: on each changed field that has rules, and on
/// each element whose rules can look into the message of a changed field.
fn protovalidate_warnings(differences: &[Difference], model: &Model) -> Vec<Diagnostic> {
    let changed = differences.iter().filter(|difference| difference.aspect == Aspect::Feature(field_presence::ID));
    let fields: Vec<ElementId> = changed.filter_map(|difference| difference.old).collect();
    let warn = |id: ElementId, message: String, remedy: &str| {
        Diagnostic::warning(Code::Validation, message, remedy).at(model.outline[id].name_span)
    };
    let of_fields = fields.iter().filter(|&&id| protovalidate_rules(model, id, "field").next().is_some()).map(|&id| {
        let message =
            "presence changes on a field with protovalidate rules, which skip a field that has presence and is unset";
        warn(id, message.to_owned(), "review the field's rules, `required` and `ignore` above all")
    });
    let of_onlookers = rules_that_reach(model, &fields).into_iter().map(|id| {
        let message =
            format!("{}: its protovalidate rules can see a field whose presence changes", model.outline.describe(id));
        warn(id, message, "review its `cel` and `oneof` rules: `has()` is true of a zero only where there is presence")
    });
    of_fields.chain(of_onlookers).collect()
}

/// Returns the messages with protovalidate rules, and the fields with `cel` rules, from which one of `fields` can be
/// reached within this file.
fn rules_that_reach(model: &Model, fields: &[ElementId]) -> BTreeSet<ElementId> {
    let outline = model.outline;
    let own_fields = |id: ElementId| outline[id].is_own_field().then(|| outline.scope(id));
    let mut pending: Vec<ElementId> = fields.iter().filter_map(|&id| own_fields(id)).collect();
    if pending.is_empty() {
        return BTreeSet::new();
    }
    let type_of = |id: ElementId| model.links.target(id, TypeRole::Type).filter(|&it| model.links.is_own(it));
    let uses: BTreeSet<(ElementId, ElementId)> =
        outline.ids().filter_map(|id| Some((type_of(id)?.symbol.element, id))).collect();
    let (mut reached, mut found): (BTreeSet<ElementId>, BTreeSet<ElementId>) = Default::default();
    while let Some(message) = pending.pop() {
        if !reached.insert(message) {
            continue;
        }
        if protovalidate_rules(model, message, "message").next().is_some() {
            found.insert(message);
        }
        for &(_, field) in uses.range((message, ElementId::FILE)..).take_while(|(used, _)| *used == message) {
            if protovalidate_rules(model, field, "field").any(has_cel) {
                found.insert(field);
            }
            pending.extend(own_fields(field));
        }
    }
    found
}

/// Returns the element's options that set `buf.validate.{name}`, whether or not protovalidate's import was found.
fn protovalidate_rules<'a>(model: &'a Model, id: ElementId, name: &str) -> impl Iterator<Item = &'a OptionNode> {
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
