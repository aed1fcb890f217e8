//! Messages, enums, services and what is in them, fields aside.

use std::collections::BTreeSet;

use protolift::Edition;

use super::Variety;
use super::fields::Place;
use super::generator::{ENUM_TYPE, Generator, JSON, TypeKind};

const TYPE_NAMES: [&str; 12] = [
    "option",
    "local",
    "pb",
    "go",
    "_a",
    "X_a",
    "A",
    "AEntry",
    "Sample#",
    "Sample#OuterClass",
    "Snake_case",
    "GoFeatures",
];
/// What protoc's own files declare.
const SHIPPED_NAMES: [&str; 8] = ["pb", "go", "cpp", "java", "google", "protobuf", "GoFeatures", "JavaFeatures"];
const VALUE_NAMES: [&str; 8] = ["_a", "X_a", "a", "pb", "go", "lower", "V_1", "java"];

impl Generator {
    pub fn top_level_declarations(&mut self) {
        for _ in 0..1 + self.dice.below(3) {
            let package = self.package.clone();
            match self.dice.below(12) {
                0..3 => self.enumeration(&package),
                3 if self.edition != Edition::Proto3 => self.message_set(),
                4 if !self.sets.is_empty() && self.edition != Edition::Proto3 => self.set_member(),
                5 if self.dice.one_in(2) => self.own_option(),
                _ => self.message(&package),
            }
        }
        if self.dice.one_in(4) {
            let name = self.name("Api", &TYPE_NAMES);
            self.say(&format!("service {name} {{ rpc Get ( . ext . Thing ) returns ( stream . ext . Thing )"));
            let end = self.dice.pick(&[";", "{ }", "{ option deprecated = true ; }"]);
            self.say(&format!("{end} }}"));
        }
    }

    /// Starts a message or an enum, makes it a type that fields can have, and returns its full name.
    fn open_type(&mut self, keyword: &str, scope: &str, kind: TypeKind) -> String {
        let is_top_level = self.scopes.len() == 1;
        let names: &[&str] =
            if is_top_level && self.variety == Variety::Solitary { &SHIPPED_NAMES } else { &TYPE_NAMES };
        let name = self.name(if keyword == "enum" { "E" } else { "M" }, names);
        let visibility =
            if self.edition >= Edition::E2024 { self.dice.pick(&["", "", "export", "export", "local"]) } else { "" };
        self.say(&format!("{visibility} {keyword} {name}"));
        let full_name = format!("{scope}.{name}");
        self.types.push((if is_top_level && !self.dice.one_in(4) { name } else { full_name.clone() }, kind));
        full_name
    }

    fn enumeration(&mut self, scope: &str) {
        self.open_type(
            "enum",
            scope,
            if self.edition == Edition::Proto3 { TypeKind::OpenEnum } else { TypeKind::Enum },
        );
        self.say("{");
        self.feature_statements(3, &[ENUM_TYPE]);
        let has_alias = self.dice.one_in(8);
        if has_alias {
            self.maybe_option(1, "Enum", "allow_alias = true");
        }
        let first = if self.edition == Edition::Proto2 && self.dice.one_in(10) { "1" } else { "0" };
        if first != "0" {
            // No map can have it. No rewrite can cause that fault, and protolift looks for it only within a file.
            self.types.pop();
        }
        let mut values: Vec<&str> = vec![first];
        values.extend(has_alias.then_some(first));
        values.extend(self.dice.one_in(3).then_some("- 1 [ deprecated = true ]"));
        for value in values {
            let name = self.name("V", &VALUE_NAMES);
            self.say(&format!("{name} = {value} ;"));
        }
        self.reserved_names();
        self.maybe(8, "reserved - 9 to - 5 , 100 to max ;");
        self.say("}");
    }

    fn reserved_names(&mut self) {
        let id = self.fresh();
        let quoted =
            ["\"a#\"", "'a#' , \"b\" \"#\"", "\"#\"", "\"#\" , 'a#'", "\"a#\" , \"#/*\" , \"b#\"", "'a#' , '#'"];
        let names = if self.has_features() { "gone# , lost#" } else { self.dice.pick(&quoted) };
        self.maybe(4, &format!("reserved {} ;", names.replace('#', &id.to_string())));
    }

