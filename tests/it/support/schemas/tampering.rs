//! One change to the text of a file, of a kind that is likely to alter what it means. protoc says whether it does.

use std::ops::Range;

use super::Dice;

/// The words that can stand for each other.
const ALTERNATIVES: [&[&str]; 11] = [
    &["EXPLICIT", "IMPLICIT", "LEGACY_REQUIRED"],
    &["OPEN", "CLOSED"],
    &["PACKED", "EXPANDED"],
    &["VERIFY", "NONE"],
    &["DELIMITED", "LENGTH_PREFIXED"],
    &["STRING", "VIEW", "CORD"],
    &["API_OPEN", "API_HYBRID", "API_OPAQUE"],
    &["EXPORT_ALL", "EXPORT_TOP_LEVEL", "LOCAL_ALL"],
    &["YES", "NO"],
    &["true", "false"],
    &["export", "local"],
];
const TYPES: [&str; 11] =
    ["int32", "sint32", "uint32", "int64", "bool", "double", "float", "string", "bytes", ".ext.Open", ".ext.Thing"];
const FIELD_OPTIONS: [&str; 4] = ["deprecated = true", "lazy = true", "debug_redact = true", "jstype = JS_STRING"];
const BODY_OPTIONS: [&str; 2] = ["option deprecated = true;", "option no_standard_descriptor_accessor = true;"];
const FILE_OPTIONS: [&str; 3] =
    ["option optimize_for = CODE_SIZE;", "option objc_class_prefix = 'X';", "option deprecated = true;"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tampering {
    DropPin,
    FlipPin,
    Edition,
    Number,
    Name,
    Type,
    Label,
    Default,
    JsonName,
    Option,
    Text,
    Range,
    Oneof,
    DropMember,
    Order,
    Stream,
}

impl Tampering {
    pub const ALL: [Self; 16] = [
        Self::DropPin,
        Self::FlipPin,
        Self::Edition,
        Self::Number,
        Self::Name,
        Self::Type,
        Self::Label,
        Self::Default,
        Self::JsonName,
        Self::Option,
        Self::Text,
        Self::Range,
        Self::Oneof,
        Self::DropMember,
        Self::Order,
        Self::Stream,
    ];

    /// Whether it may alter nothing but generated code.
    pub fn reaches_generators(self) -> bool {
        matches!(self, Self::DropPin | Self::FlipPin | Self::Text)
    }
}

/// The kind of change that was drawn, and the text after it. Pins are what a migration adds, so they get more draws.
pub fn tamper(text: &[u8], dice: &mut Dice) -> (Tampering, Vec<u8>) {
    let tokens = Tokens::of(str::from_utf8(text).unwrap());
    loop {
        let kind = match dice.one_in(4) {
            true => dice.pick(&[Tampering::DropPin, Tampering::FlipPin]),
            false => dice.pick(&Tampering::ALL),
        };
        let edits: Vec<Edit> = (0..tokens.words.len()).filter_map(|at| tokens.edit(kind, at, dice)).collect();
        if !edits.is_empty() {
            let (range, new) = dice.pick(&edits);
            return (kind, [&text[..range.start], b" ", new.as_bytes(), b" ", &text[range.end..]].concat());
        }
    }
}

/// Some bytes, and what replaces them.
type Edit = (Range<usize>, String);

struct Tokens<'a> {
    text: &'a str,
    words: Vec<&'a str>,
    starts: Vec<usize>,
}

