//! Decides which differences a change was entitled to make.

use std::collections::BTreeSet;

use super::{Aspect, Difference};
use crate::change::Promise;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::table::*;
use crate::features::{FeatureId, FieldType, Hazard, Model, hazards};
use crate::syntax::{Edition, ElementId};
use crate::words::join;

/// An error for each difference that breaks the promise or needs a flag, and warnings about the rest.
pub fn judge(
    differences: &[Difference],
    old: &Model,
    to: Edition,
    promise: &Promise,
    allowed: &BTreeSet<Hazard>,
) -> Vec<Diagnostic> {
    let mut accepted: BTreeSet<FeatureId> =
        promise.accepted.iter().flat_map(|query| old.catalog.matching(query)).collect();
    // These describe what a language makes of the first, so they change along with it.
    let consequences = [
        (enum_type::ID, cpp_legacy_closed_enum::ID),
        (enum_type::ID, java_legacy_closed_enum::ID),
        (utf8_validation::ID, java_utf8_validation::ID),
    ];
    let implied: Vec<FeatureId> =
        consequences.iter().filter(|(cause, _)| accepted.contains(cause)).map(|&(_, it)| it).collect();
    accepted.extend(&implied);
    let is_downgrade = to < old.edition();
    let lacks_flag = |feature: FeatureId| hazards(feature).iter().any(|hazard| !allowed.contains(hazard));
    let is_explained = |feature: FeatureId| {
        let mut causes = consequences.iter().filter(|(_, effect)| *effect == feature && implied.contains(effect));
        causes.any(|&(cause, _)| differences.iter().any(|it| it.aspect == Aspect::Feature(cause)))
    };
    let explained: Vec<FeatureId> = implied.iter().copied().filter(|&feature| is_explained(feature)).collect();

    let mut verdicts: Vec<Diagnostic> = Vec::new();
    for difference in differences {
        let id = difference.old.unwrap_or(ElementId::FILE);
        let (element, span) = (&old.outline[id], old.outline[id].name_span);
        let Difference { before, after, aspect, .. } = difference;
        let change =
            || format!("{}: {} would change from {before} to {after}", old.outline.describe(id), aspect.name(old));
        match (aspect, aspect.feature()) {
            (_, Some(feature)) if old.catalog[feature].language().is_some_and(|it| !promise.languages.may_use(it)) => {}
            (Aspect::Check(_), _) if is_downgrade => {}
            (Aspect::Exported, _) if is_downgrade && to < Edition::E2024 => {}
            (_, Some(feature)) if explained.contains(&feature) => {}
            (_, Some(feature))
                if lacks_flag(feature) && element.field().is_some() && old.field_type(id) == FieldType::Unknown =>
            {
                let message = format!("{}, for all that is known without its type", change());
                verdicts.push(
                    Diagnostic::error(Code::Unsafe, message, "pass the import root of its type with `-I`").at(span),
                );
            }
            (_, Some(feature)) if accepted.contains(&feature) && lacks_flag(feature) => {
                let message = format!("{}, which alters its {} behaviour", change(), join(hazards(feature)));
                let flags: Vec<String> =
                    hazards(feature).iter().map(|hazard| format!("--allow-unsafe-{hazard}")).collect();
                let remedy = format!("if every reader and writer can take that, pass `{}`", flags.join(" "));
                verdicts.push(Diagnostic::error(Code::Unsafe, message, remedy).at(span));
            }
            (_, Some(feature)) if accepted.contains(&feature) => {
                let has_rules = || element.options.iter().any(|option| option.name[0].text.ends_with("validate.field"));
                if feature == field_presence::ID && has_rules() {
                    let message = "presence changes on a field with protovalidate rules, which skip a field that has presence and is unset";
                    verdicts.push(
                        Diagnostic::warning(
                            Code::Validation,
                            message,
                            "review the field's rules, `required` and `ignore` above all",
                        )
                        .at(span),
                    );
                }
            }
            _ => verdicts.push(Diagnostic::bug(change()).at(span)),
        }
    }
    verdicts
}
