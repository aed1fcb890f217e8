//! What a copy of a file goes without: the features of generators that do not read the copy.

use super::planner::Planner;
use super::{Migration, legacy};
use crate::change::Action;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::{Column, FeatureId, Languages, Model, Value, hazards};
use crate::syntax::Edition;

/// A feature that the copy does not keep.
pub struct Forgone {
    pub feature: FeatureId,
    /// Whether some element behaves otherwise without it.
    is_lost: bool,
}

/// Bends the model to what the target can say of each of `features` that only other generators read.
pub fn forgo(model: &mut Model, migration: &Migration, features: &[FeatureId]) -> Vec<Forgone> {
    let (Some(readers), to) = (migration.destination.readers(), migration.to) else { return Vec::new() };
    let mut forgone: Vec<Forgone> = Vec::new();
    for &feature in features {
        if !is_for_others(model, feature, readers, to) {
            continue;
        }
        let (is_custom, default) = (model.catalog[feature].language().is_none(), model.catalog[feature].default(to));
        let mut is_lost = false;
        if !matches!(model.column(feature), Column::Uniform(value) if *value == default) {
            let before = behaviours(model, feature);
            let said = if to.is_legacy() { legacy::nearest(model, feature, to) } else { Column::Uniform(default) };
            let column = model.column(feature).clone();
            model.assume(feature, said);
            is_lost = behaviours(model, feature) != before;
            if !is_lost && to.is_legacy() {
                model.assume(feature, column);
            }
        }
        // A custom feature always goes, and the import of its definition with it.
        if is_lost || is_custom {
            forgone.push(Forgone { feature, is_lost });
        }
    }
    forgone
}

fn behaviours(model: &Model, feature: FeatureId) -> Vec<Option<Value>> {
    model.outline.ids().map(|id| model.behaviour(id, feature)).collect()
}

/// Where nothing says who reads the copy, a feature that bears on data is kept for whoever may.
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

/// Tells the verifier and the user what the copy goes without.
pub fn declare(planner: &mut Planner, forgone: &[Forgone]) {
    planner.plan.promise.forgone = forgone.iter().map(|it| it.feature).collect();
    for Forgone { feature, .. } in forgone.iter().filter(|it| it.is_lost) {
        let definition = &planner.model.catalog[*feature];
        let reader =
            definition.language().map_or("its own generator".to_owned(), |it| format!("the generator for {it}"));
        let message = format!("the copy goes without `{}`, which only {reader} reads", definition.full_name());
        planner.plan.remarks.push(Diagnostic::note(Code::Dropped, message));
    }
}

/// Warns of each feature file that a copy in proto2 or proto3 cannot do without.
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
