//! Checks that each name is declared once, is not reserved, and does not shadow something that the file refers to.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{QUALIFY, Validator};
use crate::engine::features::{LegacyOption, enum_value_clashes};
use crate::engine::schema::{SymbolKind, TypeRole, map_entry_name, qualify};
use crate::engine::span::Span;
use crate::engine::syntax::{Edition, Element, ElementId, Kind, Shape};

const MAX_PACKAGE_BYTES: usize = 511;

/// The remedy for a name that is declared twice. Renaming changes the text and JSON formats and the generated code,
/// which is harmless only for the newer declaration.
const RENAME: &str = "rename the newer of the two";

/// The kind of declaration that has taken a name in a scope.
#[derive(Clone, Copy, PartialEq)]
enum NameKind {
    /// A field, oneof, enum value or rpc, which takes a name but is not something that a type or option name can mean.
    Member,
    /// A message, enum, service or extension, which a type or option name can refer to.
    Symbol,
}

impl NameKind {
    fn of(element: &Element) -> Self {
        if SymbolKind::of(element).is_some() { Self::Symbol } else { Self::Member }
    }
}

/// Every name that a file declares, keyed by the enclosing message, service or file and the unqualified name.
type DeclaredNames<'a> = FxHashMap<(ElementId, Cow<'a, str>), NameKind>;

impl<'a> Validator<'a> {
    pub(super) fn names(&mut self) {
        let mut declared = self.declare();
        if self.model.edition() == Edition::Proto3 {
            self.declare_hidden_oneofs(&mut declared);
        }
        self.shadowed_references(&declared);
        self.reserved_names();
        self.package_name();
    }

