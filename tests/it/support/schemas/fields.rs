//! Fields, maps, groups and extensions, with their options.

use protolift::Edition;

use super::generator::{DELIMITING, ENCODING, Feature, Generator, PRESENCE, STRING_TYPE, TypeKind, UTF8};

const FIELD_NAMES: [&str; 20] = [
    "a",
    "a",
    "a",
    "_a",
    "x_a",
    "X_a",
    "__a",
    "A",
    "a_b",
    "aB",
    "ab",
    "pb",
    "go",
    "has_a",
    "a_value",
    "descriptor",
    "line_1",
    "features",
    "message",
    "a_entry",
];
const OWN_PRESENCE: Feature = ("field_presence", &["EXPLICIT", "IMPLICIT", "LEGACY_REQUIRED"], Edition::E2023);
const LEGACY_CLOSED: Feature = ("( . pb . cpp ) . legacy_closed_enum", &["true", "false"], Edition::E2023);

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Message,
    Oneof,
    Extend,
}

struct Field {
    place: Place,
    label: &'static str,
    is_map: bool,
    type_name: String,
    kind: TypeKind,
}

impl Generator {
    /// `scope` is the full name of the message that it is written in.
    pub fn field(&mut self, place: Place, scope: &str) {
        let number = self.fresh() + if place == Place::Extend { 1000 } else { 0 };
        let is_map = place == Place::Message && self.dice.one_in(7);
        let label = match self.edition {
            _ if is_map || place == Place::Oneof => "",
            Edition::Proto2 if place == Place::Extend => self.dice.pick(&["optional", "repeated"]),
            Edition::Proto2 => self.dice.pick(&["optional", "optional", "required", "repeated"]),
            Edition::Proto3 => self.dice.pick(&["", "", "optional", "repeated"]),
            _ => self.dice.pick(&["", "", "repeated"]),
        };
        if self.edition == Edition::Proto2 && !is_map && self.scopes.len() < 4 && self.dice.one_in(6) {
            let name = self.name("G", &["Pb", "Go", "A_b", "Message", "Optional", "MyGroup"]);
            self.say(&format!("{label} group {name} = {number}"));
            self.maybe(3, "[ deprecated = true ]");
            return self.body(&format!("{scope}.{name}"));
        }
        let (type_name, kind) = self.field_type(label.is_empty() && !is_map);
        let (name, key) = (self.name("f", &FIELD_NAMES), self.dice.pick(&["string", "int64"]));
        let head = if is_map { format!("map < {key} , {type_name} >") } else { format!("{label} {type_name}") };
        let options = self.field_options(&Field { place, label, is_map, type_name, kind });
        let list = if options.is_empty() { String::new() } else { format!("[ {} ]", options.join(" , ")) };
        self.say(&format!("{head} {name} = {number} {list} ;"));
    }

    fn field_type(&mut self, starts_statement: bool) -> (String, TypeKind) {
        let (name, kind) = self.dice.pick(&self.types);
        let is_unusable = (starts_statement && matches!(name.as_str(), "option" | "local"))
            || (kind == TypeKind::Enum && self.edition == Edition::Proto3);
        match self.dice.one_in(3) && !is_unusable {
            true => (name, kind),
            false => {
                (self.dice.pick(&["int32", "string", "string", "bytes", "bool", "double"]).to_owned(), TypeKind::Scalar)
            }
        }
    }

    fn field_options(&mut self, field: &Field) -> Vec<String> {
        let Field { place, label, is_map, kind, .. } = *field;
        let is_text = !is_map && matches!(field.type_name.as_str(), "string" | "bytes");
        let (is_singular, is_message) = (!is_map && label != "repeated", !is_map && kind == TypeKind::Message);
        let is_packable = label == "repeated" && !is_text && !is_message;
        let (is_legacy, is_own) = (!self.has_features(), place != Place::Extend);
        let has_default = is_singular && self.edition != Edition::Proto3 && (is_legacy || self.dice.one_in(4));
        let offers: [(bool, usize, &[&str]); 8] = [
            (true, 5, &["deprecated = true"]),
            (is_legacy && is_packable, 2, &["packed = true", "packed = false"]),
            (is_legacy && !is_packable, 8, &["packed = false"]),
            (self.edition < Edition::E2024 && is_text && is_own, 5, &["ctype = CORD", "ctype = STRING"]),
            (is_message && is_own, 10, &["lazy = true"]),
            (has_default && is_text, 3, &["default = \"/*[]*/\""]),
            (has_default && field.type_name == "double", 3, &["default = - inf", "default = 1e-3"]),
            (
                self.is_awkward && is_own,
                6,
                &["json_name = 'a'", "json_name = 'aB'", "json_name = 'a_b'", "json_name = 'x'"],
            ),
        ];
        let mut options: Vec<String> = Vec::new();
        for (_, odds, choices) in offers.into_iter().filter(|(fits, ..)| *fits) {
            if self.dice.one_in(odds) {
                let option = self.dice.pick(choices);
                let is_pseudo = option.starts_with("default") || option.starts_with("json_name");
                let option = if is_pseudo { option.to_owned() } else { self.standard("Field", option) };
                options.insert(self.dice.below(options.len() + 1), option);
            }
        }
        if self.dice.one_in(20) {
            options.push(self.note("note"));
        }
        let has_ctype = options.iter().any(|option| option.contains("ctype"));
        let fitting = [
            (is_singular && place == Place::Message, if kind == TypeKind::Scalar { OWN_PRESENCE } else { PRESENCE }),
            (is_packable, ENCODING),
            (field.type_name == "string", UTF8),
            (is_text && is_own && !has_ctype, STRING_TYPE),
            (is_message, DELIMITING),
            (!is_map && kind == TypeKind::OpenEnum, LEGACY_CLOSED),
        ];
        // Now and then a feature goes where it does not belong.
        let features: Vec<Feature> =
            fitting.into_iter().filter(|(fits, _)| *fits || self.dice.one_in(200)).map(|it| it.1).collect();
        options.extend(self.features(4, &features));
        options
    }
}
