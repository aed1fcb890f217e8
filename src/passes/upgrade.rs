//! Moves a file to a newer edition: drop the old spellings, then pin what the new defaults would change.

use std::collections::BTreeSet;

use super::tidy::{Need, Tidy};
use super::{Migration, Planned, Project};
use crate::change::{Action, Plan, Respelling};
use crate::diagnostic::{Code, Diagnostic};
use crate::features::table::*;
use crate::features::{
    Column, FeatureId, FieldType, JsonClash, Language, Languages, LegacyOption, Model, Value, ValueSet,
    enum_value_clashes, java, strictness,
};
use crate::schema::{Interface, Role};
use crate::syntax::{Edition, ElementId, Field, Kind, Label, OptionNode};
use crate::validate::reads_as_keyword;

pub fn upgrade(mut model: Model, migration: &Migration, project: &Project) -> Planned {
    if model.edition() >= migration.to {
        return Ok(Plan::default());
    }
    // In 2023 Go's feature file would become a run-time dependency of every language.
    let without_go = || BTreeSet::from([Language::Cpp, Language::Java, Language::Csharp]);
    let languages =
        Languages(project.languages.0.clone().or_else(|| (migration.to == Edition::E2023).then(without_go)));
    let accepted = migration.accepted(model.catalog);
    if accepted.contains(&enum_type::ID) {
        open_uses_with_their_enums(&mut model);
    }
    let mut released = accepted.clone();
    for (feature, definition) in model.catalog.iter() {
        if accepted.contains(&feature) {
            model.assume(feature, model.column_under(feature, migration.to));
        } else if !definition.matters_to(&languages) {
            let settings = model.written_values(feature);
            model.assume(feature, Column::inherit(model.outline, definition.default(migration.to), settings));
            released.push(feature);
        }
    }
    if model.edition() < Edition::E2024 && migration.to >= Edition::E2024 {
        settle_open_values(&mut model, project);
    }

    let mut tidy = Tidy::new(&model, migration.to, migration.plan(languages, project));
    tidy.plan.add(ElementId::FILE, Action::SetEdition(migration.to), "as requested");
    respell(&mut tidy);
    // The new name is accepted only if no type has it, which Java would not allow.
    let is_taken = || java::is_type_name(&model, &java::default_outer_class(&model, migration.to));
    if !released.contains(&java_use_old_outer_classname_default::ID)
        || (tidy.plan.promise.languages.may_use(Language::Java) && is_taken())
    {
        keep_outer_class(&mut tidy);
    }
    for feature in model.catalog.ids() {
        match feature {
            _ if released.contains(&feature) || !model.catalog[feature].exists_in(migration.to) => {
                tidy.preserve(feature)
            }
            default_symbol_visibility::ID => keep_visibility(&mut tidy),
            _ if strictness(feature).is_empty() => tidy.preserve(feature),
            _ => tidy.place(feature, &[], |id| check_need(&model, id, feature, migration.to)),
        }
    }
    remark(&mut tidy, project);
    tidy.finish(project)
}

/// proto2 implies `legacy_closed_enum`, which would keep an enum closed in C++ and Java after it is opened.
fn open_uses_with_their_enums(model: &mut Model) {
    for feature in [cpp_legacy_closed_enum::ID, java_legacy_closed_enum::ID] {
        let is_implied =
            |id: ElementId| model.field_type(id) == FieldType::ClosedEnum && model.origin(id, feature).is_none();
        let value =
            |id: ElementId| if is_implied(id) { cpp_legacy_closed_enum::FALSE } else { model.resolved(id, feature) };
        model.assume(feature, Column::Varied(model.outline.ids().map(value).collect()));
    }
}

/// Replaces the two values that defer to an option or a flag with what they stand for.
pub(super) fn settle_open_values(model: &mut Model, project: &Project) {
    let settled = [
        (java_nest_in_file_class::ID, java_nest_in_file_class::LEGACY, model.java_nesting),
        (go_api_level::ID, go_api_level::API_LEVEL_UNSPECIFIED, project.go_api.level()),
    ];
    for (feature, open, meant) in settled {
        model.assume(feature, model.column(feature).map(|value| if value == open { meant } else { value }));
    }
}

