//! The state of the generator, and what stands at the top of a file.

use std::collections::BTreeSet;

use protolift::Edition;

use super::{Dice, Variety};

/// A feature and the values to choose from, with the first edition that has it.
pub type Feature = (&'static str, &'static [&'static str], Edition);

pub const PRESENCE: Feature = ("field_presence", &["EXPLICIT", "EXPLICIT", "IMPLICIT"], Edition::E2023);
pub const ENUM_TYPE: Feature = ("enum_type", &["OPEN", "CLOSED"], Edition::E2023);
pub const ENCODING: Feature = ("repeated_field_encoding", &["PACKED", "EXPANDED"], Edition::E2023);
pub const UTF8: Feature = ("utf8_validation", &["VERIFY", "NONE"], Edition::E2023);
pub const JSON: Feature = ("json_format", &["ALLOW", "LEGACY_BEST_EFFORT"], Edition::E2023);
pub const DELIMITING: Feature =
    ("message_encoding", &["DELIMITED", "LENGTH_PREFIXED", "LENGTH_PREFIXED"], Edition::E2023);
pub const STRING_TYPE: Feature =
    ("( . pb . cpp ) . string_type", &["VIEW", "STRING", "STRING", "CORD"], Edition::E2023);
const VISIBILITY: Feature =
    ("default_symbol_visibility", &["EXPORT_ALL", "EXPORT_TOP_LEVEL", "LOCAL_ALL"], Edition::E2024);

#[derive(Clone, Copy, PartialEq)]
pub enum TypeKind {
    Scalar,
    Message,
    /// An enum that is known to be open.
    OpenEnum,
    Enum,
}

pub struct Generator {
    pub dice: Dice,
    pub seed: u64,
    pub variety: Variety,
    pub edition: Edition,
    /// The full name of the package, with a dot before each part.
    pub package: String,
    /// Whether names are chosen to collide with what protoc and its generators derive from other names.
    pub is_awkward: bool,
    pub imports: BTreeSet<&'static str>,
    /// The types that a field may have, as they can be written anywhere in the package.
    pub types: Vec<(String, TypeKind)>,
    /// The MessageSets among them.
    pub sets: Vec<String>,
    /// The names taken in each scope that is open, the package first.
    pub scopes: Vec<BTreeSet<String>>,
    tokens: Vec<String>,
    counter: usize,
}

impl Generator {
    pub fn new(seed: u64, variety: Variety) -> Self {
        let mut dice = Dice::new(seed);
        let package = match variety {
            Variety::Solitary => {
                dice.pick(&["", "", ".pb", ".pb", ".pb.go.v1", ".pb.java", ".google", ".pb.CppFeatures"])
            }
            Variety::Sociable if dice.one_in(6) => "",
            _ => dice.pick(&[".p#", ".p#", ".p#.pb", ".local.p#", ".pb.p#", ".p#.go.v1", ".p#.google"]),
        };
        let types =
            [(".ext.Open", TypeKind::OpenEnum), ("ext.Closed", TypeKind::Enum), ("ext.Thing", TypeKind::Message)];
        Self {
            is_awkward: variety == Variety::Solitary || dice.one_in(3),
            dice,
            seed,
            variety,
            edition: Edition::Proto2,
            package: package.replace('#', &seed.to_string()),
            imports: BTreeSet::new(),
            types: types.map(|(name, kind)| (name.to_owned(), kind)).into(),
            sets: Vec::new(),
            scopes: vec![BTreeSet::new()],
            tokens: Vec::new(),
            counter: 0,
        }
    }

    pub fn say(&mut self, tokens: &str) {
        self.tokens.extend(tokens.split_whitespace().map(String::from));
    }

    pub fn maybe(&mut self, odds: usize, tokens: &str) {
        if self.dice.one_in(odds) {
            self.say(tokens);
        }
    }

    pub fn fresh(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    pub fn has_features(&self) -> bool {
        self.edition >= Edition::E2023
    }

    /// A name that is free in the innermost scope: sometimes one of `awkward`, and otherwise `stem` with a number.
    pub fn name(&mut self, stem: &str, awkward: &[&str]) -> String {
        let is_shared = self.scopes.len() == 1 && self.package.is_empty() && self.variety != Variety::Solitary;
        let name = self.dice.pick(awkward).replace('#', &self.seed.to_string());
        if self.is_awkward && !is_shared && self.dice.one_in(2) && self.scopes.last_mut().unwrap().insert(name.clone())
        {
            return name;
        }
        format!("{stem}{}", self.fresh() as u64 + if is_shared { 1000 * self.seed } else { 0 })
    }

    /// A standard option, now and then by its full name.
    pub fn standard(&mut self, message: &str, assignment: &str) -> String {
        match assignment.split_once(' ') {
            Some((name, rest)) if self.dice.one_in(12) => {
                self.imports.insert("google/protobuf/descriptor.proto");
                format!("( . google.protobuf.{message}Options . {name} ) {rest}")
            }
            _ => assignment.to_owned(),
        }
    }

    pub fn maybe_option(&mut self, odds: usize, message: &str, assignment: &str) {
        if self.dice.one_in(odds) {
            let option = self.standard(message, assignment);
            self.say(&format!("option {option} ;"));
        }
    }

    /// Up to one setting of each feature, as `name = value`.
    pub fn features(&mut self, odds: usize, choices: &[Feature]) -> Vec<String> {
        let mut chosen: Vec<String> = Vec::new();
        for &(name, values, since) in choices {
            if self.edition < since || !self.dice.one_in(odds) {
                continue;
            }
            let (value, extension) = (self.dice.pick(values), name.strip_prefix("( . pb . cpp ) . "));
            self.imports.extend(extension.map(|_| "google/protobuf/cpp_features.proto"));
            chosen.push(match (extension, chosen.is_empty() && self.dice.one_in(3)) {
                (None, true) => format!("features = {{ {name} : {value} }}"),
                (Some(name), true) => format!("features = {{ [ pb.cpp ] {{ {name} : {value} }} }}"),
                _ => format!("features . {name} = {value}"),
            });
        }
        chosen
    }

    pub fn feature_statements(&mut self, odds: usize, choices: &[Feature]) {
        for setting in self.features(odds, choices) {
            self.say(&format!("option {setting} ;"));
        }
    }

    /// The custom option `(ext.<name>)` with a literal.
    pub fn note(&mut self, name: &str) -> String {
        self.imports.insert("common/notes.proto");
        let literal = self.dice.pick(&[
            "= { }",
            ". n = - 1",
            "= { n : 0x10 , s : [ 'a' , \"/*\" '}' ] ; more < n : 1 > [ ext.extra ] : true }",
            "= { more [ { } , < more { } > ] }",
            "= { sets : [ { [ pb.cpp ] { } } ] }",
            "= { more { any { [ type.googleapis.com/pb.CppFeatures ] { } } } }",
        ]);
        self.imports.extend(literal.contains("pb.").then_some("google/protobuf/cpp_features.proto"));
        format!("( . ext . {name} ) {literal}")
    }

    /// The tokens of a file, which imports `base` and may use its types.
    pub fn file(&mut self, edition: Edition, base: Option<&str>) -> Vec<String> {
        self.edition = edition;
        self.imports = BTreeSet::from(["common/closed.proto", "common/open.proto"]);
        self.file_options();
        self.top_level_declarations();
        let body = std::mem::take(&mut self.tokens);

        match edition {
            Edition::Proto2 if self.dice.one_in(4) => {}
            Edition::Proto2 | Edition::Proto3 => self.say(&format!("syntax = \"{edition}\" ;")),
            _ => self.say(&format!("edition = '{edition}' ;")),
        }
        if let Some(package) = self.package.strip_prefix('.') {
            self.say(&format!("package {} ;", package.replace('.', " . ")));
        }
        self.import_statements(base, body.iter().any(|token| token.contains("CppFeatures")));
        self.tokens.extend(body);
        std::mem::take(&mut self.tokens)
    }

    fn import_statements(&mut self, base: Option<&str>, uses_feature_types: bool) {
        if self.has_features() && self.dice.one_in(8) {
            self.imports.insert("google/protobuf/java_features.proto");
        }
        let mut last: Vec<&str> = Vec::new();
        for path in std::mem::take(&mut self.imports).into_iter().chain(base) {
            let is_for_options =
                (path.ends_with("features.proto") && !uses_feature_types) || path.ends_with("notes.proto");
            if self.edition >= Edition::E2024 && is_for_options && self.dice.one_in(2) {
                last.push(path);
            } else {
                let kind = if self.dice.one_in(10) { "public" } else { "" };
                self.say(&format!("import {kind} \"{path}\" ;"));
            }
        }
        last.into_iter().for_each(|path| self.say(&format!("import option '{path}' ;")));
    }

    fn file_options(&mut self) {
        if self.edition < Edition::E2024 {
            self.maybe_option(2, "File", "java_multiple_files = true");
        }
        if self.edition < Edition::E2026 {
            self.maybe_option(4, "File", "cc_enable_arenas = true");
        }
        self.maybe_option(3, "File", &format!("java_package = \"com.\" 'shop{}'", self.seed));
        self.maybe_option(3, "File", "go_package = 'x/shop'");
        self.maybe_option(12, "File", "java_generic_services = true");
        if !self.has_features() {
            self.maybe_option(5, "File", "java_string_check_utf8 = true");
        }
        let mut choices = vec![PRESENCE, ENUM_TYPE, ENCODING, UTF8, DELIMITING, STRING_TYPE, VISIBILITY];
        choices.extend((!self.is_awkward).then_some(JSON));
        self.feature_statements(4, &choices);
        if self.is_awkward && self.has_features() {
            self.say("option features . json_format = LEGACY_BEST_EFFORT ;");
        }
        if self.is_awkward && self.edition >= Edition::E2024 {
            self.say("option features . enforce_naming_style = STYLE_LEGACY ;");
        }
        if self.dice.one_in(6) {
            let note = self.note("file_note");
            self.say(&format!("option {note} ;"));
        }
    }
}
