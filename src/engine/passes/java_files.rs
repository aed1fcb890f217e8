//! Whether a file gets `java_multiple_files` on its way down from edition 2024.

use super::package::Package;
use crate::engine::features::table::java_nest_in_file_class;
use crate::engine::features::{LegacyOption, Model};
use crate::engine::syntax::Edition;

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
pub fn wants_multiple_files(model: &Model, package: &Package) -> bool {
    most_classes_are_apart(model)
        .or_else(|| package.members(model).find_map(|member| package.ask(&member, model, has_multiple_files)))
        .unwrap_or_else(|| model.outline.file().option("java_package").is_some())
}

/// Whether most of the file's top-level Java classes are generated in files of their own. `None` if it has no such
/// class.
fn most_classes_are_apart(model: &Model) -> Option<bool> {
    let nestings = || model.outline.ids().filter_map(|id| model.behaviour(id, java_nest_in_file_class::ID));
    let (total, apart) = (nestings().count(), nestings().filter(|&it| it == java_nest_in_file_class::NO).count());
    if total == 0 { None } else { Some(2 * apart > total) }
}