impl<'a> Tokens<'a> {
    fn of(text: &'a str) -> Self {
        let is_word = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        let (mut tokens, mut at) = (Self { text, words: Vec::new(), starts: Vec::new() }, 0);
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let length = match first {
                '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                '/' if rest.starts_with("/*") => rest[2..].find("*/").unwrap() + 4,
                '"' | '\'' => rest[1..].find(first).unwrap() + 2,
                _ if is_word(first) => rest.find(|letter| !is_word(letter)).unwrap_or(rest.len()),
                _ => first.len_utf8(),
            };
            if first.is_ascii_graphic() && !rest.starts_with("//") && !rest.starts_with("/*") {
                tokens.words.push(&rest[..length]);
                tokens.starts.push(at);
            }
            at += length;
        }
        tokens
    }

    fn word(&self, at: usize) -> &'a str {
        self.words.get(at).copied().unwrap_or_default()
    }

    /// The bytes of the tokens from `first` to `last`.
    fn bytes(&self, first: usize, last: usize) -> Range<usize> {
        self.starts[first]..self.starts[last] + self.words[last].len()
    }

    fn replace(&self, at: usize, new: impl Into<String>) -> Edit {
        (self.bytes(at, at), new.into())
    }

    /// The first of `marks` from `at` on that is not inside further brackets or braces.
    fn next(&self, at: usize, marks: &[&str]) -> Option<usize> {
        let mut depth = 0;
        (at..self.words.len()).find(|&index| {
            let is_found = depth == 0 && marks.contains(&self.words[index]);
            depth +=
                i32::from(matches!(self.words[index], "[" | "{")) - i32::from(matches!(self.words[index], "]" | "}"));
            is_found
        })
    }

    fn statement_start(&self, at: usize) -> usize {
        (0..at).rfind(|&index| matches!(self.words[index], ";" | "{" | "}")).map_or(0, |index| index + 1)
    }

    fn is_number(&self, at: usize) -> bool {
        self.word(at).parse::<u64>().is_ok()
    }

    /// The first and the last token of the field or enum value whose `=` is at `at`.
    fn member(&self, at: usize) -> Option<(usize, usize)> {
        let start = self.statement_start(at);
        let has_number = self.is_number(at + 1) || (self.word(at + 1) == "-" && self.is_number(at + 2));
        let is_first_sign = self.next(start, &["="]) == Some(at);
        if has_number && is_first_sign && self.word(start) != "option" {
            Some((start, self.next(at, &[";"])?))
        } else {
            None
        }
    }

    /// Gives the member whose `=` is at `at` another option.
    fn add_option(&self, at: usize, option: &str) -> Option<Edit> {
        self.member(at)?;
        let next = self.next(at, &["[", ";"])?;
        Some(self.replace(next, if self.word(next) == "[" { format!("[{option},") } else { format!("[{option}];") }))
    }

    fn drop_pin(&self, at: usize) -> Option<Edit> {
        let end = self.next(at, &[";", ",", "]"])?;
        let bytes = match (self.word(at - 1), self.word(end)) {
            ("option", _) | ("[", "]") => self.bytes(at - 1, end),
            ("[" | ",", ",") => self.bytes(at, end),
            (",", "]") => self.bytes(at - 1, end - 1),
            _ => return None,
        };
        Some((bytes, String::new()))
    }

    /// Moves the first field of the oneof at `at` out, or the field after the oneof in.
    fn regroup(&self, at: usize, dice: &mut Dice) -> Option<Edit> {
        let close = self.next(at + 3, &["}"])?;
        if dice.one_in(2) {
            let end = self.next(at + 3, &[";"]).filter(|&end| end < close)?;
            let head = if end + 1 == close { "" } else { &self.text[self.bytes(at, at + 2)] };
            let last = if end + 1 == close { close } else { end };
            return Some((self.bytes(at, last), format!("{} {head}", &self.text[self.bytes(at + 3, end)])));
        }
        let (start, end) = self.member(self.next(close + 1, &["="])?).filter(|&(start, _)| start == close + 1)?;
        Some((self.bytes(close, end), format!("{} }}", &self.text[self.bytes(start, end)])))
    }

    fn swap_with_next(&self, at: usize) -> Option<Edit> {
        let (start, end) = self.member(at)?;
        let (next, last) = self.member(self.next(end + 1, &["="])?).filter(|&(next, _)| next == end + 1)?;
        Some((
            self.bytes(start, last),
            format!("{} {}", &self.text[self.bytes(next, last)], &self.text[self.bytes(start, end)]),
        ))
    }

    /// A change of this kind at the token `at`, if one fits there.
    fn edit(&self, kind: Tampering, at: usize, dice: &mut Dice) -> Option<Edit> {
        let (word, opening) = (self.word(at), self.word(self.statement_start(at)));
        let opens_message = word == "{" && at >= 2 && self.word(at - 2) == "message";
        let is_in_range = matches!(opening, "reserved" | "extensions");
        let mut other = |choices: &[&str]| {
            let others: Vec<&str> = choices.iter().copied().filter(|&choice| choice != word).collect();
            self.replace(at, dice.pick(&others))
        };
        Some(match kind {
            Tampering::DropPin if matches!(word, "features" | "java_outer_classname") => self.drop_pin(at)?,
            Tampering::FlipPin => other(ALTERNATIVES.iter().find(|words| words.contains(&word))?),
            Tampering::Edition if opening == "edition" && word.len() == 6 => other(&["'2023'", "'2024'", "'2026'"]),
            Tampering::Type if TYPES.contains(&word) => other(&TYPES),
            Tampering::Number if self.is_number(at) && !is_in_range => self.replace(at, format!("{word}7")),
            Tampering::Name if self.member(at + 1).is_some() => self.replace(at, format!("{word}Z")),
            Tampering::Label => match self.member(at)?.0 {
                start if self.word(start) == "repeated" => self.replace(start, ""),
                start if start + 1 < at => self.replace(start, format!("repeated {}", self.word(start))),
                _ => return None,
            },
            Tampering::Default if word == "default" => (
                self.bytes(at, self.next(at, &[",", "]"])? - 1),
                dice.pick(&["default = 0", "default = ''"]).to_owned(),
            ),
            Tampering::Default => match self.word(at.checked_sub(2)?) {
                "int32" | "double" => self.add_option(at, "default = 7")?,
                "string" | "bytes" => self.add_option(at, "default = 'x'")?,
                "bool" => self.add_option(at, "default = true")?,
                _ => return None,
            },
            Tampering::JsonName => self.add_option(at, "json_name = 'other'")?,
            Tampering::Option if opens_message => self.replace(at, format!("{{ {}", dice.pick(&BODY_OPTIONS))),
            Tampering::Option if at + 1 == self.words.len() => {
                self.replace(at, format!("{word} {}", dice.pick(&FILE_OPTIONS)))
            }
            Tampering::Option => self.add_option(at, dice.pick(&FIELD_OPTIONS))?,
            Tampering::Text if word.starts_with(['"', '\'']) && !matches!(opening, "import" | "edition" | "syntax") => {
                self.replace(at, format!("{word} 'z'"))
            }
            Tampering::Range if opens_message => self.replace(at, dice.pick(&["{ reserved 777;", "{ reserved other;"])),
            Tampering::Range if is_in_range && word == "max" => self.replace(at, "5000"),
            Tampering::Range if is_in_range && self.is_number(at) => {
                self.replace(at, (word.parse::<u64>().ok()? + 1).to_string())
            }
            Tampering::Range if word == "reserved" => (self.bytes(at, self.next(at, &[";"])?), String::new()),
            Tampering::Oneof if word == "oneof" => self.regroup(at, dice)?,
            Tampering::DropMember => self.member(at).map(|(start, end)| (self.bytes(start, end), String::new()))?,
            Tampering::Order => self.swap_with_next(at)?,
            Tampering::Stream if word == "stream" => self.replace(at, ""),
            Tampering::Stream if word == "rpc" => self.replace(at + 2, "(stream"),
            _ => return None,
        })
    }
}
