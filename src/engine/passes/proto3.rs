//! Moves a proto2 file to proto3, losslessly or not at all.

use super::imports::finish;
use super::planner::Planner;
use super::{Codegen, Migration, Planned, legacy};
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::{field_presence, java_utf8_validation};
use crate::engine::features::{Column, Language, Model, strictness};
use crate::engine::syntax::{Edition, ElementId};

/// Plans the move of a proto2 file to proto3, losslessly or not at all.
pub fn to_proto3(mut model: Model, migration: &Migration, codegen: &Codegen) -> Planned {
    let accepted = migration.accepted(model.catalog);
    for (feature, definition) in model.catalog.iter() {
        // proto3 turns the JSON name check on. A message that would fail it gets the option that lifts it.
        if !strictness(feature).is_empty() || !definition.matters_to(&codegen.languages) {
            model.assume(feature, Column::Uniform(definition.default(Edition::Proto3)));
        } else if accepted.contains(&feature) {
            model.assume(feature, legacy::nearest(&model, feature, Edition::Proto3));
        }
    }

    let mut planner = Planner::new(&model, Edition::Proto3, migration.plan(codegen.languages.clone(), codegen));
    planner.plan.add(ElementId::FILE, Action::SetEdition(Edition::Proto3), "as requested");
    // `java_string_check_utf8` stays as it is, since proto3 checks UTF-8 anyway.
    for feature in model.catalog.ids().filter(|&feature| feature != java_utf8_validation::ID) {
        legacy::spell(&mut planner, feature);
    }
    legacy::respell(&mut planner);
    legacy::refuse_enum_value_clashes(&mut planner);
    note_go_json(&mut planner, codegen);
    finish(planner, codegen)
}

/// Adds a note if a Go project's fields become proto3 `optional`. Each then joins a synthetic oneof, and Go's JSON
/// encoder leaves out unset members of any oneof.
fn note_go_json(planner: &mut Planner, codegen: &Codegen) {
    let (model, languages) = (planner.model, &codegen.languages);
    let is_for_go = languages.names(Language::Go)
        || (languages.may_use(Language::Go) && model.outline.file().option("go_package").is_some());
    let gains_oneof = |id: ElementId| {
        model.outline[id].is_own_field() && !model.keeps(id, field_presence::ID).contains(field_presence::IMPLICIT)
    };
    if is_for_go && model.outline.ids().any(gains_oneof) {
        let note =
            "with `EmitUnpopulated`, Go's JSON leaves out an unset `optional` field in proto3, where it wrote `null`";
        planner.plan.remarks.push(Diagnostic::note(Code::Generator, note));
    }
}
