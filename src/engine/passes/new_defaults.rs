//! `--accept all` and `unset all`: take every default of an edition that the `--allow-unsafe-*` flags and `--except`
//! permit, and say why each remaining pin stays.
//!
//! A *pin* is a setting that keeps the default of an older edition or syntax. Unlike a feature that the user names,
//! `all` never refuses a file: an element that cannot have the new default keeps its pin.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::checks::raise_check;
use super::imports::finish;
use super::pins::{is_older_default, is_pin, keep_visibility, remove_outer_class_pin, settings_without_pins};
use super::planner::Planner;
use super::tighten::TypeUsage;
use super::{Codegen, Pattern, PlanResult, skipped};
use crate::engine::change::{Action, KeptPins, PinReason, Plan, Promise};
use crate::engine::features::table::*;
use crate::engine::features::{
    FeatureCatalog, FeatureColumn, FeatureId, FeatureQuery, Hazard, LegacyOption, Model, Spelling, Value, exported_by,
    hazards, java, strict_forbids_export, strictness,
};
use crate::engine::syntax::{Edition, ElementId, Visibility};

const OUTER_CLASS: FeatureId = java_use_old_outer_classname_default::ID;
const VISIBILITY: FeatureId = default_symbol_visibility::ID;

/// The request `all` in `--accept all` and `unset all`: take the edition's default of every built-in feature, unless
/// `--except` names it or its change needs an `--allow-unsafe-*` flag that was not passed.
#[derive(Clone, Debug, Default)]
pub struct AllDefaults {
    /// The features that `--except` names, which keep their old defaults.
    pub except: Vec<FeatureQuery>,
    /// Which types the project's schemas use from other files, and which Java class names would clash. A run over a
    /// project fills this in before planning. While it is `None`, any type may be imported, so none becomes local.
    pub usage: Option<Arc<TypeUsage>>,
}

impl AllDefaults {
    /// Returns why `--accept all` or `unset all` keeps the old default of `feature`, or `None` if it takes the new
    /// default. `allowed` are the data formats that the user allows to change.
    pub fn reason_to_keep(
        &self,
        feature: FeatureId,
        catalog: &FeatureCatalog,
        allowed: &BTreeSet<Hazard>,
    ) -> Option<PinReason> {
        let is_excepted = |id: FeatureId| self.except.iter().any(|query| catalog.matching(query).contains(&id));
        if !feature.is_built_in() {
            Some(PinReason::CustomFeature)
        } else if is_excepted(feature) {
            Some(PinReason::Excepted)
        } else if hazards(feature).iter().any(|format| !allowed.contains(format)) {
            Some(PinReason::ChangesData)
        } else if feature == enum_type::ID
            && (is_excepted(cpp_legacy_closed_enum::ID) || is_excepted(java_legacy_closed_enum::ID))
        {
            Some(PinReason::Obstacle("opening an enum would change `legacy_closed_enum`, which `--except` names"))
        } else if feature == VISIBILITY && self.usage.is_none() {
            Some(PinReason::Obstacle("the files that import this file are not known"))
        } else {
            None
        }
    }
}

/// Applies `--accept all` or `unset all` to one file: decides which features take the edition's default, and records
/// the elements that have to keep their old value all the same.
pub(super) struct DefaultTaker<'a> {
    request: &'a AllDefaults,
    allowed: &'a BTreeSet<Hazard>,
    codegen: &'a Codegen,
    /// The edition whose defaults are taken.
    edition: Edition,
    /// For each feature, the elements found so far that cannot have the feature's new default, each with the reason.
    obstacles: BTreeMap<FeatureId, Vec<(ElementId, &'static str)>>,
}

impl<'a> DefaultTaker<'a> {
    pub fn new(
        request: &'a AllDefaults,
        allowed: &'a BTreeSet<Hazard>,
        codegen: &'a Codegen,
        edition: Edition,
    ) -> Self {
        Self { request, allowed, codegen, edition, obstacles: BTreeMap::new() }
    }

    /// Whether `--accept all` or `unset all` takes the new default of `feature`, given `--except` and the safety flags.
    pub fn takes(&self, model: &Model, feature: FeatureId) -> bool {
        self.request.reason_to_keep(feature, model.catalog, self.allowed).is_none()
    }