    fn message(&mut self, scope: &str) {
        let full_name = self.open_type("message", scope, TypeKind::Message);
        self.body(&full_name);
    }

    pub fn body(&mut self, full_name: &str) {
        self.say("{");
        self.scopes.push(BTreeSet::new());
        self.maybe_option(8, "Message", "deprecated = true");
        self.feature_statements(if self.is_awkward { 30 } else { 6 }, &[JSON]);
        let odds = if self.is_awkward && self.edition == Edition::Proto3 { 2 } else { 10 };
        self.maybe_option(odds, "Message", "deprecated_legacy_json_field_conflicts = true");
        if self.dice.one_in(12) {
            let note = self.note("message_note");
            self.say(&format!("option {note} ;"));
        }
        let mut has_high_numbers = false;
        for _ in 0..self.dice.below(7) {
            match self.dice.below(14) {
                0 if self.scopes.len() < 4 => self.message(full_name),
                1 => self.enumeration(full_name),
                2 => self.reserved_names(),
                3 => {
                    let name = self.name("choice", &["_a", "X_a", "a", "pb", "has_a", "Choice"]);
                    self.block(&format!("oneof {name}"), Place::Oneof, full_name);
                }
                4 if !std::mem::replace(&mut has_high_numbers, true) => self.high_numbers(full_name),
                5 => self.say(";"),
                _ => self.field(Place::Message, full_name),
            }
        }
        self.scopes.pop();
        self.say("}");
    }

    fn high_numbers(&mut self, message: &str) {
        if self.edition == Edition::Proto3 || self.dice.one_in(4) {
            return self.say("reserved 1000 to max , 600000000 ;");
        }
        let options = self.dice.pick(&["", "", "[ verification = UNVERIFIED ]"]);
        self.say(&format!("extensions 900 , 1000 to max {options} ;"));
        self.block(&format!("extend {message}"), Place::Extend, message);
    }

    fn block(&mut self, head: &str, place: Place, scope: &str) {
        self.say(&format!("{head} {{"));
        for _ in 0..1 + self.dice.below(3) {
            self.field(place, scope);
        }
        self.say("}");
    }

    fn message_set(&mut self) {
        let full_name = self.open_type("message", &self.package.clone(), TypeKind::Message);
        let ranges = self.dice.pick(&["extensions 4 to max", "extensions 4 to 2147483646", "reserved 1 to max"]);
        self.say(&format!("{{ option message_set_wire_format = true ; {ranges} ;"));
        if ranges.starts_with("extensions") {
            self.say("}");
            self.sets.push(full_name);
            return self.set_member();
        }
        self.scopes.push(BTreeSet::new());
        self.enumeration(&full_name);
        self.scopes.pop();
        self.say("}");
    }

    fn set_member(&mut self) {
        let set = self.dice.pick(&self.sets);
        let member = self.open_type("message", &self.package.clone(), TypeKind::Message);
        let number = self.fresh() + self.dice.pick(&[10, 600_000_000]);
        let (label, options) = match self.has_features() {
            true => ("", "[ features . message_encoding = LENGTH_PREFIXED ]"),
            false => ("optional", ""),
        };
        self.say(&format!("{{ extend {set} {{ {label} {member} message_set_extension = {number} {options} ; }} }}"));
    }

    /// An option of the file's own, and a literal that depends on the features of its message.
    fn own_option(&mut self) {
        self.imports.insert("google/protobuf/descriptor.proto");
        let [message, option] = ["Rule", "rule"].map(|stem| format!("{stem}{}x{}", self.fresh(), self.seed));
        let number = 100_000 + 1000 * self.seed + self.fresh() as u64;
        let (label, part, entry) = match self.edition {
            Edition::Proto2 => ("optional", "optional group Part = 2 { }", "Part { }"),
            Edition::Proto3 => ("", "message Part { } Part part = 2 ;", "part { }"),
            _ => ("", "message Part { } Part part = 2 [ features . message_encoding = DELIMITED ] ;", "Part { }"),
        };
        self.say(&format!("message {message} {{ {label} int32 n = 1 ; {part} }}"));
        self.say(&format!("extend . google.protobuf.FileOptions {{ {label} {message} {option} = {number} ; }}"));
        self.say(&format!("option ( {option} ) = {{ {entry} }} ;"));
    }
}
