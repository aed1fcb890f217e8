//! Takes a file down to proto2 or proto3, whichever can say it.

use std::sync::Arc;

use super::downgrade::downgrade;
use super::package::Package;
use super::{Codegen, Migration, Planned, legacy};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{FeatureId, FieldType, Model};
use crate::engine::schema::{Interface, is_shipped_copy};
use crate::engine::syntax::{Edition, ElementId};
use crate::engine::validate::proto3_lacks;

/// The features that decide between proto2 and proto3: every generator sees them differ, and one syntax cannot change
/// its value.
const TELLING: [FeatureId; 4] = [utf8_validation::ID, enum_type::ID, field_presence::ID, message_encoding::ID];

/// How many neighbouring files are consulted for a syntax in each search. Without a limit, a folder in which no file
/// has a preference would take quadratic time.
const MOST_ASKED: usize = 16;

/// Plans a downgrade to proto2 or proto3. Tries the syntax that the file or its neighbours suggest, and then the other.
pub fn to_fitting_syntax(model: Model, migration: &Migration, codegen: &Codegen, package: &Package) -> Planned {
    let attempt =
        |model: Model, to: Edition| downgrade(model, &Migration { to, ..migration.clone() }, codegen, package);
    if model.edition().is_legacy() || model.edition() == Edition::Unstable {
        return attempt(model, migration.to);
    }
    let (document, scope, catalog) = (model.document, model.links.scope, model.catalog);
    let first = own_syntax(&model)
        .or_else(|| for_generators(&model, codegen))
        .or_else(|| of_neighbours(&model, package))
        .unwrap_or(Edition::Proto3);
    let second = if first == Edition::Proto3 { Edition::Proto2 } else { Edition::Proto3 };
    attempt(model, first).or_else(|errors| {
        attempt(Model::new(document, scope, catalog), second).map_err(|others| neither(errors, others))
    })
}

/// Returns proto3 if proto2 cannot express the file's values of `features`, proto2 if proto3 cannot, and `None` if both
/// can.
fn left_by(model: &Model, features: &[FeatureId]) -> Option<Edition> {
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
    match left_by(model, &TELLING) {
        None if model.outline.ids().any(is_like_proto2) => Some(Edition::Proto2),
        None if model.optional_messages().next().is_some() => Some(Edition::Proto3),
        left => left,
    }
}

/// Returns the syntax that `legacy_closed_enum` calls for, if any. In proto2, the C++ and Java generators treat an open
/// enum as closed.
fn for_generators(model: &Model, codegen: &Codegen) -> Option<Edition> {
    let mut features = vec![cpp_legacy_closed_enum::ID, java_legacy_closed_enum::ID];
    features.retain(|&feature| model.catalog[feature].matters_to(&codegen.languages));
    left_by(model, &features)
}

/// Returns the syntax of the nearest file that calls for one. Searches the file's package, its folder, a folder above,
/// and then its imports.
fn of_neighbours(model: &Model, package: &Package) -> Option<Edition> {
    let own = model.links.scope.own();
    let first_say = |files: &mut dyn Iterator<Item = Arc<Interface>>| {
        files.filter(|file| file.id != own.id).take(MOST_ASKED).find_map(|file| package.ask(&file, model, own_syntax))
    };
    first_say(&mut package.members(model))
        .or_else(|| first_say(&mut package.0.beside(own).into_iter().filter(|file| file.package != own.package)))
        .or_else(|| first_say(&mut package.0.above(own).into_iter()))
        .or_else(|| {
            first_say(
                &mut model.links.scope.files().filter(|file| !is_shipped_copy(&file.name, &file.package)).cloned(),
            )
        })
}

/// Merges the errors of the attempts at proto2 and at proto3. An error that both have is reported once.
fn neither(mut errors: Vec<Diagnostic>, others: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let others: Vec<Diagnostic> = others.into_iter().filter(|other| !errors.contains(other)).collect();
    errors.extend(others);
    for error in errors.iter_mut().filter(|error| error.code == Code::NoEquivalent) {
        error.message = format!("neither syntax can say this file: {}", error.message);
    }
    errors.sort_by_key(|error| error.span);
    errors
}
