//! Asks the files around one what it cannot tell by itself.

use std::sync::Arc;

use crate::engine::features::{self, Model};
use crate::engine::schema::{Imports, Interface, Scope};

/// Gives a downgrade access to a file's neighbours, for choices that the file's own content leaves open.
pub struct Package<'a>(pub &'a dyn Imports);

impl Package<'_> {
    /// Returns the other files of the model's package: first the imported ones, then those in its folder. The folder is
    /// listed only if the iterator gets that far.
    pub(super) fn members(&self, model: &Model) -> impl Iterator<Item = Arc<Interface>> {
        let own = model.links.scope.own();
        let beside = std::iter::once(own).flat_map(|own| self.0.beside(own));
        model.links.scope.files().cloned().chain(beside).filter(|it| it.package == own.package && it.id != own.id)
    }

    /// Builds a model of `file`, with the feature definitions of `asking`, and returns the result of `question` on it.
    pub(super) fn ask<T>(&self, file: &Interface, asking: &Model, question: fn(&Model) -> Option<T>) -> Option<T> {
        let document = self.0.document(file.id)?;
        let scope = Scope::new(features::interface(file.id, file.name.clone(), &document.outline).into(), self.0);
        question(&Model::new(&document, &scope, asking.catalog))
    }
}