    fn declare(&mut self) -> DeclaredNames<'a> {
        let outline = self.model.outline;
        let mut declared = DeclaredNames::default();
        declared.reserve(outline.elements.len());
        for (id, element) in outline.iter().skip(1) {
            let owner = outline.scope(id);
            // An enum's values are named beside it, not inside it.
            let scope = if element.kind() == Kind::EnumValue { outline.scope(owner) } else { owner };
            let entry = element.is_map().then(|| (Cow::from(map_entry_name(&element.name)), NameKind::Symbol));
            let mut names = [Some((Cow::from(&element.name), NameKind::of(element))), entry].into_iter().flatten();
            if names.any(|(name, kind)| declared.insert((scope, name), kind).is_some()) {
                self.report_on(id, "a name that it declares is already defined in this scope", RENAME);
            }
            if scope == ElementId::FILE {
                self.top_level_name(id);
            }
        }
        declared
    }

    /// Adds the synthetic oneof of each proto3 `optional` field to `declared`, and reports clashes. protoc names such a
    /// oneof to avoid fields and oneofs, but not other declarations.
    fn declare_hidden_oneofs(&mut self, declared: &mut DeclaredNames) {
        let model = self.model;
        for message in model.with_hidden_oneofs() {
            for (field, name) in model.hidden_oneofs(message) {
                if declared.insert((message, name.clone().into()), NameKind::Member).is_some() {
                    let problem =
                        format!("proto3 gives it a hidden oneof, `{name}`, which is already defined in this scope");
                    self.report_on(field, &problem, RENAME);
                }
            }
        }
    }

    /// Reports each one-word extendee, rpc type or option name that a field, oneof, enum value or rpc shadows. Only the
    /// lookup of a field's type skips such declarations.
    fn shadowed_references(&mut self, declared: &DeclaredNames) {
        let (outline, links) = (self.model.outline, &self.model.links);
        let mut check = |id: ElementId, name: &str, span: Span| {
            if name.contains('.') {
                return;
            }
            let mut scopes = outline.ancestry(links.option_scope_element(id));
            let nearest = scopes.find_map(|scope| declared.get(&(scope, Cow::from(name))));
            if nearest == Some(&NameKind::Member) {
                self.report(
                    span,
                    format!("`{name}` here means the field, oneof, enum value or rpc of that name"),
                    QUALIFY,
                );
            }
        };
        for (id, reference) in links.all_references().filter(|(_, reference)| reference.role != TypeRole::Type) {
            check(id, reference.written.written(), reference.written.span);
        }
        for (id, element) in outline.iter() {
            for option in &element.options {
                let extensions = option.name.iter().filter(|part| part.is_extension);
                extensions.for_each(|part| check(id, &part.text, option.name_span));
            }
        }
    }

    fn reserved_names(&mut self) {
        let outline = self.model.outline;
        let mut reserved: FxHashSet<(ElementId, &[u8])> = FxHashSet::default();
        for (id, element) in outline.iter().skip(1) {
            for name in element.reserved().iter().flat_map(|statement| &statement.names) {
                if !reserved.insert((id, &name.name)) {
                    self.report(name.item.span, "this name is reserved twice", "remove one of the two");
                }
            }
            let is_member = element.kind() == Kind::EnumValue || element.is_own_field();
            if is_member && !reserved.is_empty() && reserved.contains(&(outline.scope(id), element.name.as_bytes())) {
                self.report_on(id, "its name is reserved", "give it a name that was never used here");
            }
        }
    }

    /// Reports the top-level element `id` if an imported file has its name too. A clash with a file that defines
    /// features is left to `cross_file`, whose error says how to avoid that import.
    fn top_level_name(&mut self, id: ElementId) {
        let (outline, scope) = (self.model.outline, self.model.links.scope);
        let name = qualify(outline.package_name(), &outline[id].name);
        if let Some(other) = scope.declarers(&name).chain(scope.in_package(&name)).find(|file| !file.defines_features) {
            self.report_on(id, &format!("its name is already defined in {}", other.name), RENAME);
        }
    }

    fn package_name(&mut self) {
        let (outline, scope) = (self.model.outline, self.model.links.scope);
        let Some(package) = outline.package else { return };
        if outline.package_name().len() > MAX_PACKAGE_BYTES {
            let message = format!("the name of the package is longer than protoc's limit of {MAX_PACKAGE_BYTES} bytes");
            return self.report(package.span, message, "shorten it");
        }
        for name in scope.own().packages() {
            if let Some(other) = scope.declarers(name).find(|file| !file.defines_features) {
                self.report(
                    package.span,
                    format!("`{name}` is no package in {}, which defines it", other.name),
                    RENAME,
                );
            }
        }
    }

    pub(super) fn enums_and_oneofs(&mut self) {
        let outline = self.model.outline;
        // protoc asks for an alias only where the option has its short name.
        let needs_alias =
            |it: &Element| it.option("allow_alias").is_some_and(|option| option.written_in_full.is_none());
        let mut numbers: FxHashSet<(ElementId, i64)> = FxHashSet::default();
        let mut aliased: FxHashSet<ElementId> = FxHashSet::default();
        for (id, element) in outline.iter() {
            if matches!(element.kind(), Kind::Enum | Kind::Oneof) && outline.first_child(id).is_none() {
                self.report_on(id, "it is empty", "add a member, or remove it");
            }
            if let Shape::EnumValue(number) = element.shape
                && needs_alias(&outline[element.parent])
                && !numbers.insert((element.parent, number))
            {
                aliased.insert(element.parent);
            }
        }
        for (id, _) in outline.types().filter(|(id, element)| needs_alias(element) && !aliased.contains(id)) {
            self.report_on(id, "it has `allow_alias` and no alias", "remove the option, which does nothing here");
        }
        for (first, second) in enum_value_clashes(outline) {
            let is_excused = LegacyOption::JsonConflicts.is_true_on(&outline[outline[first].parent]);
            if outline.edition != Edition::Proto2 || !is_excused {
                let problem =
                    format!("it clashes with `{}` once case and the enum's prefix are ignored", outline[first].name);
                self.report_on(second, &problem, RENAME);
            }
        }
    }
}
