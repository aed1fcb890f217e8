//! Pins, the settings that keep an older edition's default: recognising them, removing them, and writing those for the
//! defaults that edition 2024 changes.

use std::collections::BTreeMap;

use super::Codegen;
use super::planner::Planner;
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{FeatureId, FeatureSetting, LegacyOption, Model, Spelling, Value, ValueSet, java};
use crate::engine::schema::Interface;
use crate::engine::syntax::{Edition, ElementId};

/// Whether `feature = value` keeps the default of a syntax or edition before `edition`, and differs from the default of
/// `edition` itself: `field_presence = IMPLICIT`, or from 2024 on `api_level = API_OPEN`.
pub fn is_older_default(model: &Model, codegen: &Codegen, feature: FeatureId, value: Value, edition: Edition) -> bool {
    let definition = &model.catalog[feature];
    // The old defaults of these two features, `LEGACY` and `API_LEVEL_UNSPECIFIED`, cannot keep the old behaviour from
    // edition 2024 on, so a pin has the concrete value that they stood for.
    let stands_for_old_default = match feature {
        java_nest_in_file_class::ID => value == java_nest_in_file_class::YES,
        go_api_level::ID => value == go_api_level::API_OPEN || value == codegen.go_api.level(),
        _ => false,
    };
    value != definition.default(edition)
        && (definition.was_default_before(value, edition) || (stands_for_old_default && edition >= Edition::E2024))
}

/// Whether `setting` is a pin: a `features.` option whose value is the default of an older syntax or edition, and not
/// of the file's own. It is no pin if an enclosing element sets a value that is neither an older nor the current
/// default, since it is then an exception to the author's choice, as `STRING` on a field is in a file that sets `CORD`.
pub fn is_pin(model: &Model, codegen: &Codegen, setting: &FeatureSetting) -> bool {
    let FeatureSetting { feature, element, value, spelling, .. } = *setting;
    let is_old = |value: Value| is_older_default(model, codegen, feature, value, model.edition());
    let is_a_choice = |value: Value| !is_old(value) && value != model.catalog[feature].default(model.edition());
    let mut enclosing = model.outline.ancestry(element).filter_map(|id| model.setting(id, feature));
    spelling == Spelling::Feature && is_old(value) && !enclosing.any(|it| is_a_choice(it.value))
}

/// Returns the file's settings of `feature` after an `unset` on the `selected` elements, which must be sorted. A
/// selected element loses its own setting if `is_removable`. If the element would then inherit a pin (a setting that
/// keeps an older default), it gets a setting with the edition's default, provided that the feature can be set on it.
pub fn settings_without_pins(
    model: &Model,
    codegen: &Codegen,
    feature: FeatureId,
    selected: &[ElementId],
    is_removable: impl Fn(ElementId) -> bool,
) -> BTreeMap<ElementId, Value> {
    let mut settings: BTreeMap<ElementId, Value> =
        model.settings_of(feature).iter().map(|it| (it.element, it.value)).collect();
    let default = model.catalog[feature].default(model.edition());
    for &id in selected {
        if is_removable(id) {
            settings.remove(&id);
        }
        let source = model.outline.ancestry(id).find_map(|holder| Some((holder, *settings.get(&holder)?)));
        let inherits_pin = source.is_some_and(|(holder, value)| {
            let original = model.setting(holder, feature).filter(|it| it.value == value);
            holder != id && original.is_some_and(|it| is_pin(model, codegen, it))
        });
        if inherits_pin && model.catalog[feature].targets.contains(&model.outline[id].kind()) {
            settings.insert(id, default);
        }
    }
    settings
}

/// Plans the removal of the option `java_outer_classname`. The caller must have checked that the option only keeps the
/// default name from before edition 2024.
pub fn remove_outer_class_pin(planner: &mut Planner) {
    planner.plan.add(ElementId::FILE, Action::RemoveOption(LegacyOption::JavaOuterClassname), "as requested");
}

/// Replaces `nest_in_file_class = LEGACY` and `api_level = API_LEVEL_UNSPECIFIED` in the model with the values that
/// they stand for, which depend on `java_multiple_files` and on protoc-gen-go's options.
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

/// Plans the file's `default_symbol_visibility` so that every type stays as exported or local as it is now. Writes no
/// setting if the target edition's default does that, unless the author has set `STRICT`.
pub fn keep_visibility(planner: &mut Planner) {
    let (model, feature) = (planner.model, default_symbol_visibility::ID);
    let current = model.default_visibility();
    // `STRICT` also forbids exporting nested types. That check stays on if the author turned it on.
    let is_chosen = current == default_symbol_visibility::STRICT && model.setting(ElementId::FILE, feature).is_some();
    let accepts = if is_chosen { ValueSet::only(current) } else { model.keeps_visibility() };
    planner.place(
        feature,
        &[],
        |id| if id == ElementId::FILE { (accepts, Some(current)) } else { (ValueSet::ANY, None) },
    );
}

/// Plans a `java_outer_classname` with the current name if the target edition would give the Java outer class another
/// default name. Does nothing if the file has that option or buf's managed mode names the class. Records an error if
/// the option is needed but the file's name is unknown.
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
