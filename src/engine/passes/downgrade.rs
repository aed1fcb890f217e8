//! Moves a file to an older edition or syntax, losslessly or not at all. For an export, also chooses between proto2 and
//! proto3.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::imports::finish;
use super::pins::{keep_outer_class, keep_visibility, settle_open_values, settled};
use super::planner::Planner;
use super::{Codegen, Migration, PlanResult, copy, legacy};
use crate::engine::change::{Action, Plan};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{
    self, FeatureColumn, FeatureId, FeatureSetting, FieldType, Language, LegacyOption, Model, Value, java,
    java_nesting_for, strictness,
};
use crate::engine::schema::{ImportScope, Imports, Interface, is_shipped_copy};
use crate::engine::syntax::{Edition, ElementId, ImportKind};
use crate::engine::validate::proto3_lacks;

/// Plans the move of a file down to the edition or syntax `migration.to`.
pub fn downgrade(
    mut model: Model,
    migration: &Migration,
    codegen: &Codegen,
    neighbours: &NeighbourFiles,
) -> PlanResult {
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
        model.java_nesting = java_nesting_for(wants_multiple_files(&model, neighbours));
    }
    let mut dropped: Vec<FeatureId> = Vec::new();
    for (feature, definition) in model.catalog.iter() {
        let is_check = !strictness(feature).is_empty() || feature == default_symbol_visibility::ID;
        let default = FeatureColumn::Uniform(definition.default(to));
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
    copy::record_forgone(&mut planner, &forgone);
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
fn is_pin(model: &Model, setting: &FeatureSetting, to: Edition, codegen: &Codegen) -> bool {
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
    if is_written && java::outer_class(model) == java::default_outer_class(model, planner.edition) {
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

/// Whether a file has `java_multiple_files`, or from edition 2024 on would get it from its own types. The answer is
/// therefore the same before and after that file's downgrade.
fn has_multiple_files(model: &Model) -> Option<bool> {
    if model.edition() < Edition::E2024 {
        Some(LegacyOption::JavaMultipleFiles.is_true_on(model.outline.file()))
    } else {
        most_classes_are_apart(model)
    }
}

/// Whether a file that moves below edition 2024 should get `java_multiple_files`, because that suits most of its
/// top-level types.
///
/// In a file without types the option changes nothing. Such a file follows its package, since linters want one value
/// for a whole package. Failing that, it gets the option only if it has a `java_package`.
fn wants_multiple_files(model: &Model, neighbours: &NeighbourFiles) -> bool {
    most_classes_are_apart(model)
        .or_else(|| neighbours.in_package(model).find_map(|member| neighbours.ask(&member, model, has_multiple_files)))
        .unwrap_or_else(|| model.outline.file().option("java_package").is_some())
}

/// Whether most of the file's top-level Java classes are generated in files of their own. `None` if it has no such
/// class.
fn most_classes_are_apart(model: &Model) -> Option<bool> {
    let nestings = || model.outline.ids().filter_map(|id| model.behaviour(id, java_nest_in_file_class::ID));
    let (total, apart) = (nestings().count(), nestings().filter(|&it| it == java_nest_in_file_class::NO).count());
    if total == 0 { None } else { Some(2 * apart > total) }
}

/// The features that decide between proto2 and proto3: every generator sees them differ, and one syntax cannot change
/// its value.
const DECIDING_FEATURES: [FeatureId; 4] =
    [utf8_validation::ID, enum_type::ID, field_presence::ID, message_encoding::ID];

/// How many neighbouring files are consulted for a syntax in each search. Without a limit, a folder in which no file
/// has a preference would take quadratic time.
const MOST_ASKED: usize = 16;

/// Plans a downgrade to proto2 or proto3. Tries the syntax that the file or its neighbours suggest, and then the other.
pub fn to_fitting_syntax(
    model: Model,
    migration: &Migration,
    codegen: &Codegen,
    neighbours: &NeighbourFiles,
) -> PlanResult {
    let attempt =
        |model: Model, to: Edition| downgrade(model, &Migration { to, ..migration.clone() }, codegen, neighbours);
    if model.edition().is_legacy() || model.edition() == Edition::Unstable {
        return attempt(model, migration.to);
    }
    let (document, scope, catalog) = (model.document, model.links.scope, model.catalog);
    let first = own_syntax(&model)
        .or_else(|| syntax_for_generators(&model, codegen))
        .or_else(|| syntax_of_neighbours(&model, neighbours))
        .unwrap_or(Edition::Proto3);
    let second = if first == Edition::Proto3 { Edition::Proto2 } else { Edition::Proto3 };
    attempt(model, first).or_else(|errors| {
        attempt(Model::new(document, scope, catalog), second).map_err(|others| merge_refusals(errors, others))
    })
}

/// Returns proto3 if proto2 cannot express the file's values of `features`, proto2 if proto3 cannot, and `None` if both
/// can.
fn only_syntax_for(model: &Model, features: &[FeatureId]) -> Option<Edition> {
    let can_say = |syntax: Edition| features.iter().all(|&feature| legacy::can_say(model, feature, syntax));
    if !can_say(Edition::Proto2) {
        Some(Edition::Proto3)
    } else if !can_say(Edition::Proto3) {
        Some(Edition::Proto2)
    } else {
        None
    }
}

/// Returns the syntax that the file is in, or else the one that its content calls for, if any. An upgrade does not
/// change the answer.
fn own_syntax(model: &Model) -> Option<Edition> {
    if model.edition().is_legacy() {
        return Some(model.edition());
    }
    let is_like_proto2 = |id: ElementId| {
        proto3_lacks(model, id).is_some() || model.field_type(id) == FieldType::ClosedEnum || model.has_json_clash(id)
    };
    match only_syntax_for(model, &DECIDING_FEATURES) {
        None if model.outline.ids().any(is_like_proto2) => Some(Edition::Proto2),
        None if model.optional_messages().next().is_some() => Some(Edition::Proto3),
        left => left,
    }
}

/// Returns the syntax that `legacy_closed_enum` calls for, if any. In proto2, the C++ and Java generators treat an open
/// enum as closed.
fn syntax_for_generators(model: &Model, codegen: &Codegen) -> Option<Edition> {
    let mut features = vec![cpp_legacy_closed_enum::ID, java_legacy_closed_enum::ID];
    features.retain(|&feature| model.catalog[feature].matters_to(&codegen.languages));
    only_syntax_for(model, &features)
}

/// Returns the syntax of the nearest file that calls for one. Searches the file's package, its folder, a folder above,
/// and then its imports.
fn syntax_of_neighbours(model: &Model, neighbours: &NeighbourFiles) -> Option<Edition> {
    let own = model.links.scope.own();
    let first_say = |files: &mut dyn Iterator<Item = Arc<Interface>>| {
        files
            .filter(|file| file.id != own.id)
            .take(MOST_ASKED)
            .find_map(|file| neighbours.ask(&file, model, own_syntax))
    };
    first_say(&mut neighbours.in_package(model))
        .or_else(|| first_say(&mut neighbours.0.beside(own).into_iter().filter(|file| file.package != own.package)))
        .or_else(|| first_say(&mut neighbours.0.above(own).into_iter()))
        .or_else(|| {
            first_say(
                &mut model.links.scope.files().filter(|file| !is_shipped_copy(&file.name, &file.package)).cloned(),
            )
        })
}

/// Merges the errors of the attempts at proto2 and at proto3. An error that both have is reported once.
fn merge_refusals(mut errors: Vec<Diagnostic>, others: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let others: Vec<Diagnostic> = others.into_iter().filter(|other| !errors.contains(other)).collect();
    errors.extend(others);
    for error in errors.iter_mut().filter(|error| error.code == Code::NoEquivalent) {
        error.message = format!("neither syntax can say this file: {}", error.message);
    }
    errors.sort_by_key(|error| error.span);
    errors
}

/// Gives a downgrade access to a file's neighbours, for choices that the file's own content leaves open.
pub struct NeighbourFiles<'a>(pub &'a dyn Imports);

impl NeighbourFiles<'_> {
    /// Returns the other files of the model's package: first the imported ones, then those in its folder. The folder is
    /// listed only if the iterator gets that far.
    fn in_package(&self, model: &Model) -> impl Iterator<Item = Arc<Interface>> {
        let own = model.links.scope.own();
        let beside = std::iter::once(own).flat_map(|own| self.0.beside(own));
        model.links.scope.files().cloned().chain(beside).filter(|it| it.package == own.package && it.id != own.id)
    }

    /// Builds a model of `file`, with the feature definitions of `asking`, and returns the result of `question` on it.
    fn ask<T>(&self, file: &Interface, asking: &Model, question: fn(&Model) -> Option<T>) -> Option<T> {
        let document = self.0.document(file.id)?;
        let scope = ImportScope::new(features::interface(file.id, file.name.clone(), &document.outline).into(), self.0);
        question(&Model::new(&document, &scope, asking.catalog))
    }
}
