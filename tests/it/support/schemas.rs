//! Random schemas in a random layout, from a seed.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use protolift::Edition;

/// The file that every schema may import.
pub const IMPORTED: (&str, &str) =
    ("open.proto", "syntax = \"proto3\"; package ext; enum Open { OPEN_ZERO = 0; } message Thing {}");

pub struct Schema {
    pub text: Vec<u8>,
    /// Each comment has a unique `cN.` in it; this is how many there are.
    pub comments: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Message,
    Oneof,
    Extend,
}

struct Generator {
    rng: TestRng,
    edition: Edition,
    tokens: Vec<String>,
    counter: usize,
    /// The types declared so far at the top level, and whether each is an enum.
    types: Vec<(String, bool)>,
    comments: usize,
}

/// A proto2 or proto3 schema is always valid. One in an edition has random features, and may not be.
pub fn schema(seed: u64, edition: Edition) -> Schema {
    let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let types = vec![("ext.Open".into(), true), (".ext.Thing".into(), false)];
    let mut generator = Generator { rng, edition, tokens: Vec::new(), counter: 0, types, comments: 0 };
    generator.file();
    Schema { text: generator.lay_out(), comments: generator.comments }
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    fn say(&mut self, tokens: &str) {
        self.tokens.extend(tokens.split_whitespace().map(String::from));
    }

    fn maybe(&mut self, odds: usize, tokens: &str) {
        if self.one_in(odds) {
            self.say(tokens);
        }
    }

    fn fresh(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    fn has_features(&self) -> bool {
        self.edition >= Edition::E2023
    }

    /// Up to one setting of each feature, as `name = value`.
    fn features(&mut self, odds: usize, choices: &[(&str, &[&str])]) -> Vec<String> {
        let mut chosen = Vec::new();
        for (name, values) in choices {
            if self.has_features() && self.one_in(odds) {
                let value = self.pick(values);
                chosen.push(match chosen.is_empty() && !name.contains('(') && self.one_in(3) {
                    true => format!("features = {{ {name} : {value} }}"),
                    false => format!("features . {name} = {value}"),
                });
            }
        }
        chosen
    }

    fn feature_statements(&mut self, odds: usize, choices: &[(&str, &[&str])]) {
        for setting in self.features(odds, choices) {
            self.say(&format!("option {setting} ;"));
        }
    }

    fn file(&mut self) {
        let omits_syntax = self.one_in(4);
        match self.edition {
            Edition::Proto2 if omits_syntax => {}
            Edition::Proto2 | Edition::Proto3 => self.say(&format!("syntax = \"{}\" ;", self.edition)),
            edition => self.say(&format!("edition = '{edition}' ;")),
        }
        let package = self.pick(&["", "package shop ;", "package shop . pb ;", "package local . v1 ;"]);
        self.say(package);
        self.say("import \"open.proto\" ;");
        if self.has_features() {
            self.say("import \"google/protobuf/cpp_features.proto\" ;");
        }
        if self.edition < Edition::E2024 {
            self.maybe(2, "option java_multiple_files = true ;");
        }
        self.maybe(3, "option cc_enable_arenas = true ;");
        self.maybe(3, "option java_package = \"com.\" 'shop' ;");
        if !self.has_features() {
            self.maybe(4, "option java_string_check_utf8 = true ;");
        }
        self.feature_statements(3, &[PRESENCE, ENUM_TYPE, ENCODING, UTF8, JSON, STRING_TYPE]);
        for _ in 0..1 + self.below(3) {
            if self.one_in(3) {
                let name = self.enumeration();
                self.types.push((name, true));
            } else {
                let name = if self.one_in(8) && self.types.iter().all(|(name, _)| name != "option") {
                    "option".into()
                } else {
                    format!("M{}", self.fresh())
                };
                self.message(&name, 0);
                self.types.push((name, false));
            }
        }
        self.maybe(4, "service Api { rpc Get ( ext . Thing ) returns ( stream ext . Thing ) ; }");
    }

    fn enumeration(&mut self) -> String {
        let id = self.fresh();
        self.say(&format!("enum E{id} {{"));
        self.feature_statements(3, &[ENUM_TYPE]);
        self.say(&format!("E{id}_ZERO = 0 ;"));
        self.maybe(3, &format!("E{id}_1 = - 1 [ deprecated = true ] ;"));
        self.reserved();
        self.say("}");
        format!("E{id}")
    }

    fn reserved(&mut self) {
        let id = self.fresh();
        let names = match self.has_features() {
            true => format!("gone{id} , lost{id}"),
            false => self
                .pick(&[
                    "\"a#\"",
                    "'a#' , \"b\" \"#\"",
                    "\"#\"",
                    "\"#\" , 'a#'",
                    "\"a#\" , \"#/*\" , \"b#\"",
                    "'a#' , '#'",
                ])
                .replace('#', &id.to_string()),
        };
        self.maybe(4, &format!("reserved {names} ;"));
    }

    fn message(&mut self, name: &str, depth: usize) {
        if self.edition >= Edition::E2024 {
            let keyword = self.pick(&["", "", "export", "local"]);
            self.say(keyword);
        }
        self.say(&format!("message {name}"));
        self.body(name, depth);
    }

    fn body(&mut self, name: &str, depth: usize) {
        self.say("{");
        self.maybe(8, "option deprecated = true ;");
        self.feature_statements(6, &[JSON]);
        if !self.has_features() {
            self.maybe(8, "option deprecated_legacy_json_field_conflicts = true ;");
        }
        let mut is_extendable = false;
        for _ in 0..self.below(6) {
            let id = self.fresh();
            match self.below(12) {
                0 if depth < 2 => self.message(&format!("N{id}"), depth + 1),
                1 => _ = self.enumeration(),
                2 => self.reserved(),
                3 => self.block(&format!("oneof choice{id}"), Place::Oneof, depth),
                4 if self.edition != Edition::Proto3 && !std::mem::replace(&mut is_extendable, true) => {
                    self.say("extensions 1000 to max ;");
                    self.block(&format!("extend {name}"), Place::Extend, depth);
                }
                5 => self.say(";"),
                _ => self.field(Place::Message, depth),
            }
        }
        self.say("}");
    }

    fn block(&mut self, head: &str, place: Place, depth: usize) {
        self.say(&format!("{head} {{"));
        for _ in 0..1 + self.below(3) {
            self.field(place, depth);
        }
        self.say("}");
    }

    fn field(&mut self, place: Place, depth: usize) {
        let id = self.fresh();
        let number = if place == Place::Extend { 1000 + id } else { id };
        let is_map = place == Place::Message && self.one_in(7);
        let label = match self.edition {
            _ if is_map || place == Place::Oneof => "",
            Edition::Proto2 if place == Place::Extend => self.pick(&["optional", "repeated"]),
            Edition::Proto2 => self.pick(&["optional", "optional", "required", "repeated"]),
            Edition::Proto3 => self.pick(&["", "", "optional", "repeated"]),
            _ => self.pick(&["", "", "repeated"]),
        };
        if self.edition == Edition::Proto2 && !is_map && depth < 2 && self.one_in(6) {
            self.say(&format!("{label} group G{id} = {number}"));
            self.maybe(3, "[ deprecated = true ]");
            return self.body(&format!("G{id}"), depth + 1);
        }
        let index = self.below(self.types.len());
        let (kind, is_enum) = if self.one_in(3) {
            self.types[index].clone()
        } else {
            (self.pick(&["int32", "string", "bytes", "bool"]).to_owned(), false)
        };
        let (kind, is_enum) = if kind == "option" && label.is_empty() && !is_map {
            ("double".to_owned(), false)
        } else {
            (kind, is_enum)
        };
        let name = self.pick(&["f#", "f#", "f#", "f#", "f_#", "camelCase#", "has_f#"]).replace('#', &id.to_string());
        self.say(&if is_map {
            format!("map < string , {kind} > {name} = {number}")
        } else {
            format!("{label} {kind} {name} = {number}")
        });

        let (is_text, is_singular) =
            (!is_map && matches!(kind.as_str(), "string" | "bytes"), !is_map && label != "repeated");
        let is_packable = label == "repeated" && (is_enum || matches!(kind.as_str(), "int32" | "bool"));
        let mut options = Vec::new();
        let mut offer = |this: &mut Self, fits: bool, choices: &[&str]| {
            if fits && this.one_in(3) {
                options.insert(this.below(options.len() + 1), this.pick(choices).to_owned());
            }
        };
        offer(self, true, &["deprecated = true"]);
        offer(self, !self.has_features() && is_packable, &["packed = true", "packed = false"]);
        offer(self, !self.has_features() && !is_packable, &["packed = false"]);
        offer(
            self,
            self.edition < Edition::E2024 && is_text && place != Place::Extend,
            &["ctype = CORD", "ctype = STRING"],
        );
        offer(self, self.edition == Edition::Proto2 && is_text && is_singular, &["default = \"/*[]*/\""]);
        // Now and then a feature goes where it does not belong.
        let fitting = [
            (is_singular && place == Place::Message, PRESENCE),
            (is_packable, ENCODING),
            (kind == "string", UTF8),
            (is_text, STRING_TYPE),
            (kind.starts_with(['M', '.']) && !is_map, DELIMITING),
        ];
        let features: Vec<_> =
            fitting.into_iter().filter(|(fits, _)| *fits || self.one_in(100)).map(|(_, feature)| feature).collect();
        options.extend(self.features(3, &features));
        self.say(&if options.is_empty() { ";".to_owned() } else { format!("[ {} ] ;", options.join(" , ")) });
    }

    fn comment(&mut self) -> String {
        self.comments += 1;
        let form = self.pick(&["// #\n", "// #\n", "/* # */", "/* #\n * more\n */", "// #\n  // \u{e9}\n"]);
        form.replace('#', &format!("c{}.", self.comments))
    }

    fn lay_out(&mut self) -> Vec<u8> {
        let (comment_odds, inner_odds) = ([2, 4, 1000][self.below(3)], [8, 40, 1000][self.below(3)]);
        let (indent, is_one_line, is_tight) = (self.pick(&["  ", "    ", "\t"]), self.one_in(6), self.one_in(4));
        let (mut text, mut depth, mut previous) = (String::new(), 0, ";".to_owned());
        for token in std::mem::take(&mut self.tokens).into_iter().chain([String::new()]) {
            depth -= usize::from(token == "}");
            let new_line = format!("\n{}", indent.repeat(depth));
            let is_word = |c: char| c.is_alphanumeric() || c == '_';
            let needs_space = previous.ends_with(is_word) && token.starts_with(is_word);
            let space =
                if needs_space || !(is_tight || token == ";" || token == "." || previous == ".") { " " } else { "" };
            let ends_statement = matches!(previous.as_str(), ";" | "{" | "}");
            let (usual, odds) = if ends_statement {
                (if is_one_line { space } else { &new_line }, comment_odds)
            } else {
                (space, inner_odds)
            };
            while self.one_in(odds) {
                text += self.pick(&["", " ", &new_line, &new_line, &format!("\n{new_line}")]);
                if !self.one_in(4) {
                    text += &self.comment();
                }
            }
            text += if text.ends_with('\n') && !self.one_in(3) { &new_line[1..] } else { usual };
            text += &token;
            depth += usize::from(token == "{");
            previous = token;
        }
        let text = if self.one_in(5) { format!("\u{feff}{}", text.replace('\n', "\r\n")) } else { text };
        text.into_bytes()
    }
}

type Feature = (&'static str, &'static [&'static str]);

const PRESENCE: Feature = ("field_presence", &["EXPLICIT", "EXPLICIT", "IMPLICIT"]);
const ENUM_TYPE: Feature = ("enum_type", &["OPEN", "CLOSED"]);
const ENCODING: Feature = ("repeated_field_encoding", &["PACKED", "EXPANDED"]);
const UTF8: Feature = ("utf8_validation", &["VERIFY", "NONE"]);
const JSON: Feature = ("json_format", &["ALLOW", "LEGACY_BEST_EFFORT"]);
const DELIMITING: Feature = ("message_encoding", &["DELIMITED", "LENGTH_PREFIXED"]);
const STRING_TYPE: Feature = ("( . pb . cpp ) . string_type", &["VIEW", "STRING"]);