/// Pins `default_symbol_visibility` if the target's default would show or hide a type.
pub(super) fn keep_visibility(tidy: &mut Tidy) {
    let (model, feature) = (tidy.model, default_symbol_visibility::ID);
    let current = model.default_visibility();
    // `STRICT` is also a check, which stays on if the author turned it on.
    let is_chosen = current == default_symbol_visibility::STRICT && model.setting(ElementId::FILE, feature).is_some();
    let accepts = if is_chosen { ValueSet::only(current) } else { model.keeps_visibility() };
    tidy.place(feature, &[], |id| if id == ElementId::FILE { (accepts, Some(current)) } else { (ValueSet::ANY, None) });
}

/// A check moves to the target's default where the element passes it, and never loosens.
fn check_need(model: &Model, id: ElementId, feature: FeatureId, edition: Edition) -> Need {
    let Some(current) = model.behaviour(id, feature) else { return (ValueSet::ANY, None) };
    if feature == json_format::ID
        && model.outline[id].kind() == Kind::Message
        && LegacyOption::JsonConflicts.is_true_on(&model.outline[id])
    {
        return (if drops_json_option(model, id) { ValueSet::only(current) } else { ValueSet::ANY }, None);
    }
    let levels = strictness(feature);
    let level = |wanted: Value| levels.iter().position(|&value| value == wanted).unwrap_or_default();
    let reachable = &levels[level(current)..=level(current).max(level(model.catalog[feature].default(edition)))];
    let passed =
        reachable.iter().copied().filter(|&value| value == current || model.rejection(id, feature, value).is_none());
    let best = passed.clone().next_back();
    // Exempting names one by one would bury a camelCase file in options, so there one exemption
    // may cover names that pass.
    if feature == enforce_naming_style::ID { (passed.collect(), best) } else { (best.into_iter().collect(), None) }
}

fn drops_json_option(model: &Model, id: ElementId) -> bool {
    model.edition().is_legacy() && model.json_clash(id) != JsonClash::OfCustomNames
}

fn respell(tidy: &mut Tidy) {
    let model = tidy.model;
    for (id, element) in model.outline.iter() {
        if let Some(field) = element.field() {
            respell_field(tidy, id, field);
        }
        if element.reserved().iter().flat_map(|reserved| &reserved.names).any(|name| name.quoted) {
            tidy.plan.add(
                id,
                Action::Respell(Respelling::ReservedIdentifiers),
                "reserved names are identifiers in editions",
            );
        }
        for option in &element.options {
            drop_option(tidy, id, option);
        }
    }
    if model.edition() == Edition::Proto2 {
        for (first, second) in enum_value_clashes(model.outline) {
            let (first, second) = (&model.outline[first], &model.outline[second]);
            let message = format!(
                "the enum values `{}` and `{}` clash once case and the enum's prefix are ignored; only proto2 with `{}` allows that",
                first.name,
                second.name,
                LegacyOption::JsonConflicts
            );
            let remedy = "rename one of them first, which changes its text and JSON form, or leave the file in proto2 with `--exclude`";
            tidy.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(second.name_span));
        }
    }
}

fn respell_field(tidy: &mut Tidy, id: ElementId, field: &Field) {
    if matches!(field.label(), Some(Label::Optional | Label::Required)) {
        tidy.plan.add(id, Action::SetLabel(None), "presence is a feature in editions");
    }
    if field.group.is_some() {
        tidy.plan.add(id, Action::Respell(Respelling::MessageAndField), "editions have no groups");
    }
    if !field.is_repeated() && reads_as_keyword(tidy.model.outline, id, field, tidy.edition) {
        if tidy.model.links.target(id, Role::Type).is_some() {
            tidy.plan.add(id, Action::Respell(Respelling::QualifiedType), "the type would read as a keyword");
        } else {
            let message = format!(
                "the type `{}` would read as a keyword, and its full name is unknown",
                field.type_ref.written()
            );
            let remedy = "pass its import root with `-I`, or qualify it with a leading dot";
            tidy.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(field.type_ref.span));
        }
    }
}

