//! Whether a file gets `java_multiple_files` on its way down from edition 2024.

use super::package::Package;
use crate::engine::features::table::java_nest_in_file_class;
use crate::engine::features::{LegacyOption, Model};
use crate::engine::syntax::Edition;

/// What a file says about `java_multiple_files`. The answer is the same before and after its own downgrade.
fn has_multiple_files(model: &Model) -> Option<bool> {
    if model.edition() < Edition::E2024 {
        Some(LegacyOption::JavaMultipleFiles.is_true_on(model.outline.file()))
    } else {
        most_classes_are_apart(model)
    }
}

/// Whether `java_multiple_files` fits more of the top-level types than its absence does.
///
/// Without types it changes nothing. The file then follows its package, since linters want one value for all of it.
/// Failing that, the option belongs only in a file that is written with Java in mind.
pub fn wants_multiple_files(model: &Model, package: &Package) -> bool {
    most_classes_are_apart(model)
        .or_else(|| package.members(model).find_map(|member| package.ask(&member, model, has_multiple_files)))
        .unwrap_or_else(|| model.outline.file().option("java_package").is_some())
}

/// `None` for a file that has no top-level class.
fn most_classes_are_apart(model: &Model) -> Option<bool> {
    let nestings = || model.outline.ids().filter_map(|id| model.behaviour(id, java_nest_in_file_class::ID));
    let (total, apart) = (nestings().count(), nestings().filter(|&it| it == java_nest_in_file_class::NO).count());
    if total == 0 { None } else { Some(2 * apart > total) }
}
