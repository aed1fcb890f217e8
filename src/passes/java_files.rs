//! Whether a file gets `java_multiple_files` on its way down from edition 2024.

use crate::features::table::java_nest_in_file_class;
use crate::features::{self, LegacyOption, Model};
use crate::schema::{FileId, Imports, Scope};
use crate::syntax::Edition;

/// The way to the other files of a file's package.
pub struct Package<'a>(pub &'a dyn Imports);

impl Package<'_> {
    /// What the first of the other files that has a say says about `java_multiple_files`.
    fn has_multiple_files(&self, model: &Model) -> Option<bool> {
        let own = model.links.scope.own();
        let imported = model.links.scope.files().cloned();
        let mut members = imported.chain(self.0.beside(own)).filter(|it| it.package == own.package && it.id != own.id);
        members.find_map(|member| self.said_by(member.id, &member.name, model))
    }

    /// The answer is the same before and after that file's own downgrade.
    fn said_by(&self, file: FileId, name: &str, asking: &Model) -> Option<bool> {
        let document = self.0.document(file)?;
        if document.outline.edition < Edition::E2024 {
            return Some(LegacyOption::JavaMultipleFiles.is_true_on(document.outline.file()));
        }
        let scope = Scope::new(features::interface(file, name.to_owned(), &document.outline).into(), self.0);
        most_classes_are_apart(&Model::new(&document, &scope, asking.catalog))
    }
}

/// Whether `java_multiple_files` fits more of the top-level types than its absence does.
///
/// Without types it changes nothing. The file then follows its package, since linters want one value for all of it.
/// Failing that, the option belongs only in a file that is written with Java in mind.
pub fn wants_multiple_files(model: &Model, package: &Package) -> bool {
    most_classes_are_apart(model)
        .or_else(|| package.has_multiple_files(model))
        .unwrap_or_else(|| model.outline.file().option("java_package").is_some())
}

/// `None` for a file that has no top-level class.
fn most_classes_are_apart(model: &Model) -> Option<bool> {
    let nestings = || model.outline.ids().filter_map(|id| model.behaviour(id, java_nest_in_file_class::ID));
    let (total, apart) = (nestings().count(), nestings().filter(|&it| it == java_nest_in_file_class::NO).count());
    if total == 0 { None } else { Some(2 * apart > total) }
}
