//! Asks the files around one what it cannot tell by itself.

use std::sync::Arc;

use crate::engine::features::{self, Model};
use crate::engine::schema::{Imports, Interface, Scope};

/// The way to the other files of a file's package.
pub struct Package<'a>(pub &'a dyn Imports);

impl Package<'_> {
    /// Those that the file imports, and then those in its folder, which is listed only if need be.
    pub(super) fn members(&self, model: &Model) -> impl Iterator<Item = Arc<Interface>> {
        let own = model.links.scope.own();
        let beside = std::iter::once(own).flat_map(|own| self.0.beside(own));
        model.links.scope.files().cloned().chain(beside).filter(|it| it.package == own.package && it.id != own.id)
    }

    /// The answer of `file` to `question`, with the features that `asking` knows.
    pub(super) fn ask<T>(&self, file: &Interface, asking: &Model, question: fn(&Model) -> Option<T>) -> Option<T> {
        let document = self.0.document(file.id)?;
        let scope = Scope::new(features::interface(file.id, file.name.clone(), &document.outline).into(), self.0);
        question(&Model::new(&document, &scope, asking.catalog))
    }
}
