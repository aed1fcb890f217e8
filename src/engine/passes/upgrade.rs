//! Moves a file to a newer edition: drops the old spellings, then pins what the new defaults would change. Also moves
//! proto2 to proto3.

use std::collections::BTreeSet;

use super::checks::{drops_json_option, raise_check};
use super::imports::finish;
use super::new_defaults::DefaultTaker;
use super::pins::{keep_outer_class, keep_visibility, settle_open_values};
use super::planner::Planner;
use super::{Codegen, Migration, PlanResult, legacy};
use crate::engine::change::{Action, Plan, Respelling};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{
    FeatureColumn, FeatureId, FeatureSetting, FieldType, GoApi, Hazard, Language, Languages, LegacyOption, Model,
    Spelling, java, strictness,
};
use crate::engine::schema::TypeRole;
use crate::engine::syntax::{Edition, ElementId, Field, Kind, Label, OptionNode};
use crate::engine::validate::reads_as_keyword;

/// Plans the move of a file up to the edition or syntax `migration.to`.
/// `allowed` are the formats that may change, which decides what `--accept all` includes.
pub fn upgrade(mut model: Model, migration: &Migration, allowed: &BTreeSet<Hazard>, codegen: &Codegen) -> PlanResult {
    if model.edition() >= migration.to {
        return Ok(Plan::default());
    }
    model.assume_managed_java(codegen.managed_java);
    let accepted = migration.accepted(model.catalog);
    let mut taker = migration.all.as_ref().map(|all| DefaultTaker::new(all, allowed, codegen, migration.to));
    let is_taken_by_all = |&feature: &FeatureId| {
        let definition = &model.catalog[feature];
        definition.default(model.edition()) != definition.default(migration.to)
            && strictness(feature).is_empty()
            && !accepted.contains(&feature)
            && taker.as_ref().is_some_and(|taker| taker.takes(&model, feature))
    };
    let mut taken: Vec<FeatureId> = model.catalog.ids().filter(is_taken_by_all).collect();
    if accepted.contains(&enum_type::ID) || taken.contains(&enum_type::ID) {
        open_uses_with_their_enums(&mut model);
    }
    if migration.to == Edition::Proto3 {
        // proto2's labels say that its fields have presence, and proto3 can say so too.
        taken.retain(|&feature| feature != field_presence::ID);
        let migration = migration.also_accepting(&taken, model.catalog);
        return to_proto3(model, &migration, codegen);
    }
    // In 2023 Go's feature file would become a run-time dependency of every language.
    let without_go = || BTreeSet::from([Language::Cpp, Language::Java, Language::Csharp]);
    let languages =
        Languages(codegen.languages.0.clone().or_else(|| (migration.to == Edition::E2023).then(without_go)))
            .without(&codegen.without_feature_file);
    let mut released = accepted.clone();
    for (feature, definition) in model.catalog.iter() {
        if accepted.contains(&feature) {
            model.assume(feature, model.column_under(feature, migration.to));
        } else if !definition.matters_to(&languages) {
            let stays = |it: &&FeatureSetting| {
                it.spelling == Spelling::Feature || definition.value_matters_to(it.value, &languages)
            };
            let settings = model.settings_of(feature).iter().filter(stays).map(|it| (it.element, it.value));
            model.assume(feature, model.column_from(feature, migration.to, settings));
            released.push(feature);
        }
    }
    taken.retain(|feature| !released.contains(feature));
    if let Some(taker) = &mut taker {
        taken.retain(|&it| it != java_use_old_outer_classname_default::ID || taker.can_rename_outer_class(&model));
        // The author's own default visibility stays. Otherwise visibility is planned below, type by type.
        taken.retain(|&it| it != default_symbol_visibility::ID || model.settings_of(it).is_empty());
        for &feature in taken.iter().filter(|&&it| it != default_symbol_visibility::ID) {
            let wanted = model.column_under(feature, migration.to);
            taker.assume(&mut model, feature, wanted);
            released.push(feature);
        }
    }
    if model.edition() < Edition::E2024 && migration.to >= Edition::E2024 {
        settle_open_values(&mut model, codegen);
    }

    let plan = migration.also_accepting(&taken, model.catalog).plan(languages, codegen);
    let mut planner = Planner::new(&model, migration.to, plan).placing_for(codegen);
    planner.plan.add(ElementId::FILE, Action::SetEdition(migration.to), "as requested");
    planner.keep_in_place(|_| true);
    if codegen.has_legacy_copy {
        planner.keep_optional_messages();
    }
    respell(&mut planner);
    // The outer class may take its new default name only if no type has that name, which Java would not allow.
    let is_taken = || java::is_type_name(&model, &java::default_outer_class(&model, migration.to));
    if !released.contains(&java_use_old_outer_classname_default::ID)
        || (planner.plan.promise.languages.may_use(Language::Java) && is_taken())
    {
        keep_outer_class(&mut planner);
    }
    for feature in model.catalog.ids() {
        match feature {
            _ if released.contains(&feature) || !model.catalog[feature].exists_in(migration.to) => {
                planner.preserve(feature)
            }
            default_symbol_visibility::ID => match &mut taker {
                Some(taker) if taken.contains(&feature) => taker.take_visibility(&mut planner, |_| true),
                _ => keep_visibility(&mut planner),
            },
            _ if strictness(feature).is_empty() => planner.preserve(feature),
            _ => raise_check(&mut planner, feature, |_| true),
        }
    }
    if let Some(taker) = &taker {
        taker.explain_pins(&mut planner);
    }
    add_remarks(&mut planner, codegen);
    finish(planner, codegen)
}

