//! Hidden oneofs: the synthetic oneof that protoc wraps around each `optional` field of proto3. Editions have none.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Model;
use crate::engine::syntax::{Edition, ElementId, Kind, Label};

impl Model<'_> {
    /// The fields and oneofs of a message, in source order.
    pub(super) fn fields_and_oneofs(&self, message: ElementId) -> impl Iterator<Item = ElementId> + Clone {
        let members = self.members(message).iter().copied();
        members.filter(|&id| self.outline[id].is_own_field() || self.outline[id].kind() == Kind::Oneof)
    }

    /// Whether `id` is a proto3 `optional` field, which protoc wraps in a synthetic oneof.
    pub fn has_hidden_oneof(&self, id: ElementId) -> bool {
        self.edition() == Edition::Proto3
            && self.outline[id].field().is_some_and(|it| it.extend.is_none() && it.label() == Some(Label::Optional))
    }

    /// Returns the messages that have a proto3 `optional` field, and so a synthetic oneof.
    pub fn with_hidden_oneofs(&self) -> BTreeSet<ElementId> {
        self.outline.ids().filter(|&id| self.has_hidden_oneof(id)).map(|id| self.outline.scope(id)).collect()
    }

    /// Returns each proto3 `optional` field of `message` in source order, with the name of its synthetic oneof: `_id`
    /// for `id`.
    pub fn hidden_oneofs(&self, message: ElementId) -> Vec<(ElementId, String)> {
        let members = self.fields_and_oneofs(message);
        let mut taken: FxHashSet<String> = members.clone().map(|id| self.outline[id].name.clone()).collect();
        let name_one = |id: ElementId| {
            let field = &self.outline[id].name;
            let mut name = format!("_{}", field.strip_prefix('_').unwrap_or(field));
            while !taken.insert(name.clone()) {
                name.insert(0, 'X');
            }
            (id, name)
        };
        members.filter(|&id| self.has_hidden_oneof(id)).map(name_one).collect()
    }
}
