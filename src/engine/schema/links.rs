//! Every reference to a type in one file, resolved.

use super::scope::TypeRole;
use super::{ImportScope, ResolvedSymbol, qualify};
use crate::engine::syntax::{ElementId, Kind, Outline, Shape, TypeName, TypeRef};

/// A use of a message or enum type in a field, an rpc or an `extend` block.
#[derive(Clone, Copy)]
pub struct ResolvedTypeRef<'a> {
    pub role: TypeRole,
    pub written: &'a TypeRef,
    /// The declaration that the type name means, or `None` if no visible file declares it.
    pub target: Option<ResolvedSymbol<'a>>,
}

/// The resolved type references of one file.
pub struct Links<'a> {
    pub scope: &'a ImportScope,
    outline: &'a Outline,
    /// Indexed by element: the package for the file, the full name for a message or service, and otherwise empty.
    scope_names: Vec<String>,
    /// All the file's type references, in the order of the elements that contain them.
    pub references: Vec<ResolvedTypeRef<'a>>,
    /// For each element, the index of its first entry in `references`. A last entry holds the total number.
    starts: Vec<usize>,
}

impl<'a> Links<'a> {
    pub fn new(outline: &'a Outline, scope: &'a ImportScope) -> Self {
        let count = outline.elements.len();
        let mut scope_names: Vec<String> = Vec::with_capacity(count);
        let mut references: Vec<ResolvedTypeRef> = Vec::new();
        let mut starts: Vec<usize> = Vec::with_capacity(count + 1);
        for (from, element) in outline.iter() {
            let inside = scope_names.get(outline.scope(from).index()).map_or("", String::as_str);
            starts.push(references.len());
            let mut link = |role: TypeRole, written: &'a TypeRef| {
                if role != TypeRole::Type || matches!(written.name, TypeName::Named(_)) {
                    let target = scope.find_as(inside, written.written(), role);
                    references.push(ResolvedTypeRef { role, written, target });
                }
            };
            match &element.shape {
                Shape::Field(field) => {
                    link(TypeRole::Type, &field.type_ref);
                    if let Some(extend) = field.extend {
                        link(TypeRole::Extendee, &outline.extends[extend].extendee);
                    }
                }
                Shape::Method(arguments) => {
                    link(TypeRole::Request, &arguments[0].type_ref);
                    link(TypeRole::Response, &arguments[1].type_ref);
                }
                _ => {}
            }
            let is_scope = matches!(element.kind(), Kind::File | Kind::Message | Kind::Service);
            scope_names.push(if is_scope { qualify(inside, &element.name) } else { String::new() });
        }
        starts.push(references.len());
        Self { scope, outline, scope_names, references, starts }
    }

    pub fn references_from(&self, id: ElementId) -> &[ResolvedTypeRef<'a>] {
        &self.references[self.starts[id.index()]..self.starts[id.index() + 1]]
    }

    /// Returns each type reference of the file, with the field or rpc that contains it.
    pub fn all_references(&self) -> impl Iterator<Item = (ElementId, &ResolvedTypeRef<'a>)> {
        self.outline.ids().flat_map(|id| self.references_from(id).iter().map(move |reference| (id, reference)))
    }

    /// Returns the type that the field or rpc `id` refers to in this `role`.
    pub fn target(&self, id: ElementId, role: TypeRole) -> Option<ResolvedSymbol<'a>> {
        self.references_from(id).iter().find(|reference| reference.role == role)?.target
    }

    /// Whether `target` is declared in this file, and not in an import.
    pub fn is_own(&self, target: ResolvedSymbol) -> bool {
        target.file.id == self.scope.own().id
    }

    /// Returns the full name of the scope in which the option names of the element `id` are looked up. That is the
    /// scope around the element, not the element itself.
    pub fn option_scope(&self, id: ElementId) -> &str {
        &self.scope_names[self.option_scope_element(id).index()]
    }

    /// Returns the message, service or file in which the option names of the element `id` are looked up.
    pub fn option_scope_element(&self, id: ElementId) -> ElementId {
        let around = self.outline.scope(id);
        let skips_one = matches!(self.outline[id].kind(), Kind::EnumValue | Kind::ExtensionRange);
        if skips_one { self.outline.scope(around) } else { around }
    }
}
