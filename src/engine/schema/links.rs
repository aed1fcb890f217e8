//! Every reference to a type in one file, resolved.

use super::scope::Role;
use super::{Scope, Target, qualify};
use crate::engine::syntax::{ElementId, Kind, Outline, Shape, TypeName, TypeRef};

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub role: Role,
    pub written: &'a TypeRef,
    pub target: Option<Target<'a>>,
}

pub struct Links<'a> {
    pub scope: &'a Scope,
    outline: &'a Outline,
    /// The full name of the file and of each message and service; empty for other elements.
    scope_names: Vec<String>,
    /// In the order of their elements.
    pub references: Vec<Reference<'a>>,
    /// Where each element's references start, and one more for the end.
    starts: Vec<usize>,
}

impl<'a> Links<'a> {
    pub fn new(outline: &'a Outline, scope: &'a Scope) -> Self {
        let count = outline.elements.len();
        let mut scope_names: Vec<String> = Vec::with_capacity(count);
        let mut references: Vec<Reference> = Vec::new();
        let mut starts: Vec<usize> = Vec::with_capacity(count + 1);
        for (from, element) in outline.iter() {
            let inside = scope_names.get(outline.scope(from).index()).map_or("", String::as_str);
            starts.push(references.len());
            let mut link = |role: Role, written: &'a TypeRef| {
                if role != Role::Type || matches!(written.name, TypeName::Named(_)) {
                    let target = scope.find_as(inside, written.written(), role);
                    references.push(Reference { role, written, target });
                }
            };
            match &element.shape {
                Shape::Field(field) => {
                    link(Role::Type, &field.type_ref);
                    if let Some(extend) = field.extend {
                        link(Role::Extendee, &outline.extends[extend].extendee);
                    }
                }
                Shape::Method(arguments) => {
                    link(Role::Request, &arguments[0].type_ref);
                    link(Role::Response, &arguments[1].type_ref);
                }
                _ => {}
            }
            let is_scope = matches!(element.kind(), Kind::File | Kind::Message | Kind::Service);
            scope_names.push(if is_scope { qualify(inside, &element.name) } else { String::new() });
        }
        starts.push(references.len());
        Self { scope, outline, scope_names, references, starts }
    }

    pub fn references_from(&self, id: ElementId) -> &[Reference<'a>] {
        &self.references[self.starts[id.index()]..self.starts[id.index() + 1]]
    }

    /// Each reference, with the element that it is in.
    pub fn all_references(&self) -> impl Iterator<Item = (ElementId, &Reference<'a>)> {
        self.outline.ids().flat_map(|id| self.references_from(id).iter().map(move |reference| (id, reference)))
    }

    pub fn target(&self, id: ElementId, role: Role) -> Option<Target<'a>> {
        self.references_from(id).iter().find(|reference| reference.role == role)?.target
    }

    pub fn is_own(&self, target: Target) -> bool {
        target.file.id == self.scope.own().id
    }

    /// Where the lookup of a name in the options of `id` starts: around the element, not inside it.
    pub fn option_scope(&self, id: ElementId) -> &str {
        &self.scope_names[self.option_scope_element(id).index()]
    }

    /// The message, service or file that has the name [`option_scope`](Self::option_scope).
    pub fn option_scope_element(&self, id: ElementId) -> ElementId {
        let around = self.outline.scope(id);
        let skips_one = matches!(self.outline[id].kind(), Kind::EnumValue | Kind::ExtensionRange);
        if skips_one { self.outline.scope(around) } else { around }
    }
}
