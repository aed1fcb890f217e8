//! Parses just enough Groovy, Kotlin and Scala to find a version: comments, strings and string constants.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use rustc_hash::FxHashMap;

use super::Manifest;
use super::variables::{UNKNOWN, Variables, closing_bracket};
use crate::engine::words::pattern;

/// Matches the assignment of a string constant: `name = "1"`, `name: '1'`, `extra["name"] = "1"`, `set("name", "1")` or
/// `val name by extra("1")`.
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"(\w+)(?:["']\]?\s*[=:,]|(?:\s*:\s*String)?\s*=|\s*:| by extra\()\s*["']([^"'\n]*)["']"#)
});
/// Matches a brace or square bracket, and captures the name of the object, class or map that the bracket opens.
static BRACKET: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\b(?:object|class)\s+(\w+)[^{\n]*\{|(\w+)\s*[=:]\s*\[|[{}\[\]]"));
/// Matches an interpolation in a string: `${expression}` or `$a.b`.
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\{([^}]*)\}|\$([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)"));

/// Prefixes through which a script reaches a constant, and which are not part of the constant's name.
const QUALIFIERS: &[&str] = &["rootProject.", "project.", "parent.", "gradle.", "ext.", "extra.", "properties."];
/// How many enclosing brackets can contribute to the qualified name of a constant.
const MAX_NESTING: usize = 8;

/// Replaces the comments and triple-quoted strings in `text` by spaces, keeping all offsets and line breaks.
pub fn without_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '"', '\'']) {
        code.push_str(&rest[..start]);
        rest = &rest[start..];
        let through = |open: usize, close: &str| rest[open..].find(close).map(|end| open + end + close.len());
        let (length, is_comment) = match rest.as_bytes() {
            [b'/', b'/', ..] => (rest.find('\n').unwrap_or(rest.len()), true),
            [b'/', b'*', ..] => (through(2, "*/").unwrap_or(rest.len()), true),
            [b'/', ..] => (1, false),
            // Triple-quoted strings hold prose and templates, never the coordinates of an artifact.
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => (through(3, &rest[..3]).unwrap_or(3), true),
            _ => (quoted_length(rest).unwrap_or(1), false),
        };
        if is_comment {
            code.extend(rest[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        } else {
            code.push_str(&rest[..length]);
        }
        rest = &rest[length..];
    }
    code + rest
}

/// Returns the length of the string literal at the start of `text`, including its quotes. `None` if the literal does
/// not end on the same line.
pub fn quoted_length(text: &str) -> Option<usize> {
    let quote = text.as_bytes()[0];
    let end = 1 + memchr::memchr2(quote, b'\n', &text.as_bytes()[1..])?;
    (text.as_bytes()[end] == quote).then_some(end + 1)
}

/// Returns the text between the first `{` in `code` and the matching `}`.
pub fn first_block(code: &str) -> &str {
    let block = code.find('{').map_or("{", |start| &code[start..]);
    &block[1..closing_bracket(block, '{', '}').unwrap_or(block.len())]
}

/// Rewrites an expression as the contents of an interpolated string: `"1.2"` gives `1.2`, and `name` gives `${name}`.
pub fn as_interpolated(expression: &str) -> String {
    match expression.strip_prefix(['"', '\'']) {
        Some(inside) => inside.trim_end_matches(['"', '\'']).to_owned(),
        None => format!("${{{expression}}}"),
    }
}

/// Rewrites a string literal or the name of a constant as text that [`Variables::expand`] can expand.
pub fn as_expandable(expression: &str) -> String {
    normalize_references(&as_interpolated(expression))
}

/// Strips the method calls from an accessor: `protoc.asProvider().get()` gives `protoc`.
pub fn without_calls(accessor: &str) -> &str {
    let name = accessor.split('(').next().unwrap_or(accessor).trim_end_matches('.');
    [".get", ".asProvider", ".toString"].iter().fold(name, |name, call| name.strip_suffix(call).unwrap_or(name))
}

/// Rewrites each interpolation in `text` to the name that its constant is stored under: `$rootProject.ext.v` gives
/// `${v}`.
pub fn normalize_references(text: &str) -> String {
    let plain = |found: &Captures| {
        let expression = found.get(1).or(found.get(2)).map_or("", |it| it.as_str());
        let accessor = without_calls(expression);
        let name = match (expression.split(['"', '\'']).nth(1), accessor.find("libs.versions.")) {
            (Some(key), _) => key,
            (None, Some(start)) => &accessor[start..],
            (None, None) => QUALIFIERS.iter().fold(accessor, |name, owner| name.strip_prefix(owner).unwrap_or(name)),
        };
        format!("${{{name}}}")
    };
    REFERENCE.replace_all(text, plain).into_owned()
}

/// Returns the string constants that `file` defines. A constant inside `object A { object B {` is stored as `A.B.name`,
/// `B.name` and `name`. A short name that several constants share gets an unknown value.
pub fn read(file: &Manifest) -> Variables {
    let mut constants = Variables::default();
    // For each bracket that is open, the name of its object or map, if it has one.
    let mut open: Vec<Option<String>> = Vec::new();
    // For each short name, the full name of the first constant that had it.
    let mut full_names: FxHashMap<String, String> = FxHashMap::default();
    for (number, line) in (1..).zip(without_comments(&file.text).lines()) {
        let may_assign = line.contains(['"', '\'']) && line.contains(['.', '$']);
        let mut brackets = BRACKET.captures_iter(line).peekable();
        let assignments = ASSIGNMENT.captures_iter(if may_assign { line } else { "" });
        for assignment in assignments {
            let start = assignment.get(0).map_or(0, |it| it.start());
            while let Some(bracket) = brackets.next_if(|it| it.get(0).is_some_and(|it| it.start() < start)) {
                track_bracket(&bracket, &mut open);
            }
            let named = open.iter().rev().take(MAX_NESTING).rev().flatten().map(String::as_str);
            let path: Vec<&str> = named.chain([&assignment[1]]).collect();
            let (value, at) = (normalize_references(&assignment[2]), file.at_line(number));
            for name in (0..path.len()).map(|skipped| path[skipped..].join(".")) {
                if *full_names.entry(name.clone()).or_insert_with(|| path.join(".")) != path.join(".") {
                    constants.set(&name, UNKNOWN, at.clone());
                } else {
                    // A second assignment may well be under a condition.
                    constants.set_conditionally(&name, &value, at.clone());
                }
            }
        }
        brackets.for_each(|bracket| track_bracket(&bracket, &mut open));
    }
    constants
}

/// Pushes an opening bracket's name onto the stack `open`, or pops the stack for a closing bracket.
fn track_bracket(bracket: &Captures, open: &mut Vec<Option<String>>) {
    if bracket[0].ends_with(['{', '[']) {
        open.push(bracket.get(1).or(bracket.get(2)).map(|name| name.as_str().to_owned()));
    } else {
        open.pop();
    }
}
