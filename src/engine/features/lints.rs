//! The features that switch on a lint: naming style, JSON names and size limits.
//!
//! upb, the runtime behind Python's generated code, checks JSON names by rules of its own as it loads a file, so a file
//! can compile and then fail on import. Those rules are here too.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::model::JsonClash;
use super::table::*;
use super::{FeatureId, LegacyOption, Model, Value};
use crate::engine::schema::{TypeRole, camel_case};
use crate::engine::syntax::{Element, ElementId, Kind, Outline, Shape};

const MAX_FIELDS: usize = 1500;
const MAX_ONEOFS: usize = 1000;
const MAX_ONEOF_FIELDS: usize = 1200;
const MAX_ENUM_VALUES: usize = 1700;

/// Returns the values of a feature that switches on a compiler check, such as `enforce_naming_style`, from loosest to
/// strictest. The slice is empty for any other feature.
pub fn strictness(feature: FeatureId) -> &'static [Value] {
    use enforce_naming_style::{STYLE_LEGACY, STYLE2024, STYLE2026};
    match feature {
        json_format::ID => &[json_format::LEGACY_BEST_EFFORT, json_format::ALLOW],
        enforce_naming_style::ID => &[STYLE_LEGACY, STYLE2024, STYLE2026],
        enforce_proto_limits::ID => {
            &[enforce_proto_limits::LEGACY_NO_EXPLICIT_LIMITS, enforce_proto_limits::PROTO_LIMITS2026]
        }
        _ => &[],
    }
}

impl Model<'_> {
    pub fn json_clash(&self, message: ElementId) -> JsonClash {
        self.lint_results.json.get_or_init(|| json_clashes(self.outline))[message.index()]
    }

    /// Returns why protoc would reject the element `id` if the check `feature`, such as `enforce_naming_style`, had the
    /// level `value`. `None` if the element passes, or if `feature` is not a check.
    pub(super) fn failed_lint(&self, id: ElementId, feature: FeatureId, value: Value) -> Option<&'static str> {
        let element = &self.outline[id];
        match (feature, value) {
            (json_format::ID, _)
                if element.kind() == Kind::Message && !LegacyOption::JsonConflicts.is_true_on(element) =>
            {
                match self.json_clash(id) {
                    JsonClash::OfCustomNames => {
                        Some("two of its fields have the same `json_name`, or one is in brackets")
                    }
                    JsonClash::WithDefaultName if value == json_format::ALLOW => {
                        Some("two of its fields have the same JSON name")
                    }
                    _ => None,
                }
            }
            (enforce_naming_style::ID, enforce_naming_style::STYLE2024) => style_fault(self.outline, id),
            (enforce_naming_style::ID, enforce_naming_style::STYLE2026) => {
                style_fault(self.outline, id).or_else(|| {
                    self.lint_results.collides.get_or_init(|| collisions(self))[id.index()]
                        .then_some("under `STYLE2026` its name collides with a generated accessor")
                })
            }
            (enforce_proto_limits::ID, enforce_proto_limits::PROTO_LIMITS2026) => {
                self.lint_results.too_large.get_or_init(|| too_large(self.outline))[id.index()]
                    .then_some("it has more members than `PROTO_LIMITS2026` allows")
            }
            _ => None,
        }
    }
}

pub fn default_json_name(field: &str) -> Cow<'_, str> {
    if field.contains('_') { camel_case(field, false).into() } else { field.into() }
}

/// The name of a field in JSON: its `json_name` option, or else its name in camel case.
pub fn json_name(field: &Element) -> Cow<'_, [u8]> {
    match (field.option("json_name").and_then(|option| option.value.text()), default_json_name(&field.name)) {
        (Some(custom), _) => custom.into(),
        (None, Cow::Borrowed(name)) => name.as_bytes().into(),
        (None, Cow::Owned(name)) => name.into_bytes().into(),
    }
}

fn is_snake_case(name: &str, is_letter: fn(&u8) -> bool) -> bool {
    let bytes = name.as_bytes();
    let fits = |(at, byte): (usize, &u8)| match byte {
        b'_' => bytes.get(at + 1).is_some_and(is_letter),
        _ => is_letter(byte) || byte.is_ascii_digit() || *byte == b'.',
    };
    bytes.first().is_some_and(is_letter) && bytes.iter().enumerate().all(fits)
}

fn style_fault(outline: &Outline, id: ElementId) -> Option<&'static str> {
    let name = &outline[id].name;
    match outline[id].kind() {
        Kind::File | Kind::Field | Kind::Oneof if !name.is_empty() && !is_snake_case(name, u8::is_ascii_lowercase) => {
            Some("the naming style wants lower_snake_case, with a letter after each underscore")
        }
        Kind::EnumValue if !is_snake_case(name, u8::is_ascii_uppercase) => {
            Some("the naming style wants UPPER_SNAKE_CASE, with a letter after each underscore")
        }
        Kind::Message | Kind::Enum | Kind::Service | Kind::Method
            if name.contains('_') || !name.starts_with(|first: char| first.is_ascii_uppercase()) =>
        {
            Some("the naming style wants TitleCase")
        }
        Kind::Message if has_misnamed_map_entry(outline, id) => {
            Some("the entry type of one of its maps would start with a digit")
        }
        _ => None,
    }
}

