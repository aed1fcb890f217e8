//! Expands simple variables, as shells, Make, CMake, Maven, Gradle and MSBuild write them.

use rustc_hash::FxHashMap;

use super::manifest::LocatedText;
use super::{Location, VersionSpec};
use crate::tools::table::{RangeNotation, Version, VersionRange};

/// The placeholder for text that could only be known by running the build, such as the output of a command.
pub const UNKNOWN: &str = "${?}";

/// How many `$` signs are handled to expand one text, counting those in variables' values. Whatever is still unexpanded
/// after that becomes [`UNKNOWN`].
const MAX_REFERENCES: usize = 200;
/// The length in bytes beyond which no more references are expanded in a text, and nothing is appended to a variable.
const MAX_LENGTH: usize = 64 << 10;

/// The variables of one build file or script, by name, each with its unexpanded value and the line that sets it.
#[derive(Clone, Default)]
pub struct Variables(FxHashMap<String, LocatedText>);

/// A text in which variable references have been replaced by their values.
#[derive(Default)]
pub struct ExpandedText {
    pub text: String,
    /// The line that sets the first expanded variable whose value starts like a version number, as `1.2` and `v1.2` do.
    /// `None` if no such variable was expanded.
    pub version_at: Option<Location>,
    /// How many `$` signs have been handled so far, to enforce [`MAX_REFERENCES`].
    references: usize,
}

impl ExpandedText {
    /// Returns the line to edit to change a version in this text: the line that sets the variable with the version, or
    /// else `at`, where the text itself is written.
    pub fn version_location(&self, at: &Location) -> Location {
        self.version_at.as_ref().unwrap_or(at).clone()
    }
}

/// A use of a variable: `$NAME`, `${NAME}`, `$(NAME)`, `${NAME:-default}`, `${NAME#prefix}` or `${{ env.NAME }}`.
struct VariableUse<'a> {
    name: &'a str,
    /// What follows the variable's name inside the brackets, such as `:-default` in `${NAME:-default}`. Usually empty.
    modifier: &'a str,
}

impl<'a> VariableUse<'a> {
    /// Parses the variable reference at the start of `text`, which is what follows a `$`, and returns it with the rest
    /// of `text`. `None` if neither a name nor a closed pair of brackets starts `text`.
    fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        let Some((open, close)) = [('{', '}'), ('(', ')')].into_iter().find(|(open, _)| text.starts_with(*open)) else {
            let (name, rest) = text.split_at(text.find(|letter| !is_plain(letter)).unwrap_or(text.len()));
            return if name.is_empty() { None } else { Some((Self { name, modifier: "" }, rest)) };
        };
        let end = closing_bracket(text, open, close)?;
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

/// Returns the offset of the `close` bracket that matches the `open` bracket at the start of `text`.
pub fn closing_bracket(text: &str, open: char, close: char) -> Option<usize> {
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

    /// Sets a variable unless it is already set.
    pub fn set_default(&mut self, name: &str, value: &str, at: Location) {
        self.0.entry(name.to_owned()).or_insert_with(|| (value.to_owned(), at));
    }

    /// Handles an assignment that the build makes only under a condition which protolift does not evaluate.
    ///
    /// - If the old and the new value are both versions, the lower one is kept, since some build gets it.
    /// - If exactly one of them is a version, the variable becomes [`UNKNOWN`]. This does not apply if the old value is
    ///   unset, empty or starts with an unset variable.
    /// - In every other case the variable takes the new value.
    pub fn set_conditionally(&mut self, name: &str, value: &str, at: Location) {
        let old: ExpandedText = self.expand(&format!("${{{name}}}"));
        let is_unset = old.text.is_empty() || (old.text.starts_with('$') && old.text != UNKNOWN);
        match (as_version(&old.text), as_version(&self.expand(value).text)) {
            (Some(old), Some(new)) if old <= new => {}
            (Some(_), None) | (None, Some(_)) if !is_unset => self.set(name, UNKNOWN, at),
            _ => self.set(name, value, at),
        }
    }

    /// Returns the unexpanded value of a variable, and the line that sets it.
    pub fn get(&self, name: &str) -> Option<LocatedText> {
        self.0.get(name).cloned()
    }

    /// Resets a variable to an earlier result of [`Self::get`]. `None` unsets the variable.
    pub fn restore(&mut self, name: &str, binding: Option<LocatedText>) {
        match binding {
            Some((value, at)) => self.set(name, &value, at),
            None => drop(self.0.remove(name)),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Adds a space and `value` to the end of a variable, creating the variable if it is unset. Does nothing once the
    /// variable's value has reached `MAX_LENGTH`.
    pub fn append(&mut self, name: &str, value: &str, at: Location) {
        let (known, _) = self.0.entry(name.to_owned()).or_insert_with(|| (String::new(), at));
        if known.len() < MAX_LENGTH {
            known.extend([" ", value]);
        }
    }

    /// Copies each variable of `others` that is not set here.
    pub fn fall_back_on(&mut self, others: &Self) {
        for (name, (value, at)) in &others.0 {
            self.set_default(name, value, at.clone());
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Replaces the variable references in `text` by their values, recursively. A reference to an unset variable
    /// becomes its default if it has one, and otherwise stays as `${NAME}`. A reference with a modifier that cannot be
    /// evaluated, such as `${NAME%.*}`, becomes [`UNKNOWN`].
    pub fn expand(&self, text: &str) -> ExpandedText {
        let mut expanded = ExpandedText::default();
        self.expand_into(&mut expanded, text, &mut Vec::new());
        expanded
    }

    /// Expands `text`, which is written on the line `at`, and parses the result as a version or version range.
    pub fn version(&self, notation: RangeNotation, text: &str, at: &Location) -> Option<VersionSpec> {
        let expanded = self.expand(text);
        VersionSpec::parse(notation, &expanded.text, expanded.version_location(at))
    }

    /// Appends the expansion of `text` to `expanded`. `open` names the variables being expanded, to stop cycles.
    fn expand_into<'a>(&'a self, expanded: &mut ExpandedText, mut text: &'a str, open: &mut Vec<&'a str>) {
        while let Some((before, after)) = text.split_once('$') {
            expanded.text.push_str(before);
            expanded.references += 1;
            if expanded.references > MAX_REFERENCES || expanded.text.len() > MAX_LENGTH {
                return expanded.text.push_str(UNKNOWN);
            }
            let Some((reference, rest)) = VariableUse::parse(after) else {
                expanded.text.push('$');
                text = after;
                continue;
            };
            self.substitute(expanded, &reference, open);
            text = rest;
        }
        expanded.text.push_str(text);
    }

    /// Appends the value of one variable reference to `expanded`.
    fn substitute<'a>(&'a self, expanded: &mut ExpandedText, reference: &VariableUse<'a>, open: &mut Vec<&'a str>) {
        let VariableUse { name, modifier } = *reference;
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
    VersionRange::parse(RangeNotation::Plain, text)?.lowest().cloned()
}

/// Returns the part of `path` after its last unexpanded variable and the next slash: `b/c` for `${A}/b/c`. Returns all
/// of `path` if it has no variable, and `None` if a variable is in its last component.
pub fn path_after_variables(path: &str) -> Option<&str> {
    match path.rsplit_once('$') {
        Some((_, rest)) => rest.split_once('/').map(|(_, end)| end),
        None => Some(path),
    }
}
