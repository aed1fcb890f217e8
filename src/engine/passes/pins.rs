//! The pins that a move across edition 2024 needs in either direction.

use super::Codegen;
use super::planner::Planner;
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{FeatureId, LegacyOption, Model, Value, ValueSet, java_class};
use crate::engine::schema::Interface;
use crate::engine::syntax::ElementId;

/// Replaces the two values that defer to an option or a flag with what they stand for.
pub fn settle_open_values(model: &mut Model, codegen: &Codegen) {
    for feature in [java_nest_in_file_class::ID, go_api_level::ID] {
        model.assume(feature, model.column(feature).map(|value| settled(model, codegen, feature, value)));
    }
}

/// What `value` stands for, which is itself unless it defers to an option or a flag.
pub fn settled(model: &Model, codegen: &Codegen, feature: FeatureId, value: Value) -> Value {
    match (feature, value) {
        (java_nest_in_file_class::ID, java_nest_in_file_class::LEGACY) => model.java_nesting,
        (go_api_level::ID, go_api_level::API_LEVEL_UNSPECIFIED) => codegen.go_api.level(),
        _ => value,
    }
}

/// Pins `default_symbol_visibility` if the target's default would show or hide a type.
pub fn keep_visibility(planner: &mut Planner) {
    let (model, feature) = (planner.model, default_symbol_visibility::ID);
    let current = model.default_visibility();
    // `STRICT` is also a check, which stays on if the author turned it on.
    let is_chosen = current == default_symbol_visibility::STRICT && model.setting(ElementId::FILE, feature).is_some();
    let accepts = if is_chosen { ValueSet::only(current) } else { model.keeps_visibility() };
    planner.place(
        feature,
        &[],
        |id| if id == ElementId::FILE { (accepts, Some(current)) } else { (ValueSet::ANY, None) },
    );
}

/// Spells out the Java outer class where the target would name it differently.
pub fn keep_outer_class(planner: &mut Planner) {
    let name = java_class::outer_class(planner.model);
    if planner.model.managed_java.names_outer_class
        || LegacyOption::JavaOuterClassname.on(planner.model.outline.file()).is_some()
        || name == java_class::default_outer_class(planner.model, planner.edition)
    {
        return;
    }
    if planner.model.links.scope.own().name == Interface::UNNAMED {
        let message = "the Java outer class is named after the file, whose name is not known";
        planner.errors.push(Diagnostic::error(
            Code::Usage,
            message,
            "pass `--stdin-filename`; if you generate no java, name your languages with `--lang`",
        ));
    }
    let action = Action::SetOption(LegacyOption::JavaOuterClassname, name);
    planner.plan.add(ElementId::FILE, action, "keeps the name of the Java outer class, whose default changes in 2024");
}