    /// Overrides the resolved values of `feature` in `model` with `wanted`, so that the plan will write those values.
    /// An enum that cannot be open, or a Java class that cannot be un-nested, keeps its value and is recorded as an
    /// obstacle.
    pub fn assume(&mut self, model: &mut Model, feature: FeatureId, wanted: FeatureColumn) {
        let blocked = |id: ElementId| Some((id, self.obstacle(model, id, feature, wanted.get(id))?));
        let has_obstacles = matches!(feature, enum_type::ID | utf8_validation::ID | java_nest_in_file_class::ID);
        let obstacles: Vec<(ElementId, &str)> =
            if has_obstacles { model.outline.ids().filter_map(blocked).collect() } else { Vec::new() };
        if obstacles.is_empty() {
            return model.assume(feature, wanted);
        }
        let mut values: Vec<Value> = model.outline.ids().map(|id| wanted.get(id)).collect();
        obstacles.iter().for_each(|&(id, _)| values[id.index()] = model.resolved(id, feature));
        model.assume(feature, FeatureColumn::Varied(values));
        self.obstacles.insert(feature, obstacles);
    }

    /// Returns why the element `id` cannot have `feature = value`: protoc would reject it, or its Java class would
    /// clash with another file's. `None` if nothing prevents the value, or if the element already behaves that way.
    fn obstacle(&self, model: &Model, id: ElementId, feature: FeatureId, value: Value) -> Option<&'static str> {
        if model.effect(id, feature, value) == model.behaviour(id, feature) {
            return None;
        }
        if feature == java_nest_in_file_class::ID && self.clashes_in_java(model, id) {
            return Some("another file has a class of this name in the same Java package");
        }
        if feature == utf8_validation::ID && self.is_set_to_non_utf8(model, &model.outline[id].name) {
            return Some("a custom option sets a field of this name to a string that is not UTF-8");
        }
        model.rejection(id, feature, value)
    }

    fn is_set_to_non_utf8(&self, model: &Model, field_name: &str) -> bool {
        match &self.request.usage {
            Some(usage) => usage.non_utf8_option_fields.contains(field_name),
            None => model.outline.fields_with_non_utf8_options().any(|name| name == field_name),
        }
    }

    fn clashes_in_java(&self, model: &Model, id: ElementId) -> bool {
        let file = model.links.scope.own().id;
        self.request.usage.as_ref().is_some_and(|usage| usage.java_clashes.contains(&(file, id)))
    }

    /// Whether Java's outer class can take the edition's default name without clashing with a type of this file or a
    /// class of another file. If it cannot, records the reason for [`Self::explain_pins`].
    pub fn can_rename_outer_class(&mut self, model: &Model) -> bool {
        let reason = if java::is_type_name(model, &java::default_outer_class(model, self.edition)) {
            "a type has the new default name"
        } else if self.clashes_in_java(model, ElementId::FILE) {
            "another file has a class with the new default name in the same Java package"
        } else {
            return true;
        };
        self.obstacles.insert(OUTER_CLASS, vec![(ElementId::FILE, reason)]);
        false
    }

    /// Plans the move to the edition's `default_symbol_visibility`. A type that this would make local gets `export` if
    /// another file may use it, or if `may_hide` is false for it. If such a type is a group, the file keeps its old
    /// default instead.
    pub fn take_visibility(&mut self, planner: &mut Planner, may_hide: impl Fn(ElementId) -> bool) {
        let (model, outline) = (planner.model, planner.model.outline);
        let default = model.catalog[VISIBILITY].default(self.edition);
        let is_used = |id: ElementId| self.request.usage.as_ref().is_none_or(|usage| usage.may_be_used(model, id));
        let is_exported_by_default =
            |id: ElementId| exported_by(default, outline[id].visibility(), outline.is_top_level(id));
        let needs_keyword =
            |id: ElementId| model.is_exported(id) && !is_exported_by_default(id) && (is_used(id) || !may_hide(id));
        let exports: Vec<ElementId> = outline.types().map(|(id, _)| id).filter(|&id| needs_keyword(id)).collect();
        let reason = "another file may use the type";
        self.obstacles.insert(VISIBILITY, exports.iter().filter(|&&id| is_used(id)).map(|&id| (id, reason)).collect());
        // A group has no place for the keyword `export`.
        if outline.fields().any(|(_, field)| field.group.is_some_and(|message| exports.contains(&message))) {
            return keep_visibility(planner);
        }

        let stays_exported = |id: ElementId| is_exported_by_default(id) || needs_keyword(id);
        let fails_strict = |id: ElementId| {
            stays_exported(id) && strict_forbids_export(outline, id, stays_exported(outline[id].parent))
        };
        if default == default_symbol_visibility::STRICT && outline.types().any(|(id, _)| fails_strict(id)) {
            // `LOCAL_ALL` hides the same types as `STRICT`, and lets a nested type be exported.
            planner.write(VISIBILITY, &[(ElementId::FILE, default_symbol_visibility::LOCAL_ALL)]);
        } else {
            planner.write(VISIBILITY, &[]);
        }
        for id in exports {
            planner.plan.add(id, Action::SetVisibility(Some(Visibility::Export)), "it stays importable");
        }
    }

    /// Adds to the plan's `kept_pins` one entry for each feature that still has pins (settings that keep an older
    /// default) once the plan is carried out, with their number and one reason. An added `export` counts as a pin.
    pub fn explain_pins(&self, planner: &mut Planner) {
        let model = planner.model;
        let mut pins: BTreeSet<(FeatureId, ElementId)> = BTreeSet::new();
        let is_old = |feature, value| is_older_default(model, self.codegen, feature, value, self.edition);
        // For `unset all`, the file's existing pins count too. In an upgrade the existing settings are the author's,
        // and only the settings that the plan adds are pins.
        if model.edition() == self.edition {
            let written = model.settings().iter().filter(|it| is_pin(model, self.codegen, it));
            pins.extend(written.map(|it| (it.feature, it.element)));
            pins.extend(java::has_outer_class_pin(model).then_some((OUTER_CLASS, ElementId::FILE)));
        }
        for change in &planner.plan.changes {
            match change.action {
                Action::SetFeature(feature, value) if is_old(feature, value) => pins.insert((feature, change.element)),
                Action::SetOption(LegacyOption::JavaOuterClassname, _) => pins.insert((OUTER_CLASS, change.element)),
                Action::SetVisibility(_) => pins.insert((VISIBILITY, change.element)),
                Action::SetFeature(feature, _) | Action::RemoveFeature(feature) => {
                    pins.remove(&(feature, change.element))
                }
                Action::RemoveOption(LegacyOption::JavaOuterClassname) => pins.remove(&(OUTER_CLASS, change.element)),
                _ => continue,
            };
        }
        for of_feature in Vec::from_iter(pins).chunk_by(|a, b| a.0 == b.0) {
            let (feature, first) = of_feature[0];
            let (reason, example) = self.reason_for_pin(model, feature, first);
            let (feature, example) =
                (model.catalog.shortest_name(feature), example.map(|id| model.outline.full_name(id)));
            planner.plan.kept_pins.push(KeptPins { feature, reason, count: of_feature.len(), example });
        }
    }

    /// Returns why `feature` still keeps an older default in this file, and an element to name as an example, unless
    /// the reason concerns the whole file. `pinned` is an element with such a setting, and is the example of last
    /// resort.
    fn reason_for_pin(&self, model: &Model, feature: FeatureId, pinned: ElementId) -> (PinReason, Option<ElementId>) {
        if let Some(reason) = self.request.reason_to_keep(feature, model.catalog, self.allowed) {
            return (reason, None);
        }
        let default = model.catalog[feature].default(self.edition);
        let failed_check = || {
            let id = model.outline.ids().find(|&id| model.might_reject(id, feature, default))?;
            Some((id, "the new default is a stricter check, which some element fails"))
        };
        let obstacle = self.obstacles.get(&feature).and_then(|list| list.first().copied());
        let (id, reason) = match obstacle.or_else(failed_check) {
            Some(obstacle) => obstacle,
            None if model.edition() == self.edition => (pinned, "`--match` leaves the element out"),
            None => (pinned, "the author spelled this value out, with an option such as `packed`"),
        };
        (PinReason::Obstacle(reason), Some(id).filter(|&id| id != ElementId::FILE))
    }
}

