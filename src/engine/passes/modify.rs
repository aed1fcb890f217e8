//! `set` and `unset`: change one feature on the elements that match, then minimise that feature's settings.

use std::collections::BTreeMap;

use super::imports::finish;
use super::pins::{is_pin, remove_outer_class_pin, settings_without_pins};
use super::planner::Planner;
use super::{Codegen, Pattern, PlanResult};
use crate::engine::change::{Action, Plan, Promise};
use crate::engine::diagnostic::{Code, Diagnostic, unless};
use crate::engine::features::table::{cpp_string_type, java_use_old_outer_classname_default};
use crate::engine::features::{
    Definition, FeatureCatalog, FeatureId, FeatureQuery, FieldType, LegacyOption, Model, Value, ValueSet, java,
};
use crate::engine::syntax::{Edition, ElementId};
use crate::engine::words::{closest, join};

/// A request to set or unset one feature on the elements that match some patterns.
#[derive(Clone, Debug)]
pub struct Modification {
    pub feature: FeatureQuery,
    /// The value that `set` asks for, or `None` for `unset`.
    pub value: Option<RequestedValue>,
    pub patterns: Vec<Pattern>,
}

/// A feature's value as the user gave it, before it is looked up in the feature's definition.
#[derive(Clone, Debug)]
pub enum RequestedValue {
    Name(String),
    Number(i64),
}

impl RequestedValue {
    fn resolve(&self, definition: &Definition) -> Result<Value, Diagnostic> {
        let (found, typed) = match self {
            Self::Name(name) => (definition.value_named(name), name.clone()),
            Self::Number(number) => (definition.value_numbered(*number), number.to_string()),
        };
        found.ok_or_else(|| {
            let names = || definition.values().map(|value| definition.value_name(value));
            let guess = closest(&typed, names()).map_or(String::new(), |name| format!("did you mean `{name}`? "));
            let message = format!("`{}` has no value `{typed}`", definition.full_name());
            Diagnostic::error(Code::Usage, message, format!("{guess}Its values are {}", join(names())))
        })
    }
}

impl Modification {
    pub fn resolve(&self, catalog: &FeatureCatalog) -> Result<(FeatureId, Option<Value>), Diagnostic> {
        let feature = catalog.unique(&self.feature)?;
        Ok((feature, self.value.as_ref().map(|wanted| wanted.resolve(&catalog[feature])).transpose()?))
    }
}

pub fn modify(mut model: Model, request: &Modification, codegen: &Codegen) -> PlanResult {
    let (outline, edition) = (model.outline, model.edition());
    let (feature, value) = match request.resolve(model.catalog) {
        Ok(resolved) => resolved,
        // The feature cannot be resolved in this file. That is no error if the file defines the feature itself, if no
        // element matches, or if `unset` finds no unreadable feature setting that could be the one meant.
        Err(_) if model.catalog.is_defined_by_own_file(&request.feature) => return Ok(Plan::default()),
        Err(_) if Pattern::select(&request.patterns, outline, |_| true).is_empty() => return Ok(Plan::default()),
        Err(_) if request.value.is_none() && model.foreign_settings().is_empty() => return Ok(Plan::default()),
        Err(error) => return Err(error.into()),
    };
    let definition = &model.catalog[feature];
    let can_hold = |id: ElementId| match value {
        Some(value) => model.objection(id, feature, value).is_none(),
        None => definition.targets.contains(&outline[id].kind()),
    };
    let selected = Pattern::select(&request.patterns, outline, can_hold);

    if (feature, value) == (java_use_old_outer_classname_default::ID, None) {
        return unset_outer_class(&model, request, codegen);
    }
    let mut remarks: Vec<Diagnostic> = Vec::new();
    let settings: BTreeMap<ElementId, Value> = match value {
        Some(value) => {
            let existing = model.settings_of(feature).iter().map(|it| (it.element, it.value));
            existing.chain(selected.iter().map(|&id| (id, value))).collect()
        }
        None => settings_after_unset(&model, request, codegen, feature, &selected, &mut remarks),
    };
    let column = model.column_from(feature, edition, settings.iter().map(|(&id, &value)| (id, value)));
    let differs = |&id: &ElementId| model.effect(id, feature, column.get(id)) != model.behaviour(id, feature);
    let changed: Vec<ElementId> = outline.ids().filter(differs).collect();
    let is_writable = can_write(definition, value, edition);
    if selected.is_empty() || (changed.is_empty() && !is_writable) {
        return Ok(Plan::default());
    } else if !is_writable {
        return Err(unwritable(&model, definition, value).into());
    }

    let promise = Promise {
        accepted: vec![FeatureQuery(definition.full_name())],
        generation: codegen.generation(),
        ..Promise::default()
    };
    unless(changed.iter().filter_map(|&id| unknown_type_error(&model, id, feature, column.get(id))).collect(), ())?;
    model.assume(feature, column);
    let mut planner = Planner::new(&model, edition, Plan { promise, remarks, ..Plan::default() }).placing_for(codegen);
    let wish: Vec<(ElementId, Value)> = settings.into_iter().collect();
    // A map or an extension can get `CORD` only by inheriting it, and the planner never adds `CORD` to a file, so such
    // a field may keep another value.
    let is_optional = |id: ElementId| {
        let value = model.resolved(id, feature);
        definition.is_cord(value) && !model.can_hold(id, feature, value) && changed.binary_search(&id).is_ok()
    };
    planner.place(feature, &wish, |id| if is_optional(id) { (ValueSet::ANY, None) } else { model.need(id, feature) });
    for &id in
        changed.iter().filter(|&&id| feature == cpp_string_type::ID && LegacyOption::Ctype.on(&outline[id]).is_some())
    {
        planner.plan.add(id, Action::RemoveOption(LegacyOption::Ctype), "`string_type` replaces it");
    }
    finish(planner, codegen)
}

