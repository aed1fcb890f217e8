//! `set` and `unset`: change one feature on the elements that match, then tidy that feature.

use std::collections::BTreeMap;

use super::imports::finish;
use super::planner::Planner;
use super::{Codegen, Pattern, Planned};
use crate::change::{Action, Plan, Promise};
use crate::diagnostic::{Code, Diagnostic, unless};
use crate::features::table::cpp_string_type;
use crate::features::{Catalog, Column, Definition, FeatureId, FeatureQuery, FieldType, LegacyOption, Model, Value};
use crate::syntax::{Edition, ElementId};
use crate::words::{closest, join};

#[derive(Clone, Debug)]
pub struct Modification {
    pub feature: FeatureQuery,
    /// `None` removes the feature.
    pub value: Option<Wanted>,
    pub patterns: Vec<Pattern>,
}

/// A value as the user gave it.
#[derive(Clone, Debug)]
pub enum Wanted {
    Name(String),
    Number(i64),
}

impl Wanted {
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
    pub fn resolve(&self, catalog: &Catalog) -> Result<(FeatureId, Option<Value>), Diagnostic> {
        let feature = catalog.unique(&self.feature)?;
        Ok((feature, self.value.as_ref().map(|wanted| wanted.resolve(&catalog[feature])).transpose()?))
    }
}

pub fn modify(mut model: Model, request: &Modification, codegen: &Codegen) -> Planned {
    let (outline, edition) = (model.outline, model.edition());
    let (feature, value) = match request.resolve(model.catalog) {
        Ok(resolved) => resolved,
        // A custom feature need not be known to the files that the change does not touch.
        Err(_) if model.catalog.defines(&request.feature) => return Ok(Plan::default()),
        Err(_) if Pattern::select(&request.patterns, outline, |_| true).is_empty() => return Ok(Plan::default()),
        Err(_) if request.value.is_none() && model.foreign_settings().is_empty() => return Ok(Plan::default()),
        Err(error) => return Err(error.into()),
    };
    let definition = &model.catalog[feature];
    let can_hold = |id: ElementId| match value {
        Some(value) => model.misplacement(id, feature, value).is_none(),
        None => definition.targets.contains(&outline[id].kind()),
    };
    let selected = Pattern::select(&request.patterns, outline, can_hold);

    let mut settings: BTreeMap<ElementId, Value> =
        model.settings_of(feature).iter().map(|it| (it.element, it.value)).collect();
    for &id in &selected {
        match value {
            Some(value) => _ = settings.insert(id, value),
            None if model.written_setting(id, feature).is_some() => _ = settings.remove(&id),
            None => {}
        }
    }
    let column =
        Column::inherit(outline, definition.default(edition), settings.iter().map(|(&id, &value)| (id, value)));
    let differs = |&id: &ElementId| model.effect(id, feature, column.get(id)) != model.behaviour(id, feature);
    let changed: Vec<ElementId> = outline.ids().filter(differs).collect();
    let is_writable = edition != Edition::Unstable
        && value.map_or(definition.exists_in(edition), |it| definition.can_write(it, edition));
    if selected.is_empty() || (changed.is_empty() && !is_writable) {
        return Ok(Plan::default());
    } else if !is_writable {
        let message = format!("this value of `{}` cannot be written in {}", definition.full_name(), edition.title());
        let remedy = "run `protolift upgrade` on the file first, or leave it out with `--match` or `--exclude`";
        return Err(Diagnostic::error(Code::NoEquivalent, message, remedy).at(outline.header_span()).into());
    }

    let promise = Promise {
        accepted: vec![FeatureQuery(definition.full_name())],
        generation: codegen.generation(),
        ..Promise::default()
    };
    unless(changed.iter().filter_map(|&id| objection(&model, id, feature, column.get(id))).collect(), ())?;
    model.assume(feature, column);
    let mut planner = Planner::new(&model, edition, Plan { promise, ..Plan::default() }).placing_for(codegen);
    let wish: Vec<(ElementId, Value)> = settings.into_iter().collect();
    planner.place(feature, &wish, |id| model.need(id, feature));
    for &id in
        changed.iter().filter(|&&id| feature == cpp_string_type::ID && LegacyOption::Ctype.on(&outline[id]).is_some())
    {
        planner.plan.add(id, Action::RemoveOption(LegacyOption::Ctype), "`string_type` replaces it");
    }
    finish(planner, codegen)
}

/// What is wrong with a change that validating the result would not show.
fn objection(model: &Model, id: ElementId, feature: FeatureId, value: Value) -> Option<Diagnostic> {
    let (element, field) = (&model.outline[id], model.outline[id].field()?);
    let (problem, remedy) =
        if (feature, value) == (cpp_string_type::ID, cpp_string_type::CORD) && field.extend.is_some() {
            ("protoc's C++ generator rejects `CORD` on an extension", "leave it out with `--match`")
        } else if model.field_type(id) == FieldType::Unknown && !model.can_hold(id, feature, value) {
            (
                "its type is unknown, so the result may not compile",
                "pass its import root with `-I`, or leave it out with `--match`",
            )
        } else {
            return None;
        };
    let message = format!("{}: {problem}", model.outline.describe(id));
    Some(Diagnostic::error(Code::WouldBreak, message, remedy).at(element.name_span))
}
