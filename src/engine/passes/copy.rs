//! Drops from an exported copy the features of generators that do not read the copy.

use super::pins::settled;
use super::planner::Planner;
use super::{Codegen, Migration, legacy};
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureColumn, FeatureId, FeatureSetting, Languages, Model, hazards};
use crate::engine::syntax::Edition;

/// A feature whose settings an exported copy drops.
pub struct ForgoneFeature {
    pub feature: FeatureId,
    /// Whether dropping the feature changes how some element behaves, so that the user has to be told.
    is_lost: bool,
}

/// Returns the features that an exported copy drops because none of its readers uses them, and alters `model` to assume
/// the values that the target can express instead. The caller has already altered the model for the `released`
/// features. Does nothing unless the migration is an export.
pub fn forgo(
    model: &mut Model,
    migration: &Migration,
    codegen: &Codegen,
    released: &[FeatureId],
) -> Vec<ForgoneFeature> {
    let (Some(readers), to) = (migration.destination.readers(), migration.to) else { return Vec::new() };
    let mut forgone: Vec<ForgoneFeature> = Vec::new();
    for feature in model.catalog.ids() {
        let definition = &model.catalog[feature];
        let is_lost = if !definition.matters_to(&codegen.languages) {
            let is_gone =
                |it: &FeatureSetting| settled(model, codegen, feature, model.resolved(it.element, feature)) != it.value;
            to < Edition::E2024 && model.settings_of(feature).iter().any(is_gone)
        } else if !released.contains(&feature) && is_for_others(model, feature, readers, to) {
            assume_expressible(model, feature, to)
        } else {
            continue;
        };
        // A custom feature is always dropped, along with the import of its definition.
        if is_lost || definition.language().is_none() {
            forgone.push(ForgoneFeature { feature, is_lost });
        }
    }
    forgone
}

/// Alters `model` so that `feature` has only values that a copy in `to` can express, and returns whether that changes
/// how some element behaves. A copy in an edition takes the default everywhere, so that it needs no feature import.
fn assume_expressible(model: &mut Model, feature: FeatureId, to: Edition) -> bool {
    if !to.is_legacy() {
        let default = model.catalog[feature].default(to);
        let is_lost = !model.outline.ids().all(|id| model.keeps(id, feature).contains(default));
        model.assume(feature, FeatureColumn::Uniform(default));
        return is_lost;
    }
    let is_lost = !legacy::can_say(model, feature, to);
    if is_lost {
        model.assume(feature, legacy::nearest(model, feature, to));
    }
    is_lost
}

/// Whether a copy in `to` may drop `feature` because only generators outside `readers` use it. If the readers are
/// unknown, a feature that affects serialized data is kept.
fn is_for_others(model: &Model, feature: FeatureId, readers: &Languages, to: Edition) -> bool {
    let definition = &model.catalog[feature];
    match definition.language() {
        _ if definition.extension.is_none() => false,
        None => to.is_legacy(),
        Some(_) if to >= Edition::E2024 && definition.exists_in(to) => false,
        Some(_) if readers.0.is_none() => hazards(feature).is_empty(),
        Some(_) => !definition.values().any(|value| definition.value_matters_to(value, readers)),
    }
}

/// Adds the features that an exported copy drops to the plan's promise, with a note for each whose loss changes
/// behaviour.
pub fn record_forgone(planner: &mut Planner, forgone: &[ForgoneFeature]) {
    planner.plan.promise.forgone = forgone.iter().map(|it| it.feature).collect();
    for ForgoneFeature { feature, .. } in forgone.iter().filter(|it| it.is_lost) {
        let definition = &planner.model.catalog[*feature];
        let reader =
            definition.language().map_or("its own generator".to_owned(), |it| format!("the generator for {it}"));
        let message = format!("the copy goes without `{}`, which only {reader} reads", definition.full_name());
        planner.plan.remarks.push(Diagnostic::note(Code::Dropped, message));
    }
}

/// Warns about each import of a feature definition file that remains in a proto2 or proto3 copy.
pub fn note_feature_imports(planner: &mut Planner) {
    let model = planner.model;
    for import in &model.outline.imports {
        let removal = Action::RemoveImport(import.path.clone());
        let defines_features = model.links.scope.imported(&import.path).is_some_and(|file| file.defines_features);
        if defines_features && !planner.plan.changes.iter().any(|change| change.action == removal) {
            let message =
                format!("the copy still imports {}, which a protoc from before editions cannot read", import.path);
            let remedy = "import a feature file only for its features, and without `public`";
            let warning = Diagnostic::warning(Code::RuntimeImport, message, remedy);
            planner.plan.remarks.push(warning.at(import.statement.span));
        }
    }
}