/// Turns off the implied `legacy_closed_enum` on fields whose enum is being opened. proto2 implies that feature, which
/// would keep the enum closed in C++ and Java.
fn open_uses_with_their_enums(model: &mut Model) {
    for feature in [cpp_legacy_closed_enum::ID, java_legacy_closed_enum::ID] {
        let is_implied =
            |id: ElementId| model.field_type(id) == FieldType::ClosedEnum && model.origin(id, feature).is_none();
        let value =
            |id: ElementId| if is_implied(id) { cpp_legacy_closed_enum::FALSE } else { model.resolved(id, feature) };
        model.assume(feature, FeatureColumn::Varied(model.outline.ids().map(value).collect()));
    }
}

/// Plans the removal of what the target edition spells differently: labels, groups, quoted reserved names and old
/// options.
fn respell(planner: &mut Planner) {
    let model = planner.model;
    for (id, element) in model.outline.iter() {
        if let Some(field) = element.field() {
            respell_field(planner, id, field);
        }
        if element.reserved().iter().flat_map(|reserved| &reserved.names).any(|name| name.quoted) {
            planner.plan.add(
                id,
                Action::Respell(Respelling::ReservedIdentifiers),
                "reserved names are identifiers in editions",
            );
        }
        for option in &element.options {
            drop_option(planner, id, option);
        }
    }
    legacy::refuse_enum_value_clashes(planner);
}

fn respell_field(planner: &mut Planner, id: ElementId, field: &Field) {
    if matches!(field.label(), Some(Label::Optional | Label::Required)) {
        planner.plan.add(id, Action::SetLabel(None), "presence is a feature in editions");
    }
    if field.group.is_some() {
        planner.plan.add(id, Action::Respell(Respelling::MessageAndField), "editions have no groups");
    }
    if !field.is_repeated() && reads_as_keyword(planner.model.outline, id, field, planner.edition) {
        if planner.model.links.target(id, TypeRole::Type).is_some() {
            planner.plan.add(id, Action::Respell(Respelling::QualifiedType), "the type would read as a keyword");
        } else {
            let message = format!(
                "the type `{}` would read as a keyword, and its full name is unknown",
                field.type_ref.written()
            );
            let remedy = "pass its import root with `-I`, or write its full name with a leading dot";
            planner.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(field.type_ref.span));
        }
    }
}

