//! Names and numbers: each declared once, and none that is reserved.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::features::{LegacyOption, enum_value_clashes, map_entry_name};
use crate::schema::{Role, qualify};
use crate::span::Span;
use crate::syntax::{Edition, ElementId, Kind, Label, NumberRange, Outline, Shape};

/// Field numbers that protobuf keeps for itself.
const KEPT_NUMBERS: std::ops::Range<i64> = 19_000..20_000;

/// The numbers that one declaration takes in a message or enum.
struct Claim {
    owner: ElementId,
    first: i64,
    last: i64,
    span: Span,
    /// Aliases in an enum may share a number.
    shared: bool,
}

impl Checker<'_> {
    pub(super) fn declarations(&mut self) {
        self.names();
        self.numbers();
        let outline = self.model.outline;
        for (id, element) in outline.iter() {
            if matches!(element.kind(), Kind::Enum | Kind::Oneof) && outline.first_child(id).is_none() {
                self.report_on(id, "it is empty", "add a member, or remove it");
            }
        }
        let mut numbers: FxHashSet<(ElementId, i64)> = FxHashSet::default();
        let aliases = outline.elements.iter().filter(|it| matches!(it.shape, Shape::EnumValue(number) if outline[it.parent].option("allow_alias").is_some() && !numbers.insert((it.parent, number))));
        let aliased: FxHashSet<ElementId> = aliases.map(|alias| alias.parent).collect();
        for (id, _) in outline.types().filter(|(id, it)| it.option("allow_alias").is_some() && !aliased.contains(id)) {
            self.report_on(id, "it has `allow_alias` and no alias", "remove the option");
        }
        for (first, second) in enum_value_clashes(outline) {
            if outline.edition != Edition::Proto2
                || !LegacyOption::JsonConflicts.is_true_on(&outline[outline[first].parent])
            {
                let problem =
                    format!("it clashes with `{}` once case and the enum's prefix are ignored", outline[first].name);
                self.report_on(second, &problem, "rename one of the two");
            }
        }
    }

    fn names(&mut self) {
        let (outline, scope) = (self.model.outline, self.model.links.scope);
        let mut reserved: FxHashSet<(ElementId, &[u8])> = FxHashSet::default();
        let mut taken: FxHashSet<(ElementId, Cow<str>)> = FxHashSet::default();
        taken.reserve(outline.elements.len());
        for (id, element) in outline.iter().skip(1) {
            for name in element.reserved().iter().flat_map(|statement| &statement.names) {
                if !reserved.insert((id, &name.name)) {
                    self.report(name.item.span, "this name is reserved twice", "remove one of the two");
                }
            }
            let (owner, field) = (outline.scope(id), element.field());
            // An enum's values are named beside it, not inside it.
            let named_in = if element.kind() == Kind::EnumValue { outline.scope(owner) } else { owner };
            let entry = element.is_map().then(|| map_entry_name(&element.name).into());
            // proto3 gives each `optional` field a oneof, which gives way to fields only.
            let synthetic =
                outline.edition == Edition::Proto3 && field.is_some_and(|it| it.label() == Some(Label::Optional));
            let clashes_with_type = || {
                synthetic && scope.own().symbol(&format!("{}._{}", outline.full_name(owner), element.name)).is_some()
            };
            if [Some(Cow::from(&element.name)), entry].into_iter().flatten().any(|name| !taken.insert((named_in, name)))
                || clashes_with_type()
            {
                self.report_on(id, "a name that it declares is already defined in this scope", "rename one of the two");
            }
            let is_member = element.kind() == Kind::EnumValue || element.is_own_field();
            if is_member && !reserved.is_empty() && reserved.contains(&(owner, element.name.as_bytes())) {
                self.report_on(id, "its name is reserved", "rename it");
            }
            if named_in == ElementId::FILE {
                let name = qualify(outline.package_name(), &element.name);
                if let Some(other) =
                    scope.files().skip(1).find(|file| file.symbol(&name).is_some() || file.is_in_package(&name))
                {
                    self.report_on(
                        id,
                        &format!("its name is already defined in {}", other.name),
                        "rename one of the two",
                    );
                }
            }
        }
    }

    fn numbers(&mut self) {
        let outline = self.model.outline;
        let mut claims: Vec<Claim> = Vec::with_capacity(outline.elements.len());
        let mut extensions: FxHashMap<(String, i64), ElementId> = FxHashMap::default();
        for (id, element) in outline.iter() {
            let range = |owner: ElementId, range: &NumberRange| Claim {
                owner,
                first: range.first,
                last: range.last.unwrap_or(i64::MAX),
                span: range.span,
                shared: false,
            };
            let single = |number: i64, shared: bool| Claim {
                owner: outline.scope(id),
                first: number,
                last: number,
                span: element.name_span,
                shared,
            };
            claims.extend(element.reserved().iter().flat_map(|statement| &statement.ranges).map(|it| range(id, it)));
            match &element.shape {
                Shape::ExtensionRange(ranges) => claims.extend(ranges.iter().map(|it| range(element.parent, it))),
                Shape::EnumValue(number) => {
                    claims.push(single(*number, outline[element.parent].option_is_true("allow_alias")))
                }
                Shape::Field(field) if field.extend.is_some() && !KEPT_NUMBERS.contains(&field.number) => {
                    let Some(extendee) = self.model.links.target(id, Role::Extendee) else { continue };
                    if !extendee
                        .extendable()
                        .is_some_and(|it| it.ranges.iter().any(|range| range.contains(&field.number)))
                    {
                        self.report_on(
                            id,
                            "its number is in no extension range of the message",
                            "use a number from `extensions`",
                        );
                    } else if extensions.insert((extendee.full_name(), field.number), id).is_some() {
                        self.report_on(id, "its number is taken by another extension", "use a free number");
                    }
                }
                Shape::Field(field) => {
                    if field.number > Outline::MAX_FIELD_NUMBER || KEPT_NUMBERS.contains(&field.number) {
                        self.report_on(id, "its number is too large or kept for protobuf itself", "use another number");
                    }
                    claims.push(single(field.number, false));
                }
                _ => {}
            }
        }
        claims.sort_by_key(|claim| (claim.owner, claim.first));
        let mut highest: Option<&Claim> = None;
        for claim in &claims {
            let before = highest.filter(|before| before.owner == claim.owner && before.last >= claim.first);
            let is_too_high = outline[claim.owner].kind() == Kind::Message && claim.last == i64::from(i32::MAX);
            if claim.first > claim.last
                || is_too_high
                || (claim.first < 1 && outline[claim.owner].kind() == Kind::Message)
            {
                self.report(
                    claim.span,
                    "field numbers start at 1 and end at `max`, and a range runs upwards",
                    "correct the number",
                );
            } else if let Some(before) = before.filter(|before| !(before.shared && claim.shared)) {
                let message = format!(
                    "the number {} is already used or reserved in {}",
                    claim.first,
                    outline.describe(claim.owner)
                );
                self.report(claim.span.max(before.span), message, "use a free number");
            }
            highest = Some(before.filter(|before| before.last > claim.last).unwrap_or(claim));
        }
    }
}