/// Whether `message` has a map field such as `_1`, whose entry type's name would start with a digit. protoc checks that
/// name under the message's naming style, not the field's.
fn has_misnamed_map_entry(outline: &Outline, message: ElementId) -> bool {
    let end = outline[message].statement.span.end();
    let inside = outline.elements[message.index()..].iter().take_while(|element| element.statement.span.start() < end);
    inside.filter(|element| element.parent == message && element.name.starts_with('_')).any(|element| {
        element.is_map() && element.name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_digit())
    })
}

/// Returns, for each element, whether it is a field or oneof whose name `STYLE2026` rejects for colliding with a
/// generated accessor: `descriptor`, or `has_x`, `get_x`, `set_x`, `clear_x` or `x_value` beside a field or oneof `x`.
fn collisions(model: &Model) -> Vec<bool> {
    let outline = model.outline;
    let mut members: Option<FxHashSet<(ElementId, &str)>> = None;
    let all_members = || {
        let found = outline.iter().filter(|(_, element)| element.is_own_field() || element.kind() == Kind::Oneof);
        found.map(|(id, element)| (outline.scope(id), element.name.as_str())).collect()
    };
    let collides = |(id, element): (ElementId, &Element)| {
        let name = element.name.as_str();
        let prefixed = ["has_", "get_", "set_", "clear_"].into_iter().filter_map(|prefix| name.strip_prefix(prefix));
        let mut stems = prefixed.chain(name.strip_suffix("_value"));
        let is_taken = |stem: &str| match element.field().and_then(|field| field.extend) {
            // An extension is compared with the fields of the message that it extends.
            Some(_) => match model.links.target(id, TypeRole::Extendee) {
                Some(extendee) => extendee.extendable().is_some_and(|it| it.member_names.contains(stem)),
                // The extended message is in a missing import. The name is known to pass only if it is already checked
                // under `STYLE2026`.
                None => model.resolved(id, enforce_naming_style::ID) != enforce_naming_style::STYLE2026,
            },
            None => members.get_or_insert_with(all_members).contains(&(outline.scope(id), stem)),
        };
        matches!(element.kind(), Kind::Field | Kind::Oneof) && (name == "descriptor" || stems.any(is_taken))
    };
    outline.iter().map(collides).collect()
}

/// Returns, for each element, whether it has more fields, oneofs or enum values than `PROTO_LIMITS2026` allows.
fn too_large(outline: &Outline) -> Vec<bool> {
    let mut counts = vec![(0, 0); outline.elements.len()];
    for (id, element) in outline.iter() {
        if element.kind() == Kind::Oneof {
            counts[element.parent.index()].1 += 1;
        } else if element.is_own_field() || element.kind() == Kind::EnumValue {
            counts[element.parent.index()].0 += 1;
            counts[outline.scope(id).index()].0 += usize::from(outline.in_oneof(id));
        }
    }
    let over = |(element, (members, oneofs)): (&Element, (usize, usize))| match element.kind() {
        Kind::Message => members > MAX_FIELDS || oneofs > MAX_ONEOFS,
        Kind::Oneof => members > MAX_ONEOF_FIELDS,
        _ => members > MAX_ENUM_VALUES,
    };
    outline.elements.iter().zip(counts).map(over).collect()
}

fn json_clashes(outline: &Outline) -> Vec<JsonClash> {
    let mut clashes = vec![JsonClash::None; outline.elements.len()];
    let mut report =
        |message: ElementId, clash: JsonClash| clashes[message.index()] = clash.max(clashes[message.index()]);
    let fields = || outline.iter().filter(|(_, element)| element.is_own_field());

    // protoc first compares the fields' default JSON names, and then their actual ones, which `json_name` may change.
    let mut defaults: FxHashSet<(ElementId, Cow<str>)> = FxHashSet::default();
    defaults.reserve(fields().count());
    for (id, element) in fields() {
        if !defaults.insert((outline.scope(id), default_json_name(&element.name))) {
            report(outline.scope(id), JsonClash::WithDefaultName);
        }
    }
    if fields().any(|(_, element)| element.option("json_name").is_some()) {
        let mut first_is_custom: FxHashMap<(ElementId, Vec<u8>), bool> = FxHashMap::default();
        for (id, element) in fields() {
            let (default, name) = (default_json_name(&element.name), json_name(element));
            let (key, is_custom) = ((outline.scope(id), name.to_vec()), name != default.as_bytes());
            match first_is_custom.get(&key) {
                _ if is_custom && name.starts_with(b"[") && name.ends_with(b"]") => {
                    report(key.0, JsonClash::OfCustomNames)
                }
                Some(true) if is_custom => report(key.0, JsonClash::OfCustomNames),
                Some(_) => report(key.0, JsonClash::WithDefaultName),
                None => _ = first_is_custom.insert(key, is_custom),
            }
        }
    }
    clashes
}

