//! Moves a file to an older edition or syntax, losslessly or not at all. For an export, also chooses between proto2 and
//! proto3.

use std::collections::BTreeSet;

use super::imports::finish;
use super::java_files::wants_multiple_files;
use super::package::Package;
use super::pins::{keep_outer_class, keep_visibility, settle_open_values, settled};
use super::planner::Planner;
use super::{Codegen, Migration, Planned, copy, legacy};
use crate::engine::change::{Action, Plan};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{
    Column, FeatureId, Language, LegacyOption, Model, Setting, Value, java, java_class, strictness,
};
use crate::engine::syntax::{Edition, ElementId, ImportKind};

/// Plans the move of a file down to the edition or syntax `migration.to`.
pub fn downgrade(mut model: Model, migration: &Migration, codegen: &Codegen, package: &Package) -> Planned {
    let to = migration.to;
    let refusal = |message: String, remedy: &str| {
        Err(Diagnostic::error(Code::NoEquivalent, message, remedy).at(model.outline.header_span()).into())
    };
    match model.edition() {
        Edition::Unstable => {
            return refusal("edition UNSTABLE has no fixed meaning".to_owned(), "leave the file out with `--exclude`");
        }
        from if from == to || (from < to && !to.is_legacy()) => return Ok(Plan::default()),
        from if from.is_legacy() && migration.chooses_syntax() => return Ok(Plan::default()),
        from if from.is_legacy() => return Ok(super::skipped("a proto2 or proto3 file needs no downgrade")),
        _ => {}
    }

    model.assume_managed_java(codegen.managed_java);
    let accepted = migration.accepted(model.catalog);
    let is_unused = |feature: FeatureId| !model.catalog[feature].matters_to(&codegen.languages);
    let released: Vec<FeatureId> = model.catalog.ids().filter(|it| accepted.contains(it) || is_unused(*it)).collect();
    let crosses_2024 = model.edition() >= Edition::E2024 && to < Edition::E2024;
    if to < Edition::E2024 {
        settle_open_values(&mut model, codegen);
        model.go_api = codegen.go_api.level();
    }
    if crosses_2024 && codegen.managed_java.multiple_files.is_none() {
        model.java_nesting = java::nesting(wants_multiple_files(&model, package));
    }
    let mut dropped: Vec<FeatureId> = Vec::new();
    for (feature, definition) in model.catalog.iter() {
        let is_check = !strictness(feature).is_empty() || feature == default_symbol_visibility::ID;
        let default = Column::Uniform(definition.default(to));
        if is_check && !definition.exists_in(to) {
            dropped.push(feature);
        } else if released.contains(&feature) && !accepted.contains(&feature) && to < Edition::E2024 {
            let stays = |value: Value| definition.value_matters_to(value, &codegen.languages);
            model.assume(feature, model.column(feature).map(|it| if stays(it) { it } else { definition.default(to) }));
        } else if released.contains(&feature) && to.is_legacy() {
            model.assume(feature, legacy::nearest(&model, feature, to));
        } else if released.contains(&feature) || !strictness(feature).is_empty() {
            model.assume(feature, if definition.exists_in(to) { model.column_under(feature, to) } else { default });
        }
    }

    let forgone = copy::forgo(&mut model, migration, codegen, &released);

    let mut planner = Planner::new(&model, to, migration.plan(codegen.languages.clone(), codegen)).placing_for(codegen);
    planner.is_copy = migration.is_copy();
    copy::declare(&mut planner, &forgone);
    if migration.is_copy() || codegen.has_legacy_copy {
        planner.keep_optional_messages();
    }
    planner.plan.add(ElementId::FILE, Action::SetEdition(to), "as requested");
    if !to.is_legacy() {
        let wasteful: BTreeSet<FeatureId> = model.catalog.ids().filter(|&it| wastes_import(&model, it, to)).collect();
        planner.keep_in_place(|it| !wasteful.contains(&it.feature) && !is_pin(&model, it, to, codegen));
    }
    if crosses_2024 && codegen.languages.may_use(Language::Java) {
        restore_java_options(&mut planner, &released);
    }
    for feature in model.catalog.ids() {
        match feature {
            _ if dropped.contains(&feature) => drop_check(&mut planner, feature),
            _ if to.is_legacy() => legacy::spell(&mut planner, feature),
            default_symbol_visibility::ID if !released.contains(&feature) => keep_visibility(&mut planner),
            _ => planner.preserve(feature),
        }
    }
    if to.is_legacy() {
        legacy::respell(&mut planner);
    }
    finish(planner, codegen)
}

