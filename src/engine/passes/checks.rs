//! Turns on the features that are compiler checks, such as the naming style, wherever an element passes them.

use super::planner::{Need, Planner};
use crate::engine::features::table::{enforce_naming_style, json_format};
use crate::engine::features::{FeatureId, LegacyOption, Model, Value, ValueSet, strictness};
use crate::engine::syntax::{Edition, ElementId, Kind};

/// Plans the settings that raise a compiler check, such as the naming style, towards the target edition's default, as
/// far as each element passes. An element keeps its level unless it `is_selected`, and also if it gets the level from a
/// setting that the planner keeps in place.
pub fn raise_check(planner: &mut Planner, feature: FeatureId, is_selected: impl Fn(ElementId) -> bool) {
    let model = planner.model;
    let need = |id: ElementId| {
        if planner.is_settled(id, feature) || !is_selected(id) {
            model.need(id, feature)
        } else {
            check_need(model, id, feature, planner.edition)
        }
    };
    let needs: Vec<Need> = model.outline.ids().map(need).collect();
    planner.place(feature, &[], |id| needs[id.index()]);
}

/// Returns the levels of the check `feature` that the element `id` may get. The best is the strictest level that the
/// element passes, up to the default of `edition` and never looser than its current level. For the naming style that
/// level is only preferred, and the looser levels down to the current one are accepted too.
fn check_need(model: &Model, id: ElementId, feature: FeatureId, edition: Edition) -> Need {
    let Some(current) = model.behaviour(id, feature) else { return (ValueSet::ANY, None) };
    if feature == json_format::ID
        && model.outline[id].kind() == Kind::Message
        && LegacyOption::JsonConflicts.is_true_on(&model.outline[id])
    {
        return (if drops_json_option(model, id) { ValueSet::only(current) } else { ValueSet::ANY }, None);
    }
    let levels = strictness(feature);
    let level = |wanted: Value| levels.iter().position(|&value| value == wanted).unwrap_or_default();
    let reachable = &levels[level(current)..=level(current).max(level(model.catalog[feature].default(edition)))];
    let passed = reachable.iter().copied().filter(|&value| value == current || !model.might_reject(id, feature, value));
    let best = passed.clone().next_back();
    // Exempting names one by one would bury a camelCase file in options, so one exemption from the naming style may
    // also cover names that pass.
    if feature == enforce_naming_style::ID { (passed.collect(), best) } else { (best.into_iter().collect(), None) }
}

/// Whether an upgrade removes `deprecated_legacy_json_field_conflicts` from the element `id`. It does only in a proto2
/// or proto3 file, and only if no JSON names clash there, since upb (Python's runtime) reads the option as protoc does.
pub fn drops_json_option(model: &Model, id: ElementId) -> bool {
    model.edition().is_legacy() && !model.has_json_clash(id)
}
