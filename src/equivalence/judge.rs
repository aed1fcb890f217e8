//! Decides which differences a change was entitled to make.

use std::collections::BTreeSet;

use super::{Aspect, Difference};
use crate::change::Promise;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::table::*;
use crate::features::{FeatureId, FieldType, Hazard, Model, hazards};
use crate::syntax::{Edition, Element, ElementId};
use crate::words::join;

/// Pairs of a feature and one that says what a language makes of it, and so changes along with it.
const CONSEQUENCES: [(FeatureId, FeatureId); 3] = [
    (enum_type::ID, cpp_legacy_closed_enum::ID),
    (enum_type::ID, java_legacy_closed_enum::ID),
    (utf8_validation::ID, java_utf8_validation::ID),
];

/// An error for each difference that breaks the promise or needs a flag, and warnings about the rest.
pub fn judge(
    differences: &[Difference],
    old: &Model,
    to: Edition,
    promise: &Promise,
    allowed: &BTreeSet<Hazard>,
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
    let judge = Judge { old, to, promise, allowed, accepted, explained };
    differences.iter().filter(|it| !judge.overlooks(it)).filter_map(|it| judge.verdict(it)).collect()
}

struct Judge<'a> {
    old: &'a Model<'a>,
    to: Edition,
    promise: &'a Promise,
    allowed: &'a BTreeSet<Hazard>,
    /// The features that may change, given the flags for their hazards.
    accepted: BTreeSet<FeatureId>,
    /// The features that change because another did, which is judged in their place.
    explained: BTreeSet<FeatureId>,
}

impl Judge<'_> {
    /// Whether the difference concerns an unused language, follows from another, or comes with going down.
    fn overlooks(&self, difference: &Difference) -> bool {
        let is_downgrade = self.to < self.old.edition();
        let is_lost_on_the_way = match difference.aspect {
            Aspect::Check(_) => is_downgrade,
            Aspect::Exported => is_downgrade && self.to < Edition::E2024,
            _ => false,
        };
        is_lost_on_the_way
            || difference.aspect.feature().is_some_and(|feature| {
                self.explained.contains(&feature) || !self.old.catalog[feature].matters_to(&self.promise.languages)
            })
    }

    fn verdict(&self, difference: &Difference) -> Option<Diagnostic> {
        let (old, Difference { before, after, aspect, .. }) = (self.old, difference);
        let id = difference.old.unwrap_or(ElementId::FILE);
        let element = &old.outline[id];
        let change =
            || format!("{}: {} would change from {before} to {after}", old.outline.describe(id), aspect.name(old));
        let lacks_flag = |feature: FeatureId| hazards(feature).iter().any(|hazard| !self.allowed.contains(hazard));
        let lacks_type = element.field().is_some() && old.field_type(id) == FieldType::Unknown;
        let verdict = match aspect.feature() {
            Some(feature) if lacks_flag(feature) && lacks_type => {
                let message = format!("{}, for all that is known without its type", change());
                Diagnostic::error(Code::Unsafe, message, "pass the import root of its type with `-I`")
            }
            Some(feature) if self.accepted.contains(&feature) && lacks_flag(feature) => {
                unsafe_change(&change(), feature)
            }
            Some(feature) if self.accepted.contains(&feature) => validation_warning(element, feature)?,
            _ => Diagnostic::bug(change()),
        };
        Some(verdict.at(element.name_span))
    }
}

fn unsafe_change(change: &str, feature: FeatureId) -> Diagnostic {
    let message = format!("{change}, which alters its {} behaviour", join(hazards(feature)));
    let flags: Vec<String> = hazards(feature).iter().map(|hazard| format!("--allow-unsafe-{hazard}")).collect();
    let remedy = format!("if every reader and writer can take that, pass `{}`", flags.join(" "));
    Diagnostic::error(Code::Unsafe, message, remedy)
}

fn validation_warning(element: &Element, changed: FeatureId) -> Option<Diagnostic> {
    let has_rules = || element.options.iter().any(|option| option.name[0].text.ends_with("validate.field"));
    (changed == field_presence::ID && has_rules()).then(|| {
        Diagnostic::warning(
            Code::Validation,
            "presence changes on a field with protovalidate rules, which skip a field that has presence and is unset",
            "review the field's rules, `required` and `ignore` above all",
        )
    })
}