/// Plans the removal of `option` if the target edition replaces or lacks it, with a note if its effect is lost.
fn drop_option(planner: &mut Planner, id: ElementId, option: &OptionNode) {
    let Some(name) = LegacyOption::of(option) else { return };
    let reason = match name {
        LegacyOption::Packed => "`repeated_field_encoding` replaces it",
        LegacyOption::JavaStringCheckUtf8 => "`utf8_validation` replaces it",
        LegacyOption::JsonConflicts if drops_json_option(planner.model, id) => "`json_format` replaces it",
        LegacyOption::Ctype if planner.drops_ctype(id) => "`string_type` replaces it",
        LegacyOption::JavaMultipleFiles if planner.edition >= Edition::E2024 => "`nest_in_file_class` replaces it",
        LegacyOption::CcEnableArenas if planner.edition >= Edition::E2026 => {
            "it has no effect, and edition 2026 removes it"
        }
        _ => return,
    };
    planner.plan.add(id, Action::RemoveOption(name), reason);
    let may_use = |language: Language| planner.plan.promise.languages.may_use(language);
    let note = match (name, option.value.word()) {
        (LegacyOption::Ctype, Some("STRING_PIECE")) => {
            "`ctype = STRING_PIECE` has no feature, so the field becomes an ordinary `STRING`"
        }
        (LegacyOption::Ctype, Some("CORD")) if !may_use(Language::Cpp) && !may_use(Language::Rust) => {
            "`ctype` is dropped, as neither C++ nor Rust is among the languages"
        }
        (LegacyOption::JavaStringCheckUtf8, Some("true")) if !may_use(Language::Java) => {
            "`java_string_check_utf8` is dropped, as Java is not among the languages"
        }
        _ => return,
    };
    planner.plan.remarks.push(Diagnostic::note(Code::Dropped, note).at(option.item.span));
}

/// Adds notes and warnings about what the upgrade cannot preserve.
fn add_remarks(planner: &mut Planner, codegen: &Codegen) {
    let (model, file) = (planner.model, planner.model.outline.file());
    let has_go_enums =
        file.option("go_package").is_some() && model.outline.elements.iter().any(|it| it.kind() == Kind::Enum);
    if model.edition() == Edition::Proto2
        && planner.edition == Edition::E2023
        && codegen.languages.0.is_none()
        && codegen.go_api == GoApi::Open
        && has_go_enums
    {
        let note = "Go enums lose their deprecated `UnmarshalJSON` method; edition 2024 keeps it, as does a `--lang` that has go among the languages";
        planner.plan.remarks.push(Diagnostic::note(Code::Dropped, note));
    }
    for (extension, name) in &model.catalog.unreadable {
        let message = format!("`({extension}).{name}` is not a usable feature, so it is not pinned");
        let remedy = "a feature is a singular bool or enum of at most 64 values, with `targets` and `edition_defaults`";
        planner.plan.remarks.push(Diagnostic::warning(Code::Dropped, message, remedy));
    }
    if let Some(&(_, span)) = model.foreign_settings().first() {
        let message =
            "a feature whose definition cannot be read is left as it is, and its default may differ in the new edition";
        planner
            .plan
            .remarks
            .push(Diagnostic::warning(Code::MissingImport, message, "pass its import root with `-I`").at(span));
    }
}

/// Plans the move of a proto2 file to proto3, losslessly or not at all.
fn to_proto3(mut model: Model, migration: &Migration, codegen: &Codegen) -> PlanResult {
    let accepted = migration.accepted(model.catalog);
    for (feature, definition) in model.catalog.iter() {
        // proto3 turns the JSON name check on. A message that would fail it gets the option that lifts it.
        if !strictness(feature).is_empty() || !definition.matters_to(&codegen.languages) {
            model.assume(feature, FeatureColumn::Uniform(definition.default(Edition::Proto3)));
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