/// The request `unset all`: on the elements that match `patterns`, remove the settings that keep an older edition's
/// default.
#[derive(Clone, Debug)]
pub struct PinRemoval {
    pub all: AllDefaults,
    pub patterns: Vec<Pattern>,
}

/// Plans `unset all`, which removes the settings that keep an older edition's default. A file in proto2, proto3 or
/// edition UNSTABLE is skipped with a note.
pub fn unset_all(mut model: Model, request: &PinRemoval, allowed: &BTreeSet<Hazard>, codegen: &Codegen) -> PlanResult {
    let edition = model.edition();
    let selected: Vec<ElementId> = Pattern::select(&request.patterns, model.outline, |_| true);
    match edition {
        Edition::Proto2 | Edition::Proto3 => return Ok(skipped("proto2 and proto3 have no pins to remove")),
        Edition::Unstable => return Ok(skipped("edition UNSTABLE is left alone")),
        _ if selected.is_empty() => return Ok(Plan::default()),
        _ => {}
    }
    let is_selected = |id: ElementId| selected.binary_search(&id).is_ok();
    let mut taker = DefaultTaker::new(&request.all, allowed, codegen, edition);
    let has_pins = |&feature: &FeatureId| model.settings_of(feature).iter().any(|it| is_pin(&model, codegen, it));
    let mut taken: Vec<FeatureId> =
        model.catalog.ids().filter(|&it| taker.takes(&model, it)).filter(has_pins).collect();
    // A setting stays where it is if it is no pin and its value was never an earlier default. Any other setting of a
    // feature that loses pins is placed afresh, such as `EXPLICIT` on a field of a file that pins `IMPLICIT`.
    let staying: BTreeSet<(FeatureId, ElementId)> = (model.settings().iter())
        .filter(|it| it.spelling == Spelling::Feature && !is_pin(&model, codegen, it))
        .filter(|it| !model.catalog[it.feature].was_default_before(it.value, edition))
        .map(|it| (it.feature, it.element))
        .collect();
    for &feature in taken.iter().filter(|&&it| it != VISIBILITY && strictness(it).is_empty()) {
        let is_removable =
            |id: ElementId| model.written_setting(id, feature).is_some_and(|it| is_pin(&model, codegen, it));
        let settings = settings_without_pins(&model, codegen, feature, &selected, is_removable);
        let wanted = model.column_from(feature, edition, settings);
        taker.assume(&mut model, feature, wanted);
    }
    let drops_outer_class = is_selected(ElementId::FILE)
        && java::has_outer_class_pin(&model)
        && taker.takes(&model, OUTER_CLASS)
        && taker.can_rename_outer_class(&model);
    taken.extend(drops_outer_class.then_some(OUTER_CLASS));

    let accepted = taken.iter().map(|&feature| FeatureQuery(model.catalog[feature].full_name())).collect();
    let promise = Promise { accepted, generation: codegen.generation(), ..Promise::default() };
    let mut planner = Planner::new(&model, edition, Plan { promise, ..Plan::default() }).placing_for(codegen);
    planner.keep_in_place(|it| staying.contains(&(it.feature, it.element)));
    if codegen.has_legacy_copy {
        planner.keep_optional_messages();
    }
    for &feature in &taken {
        match feature {
            OUTER_CLASS => remove_outer_class_pin(&mut planner),
            VISIBILITY if model.outline.types().all(|(id, _)| !is_selected(id)) && !is_selected(ElementId::FILE) => {}
            VISIBILITY => taker.take_visibility(&mut planner, is_selected),
            _ if strictness(feature).is_empty() => planner.preserve(feature),
            _ => raise_check(&mut planner, feature, is_selected),
        }
    }
    taker.explain_pins(&mut planner);
    if planner.plan.changes.is_empty() {
        return Ok(planner.plan);
    }
    finish(planner, codegen)
}
