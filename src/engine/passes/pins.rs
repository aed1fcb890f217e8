//! Keeps the defaults that edition 2024 changes, for an upgrade or a downgrade that crosses that edition.

use super::Codegen;
use super::planner::Planner;
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{FeatureId, LegacyOption, Model, Value, ValueSet, java};
use crate::engine::schema::Interface;
use crate::engine::syntax::ElementId;

/// Replaces `nest_in_file_class = LEGACY` and `api_level = API_LEVEL_UNSPECIFIED` in the model with the values that
/// they stand for, which depend on a file option and a generator flag.
pub fn settle_open_values(model: &mut Model, codegen: &Codegen) {
    for feature in [java_nest_in_file_class::ID, go_api_level::ID] {
        model.assume(feature, model.column(feature).map(|value| settled(model, codegen, feature, value)));
    }
}

/// Returns the concrete value that Java's `LEGACY` nesting or Go's `API_LEVEL_UNSPECIFIED` stands for. Any other value
/// is returned unchanged.
pub fn settled(model: &Model, codegen: &Codegen, feature: FeatureId, value: Value) -> Value {
    match (feature, value) {
        (java_nest_in_file_class::ID, java_nest_in_file_class::LEGACY) => model.java_nesting,
        (go_api_level::ID, go_api_level::API_LEVEL_UNSPECIFIED) => codegen.go_api.level(),
        _ => value,
    }
}

/// Sets `default_symbol_visibility` on the file if the target edition's default would export or hide a type.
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

/// Sets `java_outer_classname` if the target edition would give the Java outer class another name by default.
pub fn keep_outer_class(planner: &mut Planner) {
    let name = java::outer_class(planner.model);
    if planner.model.managed_java.names_outer_class
        || LegacyOption::JavaOuterClassname.on(planner.model.outline.file()).is_some()
        || name == java::default_outer_class(planner.model, planner.edition)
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
