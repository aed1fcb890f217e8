//! Checks that each field number and enum number is in range, is used once, and is not reserved.

use rustc_hash::FxHashSet;

use super::Validator;
use crate::engine::schema::{FileId, TypeRole};
use crate::engine::span::Span;
use crate::engine::syntax::{ElementId, Kind, NumberRange, Outline, Shape};

/// Field numbers that protobuf keeps for itself.
const RESERVED_BY_PROTOBUF: std::ops::Range<i64> = 19_000..20_000;

/// The remedy for a number that is used twice. Renumbering changes the wire format, which is harmless only for the
/// newer declaration.
const RENUMBER: &str = "give the newer of the two a number that was never used here";

/// The range of numbers that one field, enum value, reserved range or extension range occupies in a message or enum.
struct NumberClaim {
    owner: ElementId,
    first: i64,
    last: i64,
    /// The highest number that this kind of declaration may take.
    limit: i64,
    span: Span,
    /// Whether the number may be used again, as in an enum with `allow_alias`.
    shared: bool,
}

fn claims(outline: &Outline) -> Vec<NumberClaim> {
    let mut claims: Vec<NumberClaim> = Vec::with_capacity(outline.elements.len());
    for (id, element) in outline.iter() {
        let range = |owner: ElementId, range: &NumberRange, limit: i64| {
            let last = range.last.unwrap_or_else(|| outline[owner].max_number());
            NumberClaim { owner, first: range.first, last, limit, span: range.span, shared: false }
        };
        let single = |number: i64, limit: i64, shared: bool| NumberClaim {
            owner: outline.scope(id),
            first: number,
            last: number,
            limit,
            span: element.name_span,
            shared,
        };
        // Any message may reserve numbers that only a MessageSet can use.
        let reservable = if element.kind() == Kind::Enum { i64::MAX } else { Outline::MAX_MESSAGE_SET_NUMBER };
        let reserved = element.reserved().iter().flat_map(|statement| &statement.ranges);
        claims.extend(reserved.map(|it| range(id, it, reservable)));
        match &element.shape {
            Shape::ExtensionRange(ranges) => {
                let is_set = outline[element.parent].option_is_true("message_set_wire_format");
                let limit = if is_set { Outline::MAX_MESSAGE_SET_NUMBER } else { Outline::MAX_FIELD_NUMBER };
                claims.extend(ranges.iter().map(|it| range(element.parent, it, limit)));
            }
            Shape::EnumValue(number) => {
                claims.push(single(*number, i64::MAX, outline[element.parent].option_is_true("allow_alias")));
            }
            Shape::Field(field) if field.extend.is_none() => {
                claims.push(single(field.number, Outline::MAX_FIELD_NUMBER, false));
            }
            _ => {}
        }
    }
    claims.sort_by_key(|claim| (claim.owner, claim.first));
    claims
}

impl Validator<'_> {
    pub(super) fn numbers(&mut self) {
        self.field_numbers();
        let outline = self.model.outline;
        let mut highest: Option<&NumberClaim> = None;
        for claim in &claims(outline) {
            let before = highest.filter(|before| before.owner == claim.owner && before.last >= claim.first);
            let is_too_low = claim.first < 1 && outline[claim.owner].kind() == Kind::Message;
            if claim.first > claim.last || claim.last > claim.limit || is_too_low {
                let message = "field numbers start at 1 and end at `max`, and a range runs upwards";
                self.report(claim.span, message, "correct the number");
            } else if let Some(before) = before.filter(|before| !(before.shared && claim.shared)) {
                let owner = outline.describe(claim.owner);
                let message = format!("the number {} is already used or reserved in {owner}", claim.first);
                self.report(claim.span.max(before.span), message, RENUMBER);
            }
            highest = Some(before.filter(|before| before.last > claim.last).unwrap_or(claim));
        }
    }

    fn field_numbers(&mut self) {
        let mut extensions: FxHashSet<(FileId, ElementId, i64)> = FxHashSet::default();
        for (id, field) in self.model.outline.fields() {
            if RESERVED_BY_PROTOBUF.contains(&field.number) {
                self.report_on(id, "its number is kept for protobuf itself", "use a number outside 19000 to 19999");
            }
            let Some(extendee) = self.model.links.target(id, TypeRole::Extendee) else { continue };
            let ranges = extendee.extendable().map_or([].as_slice(), |message| &message.ranges);
            if !ranges.iter().any(|range| range.contains(&field.number)) {
                let remedy = "add the number to that message's `extensions`, or use one from there";
                self.report_on(id, "its number is in no extension range of the message", remedy);
            } else if !extensions.insert((extendee.file.id, extendee.symbol.element, field.number)) {
                self.report_on(id, "its number is taken by another extension", RENUMBER);
            }
        }
    }
}