/// A conflict of JSON names that upb, the runtime behind Python's generated code, finds as it loads a message.
#[derive(Clone, Copy, PartialEq, Eq)]
enum UpbJsonClash {
    /// A field's JSON name equals the declared name of a oneof or of an earlier field in the same message.
    /// `json_format = LEGACY_BEST_EFFORT` allows this.
    WithName,
    /// Two fields have the same JSON name. Only `deprecated_legacy_json_field_conflicts` allows this.
    OfJsonNames,
}

impl Model<'_> {
    /// Whether protoc or upb (Python's runtime) finds a clash among the JSON names of the fields of the message `id`,
    /// whether or not the message's options allow that clash.
    pub fn has_json_clash(&self, id: ElementId) -> bool {
        self.json_clash(id) != JsonClash::None || self.clash_in_upb(id).is_some()
    }

    /// Whether upb (Python's runtime) would refuse to load the message `id` for a clash of JSON names, if the message's
    /// `json_format` were `format`.
    pub fn fails_to_load(&self, id: ElementId, format: Value) -> bool {
        !LegacyOption::JsonConflicts.is_true_on(&self.outline[id])
            && self
                .clash_in_upb(id)
                .is_some_and(|clash| clash == UpbJsonClash::OfJsonNames || format == json_format::ALLOW)
    }

    fn clash_in_upb(&self, message: ElementId) -> Option<UpbJsonClash> {
        let outline = self.outline;
        if outline[message].kind() != Kind::Message {
            return None;
        }
        let members = self.fields_and_oneofs(message).map(|id| &outline[id]);
        // In a message without oneofs and `json_name` options, protoc finds every clash that upb does.
        let is_plain = members.clone().all(|it| it.kind() == Kind::Field && it.option("json_name").is_none());
        if is_plain && self.json_clash(message) == JsonClash::None {
            return None;
        }
        let hidden = self.hidden_oneofs(message);
        let oneofs = members.clone().filter(|it| it.kind() == Kind::Oneof).map(|it| &it.name);
        let mut names: FxHashSet<&[u8]> = oneofs.chain(hidden.iter().map(|it| &it.1)).map(String::as_bytes).collect();
        let mut json_names: FxHashSet<Cow<[u8]>> = FxHashSet::default();
        let mut found: Option<UpbJsonClash> = None;
        for field in members.filter(|it| it.kind() == Kind::Field) {
            let in_json = json_name(field);
            if names.contains(&*in_json) {
                found = Some(UpbJsonClash::WithName);
            }
            if !json_names.insert(in_json) {
                return Some(UpbJsonClash::OfJsonNames);
            }
            names.insert(field.name.as_bytes());
        }
        found
    }
}

/// Returns the enum values whose names clash as protoc compares them: without the enum's name as a prefix, lower-cased,
/// and then converted to PascalCase. `COLOR_RED` and `Red` clash in `Color`, but `DARK_RED` and `DARKRED` do not.
///
/// Each pair is the first value of an enum with such a name, and a later value of that enum. A pair is left out if the
/// two have the same number, or exactly the same name.
pub fn enum_value_clashes(outline: &Outline) -> Vec<(ElementId, ElementId)> {
    let mut seen: FxHashMap<(ElementId, String), (ElementId, i64)> = FxHashMap::default();
    let mut clashes: Vec<(ElementId, ElementId)> = Vec::new();
    for (id, element) in outline.iter() {
        if let Shape::EnumValue(number) = element.shape {
            let stem = without_prefix(&element.name, &outline[element.parent].name).to_ascii_lowercase();
            let (first, first_number) = *seen.entry((element.parent, camel_case(&stem, true))).or_insert((id, number));
            if first_number != number && outline[first].name != element.name {
                clashes.push((first, id));
            }
        }
    }
    clashes
}

/// Strips `prefix`, the enum's name, and any underscores after it from the enum value's name `value`. The match ignores
/// case and underscores. Returns `value` unchanged if it lacks the prefix, or if nothing would remain.
fn without_prefix<'a>(value: &'a str, prefix: &str) -> &'a str {
    let mut rest = value;
    for wanted in prefix.chars().filter(|&letter| letter != '_') {
        match rest.trim_start_matches('_').strip_prefix(|letter: char| letter.eq_ignore_ascii_case(&wanted)) {
            Some(tail) => rest = tail,
            None => return value,
        }
    }
    let rest = rest.trim_start_matches('_');
    if rest.is_empty() { value } else { rest }
}