/// Whether the setting is only a pin: it restores the default of the older edition `to`, which the file's edition
/// changed.
fn is_pin(model: &Model, setting: &Setting, to: Edition, codegen: &Codegen) -> bool {
    let (feature, definition) = (setting.feature, &model.catalog[setting.feature]);
    let restored = settled(model, codegen, feature, definition.default(to));
    let mut own_and_outer = model.outline.ancestry(setting.element).filter_map(|id| model.setting(id, feature));
    definition.default(to) != definition.default(model.edition()) && own_and_outer.all(|it| it.value == restored)
}

/// Whether keeping the settings of `feature` would turn an `import option` into a run-time import, although the default
/// of `to` suits every element.
fn wastes_import(model: &Model, feature: FeatureId, to: Edition) -> bool {
    let definition = &model.catalog[feature];
    let Some(extension) = &definition.extension else { return false };
    let is_option = model.outline.imports.iter().any(|it| it.path == extension.file && it.kind == ImportKind::Option);
    let default_suits = |id: ElementId| model.keeps(id, feature).contains(definition.default(to));
    to < Edition::E2024 && is_option && model.outline.ids().all(default_suits)
}

/// Sets or removes `java_multiple_files` and `java_outer_classname`, so that the generated Java stays the same below
/// edition 2024.
fn restore_java_options(planner: &mut Planner, released: &[FeatureId]) {
    let model = planner.model;
    if model.java_nesting == java_nest_in_file_class::NO && model.managed_java.multiple_files.is_none() {
        let action = Action::SetOption(LegacyOption::JavaMultipleFiles, "true".to_owned());
        planner.plan.add(ElementId::FILE, action, "keeps each Java class in a file of its own");
    }
    let is_written = LegacyOption::JavaOuterClassname.on(model.outline.file()).is_some();
    if is_written && java_class::outer_class(model) == java_class::default_outer_class(model, planner.edition) {
        planner.plan.add(
            ElementId::FILE,
            Action::RemoveOption(LegacyOption::JavaOuterClassname),
            "it is the default before 2024",
        );
    } else if !released.contains(&java_use_old_outer_classname_default::ID) {
        keep_outer_class(planner);
    }
}

/// Removes the settings of a compiler check, such as the naming style, that the target edition lacks. Adds a note if
/// the check was in force.
fn drop_check(planner: &mut Planner, feature: FeatureId) {
    let (model, target) = (planner.model, planner.edition.title());
    let definition = &model.catalog[feature];
    planner.write(feature, &[]);
    if feature == default_symbol_visibility::ID {
        for (id, _) in model.outline.types().filter(|(_, element)| element.visibility().is_some()) {
            planner.plan.add(id, Action::SetVisibility(None), "`export` and `local` need edition 2024");
        }
    }
    let lost = if planner.is_copy {
        // An export loses nothing, since its source file is still checked.
        None
    } else if feature == default_symbol_visibility::ID {
        let hides = model.outline.types().any(|(id, _)| !model.is_exported(id));
        hides.then(|| format!("local types become importable, as {target} has no visibility"))
    } else {
        let levels = strictness(feature);
        let stricter = levels.iter().skip_while(|&&value| value != definition.default(planner.edition)).skip(1);
        let was_on = stricter
            .into_iter()
            .any(|&value| model.outline.ids().any(|id| model.behaviour(id, feature) == Some(value)));
        was_on.then(|| format!("the check `{}` is dropped, as {target} does not have it", definition.name))
    };
    planner.plan.remarks.extend(lost.map(|message| Diagnostic::note(Code::Dropped, message)));
}