/// Returns the file's settings of `feature` once it is unset on the `selected` elements. A selected element that would
/// inherit a pin (a setting that keeps an older default) gets the edition's default instead. The exception is an
/// element that a pattern without `*` names and whose own setting is no pin: it only loses that setting, with a warning
/// in `remarks` if it then inherits a pin.
fn settings_after_unset(
    model: &Model,
    request: &Modification,
    codegen: &Codegen,
    feature: FeatureId,
    selected: &[ElementId],
    remarks: &mut Vec<Diagnostic>,
) -> BTreeMap<ElementId, Value> {
    let has_own_setting = |id: ElementId| model.written_setting(id, feature).is_some();
    let mut settings = settings_without_pins(model, codegen, feature, selected, has_own_setting);
    let exact: Vec<Pattern> = request.patterns.iter().filter(|pattern| pattern.is_exact()).cloned().collect();
    for id in Pattern::select(&exact, model.outline, has_own_setting) {
        let had_pin = model.written_setting(id, feature).is_some_and(|it| is_pin(model, codegen, it));
        if !had_pin && settings.remove(&id).is_some() {
            let (element, name) = (model.outline.describe(id), model.catalog.shortest_name(feature));
            let message = format!("{element} loses its own `{name}`, and so inherits an older edition's default");
            let remedy = "to give it this edition's default, run the same command again";
            remarks.push(Diagnostic::warning(Code::Assumed, message, remedy).at(model.outline[id].name_span));
        }
    }
    settings
}

/// Plans `unset java_outer_classname`, which removes that option if it only keeps the default name from before edition
/// 2024. Refuses the file if one of its types has the new default name.
fn unset_outer_class(model: &Model, request: &Modification, codegen: &Codegen) -> PlanResult {
    let selected = Pattern::select(&request.patterns, model.outline, |id| id == ElementId::FILE);
    if selected.is_empty() || !java::has_outer_class_pin(model) {
        return Ok(Plan::default());
    }
    let name = java::default_outer_class(model, model.edition());
    if java::is_type_name(model, &name) {
        let message = format!("the Java outer class cannot take its default name `{name}`, which a type has");
        let error = Diagnostic::error(Code::NoEquivalent, message, "leave the file out with `--exclude`");
        return Err(error.at(model.outline.header_span()).into());
    }
    let promise =
        Promise { accepted: vec![request.feature.clone()], generation: codegen.generation(), ..Promise::default() };
    let mut planner = Planner::new(model, model.edition(), Plan { promise, ..Plan::default() });
    remove_outer_class_pin(&mut planner);
    Ok(planner.plan)
}

/// Returns the error that `value` of the feature `definition` cannot be written in the file's syntax or edition. With
/// no `value`, the error is about the feature as a whole.
fn unwritable(model: &Model, definition: &Definition, value: Option<Value>) -> Diagnostic {
    let message =
        format!("this value of `{}` cannot be written in {}", definition.full_name(), model.edition().title());
    let mut later = Edition::UPGRADES.into_iter().filter(|&edition| edition > model.edition());
    let remedy = match later.find(|&edition| can_write(definition, value, edition)) {
        Some(first) => {
            format!("run `protolift upgrade --to {first}` on the file first, or leave it out with `--exclude`")
        }
        None => "leave the file out with `--exclude`".to_owned(),
    };
    Diagnostic::error(Code::NoEquivalent, message, remedy).at(model.outline.header_span())
}

fn can_write(definition: &Definition, value: Option<Value>, edition: Edition) -> bool {
    edition != Edition::Unstable && value.map_or(definition.exists_in(edition), |it| definition.can_write(it, edition))
}

/// Returns an error if `id` is a field whose type comes from a missing import, and `feature = value` is therefore not
/// known to be valid on it.
fn unknown_type_error(model: &Model, id: ElementId, feature: FeatureId, value: Value) -> Option<Diagnostic> {
    let is_unknown = model.outline[id].field().is_some() && model.field_type(id) == FieldType::Unknown;
    (is_unknown && !model.can_hold(id, feature, value)).then(|| {
        let message = format!("{}: its type is unknown, so the result may not compile", model.outline.describe(id));
        let remedy = "pass its import root with `-I`, or use a pattern that does not match it";
        Diagnostic::error(Code::WouldBreak, message, remedy).at(model.outline[id].name_span)
    })
}
