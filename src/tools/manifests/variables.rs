//! Simple variables, as shells, Make, CMake, Maven, Gradle and MSBuild write them.

use rustc_hash::FxHashMap;

use super::manifest::LocatedText;
use super::{Location, Requirement};
use crate::tools::table::{Notation, Range, Version};

/// Stands for text that only running something would tell.
pub const UNKNOWN: &str = "${?}";

/// How many references one text may take to expand, and how long it may grow.
const MAX_REFERENCES: usize = 200;
const MAX_LENGTH: usize = 64 << 10;

/// The variables of one build. A reference to any other stays in the text as `${NAME}`.
#[derive(Clone, Default)]
pub struct Variables(FxHashMap<String, LocatedText>);

#[derive(Default)]
pub struct Expanded {
    pub text: String,
    /// Where a variable in it is given a version number.
    pub version_at: Option<Location>,
    references: usize,
}

impl Expanded {
    /// Where to change a version in this text, which stands `at` a place.
    pub fn source(&self, at: &Location) -> Location {
        self.version_at.as_ref().unwrap_or(at).clone()
    }
}

/// `$NAME`, `${NAME}`, `$(NAME)`, `${NAME:-default}`, `${NAME#prefix}` or `${{ env.NAME }}`.
struct Reference<'a> {
    name: &'a str,
    modifier: &'a str,
}

impl<'a> Reference<'a> {
    /// Reads the one at the start of `text`, which follows a `$`, and gives the rest.
    fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        let Some((open, close)) = [('{', '}'), ('(', ')')].into_iter().find(|(open, _)| text.starts_with(*open)) else {
            let (name, rest) = text.split_at(text.find(|letter| !is_plain(letter)).unwrap_or(text.len()));
            return if name.is_empty() { None } else { Some((Self { name, modifier: "" }, rest)) };
        };
        let end = closing(text, open, close)?;
        let inside = text[1..end].trim_start_matches(['{', ' ']);
        let length = inside.find(|letter| !is_plain(letter) && !".-".contains(letter)).unwrap_or(inside.len());
        let (name, modifier) = inside.split_at(length);
        let is_expression = text.starts_with("{{");
        let reference = if is_expression {
            Self { name: name.trim_start_matches("env."), modifier: "" }
        } else {
            Self { name, modifier }
        };
        Some((reference, &text[end + 1..]))
    }
}

/// The offset of the bracket that closes the one which `text` starts with.
pub fn closing(text: &str, open: char, close: char) -> Option<usize> {
    let mut depth: isize = 0;
    for (offset, letter) in text.char_indices() {
        depth += isize::from(letter == open) - isize::from(letter == close);
        if depth == 0 {
            return Some(offset);
        }
    }
    None
}

impl Variables {
    pub fn set(&mut self, name: &str, value: &str, at: Location) {
        self.0.insert(name.to_owned(), (value.to_owned(), at));
    }

    pub fn set_default(&mut self, name: &str, value: &str, at: Location) {
        self.0.entry(name.to_owned()).or_insert_with(|| (value.to_owned(), at));
    }

    /// Sets a variable under a condition, which is not evaluated. Of two versions the older stays, since some build
    /// gets it. Between a version and something else, the version is unknown.
    pub fn set_perhaps(&mut self, name: &str, value: &str, at: Location) {
        let old: Expanded = self.expand(&format!("${{{name}}}"));
        let is_unset = old.text.is_empty() || (old.text.starts_with('$') && old.text != UNKNOWN);
        match (as_version(&old.text), as_version(&self.expand(value).text)) {
            (Some(old), Some(new)) if old <= new => {}
            (Some(_), None) | (None, Some(_)) if !is_unset => self.set(name, UNKNOWN, at),
            _ => self.set(name, value, at),
        }
    }

    pub fn binding(&self, name: &str) -> Option<LocatedText> {
        self.0.get(name).cloned()
    }

    /// Puts back what [`binding`](Self::binding) gave.
    pub fn restore(&mut self, name: &str, binding: Option<LocatedText>) {
        match binding {
            Some((value, at)) => self.set(name, &value, at),
            None => drop(self.0.remove(name)),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn append(&mut self, name: &str, value: &str, at: Location) {
        let (known, _) = self.0.entry(name.to_owned()).or_insert_with(|| (String::new(), at));
        if known.len() < MAX_LENGTH {
            known.extend([" ", value]);
        }
    }

    /// Takes from `others` those that are not set here.
    pub fn fall_back_on(&mut self, others: &Self) {
        for (name, (value, at)) in &others.0 {
            self.set_default(name, value, at.clone());
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn expand(&self, text: &str) -> Expanded {
        let mut expanded = Expanded::default();
        self.expand_into(&mut expanded, text, &mut Vec::new());
        expanded
    }

    /// The version or range that `text`, which stands `at` a place, expands to.
    pub fn version(&self, notation: Notation, text: &str, at: &Location) -> Option<Requirement> {
        let expanded = self.expand(text);
        Requirement::parse(notation, &expanded.text, expanded.source(at))
    }

    fn expand_into<'a>(&'a self, expanded: &mut Expanded, mut text: &'a str, open: &mut Vec<&'a str>) {
        while let Some((before, after)) = text.split_once('$') {
            expanded.text.push_str(before);
            expanded.references += 1;
            if expanded.references > MAX_REFERENCES || expanded.text.len() > MAX_LENGTH {
                return expanded.text.push_str(UNKNOWN);
            }
            let Some((reference, rest)) = Reference::parse(after) else {
                expanded.text.push('$');
                text = after;
                continue;
            };
            self.substitute(expanded, &reference, open);
            text = rest;
        }
        expanded.text.push_str(text);
    }

    fn substitute<'a>(&'a self, expanded: &mut Expanded, reference: &Reference<'a>, open: &mut Vec<&'a str>) {
        let Reference { name, modifier } = *reference;
        let default = modifier.strip_prefix(":-").or(modifier.strip_prefix(":="));
        let is_understood = default.is_some() || matches!(modifier, "" | "[@]" | "[*]" | "#v" | ":v%=%");
        let binding = if is_understood && !open.contains(&name) { self.0.get(name) } else { None };
        match (binding, default) {
            (Some((value, at)), _) => {
                if value.trim_start_matches(['v', '[']).starts_with(|letter: char| letter.is_ascii_digit()) {
                    expanded.version_at.get_or_insert_with(|| at.clone());
                }
                open.push(name);
                let value = if matches!(modifier, "#v" | ":v%=%") { value.trim_start_matches('v') } else { value };
                self.expand_into(expanded, value, open);
                open.pop();
            }
            (None, Some(default)) => self.expand_into(expanded, default, open),
            (None, None) if modifier.is_empty() && !name.is_empty() => expanded.text.extend(["${", name, "}"]),
            (None, None) => expanded.text.push_str(UNKNOWN),
        }
    }
}

fn as_version(text: &str) -> Option<Version> {
    Range::parse(Notation::Plain, text)?.lowest().cloned()
}

/// The part of a path after the last unknown variable in it, if that is a whole folder.
pub fn known_end(path: &str) -> Option<&str> {
    match path.rsplit_once('$') {
        Some((_, rest)) => rest.split_once('/').map(|(_, end)| end),
        None => Some(path),
    }
}