fn drop_option(tidy: &mut Tidy, id: ElementId, option: &OptionNode) {
    let Some(name) = LegacyOption::of(option) else { return };
    let reason = match name {
        LegacyOption::Packed => "`repeated_field_encoding` replaces it",
        LegacyOption::JavaStringCheckUtf8 => "`utf8_validation` replaces it",
        LegacyOption::JsonConflicts if drops_json_option(tidy.model, id) => "`json_format` replaces it",
        LegacyOption::Ctype if tidy.drops_ctype(id) => "`string_type` replaces it",
        LegacyOption::JavaMultipleFiles if tidy.edition >= Edition::E2024 => "`nest_in_file_class` replaces it",
        LegacyOption::CcEnableArenas if tidy.edition >= Edition::E2026 => {
            "it has no effect, and edition 2026 removes it"
        }
        _ => return,
    };
    tidy.plan.add(id, Action::RemoveOption(name), reason);
    let may_use = |language: Language| tidy.plan.promise.languages.may_use(language);
    let note = match (name, option.value.word()) {
        (LegacyOption::Ctype, Some("STRING_PIECE")) => {
            "`ctype = STRING_PIECE` has no feature, so the field becomes an ordinary `STRING`"
        }
        (LegacyOption::Ctype, Some("CORD")) if !may_use(Language::Cpp) => {
            "`ctype` is dropped, as C++ is not among the languages"
        }
        (LegacyOption::JavaStringCheckUtf8, Some("true")) if !may_use(Language::Java) => {
            "`java_string_check_utf8` is dropped, as Java is not among the languages"
        }
        _ => return,
    };
    tidy.plan.remarks.push(Diagnostic::note(Code::Dropped, note).at(option.item.span));
}

/// Spells out the Java outer class where the target would name it differently.
pub(super) fn keep_outer_class(tidy: &mut Tidy) {
    let name = java::outer_class(tidy.model);
    if LegacyOption::JavaOuterClassname.on(tidy.model.outline.file()).is_some()
        || name == java::default_outer_class(tidy.model, tidy.edition)
    {
        return;
    }
    if tidy.model.links.scope.own().name == Interface::UNNAMED {
        let message = "the Java outer class is named after the file, whose name is not known";
        tidy.errors.push(Diagnostic::error(
            Code::Usage,
            message,
            "pass `--stdin-filename`, or leave java out of `--lang`",
        ));
    }
    let action = Action::SetOption(LegacyOption::JavaOuterClassname, name);
    tidy.plan.add(ElementId::FILE, action, "keeps the name of the Java outer class, whose default changes in 2024");
}

fn remark(tidy: &mut Tidy, project: &Project) {
    let (model, file) = (tidy.model, tidy.model.outline.file());
    let has_go_enums =
        file.option("go_package").is_some() && model.outline.elements.iter().any(|it| it.kind() == Kind::Enum);
    if model.edition() == Edition::Proto2
        && tidy.edition == Edition::E2023
        && project.languages.0.is_none()
        && has_go_enums
    {
        let note =
            "Go enums lose their deprecated `UnmarshalJSON` method; `--to 2024`, or naming go in `--lang`, keeps it";
        tidy.plan.remarks.push(Diagnostic::note(Code::Dropped, note));
    }
    for (extension, name) in &model.catalog.unreadable {
        let message = format!("`({extension}).{name}` is not a usable feature, so it is not pinned");
        let remedy = "a feature is a singular bool or enum of at most 64 values, with `targets` and `edition_defaults`";
        tidy.plan.remarks.push(Diagnostic::warning(Code::Dropped, message, remedy));
    }
    if let Some(&(_, span)) = model.foreign_settings().first() {
        let message =
            "a feature whose definition cannot be read is left as it is, and its default may differ in the new edition";
        tidy.plan
            .remarks
            .push(Diagnostic::warning(Code::MissingImport, message, "pass its import root with `-I`").at(span));
    }
}
